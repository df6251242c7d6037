import dataclasses
import os
import re
import subprocess
import sys

import psutil
import pytest
from PySide6.QtCore import QMimeData, QPointF, QSettings, Qt, QUrl
from PySide6.QtGui import QColor, QDropEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QComboBox,
    QDialog,
    QHeaderView,
    QLabel,
    QLineEdit,
    QMenu,
)

from tests.gui.driving import cells, choose_file, click, click_cell, press, type_keys
from tests.support import case_path, load
from txauction.exchange.case_file import read_case
from txauction.gui import theme
from txauction.gui.bids.page import BidsPage
from txauction.gui.clearing.runner import Runner
from txauction.gui.shell import places
from txauction.gui.shell.errors import report_unexpected
from txauction.gui.shell.workspace import PAGES
from txauction.model import edits
from txauction.model.problems import Problem
from txauction.shipped import DOCS, EXAMPLES
from txauction.version import __version__
from txauction.workflow.auction import Auction
from txauction.workflow.logs import log_path

PAPER = case_path("paper-4.1.3")


@pytest.fixture
def opened(window):
    window.files.open(PAPER)
    return window


def texts(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel))


def test_an_example_opens_in_one_click_as_a_copy(window, tmp_path):
    assert set(window.start.examples) == {path.stem for path in EXAMPLES.glob("*.json")}
    original = (EXAMPLES / "showcase.json").read_bytes()
    for name in ("showcase.txauction", "showcase (2).txauction"):
        window.start.examples["showcase"].click()
        assert window.document.path == tmp_path / "auctions" / name
        assert window.document.case == read_case(EXAMPLES / "showcase.json")
        assert not window.document.auction.publish_bids
        assert window.document.edit("δ", edits.set_policy(window.document.case, delta=7))
    assert (EXAMPLES / "showcase.json").read_bytes() == original


@pytest.mark.parametrize(("name", "contents"), [("x.txauction", b"not a database" * 99), ("x.json", b'{"format": 1}')])
def test_a_bad_file_is_refused_and_the_open_auction_stays(opened, answer, tmp_path, name, contents):
    before, said = opened.document, []
    (tmp_path / name).write_bytes(contents)
    answer(lambda dialog: (said.append(dialog.windowTitle()), dialog.accept()))
    opened.files.open(tmp_path / name)
    assert said == [f"{name} was not opened"]
    assert (opened.document, (tmp_path / name).read_bytes()) == (before, contents)


def test_a_new_auction_never_replaces_a_file(opened, answer):
    path = opened.document.path

    def reuse(dialog):
        dialog.file.setText(str(path))
        dialog.accept()
        assert "already exists" in dialog.banner.text()
        dialog.reject()

    answer(reuse)
    assert not opened.files.new()
    assert opened.document.case.bids


@pytest.mark.parametrize("name", ["../up", "a/b\\c:d", "CON", "", "..."])
def test_any_name_gives_a_plain_file_in_the_folder(tmp_path, name):
    path = places.free_path(tmp_path, name)
    assert path.parent == tmp_path
    assert re.fullmatch(r"\w[\w ]*", path.stem)
    assert path.stem != "CON"


def test_undo_is_named_and_works_from_the_keyboard(opened):
    page = opened.workspace.show_page(BidsPage)
    click_cell(page.bids, 0, "Id")
    type_keys("A&B\n")
    assert opened.menus.actions["Undo"].text() == "&Undo rename bid B1"
    press("Ctrl+Z")
    assert cells(page.bids, "Id") == ["B1", "B2"]
    press("Ctrl+Shift+Z")
    assert cells(page.bids, "Id") == ["A&B", "B2"]


def test_a_problem_leads_to_its_cell(opened):
    opened.document.reveal(Problem("", "too low", "participants", "Bidder-2", "credit_limit"))
    table = opened.workspace.current.table
    index = table.view.currentIndex()
    assert (table.model.row(index.row()).id, table.model.columns[index.column()].label) == ("Bidder-2", "Credit limit")


def test_the_command_line_refreshes_an_open_table(opened, qtbot, tmp_path):
    page = opened.workspace.show_page(BidsPage)
    (tmp_path / "more.csv").write_text("id,participant,source,sink,mw,price\nB9,LSE-A,1,2,5,10\n")
    command = [sys.executable, "-m", "txauction", "import", opened.document.path, "--bids", tmp_path / "more.csv"]
    subprocess.run(command, check=True, capture_output=True)
    qtbot.waitUntil(lambda: cells(page.bids, "Id") == ["B1", "B2", "B9"])


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be removed")
def test_a_removed_file_is_not_shown_as_saved_and_a_copy_rescues_it(opened, answer, qtbot, tmp_path):
    opened.document.path.unlink()
    qtbot.waitUntil(lambda: opened.saved.text() == "Not saving")
    page = opened.workspace.show_page(BidsPage)
    click_cell(page.bids, 0, "Quantity")
    type_keys("1\n\x1b")
    assert cells(page.bids, "Quantity") == ["500", "500"]
    answer(choose_file(tmp_path / "rescued"))
    click(opened.workspace.trouble, "Save a copy…")
    assert (opened.document.path.name, opened.saved.text()) == ("rescued.txauction", "Saved")
    assert opened.document.case == load("paper-4.1.3")


def test_a_copy_can_be_restored(opened, answer, tmp_path):
    answer(choose_file(tmp_path / "copy"))
    opened.menus.actions["Save a copy"].trigger()
    opened.document.apply("Delete", edits.delete(opened.document.case, "bids", ["B1"]))
    answer(choose_file(tmp_path / "copy.txauction"))
    answer(lambda question: question.accept())
    opened.menus.actions["Restore from a backup"].trigger()
    assert opened.document.case == load("paper-4.1.3")

    path = opened.document.path
    opened.stage.close_auction()
    path.write_bytes(b"damaged" * 999)
    answer(lambda offer: offer.accept())
    opened.files.open(path)
    assert [bid.id for bid in opened.document.case.bids] == ["B2"]


def test_closing_during_a_run_asks_and_leaves_no_process(opened, answer):
    opened.menus.actions["Clear the auction"].trigger()
    pid = Runner.of(opened.document).solver.pid
    answer(lambda question: question.accept())
    assert opened.close()
    assert not psutil.pid_exists(pid)


def test_closing_saves_an_open_cell_and_asks_about_a_half_typed_row(opened, answer):
    path, page = opened.document.path, opened.workspace.show_page(BidsPage)
    page.start("bids")
    type_keys("LSE-A\t")
    click_cell(page.bids, 0, "Quantity")
    type_keys("7")
    answer(lambda question: question.reject())
    assert not opened.close()
    with Auction.open(path) as auction:
        assert auction.case.bids[0].mw == 7


def test_a_dropped_case_opens(window, qtbot):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(PAPER))])
    window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    )
    qtbot.waitUntil(lambda: window.document is not None)


def test_an_unexpected_error_gives_a_dialog_and_a_log_without_values(window, answer, qtbot):
    price, said = 750_000 + 123, []
    try:
        raise ValueError(price)
    except ValueError as error:
        answer(lambda dialog: (said.append(texts(dialog)), dialog.accept()))
        report_unexpected(window, ValueError, error, None)
    qtbot.waitUntil(lambda: bool(said))
    assert str(log_path()) in said[0]
    assert "ValueError" in log_path().read_text()
    assert str(price) not in log_path().read_text()


def test_the_program_survives_an_error_in_painting(tmp_path):
    script = """
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from txauction.gui import app
from txauction.gui.shell.window import MainWindow

def paint(self, event):
    1 / 0

def finish():
    (window,) = [each for each in QApplication.topLevelWidgets() if isinstance(each, MainWindow)]
    QTimer.singleShot(0, window.grab)
    QTimer.singleShot(300, lambda: (print(QApplication.activeModalWidget().windowTitle()), QApplication.exit()))

MainWindow.paintEvent = paint
app.application()
QTimer.singleShot(0, finish)
app.main()
"""
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout.strip()) == (0, "Something went wrong inside txauction")


@pytest.mark.parametrize("source", [None, EXAMPLES / "showcase.json"])
def test_every_page_fits_a_small_screen_and_names_its_controls(window, tmp_path, source):
    window.files.open(source) if source else window.show_auction(Auction.create(tmp_path / "empty.txauction"))
    for name in PAGES:
        window.workspace.go_to(name)
        page = window.workspace.current
        for control in page.findChildren(QAbstractItemView) + page.findChildren(QLineEdit):
            inner = isinstance(control, QHeaderView) or control.parent().accessibleName()
            assert control.accessibleName() or inner or not control.isVisible(), (name, control)
        for control in page.findChildren(QAbstractButton):
            if control.isVisible() and not isinstance(control.parent(), QLineEdit | QAbstractItemView):
                assert control.text() or control.accessibleName(), (name, control)
    needed = window.minimumSizeHint()
    assert needed.width() <= 1366
    assert needed.height() <= 700


def test_no_label_reads_a_name_as_markup(opened):
    case = edits.rename(opened.document.case, "buses", "1", "<b>x</b>")
    opened.document.apply("<b>x</b>", dataclasses.replace(case, name="<b>x</b>"))
    for name in PAGES:
        opened.workspace.go_to(name)
    showing = [label for label in opened.findChildren(QLabel) if "<b>x" in label.text()]
    assert len(showing) >= 3
    assert {label.textFormat() for label in showing} == {Qt.TextFormat.PlainText}


def test_the_theme_is_remembered(window):
    window.menus.actions["Dark"].trigger()
    assert theme.colours().dark
    assert QSettings().value("theme") == "dark"


def luminance(colour):
    channels = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in QColor(colour).getRgbF()[:3]]
    return sum(weight * channel for weight, channel in zip((0.2126, 0.7152, 0.0722), channels, strict=True)) + 0.05


def contrast(ink, paper):
    darker, lighter = sorted(map(luminance, (ink, paper)))
    return lighter / darker


@pytest.mark.parametrize("colours", [theme.LIGHT, theme.DARK], ids=["light", "dark"])
def test_text_has_the_contrast_that_wcag_asks_for(colours):
    inks = ("text", "muted", "accent", "good", "warning", "danger")
    pairs = [(ink, paper) for ink in inks for paper in ("surface", "window")] + [("on_accent", "accent")]
    pairs += [("text", paper) for paper in ("selection", "info_fill", "good_fill", "warning_fill", "danger_fill")]
    for pair in pairs:
        assert contrast(*(getattr(colours, name) for name in pair)) >= 4.5, pair


@pytest.mark.parametrize("look", ["Light", "Dark"])
def test_a_locked_rule_can_still_be_read(opened, look):
    opened.menus.actions[look].trigger()
    opened.workspace.go_to("policy")
    page = opened.workspace.current
    page.setEnabled(False)
    controls = [each for kind in (QComboBox, QLineEdit) for each in page.findChildren(kind) if each.isVisible()]
    assert controls
    for control in controls:
        for ink in (control.palette().text().color(), control.palette().placeholderText().color()):
            assert ink.alpha() == 255, control.accessibleName()
            assert contrast(ink, theme.colours().window) >= 4.5, control.accessibleName()


def test_help_shows_every_page_of_the_manual_offline(window):
    window.menus.actions["Operator's guide"].trigger()
    manual = window.manual
    assert manual.text.toPlainText().startswith("Operator's guide")
    assert set(manual.pages) == {path.name for path in DOCS.glob("*.md")}
    manual.follow(QUrl("first-auction.md"))
    assert manual.text.toPlainText().startswith("A first auction")


def test_about_gives_the_version_and_the_licences(window, answer):
    said = []
    answer(lambda dialog: (said.append(texts(dialog)), dialog.accept()))
    window.menus.actions["About txauction"].trigger()
    assert all(words in said[0] for words in (__version__, "MIT", "Lesser General Public License"))


def test_no_two_commands_of_a_menu_share_a_letter(window):
    for menu in window.findChildren(QMenu):
        letters = [found[1].lower() for action in menu.actions() if (found := re.search(r"&(\w)", action.text()))]
        assert len(letters) == len(set(letters)), menu.title()


def test_pages_are_built_ahead_without_taking_the_screen_or_the_focus(window, qtbot):
    window.files.open(case_path("paper-4.1.3"))
    desk = window.workspace
    shown, focused = desk.current, window.focusWidget()
    qtbot.waitUntil(lambda: all(map(desk.findChild, PAGES.values())))
    assert (desk.current, window.focusWidget()) == (shown, focused)


def test_no_page_is_built_behind_a_dialog(window, qtbot):
    window.files.open(case_path("paper-4.1.3"))
    desk, dialog = window.workspace, QDialog(window)
    dialog.open()
    built = list(map(desk.findChild, PAGES.values()))
    qtbot.wait(1000)
    assert list(map(desk.findChild, PAGES.values())) == built
    assert not all(built)
    dialog.reject()
    qtbot.waitUntil(lambda: all(map(desk.findChild, PAGES.values())))

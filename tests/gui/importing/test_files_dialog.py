"""Folders, zips and lists, through the window."""

import shutil

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QComboBox

import txauction
from tests.exchange.ercot_month import write_month
from tests.exchange.samples import SAMPLES, month, written
from tests.gui.driving import choose_file, click
from tests.gui.importing.test_importing_window import choose, open_auction, pick_file
from tests.workflow.test_importing_folders import LISTS, figures_of
from txauction.gui.clearing.page import ClearingPage
from txauction.model.case import Case
from txauction.model.plain import case_from_plain
from txauction.workflow.importing import import_files


@pytest.fixture
def folder(tmp_path):
    write_month(month(), tmp_path / "January")
    return tmp_path / "January"


def drop(window, *paths):
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(path) for path in paths])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(400, 300), Qt.DropAction.CopyAction, files, *buttons))


def outcomes(dialog):
    items = map(dialog.files.topLevelItem, range(dialog.files.topLevelItemCount()))
    return {item.text(0): item.text(3) for item in items}


@pytest.fixture
def dropped(qtbot, window, answer, confirm):
    def on_an_empty_window(path):
        answer(lambda dialog: click(dialog, "Create"))
        answer(confirm)
        drop(window, path)
        qtbot.waitUntil(lambda: bool(window.document and window.document.case.bids), timeout=30_000)
        return window.document

    return on_an_empty_window


def test_a_dropped_month_clears_as_its_case_file_does(folder, dropped, qtbot, window):
    document = dropped(folder)
    page = window.workspace.show_page(ClearingPage)
    qtbot.waitUntil(lambda: page.buttons.start.isEnabled(), timeout=30_000)
    click(page, "Clear the auction")
    qtbot.waitUntil(lambda: document.run is not None, timeout=120_000)
    assert figures_of(document.run) == figures_of(txauction.clear(month()))


def test_a_dropped_zip_is_one_undo_step(folder, dropped):
    document = dropped(shutil.make_archive(folder, "zip", folder))
    assert document.auction.case == import_files(Case(name="January"), folder).case
    document.undo()
    assert document.auction.case == Case(name="January")


def test_each_files_problem_is_settled_in_the_dialog(folder, window, answer, settled, tmp_path):
    written(folder / "zones.csv", "Hub,Bus,LDF\nZ,1,3\nZ,2,1")
    written(folder / "menu.csv", "Soup,Salad\n4,5")

    def review(dialog):
        assert not settled(dialog).ok.isEnabled()
        assert (outcomes(dialog)["zones.csv"], outcomes(dialog)["menu.csv"]) == ("1 problem", "Cannot be read")
        assert "--" not in dialog.banner.text()
        choose(dialog.kinds[list(outcomes(dialog)).index("menu.csv")], "Not read")
        assert settled(dialog).mapping.boxes[2].currentIndex() == -1
        choose(dialog.mapping.boxes[2], "Weight")
        assert settled(dialog).only_listed.isChecked()
        dialog.ercot_rules.click()
        click(settled(dialog), "Import")

    document = open_auction(window, tmp_path, Case())
    answer(review)
    window.imports.import_paths([folder])
    assert document.case.hubs[-1].weights == {"1": 3, "2": 1}
    assert (document.case.policy.security, document.case.policy.oversold) == ("n-1", "refuse")


def test_a_list_is_offered_as_all_that_is_studied(window, answer, settled, tmp_path):
    def review(dialog):
        assert not settled(dialog).ok.isEnabled()  # it needs its subsystems
        answer(choose_file(LISTS / "valley.sub"))
        click(dialog, "Add files…")
        assert not settled(dialog).only_listed.isChecked()
        assert "RETIRED: matches nothing" in dialog.banner.text() and not dialog.ok.isEnabled()
        click(dialog, "Go on without what matches nothing")
        click(settled(dialog), "Study only what the lists name")
        click(settled(dialog), "Import")

    document = open_auction(window, tmp_path, import_files(Case(), SAMPLES / "valley-35.raw").case)
    pick_file(answer, LISTS / "valley.con")
    answer(review)
    document.request("import", "contingencies")
    assert document.case.contingencies
    assert not any(line.contingency for line in document.case.lines)


def test_a_network_that_holds_a_list_is_previewed_with_the_choices_of_both(window, answer, settled, tmp_path):
    def review(dialog):
        click(settled(dialog), "Go on without what matches nothing")
        choose(settled(dialog).emergency, "Rating C")
        choose(settled(dialog).area_hubs, "Weighted by load")
        click(settled(dialog), "Study only what the lists name")
        click(settled(dialog), "Import")

    whole = b"".join((LISTS / name).read_bytes() for name in ("valley.aux", "outages.aux"))
    document = open_auction(window, tmp_path, Case())
    answer(review)
    window.imports.import_paths([written(tmp_path / "whole.aux", whole)])
    case = document.case
    assert (case.lines[0].emergency_mw, case.hubs[0].id, case.policy.security) == (700, "Area-2", "n-1")
    assert [each.id for each in case.contingencies] == ["MILL DAM", "TOWN", "RIDGE"]


def test_bids_are_exported_per_mwh_on_request(window, answer, tmp_path):
    def save(dialog):
        choose(dialog.findChild(QComboBox, "fileTypeCombo"), "Comma-separated, prices per MWh (*.csv)")
        choose_file(tmp_path / "bids.csv")(dialog)

    open_auction(window, tmp_path, case_from_plain(month()))
    answer(save)
    window.imports.export_table("bids")
    assert "1,XWIND,1,2,120,5,obligation,PeakWD" in (tmp_path / "bids.csv").read_text(encoding="utf-8")

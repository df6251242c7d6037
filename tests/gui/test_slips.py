"""A slip of the hand loses no bid and changes no rule."""

from decimal import Decimal

import pytest
from PySide6.QtCore import QPoint, QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractSpinBox, QComboBox, QLabel, QPushButton, QSpinBox, QTabBar, QTabWidget

from tests.gui.driving import activate, cells, click, click_cell, paste, press, show, type_keys
from tests.support import case_path, load
from txauction.gui import dialogs, theme
from txauction.gui.bids.page import BidsPage
from txauction.gui.overview import progress
from txauction.gui.policy import PolicyPage
from txauction.gui.shell.window import MainWindow
from txauction.gui.shell.workspace import PAGES
from txauction.gui.widgets import Banner, panel, scrolling, stack
from txauction.model import edits

THREE = "LSE-A\t1\t2\t1\t10\nLSE-A\t1\t2\t2\t20\nLSE-A\t1\t2\t3\t30\n"
TWO = "LSE-B\t2\t1\t4\t40\nLSE-B\t2\t1\t5\t50\n"


@pytest.fixture
def document(open_document):
    return open_document(load("paper-4.1.3"))


@pytest.fixture
def page(qtbot, document, answer):
    return show(qtbot, BidsPage(document))


@pytest.fixture
def policy(qtbot, document, answer):
    page = show(qtbot, PolicyPage(document))
    yield page
    page.shutdown()


def enter(dialog):
    activate(dialog)
    type_keys("\n")


def test_one_paste_after_another_adds_them_all(page, document):
    page.start("bids")
    paste(THREE)
    paste(TWO)
    assert [bid.mw for bid in document.case.bids] == [500, 500, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("choice", "quantities"), [("Cancel", [500, 500]), ("Replace", [4, 5]), ("Add as new rows", [500, 500, 4, 5])]
)
def test_a_paste_over_rows_says_what_it_replaces_and_asks(page, document, answer, choice, quantities):
    def respond(question):
        assert question.windowTitle() == "Paste over 2 bids?"
        assert "B1: Bidder Bidder-1 → LSE-B, Source 1 → 2" in question.message.text()
        click(question, choice)

    answer(respond)
    click_cell(page.bids, 0, "Bidder")
    paste(TWO)
    assert [bid.mw for bid in document.case.bids] == quantities


def test_enter_neither_fills_a_selection_nor_deletes_a_bid(page, document, answer):
    click_cell(page.bids, 0, "Price")
    click_cell(page.bids, 1, "Price", Qt.KeyboardModifier.ShiftModifier)
    answer(enter)
    paste("1")
    activate(page)
    click_cell(page.bids, 0, "Id")
    answer(enter)
    press("Del")
    assert not document.done


def test_a_grave_question_is_still_answered_from_the_keyboard(qtbot, answer):
    answer(lambda question: (activate(question), type_keys("\t\n")))
    assert dialogs.confirm(None, "Sure?", "", "Yes")


def turn_wheel(widget):
    where = widget.mapTo(widget.window(), widget.rect().center() if widget.width() < 300 else QPoint(20, 10))
    QTest.wheelEvent(widget.window().windowHandle(), where, QPoint(0, -120))


def test_the_wheel_changes_no_control_on_any_page(window):
    window.files.open(case_path("paper-4.1.3"))
    window.document.apply("Base", edits.set_policy(window.document.case, security="base"))
    theme.apply("dark")  # the guard must outlast a change of style sheet
    turned = 0
    for name in PAGES:
        window.workspace.go_to(name)
        activate(window)
        for kind, reading in ((QComboBox, "currentIndex"), (QTabBar, "currentIndex"), (QAbstractSpinBox, "text")):
            for control in filter(kind.isVisible, window.workspace.current.findChildren(kind)):
                before = control.property(reading)
                turn_wheel(control)
                assert control.property(reading) == before, (name, control.accessibleName())
                turned += 1
    assert turned >= 6
    assert len(window.document.done) == 1


def test_the_wheel_scrolls_the_page_under_a_control_and_turns_a_focused_figure(qtbot):
    figure, choice, tall = QSpinBox(value=5), QComboBox(), QTabWidget(minimumHeight=3000)
    choice.addItems(["one", "two"])
    area = show(qtbot, scrolling(stack(panel(stack(QLabel(minimumHeight=300))), choice, figure, tall)))
    choice.setFocus()
    turn_wheel(figure)
    turn_wheel(choice)
    assert (figure.value(), choice.currentIndex()) == (5, 0)
    assert area.verticalScrollBar().value() > 0
    figure.setFocus()
    turn_wheel(figure)
    assert figure.value() == 4


@pytest.mark.parametrize(("choice", "delta"), [("Use 0.1 (10%)", 0.1), ("Keep 10 (1,000%)", 10), ("Cancel", None)])
def test_a_delta_of_ten_draws_a_question(policy, document, answer, choice, delta):
    answer(lambda question: (activate(question), click(question, choice)))
    policy.inputs["delta"].setFocus()
    type_keys("10\n")
    assert document.case.policy.delta == delta
    assert policy.inputs["delta"].text() == ("" if delta is None else str(delta))


def test_a_delta_may_be_typed_as_a_percentage(policy, document):
    policy.inputs["delta"].setFocus()
    type_keys("12.5%\n")
    assert document.case.policy.delta == 0.125


def test_a_bus_delta_of_ten_draws_it_too(policy, document, answer):
    answer(lambda dialog: (activate(dialog), paste("1\t10\n2\t0.2"), dialog.accept()))
    answer(lambda question: click(question, "Use 0.1 (10%)"))
    policy.inputs["bus_delta"].click()
    assert document.case.policy.bus_delta == {"1": 0.1, "2": 0.2}


def test_the_policy_is_not_ticked_until_leaving_n_1_off_is_confirmed(qtbot, open_document, answer):
    document = open_document()

    def step():
        return next(rest for name, *rest in progress(document) if name == "policy")

    assert step()[0] == "to-do"
    document.apply("δ", edits.set_policy(document.case, delta=0.1))
    assert step()[0] == "to-do"
    page = show(qtbot, PolicyPage(document))
    answer(lambda question: click(question, "Leave it off"))
    click(page, "Confirm these rules")
    assert step() == ["good", "N-1 security is off, δ = 0.1 (10%)"]
    page.shutdown()


def test_an_exact_duplicate_is_flagged_until_it_differs(page, document):
    page.start("bids")
    paste(TWO)
    paste(TWO)
    assert cells(page.bids, "Status")[2:] == ["Valid", "Valid", "Duplicate", "Duplicate"]
    assert page.bids.banner.text().startswith("2 bids flagged. The first, B5: An exact duplicate of B3.")
    click_cell(page.bids, 4, "Quantity")
    type_keys("9\n")
    assert cells(page.bids, "Status")[4:] == ["Valid", "Duplicate"]


def test_a_credit_warning_goes_with_its_cause(page, document):
    document.apply("Limit", edits.update(document.case, "participants", "LSE-A", credit_limit=Decimal(1)))
    page.start("bids")
    paste(THREE)
    assert "credit limit" in page.bids.banner.text()
    document.apply("Limit", edits.update(document.case, "participants", "LSE-A", credit_limit=None))
    assert (page.bids.banner.text(), page.banner.text()) == ("", "")
    assert set(cells(page.bids, "Status")) == {"Valid"}


def test_no_page_keeps_a_credit_warning_once_the_limit_is_lifted(window, qtbot):
    window.files.open(case_path("paper-4.1.3"))
    document, desk = window.document, window.workspace

    def warned(name):
        desk.go_to(name)
        qtbot.wait(1)
        said = (each.text() for each in desk.current.findChildren(QLabel) if each.isVisible())
        return any("over its credit" in text or "over the credit" in text or "Resolve the" in text for text in said)

    document.apply("Limit", edits.update(document.case, "participants", "Bidder-1", credit_limit=Decimal(1)))
    window.menus.actions["Clear the auction"].trigger()
    document.reveal(document.standing.over_limit["Bidder-1"])
    qtbot.waitUntil(lambda: all(map(warned, ("overview", "participants", "bids", "clearing"))))
    document.undo()
    qtbot.waitUntil(lambda: not any(map(warned, PAGES)))


def test_on_a_small_screen_no_label_is_cut_and_banners_leave_room_for_rows(window, qtbot):
    window.files.open(case_path("seasons"))
    document, desk = window.document, window.workspace
    document.apply("Limit", edits.update(document.case, "participants", "Kestrel", credit_limit=Decimal(1)))

    def nothing_is_cut():
        for each in desk.findChildren(QLabel) + desk.findChildren(QPushButton):
            if each.isVisible() and each.text() and not isinstance(each.parent(), Banner):
                needed = each.heightForWidth(each.width()) if each.hasHeightForWidth() else 0
                assert each.height() >= needed and each.width() >= each.minimumSizeHint().width(), each.text()

    for name in PAGES:
        desk.go_to(name)
        qtbot.waitUntil(nothing_is_cut)
    table = desk.show_page(BidsPage).bids
    table.banner.say("A long story.\n" * 9)
    qtbot.wait(1)
    assert table.view.viewport().height() >= 12 * table.view.rowHeight(0)


def test_a_long_banner_takes_two_lines_until_asked_for_more(qtbot):
    banner = Banner()
    page = show(qtbot, panel(stack(banner, None)))
    banner.say("A line\n" * 9 + "The end")
    line = banner.fontMetrics().lineSpacing()
    qtbot.waitUntil(lambda: banner.more.isVisible() and banner.height() < 4 * line)
    click(page, "More")
    qtbot.waitUntil(lambda: banner.height() > 10 * line)
    banner.say("Short")
    assert not banner.more.isVisible()


def test_the_first_window_leaves_room_for_its_frame(qtbot):
    assert QSettings().value("geometry") is None
    window = MainWindow()
    qtbot.addWidget(window)
    assert window.isMaximized()
    assert window.height() < window.screen().availableSize().height() - 40


def test_the_bid_stack_draws_a_busy_path(page, document):
    page.start("bids")
    paste("".join(f"LSE-A\t1\t2\t1\t{price}\n" for price in range(40)))
    page.stack.refresh()
    (bars,) = page.stack.plot.getPlotItem().items
    assert len(bars.opts["y1"]) == 42

from decimal import Decimal

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from tests.gui.driving import activate, cells, click, click_cell, column_of, paste, press, show, type_keys
from tests.support import load
from txauction.gui.tables.editors import ScratchGrid
from txauction.gui.tables.record_table import RecordTable
from txauction.model import edits
from txauction.model.case import TABLES, Bid, Bus, Circuit, Participant
from txauction.model.problems import Problem
from txauction.workflow.auction import Auction

SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def document(open_document):
    return open_document(load("paper-4.1.3"))


@pytest.fixture
def table_of(qtbot, document):
    return lambda name: show(qtbot, RecordTable(document, name))


@pytest.fixture
def bids(table_of):
    return table_of("bids")


def stored(document):
    with Auction.open(document.path) as auction:
        return auction.case


def sort_by(table, label):
    header = table.view.horizontalHeader()
    point = QPoint(header.sectionViewportPosition(column_of(table, label)) + 20, 10)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=point)


def test_figures_have_units_and_separators_and_are_right_aligned(bids):
    price = column_of(bids, "Price")
    assert bids.model.headerData(price, Qt.Orientation.Horizontal) == "Price ($/MW)"
    assert cells(bids, "Price") == ["750,000", "1,500,000"]
    assert bids.model.index(0, price).data(Qt.ItemDataRole.TextAlignmentRole) & Qt.AlignmentFlag.AlignRight


def test_headings_take_two_lines_rather_than_a_scroll_bar(table_of, qtbot):
    lines = table_of("lines")
    emergency = column_of(lines, "Emergency limit")
    for width, heading in ((600, "Emergency\nlimit (MW)"), (1200, "Emergency limit (MW)")):
        lines.resize(width, 400)
        qtbot.waitUntil(lambda: not lines.view.horizontalScrollBar().maximum())
        assert lines.model.headerData(emergency, Qt.Orientation.Horizontal) == heading


@pytest.mark.parametrize("key", ["\t", "\n"])
def test_new_rows_are_typed_one_after_another_without_the_mouse(bids, document, key):
    bids.start_row()
    type_keys("lse-b|1|2|10|$1,250.50|Bidder 2|2|1|20.5|(300)|".replace("|", key))
    assert stored(document).bids[2:] == (
        Bid(id="B3", participant="LSE-B", source="1", sink="2", mw=10, price=Decimal("1250.5")),
        Bid(id="B4", participant="Bidder-2", source="2", sink="1", mw=20.5, price=Decimal(-300)),
    )
    assert [step.label for step in document.done] == ["Add bid B3", "Add bid B4"]


def test_names_are_completed_but_numbers_never_are(bids, document):
    document.apply("Add", edits.add(document.case, "buses", Bus(id="1001")))
    bids.start_row()
    type_keys("ty b\t100\t")
    assert bids.model.draft.values == {"participant": "LSE-B"}
    assert 'no bus or hub "100"' in bids.banner.text()
    type_keys("100↓\t")
    assert bids.model.draft.values["source"] == "1001"


def test_a_row_that_matches_by_id_and_by_name_is_still_the_only_match(bids, document):
    document.apply("Add", edits.add(document.case, "participants", Participant(id="Windco", name="Windco LLC")))
    bids.start_row()
    type_keys("wi\t")
    assert bids.model.draft.values == {"participant": "Windco"}


def test_the_list_of_matches_leaves_the_keyboard_with_the_cell(bids):
    bids.start_row()
    type_keys("LSE")
    editor = QApplication.focusWidget()
    assert editor.matches.isVisible()
    assert QApplication.activePopupWidget() is None
    type_keys("\x1b")
    assert not editor.matches.isVisible()
    type_keys("-↓↓")
    QTest.keyClick(editor, Qt.Key.Key_Up)
    assert editor.text() == "LSE-A"
    where = editor.matches.visualRect(editor.matches.model().index(1, 0)).center()
    QTest.mouseClick(editor.matches.viewport(), Qt.MouseButton.LeftButton, pos=where)
    type_keys("\t")
    assert bids.model.draft.values == {"participant": "LSE-B"}


def test_figures_typed_in_a_dialog_are_shown_with_separators(qtbot):
    grid = show(qtbot, ScratchGrid("Costs", ["Cost"], []))
    shown = [grid.itemDelegate().displayText(text, grid.locale()) for text in ("20000000", "1250.50", "lots", "1,5")]
    assert shown == ["20,000,000", "1,250.50", "lots", "1,5"]


def test_a_half_typed_row_says_that_it_is_not_saved(bids, document):
    bids.start_row()
    type_keys("LSE-A\t1\t")
    assert "Not saved yet: this bid needs Sink, Quantity and Price" in bids.banner.text()
    assert len(stored(document).bids) == 2
    type_keys("\x1b")
    assert not bids.model.draft.values


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        ("Quantity", "-5", "must not be negative"),
        ("Quantity", "lots", "lots"),
        ("Price", "1,5", "1,5"),
        ("Bidder", "Biddr-1", 'did you mean "Bidder-1"'),
        ("Sink", "1", "same as the source"),
        ("Id", "B2", "duplicate id"),
    ],
)
def test_a_refused_value_stays_in_its_editor_with_the_reason(bids, document, column, text, message):
    before = document.case
    click_cell(bids, 0, column)
    type_keys(text + "\n")
    assert message in bids.banner.text()
    assert QApplication.focusWidget().text() == text
    assert stored(document) == document.case == before
    type_keys("\x1b")


def test_renaming_updates_references(table_of, document):
    click_cell(table_of("buses"), 1, "Id")
    type_keys("City\n")
    case = stored(document)
    assert {case.reference_bus, case.bids[0].sink, case.lines[0].to_bus, case.projects[0].circuit.to_bus} == {"City"}
    assert document.done[-1].label == "Rename bus 2"


def test_deleting_says_what_depends_on_the_row(table_of, document, answer):
    people, said = table_of("participants"), []
    click_cell(people, 2, "Id")
    answer(lambda dialog: (said.append(dialog.message.text()), dialog.reject()))
    click(people, "Delete")
    assert "1 bid: B1" in said[0]
    assert len(document.case.bids) == 2
    answer(lambda dialog: dialog.accept())
    click(people, "Delete")
    assert [bid.id for bid in stored(document).bids] == ["B2"]
    assert not people.selected_ids()


def test_a_paste_is_one_step_that_overwrites_and_adds(bids, document, answer):
    before = document.case
    answer(lambda question: click(question, "Replace"))
    click_cell(bids, 1, "Bidder")
    paste("lse-a\t1\t2\t7\t$10.00\r\nLSE-B\t2\t1\t8\t20\r\n\r\n")
    assert [(bid.id, bid.participant, bid.mw) for bid in stored(document).bids[1:]] == [
        ("B2", "LSE-A", 7),
        ("B3", "LSE-B", 8),
    ]
    assert [step.label for step in document.done] == ["Paste 2 bids"]
    document.undo()
    assert stored(document) == before


def test_a_paste_follows_its_headings_and_its_decimal_commas(bids, document):
    bids.start_row()
    paste("Price ($/MW)\tMW\tsink\tsource\tBidder\n1.250,75\t1,500\t2\t1\tLSE-A\n")
    assert (document.case.bids[2].price, document.case.bids[2].mw) == (Decimal("1250.75"), 1.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LSE-A\t1\t2\t5\t10\nLSE-A\t1\t9\t5\t10", "Line 2, Sink"),
        ("LSE-A\t1\t2\t5\t1,500", "Line 1, Price"),
        ("LSE-A\t1\t2", "Line 1: needs Quantity and Price"),
        ("X\tLSE-A\t1\t2\t5\t10\tmore", "has 7 cells"),
        ("B1\tLSE-A\t1\t2\t5\t10", "duplicate id"),
    ],
)
def test_a_faulty_paste_changes_nothing(bids, document, text, message):
    bids.start_row()
    paste(text)
    assert "Nothing was pasted" in bids.banner.text()
    assert message in bids.banner.text()
    assert stored(document) == load("paper-4.1.3")


def test_one_value_fills_the_selection_and_delete_empties_it(table_of, document):
    people = table_of("participants")
    click_cell(people, 0, "Credit limit")
    click_cell(people, 3, "Credit limit", SHIFT)
    paste("5000")
    assert {each.credit_limit for each in document.case.participants} == {5000}
    press("Del")
    assert {each.credit_limit for each in document.case.participants} == {None}


@pytest.mark.parametrize("name", ["edge-mixed", "paper-4.4"])
def test_every_table_survives_a_copy_and_a_paste(qtbot, open_document, name):
    case = edits.update(load(name), "participants", load(name).participants[0].id, name="=1+1", address='a\n"b"\tc')
    for table in [table for table in TABLES if case.rows(table)]:
        document = open_document(case)
        widget = show(qtbot, RecordTable(document, table))
        widget.view.setFocus()
        press("Ctrl+A")
        press("Ctrl+Shift+C")
        assert "\t=1+1" not in QGuiApplication.clipboard().text()
        click_cell(widget, 0, "Id")
        press("Ctrl+V")
        assert not widget.banner.text()
        assert not document.done, table


def test_sorting_is_by_value_and_an_edit_reaches_the_row_that_is_shown(bids, document):
    document.apply("Add", edits.add(document.case, "bids", *(
        Bid(id=f"B{n}", participant="LSE-A", source="1", sink="2", mw=1, price=Decimal(n)) for n in (10, 9)
    )))  # fmt: skip
    sort_by(bids, "Id")
    assert cells(bids, "Id") == ["B1", "B2", "B9", "B10"]
    click_cell(bids, 0, "Id")
    sort_by(bids, "Price")
    assert cells(bids, "Id") == ["B9", "B10", "B1", "B2"]
    assert bids.selected_ids() == ["B1"]
    click_cell(bids, 0, "Price")
    type_keys("9000000\n")
    assert document.case.bids[3].price == 9_000_000
    assert cells(bids, "Id")[0] == "B9"


def test_a_filter_hides_rows_until_a_problem_in_one_is_revealed(bids):
    bids.search.setText("bidder 1,500,000")
    assert (cells(bids, "Id"), bids.count.text()) == (["B2"], "1 of 2")
    bids.reveal(Problem("B1", "is odd", "bids", "B1", "price"))
    index = bids.view.currentIndex()
    assert (bids.model.row(index.row()).id, index.column()) == ("B1", column_of(bids, "Price"))


def test_a_project_gets_its_circuit_cell_by_cell(table_of, document):
    projects = table_of("projects")
    projects.start_row()
    type_keys("New\t100; 180\t1\t2\t")
    assert document.case.projects[1].circuit is None
    assert "needs Reactance" in projects.banner.text()
    type_keys("0.2\t50\t\t ")
    expected = Circuit(from_bus="1", to_bus="2", reactance=0.2, limit_mw=50, contingency=False)
    assert (stored(document).projects[1].costs, stored(document).projects[1].circuit) == ((100, 180), expected)


def test_a_map_is_edited_as_a_list(table_of, document, answer):
    hubs = table_of("hubs")
    hubs.start_row()
    type_keys("H\t\n")

    def fill(dialog):
        activate(dialog)
        paste("1\t3\n9\t1")
        dialog.accept()
        assert 'no bus "9"' in dialog.banner.text()
        dialog.grid.setCurrentCell(1, 0)
        type_keys("2\t")
        dialog.accept()

    answer(fill)
    QApplication.focusWidget().actions()[0].trigger()
    QApplication.processEvents()
    assert stored(document).hubs[0].weights == {"1": 3, "2": 1}


def test_an_open_editor_follows_its_row_through_an_outside_change(bids, document):
    click_cell(bids, 1, "Quantity")
    type_keys("12")
    with Auction.open(document.path) as other:
        other.edit(edits.delete(other.case, "bids", ["B1"]), "Elsewhere")
    document.refresh()
    assert isinstance(QApplication.focusWidget(), QLineEdit)
    type_keys("3\n")
    assert [(bid.id, bid.mw) for bid in stored(document).bids] == [("B2", 123)]


def test_duplicates_get_fresh_ids(bids, document):
    click_cell(bids, 0, "Price")
    press("Ctrl+D")
    assert (document.case.bids[2].id, document.case.bids[2].price, bids.selected_ids()) == ("B3", 750_000, ["B3"])


def test_closed_bids_cannot_be_typed_over(bids, document):
    document.perform("", document.auction.open_bidding)
    document.perform("", document.auction.close_bidding)
    click_cell(bids, 0, "Quantity")
    type_keys("1\n")
    paste("1")
    assert bids.model.rowCount() == 2
    assert stored(document).bids[0].mw == 500


def test_a_column_widens_for_a_long_cell_that_is_scrolled_to(qtbot, document):
    buses = [Bus(id=f"N{number}", name="A long name " * 3 if number == 301 else "N") for number in range(500)]
    document.apply("Add", edits.add(document.case, "buses", *buses))
    table = show(qtbot, RecordTable(document, "buses"))
    table.resize(700, 400)
    needed = table.view.fontMetrics().horizontalAdvance(buses[301].name)
    qtbot.waitUntil(lambda: table.view.columnWidth(1) < needed)
    table.view.verticalScrollBar().setValue(300)
    qtbot.waitUntil(lambda: table.view.columnWidth(1) > needed)

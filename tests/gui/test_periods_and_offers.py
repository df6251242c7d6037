"""Periods, options and offers, entered through the widgets."""

from decimal import Decimal

import pytest
from PySide6.QtCore import QDate, Qt
from PySide6.QtWidgets import QApplication

from tests.gui.driving import activate, cells, click, click_cell, paste, press, show, type_keys
from tests.support import case_path, load
from txauction.gui.bids.page import BidsPage
from txauction.gui.periods.panel import PeriodsPanel
from txauction.gui.policy import PolicyPage
from txauction.gui.tables import rows
from txauction.gui.tables.record_table import RecordTable
from txauction.model import edits
from txauction.model.case import ExistingRight, Offer, Period


@pytest.fixture
def document(open_document):
    case = edits.add(load("paper-4.1.3"), "periods", Period(id="Day", hours=300), Period(id="Night", hours=400))
    held = ExistingRight(id="E2", participant="LSE-B", source="2", sink="1", mw=50, type="option", periods=("Day",))
    return open_document(edits.add(case, "existing_rights", held))


@pytest.fixture
def page(qtbot, document, answer):
    page = show(qtbot, BidsPage(document))
    yield page
    page.shutdown()


def headings(table):
    return [column.heading for column in table.model.columns]


def pick(box, text):
    box.setFocus()
    press("Home")
    for _ in range(box.findText(text)):
        press("Down")
    assert box.currentText() == text


def test_a_plain_auction_shows_none_of_it_until_asked(window, answer):
    window.files.open(case_path("paper-4.1.3"))
    desk = window.workspace
    page = desk.show_page(BidsPage)
    assert headings(page.bids)[:6] == ["Id", "Bidder", "Source", "Sink", "Quantity (MW)", "Price ($/MW)"]
    assert not any(each.isVisible() for each in (page.unit, page.bids.types, page.bids.periods))
    assert not page.tabs.isTabVisible(1)
    for way_in in ("Take bids for options", "Take offers to sell", "Set up periods"):
        desk.go_to("overview")
        click(desk.current, way_in)

    def march_and_april(dialog):
        dialog.first.setDate(QDate(2031, 3, 1))
        dialog.last.setDate(QDate(2031, 2, 1))
        assert "before the first" in dialog.banner.text() and not dialog.ok.isEnabled()
        dialog.last.setDate(QDate(2031, 4, 30))
        assert dialog.total.text() == "6 periods, 1,463 hours"
        click(dialog, "Add periods")

    answer(march_and_april)
    click(desk.current, "Make periods from dates…")
    assert cells(desk.current.periods.table, "Hours")[:3] == ["336", "160", "247"]
    assert len(window.document.done) == 1
    desk.go_to("bids")
    assert page.offers.isVisible() and page.unit.isVisible()
    page.start("bids")
    assert headings(page.bids)[4:7] == ["Type", "Periods", "Quantity (MW)"]
    window.document.undo()
    assert "Periods" not in headings(page.bids)


def test_an_option_is_typed_with_its_periods_completed(page, document):
    page.start("bids")
    type_keys("LSE-A\t1\t2\top\tDay; ni\t10\t-1\n")
    assert "option" in page.bids.banner.text()
    type_keys("70\n")
    assert (document.case.bids[2].type, document.case.bids[2].periods) == ("option", ("Day", "Night"))
    click_cell(page.bids, 2, "Periods")
    type_keys("Dusk\n")
    assert 'no period "Dusk"' in page.bids.banner.text()
    type_keys("\x1b")


def test_prices_per_mwh_are_shown_typed_and_pasted(page, document):
    pick(page.unit, "Prices per MWh")
    assert (headings(page.bids)[7], cells(page.bids, "Price")) == ("Price ($/MWh)", ["1,071.4286", "2,142.8571"])
    page.start("bids")
    type_keys("LSE-A\t1\t2\t\tDay\t10\t2.5\n")
    assert document.case.bids[2].price == 750
    click_cell(page.bids, 2, "Periods")
    type_keys("Night\n")
    assert (document.case.bids[2].price, cells(page.bids, "Price")[2]) == (1000, "2.50")
    page.start("bids")
    paste("LSE-A\t2\t1\t\t\t1\t2")
    paste("Bidder\tSource\tSink\tMW\tPrice ($/MW)\nLSE-A\t2\t1\t2\t2")
    pick(page.unit, "Prices per MW")
    page.start("bids")
    paste("Bidder\tSource\tSink\tMW\tPrice ($/MWh)\nLSE-A\t2\t1\t3\t2")
    assert [bid.price for bid in document.case.bids[3:]] == [1400, 2, 1400]


def test_rounding_for_display_never_changes_a_price(page, document):
    document.show_per_mwh(True)
    click_cell(page.bids, 0, "Quantity")
    type_keys("499\n")
    press("Ctrl+A")
    press("Ctrl+C")
    click_cell(page.bids, 0, "Id")
    press("Ctrl+V")
    assert ([bid.price for bid in document.case.bids], len(document.done)) == ([750_000, 1_500_000], 1)


def test_clearing_a_bids_periods_asks_first(page, document, answer):
    document.apply("Night", edits.update(document.case, "bids", "B1", periods=("Night",)))
    said = []
    click_cell(page.bids, 0, "Periods")
    answer(lambda question: (said.append(question.message.text()), question.reject()))
    press("Del")
    assert "B1: Periods Night → all" in said[0]
    assert document.case.bids[0].periods == ("Night",)


def test_a_curve_has_a_type_periods_and_prices_per_mwh(page, document, answer):
    document.show_per_mwh(True)
    answer(
        lambda dialog: (activate(dialog), type_keys("LSE-A\t1\t2\top\tNight\t"), paste("5\t2\n5\t3"), dialog.accept())
    )
    click(page, "Bid curve…")
    assert [(bid.type, bid.periods, bid.price) for bid in document.case.bids[2:]] == [
        ("option", ("Night",), 800),
        ("option", ("Night",), 1200),
    ]
    click(page, "Bid stack")
    assert (page.stack.path.text(), len(page.stack.steps)) == ("1 to 2, option, Night", 2)


@pytest.mark.parametrize("at_once", [0, 100], ids=["on a thread", "at once"])
def test_bids_are_filtered_by_type_and_period(page, document, monkeypatch, at_once):
    monkeypatch.setattr(rows, "_ARRANGED_AT_ONCE", at_once)
    document.apply("Option", edits.update(document.case, "bids", "B2", type="option", periods=("Night",)))
    pick(page.bids.periods, "Day")
    assert (cells(page.bids, "Id"), page.bids.count.text()) == (["B1"], "1 of 2")
    pick(page.bids.periods, "Night")
    page.bids.view.horizontalHeader().setSortIndicator(7, Qt.SortOrder.DescendingOrder)
    assert cells(page.bids, "Id") == ["B2", "B1"]
    pick(page.bids.types, "Options")
    assert cells(page.bids, "Id") == ["B2"]
    page.bids.go_to("B1")
    assert page.bids.count.text() == "2 rows"


def test_an_offer_is_entered_by_picking_one_of_the_sellers_rights(page, document, answer):
    document.apply("Offer", edits.add(document.case, "offers", Offer(id="S", right="E2", mw=20, price=Decimal(1))))
    document.show_per_mwh(True)
    page.start("offers")

    def fill(dialog):
        activate(dialog)
        pick(dialog.seller, "LSE-B")
        assert (cells(dialog.rights, "Right"), dialog.mw.text(), dialog.periods.ticked()) == (["E2"], "30", ("Day",))
        type_keys("\t\t\t31\t4\n")
        assert "50" in dialog.banner.text()
        dialog.mw.setText("30")
        dialog.accept()

    answer(fill)
    click(page, "Offer a right…")
    assert (document.case.offers[1].mw, document.case.offers[1].price) == (30, 1200)
    assert [cells(page.offers, name)[1] for name in ("Seller", "Source", "Type", "Price")] == [
        "LSE-B",
        "2",
        "option",
        "4.00",
    ]
    activate(page)
    pick(page.offers.periods, "Night")
    assert not cells(page.offers, "Id")


def test_lines_out_and_projects_in_service_are_ticked(qtbot, document, answer):
    panel = show(qtbot, PeriodsPanel(document))

    def tick(words, caption):
        return lambda dialog: (dialog.search.setText(words), click(dialog, caption), dialog.accept())

    click_cell(panel.table, 1, "Lines out")
    type_keys("\n")
    answer(tick("l2", "Tick those shown"))
    QApplication.focusWidget().actions()[0].trigger()
    QApplication.processEvents()
    assert document.case.periods[1].lines_out == ("L2",)
    answer(tick("", "Untick"))
    click(panel, "Projects in service…")
    assert (document.case.projects[0].periods, cells(panel.table, "Projects in service")) == (("Day",), ["all", "none"])


def test_a_contingency_and_a_held_option_are_typed(qtbot, document):
    outages = show(qtbot, RecordTable(document, "contingencies"))
    outages.start_row()
    type_keys("Tower\tL1; L2\n")
    assert document.case.contingencies[0].lines == ("L1", "L2")
    held = show(qtbot, RecordTable(document, "existing_rights"))
    held.start_row()
    type_keys("LSE-A\t2\t1\toption\tNight\t5\n")
    assert (document.case.existing_rights[2].type, document.case.existing_rights[2].periods) == ("option", ("Night",))


def test_the_capacity_on_offer_is_set_on_the_policy_page(qtbot, document):
    page = show(qtbot, PolicyPage(document))
    page.inputs["capacity_share"].setFocus()
    press("Ctrl+A")
    type_keys("90\n")
    assert "Not saved" in page.banner.text()
    type_keys("%\n")
    pick(page.inputs["oversold"], "Raise them to fit")
    pick(page.inputs["islanding"], "Skip them")
    policy = document.case.policy
    assert (policy.capacity_share, policy.oversold, policy.islanding) == (0.9, "raise-limits", "skip")
    page.shutdown()

import dataclasses
import datetime
from decimal import Decimal

import pytest
from PySide6.QtCore import Qt
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtWidgets import QComboBox, QPushButton

from tests.exchange.documents.market import market
from tests.exchange.documents.reading import csv_rows, pdf_pages, statement
from tests.settlement.given import BIDDER, at_random, bid, mixed, result, two_buses
from txauction.gui import theme
from txauction.gui.settlement.export import ExportDialog
from txauction.gui.settlement.page import SettlementPage
from txauction.gui.settlement.preview import PreviewDialog
from txauction.model.clearing import Settings
from txauction.model.issuance import Schedule, Terms
from txauction.model.run import Result


@pytest.fixture
def page_of(qtbot, open_document):
    def shown(case, clearing=None, settlement=None):
        document = open_document(case)
        if clearing:
            document.auction.add_run(Result(case=case, settings=Settings(), clearing=clearing, settlement=settlement))
            document.sync()
        page = SettlementPage(document)
        qtbot.addWidget(page)
        page.resize(1150, 680)
        page.show()
        return page

    return shown


def press(widget, text):
    (found,) = [each for each in widget.findChildren(QPushButton) if each.text() == text and each.isVisible()]
    found.click()


def requests_of(page):
    requests = []
    page.document.requested.connect(lambda *request: requests.append(request))
    return requests


def made_whole():
    case = two_buses(bids=[bid("High", 500, 1_500_000), bid("Low", 500, 750_000)], additional=[1_000_000])
    case, clearing, settlement = result(case, 1_000_000)
    return case, dataclasses.replace(clearing, objective=130e6), settlement


def test_before_any_run_it_says_what_to_do(page_of):
    page = page_of(two_buses())
    requests = requests_of(page)
    press(page, "Go to clearing")
    assert requests == [("page", "clearing")]
    assert not (page.export_action.isEnabled() or page.export_button.isEnabled())


def test_the_headline_figures_and_the_waterfall(page_of):
    page = page_of(*made_whole())
    figures = [metric.value.text() for metric in (page.cost, page.remuneration, page.shortfall, page.uplift)]
    assert figures == ["$1,000,000,000", "$875,000,000", "$125,000,000", "$126,000,000"]
    assert page.remuneration.note.text() == "Covers 87.5% of the cost"
    assert page.shortfall.note.text() == "Proven bound: about $130M"
    assert [(bar.name, bar.end / 10**6) for bar in page.waterfall.steps] == [
        ("Awards at their prices", 1000),
        ("Make-whole discounts", 875),
        ("Remuneration", 875),
        ("Uplift", 1001),
        ("Additional costs", 1000),
        ("Construction cost", 1000),
    ]
    assert (page.standings.text(), page.caution.text()) == (
        "Proven: the rules allow no better plan, awards or prices.",
        "",
    )
    assert not any(choice.isVisible() for choice in page.findChildren(QComboBox))


def test_a_stopped_run_says_so_with_the_tighter_bound_and_offers_to_carry_on(page_of):
    case, clearing, settlement = made_whole()
    stopped = {"status": "limit", "awards_standing": "best-found", "prices_standing": "stopped", "evidence": b"x"}
    page = page_of(case, dataclasses.replace(clearing, **stopped, award_plans_tried=31, dual_estimate=4e6), settlement)
    requests = requests_of(page)
    assert page.standings.text() == "Awards: best found, 31 plans compared. Prices: stopped early."
    assert "bills may change materially" in page.caution.text()
    assert page.shortfall.note.text() == "Proven bound: about $126M"
    press(page, "Carry on")
    assert requests == [("carry_on", None)]


def cells(view, row):
    model = view.model()
    return [model.index(row, column).data() for column in range(model.columnCount())]


def test_rows_by_participant_add_across_and_have_a_total(page_of, qtbot):
    page = page_of(*mixed())
    page.tabs.setCurrentIndex(1)
    table = page.participants
    for row in [*(cells(table.view, number) for number in range(4)), cells(table.footer, 0)]:
        *parts, net = [Decimal(cell.replace(",", "")) for cell in row[2:]]
        assert sum(parts) == net
    assert (row[0], net) == ("Total", 1_025_000_000)
    assert table.footer.columnWidth(3) == table.view.columnWidth(3)
    qtbot.keyClicks(table.search, "Ridge")
    assert cells(table.footer, 0)[::5] == ["Total shown", "477,362,664.78"]


def test_a_market_filters_by_side_type_and_period_and_shows_prices_per_mwh(page_of):
    issue = market()
    page = page_of(issue.case, issue.clearing, issue.settlement)
    table = page.rights

    def shown():
        return [right.id for right in table.shown_rows()]

    table.periods.setCurrentText("Night")
    assert shown() == ["Wind-hub", "Wind-off", "Sell-part", "Sell-none"]
    table.types.setCurrentText("Options")
    table.kinds.setCurrentText("Sold")
    assert shown() == ["Sell-part", "Sell-none"]
    assert cells(table.view, 0)[3:11] == ["Option", "all", "Part, made whole", "10", "4", "1,500", "1,400", "-6,000.00"]
    page.document.show_per_mwh(True)
    assert cells(table.view, 0)[8:10] == ["2.6316", "2.4561"]
    assert cells(page.participants.view, 0)[2:] == ["0.00", "-46,000.00", "0.00", "-26,250.00", "-72,250.00"]


def test_selecting_a_row_explains_it_in_either_theme(page_of, qtbot):
    page = page_of(*made_whole())
    view = page.rights.view
    qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualRect(view.model().index(1, 0)).center())
    theme.apply("dark")
    assert page.explanation.text() == (
        "Awarded 500 MW. The price, $1,000,000/MW, is above the bid, so it pays its bid of $750,000/MW."
    )
    page.tabs.setCurrentIndex(1)
    page.participants.view.selectRow(0)
    assert page.explanation.text() == "City Light pays $126,000,000 as its share of the uplift."


def test_a_surplus_is_explained_with_its_remedies(page_of):
    page = page_of(*result(two_buses(bids=[bid("B", 50, 99)], cost=100, delta=0.1), 10))
    requests = requests_of(page)
    assert (page.uplift.caption.text(), page.uplift.value.text()) == ("Surplus", "$400")
    assert page.shortfall.value.text() == "None"
    assert "There is a surplus of $400" in page.caution.text()
    press(page, "Change the policy")
    press(page, "Auction existing capacity…")
    assert requests == [("page", "policy"), ("existing_capacity_first", None)]


def test_unallocated_uplift_and_a_stale_run_are_flagged(page_of):
    page = page_of(*result(two_buses(participants=[BIDDER], bids=[bid("B", 5, 99)], cost=100), 10))
    assert "$50 of uplift unallocated" in page.caution.text()
    assert [row.total for row in page.participants.shown_rows()] == [50, 50]
    page.document.edit("Withdraw", dataclasses.replace(page.document.case, bids=()))
    assert "out of date" in page.caution.text()


def test_statement_details_are_saved_as_an_undo_step(page_of, answer, qtbot):
    def fill(dialog):
        qtbot.keyClicks(dialog.operator, "Northern <b>Grid")
        dialog.scheduled.click()
        dialog.rate.selectAll()
        qtbot.keyClicks(dialog.rate, "6.1\t")
        dialog.years.setValue(25)
        qtbot.keyClicks(dialog.instructions, "By wire")
        qtbot.keyClicks(dialog.term_start, "2031-01-01")
        dialog.ok.click()
        assert "both its first and its last day" in dialog.banner.text()
        qtbot.keyClicks(dialog.term_end, "2031-02-31")
        dialog.ok.click()
        assert dialog.banner.text().startswith("End of the term")
        dialog.term_end.setText("2031-02-28")
        dialog.ok.click()

    page = page_of(*made_whole())
    answer(fill)
    page.details_button.click()
    schedule = Schedule(rate_percent=Decimal("6.1"), years=25)
    term = {"term_start": datetime.date(2031, 1, 1), "term_end": datetime.date(2031, 2, 28)}
    expected = Terms(operator="Northern <b>Grid", schedule=schedule, payment_instructions="By wire", **term)
    assert page.document.auction.terms == expected
    page.document.undo()
    assert page.document.auction.terms == Terms()


def test_exporting_twice_asks_before_replacing(page_of, answer, qtbot, tmp_path):
    def export(dialog, replacing):
        dialog.folder.setText("out")
        dialog.ok.click()
        if replacing:
            qtbot.waitUntil(lambda: "earlier export" in dialog.banner.text())
            assert dialog.export is None
            dialog.banner.findChild(QPushButton).click()
        qtbot.waitUntil(lambda: dialog.export is not None)
        assert "Exported 2 statements" in dialog.banner.text()
        dialog.ok.click()

    page = page_of(*made_whole())
    for replacing in (False, True):
        answer(lambda dialog, replacing=replacing: export(dialog, replacing))
        page.export_button.click()
    assert csv_rows(statement(tmp_path / "out", "LSE", ".csv"))[-1]["amount"] == "126000000.00"


def test_from_open_bidding_to_the_final_export(page_of, answer, qtbot, tmp_path):
    def exported(name, file, prepare):
        def respond(dialog):
            prepare(dialog)
            dialog.folder.setText(name)
            dialog.ok.click()
            qtbot.waitUntil(lambda: dialog.export is not None)
            dialog.ok.click()

        answer(respond)
        page.export_button.click()
        return csv_rows(tmp_path / name / "public" / file)

    def nothing_to_choose(dialog):
        assert not dialog.published.isVisible() and "while bidding is open" in dialog.privacy.text()

    issue = market()
    page = page_of(issue.case, issue.clearing, issue.settlement)
    document, auction = page.document, page.document.auction
    document.perform("", auction.open_bidding)
    assert exported("open", "awards.csv", nothing_to_choose) == []
    document.perform("", auction.close_bidding)
    document.perform("", auction.finalise)
    assert len(exported("ercot", "MarketResults.csv", lambda dialog: dialog.form.setCurrentIndex(1))) == 8
    assert "The next step is to export" in page.caution.text()
    rows = exported("final", "awards.csv", lambda dialog: dialog.published.setCurrentText("Awards only"))
    assert ({row["Bid price ($/MW)"] for row in rows}, auction.publish_bids) == ({""}, False)
    assert "next step" not in page.caution.text()


def test_cancelling_an_export_leaves_nothing(page_of, qtbot, tmp_path):
    page = page_of(*at_random(1, 200, 10))
    dialog = ExportDialog(page, page.document, page.document.run)
    dialog.folder.setText(str(tmp_path / "exports" / "out"))
    dialog.show()
    dialog.ok.click()
    with qtbot.waitSignal(dialog.rejected):
        dialog.cancel.click()
    assert list((tmp_path / "exports").iterdir()) == []


def test_preview_opens_on_the_selected_statement(page_of, answer):
    seen = []
    page = page_of(*mixed())
    page.rights.select_where(lambda right: right.id == "Coop-back")
    answer(lambda dialog: (seen.append(dialog.choice.currentText()), dialog.reject()))
    page.preview_action.trigger()
    assert seen == ["Statement 001: Valley Cooperative"]


def test_printing_a_range_of_pages(page_of, qtbot, tmp_path):
    page = page_of(*at_random(1, 1, 100))
    dialog = PreviewDialog(page, page.document, page.document.run, "P0")
    dialog.show()
    qtbot.waitUntil(dialog.print_button.isEnabled)
    count = len(dialog.view.pages)
    qtbot.keyClick(dialog.view, Qt.Key.Key_End)
    assert dialog.position.text() == f"Page {count} of {count}"
    printer = QPrinter()
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    printer.setFromTo(2, 3)
    dialog.print_on(printer)
    second, third = pdf_pages(tmp_path / "printed.pdf")
    assert f"Page 2 of {count}" in second
    assert f"Page 3 of {count}" in third

import json
import sqlite3
from contextlib import closing
from decimal import Decimal

import psutil
import pytest
from PySide6.QtWidgets import QPushButton

from tests.gui.diagram.mouse import SHIFT, bus, cells, click, click_row, line, press, retype
from tests.gui.driving import choose_file, show
from tests.gui.driving import click as click_button
from tests.support import load, shared
from txauction.exchange.case_file import read_case
from txauction.gui.clearing.page import ClearingPage
from txauction.gui.diagram.geometry import Item
from txauction.gui.document import Document
from txauction.gui.settlement.page import SettlementPage
from txauction.model import edits
from txauction.model.case import Case
from txauction.model.clearing import Settings
from txauction.workflow import solving
from txauction.workflow.auction import Auction
from txauction.workflow.job import Solver


@pytest.fixture(scope="module")
def solver():
    """One process for all of these tests, since each takes a second to start."""
    with Solver() as shared_solver:
        yield shared_solver


@pytest.fixture
def open_page(qtbot, open_document, solver):
    def opened(case):
        document = case if isinstance(case, Document) else open_document(load(case) if isinstance(case, str) else case)
        page = ClearingPage(document)
        page.buttons.runner.solver = solver
        show(qtbot, page)
        qtbot.waitUntil(lambda: not page.loading.pending)
        return page

    return opened


def finish(page, qtbot):
    qtbot.waitUntil(lambda: not page.busy())


def clear(page, qtbot):
    press(page.buttons.start)
    finish(page, qtbot)


def set_up(page, answer, **texts):
    def fill(dialog):
        for name, text in texts.items():
            retype(getattr(dialog, name), text + "\t")
        press(dialog.ok)

    answer(fill)
    press(page.buttons.settings)


def said(page):
    return [banner.message.text() for banner in page.checks.banners]


def test_an_empty_auction_says_what_to_do_first(open_page):
    page = open_page(Case())
    assert page.empty.isVisible()
    assert not page.buttons.start.isEnabled()


def test_a_run_shows_its_plan_awards_prices_and_binding_limits(open_page, qtbot, answer):
    page = open_page("paper-4.1.3")
    assert page.checks.heading.text() == "Ready to clear"
    assert page.buttons.in_force.text() == "No time limit"
    set_up(page, answer, time_limit="45", tolerance="0.001", effort="2")
    assert page.buttons.in_force.text() == "At most 45 s, tolerance 0.001%, effort × 2"
    clear(page, qtbot)
    result = page.tabs.currentWidget()
    assert result is page.result
    assert page.document.run.settings == Settings(time_limit=45, tolerance=1e-5, effort=2)
    top = result.headline
    figures = [metric.value.text() for metric in (top.awards, top.prices, top.cost, top.awarded, top.uplift)]
    assert figures == ["Proven", "Proven", "$1,000,000,000", "1,000 MW", "$125,000,000"]
    assert "Shortfall at most $125,000,000" in top.prices.note.text()
    assert top.uplift.note.text() == "Remuneration $875,000,000"
    assert not any(each.isVisible() for each in (result.period, result.unit, result.types))
    tabs = [result.tabs.tabText(tab) for tab in range(result.tabs.count()) if result.tabs.isTabVisible(tab)]
    assert tabs == ["Plan", "Awards", "Bus prices", "Binding limits"]
    assert [(row["Project"], row["Built"], row["Of"]) for row in cells(result.plan)] == [("P12", "1", "4")]
    assert [(row["Price"], row["Outcome"]) for row in cells(result.awards)] == [
        ("1,000,000", "Made whole"),
        ("1,000,000", "Awarded"),
    ]
    look = result.diagram.look
    assert not look.strokes["P12"].dashed
    assert look.fills["1"] != look.fills["2"]
    assert (look.ramp.low, look.ramp.high) == ("$0", "$1M")
    assert "Binds at 1,000 MW if L2 is lost" in look.describe(line("L1"))

    click(result.diagram, line("L1"))
    assert {limit.contingency for limit in result.tabs.currentWidget().selected_rows()} == {"L2", "P12"}
    click_row(result.binding, 0)
    assert result.diagram.selection == [line("L1"), line("L2")]
    click(result.diagram, bus("1"))
    assert result.tabs.currentWidget().current()[2] == 1_000_000
    click(result.diagram, Item("projects", "P12"))
    assert result.tabs.currentWidget() is result.plan

    page.tabs.setCurrentWidget(page.bounds)
    assert [curve.yData[-1] for curve in page.bounds.awards.curves] == pytest.approx([-125e6, -125e6], rel=1e-4)
    assert [curve.yData[-1] for curve in page.bounds.prices.curves] == pytest.approx([-250e6] * 3, rel=1e-4)


def test_runs_go_stale_are_compared_and_are_there_after_reopening(open_page, qtbot):
    page = open_page("paper-4.1.2-no-cut")
    document = page.document
    clear(page, qtbot)
    document.edit("Move", edits.update(document.case, "buses", "1", x=-300.0, y=40.0))
    assert page.staleness.text() == ""
    assert page.result.diagram.shape.positions()["1"] == (-300, 40)
    document.edit("Tighten", edits.set_policy(document.case, delta=0.1))
    assert "Run 1 is stale" in page.staleness.text()
    press(page.staleness.findChildren(QPushButton)[-1])
    finish(page, qtbot)
    assert page.staleness.text() == ""
    clear(page, qtbot)

    reopened = Document(Auction.open(document.path))
    page = open_page(reopened)
    assert page.tabs.currentWidget() is page.result
    history = page.history
    page.tabs.setCurrentWidget(history)
    assert [row["State"] for row in cells(history.runs)] == ["up to date, shown", "up to date", "stale"]
    click_row(history.runs, 1)
    click_row(history.runs, 2, SHIFT)
    comparison = history.comparison
    qtbot.waitUntil(lambda: comparison.found is not None)
    assert cells(comparison.inputs) == [{"Input": "δ", "Run 1": "none", "Run 2": "0.1"}]
    totals = {row["Total"]: list(row.values())[1:] for row in cells(comparison.totals)}
    assert totals["Uplift"] == ["500,000,000.00", "90,909,090.90", "-409,090,909.10"]
    assert comparison.summary.text().startswith("Run 2 against Run 1: The plan is the same. So are the awards.")
    click_row(history.runs, 2)
    press(history.show_button)
    assert page.result.headline.uplift.value.text() == "$500,000,000"
    assert "Run 1 is stale" in page.staleness.text()
    reopened.close()


def test_problems_block_clearing_and_lead_to_their_cells(open_page, qtbot):
    case = edits.update(load("paper-4.1.3"), "participants", "Bidder-1", credit_limit=Decimal(5))
    page = open_page(edits.update(case, "existing_rights", "E1", mw=1100))
    assert page.checks.heading.text() == "3 problems stand in the way of clearing"
    press(page.buttons.start)
    assert not page.busy()
    assert "Not cleared" in page.news.text()
    assert "raise oversold limits" in said(page)[3]
    places = []
    page.document.requested.connect(lambda _, problem: places.append((problem.table, problem.row_id, problem.field)))
    for banner in page.checks.banners[:2]:
        qtbot.waitUntil(banner.isVisible)
        press(banner.findChild(QPushButton))
    assert places == [("participants", "Bidder-1", "credit_limit"), ("lines", "L1", "emergency_mw")]
    page.document.edit("Mend", load("paper-4.1.3"))
    qtbot.waitUntil(lambda: page.checks.heading.text() == "Ready to clear")
    assert page.news.text() == ""


def test_an_infeasible_auction_gives_its_reasons_until_it_is_edited(open_page, qtbot):
    page = open_page("edge-infeasible")
    clear(page, qtbot)
    assert page.tabs.currentWidget() is page.checks
    assert page.checks.heading.text() == "No plan can carry the requirements"
    requirement = page.document.case.requirements[0]
    assert any(requirement.id in text and "MW" in text for text in said(page))
    assert page.document.auction.runs == ()
    with qtbot.waitSignal(page.document.requested) as request:
        press(page.checks.banners[0].findChild(QPushButton))
    assert (request.args[1].row_id, request.args[1].field) == (requirement.id, "mw")
    page.document.edit("Lower", edits.update(page.document.case, "requirements", requirement.id, mw=1))
    assert page.checks.heading.text() == "Ready to clear"


def test_cancel_and_a_dead_solver_keep_nothing_and_the_next_run_works(open_page, solver, qtbot):
    page = open_page("paper-4.2")
    psutil.Process(solver.pid).suspend()
    press(page.buttons.start)
    qtbot.waitUntil(page.bounds.isVisible)
    assert not page.buttons.settings.isVisible()
    press(page.buttons.cancel)
    finish(page, qtbot)
    assert "Cancelled" in page.news.text()

    solver.start()
    psutil.Process(solver.pid).suspend()
    press(page.buttons.start)
    psutil.Process(solver.pid).kill()
    finish(page, qtbot)
    assert "ended unexpectedly" in page.news.text()
    assert page.document.auction.runs == ()
    press(page.news.findChildren(QPushButton)[-1])
    finish(page, qtbot)
    assert page.result.headline.prices.value.text() == "Proven"

    pid = solver.pid
    page.shutdown()
    assert not psutil.pid_exists(pid)


def test_an_edit_during_a_run_leaves_it_stale(open_page, qtbot):
    page = open_page("paper-4.1.3")
    page.buttons.start.click()
    page.document.edit("Rebid", edits.update(page.document.case, "bids", "B1", mw=10))
    finish(page, qtbot)
    assert page.document.run.case == load("paper-4.1.3")
    assert "Run 1 is stale" in page.staleness.text()


def test_a_run_that_cannot_be_saved_is_not_shown_as_saved_and_can_be_saved_later(open_page, qtbot, monkeypatch):
    monkeypatch.setattr("txauction.store.file.LOCK_WAIT_SECONDS", 0.05)
    page = open_page("paper-4.1.3")
    page.buttons.start.click()  # with no turn of the event loop, in which the run might be saved
    with closing(sqlite3.connect(page.document.path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        qtbot.waitUntil(lambda: "not saved" in page.news.text())
        assert page.document.run is None
    press(page.news.findChildren(QPushButton)[-1])
    assert page.result.headline.uplift.value.text() == "$125,000,000"


def test_stop_keeps_the_best_so_far_and_says_what_it_is_worth(open_page, qtbot):
    page = open_page(read_case(shared("bench", "auction-118.json")))
    press(page.buttons.start)
    qtbot.waitUntil(lambda: page.bounds.awards.curves[0].yData is not None)
    assert page.bounds.stages.accessibleName() == "Stage: Choosing the plan and the awards"
    press(page.buttons.stop)
    finish(page, qtbot)
    assert page.result.headline.prices.value.text() == "Stopped early"
    assert "bills may change materially" in page.staleness.text()
    assert len(cells(page.result.awards)) == len(page.document.run.clearing.awards)


def test_the_solver_log_is_saved(open_page, qtbot, answer, tmp_path):
    page = open_page("paper-4.1.3")
    clear(page, qtbot)
    page.tabs.setCurrentWidget(page.bounds)
    answer(choose_file(tmp_path / "solver.log"))
    press(page.bounds.save_log)
    assert page.document.run.clearing.log[-1] in (tmp_path / "solver.log").read_text(encoding="utf-8")


def test_a_stopped_run_is_carried_on(open_page, open_document, qtbot):
    document, reports = open_document(load("paper-4.4")), []
    stopped = solving.clear(
        document.case,
        Settings(),
        progress=reports.append,
        should_stop=lambda: any(report.stage == "prices" for report in reports),
    )
    document.perform("", lambda: document.auction.add_run(stopped))
    page = open_page(document)
    assert "bills may change materially" in page.staleness.text()
    click_button(page.staleness, "Carry on")
    finish(page, qtbot)
    assert (page.document.run.id, page.result.headline.prices.value.text()) == (2, "Proven")
    assert page.staleness.text() == ""


def test_a_cluster_needs_an_address_and_a_time_limit_is_not_inherited(open_page, qtbot, answer):
    page = open_page("paper-4.1.3")
    set_up(page, answer, time_limit="45", tolerance="0.001")
    clear(page, qtbot)
    reopened = Document(Auction.open(page.document.path))
    page = open_page(reopened)
    assert page.buttons.runner.settings == Settings(tolerance=1e-5)

    def use_cluster(dialog):
        assert "workers see the bids" in dialog.cluster.accessibleDescription()
        dialog.cluster.click()
        press(dialog.ok)
        assert "Give the address" in dialog.banner.text()
        retype(dialog.scheduler, "tcp://127.0.0.1:8786")
        dialog.proof.setCurrentText("Never")
        press(dialog.ok)

    answer(use_cluster)
    press(page.buttons.settings)
    settings = page.buttons.runner.settings
    assert (settings.scheduler, settings.proof) == ("tcp://127.0.0.1:8786", "none")
    assert page.buttons.in_force.text().endswith("no proof, on a cluster")
    reopened.close()


def test_a_scheduler_that_cannot_be_reached_is_no_fault_of_the_auction(open_page, qtbot, answer):
    pytest.importorskip("distributed")
    page = open_page("paper-4.1.3")
    page.buttons.runner.use(Settings(scheduler="no-such-protocol://127.0.0.1"))  # refused at once, unlike a silent port
    clear(page, qtbot)
    assert "not a scheduler's address" in page.news.text()
    assert page.checks.heading.text() == "Ready to clear"
    answer(lambda dialog: (dialog.cluster.click(), press(dialog.ok)))
    click_button(page.news, "Settings…")
    clear(page, qtbot)
    assert page.result.headline.prices.value.text() == "Proven"


def test_auction_24_is_opened_cleared_and_exported_in_the_window(window, qtbot, answer, tmp_path):
    expected = json.loads(shared("bench", "auction-24.expected.json").read_text())
    window.files.open(shared("bench", "auction-24.json"))
    page = window.workspace.show_page(ClearingPage)
    clear(page, qtbot)
    assert page.result.headline.prices.value.text() == "Proven"
    built = {row["Project"]: int(row["Built"]) for row in cells(page.result.plan) if row["Built"] != "0"}
    assert built == page.document.run.clearing.plan
    assert page.document.run.clearing.objective == pytest.approx(expected["objective"], rel=1e-4)

    def export(dialog):
        retype(dialog.folder, str(tmp_path / "out"))
        press(dialog.ok)
        qtbot.waitUntil(lambda: dialog.export is not None)
        press(dialog.ok)

    answer(export)
    window.workspace.show_page(SettlementPage).export_action.trigger()
    statements = list((tmp_path / "out").rglob("statements/*.csv"))
    assert len(statements) == len(page.document.case.participants)

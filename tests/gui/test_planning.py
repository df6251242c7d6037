"""Proposals and scenarios in the whole window, by keys, clicks and context menus."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.gui.driving import activate, cells, choose_file, click, click_cell, press, type_keys
from tests.support import load
from txauction import WhatIf, clear
from txauction.gui.bids.page import BidsPage
from txauction.gui.network.page import NetworkPage
from txauction.gui.planning.page import ScenariosPage
from txauction.gui.planning.scenario_dialog import ChangeRow
from txauction.model import edits
from txauction.workflow.auction import Auction
from txauction.workflow.scenarios import Scenarios


@pytest.fixture
def opened(window, tmp_path):
    def open_case(case):
        window.show_auction(Auction.create(tmp_path / "a.txauction", case))
        activate(window)
        return window.workspace

    return open_case


def ask_what_if(table, row, caption):
    click_cell(table, row, "Id")
    table.view.customContextMenuRequested.emit(QPoint(5, 5))
    menu = QApplication.activePopupWidget()
    (inner,) = [action.menu() for action in menu.actions() if action.text() == "What if"]
    inner.popup(menu.pos())
    (action,) = [each for each in inner.actions() if each.text() == caption]
    inner.close(), menu.close()
    action.trigger()


def test_scenarios_come_from_context_menus_and_are_cleared_together(opened, window, answer, qtbot):
    desk = opened(load("paper-4.1.3"))
    document = window.document
    document.perform("", lambda: document.auction.add_run(clear(document.case)))
    before = document.case, document.auction.audit_head

    def cost_a_tenth_more(dialog):
        activate(dialog)
        type_keys("10%\n")
        assert "needs its sign" in dialog.banner.text()
        dialog.rows[0].value.selectAll()
        type_keys("+10%\n")

    network = desk.show_page(NetworkPage)
    network.tabs.setCurrentWidget(network.grids["projects"])
    answer(cost_a_tenth_more)
    ask_what_if(network.grids["projects"], 0, "Its cost changes…")
    qtbot.waitUntil(lambda: len(document.scenarios) == 1)
    activate(window)
    answer(lambda dialog: (activate(dialog), type_keys("No B1\n")))
    ask_what_if(desk.show_page(BidsPage).bids, 0, "It is withdrawn…")
    qtbot.waitUntil(lambda: len(document.scenarios) == 2)

    activate(window)
    page = desk.show_page(ScenariosPage)
    assert cells(page.table, "Scenario") == ["Cost of P12 +10%", "No B1"]
    click(page, "Clear 2 scenarios")
    assert cells(page.table, "State") == ["clearing…", "waiting"]
    qtbot.waitUntil(lambda: not page.busy() and page.comparison.found is not None)
    assert cells(page.table, "Construction cost") == ["1,100,000,000.00", "0.00"]
    assert (page.comparison.found.first, page.comparison.found.second) == ("Run 1", "Cost of P12 +10%")
    assert sum(change for _, change in page.comparison.chart.bars) == 100_000_000

    click_cell(page.table, 0, "Scenario")
    click_cell(page.table, 1, "Scenario", Qt.KeyboardModifier.ShiftModifier)
    qtbot.waitUntil(lambda: page.comparison.found is not None)
    assert page.comparison.summary.text().startswith("No B1 against Cost of P12 +10%: The plan drops P12.")
    assert cells(page.comparison.plan, "Change") == ["-1"]
    answer(choose_file(document.path.with_name("two.xlsx")))
    click(page, "Export…")
    assert document.path.with_name("two.xlsx").read_bytes().startswith(b"PK")
    assert (document.case, document.auction.audit_head, document.done) == (*before, [])

    reopened = ScenariosPage(document)
    qtbot.addWidget(reopened)
    reopened.catch_up()
    assert (reopened.comparison.first.currentText(), reopened.comparison.second.currentText()) == (
        "Run 1",
        "Cost of P12 +10%",
    )
    qtbot.waitUntil(lambda: reopened.comparison.found is not None)

    document.edit("Tighten", edits.set_policy(document.case, delta=0.0))
    assert cells(page.table, "State") == ["stale", "stale"]
    assert "The inputs have changed" in page.comparison.caveat.text()
    assert "no run of its present inputs" in page.baseline.text()
    answer(lambda dialog: click(dialog, "Delete"))
    click(page, "Delete")
    assert page.empty.isVisible()


def test_an_unknown_id_and_an_infeasible_scenario_are_explained(opened, window, answer, qtbot):
    page = opened(load("paper-4.1.2-no-cut")).show_page(ScenariosPage)

    def force_out(dialog):
        row = dialog.rows[0]
        row.kind.setCurrentIndex(row.kind.findData("force-out"))
        row.ids.setText("P21")
        click(dialog, "Save and clear")
        assert 'unknown project "P21"; did you mean "P12"?' in dialog.banner.text()
        row.ids.setText("p12")
        click(dialog, "Save and clear")

    answer(force_out)
    click(page, "New scenario…")
    qtbot.waitUntil(lambda: cells(page.table, "State") == ["infeasible"])
    assert "500 MW short" in page.reasons.text()

    with Auction.open(window.document.path) as elsewhere:
        Scenarios(elsewhere).add("From a script")
    qtbot.waitUntil(lambda: cells(page.table, "State") == ["infeasible", "not cleared"])


@pytest.mark.parametrize(
    "change",
    [
        WhatIf("force-in", "P12", 2),
        WhatIf("scale-price", (), 0.875),
        WhatIf("withdraw-bid", ("B1", "B2")),
        WhatIf("policy", "delta", None),
        WhatIf("policy", "security", "base"),
        WhatIf("policy", "pay_opportunity_cost", True),
        WhatIf("policy", "fixed_plan", {}),
        WhatIf("policy", "bus_delta", {"1": None, "2": 0.5}),
    ],
    ids=str,
)
def test_a_change_comes_back_from_its_row_as_it_went_in(qtbot, change):
    row = ChangeRow(load("paper-4.1.3"), change)
    qtbot.addWidget(row)
    assert row.change() == change


def test_ticked_proposals_are_added_in_one_undo_step(opened, window, answer, qtbot):
    page = opened(load("valley")).show_page(NetworkPage)
    page.tabs.setCurrentWidget(page.grids["projects"])

    def dearer_reconductoring(dialog):
        dialog.grid.item(0, 4).setText("many")
        click(dialog, "Save")
        assert dialog.banner.text().startswith("Row 1, Reconductoring: ")
        dialog.grid.item(0, 4).setText("1,000,000")
        click(dialog, "Save")

    def tick(dialog):
        qtbot.waitUntil(lambda: dialog.found is not None)
        assert dialog.ok.text() == "Add 8 projects"
        answer(dearer_reconductoring)
        click(dialog, "Line types and costs…")
        qtbot.waitUntil(lambda: dialog.found is not None)
        shown = [dialog.table.item(1, column).text() for column in (0, 3, 4, 7)]
        assert shown == ["Uprate Orchard-Market", "22.0", "estimated from reactance", "22,000,000"]
        click(dialog, "Untick all")
        assert not dialog.ok.isEnabled()
        for number in (1, 2):
            dialog.table.setCurrentCell(number, 0)
            QTest.keyClick(dialog.table, Qt.Key.Key_Space)
        click(dialog, "Add 2 projects")

    answer(tick)
    click(page, "Propose…")
    assert cells(page.grids["projects"], "Id") == ["Uprate Orchard-Market", "Parallel Summit-Orchard"]
    activate(window)
    press("Ctrl+Z")
    assert window.document.case == load("valley")

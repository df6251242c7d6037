from decimal import Decimal

import pytest
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QPushButton

from tests.gui.diagram.mouse import cells, click, click_row, press, retype
from tests.support import load
from txauction.exchange.cells import CellError
from txauction.gui.document import Document
from txauction.gui.sweep.panel import SweepPanel, read_deltas
from txauction.model import edits
from txauction.model.case import AdditionalCost, Case
from txauction.workflow.auction import Auction


@pytest.fixture
def open_panel(qtbot, open_document):
    def opened(case):
        panel = SweepPanel(case if isinstance(case, Document) else open_document(case))
        qtbot.addWidget(panel, before_close_func=SweepPanel.shutdown)
        panel.resize(1100, 560)
        panel.show()
        return panel

    return opened


def sweep(panel, qtbot, values):
    retype(panel.values, values)
    press(panel.buttons.start)
    qtbot.waitUntil(lambda: not panel.busy())


@pytest.mark.parametrize("text", ["0,0.1,none", "No cut, 0.10, 0, 0.1", "0; 0,1; none", " 0  1e-1 nocut "])
def test_values_are_read_as_people_type_them(text):
    assert read_deltas(text) == [0, 0.1, None]


@pytest.mark.parametrize("text", ["", "-1", "0, a lot", "nan"])
def test_bad_values_are_refused(text):
    with pytest.raises(CellError):
        read_deltas(text)


def test_an_empty_auction_cannot_be_swept(open_panel):
    panel = open_panel(Case())
    assert not panel.buttons.start.isEnabled()
    assert panel.empty.heading.text() == "Nothing to sweep yet"


def test_a_sweep_is_plotted_and_a_click_adopts_a_point(open_panel, qtbot):
    panel = open_panel(load("paper-4.1.2-no-cut"))
    document = panel.document
    sweep(panel, qtbot, "0.1, lots")
    assert "lots" in panel.news.text()
    sweep(panel, qtbot, "none, 0.1, 0")
    assert [row["δ"] for row in cells(panel.table)] == ["0", "0.1", "no cut"]
    remuneration, uplift = (list(curve.yData) for curve in panel.money.getPlotItem().listDataItems())
    assert uplift == pytest.approx([0, 1e9 / 11, 5e8], abs=1)
    assert remuneration == pytest.approx([1e9, 1e10 / 11, 5e8], abs=1)
    assert list(panel.prices.getPlotItem().listDataItems()[0].yData) == pytest.approx([2e6, 2e7 / 11, 1e6])
    assert document.auction.runs == ()

    panel.grab()
    spot = panel.money.getPlotItem().getViewBox().mapViewToScene(QPointF(1, uplift[1]))
    click(panel.money.viewport(), panel.money.mapFromScene(spot))
    assert document.case.policy.delta == 0.1
    assert document.done[-1].label == "Adopt δ = 0.1"
    assert panel.staleness.text() == ""
    click_row(panel.table, 2)
    press(panel.adopt_button)
    assert document.case.policy.delta is None
    document.edit("Tighten", edits.set_policy(document.case, cut="two-sided"))
    assert "changed since" in panel.staleness.text()


def test_the_break_even_is_found_adopted_and_there_after_reopening(open_panel, qtbot):
    panel = open_panel(load("edge-surplus"))
    retype(panel.values, "0, 1")
    press(panel.break_even)
    qtbot.waitUntil(lambda: not panel.busy())
    found = panel.document.auction.sweep.break_even
    assert (found.outcome, panel.answer.text()) == ("found", found.explanation)

    document = Document(Auction.open(panel.document.path))
    reopened = open_panel(document)
    assert cells(reopened.table) == cells(panel.table)
    assert reopened.values.text() == "0, 1"
    press(reopened.answer.findChildren(QPushButton)[-1])
    assert document.case.policy.delta == found.delta
    assert reopened.staleness.text() == ""
    document.close()


def test_a_plain_answer_when_nothing_breaks_even(open_panel, qtbot):
    panel = open_panel(
        edits.add(load("paper-4.1.3"), "additional_costs", AdditionalCost(id="Fees", amount=Decimal("9e9")))
    )
    retype(panel.values, "0")
    press(panel.break_even)
    qtbot.waitUntil(lambda: not panel.busy())
    assert panel.document.auction.sweep.break_even.outcome == "always-uplift"
    assert "uplift" in panel.answer.text()
    assert not panel.answer.findChildren(QPushButton)


def test_an_infeasible_auction_says_why(open_panel, qtbot):
    panel = open_panel(load("edge-infeasible"))
    sweep(panel, qtbot, "0, 1")
    assert "No plan can carry the requirements" in panel.news.text()
    assert "MW" in panel.news.text()

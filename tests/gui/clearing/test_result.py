"""The result of an auction with periods, options, offers, an outage list and raised limits."""

from decimal import Decimal

import pytest

from tests.gui.diagram.mouse import bus, cells, click_row, line
from tests.gui.driving import show
from tests.support import load
from txauction.gui.clearing.result import ResultView
from txauction.model import edits
from txauction.model.clearing import Settings
from txauction.workflow.solving import clear


@pytest.fixture
def open_result(qtbot, open_document):
    def opened(case):
        document = open_document(case)
        document.perform("", lambda: document.auction.add_run(clear(case, Settings())))
        view = ResultView(document)
        view.layout().addWidget(view.controls)
        show(qtbot, view)
        qtbot.waitUntil(lambda: bool(view.diagram.look.flows))
        return view

    return opened


def figure(text):
    return Decimal(text.replace(",", ""))


def test_periods_types_and_units_are_chosen_for_the_diagram_and_the_tables(open_result):
    view = open_result(load("rights/mixed-1"))
    clearing = view.document.run.clearing
    assert "15 MW sold back" in view.headline.awarded.note.text()
    view.types.setCurrentText("Offers")
    assert [(row["Right"], row["Outcome"], row["Type"]) for row in cells(view.awards)] == [
        ("S1", "Sold", "obligation offered"),
        ("S2", "Not sold", "option offered"),
    ]
    assert {row["Period"] for row in cells(view.binding)} == {"Peak"}

    view.period.setCurrentText("Off-peak")
    assert [row["Right"] for row in cells(view.awards)] == ["S1"]
    assert not cells(view.binding)
    per_mw = clearing.period_prices["Off-peak"]["D"]
    assert figure(cells(view.prices)[3]["Price"]) == pytest.approx(per_mw, abs=Decimal("0.0001"))
    view.unit.activated.emit(1)
    assert figure(cells(view.prices)[3]["Price"]) == pytest.approx(per_mw / 4760, abs=Decimal("0.0001"))
    assert figure(cells(view.awards)[0]["Price"]) == pytest.approx(clearing.prices["S1"] / 8760, abs=Decimal("0.0001"))
    assert "/MWh for a right to bus B" in view.diagram.look.describe(bus("D"))


def test_an_option_is_the_obligation_plus_the_premium(open_result):
    view = open_result(load("rights/option-builds"))
    assert not view.period.isVisible()
    prices = {row["Right"]: row["Price"] for row in cells(view.awards)}
    path = next(row for row in cells(view.options) if row["Path"] == "2 → 3")
    assert [figure(path[name]) for name in ("Obligation", "Option")] == pytest.approx(
        [figure(prices["B2"]), figure(prices["B3"])], abs=Decimal("0.0002")
    )
    view.tabs.setCurrentWidget(view.awards)
    click_row(view.awards, 2)
    assert f"plus a premium of ${path['Premium']}" in view.explanation.text()


def test_a_listed_contingency_is_named_priced_and_drawn(open_result):
    view = open_result(load("rights/contingency-two-circuits"))
    (listed,) = view.document.case.contingencies
    first = cells(view.binding)[0]
    assert (first["After losing"], first["Lines lost together"]) == (listed.id, ", ".join(listed.lines))
    assert figure(first["Shadow price"]) > 0
    assert view.diagram.look.crosses == set(listed.lines)
    view.tabs.setCurrentWidget(view.binding)
    click_row(view.binding, 0)
    assert view.diagram.selection == [line(first["Limit of"]), *map(line, listed.lines)]


def test_every_raised_limit_is_listed_beside_what_was_on_offer(open_result):
    view = open_result(edits.update(load("rights/oversold-raise-limits"), "existing_rights", "E1", mw=97))
    assert view.tabs.isTabVisible(view.tabs.indexOf(view.raised))
    assert cells(view.raised) == [{"Limit of": "L1", "Kind": "Normal", "On offer": "90", "Raised to": "97"}]
    assert "Limit raised to 97 MW" in view.diagram.look.describe(line("L1"))

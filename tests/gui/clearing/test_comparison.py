from dataclasses import replace
from decimal import Decimal

from tests.support import load
from txauction.gui.clearing.comparison import compare
from txauction.model import edits
from txauction.model.clearing import Settings
from txauction.workflow.solving import clear


def test_equal_runs_show_only_their_totals():
    run = clear(load("paper-4.1.3"), Settings())
    moved = replace(run, case=edits.update(run.case, "buses", "1", x=5.0, y=5.0))
    assert {(each.topic, each.change) for each in compare(run, moved)} == {("Total", "")}


def test_changed_inputs_and_outcomes_are_named():
    case = load("paper-4.1.3")
    changed = edits.update(edits.delete(case, "bids", ["B1"]), "bids", "B2", price=Decimal(10))
    changed = edits.update(changed, "projects", "P12", circuit=replace(case.projects[0].circuit, limit_mw=900))
    found = compare(clear(case, Settings()), clear(changed, Settings()))
    rows = {(each.topic, each.subject): (each.first, each.second, each.change) for each in found}
    assert rows["Input", "Bid B1"] == ("present", "–", "")
    assert rows["Input", "Bid B2: Price"] == ("1,500,000", "10", "")
    assert rows["Input", "Project P12: Limit"] == ("1,000", "900", "")
    assert rows["Steps built", "P12"] == ("1", "0", "-1")
    assert rows["Award", "B2"] == ("500 MW", "0 MW", "-500 MW")
    assert rows["Net amount", "Bidder-2"] == ("$500,000,000", "$0", "-$500,000,000")

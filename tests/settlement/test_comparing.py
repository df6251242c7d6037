from dataclasses import astuple, replace
from decimal import Decimal

from tests.support import load
from txauction import clear, compare
from txauction.model import edits


def test_equal_runs_differ_in_nothing():
    run = clear(load("paper-4.1.3"))
    found = compare(run, replace(run, case=edits.update(run.case, "buses", "1", x=5.0, y=5.0)))
    assert not (found.inputs or found.plan or found.rights or found.bus_prices or found.caveat)
    assert {pair.change for pair in (*found.totals, *found.participants)} == {0}
    assert found.summary == "The plan is the same. So are the awards. Everyone pays the same."


def test_changed_inputs_and_outcomes_are_named():
    case = load("paper-4.1.3")
    changed = edits.update(edits.delete(case, "bids", ["B1"]), "bids", "B2", price=Decimal(10))
    changed = edits.update(changed, "projects", "P12", circuit=replace(case.projects[0].circuit, limit_mw=900))
    found = compare(clear(case), clear(changed))
    assert list(map(astuple, found.inputs)) == [
        ("Project P12: Limit", "1,000", "900"),
        ("Bid B1", "present", "–"),
        ("Bid B2: Price", "1,500,000", "10"),
    ]
    assert found.to_dict()["plan"] == [{"project": "P12", "first": 1, "second": 0, "change": -1}]
    gone, lost = found.rights
    assert (gone.id, gone.awarded_mw.change, gone.price.second, gone.charge.change) == ("B1", -500, None, -375_000_000)
    assert (lost.participant, lost.awarded_mw.change) == ("Bidder-2", -500)
    assert [each.id for each in found.participants] == ["LSE-B", "LSE-A", "Bidder-1", "Bidder-2"]
    assert sum(each.change for each in found.participants) == found.totals[0].change == -1_000_000_000
    assert found.summary == (
        "The plan drops P12. 2 awards change. 4 participants pay less, led by Bidder-2 with $500,000,000."
    )


def test_a_long_list_of_changed_inputs_is_cut_short():
    run = clear(load("paper-4.1.3"))
    more = edits.add(run.case, "bids", *(replace(run.case.bids[0], id=f"N{number}") for number in range(250)))
    assert compare(run, replace(run, case=more)).inputs[-1].subject == "Bids: 50 more differ"

import pytest

from tests.settlement.given import BIDDER, bid, mixed, requirement, result, two_buses
from txauction.settlement import wording


def test_a_made_whole_bid():
    (right,) = result(two_buses(bids=[bid("B", 500, 750_000)]), 1_000_000)[2].rights
    assert wording.explain(right) == (
        "Awarded 500 MW. The price, $1,000,000/MW, is above the bid, so it pays its bid of $750,000/MW."
    )


@pytest.mark.parametrize(
    ("right_id", "phrases"),
    [
        ("LSE-own", ["Awarded 100 MW as a reliability requirement", "pays $100,000,012.34"]),
        ("Wind-full", ["is below the bid of $1,400,000/MW", "pays $200,000,024.68"]),
        ("Wind-part", ["Awarded 123.457 MW of 300 MW", "receives $35,308,666.49", "176.543 MW"]),
        ("Wind-lost", ["Not awarded", "is above the bid of $600,000/MW"]),
        ("Wind-passed", ["Not awarded", "no room", "receives $3,999,995.06"]),
        ("Coop-back", ["-$1,000,000.1234/MW", "receives $150,000,018.51"]),
        ("Idle-bid", ["its bidder is suspended"]),
    ],
)
def test_each_outcome_is_explained_with_its_numbers(right_id, phrases):
    sentence = wording.explain(next(right for right in mixed()[2].rights if right.id == right_id))
    assert [phrase for phrase in phrases if phrase not in sentence] == []


@pytest.mark.parametrize(("fraction", "text"), [(0.875, "87.5%"), (1, "100%"), (0.99999, "just under 100%"), (0, "0%")])
def test_percentages_do_not_round_a_shortfall_away(fraction, text):
    assert wording.format_percent(fraction) == text


def test_a_larger_delta_is_suggested_only_where_there_is_a_cut():
    assert "larger δ" in wording.surplus_remedies(two_buses(delta=0.1))
    assert "δ" not in wording.surplus_remedies(two_buses())


def test_unallocated_amounts_are_named():
    settlement = result(two_buses(participants=[BIDDER], requirements=[requirement("R", 2)], cost=100), 10)[2]
    assert "$20 of requirement charges and $80 of uplift unallocated" in wording.explain_unallocated(settlement)

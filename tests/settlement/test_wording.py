import dataclasses

import pytest

from tests.exchange.documents.market import market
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


@pytest.mark.parametrize(
    ("right_id", "phrases"),
    [
        ("Sell-all", ["Sold 20 MW from Held-1", "above the offer of $1,666/MW", "receives $40,000 at that price"]),
        ("Sell-part", ["Sold 4 MW of 10 MW", "receives $6,000 at its offer", "plus a premium of $0/MW"]),
        ("Sell-none", ["Not sold. The price, $1,400/MW, is below the offer of $9,333/MW."]),
        ("Wind-back", ["pays nothing", "the obligation's -$2,000/MW plus a premium of $2,000/MW"]),
    ],
)
def test_offers_and_options_are_explained(right_id, phrases):
    sentence = wording.explain(next(right for right in market().settlement.rights if right.id == right_id))
    assert [phrase for phrase in phrases if phrase not in sentence] == []


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ({}, "Proven: the rules allow no better plan, awards or prices."),
        ({"status": "limit"}, "Awards: proven. Prices: stopped early. The search for the prices stopped early: bills"),
        ({"status": "limit", "objective_bound": 0.0}, "Awards: stopped early. Prices: stopped early."),
        (
            {"awards_standing": "best-found", "prices_standing": "stopped", "award_plans_tried": 1, "plans_tried": 9},
            "Awards: best found, 1 plan compared. Prices: stopped early. The search for the prices stopped",
        ),
    ],
)
def test_what_a_result_is_worth_with_or_without_stored_standings(figures, text):
    assert wording.worth(dataclasses.replace(mixed()[1], **figures)).text.startswith(text)

import dataclasses
import random
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.settlement.given import BIDDER, LOAD, at_random, bid, cleared, mixed, requirement, result, two_buses
from txauction.model.case import Participant
from txauction.model.problems import CheckFailed
from txauction.model.settlement import OUTCOMES
from txauction.settlement.rules import check_shortfall, settle


def totals(settlement):
    return {account.participant: account.total for account in settlement.accounts}


@pytest.mark.parametrize(
    ("price", "bid_price", "award", "outcome", "charge", "discount", "opportunity"),
    [
        (1000, 1500, 100, "awarded", 100_000, 0, 0),
        (1000, 1000, 100, "awarded", 100_000, 0, 0),
        (1000, 1500, 40, "partly-awarded", 40_000, 0, 30_000),
        (1000, 1000, 40, "partly-awarded", 40_000, 0, 0),
        (1000, 750, 100, "made-whole", 75_000, 25_000, 0),
        (1000, 750, 40, "made-whole", 30_000, 10_000, 0),
        (1000, 750, 0, "not-awarded", 0, 0, 0),
        (1000, 1000, 0, "not-awarded", 0, 0, 0),
        (1000, 1500, 0, "passed-over", 0, 0, 50_000),
        (-1000, -300, 100, "awarded", -100_000, 0, 0),
        (-1000, -1200, 100, "made-whole", -120_000, 20_000, 0),
        (-1000, -300, 0, "passed-over", 0, 0, 70_000),
    ],
)
@pytest.mark.parametrize("compensated", [True, False])
def test_each_class_of_bid(price, bid_price, award, outcome, charge, discount, opportunity, compensated):
    case = two_buses(bids=[bid("B", 100, bid_price)], pay_opportunity_cost=compensated)
    (right,) = result(case, price, {"B": award})[2].rights
    assert (right.outcome, right.charge, right.discount) == (outcome, charge, discount)
    assert right.opportunity_payment == (opportunity if compensated else 0)


def test_a_worked_settlement():
    settlement = mixed()[2]
    assert {right.outcome for right in settlement.rights} == set(OUTCOMES)
    assert {(share.right, share.participant): share.charge for share in settlement.shares} == {
        ("By-load", "LSE"): D("33666670.82"),
        ("By-load", "Coop"): D("16833335.41"),
        ("By-shares", "Coop"): D("4285714.81"),
        ("By-shares", "Wind"): D("5714286.42"),
    }
    assert (settlement.charges, settlement.opportunity_payments) == (D("521457041.20"), D("39308661.55"))
    assert settlement.uplift == D("542851620.35")
    assert totals(settlement) == {
        "LSE": D("495567763.39"),
        "Coop": D("52069571.83"),
        "Wind": D("477362664.78"),
        "Idle": 0,
    }


def test_an_excluded_bid_says_why_and_gets_no_opportunity_payment():
    rights = {right.id: right for right in mixed()[2].rights}
    assert rights["Idle-bid"].bid_price > rights["Idle-bid"].price
    assert (rights["Idle-bid"].opportunity_payment, rights["Idle-bid"].reason) == (0, "its bidder is suspended")
    assert "below the reserve price" in rights["Wind-cheap"].reason


def test_half_a_cent_rounds_away_from_zero():
    case = two_buses(bids=[bid("up", 0.5, 9), bid("down", 0.5, 9, source="2", sink="1")])
    assert [right.charge for right in result(case, "0.01")[2].rights] == [D("0.01"), D("-0.01")]


def test_a_remainder_too_small_to_publish_earns_no_opportunity_payment():
    case = two_buses(bids=[bid("B", 100.0004, 2_000_000)], pay_opportunity_cost=True)
    (right,) = result(case, 1_000_000)[2].rights
    assert (right.outcome, right.opportunity_payment) == ("awarded", 0)


def test_the_largest_accepted_figures_stay_exact():
    price = "9999999999998.123456789012345678901234567891"
    case = two_buses(bids=[bid("B", 9_999_999.999, price)], cost="0.01")
    settlement = result(case, "9999999999999.9999")[2]
    assert settlement.rights[0].charge * 100 == round(Fraction(price) * Fraction("9999999.999") * 100)
    assert sum(totals(settlement).values()) == D("0.01")


@pytest.mark.parametrize(
    ("surplus_to", "expected"),
    [("load", {"LSE": -350, "Wind": 500, "Back": -50}), ("payers", {"LSE": 25, "Wind": 125, "Back": -50})],
)
def test_a_surplus_goes_where_the_policy_says(surplus_to, expected):
    case = two_buses(
        participants=(LOAD, BIDDER, Participant(id="Back")),
        requirements=[requirement("R", 10, participant="LSE")],
        bids=[bid("B", 50, 99), bid("C", 5, 0, "Back", "2", "1")],
        cost=100,
        surplus_to=surplus_to,
    )
    settlement = result(case, 10)[2]
    assert settlement.uplift == -450
    assert totals(settlement) == expected


def test_uplift_goes_to_load_even_when_a_surplus_would_go_to_payers():
    case = two_buses(bids=[bid("B", 5, 99)], cost=100, surplus_to="payers")
    assert totals(result(case, 10)[2]) == {"LSE": 50, "Wind": 50}


def test_without_load_shares_what_falls_on_load_is_unallocated():
    case = two_buses(participants=[BIDDER], requirements=[requirement("R", 2)], bids=[bid("B", 5, 99)], cost=100)
    settlement = result(case, 10)[2]
    assert (settlement.unallocated_charges, settlement.unallocated_uplift) == (20, 30)
    assert totals(settlement) == {"Wind": 50}
    assert not settlement.fully_allocated


def test_unallocated_amounts_that_cancel_still_need_a_payer():
    case = two_buses(participants=[BIDDER], requirements=[requirement("R", 2)], bids=[bid("B", 10, 99)], cost=100)
    settlement = result(case, 10)[2]
    assert settlement.unallocated == 0
    assert not settlement.fully_allocated


def test_a_surplus_returned_to_payers_needs_no_load_shares():
    case = two_buses(participants=[BIDDER], bids=[bid("B", 50, 99)], cost=100, surplus_to="payers")
    settlement = result(case, 10)[2]
    assert settlement.fully_allocated
    assert totals(settlement) == {"Wind": 100}


def test_the_shortfall_may_pass_the_gap_only_by_rounding():
    case = two_buses(bids=[bid("B", 5, 99)], cost=100, additional=[1000])
    clearing = cleared(case, 10, gap=50.0)
    settlement = settle(case, clearing)
    check_shortfall(clearing, settlement)
    check_shortfall(dataclasses.replace(clearing, objective=49.0, rounding_allowance=D(1)), settlement)
    for gap in (49.9, float("nan")):
        with pytest.raises(CheckFailed, match=r"shortfall of \$50 is above"):
            check_shortfall(dataclasses.replace(clearing, objective=gap), settlement)


random_results = st.builds(
    at_random,
    st.integers(0, 10**6),
    st.integers(1, 120),
    st.integers(0, 80),
    surplus_to=st.sampled_from(["load", "payers"]),
    pay_opportunity_cost=st.booleans(),
)


@given(random_results)
def test_accounts_balance_to_the_cent_and_shares_are_fair(drawn):
    case, _, settlement = drawn
    assert sum(totals(settlement).values()) == case.projects[0].costs[0] + case.additional_costs[0].amount
    for account in settlement.accounts:
        assert account.total == account.total.quantize(D("0.01"))
        fair = Fraction(settlement.uplift) * Fraction(account.uplift_weight) / Fraction(settlement.uplift_total_weight)
        assert abs(Fraction(account.uplift) - fair) < Fraction(1, 100)
    for right in settlement.rights:
        if right.participant is None:
            assert sum(share.charge for share in settlement.shares if share.right == right.id) == right.charge
        if right.kind == "bid":
            assert right.charge <= right.bid_price * right.awarded_mw + D("0.005")


@given(random_results)
def test_row_order_changes_no_amount(drawn):
    case, clearing, settlement = drawn
    tables = ("participants", "requirements", "bids")
    shuffled = {table: tuple(random.Random(1).sample(case.rows(table), len(case.rows(table)))) for table in tables}
    again = settle(dataclasses.replace(case, **shuffled), clearing)
    for part in ("rights", "shares", "accounts"):
        assert set(getattr(again, part)) == set(getattr(settlement, part))

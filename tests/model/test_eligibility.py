from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.auctions import market_case
from txauction.model import edits
from txauction.model.case import Bid, Case, Participant, Policy
from txauction.model.eligibility import credit_problems, excluded_bids, exposures, over_credit_limit


def bidding(*prices, reserve=None, **bidder):
    """One bidder's bids of 10 MW each, named after their prices."""
    bids = (Bid(id=price, participant="P", source="A", sink="B", mw=10, price=Decimal(price)) for price in prices)
    participants = Participant(id="P", **bidder), Participant(id="Idle")
    return Case(participants=participants, bids=tuple(bids), policy=Policy(reserve_price=reserve))


def test_only_a_bid_below_the_reserve_price_is_left_out():
    assert excluded_bids(bidding("-1", "0")) == {}
    assert excluded_bids(bidding("-1", "0", reserve=Decimal(0))) == {
        "-1": "its price is below the reserve price of $0/MW"
    }


def test_a_suspended_bidder_is_left_out_and_blocks_nothing():
    case = bidding("5", status="suspended", credit_limit=Decimal(0))
    assert excluded_bids(case) == {"5": "its bidder is suspended"}
    assert credit_problems(case) == []


def test_a_negative_price_does_not_offset_exposure():
    assert exposures(bidding("5", "2.5", "-100")) == {"P": 75, "Idle": 0}


def test_a_bidder_may_reach_its_limit_but_not_pass_it():
    assert credit_problems(bidding("5")) == credit_problems(bidding("5", credit_limit=Decimal(50))) == []
    (problem,) = credit_problems(bidding("5", credit_limit=Decimal("49.99")))
    assert (problem.table, problem.row_id, problem.field) == ("participants", "P", "credit_limit")
    assert "add up to $50, over its credit limit of $49.99" in problem.message
    assert credit_problems(bidding("5", credit_limit=Decimal(0)))


def test_rejected_rows_and_a_suspended_sellers_offers_are_left_out():
    case = edits.set_policy(market_case(), reserve_price=Decimal(50))
    assert excluded_bids(case).keys() == {"B3", "B4", "S3"}  # the reserve price does not apply to offers
    assert excluded_bids(case)["B4"] == "the operator rejected it (Late)"
    suspended = edits.update(case, "participants", "Holder", status="suspended")
    assert excluded_bids(suspended)["S1"] == "its seller is suspended"


def test_exposure_counts_what_a_seller_may_pay_and_nothing_that_is_rejected():
    case = edits.update(market_case(), "offers", "S1", price=Decimal(-2))
    assert exposures(case) == {"Load": 0, "Holder": 60, "Wind": 300 * 90 + 80 * 120}


@pytest.mark.parametrize(("limit", "ids"), [(36600, []), (36599, ["B1"]), (9600, ["B1"]), (0, ["B1", "B2"])])
def test_the_last_received_go_first_and_only_as_many_as_must(limit, ids):
    case = edits.update(market_case(), "participants", "Wind", credit_limit=Decimal(limit))
    received = {name: datetime(2031, 1, day, tzinfo=UTC) for name, day in (("B1", 2), ("B2", 1), ("B3", 3))}
    assert list(over_credit_limit(case, "Wind", received)) == ids
    assert not credit_problems(edits.reject(case, ids, "Credit"))

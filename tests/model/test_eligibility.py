from decimal import Decimal

from txauction.model.case import Bid, Case, Participant, Policy
from txauction.model.eligibility import credit_problems, excluded_bids, exposures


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

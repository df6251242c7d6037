from decimal import Decimal

import pytest

from tests.auctions import given_result, market_case
from txauction.model import edits
from txauction.model.clearing import OptionPremium


def settled(name, awards, prices, **figures):
    case = edits.set_policy(market_case(), pay_opportunity_cost=True)
    settlement = given_result(case, awards, prices, **figures).settlement
    assert sum(account.total for account in settlement.accounts) == settlement.total_cost
    return next(right for right in settlement.rights if right.id == name), settlement


@pytest.mark.parametrize(
    ("sold", "price", "charge", "top_up", "opportunity", "outcome"),
    [
        (30, 10, -300, 0, 0, "Sold"),
        (10, 10, -100, 0, 120, "Partly sold"),
        (10, 4, -40, 0, 0, "Partly sold"),
        (30, 1, -120, 90, 0, "Made whole"),
        (30, -1, -120, 150, 0, "Made whole"),
        (0, 10, 0, 0, 180, "Passed over"),
        (0, 4, 0, 0, 0, "Not sold"),
    ],
)
def test_an_offer_of_30_mw_at_4(sold, price, charge, top_up, opportunity, outcome):
    offer, settlement = settled("S1", {"S1": sold}, {"S1": price})
    assert (offer.charge, offer.discount, offer.opportunity_payment) == (charge, top_up, opportunity)
    assert (offer.outcome_name, offer.participant, offer.sells, offer.periods) == (outcome, "Holder", "E1", ("Night",))
    assert settlement.accounts[1].total == charge - opportunity


def test_a_rejected_offer_is_owed_nothing():
    offer, _ = settled("S3", {}, {"S3": 100})
    assert (offer.outcome, offer.opportunity_payment) == ("excluded", 0) and "Withdrawn" in offer.reason


def test_an_options_premium_is_the_sum_over_its_periods():
    premiums = tuple(
        OptionPremium(period=period, source=source, sink=sink, premium=Decimal(premium))
        for period, source, sink, premium in (("Peak", "A", "B", 3), ("Night", "A", "B", 4), ("Peak", "B", "C", 9))
    )
    _, settlement = settled("B2", {}, {}, option_premiums=premiums)
    assert {right.id: right.premium for right in settlement.rights if right.type == "option"} == {"B2": 7, "S2": 9}

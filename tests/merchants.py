"""An auction in which a sponsor builds a line for $800M: two bidders pay $375M and $400M, and load the other $25M."""

import dataclasses
import datetime
from decimal import Decimal
from functools import cache

from tests.auctions import given_result
from tests.support import ROOT
from txauction import Ledger, Payment, Terms, read_case
from txauction.workflow.auction import Auction

MILLION = Decimal(1_000_000)
TODAY = datetime.date(2031, 3, 14)
TERMS = Terms(operator="Grid operator", due_date=datetime.date(2031, 4, 1), payment_instructions="Wire to 0042")


@cache
def merchant_case():
    return read_case(ROOT / "tests" / "cases" / "projects" / "merchant-offers.json")


def merchant_result(case=None, awards=None, plan=None):
    """The figures that the solver gives for the whole case, unless others are asked for."""
    awards, plan = {"B1": 500, "B2": 500} if awards is None else awards, {"North": 1} if plan is None else plan
    return given_result(case or merchant_case(), awards, {"B1": 800_000, "B2": 800_000}, plan)


def closed(path, **terms):
    auction = Auction.create(path, merchant_case())
    auction.set_terms(dataclasses.replace(TERMS, **terms))
    auction.open_bidding()
    auction.close_bidding()
    return auction


def final(path, **terms):
    auction = closed(path, **terms)
    auction.add_run(merchant_result())
    auction.finalise()
    return auction


def pay(auction, participant, millions, **more):
    payment = Payment(**{"date": TODAY, "amount": Decimal(millions) * MILLION, "participant": participant, **more})
    return Ledger(auction).record([payment])[0]


def due(auction):
    """In millions, for the accounts that are open."""
    return {each.account: round(each.due / MILLION, 2) for each in Ledger(auction).balances() if each.due}


def be(monkeypatch, user):
    monkeypatch.setattr("txauction.store.audit.user", lambda: user)


def it_is(monkeypatch, day):
    at = datetime.datetime.combine(day, datetime.time(12), datetime.UTC)
    monkeypatch.setattr("txauction.store.audit.now", lambda: at)

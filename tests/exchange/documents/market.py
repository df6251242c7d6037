"""A small month with options, offers, periods and an outage list, and its result worked out by hand.

The three buses form a triangle of equal reactances, so 2/3 of a MW from A to C takes the direct line, and 1/3 of one
from B. At peak that line binds at $3,000/MW. At night AB binds backwards, at $400/MW, once both BC circuits are lost.
"""

import datetime
from decimal import Decimal as D

from tests.settlement.given import issued
from txauction.model.clearing import Clearing, LimitFlow, OptionPremium, RaisedLimit
from txauction.model.issuance import Terms
from txauction.model.money import published_mw, published_price
from txauction.model.plain import case_from_plain
from txauction.settlement.rules import settle
from txauction.workflow.exporting import Issue

TERMS = Terms(
    operator="Northern Grid Operator",
    due_date=datetime.date(2031, 2, 20),
    payment_instructions="Wire to account 0042\nRouting 000111",
)
_MARCH = {"start": "2031-03-01", "end": "2031-03-31"}
# {id: (MW awarded, price)}
_RESULTS = {
    "Wind-AC": (30, 2000),
    "Wind-back": (10, 0),
    "Wind-hub": (5, 1850),
    "Wind-lost": (0, 1000),
    "Wind-off": (7.5, 400),
    "Sell-all": (20, 2000),
    "Sell-part": (4, 1400),
    "Sell-none": (0, 1400),
}


def _line(name, reactance=0.1):
    return {"id": name, "from": name[0], "to": name[1], "reactance": reactance, "limit_mw": 100}


def _right(name, who, source, sink, mw, **more):
    return {"id": name, "participant": who, "source": source, "sink": sink, "mw": mw, **more}


def market_case():
    return case_from_plain(
        {
            "format": "txauction-case/1",
            "name": "March 2031",
            "reference_bus": "C",
            "buses": [{"id": bus} for bus in "ABC"],
            "hubs": [{"id": "North", "weights": {"A": 3, "B": 1}}],
            "lines": [_line("AB"), {**_line("AC"), "name": "1 ASH 3 CEDAR 1"}, _line("BC1", 0.2), _line("BC2", 0.2)],
            "contingencies": [{"id": "Tower", "lines": ["BC1", "BC2"]}],
            "periods": [
                {"id": "Peak", "hours": 320, "time_of_use": "PeakWD", **_MARCH},
                {"id": "Night", "hours": 250, "time_of_use": "Off-peak", **_MARCH},
            ],
            "participants": [
                {"id": "LSE", "name": "City Light", "load_share": 1},
                {"id": "Wind", "name": "Ridge Wind"},
            ],
            "existing_rights": [
                _right("Held-1", "LSE", "A", "C", 20),
                _right("Held-2", "LSE", "B", "C", 15, type="option"),
            ],
            "bids": [
                _right("Wind-AC", "Wind", "A", "C", 30, price=2777, periods=["Peak"]),
                _right("Wind-back", "Wind", "C", "A", 10, price=55, type="option", periods=["Peak"]),
                _right("Wind-hub", "Wind", "North", "C", 5, price=1999),
                _right("Wind-lost", "Wind", "B", "C", 99, price=888, periods=["Peak"]),
                _right("Wind-off", "Wind", "B", "A", 12, price=444, type="option", periods=["Night"]),
            ],
            "offers": [
                {"id": "Sell-all", "right": "Held-1", "mw": 20, "price": 1666, "periods": ["Peak"]},
                {"id": "Sell-part", "right": "Held-2", "mw": 10, "price": 1500},
                {"id": "Sell-none", "right": "Held-2", "mw": 5, "price": 9333},
            ],
            "policy": {"security": "n-1", "capacity_share": 0.9, "oversold": "raise-limits"},
        }
    )


def market(**details):
    case = market_case()
    prices = {key: published_price(price) for key, (_, price) in _RESULTS.items()}
    clearing = Clearing(
        status="optimal",
        plan={},
        construction_cost=D(0),
        objective=1e6,
        objective_bound=1e6,
        dual_value=0.0,
        dual_bound=0.0,
        awards={key: published_mw(mw) for key, (mw, _) in _RESULTS.items()},
        prices=prices,
        bus_prices={"A": D(2000), "B": D(1400), "C": D(0)},
        marginal_prices=prices,
        binding=(
            LimitFlow(element="AC", contingency=None, flow=90.0, limit=90.0, period="Peak", shadow_price=3000.0),
            LimitFlow(element="AB", contingency="Tower", flow=-95.0, limit=95.0, period="Night", shadow_price=400.0),
        ),
        rounding_allowance=D(0),
        solver="given",
        seconds_awards=0.0,
        seconds_prices=0.0,
        milp_solves=0,
        awards_standing="proven",
        prices_standing="proven",
        period_prices={"Peak": {"A": D(2000), "B": D(1000), "C": D(0)}, "Night": {"A": D(0), "B": D(400), "C": D(0)}},
        option_premiums=(OptionPremium(period="Peak", source="C", sink="A", premium=D(2000)),),
        raised_limits=(RaisedLimit(period="Night", element="AB", limit_mw=None, emergency_mw=95.0),),
    )
    return Issue(case, clearing, settle(case, clearing), issued(**{"terms": TERMS, **details}))

"""Cases with awards and prices given outright. Settlement must hold for any figures, not only a solver's."""

import dataclasses
import datetime
import hashlib
import random
from decimal import Decimal

from txauction.model.case import (
    AdditionalCost,
    Bid,
    Bus,
    Case,
    Circuit,
    Line,
    Participant,
    Policy,
    Project,
    Requirement,
)
from txauction.model.clearing import Clearing, LimitFlow
from txauction.model.issuance import Issuance, Terms
from txauction.model.money import exact, published_mw, published_price
from txauction.settlement.rules import settle

LOAD = Participant(id="LSE", name="City Light", load_share=1.0)
BIDDER = Participant(id="Wind", name="Ridge Wind")


def bid(id, mw, price, participant="Wind", source="1", sink="2"):
    return Bid(id=id, participant=participant, source=source, sink=sink, mw=float(mw), price=Decimal(price))


def requirement(id, mw, **payer):
    return Requirement(id=id, kind="reliability", source="1", sink="2", mw=float(mw), **payer)


def two_buses(*, bids=(), requirements=(), participants=(LOAD, BIDDER), cost="1000000000", additional=(), **policy):
    circuit = {"from_bus": "1", "to_bus": "2", "reactance": 0.1, "limit_mw": 1000.0}
    return Case(
        name="Spring expansion",
        reference_bus="2",
        buses=(Bus(id="1"), Bus(id="2")),
        lines=(Line(id="L1", **circuit),),
        projects=(Project(id="P12", costs=(Decimal(cost),), circuit=Circuit(**circuit)),),
        participants=tuple(participants),
        requirements=tuple(requirements),
        bids=tuple(bids),
        additional_costs=tuple(AdditionalCost(id=f"A{n}", amount=Decimal(a)) for n, a in enumerate(additional)),
        policy=Policy(**policy),
    )


def cleared(case, price, awards=None, gap=1e18):
    """The project is built, bus 1 has `price`, and a right not in `awards` is awarded in full."""
    rights = (*case.requirements, *case.bids)
    prices = {right.id: published_price(Decimal(price) * (1 if right.source == "1" else -1)) for right in rights}
    return Clearing(
        status="optimal",
        plan={"P12": 1},
        construction_cost=case.projects[0].costs[0],
        objective=gap,
        objective_bound=gap,
        dual_value=0.0,
        dual_bound=0.0,
        awards={right.id: published_mw(exact((awards or {}).get(right.id, right.mw))) for right in rights},
        prices=prices,
        bus_prices={"1": Decimal(price), "2": Decimal(0)},
        marginal_prices={key: published_price(value / 4) for key, value in prices.items()},
        binding=(LimitFlow(element="L1", contingency=None, flow=1000.0, limit=1000.0),),
        rounding_allowance=Decimal(0),
        solver="given",
        seconds_awards=0.0,
        seconds_prices=0.0,
        milp_solves=0,
    )


def issued(**details):
    return Issuance(
        **{
            "terms": Terms(operator="Northern Grid Operator", operator_address="1 Switchyard Road\nMarlow"),
            "run": 1,
            "fingerprint": hashlib.sha256(b"run").hexdigest(),
            "date": datetime.date(2031, 3, 14),
            **details,
        }
    )


def result(case, price, awards=None):
    clearing = cleared(case, price, awards)
    return case, clearing, settle(case, clearing)


def mixed():
    """Every outcome, and each way of paying for a requirement."""
    case = two_buses(
        participants=(
            dataclasses.replace(LOAD, load_share=2.0),
            Participant(id="Coop", name="Valley Cooperative", load_share=1.0),
            dataclasses.replace(
                BIDDER, contact="Settlements desk", address="Ridge Road\nMarlow", email="w@example.org"
            ),
            Participant(id="Idle", status="suspended"),
        ),
        requirements=(
            requirement("LSE-own", 100, participant="LSE"),
            requirement("By-load", 50.5),
            requirement("By-shares", 10, shares={"Coop": 3.0, "Wind": 4.0}),
        ),
        bids=(
            bid("Wind-full", 200, "1400000"),
            bid("Wind-part", 300, "1200000.50"),
            bid("Wind-low", 250, "750000"),
            bid("Wind-lost", 80, "600000"),
            bid("Wind-passed", 40, "1100000"),
            bid("Wind-cheap", 5, "-2000000"),
            bid("Coop-back", 150, "-300000", "Coop", "2", "1"),
            bid("Idle-bid", 77, "1777777", "Idle"),
        ),
        additional=("25000000",),
        pay_opportunity_cost=True,
        reserve_price=Decimal(-1000000),
    )
    awards = {"Wind-part": 123.457, "Wind-lost": 0, "Wind-passed": 0, "Wind-cheap": 0, "Idle-bid": 0}
    return result(case, "1000000.1234", awards)


def at_random(seed, participants, bids, **policy):
    draw = random.Random(seed)
    people = [
        Participant(id=f"P{n}", load_share=draw.choice([None, 0.0, 1.0, 1 / 3, draw.random()]) if n else 0.1)
        for n in range(participants)
    ]
    ids = [person.id for person in people]
    price = Decimal(draw.randrange(10**10)).scaleb(-4)
    payers = ({}, {"participant": draw.choice(ids)}, {"shares": {i: draw.random() for i in ids[:: draw.randint(1, 5)]}})
    case = two_buses(
        participants=people,
        requirements=[requirement(f"R{n}", draw.randrange(10**6) / 1000, **payer) for n, payer in enumerate(payers)],
        bids=[
            bid(
                f"B{n}",
                draw.randrange(1, 10**5) / 1000,
                Decimal(draw.randrange(-(10**7), 10**8)).scaleb(-2),
                draw.choice(ids),
                *draw.choice(["12", "12", "12", "21"]),
            )
            for n in range(bids)
        ],
        cost=Decimal(draw.randrange(10 ** draw.choice([6, 12]))).scaleb(-2),
        additional=[Decimal(draw.randrange(10**8)).scaleb(-2)],
        **policy,
    )
    return result(case, price, {b.id: draw.choice([0, b.mw, b.mw * draw.random()]) for b in case.bids})

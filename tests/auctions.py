"""Cases, auction files and processes for the tests of the store, the workflow and the command line."""

import dataclasses
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from functools import cache

from tests.settlement.given import cleared, two_buses
from tests.support import ROOT, load
from txauction.model.case import Bid
from txauction.model.clearing import Settings
from txauction.model.issuance import Terms
from txauction.model.money import published_mw, published_price
from txauction.model.plain import case_from_plain
from txauction.model.run import Result
from txauction.settlement.rules import settle
from txauction.workflow import solving
from txauction.workflow.auction import Auction


def circuit(start, end, limit=100, **more):
    return {"from": start, "to": end, "reactance": 0.1, "limit_mw": limit, **more}


def right(name, source, sink, mw, **more):
    return {"id": name, "source": source, "sink": sink, "mw": mw, **more}


@cache
def full_case():
    """Uses every table and field of format 1, with awkward text and some defaults spelled out."""
    return case_from_plain(
        {
            "format": "txauction-case/1",
            "name": "Nordsøen '26\"; DROP TABLE bids; --",
            "reference_bus": "C",
            "buses": [{"id": "C", "name": "東京", "kv": 345, "x": -1.5, "y": 0}, {"id": "A"}, {"id": "007"}],
            "hubs": [{"id": "Hub", "weights": {"C": 2, "007": 1}}],
            "lines": [
                {"id": "AC", **circuit("A", "C", emergency_mw=120)},
                {"id": "A7", **circuit("A", "007", None, contingency=False)},
                {"id": "7C", **circuit("007", "C", contingency=True)},
            ],
            "interfaces": [{"id": "Cut", "limit_mw": 260, "lines": {"New": 1, "AC": 1}, "injections": {"007": 0.1}}],
            "projects": [
                {"id": "New", "costs": [1000, Decimal("1800.01"), 2400], "circuit": circuit("A", "C"), "group": "g"},
                {"id": "Rival", "costs": [90000], "circuit": circuit("A", "C", 300), "group": "g"},
                {"id": "Uprate", "costs": [100, 5000], "raises": {"7C": 10, "Cut": 20}},
            ],
            "participants": [
                {"id": "LSE 2", "load_share": 2, "name": "=1+1", "contact": "Desk", "email": "a@example.org"},
                {"id": "LSE 1", "load_share": 1, "address": "1 Main St\nTown", "status": "active"},
                {"id": "Wind", "credit_limit": Decimal("1234567890123.45")},
                {"id": "Gone", "status": "suspended"},
            ],
            "existing_rights": [right("B1", "A", "C", 50, participant="LSE 1")],
            "requirements": [
                right("R1", "A", "Hub", 100, kind="policy", shares={"LSE 2": 2, "LSE 1": 1}),
                right("R2", "A", "C", 10.001, kind="reliability"),
            ],
            "bids": [
                right("B2", "A", "C", 500, participant="Wind", price=Decimal("6.1234567890123456789012")),
                right("B1", "A", "Hub", 70.5, participant="Wind", price=40),
                right("B3", "C", "A", 5, participant="Gone", price=-1),
            ],
            "additional_costs": [{"id": "Studies", "amount": Decimal("0.1")}],
            "policy": {
                "security": "base",
                "delta": 0.25,
                "bus_delta": {"007": None, "A": 0.1},
                "pay_opportunity_cost": True,
                "reserve_price": -5,
                "fixed_plan": {"New": 2, "Uprate": 1},
            },
        }
    )


@cache
def market_case():
    """Uses every table and field of periods, options, offers and outage lists."""
    return case_from_plain(
        {
            "format": "txauction-case/1",
            "name": "A month",
            "reference_bus": "C",
            "buses": [{"id": "A", "area": "1", "zone": "7", "owner": "3"}, {"id": "B"}, {"id": "C"}],
            "lines": [
                {"id": "AB", **circuit("A", "B", emergency_mw=130), "name": "1 ALDER 2 BIRCH 1", "branch_row": 1},
                {"id": "BC", **circuit("B", "C")},
                {"id": "AC", **circuit("A", "C")},
                {"id": "AC2", **circuit("A", "C", 60)},
            ],
            "interfaces": [{"id": "Export", "limit_mw": 40, "injections": {"A": 1}}],
            "contingencies": [{"id": "Tower", "lines": ["AC2", "AC"]}],
            "periods": [
                {
                    "id": "Peak",
                    "hours": 336,
                    "limit_mw": {"BC": 90, "Export": 200},
                    "emergency_mw": {"BC": 110},
                    "start": "2031-03-01",
                    "end": "2031-03-31",
                    "time_of_use": "PeakWD",
                },
                {"id": "Night", "hours": 247.5, "capacity_share": 0.8, "lines_out": ["AC2"]},
            ],
            "projects": [
                {"id": "New", "costs": [2000], "circuit": circuit("A", "C"), "periods": ["Peak"]},
                {"id": "Uprate", "costs": [100], "raises": {"AB": 10, "BC": 5, "Export": 20}, "periods": ["Night"]},
            ],
            "participants": [{"id": "Load", "load_share": 1}, {"id": "Holder"}, {"id": "Wind", "credit_limit": 99000}],
            "existing_rights": [
                right("E1", "A", "C", 50, participant="Holder"),
                right("E2", "B", "C", 20, participant="Holder", type="option", periods=["Peak"]),
            ],
            "requirements": [right("R", "B", "C", 5, kind="policy", periods=["Night"])],
            "bids": [
                right("B1", "A", "C", 300, participant="Wind", price=90, periods=["Peak"]),
                right("B2", "A", "B", 80, participant="Wind", price=120, type="option", periods=["Night", "Peak"]),
                right("B3", "C", "A", 10, participant="Wind", price=-1, type="obligation"),
                right("B4", "A", "C", 999, participant="Wind", price=999, rejected="Late"),
            ],
            "offers": [
                {"id": "S1", "right": "E1", "mw": 30, "price": 4, "periods": ["Night"]},
                {"id": "S2", "right": "E2", "mw": 20, "price": 1},
                {"id": "S3", "right": "E1", "mw": 50, "price": 0, "rejected": "Withdrawn"},
            ],
            "policy": {
                "security": "n-1",
                "delta": 0.2,
                "capacity_share": 0.9,
                "oversold": "raise-limits",
                "islanding": "skip",
            },
        }
    )


def given_result(case, awards, prices=None, plan=None, **figures):
    """A result with these awards and prices, and 0 for the rest, whatever a solver would make of the case."""
    ids = [row.id for rows in (case.requirements, case.bids, case.offers) for row in rows]
    published = {name: published_price((prices or {}).get(name, 0)) for name in ids}
    costs = {project.id: project.costs for project in case.projects}
    given = {
        "plan": plan or {},
        "construction_cost": sum((costs[name][steps - 1] for name, steps in (plan or {}).items()), Decimal(0)),
        "awards": {name: published_mw(awards.get(name, 0)) for name in ids},
        "prices": published,
        "marginal_prices": published,
    }
    clearing = dataclasses.replace(cleared(two_buses(), 0), **given, **figures)
    return Result(case=case, settings=Settings(), clearing=clearing, settlement=settle(case, clearing))


def with_bid(case, name, price="1000"):
    """The case with one more bid, like its first."""
    model = case.bids[0]
    bid = Bid(id=name, participant=model.participant, source=model.source, sink=model.sink, mw=1, price=Decimal(price))
    return dataclasses.replace(case, bids=(*case.bids, bid))


def solved(case):
    return solving.clear(case, Settings())


@cache
def mixed_result():
    return solved(load("edge-mixed"))


def make_final(auction, result=None):
    auction.set_terms(Terms(operator="Grid operator"))
    auction.open_bidding()
    auction.close_bidding()
    run = auction.add_run(result or solved(auction.case))
    auction.finalise()
    return run


def final_file(path):
    with Auction.create(path, mixed_result().case) as auction:
        make_final(auction, mixed_result())
    return path


def sql(path, statement):
    """What an analyst, or a forger, does with a plain SQLite client."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        *first, last = statement.split(";\n")
        for each in first:
            connection.execute(each)
        return connection.execute(last).fetchall()


def python(code, *arguments, **options):
    """Start a Python process whose standard output is read as text."""
    command = [sys.executable, "-u", "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, **options)

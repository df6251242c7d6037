"""Cases, auction files and processes for the tests of the store, the workflow and the command line."""

import dataclasses
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from decimal import Decimal
from functools import cache
from pathlib import Path

from tests.support import ROOT, load
from txauction.model.case import Bid
from txauction.model.clearing import Settings
from txauction.model.issuance import Terms
from txauction.model.plain import case_from_plain
from txauction.workflow import solving
from txauction.workflow.auction import Auction


def circuit(start, end, limit=100, **more):
    return {"from": start, "to": end, "reactance": 0.1, "limit_mw": limit, **more}


def right(name, source, sink, mw, **more):
    return {"id": name, "source": source, "sink": sink, "mw": mw, **more}


@cache
def full_case():
    """Uses every table and every field, with awkward text and some defaults spelled out."""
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


def has_ended(pid, seconds=20):
    """Linux only. A zombie has ended: it only waits for an init process to collect it."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.02)
    return False

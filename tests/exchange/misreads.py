"""Small files that are easily misread, each with its right result. The command and the window both try them."""

from collections.abc import Callable
from typing import NamedTuple

from tests.exchange.samples import SAMPLES

MISREADS = SAMPLES / "misreads"


def outages(case):
    return {each.id: each.lines for each in case.contingencies}


def limits(case):
    return {line.id: (line.limit_mw, line.emergency_mw) for line in case.lines}


def reactances(case):
    return {line.id: line.reactance for line in case.lines}


def rights(case):
    return [(right.participant, right.source, right.sink, right.mw) for right in case.existing_rights]


def periods(case):
    return {period.id: period.hours for period in case.periods}


def singly(*lines):
    return {f"SINGLE {line}": (line,) for line in lines}


class Misread(NamedTuple):
    start: str | None  # the file that the auction is made from
    files: dict[str, str]  # {file: the option that names its kind}
    look: Callable | None  # at the case; None if the import is refused
    right: object  # what that gives, or else words of the refusal
    note: str = ""

    def __str__(self):
        return next(iter(self.files))


WINDING = ("2-3-5-1-w3",)
CASES = [
    Misread("grid.raw", {"one-winding.con": "contingencies"}, outages, {"TERTIARY": WINDING}),
    Misread("grid.raw", {"winding-number.con": "contingencies"}, outages, {"LEG": WINDING}),
    Misread("grid.raw", {"kv-qualifier.con": "contingencies"}, outages, singly("3-4-1", "3-4-2")),
    Misread(
        "grid.raw",
        {"watch.con": "contingencies", "union.sub": "subsystems"},
        outages,
        singly("1-2-1", "1-2-2", "3-4-1", "3-4-2"),
    ),
    Misread("grid.raw", {"flowgate.mon": "monitored"}, outages, {"11": ("1-2-2",), "12": ("3-4-2",)}),
    Misread(
        None,
        {"ohms-buses.csv": "buses", "ohms-lines.csv": "lines", "ohms-transformers.csv": "lines"},
        reactances,
        {"FM": 0.01, "TV": 0.1, "FT": 0.05, "MV": 0.05},
    ),
    Misread(None, {"ercot": "folder"}, limits, {"101-102-1": (900, 990), "102-103-1": (90, 99)}),
    Misread(None, {"version-36-switch.rawx": "network"}, limits, {"1-2-1": (500, 550), "switch-2-3-1": (80, 88)}),
    Misread(None, {"version-36.raw": "network"}, limits, {"1-2-1": (500, 550), "switch-2-3-1": (800, 880)}),
    Misread(None, {"bus-type-0.m": "network"}, limits, {"1-2-1": (100, None)}, "Bus type 0"),
    Misread("base.json", {"number-as-date-bids.csv": "bids"}, periods, {}, 'not read: "Source Node Number"'),
    Misread("base.json", {"on-off.csv": "bids"}, periods, {"2028-01 Peak": None, "2028-01 Off-peak": None}),
    Misread(
        "base.json", {"results-with-sale.csv": "existing-rights"}, rights, [("XHERON", "ASH", "ELM", 5)], "right 60"
    ),
    Misread("base.json", {"record-types.csv": "existing-rights"}, rights, [("Heron Power", "ASH", "ELM", 10)]),
    Misread("base.json", {"cleared-mw.csv": "existing-rights"}, rights, [("HERON", "ASH", "ELM", 10)]),
    Misread("base.json", {"dc-row.csv": "lines"}, None, "a DC link is no AC line"),
    Misread("base.json", {"off-peak-eastern.csv": "bids"}, None, 'the hours of "2028-01 Off-peak" are not known'),
    Misread(None, {"two-nodes.uct": "network"}, None, "is a UCTE-DEF network, a format that is not read; convert it"),
    Misread(None, {"pandapower-shell.json": "network"}, None, "is a pandapower network, a format that is not read; co"),
]

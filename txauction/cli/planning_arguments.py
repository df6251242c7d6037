"""The options of the commands for scenarios, comparisons and proposed projects."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from txauction.cli.payment_arguments import Commands

# {a kind of change, which is also its option: how it is written, and its help}
_CHANGES = {
    "force-in": ("PROJECT[=STEPS]", "build at least one step of it, or STEPS; the auction chooses the rest"),
    "force-out": ("PROJECT", "leave it out"),
    "scale-cost": ("[PROJECT=]FACTOR", "1.2 or +20%% is a fifth more; with no PROJECT, of all"),
    "withdraw-participant": ("PARTICIPANT", "leave out its bids, offers and projects"),
    "withdraw-bid": ("ID", "a bid, an offer or a requirement"),
    "scale-price": ("[BID=]FACTOR", "with no BID, of all"),
    "scale-mw": ("[BID=]FACTOR", "with no BID, of all"),
    "scale-bidder-price": ("PARTICIPANT=FACTOR", "of all its bids"),
    "scale-bidder-mw": ("PARTICIPANT=FACTOR", "of all its bids"),
    "line-out": ("LINE", "or a link, in every period"),
    "policy": ("KEY=VALUE", "as in delta=0.1 or security=n-1"),
}


def planning_options(commands: Commands) -> None:
    for name in ("scenario", "clear-scenarios", "compare", "propose", "catalogue"):
        commands[name].add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
    _scenario_options(commands["scenario"])

    add = commands["clear-scenarios"].add_argument
    add("names", nargs="*", metavar="NAME", help="by default those that are not up to date")
    add("--all", action="store_true", help="clear every scenario")

    add = commands["compare"].add_argument
    add("first", metavar="FIRST", help="a run's number or a scenario's name")
    add("second", nargs="?", metavar="SECOND", help="another; with none, FIRST is set against the final or latest run")
    add("--export", type=Path, action="append", default=[], metavar="PDF_OR_XLSX", help="write the comparison")

    add = commands["propose"].add_argument
    add("--limits", type=int, metavar="N", help="how many of the dearest limits to relieve; default 8")
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the limits found so far")
    add("--reason", default="", metavar="TEXT", help="for keeping them; kept in the audit trail")
    add = commands["propose"].add_mutually_exclusive_group().add_argument
    add("--keep", nargs="*", metavar="ID", help="add these proposals to FILE; with no ID, the suggested ones")
    add("--keep-all", action="store_true", help="add every proposal to FILE")

    add = commands["catalogue"].add_mutually_exclusive_group().add_argument
    add("--import", dest="table", type=Path, metavar="TABLE", help="put this table in the catalogue's place")
    add("--reset", action="store_true", help="go back to the standard catalogue")
    add("--export", type=Path, metavar="CSV", help="write it, for editing")
    add = commands["catalogue"].add_argument_group("what TABLE may leave open").add_argument
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--sheet", metavar="NAME", help="the worksheet to read")
    commands["catalogue"].set_defaults(dates=None)


def _scenario_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", nargs="?", metavar="NAME", help="with none, list the scenarios")
    add = command.add_mutually_exclusive_group().add_argument
    add("--add", action="store_true", help="add the changes to those that NAME has")
    add("--replace", action="store_true", help="put the changes in the place of those that NAME has")
    add("--rename", metavar="NEW_NAME")
    add("--delete", action="store_true")
    add = command.add_argument_group("changes, each as often as needed").add_argument
    for kind, (metavar, text) in _CHANGES.items():
        add(f"--{kind}", dest="changes", action="append", default=[], type=_tagged(kind), metavar=metavar, help=text)


def _tagged(kind: str) -> Callable[[str], Any]:
    """The changes share one list, which keeps their order."""
    return lambda text: (kind, text)

"""The options of the commands that keep the ledger."""

import argparse
from collections.abc import Mapping
from pathlib import Path

from txauction.cli.values import date, dollars

Commands = Mapping[str, argparse.ArgumentParser]


def payment_options(commands: Commands) -> None:
    add = commands["payments"].add_argument
    add("--as-of", type=date, metavar="DATE", help="the day that decides what is overdue; by default today")
    add("--entries", action="store_true", help="list every entry of the ledger instead")
    add("--export", type=Path, metavar="DIR", help="each participant's account and mail, and the journal")
    add("--replace", action="store_true", help="replace an earlier export in DIR")

    add = commands["pay"].add_argument
    add("amount", type=dollars, metavar="AMOUNT", help="in dollars")
    add("--out", action="store_true", help="the operator paid it; by default the operator received it")
    add("--date", type=date, metavar="DATE", help="by default today")
    add("--reference", default="", metavar="TEXT", help="what it quoted; an invoice's number finds the account")
    add("--bank-id", default="", metavar="TEXT", help="the bank's own id, which tells two like payments apart")
    _whose(commands["pay"], "--participant")

    commands["import-payments"].add_argument("table", type=Path, metavar="TABLE", help="the bank's CSV or Excel file")
    reading_options(commands["import-payments"])

    commands["assign"].add_argument("entry", type=int, metavar="N", help="the held payment's entry")
    _whose(commands["assign"], "participant", nargs="?")
    commands["reverse"].add_argument("entries", type=int, nargs="+", metavar="N", help="entries of the ledger")

    add = commands["default"].add_argument
    add("participant", metavar="PARTICIPANT")
    add("--course", choices=("clear-again", "share"), help="take that course; with none, preview both")
    add("--preview", action="store_true", help="preview that course alone")
    add("--time-limit", type=float, metavar="SECONDS", help="for clearing again")

    add = commands["actual-cost"].add_argument
    add("project", metavar="PROJECT")
    add("amount", type=dollars, metavar="AMOUNT", help="the whole cost of the steps built, in dollars")
    for name in ("import-payments", "actual-cost"):
        commands[name].add_argument("--preview", action="store_true", help="show the outcome, and change nothing")
    for name in ("assign", "reverse", "default"):
        commands[name].add_argument("--reason", default="", metavar="TEXT", help="kept in the audit trail")


def _whose(command: argparse.ArgumentParser, name: str, nargs: str | None = None) -> None:
    add = command.add_mutually_exclusive_group(required=bool(nargs)).add_argument
    add(name, nargs=nargs, metavar="PARTICIPANT", help="whose account it goes on")
    add("--costs", action="store_true", help="it goes on the account of the operator's own costs")


def reading_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("what the file may leave open").add_argument
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--dates", choices=("month-first", "day-first"), help="what 01/02/2028 is")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--sheet", metavar="NAME", help="the worksheet to read")

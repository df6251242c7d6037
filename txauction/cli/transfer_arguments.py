"""The options of import, export and template."""

import argparse
from pathlib import Path
from typing import Any

from txauction.cli.values import decimal
from txauction.model.case import TABLES
from txauction.model.problems import quoted

FILE_KINDS = (*TABLES, "monitored", "subsystems", "mapping")
_FORMS = {"contingencies": "TABLE_OR_LIST", "monitored": "TABLE_OR_MON", "subsystems": "SUB", "mapping": "XLSX"}


def flag(table: str) -> str:
    return "--" + table.replace("_", "-")


def import_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("what to read").add_argument
    add("--case", type=Path, metavar="JSON", help="a case file, which replaces all of the inputs")
    many: dict[str, Any] = {"type": Path, "action": "append", "default": []}
    add("--folder", metavar="FOLDER_OR_ZIP", help="every network, list and table in it, each as what it holds", **many)
    add("--skip", metavar="NAME", action="append", default=[], help="a file of it not to read; * stands for anything")
    networks = "MATPOWER .m, PSS/E .raw or .rawx, PSLF .epc, PowerWorld .aux, or PyPSA's folder of CSV files"
    add("--network", type=Path, metavar="NETWORK", help=networks)
    for kind in FILE_KINDS:
        add(flag(kind), metavar=_FORMS.get(kind, "TABLE"), **many)
    add("--reason", default="", metavar="TEXT", help="why, for a change after bidding has closed")
    add = command.add_argument_group("how to read tables").add_argument
    add("--replace", action="store_true", help="drop the rows that a table lacks; the default adds and updates by id")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where the file leaves it open")
    add("--encoding", metavar="NAME", help="such as cp1252, where the file leaves it open")
    add("--sheet", metavar="NAME", help="the worksheet to read")
    add("--header-row", type=int, metavar="N", help="the row that holds the headers; 0 if none does")
    add("--column", type=_column, metavar="FIELD=HEADER", action="append", default=[], help="FIELD ignore skips one")
    add("--hours", type=decimal, metavar="N", help="the hours in a right's life, for prices per MWh without dates")
    add("--per-mwh", action="store_true", help="the prices are per MWh, though their header does not say so")
    add("--dates", choices=("month-first", "day-first"), help="what 01/02/2028 is, where its row leaves it open")
    add("--curves", choices=("totals", "increments"), help="what MW1, MW2, ... are, where the file leaves it open")
    add("--participant", metavar="ID", help="the bidder, for a table that has no such column")
    add("--register-participants", action="store_true", help="register unknown bidders instead of refusing them")
    add = command.add_argument_group("how to read a network").add_argument
    add("--area-hubs", action="store_true", help="add a load-weighted hub for each area")
    add("--dc-links", action="store_true", help="import its DC lines as links, with their scheduled flows")
    add("--emergency-rating", choices=("b", "c"), default="b", help="the rating that applies after an outage")
    add = command.add_argument_group(
        "what lists mean (a new auction from ERCOT's set has the first two on)"
    ).add_argument
    either = argparse.BooleanOptionalAction
    add("--only-listed", action=either, help="study only the listed contingencies, and monitor only the listed lines")
    add("--ercot-rules", action=either, help="N-1, raise oversold limits, and skip outages that split the network")
    add("--allow-unmatched", action="store_true", help="go on without listed limits and outages that match nothing")


def export_options(export: argparse.ArgumentParser, template: argparse.ArgumentParser) -> None:
    add = export.add_argument_group("from a run").add_argument
    add("--statements", type=Path, metavar="DIR", help="statements, the operator's report and the public results")
    add("--ercot", type=Path, metavar="DIR", help="awards, point prices and binding limits in ERCOT's columns")
    add("--result", type=Path, metavar="JSON", help="what clear --json printed")
    add("--run", type=int, metavar="N", help="by default the final run, or else the latest")
    add("--revision", type=int, metavar="N", help="the final run of that revision")
    add("--replace", action="store_true", help="replace an earlier export in DIR")
    add = export.add_argument_group("the present inputs").add_argument
    add("--case", type=Path, metavar="JSON", help="all of them, as a case file")
    for table in TABLES:
        add(flag(table), type=Path, metavar="TABLE")
    add("--per-mwh", action="store_true", help="write the prices of bids and offers per MWh")
    names = [flag(table).removeprefix("--") for table in TABLES]
    template.add_argument("table", choices=names, metavar="NAME", help=", ".join(names))
    template.add_argument("path", type=Path, metavar="TABLE", help="a .csv, .tsv or .xlsx file")


def _column(text: str) -> tuple[str, str]:
    field, equals, header = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not of the form FIELD=HEADER")
    return field.strip(), header.strip()

"""Every command and option."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from txauction.cli.payment_arguments import payment_options, reading_options
from txauction.cli.planning_arguments import planning_options
from txauction.cli.transfer_arguments import export_options, import_options
from txauction.cli.values import date, decimal, moment, or_none
from txauction.model.clearing import PROOFS, Settings
from txauction.model.issuance import OVERRUN_RULES
from txauction.model.problems import did_you_mean, quoted
from txauction.model.study import BLEND, THRESHOLD
from txauction.version import __version__

_USAGE = "txauction [SOURCE]\n       txauction COMMAND ..."
_ABOUT = """\
Clear, price and settle auctions of transmission expansion.

With no command, open the window. FILE is an auction file (*.txauction); SOURCE is
that or a case file (JSON); TABLE is CSV, TSV or Excel."""
_EXIT_STATUS = """\
exit status: 0 done, 1 verify found a fault, 2 bad input or a file that cannot be used,
3 infeasible, 4 no plan found in the time, 5 the solver or the program failed,
6 a change was saved, and then the output or a later step failed."""

# {command: (the module of cli/ that has it, what it does)}
COMMANDS = {
    "import": ("transfer", "read a case, a network or tables into FILE, creating it if absent; all or nothing"),
    "clear": ("solve", "clear, price and settle; given a FILE, store the run in it"),
    "sweep": ("solve", "price the same awards at several values of delta, or find where uplift passes 0"),
    "explain": ("explaining", "say why a right won or lost, and what makes its price"),
    "study": ("explaining", "find each project's worth and who needs it, and the bills under other rules"),
    "export": ("transfer", "write the case, its tables, a run's result or the statements"),
    "verify": ("solve", "check the audit trail, and recompute every run from its stored inputs"),
    "propose": ("planning", "propose projects for the dearest limits, and add those that you keep"),
    "catalogue": ("planning", "show or replace the line types and unit costs that proposals use"),
    "scenario": ("planning", "list the scenarios, or make, change or delete one"),
    "clear-scenarios": ("planning", "clear scenarios, and keep their results in FILE"),
    "compare": ("planning", "set two runs or scenarios side by side"),
    "status": ("operate", "show where the auction stands, and its runs"),
    "log": ("solve", "print a run's solver log"),
    "details": ("operate", "set what the notice and the statements say besides the figures"),
    "notice": ("bidding", "write the auction notice and the bid workbook"),
    "add-periods": ("bidding", "add months and time-of-use blocks for a range of dates"),
    "submit": ("bidding", "take in bidders' files, each in place of that bidder's earlier bids and offers"),
    "submissions": ("bidding", "show who has submitted, decide on a late file, or write the receipts"),
    "reject": ("bidding", "leave bids and offers out of the auction, with a reason"),
    "reinstate": ("bidding", "take rejections back"),
    "open-bidding": ("operate", "end set-up"),
    "close-bidding": ("operate", "freeze the bids"),
    "reopen-bidding": ("operate", "unfreeze the bids, with a reason"),
    "finalise": ("operate", "back up FILE and make a run final"),
    "correct": ("operate", "begin a new revision of a final auction, with a reason"),
    "approve": ("operate", "list the requests that wait for a second person, or approve or decline one"),
    "bank-account": ("operate", "list the accounts that participants are paid to, or record one"),
    "payments": ("payments", "show what is due, paid, overdue and held; export the accounts and the journal"),
    "pay": ("payments", "record one payment, in or out"),
    "import-payments": ("payments", "record the payments in a bank's file, matched by reference"),
    "assign": ("payments", "put a held payment on a participant's account"),
    "reverse": ("payments", "reverse ledger entries, with a reason"),
    "default": ("payments", "preview the two courses when a participant does not pay, or take one"),
    "actual-cost": ("payments", "record what a project really cost, and share the difference"),
    "next-round": ("operate", "make the auction that follows a final one"),
    "existing-capacity-first": ("operate", "make a round of the bids alone, holding the rest over for the next"),
    "audit": ("operate", "list the audit trail, or one entry's changes"),
    "copy": ("operate", "save a copy, even while FILE is in use"),
    "restore": ("operate", "list the backups, or put one in the place of FILE"),
    "template": ("transfer", "write a blank table to fill in"),
}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    if not argv:
        return argparse.Namespace(command=None, source=None)
    word = argv[0]
    if word in COMMANDS or word.startswith("-"):
        options = parser.parse_args(argv)
        if options.command is None:
            parser.error("give a command, or a file to open")
        if options.command == "sweep" and options.delta is None and not options.break_even:
            parser.error("sweep needs --delta, --break-even or both")
        if options.command == "export" and _inside(options.statements, options.ercot):
            parser.error("--statements and --ercot need a folder each, as either would replace the other's files")
        return options
    if not (Path(word).suffix or Path(word).exists()):
        parser.error(f"unknown command {quoted(word)}{did_you_mean(word, COMMANDS)}")
    if len(argv) > 1:
        parser.error("the command comes before the file, and the window opens one file at a time")
    return argparse.Namespace(command=None, source=Path(word))


def _inside(folder: Path | None, other: Path | None) -> bool:
    """Whatever the case of their letters, which many file systems ignore."""
    if not (folder and other):
        return False
    return Path(os.path.realpath(folder).casefold()).is_relative_to(os.path.realpath(other).casefold())


def _parser() -> argparse.ArgumentParser:
    # Abbreviations are off: one that works today would stop working when an option is added.
    parser = argparse.ArgumentParser(
        prog="txauction",
        usage=_USAGE,
        description=_ABOUT,
        epilog=_EXIT_STATUS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"txauction {__version__}")
    group = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND", prog="txauction")
    commands = {
        name: group.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False)
        for name, (_, text) in COMMANDS.items()
    }
    for name, command in commands.items():
        if name in ("clear", "sweep", "explain", "study"):
            command.add_argument("source", type=Path, metavar="SOURCE", help="an auction file or a case file")
        elif name != "template":
            command.add_argument("file", type=Path, metavar="FILE", help="the auction file")
        if name in (
            "clear",
            "sweep",
            "verify",
            "status",
            "audit",
            "reject",
            "approve",
            "payments",
            "default",
            "submit",
            "submissions",
        ):
            command.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
    import_options(commands["import"])
    export_options(commands["export"], commands["template"])
    _solver_options(commands["clear"], commands["sweep"], commands["verify"], commands["clear-scenarios"])
    _explaining_options(commands["explain"], commands["study"])
    _operator_options(commands)
    _bidding_options(commands)
    payment_options(commands)
    planning_options(commands)
    return parser


def _solver_options(*commands: argparse.ArgumentParser) -> None:
    clear, sweep, verify, scenarios = commands
    sweep.add_argument("--delta", type=_deltas, metavar="LIST", help="such as 0,0.1,0.5,none")
    sweep.add_argument("--break-even", action="store_true", help="find the delta at which uplift first passes 0")
    for add in (clear.add_argument, sweep.add_argument, scenarios.add_argument):
        add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best found and its bounds")
        add("--tolerance", type=float, metavar="T", default=Settings().tolerance, help="default %(default)g")
        add("--proof", choices=PROOFS, default="auto", help="auto, the default, gives up a proof that is out of reach")
        add("--effort", type=float, metavar="N", default=1.0, help="search N times as long for better plans; default 1")
        add("--scheduler", metavar="ADDRESS", help="solve plans on this Dask cluster, whose workers see the bids")
    clear.add_argument("--resume", action="store_true", help="carry on from the latest run, which stopped early")
    clear.add_argument("--log", type=Path, metavar="TEXT_FILE", help="save the solver log, which holds no bids")
    verify.add_argument("--head", metavar="HASH", help="an audit hash kept from earlier, which the trail must contain")
    verify.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each step of a run's dual figures")


def _explaining_options(explain: argparse.ArgumentParser, study: argparse.ArgumentParser) -> None:
    explain.add_argument("id", metavar="ID", help="a requirement, a bid or an offer")
    for add in (explain.add_argument, study.add_argument):
        add("--json", action="store_true", help="print one JSON object, and nothing else")
        add("--run", type=int, metavar="N", help="by default the final run, or else the latest")
    add = study.add_argument
    add("--threshold", type=float, metavar="T", default=THRESHOLD, help="the least factor that counts; default 0.03")
    add("--blend", type=float, metavar="B", default=BLEND, help="the part that is by proportional impact; default 0.5")
    add("--export", type=Path, action="append", default=[], metavar="PDF_OR_XLSX", help="write the bills compared")


def _operator_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    add = commands["details"].add_argument
    add("--operator", metavar="NAME")
    add("--operator-address", metavar="TEXT")
    add("--schedule-rate", type=decimal, metavar="PERCENT", help="a year, for paying in instalments")
    add("--schedule-years", type=int, metavar="N")
    add("--no-schedule", action="store_true", help="remove the payment schedule")
    for flag, what in (
        ("term-start", "the rights' first day"),
        ("term-end", "their last"),
        ("due-date", "for payment"),
        ("bidding-opens", "for the notice"),
        ("results-date", "for the notice"),
    ):
        add(f"--{flag}", type=or_none(date), default=argparse.SUPPRESS, metavar="DATE", help=f"{what}; none removes it")
    add("--payment-instructions", metavar="TEXT")
    add("--operator-email", metavar="ADDRESS", help="the sender of the mail, and where bids are sent")
    unless_given: dict[str, Any] = {"default": argparse.SUPPRESS}
    add("--bidding-closes", type=or_none(moment), metavar="TIME", help="as in '2031-03-14 17:00'", **unless_given)
    add("--overrun-rule", choices=tuple(OVERRUN_RULES), help="who shares a project's overrun or saving")
    add("--overrun-cap", type=or_none(decimal), metavar="PERCENT", help="what a sponsor may pass on", **unless_given)
    add("--second-person", action=argparse.BooleanOptionalAction, help="require another person's approval")
    add("--publish", choices=("awards", "all"), help="the awards only, or all bids, once bidding has closed")
    commands["log"].add_argument("--run", type=int, metavar="N", help="by default the final run, or else the latest")
    for name in ("reopen-bidding", "correct"):
        commands[name].add_argument("--reason", required=True, metavar="TEXT", help="kept in the audit trail")
    add = commands["finalise"].add_argument
    add("--run", type=int, metavar="N", help="by default the latest")
    add("--accept-limit", action="store_true", help="accept a run that is not proven optimal")
    add("--preview", action="store_true", help="show the warnings, and what a correction changes; change nothing")
    add = commands["approve"].add_argument
    add("request", type=int, nargs="?", metavar="N", help="the request's number; with none, list them")
    add("--decline", action="store_true", help="decline it instead, or withdraw your own")
    add("--reason", default="", metavar="TEXT", help="for declining; kept in the audit trail")
    add = commands["bank-account"].add_argument
    add("participant", nargs="?", metavar="PARTICIPANT")
    add("details", nargs="?", metavar="DETAILS", help="the bank, the account's number and its holder")
    add("--reason", default="", metavar="TEXT", help="kept in the audit trail")
    for name in ("next-round", "existing-capacity-first", "copy"):
        commands[name].add_argument("new", type=Path, metavar="NEW_FILE", help="the auction file to make")
        commands[name].add_argument("--replace", action="store_true", help="overwrite NEW_FILE if it exists")
    add = commands["audit"].add_mutually_exclusive_group().add_argument
    add("--entry", type=int, metavar="N", help="show that entry's rows before and after")
    add("--after-close", action="store_true", help="list only what was changed after bidding closed")
    commands["restore"].add_argument("backup", type=Path, nargs="?", metavar="BACKUP", help="a backup or a copy")


def _bidding_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    commands["notice"].add_argument("directory", type=Path, metavar="DIR", help="a new folder, all of it public")
    commands["notice"].add_argument("--replace", action="store_true", help="replace an earlier notice in DIR")
    add = commands["submit"].add_argument
    add("paths", type=Path, nargs="+", metavar="TABLE_OR_FOLDER", help="each file is one submission")
    add("--participant", metavar="ID", help="whose they are; by default the bidder that each file names")
    add("--arrived", type=_arrival, metavar="TIME", help="by default now; 'file' takes each file's time of last change")
    add("--preview", action="store_true", help="show what would be taken, and change nothing")
    reading_options(commands["submit"])
    add = commands["submissions"].add_mutually_exclusive_group().add_argument
    add("--accept", type=int, metavar="N", help="take a submission that is held")
    add("--refuse", type=int, metavar="N", help="refuse one")
    commands["submissions"].add_argument("--reason", default="", metavar="TEXT", help="shown on the receipt")
    for name in ("submit", "submissions"):
        commands[name].add_argument("--receipts", type=Path, metavar="DIR", help="write the receipts, with their mail")
        commands[name].add_argument("--replace", action="store_true", help="replace an earlier export in DIR")
    add = commands["add-periods"].add_argument
    add("start", type=date, metavar="START", help="the first day, as in 2031-03-01")
    add("end", type=date, metavar="END", help="the last day")
    add("--whole-range", action="store_true", help="do not divide the range into months")
    add("--all-hours", action="store_true", help="do not divide the hours into PeakWD, PeakWE and Off-peak")
    add = commands["reject"].add_argument
    add("ids", nargs="*", metavar="ID", help="bids and offers")
    add("--to-credit-limit", metavar="PARTICIPANT", help="its bids, last received first, until it is within its limit")
    add("--preview", action="store_true", help="list what would be rejected, and change nothing")
    commands["reinstate"].add_argument("ids", nargs="+", metavar="ID", help="bids and offers")
    add("--reason", default="", metavar="TEXT", help="shown to the bidder, and kept in the audit trail")
    for name in ("add-periods", "reinstate"):
        commands[name].add_argument("--reason", default="", metavar="TEXT", help="kept in the audit trail")


def _arrival(text: str) -> object:
    return "file" if text == "file" else moment(text)


def _deltas(text: str) -> list[float | None]:
    try:
        return [None if part.strip().lower() in ("none", "null") else float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a list such as 0,0.1,0.5,none") from None

"""Every command and option."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from txauction.cli.transfer_arguments import export_options, import_options
from txauction.cli.values import decimal
from txauction.model.clearing import Settings
from txauction.model.problems import did_you_mean, quoted
from txauction.version import __version__

_USAGE = "txauction [SOURCE]\n       txauction COMMAND ..."
_ABOUT = """\
Clear, price and settle auctions of transmission expansion.

With no command, open the window. FILE is an auction file (*.txauction); SOURCE is
that or a case file (JSON); TABLE is CSV, TSV or Excel."""
_EXIT_STATUS = """\
exit status: 0 done, 1 verify found a fault, 2 bad input or a file that cannot be used,
3 infeasible, 4 no plan found in the time, 5 the solver or the program failed."""

# {command: (the module of cli/ that has it, what it does)}
COMMANDS = {
    "import": ("transfer", "read a case, a network or tables into FILE, creating it if absent; all or nothing"),
    "clear": ("solve", "clear, price and settle; given a FILE, store the run in it"),
    "sweep": ("solve", "price the same awards at several values of delta"),
    "export": ("transfer", "write the case, its tables, a run's result or the statements"),
    "verify": ("solve", "check the audit trail, and recompute every run from its stored inputs"),
    "status": ("operate", "show where the auction stands, and its runs"),
    "details": ("operate", "set the operator's name and address and the payment schedule"),
    "open-bidding": ("operate", "end set-up"),
    "close-bidding": ("operate", "freeze the bids"),
    "reopen-bidding": ("operate", "unfreeze the bids, with a reason"),
    "finalise": ("operate", "back up FILE and make a run final"),
    "correct": ("operate", "begin a new revision of a final auction, with a reason"),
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
        return options
    if not (Path(word).suffix or Path(word).exists()):
        parser.error(f"unknown command {quoted(word)}{did_you_mean(word, COMMANDS)}")
    if len(argv) > 1:
        parser.error("the command comes before the file, and the window opens one file at a time")
    return argparse.Namespace(command=None, source=Path(word))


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
        if name in ("clear", "sweep"):
            command.add_argument("source", type=Path, metavar="SOURCE", help="an auction file or a case file")
        elif name != "template":
            command.add_argument("file", type=Path, metavar="FILE", help="the auction file")
        if name in ("clear", "sweep", "verify", "status", "audit"):
            command.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
    import_options(commands["import"])
    export_options(commands["export"], commands["template"])
    _solver_options(commands["clear"], commands["sweep"], commands["verify"])
    _operator_options(commands)
    return parser


def _solver_options(*commands: argparse.ArgumentParser) -> None:
    clear, sweep, verify = commands
    sweep.add_argument("--delta", type=_deltas, required=True, metavar="LIST", help="such as 0,0.1,0.5,none")
    for add in (clear.add_argument, sweep.add_argument):
        add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best found and its bounds")
        add("--tolerance", type=float, metavar="T", default=Settings().tolerance, help="default %(default)g")
    verify.add_argument("--head", metavar="HASH", help="an audit hash kept from earlier, which the trail must contain")
    verify.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each dual value; default 60")


def _operator_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    add = commands["details"].add_argument
    add("--operator", metavar="NAME")
    add("--operator-address", metavar="TEXT")
    add("--schedule-rate", type=decimal, metavar="PERCENT", help="a year, for paying in instalments")
    add("--schedule-years", type=int, metavar="N")
    add("--no-schedule", action="store_true", help="remove the payment schedule")
    for name in ("reopen-bidding", "correct"):
        commands[name].add_argument("--reason", required=True, metavar="TEXT", help="kept in the audit trail")
    add = commands["finalise"].add_argument
    add("--run", type=int, metavar="N", help="by default the latest")
    add("--accept-limit", action="store_true", help="accept a run that stopped before it was proven optimal")
    for name in ("next-round", "existing-capacity-first", "copy"):
        commands[name].add_argument("new", type=Path, metavar="NEW_FILE", help="the auction file to make")
        commands[name].add_argument("--replace", action="store_true", help="overwrite NEW_FILE if it exists")
    commands["audit"].add_argument("--entry", type=int, metavar="N", help="show that entry's rows before and after")
    commands["restore"].add_argument("backup", type=Path, nargs="?", metavar="BACKUP", help="a backup or a copy")


def _deltas(text: str) -> list[float | None]:
    try:
        return [None if part.strip().lower() in ("none", "null") else float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a list such as 0,0.1,0.5,none") from None

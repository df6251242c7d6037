"""The commands that keep the ledger: payments, a default, and actual costs."""

import dataclasses
from argparse import Namespace
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from txauction.cli.operate import report_request
from txauction.cli.solve import follow
from txauction.cli.terminal import print_json, print_table, say
from txauction.cli.values import import_options
from txauction.exchange.bank_file import read_bank_file
from txauction.exchange.documents.account import description
from txauction.model.clearing import Settings
from txauction.model.money import ZERO, format_money
from txauction.model.payments import COSTS, HELD, LedgerEntry, Payment, account_name
from txauction.model.problems import AuctionError
from txauction.model.run import Result
from txauction.settlement.books import Books, total
from txauction.workflow import solving
from txauction.workflow.auction import Auction
from txauction.workflow.correspondence import export_accounts
from txauction.workflow.job import Solver
from txauction.workflow.ledger import Effect, Ledger, today
from txauction.workflow.review import plan_changes
from txauction.workflow.rules import checked_reason, refuse

_money = partial(format_money, always_cents=True)
_COURSES = {
    "share": "Keep the awards of the others, and share what is unpaid among load",
    "clear-again": "Clear again without the defaulter",
}


def _plain(record: Any) -> dict[str, Any]:
    fields = dataclasses.asdict(record)
    return {name: value.isoformat() if hasattr(value, "isoformat") else value for name, value in fields.items()}


def run_payments(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        ledger = Ledger(auction)
        books, balances = ledger.books, ledger.balances(options.as_of)
        if options.export:
            export = export_accounts(auction, options.export, as_of=options.as_of, replace=options.replace)
            say(*(f"Note: {warning}" for warning in export.warnings))
            say(f"Wrote {export.statements:,} accounts, their mail and the journal to {export.directory}.")
    if options.json:
        entries = {"entries": list(map(_plain, books.entries))} if options.entries else {}
        accounts, held = list(map(_plain, balances)), list(map(_plain, books.held))
        print_json({"accounts": accounts, "held": held, "bank": books.bank, **entries})
    elif not books.entries:
        print("The ledger has no invoices until the auction is made final.")
    elif options.entries:
        _print_entries(books.entries)
    elif not options.export:
        names = ("invoiced", "paid", "due", "overdue")
        rows = [
            (account_name(each.account), *(_money(getattr(each, name)) for name in names), each.next_due or "")
            for each in balances
        ]
        sums = (_money(sum((getattr(each, name) for each in balances), ZERO)) for name in names)
        print_table([("Account", *map(str.capitalize, names), "Next due"), *rows, ("Total", *sums, "")], "<>>>><")
        _print_held(books)


def _print_held(books: Books) -> None:
    print(f"\nA negative amount is paid by the operator. In the bank: {_money(books.bank)}.")
    if books.held:
        print(f"Held, until assigned or reversed: {_money(-total(books.held))}.")
        _print_entries(books.held)


def _print_entries(entries: Sequence[LedgerEntry]) -> None:
    rows = (
        (e.number, e.date, account_name(e.account), description(e), _money(e.amount), e.reference, e.due or "", e.note)
        for e in entries
    )
    print_table([("Entry", "Date", "Account", "Item", "Amount", "Reference", "Due", "Note"), *rows], "><<<><<<")


def _report_payments(entries: Sequence[LedgerEntry], *, preview: bool = False) -> None:
    _print_entries(entries)
    held = sum(entry.account is HELD for entry in entries)
    outcome = f"{len(entries) - held:,} matched, and {held:,} held."
    print(f"{outcome} Nothing was changed." if preview else f"Recorded: {outcome}")


def run_pay(options: Namespace) -> None:
    if options.amount <= 0:
        raise refuse("the amount must be above 0; for money that the operator paid, add --out")
    payment = Payment(
        date=options.date or today(),
        amount=-options.amount if options.out else options.amount,
        reference=options.reference,
        participant=COSTS if options.costs else options.participant or None,
        bank_id=options.bank_id,
    )
    with Auction.open(options.file) as auction:
        _report_payments(Ledger(auction).record([payment]))


def run_import_payments(options: Namespace) -> None:
    read = read_bank_file(options.table, import_options(options))
    say(*(f"Note: {note}" for note in read.notes))
    with Auction.open(options.file) as auction:
        ledger = Ledger(auction)
        if options.preview:
            _report_payments(ledger.preview_payments(read.payments), preview=True)
        else:
            _report_payments(ledger.record(read.payments, options.table.name))


def run_assign(options: Namespace) -> None:
    account = COSTS if options.costs else options.participant
    with Auction.open(options.file) as auction:
        _print_entries(Ledger(auction).assign(options.entry, account, options.reason))


def run_reverse(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        _print_entries(Ledger(auction).reverse(options.entries, options.reason))


def print_effects(effects: Sequence[Effect]) -> None:
    def signed(change: Decimal) -> str:
        return "+" * (change > 0) + _money(change) if change else ""

    rows = ((account_name(e.account), _money(e.before), _money(e.after), signed(e.change)) for e in effects)
    print_table([("Account", "Due now", "Due afterwards", "Change"), *rows], "<>>>")


def run_actual_cost(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        ledger = Ledger(auction)
        effects = ledger.preview_actual_cost(options.project, options.amount)
        outcome = "Nothing was changed."
        if not options.preview:
            outcome = ledger.record_actual_cost(options.project, options.amount)[-1].note
    print_effects(effects)
    print(outcome)


def run_default(options: Namespace) -> None:
    taking = options.course and not options.preview
    reason = checked_reason(options.reason) if taking else ""
    previews: dict[str, Any] = {}
    with Auction.open(options.file) as auction:
        ledger, name = Ledger(auction), options.participant
        ledger.case_without(name)  # refuses someone who cannot be in default, before either course is worked out
        result = None
        for course in [options.course] if options.course else _COURSES:
            try:
                if course == "share":
                    previews[course] = ledger.preview_shared_default(name), []
                else:
                    result = _cleared_without(auction, options)
                    previews[course] = ledger.preview_revision(result), list(plan_changes(auction.run(), result))
            except AuctionError as error:
                if options.course:
                    raise
                previews[course] = [], [f"This course is not open: {error}"]
        _print_previews(previews, as_json=options.json)
        if not taking:
            say("Nothing was changed. To take a course, give --course and --reason.")
        elif result is None:
            ledger.share_default(name, reason)
            say(f"What {name} left unpaid is shared among load. `txauction payments --export` writes the invoices.")
        elif not report_request(ledger.clear_again_without(name, reason)):
            run = auction.add_run(result)
            say(f"Revision {auction.revision} has begun without {name}. Make run {run.id} final next.")


def _cleared_without(auction: Auction, options: Namespace) -> Result:
    case = Ledger(auction).case_without(options.participant)
    settings: Settings = dataclasses.replace(auction.run().settings, time_limit=options.time_limit)
    solving.check(case, settings)
    with Solver() as solver:
        return follow(solver.clear(case, settings))


def _print_previews(previews: dict[str, Any], *, as_json: bool) -> None:
    if as_json:
        print_json(
            {
                course: {"accounts": list(map(_plain, effects)), "notes": notes}
                for course, (effects, notes) in previews.items()
            }
        )
        return
    for course, (effects, notes) in previews.items():
        print(f"{_COURSES[course]} (--course {course}):", *notes, sep="\n")
        if effects:
            print_effects(effects)
        print()

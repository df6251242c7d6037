"""The ledger as documents: each participant's account, and the operator's journal and lists."""

import datetime
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import accumulate
from operator import attrgetter

from txauction.exchange.documents.content import (
    Column,
    Document,
    Field,
    Letterhead,
    Passage,
    Row,
    Table,
    Unit,
    address_of,
    tabulate,
)
from txauction.exchange.documents.paying import changed_accounts, how_to_pay
from txauction.model.case import Participant
from txauction.model.money import ZERO, format_money
from txauction.model.payments import CASH, COSTS, HELD, KINDS, LedgerEntry, account_name
from txauction.settlement.books import Books, OpenItem, total


def account_document(
    books: Books,
    who: Participant,
    *,
    number: str,
    auction: str,
    letterhead: Letterhead,
    bank_account: str | None,
    account_changed: datetime.date | None,
) -> Document:
    """It names no other participant: not a defaulter, and not the operator's notes on a payment."""
    balance, items = books.balance(who.id, letterhead.date), books.open_items(who.id)
    label = "Due to you" if balance.due < 0 else "Due from you" if balance.due else "Nothing is due"
    if items:
        payment = _payment(items, balance.overdue, letterhead, bank_account)
    elif who.id in books.defaulters:
        payment = ["You are in default. What you left unpaid was written off, so no invoice is open."]
    else:
        payment = ["Your account is settled: nothing is due from you or to you."]
    return Document(
        title="Statement of account",
        number=number,
        auction=auction,
        issuance=letterhead,
        audience="Confidential to the participant",
        addressee=address_of(who),
        headline=(label, abs(balance.due)),
        blocks=[
            *changed_accounts(account_changed, None),
            Passage("Payment", payment),
            *([_open_items(items, letterhead.date)] if items else []),
            _entries(books.by_account.get(who.id, [])),
        ],
    )


def _payment(items: list[OpenItem], overdue: Decimal, letterhead: Letterhead, bank_account: str | None) -> list[str]:
    first = items[0]
    next_due = overdue or total(item for item in items if item.due == first.due)
    amount = format_money(abs(next_due), always_cents=True)
    when = f" by {first.due}" if first.due else ""
    quoting = f", quoting {first.reference}" if first.reference else ""
    if first.amount < 0:
        opening = f"{amount} is overdue to you." if overdue else f"You will be paid {amount}{when}."
    else:
        opening = f"{amount} is overdue. Pay it now{quoting}." if overdue else f"Pay {amount}{when}{quoting}."
    rest = " The rest is listed below." if total(items) != next_due else ""
    return [opening + rest, *how_to_pay(first.amount, letterhead.terms, bank_account)]


def _open_items(items: list[OpenItem], today: datetime.date) -> Table:
    fields: list[Field] = [
        (Column("Invoice"), attrgetter("reference")),
        (Column("Due"), lambda item: _day(item.due)),
        (Column("Status"), lambda item: "Overdue" if item.due and item.due < today else "Not yet due"),
        (Column("Unpaid", Unit.MONEY), attrgetter("amount")),
    ]
    note = "Payments settle the oldest invoices first."
    return tabulate("Still open", fields, items, summed=True, note=note, name="Open", abreast=2)


def _entries(entries: list[LedgerEntry]) -> Table:
    def item(entry: LedgerEntry) -> str:
        if entry.kind in CASH:
            return "Payment from you" if entry.amount < 0 else "Payment to you"
        return f"{KINDS[entry.kind]}: {entry.note}"

    ordered = sorted(entries, key=lambda entry: (entry.date, entry.number))
    balances = list(accumulate(entry.amount for entry in ordered))
    return Table(
        "Invoices and payments",
        (
            *map(Column, ("Date", "Item", "Reference", "Due")),
            Column("Amount", Unit.MONEY),
            Column("Balance", Unit.MONEY),
        ),
        [
            (_day(entry.date), item(entry), entry.reference, _day(entry.due), entry.amount, balance)
            for entry, balance in zip(ordered, balances, strict=True)
        ],
        total=("Total", None, None, None, balances[-1] if balances else ZERO, None),
        note="A positive amount adds to what you owe, and a negative one takes from it. What was reversed, or replaced "
        "by a correction, is left out.",
        name="Entries",
    )


def _day(date: datetime.date | None) -> str | None:
    return date.isoformat() if date else None


def description(entry: LedgerEntry) -> str:
    """For the operator."""
    what = KINDS[entry.kind]
    if entry.kind == "payment":
        what = "Payment in" if (entry.amount < 0) != bool(entry.reverses) else "Payment out"
    elif entry.kind != "statement":
        what = f"Assignment of payment {entry.subject}" if entry.kind == "assignment" else f"{what} of {entry.subject}"
    return f"Reversal of entry {entry.reverses} ({what[0].lower()}{what[1:]})" if entry.reverses else what


def journal_records(books: Books) -> Iterator[Row]:
    """Double entry, for an accounting system: the debits and credits of each posting are equal."""
    yield "posting", "entry", "date", "account", "participant", "debit", "credit", "reference", "due", "item", "note"
    names = {HELD: "Held payments", COSTS: "Construction and additional costs"}
    for entry in books.entries:
        sides = [(names.get(entry.account, "Participants"), entry.account or None, entry.amount)]
        if entry.kind == "payment":
            sides.append(("Bank", None, -entry.amount))
        for account, participant, amount in sides:
            yield (
                *(Decimal(entry.posting), Decimal(entry.number), _day(entry.date), account, participant),
                *(max(ZERO, amount), max(ZERO, -amount), entry.reference, _day(entry.due)),
                *(description(entry), entry.note),
            )


def balance_records(books: Books, today: datetime.date) -> Iterator[Row]:
    yield "account", "invoiced", "paid", "due", "overdue", "next_due"
    for each in (books.balance(account, today) for account in books.accounts):
        yield account_name(each.account), each.invoiced, each.paid, each.due, each.overdue, _day(each.next_due)


def payout_records(books: Books, bank_accounts: Mapping[str, str]) -> Iterator[Row]:
    """What the operator has yet to pay, and where. Quoting the reference lets the bank's file be matched."""
    yield "account", "amount", "due", "reference", "bank_account"
    for account in books.accounts:
        for item in books.open_items(account):
            if item.amount < 0:
                yield account_name(account), -item.amount, _day(item.due), item.reference, bank_accounts.get(account)

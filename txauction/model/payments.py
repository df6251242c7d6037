"""The ledger's entries, the payments that they are made from, and the accounts that participants are paid to."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

# The ledger has an account for each participant, under its id, and these two. No id is empty.
COSTS = ""  # what the operator pays out itself: the projects that have no sponsor, and the additional costs
HELD = None  # payments that are on nobody's account yet

# {an entry's kind: its name for people}. The codes are stored, so they never change.
KINDS: Mapping[str, str] = {
    "statement": "Statement",
    "actual-cost": "Actual cost",
    "default": "Default",
    "payment": "Payment",
    "assignment": "Held payment assigned",
}
CASH = ("payment", "assignment")  # the other kinds are invoices


@dataclass(frozen=True, kw_only=True, slots=True)
class LedgerEntry:
    """One line on one account. It is never changed: a later entry reverses it.

    The entries of a posting sum to 0. A payment is a posting of its own, whose other side is the bank.
    """

    number: int = 0
    posting: int = 0  # the number of the first entry that was made together with it
    date: datetime.date
    kind: str  # a key of KINDS
    account: str | None  # a participant's id, COSTS or HELD
    amount: Decimal  # what it adds to the account's debt: an invoice is positive, and money received is negative
    reference: str = ""  # an invoice's number, or what a payment quoted
    due: datetime.date | None = None
    # What it is about: a statement's number, a project, a defaulter, or the number of the payment that is assigned.
    subject: str = ""
    note: str = ""  # why a payment is held or an entry reversed, or how an invoice was worked out
    bank_id: str = ""  # the bank's own name for a payment
    actual_cost: Decimal | None = None  # of the project, on each entry of that kind
    reverses: int | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Payment:
    """Money that has moved. Without a `participant`, the invoice number in its reference says whose it is."""

    date: datetime.date
    amount: Decimal  # positive if the operator received it, and negative if it paid it out
    reference: str = ""
    participant: str | None = None
    bank_id: str = ""
    note: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class BankAccount:
    """Where a participant is paid, from the time that it is recorded until a later one is."""

    number: int
    participant: str
    details: str
    recorded: datetime.datetime
    after_revision: int  # how many revisions had been made final by then


def account_name(account: str | None) -> str:
    return "(held)" if account is HELD else account or "(operator's costs)"

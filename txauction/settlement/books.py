"""The ledger added up: what stands on each account, what of it is still open, and whether it all balances.

Invoices sum to 0 across the accounts, so the money in the bank is always what is held, plus what is owed to the
accounts, less what they owe.
"""

import dataclasses
import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from txauction.model.money import ZERO, format_money
from txauction.model.payments import CASH, COSTS, HELD, LedgerEntry


@dataclass(frozen=True, slots=True)
class OpenItem:
    """What is unpaid of an invoice. It is negative if the operator is to pay it."""

    reference: str
    due: datetime.date | None
    amount: Decimal


@dataclass(frozen=True, kw_only=True, slots=True)
class Balance:
    """One account on one day. A positive amount is paid by the participant, and a negative one is paid to it."""

    account: str
    invoiced: Decimal
    paid: Decimal
    due: Decimal  # invoiced less paid, whenever it falls due
    overdue: Decimal  # the part of that whose day has passed
    next_due: datetime.date | None  # the day of the oldest invoice that is still open


def total(entries: Iterable[LedgerEntry | OpenItem]) -> Decimal:
    return sum((entry.amount for entry in entries), ZERO)


class Books:
    """Nothing changes it: posting gives new books."""

    def __init__(self, entries: Sequence[LedgerEntry] = ()) -> None:
        self.entries = tuple(entries)

    def posted(self, *postings: Sequence[LedgerEntry]) -> Books:
        entries = list(self.entries)
        for posting in postings:
            first = len(entries) + 1
            entries += (dataclasses.replace(each, number=n, posting=first) for n, each in enumerate(posting, first))
        return Books(entries)

    def reversed(self, entries: Iterable[LedgerEntry], date: datetime.date, reason: str) -> Books:
        """A posting for each posting that these entries belong to."""
        postings = defaultdict(list)
        for each in entries:
            mirror = dataclasses.replace(each, date=date, amount=ZERO - each.amount, note=reason, reverses=each.number)
            postings[each.posting].append(mirror)
        return self.posted(*postings.values())

    @cached_property
    def reversals(self) -> dict[int, LedgerEntry]:
        """By the number of the entry that each reverses."""
        return {entry.reverses: entry for entry in self.entries if entry.reverses}

    @cached_property
    def standing(self) -> list[LedgerEntry]:
        """The entries that neither reverse another nor were reversed."""
        return [entry for entry in self.entries if not entry.reverses and entry.number not in self.reversals]

    @cached_property
    def by_account(self) -> dict[str | None, list[LedgerEntry]]:
        """The standing entries of every account that ever had one."""
        found: dict[str | None, list[LedgerEntry]] = {entry.account: [] for entry in self.entries}
        for entry in self.standing:
            found[entry.account].append(entry)
        return found

    @cached_property
    def accounts(self) -> list[str]:
        """The participants by id, and then the operator's costs."""
        return sorted((each for each in self.by_account if each is not None), key=lambda each: (each == COSTS, each))

    @cached_property
    def held(self) -> list[LedgerEntry]:
        """The payments that wait to be assigned or reversed."""
        entries = self.by_account.get(HELD, ())
        assigned = {entry.subject for entry in entries if entry.kind == "assignment"}
        return [entry for entry in entries if entry.kind == "payment" and str(entry.number) not in assigned]

    @property
    def bank(self) -> Decimal:
        """What has come in, less what has gone out."""
        return ZERO - total(entry for entry in self.entries if entry.kind == "payment")

    @cached_property
    def defaulters(self) -> list[str]:
        return list(dict.fromkeys(entry.subject for entry in self.standing if entry.kind == "default"))

    @cached_property
    def actual_costs(self) -> dict[str, Decimal]:
        return {entry.subject: entry.actual_cost for entry in self.standing if entry.actual_cost is not None}

    def due(self, account: str) -> Decimal:
        return total(self.by_account.get(account, ()))

    def paid(self, account: str) -> Decimal:
        return ZERO - total(entry for entry in self.by_account.get(account, ()) if entry.kind in CASH)

    def open_items(self, account: str) -> list[OpenItem]:
        """Oldest first. Payments, and invoices that run the other way, settle the oldest invoices."""
        rest = self.due(account)
        invoices = [entry for entry in self.by_account.get(account, ()) if entry.kind not in CASH]
        invoices.sort(key=lambda entry: (entry.due or entry.date, entry.number))
        items = []
        for invoice in reversed(invoices):
            if invoice.amount * rest > 0:
                part = min(invoice.amount, rest, key=abs)
                items.append(OpenItem(invoice.reference, invoice.due, part))
                rest -= part
        if rest:  # more was paid than was invoiced, and is to be returned
            items.append(
                OpenItem(invoices[0].reference, invoices[0].due, rest) if invoices else OpenItem("", None, rest)
            )
        return items[::-1]

    def balance(self, account: str, today: datetime.date) -> Balance:
        items, due, paid = self.open_items(account), self.due(account), self.paid(account)
        return Balance(
            account=account,
            invoiced=due + paid,
            paid=paid,
            due=due,
            overdue=total(item for item in items if item.due and item.due < today),
            next_due=items[0].due if items else None,
        )

    def faults(self) -> Iterator[str]:
        """What would keep the books from balancing. txauction writes none of it."""
        sums: dict[int, Decimal] = defaultdict(lambda: ZERO)
        for number, entry in enumerate(self.entries, 1):
            if entry.number != number:
                yield f"ledger entry {number}: is missing"
                return
            if entry.kind != "payment":
                sums[entry.posting] += entry.amount
            if entry.reverses and not (0 < entry.reverses < number and self._mirrors(entry, entry.reverses)):
                yield f"ledger entry {number}: is not the reverse of entry {entry.reverses}"
        for posting, amount in sums.items():
            if amount:
                yield f"ledger entry {posting}: its posting is out of balance by {format_money(amount)}"

    def _mirrors(self, entry: LedgerEntry, number: int) -> bool:
        other = self.entries[number - 1]
        alike = (other.kind, other.account, other.amount) == (entry.kind, entry.account, -entry.amount)
        return alike and not other.reverses

"""Whose account a payment goes on. One that matches nothing, or repeats another, is held: none is dropped."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from txauction.model.money import ZERO
from txauction.model.payments import HELD, LedgerEntry, Payment, account_name
from txauction.model.problems import quoted
from txauction.settlement.books import Books

# A statement's number, once a bank has done what it likes to the case, the spaces and the hyphens.
_NUMBER = re.compile(r"(?=([0-9A-F]{8}R[0-9]{4,12}))")
_SHORTEST = len("9F2C41ABR1004")


def _squeezed(reference: str) -> str:
    return "".join(filter(str.isalnum, reference)).upper()


def payment_entries(books: Books, payments: Iterable[Payment]) -> Iterator[LedgerEntry]:
    """An entry for each, to be posted in this order."""
    matcher = _Matcher(books)
    for number, payment in enumerate(payments, len(books.entries) + 1):
        account, doubt = matcher.account(payment)
        if earlier := matcher.repeated(payment, account):
            account, doubt = HELD, f"It repeats entry {earlier.number}."
        elif earlier := matcher.overpaid_again(payment, account):
            account, doubt = (
                HELD,
                f"It seems to repeat entry {earlier.number}: it is as much again, and more than is due.",
            )
        entry = LedgerEntry(
            number=number,
            date=payment.date,
            kind="payment",
            account=account,
            amount=ZERO - payment.amount,
            reference=payment.reference,
            note=" ".join(filter(None, (doubt, payment.note))),
            bank_id=payment.bank_id,
        )
        matcher.remember(entry)
        yield entry


class _Matcher:
    def __init__(self, books: Books) -> None:
        # Every invoice's number begins with its statement's. Those of an earlier revision still find the account.
        self._accounts = {_squeezed(each.subject): each.account for each in books.entries if each.kind == "statement"}
        self._alike: dict[object, list[LedgerEntry]] = defaultdict(list)
        self._last: dict[object, LedgerEntry] = {}  # by account and amount
        self._due: dict[str | None, Decimal] = defaultdict(Decimal)
        self._known = set(books.accounts)
        for entry in books.standing:
            self.remember(entry)

    def remember(self, entry: LedgerEntry) -> None:
        self._due[entry.account] += entry.amount
        if entry.kind == "payment":
            self._alike[entry.date, -entry.amount].append(entry)
            self._last[entry.account, -entry.amount] = entry

    def account(self, payment: Payment) -> tuple[str | None, str]:
        """The account; or HELD, and why."""
        if (stated := payment.participant) is not None:
            unknown = f"It is for {quoted(stated)}, who has no account."
            return (stated, "") if stated in self._known else (HELD, unknown)
        named = set()
        for digits in _NUMBER.findall(_squeezed(payment.reference)):
            starts = (digits[:length] for length in range(len(digits), _SHORTEST - 1, -1))
            if number := next((start for start in starts if start in self._accounts), None):
                named.add(self._accounts[number])
        if len(named) == 1:
            return named.pop(), ""
        if named:
            return HELD, f"It quotes invoices of {' and '.join(sorted(quoted(account_name(each)) for each in named))}."
        return HELD, "Its reference matches no invoice." if payment.reference else "It has no reference."

    def repeated(self, payment: Payment, account: str | None) -> LedgerEntry | None:
        """A payment of the same day and amount, from the same payer, that the bank's ids do not tell apart."""
        for other in self._alike.get((payment.date, payment.amount), ()):
            if payment.bank_id and other.bank_id:
                if payment.bank_id == other.bank_id:
                    return other
            elif HELD in (account, other.account):
                same_reference = _squeezed(payment.reference) == _squeezed(other.reference)
                if same_reference and (payment.reference or account == other.account):
                    return other
            elif account == other.account:
                return other
        return None

    def overpaid_again(self, payment: Payment, account: str | None) -> LedgerEntry | None:
        """A payment that was typed in one day and is in the bank's file for another."""
        other = self._last.get((account, payment.amount))
        if account is HELD or other is None or (payment.bank_id and other.bank_id not in ("", payment.bank_id)):
            return None
        return other if (self._due[account] - payment.amount) * payment.amount < 0 else None

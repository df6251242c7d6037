"""Each participant's statement as data. A statement holds nothing of anyone else's bids."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.case import Case, Participant
from txauction.model.issuance import Issuance
from txauction.model.money import ZERO
from txauction.model.payments import LedgerEntry
from txauction.model.settlement import Account, SettledRight, Settlement, Share
from txauction.settlement.books import Books
from txauction.settlement.schedule import Instalment, instalments


@dataclass(frozen=True, slots=True)
class StatementLine:
    right: SettledRight
    share: Share | None = None  # where others pay for the right too

    @property
    def charge(self) -> Decimal:
        return (self.share or self.right).charge

    @property
    def amount(self) -> Decimal:
        return self.charge - self.right.opportunity_payment


@dataclass(frozen=True, slots=True)
class Change:
    """A right that two revisions settle differently. None means that a revision has no such line."""

    right: str
    before: StatementLine | None
    after: StatementLine | None

    @property
    def difference(self) -> Decimal:
        return (self.after.amount if self.after else ZERO) - (self.before.amount if self.before else ZERO)


@dataclass(frozen=True, kw_only=True, slots=True)
class Statement:
    serial: str  # unique within one export
    number: str
    auction: str
    issuance: Issuance
    participant: Participant
    lines: tuple[StatementLine, ...]
    account: Account
    # The whole uplift, and how it is shared, so that the participant can check its part.
    total_uplift: Decimal
    uplift_basis: str
    uplift_total_weight: Decimal
    previous: Account | None  # in the superseded revision
    changes: tuple[Change, ...]
    books: Books | None = None  # its own entries, once this revision is invoiced; None if it never was

    @property
    def invoices(self) -> list[LedgerEntry]:
        """For this statement: one, or one for each instalment."""
        return [entry for entry in self.books.entries if entry.kind == "statement"] if self.books else []

    @property
    def in_instalments(self) -> bool:
        return bool(self.invoices and self.issuance.terms.schedule and self.account.total)

    @property
    def due_date(self) -> datetime.date | None:
        return self.invoices[0].due if self.invoices else self.issuance.terms.due_date

    @property
    def amount_due(self) -> Decimal:
        """The net amount; or for a correction, all that is now invoiced less what has been paid.

        A correction made before there was a ledger takes the earlier statement as paid.
        """
        if self.previous and self.books:
            return self.books.due(self.participant.id)
        return self.account.total - (self.previous.total if self.previous else ZERO)

    @property
    def instalments(self) -> tuple[Instalment, ...]:
        schedule = self.issuance.terms.schedule
        return instalments(self.account.total, schedule) if schedule and self.account.total else ()


def statements(case: Case, settlement: Settlement, issuance: Issuance) -> list[Statement]:
    """One for each participant, by id, and for anyone whom only the superseded revision knew."""
    earlier = issuance.supersedes.settlement if issuance.supersedes else None
    participants = {participant.id: participant for participant in case.participants}
    accounts = {account.participant: account for account in settlement.accounts}
    old_accounts = {account.participant: account for account in earlier.accounts} if earlier else {}
    lines, old_lines = _lines(settlement), _lines(earlier) if earlier else {}
    books = None if issuance.ledger is None else Books(issuance.ledger)
    return [
        Statement(
            serial=number.rpartition("-")[2],
            number=number,
            auction=case.name,
            issuance=issuance,
            participant=participants.get(key) or Participant(id=key),
            lines=tuple(lines.get(key, ())),
            account=accounts.get(key) or _empty_account(key),
            total_uplift=settlement.uplift,
            uplift_basis=settlement.uplift_basis,
            uplift_total_weight=settlement.uplift_total_weight,
            previous=(old_accounts.get(key) or _empty_account(key)) if earlier else None,
            changes=tuple(_changes(old_lines.get(key, ()), lines.get(key, ()))) if earlier else (),
            books=books and Books(books.by_account.get(key, ())),
        )
        for key, number in statement_numbers(settlement, issuance).items()
    ]


def statement_numbers(settlement: Settlement, issuance: Issuance) -> dict[str, str]:
    earlier = issuance.supersedes.settlement.accounts if issuance.supersedes else ()
    ids = sorted({account.participant for account in (*settlement.accounts, *earlier)})
    digits = max(3, len(str(len(ids))))
    return {key: f"{document_number(issuance)}-{place:0{digits}}" for place, key in enumerate(ids, 1)}


def document_number(issuance: Issuance) -> str:
    """For example 9F2C41AB-R1. A preliminary document never has a final one's number."""
    stage = f"R{issuance.revision}" if issuance.final else f"R{issuance.revision}P{issuance.run}"
    return f"{issuance.fingerprint[:8].upper()}-{stage}"


def _lines(settlement: Settlement) -> Mapping[str, Sequence[StatementLine]]:
    shares = defaultdict(list)
    for share in settlement.shares:
        shares[share.right].append(share)
    lines = defaultdict(list)
    for right in settlement.rights:
        if right.participant is not None:
            lines[right.participant].append(StatementLine(right))
        for share in shares.get(right.id, ()):
            lines[share.participant].append(StatementLine(right, share))
    return lines


def _changes(before: Sequence[StatementLine], after: Sequence[StatementLine]) -> Iterator[Change]:
    old, new = ({line.right.id: line for line in lines} for lines in (before, after))
    for right in new | old:
        if old.get(right) != new.get(right):
            yield Change(right, old.get(right), new.get(right))


def _empty_account(participant: str) -> Account:
    return Account(
        participant=participant,
        charges=ZERO,
        discounts=ZERO,
        opportunity_payments=ZERO,
        uplift_weight=Decimal(0),
        uplift=ZERO,
        total=ZERO,
    )

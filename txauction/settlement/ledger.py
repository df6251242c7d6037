"""The accounts with sales apart from charges, signed so that each adds across to its net amount."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.money import ZERO
from txauction.model.settlement import SettledRight, Settlement


@dataclass(frozen=True, slots=True)
class LedgerLine:
    """A positive amount is paid by the participant, and a negative one is paid to it."""

    participant: str  # empty for what no participant pays
    charges: Decimal = ZERO
    sales: Decimal = ZERO
    opportunity_payments: Decimal = ZERO
    uplift: Decimal = ZERO
    sponsor_payment: Decimal = ZERO
    total: Decimal = ZERO


def ledger(settlement: Settlement) -> list[LedgerLine]:
    sold: dict[str | None, Decimal] = defaultdict(lambda: ZERO)
    for right in settlement.rights:
        if right.kind == "offer":
            sold[right.participant] += right.charge
    lines = [
        LedgerLine(
            participant=account.participant,
            charges=account.charges - sold[account.participant],
            sales=sold[account.participant],
            opportunity_payments=-account.opportunity_payments,
            uplift=account.uplift,
            sponsor_payment=-account.sponsor_payment,
            total=account.total,
        )
        for account in settlement.accounts
    ]
    if not settlement.fully_allocated:
        charges, uplift = settlement.unallocated_charges, settlement.unallocated_uplift
        lines.append(LedgerLine("", charges=charges, uplift=uplift, total=settlement.unallocated))
    return lines


def sales(rights: Iterable[SettledRight]) -> Decimal:
    """What sellers are paid, with their make-whole."""
    return sum((-right.charge for right in rights if right.kind == "offer"), ZERO)


def discounts(rights: Iterable[SettledRight]) -> Decimal:
    """The make-whole of buyers alone."""
    return sum((right.discount for right in rights if right.kind != "offer"), ZERO)

"""Who pays what. Money is in dollars, to the cent, and a positive amount is paid by the participant."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.model import columnwise
from txauction.model.money import ZERO

# {outcome code: its name for people}. The codes are published, so they never change.
OUTCOMES: Mapping[str, str] = {
    "required": "Required",  # a requirement: awarded whatever the price
    "awarded": "Awarded",  # in full, at the price
    "partly-awarded": "Partly awarded",  # at the price
    "made-whole": "Made whole",  # awarded, in full or in part, though the price is above the bid
    "not-awarded": "Not awarded",  # the bid is not above the price
    "passed-over": "Passed over",  # not awarded, though the bid is above the price
    "excluded": "Excluded",  # never entered the auction
}
# An offer has the same codes, as the bid that mirrors it would.
OFFER_OUTCOMES: Mapping[str, str] = {
    **OUTCOMES,
    "awarded": "Sold",
    "partly-awarded": "Partly sold",
    "not-awarded": "Not sold",
}


@dataclass(frozen=True, kw_only=True, slots=True)
class SettledRight:
    """One requirement, bid or offer.

    For an offer, `participant` is the seller, `awarded_mw` what it sold and `bid_price` the least that it would take.
    Its charge is negative when it is paid, and its discount is what it is paid above the price.
    """

    id: str
    kind: str  # "bid", "offer", "reliability" or "policy"
    participant: str | None  # None for a requirement paid by shares or by load share
    source: str
    sink: str
    requested_mw: Decimal
    awarded_mw: Decimal
    bid_price: Decimal | None  # None for a requirement
    price: Decimal
    discount: Decimal  # the make-whole discount, already taken off the charge
    charge: Decimal
    opportunity_payment: Decimal  # received, never negative
    outcome: str  # a key of OUTCOMES
    reason: str | None = None  # why an excluded bid was left out
    type: str = "obligation"  # or "option"
    periods: tuple[str, ...] = ()  # empty means all
    premium: Decimal | None = None  # the part of an option's price that is beyond the obligation's
    sells: str | None = None  # the existing right that an offer sells
    # Why MW that the price would fill were not: its "minimum" did not fit, or its participant is over its "credit".
    held_back: str | None = None

    @property
    def outcome_name(self) -> str:
        return (OFFER_OUTCOMES if self.kind == "offer" else OUTCOMES)[self.outcome]


@dataclass(frozen=True, kw_only=True, slots=True)
class Share:
    """One payer's part of a requirement that several pay for: `weight / total_weight` of its charge."""

    right: str
    participant: str
    weight: Decimal
    total_weight: Decimal
    charge: Decimal


@dataclass(frozen=True, kw_only=True, slots=True)
class Account:
    """One participant's totals: `total = charges − opportunity_payments + uplift − sponsor_payment`."""

    participant: str
    charges: Decimal  # for its bids, its requirements and its shares of requirements
    discounts: Decimal  # already taken off the charges
    opportunity_payments: Decimal
    uplift_weight: Decimal  # its load share, or its positive charges where a surplus goes to payers
    uplift: Decimal  # negative is a share of the surplus
    total: Decimal
    sponsor_payment: Decimal = ZERO  # received for the projects that it builds


@dataclass(frozen=True, kw_only=True, slots=True)
class Settlement:
    """The accounts' totals and `unallocated` sum to `operator_costs`, to the cent."""

    rights: tuple[SettledRight, ...]  # requirements, bids and then offers, in the case's order
    shares: tuple[Share, ...]
    accounts: tuple[Account, ...]  # every participant, in the case's order
    construction_cost: Decimal
    additional_costs: Decimal
    charges: Decimal
    discounts: Decimal
    opportunity_payments: Decimal
    uplift_basis: str  # "load" or "payers"
    uplift_total_weight: Decimal
    # What falls on load when no participant has a load share.
    unallocated_charges: Decimal
    unallocated_uplift: Decimal
    fully_allocated: bool  # if not, the auction cannot be made final

    def __reduce__(self) -> tuple[Any, ...]:
        return columnwise.reduced(self)

    @property
    def total_cost(self) -> Decimal:
        return self.construction_cost + self.additional_costs

    @property
    def sponsor_payments(self) -> Decimal:
        return sum((account.sponsor_payment for account in self.accounts), ZERO)

    @property
    def operator_costs(self) -> Decimal:
        """What the operator pays out itself: the projects that have no sponsor, and the additional costs."""
        return self.total_cost - self.sponsor_payments

    @property
    def remuneration(self) -> Decimal:
        return self.charges - self.opportunity_payments

    @property
    def shortfall(self) -> Decimal:
        """What the duality gap bounds."""
        return self.construction_cost - self.remuneration

    @property
    def uplift(self) -> Decimal:
        """Negative is a surplus."""
        return self.shortfall + self.additional_costs

    @property
    def unallocated(self) -> Decimal:
        return self.unallocated_charges + self.unallocated_uplift

    @property
    def coverage(self) -> float | None:
        """The part of the construction cost that prices recover; None if nothing is built."""
        return float(self.remuneration / self.construction_cost) if self.construction_cost else None

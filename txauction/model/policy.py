"""The rules under which an auction is cleared, priced and settled."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.model import limits
from txauction.model.fields import Kind, column

Plan = Mapping[str, int]  # project id -> steps built; built projects only

SHARE: dict[str, Any] = {"minimum": 0, "maximum": 1, "positive": True}
_DELTA: dict[str, Any] = {"minimum": 0, "maximum": limits.MAX_DELTA}


@dataclass(frozen=True, kw_only=True, slots=True)
class Policy:
    security: str = column(
        "Security",
        Kind.CHOICE,
        "Whether rights must also fit after the loss of any one circuit.",
        choices=("base", "n-1"),
        default="base",
    )
    delta: float | None = column(
        "δ",
        Kind.NUMBER,
        "How far beyond the awards new capacity counts as saleable in pricing. Empty means no cut.",
        default=None,
        **_DELTA,
    )
    bus_delta: Mapping[str, float | None] = column(
        "δ by bus",
        Kind.MAP,
        "Overrides δ at a bus. An empty value means no cut there.",
        refers_to=("buses",),
        null_values=True,
        default={},
        **_DELTA,
    )
    cut: str = column(
        "Cut",
        Kind.CHOICE,
        "Two-sided limits both injection and withdrawal at every bus, and is tighter.",
        choices=("one-sided", "two-sided"),
        default="one-sided",
    )
    pay_opportunity_cost: bool = column(
        "Pay opportunity costs",
        Kind.FLAG,
        "Compensate bids above the price for the MW that they were not awarded.",
        default=False,
    )
    reserve_price: Decimal | None = column(
        "Reserve price", Kind.MONEY, "Bids priced below this are left out.", unit="$/MW", default=None
    )
    surplus_to: str = column(
        "Return a surplus to",
        Kind.CHOICE,
        "Load, by load share, or payers, in proportion to their charges.",
        choices=("load", "payers"),
        default="load",
    )
    fixed_plan: Plan | None = column(
        "Imposed plan",
        Kind.MAP,
        "Build exactly these steps instead of choosing a plan.",
        refers_to=("projects",),
        minimum=0,
        whole=True,
        default=None,
    )
    capacity_share: float = column(
        "Capacity share", Kind.NUMBER, "The part of every limit that is on offer: 0.9 is 90%.", default=1.0, **SHARE
    )
    oversold: str = column(
        "Oversold limits",
        Kind.CHOICE,
        "When the existing rights break a limit: refuse to clear, or raise the limit to their flow.",
        choices=("refuse", "raise-limits"),
        default="refuse",
    )
    islanding: str = column(
        "Outages that split the network",
        Kind.CHOICE,
        "Balance: each island must still balance. Skip: such outages of existing lines are not studied.",
        choices=("balance", "skip"),
        default="balance",
    )
    markup: str = column(
        "Markup",
        Kind.CHOICE,
        "How much is added to marginal prices to pay for projects: all of the markup, or only what covers their cost.",
        choices=("full", "to-cost"),
        default="full",
    )
    credit: str = column(
        "Credit limits",
        Kind.CHOICE,
        "When a participant's bids add up to more than its credit limit: block clearing, or limit what it is awarded.",
        choices=("block", "limit-awards"),
        default="block",
    )
    credit_adder: Decimal = column(
        "Credit adder",
        Kind.MONEY,
        "Added to the exposure of each MW bid for an obligation, since its holder may have to pay.",
        unit="$/MW",
        minimum=0,
        default=Decimal(0),
    )

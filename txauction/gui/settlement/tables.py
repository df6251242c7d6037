"""The settlement by right and by participant."""

from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter

from txauction.gui.tables.columns import Column, money_column, mw_column, price_column
from txauction.model.money import ZERO, format_money
from txauction.model.run import Run
from txauction.model.settlement import OUTCOMES, SettledRight

_TONES = {"made-whole": "warning", "passed-over": "warning", "not-awarded": "muted", "excluded": "muted"}


def _tone(right: SettledRight) -> str:
    return _TONES.get(right.outcome, "")


BY_RIGHT = (
    Column("Right", attrgetter("id")),
    Column("Payer", attrgetter("participant"), blank="shared"),
    Column("Path", lambda right: f"{right.source} → {right.sink}"),
    Column("Outcome", lambda right: OUTCOMES[right.outcome], tone=_tone),
    mw_column("Size", attrgetter("requested_mw"), help="What was bid for, or required."),
    mw_column("Award", attrgetter("awarded_mw")),
    price_column("Bid", attrgetter("bid_price")),
    price_column("Price", attrgetter("price"), help="The clearing price of the path."),
    money_column("Charge", attrgetter("charge"), help="The award at the price, or at the bid if that is lower."),
    money_column("Make-whole", attrgetter("discount"), help="The discount already taken off the charge."),
    money_column(
        "Opportunity",
        attrgetter("opportunity_payment"),
        help="Paid to a bid above the price, for the MW that it was not awarded.",
    ),
)


@dataclass(frozen=True, slots=True)
class Payer:
    """A participant's account, or with an empty id what no participant pays."""

    id: str
    name: str | None
    charges: Decimal
    discounts: Decimal
    opportunity_payments: Decimal
    uplift: Decimal
    total: Decimal

    def explanation(self) -> str:
        def moves(amount: Decimal) -> str:
            return f"{'receives' if amount < 0 else 'pays'} {format_money(abs(amount))}"

        items = (
            (self.charges, "for its rights"),
            (-self.opportunity_payments, "in opportunity payments"),
            (self.uplift, f"as its share of the {'uplift' if self.uplift > 0 else 'surplus'}"),
        )
        parts = [f"{moves(amount)} {what}" for amount, what in items if amount]
        net = f" In all, it {moves(self.total)}." if len(parts) > 1 else ""
        return f"{self.name or self.id} {', and '.join(parts) or 'neither pays nor receives anything'}.{net}"


def payers(run: Run) -> list[Payer]:
    names, settlement = {participant.id: participant.name for participant in run.case.participants}, run.settlement
    rows = [
        Payer(a.participant, names[a.participant], a.charges, a.discounts, a.opportunity_payments, a.uplift, a.total)
        for a in settlement.accounts
    ]
    if not settlement.fully_allocated:
        charges, uplift = settlement.unallocated_charges, settlement.unallocated_uplift
        rows.append(Payer("", None, charges, ZERO, ZERO, uplift, settlement.unallocated))
    return rows


BY_PARTICIPANT = (
    Column("Participant", lambda payer: payer.id or None, blank="unallocated"),
    Column("Name", attrgetter("name")),
    money_column("Charges", attrgetter("charges"), help="For its bids, its requirements and its shares of others."),
    money_column("Make-whole", attrgetter("discounts"), help="The discounts already taken off the charges."),
    money_column("Opportunity", attrgetter("opportunity_payments"), help="Payments that it receives."),
    money_column("Uplift", attrgetter("uplift"), help="Its share. A negative amount is a share of the surplus."),
    money_column("Net amount", attrgetter("total"), help="Positive if it pays, negative if it receives."),
)

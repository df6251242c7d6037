"""The settlement by right and by participant."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any

from txauction.gui.tables.columns import Column, display_per_mwh, money_column, mw_column, price_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.tables.totalled import TotalledTable
from txauction.model.money import ZERO, format_money
from txauction.model.periods import Periods
from txauction.model.run import Run
from txauction.model.settlement import SettledRight
from txauction.settlement.ledger import LedgerLine, ledger
from txauction.settlement.wording import FIGURES, outcome_words

_TONES = {"made-whole": "warning", "passed-over": "warning", "not-awarded": "muted", "excluded": "muted"}
_AMOUNTS = ("charges", "sales", "opportunity_payments", "uplift", "sponsor_payment", "total", "later", "paid", "due")
_SIGN = "A positive amount is paid by the participant, and a negative one is paid to it."
_OPPORTUNITY = f"{FIGURES['Opportunity payments']} {_SIGN}"
_LATER = money_column(
    "Other invoices", attrgetter("later"), help="Shares of defaults and actual costs, and interest on instalments."
)
_RECKONING = (
    money_column("Paid", attrgetter("paid"), help="What the ledger has as paid by it; if negative, to it."),
    money_column(
        "Now due", attrgetter("due"), help="All that is invoiced with this revision, less what has been paid."
    ),
)

Reckoning = Mapping[str, tuple[Decimal, Decimal]]  # {participant: (paid, now due)}


class RightsTable(ResultTable):
    """Its columns and filters for types, periods and offers appear only in an auction that has them."""

    def __init__(self) -> None:
        super().__init__("Settlement by right", ())
        self.kinds = self.add_choice("Bought and sold", lambda right, sold: (right.kind == "offer") == sold)
        self.types = self.add_choice("All types", lambda right, kind: right.type == kind)
        self.periods = self.add_choice("All periods", lambda right, one: not right.periods or one in right.periods)

    def show_run(self, run: Run, *, per_mwh: bool) -> None:
        case, rights, periods = run.case, run.settlement.rights, Periods(run.case)
        options = any(right.type == "option" for right in rights)
        self.set_columns(_by_right(run, periods, options=options, per_mwh=per_mwh and bool(periods.hours())))
        self.kinds.offer({"Bought": False, "Sold": True} if case.offers else {})
        self.types.offer({"Obligations": "obligation", "Options": "option"} if options else {})
        self.periods.offer(periods.ids)
        self.set_rows(rights)


def _by_right(run: Run, periods: Periods, *, options: bool, per_mwh: bool) -> list[Column]:
    def price(label: str, value: Callable[[SettledRight], Decimal | None], help: str, minor: bool = False) -> Column:
        def hourly(right: SettledRight) -> Decimal | None:
            return None if (figure := value(right)) is None else periods.per_mwh(figure, right.periods)

        if per_mwh:
            return Column(label, hourly, "$/MWh", display_per_mwh, help, minor=minor)
        return price_column(label, value, help=help, minor=minor)

    def marginal(right: SettledRight) -> Decimal | None:
        return run.clearing.marginal_prices.get(right.id)

    settlement, offers = run.settlement, bool(run.case.offers)
    crowded = options or bool(periods.ids)  # columns of zeros then give up their room
    columns = [
        Column("Right", attrgetter("id")),
        Column("Participant", attrgetter("participant"), blank="shared"),
        Column("Path", lambda right: f"{right.source} → {right.sink}", whole=True),
        options and Column("Type", lambda right: right.type.capitalize()),
        bool(periods.ids) and Column("Periods", lambda right: "; ".join(right.periods) or None, blank="all"),
        Column("Outcome", partial(outcome_words, brief=True), tone=lambda right: _TONES.get(right.outcome, "")),
        mw_column("Requested", attrgetter("requested_mw"), help="What was bid for, offered or required.", minor=True),
        mw_column("Award", attrgetter("awarded_mw"), help="For an offer, what was sold." * offers),
        price("Bid", attrgetter("bid_price"), "For an offer, the least that the seller would take." * offers),
        bool(run.case.projects) and price("Marginal price", marginal, FIGURES["Marginal price"], minor=True),
        price("Price", attrgetter("price"), "The clearing price of the path."),
        money_column(
            "Charge",
            attrgetter("charge"),
            help="The award at the price, or at the bid if that is lower. If negative, it is paid to the participant.",
        ),
        (not crowded or bool(settlement.discounts))
        and money_column("Make-whole", attrgetter("discount"), help=f"{FIGURES['Make-whole']} The charge includes it."),
        (not crowded or bool(settlement.opportunity_payments))
        and money_column("Opportunity", lambda right: -right.opportunity_payment, help=_OPPORTUNITY),
    ]
    return [column for column in columns if isinstance(column, Column)]


@dataclass(frozen=True, slots=True)
class Payer(LedgerLine):
    name: str | None = None
    later: Decimal = ZERO  # what is invoiced beside the net amount
    paid: Decimal = ZERO
    due: Decimal = ZERO  # after what was paid, and with any shares of defaults and actual costs

    def explanation(self) -> str:
        def moves(amount: Decimal) -> str:
            return f"{'receives' if amount < 0 else 'pays'} {format_money(abs(amount))}"

        items = (
            (self.charges, "for its rights"),
            (self.sales, "for those that it sold"),
            (self.opportunity_payments, "in opportunity payments"),
            (self.uplift, f"as its share of the {'uplift' if self.uplift > 0 else 'surplus'}"),
            (self.sponsor_payment, "for what it builds"),
        )
        parts = [f"{moves(amount)} {what}" for amount, what in items if amount]
        net = f" In all, it {moves(self.total)}." if len(parts) > 1 else ""
        return f"{self.name or self.participant} {', and '.join(parts) or 'neither pays nor receives anything'}.{net}"


class ParticipantsTable(TotalledTable):
    """Each row adds across to its net amount."""

    def __init__(self) -> None:
        super().__init__("Settlement by participant")

    def show_run(self, run: Run, reckoning: Reckoning | None = None) -> None:
        names = {participant.id: participant.name for participant in run.case.participants}
        lines = {line.participant: line for line in ledger(run.settlement)}
        lines |= {
            name: LedgerLine(name) for name, figures in (reckoning or {}).items() if name not in lines and any(figures)
        }

        def payer(line: LedgerLine) -> Payer:
            paid, due = (reckoning or {}).get(line.participant, (ZERO, ZERO))
            later = paid + due - line.total if reckoning else ZERO
            return Payer(**asdict(line), name=names.get(line.participant), later=later, paid=paid, due=due)

        payers = [payer(line) for line in lines.values()]
        columns = [*_by_participant(run, crowded=bool(reckoning))]
        if any(each.later for each in payers):
            columns.append(_LATER)
        if reckoning:
            columns += _RECKONING
        self.set_columns(columns)
        self.set_rows(payers)

    def totals(self, shown: list[Any], caption: str) -> list[Any]:
        sums: dict[str, Any] = {name: sum(map(attrgetter(name), shown), ZERO) for name in _AMOUNTS}
        return [Payer(caption, **sums)]


def _by_participant(run: Run, *, crowded: bool) -> Sequence[Column]:
    shared = "Surplus" if run.settlement.uplift < 0 else "Uplift"
    names = {"Charges": "charges", "Sales": "sales", "Opportunity payments": "opportunity_payments"}
    if not run.case.offers:
        del names["Sales"]
    if crowded and not run.settlement.opportunity_payments:
        del names["Opportunity payments"]
    names[shared] = "uplift"
    if run.settlement.sponsor_payments:
        names["Sponsor payments"] = "sponsor_payment"
    names["Net amount"] = "total"
    return [
        Column("Participant", lambda payer: payer.participant or None, blank="unallocated"),
        Column("Name", attrgetter("name"), minor=crowded),
        *(
            money_column(label, attrgetter(name), help=f"{FIGURES[label]} {_SIGN}", minor=crowded and name != "total")
            for label, name in names.items()
        ),
    ]

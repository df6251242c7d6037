"""The columns of a table of rights. Those of periods and options appear only where there are some."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from operator import attrgetter, neg

from txauction.exchange.documents.content import Column, Field, Unit
from txauction.model.case import Case
from txauction.model.clearing import Clearing
from txauction.model.money import published_price
from txauction.model.periods import Periods
from txauction.model.settlement import OUTCOMES, SettledRight
from txauction.settlement.wording import outcome_words

PATH: tuple[Field, ...] = ((Column("Source"), attrgetter("source")), (Column("Sink"), attrgetter("sink")))


def _plain_outcome(words: str | None) -> str | None:
    return OUTCOMES["made-whole"] if words and words.endswith("made whole") else words


OUTCOME = Column("Outcome", in_csv=_plain_outcome)


def hourly(periods: Periods, price: Decimal | None, named: tuple[str, ...]) -> Decimal | None:
    """The price per MWh, to four decimals. It is for reading: a charge follows from the price per MW."""
    exact = None if price is None else periods.per_mwh(price, named)
    return None if exact is None else published_price(exact)


def obligation_price(right: SettledRight) -> Decimal | None:
    """For an option: what the obligation on the same path costs."""
    return None if right.premium is None else right.price - published_price(right.premium)


def premium(right: SettledRight) -> Decimal | None:
    return None if right.premium is None else published_price(right.premium)


def marginal_prices(case: Case, clearing: Clearing) -> Mapping[str, Decimal]:
    """Those worth showing: with no projects there is no markup, and an older run's were never published."""
    return clearing.marginal_prices if case.projects and clearing.markup is not None else {}


class RightFields:
    def __init__(
        self, periods: Periods, rights: Sequence[SettledRight], marginal: Mapping[str, Decimal] | None = None
    ) -> None:
        self._marginal = marginal
        self._periods = periods
        self._rights = rights
        self._options = any(right.type == "option" for right in rights)
        self._hours = any(periods.hours((period,)) for period in periods.ids)

    def product(self) -> list[Field]:
        """What kind of right it is."""
        fields: list[Field] = []
        if self._options:
            fields.append((Column("Type", appended=True), lambda right: right.type.capitalize()))
        if self._periods.ids:
            fields.append((Column("Periods", appended=True), lambda right: "; ".join(right.periods) or "All"))
        if self._hours:
            hours = Column("Hours", Unit.NUMBER, printed=False, appended=True)
            fields.append((hours, lambda right: self._periods.hours(right.periods)))
        return fields

    def prices(self, own: str = "Bid price", *, secret: bool = False) -> list[Field]:
        """`own` is the title of the participant's price, which is left blank if it is `secret`."""

        def asked(right: SettledRight) -> Decimal | None:
            return None if secret else right.bid_price

        fields: list[Field] = [
            (Column(own, Unit.PRICE, printed=not secret), asked),
            (Column("Clearing price", Unit.PRICE), attrgetter("price")),
        ]
        if self._options:
            fields += [
                (Column("Obligation's price", Unit.PRICE, printed=False, appended=True), obligation_price),
                (Column("Of which premium", Unit.PRICE, appended=True), premium),
            ]
        if self._hours:
            periods = self._periods
            fields += [
                (
                    Column(own, Unit.HOURLY, printed=False, appended=True),
                    lambda r: hourly(periods, asked(r), r.periods),
                ),
                (Column("Clearing price", Unit.HOURLY, appended=True), lambda r: hourly(periods, r.price, r.periods)),
            ]
        if marginal := self._marginal:
            column = Column("Marginal price", Unit.PRICE, printed=not (self._options or self._hours), appended=True)
            fields.append((column, lambda right: marginal.get(right.id)))
        return fields

    def bought(self) -> list[Field]:
        """Everything that follows a right's id."""
        return [
            *PATH,
            *self.product(),
            (OUTCOME, lambda r: r.kind.capitalize() if r.outcome == "required" else outcome_words(r)),
            (Column("Requested", Unit.MW), attrgetter("requested_mw")),
            (Column("Awarded", Unit.MW), attrgetter("awarded_mw")),
            *self.prices(),
            self._make_whole("Make-whole discount"),
            (Column("Charge", Unit.MONEY), attrgetter("charge")),
            self._opportunity_payment(),
        ]

    def sold(self) -> list[Field]:
        """Everything that follows an offer's id."""
        return [
            (Column("Right held"), attrgetter("sells")),
            *PATH,
            *self.product(),
            (OUTCOME, outcome_words),
            (Column("Offered", Unit.MW), attrgetter("requested_mw")),
            (Column("Sold", Unit.MW), attrgetter("awarded_mw")),
            *self.prices("Offer price"),
            self._make_whole("Make-whole"),
            (Column("Sale", Unit.MONEY, csv_title="Paid to seller", in_csv=neg), attrgetter("charge")),
            self._opportunity_payment(),
        ]

    def _make_whole(self, title: str) -> Field:
        return Column(title, Unit.MONEY, printed=self._worth_printing("discount")), attrgetter("discount")

    def _opportunity_payment(self) -> Field:
        """Negative, like all that is paid to a participant."""
        printed = self._worth_printing("opportunity_payment")
        return Column("Opportunity payment", Unit.MONEY, printed, in_csv=neg), lambda right: -right.opportunity_payment

    def _worth_printing(self, name: str) -> bool:
        """A column of zeros gives its room on the page to periods and options."""
        crowded = self._options or bool(self._periods.ids)
        return not crowded or any(map(attrgetter(name), self._rights))

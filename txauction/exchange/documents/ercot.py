"""Awards, point prices and binding limits in the columns of ERCOT's auction results, with no column besides."""

import calendar
import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from txauction.exchange.documents.content import Row, term
from txauction.exchange.documents.limits import shadow_price
from txauction.exchange.documents.prices import point_prices
from txauction.exchange.networks.devices import Devices
from txauction.grid.periods import listed_contingencies
from txauction.model.case import Case, Period
from txauction.model.clearing import Clearing
from txauction.model.issuance import Issuance
from txauction.model.money import exact, published_mw, quotient
from txauction.model.periods import TIMES_OF_USE, Periods, hours_between
from txauction.model.problems import BadInput, Problem, quoted
from txauction.model.settlement import SettledRight

AWARD_COLUMNS = (
    *("CRR_ID", "OriginalCRR_ID", "AccountHolder", "HedgeType", "BidType", "CRRType", "Source", "Sink"),
    *("StartDate", "EndDate", "TimeOfUse", "Bid24Hour", "MW", "ShadowPricePerMWH"),
)
PRICE_COLUMNS = ("SourceSink", "CalendarPeriod", "TimeOfUse", "ShadowPricePerMWH")
LIMIT_COLUMNS = (
    *("DeviceName", "DeviceType", "Direction", "Flow", "Limit", "Description", "Contingency"),
    *("CalendarPeriod", "TimeOfUse", "ShadowPrice"),
)
_ALL_HOURS = "24-Hours"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")  # in any locale


@dataclass(frozen=True)
class _Block:
    """A period as these files name it."""

    days: tuple[datetime.date, datetime.date] | None
    name: str
    time_of_use: str
    hours: Decimal

    @cached_property
    def dates(self) -> tuple[str | None, ...]:
        return tuple(f"{day:%m/%d/%Y}" for day in self.days) if self.days else (None, None)

    @property
    def calendar_period(self) -> str:
        if not self.days:
            return self.name
        first, last = self.days
        if first.day == 1 and last == first.replace(day=calendar.monthrange(first.year, first.month)[1]):
            return f"{_MONTHS[first.month - 1]}_{first.year}"
        return f"{first:%m/%d/%Y}-{last:%m/%d/%Y}"


def _hourly(price: Decimal, hours: Decimal) -> Decimal:
    return (quotient(price, hours) + 0).normalize()


def _blocks(case: Case, issuance: Issuance) -> dict[str | None, _Block]:
    """A period without dates has those of the whole term. Raises BadInput if any lacks its hours."""
    whole = term(case, issuance)
    if not case.periods:
        if not whole:
            message = "ERCOT's files give prices per MWh, so they need the term of the rights, or periods with hours"
            raise BadInput([Problem("statement details", message)])
        return {None: _Block(whole, "", _ALL_HOURS, Decimal(hours_between(*whole)))}
    message = "has no hours, which ERCOT's files need for prices per MWh"
    if lacking := [period.id for period in case.periods if not period.hours]:
        raise BadInput(Problem(f"period {quoted(key)}", message, "periods", key, "hours") for key in lacking)

    def block(period: Period) -> _Block:
        if period.start and period.end:
            days = datetime.date.fromisoformat(period.start), datetime.date.fromisoformat(period.end)
            return _Block(days, period.id, period.time_of_use or _ALL_HOURS, exact(period.hours or 0))
        return _Block(whole, period.id, period.time_of_use or period.id, exact(period.hours or 0))

    blocks = {period.id: block(period) for period in case.periods}
    taken: dict[tuple[str, str], str] = {}
    for key, each in blocks.items():
        if (other := taken.setdefault((each.calendar_period, each.time_of_use), key)) != key:
            message = f"has the dates and time of use of {quoted(other)}, so ERCOT's files could not tell them apart"
            raise BadInput([Problem(f"period {quoted(key)}", message, "periods", key)])
    return dict(blocks.items())


class ErcotTables:
    """Each method gives a file's rows, headings first."""

    def __init__(self, case: Case, clearing: Clearing, issuance: Issuance) -> None:
        self._case, self._clearing = case, clearing
        self._blocks = _blocks(case, issuance)
        self._periods = Periods(case)

    def awards(self, rights: Iterable[SettledRight], numbers: Mapping[str, str] | None = None) -> Iterator[Row]:
        """A row for each period of each award, all at its mean price. With `numbers` for ids, no holder is named."""
        yield AWARD_COLUMNS
        for right in (right for right in rights if right.awarded_mw):
            blocks = [self._blocks[period] for period in self._periods.keys(right.periods)]
            who = (right.id, right.sells, right.participant) if numbers is None else (numbers[right.id], None, None)
            side = ("SELL", "STANDARD") if right.kind == "offer" else ("BUY", "PREAWARD")
            what = ("OPT" if right.type == "option" else "OBL", *side, right.source, right.sink)
            times = {block.time_of_use for block in blocks}
            all_day = "Yes" if _ALL_HOURS in times or times >= set(TIMES_OF_USE) else "No"
            price = _hourly(right.price, sum((block.hours for block in blocks), Decimal()))
            yield from ((*who, *what, *b.dates, b.time_of_use, all_day, right.awarded_mw, price) for b in blocks)

    def prices(self) -> Iterator[Row]:
        yield PRICE_COLUMNS
        for period, prices in point_prices(self._case, self._clearing).items():
            block = self._blocks[period]
            when = (block.calendar_period, block.time_of_use)
            yield from ((point, *when, _hourly(price, block.hours)) for point, price in prices.items())

    def binding(self) -> Iterator[Row]:
        """Flows are positive, with their direction beside them, and a shadow price is per MW for the whole block."""
        yield LIMIT_COLUMNS
        devices = Devices(self._case)
        named = {key for limit in self._clearing.binding for key in (limit.element, limit.contingency)}
        names = {line.id: devices.name_of(line.id) for line in self._case.lines if line.id in named}
        listed = listed_contingencies(self._case)
        interfaces = {interface.id for interface in self._case.interfaces}
        for limit in self._clearing.binding:
            block, shadow, lost = self._blocks[limit.period], shadow_price(limit), limit.contingency
            interface = limit.element in interfaces  # one-sided, and its flow and limit may be negative
            backwards = limit.flow < 0 and not interface
            yield (
                names.get(limit.element, limit.element),
                "NonThermal" if interface else "Line",
                "To-From" if backwards else "From-To",
                published_mw(-limit.flow if backwards else limit.flow),
                published_mw(limit.limit),
                limit.element,
                lost if lost is None or lost in listed else names.get(lost, lost),
                block.calendar_period,
                block.time_of_use,
                None if shadow is None else shadow.normalize(),
            )

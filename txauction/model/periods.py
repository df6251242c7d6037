"""The periods of a right, their hours, and prices per MWh."""

import calendar
import datetime
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from txauction.model import limits
from txauction.model.case import Case, ExistingRight, Offer, Period
from txauction.model.money import exact, product, quotient
from txauction.model.problems import refusal

TIMES_OF_USE = ("PeakWD", "PeakWE", "Off-peak")
_PEAK_HOURS = 16  # hours ending 07 to 22
_DAY = datetime.timedelta(days=1)


class Periods:
    """A case's periods. `named` is a row's `periods`, where naming none means all."""

    def __init__(self, case: Case) -> None:
        self.ids = tuple(period.id for period in case.periods)
        self._hours = {period.id: exact(period.hours) for period in case.periods if period.hours}
        self._totals: dict[tuple[str, ...], Decimal | None] = {}

    def of(self, named: tuple[str, ...]) -> tuple[str, ...]:
        """Empty only if the case has no periods."""
        return named or self.ids

    def keys(self, named: tuple[str, ...] = ()) -> tuple[str | None, ...]:
        """As results name them: the one period of a case that lists none is None."""
        return named or self.ids or (None,)

    def hours(self, named: tuple[str, ...] = ()) -> Decimal | None:
        """None unless every one of them has its hours."""
        if named not in self._totals:
            each = [self._hours.get(period) for period in self.of(named)]
            self._totals[named] = sum(filter(None, each), Decimal(0)) if each and all(each) else None
        return self._totals[named]

    def per_mw(self, price_per_mwh: Decimal, named: tuple[str, ...] = ()) -> Decimal | None:
        """Exact."""
        hours = self.hours(named)
        return product(price_per_mwh, hours) if hours else None

    def per_mwh(self, price_per_mw: Decimal, named: tuple[str, ...] = ()) -> Decimal | None:
        """For showing only: it is rounded to ten decimals."""
        hours = self.hours(named)
        return quotient(price_per_mw, hours) if hours else None


def offered_periods(offer: Offer, right: ExistingRight) -> tuple[str, ...]:
    """What an offer sells; empty means all."""
    return offer.periods or right.periods


def capacity_share(case: Case, period: Period | None) -> float:
    """A period's own share replaces the policy's."""
    return case.policy.capacity_share if period is None or period.capacity_share is None else period.capacity_share


def spreading_warning(case: Case) -> str:
    """What to know when periods are added; empty if every right names its own."""
    if all(row.periods for table in ("bids", "existing_rights", "requirements") for row in case.rows(table)):
        return ""
    return "Bids and rights that name no period will hold in these too, with no change in price."


def span(periods: Iterable[Period]) -> tuple[datetime.date, datetime.date] | None:
    """The first and the last day of the periods, if all have dates."""
    dates = [date for period in periods for date in (period.start, period.end)]
    known = [datetime.date.fromisoformat(date) for date in dates if date]
    return (min(known), max(known)) if known and len(known) == len(dates) else None


def make_periods(
    start: datetime.date,
    end: datetime.date,
    *,
    by_month: bool = True,
    times_of_use: Sequence[str] = TIMES_OF_USE,
) -> tuple[Period, ...]:
    """A period for each month and time of use from `start` to `end` inclusive, such as `2031-03 PeakWD`.

    With no `times_of_use`, each has all its days' hours. A block with no hours is left out.
    """
    if end < start:
        raise refusal("periods", f"the last day, {end}, is before the first, {start}")
    months = (end.year - start.year) * 12 + end.month - start.month + 1
    if months > limits.MAX_PERIODS or (by_month and months * len(times_of_use) > limits.MAX_PERIODS):
        raise refusal("periods", f"{months:,} months are too many; the limit is {limits.MAX_PERIODS:,} periods")
    blocks: Sequence[str | None] = times_of_use or (None,)
    return tuple(
        Period(
            id=" ".join(filter(None, (_span_name(first, last), block))),
            hours=float(hours),
            start=first.isoformat(),
            end=last.isoformat(),
            time_of_use=block,
        )
        for first, last in (_months(start, end) if by_month else [(start, end)])
        for block in blocks
        if (hours := hours_between(first, last, block))
    )


def hours_between(start: datetime.date, end: datetime.date, time_of_use: str | None = None) -> int:
    """By ERCOT's calendar, both days included. The clock changes as in the United States."""
    if time_of_use is not None and time_of_use not in TIMES_OF_USE:
        raise refusal("time of use", f"must be {', '.join(TIMES_OF_USE)} or empty")
    days = [start + offset * _DAY for offset in range((end - start).days + 1)]
    years = range(start.year, end.year + 1)
    if time_of_use in ("PeakWD", "PeakWE"):
        holidays = {day for year in years for day in _holidays(year)}
        resting = sum(day.weekday() >= calendar.SATURDAY or day in holidays for day in days)
        return _PEAK_HOURS * (resting if time_of_use == "PeakWE" else len(days) - resting)
    lost = sum(start <= _weekday_from(year, 3, 8, calendar.SUNDAY) <= end for year in years)
    gained = sum(start <= _weekday_from(year, 11, 1, calendar.SUNDAY) <= end for year in years)
    return (24 - _PEAK_HOURS * bool(time_of_use)) * len(days) - lost + gained


def _holidays(year: int) -> Iterator[datetime.date]:
    for month, day in ((1, 1), (7, 4), (12, 25)):
        date = datetime.date(year, month, day)
        yield date + _DAY if date.weekday() == calendar.SUNDAY else date
    yield _weekday_from(year, 5, 25, calendar.MONDAY)  # Memorial Day
    yield _weekday_from(year, 9, 1, calendar.MONDAY)  # Labor Day
    yield _weekday_from(year, 11, 22, calendar.THURSDAY)  # Thanksgiving


def _weekday_from(year: int, month: int, day: int, weekday: int) -> datetime.date:
    """The first such weekday on or after that date."""
    date = datetime.date(year, month, day)
    return date + (weekday - date.weekday()) % 7 * _DAY


def _month_end(day: datetime.date) -> datetime.date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def _months(start: datetime.date, end: datetime.date) -> Iterator[tuple[datetime.date, datetime.date]]:
    while (last := _month_end(start)) < end:
        yield start, last
        start = last + _DAY
    yield start, end


def _span_name(first: datetime.date, last: datetime.date) -> str:
    return first.isoformat()[:7] if first.day == 1 and last == _month_end(first) else f"{first} to {last}"

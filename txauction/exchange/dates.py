"""Dates as people and spreadsheets write them. A date that could be read two ways is never guessed."""

import re
from contextlib import suppress
from datetime import date, timedelta

from txauction.exchange.numbers import CellError
from txauction.model.problems import Remedy, quoted

ORDERS = ("month-first", "day-first")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

_TIME = re.compile(r"[t ]\s*[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?\s*([ap]m|z|utc|[+-][0-9:]{2,5})?$")
_PART = re.compile(r"[0-9]+|[^\W0-9_]+")
_ORDINAL = re.compile(r"(?<=[0-9])(st|nd|rd|th)\b")
_EXCEL_EPOCH = date(1899, 12, 30)
_YEARS = range(1970, 2200)
_SAY_THE_ORDER = Remedy("say which comes first", "--dates month-first or --dates day-first")
# How ERCOT names a month's files: 2028.JAN.Monthly.Auction…, or …_JAN_2028
_MONTH_IN_NAME = re.compile(r"([0-9]{4})\.([a-z]{3})\.monthly|_([a-z]{3})_([0-9]{4})(?![0-9])")


def month_number(word: str) -> int | None:
    word = word.casefold()
    return next((at for at, name in enumerate(MONTHS, 1) if len(word) >= 3 and name.startswith(word)), None)


def _parts(text: str) -> list[str]:
    return _PART.findall(_ORDINAL.sub("", _TIME.sub("", text[:60].strip().casefold())))


def _date(year: str, month: str, day: str) -> date | None:
    with suppress(ValueError, OverflowError):
        found = date(int(year) + 2000 * (len(year) == 2), month_number(month) or int(month), int(day))
        return found if found.year in _YEARS else None
    return None


def _readings(text: str) -> dict[str, date]:
    """{order: the date in that order}, for each order in which the text is a date."""
    found: tuple[date | None, date | None] = None, None
    match _parts(text):
        case [digits] if len(digits) == 8:
            found = (_date(digits[:4], digits[4:6], digits[6:]),) * 2
        case [digits] if len(digits) == 5 and digits.isdecimal():  # a spreadsheet's count of days
            day = _EXCEL_EPOCH + timedelta(int(digits))
            found = (day if day.year in _YEARS else None,) * 2
        case [year, month, day_of_month] if len(year) == 4 and year.isdecimal():
            found = (_date(year, month, day_of_month),) * 2
        case [first, second, year]:
            found = _date(year, first, second), _date(year, second, first)
            if not (first + second).isdecimal():
                found = (found[0] or found[1],) * 2
    return {order: day for order, day in zip(ORDERS, found, strict=True) if day}


def parse_dates(texts: tuple[str, ...], order: str | None = None) -> tuple[date, ...]:
    """One row's dates, earliest first. They are all in one order of month and day, which any of them may show."""
    readings = list(map(_readings, texts))
    for text, found in zip(texts, readings, strict=True):
        if not found:
            raise CellError(f"{quoted(text)} is not a date such as 2028-01-31 or 01/31/2028")
        if order and order not in found:
            cause = f"{quoted(text)} is not a date when the {order.removesuffix('-first')} is first"
            raise CellError(cause, Remedy("", "--dates"))
    shown = " to ".join(map(quoted, texts))
    orders = [each for each in ([order] if order else ORDERS) if all(each in found for found in readings)]
    if not orders:
        raise CellError(f"{shown} has the day first in one date, and the month first in the other")
    spans = {tuple(found[each] for found in readings) for each in orders}
    if not (spans := {span for span in spans if list(span) == sorted(span)}):
        raise CellError(f"{shown} ends before it starts")
    if len(spans) > 1:
        raise CellError(f"{shown} could have the month or the day first", _SAY_THE_ORDER)
    return spans.pop()


def month_of(day: date) -> tuple[date, date]:
    """The first and last days of the day's month."""
    first = day.replace(day=1)
    return first, (first + timedelta(31)).replace(day=1) - timedelta(1)


def parse_month(text: str) -> tuple[date, date] | None:
    """The days of `JAN_2028`, `January 2028`, `2028-01` or `01/2028`."""
    parts = sorted(_parts(text), key=lambda part: len(part) == 4 and part.isdecimal())
    first = _date(parts[1], parts[0], "1") if len(parts) == 2 and len(parts[1]) == 4 else None
    return month_of(first) if first else None


def month_in_name(name: str) -> tuple[date, date] | None:
    """The month that a file is named after, as ERCOT names them."""
    months = [parse_month(" ".join(parts)) for parts in _MONTH_IN_NAME.findall(name.casefold())]
    return next(filter(None, reversed(months)), None)

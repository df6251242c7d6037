"""Reading an option's value."""

import argparse
import datetime
from collections.abc import Callable
from decimal import Decimal, InvalidOperation

from txauction.exchange.moments import parse_moment
from txauction.exchange.numbers import CellError, parse_number
from txauction.exchange.options import ImportOptions
from txauction.model.problems import quoted


def decimal(text: str) -> Decimal:
    try:
        if (number := Decimal(text)).is_finite() and abs(number.adjusted()) < 20:
            return number
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{quoted(text)} is not a number such as 6.5")


def dollars(text: str) -> Decimal:
    try:
        return parse_number(text, ".")
    except CellError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a date such as 2031-03-14") from None


def moment(text: str) -> datetime.datetime:
    try:
        return parse_moment(text)
    except CellError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def or_none[T](read: Callable[[str], T]) -> Callable[[str], T | None]:
    return lambda text: None if text.strip().lower() in ("", "none") else read(text)


def import_options(options: argparse.Namespace) -> ImportOptions:
    mark = {"point": ".", "comma": ",", None: None}[options.decimal]
    return ImportOptions(decimal_mark=mark, dates=options.dates, encoding=options.encoding, sheet=options.sheet)

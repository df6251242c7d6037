"""Whether one value suits its field: its type, length and range."""

import datetime
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from txauction.model import limits
from txauction.model.case import TABLES
from txauction.model.fields import ABSENT, Field, Kind
from txauction.model.problems import quoted

_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")
_MOST_MONEY_DECIMALS = 30
_MONEY_KINDS = (Kind.MONEY, Kind.MONEY_LIST)


def value_fault(field: Field, value: Any) -> str | None:
    """What is wrong with one value, leaving aside what it refers to."""
    if value is ABSENT:
        return "is missing"
    if value is None:
        return None if field.nullable else "must not be empty"
    match field.kind:
        case Kind.ID | Kind.REFERENCE:
            return _id_fault(value)
        case Kind.TEXT:
            return _text_fault(value, limits.MAX_TEXT_LENGTH)
        case Kind.NUMBER | Kind.MONEY:
            return number_fault(field, value)
        case Kind.FLAG:
            return None if isinstance(value, bool) else f"must be true or false, not {quoted(value)}"
        case Kind.CHOICE:
            options = " or ".join(map(quoted, field.choices))
            return None if value in field.choices else f"must be {options}, not {quoted(value)}"
        case Kind.MONEY_LIST:
            return _costs_fault(field, value)
        case Kind.REFERENCES:
            return _ids_fault(field, value)
        case Kind.DATE:
            return _date_fault(value)
        case Kind.MAP:
            return None if isinstance(value, Mapping) else f"must be an object of ids and numbers, not {quoted(value)}"
        case Kind.NESTED:
            return None if isinstance(value, field.nested) else f"must be an object, not {quoted(value)}"
        case Kind.LISTS:
            return _lists_fault(field, value)


def _text_fault(value: Any, longest: int) -> str | None:
    if not isinstance(value, str):
        return f"must be text in quotes, not {quoted(value)}"
    if len(value) > longest:
        return f"has {len(value):,} characters; the limit is {longest:,}"
    return f"{quoted(value)} contains a control character" if _UNSTORABLE.search(value) else None


def _id_fault(value: Any) -> str | None:
    return _text_fault(value, limits.MAX_ID_LENGTH) or (None if value.strip() else "must not be empty")


def _ids_fault(field: Field, value: Any) -> str | None:
    if not isinstance(value, tuple):
        return f"must be {'a tuple' if isinstance(value, list) else 'a list'} of ids, not {quoted(value)}"
    if not value and field.required:
        return f"must name a {TABLES[field.refers_to[0]].noun}"
    if fault := next(filter(None, map(_id_fault, value)), None):
        return f"each id {fault}"
    if len(set(value)) < len(value):
        return f"names {quoted(Counter(value).most_common(1)[0][0])} twice"
    return None


def _lists_fault(field: Field, value: Any) -> str | None:
    key, noun = (TABLES[tables[0]].noun for tables in (field.keys_refer_to, field.refers_to))
    if not isinstance(value, Mapping):
        return f"must be an object with a list of {noun}s for each {key}, not {quoted(value)}"
    for name, ids in value.items():
        if fault := f"must name a {noun}" if ids == () else _ids_fault(field, ids):
            return f"for {key} {quoted(name)}, {fault}"
    return None


def _date_fault(value: Any) -> str | None:
    with suppress(TypeError, ValueError):
        if datetime.date.fromisoformat(value).isoformat() == value:
            return None
    return f'must be a date such as "2031-03-14", not {quoted(value)}'


def _bounds(field: Field) -> tuple[float, float]:
    largest = limits.MAX_MONEY if field.kind in _MONEY_KINDS else limits.MAX_NUMBER
    return -largest if field.minimum is None else field.minimum, largest if field.maximum is None else field.maximum


def _too_fine(amount: Decimal) -> bool:
    return int(amount.as_tuple().exponent) < -_MOST_MONEY_DECIMALS


def number_fault(field: Field, value: Any) -> str | None:
    if isinstance(value, bool) or not isinstance(value, Decimal if field.kind in _MONEY_KINDS else (int, float)):
        if type(value) in (int, float):  # only a script can give money so
            return f'must be exact, as in Decimal("{quoted(value)}"), not a Python {type(value).__name__}'
        return f"must be a number, not {quoted(value)}"
    figure = Decimal(value)
    if not figure.is_finite():
        return f"must be a finite number, not {'NaN' if figure.is_nan() else 'infinity'}"
    low, high = _bounds(field)
    if not low <= value <= high:
        shown = f"{value if isinstance(value, float) else figure:.15g}"
        if value > high == 1:
            return f"{shown} is above the limit of 1; 90% is written 0.9"
        if value > high:
            return f"{shown} is above the limit of {high:,.0f}"
        return f"must not be negative, but is {shown}" if low == 0 else f"{shown} is below the limit of {low:,.0f}"
    if isinstance(value, Decimal) and _too_fine(value):
        return f"has more than {_MOST_MONEY_DECIMALS} decimal places"
    if field.positive and not value:
        return "must be above 0"
    return f"must be a whole number, not {value:g}" if field.whole and not isinstance(value, int) else None


def _costs_fault(field: Field, value: Any) -> str | None:
    if not isinstance(value, tuple) or not value:
        return "must list the total cost of 1, 2, … steps"
    if len(value) > limits.MAX_STEPS:
        return f"has {len(value):,} steps; the limit is {limits.MAX_STEPS}"
    faults = [f"step {step} {fault}" for step, cost in enumerate(value, 1) if (fault := number_fault(field, cost))]
    return "; ".join(faults) or None

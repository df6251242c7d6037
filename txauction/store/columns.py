"""A result's records as rows: a column for each field that fits in one, in the order of the fields.

NULL stands for the field's default, if it has one. So it is in the rows of a run that is older than the field.
"""

import dataclasses
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, get_args

from txauction.store.cells import Cells, encode, real

R = TypeVar("R")
_IDS = tuple[str, ...]
_WAYS: Mapping[Any, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    str: (str, str),
    int: (int, int),
    bool: (int, bool),
    float: (real, float),
    Decimal: ("{:f}".format, Decimal),
    # A great many rows name the same few periods.
    _IDS: (
        lru_cache(1024)(lambda ids: encode(ids) if ids else None),
        lru_cache(1024)(lambda ids: tuple(json.loads(ids))),
    ),
}


class _Column(NamedTuple):
    name: str
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]
    default: Any


def _columns(record_type: type) -> list[_Column]:
    columns = []
    for field in dataclasses.fields(record_type):
        kinds = set(get_args(field.type)) - {NoneType} if isinstance(field.type, UnionType) else {field.type}
        # What a record does not show or compare is too large for a column, or no part of the result.
        if (ways := _WAYS.get(kinds.pop())) and field.repr and field.compare:
            columns.append(_Column(field.name, *ways, None if field.default is dataclasses.MISSING else field.default))
    return columns


def rows_of(record_type: type, records: Sequence[Any]) -> list[list[Any]]:
    by_column = [
        [None if value is None else column.write(value) for value in map(attrgetter(column.name), records)]
        for column in _columns(record_type)
    ]
    return list(map(list, zip(*by_column, strict=True)))


def records_from(record_type: type[R], rows: Iterable[Sequence[Any]]) -> tuple[R, ...]:
    columns = _columns(record_type)
    by_column = [
        [default if value is None else read(value) for value in values]
        for (_, _, read, default), values in zip(columns, zip(*rows, strict=True), strict=False)
    ]
    names = [column.name for column in columns]
    return tuple(record_type(**dict(zip(names, row, strict=True))) for row in zip(*by_column, strict=True))


def columns_of(record: Any) -> Cells:
    return dict(zip((column.name for column in _columns(type(record))), *rows_of(type(record), [record]), strict=True))


def values_from(record_type: type, cells: Cells) -> Cells:
    return {
        name: default if cells[name] is None else read(cells[name]) for name, _, read, default in _columns(record_type)
    }

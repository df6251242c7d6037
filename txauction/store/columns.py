"""Records as rows: a column for each field that fits in one, in the order of the fields.

NULL stands for the field's default, if it has one. So it is in the rows of a run that is older than the field.
"""

import dataclasses
import datetime
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args

from txauction.model import columnwise
from txauction.store.cells import Cells, encode, real

_WAYS: Mapping[Any, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    str: (str, str),
    int: (int, int),
    bool: (int, bool),
    float: (real, float),
    Decimal: ("{:f}".format, Decimal),
    datetime.date: (datetime.date.isoformat, datetime.date.fromisoformat),
    datetime.datetime: (datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    tuple[str, ...]: (lambda ids: encode(ids) if ids else None, lambda text: tuple(json.loads(text))),
}


class _Column(NamedTuple):
    name: str
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]
    default: Any

    def stored(self, value: Any) -> Any:
        return None if value is None else self.write(value)

    def value(self, stored: Any) -> Any:
        return self.default if stored is None else self.read(stored)


def _columns(record_type: type) -> list[_Column]:
    columns = []
    for field in dataclasses.fields(record_type):
        kinds = set(get_args(field.type)) - {NoneType} if isinstance(field.type, UnionType) else {field.type}
        # What a record does not show or compare is too large for a column, or no part of the result.
        if (ways := _WAYS.get(kinds.pop())) and field.repr and field.compare:
            columns.append(_Column(field.name, *ways, None if field.default is dataclasses.MISSING else field.default))
    return columns


def names_of(record_type: type) -> list[str]:
    return [each.name for each in _columns(record_type)]


def rows_of(record_type: type, records: Sequence[Any]) -> list[list[Any]]:
    columns = [columnwise.mapped(each.stored, columnwise.column(records, each.name)) for each in _columns(record_type)]
    return list(map(list, zip(*columns, strict=True)))


def records_from[R](record_type: type[R], rows: Iterable[Sequence[Any]]) -> tuple[R, ...]:
    columns = _columns(record_type)
    values = columnwise.transposed(rows, [None if each.name == "id" else each.value for each in columns])
    return columnwise.records(record_type, {each.name: cells for each, cells in zip(columns, values, strict=True)})


def columns_of(record: Any) -> Cells:
    return {each.name: each.stored(getattr(record, each.name)) for each in _columns(type(record))}


def values_from(record_type: type, cells: Cells) -> Cells:
    return {each.name: each.value(cells[each.name]) for each in _columns(record_type)}

"""A record as plain values with one spelling each: what the tables, the audit trail and fingerprints hold."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cache, partial
from typing import Any

from txauction.model import columnwise
from txauction.model.case import TABLES, Case, Policy
from txauction.model.fields import ABSENT, Field, Kind, fields_of, nested_fields
from txauction.model.plain import case_to_plain, record_from_plain, records_from_plain, to_json

Cells = dict[str, Any]
Converter = Callable[[Any], Any] | None

encode: Callable[[Any], str] = json.JSONEncoder(sort_keys=True, separators=(",", ":"), default=repr).encode


def digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def cells_of(record: Any) -> Cells:
    cells = {}
    for name, write, _ in _converters(type(record)):
        value = getattr(record, name)
        cells[name] = write(value) if write and value is not None else value
    return cells


def without_defaults(record_type: type, cells: Cells) -> Cells:
    """What a row says that its defaults do not. A field added by a later release leaves this as it was."""
    defaults = _defaults(record_type)
    said = {name: value for name, value in cells.items() if name not in defaults or value != defaults[name]}
    for name, part in _nested(record_type).items():
        if isinstance(said.get(name), dict):
            said[name] = without_defaults(part, said[name])
    return said


def record_from[R](record_type: type[R], cells: Cells) -> R:
    values = dict(cells)
    for name, _, read in _converters(record_type):
        if read and values[name] is not None:
            values[name] = read(values[name])
    return record_type(**values)


def cell_columns(record_type: type, rows: Sequence[Any]) -> dict[str, list[Any]]:
    """What `cells_of` gives, as a column for each field. Equal cells may be one object."""
    return {name: _converted(write, columnwise.column(rows, name)) for name, write, _ in _converters(record_type)}


def records_of[R](record_type: type[R], columns: Mapping[str, Sequence[Any]]) -> tuple[R, ...]:
    """The reverse of `cell_columns`."""
    values = {name: _converted(read, columns[name]) for name, _, read in _converters(record_type)}
    return columnwise.records(record_type, values)


def _converted(convert: Converter, values: Sequence[Any]) -> list[Any]:
    return (
        columnwise.mapped(lambda value: None if value is None else convert(value), values) if convert else list(values)
    )


def row_texts(columns: Mapping[str, Sequence[Any]], spell: Callable[[str, Any], Any] | None = None) -> list[str]:
    """`encode` of each row. `spell` may put a field's cell another way, or leave it out by returning ABSENT."""

    def member(name: str, cell: Any) -> str:
        if spell and (cell := spell(name, cell)) is ABSENT:
            return ""
        return f',"{name}":{encode(cell)}'

    members = [
        [f',"{name}":{text}' for text in map(json.encoder.encode_basestring_ascii, cells)]
        if name in ("id", "price") and set(map(type, cells)) == {str}  # few are alike, so nothing is saved by looking
        else columnwise.mapped(partial(member, name), cells)
        for name, cells in sorted(columns.items())
    ]
    return [f"{{{text[1:]}}}" for text in map("".join, zip(*members, strict=True))]


def case_text(case: Case) -> str:
    """A whole case in one value, as a case file spells it."""
    return to_json(case_to_plain(case))


@columnwise.in_bulk()
def case_from_text(case_json: str) -> Case:
    # Not validated again: a later release with stricter rules must still read it.
    plain = json.loads(case_json, parse_float=cache(Decimal))
    tables: dict[str, Any] = {
        name: records_from_plain(table.record, plain.get(name, ())) for name, table in TABLES.items()
    }
    policy = record_from_plain(Policy, plain.get("policy", {}))
    return dataclasses.replace(record_from_plain(Case, plain), policy=policy, **tables)


def real(value: float) -> float:
    return float(value) + 0.0  # SQLite keeps no negative zero


def _list_converters(record_type: type) -> list[tuple[str, Converter, Converter]]:
    return [(field.name, *_both_ways(field)) for field in fields_of(record_type)]


_converters: Callable[[type], list[tuple[str, Converter, Converter]]] = cache(_list_converters)


def _list_defaults(record_type: type) -> Cells:
    return {
        field.name: write(field.default) if write and field.default is not None else field.default
        for field, (_, write, _) in zip(fields_of(record_type), _converters(record_type), strict=True)
        if not field.required
    }


_defaults: Callable[[type], Cells] = cache(_list_defaults)


def _list_nested(record_type: type) -> dict[str, type]:
    return {field.name: field.nested for field in nested_fields(record_type)}


_nested: Callable[[type], dict[str, type]] = cache(_list_nested)


def _with_each(convert: Callable[[Any], Any], lists: Mapping[str, Any]) -> dict[str, Any]:
    return {key: convert(ids) for key, ids in lists.items()}


def _both_ways(field: Field) -> tuple[Converter, Converter]:
    match field.kind:
        case Kind.NUMBER:
            return int if field.whole else real, None
        case Kind.REFERENCES:
            return list, None
        case Kind.MONEY:
            return to_json, Decimal
        case Kind.FLAG:
            return None, bool
        case Kind.MONEY_LIST:
            return lambda costs: list(map(to_json, costs)), lambda costs: tuple(map(Decimal, costs))
        case Kind.NESTED:
            return cells_of, lambda cells: record_from(field.nested, cells)
        case Kind.LISTS:
            return partial(_with_each, list), partial(_with_each, tuple)
        case Kind.MAP:
            number = int if field.whole else real
            return lambda items: {key: None if item is None else number(item) for key, item in items.items()}, None
        case _:
            return None, None

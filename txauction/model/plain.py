"""Cases and records as the dictionaries and lists of the case file. Money stays Decimal."""

import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from txauction.model import columnwise
from txauction.model.case import FORMAT, TABLES, Case, Policy
from txauction.model.fields import ABSENT, Field, Kind, fields_of
from txauction.model.money import exact
from txauction.model.problems import BadInput, Problem, did_you_mean, quoted
from txauction.model.validation import place_of, validate

_SCALARS = frozenset((str, float, Decimal))
_CASE_KEYS = ("format", "name", "reference_bus", *TABLES, "policy")


@cache
def _by_key(record_type: type) -> dict[str, Field]:
    return {field.key: field for field in fields_of(record_type)}


def _number(value: Any) -> Any:
    if isinstance(value, (float, Decimal)):
        return float(value)
    # Through Decimal, a huge integer becomes infinity, which validation names, instead of overflowing.
    return float(Decimal(value)) if type(value) is int else value


def _money(value: Any) -> Any:
    return exact(value) if isinstance(value, float) else Decimal(value) if type(value) is int else value


def _whole(value: Any) -> Any:
    number = _number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _converter(field: Field) -> Callable[[Any], Any]:
    """What puts a value in the field's own type. A value of the wrong type is kept for validation to name."""
    each = _whole if field.whole else _number
    converters: dict[Kind, Callable[[Any], Any]] = {
        Kind.NUMBER: each,
        Kind.MONEY: _money,
        Kind.MAP: lambda v: {key: each(item) for key, item in v.items()} if isinstance(v, Mapping) else v,
        Kind.MONEY_LIST: lambda v: tuple(map(_money, v)) if isinstance(v, list | tuple) else v,
        Kind.NESTED: lambda v: record_from_plain(field.nested, v) if isinstance(v, Mapping) else v,
        Kind.LISTS: lambda v: {key: _tuple(ids) for key, ids in v.items()} if isinstance(v, Mapping) else v,
    }
    return converters.get(field.kind, lambda v: v)


@cache
def _converters(record_type: type) -> list[tuple[Field, Callable[[Any], Any]]]:
    return [(field, _converter(field)) for field in fields_of(record_type)]


def record_from_plain[R](record_type: type[R], plain: Mapping[str, Any]) -> R:
    """Build a record without checking it; `validate` names whatever is missing or mistyped."""
    return record_type(**{name: value for name, (value,) in _columns(record_type, [plain]).items()})


def records_from_plain[R](record_type: type[R], rows: Sequence[Mapping[str, Any]]) -> tuple[R, ...]:
    return columnwise.records(record_type, _columns(record_type, rows))


def _columns(record_type: type, rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    columns = {}
    for field, convert in _converters(record_type):
        values = [row.get(field.key, field.default) for row in rows]
        if field.kind is Kind.REFERENCES:
            values = [tuple(value) if isinstance(value, list) else value for value in values]
        if field.kind in (Kind.MAP, Kind.LISTS):  # no two rows share a dictionary
            values = list(map(convert, values))
        elif field.kind is not Kind.ID:
            values = columnwise.mapped(convert, values)
        columns[field.name] = values
    return columns


def record_to_plain(record: Any, stated: frozenset[str] = frozenset()) -> dict[str, Any]:
    """The record under its file keys, without defaults other than the `stated` ones."""
    plain: dict[str, Any] = {}
    for field in fields_of(type(record)):
        value = getattr(record, field.name)
        if field.default is not ABSENT and value == field.default and field.key not in stated:
            continue
        if type(value) not in _SCALARS:
            if field.kind is Kind.NESTED and value is not None:
                prefix = f"{field.key}."
                value = record_to_plain(
                    value, frozenset(k.removeprefix(prefix) for k in stated if k.startswith(prefix))
                )
            elif field.kind is Kind.LISTS:
                value = {key: list(ids) for key, ids in value.items()}
            elif isinstance(value, tuple):
                value = list(value)
            elif isinstance(value, Mapping):
                value = dict(value)
        plain[field.key] = value
    return plain


@columnwise.in_bulk()
def case_to_plain(case: Case) -> dict[str, Any]:
    stated: dict[tuple[str, str], frozenset[str]] = {}
    for table, row_id, key in case.stated_defaults:
        stated[table, row_id] = stated.get((table, row_id), frozenset()) | {key}
    none: frozenset[str] = frozenset()
    top = stated.get(("", ""), none)
    plain = {"format": FORMAT, **record_to_plain(case, top)}
    for table in TABLES:
        if case.rows(table) or table in top:
            plain[table] = [record_to_plain(row, stated.get((table, row.id), none)) for row in case.rows(table)]
    policy = record_to_plain(case.policy, stated.get(("policy", ""), none))
    if policy or "policy" in top:
        plain["policy"] = policy
    return plain


@columnwise.in_bulk()
def case_from_plain(plain: Any) -> Case:
    """Build and check a case. Raises BadInput with every problem found."""
    if not isinstance(plain, Mapping):
        raise BadInput([Problem("case", f'must be a JSON object with "format": "{FORMAT}"')])
    reader = _CaseReader()
    case = reader.read(plain)
    if problems := reader.problems + validate(case, positions=reader.positions):
        raise BadInput(problems)
    return case


class _CaseReader:
    """Finds the faults of shape and spelling, which a built record can no longer show."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.stated: set[tuple[str, str, str]] = set()
        self.positions: dict[str, list[int]] = {}
        self.has_periods = False

    def read(self, plain: Mapping[str, Any]) -> Case:
        self._check_format(plain.get("format", ABSENT))
        for key in plain:
            if key not in _CASE_KEYS:
                self.problems.append(Problem("case", f"unknown key {quoted(key)}{did_you_mean(str(key), _CASE_KEYS)}"))
            elif plain[key] in ("", None, [], {}):
                self.stated.add(("", "", key))
        self.has_periods = bool(plain.get("periods"))
        tables: dict[str, Any] = {table: self._rows(table, plain.get(table, [])) for table in TABLES}
        policy = plain.get("policy", {})
        if not isinstance(policy, Mapping):
            self.problems.append(Problem("policy", f"must be an object, not {quoted(policy)}"))
            policy = {}
        self._check_keys(Policy, policy, "policy", None, "")
        return dataclasses.replace(
            record_from_plain(Case, plain),
            policy=record_from_plain(Policy, policy),
            stated_defaults=frozenset(self.stated),
            **tables,
        )

    def _check_format(self, found: Any) -> None:
        if found is ABSENT:
            self.problems.append(Problem("format", f'is missing; a case file has "format": "{FORMAT}"'))
        elif found != FORMAT:
            family, _, number = str(found).partition("/")
            newer = family == FORMAT.partition("/")[0] and number.isdecimal() and number.lstrip("0") not in ("", "1")
            advice = "is newer than this program; upgrade txauction" if newer else f'is not "{FORMAT}"'
            # The rest of the file follows rules that this program does not know.
            raise BadInput([Problem("format", f"{quoted(found)} {advice}")])

    def _rows(self, table: str, rows: Any) -> tuple[Any, ...]:
        if not isinstance(rows, list | tuple):
            self.problems.append(Problem(table, f"must be a list, not {quoted(rows)}", table))
            return ()
        spec = TABLES[table]
        if len(rows) > spec.max_rows:
            raise BadInput([Problem(table, f"has {len(rows):,} rows; the limit is {spec.max_rows:,}", table)])
        positions = self.positions[table] = []
        for index, row in enumerate(rows):
            if type(row) is dict or isinstance(row, Mapping):
                self._check_keys(spec.record, row, table, index, row.get("id"))
                positions.append(index)
            else:
                self.problems.append(Problem(place_of(table, index), f"must be an object, not {quoted(row)}", table))
        return records_from_plain(spec.record, [rows[index] for index in positions])

    def _check_keys(
        self, record_type: type, row: Mapping[str, Any], table: str, index: int | None, row_id: Any, prefix: str = ""
    ) -> None:
        known = _by_key(record_type)
        for key, value in row.items():
            field = known.get(key)
            if field is None:
                message = f"unknown key {quoted(key)}{did_you_mean(str(key), known)}"
                self.problems.append(Problem(place_of(table, index, row_id, prefix.rstrip(".")), message, table))
            elif field.default is ABSENT:
                continue
            elif field.kind is Kind.NESTED and isinstance(value, Mapping):
                self._check_keys(field.nested, value, table, index, row_id, f"{key}.")
            elif value == [] and key == "periods" and self.has_periods:
                message = "is an empty list; name a period, or leave the key out to mean all of them"
                self.problems.append(Problem(place_of(table, index, row_id, key), message, table))
            elif value == ([] if field.default == () else field.default) and isinstance(row_id, str):
                self.stated.add((table, row_id, prefix + key))


def to_json(value: Any) -> str:
    """One line of JSON in which Decimals are exact numbers and 500.0 is 500."""
    return _writer(type(value))(value)


def _decimal_json(value: Decimal) -> str:
    digits = f"{value:f}"
    return (digits.rstrip("0").rstrip(".") if "." in digits else digits) if value else "0"


def _float_json(value: float) -> str:
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return float.__repr__(value) if math.isfinite(value) else json.dumps(value, allow_nan=False)


def _object_json(value: Mapping[Any, Any]) -> str:
    return "{" + ", ".join([f"{_writer(type(k))(k)}: {_writer(type(v))(v)}" for k, v in value.items()]) + "}"


def _list_json(value: Sequence[Any]) -> str:
    return "[" + ", ".join(map(to_json, value)) + "]"


def _find_writer(kind: type) -> Callable[[Any], str]:
    writers: dict[Any, Callable[[Any], str]] = {
        str: json.encoder.encode_basestring,
        Decimal: _decimal_json,
        float: _float_json,
        Mapping: _object_json,
        list | tuple: _list_json,
    }
    return next((writer for base, writer in writers.items() if issubclass(kind, base)), json.dumps)


_writer: Callable[[type], Callable[[Any], str]] = cache(_find_writer)

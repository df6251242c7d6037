"""Whether a case makes sense on its own: types, ranges, unique ids and references."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain, compress, count
from operator import is_not
from typing import Any

from txauction.model import limits
from txauction.model.case import TABLES, Bid, Case, Circuit, ExistingRight, Hub, Interface, Policy, Project, Requirement
from txauction.model.fields import ABSENT, Field, Kind, fields_of
from txauction.model.problems import Problem, did_you_mean, quoted

_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")
_MOST_HINTS = 50
_MOST_MONEY_DECIMALS = 30
_MONEY_KINDS = (Kind.MONEY, Kind.MONEY_LIST)
_RIGHTS = (Bid, Requirement, ExistingRight)

Fault = tuple[str, str]  # a field's attribute name, and what is wrong with it


def place_of(table: str, index: int | None = None, row_id: Any = None, key: str = "") -> str:
    """For example `bids[3] "B4", mw`."""
    row = table if index is None else f"{table}[{index}]"
    if isinstance(row_id, str) and row_id:
        row += f" {quoted(row_id)}"
    return ", ".join(part for part in (row, key) if part)


def validate(
    case: Case, *, since: Case | None = None, positions: Mapping[str, Sequence[int]] | None = None
) -> list[Problem]:
    """Every problem of the case.

    Rows shared with `since`, a case known to be valid, are rechecked only if what they refer to has gone.
    `positions` gives each row's place in its file, where that is not its place in the case.
    """
    checker = _Checker(case)
    lost = checker.tables_that_lost_ids(since) if since else set()
    problems = list(checker.duplicates(since, positions or {}))
    for name, table in TABLES.items():
        rows = case.rows(name)
        if len(rows) > table.max_rows:
            return [Problem(name, f"has {len(rows):,} rows; the limit is {table.max_rows:,}", name)]
        pending: Iterable[int] = range(len(rows))
        if since and name != "interfaces" and not lost & _referred_tables(table.record):
            if rows is since.rows(name):
                continue
            pending = _not_shared(rows, since.rows(name))
        places = (positions or {}).get(name) or range(len(rows))
        for index in pending:
            problems += checker.problems(rows[index], name, places[index])
    return problems + checker.problems(case, "", None) + checker.problems(case.policy, "policy", None)


def _not_shared(rows: Sequence[Any], old: Sequence[Any]) -> list[int]:
    """Where `rows` has a row that `old` lacks. Most edits leave nearly every row in its place."""
    moved = list(compress(count(), map(is_not, rows, old)))
    settled = {id(old[index]) for index in chain(moved, range(len(rows), len(old)))}
    return [index for index in chain(moved, range(len(old), len(rows))) if id(rows[index]) not in settled]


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
            return _number_fault(field, value)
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
        case Kind.CIRCUIT:
            return None if isinstance(value, Circuit) else f"must be an object, not {quoted(value)}"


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


def _number_fault(field: Field, value: Any) -> str | None:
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
        if value > high:
            return f"{shown} is above the limit of {high:,.0f}"
        return f"must not be negative, but is {shown}" if low == 0 else f"{shown} is below the limit of {low:,.0f}"
    if isinstance(value, Decimal) and _too_fine(value):
        return f"has more than {_MOST_MONEY_DECIMALS} decimal places"
    return f"must be a whole number, not {value:g}" if field.whole and not isinstance(value, int) else None


def _costs_fault(field: Field, value: Any) -> str | None:
    if not isinstance(value, tuple) or not value:
        return "must list the total cost of 1, 2, … steps"
    if len(value) > limits.MAX_STEPS:
        return f"has {len(value):,} steps; the limit is {limits.MAX_STEPS}"
    faults = [f"step {step} {fault}" for step, cost in enumerate(value, 1) if (fault := _number_fault(field, cost))]
    return "; ".join(faults) or None


def _referred_tables(record_type: type) -> set[str]:
    fields = fields_of(record_type) + (fields_of(Circuit) if record_type is Project else ())
    return {table for field in fields for table in field.refers_to}


class _Checker:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._known: dict[tuple[str, ...], dict[str, Any]] = {}
        self._tests: dict[type, list[tuple[Field, Callable[[Any], bool]]]] = {}
        self._hints: dict[tuple[str, tuple[str, ...]], str] = {}

    def _rows_by_id(self, tables: tuple[str, ...]) -> dict[str, Any]:
        if tables not in self._known:
            rows = (row for table in tables for row in self._case.rows(table))
            self._known[tables] = {row.id: row for row in rows if isinstance(row.id, str)}
        return self._known[tables]

    def tables_that_lost_ids(self, since: Case) -> set[str]:
        referred = {name for table in TABLES.values() for name in _referred_tables(table.record)}
        changed = (name for name in referred if self._case.rows(name) is not since.rows(name))
        return {name for name in changed if {row.id for row in since.rows(name)} - self._rows_by_id((name,)).keys()}

    def _repeats(self, namespace: str) -> bool:
        tables = (self._case.rows(name) for name, table in TABLES.items() if table.namespace == namespace)
        ids = [row.id for rows in tables for row in rows if isinstance(row.id, str)]
        return len(set(ids)) < len(ids)

    def duplicates(self, since: Case | None, positions: Mapping[str, Sequence[int]]) -> Iterator[Problem]:
        changed = {t.namespace for n, t in TABLES.items() if not since or self._case.rows(n) is not since.rows(n)}
        seen: dict[str, dict[str, tuple[str, int]]] = {
            namespace: {} for namespace in changed if self._repeats(namespace)
        }
        for name, table in TABLES.items():
            if table.namespace not in seen:
                continue
            first_use, rows = seen[table.namespace], self._case.rows(name)
            for index, row in zip(positions.get(name) or range(len(rows)), rows, strict=True):
                if not isinstance(row.id, str):
                    continue
                if row.id in first_use:
                    message = f"duplicate id {quoted(row.id)}, already used by {place_of(*first_use[row.id])}"
                    yield Problem(place_of(name, index, row.id, "id"), message, name, row.id, "id")
                else:
                    first_use[row.id] = (name, index)

    def problems(self, record: Any, table: str, index: int | None) -> list[Problem]:
        faults = self._faults(record)
        if not faults:
            return []
        row_id = getattr(record, "id", None)
        row_id = row_id if isinstance(row_id, str) else None
        keys = {field.name: field.key for field in fields_of(Circuit)}
        return [
            Problem(
                place_of(table, index, row_id, ".".join(keys.get(part, part) for part in name.split("."))),
                message,
                table or None,
                row_id,
                name,
            )
            for name, message in faults
        ]

    def _plainly_sound(self, field: Field) -> Callable[[Any], bool]:
        """A quick test that nearly every good value passes, and no bad one. The rest get the full check."""
        low, high = _bounds(field)
        least, most = Decimal(low), Decimal(high)
        match field.kind:
            case Kind.ID:
                longest = limits.MAX_ID_LENGTH
                return lambda v: type(v) is str and len(v) <= longest and v.isprintable() and bool(v.strip())
            case Kind.REFERENCE:
                known = self._rows_by_id(field.refers_to)
                return lambda v: type(v) is str and v in known
            case Kind.NUMBER if not field.whole:
                return lambda v: type(v) is float and low <= v <= high
            case Kind.MONEY:
                return lambda v: type(v) is Decimal and v.is_finite() and least <= v <= most and not _too_fine(v)
        return lambda _: False

    def _faults(self, record: Any) -> list[Fault]:
        faults: list[Fault] = []
        if type(record) not in self._tests:
            self._tests[type(record)] = [(field, self._plainly_sound(field)) for field in fields_of(type(record))]
        for field, plainly_sound in self._tests[type(record)]:
            value = getattr(record, field.name)
            if plainly_sound(value):
                continue
            if fault := value_fault(field, value):
                faults.append((field.name, fault))
            elif value is None:
                continue
            elif field.kind is Kind.REFERENCE:
                if value not in self._rows_by_id(field.refers_to):
                    faults.append((field.name, self._unknown(value, field)))
            elif field.kind is Kind.REFERENCES:
                known = self._rows_by_id(field.refers_to)
                faults += [(field.name, self._unknown(name, field)) for name in value if name not in known]
            elif field.kind is Kind.MAP:
                faults += [(field.name, fault) for fault in self._map_faults(field, value)]
            elif field.kind is Kind.CIRCUIT:
                faults += [(f"{field.name}.{name}", fault) for name, fault in self._faults(value)]
        faults += self._rule_faults(record, dict(faults))
        return faults

    def _unknown(self, name: Any, field: Field) -> str:
        key = (str(name), field.refers_to)
        if key not in self._hints and len(self._hints) < _MOST_HINTS:
            self._hints[key] = did_you_mean(str(name), self._rows_by_id(field.refers_to))
        nouns = " or ".join(TABLES[table].noun for table in field.refers_to)
        return f"unknown {nouns} {quoted(name)}{self._hints.get(key, '')}"

    def _map_faults(self, field: Field, items: Mapping[Any, Any]) -> Iterator[str]:
        for key, value in items.items():
            if key not in self._rows_by_id(field.refers_to):
                yield self._unknown(key, field)
            if not (value is None and field.null_values) and (fault := _number_fault(field, value)):
                yield f"the value for {quoted(key)} {fault}"

    def _rule_faults(self, record: Any, broken: Mapping[str, str]) -> Iterator[Fault]:
        """Rules that join several fields. Each applies only where those fields are sound in themselves."""
        if isinstance(record, _RIGHTS):
            if "source" not in broken and "sink" not in broken and record.source == record.sink:
                yield "sink", f"is the same as the source, {quoted(record.source)}"
            if isinstance(record, Requirement) and "shares" not in broken and record.shares:
                if record.participant is not None:
                    yield "shares", "give either a participant or shares, not both"
                elif not any(record.shares.values()):
                    yield "shares", "must include a weight above 0"
        elif isinstance(record, Circuit):
            if "from_bus" not in broken and "to_bus" not in broken and record.from_bus == record.to_bus:
                yield "to_bus", f"joins bus {quoted(record.to_bus)} to itself"
            if "reactance" not in broken and abs(record.reactance) < limits.MIN_REACTANCE:
                yield "reactance", f"must not be 0 (or under {limits.MIN_REACTANCE:g}); use 0.0001 for a bus tie"
        elif isinstance(record, Hub):
            if "weights" not in broken and not any(record.weights.values()):
                yield "weights", "must include a bus with a weight above 0"
        elif isinstance(record, Interface) and "lines" not in broken:
            for element in record.lines:
                project = self._rows_by_id(("projects",)).get(element)
                if project and project.circuit is None:
                    yield "lines", f"project {quoted(element)} adds no circuit, so it has no flow"
        elif isinstance(record, Policy) and "fixed_plan" not in broken:
            yield from (("fixed_plan", fault) for fault in self._plan_faults(record.fixed_plan or {}))
        elif isinstance(record, Case) and record.buses and record.reference_bus is None:
            yield "reference_bus", "is missing; name the bus whose price is 0"

    def _plan_faults(self, plan: Mapping[str, int]) -> Iterator[str]:
        built_in_group: dict[str, str] = {}
        for project_id, steps in plan.items():
            project = self._rows_by_id(("projects",))[project_id]
            if isinstance(project.costs, tuple) and project.costs and steps > len(project.costs):
                yield f"builds {steps} steps of {quoted(project_id)}, which offers {len(project.costs)}"
            if steps and project.group and isinstance(project.group, str):
                rival = built_in_group.setdefault(project.group, project_id)
                if rival != project_id:
                    yield f"builds both {quoted(rival)} and {quoted(project_id)} of group {quoted(project.group)}"

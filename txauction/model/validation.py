"""Whether a case makes sense on its own: types, ranges, unique ids and references."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from itertools import chain, compress, count
from operator import eq, is_not
from typing import Any

from txauction.model import columnwise, limits
from txauction.model.case import (
    TABLES,
    Bid,
    Case,
    Circuit,
    ExistingRight,
    Hub,
    Interface,
    Link,
    Offer,
    Period,
    Pole,
    Policy,
    Requirement,
)
from txauction.model.fields import Field, Kind, fields_of, referred_tables
from txauction.model.offers import offer_faults
from txauction.model.problems import Problem, did_you_mean, quoted
from txauction.model.values import number_fault, value_fault

__all__ = ["place_of", "validate", "value_fault"]

_MOST_HINTS = 50
_PLAIN_PRICE = re.compile(r"-?[0-9]{1,12}(?:\.[0-9]{1,12})?")
_RIGHTS = (Bid, Requirement, ExistingRight)
_LARGE_TABLES = ("existing_rights", "bids", "offers")  # screened by column

Fault = tuple[str, str]  # a field's attribute name, and what is wrong with it


def place_of(table: str, index: int | None = None, row_id: Any = None, key: str = "") -> str:
    """For example `bids[3] "B4", mw`."""
    row = table if index is None else f"{table}[{index}]"
    if isinstance(row_id, str) and row_id:
        row += f" {quoted(row_id)}"
    return ", ".join(part for part in (row, key) if part)


@columnwise.in_bulk()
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
        pending: Sequence[int] = range(len(rows))
        if since and name not in ("interfaces", "periods") and not lost & _referred_tables(table.record):
            if rows is since.rows(name):
                continue
            pending = _not_shared(rows, since.rows(name))
        if name in _LARGE_TABLES:
            pending = [pending[index] for index in checker.suspects(table.record, [rows[index] for index in pending])]
        places = (positions or {}).get(name) or range(len(rows))
        for index in pending:
            problems += checker.problems(rows[index], name, places[index])
    problems += _offer_problems(case, since, problems, (positions or {}).get("offers") or range(len(case.offers)))
    return problems + checker.problems(case, "", None) + checker.problems(case.policy, "policy", None)


def _offer_problems(case: Case, since: Case | None, known: Sequence[Problem], places: Sequence[int]) -> list[Problem]:
    """Offers against the rights that they sell, where both are sound in themselves."""
    if not case.offers or any(problem.table == "periods" and problem.field == "id" for problem in known):
        return []
    unsound = {(problem.table, problem.row_id) for problem in known}

    def sound(table: str, row: Any) -> bool:
        return isinstance(row.id, str) and (table, row.id) not in unsound

    offers = list(enumerate(case.offers))
    rights: Iterable[ExistingRight] = case.existing_rights
    if known:
        offers = [(index, offer) for index, offer in offers if sound("offers", offer)]
        rights = [right for right in rights if sound("existing_rights", right)]
    elif since and case.periods is since.periods:
        touched = {case.offers[index].right for index in _not_shared(case.offers, since.offers)}
        touched |= {case.existing_rights[i].id for i in _not_shared(case.existing_rights, since.existing_rights)}
        if not touched:
            return []
        offers = [(index, offer) for index, offer in offers if offer.right in touched]
    return [
        Problem(
            place_of("offers", places[index], case.offers[index].id, field),
            message,
            "offers",
            case.offers[index].id,
            field,
        )
        for index, field, message in offer_faults(offers, rights, [period.id for period in case.periods])
    ]


def _not_shared(rows: Sequence[Any], old: Sequence[Any]) -> list[int]:
    """Where `rows` has a row that `old` lacks. Most edits leave nearly every row in its place."""
    moved = list(compress(count(), map(is_not, rows, old, strict=False)))
    settled = {id(old[index]) for index in chain(moved, range(len(rows), len(old)))}
    return [index for index in chain(moved, range(len(old), len(rows))) if id(rows[index]) not in settled]


def _referred_tables(record_type: type) -> set[str]:
    return {table for field in fields_of(record_type) for table in referred_tables(field)}


def _is_blank(reason: Any) -> bool:
    return isinstance(reason, str) and not reason.strip()


def _plain_ids(ids: Sequence[Any]) -> bool:
    """A quick test that nearly every good column of ids passes, and no bad one."""
    if set(map(type, ids)) != {str}:
        return False
    return max(map(len, ids)) <= limits.MAX_ID_LENGTH and all(map(str.strip, ids)) and "".join(ids).isprintable()


def _plain_prices(prices: Sequence[Any]) -> bool:
    """The same for prices, which are nearly all different too."""
    return set(map(type, prices)) == {Decimal} and all(map(_PLAIN_PRICE.fullmatch, map(str, prices)))


def _link_faults(link: Pole, broken: Mapping[str, str]) -> Iterator[Fault]:
    if not broken.keys() & {"from_bus", "to_bus"} and link.from_bus == link.to_bus:
        yield "to_bus", f"joins {quoted(link.to_bus)} to itself"
    if isinstance(link, Link) and not broken.keys() & {"limit_mw", "reverse_mw", "scheduled_mw"}:
        forward = link.scheduled_mw > 0
        name, most = ("limit", link.limit_mw) if forward else ("reverse limit", link.backward_mw)
        if abs(link.scheduled_mw) > most:
            yield "scheduled_mw", f"{link.scheduled_mw:,.15g} MW is beyond its {name} of {most:,.15g} MW"


class _Checker:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._known: dict[tuple[str, ...], dict[str, Any]] = {}
        self._hints: dict[tuple[str, tuple[str, ...]], str] = {}

    def _rows_by_id(self, tables: tuple[str, ...]) -> dict[str, Any]:
        if tables not in self._known:
            rows = chain.from_iterable(map(self._case.rows, tables))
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

    def suspects(self, record_type: type, rows: Sequence[Any]) -> list[int]:
        """Where there may be a problem, in rows of rights or offers. Each distinct value is checked only once."""
        columns = {field.name: columnwise.column(rows, field.name) for field in fields_of(record_type)}
        marks: list[Iterable[Any]] = [
            columnwise.mapped(partial(self._field_faults, field), columns[field.name])
            for field in fields_of(record_type)
            if not (field.kind is Kind.ID and _plain_ids(columns["id"]))
            and not (field.name == "price" and _plain_prices(columns["price"]))
        ]
        if "rejected" in columns:
            marks.append(columnwise.mapped(_is_blank, columns["rejected"]))
        found = set(chain.from_iterable(compress(count(), each) for each in marks))
        if "source" in columns:
            found.update(compress(count(), map(eq, columns["source"], columns["sink"], strict=False)))
        if record_type is Bid:
            options = (index for index, kind in enumerate(columns["type"]) if kind == "option" and index not in found)
            found.update([index for index in options if columns["price"][index] < 0])
            found.update(compress(count(), columns["minimum_mw"]))
        return sorted(found)

    def _faults(self, record: Any) -> list[Fault]:
        faults = [
            fault
            for field in fields_of(type(record))
            for fault in self._field_faults(field, getattr(record, field.name))
        ]
        return [*faults, *self._rule_faults(record, dict(faults))]

    def _field_faults(self, field: Field, value: Any) -> list[Fault]:
        if fault := value_fault(field, value):
            return [(field.name, fault)]
        if value is None:
            return []
        match field.kind:
            case Kind.REFERENCE | Kind.REFERENCES:
                known, names = self._rows_by_id(field.refers_to), [value] if field.kind is Kind.REFERENCE else value
                return [(field.name, self._unknown(name, field.refers_to)) for name in names if name not in known]
            case Kind.MAP:
                return [(field.name, fault) for fault in self._map_faults(field, value)]
            case Kind.NESTED:
                return [(f"{field.name}.{name}", fault) for name, fault in self._faults(value)]
            case Kind.LISTS:
                named = [(key, field.keys_refer_to) for key in value]
                named += [(name, field.refers_to) for names in value.values() for name in names]
                return [
                    (field.name, self._unknown(*each)) for each in named if each[0] not in self._rows_by_id(each[1])
                ]
        return []

    def _unknown(self, name: Any, tables: tuple[str, ...]) -> str:
        key = (str(name), tables)
        if key not in self._hints and len(self._hints) < _MOST_HINTS:
            self._hints[key] = did_you_mean(str(name), self._rows_by_id(tables))
        nouns = " or ".join(TABLES[table].noun for table in tables)
        return f"unknown {nouns} {quoted(name)}{self._hints.get(key, '')}"

    def _map_faults(self, field: Field, items: Mapping[Any, Any]) -> Iterator[str]:
        for key, value in items.items():
            if key not in self._rows_by_id(field.refers_to):
                yield self._unknown(key, field.refers_to)
            if not (value is None and field.null_values) and (fault := number_fault(field, value)):
                yield f"the value for {quoted(key)} {fault}"

    def _rule_faults(self, record: Any, broken: Mapping[str, str]) -> Iterator[Fault]:
        """Rules that join several fields. Each applies only where those fields are sound in themselves."""
        if isinstance(record, Bid | Offer) and "rejected" not in broken and _is_blank(record.rejected):
            yield "rejected", "must give the reason; leave it out if the row is not rejected"
        if isinstance(record, _RIGHTS):
            if "source" not in broken and "sink" not in broken and record.source == record.sink:
                yield "sink", f"is the same as the source, {quoted(record.source)}"
            if isinstance(record, Bid) and "price" not in broken and record.type == "option" and record.price < 0:
                yield (
                    "price",
                    f"must not be negative for an option, which never pays less than 0, but is {record.price}",
                )
            sound_sizes = not broken.keys() & {"mw", "minimum_mw"}
            if isinstance(record, Bid) and sound_sizes and (record.minimum_mw or 0) > record.mw:
                yield "minimum_mw", f"{record.minimum_mw:,.15g} MW is above the bid's {record.mw:,.15g} MW"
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
        elif isinstance(record, Pole):
            yield from _link_faults(record, broken)
        elif isinstance(record, Period):
            yield from self._period_faults(record, broken)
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

    def _period_faults(self, period: Period, broken: Mapping[str, str]) -> Iterator[Fault]:
        if not broken.keys() & {"start", "end"} and (period.start or period.end):
            if not (period.start and period.end):
                yield "start" if period.end else "end", "is missing; give both the first day and the last, or neither"
            elif period.end < period.start:
                yield "end", f"{period.end} is before the start, {period.start}"
        if "limit_mw" not in broken:
            for element, mw in period.limit_mw.items():
                if mw < 0 and element in self._rows_by_id(("lines",)):
                    yield "limit_mw", f"the value for {quoted(element)} must not be negative, but is {mw:g}"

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

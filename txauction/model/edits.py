"""Changes to a case. Each returns a new case that shares every row it left alone; none validates."""

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

from txauction.model import limits
from txauction.model.case import TABLES, Case, Hub, Project, Requirement
from txauction.model.fields import Field, Kind, fields_of, referred_tables

_ID_PREFIXES = {
    "buses": "",
    "hubs": "Hub-",
    "lines": "L",
    "links": "DC",
    "interfaces": "I",
    "contingencies": "C",
    "periods": "Period-",
    "projects": "P",
    "participants": "Participant-",
    "existing_rights": "E",
    "requirements": "R",
    "bids": "B",
    "offers": "S",
    "additional_costs": "Cost-",
}


def fresh_ids(case: Case, table: str, taken: Collection[str] = ()) -> Iterator[str]:
    """Ids that are free for new rows of `table`, such as B3, B4, …"""
    namespace = TABLES[table].namespace
    used = {row.id for name, spec in TABLES.items() if spec.namespace == namespace for row in case.rows(name)}
    candidates = (f"{_ID_PREFIXES[table]}{number}" for number in count(len(case.rows(table)) + 1))
    return (candidate for candidate in candidates if candidate not in used and candidate not in taken)


def free_id(wanted: str, taken: set[str], first_number: int = 2) -> str:
    """`wanted` if it is free, or else the first of wanted-2, wanted-3, … that is. It is added to `taken`."""
    numbered = (f"{wanted[: limits.MAX_ID_LENGTH - 10]}-{number}" for number in count(first_number))
    name = next(name for name in chain([wanted[: limits.MAX_ID_LENGTH]], numbered) if name not in taken)
    taken.add(name)
    return name


def _with_rows(case: Case, table: str, rows: Iterable[Any]) -> Case:
    changes: dict[str, Any] = {table: tuple(rows)}
    return dataclasses.replace(case, **changes)


def add(case: Case, table: str, *rows: Any) -> Case:
    """Append rows. The first bus becomes the reference bus."""
    if not rows:
        return case
    if table == "buses" and case.reference_bus is None:
        case = dataclasses.replace(case, reference_bus=rows[0].id)
    return _with_rows(case, table, case.rows(table) + rows)


def replace(case: Case, table: str, rows: Mapping[str, Any]) -> Case:
    """Put each of {id: row} in the place of the row with that id. References follow a row whose id differs."""
    if not rows:
        return case
    case = _with_rows(case, table, (rows.get(row.id, row) for row in case.rows(table)))
    renamed = {old: row.id for old, row in rows.items() if row.id != old}
    return _redirect(case, table, renamed) if renamed else case


def update(case: Case, table: str, row_id: str, /, **changes: Any) -> Case:
    """Change some fields of one row."""
    row = next(row for row in case.rows(table) if row.id == row_id)
    return replace(case, table, {row_id: dataclasses.replace(row, **changes)})


def rename(case: Case, table: str, old: str, new: str) -> Case:
    return update(case, table, old, id=new)


def reject(case: Case, ids: Collection[str], reason: str | None) -> Case:
    """Leave bids and offers out of the auction; with no reason, let them in again."""
    chosen = set(ids)
    for table in ("bids", "offers"):
        rows = {row.id: dataclasses.replace(row, rejected=reason) for row in case.rows(table) if row.id in chosen}
        case = replace(case, table, rows)
    return case


def set_policy(case: Case, **changes: Any) -> Case:
    return dataclasses.replace(case, policy=dataclasses.replace(case.policy, **changes))


def delete(case: Case, table: str, ids: Collection[str]) -> Case:
    """Remove rows, the rows that cannot stand without them, and every other mention of them."""
    gone = dict.fromkeys(ids)
    if not gone:
        return case
    case = _redirect(_with_rows(case, table, (row for row in case.rows(table) if row.id not in gone)), table, gone)
    if case.reference_bus is None and case.buses:
        case = dataclasses.replace(case, reference_bus=case.buses[0].id)
    return case


@dataclass(frozen=True, slots=True)
class Dependents:
    """What else a deletion touches, as {table: ids}, and the labels of the settings that it changes."""

    deleted: Mapping[str, list[str]]
    changed: Mapping[str, list[str]]
    settings: list[str]

    def __bool__(self) -> bool:
        return bool(self.deleted or self.changed or self.settings)


def dependents(case: Case, table: str, ids: Collection[str]) -> Dependents:
    after = delete(case, table, ids)
    deleted: dict[str, list[str]] = {}
    changed: dict[str, list[str]] = {}
    for name in TABLES:
        if name == table or after.rows(name) is case.rows(name):
            continue
        kept = {row.id: row for row in after.rows(name)}
        for row in case.rows(name):
            if kept.get(row.id) is not row:
                (changed if row.id in kept else deleted).setdefault(name, []).append(row.id)
    settings = [
        field.label
        for old, new in ((case, after), (case.policy, after.policy))
        for field in fields_of(type(old))
        if getattr(old, field.name) != getattr(new, field.name)
    ]
    return Dependents(deleted, changed, settings)


def _mentions(record_type: type, table: str) -> list[Field]:
    return [field for field in fields_of(record_type) if table in referred_tables(field)]


def _redirect(case: Case, table: str, names: Mapping[str, str | None]) -> Case:
    """Point each mention of a row of `table` at its new name, or drop it if that is None."""
    orphans: dict[str, list[str]] = {}
    flowless = {}
    for name, spec in TABLES.items():
        fields = _mentions(spec.record, table)
        pairs = [(row, _redirected(row, table, fields, names)) for row in case.rows(name)] if fields else []
        if any(new is not old for old, new in pairs):
            case = _with_rows(case, name, (new or old for old, new in pairs))
            orphans[name] = [old.id for old, new in pairs if new is None]
            if name == "projects":
                flowless = {old.id: None for old, new in pairs if new and old.circuit and not new.circuit}
    if flowless:  # such a project lives on as an uprate, but an interface can no longer count its flow
        fields = _mentions(TABLES["interfaces"].record, "projects")
        interfaces = (_redirected(row, "projects", fields, flowless) for row in case.interfaces)
        case = _with_rows(case, "interfaces", interfaces)
    policy = _redirected(case.policy, table, _mentions(type(case.policy), table), names)
    case = dataclasses.replace(_redirected(case, table, _mentions(Case, table), names), policy=policy)
    for name, ids in orphans.items():
        case = delete(case, name, ids)
    return case


def _redirected(record: Any, table: str, fields: list[Field], names: Mapping[str, str | None]) -> Any:
    """The same record if it mentions none of `names`; None if it cannot stand without them."""
    changes: dict[str, Any] = {}
    for field in fields:
        value = getattr(record, field.name)
        if value is None:
            continue
        if field.kind is Kind.REFERENCE:
            if value in names:
                if names[value] is None and field.required:
                    return None
                changes[field.name] = names[value]
        elif field.kind is Kind.NESTED:
            if (part := _redirected(value, table, _mentions(field.nested, table), names)) is not value:
                changes[field.name] = part
        elif field.kind is Kind.LISTS:
            if (lists := _redirected_lists(value, names, keys=table in field.keys_refer_to)) != value:
                changes[field.name] = lists
        elif field.kind is Kind.REFERENCES:
            if any(key in names for key in value):
                changes[field.name] = tuple(new for key in value if (new := names.get(key, key)) is not None)
                # With no periods left, a right would hold in all of them.
                if not changes[field.name] and (field.required or field.name == "periods"):
                    return None
        elif any(key in names for key in value):
            changes[field.name] = {new: item for key, item in value.items() if (new := names.get(key, key)) is not None}
    if not changes:
        return record
    record = dataclasses.replace(record, **changes)
    if isinstance(record, Hub) and not any(record.weights.values()):
        return None
    if isinstance(record, Project) and record.changes_nothing:
        return None
    if isinstance(record, Requirement) and not any(record.shares.values()):
        return dataclasses.replace(record, shares={})
    return record


def _redirected_lists(
    lists: Mapping[str, tuple[str, ...]], names: Mapping[str, str | None], *, keys: bool
) -> dict[str, tuple[str, ...]]:
    if keys:
        return {new: ids for key, ids in lists.items() if (new := names.get(key, key)) is not None}
    kept = {key: tuple(new for name in ids if (new := names.get(name, name)) is not None) for key, ids in lists.items()}
    return {key: ids for key, ids in kept.items() if ids}

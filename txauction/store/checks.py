"""Whether a file agrees with its own audit trail.

The trail holds every row before and after each change, so replaying it gives what each table should hold.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from sqlite_utils import Database

from txauction.model.case import TABLES, Case, Policy
from txauction.model.fields import nested_fields
from txauction.model.problems import quoted
from txauction.store import actions, audit, cases, registers, runs, standing
from txauction.store.cells import Cells, case_from_text, cells_of, digest, encode, row_texts, without_defaults
from txauction.store.errors import UNREADABLE
from txauction.store.fingerprints import evidence_digest, input_cells

Rows = dict[str, str]  # {row id: the row as JSON}

_RECORDS: Mapping[str, type] = {"auction": Case, "policy": Policy, **{name: t.record for name, t in TABLES.items()}}
_NAMES = {
    "auction": "the auction",
    "policy": "the policy",
    "standing": "the auction's standing",
    "held_over": "what is held over for the next round",
}


def faults(db: Database) -> Iterator[str]:
    replayed: dict[str, Rows] = {}
    yield from _trail_faults(db, replayed)
    for table in TABLES:
        columns, _ = cases.read_columns(db, table)
        texts, recorded = dict(zip(columns["id"], row_texts(columns), strict=True)), replayed.get(table, {})
        agreed = {row_id for row_id, text in texts.items() if recorded.get(row_id) == text}
        rows = {row_id: json.loads(text) for row_id, text in texts.items() if row_id not in agreed}
        yield from _table_faults(table, rows, {key: text for key, text in recorded.items() if key not in agreed})
    held_over = standing.held_over_cells(db)
    others: dict[str, dict[str, Cells]] = {
        "auction": {"": cases.read_heading(db)},
        "policy": {"": cases.read_policy(db)},
        "standing": {"": standing.read_cells(db)},
        "held_over": {"": held_over} if held_over else {},
        "revisions": {str(row["number"]): row for row in standing.revision_cells(db)},
        "runs": {str(row["id"]): row for row in runs.headings(db)},
        **{table: registers.read_cells(db, table) for table in registers.REGISTERS},
    }
    for table, found in others.items():
        yield from _table_faults(table, found, replayed.get(table, {}))
    for table, parent in sorted({(row[0], row[2]) for row in db.execute("PRAGMA foreign_key_check")}):
        yield f"table {table}: a row refers to a row of {parent} that is missing"


def _trail_faults(db: Database, replayed: dict[str, Rows]) -> Iterator[str]:
    number, previous = 0, ""
    query = "SELECT id, at, user, action, label, reason, changes, previous, hash FROM audit ORDER BY id"
    for *heading, own_hash in db.execute(query).fetchall():
        entry, label, follows = heading[0], heading[4], heading[-1]
        differences = list(audit.differences(db, entry))
        if entry != number + 1:
            yield f"audit trail: {_entries(number + 1, entry - 1)} missing"
        elif follows != previous:
            yield f"audit entry {entry}: does not follow from the entry before it, so one of them was rewritten"
        if audit.entry_hash(heading, differences) != own_hash:
            yield f"audit entry {entry} ({quoted(label)}): does not match its hash, so it was altered"
        yield from (
            f"audit entry {entry} ({quoted(label)}): {fault}" for fault in _misuses(heading, differences, replayed)
        )
        for table, row_id, before, after in differences:
            if table not in runs.RESULT_TABLES:
                rows = replayed.setdefault(table, {})
                if before != rows.get(row_id):
                    name = f"before audit entry {entry}, {_name(table, row_id)}"
                    yield from _changes(table, name, _parsed(before), _parsed(rows.get(row_id)))
                if after is None:
                    rows.pop(row_id, None)
                else:
                    rows[row_id] = after
        if differences and differences[0][0] == "runs":
            yield from _run_faults(db, differences, replayed)
        number, previous = entry, own_hash
    entries, last_hash = audit.head(db)
    if not number:
        yield "audit trail: is empty"
    elif isinstance(entries, int) and entries > number:
        yield f"audit trail: {_entries(number + 1, entries)} missing from its end"
    elif (entries, last_hash) != (number, previous):
        yield f"audit trail: entry {number} is not the last one that txauction wrote"


def _misuses(
    heading: Sequence[Any], differences: Sequence[audit.Difference], replayed: Mapping[str, Rows]
) -> list[str]:
    entry, _, user, action, *_ = heading
    before = _parsed(replayed.get("standing", {}).get(""))
    if before is None and entry != 1:
        return []  # the start of the trail is missing, which is a fault of its own
    try:
        return list(actions.faults(action, user, differences, before))
    except UNREADABLE:
        return ["holds a row that txauction would not write"]


def _entries(first: int, last: int) -> str:
    return f"entry {first} is" if first >= last else f"entries {first} to {last} are"


def _parsed(text: str | None) -> Any:
    try:
        return None if text is None else json.loads(text)
    except UNREADABLE:
        return None  # the entry's hash has told of it


def _name(table: str, row_id: Any) -> str:
    if table in TABLES:
        return f"{TABLES[table].noun} {quoted(row_id)}"
    noun = "ledger entry" if table == "ledger" else str(table).removesuffix("s").replace("_", " ")
    return _NAMES.get(table) or f"{noun} {row_id}"


def _table_faults(table: str, found: Mapping[str, Cells], recorded: Rows) -> Iterator[str]:
    for row_id in {**recorded, **found}:
        if encode(found.get(row_id)) != recorded.get(row_id):
            yield from _changes(table, _name(table, row_id), found.get(row_id), _parsed(recorded.get(row_id)))


def _changes(table: str, name: str, found: Any, recorded: Any) -> Iterator[str]:
    """A row recorded before one of its fields existed has that field's default."""
    if table in _RECORDS and isinstance(found, dict) and isinstance(recorded, dict):
        recorded = _with_later_fields(_RECORDS[table], recorded, found)
    yield from _row_faults(name, found, recorded)


def _with_later_fields(record_type: type, recorded: Cells, found: Cells) -> Cells:
    said = without_defaults(record_type, found)
    filled = {**{name: value for name, value in found.items() if name not in said}, **recorded}
    for field in nested_fields(record_type):
        if isinstance(found.get(field.name), dict) and isinstance(recorded.get(field.name), dict):
            filled[field.name] = _with_later_fields(field.nested, recorded[field.name], found[field.name])
    return filled


def _row_faults(name: str, found: Any, recorded: Any, prefix: str = "") -> Iterator[str]:
    if not isinstance(found, dict):
        yield f"{name}: was removed outside txauction"
    elif not isinstance(recorded, dict):
        yield f"{name}: is not in the audit trail"
    else:
        for column in {**recorded, **found}:
            now, then = found.get(column), recorded.get(column)
            if isinstance(now, dict) and isinstance(then, dict):
                yield from _row_faults(name, now, then, f"{prefix}{column}.")
            elif prefix and (column in found) != (column in recorded):
                yield f"{name}: {prefix}{column} was {'added' if column in found else 'removed'} outside txauction"
            elif now != then:
                yield f"{name}: {prefix}{column} is {_shown(now)}, but the audit trail has {_shown(then)}"


def _shown(value: Any) -> str:
    return "empty" if value is None else quoted(value).strip('"')


def _run_faults(db: Database, differences: Sequence[audit.Difference], replayed: Mapping[str, Rows]) -> Iterator[str]:
    number = differences[0][1]
    if not db.execute("SELECT 1 FROM runs WHERE id = ?", [number]).fetchone():
        return  # comparing the table of runs tells of it
    stored = runs.read_rows(db, int(number))
    in_trail = {table: after for table, _, _, after in differences}
    for table in runs.RESULT_TABLES:
        if stored.texts[table] != (after := in_trail.get(table, "[]")):
            columns = runs.column_names(db, table)
            found, recorded = (_keyed(table, columns, rows) for rows in (stored.tables[table], _parsed(after) or ()))
            named = [
                fault
                for key in {**recorded, **found}
                for fault in _row_faults(f"run {number}, {key}", found.get(key), recorded.get(key))
            ]
            yield from named or [f"run {number}: the rows of {table} were repeated or reordered"]
    if evidence_digest(stored.evidence) != stored.heading["evidence_digest"]:
        yield f"run {number}: its stored evidence was altered"
    if digest([stored.case_json]) != stored.heading["inputs"]:
        yield f"run {number}: its stored inputs were altered"
        with suppress(*UNREADABLE):
            yield from (f"run {number}, inputs, {fault}" for fault in _input_faults(stored.case_json, replayed))


def _keyed(table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, Cells]:
    noun, places = runs.RESULT_TABLES[table]

    def key(row: Sequence[Any]) -> str:
        return " / ".join(quoted(part) for place, part in enumerate(row) if place in places and part is not None)

    return {f"{noun} {key(row)}": dict(zip(columns, row, strict=False)) for row in rows}


def _input_faults(case_json: str, replayed: Mapping[str, Rows]) -> Iterator[str]:
    """How a run's inputs differ from the case as it stood when the run was stored."""
    case = case_from_text(case_json)
    tables = {table: {row.id: cells_of(row) for row in case.rows(table)} for table in TABLES}
    for table, found in {**tables, "auction": {"": cells_of(case)}, "policy": {"": cells_of(case.policy)}}.items():
        recorded = {row_id: encode(input_cells(json.loads(text))) for row_id, text in replayed.get(table, {}).items()}
        yield from _table_faults(table, {row_id: input_cells(row) for row_id, row in found.items()}, recorded)

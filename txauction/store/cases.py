"""The current case in its tables. Only the rows that differ are written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, compress, count, groupby, repeat
from operator import is_not, itemgetter
from typing import Any

from sqlite_utils import Database

from txauction.model import columnwise
from txauction.model.case import TABLES, Case, Policy
from txauction.model.fields import Field, Kind, field_named, fields_of
from txauction.store.audit import Difference, difference
from txauction.store.cells import Cells, cell_columns, cells_of, record_from, records_of, row_texts

# {table: {field: (the table of its items, the column that names their owner)}}
_DETAILS: Mapping[str, Mapping[str, tuple[str, str]]] = {
    "hubs": {"weights": ("hub_weights", "hub")},
    "interfaces": {"lines": ("interface_lines", "interface"), "injections": ("interface_injections", "interface")},
    "projects": {
        "costs": ("project_costs", "project"),
        "circuit": ("project_circuits", "project"),
        "raises": ("project_raises", "project"),
        "periods": ("project_periods", "project"),
        "link": ("project_links", "project"),
        "replaces": ("project_replaces", "project"),
        "construction_outages": ("project_outages", "project"),
    },
    "contingencies": {"lines": ("contingency_lines", "contingency")},
    "periods": {
        "lines_out": ("period_lines_out", "period"),
        "limit_mw": ("period_limits", "period"),
        "emergency_mw": ("period_emergency_limits", "period"),
        "links_out": ("period_links_out", "period"),
        "scheduled_mw": ("period_schedules", "period"),
    },
    "existing_rights": {"periods": ("existing_right_periods", "existing_right")},
    "requirements": {
        "shares": ("requirement_shares", "requirement"),
        "periods": ("requirement_periods", "requirement"),
    },
    "bids": {"periods": ("bid_periods", "bid")},
    "offers": {"periods": ("offer_periods", "offer")},
}
# GROUP, RIGHT and END are words of SQL.
_COLUMNS = {"group": "exclusive_group", "right": "existing_right", "start": "start_date", "end": "end_date"}
_ITEM = itemgetter(slice(1, None))  # a row of a table of details, without its owner
_HEADING = [field.name for field in fields_of(Case)]
_POLICY = [field.name for field in fields_of(Policy) if field.kind is not Kind.MAP]


@dataclass(frozen=True, slots=True)
class StoredCase:
    case: Case
    # Each row's `position` column. They rise but leave gaps, so deleting a row rewrites no other.
    positions: Mapping[str, Sequence[int]]


def insert(db: Database, table: str, rows: Sequence[Sequence[Any]], columns: Sequence[str] = ()) -> None:
    # Table.insert_all() is several times slower, which a large paste would feel.
    if rows:
        target = f"{table} ({_listed(columns)})" if columns else table
        db.conn.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(_COLUMNS.get(name, name) for name in names)


@columnwise.in_bulk()
def read(db: Database) -> StoredCase:
    tables: dict[str, Any] = {}
    positions = {}
    for name, table in TABLES.items():
        columns, positions[name] = read_columns(db, name)
        tables[name] = records_of(table.record, columns)
    stated = frozenset(db.execute("SELECT table_name, row_id, key FROM stated_defaults"))
    case = Case(**read_heading(db), **tables, policy=record_from(Policy, read_policy(db)), stated_defaults=stated)
    return StoredCase(case, positions)


def read_heading(db: Database) -> Cells:
    (cells,) = db.query(f"SELECT {_listed(_HEADING)} FROM auction")
    return cells


def read_policy(db: Database) -> Cells:
    (cells,) = db.query(f"SELECT {_listed(_POLICY)}, plan_imposed FROM policy")
    plan = dict(db.execute("SELECT project, steps FROM fixed_plan ORDER BY rowid").fetchall())
    cells["fixed_plan"] = plan if cells.pop("plan_imposed") or plan else None
    cells["bus_delta"] = dict(db.execute("SELECT bus, delta FROM bus_delta ORDER BY rowid").fetchall())
    return cells


def read_columns(db: Database, table: str) -> tuple[dict[str, Sequence[Any]], Sequence[int]]:
    """The cells of one of the case's tables, as they are in the file, and the rows' positions."""
    names = _own_fields(table)
    found = db.execute(f"SELECT {_listed(names)}, position FROM {table} ORDER BY position, rowid")
    *own, positions = columnwise.transposed(found, [None, *[_shared] * (len(names) - 1), None])
    columns: dict[str, Sequence[Any]] = dict(zip(names, own, strict=True))
    for name, (detail, _) in _DETAILS.get(table, {}).items():
        convert = columnwise.Memo(partial(_from_items, field_named(TABLES[table].record, name)))
        items = _items_by_owner(db, detail)
        columns[name] = list(map(convert.__getitem__, map(items.get, columns["id"], repeat(()))))
    return columns, positions


def _items_by_owner(db: Database, detail: str) -> dict[str, tuple[Any, ...]]:
    items: dict[str, tuple[Any, ...]] = {}
    shared = columnwise.Memo(_shared)
    for owner, rows in groupby(db.execute(f"SELECT * FROM {detail} ORDER BY rowid"), itemgetter(0)):
        items[owner] = shared[items.get(owner, ()) + tuple(map(_ITEM, rows))]
    return items


def _shared(value: Any) -> Any:
    return value


def _own_fields(table: str) -> list[str]:
    return [field.name for field in fields_of(TABLES[table].record) if field.name not in _DETAILS.get(table, ())]


def _from_items(field: Field, items: Sequence[Any]) -> Any:
    match field.kind:
        case Kind.REFERENCES:
            return tuple(chain.from_iterable(items))
        case Kind.NESTED:
            return dict(zip((part.name for part in fields_of(field.nested)), items[0], strict=True)) if items else None
        case Kind.LISTS:
            return {key: [name for own, name in items if own == key] for key, _ in items}
        case Kind.MONEY_LIST:
            return [cost for _, cost in sorted(items)]
    return dict(items)


def _to_items(field: Field, value: Any) -> list[Sequence[Any]]:
    match field.kind:
        case Kind.REFERENCES:
            return list(zip(value))
        case Kind.NESTED:
            return [[value[part.name] for part in fields_of(field.nested)]] if value else []
        case Kind.LISTS:
            return [(key, name) for key, names in value.items() for name in names]
        case Kind.MONEY_LIST:
            return list(enumerate(value, 1))
    return list(value.items())


@columnwise.in_bulk()
def write(db: Database, stored: StoredCase | None, case: Case) -> tuple[StoredCase, list[Difference]]:
    """Turn `stored`, which is what the file holds, into `case`."""
    old = stored.case if stored else Case()
    differences = _write_heading_and_policy(db, stored.case if stored else None, case)
    positions = dict(stored.positions) if stored else {table: [] for table in TABLES}
    edits = [
        _TableEdit(table, old.rows(table), positions[table], case.rows(table))
        for table in TABLES
        if case.rows(table) is not old.rows(table)
    ]
    # An id may pass from a bus to a hub, so every removal comes before any addition.
    for edit in edits:
        edit.remove(db)
    for edit in edits:
        edit.add(db)
        positions[edit.table] = edit.positions
        differences += edit.differences()
    if case.stated_defaults is not old.stated_defaults:
        gone = old.stated_defaults - case.stated_defaults
        db.conn.executemany("DELETE FROM stated_defaults WHERE (table_name, row_id, key) = (?, ?, ?)", gone)
        insert(db, "stated_defaults", sorted(case.stated_defaults - old.stated_defaults))
    return StoredCase(case, positions), differences


def _write_heading_and_policy(db: Database, old: Case | None, case: Case) -> list[Difference]:
    differences = []
    before, after = cells_of(old) if old else None, cells_of(case)
    if before != after:
        db.execute("DELETE FROM auction")
        insert(db, "auction", [[after[name] for name in _HEADING]], _HEADING)
        differences.append(difference("auction", "", before, after))
    if not old or old.policy != case.policy:
        before, after = cells_of(old.policy) if old else None, cells_of(case.policy)
        for table in ("policy", "bus_delta", "fixed_plan"):
            db.execute(f"DELETE FROM {table}")
        policy = [*(after[name] for name in _POLICY), after["fixed_plan"] is not None]
        insert(db, "policy", [policy], [*_POLICY, "plan_imposed"])
        insert(db, "bus_delta", list(after["bus_delta"].items()))
        insert(db, "fixed_plan", list((after["fixed_plan"] or {}).items()))
        differences.append(difference("policy", "", before, after))
    return differences


def _shared_length(old: Sequence[Any], new: Sequence[Any]) -> int:
    return next(compress(count(), map(is_not, old, new, strict=False)), min(len(old), len(new)))


class _TableEdit:
    """What must be written to turn one table's `old` rows into `new`. A changed row is removed and added again."""

    def __init__(self, table: str, old: Sequence[Any], positions: Sequence[int], new: Sequence[Any]) -> None:
        self.table = table
        start = _shared_length(old, new)
        tail = _shared_length(old[start:][::-1], new[start:][::-1])
        end = len(old) - tail
        self._removed = {old[index].id: (old[index], positions[index]) for index in range(start, end)}
        added: list[Any] = []
        self._added_at: list[int] = []
        self._moved: list[tuple[int, str]] = []
        self.positions = list(positions[:start])
        last = positions[start - 1] if start else 0
        for row in new[start : len(new) - tail]:
            before, was_at = self._removed.get(row.id, (None, 0))
            last = max(last + 1, was_at)
            self.positions.append(last)
            if before is row or before == row:
                del self._removed[row.id]
                if last != was_at:
                    self._moved.append((last, row.id))
            else:
                added.append(row)
                self._added_at.append(last)
        self._added = cell_columns(TABLES[table].record, added)
        # The untouched rows at the end make room if the gap before them is too small.
        self._shift = max(last + 1 - positions[end], 0) if tail else 0
        self._shift_from = positions[end] if tail else 0
        self.positions += [position + self._shift for position in positions[end:]] if self._shift else positions[end:]

    def remove(self, db: Database) -> None:
        ids = [(row_id,) for row_id in self._removed]
        for table, column in (*_DETAILS.get(self.table, {}).values(), (self.table, "id")):
            db.conn.executemany(f"DELETE FROM {table} WHERE {column} = ?", ids)

    def add(self, db: Database) -> None:
        if self._shift:
            shift = f"UPDATE {self.table} SET position = position + ? WHERE position >= ?"
            db.execute(shift, (self._shift, self._shift_from))
        db.conn.executemany(f"UPDATE {self.table} SET position = ? WHERE id = ?", self._moved)
        names = _own_fields(self.table)
        rows = list(zip(*map(self._added.__getitem__, names), self._added_at, strict=True))
        insert(db, self.table, rows, [*names, "position"])
        for name, (detail, _) in _DETAILS.get(self.table, {}).items():
            field = field_named(TABLES[self.table].record, name)
            items = columnwise.mapped(partial(_to_items, field), self._added[name])
            insert(
                db,
                detail,
                [(owner, *item) for owner, own in zip(self._added["id"], items, strict=True) for item in own],
            )

    def differences(self) -> list[Difference]:
        removed = cell_columns(TABLES[self.table].record, [row for row, _ in self._removed.values()])
        before = dict(zip(self._removed, row_texts(removed), strict=True))
        written: list[Difference] = [
            (self.table, row_id, before.pop(row_id, None), after)
            for row_id, after in zip(self._added["id"], row_texts(self._added), strict=True)
        ]
        return [*((self.table, row_id, text, None) for row_id, text in before.items()), *written]

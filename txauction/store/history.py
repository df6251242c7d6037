"""What the audit trail tells of the bidding: when each bid came in, and what was changed after the close."""

import datetime
import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlite_utils import Database

from txauction.store import audit
from txauction.store.cells import Cells
from txauction.store.fingerprints import input_cells

# Renaming or deleting one of these rewrites the bids that name it, though no bidder sent anything.
_NAMED = {
    "participant": ("participants",),
    "source": ("buses", "hubs"),
    "sink": ("buses", "hubs"),
    "periods": ("periods",),
    "right": ("existing_rights",),
}
_OWN_TERMS = ("mw", "price", "type")


@dataclass(frozen=True, slots=True)
class Receipts:
    """When each bid and offer was entered or last amended. Rejecting one, or undoing its deletion, is neither."""

    times: Mapping[str, datetime.datetime] = field(default_factory=dict)
    deleted: Mapping[str, tuple[str, datetime.datetime]] = field(default_factory=dict)  # {id: (the row, its time)}
    entry: int = 0  # the last that was read
    hash: str = ""


def receipts(db: Database, known: Receipts) -> Receipts:
    """Reads only the entries that follow `known`."""
    if (known.entry, known.hash) == audit.head(db):
        return known
    if not db.execute("SELECT 1 FROM audit WHERE id = ? AND hash = ?", (known.entry, known.hash)).fetchone():
        known = Receipts()
    times, deleted = dict(known.times), dict(known.deleted)
    entries = "SELECT id, at FROM audit WHERE id > ? AND action IN ('create', 'edit') ORDER BY id"
    rows = (
        "SELECT row_id, before, iif(before IS NULL AND NOT ?, '', after) FROM audit_changes "
        "WHERE entry = ? AND table_name IN ('bids', 'offers') ORDER BY after IS NOT NULL"
    )
    for entry, text in db.execute(entries, [known.entry]).fetchall():
        at = datetime.datetime.fromisoformat(text)
        removed = None
        for row_id, before, after in db.execute(rows, (bool(deleted), entry)):
            if after is None:
                deleted[row_id] = before, times.pop(row_id, at)
            elif before is None:
                was, then = deleted.pop(row_id, (None, at))
                times[row_id] = then if was == after else at
            else:
                removed = removed or _removed_names(db, entry)
                if _amended(json.loads(before), json.loads(after), removed):
                    times[row_id] = at
    return Receipts(times, deleted, *audit.head(db))


def _removed_names(db: Database, entry: int) -> dict[str, set[str]]:
    """{a bid's field: the ids that it could name until this entry}."""
    query = "SELECT row_id FROM audit_changes WHERE entry = ? AND table_name = ? AND after IS NULL"
    return {
        name: {row_id for table in tables for (row_id,) in db.execute(query, (entry, table))}
        for name, tables in _NAMED.items()
    }


def _amended(old: Cells, new: Cells, removed: Mapping[str, set[str]]) -> bool:
    def by_the_bidder(name: str) -> bool:
        was, now = (set(cells.get(name) or ()) if name == "periods" else {cells.get(name)} for cells in (old, new))
        return was != now and not was & removed[name]

    return any(old.get(name) != new.get(name) for name in _OWN_TERMS) or any(map(by_the_bidder, _NAMED))


@dataclass(frozen=True, slots=True)
class LateChange:
    """An edit made after bidding first closed, or a reopening or correction. The entry has who, when and why."""

    entry: audit.Entry
    changes: tuple[audit.Change, ...]  # the first of its rows; `entry.changes` counts them all


def after_the_close(db: Database, up_to_run: int | None, most_rows: int) -> list[LateChange]:
    """Oldest first. Edits that only move buses on the diagram are left out."""
    entries = audit.entries(db)
    first = db.execute("SELECT after FROM audit_changes WHERE entry = 1 AND table_name = 'standing'").fetchone()
    closed = bool(first) and json.loads(first[0])["state"] == "closed"  # a round can begin with its bids frozen
    ran = "SELECT 1 FROM audit_changes WHERE entry = ? AND table_name = 'runs' AND row_id = ?"
    found = []
    for entry in entries:
        if entry.action == "run" and db.execute(ran, (entry.id, str(up_to_run))).fetchone():
            break
        closed = closed or entry.action == "close"
        if closed and entry.action in ("reopen", "correct", "restore"):
            found.append(LateChange(entry, ()))
        elif closed and entry.action == "edit" and not _only_moves(db, entry.id):
            found.append(LateChange(entry, tuple(audit.changes(db, entry.id, most_rows))))
    return found


def _only_moves(db: Database, entry: int) -> bool:
    return all(
        table == "buses" and before and after and input_cells(json.loads(before)) == input_cells(json.loads(after))
        for table, _, before, after in audit.differences(db, entry)
    )

"""What the audit trail tells of the bidding: when each bid came in, and what was changed after the close."""

import datetime
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import dropwhile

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
# The statement details that decide where money goes, or who bears a cost.
_WEIGHTY_TERMS = ("payment_instructions", "overrun_rule", "overrun_cap_percent")
UNDO, REDO = "Undo: ", "Redo: "  # begin the label of such an edit


_Version = tuple[str | None, datetime.datetime | None]  # a row as JSON and when it was received; None if absent
_Versions = Mapping[str, tuple[_Version, ...]]


@dataclass(frozen=True, slots=True)
class Receipts:
    """When each bid and offer was entered or last amended. Rejecting one, or undoing a change to it, is neither."""

    times: Mapping[str, datetime.datetime] = field(default_factory=dict)
    # By id, the versions that undoing and redoing would bring back, the nearest last.
    earlier: _Versions = field(default_factory=dict)
    undone: _Versions = field(default_factory=dict)
    entry: int = 0  # the last that was read
    hash: str = ""


def receipts(db: Database, known: Receipts) -> Receipts:
    """Reads only the entries that follow `known`."""
    if (known.entry, known.hash) == audit.head(db):
        return known
    if not db.execute("SELECT 1 FROM audit WHERE id = ? AND hash = ?", (known.entry, known.hash)).fetchone():
        known = Receipts()
    times, earlier, undone = dict(known.times), dict(known.earlier), dict(known.undone)
    entries = "SELECT id, at, action, label FROM audit WHERE id > ? AND action IN ('create', 'edit', 'submit')"
    # A new row's text is needed only to tell whether it is an old one come back.
    rows = (
        "SELECT row_id, before, iif(before IS NULL AND NOT ?, '', after) FROM audit_changes "
        "WHERE entry = ? AND table_name IN ('bids', 'offers') ORDER BY after IS NOT NULL"
    )
    for entry, text, action, label in db.execute(f"{entries} ORDER BY id", [known.entry]).fetchall():
        at = datetime.datetime.fromisoformat(_arrival(db, entry) if action == "submit" else text)
        undoing, redoing = label.startswith(UNDO), label.startswith(REDO)
        source, target = (undone, earlier) if redoing else (earlier, undone)
        removed = None
        for row_id, before, after in db.execute(rows, (bool(earlier or undone), entry)):
            left = before, times.pop(row_id, None)
            goes_back = undoing or redoing or (before is None and action == "edit")
            if goes_back and (versions := source.get(row_id)) and versions[-1][0] == after:
                source[row_id], received = versions[:-1], versions[-1][1]
                target[row_id] = (*target.get(row_id, ()), left)
            else:
                received = at
                if before is not None and after is not None:
                    removed = removed or _removed_names(db, entry)
                    received = at if _amended(json.loads(before), json.loads(after), removed) else left[1]
                if before is not None or row_id in earlier or undoing:
                    kept = undone if undoing else earlier
                    kept[row_id] = (*kept.get(row_id, ()), left)
            if after is not None:
                times[row_id] = received or at
    return Receipts(times, earlier, undone, *audit.head(db))


def _arrival(db: Database, entry: int) -> str:
    query = "SELECT after FROM audit_changes WHERE entry = ? AND table_name = 'submissions'"
    return str(json.loads(db.execute(query, [entry]).fetchone()[0])["arrived"])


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
    """An edit, a submission or a bank account after bidding first closed, or a reopening or correction."""

    entry: audit.Entry
    changes: tuple[audit.Change, ...]  # the first of its rows; `entry.changes` counts them all


def after_the_close(db: Database, up_to_run: int | None, most_rows: int) -> list[LateChange]:
    """Oldest first. Edits that only move buses on the diagram are left out."""
    ran = "SELECT 1 FROM audit_changes WHERE entry = ? AND table_name = 'runs' AND row_id = ?"
    found = []
    for entry in _since_the_close(db):
        if entry.action == "run" and db.execute(ran, (entry.id, str(up_to_run))).fetchone():
            break
        if entry.action in ("reopen", "correct", "restore"):
            found.append(LateChange(entry, ()))
        elif _matters(db, entry):
            found.append(LateChange(entry, tuple(audit.changes(db, entry.id, most_rows))))
    return found


def instruction_changes(db: Database) -> dict[int, datetime.date]:
    """{revision: when the payment instructions were last replaced}, after the close or the revision before."""
    found = {}
    for entry in _since_the_close(db):
        if entry.action == "terms":
            before, after = _standing_change(db, entry.id)
            if before.get("payment_instructions") not in (None, after.get("payment_instructions")):
                found[after["revision"]] = entry.at.date()
    return found


def _since_the_close(db: Database) -> list[audit.Entry]:
    entries = audit.entries(db)
    if _standing_change(db, 1)[1].get("state") == "closed":  # a round can begin with its bids frozen
        return entries
    return list(dropwhile(lambda entry: entry.action != "close", entries))


def _standing_change(db: Database, entry: int) -> tuple[Cells, Cells]:
    query = "SELECT before, after FROM audit_changes WHERE entry = ? AND table_name = 'standing'"
    before, after = db.execute(query, [entry]).fetchone() or (None, None)
    return json.loads(before or "{}"), json.loads(after or "{}")


def _matters(db: Database, entry: audit.Entry) -> bool:
    if entry.action == "terms":
        before, after = _standing_change(db, entry.id)
        return any(before.get(name) != after.get(name) for name in _WEIGHTY_TERMS)
    if entry.action == "edit":
        return not _only_moves(db, entry.id)
    return entry.action in ("account", "submit", "second-person")


def _only_moves(db: Database, entry: int) -> bool:
    return all(
        table == "buses" and before and after and input_cells(json.loads(before)) == input_cells(json.loads(after))
        for table, _, before, after in audit.differences(db, entry)
    )

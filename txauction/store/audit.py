"""The append-only trail. Each entry's hash covers the entry, its changes and the hash of the entry before."""

import datetime
import getpass
import hashlib
import json
import socket
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from sqlite_utils import Database

from txauction.model.limits import MAX_TEXT_LENGTH
from txauction.store.cells import Cells, encode

# The table, the row's id, and the row as JSON before and after; None where there was or is no row.
Difference = tuple[str, str, str | None, str | None]


@dataclass(frozen=True, slots=True)
class Entry:
    id: int
    at: datetime.datetime
    user: str
    action: str
    label: str
    reason: str
    changes: int
    hash: str


@dataclass(frozen=True, slots=True)
class Change:
    table: str
    row_id: str
    before: Cells | None
    after: Cells | None


def now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC).replace(microsecond=0)


@cache
def user() -> str:
    """The login name and the computer, as the operating system gives them."""
    try:
        name = getpass.getuser()
    except KeyError, OSError, ImportError:
        name = "unknown"
    return _storable(f"{name}@{socket.gethostname()}")


def _storable(text: str) -> str:
    # A label may quote a file name, which need not be valid Unicode.
    return text[:MAX_TEXT_LENGTH].replace("\0", " ").encode(errors="replace").decode()


def difference(table: str, row_id: object, before: Any, after: Any) -> Difference:
    return table, str(row_id), None if before is None else encode(before), None if after is None else encode(after)


def entry_hash(heading: Sequence[Any], differences: Iterable[Difference]) -> str:
    """`heading` is every column of the entry but its hash."""
    total = hashlib.sha256(encode(heading).encode())
    for table, row_id, before, after in differences:
        # No id contains these separators, and JSON escapes them.
        total.update(f"\x1e{table}\x1f{row_id}\x1f{before or ''}\x1f{after or ''}".encode())
    return total.hexdigest()


def head(db: Database) -> tuple[int, str]:
    """The number and hash of the last entry, kept apart from the trail so that a missing end shows."""
    entries, last_hash = db.execute("SELECT entries, hash FROM audit_head").fetchone() or (0, "")
    return entries, last_hash


def append(db: Database, action: str, label: str, differences: Sequence[Difference] = (), reason: str = "") -> None:
    entries, previous = head(db)
    at = now().isoformat()
    heading = (entries + 1, at, user(), action, _storable(label), _storable(reason), len(differences), previous)
    own_hash = entry_hash(heading, differences)
    db.execute("INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*heading, own_hash))
    db.conn.executemany(f"INSERT INTO audit_changes VALUES ({entries + 1:d}, ?, ?, ?, ?)", differences)
    db.execute("UPDATE audit_head SET entries = ?, hash = ?", (entries + 1, own_hash))


def entries(db: Database) -> list[Entry]:
    rows = db.execute("SELECT id, at, user, action, label, reason, changes, hash FROM audit ORDER BY id")
    return [Entry(number, datetime.datetime.fromisoformat(at), *rest) for number, at, *rest in rows]


def differences(db: Database, entry: int, limit: int | None = None) -> Iterator[Difference]:
    query = "SELECT table_name, row_id, before, after FROM audit_changes WHERE entry = ? ORDER BY rowid LIMIT ?"
    yield from db.execute(query, (entry, -1 if limit is None else limit))


def tables_changed(db: Database, entry: int) -> list[str]:
    return [name for (name,) in db.execute("SELECT DISTINCT table_name FROM audit_changes WHERE entry = ?", [entry])]


def changes(db: Database, entry: int, limit: int | None = None) -> list[Change]:
    """For browsing: a run's result tables, which the trail holds whole, are given as a count of rows."""
    return [
        Change(table, row_id, _readable(before), _readable(after))
        for table, row_id, before, after in differences(db, entry, limit)
    ]


def _readable(text: str | None) -> Cells | None:
    value = None if text is None else json.loads(text)
    return {"rows": len(value)} if isinstance(value, list) else value

"""Files that appear whole or not at all, readable by their owner only; and where backups go."""

import datetime
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from txauction.drafts import PRIVATE_FOLDER, draft_in
from txauction.store.errors import explained, refusal

SUFFIX = ".txauction"
_EXISTS = "already exists; choose another name"


@contextmanager
def appearing(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yield an empty file beside `path`, which takes that name if the block succeeds."""
    with explained(path, writing=True):
        if path.is_dir():
            raise refusal(path, "is a folder; choose another name")
        if not replace and os.path.lexists(path):
            raise refusal(path, _EXISTS)
        target = path.resolve()  # a link stays a link
        with draft_in(target.parent) as draft:
            yield draft
            _publish(draft, target, replace)


def _publish(draft: Path, path: Path, replace: bool) -> None:
    if replace or not path.exists():
        # SQLite would play the journal of an earlier file of this name into the new one.
        _journal(path).unlink(missing_ok=True)
    if replace:
        draft.replace(path)
    else:
        try:
            os.link(draft, path)  # unlike a rename, this fails if another program got there first
        except OSError:
            if os.path.lexists(path):
                raise refusal(path, _EXISTS) from None
            draft.rename(path)  # some file systems have no links
    with suppress(OSError):  # Windows cannot flush a folder, and does not need to
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _journal(path: Path) -> Path:
    return path.with_name(f"{path.name}-journal")


def connect_draft(draft: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(draft, isolation_level=None)
    # An unfinished draft is thrown away, so it needs no journal on the disk.
    connection.execute("PRAGMA journal_mode = MEMORY")
    connection.execute("PRAGMA cache_size = -65536")
    return connection


def copy_database(source: sqlite3.Connection, target: sqlite3.Connection, path: Path) -> None:
    # Left to itself, backup() would wait for a locked source for ever.
    source.execute("BEGIN")
    try:
        with explained(path):
            source.execute("SELECT count(*) FROM sqlite_master").fetchone()
        source.backup(target)
    finally:
        source.rollback()


def backup_folder(path: Path) -> Path:
    return path.with_name(f"{path.name}.backups")


def backups(path: Path) -> list[Path]:
    """Newest first."""
    return sorted(backup_folder(path).glob(f"*{SUFFIX}"), reverse=True)


def new_backup_path(path: Path, occasion: str) -> Path:
    folder = backup_folder(path)
    with explained(folder, writing=True):
        folder.mkdir(mode=PRIVATE_FOLDER, exist_ok=True)
    return folder / f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H%M%S.%f}Z-{occasion}{SUFFIX}"


def set_aside(path: Path, occasion: str) -> Path:
    """Keep the bytes of a file that cannot be opened among its backups."""
    target = new_backup_path(path, occasion)
    with appearing(target, replace=False) as draft:
        shutil.copyfile(path, draft)
    if _journal(path).exists():
        with appearing(_journal(target), replace=False) as draft:
            shutil.copyfile(_journal(path), draft)
    return target

"""One open SQLite file: recognising it, its transactions, and upgrading it.

The file keeps SQLite's rollback journal, not a write-ahead log, so between changes it is complete on its own.
"""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from txauction.store import audit, copies, schema
from txauction.store.errors import MOVED, ReadOnly, damaged, explained, foreign, refusal

LOCK_WAIT_SECONDS = 10.0


class AuctionFile:
    """Any thread may use it; transactions take turns."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self.lock = threading.RLock()
        self._identity = _identity(path)
        self._db = Database(connection, execute_plugins=False)

    @classmethod
    def create(cls, path: Path, fill: Callable[[Database], object], *, replace: bool = False) -> None:
        """Make a file that appears whole, with what `fill` wrote, or not at all."""
        with copies.appearing(path, replace=replace) as draft, closing(copies.connect_draft(draft)) as connection:
            db = Database(connection, execute_plugins=False)
            db.execute("PRAGMA foreign_keys = ON")
            with db.atomic():
                _migrate(db)
                db.execute("PRAGMA defer_foreign_keys = ON")
                fill(db)

    @classmethod
    def open(cls, path: Path, *, snapshot: bool = False) -> AuctionFile:
        """Refuse a damaged, foreign or newer file untouched; back up and upgrade an older one.

        A snapshot is a private copy in memory: it holds no lock, and upgrading it leaves the file as it was.
        An older file that cannot be written is read through such a copy, which refuses every change.
        """
        with explained(path):
            _glance(path)
            connection = _connect(path, "mode=rw")
            try:
                file = cls(path, connection)
                older = file._inspect()
                read_only = older and not snapshot and not file._can_write()
                if snapshot or read_only:
                    with closing(connection) as source:
                        connection = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
                        copies.copy_database(source, connection, path)
                    file = cls(path, connection)
                if older:
                    file._upgrade(back_up=not (snapshot or read_only))
                connection.execute("PRAGMA foreign_keys = ON")
                connection.execute(f"PRAGMA query_only = {read_only:d}")
            except BaseException:
                connection.close()
                raise
        return file

    def close(self) -> None:
        with self.lock:
            self._db.close()

    @contextmanager
    def reading(self) -> Iterator[Database]:
        with self.lock, explained(self.path), self._db.atomic():
            yield self._db

    @contextmanager
    def writing(self) -> Iterator[Database]:
        """One transaction, on the disk by the time the block ends."""
        with self.lock, explained(self.path, writing=True):
            self.check_in_place()
            # Taking the write lock first means that what the block reads stays true until it commits.
            self._db.execute("BEGIN IMMEDIATE")
            try:
                self.check_in_place()  # again, as it may have been replaced during the wait for the lock
                self._db.execute("PRAGMA defer_foreign_keys = ON")
                yield self._db
                self._db.commit()
            except BaseException:
                self._db.rollback()
                raise
            self.check_in_place()

    def check_writable(self) -> None:
        """Try a write and take it back."""
        with self.writing() as db:
            db.execute("UPDATE audit_head SET entries = entries + 1")
            db.rollback()

    def check_in_place(self) -> None:
        """A removed file can still be written to, but what is written is lost."""
        if _identity(self.path) != self._identity:
            raise refusal(self.path, MOVED)

    def version(self) -> int:
        """A number that changes whenever another connection commits."""
        return _pragma(self._db.conn, "data_version")

    def changed_since(self, version: Callable[[], int]) -> bool:
        """Never waits: while the file is busy the answer is no."""
        if not self.lock.acquire(blocking=False):
            return False
        try:
            with explained(self.path):
                self.check_in_place()
                self._db.execute("PRAGMA busy_timeout = 0")
                try:
                    return self.version() != version()
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                        raise
                    return False
                finally:
                    self._db.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_SECONDS * 1000:.0f}")
        finally:
            self.lock.release()

    def check_format(self) -> int:
        return _check_format(self.path, self._db.conn)

    def save_copy(self, target: Path, *, replace: bool = False) -> None:
        """Works even after the file was removed."""
        if _identity(target) == self._identity:
            raise refusal(target, "is the open auction itself; choose another name")
        with self.lock, copies.appearing(target, replace=replace) as draft:  # noqa: SIM117
            with closing(copies.connect_draft(draft)) as connection:
                copies.copy_database(self._db.conn, connection, self.path)

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Keep every other program out, from one transaction of the block to the next."""
        with self.lock, explained(self.path, writing=True):
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            try:
                self._db.execute("BEGIN EXCLUSIVE")
                self._db.commit()
                self.check_in_place()
                yield
            finally:
                self._db.execute("PRAGMA locking_mode = NORMAL")
                _pragma(self._db.conn, "user_version")  # the lock goes only with the next read

    def overwrite_with(self, source: AuctionFile) -> None:
        """In one transaction, so the file stays the one that others have open, with its own journal. Use `alone`."""
        source._db.conn.backup(self._db.conn)

    def back_up(self, occasion: str) -> Path:
        self.check_in_place()
        target = copies.new_backup_path(self.path, occasion)
        self.save_copy(target)
        return target

    def _inspect(self) -> bool:
        """Whether the file is of an older format."""
        with self._db.atomic():
            found = self.check_format()
            verdict = self._db.execute("PRAGMA quick_check(1)").fetchone()[0]
        if verdict != "ok":
            raise damaged(self.path, verdict.splitlines()[-1])
        return found < current_format()

    def _can_write(self) -> bool:
        try:
            self.check_writable()
        except ReadOnly:
            return False
        return True

    def _upgrade(self, *, back_up: bool) -> None:
        if back_up:
            self.back_up(f"before-format-{current_format()}")
        # Foreign keys are still off, as rebuilding a table needs, so they are checked before the commit.
        with self.writing() as db:
            if (found := self.check_format()) == current_format():
                return
            _migrate(db)
            if back_up:
                if db.execute("PRAGMA foreign_key_check").fetchone():
                    raise damaged(self.path, "a row refers to one that is missing")
                audit.append(db, "upgrade", f"Upgrade the file from format {found} to {current_format()}")


def current_format() -> int:
    return len(schema.MIGRATIONS)


def _migrate(db: Database) -> None:
    """`user_version` is the one record of the format. A new file has 0."""
    for migration in schema.MIGRATIONS[_pragma(db.conn, "user_version") :]:
        migration(db)
    db.execute(f"PRAGMA user_version = {current_format()}")


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _connect(path: Path, options: str) -> sqlite3.Connection:
    # A network path becomes file:////server/share, as SQLite takes no host name.
    uri = path.absolute().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
    connection = sqlite3.connect(
        f"{uri}?{options}", uri=True, timeout=LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
    )
    try:
        connection.execute("PRAGMA trusted_schema = OFF")
        # EXTRA also flushes the folder, without which a power cut can undo the last commit.
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA fullfsync = ON")
        connection.execute("PRAGMA cache_size = -65536")
    except BaseException:
        connection.close()
        raise
    return connection


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _glance(path: Path) -> None:
    """Recognise the file without locking it, replaying its journal or leaving anything beside it."""
    path.stat()
    if not path.is_file():
        raise refusal(path, f"is {'a folder' if path.is_dir() else 'a device or a pipe'}, not an auction file")
    try:
        with closing(_connect(path, "mode=ro&immutable=1")) as connection:
            if _pragma(connection, "application_id") != schema.APPLICATION_ID:
                raise foreign(path)
    except sqlite3.DatabaseError as error:
        # In the middle of a commit the file only looks damaged; the real connection will tell.
        if error.sqlite_errorcode != sqlite3.SQLITE_CORRUPT:
            raise


def _check_format(path: Path, connection: sqlite3.Connection) -> int:
    found = _pragma(connection, "user_version")
    if _pragma(connection, "application_id") != schema.APPLICATION_ID or found < 1:
        raise foreign(path)
    if found > current_format():
        message = f"has format {found}, newer than this program's format {current_format()}; upgrade txauction"
        raise refusal(path, message)
    return found

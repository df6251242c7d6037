"""What can go wrong with the file itself, in words for the operator."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from txauction.drafts import refuses_writing
from txauction.model.problems import BadInput, Problem

# What reading a value of the wrong kind raises; only another program can have written one.
UNREADABLE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError)
MOVED = "was removed, renamed or replaced while it was open; save a copy to keep what is here, or open it again"
_FULL = "cannot be written: the disk is full; free some space and try again"
_READ_ONLY = "cannot be written: the file or its folder is read-only; save a copy in a folder that you can write to"


class FileError(BadInput):
    """The file could not be read or written. Nothing in it was changed."""


class Damaged(FileError):
    """The file's own contents are at fault: it is damaged, or is not an auction file."""


class ReadOnly(FileError):
    """The file or its folder may not be written to."""


class ChangedElsewhere(BadInput):
    """An edit was made from data that another window or command has since changed. It was not saved."""


def refusal(path: Path, message: str) -> FileError:
    return (ReadOnly if message == _READ_ONLY else FileError)([Problem(str(path), message)])


def damaged(path: Path, detail: object) -> FileError:
    return Damaged([Problem(str(path), f"is damaged ({detail}); it was left as it is; restore a backup or use a copy")])


def foreign(path: Path) -> FileError:
    return Damaged([Problem(str(path), "is not an auction file")])


@contextmanager
def explained(path: Path, *, writing: bool = False) -> Iterator[None]:
    """Turn the errors of SQLite and of the operating system into FileError."""
    try:
        yield
    except sqlite3.Error as error:
        raise _from_sqlite(path, error, writing) from error
    except OSError as error:
        raise refusal(path, _from_system(error, writing)) from error


def _from_system(error: OSError, writing: bool) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return _FULL
    if writing and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return _READ_ONLY
    if error.errno == errno.ENOENT:
        return "cannot be written: its folder does not exist" if writing else "does not exist"
    return f"cannot be {'written' if writing else 'read'}: {error.strerror or error}"


def _from_sqlite(path: Path, error: sqlite3.Error, writing: bool) -> FileError:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return refusal(path, "is locked by another program; close that program, or let it finish, and try again")
    if name == "SQLITE_FULL":
        return refusal(path, _FULL)
    if name == "SQLITE_READONLY_DBMOVED":
        return refusal(path, MOVED)
    if name == "SQLITE_READONLY_ROLLBACK":
        return refusal(path, "has an interrupted change to undo; open it once as a user who can write to it")
    if name.startswith("SQLITE_READONLY"):
        return refusal(path, _READ_ONLY)
    if name.startswith(("SQLITE_CANTOPEN", "SQLITE_PERM")):
        if not writing:
            return refusal(path, "cannot be read: permission denied")
        # A journal cannot be created either in a read-only folder or on a disk that has no room for another file.
        return refusal(path, _READ_ONLY if refuses_writing(path.parent) else _FULL)
    if name.startswith("SQLITE_IOERR"):
        return refusal(path, f"cannot be {'written: the disk is full or' if writing else 'read: the disk is'} failing")
    if name == "SQLITE_NOTADB":
        return foreign(path)
    if name == "SQLITE_TOOBIG":
        return refusal(path, "cannot hold a run this large")
    if isinstance(error, sqlite3.ProgrammingError) and "closed" in str(error):
        return refusal(path, "has been closed")
    return damaged(path, error)

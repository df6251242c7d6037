"""Putting a backup in the place of an auction file, even a damaged or missing one."""

from contextlib import closing
from pathlib import Path

from txauction import saved
from txauction.store import audit, contents, copies
from txauction.store.copies import backups
from txauction.store.errors import Damaged, refusal
from txauction.store.file import AuctionFile

__all__ = ["backups", "restore"]


def restore(path: Path, backup: Path) -> Path | None:
    """Returns where the replaced file is kept, if there was one."""
    with closing(_opened(backup, path)) as source:
        try:
            kept = _in_place(path, source) if path.exists() else _afresh(path, source, None)
        except Damaged:
            kept = _afresh(path, source, copies.set_aside(path, "damaged"))
    saved.note_change()
    return kept


def _in_place(path: Path, source: AuctionFile) -> Path:
    """Under one lock, so that every change that another program has saved is in the file that is kept."""
    with closing(AuctionFile.open(path)) as file, file.alone():
        kept = file.back_up("before-restore")
        _note(source, kept)
        file.overwrite_with(source)
    return kept


def _afresh(path: Path, source: AuctionFile, kept: Path | None) -> Path | None:
    """For a file that is missing or cannot be opened, so that nobody is writing to it."""
    _note(source, kept)
    source.save_copy(path, replace=kept is not None)
    return kept


def _note(source: AuctionFile, kept: Path | None) -> None:
    """`source` is a copy in memory, so the backup itself stays as it is."""
    with source.reading() as db:
        reason = f"The file that it replaced is kept as {kept.name}." if kept else ""
        audit.append(db, "restore", f"Restore from {source.path.name}", reason=reason)


def _opened(backup: Path, path: Path) -> AuctionFile:
    if path.exists() and backup.exists() and backup.samefile(path):
        raise refusal(backup, "is the auction itself; choose a backup or a copy")
    file = AuctionFile.open(backup, snapshot=True)
    try:
        with file.reading() as db:
            contents.read(file, db)
    except BaseException:
        file.close()
        raise
    return file

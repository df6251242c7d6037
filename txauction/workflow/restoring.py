"""Putting a backup in the place of an auction file, even a damaged or missing one."""

from contextlib import closing
from pathlib import Path

from txauction.store import audit, contents, copies
from txauction.store.copies import backups
from txauction.store.errors import Damaged, refusal
from txauction.store.file import AuctionFile

__all__ = ["backups", "restore"]


def restore(path: Path, backup: Path) -> Path | None:
    """Returns where the replaced file is kept, if there was one."""
    with closing(_opened(backup, path)) as source:
        kept = _keep(path) if path.exists() else None
        reason = f"The file that it replaced is kept as {kept.name}." if kept else ""
        label = f"Restore from {backup.name}"
        source.save_copy(path, replace=True, note=lambda db: audit.append(db, "restore", label, reason=reason))
    return kept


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


def _keep(path: Path) -> Path:
    try:
        with closing(AuctionFile.open(path)) as file:
            return file.back_up("before-restore")
    except Damaged:
        return copies.set_aside(path, "damaged")

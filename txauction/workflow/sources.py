"""Telling an auction file from a case file."""

from pathlib import Path


def is_auction_file(path: Path) -> bool:
    """By its suffix, or else by how it begins. Opening it checks the rest."""
    suffix = path.suffix.lower()
    if suffix in (".txauction", ".json") or not path.is_file():
        return suffix == ".txauction"
    try:
        with path.open("rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False

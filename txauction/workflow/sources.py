"""A source is an auction file or a case file."""

from pathlib import Path

from txauction.model.case import Case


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


def case_of(source: Path) -> Case:
    """Loads only the reader that it needs: the store takes a while to import."""
    if is_auction_file(source):
        from txauction.workflow.auction import Auction

        with Auction.open(source) as auction:
            return auction.case
    from txauction.exchange.case_file import read_case

    return read_case(source)

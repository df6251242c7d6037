"""The ids of a file's rows: those that it gives, and those made for rows without one."""

import base64
import hashlib
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import repeat
from typing import Any

from txauction.exchange.cells import CellError, Names, cell_text, fold
from txauction.exchange.notes import Note
from txauction.exchange.tables.curves import curve_of
from txauction.exchange.tables.rows_and_faults import Columns, TableReading
from txauction.model.fields import ABSENT
from txauction.model.problems import Remedy, quoted

REPEATED = "The same as an earlier row, and counted as well"

_PREFIXES = {"bids": "B", "offers": "S", "existing_rights": "E", "requirements": "R"}
_FIRST_FIELDS = ("participant", "source", "sink", "mw", "price", "kind", "shares")


def match_known(reading: TableReading, columns: Columns, known: Sequence[Any]) -> None:
    """An id in another letter case, or without its leading zeros, is the one that the auction has."""
    ids = columns.setdefault("id", [None] * len(reading.rows))
    if not known or not set(ids) - {row.id for row in known} - {None, ABSENT}:
        return
    names = Names(known, full_names=False)
    for row, given in enumerate(ids):
        try:
            ids[row] = names.resolve(given) if isinstance(given, str) else given
        except CellError as error:
            reading.fault(row, reading.column_of("id"), error.fault)


def unite_spellings(reading: TableReading, columns: Columns) -> None:
    """The rows of one hub, interface or contingency belong together, however each spells its name."""
    spellings: dict[str, list[str]] = {}
    for given in dict.fromkeys(columns["id"]):
        if isinstance(given, str):
            spellings.setdefault(fold(given).rstrip("."), []).append(given)
    alike = [names for names in spellings.values() if len(names) > 1]
    if reading.layout.header_of("id") == "id":  # this program's own ids are exact
        reading.note("These ids differ only in spelling, and were kept apart", map(" and ".join, alike))
    elif alike:
        first = {name: names[0] for names in alike for name in names}
        columns["id"] = [first.get(given, given) for given in columns["id"]]
        reading.note("These names differ only in spelling, and were taken as one", map(" and ".join, alike))


def keep_bidders_apart(
    reading: TableReading, columns: Columns, owners: Mapping[str, str], fresh: Collection[str]
) -> None:
    """Each bidder may number its bids from 1. Where two use one id, it becomes BIDDER/ID.

    `owners` has the bidder of each id that is taken, and `fresh` the ids from this import's other files.
    """
    ids, bidders = columns["id"], columns["participant"]
    if not owners and len(set(ids)) == len(ids):
        return
    owners = {curve_of(key): owner for key, owner in owners.items()} | dict(owners)
    fresh = {*fresh, *map(curve_of, fresh)}
    users = dict(zip(ids, bidders, strict=True))
    shared = {given for given, bidder in zip(ids, bidders, strict=True) if users[given] != bidder}
    # This program's own ids are unique in the auction, so there a clash means that a bid changed hands.
    own_ids = reading.layout.header_of("id") == "id"
    renamed = []
    for row, (given, bidder) in enumerate(zip(ids, bidders, strict=True)):
        if not (isinstance(given, str) and isinstance(bidder, str)) or owners.get(given) == bidder:
            continue
        full = f"{bidder}/{given}"
        if given in shared or given in fresh or full in owners or (given in owners and not own_ids):
            ids[row] = full
            renamed.append(full)
        elif given in owners:
            cause = f"{quoted(given)} is the id of a bid or offer of {quoted(owners[given])}"
            replace = Remedy("replace all the rows of its table", "--replace")
            reading.fault(row, reading.column_of("id"), cause, Remedy("give this row another id"), replace)
    reading.note("Several bidders use the same id, so the bidder's name was put before it", renamed)


def check_unique(reading: TableReading, columns: Columns) -> None:
    ids = columns["id"]
    if len(set(ids)) == len(ids):
        return
    first_use: dict[str, int] = {}
    for row, given in enumerate(ids):
        if isinstance(given, str) and (first := first_use.setdefault(given, row)) != row:
            message = f"{quoted(given)} is already the id of row {reading.numbers[first]}"
            reading.fault(row, reading.column_of("id"), message)
            ids[row] = ABSENT


def make_missing(reading: TableReading, columns: Columns, known: Mapping[str, Any]) -> None:
    """Ids that depend on a row's contents alone, so that importing the file again adds nothing."""
    ids = columns["id"]
    if None not in ids:
        return
    if "id" in reading.layout.columns:
        reading.notes.append(Note("Where the id is empty, it was made from the row's contents"))
    else:
        reading.notes.append(Note("There is no id column, so each id was made from its row's contents"))
    uses: Counter[str] = Counter()
    if reading.table == "lines":
        for row in (row for row, given in enumerate(ids) if given is None):
            stem = "-".join(str(columns[end][row]) for end in ("from_bus", "to_bus") if end in columns)
            uses[stem] += 1
            ids[row] = f"{stem}-{uses[stem]}"
        return
    first = [key for key in sorted(columns) if key in _FIRST_FIELDS or key[-1].isdigit()]
    later = [key for key in ("side", "type", "periods", "right", "minimum_mw") if key in columns]
    repeats: list[str] = []
    sides = columns.get("side") or repeat("")
    for row, (basis, more, side) in enumerate(
        zip(_joined(columns, first), _joined(columns, later), sides, strict=False)
    ):
        if ids[row] is None:
            prefix = _PREFIXES["offers" if side == "sell" else reading.table]
            stem = _hashed(prefix, basis + more)
            if known and more and _is_same_row(known.get(_hashed(prefix, basis)), columns, row):
                stem = _hashed(prefix, basis)
            uses[stem] += 1
            ids[row] = f"{stem}-{uses[stem]}" if uses[stem] > 1 else stem
            repeats += [f"row {reading.numbers[row]}"] if uses[stem] > 1 else []
    if reading.table == "existing_rights":  # the others' duplicates are looked for in the whole auction
        reading.note(REPEATED, repeats)


def _joined(columns: Columns, keys: Sequence[str]) -> list[str]:
    def texts(key: str) -> list[str]:
        def text(value: Any) -> str:
            usual = value is None or (key not in _FIRST_FIELDS and value in ((), "buy", "obligation"))
            return "" if usual else f"\0{key}={cell_text(value)}"

        return list(map(text if key == "shares" else cache(text), columns[key]))

    return list(map("".join, zip(*map(texts, keys), strict=True))) or [""] * len(columns["id"])


def _hashed(prefix: str, contents: str) -> str:
    return f"{prefix}-{base64.b32encode(hashlib.sha256(contents[1:].encode()).digest()[:10]).decode()[:10]}"


def _is_same_row(old: Any, columns: Columns, row: int) -> bool:
    """Whether the row was imported before the auction had periods, and so under an id that leaves them out."""
    plain = old is not None and columns.get("type", {row: "obligation"})[row] == "obligation"
    return plain and "periods" in columns and old.periods in ((), columns["periods"][row])

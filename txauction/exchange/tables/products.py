"""What a row of a market's file is for: to buy or to sell, an obligation or an option, and at what price."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import is_per_mw, is_per_mwh, recognise, squeezed, targets_of
from txauction.exchange.tables.headers import WORDS
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.rows_and_faults import Columns, TableReading
from txauction.exchange.tables.sheets import text_of
from txauction.model.columnwise import Memo
from txauction.model.fields import ABSENT
from txauction.model.money import product
from txauction.model.periods import Periods
from txauction.model.problems import Fault, Remedy, quoted

_UNCLEAR = {"side": "buy or sell", "type": "obligation or option", "direction": "From-To or To-From"}
_NO = ("", "no", "n", "false", "0", "none")
_YES = ("yes", "y", "true", "1", "x")
_MOST_WORDS = 20


def read_words(reading: TableReading, key: str, default: str) -> list[Any]:
    """What each row says in the column for `key`, or ABSENT where that is unclear."""
    index = reading.layout.columns.get(key)
    if index is None:
        return [default] * len(reading.rows)
    # A market fills its own column in every row.
    header = reading.layout.headers[index]
    optional = key == "direction" or squeezed(header) == key == "type" or not recognise(reading.table, header)
    column = reading.cells(index)
    said = {cell: WORDS[key].get(squeezed(text_of(cell)), ABSENT) for cell in set(column)}
    said |= {cell: default for cell in said if optional and not text_of(cell)}
    for row, cell in enumerate(column if ABSENT in said.values() else ()):
        if said[cell] is ABSENT:
            reading.fault(row, index, f"must say {_UNCLEAR[key]}, not {quoted(text_of(cell))}")
    return list(map(said.__getitem__, column))


def read_products(reading: TableReading, columns: Columns) -> None:
    """Add the rows' sides and types. A column of them that says otherwise cannot be passed over, even on request."""
    layout = reading.layout
    if "side" not in targets_of(reading.table):
        return
    usual = "sell" if reading.table == "offers" else "buy"
    found = {"side": read_words(reading, "side", usual), "type": read_words(reading, "type", "obligation")}
    for key, index, row, said in _other_tellers(reading):
        if found[key][row] not in (said, ABSENT):
            remedies = [Remedy(f"read this column as {quoted(_UNCLEAR[key])}", layout.choice(key, index))]
            if _is_remarks(reading, index):
                remedies.append(Remedy("ignore it", layout.choice(IGNORE, index)))
            reading.fault(row, index, f"says {said}, but the row is read as {found[key][row]}", *remedies)
    if reading.table == "offers":
        for row in (row for row, side in enumerate(found["side"]) if side == "buy"):
            reading.fault(row, layout.columns["side"], "is a bid to buy", Remedy("import this file as bids", "--bids"))
    columns["side"] = found["side"]
    if "type" in layout.columns:
        columns["type"] = found["type"]


def read_rejections(columns: Columns, known: Mapping[str, Any]) -> None:
    """A column of yes and no is not one of reasons; but the reason that a row already has stands, whatever it says."""
    if "rejected" not in columns:
        return
    words = {text: squeezed(text) if isinstance(text, str) else text for text in set(columns["rejected"])}
    meant = {text: None if word in _NO else "Rejected" if word in _YES else text for text, word in words.items()}
    columns["rejected"] = [
        text if key in known and known[key].rejected == text else meant[text]
        for key, text in zip(columns["id"], columns["rejected"], strict=True)
    ]


def _is_remarks(reading: TableReading, index: int) -> bool:
    """Whether the header is not that of sides or types, so that a cell may only happen to say "option"."""
    by_header = recognise(reading.table, reading.layout.headers[index])
    return not by_header or by_header[0].key not in ("side", "type")


def _other_tellers(reading: TableReading) -> Iterator[tuple[str, int, int, str]]:
    """(what it tells, column, row, what it says) for each cell of an unread column of sides or of types."""
    for index, meaning in enumerate(reading.layout.meanings):
        remarks = _is_remarks(reading, index)
        if meaning is None or (meaning == IGNORE and not remarks):
            cells = reading.cells(index)
            for rows in reading.bidders:
                distinct = set(map(cells.__getitem__, rows))
                if len(distinct) > _MOST_WORDS:
                    continue
                words = {cell: word for cell in distinct if len(word := squeezed(text_of(cell))) > 2}
                for key in ("side", "type"):
                    said = {cell: WORDS[key][word] for cell, word in words.items() if word in WORDS[key]}
                    if said and (len(said) > len(words) / 2 or not remarks):
                        yield from ((key, index, row, said[cells[row]]) for row in rows if cells[row] in said)


def apply_hours(
    reading: TableReading, columns: Columns, terms: Sequence[Any], periods: Periods, options: ImportOptions
) -> None:
    """Turn prices per MWh into prices for all of each row's periods, which `terms` lists."""
    layout = reading.layout
    prices = {key: index for key, index in layout.columns.items() if key.startswith("price")}
    hourly = [index for index in prices.values() if is_per_mwh(layout.headers[index])]
    if not prices or not (hourly or options.hours or options.per_mwh):
        return
    if per_mw := [index for index in prices.values() if is_per_mw(layout.headers[index])]:
        given = "--hours" if options.hours else "--per-mwh" if options.per_mwh else ""
        cause = "so it takes no hours" if given else "but another price is per MWh; give them one unit"
        layout.fault(per_mw[0], f"is already per MW, {cause}", Remedy("", given))
        return
    hours = {term: periods.hours(term) for term in dict.fromkeys(terms) if term is not ABSENT}
    if fault := _settle_hours(reading, hours, periods, options.hours):
        layout.faults.append(((hourly or [*prices.values()])[0], fault))
        return
    # Equal prices share one result, which is quicker to check and to store.
    for_life = Memo(lambda pair: product(*pair) if pair[1] and isinstance(pair[0], Decimal) else pair[0])
    for key in prices:
        columns[key] = list(map(for_life.__getitem__, zip(columns[key], map(hours.get, terms), strict=True)))
    factors = [f"{factor.normalize():,f}" for factor in sorted(filter(None, set(hours.values())))]
    if len(factors) == 1:
        reading.notes.append(Note(f"Prices per MWh were multiplied by {factors[0]} hours"))
    else:
        reading.note("Prices per MWh were multiplied by the hours of each row's periods", factors)


def _settle_hours(
    reading: TableReading, hours: dict[tuple[str, ...], Decimal | None], periods: Periods, given: Decimal | None
) -> Fault | None:
    """Fill in the hours that the operator gave, or say why they will not do."""
    several = len(set(map(periods.of, hours))) > 1
    for term, known in hours.items():
        if known is None and (given is None or several):
            lacking = next((period for period in periods.of(term) if periods.hours((period,)) is None), None)
            if several or (lacking and term == ()):
                remedy = Remedy("list each period's hours", "--periods")
                return Fault(f"is per MWh, but period {quoted(lacking)} has no hours", (remedy,))
            remedy = Remedy("give the hours that it lasts", "--hours")
            if lacking:
                return Fault(f"is per MWh, but the hours of {quoted(lacking)} are not known", (remedy,))
            return Fault("is per MWh, but a bid is per MW for the life of the right", (remedy,))
        if given is None:
            continue
        if known not in (None, given):
            lasts = f"{'; '.join(periods.of(term)[:3])}{'; …' * (len(periods.of(term)) > 3)} has {known.normalize():,f}"
            if several or len(periods.of(term)) < len(periods.ids):
                remedy = Remedy("use the periods' own hours", "--per-mwh, without --hours")
                return Fault(f"cannot take {given.normalize():,f} hours, as {lasts}", (remedy,))
            reading.notes.append(Note(f"The hours that you gave were used, though {lasts}"))
        hours[term] = given
    return None

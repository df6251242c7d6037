"""The columns that no header explains. None may leave a default in its place without the operator's word."""

import re
from contextlib import suppress
from itertools import chain

from txauction.exchange.cells import CellError
from txauction.exchange.dates import ORDERS, month_number, month_of, parse_dates, parse_month
from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import CURVE_POINTS, name_and_unit, squeezed, targets_of
from txauction.exchange.tables.headers import WORDS
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import text_of
from txauction.exchange.tables.unknown_figures import fields_left_to_default

_SEASON = re.compile(r"(20\d\d)?(spring|summer|autumn|fall|winter|q[1-4]|hlh|llh)(\d\d|20\d\d)?")


def check_unread(reading: TableReading) -> None:
    layout, targets = reading.layout, targets_of(reading.table)
    unread = (index for index, meaning in enumerate(layout.meanings) if meaning not in targets)
    samples = {index: found for index in unread if reading.rows and (found := reading.samples(index))}
    _read_by_contents(reading, {index: each for index, each in samples.items() if layout.meanings[index] is None})
    passed = [index for index in samples if layout.meanings[index] not in targets]
    reading.note("Columns not read", map(layout.column_name, passed))
    _check_split_figures(reading, passed)
    unasked = [index for index in passed if layout.meanings[index] is None and index not in dict(layout.faults)]
    for index in unasked if layout.complete else ():
        if reading.has_curves and re.fullmatch("(mw|price)[0-9]+", name_and_unit(layout.headers[index])[0]):
            advice = f"number them from 1, or split the curve over two rows ({layout.choice(IGNORE, index)} drops it)"
            layout.faults.append((index, f"is not one of a curve's points 1 to {CURVE_POINTS}; {advice}"))
        elif keys := list(dict.fromkeys(chain(*(fields_left_to_default(reading, index, s) for s in samples[index])))):
            _ask(reading, index, "holds figures", keys)
    members = {"line", "from", "lines", "injections"}
    if reading.table == "interfaces" and unasked and not layout.faults and not members & layout.columns.keys():
        _ask(reading, unasked[0], "may name the members", ["line"])


def _read_by_contents(reading: TableReading, samples: dict[int, list[list[str]]]) -> None:
    """A column has a meaning by what it holds only if every bidder's own rows would give it that."""
    layout, targets = reading.layout, targets_of(reading.table)
    days = _days_told(reading, samples)
    for index, of_bidders in samples.items():
        told = days.get(index) or {_told_by_words(reading, sample) for sample in of_bidders}
        if keys := sorted(filter(None, told)):
            label = targets[keys[0]].field.label
            if len(told) > 1:
                _ask(reading, index, f"reads as {label.lower()} in only some participants' rows", keys)
                continue
            layout.meanings[index] = keys[0]
            reading.notes.append(Note(f"By what it holds, column {layout.column_name(index)} was read as", [label]))


def _days_told(reading: TableReading, samples: dict[int, list[list[str]]]) -> dict[int, set[str | None]]:
    """A column of months' first days beside one of their last days can only be the rows' terms."""
    columns = reading.layout.columns
    if "period" not in targets_of(reading.table) or "periods" in columns:
        return {}
    found: dict[str, int] = {key: columns[key] for key in ("start", "end") if key in columns}
    told = {index: set(map(_end_of_months, of_bidders)) for index, of_bidders in samples.items()}
    for index, keys in told.items():
        for key in filter(None, keys):
            found.setdefault(key, index)
    return {index: told[index] for index in found.values() if index in told} if len(found) == 2 else {}


def _end_of_months(sample: list[str]) -> str | None:
    for order in ORDERS:
        for end, key in enumerate(("start", "end")):
            with suppress(CellError):
                if all(day == month_of(day)[end] for text in sample for day in parse_dates((text,), order)):
                    return key
    return None


def _told_by_words(reading: TableReading, sample: list[str]) -> str | None:
    """A column of BUY and SELL, say, cannot be passed over, whatever its header."""
    free = targets_of(reading.table).keys() - reading.layout.columns.keys()
    if reading.table == "periods" or "periods" in reading.layout.columns:
        free -= {"time_of_use", "period"}
    if "period" in free and "start" in free and all(map(_is_a_term, sample)):
        return "period"
    said = {word for word in map(squeezed, sample) if len(word) > 2} if free & WORDS.keys() else set()
    return next((key for key in WORDS if key in free and len(said & WORDS[key].keys()) > len(said) / 2), None)


def _is_a_term(text: str) -> bool:
    return bool(month_number(text) or parse_month(text) or _SEASON.fullmatch(squeezed(text)))


def _check_split_figures(reading: TableReading, unread: list[int]) -> None:
    """A header padded with commas leaves room for the second half of an unquoted 1,500."""
    layout = reading.layout
    last = max((index for index, header in enumerate(layout.headers) if header or layout.meanings[index]), default=0)
    if layout.header_row and reading.sheet.delimiter == "," and last + 1 in unread:
        for row, cell in enumerate(reading.cells(last + 1)):
            if text_of(cell)[:1].isdigit():
                reading.fault(row, last + 1, 'has no header; if it is part of a figure, quote that: "1,500"')


def _ask(reading: TableReading, index: int, what: str, wanted: list[str]) -> None:
    layout, targets = reading.layout, targets_of(reading.table)
    labels = " or ".join(targets[key].field.label.lower() for key in wanted)
    choices = " or ".join(layout.choice(key, index) for key in wanted)
    advice = (
        f"if it is the {labels}, say so ({choices}), or else that it is not to be read ({layout.choice(IGNORE, index)})"
    )
    layout.faults.append((index, f"{what}, but is not a known column; {advice}"))

"""The columns that no header explains. None may leave a default in its place without the operator's word."""

import re
from contextlib import suppress
from itertools import chain

from txauction.exchange.cells import CellError
from txauction.exchange.dates import ORDERS, month_number, month_of, parse_dates, parse_month
from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import CURVE_POINTS, name_and_unit, squeezed, targets_of, words_in
from txauction.exchange.tables.headers import LABELS, OF_TERMS, WORDS
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.rows import figure_in
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import text_of
from txauction.exchange.tables.unknown_figures import fields_left_to_default
from txauction.model.problems import Remedy

_OF_DATES = {"date", "day", "start", "begin", "end", "until", "expiry", "effective", "valid", *OF_TERMS}
_OF_NUMBERED_THINGS = {*LABELS, "node", "pnode", "bus", "source", "sink", "num", "ref", "reference", "location"}
_OF_EVENTS = {"submitted", "submission", "received", "created", "modified", "updated", "entered", "trade", "invoice"}
_ALSO_NAMES = {"jan", "mar", "april", "may", "jun", "june", "august", "summer", "autumn", "winter"}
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
            cause = f"is not one of a curve's points 1 to {CURVE_POINTS}"
            remedies = Remedy("number them from 1"), Remedy("split the curve over two rows")
            layout.fault(index, cause, *remedies, Remedy("drop it", layout.choice(IGNORE, index)))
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
        told = days.get(index) or {_told_by_words(reading, index, sample) for sample in of_bidders}
        if keys := sorted(filter(None, told)):
            label = targets[keys[0]].field.label
            if len(told) > 1:
                _ask(reading, index, f"reads as {label.lower()} in only some participants' rows", keys)
                continue
            if _may_be_chance(keys[0], layout.headers[index], list(chain(*of_bidders))):
                _ask(reading, index, f"reads as {label.lower()}, perhaps by chance", keys)
                continue
            layout.meanings[index] = keys[0]
            reading.notes.append(Note(f"By what it holds, column {layout.column_name(index)} was read as", [label]))


def _may_be_chance(key: str, header: str, texts: list[str]) -> bool:
    """51288 is a date to a spreadsheet, May may be a trader, and anything can be on or off."""
    words = set(words_in(header))
    if key in ("start", "end"):
        return all(map(_is_a_number, texts)) and words.isdisjoint(_OF_DATES)
    if key == "period":
        return all(squeezed(text) in _ALSO_NAMES for text in texts) and words.isdisjoint(OF_TERMS)
    if key == "time_of_use":
        return {squeezed(text) for text in texts} <= {"on", "off"} and words.isdisjoint({*OF_TERMS, "peak", "time"})
    return False


def _is_a_number(text: str) -> bool:
    return figure_in(text) is not None


def _is_no_term(header: str, texts: list[str]) -> bool:
    """Whether the header says that these are numbers of something else, or dates of something else."""
    words = set(words_in(header))
    if not words.isdisjoint(_OF_EVENTS):
        return True
    numbers_things = not words.isdisjoint(_OF_NUMBERED_THINGS) and words.isdisjoint(_OF_DATES)
    return numbers_things and all(map(_is_a_number, texts))


def _days_told(reading: TableReading, samples: dict[int, list[list[str]]]) -> dict[int, set[str | None]]:
    """A column of months' first days beside one of their last days can only be the rows' terms."""
    columns = reading.layout.columns
    if "period" not in targets_of(reading.table) or "periods" in columns:
        return {}
    found: dict[str, int] = {key: columns[key] for key in ("start", "end") if key in columns}
    told = {
        index: set(map(_end_of_months, of_bidders))
        for index, of_bidders in samples.items()
        if not _is_no_term(reading.layout.headers[index], list(chain(*of_bidders)))
    }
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


def _told_by_words(reading: TableReading, index: int, sample: list[str]) -> str | None:
    """A column of BUY and SELL, say, cannot be passed over, whatever its header."""
    free = targets_of(reading.table).keys() - reading.layout.columns.keys()
    if reading.table == "periods" or "periods" in reading.layout.columns:
        free -= {"time_of_use", "period"}
    may_be_terms = "period" in free and "start" in free and not _is_no_term(reading.layout.headers[index], sample)
    if may_be_terms and all(map(_is_a_term, sample)):
        return "period"
    said = {word for word in map(squeezed, sample) if len(word) > 2 or word == "on"} if free & WORDS.keys() else set()
    return next((key for key in WORDS if key in free and len(said & WORDS[key].keys()) > len(said) / 2), None)


def _is_a_term(text: str) -> bool:
    if _is_a_number(text):  # 2040.5 is not May 2040
        return False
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
    agree = Remedy(f"if it is the {labels}, say so", choices)
    decline = Remedy("else that it is not to be read", layout.choice(IGNORE, index))
    layout.fault(index, f"{what}, but is not a known column", agree, decline)

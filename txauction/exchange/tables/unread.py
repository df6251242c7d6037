"""The columns that no header explains. None may leave a default in its place without the operator's word."""

import re
from contextlib import suppress
from itertools import islice

from txauction.exchange.cells import CellError
from txauction.exchange.dates import ORDERS, month_number, month_of, parse_dates, parse_month
from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import CURVE_POINTS, name_and_unit, squeezed, targets_of
from txauction.exchange.tables.headers import MONITORED, NO_FIELD, OF_A_FIELD, VAGUE, WORDS
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.reading import TableReading
from txauction.exchange.tables.rows import figure_in
from txauction.exchange.tables.sheets import text_of
from txauction.exchange.tables.workbooks import NEVER_CALCULATED
from txauction.model.fields import Kind

_SAMPLE = 200  # distinct cells of a column
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_SEASON = re.compile(r"(20\d\d)?(spring|summer|autumn|fall|winter|q[1-4]|hlh|llh)(\d\d|20\d\d)?")
_FIGURES = (Kind.NUMBER, Kind.MONEY, Kind.MONEY_LIST)
# The figures that have a default, and bear on a result. Each goes with the columns that could give it instead.
_DEFAULTED: dict[str, list[tuple[str, ...]]] = {
    "hubs": [("weight", "weights")],
    "lines": [("emergency_mw",)],
    MONITORED: [("limit_mw",), ("emergency_mw",)],
    "interfaces": [("factor", "lines", "injections")],
    "periods": [("hours",), ("capacity_share",)],
    "projects": [("reactance", "raises"), ("limit_mw", "raises"), ("emergency_mw", "raises")],
    "participants": [("load_share",), ("credit_limit",)],
}
# Power-flow tables are full of other figures, so these are asked about only where the header hints at them.
_HINTED = {"buses": {"kv": "kv|volt"}, "lines": {"tap": "tap|turns"}}


def check_unread(reading: TableReading) -> None:
    layout, targets = reading.layout, targets_of(reading.table)
    samples = {
        index: sample
        for index, meaning in enumerate(layout.meanings)
        if meaning not in targets and (sample := _sample(reading, index))
    }
    unknown = {index: sample for index, sample in samples.items() if layout.meanings[index] is None}
    told = _days_told(reading, unknown)
    for index, sample in unknown.items():
        if key := told.get(index) or _told_by_words(reading, sample):
            layout.meanings[index] = key
            label = targets[key].field.label
            reading.notes.append(Note(f"By what it holds, column {layout.column_name(index)} was read as", [label]))
            del samples[index]
    if samples:
        reading.notes.append(Note("Columns not read", list(map(layout.column_name, samples))))
    _check_split_figures(reading, samples)
    unasked = [index for index in samples if layout.meanings[index] is None and index not in dict(layout.faults)]
    wanted = _wanted(reading)
    for index in unasked if layout.complete else ():
        if reading.has_curves and re.fullmatch("(mw|price)[0-9]+", name_and_unit(layout.headers[index])[0]):
            advice = f"number them from 1, or split the curve over two rows ({layout.choice(IGNORE, index)} drops it)"
            layout.faults.append((index, f"is not one of a curve's points 1 to {CURVE_POINTS}; {advice}"))
        elif hinted := _hinted(reading, index, samples[index]):
            _ask(reading, index, "holds figures", hinted)
        elif wanted and _may_be_a_field(reading, index, samples[index]) and _are_figures(samples[index]):
            _ask(reading, index, "holds figures", wanted)
    members = {"line", "from", "lines", "injections"}
    if reading.table == "interfaces" and unasked and not layout.faults and not members & layout.columns.keys():
        _ask(reading, unasked[0], "may name the members", ["line"])


def _sample(reading: TableReading, index: int) -> list[str]:
    return list(islice(filter(None, map(text_of, dict.fromkeys(reading.cells(index)))), _SAMPLE))


def _days_told(reading: TableReading, samples: dict[int, list[str]]) -> dict[int, str]:
    """A column of months' first days beside one of their last days can only be the rows' terms."""
    if "period" not in targets_of(reading.table) or reading.layout.columns.keys() & {"periods"}:
        return {}
    found: dict[str, int] = {key: index for key, index in reading.layout.columns.items() if key in ("start", "end")}
    for index, sample in samples.items():
        for order in ORDERS:
            with suppress(CellError):
                days = [parse_dates((text,), order)[0] for text in sample]
                for end, key in enumerate(("start", "end")):
                    if all(day == month_of(day)[end] for day in days):
                        found.setdefault(key, index)
    return {index: key for key, index in found.items()} if len(set(found.values())) == 2 else {}


def _told_by_words(reading: TableReading, sample: list[str]) -> str | None:
    """A column of BUY and SELL, say, cannot be passed over, whatever its header."""
    said = {word for word in map(squeezed, sample) if len(word) > 2}
    free = targets_of(reading.table).keys() - reading.layout.columns.keys()
    if reading.table == "periods" or "periods" in reading.layout.columns:
        free -= {"time_of_use", "period"}
    if "period" in free and "start" in free and all(map(_is_a_term, sample)):
        return "period"
    return next((key for key in WORDS if key in free and len(said & WORDS[key].keys()) > len(said) / 2), None)


def _is_a_term(text: str) -> bool:
    return bool(month_number(text) or parse_month(text) or _SEASON.fullmatch(squeezed(text)))


def _check_split_figures(reading: TableReading, unread: dict[int, list[str]]) -> None:
    """A header padded with commas leaves room for the second half of an unquoted 1,500."""
    layout = reading.layout
    last = max((index for index, header in enumerate(layout.headers) if header or layout.meanings[index]), default=0)
    if layout.header_row and reading.sheet.delimiter == "," and last + 1 in unread:
        for row, cell in enumerate(reading.cells(last + 1)):
            if text_of(cell)[:1].isdigit():
                reading.fault(row, last + 1, 'has no header; if it is part of a figure, quote that: "1,500"')


def _wanted(reading: TableReading) -> list[str]:
    """The figures that the file does not plainly give."""
    layout, targets = reading.layout, targets_of(reading.table)
    present = layout.columns
    wanted = [keys[0] for keys in _DEFAULTED.get(reading.table, ()) if not present.keys() & set(keys)]
    if layout.only_updates:
        figures = (target for target in targets.values() if target.field.required and target.field.kind in _FIGURES)
        wanted += [target.key for target in figures if target.key not in present]
    for key, vague in VAGUE.items():
        if key in present and present[key] not in layout.chosen:
            wanted += [key] if name_and_unit(layout.headers[present[key]])[0] in vague else []
    return list(dict.fromkeys(wanted))


def _may_be_a_field(reading: TableReading, index: int, sample: list[str]) -> bool:
    header = reading.layout.headers[index]
    words = [word.lower() for word in _WORD.findall(header)]
    # The last word says what a figure is: "Account no" is none of ours, but "Zone weight" may be.
    if words and words[-1] in NO_FIELD and OF_A_FIELD.isdisjoint(words):
        return False
    if name_and_unit(header)[0] in NO_FIELD:
        return False
    if not words[1:] and index == 0 and sample[0] in ("0", "1"):  # a program's own numbering of the rows
        counted = [str(int(sample[0]) + step) for step in range(len(sample))]
        if sample == counted and squeezed(header) in ("", "unnamed0"):
            return False
    return True


def _hinted(reading: TableReading, index: int, sample: list[str]) -> list[str]:
    header, present = squeezed(reading.layout.headers[index]), reading.layout.columns
    keys = [key for key, hint in _HINTED.get(reading.table, {}).items() if re.search(hint, header)]
    if reading.table == "lines" and set(sample) == {"0", "1"} and _may_be_a_field(reading, index, sample):
        keys += ["in_service", "contingency"]
    return [key for key in keys if key not in present and _are_figures(sample)]


def _are_figures(sample: list[str]) -> bool:
    figures = sum(
        text == NEVER_CALCULATED or figure_in(text.lower().rstrip("kmwvapu .")) is not None for text in sample
    )
    return figures >= len(sample) / 2


def _ask(reading: TableReading, index: int, what: str, wanted: list[str]) -> None:
    layout, targets = reading.layout, targets_of(reading.table)
    labels = " or ".join(targets[key].field.label.lower() for key in wanted)
    choices = " or ".join(layout.choice(key, index) for key in wanted)
    advice = (
        f"if it is the {labels}, say so ({choices}), or else that it is not to be read ({layout.choice(IGNORE, index)})"
    )
    layout.faults.append((index, f"{what}, but is not a known column; {advice}"))

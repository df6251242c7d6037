"""Which of a sheet's rows are data, and whether their cells are under the right headers."""

import math
from collections import Counter

from txauction.exchange.cells import CellError, parse_number
from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import squeezed, targets_of
from txauction.exchange.tables.reading import TableReading
from txauction.exchange.tables.sheets import TOP_ROWS, Cell, Row, is_blank, text_of
from txauction.model.problems import quoted

_TOTALS = ("total", "totals", "grandtotal", "sum")
_MOST_TOTALS = 20  # each is checked by adding up the rows above it


def take_rows(reading: TableReading) -> None:
    sheet, layout = reading.sheet, reading.layout
    width, start = len(layout.headers), layout.start
    header = sheet.rows[start - 1] if start else None
    sizes = Counter(map(len, sheet.rows[start : start + TOP_ROWS]))
    usual = sizes.most_common(1)[0][0] if sizes else width
    targets = targets_of(reading.table)
    needed = max((index + 1 for key, index in layout.columns.items() if targets[key].field.required), default=0)
    skipped = sheet.numbers[: max(start - 1, 0)]
    totals = 0
    for number, row in zip(sheet.numbers[start:], sheet.rows[start:], strict=True):
        first = row[0] or next(cell for cell in row if cell != "")
        remark = len(row) == 1 < width and text_of(first).startswith(("#", "```"))
        if isinstance(first, str) and first[0] in "TtGgSs" and squeezed(first) in _TOTALS:
            totals += 1
            remark = _lacks_path(row, reading) or (totals <= _MOST_TOTALS and _sums_rows_above(row, reading))
        if remark or row == header:
            skipped.append(number)
            continue
        if len(row) != width:
            lone = len(row) == 1 < usual - 1  # more likely a footnote than a row with nothing but an id
            if lone or len(row) < needed or len(row) > max(usual, width) or not is_blank(row[width:]):
                reading.fault(len(reading.rows), None, _width_fault(len(row), width, sheet.delimiter))
            row = (*row[:width], *[""] * (width - len(row)))
        reading.rows.append(row)
        reading.numbers.append(number)
    if skipped:
        rows = [f"row {number}" for number in skipped]
        reading.notes.append(Note("Passed over as a title, comment, total or repeated header", rows))
    _check_unread_columns(reading)


def _width_fault(cells: int, width: int, delimiter: str | None) -> str:
    advice = f"; put quotes around any cell that holds {quoted(delimiter)}" if cells > width else ""
    return f"has {cells} cell{'s' * (cells > 1)}, but the header has {width}{advice}"


def _lacks_path(row: Row, reading: TableReading) -> bool:
    """Total is also the name of a company, whose rows of data have a sink."""
    sink = reading.layout.columns.get("sink")
    return sink is not None and is_blank(row[sink : sink + 1])


def _sums_rows_above(row: Row, reading: TableReading) -> bool:
    """Read as a participant, a row of totals would take half of every load's share."""
    figures = {index: _figure(cell) for index, cell in enumerate(row[: len(reading.layout.headers)]) if text_of(cell)}
    if len(reading.rows) < 2 or list(figures.values()).count(None) > 1:
        return False
    return any(
        math.isclose(total, sum(_figure(above[index]) or 0 for above in reading.rows), rel_tol=1e-3)
        for index, total in figures.items()
        if total
    )


def _figure(cell: Cell) -> float | None:
    for mark in ".,":
        try:
            return float(parse_number(text_of(cell).removesuffix("%"), mark))
        except CellError:
            continue
    return None


def _check_unread_columns(reading: TableReading) -> None:
    layout, targets = reading.layout, targets_of(reading.table)
    unread = [index for index, meaning in enumerate(layout.meanings) if meaning not in targets]
    unread = [index for index in unread if any(text_of(row[index]) for row in reading.rows)]
    if unread:
        reading.notes.append(Note("Columns not read", [layout.column_name(index) for index in unread]))
    last = max((index for index, header in enumerate(layout.headers) if header or layout.meanings[index]), default=0)
    # A header padded with commas leaves room for the second half of an unquoted 1,500.
    if layout.header_row and reading.sheet.delimiter == "," and last + 1 in unread:
        for position, row in enumerate(reading.rows):
            if text_of(row[last + 1])[:1].isdigit():
                reading.fault(position, last + 1, 'has no header; if it is part of a figure, quote that: "1,500"')

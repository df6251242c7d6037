"""Which of a sheet's rows are data, and whether their cells are under the right headers."""

import math
from collections import Counter

from txauction.exchange.cells import CellError, parse_number
from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import Target, squeezed, targets_of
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
    needed = max((index + 1 for key, index in layout.columns.items() if _is_needed(targets[key])), default=0)
    skipped = sheet.numbers[: max(start - 1, 0)]
    totals, end = 0, len(sheet.rows)
    while end > start + 1 and _is_remark(sheet.rows[end - 1], needed, width):
        end -= 1
    for number, row in zip(sheet.numbers[start:end], sheet.rows[start:end], strict=True):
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
    if end < len(sheet.rows):
        rows = [f"row {number}" for number in sheet.numbers[end:]]
        reading.notes.append(Note("Passed over as a closing remark", rows))


def _is_needed(target: Target) -> bool:
    """A row that stops short of such a column has been cut; an optional one may simply be left off."""
    return target.field.required or target.key in ("line", "mw1", "price1", "side", "time_of_use", "start", "end")


def _is_remark(row: Row, needed: int, width: int) -> bool:
    """Words under a table, such as "Figures are provisional.", as against a last row that was cut short."""
    cells = [text for cell in row if (text := text_of(cell))]
    words = " ".join(cells).split()
    if len(words) < 2 or figure_in(cells[0]) is not None or not text_of(row[0]):
        return False
    if len(cells) == 1 and (needed > 1 or len(row) < width - 1):
        return True
    # A sentence may have commas in it, and a table of names alone may end with one.
    prose = cells[-1].endswith((".", "!")) and sum(word[0].islower() for word in words) >= max(2, len(words) / 2)
    return prose and len(cells) < max(needed, 2) and all(figure_in(cell) is None for cell in cells)


def _width_fault(cells: int, width: int, delimiter: str | None) -> str:
    advice = f"; put quotes around any cell that holds {quoted(delimiter)}" if cells > width else ""
    return f"has {cells} cell{'s' * (cells > 1)}, but the header has {width}{advice}"


def _lacks_path(row: Row, reading: TableReading) -> bool:
    """Total is also the name of a company, whose rows of data have a sink."""
    sink = reading.layout.columns.get("sink")
    return sink is not None and is_blank(row[sink : sink + 1])


def _sums_rows_above(row: Row, reading: TableReading) -> bool:
    """Read as a participant, a row of totals would take half of every load's share."""
    figures = {index: figure_in(cell) for index, cell in enumerate(row[: len(reading.layout.headers)]) if text_of(cell)}
    if len(reading.rows) < 2 or list(figures.values()).count(None) > 1:
        return False
    return any(
        math.isclose(total, sum(figure_in(above[index]) or 0 for above in reading.rows), rel_tol=1e-3)
        for index, total in figures.items()
        if total
    )


def figure_in(cell: Cell) -> float | None:
    for mark in ".,":
        try:
            return float(parse_number(text_of(cell).removesuffix("%"), mark))
        except CellError:
            continue
    return None

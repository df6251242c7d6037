"""Which of a sheet's rows are data, and whether their cells are under the right headers."""

import math
import re
from collections import Counter, defaultdict

from txauction.exchange.cells import CellError, fold, parse_number
from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import RIGHTS, Target, squeezed, targets_of, unit_fault
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import TOP_ROWS, Cell, Row, Sheet, is_blank, text_of
from txauction.model.case import Case
from txauction.model.problems import quoted

_TOTALS = ("total", "totals", "grandtotal", "sum")
_MOST_TOTALS = 20  # each is checked by adding up the rows above it
_UNIT = re.compile(r"[(\[]?(-*|%|h|hrs?|hours|p\.?u\.?|ohms?|kv|[kmg](wh?|va)|[km]?(\$|usd|€|¢)(/[km]wh?)?)[)\]]?")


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
    if header and start < end and _is_units(sheet, start):
        _take_units(reading)
        start += 1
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


def _is_units(sheet: Sheet, index: int) -> bool:
    marked = sheet.numbers[index] == sheet.units_row
    return marked or all(_UNIT.fullmatch(text_of(cell).lower()) for cell in sheet.rows[index])


def _take_units(reading: TableReading) -> None:
    layout, targets = reading.layout, targets_of(reading.table)
    reading.units, number = reading.sheet.rows[layout.start], reading.sheet.numbers[layout.start]
    reading.notes.append(Note("Read as the columns' units", [f"row {number}"]))
    for index, (key, cell) in enumerate(zip(layout.meanings, reading.units, strict=False)):
        unit = text_of(cell).strip("()[]-")
        if key in targets and (fault := unit_fault(targets[key].field, f"({unit})")):
            layout.fault(index, f"is in {unit}, as row {number} says, so {fault}")


def group_by_bidder(reading: TableReading, case: Case) -> None:
    """A row that names no participant is that of whoever has the right that it sells, or the bid that it updates."""
    columns = reading.layout.columns
    owners: list[Cell] = [""] * len(reading.rows)
    if reading.table in RIGHTS and reading.rows:
        owners = reading.cells(columns["participant"]) if "participant" in columns else owners
        if "" in owners:
            holders = {fold(right.id): right.participant for right in case.existing_rights}
            bidders = {fold(bid.id): bid.participant for bid in case.bids}
            bidders |= {fold(offer.id): holders.get(fold(offer.right), "") for offer in case.offers}
            for key, known in (("right", holders), ("id", holders if reading.table == "existing_rights" else bidders)):
                if key in columns and known:
                    named = zip(owners, reading.cells(columns[key]), strict=True)
                    owners = [owner or known.get(fold(text_of(cell)), "") for owner, cell in named]
    names = {owner: fold(text_of(owner)) for owner in set(owners)}
    rows_of: defaultdict[str, list[int]] = defaultdict(list)
    for row, owner in enumerate(owners):
        rows_of[names[owner]].append(row)
    reading.bidders = list(rows_of.values())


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

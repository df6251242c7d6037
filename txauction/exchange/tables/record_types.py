"""ISO New England's reports, whose first column marks each row: comment, header, data or trailer."""

import re
from itertools import dropwhile

from txauction.exchange.notes import Note
from txauction.exchange.tables.sheets import TOP_ROWS, Row, Sheet, text_of
from txauction.model.problems import refusal

_MARKS = {"C", "H", "D", "T"}
_DATA_TYPE = re.compile(r"string|text|number|numeric|integer|decimal|date.*|time.*|[mdy/-]{8,10}", re.IGNORECASE)
_COUNT = re.compile(r"([0-9]{1,9}) (?:lines?|rows?|records?)", re.IGNORECASE)


def _mark(row: Row, column: int) -> str:
    return text_of(row[column]).upper() if column < len(row) else ""


def _column_of_marks(sheet: Sheet) -> int | None:
    """C, H and D could as well be the ids of buses or hubs, but those come under a header that has no mark."""
    top = list(dropwhile(_is_preamble, sheet.rows[:TOP_ROWS]))
    for column in (column for column in range(len(top[0]) if top else 0) if _mark(top[0], column) in ("C", "H")):
        marks = "".join(_mark(row, column) if _mark(row, column) in _MARKS else "?" for row in top)
        if re.match("C*H{1,2}[DT]", marks):
            headers = [text for cell in _unmarked(top[marks.index("H")], column) if (text := text_of(cell))]
            if len(headers) > 1 and not any(text[0].isdigit() for text in headers):
                return column
    return None


def _is_preamble(row: Row) -> bool:
    """A title, or a comment marked in the first column."""
    texts = [text for cell in row if (text := text_of(cell))]
    return _mark(row, 0) == "C" or (len(texts) == 1 and texts[0].upper() not in _MARKS)


def _unmarked(row: Row, column: int) -> Row:
    return (*row[:column], "", *row[column + 1 :])


def without_record_types(sheet: Sheet) -> Sheet:
    """An ordinary table, with the marks blanked so that each column keeps its number. Any other sheet is as it was."""
    if (column := _column_of_marks(sheet)) is None:
        return sheet
    plain = Sheet(
        sheet.place, sheet.delimiter, [*sheet.notes, Note("Each row was read as its mark says: C, H, D or T")]
    )
    header: Row | None = None
    count = 0
    for number, row in zip(sheet.numbers, sheet.rows, strict=True):
        mark, cells = _mark(row, column), _unmarked(row, column)
        if mark == "T":
            _check_count(sheet, number, cells, count)
            continue
        if header is None:
            header = cells if mark == "H" else None
        elif mark == "H" and not count and plain.units_row is None:
            plain.units_row = number
            cells = tuple("" if _DATA_TYPE.fullmatch(text_of(cell)) else cell for cell in cells)
        elif mark == "H" and cells != header:
            raise refusal(sheet.at(number), "begins a second table; put each table in a file of its own")
        elif mark in ("C", "H") or text_of(row[0]).startswith(("#", "```")):
            continue
        elif mark != "D":
            raise refusal(sheet.at(number), "is not marked C, H, D or T, as the other rows are")
        count += mark == "D"
        plain.rows.append(cells if mark in _MARKS else row)
        plain.numbers.append(number)
    return plain


def _check_count(sheet: Sheet, number: int, trailer: Row, count: int) -> None:
    stated = _COUNT.fullmatch(" ".join(map(text_of, trailer)).strip())
    if stated and count < int(stated[1]):
        cause = f"counts {int(stated[1]):,} rows, but {count:,} are above it; restore the others, or delete this row"
        raise refusal(sheet.at(number), cause)

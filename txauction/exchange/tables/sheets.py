"""A table file as rows of cells, before any of them has a meaning."""

import csv
import dataclasses
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from txauction.exchange.notes import Note
from txauction.exchange.numbers import number_text
from txauction.exchange.tables.columns import TITLES, recognised
from txauction.model import limits
from txauction.model.problems import Place, refusal

Cell = str | float  # a float is a workbook's number, whose value does not depend on a decimal mark
Row = Sequence[Cell]

TOP_ROWS = 100  # the header is looked for among these
_DELIMITERS = "\t;,|"  # of two that fit equally, the one less likely to be inside a cell
_MOST_ROWS = limits.MAX_BIDS + TOP_ROWS
_SEP_LINE = re.compile(r'"?sep=([^\n])"?[,;\t ]*\n', re.IGNORECASE)
_FILLED_LINE = re.compile(r"[^\n,;\t ][^\n]*")


@dataclass(slots=True)
class Sheet:
    place: Place  # the file, and the sheet of a workbook
    delimiter: str | None = None  # None in a workbook
    notes: list[Note] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)  # without the empty ones
    numbers: list[int] = field(default_factory=list)  # each row's number, as a spreadsheet or an editor shows it
    units_row: int | None = None  # the number of a row that the file itself marks as the columns' units

    def at(self, row: int) -> Place:
        return dataclasses.replace(self.place, row=row)

    def fill(self, numbered_rows: Iterable[tuple[int, Row]]) -> None:
        for number, row in numbered_rows:
            if len(row) > limits.MAX_COLUMNS:
                if not is_blank(row[limits.MAX_COLUMNS :]):
                    message = f"has more than {limits.MAX_COLUMNS:,} columns, which is the limit"
                    raise refusal(self.at(number), message)
                row = row[: limits.MAX_COLUMNS]
            if not is_blank(row):
                # The garbage collector stops visiting a tuple of strings, which keeps the time linear.
                self.rows.append(tuple(row))
                self.numbers.append(number)


def is_blank(cells: Row) -> bool:
    for cell in cells:  # noqa: SIM110 (a generator for every row is slow)
        if not isinstance(cell, str) or cell.strip():
            return False
    return True


def text_of(cell: Cell) -> str:
    """A cell as a name or for display: the number 101.0 is bus 101."""
    if isinstance(cell, str):
        return cell.strip()
    return number_text(cell) if cell.is_integer() else f"{cell:.15g}"


def split_text(text: str, file: str, notes: Iterable[Note] = ()) -> Sheet:
    """CSV, TSV or the clipboard's text."""
    place = Place(file)
    if text.lstrip()[:1] in ("<", "{"):
        raise refusal(place, "is a web page, XML or JSON, not a table; save it as CSV or as an Excel workbook")
    lines = text.count("\n")
    filled = islice(_FILLED_LINE.finditer(text), _MOST_ROWS, None)
    if lines > 3 * _MOST_ROWS or (lines > _MOST_ROWS and next(filled, None)):
        raise refusal(place, f"has more than {limits.MAX_BIDS:,} rows, which is the limit")
    if sum(map(text.count, _DELIMITERS + "\n")) > limits.MAX_CELLS:
        raise refusal(place, f"has more than {limits.MAX_CELLS:,} cells, which is the limit")
    if declared := _SEP_LINE.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
        if delimiter not in _DELIMITERS + ":~^ ":
            raise refusal(Place(file, row=1), "sep= must name a comma, a semicolon, a tab or a bar")
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text[:65_536], candidate))
    sheet = Sheet(place, delimiter, list(notes))
    sheet.fill(_records(text, delimiter, file))
    return sheet


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How well a delimiter splits the text: by the headers that it yields, then by how many rows have one width."""
    rows = [row[: limits.MAX_COLUMNS] for row in islice(_reader(sample.split("\n"), delimiter), TOP_ROWS)]
    headers = max((len(recognised(table, row)) for table in TITLES for row in rows if len(row) > 1), default=0)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths and delimiter == ",":  # one column
        return 1, 0
    return headers, max(widths.values(), default=0)


def _records(text: str, delimiter: str, file: str) -> Iterator[tuple[int, Row]]:
    """Each with the number of its first line."""
    lines = text.split("\n")
    with suppress(csv.Error):
        rows = [tuple(row) for row in _reader(lines, delimiter)]  # a loop in C would keep the window waiting
        if len(rows) == len(lines):  # no cell holds a line break
            return enumerate(rows, 1)
    return _long_records(text, delimiter, file)


def _long_records(text: str, delimiter: str, file: str) -> Iterator[tuple[int, Row]]:
    consumed: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text):
            consumed.append(line)
            yield line

    number = 1
    try:
        for row in _reader(lines(), delimiter):
            if len(consumed) > 1:
                # A cell may hold line breaks, but a stray quote must not swallow the rows after it.
                list(_reader(consumed, delimiter, strict=True))
            yield number, row
            number += len(consumed)
            consumed.clear()
    except csv.Error:
        cause = "opens a quotation mark that is never closed" if '"' in consumed[0] else "has a cell that is too long"
        raise refusal(Place(file, row=number), cause) from None

"""A table's columns fitted to a width, and its rows as strips that never break across pages."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from txauction.exchange.documents.content import Cell, Column, Row, Table, Unit, plain
from txauction.exchange.documents.pdf.fonts import Fonts
from txauction.exchange.documents.pdf.marks import NAVY, TINT, WHITE, Box, Mark, Stroke, Style, Text
from txauction.model.money import published_price

_SIZES = (8, 7.5, 7, 6.5, 6, 5.5, 5, 4, 3, 2)  # the largest that fits is used: a figure is never cut or wrapped
_PADDING = 0.55  # on each side of a cell, in font sizes
_LEAST_TEXT_WIDTH = 7.5  # in font sizes; longer text may have to wrap


@dataclass(frozen=True, slots=True)
class Strip:
    """One row: the lines of each cell."""

    cells: Sequence[Sequence[str]]
    style: Style

    @property
    def height(self) -> float:
        return max(map(len, self.cells)) * self.style.leading + _PADDING * self.style.size


class FittedTable:
    def __init__(self, table: Table, fonts: Fonts, width: float) -> None:
        self._fonts = fonts
        self.width = width
        self._numeric = [column.unit is not Unit.TEXT for column in table.columns]
        # Weights may have any number of decimals; padding them all to the longest would only be noise.
        places = [
            None if c.unit is Unit.NUMBER else n for c, n in zip(table.columns, table.printed_decimals, strict=True)
        ]

        def texts(row: Row) -> list[str]:
            return list(map(_written, row, places, strict=False))

        rows = [texts(row) for row in table.rows]
        total = [texts(table.total)] if table.total else []
        headings = [column.heading for column in table.columns]
        self._size, self._widths = self._fit(headings, rows, total)
        body = Style(self._size)
        self.heading = self._heading(table.columns)
        self.rows = [self._strip(row, body) for row in rows]
        self.total = self._strip(total[0], Style(self._size, True)) if total else None

    @property
    def cramped(self) -> bool:
        return self._size < _SIZES[1] or any(len(lines) > 2 for strip in self.rows for lines in strip.cells)

    def marks(self, strip: Strip, left: float, top: float, *, tinted: bool = False) -> list[Mark]:
        marks: list[Mark] = []
        if strip is self.heading or tinted:
            marks.append(Box(left, top, self.width, strip.height, NAVY if strip is self.heading else TINT))
        if strip is self.total:
            marks.append(Stroke(left, top, left + self.width, top, NAVY, 0.9))
        x, padding, leading = left, _PADDING * self._size, strip.style.leading
        for lines, width, numeric in zip(strip.cells, self._widths, self._numeric, strict=True):
            # Headings sit on a common bottom line, and rows hang from a common top one.
            y = top + (strip.height - padding / 2 - len(lines) * leading if strip is self.heading else padding / 2)
            anchor = x + width - padding if numeric else x + padding
            marks += [Text(anchor, y + n * leading, line, strip.style, numeric) for n, line in enumerate(lines) if line]
            x += width
        return marks

    def _heading(self, columns: Sequence[Column]) -> Strip:
        """One line if every heading fits on one; otherwise each unit goes under its title."""
        style = Style(self._size, True, WHITE)
        cells = [self._wrap(column.heading, style, index) for index, column in enumerate(columns)]
        if max(map(len, cells)) > 1:
            units = ([f"({column.unit.symbol})"] if column.unit.symbol else [] for column in columns)
            cells = [self._wrap(columns[index].title, style, index) + unit for index, unit in enumerate(units)]
        return Strip(cells, style)

    def _strip(self, texts: Sequence[str], style: Style) -> Strip:
        return Strip(
            [[text] if self._numeric[n] else self._wrap(text, style, n) for n, text in enumerate(texts)], style
        )

    def _wrap(self, text: str, style: Style, column: int) -> list[str]:
        return self._fonts.wrap(text, style, self._widths[column] - 2 * _PADDING * self._size + 0.5)

    def _fit(self, headings: list[str], rows: list[list[str]], total: list[list[str]]) -> tuple[float, list[float]]:
        """The font size and the columns' widths."""

        def widest(texts: set[str], bold: bool) -> float:
            return max((self._fonts.width(text, Style(8, bold)) / 8 for text in texts), default=0) + 2 * _PADDING

        # In font sizes: what each column must have, what its cells could use, and what its heading could.
        least, wanted, roomy = [], [], []
        for index, (heading, numeric) in enumerate(zip(headings, self._numeric, strict=True)):
            texts = {row[index] for row in rows}
            longest = set(sorted(texts, key=len)[-3:]) if numeric else texts
            cells = max(widest(longest, False), widest({row[index] for row in total}, True))
            word = widest(set(heading.split()), True)
            least.append(max(word, cells if numeric else min(cells, _LEAST_TEXT_WIDTH)))
            wanted.append(max(word, cells))
            roomy.append(max(cells, widest({heading}, True)))
        unwrapped = (size for size in _SIZES[:2] if size * sum(wanted) <= self.width)
        size = next(unwrapped, None) or next((s for s in _SIZES[1:] if s * sum(least) <= self.width), _SIZES[-1])
        room = self.width / size
        widths = _grown(_grown(least, wanted, room), roomy, room)
        spare = (room - sum(widths)) / len(widths)
        return size, [size * (width + spare) for width in widths]


def _written(cell: Cell, places: int | None) -> str:
    if not isinstance(cell, Decimal):
        return cell or ""
    if places is None:
        return plain(cell)
    return f"{published_price(cell) if places == 4 else cell:,.{places}f}"  # halves away from zero, and no -0.0000


def _grown(widths: list[float], wishes: list[float], room: float) -> list[float]:
    """Share the spare room equally, giving no column more than it wishes, so one long name starves no other."""
    grown = list(widths)
    order = sorted(range(len(widths)), key=lambda index: wishes[index] - widths[index])
    for served, index in enumerate(order):
        grown[index] += max(0, min(wishes[index] - widths[index], (room - sum(grown)) / (len(order) - served)))
    return grown

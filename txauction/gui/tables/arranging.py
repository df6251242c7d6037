"""Which rows a table shows, and in what order. Nothing here touches a widget, so it can run on a thread."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from txauction.gui.tables.columns import Column

_DIGITS = re.compile(r"(\d+)")


def natural(text: str) -> str:
    """A sort key that puts B2 before B10."""
    parts = _DIGITS.split(text.casefold())
    parts[1::2] = [digits.zfill(20) for digits in parts[1::2]]
    return "".join(parts)


@dataclass(frozen=True, slots=True)
class Arrangement:
    words: tuple[str, ...] = ()  # a row must hold each
    tests: tuple[Callable[[Any], bool], ...] = ()  # and pass each
    column: int | None = None  # to sort by
    descending: bool = False

    @property
    def filters(self) -> bool:
        return bool(self.words or self.tests)


class _Values:
    """One column's distinct values, and which of them each row has. Most columns have few, however long the table."""

    def __init__(self, column: Column, rows: Sequence[Any]) -> None:
        self._column = column
        values = [column.value(row) for row in rows]
        numbers: dict[Any, int] = {}
        try:
            self._codes = np.array([numbers.setdefault(value, len(numbers)) for value in values], dtype=np.intp)
            self._distinct = list(numbers)
        except TypeError:  # maps have no hash
            self._codes, self._distinct = np.arange(len(values)), values

    @cached_property
    def _texts(self) -> list[str]:
        plain = (str, int, float, Decimal)
        return [
            "" if value is None else (str(value) if isinstance(value, plain) else self._column.text(value)).casefold()
            for value in self._distinct
        ]

    def holding(self, word: str) -> NDArray[np.bool_]:
        figure = word.replace(",", "").lstrip("$") or word
        return np.array([word in text or figure in text for text in self._texts], dtype=bool)[self._codes]

    @cached_property
    def ranks(self) -> NDArray[np.float64]:
        """A number to sort each row by; NaN, which sorts last, for an empty cell."""
        filled = {number: value for number, value in enumerate(self._distinct) if value is not None}
        ranks = np.full(len(self._distinct), np.nan)
        if all(isinstance(value, int | float | Decimal) for value in filled.values()):
            ranks[list(filled)] = [float(value) for value in filled.values()]
        else:
            if not all(isinstance(value, tuple) for value in filled.values()):
                filled = {number: natural(self._column.text(value)) for number, value in filled.items()}
            ranks[sorted(filled, key=filled.__getitem__)] = np.arange(len(filled))
        return ranks[self._codes]


class Arranger:
    """Arranges one list of rows, and keeps what it learns of each column for the next time."""

    def __init__(self, rows: Sequence[Any], columns: Sequence[Column]) -> None:
        self.rows, self._columns = rows, columns
        self._known: dict[int, _Values] = {}

    def _values(self, number: int) -> _Values:
        if number not in self._known:
            self._known[number] = _Values(self._columns[number], self.rows)
        return self._known[number]

    def order(self, wanted: Arrangement) -> Sequence[int]:
        """The positions of the rows to show."""
        if wanted == Arrangement():
            return range(len(self.rows))
        shown = np.ones(len(self.rows), dtype=bool)
        for test in wanted.tests:
            shown &= np.array([test(row) for row in self.rows], dtype=bool)
        for word in wanted.words:
            shown &= np.any([self._values(number).holding(word) for number in range(len(self._columns))], axis=0)
        order = np.flatnonzero(shown)
        if wanted.column is not None:
            ranks = self._values(wanted.column).ranks[order]
            order = order[np.argsort(-ranks if wanted.descending else ranks, kind="stable")]
        positions: list[int] = order.tolist()
        return positions

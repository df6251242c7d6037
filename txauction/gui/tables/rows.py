"""A sorted, filtered list of rows as a Qt table model.

Qt's own proxy would call back into Python for every comparison, which takes seconds on a real auction's bids.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor

from txauction.gui import theme
from txauction.gui.tables.columns import Column
from txauction.gui.widgets import tooltip

Index = QModelIndex | QPersistentModelIndex

ROOT = QModelIndex()
DISPLAY = Qt.ItemDataRole.DisplayRole.value
TOOLTIP = Qt.ItemDataRole.ToolTipRole.value
FOREGROUND = Qt.ItemDataRole.ForegroundRole.value
ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_DIGITS = re.compile(r"\d+")
_LONG_TEXT = 14


def natural(text: str) -> str:
    """A sort key that puts B2 before B10."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), text.casefold())


class RowsModel(QAbstractTableModel):
    def __init__(self, parent: QObject, columns: Sequence[Column]) -> None:
        super().__init__(parent)
        self.columns = list(columns)
        self.rows: Sequence[Any] = ()
        self.order: Sequence[int] = ()  # the positions in `rows` that are shown
        self.spare_rows = 0  # shown after the others, with no row behind them
        self.words: list[str] = []
        self._sorting: tuple[int, bool] | None = None
        self._searchable: list[str] | None = None

    def row(self, number: int) -> Any:
        return self.rows[self.order[number]] if 0 <= number < len(self.order) else None

    def set_rows(self, rows: Sequence[Any], *, steady: bool = False) -> None:
        """With `steady`, rows keep their places whatever the sort and filter say, so an edited row stays in sight."""
        before, self._searchable = len(self.rows), None
        if steady and len(rows) >= before:
            self._show(rows, [*self.order, *range(before, len(rows))])
        else:
            self._show(rows, self._arranged(rows))

    def set_filter(self, text: str) -> None:
        self.words = text.casefold().split()
        self._show(self.rows, self._arranged(self.rows))

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order == Qt.SortOrder.DescendingOrder) if column >= 0 else None
        self._show(self.rows, self._arranged(self.rows))

    def _show(self, rows: Sequence[Any], order: Sequence[int]) -> None:
        # Never a reset: that would lose the scroll position, the cursor and an open editor.
        before, after = self.rowCount(), len(order) + self.spare_rows
        if after > before:
            self.beginInsertRows(ROOT, before, after - 1)
        elif after < before:
            self.beginRemoveRows(ROOT, after, before - 1)
        self.rows, self.order = rows, order
        if after > before:
            self.endInsertRows()
        elif after < before:
            self.endRemoveRows()
        self.repaint()

    def repaint(self) -> None:
        if self.rowCount():
            self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, len(self.columns) - 1))

    def _arranged(self, rows: Sequence[Any]) -> Sequence[int]:
        order: Sequence[int] = range(len(rows))
        if self.words and self._searchable is None:
            values = ([_searchable(column.value(row)) for row in rows] for column in self.columns)
            self._searchable = ["\n".join(cells).casefold() for cells in zip(*values, strict=True)]
        for word in self.words:
            texts, figure = self._searchable or [], word.replace(",", "").lstrip("$") or word
            order = [position for position in order if word in texts[position] or figure in texts[position]]
        if self._sorting is None:
            return order
        column, descending = self.columns[self._sorting[0]], self._sorting[1]
        keys = {position: column.value(rows[position]) for position in order}
        filled = [position for position in order if keys[position] is not None]
        if not all(isinstance(keys[position], int | float | Decimal | tuple) for position in filled):
            texts = [column.text(keys[position]) for position in filled]
            naturals = {text: natural(text) for text in set(texts)}
            keys |= {position: naturals[text] for position, text in zip(filled, texts, strict=True)}
        filled.sort(key=keys.__getitem__, reverse=descending)
        return filled + [position for position in order if keys[position] is None]

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.order) + self.spare_rows

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal or not 0 <= section < len(self.columns):
            return None
        column = self.columns[section]
        if role == DISPLAY:
            return column.heading
        if role == ALIGNMENT:
            return _RIGHT if column.right_aligned else _LEFT
        return tooltip(column.help) if role == TOOLTIP else None

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        if role == ALIGNMENT:
            return _RIGHT if self.columns[index.column()].right_aligned else _LEFT
        if role not in (DISPLAY, FOREGROUND, TOOLTIP) or (row := self.row(index.row())) is None:
            return None
        column = self.columns[index.column()]
        if role == DISPLAY:
            return column.shown(row) or column.blank
        if role == TOOLTIP:
            return tooltip(text) if len(text := column.shown(row)) > _LONG_TEXT else None
        tone = "muted" if column.blank and not column.shown(row) else column.tone(row) if column.tone else ""
        return QColor(getattr(theme.colours(), tone)) if tone else None


def _searchable(value: Any) -> str:
    return "" if value is None else str(value)

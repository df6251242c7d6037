"""A sorted, filtered list of rows as a Qt table model.

Qt's own proxy would call back into Python for every comparison, which takes seconds on a real auction's bids.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QStyledItemDelegate, QStyleOptionViewItem

from txauction.gui import background, theme
from txauction.gui.tables.arranging import Arrangement, Arranger
from txauction.gui.tables.columns import Column, with_places
from txauction.gui.widgets import tooltip

Index = QModelIndex | QPersistentModelIndex

ROOT = QModelIndex()
DISPLAY = Qt.ItemDataRole.DisplayRole.value
TOOLTIP = Qt.ItemDataRole.ToolTipRole.value
FOREGROUND = Qt.ItemDataRole.ForegroundRole.value
ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_LONG_TEXT = 14
_ARRANGED_AT_ONCE = 10_000  # more rows are sorted and filtered on a thread


class RowsModel(QAbstractTableModel):
    def __init__(self, parent: QObject, columns: Sequence[Column]) -> None:
        super().__init__(parent)
        self._folded = False
        self.columns = list(columns)
        self.places: dict[int, int] = {}  # {column: the decimals that its figures are filled to}
        self.rows: Sequence[Any] = ()
        self.order: Sequence[int] = ()  # the positions in `rows` that are shown
        self.spare_rows = 0  # shown after the others, with no row behind them
        self.arrangement = Arrangement()
        self._arranged_as = self.arrangement  # what `order` follows; it lags while a thread is arranging
        self._arranger = Arranger((), self.columns)

    def row(self, number: int) -> Any:
        return self.rows[self.order[number]] if 0 <= number < len(self.order) else None

    def set_rows(self, rows: Sequence[Any], *, steady: bool = False) -> None:
        """With `steady`, rows keep their places whatever the sort and filter say, so an edited row stays in sight."""
        before = len(self.rows)
        settled = self._arranger.rows is self.rows and self._arranged_as == self.arrangement
        self._arranger = Arranger(rows, self.columns)
        if steady and settled and len(rows) >= before and self.arrangement != Arrangement():
            self._show(rows, [*self.order, *range(before, len(rows))])
        else:
            self.arrange()

    def set_columns(self, columns: Sequence[Column]) -> None:
        """Other columns, no sorting, and no rows until they are set again."""
        self.beginResetModel()
        self.columns, self.rows, self.order = list(columns), (), ()
        self.places = {}
        self.arrangement = dataclasses.replace(self.arrangement, column=None, descending=False)
        self._arranger = Arranger((), self.columns)
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        descending = column >= 0 and order == Qt.SortOrder.DescendingOrder
        self.arrange(column=column if column >= 0 else None, descending=descending)

    def arrange(self, **changes: Any) -> None:
        """Change some fields of `arrangement`."""
        self.arrangement = wanted = dataclasses.replace(self.arrangement, **changes)
        arranger = self._arranger
        if len(arranger.rows) <= _ARRANGED_AT_ONCE or wanted == Arrangement():
            order = arranger.order(wanted)
        else:
            order = background.wait(QApplication.activeWindow(), "Arranging the rows…", lambda: arranger.order(wanted))
        if arranger is self._arranger and wanted is self.arrangement:  # or a timer overtook it meanwhile
            self._arranged_as = wanted
            self._show(arranger.rows, order)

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

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.order) + self.spare_rows

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def fold_headings(self, folded: bool) -> None:
        if folded != self._folded:
            self._folded = folded
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self.columns) - 1)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal or not 0 <= section < len(self.columns):
            return None
        column = self.columns[section]
        if role == DISPLAY:
            return column.folded_heading if self._folded else column.heading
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


class DecimalAligner(QStyledItemDelegate):
    """Draws a column's figures with the same number of decimals."""

    def __init__(self, parent: QObject, model: RowsModel) -> None:
        super().__init__(parent)
        self._model = model

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        if places := self._model.places.get(index.column()):
            option.text = with_places(option.text, places)

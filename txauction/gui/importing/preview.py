"""A table file's rows as they stand, with each fault at its cell."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PySide6.QtGui import QColor

from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import text_of
from txauction.gui.icons import icon
from txauction.gui.tables.rows import Index
from txauction.gui.theme import colours
from txauction.gui.widgets import tooltip
from txauction.model.fields import Field, Kind

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_LONGEST_SHOWN = 200


def column_title(reading: TableReading, column: int) -> str:
    return reading.layout.headers[column][:60] or f"Column {reading.layout.column_name(column)}"


class PreviewModel(QAbstractTableModel):
    """The file's columns, then one for the row's problems if any row has them."""

    def __init__(self) -> None:
        super().__init__()
        self._reading: TableReading | None = None
        self._shown: Sequence[int] = ()
        self._fields: list[Field | None] = []

    def set_reading(self, reading: TableReading | None, *, only_faulty: bool) -> None:
        self.beginResetModel()
        self._reading, self._shown, self._fields = reading, (), []
        if reading:
            targets = targets_of(reading.table)
            self._shown = sorted(reading.faults) if only_faulty else range(len(reading.rows))
            self._fields = [targets[key].field if key in targets else None for key in reading.layout.meanings]
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._shown)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() or not self._reading else len(self._fields) + bool(self._reading.faults)

    def problems(self, row: int) -> str:
        reading = self._reading
        assert reading is not None
        return " · ".join(
            fault.without_options if column is None else f"{column_title(reading, column)}: {fault.without_options}"
            for column, fault in reading.cell_faults(self._shown[row])
        )

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        field = self._fields[column] if column < len(self._fields) else None
        numeric = field and field.kind in (Kind.NUMBER, Kind.MONEY, Kind.MONEY_LIST)
        return Qt.AlignmentFlag.AlignVCenter | (Qt.AlignmentFlag.AlignRight if numeric else Qt.AlignmentFlag.AlignLeft)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        reading, column = self._reading, index.column()
        if reading is None:
            return None
        row = self._shown[index.row()]
        faults, is_cell = reading.faults.get(row, {}), column < len(self._fields)
        if role == _Role.DisplayRole:
            return text_of(reading.rows[row][column])[:_LONGEST_SHOWN] if is_cell else self.problems(index.row())
        if role == _Role.TextAlignmentRole:
            return self._alignment(column)
        if role == _Role.ToolTipRole and faults:
            return tooltip(self.problems(index.row()))
        if role == _Role.BackgroundRole and column in faults:
            return QColor(colours().danger_fill)
        if role == _Role.DecorationRole and column in faults:
            return icon("danger", colours().danger)
        if role == _Role.ForegroundRole and (not is_cell or self._fields[column] is None):
            return QColor(colours().muted if is_cell else colours().danger)
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        reading = self._reading
        if reading is None:
            return None
        if orientation == Qt.Orientation.Vertical:
            return f"{reading.numbers[self._shown[section]]:,}" if role == _Role.DisplayRole else None
        if role == _Role.DisplayRole:
            return column_title(reading, section) if section < len(self._fields) else "Problem"
        return self._alignment(section) if role == _Role.TextAlignmentRole else None

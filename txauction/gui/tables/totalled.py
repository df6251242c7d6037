"""A table with its total beneath it."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QTableView

from txauction.gui.tables.columns import Column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.tables.rows import RowsModel


class TotalledTable(ResultTable):
    """Of participants. The total of those shown stays under them."""

    def __init__(self, name: str) -> None:
        self.footer = QTableView(showGrid=False, wordWrap=False)
        self._totals = RowsModel(self.footer, ())
        super().__init__(name, ())
        footer, bold = self.footer, self.font()
        bold.setBold(True)
        footer.setFont(bold)
        footer.setModel(self._totals)
        footer.setAccessibleName("Total of the participants shown")
        footer.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        footer.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        footer.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        footer.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        footer.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        footer.horizontalHeader().hide()
        footer.verticalHeader().hide()
        height = self.view.verticalHeader().defaultSectionSize()
        footer.verticalHeader().setDefaultSectionSize(height)
        self.fitting.fitted.connect(self._align)
        self.view.horizontalHeader().sectionResized.connect(self._align)
        self.view.horizontalScrollBar().valueChanged.connect(self._align)
        self.box.addWidget(footer)

    def totals(self, shown: list[Any], caption: str) -> list[Any]:
        """The rows that stand under these. `caption` is the first one's."""
        raise NotImplementedError

    def set_columns(self, columns: Sequence[Column]) -> None:
        self._totals.set_columns(columns)
        super().set_columns(columns)

    def _rows_changed(self) -> None:
        super()._rows_changed()
        shown = self.shown_rows()
        totals = self.totals(shown, "Total" if len(shown) == len(self.model.rows) else "Total shown")
        self._totals.set_rows(totals)
        self.footer.setFixedHeight(len(totals) * self.footer.verticalHeader().defaultSectionSize() + 2)
        self._align()

    def _align(self) -> None:
        for number in range(len(self.model.columns)):
            self.footer.setColumnHidden(number, self.view.isColumnHidden(number))
            self.footer.setColumnWidth(number, self.view.columnWidth(number))
        self.footer.horizontalHeader().setOffset(self.view.horizontalHeader().offset())
        self.footer.viewport().update()

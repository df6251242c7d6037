"""Each column of the file beside what it is read as."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QHeaderView, QTableWidget, QTableWidgetItem

from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.reading import TableReading
from txauction.gui.icons import icon
from txauction.gui.importing.preview import column_title
from txauction.gui.theme import colours
from txauction.gui.widgets import tooltip


class _Meaning(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the list must not change what a column means


class ColumnMapping(QTableWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__(0, 2)
        self.setAccessibleName("Column mapping")
        self.setHorizontalHeaderLabels(["Column", "Read as"])
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 14)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.boxes: list[QComboBox] = []
        self._chosen: dict[int, str] = {}
        self._single: set[str] = set()  # the meanings that only one column may have
        self._shown: tuple[str, list[str]] | None = None

    def choices(self) -> tuple[tuple[str, str], ...]:
        """The operator's own choices, as import options."""
        return tuple((key, f"#{column + 1}") for column, key in self._chosen.items())

    def forget(self) -> None:
        self._chosen.clear()

    def set_reading(self, reading: TableReading | None) -> None:
        shown = (reading.table, reading.layout.headers) if reading else None
        if shown != self._shown:  # otherwise keep the boxes, one of which has the focus
            self._shown, self.boxes = shown, []
            self.setRowCount(0)
            if reading:
                self._add_boxes(reading)
        if reading:
            targets, faulty = targets_of(reading.table), dict(reading.layout.faults)
            for column, (box, key) in enumerate(zip(self.boxes, reading.layout.meanings, strict=True)):
                box.blockSignals(True)
                box.setCurrentIndex(box.findData(key if key in targets else IGNORE))
                box.blockSignals(False)
                item = QTableWidgetItem(column_title(reading, column))
                item.setToolTip(tooltip(item.text()))
                if column in faulty:
                    item.setIcon(icon("danger", colours().danger))
                self.setItem(column, 0, item)
            self._single = {key for key, target in targets.items() if not target.repeats}

    def _add_boxes(self, reading: TableReading) -> None:
        self.setRowCount(len(reading.layout.headers))
        for column in range(self.rowCount()):
            box = _Meaning(maxVisibleItems=16)
            box.setAccessibleName(f"Read {column_title(reading, column)} as")
            box.addItem("Not read", IGNORE)
            for key, target in targets_of(reading.table).items():
                box.addItem(target.field.label, key)
            box.currentIndexChanged.connect(lambda _, column=column: self._choose(column))
            self.setCellWidget(column, 1, box)
            self.boxes.append(box)

    def _choose(self, column: int) -> None:
        key = self.boxes[column].currentData()
        if key in self._single:
            self._chosen |= {other: IGNORE for other, theirs in self._chosen.items() if theirs == key}
        self._chosen[column] = key
        self.changed.emit()

"""Each column of the file beside what it is read as."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QComboBox, QGridLayout, QLabel

from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.gui.importing.preview import column_title
from txauction.gui.widgets import Card, empty_out, label, scrolling, set_tone, stack, tooltip

_TITLE_WIDTH = 115


class ColumnMapping(Card):
    changed = Signal()

    def __init__(self, absent: str = "") -> None:
        """`absent` is shown while there is no table."""
        super().__init__()
        self._absent = absent
        self.setAccessibleName("Column mapping")
        self.setFixedWidth(300)
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 0, 8, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnMinimumWidth(0, _TITLE_WIDTH)
        self._grid.setColumnStretch(1, 1)
        area = scrolling(stack(self._grid, None))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setBackgroundRole(QPalette.ColorRole.Base)
        area.viewport().setBackgroundRole(QPalette.ColorRole.Base)
        self.body.setContentsMargins(12, 8, 4, 8)
        self.body.addWidget(area)
        self.boxes: list[QComboBox] = []
        self._titles: list[QLabel] = []
        self._chosen: dict[int, str] = {}
        self._single: set[str] = set()  # the meanings that only one column may have
        self._shown: tuple[str, list[str]] | None = None

    def choices(self) -> tuple[tuple[str, str], ...]:
        """The operator's own choices, as import options."""
        return tuple((key, f"#{column + 1}") for column, key in self._chosen.items())

    def forget(self) -> None:
        self._chosen.clear()

    def recall(self, choices: tuple[tuple[str, str], ...]) -> None:
        """Take up again what `choices` gave for a file."""
        self._chosen = {int(column.removeprefix("#")) - 1: key for key, column in choices}

    def set_reading(self, reading: TableReading | None) -> None:
        shown = (reading.table, reading.layout.headers) if reading else None
        if shown != self._shown or not shown:  # otherwise keep the boxes, one of which has the focus
            self._shown, self.boxes, self._titles = shown, [], []
            empty_out(self._grid)
            if reading:
                self._add_boxes(reading)
            else:
                self._grid.addWidget(label(self._absent, "caption", wrap=True), 0, 0, 1, 2)
        if reading:
            faulty = dict(reading.layout.faults)
            for column, (box, key) in enumerate(zip(self.boxes, reading.layout.meanings, strict=True)):
                box.blockSignals(True)
                box.setCurrentIndex(-1 if key is None and column in faulty else box.findData(key or IGNORE))
                box.blockSignals(False)
                set_tone(self._titles[column], "danger" if column in faulty else "")

    def _add_boxes(self, reading: TableReading) -> None:
        targets = targets_of(reading.table)
        self._single = {key for key, target in targets.items() if not target.repeats}
        self._grid.addWidget(label("Column", "strong"), 0, 0)
        self._grid.addWidget(label("Read as", "strong"), 0, 1)
        for column in range(len(reading.layout.headers)):
            name = column_title(reading, column)
            title = label(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _TITLE_WIDTH))
            title.setToolTip(tooltip(name))
            box = QComboBox(maxVisibleItems=16, placeholderText="Choose…")
            box.setAccessibleName(f"Read {name} as")
            box.addItem("Not read", IGNORE)
            for key, target in targets.items():
                box.addItem(target.field.label, key)
            box.currentIndexChanged.connect(lambda _, column=column: self._choose(column))
            self._grid.addWidget(title, column + 1, 0)
            self._grid.addWidget(box, column + 1, 1)
            self._titles.append(title)
            self.boxes.append(box)

    def _choose(self, column: int) -> None:
        key = self.boxes[column].currentData()
        if key in self._single:
            self._chosen |= {other: IGNORE for other, theirs in self._chosen.items() if theirs == key}
        self._chosen[column] = key
        self.changed.emit()

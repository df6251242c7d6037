"""Fits a table's columns to its width, so that none is cut off at the edge."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

from PySide6.QtCore import QModelIndex, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QFontMetrics, QGuiApplication
from PySide6.QtWidgets import QTableView, QToolButton

from txauction.gui.tables.columns import Column, decimal_places, local_time, with_places
from txauction.gui.tables.rows import RowsModel

_SAMPLE_ROWS = 40  # measured to fit the columns
_WIDEST = 600
_NARROWEST_TEXT = 120
_WHOLE = 200  # kept for an id, a figure or a time; only a list of figures is longer
_PADDING = 15
_MOST_PLACES = 6  # that a figure is filled to with zeros


class Fitting(QObject):
    """Short of room, headings take two lines, then long words are shortened, then whole columns are put away.

    `more` is the link that says how many, and brings them back. `first_width` widens the first column.
    """

    fitted = Signal()
    room_wanted = Signal()  # the operator needs every column

    def __init__(self, view: QTableView, model: RowsModel, first_width: Callable[[int], int]) -> None:
        super().__init__(view)
        self._view, self._model, self._first_width = view, model, first_width
        self._wanted: list[int] = []
        self._rows = -1  # how many there were when last measured
        self._by_hand = self._spreading = False
        self.more = QToolButton()
        self.more.setCheckable(True)
        self.more.setProperty("link", True)
        self.more.hide()
        self.more.toggled.connect(self._toggled)
        view.horizontalHeader().geometriesChanged.connect(self._spread)
        view.horizontalHeader().sectionResized.connect(self._resized)
        view.selectionModel().currentChanged.connect(self._moved)
        settled = QTimer(self, singleShot=True, interval=250)
        settled.timeout.connect(self.fit)  # to the rows that have come into sight
        view.verticalScrollBar().valueChanged.connect(lambda: settled.start())

    @property
    def measured(self) -> bool:
        return self._rows >= 0

    @property
    def put_away(self) -> list[int]:
        return [number for number in range(len(self._model.columns)) if self._view.isColumnHidden(number)]

    def forget(self) -> None:
        """The columns are others now."""
        self._wanted, self._rows, self._by_hand = [], -1, False

    def show(self, numbers: range) -> None:
        """Bring every column back if one of these is put away."""
        if any(number in numbers for number in self.put_away):
            self.more.setChecked(True)

    def fit(self) -> None:
        total = len(self._model.rows)
        columns, sample = self._model.columns, self._sample()
        texts = [[column.shown(row) or column.blank for row in sample] for column in columns]
        earlier = self._model.places if total == self._rows and self._wanted else {}
        places = {
            number: min(_MOST_PLACES, max([earlier.get(number, 0), *map(decimal_places, texts[number])]))
            for number, column in enumerate(columns)
            if column.right_aligned
        }
        if places != self._model.places:
            self._model.places = places
            self._view.viewport().update()
        if needed := [self._width_for(column, texts[n], places.get(n, 0)) for n, column in enumerate(columns)]:
            needed[0] = self._first_width(needed[0])
        # While the same rows are being edited, columns only grow, so that they do not shift about.
        self._wanted = list(map(max, needed, self._wanted, strict=False)) if total == self._rows else needed
        self._rows = total
        self._spread()

    def _sample(self) -> list[Any]:
        rows, top = self._model.rows, self._view.verticalScrollBar().value()
        in_sight = [rows[position] for position in self._model.order[top : top + _SAMPLE_ROWS]]
        return [*rows[:: len(rows) // _SAMPLE_ROWS + 1], *rows[-1:], *in_sight]

    def _width_for(self, column: Column, texts: list[str], places: int) -> int:
        rows, measure = self._model.rows, self._view.fontMetrics().horizontalAdvance
        longest = sorted((with_places(text, places) for text in texts), key=len)[-3:]
        if column.right_aligned and len(rows) > _SAMPLE_ROWS:  # leave room for larger figures than the sample's
            longest.append(longest[-1] + ",00")
        return min(_WIDEST, max(measure(text) + _PADDING for text in longest or [""]))

    def _heading_width(self, heading: str) -> int:
        bold = self._view.font()
        bold.setBold(True)
        return max(36, *map(QFontMetrics(bold).horizontalAdvance, heading.split("\n"))) + _PADDING

    def _spread(self) -> None:
        if self._wanted and not (self._by_hand or self._spreading):
            self._spreading = True
            try:
                self._lay_out(self._view.viewport().width())
            finally:
                self._spreading = False
            self.fitted.emit()

    def _lay_out(self, room: int) -> None:
        columns, wanted = self._model.columns, self._wanted
        folded = sum(map(max, wanted, (self._heading_width(column.heading) for column in columns), strict=False)) > room
        self._model.fold_headings(folded)
        headings = [self._heading_width(column.folded_heading if folded else column.heading) for column in columns]

        def width(number: int, most: int) -> int:
            column = columns[number]
            whole = number == 0 or column.whole or column.right_aligned or column.text is local_time
            return max(headings[number], min(wanted[number], max(most, _WHOLE) if whole else most))

        fitting = self._fitting([width(number, _NARROWEST_TEXT) for number in range(len(columns))], room)
        left_out = [column.label for number, column in enumerate(columns) if number not in fitting]
        self._offer(left_out)
        shown = range(len(columns)) if self.more.isChecked() else sorted(fitting)
        for most in range(_WIDEST, _NARROWEST_TEXT - 1, -5):
            if sum(widths := [width(number, most) for number in shown]) <= room:
                break
        spare = max(0, room - sum(widths))
        edges = [0, *(edge + spare * edge // sum(widths) for edge in accumulate(widths))]
        for number in range(len(columns)):
            self._view.setColumnHidden(number, number not in shown)
        for number, (left, right) in zip(shown, pairwise(edges), strict=True):
            self._view.setColumnWidth(number, right - left)

    def _fitting(self, widths: list[int], room: int) -> set[int]:
        """The first column and the cursor's, then the others from the left, the minor ones last."""
        kept = {0, max(0, self._view.currentIndex().column())}
        for number in sorted(range(len(widths)), key=lambda number: self._model.columns[number].minor):
            if sum(widths[each] for each in kept | {number}) <= room:
                kept.add(number)
        return kept

    def _offer(self, left_out: list[str]) -> None:
        more = f"{len(left_out)} more {'columns' if left_out[1:] else 'column'}"
        self.more.setText("Fewer columns" if self.more.isChecked() else more)
        self.more.setToolTip(", ".join(left_out))
        self.more.setVisible(bool(left_out))

    def _toggled(self, every: bool) -> None:
        self._by_hand = False
        self._spread()
        if every:
            self.room_wanted.emit()

    def _moved(self, index: QModelIndex) -> None:
        if index.isValid() and self._view.isColumnHidden(index.column()):
            self._by_hand = False
            self._spread()

    def _resized(self) -> None:
        dragging = QGuiApplication.mouseButtons() != Qt.MouseButton.NoButton
        if dragging and not self._spreading and self._view.horizontalHeader().underMouse():
            self._by_hand = True

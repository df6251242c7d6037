"""A read-only table that sorts, filters and copies."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from PySide6.QtCore import QItemSelection, QItemSelectionModel, QPoint, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QLineEdit, QMenu, QTableView, QWidget

from txauction.exchange.cells import cell_text, spreadsheet_safe
from txauction.gui import background
from txauction.gui.icons import icon
from txauction.gui.tables.columns import Column
from txauction.gui.tables.filters import ChoiceFilter
from txauction.gui.tables.fitting import Fitting
from txauction.gui.tables.rows import DecimalAligner, RowsModel
from txauction.gui.widgets import label, row, stack

_FILTER_AT_ONCE = 2_000  # in a longer table, wait for a pause in the typing


class ResultTable(QWidget):
    """Rows are any objects. `bar` is the line above the table, for more controls."""

    selection_changed = Signal()
    activated = Signal(object)  # a row, on a double click or Enter

    def __init__(self, name: str, columns: Sequence[Column], *, searchable: bool = True) -> None:
        super().__init__()
        self.model = self._make_model(columns)
        self.view = self._make_view()
        self._quiet = False
        self._set_up_view(name)
        self.fitting = Fitting(self.view, self.model, self._first_width)

        self.search = QLineEdit()
        self.search.setPlaceholderText("Filter")
        self.search.setAccessibleName(f"Filter {name}")
        self.search.setClearButtonEnabled(True)
        self.search.addAction(icon("search"), QLineEdit.ActionPosition.LeadingPosition)
        self.search.setMaximumWidth(220)
        self.search.setMinimumWidth(110)
        self._pause = QTimer(self, singleShot=True, interval=200)
        self._pause.timeout.connect(self.apply_filter)
        self.search.textChanged.connect(self._typed)
        self.count = label("", "caption")
        self._choices: list[ChoiceFilter] = []
        self._choice_bar = row()
        self._choice_bar.addWidget(self.count)
        self.bar = row(self.search, self._choice_bar, self.fitting.more, None)
        self.box = stack(self.bar, self.view, spacing=6)
        self.setLayout(self.box)
        if not searchable:
            self.search.hide()
            self.count.hide()
        self.setFocusProxy(self.view)
        self.add_action("Copy", self.copy, QKeySequence.StandardKey.Copy)
        self.add_action("Copy with headings", lambda: self.copy(headings=True), "Ctrl+Shift+C")

    def _make_model(self, columns: Sequence[Column]) -> RowsModel:
        return RowsModel(self, columns)

    def _make_view(self) -> QTableView:
        view = QTableView()
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setTabKeyNavigation(False)
        view.setShowGrid(False)
        view.setItemDelegate(DecimalAligner(view, self.model))
        view.setAlternatingRowColors(True)
        return view

    def _set_up_view(self, name: str) -> None:
        view = self.view
        view.setModel(self.model)
        view.setAccessibleName(name)
        view.setWordWrap(False)
        view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        view.verticalHeader().hide()
        view.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 9)
        header = view.horizontalHeader()
        # With the view's own selection, the header would ask about every selected cell at each repaint.
        header.setSelectionModel(QItemSelectionModel(self.model, header))
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sectionPressed.disconnect()  # a click sorts; it does not select the column
        header.sectionEntered.disconnect()
        header.sortIndicatorChanged.connect(self._sort)
        view.selectionModel().selectionChanged.connect(self._selected)
        view.activated.connect(self._activate)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(self._show_menu)

    def add_action(
        self, text: str, callback: Callable[[], object], keys: QKeySequence.StandardKey | str = ""
    ) -> QAction:
        """Add to the context menu."""
        action = QAction(text, self.view)
        action.setShortcut(QKeySequence(keys))
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: callback())
        self.view.addAction(action)
        return action

    def add_choice(self, everything: str, test: Callable[[Any, Any], bool]) -> ChoiceFilter:
        """Add a drop-down filter, such as "All periods", which appears once it is offered choices."""
        choice = ChoiceFilter(everything, test)
        choice.currentIndexChanged.connect(self.apply_filter)
        self._choice_bar.insertWidget(len(self._choices), choice)
        self._choices.append(choice)
        return choice

    def set_columns(self, columns: Sequence[Column]) -> None:
        """Change the columns. The table is then empty until `set_rows`."""
        self.fitting.forget()
        self.model.set_columns(columns)
        self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)

    def set_rows(self, rows: Iterable[Any]) -> None:
        self._rearrange(lambda: self.model.set_rows(tuple(rows)))

    def shown_rows(self) -> list[Any]:
        return [self.model.rows[position] for position in self.model.order]

    def selected_rows(self) -> list[Any]:
        rows, order = self.model.rows, self.model.order
        return [rows[order[number]] for number in self.selected_block()[0] if number < len(order)]

    def current(self) -> Any:
        """The selected row that has the cursor, or else the first selected, or None."""
        index = self.view.currentIndex()
        if self.view.selectionModel().isSelected(index):
            return self.model.row(index.row())
        tops = [each.top() for each in self.view.selectionModel().selection()]  # type: ignore[attr-defined]
        return self.model.row(min(tops, default=-1))

    def selected_block(self) -> tuple[list[int], list[int]]:
        """The numbers of the rows and of the columns that hold a selected cell."""
        ranges = list(self.view.selectionModel().selection())  # type: ignore[call-overload]
        rows = set[int]().union(*(range(each.top(), each.bottom() + 1) for each in ranges))
        columns = {number for each in ranges for number in range(each.left(), each.right() + 1)}
        return sorted(rows), sorted(columns)

    def select_where(self, wanted: Callable[[Any], bool]) -> None:
        """Select those rows and scroll to the first, dropping a filter that hides any."""
        if self.model.arrangement.filters and sum(map(wanted, self.model.rows)) > sum(map(wanted, self.shown_rows())):
            self.clear_filters()
        self._select_numbers([number for number, row in enumerate(self.shown_rows()) if wanted(row)])

    def _select_numbers(self, numbers: Sequence[int]) -> None:
        selection, model = QItemSelection(), self.model
        chosen = set(numbers)
        starts = [number for number in numbers if number - 1 not in chosen]
        ends = [number for number in numbers if number + 1 not in chosen]
        for start, end in zip(starts, ends, strict=True):
            selection.select(model.index(start, 0), model.index(end, len(model.columns) - 1))
        flag = QItemSelectionModel.SelectionFlag
        if numbers:
            first = model.index(numbers[0], max(self.view.currentIndex().column(), 0))
            self.view.selectionModel().setCurrentIndex(first, flag.NoUpdate)
            self.view.scrollTo(first)
        self.view.selectionModel().select(selection, flag.ClearAndSelect)

    def copy(self, *, headings: bool = False) -> None:
        """Put the selected cells on the clipboard with all their digits, as a spreadsheet reads them."""
        rows, columns = self.selected_rows(), [self.model.columns[number] for number in self.selected_block()[1]]

        def written() -> str:
            out = io.StringIO()
            writer = csv.writer(out, "excel-tab", lineterminator="\n")
            writer.writerows([[column.heading for column in columns]] if headings else [])
            writer.writerows([_copied(column.value(row)) for column in columns] for row in rows)
            return out.getvalue()

        if rows:
            QGuiApplication.clipboard().setText(background.wait(self, "Copying…", written))

    def _rearrange(self, change: Callable[[], None]) -> None:
        """Change the rows or their order, keeping the same ones selected."""
        before = [_identity(row) for row in self.selected_rows()]
        self._quiet = True
        try:
            change()
            if before != [_identity(row) for row in self.selected_rows()]:
                wanted = set(before)
                self._select_numbers([n for n, row in enumerate(self.shown_rows()) if _identity(row) in wanted])
        finally:
            self._quiet = False
        self._rows_changed()
        if len(before) != len(self.selected_rows()):
            self.selection_changed.emit()

    def _rows_changed(self) -> None:
        total, shown = len(self.model.rows), len(self.model.order)
        self.count.setText(
            f"{shown:,} of {total:,}"
            if self.model.arrangement.filters
            else f"{total:,} {'row' if total == 1 else 'rows'}"
        )
        self.fitting.fit()

    def _first_width(self, width: int) -> int:
        return width

    def _typed(self) -> None:
        if len(self.model.rows) > _FILTER_AT_ONCE:
            self._pause.start()
        else:
            self.apply_filter()

    def apply_filter(self) -> None:
        self._pause.stop()
        words = tuple(self.search.text().casefold().split())
        tests = tuple(filter(None, (choice.chosen_test() for choice in self._choices)))
        self._rearrange(lambda: self.model.arrange(words=words, tests=tests))

    def clear_filters(self) -> None:
        for choice in self._choices:
            with QSignalBlocker(choice):
                choice.setCurrentIndex(0)
        self.search.clear()
        self.apply_filter()

    def _sort(self, column: int, order: Qt.SortOrder) -> None:
        if column >= 0 or self.model.arrangement.column is not None:
            self._rearrange(lambda: self.model.sort(column, order))

    def _selected(self) -> None:
        if not self._quiet:
            self.selection_changed.emit()

    def _activate(self) -> None:
        if (row := self.current()) is not None:
            self.activated.emit(row)

    def _show_menu(self, point: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(self.view.actions())
        menu.popup(self.view.viewport().mapToGlobal(point))


def _identity(row: Any) -> Any:
    """What stays the same about a row when its table is filled again."""
    for name in ("id", "number"):
        if (value := getattr(row, name, None)) is not None:
            return value
    try:
        hash(row)
    except TypeError:
        return id(row)
    return row


def _copied(value: Any) -> str:
    text = cell_text(value)
    return spreadsheet_safe(text) if isinstance(value, str | dict) else text

"""Editors for one field's value, in a cell or in a form."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QCompleter,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from txauction.exchange.cells import CellError, cell_text
from txauction.gui.dialogs import Dialog
from txauction.gui.tables.entry import Entry, read_block
from txauction.gui.tables.rows import Index, natural
from txauction.gui.widgets import button
from txauction.model.case import TABLES, Case
from txauction.model.fields import Field, Kind
from txauction.model.problems import BadInput, Problem

_MOST_LINES = 10_000
_FIGURES = {"lines": "Factor", "injections": "Factor", "raises": "Per step", "bus_delta": "δ", "fixed_plan": "Steps"}
_ACCEPT_KEYS = (Qt.Key.Key_Tab, Qt.Key.Key_Backtab, Qt.Key.Key_Return, Qt.Key.Key_Enter)


def options_for(case: Case, field: Field) -> list[str]:
    """What can be typed in a field: its choices, or the ids and full names of the rows that it may refer to."""
    rows = [row for table in field.refers_to for row in case.rows(table)]
    ids = sorted((row.id for row in rows), key=natural)
    names = {name for row in rows if (name := getattr(row, "name", None))} - set(ids)
    return [*field.choices, *ids, *sorted(names)]


class CompletingEdit(QLineEdit):
    """Lists the options that contain what is typed. Tab or Enter takes the highlighted one, or the only one."""

    def __init__(self, parent: QWidget | None, options: list[str]) -> None:
        super().__init__(parent)
        completer = QCompleter(options, self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        completer.setMaxVisibleItems(10)
        self.setCompleter(completer)
        if popup := completer.popup():
            popup.installEventFilter(self)
            longest = max(options, key=len, default="")
            popup.setMinimumWidth(min(360, self.fontMetrics().horizontalAdvance(longest) + 40))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        completer = self.completer()
        if event.key() == Qt.Key.Key_Down and completer and not QApplication.activePopupWidget():
            completer.setCompletionPrefix("")
            completer.complete()
        else:
            super().keyPressEvent(event)

    def eventFilter(self, popup: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _ACCEPT_KEYS):
            return False
        completer = self.completer()
        assert completer and isinstance(popup, QAbstractItemView)
        if popup.currentIndex().isValid():
            self.setText(popup.currentIndex().data())
        elif completer.completionCount() == 1 and not self.text().strip().isdecimal():
            # A number is never completed: bus 100 is not a way to write bus 1001.
            self.setText(completer.currentCompletion())
        popup.hide()
        QCoreApplication.sendEvent(self, event)
        return True


class _NameDelegate(QStyledItemDelegate):
    def __init__(self, parent: QObject, options: list[str]) -> None:
        super().__init__(parent)
        self._options = options

    def createEditor(self, parent: QWidget, option: Any, index: Index) -> QWidget:
        return CompletingEdit(parent, self._options)


class ScratchGrid(QTableWidget):
    """A small grid of text, for a dialog. It always ends with an empty row."""

    def __init__(self, name: str, headings: list[str], lines: list[list[str]]) -> None:
        super().__init__(1, len(headings))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(headings)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.setEditTriggers(
            QAbstractItemView.EditTrigger.AllEditTriggers ^ QAbstractItemView.EditTrigger.CurrentChanged
        )
        self.setMinimumHeight(220)
        self.itemChanged.connect(self._grow)
        self._fill(0, 0, lines)
        self.setCurrentCell(0, 0)

    def lines(self) -> list[tuple[int, list[str]]]:
        """The rows that hold anything, numbered from 1."""
        self.setFocus()  # takes what an open editor holds
        items = ([self.item(row, column) for column in range(self.columnCount())] for row in range(self.rowCount()))
        texts = ([item.text().strip() if item else "" for item in line] for line in items)
        return [(number, line) for number, line in enumerate(texts, 1) if any(line)]

    def _fill(self, top: int, left: int, lines: list[list[str]]) -> None:
        self.setRowCount(max(self.rowCount(), top + len(lines) + 1))
        for row, line in enumerate(lines, top):
            for column, text in zip(range(left, self.columnCount()), line, strict=False):
                self.setItem(row, column, QTableWidgetItem(text))

    def _grow(self, item: QTableWidgetItem) -> None:
        if item.text() and item.row() == self.rowCount() - 1:
            self.setRowCount(self.rowCount() + 1)

    def closeEditor(self, editor: QWidget, hint: QStyledItemDelegate.EndEditHint) -> None:
        entered = hint == QStyledItemDelegate.EndEditHint.SubmitModelCache  # Enter moves on, as Tab does
        super().closeEditor(editor, QStyledItemDelegate.EndEditHint.EditNextItem if entered else hint)

    def clear_row(self) -> None:
        if self.currentRow() < self.rowCount() - 1:
            self.removeRow(self.currentRow())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self._fill(
                self.currentRow(), self.currentColumn(), read_block(QGuiApplication.clipboard().text())[:_MOST_LINES]
            )
        elif event.matches(QKeySequence.StandardKey.Delete):
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)


class ListDialog(Dialog):
    """Edits a map or a list of costs, an item a row, and gives it to `save` as a cell's text."""

    def __init__(self, parent: QWidget, case: Case, field: Field, value: Any, save: Callable[[str], object]) -> None:
        super().__init__(parent, field.label, field.help, "Save")
        self._field = field
        unit = f" ({field.unit})" if field.unit else ""
        if field.kind is Kind.MAP:
            nouns = " or ".join(TABLES[table].noun for table in field.refers_to).capitalize()
            lines = [[key, cell_text(item)] for key, item in (value or {}).items()]
            self.grid = ScratchGrid(field.label, [nouns, _FIGURES.get(field.name, "Weight") + unit], lines)
            self.grid.setItemDelegateForColumn(0, _NameDelegate(self, options_for(case, field)))
        else:
            self.grid = ScratchGrid(
                field.label, [f"Total cost of this many steps{unit}"], [[cell_text(c)] for c in value or ()]
            )
        self.body.addWidget(self.grid)
        self.buttons.insertWidget(0, button("Remove row", self.grid.clear_row))
        self.on_accept = lambda: save(self._text())
        self.grid.setFocus()

    def _text(self) -> str:
        lines = [line for _, line in self.grid.lines()]
        if self._field.kind is Kind.MONEY_LIST:
            return "; ".join(line[0] for line in lines)
        return "; ".join('"{}": {}'.format(name.replace('"', '""'), figure) for name, figure in lines)


def typed_value(entry: Entry, field: Field, text: str) -> Any:
    """What was typed for a field. Raises BadInput."""
    try:
        return entry.parse(field, text)
    except CellError as error:
        raise BadInput([Problem(field.label, str(error))]) from error

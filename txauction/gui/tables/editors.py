"""Editors for one field's value, in a cell or in a form."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QFocusEvent, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QCompleter,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from txauction.exchange.cells import CellError, cell_text
from txauction.exchange.numbers import parse_number
from txauction.gui.dialogs import Dialog
from txauction.gui.tables.arranging import natural
from txauction.gui.tables.entry import Entry, read_block
from txauction.gui.tables.rows import Index
from txauction.gui.widgets import button
from txauction.model.case import TABLES, Case
from txauction.model.fields import Field, Kind
from txauction.model.problems import BadInput, Problem

Options = Mapping[str, str]  # what can be typed, and the id or choice that it stands for

_MOST_LINES = 10_000
_MOST_DIGITS = 20
_STEPS: dict[int, int] = {Qt.Key.Key_Down: 1, Qt.Key.Key_Up: -1, Qt.Key.Key_PageDown: 10, Qt.Key.Key_PageUp: -10}
_FIGURES = {
    "lines": "Factor",
    "injections": "Factor",
    "raises": "Per step",
    "bus_delta": "δ",
    "fixed_plan": "Steps",
    "limit_mw": "Limit",
    "emergency_mw": "Limit",
}
_ACCEPT_KEYS = (Qt.Key.Key_Tab, Qt.Key.Key_Backtab, Qt.Key.Key_Return, Qt.Key.Key_Enter)


def options_for(case: Case, field: Field) -> Options:
    """What can be typed in a field: its choices, or the ids and full names of the rows that it may refer to."""
    rows = [row for table in field.refers_to for row in case.rows(table)]
    ids = sorted((row.id for row in rows), key=natural)
    options = {each: each for each in (*field.choices, *ids)}
    owners: dict[str, str] = {}
    for row in rows:
        if (name := getattr(row, "name", None)) and name not in options:
            owners[name] = name if name in owners else row.id
    return options | dict(sorted(owners.items()))


def _last_item(text: str) -> tuple[str, str]:
    """Of `A; B`, what comes before the last item, and that item."""
    head, mark, item = text.rpartition(";")
    return f"{head}; " if mark else "", item.strip()


class _ItemCompleter(QCompleter):
    """Completes the last item of a list."""

    def splitPath(self, path: str) -> list[str]:
        return [_last_item(path)[1]]

    def pathFromIndex(self, index: Index) -> str:
        return _last_item(self.completionPrefix())[0] + cell_text((index.data(),))


class CompletingEdit(QLineEdit):
    """Lists the options that contain what is typed. Tab or Enter takes the highlighted one, or the only one.

    With `many` it holds a list, as in `A; B`.
    """

    def __init__(self, parent: QWidget | None, options: Options, *, many: bool = False) -> None:
        super().__init__(parent)
        self._options, self._many = options, many
        self._completer = completer = (_ItemCompleter if many else QCompleter)(list(options), self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        completer.setMaxVisibleItems(10)
        self.setCompleter(completer)
        matches = self.matches
        # As a popup it would take over the keyboard, and keys typed ahead of a busy window would be lost with it.
        matches.setWindowFlags(Qt.WindowType.ToolTip)
        longest = max(options, key=len, default="")
        matches.setMinimumWidth(min(360, self.fontMetrics().horizontalAdvance(longest) + 40))

    @property
    def matches(self) -> QAbstractItemView:
        """Asked for each time: PySide disowns a kept one when a table takes the editor over."""
        matches = self._completer.popup()
        assert matches is not None
        return matches

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self.installEventFilter(self)  # last, so that it sees keys before a table's delegate does

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.FocusOut, QEvent.Type.Hide):
            self.matches.hide()
        return isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and self._steer(event.key())

    def _steer(self, key: int) -> bool:
        """Work the list of matches. True if that uses the key up."""
        if not self.matches.isVisible():
            if key == Qt.Key.Key_Down:
                self._completer.setCompletionPrefix(_last_item(self.text())[0] if self._many else "")
                self._completer.complete()
            return key == Qt.Key.Key_Down
        if key in _STEPS:
            model = self.matches.model()
            row = min(max(self.matches.currentIndex().row() + _STEPS[key], 0), model.rowCount() - 1)
            self.matches.setCurrentIndex(model.index(row, 0))
            return True
        if key in _ACCEPT_KEYS:
            self.setText(self._choice())
        if key in (*_ACCEPT_KEYS, Qt.Key.Key_Escape):
            self.matches.hide()
        return key == Qt.Key.Key_Escape

    def _choice(self) -> str:
        head, typed = _last_item(self.text()) if self._many else ("", self.text().strip())
        model = self.matches.model()  # a row may match twice, by its id and by its name
        meant = {self._options[model.index(row, 0).data()] for row in range(min(model.rowCount(), 3))}
        if self.matches.currentIndex().isValid():
            chosen = str(self.matches.currentIndex().data())
        elif len(meant) == 1 and not typed.isdecimal() and (typed or not head):  # bus 100 is no way to write bus 1001
            chosen = meant.pop()
        else:
            return self.text()
        return head + cell_text((chosen,)) if self._many else chosen


class _NameDelegate(QStyledItemDelegate):
    def __init__(self, parent: QObject, options: Options) -> None:
        super().__init__(parent)
        self._options = options

    def createEditor(self, parent: QWidget, option: Any, index: Index) -> QWidget:
        return CompletingEdit(parent, self._options)


class _FigureDelegate(QStyledItemDelegate):
    """Shows a typed figure with separators, so that a missing zero is seen before it is saved."""

    def initStyleOption(self, option: Any, index: Index) -> None:
        super().initStyleOption(option, index)
        option.displayAlignment = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter

    def displayText(self, value: Any, locale: Any) -> str:
        try:
            figure = parse_number(value, ".")
        except ValueError:
            return str(value)
        return f"{figure:,f}" if abs(figure.adjusted()) < _MOST_DIGITS else str(value)


class ScratchGrid(QTableWidget):
    """A small grid of text, for a dialog. It always ends with an empty row."""

    def __init__(self, name: str, headings: list[str], lines: list[list[str]]) -> None:
        super().__init__(1, len(headings))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(headings)
        self.setItemDelegate(_FigureDelegate(self))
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

    def set_lines(self, lines: list[list[str]]) -> None:
        self.setRowCount(0)
        self._fill(0, 0, lines)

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
            top, left = self.currentRow(), self.currentColumn()
            at_end = top == self.rowCount() - 1
            self._fill(top, left, read_block(QGuiApplication.clipboard().text())[:_MOST_LINES])
            if at_end:  # so that the next paste adds rows too
                self.setCurrentCell(self.rowCount() - 1, left)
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
        elif field.kind is Kind.LISTS:
            tables = (field.keys_refer_to, field.refers_to)
            lines = [[key, name] for key, names in (value or {}).items() for name in names]
            self._nouns = [TABLES[each[0]].noun for each in tables]
            self.grid = ScratchGrid(field.label, [noun.capitalize() for noun in self._nouns], lines)
            for column, each in enumerate(tables):
                options = options_for(case, dataclasses.replace(field, refers_to=each))
                self.grid.setItemDelegateForColumn(column, _NameDelegate(self, options))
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
        if self._field.kind is Kind.LISTS:
            for number, line in self.grid.lines():
                if not all(line):
                    raise BadInput([Problem(f"Row {number}", f"needs a {self._nouns[line.index('')]}")])
            return "; ".join(cell_text({key: (name,)}) for key, name in lines)
        return "; ".join('"{}": {}'.format(name.replace('"', '""'), figure) for name, figure in lines)


def typed_value(entry: Entry, field: Field, text: str) -> Any:
    """What was typed for a field. Raises BadInput."""
    try:
        return entry.parse(field, text)
    except CellError as error:
        raise BadInput([Problem(field.label, str(error))]) from error

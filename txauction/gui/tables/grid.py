"""The keyboard and mouse of an editable table: a spreadsheet's, with Enter moving along a new row."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QItemSelectionModel, QModelIndex, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QLineEdit,
    QTableView,
    QWidget,
)

from txauction.exchange.cells import cell_text
from txauction.gui.icons import icon
from txauction.gui.tables.editors import CompletingEdit, Options
from txauction.gui.tables.record_model import RecordModel
from txauction.gui.tables.rows import DecimalAligner, Index
from txauction.model.fields import Field, Kind

LISTS = {  # and how each is typed
    Kind.MAP: "A: 2; B: 1",
    Kind.MONEY_LIST: "100; 180",
    Kind.REFERENCES: "A; B",
    Kind.LISTS: "2030: A, B",
}
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_Hint = QAbstractItemDelegate.EndEditHint


class Grid(QTableView):
    """`enter(index, text)` saves a cell and says whether it was accepted; `options(field)` are its completions."""

    list_wanted = Signal(QModelIndex)
    escaped = Signal()

    def __init__(
        self, model: RecordModel, enter: Callable[[Index, str], bool], options: Callable[[Field], Options]
    ) -> None:
        super().__init__()
        self.records, self.enter, self.options = model, enter, options
        self.first_column = 0  # where typing a new row starts
        self.refused = False
        self.setItemDelegate(_Delegate(self))
        trigger = QAbstractItemView.EditTrigger
        self.setEditTriggers(trigger.DoubleClicked | trigger.EditKeyPressed | trigger.AnyKeyPressed)

    def go_to_new_row(self, column: int | None = None) -> None:
        index = self.records.index(len(self.records.order), self.first_column if column is None else column)
        self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self.scrollToBottom()

    def _field(self, index: Index) -> Field | None:
        return self.records.fields[index.column()] if index.isValid() and self.records.editable else None

    def _step(self, forward: bool = True) -> bool:
        """Move to the next cell that can be edited. False at either end of the table."""
        model, here = self.records, self.currentIndex()
        stops = [number for number, field in enumerate(model.fields) if field]
        ahead = [number for number in stops if (number > here.column() if forward else number < here.column())]
        row = here.row() if ahead else here.row() + (1 if forward else -1)
        if not 0 <= row < model.rowCount():
            return False
        if not ahead and forward and row == len(model.order):
            self.go_to_new_row()
        else:
            self.setCurrentIndex(model.index(row, (ahead or stops)[0 if forward else -1]))
        return True

    def finish(self, editor: QWidget, key: int) -> None:
        """Save the editor's text, and move on as the key says. A refused text stays in its editor."""
        model, row = self.records, self.currentIndex().row()
        was_new = row == len(model.order)
        self.commitData(editor)
        if self.refused:
            return
        self.closeEditor(editor, _Hint.NoHint)
        if key not in _ENTER:
            self._step(key == Qt.Key.Key_Tab)
        elif row == len(model.order) or model.drafted(model.row(row)):
            self._step()
        elif was_new or row + 1 == len(model.order):
            self.go_to_new_row()
        else:
            self.setCurrentIndex(model.index(row + 1, self.currentIndex().column()))

    def focusNextPrevChild(self, forward: bool) -> bool:
        if self.hasFocus() and self.records.editable and self.currentIndex().isValid() and self._step(forward):
            return True
        return QWidget.focusNextPrevChild(self, forward)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index, key = self.currentIndex(), event.key()
        field = self._field(index)
        if key == Qt.Key.Key_Escape:
            self.escaped.emit()
        elif field and field.kind is Kind.FLAG and key in (Qt.Key.Key_Space, *_ENTER):
            self._toggle(index)
        elif field and key in _ENTER and self.state() != QAbstractItemView.State.EditingState:
            self.edit(index)
        else:
            super().keyPressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        field = self._field(index)
        on_box = (
            event.position().x() - self.visualRect(index).left() < 24 and event.button() == Qt.MouseButton.LeftButton
        )
        dragged = self.state() == QAbstractItemView.State.DragSelectingState
        super().mouseReleaseEvent(event)
        if on_box and field and field.kind is Kind.FLAG and not dragged and not event.modifiers():
            self._toggle(index)

    def _toggle(self, index: Index) -> None:
        self.enter(index, cell_text(not self.records.value(index)))


class _Delegate(DecimalAligner):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid, grid.records)
        self._grid = grid
        self._saving = False

    def createEditor(self, parent: QWidget, option: Any, index: Index) -> QWidget:
        grid = self._grid
        field = grid.records.fields[index.column()]
        assert field is not None
        many = field.kind is Kind.REFERENCES
        completes = many or field.kind in (Kind.REFERENCE, Kind.CHOICE)
        editor = CompletingEdit(parent, grid.options(field), many=many) if completes else QLineEdit(parent)
        editor.setMaxLength(2**24)
        editor.setAccessibleName(field.label)
        if field.kind is Kind.DATE:
            editor.setPlaceholderText("YYYY-MM-DD")
        elif field.kind in LISTS:
            editor.setPlaceholderText(grid.records.columns[index.column()].blank or LISTS[field.kind])
            action = editor.addAction(icon("list"), QLineEdit.ActionPosition.TrailingPosition)
            action.setToolTip("Edit as a list")
            action.triggered.connect(lambda: self._open_list(editor))
        elif grid.records.columns[index.column()].right_aligned:
            editor.setAlignment(Qt.AlignmentFlag.AlignRight)
        editor.setText(cell_text(grid.records.value(index)))
        editor.setProperty("before", editor.text())
        editor.selectAll()
        return editor

    def _open_list(self, editor: QWidget) -> None:
        self._grid.closeEditor(editor, _Hint.NoHint)
        self._grid.list_wanted.emit(self._grid.currentIndex())

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """Filled once, on creation, so that a refresh of the table does not wipe what is being typed."""

    def setModelData(self, editor: QWidget, model: Any, index: Index) -> None:
        assert isinstance(editor, QLineEdit)
        text = editor.text()
        self._saving = True
        try:
            self._grid.refused = text != editor.property("before") and not self._grid.enter(index, text)
        finally:
            self._saving = False
        if self._grid.refused:
            editor.selectAll()
        else:
            editor.setProperty("before", text)

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if self._saving:  # a slow save keeps the event loop running, and losing the focus would close the editor
            return False
        pressed = event.key() if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress else None
        if isinstance(editor, QLineEdit) and pressed in (Qt.Key.Key_Tab, Qt.Key.Key_Backtab, *_ENTER):
            self._grid.finish(editor, pressed)
            return True
        return super().eventFilter(editor, event)

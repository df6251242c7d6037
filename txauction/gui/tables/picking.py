"""Ticking some rows of another table, such as periods or lines."""

from collections.abc import Callable, Collection
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from txauction.exchange.cells import cell_text
from txauction.gui.dialogs import Dialog
from txauction.gui.tables.columns import display
from txauction.gui.widgets import button, row, stack
from txauction.model.case import Case, Line, Period
from txauction.model.fields import Field

_ID = Qt.ItemDataRole.UserRole


def _caption(record: Any) -> str:
    if isinstance(record, Line):
        return f"{record.id}   ({record.from_bus} to {record.to_bus})"
    return f"{record.id}   ({display(record.hours)} h)" if isinstance(record, Period) and record.hours else record.id


class Checklist(QListWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setUniformItemSizes(True)
        self.ensurePolished()  # or the rows keep the height that they had without the style sheet

    def offer(self, records: Collection[Any], ticked: Collection[str]) -> None:
        self.clear()
        for record in records:
            item = QListWidgetItem(_caption(record))
            item.setData(_ID, record.id)
            item.setCheckState(Qt.CheckState.Checked if record.id in ticked else Qt.CheckState.Unchecked)
            self.addItem(item)

    def _items(self) -> list[QListWidgetItem]:
        return [self.item(number) for number in range(self.count())]

    def ticked(self) -> tuple[str, ...]:
        return tuple(item.data(_ID) for item in self._items() if item.checkState() == Qt.CheckState.Checked)

    def narrow(self, text: str) -> None:
        words = text.casefold().split()
        for item in self._items():
            item.setHidden(not all(word in item.text().casefold() for word in words))

    def tick_shown(self, ticked: bool) -> None:
        for item in self._items():
            if not item.isHidden():
                item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)


class PickDialog(Dialog):
    """Edits a list of ids, and gives it to `save` as a cell's text."""

    def __init__(self, parent: QWidget, case: Case, field: Field, value: Any, save: Callable[[str], object]) -> None:
        super().__init__(parent, field.label, field.help, "Save")
        self.choices = choices = Checklist(field.label)
        choices.offer([record for table in field.refers_to for record in case.rows(table)], set(value or ()))
        choices.setMinimumHeight(240)
        self.search = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.search.setAccessibleName(f"Filter {field.label}")
        self.search.textChanged.connect(choices.narrow)
        every = button("Tick those shown", lambda: choices.tick_shown(True))
        self.body.addLayout(
            stack(row(self.search, every, button("Untick", lambda: choices.tick_shown(False))), choices)
        )
        self.search.setFocus()
        self.on_accept = lambda: save(cell_text(choices.ticked()))

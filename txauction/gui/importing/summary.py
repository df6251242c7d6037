"""An import's notes, each of which opens to show every item that it covers."""

from collections.abc import Iterable

from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from txauction.exchange.notes import Note
from txauction.gui.icons import icon
from txauction.gui.theme import colours
from txauction.gui.widgets import tooltip
from txauction.model.problems import Problem

_LINE_LENGTH = 100
_OPENS = QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator


class Summary(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Summary")
        self.setHeaderHidden(True)
        self.setUniformRowHeights(True)
        self.setStyleSheet("QTreeView::item { padding: 3px 0; }")
        self._notes: list[Note] = []
        self.itemExpanded.connect(self._open)

    def fill(self, problems: Iterable[Problem], notes: Iterable[Note]) -> None:
        self.clear()
        faults = [Note(problem.without_options) for problem in problems]
        self._notes = [*faults, *(note.without_options for note in notes)]
        symbols = icon("danger", colours().danger), icon("info")
        for index, note in enumerate(self._notes):
            short = sum(map(len, note.items[:8])) + len(note.text) < _LINE_LENGTH and len(note.items) <= 8
            text = str(note) if short or not note.items else f"{note.text} ({len(note.items):,})"
            item = QTreeWidgetItem(self, [text])
            item.setIcon(0, symbols[index >= len(faults)])
            item.setToolTip(0, tooltip(str(note)))
            if note.items and not short:
                item.setChildIndicatorPolicy(_OPENS)

    def _open(self, item: QTreeWidgetItem) -> None:
        if not item.childCount() and item.childIndicatorPolicy() == _OPENS:
            items = self._notes[self.indexOfTopLevelItem(item)].items
            each = max(_LINE_LENGTH // (max(map(len, items)) + 2), 1)
            item.addChildren([QTreeWidgetItem([", ".join(items[at : at + each])]) for at in range(0, len(items), each)])

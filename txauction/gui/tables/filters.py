"""Drop-down filters above a table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import QComboBox


class ChoiceFilter(QComboBox):
    """Shows every row, or those for which `test(row, choice)` holds. Hidden while there is no choice to make."""

    def __init__(self, everything: str, test: Callable[[Any, Any], bool]) -> None:
        super().__init__(maxVisibleItems=20)
        self.hide()
        self.setAccessibleName(f"{everything}, or one")
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMaximumWidth(190)
        self.addItem(everything)
        self._test = test
        self._options: dict[str, Any] = {}

    def offer(self, options: Mapping[str, Any] | Sequence[str]) -> None:
        """{caption: choice}, or choices that are their own captions. The present choice is kept if it still can be."""
        options = dict(options) if isinstance(options, Mapping) else {each: each for each in options}
        options = options if len(options) > 1 else {}
        if list(options.items()) == list(self._options.items()):
            return
        before = self.currentText() if self.currentIndex() else None
        self._options = options
        self.blockSignals(True)
        self.model().removeRows(1, self.count() - 1)
        self.addItems(list(options))
        self.setCurrentIndex(list(options).index(before) + 1 if before in options else 0)
        self.blockSignals(False)
        self.setVisible(bool(options))
        if before is not None:
            self.currentIndexChanged.emit(self.currentIndex())

    @property
    def choice(self) -> Any:
        """None for everything."""
        return self._options[self.currentText()] if self.currentIndex() else None

    def chosen_test(self) -> Callable[[Any], bool] | None:
        test, choice = self._test, self.choice
        return None if choice is None else lambda row: test(row, choice)

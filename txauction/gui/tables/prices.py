"""The choice between prices per MW and per MWh."""

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QComboBox

from txauction.gui.document import Document
from txauction.gui.widgets import tooltip


class PriceUnit(QComboBox):
    """Sets `document.per_mwh`. It shows only while every period has its hours."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setAccessibleName("Unit of prices")
        self.setToolTip(tooltip("A price per MW is the price per MWh times the hours of the right's periods."))
        self.addItems(["Prices per MW", "Prices per MWh"])
        self.activated.connect(lambda index: document.show_per_mwh(bool(index)))
        document.updated.connect(self._refresh)
        self.hide()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange:  # shown any sooner, it would be a window of its own
            self._refresh()
        return super().event(event)

    def _refresh(self) -> None:
        self.setCurrentIndex(int(self._document.per_mwh))
        self.setVisible(self.parent() is not None and self._document.standing.periods.hours() is not None)

"""What every page of the window has in common."""

from collections.abc import Sequence
from typing import ClassVar

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy, QStackedLayout, QWidget

from txauction.gui import theme
from txauction.gui.document import Document
from txauction.gui.widgets import Choice, EmptyState, label, panel, row, stack
from txauction.model.problems import Problem


class View(QWidget):
    """A widget that shows the document, and spends no time on it while out of sight."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._outdated = True
        document.updated.connect(self.invalidate)
        theme.signals().changed.connect(self.invalidate)

    def refresh(self) -> None:
        """Show the present case, run, state and theme."""

    def invalidate(self) -> None:
        self._outdated = True
        if self.isVisible():
            self.catch_up()

    def catch_up(self) -> None:
        """Refresh now if that is due, visible or not."""
        if self._outdated:
            self._outdated = False
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self.catch_up()
        super().showEvent(event)


class Page(View):
    """A title, controls beside it, and either `body` or a note on what to do first."""

    title: ClassVar[str] = ""
    subtitle: ClassVar[str] = ""
    symbol: ClassVar[str] = "info"  # the icon of its empty state
    tables: ClassVar[tuple[str, ...]] = ()  # those whose problems it can reveal

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.setAccessibleName(self.title)
        subtitle = label(self.subtitle, "muted", wrap=True)
        subtitle.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._header = row(stack(label(self.title, "title"), subtitle, spacing=0))
        self._header.setStretch(0, 1)
        self.body = stack(spacing=10)
        self.empty = EmptyState(self.symbol)
        self._faces = QStackedLayout()
        layout = stack(self._header, self._faces, spacing=10)
        layout.setStretch(1, 1)
        layout.setContentsMargins(20, 12, 20, 14)
        self.setLayout(layout)
        self._faces.addWidget(panel(self.body))
        self._faces.addWidget(self.empty)

    def add_header(self, *widgets: QWidget) -> None:
        for widget in widgets:
            self._header.addWidget(widget)

    def show_empty(self, heading: str, text: str, choices: Sequence[Choice] = ()) -> None:
        self.empty.say(heading, text, choices)
        self._faces.setCurrentIndex(1)

    def show_content(self) -> None:
        self._faces.setCurrentIndex(0)

    def reveal(self, problem: Problem) -> None:
        """Put the cursor on the problem's cell."""

    def busy(self) -> str | None:
        """What closing the auction would interrupt, such as "A clearing"."""
        return None

    def shutdown(self) -> None:
        """End any work under way; the auction is about to close."""

"""Any of a run's documents on screen, exactly as its PDF will be, and on paper."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QPageLayout, QPainter, QPaintEvent, QResizeEvent, QShortcut
from PySide6.QtPrintSupport import QAbstractPrintDialog, QPrintDialog, QPrinter
from PySide6.QtWidgets import QAbstractScrollArea, QComboBox, QWidget

from txauction.exchange.documents import content
from txauction.exchange.documents.pdf.fonts import Fonts
from txauction.exchange.documents.pdf.marks import HEIGHT, WHITE, WIDTH, Page
from txauction.exchange.documents.pdf.painting import paint_page, print_pages
from txauction.exchange.documents.pdf.typesetting import typeset
from txauction.gui import background, theme
from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.widgets import button, label, row
from txauction.model.problems import AuctionError
from txauction.model.run import Run
from txauction.workflow.exporting import issue_of, missing_font_warning

_MARGIN = 14  # around each page, in pixels


@dataclass(frozen=True, slots=True)
class Choice:
    """A document that is put together only if it is chosen."""

    name: str
    participant: str | None
    make: Callable[[], content.Document]


def choices(document: Document, run: Run) -> list[Choice]:
    issue = issue_of(document.auction, run)
    return [
        Choice("Operator's report", None, issue.report),
        Choice("Public results", None, issue.public_results),
        *(
            Choice(
                f"Statement {each.serial}: {' '.join((each.participant.name or each.participant.id).split())}",
                each.participant.id,
                partial(issue.statement, each),
            )
            for each in issue.statements()
        ),
    ]


class PageView(QAbstractScrollArea):
    """Pages one under another, as wide as the view. Only those in sight are painted."""

    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Pages")
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.pages: Sequence[Page] = ()
        self._fonts = Fonts()
        self.verticalScrollBar().valueChanged.connect(self.moved)

    @property
    def page_number(self) -> int:
        middle = self.verticalScrollBar().value() + self.viewport().height() / 2
        return min(len(self.pages), 1 + int(middle / self._pitch))

    @property
    def _scale(self) -> float:
        return max(0.1, (self.viewport().width() - 2 * _MARGIN) / WIDTH)

    @property
    def _pitch(self) -> float:
        return HEIGHT * self._scale + _MARGIN

    def set_pages(self, pages: Sequence[Page]) -> None:
        self.pages = pages
        self._measure()
        self.verticalScrollBar().setValue(0)
        self.viewport().update()
        self.moved.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._measure()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        bar = self.verticalScrollBar()
        if event.key() in (Qt.Key.Key_Home, Qt.Key.Key_End):
            bar.setValue(bar.maximum() if event.key() == Qt.Key.Key_End else 0)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        offset = self.verticalScrollBar().value()
        first, last = int(offset / self._pitch), math.ceil((offset + self.viewport().height()) / self._pitch)
        with QPainter(self.viewport()) as painter:
            painter.fillRect(event.rect(), QColor(theme.colours().outline))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, page in enumerate(self.pages[first:last], first):
                painter.resetTransform()
                painter.translate(_MARGIN, round(_MARGIN + index * self._pitch) - offset)
                painter.scale(self._scale, self._scale)
                painter.fillRect(QRectF(0, 0, WIDTH, HEIGHT), QColor(WHITE))
                paint_page(page, painter, self._fonts)

    def _measure(self) -> None:
        bar, height = self.verticalScrollBar(), self.viewport().height()
        bar.setRange(0, max(0, round(len(self.pages) * self._pitch + _MARGIN - height)))
        bar.setPageStep(height)
        bar.setSingleStep(40)


class PreviewDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, run: Run, participant: str | None = None) -> None:
        super().__init__(parent, "Preview", verb="Close", cancel=False)
        self._choices = background.wait(parent, "Preparing the documents…", lambda: choices(document, run))
        self._task: background.Task | None = None
        self._print_when_ready = False
        self.choice = QComboBox(minimumContentsLength=40, maxVisibleItems=20)
        self.choice.setAccessibleName("Document")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.addItems([choice.name for choice in self._choices])
        self.choice.setCurrentIndex(next((n for n, c in enumerate(self._choices) if c.participant == participant), 0))
        self.choice.currentIndexChanged.connect(self._load)
        self.position = label("", "muted")
        self.view = PageView()
        self.view.moved.connect(self._show_position)
        self.print_button = button("Print…", self.ask_to_print)
        QShortcut(QKeySequence.StandardKey.Print, self, self.print_button.click)
        self.body.addWidget(self.view, 1)
        self.buttons.insertLayout(0, row(self.choice, self.position, spacing=12))
        self.buttons.insertWidget(2, self.print_button)
        room = self.screen().availableGeometry()
        self.resize(min(1120, room.width() - 40), min(940, room.height() - 60))
        self.view.setFocus()
        self._load()

    def ask_to_print(self) -> None:
        if self._task:
            self._print_when_ready = True
            return
        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        printer.setPageOrientation(QPageLayout.Orientation.Landscape)
        printer.setDocName(self.choice.currentText())
        dialog = QPrintDialog(printer, self)
        dialog.setOption(QAbstractPrintDialog.PrintDialogOption.PrintPageRange)
        dialog.setMinMax(1, len(self.view.pages))
        try:
            if dialog.exec():
                self.print_on(printer)
        finally:
            dialog.deleteLater()

    def print_on(self, printer: QPrinter) -> None:
        wanted = printer.pageRanges()
        pages = [page for number, page in enumerate(self.view.pages, 1) if wanted.isEmpty() or wanted.contains(number)]
        if not pages:
            self.banner.say("Nothing was printed: the document has no such pages.", "warning")
            return
        if printer.pageOrder() == QPrinter.PageOrder.LastPageFirst:
            pages.reverse()
        pages *= 1 if printer.supportsMultipleCopies() else printer.copyCount()
        try:
            background.wait(self, "Printing…", lambda: print_pages(pages, printer, Fonts()))
        except AuctionError as error:
            self.banner.say(summary(error), "danger")

    def _load(self) -> None:
        make = self._choices[self.choice.currentIndex()].make

        def work() -> tuple[list[Page], set[str]]:
            fonts = Fonts()
            return typeset(make(), fonts), fonts.missing

        if self._task:
            self._task.cancel()
        self._task = background.Task(self, work, self._loaded)
        self.print_button.setEnabled(False)
        self.view.set_pages(())

    def _loaded(self, outcome: tuple[list[Page], set[str]]) -> None:
        pages, missing = outcome
        self._task = None
        self.view.set_pages(pages)
        self.banner.say(missing_font_warning(missing) if missing else "", "warning")
        self.print_button.setEnabled(True)
        if self._print_when_ready and self.isVisible():
            self._print_when_ready = False
            self.ask_to_print()

    def _show_position(self) -> None:
        pages = len(self.view.pages)
        self.position.setText(f"Page {self.view.page_number:,} of {pages:,}" if pages else "Laying out the pages…")

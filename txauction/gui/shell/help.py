"""The manual, read from the pages that ship with the program, and the About box."""

import platform
import re
from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, QUrl, qVersion
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QLabel, QListWidget, QTextBrowser, QWidget

from txauction.gui import theme
from txauction.gui.dialogs import Dialog
from txauction.gui.icons import application_icon
from txauction.gui.widgets import button, label, row, stack
from txauction.shipped import DOCS
from txauction.version import __version__

_FIRST = (
    *("first-auction.md", "glossary.md", "guide.md", "bidding.md", "results.md", "planning.md", "networks.md"),
    *("links.md", "method.md", "explaining.md", "statements.md", "payments.md", "formats.md"),
)
_IMAGE_WIDTH = 700


class Manual(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Manual – txauction")
        self.resize(QSize(1020, 680).boundedTo(self.screen().availableSize() * 0.9))
        others = sorted(path.name for path in DOCS.glob("*.md") if path.name not in _FIRST)
        self.pages = [name for name in _FIRST if (DOCS / name).exists()] + others
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.setAccessibleName("Pages of the manual")
        self.contents.setFixedWidth(220)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for name in self.pages:
            self.contents.addItem((DOCS / name).read_text(encoding="utf-8").partition("\n")[0].lstrip("# "))
        self.contents.currentRowChanged.connect(self._render)
        self.text = QTextBrowser(openLinks=False)
        self.text.setAccessibleName("Manual")
        self.text.anchorClicked.connect(self.follow)
        layout = row(self.contents, self.text, spacing=10)
        layout.setContentsMargins(10, 10, 10, 10)
        self.setLayout(layout)
        theme.signals().changed.connect(self._render)

    def show_page(self, name: str) -> None:
        if name in self.pages:
            self.contents.setCurrentRow(self.pages.index(name))
        self.show()
        self.raise_()
        self.activateWindow()

    def follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
            return
        self.show_page(link.fileName())
        for block in _blocks(self.text.document()):
            slug = re.sub(r"[^\w\- ]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and slug == link.fragment():
                top = self.text.document().documentLayout().blockBoundingRect(block).top()
                self.text.verticalScrollBar().setValue(int(top))

    def _render(self) -> None:
        source = (DOCS / self.pages[self.contents.currentRow()]).read_text(encoding="utf-8")
        document, ratio = self.text.document(), self.devicePixelRatioF()
        document.setMarkdown(source)
        for name in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", source):
            # Qt shows an image at its full size, and scales it coarsely if asked to.
            image = QImage(str(DOCS / name)).scaledToWidth(
                int(_IMAGE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
            )
            image.setDevicePixelRatio(ratio)
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        _space_out(document)
        self.text.moveCursor(QTextCursor.MoveOperation.Start)


def _blocks(document: QTextDocument) -> list[QTextBlock]:
    return [document.findBlockByNumber(number) for number in range(document.blockCount())]


def _space_out(document: QTextDocument) -> None:
    colours = theme.colours()
    document.setDocumentMargin(22)
    for block in _blocks(document):
        look = block.blockFormat()
        if look.headingLevel():
            look.setTopMargin(18 if block.blockNumber() else 0)
            look.setBottomMargin(6)
        elif look.hasProperty(QTextFormat.Property.BlockCodeFence):
            look.setBackground(QColor(colours.window))
            look.setNonBreakableLines(False)
        QTextCursor(block).setBlockFormat(look)
    for table in document.rootFrame().childFrames():
        if isinstance(table, QTextTable):
            frame = table.format()
            frame.setCellPadding(5)
            frame.setTopMargin(8)
            frame.setBorderCollapse(True)
            frame.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
            frame.setBorderBrush(QColor(colours.outline))
            table.setFormat(frame)


def show_about(window: QWidget, show_page: Callable[[str], object]) -> None:
    dialog = Dialog(window, "About txauction", verb="Close", cancel=False)
    logo = QLabel()
    logo.setPixmap(application_icon().pixmap(72))
    paragraphs = (
        "Clears, prices and settles auctions of transmission expansion, by Baldick's minimum-uplift method.",
        "txauction is free software under the MIT licence, and comes with no warranty.",
        f"It uses Qt {qVersion()} and Qt for Python (PySide6), © The Qt Company Ltd and others, under the GNU Lesser "
        "General Public License, version 3. You may replace those libraries with your own builds. The licences page "
        "says how, and where their source is.",
    )
    words = stack(
        label(f"Version {__version__}", "strong"),
        *(label(text, wrap=True) for text in paragraphs),
        label(f"Python {platform.python_version()} on {platform.system()}", "caption"),
    )
    dialog.body.addLayout(row(stack(logo, None), words, spacing=18))
    logo.setFixedWidth(72)
    dialog.setMinimumWidth(560)

    def show_licences() -> None:
        dialog.accept()
        show_page("licences.md")

    dialog.buttons.insertWidget(0, button("Licences", show_licences))
    dialog.ask()

"""The start page: new, open, recent files and the examples."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QPushButton, QSizePolicy, QWidget

from txauction.gui.icons import application_icon
from txauction.gui.shell import places
from txauction.gui.widgets import button, empty_out, label, row, scrolling, stack, tooltip
from txauction.model.case import counted
from txauction.shipped import EXAMPLES
from txauction.version import __version__

_COLUMNS = 3


@dataclass(frozen=True, slots=True)
class Example:
    path: Path
    name: str
    contents: str


@cache
def examples() -> list[Example]:
    """Those that show the most come first."""
    found = []
    for path in sorted(
        EXAMPLES.glob("*.json"), key=lambda path: (path.stem != "showcase", path.stem != "seasons", path.stem)
    ):
        case = json.loads(path.read_bytes())
        tables = (
            ("buses", "periods", "bids", "offers")
            if "periods" in case
            else ("buses", "projects", "requirements", "bids")
        )
        contents = ", ".join(counted(len(case[table]), table) for table in tables if case.get(table))
        found.append(Example(path, case["name"], contents))
    return found


class _Line(QLabel):
    """One line of text, shortened to fit."""

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


class Tile(QPushButton):
    def __init__(self, title: str, note: str, callback: Callable[[], object]) -> None:
        super().__init__()
        self.setProperty("tile", True)
        self.setAccessibleName(title)
        self.setAccessibleDescription(note)
        self.setToolTip(tooltip(f"{title}\n{note}"))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAutoDefault(True)
        self._lines = stack(spacing=1)
        self._lines.setContentsMargins(14, 10, 14, 10)
        for text, role in ((title, "strong"), (note, "caption")):
            line = _Line(textFormat=Qt.TextFormat.PlainText)
            line.setText(text)
            line.setProperty("role", role)
            line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._lines.addWidget(line)
        self.setLayout(self._lines)
        self.clicked.connect(lambda: callback())

    def sizeHint(self) -> QSize:
        return QSize(160, self._lines.sizeHint().height())


class StartPage(QWidget):
    chosen = Signal(object)  # a recent file or an example

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Start")
        logo = QLabel()
        logo.setPixmap(application_icon().pixmap(64))
        self.new_button = button("New auction…", primary=True)
        self.open_button = button("Open…")
        self.learn_button = button("A first auction in ten minutes")
        pitch = label("Clear, price and settle auctions of transmission expansion.", wrap=True)
        welcome = stack(logo, label("txauction", "hero"), pitch, spacing=6)
        welcome.addSpacing(22)
        welcome.addLayout(stack(self.new_button, self.open_button, self.learn_button))
        welcome.addStretch(1)
        welcome.addWidget(label(f"Version {__version__}", "caption"))
        welcome.setContentsMargins(32, 48, 32, 20)
        side = QFrame()
        side.setObjectName("sidebar")
        side.setLayout(welcome)
        side.setFixedWidth(320)

        self._recent, shipped = QGridLayout(), QGridLayout()
        self.examples = {
            each.path.stem: Tile(each.name, each.contents, partial(self.chosen.emit, each.path)) for each in examples()
        }
        _arrange(shipped, list(self.examples.values()))
        note = "Each opens as a copy of your own, so change whatever you like."
        lists = stack(label("Recent", "title"), self._recent, spacing=10)
        lists.addSpacing(20)
        lists.addLayout(stack(label("Examples", "title"), label(note, "muted"), spacing=0))
        lists.addLayout(shipped)
        lists.addStretch(1)
        lists.setContentsMargins(40, 44, 40, 24)
        self.setLayout(row(side, scrolling(lists), spacing=0))
        self.refresh()

    def refresh(self) -> None:
        empty_out(self._recent)
        self.recent = [
            Tile(path.stem, places.shortened(path.parent), partial(self.chosen.emit, path)) for path in places.recent()
        ]
        _arrange(self._recent, self.recent)
        if not self.recent:
            text = "Auctions that you open appear here. You can also drop a file or a market's folder on this window."
            self._recent.addWidget(label(text, "muted", wrap=True), 0, 0, 1, _COLUMNS)


def _arrange(grid: QGridLayout, tiles: list[Tile]) -> None:
    grid.setSpacing(10)
    for column in range(_COLUMNS):
        grid.setColumnStretch(column, 1)
    for number, tile in enumerate(tiles):
        grid.addWidget(tile, *divmod(number, _COLUMNS))

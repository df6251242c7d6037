"""Measuring and wrapping text with the fonts of this computer."""

import sys
import unicodedata

from PySide6.QtCore import QCoreApplication, QLoggingCategory, Qt
from PySide6.QtGui import QFont, QFontDatabase, QFontInfo, QFontMetricsF, QGuiApplication, QTextLayout, QTextOption
from PySide6.QtWidgets import QApplication

from txauction.exchange.documents.pdf.marks import Style
from txauction.model.problems import AuctionError

# Qt sizes fonts in whole pixels, so pages are measured and painted at this many pixels to the point.
PIXELS = 20
# Each has figures of equal width. Qt falls back on any other installed font for the scripts that they lack.
_FAMILIES = ("Noto Sans", "Segoe UI", "Helvetica Neue", "Liberation Sans", "Arial", "DejaVu Sans")


def start_qt() -> None:
    """Make fonts available, with no need of a display."""
    if QCoreApplication.instance() is None:
        QLoggingCategory.setFilterRules("qt.text.font.db=false")  # it remarks on each font that it passes over
        # On Windows the offscreen platform finds no fonts, and the native one works without a desktop.
        # Not a QGuiApplication, which would keep the process from ever opening a window.
        QApplication(["txauction", "-platform", "windows" if sys.platform == "win32" else "offscreen"])
    if not isinstance(QCoreApplication.instance(), QGuiApplication):
        raise AuctionError("PDFs cannot be written in a process that runs a QCoreApplication; use a QApplication.")
    # Qt lists its generic families even when no font stands behind them.
    if not QFontInfo(QFont()).family():
        raise AuctionError(
            "PDFs cannot be written because no fonts are installed. "
            "On Debian or Ubuntu: sudo apt-get install fonts-noto-core fonts-noto-cjk"
        )


class Fonts:
    """Qt's fonts must stay in one thread, so each piece of work makes its own set."""

    def __init__(self) -> None:
        start_qt()
        self._family = next(filter(QFontDatabase.hasFamily, _FAMILIES), "Sans Serif")
        self._fonts: dict[tuple[float, bool], tuple[QFont, QFontMetricsF]] = {}
        self._widths: dict[tuple[str, float, bool], float] = {}
        self._checked: set[str] = set()
        self.missing: set[str] = set()  # characters met so far that no installed font has

    def font(self, style: Style) -> QFont:
        return self._loaded(style)[0]

    def width(self, text: str, style: Style) -> float:
        key = (text, style.size, style.bold)
        if key not in self._widths:
            self._widths[key] = self._loaded(style)[1].horizontalAdvance(text) / PIXELS
        return self._widths[key]

    def wrap(self, text: str, style: Style, width: float, most_lines: int = 24) -> list[str]:
        """The text as lines that fit the width. What is beyond `most_lines` gives way to an ellipsis."""
        text = " ".join(text.split())
        if not text.isascii():
            self._check(text, style)
        if self.width(text, style) <= width + 0.01:
            return [text]
        layout = self._laid_out(text, style, width)
        units = text.encode("utf-16-le")  # Qt counts in these
        starts = [2 * layout.lineAt(index).textStart() for index in range(min(layout.lineCount(), most_lines))]
        lines = [units[a:b].decode("utf-16-le").rstrip() for a, b in zip(starts, [*starts[1:], None], strict=True)]
        if layout.lineCount() > most_lines:
            lines[-1] = self._loaded(style)[1].elidedText(lines[-1], Qt.TextElideMode.ElideRight, width * PIXELS)
        return lines

    def _check(self, text: str, style: Style) -> None:
        for character in set(text) - self._checked:
            self._checked.add(character)
            if unicodedata.category(character) != "Cf":  # these steer their neighbours, and are not drawn
                runs = self._laid_out(character, style, 1000).glyphRuns()
                if any(0 in run.glyphIndexes() for run in runs):
                    self.missing.add(character)

    def _laid_out(self, text: str, style: Style, width: float) -> QTextLayout:
        layout = QTextLayout(text, self.font(style))
        option = QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        layout.setCacheEnabled(True)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width * PIXELS)
        layout.endLayout()
        return layout

    def _loaded(self, style: Style) -> tuple[QFont, QFontMetricsF]:
        key = (style.size, style.bold)
        if key not in self._fonts:
            font = QFont(self._family)
            font.setPixelSize(round(style.size * PIXELS))
            font.setBold(style.bold)
            font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
            font.setFeature(QFont.Tag("liga"), 0)  # a search of the PDF for "fi" does not find its ligature
            self._fonts[key] = font, QFontMetricsF(font)
        return self._fonts[key]

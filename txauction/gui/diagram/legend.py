"""The key under the diagram."""

from collections.abc import Iterator

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QLinearGradient, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from txauction.gui import theme
from txauction.gui.diagram.look import Look, Stroke
from txauction.gui.diagram.painting import draw_cross, draw_diamond, draw_lines, point

_ROW = 19
_SYMBOL = 26
_BAR = 60

Symbol = tuple[str, Stroke] | list[QColor] | None


class Legend(QWidget):
    """Entries flow into as many rows as the width needs."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Legend")
        self._entries: list[tuple[Symbol, str]] = []

    def display(self, look: Look) -> None:
        self._entries = [((shape, stroke), text) for shape, stroke, text in look.legend]
        if ramp := look.ramp:
            scale: list[tuple[Symbol, str]] = [(None, f"{ramp.title}  {ramp.low}")]
            scale += [(list(ramp.below), "$0")] if ramp.below[1:] else []
            scale += [(list(ramp.above), ramp.high)] if ramp.above[1:] else []
            self._entries[:0] = scale
        self.setAccessibleDescription("; ".join(text for _, text in self._entries))
        self._fit_height()
        self.update()

    def _small_font(self) -> QFont:
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.9)
        return font

    def _boxes(self) -> Iterator[tuple[Symbol, str, QRectF, QRectF]]:
        metrics, x, y = QFontMetricsF(self._small_font()), 0.0, 0.0
        for symbol, text in self._entries:
            lead = 0 if symbol is None else _BAR if isinstance(symbol, list) else _SYMBOL if symbol[0] == "line" else 17
            width = metrics.horizontalAdvance(text)
            if x and x + lead + width > self.width():
                x, y = 0, y + _ROW
            yield symbol, text, QRectF(x, y, lead - 5, _ROW), QRectF(x + lead, y, width + 2, _ROW)
            x += lead + width + (14 if symbol and text != "$0" else 5)

    def _fit_height(self) -> None:
        self.setFixedHeight(int(max((box.bottom() for *_, box in self._boxes()), default=0)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_height()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(self._small_font())
            for symbol, text, key, box in self._boxes():
                _draw_symbol(painter, symbol, key)
                painter.setPen(QColor(theme.colours().muted))
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)


def _draw_symbol(painter: QPainter, symbol: Symbol, box: QRectF) -> None:
    centre = complex(box.center().x(), box.center().y())
    match symbol:
        case list(colours):
            gradient = QLinearGradient(box.topLeft(), box.topRight())
            gradient.setStops([(index / (len(colours) - 1), colour) for index, colour in enumerate(colours)])
            painter.fillRect(box.adjusted(0, 5, 0, -5), gradient)
        case ("diamond", stroke):
            draw_diamond(painter, centre, 5, stroke)
        case ("cross", stroke):
            draw_cross(painter, centre, 4, stroke.colour)
        case ("square", stroke):
            painter.setPen(QPen(QColor(stroke.colour), 1.5, j=Qt.PenJoinStyle.MiterJoin))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(QRectF(point(centre - 4 - 4j), point(centre + 4 + 4j)))
        case ("line", stroke):
            draw_lines(painter, [QLineF(point(centre - box.width() / 2), point(centre + box.width() / 2))], stroke, 1.7)

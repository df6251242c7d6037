"""A sweep's money and prices against δ. The values tried are spaced evenly, so that "no cut" has a place."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QMouseEvent

from txauction.gui import theme
from txauction.gui.clearing.checks import delta_text
from txauction.gui.clearing.keyed_plot import KeyedPlot
from txauction.gui.plots import pen
from txauction.model.sweep import SweepPoint

Series = Mapping[str, Sequence[Decimal]]

_MOST_PATHS = 4
_SYMBOLS = "osdt"


def money_series(points: Sequence[SweepPoint]) -> Series:
    uplift = "Uplift; surplus below $0" if any(point.uplift < 0 for point in points) else "Uplift"
    return {"Remuneration": [point.remuneration for point in points], uplift: [point.uplift for point in points]}


def price_series(points: Sequence[SweepPoint]) -> Series:
    """The prices of the paths with the most MW awarded."""
    return {path: [point.prices[path] for point in points] for path in list(points[0].prices)[:_MOST_PATHS]}


def _place_of(delta: float, deltas: Sequence[float | None]) -> float:
    """Between the values tried on either side."""
    tried = [each for each in deltas if each is not None]
    if not tried or delta > tried[-1]:
        return len(tried) - 0.7
    return float(np.interp(delta, tried, range(len(tried)), left=-0.3))


class SweepPlot(KeyedPlot):
    picked = Signal(int)
    pointed = Signal(int)  # -1 when the pointer leaves

    def __init__(self, name: str, first_colour: int = 0) -> None:
        super().__init__(name)
        self._count, self._first_colour = 0, first_colour
        self._pointer = pg.InfiniteLine()
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)

    def display(self, deltas: Sequence[float | None], series: Series, current: float | None) -> None:
        colours, places = theme.colours(), list(range(len(deltas)))
        self._count = len(deltas)
        self.getPlotItem().clear()
        curves = {}
        if current in deltas:
            at = deltas.index(current)
            band = pg.LinearRegionItem((at - 0.2, at + 0.2), movable=False, brush=colours.selection, pen=pg.mkPen(None))
            band.setZValue(-10)
            self.addItem(band)
        for index, (name, values) in enumerate(series.items()):
            line = pen(self._first_colour + index)
            marks = {
                "symbol": _SYMBOLS[index],
                "symbolSize": 9,
                "symbolBrush": line.color(),
                "symbolPen": colours.surface,
            }
            curves[name] = self.plot(places, [float(value) for value in values], pen=line, **marks)
        self.set_key(curves)
        self.cover([float(value) for values in series.values() for value in values])
        self._pointer.setPen(pg.mkPen(colours.muted, style=Qt.PenStyle.DotLine))
        self._pointer.hide()
        self.addItem(self._pointer, ignoreBounds=True)
        ticks = [(place, delta_text(delta)) for place, delta in enumerate(deltas)]
        self.getAxis("bottom").setTicks([ticks[:: -(len(ticks) // 12 + 1)], []])
        self.setXRange(-0.4, len(deltas) - 0.6, padding=0)

    def mark_break_even(self, delta: float, deltas: Sequence[float | None]) -> None:
        colour = theme.colours().good
        text = {"position": 0.5, "color": colour, "anchors": [(0, 0.5), (1, 0.5)]}
        line = pg.mkPen(colour, width=1.5, style=Qt.PenStyle.DashLine)
        mark = pg.InfiniteLine(_place_of(delta, deltas), pen=line, label="Break-even", labelOpts=text)
        self.addItem(mark, ignoreBounds=True)

    def _place(self, event: QMouseEvent) -> int:
        box, position = self.getPlotItem().getViewBox(), self.mapToScene(event.position().toPoint())
        place = round(box.mapSceneToView(position).x())
        return place if 0 <= place < self._count and box.sceneBoundingRect().contains(position) else -1

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = self._place(event)
        self._pointer.setValue(place)
        self._pointer.setVisible(place >= 0)
        self.pointed.emit(place)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer.hide()
        self.pointed.emit(-1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (place := self._place(event)) >= 0:
            self.picked.emit(place)

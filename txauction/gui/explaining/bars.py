"""Amounts of money as groups of bars. A click chooses a group."""

from collections.abc import Sequence
from decimal import Decimal

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QScrollArea

from txauction.gui import theme
from txauction.gui.diagram.legend import Legend
from txauction.gui.diagram.look import Look, Stroke
from txauction.gui.diagram.painting import faded
from txauction.gui.plots import Plot
from txauction.gui.widgets import Card, tooltip
from txauction.model.case import Case
from txauction.model.money import format_money, short_money

Group = tuple[str, str, Sequence[Decimal]]  # a key, its name, and an amount for each series

_FILLED = 0.8  # of a group's room
_MOST_NAME_PIXELS, _FIGURE_PIXELS = 210, 52


class _Plot(Plot):
    pressed = Signal(float, float)  # in the chart's units

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = self.getPlotItem().vb.mapSceneToView(self.mapToScene(event.position().toPoint()))
        self.pressed.emit(point.x(), point.y())

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # so that an area around it scrolls


class _Chart(Card):
    chosen = Signal(str)  # a group's key

    def __init__(self, title: str, *, upright: bool) -> None:
        super().__init__()
        self.groups: Sequence[Group] = ()
        self._upright = upright
        self._marked: str | None = None
        self.legend, self.plot = Legend(), _Plot(title, money=upright)
        self.plot.pressed.connect(self._pressed)
        self.plot.getPlotItem().vb.sigResized.connect(self._fit)
        orientation = "vertical" if upright else "horizontal"
        self._band = pg.LinearRegionItem(orientation=orientation, movable=False, pen=pg.mkPen(None))
        self._band.setZValue(-10)
        self.body.setContentsMargins(10, 8, 6, 6)
        self.body.setSpacing(2)
        self.body.addWidget(self.legend)

    def display(self, series: Sequence[str], groups: Sequence[Group]) -> None:
        self.groups = groups
        colours, item = theme.colours(), self.plot.getPlotItem()
        inks = [colours.series[place % len(colours.series)] for place in range(len(series))]
        key = tuple(("line", Stroke(ink, 4), name) for ink, name in zip(inks, series, strict=True))
        self.legend.display(Look(case=Case(), strokes={}, legend=key))
        item.clear()
        self._band.setBrush(faded(colours.accent, 0.12))
        item.addItem(self._band, ignoreBounds=True)
        thickness = _FILLED / len(series)
        for place, (_, name, amounts) in enumerate(groups):
            for number, amount in enumerate(amounts):
                middle = place - _FILLED / 2 + (number + 0.5) * thickness
                bar = self._bar(middle, 0.88 * thickness, float(amount), inks[number])
                bar.setToolTip(tooltip(f"{name}\n{series[number]}: {format_money(amount)}"))
                item.addItem(bar)
        item.addLine(**{"y" if self._upright else "x": 0}, pen=colours.outline)
        self._fit()
        self._mark()
        figures = (f"{name} {', '.join(map(format_money, amounts))}" for _, name, amounts in groups)
        self.plot.setAccessibleDescription("; ".join(figures))

    def mark(self, key: str | None) -> None:
        self._marked = key
        self._mark()

    def _mark(self) -> int | None:
        place = next((place for place, group in enumerate(self.groups) if group[0] == self._marked), None)
        self._band.setVisible(place is not None)
        if place is not None:
            self._band.setRegion((place - 0.5, place + 0.5))
        return place

    @property
    def _reach(self) -> tuple[float, float]:
        amounts = [0.0, *(float(amount) for _, _, group in self.groups for amount in group)]
        return min(amounts), max(amounts)

    def _names(self, width: float) -> list[tuple[int, str]]:
        elided = self.fontMetrics().elidedText
        return [
            (n, elided(name, Qt.TextElideMode.ElideRight, int(width))) for n, (_, name, _) in enumerate(self.groups)
        ]

    def _bar(self, middle: float, thickness: float, amount: float, ink: str) -> pg.BarGraphItem:
        raise NotImplementedError

    def _fit(self) -> None:
        raise NotImplementedError

    def _pressed(self, x: float, y: float) -> None:
        if 0 <= (place := round(x if self._upright else y)) < len(self.groups):
            self.chosen.emit(self.groups[place][0])


class ColumnChart(_Chart):
    """For a few groups of many series."""

    def __init__(self, title: str) -> None:
        super().__init__(title, upright=True)
        self.plot.getPlotItem().getAxis("bottom").setStyle(hideOverlappingLabels=False, textFillLimits=[(0, 10)])
        self.body.addWidget(self.plot, 1)

    def _bar(self, middle: float, thickness: float, amount: float, ink: str) -> pg.BarGraphItem:
        return pg.BarGraphItem(
            x=[middle], y0=[min(amount, 0)], y1=[max(amount, 0)], width=thickness, brush=ink, pen=pg.mkPen(None)
        )

    def _fit(self) -> None:
        item, count, (low, high) = self.plot.getPlotItem(), max(len(self.groups), 1), self._reach
        item.getAxis("bottom").setTicks([self._names(item.vb.width() / count - 8)])
        item.setXRange(-0.5, count - 0.5, padding=0)
        item.setYRange(low, high if high > low else 1, padding=0.04)


class BarChart(_Chart):
    """For many groups of a few series. Each bar carries its figure, and the chart scrolls."""

    def __init__(self, title: str) -> None:
        super().__init__(title, upright=False)
        self._pitch = 1.0  # pixels from one group to the next
        item = self.plot.getPlotItem()
        item.hideAxis("bottom")
        item.showGrid(x=False, y=False)
        item.invertY()
        self._area = QScrollArea(widgetResizable=True)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._area.setWidget(self.plot)
        self.body.addWidget(self._area, 1)

    def display(self, series: Sequence[str], groups: Sequence[Group]) -> None:
        self._pitch = 0.72 * len(series) * self.fontMetrics().height() / _FILLED
        self.plot.setMinimumHeight(round(len(groups) * self._pitch) + 10)
        super().display(series, groups)
        axis, names = self.plot.getPlotItem().getAxis("left"), self._names(_MOST_NAME_PIXELS)
        axis.setTicks([names])
        axis.setPen(theme.colours().surface)
        axis.setTickPen(theme.colours().surface)
        axis.setTextPen(theme.colours().text)
        axis.setWidth(max((self.fontMetrics().horizontalAdvance(name) for _, name in names), default=0) + 14)

    def mark(self, key: str | None) -> None:
        super().mark(key)
        if (place := self._mark()) is not None:
            self._area.ensureVisible(0, round((place + 0.5) * self._pitch), 0, round(self._pitch))

    def _bar(self, middle: float, thickness: float, amount: float, ink: str) -> pg.BarGraphItem:
        small = self.font()
        small.setPointSizeF(0.82 * small.pointSizeF())
        figure = pg.TextItem(short_money(amount, 3), QColor(theme.colours().muted), anchor=(int(amount < 0), 0.5))
        figure.setFont(small)
        figure.setPos(amount, middle)
        self.plot.getPlotItem().addItem(figure)
        return pg.BarGraphItem(
            y=[middle], x0=[min(amount, 0)], x1=[max(amount, 0)], height=thickness, brush=ink, pen=pg.mkPen(None)
        )

    def _fit(self) -> None:
        """Leave room for the figures beyond the bars' ends, and keep a few groups from growing fat."""
        item, (low, high) = self.plot.getPlotItem(), self._reach
        room = max(item.vb.width() - (1 + (low < 0)) * _FIGURE_PIXELS, _FIGURE_PIXELS)
        margin = (high - low or 1) * _FIGURE_PIXELS / room
        item.setXRange(low - margin * (1 if low < 0 else 0.05), high + margin, padding=0)
        item.setYRange(-0.5, max(len(self.groups), item.vb.height() / (1.5 * self._pitch)) - 0.5, padding=0)

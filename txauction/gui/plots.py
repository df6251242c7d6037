"""Plots in the window's colours."""

import html
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from txauction.gui import theme
from txauction.model.money import short_money as short_money


class _Axis(pg.AxisItem):
    money = False

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        ticks = [0.0 if abs(value) < spacing * 1e-6 else value for value in values]
        return [short_money(tick, 7) if self.money else f"{tick:,.10g}" for tick in ticks]


def pen(series: int, *, width: float = 2, dashed: bool = False) -> Any:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    palette = theme.colours().series
    return pg.mkPen(palette[series % len(palette)], width=width, style=style)


class Plot(pg.PlotWidget):
    """A still plot whose frame follows the theme. Its owner redraws the data when the theme changes."""

    def __init__(
        self, name: str, x_label: str = "", y_label: str = "", *, money: bool = False, legend: bool = False
    ) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        axes["left"].money = money
        super().__init__(axisItems=axes, enableMenu=False)
        self._labels = {"bottom": x_label, "left": y_label}
        self.setAccessibleName(name)
        self.setAntialiasing(True)
        self.setMinimumHeight(120)
        item = self.getPlotItem()
        item.setMouseEnabled(False, False)
        item.hideButtons()
        item.showGrid(x=False, y=True, alpha=0.5)
        item.setContentsMargins(0, 8, 10, 0)
        if legend:
            item.addLegend(offset=(-8, 4))
        self._restyle()
        theme.signals().changed.connect(self._restyle)

    def _restyle(self) -> None:
        colours, item = theme.colours(), self.getPlotItem()
        self.setBackground(colours.surface)
        for side, text in self._labels.items():
            axis = item.getAxis(side)
            axis.setZValue(-1000)  # the grid belongs behind the data
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, tickLength=0, tickTextOffset=6)
            axis.setPen(colours.outline)
            axis.setTickPen(colours.outline)
            axis.setTextPen(colours.muted)
            if text:
                axis.setLabel(html.escape(text), color=colours.muted)
        if item.legend:
            item.legend.setLabelTextColor(colours.text)
            item.legend.setBrush(pg.mkBrush(colours.surface + "d0"))

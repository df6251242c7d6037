"""A plot of dollars whose key sits above the data, where it hides none of it."""

import html
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg

from txauction.gui import theme
from txauction.gui.plots import Plot

_LONGEST_NAME = 30


class KeyedPlot(Plot):
    def __init__(self, name: str, x_label: str = "", *, abreast: int = 2) -> None:
        super().__init__(name, x_label, money=True)
        self._key = pg.LegendItem(colCount=abreast, verSpacing=-6)
        item = self.getPlotItem()
        item.layout.removeItem(item.titleLabel)
        item.layout.addItem(self._key, 0, 1)
        self._key.setEnabled(False)  # a click would hide the curve

    def cover(self, values: Sequence[float]) -> None:
        """Fit the axis to the values, but never so tightly that rounding noise looks like a change."""
        low, high = min(values, default=0), max(values, default=0)
        spare = max(0, max(abs(low), abs(high), 1_000) * 0.002 - (high - low)) / 2
        self.setYRange(low - spare, high + spare, padding=0.08)
        self.getAxis("left").setStyle(showValues=bool(values))

    def set_key(self, curves: dict[str, Any]) -> None:
        self._key.clear()
        self._key.setLabelTextColor(theme.colours().text)
        for name, curve in curves.items():
            self._key.addItem(curve, html.escape(name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"))
        self.getPlotItem().layout.setRowFixedHeight(0, 26 if len(curves) <= self._key.columnCount else 44)

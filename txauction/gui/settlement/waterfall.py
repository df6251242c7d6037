"""From the construction cost to the uplift, one bar a step."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import pyqtgraph as pg

from txauction.gui import theme
from txauction.gui.plots import Plot, short_money
from txauction.model.money import ZERO, format_money
from txauction.model.settlement import Settlement

_BAR_WIDTH = 0.62


@dataclass(frozen=True, slots=True)
class Bar:
    name: str
    start: Decimal
    amount: Decimal
    total: bool = False  # stands on zero, rather than where the last bar ended

    @property
    def end(self) -> Decimal:
        return self.start + self.amount


def bars(settlement: Settlement) -> Iterator[Bar]:
    bar = Bar("Construction cost", ZERO, settlement.construction_cost, total=True)
    yield bar
    for name, amount in (
        ("Charges at prices", -settlement.charges - settlement.discounts),
        ("Make-whole discounts", settlement.discounts),
        ("Opportunity payments", settlement.opportunity_payments),
        ("Additional costs", settlement.additional_costs),
    ):
        bar = Bar(name, bar.end, amount)
        yield bar
    yield Bar("Surplus" if bar.end < 0 else "Uplift", ZERO, bar.end, total=True)


class Waterfall(Plot):
    def __init__(self) -> None:
        super().__init__("From construction cost to uplift")
        self.steps: list[Bar] = []
        plot = self.getPlotItem()
        plot.hideAxis("left")  # each bar carries its own figure
        plot.getAxis("bottom").setHeight(2 * self.fontMetrics().height() + 10)
        plot.getAxis("bottom").setStyle(hideOverlappingLabels=False, textFillLimits=[(0, 10)])

    def show_settlement(self, settlement: Settlement) -> None:
        self.steps = steps = list(bars(settlement))
        colours, plot = theme.colours(), self.getPlotItem()
        blue, orange, green = colours.series[:3]
        plot.clear()
        if any(bar.end < 0 for bar in steps):
            plot.addLine(y=0, pen=colours.outline)
        for place, bar in enumerate(steps):
            colour = blue if bar.total else green if bar.amount < 0 else orange
            low, high = sorted((float(bar.start), float(bar.end)))
            drawn = pg.BarGraphItem(x=[place], y0=[low], y1=[high], width=_BAR_WIDTH, brush=colour, pen=colour)
            sign = "+" if bar.amount > 0 and not bar.total else ""
            figure = pg.TextItem(
                sign + short_money(float(bar.amount)), colours.text, anchor=(0.5, 1.05), fill=colours.surface
            )
            figure.setPos(place, high)
            for item in (drawn, figure):
                item.setToolTip(f"{bar.name}: {format_money(bar.amount)}")
                plot.addItem(item)
            if bar is not steps[-1]:
                across = [place + _BAR_WIDTH / 2, place + 1 - _BAR_WIDTH / 2]
                plot.addItem(pg.PlotCurveItem(across, [float(bar.end)] * 2, pen=colours.muted))
        # Names break at their first space, so that six fit across a narrow window.
        plot.getAxis("bottom").setTicks([[(place, bar.name.replace(" ", "\n", 1)) for place, bar in enumerate(steps)]])
        levels = [0.0, *(float(bar.end) for bar in steps)]
        span = max(levels) - min(levels) or 1
        plot.setXRange(-0.5, len(steps) - 0.5, padding=0)
        plot.setYRange(min(levels) - 0.01 * span, min(levels) + 1.24 * span, padding=0)
        self.setAccessibleDescription("; ".join(f"{bar.name} {format_money(bar.amount)}" for bar in steps))

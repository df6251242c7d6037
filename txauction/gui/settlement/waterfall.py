"""How the costs are met: from the awards to the remuneration, and on to the uplift, one bar a step."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import pyqtgraph as pg

from txauction.gui import theme
from txauction.gui.plots import Plot, short_money
from txauction.model.money import ZERO, format_money
from txauction.model.settlement import Settlement
from txauction.settlement import ledger
from txauction.settlement.wording import uplift_or_surplus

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
    sales, discounts = ledger.sales(settlement.rights), ledger.discounts(settlement.rights)
    paid_out = {
        "Make-whole discounts": discounts,
        "Sales": sales,
        "Opportunity payments": settlement.opportunity_payments,
    }
    if any(paid_out.values()):
        bar = Bar("Awards at their prices", ZERO, settlement.charges + discounts + sales, total=True)
        yield bar
        for name, amount in paid_out.items():
            if amount:
                yield (bar := Bar(name, bar.end, -amount))
    yield Bar("Remuneration", ZERO, settlement.remuneration, total=True)
    yield Bar(uplift_or_surplus(settlement.uplift)[0], settlement.remuneration, settlement.uplift)
    if settlement.additional_costs:
        yield Bar("Additional costs", settlement.total_cost, -settlement.additional_costs)
    yield Bar("Construction cost", ZERO, settlement.construction_cost, total=True)


class Waterfall(Plot):
    def __init__(self) -> None:
        super().__init__("How the costs are met")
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
            colour = blue if bar.total else orange if bar.amount < 0 else green
            low, high = sorted((float(bar.start), float(bar.end)))
            drawn = pg.BarGraphItem(x=[place], y0=[low], y1=[high], width=_BAR_WIDTH, brush=colour, pen=colour)
            sign = "+" if bar.amount > 0 and not bar.total else ""
            amount = sign + short_money(float(bar.amount))
            figure = pg.TextItem(amount, colours.text, anchor=(0.5, 1.05), fill=colours.surface)
            figure.setPos(place, high)
            for item in (drawn, figure):
                item.setToolTip(f"{bar.name}: {format_money(bar.amount)}")
                plot.addItem(item)
            if bar is not steps[-1]:
                across = [place + _BAR_WIDTH / 2, place + 1 - _BAR_WIDTH / 2]
                plot.addItem(pg.PlotCurveItem(across, [float(bar.end)] * 2, pen=colours.muted))
        # Names break at their first space, so that all fit across a narrow window.
        plot.getAxis("bottom").setTicks([[(place, bar.name.replace(" ", "\n", 1)) for place, bar in enumerate(steps)]])
        levels = [0.0, *(float(bar.end) for bar in steps)]
        span = max(levels) - min(levels) or 1
        plot.setXRange(-0.5, len(steps) - 0.5, padding=0)
        plot.setYRange(min(levels) - 0.01 * span, min(levels) + 1.14 * span, padding=0)
        self.setAccessibleDescription("; ".join(f"{bar.name} {format_money(bar.amount)}" for bar in steps))

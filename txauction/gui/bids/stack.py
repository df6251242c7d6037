"""The bids on one path, dearest first."""

from collections import Counter
from collections.abc import Callable, Collection
from decimal import Decimal
from itertools import accumulate

import pyqtgraph as pg

from txauction.gui import theme
from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.plots import Plot, pen
from txauction.gui.tables.columns import display
from txauction.gui.widgets import label, stack
from txauction.model.case import Bid, counted
from txauction.model.money import format_mw, format_price

_SAMPLE = 20_000  # bids among which to find a busy path to begin with
_MOST_OUTLINED = 30  # more steps would be all outline


class BidStack(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._like: Bid | None = None
        self._chosen: Callable[[], Collection[Bid]] = tuple
        self.steps: list[Bid] = []
        self.path = label("", "strong", wrap=True)
        self.note = label("", "caption", wrap=True)
        self.plot = Plot("Bid stack", "Cumulative MW", "Price per MW", money=True)
        self.setLayout(stack(stack(self.path, self.note, spacing=2), self.plot))
        self.setMinimumWidth(240)

    def follow(self, bid: Bid | None, chosen: Callable[[], Collection[Bid]]) -> None:
        """Show the bids for the same right as this one, with the chosen ones picked out."""
        self._like, self._chosen = bid or self._like, chosen
        self.invalidate()

    def _rivals(self) -> list[Bid]:
        """Only bids of one path, type and set of periods compete at one price."""
        like, periods = self._like, self.document.standing.periods
        if like is None:
            return []
        wanted = like.sink, like.type, set(periods.of(like.periods))
        from_source = (bid for bid in self.document.case.bids if bid.source == like.source)
        return [bid for bid in from_source if (bid.sink, bid.type, set(periods.of(bid.periods))) == wanted]

    def _shown(self, price: Decimal) -> float:
        """In the unit that the operator has chosen."""
        assert self._like is not None
        per_mwh = self.document.standing.periods.per_mwh(price, self._like.periods) if self.document.per_mwh else None
        return float(price if per_mwh is None else per_mwh)

    def refresh(self) -> None:
        document, case, excluded = self.document, self.document.case, self.document.standing.excluded
        if not (bids := self._rivals()) and case.bids:
            sample = case.bids[:_SAMPLE]
            busiest = Counter((bid.source, bid.sink) for bid in sample).most_common(1)[0][0]
            self._like = next(bid for bid in sample if (bid.source, bid.sink) == busiest)
            bids = self._rivals()
        self.steps = sorted((bid for bid in bids if bid.id not in excluded), key=lambda bid: -bid.price)
        self.plot.clear()
        self.plot.getPlotItem().setVisible(bool(bids))  # empty axes would show made-up figures
        if not bids:
            self.path.setText("No bids yet")
            self.note.setText("The bids on a path are drawn here, dearest first.")
            return
        like, unit = bids[0], "MWh" if document.per_mwh else "MW"
        self.plot.getAxis("left").setLabel(f"Price per {unit}")
        notes = [f"{counted(len(self.steps), 'bids')} for {format_mw(sum(bid.mw for bid in self.steps))}."]
        if left_out := len(bids) - len(self.steps):
            notes.append(f"{left_out:,} left out.")
        if self.steps:
            self._draw()
        if (reserve := case.policy.reserve_price) is not None:
            self._level(self._shown(reserve), "Reserve", 7, 0.25)
        if document.run and not document.stale and (price := document.run.clearing.prices.get(like.id)) is not None:
            self._level(self._shown(price), "Clearing price", 3, 0.72)
            notes.append(f"Cleared at {format_price(self._shown(price)).replace('MW', unit)}.")
        kind = [like.type] if document.uses("options") else []
        when = [display(like.periods) or "all periods"] if case.periods else []
        self.path.setText(", ".join([f"{like.source} to {like.sink}", *kind, *when]))
        self.note.setText("\n".join(notes))

    def _draw(self) -> None:
        colours, chosen = theme.colours(), {bid.id for bid in self._chosen()}
        edges = [0.0, *accumulate(bid.mw for bid in self.steps)]
        fills = {False: pg.mkBrush(colours.series[0] + "66"), True: pg.mkBrush(colours.series[0])}
        bars = pg.BarGraphItem(
            x0=edges[:-1],
            x1=edges[1:],
            y0=0,
            y1=[self._shown(bid.price) for bid in self.steps],
            brushes=[fills[bid.id in chosen] for bid in self.steps],
            pen=pg.mkPen(colours.surface if len(self.steps) < _MOST_OUTLINED else None),
        )
        self.plot.addItem(bars)

    def _level(self, price: float, name: str, series: int, along: float) -> None:
        colours = theme.colours()
        options = {
            "color": colours.text,
            "fill": colours.surface + "e0",
            "position": along,
            "anchors": [(0.5, 1), (0.5, 1)],
        }
        self.plot.addItem(pg.InfiniteLine(price, angle=0, pen=pen(series, dashed=True), label=name, labelOpts=options))

"""The bids on one path, dearest first."""

from collections import Counter
from collections.abc import Collection
from itertools import accumulate

import pyqtgraph as pg
from PySide6.QtCore import Qt

from txauction.gui import theme
from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.plots import Plot, pen
from txauction.gui.widgets import Card, label, stack
from txauction.model.case import Bid, counted
from txauction.model.money import format_mw, format_price


class BidStack(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._path: tuple[str, str] | None = None
        self._chosen: Collection[str] = ()
        self.steps: list[Bid] = []
        self.path = label("", "strong", wrap=True)
        self.note = label("", "caption", wrap=True)
        self.plot = Plot("Bid stack", "Cumulative MW", "Price per MW", money=True)
        card = Card("Bid stack")
        card.body.addLayout(stack(self.path, self.note, spacing=2))
        card.body.addWidget(self.plot, 1)
        self.setLayout(stack(card))
        self.setMinimumWidth(260)

    def follow(self, bid: Bid | None, chosen: Collection[str]) -> None:
        """Show the bid's path, with the chosen bids picked out."""
        self._path = (bid.source, bid.sink) if bid else self._path
        self._chosen = set(chosen)
        self.invalidate()

    def refresh(self) -> None:
        case, excluded = self.document.case, self.document.standing.excluded
        bids = [bid for bid in case.bids if (bid.source, bid.sink) == self._path]
        if not bids and case.bids:
            self._path = Counter((bid.source, bid.sink) for bid in case.bids).most_common(1)[0][0]
            bids = [bid for bid in case.bids if (bid.source, bid.sink) == self._path]
        self.steps = sorted((bid for bid in bids if bid.id not in excluded), key=lambda bid: -bid.price)
        self.plot.clear()
        self.plot.getPlotItem().setVisible(bool(bids))  # empty axes would show made-up figures
        if not bids:
            self.path.setText("No bids yet")
            self.note.setText("The bids on a path are drawn here, dearest first.")
            return
        notes = [f"{counted(len(self.steps), 'bids')} for {format_mw(sum(bid.mw for bid in self.steps))}."]
        if left_out := len(bids) - len(self.steps):
            notes.append(f"{left_out:,} left out.")
        if self.steps:
            self._draw()
        if (reserve := case.policy.reserve_price) is not None:
            self._level(float(reserve), "Reserve", 7, 0.25)
        run = self.document.run
        if run and not self.document.stale and (price := run.clearing.prices.get(bids[0].id)) is not None:
            self._level(float(price), "Clearing price", 3, 0.72)
            notes.append(f"Cleared at {format_price(price)}.")
        self.path.setText(f"{bids[0].source} to {bids[0].sink}")
        self.note.setText(" ".join(notes))

    def _draw(self) -> None:
        colours = theme.colours()
        edges = [0.0, *accumulate(bid.mw for bid in self.steps)]
        fills = {False: pg.mkBrush(colours.series[0] + "66"), True: pg.mkBrush(colours.series[0])}
        bars = pg.BarGraphItem(
            x0=edges[:-1],
            x1=edges[1:],
            y0=0,
            y1=[float(bid.price) for bid in self.steps],
            brushes=[fills[bid.id in self._chosen] for bid in self.steps],
            pen=pg.mkPen(colours.surface) if len(self.steps) < 100 else pg.mkPen(Qt.PenStyle.NoPen),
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

"""Both problems' bounds closing in on each other, live or as a run left them."""

import math
from collections.abc import Sequence
from decimal import ROUND_UP, Context
from functools import cached_property
from itertools import groupby, pairwise

from PySide6.QtWidgets import QProgressBar, QWidget

from txauction.gui import theme
from txauction.gui.clearing.keyed_plot import KeyedPlot
from txauction.gui.plots import pen
from txauction.gui.widgets import Card, label, row, stack
from txauction.model.clearing import Clearing, Progress
from txauction.model.money import format_money

STAGES = {
    "awards": "Choosing the plan and the awards",
    "prices": "Finding the prices",
    "checks": "Rechecking the result",
}


def known(value: float | None) -> float | None:
    return value if value is not None and abs(value) < 1e30 else None


def whole_dollars(value: float | None) -> str:
    return "not known" if (figure := known(value)) is None else format_money(round(figure))


def gap_text(gap: float, scale: float) -> str:
    """Rounded up, since it is a claim."""
    if known(gap) is None:
        return "an unknown margin"
    percent = Context(prec=2, rounding=ROUND_UP).create_decimal(f"{max(100 * gap / scale, 1e-4):.9g}")
    return f"{percent:,f}%"


def proven_within(clearing: Clearing) -> str:
    """The wider of the two gaps, on the scale that the tolerance uses."""
    gap = max(clearing.objective - clearing.objective_bound, clearing.dual_bound - clearing.dual_value, 0)
    return gap_text(gap, max(abs(clearing.objective), float(clearing.construction_cost), 1))


def duration(seconds: float) -> str:
    return f"{seconds:.2g} s" if seconds < 9.95 else f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.1f} min"


class _Pair(Card):
    """The best found, and the bound that nothing can beat."""

    def __init__(self, title: str, meaning: str, fields: tuple[str, str]) -> None:
        super().__init__(title)
        self._fields = fields
        self.figures = label("", wrap=True)
        self.plot = KeyedPlot(f"{title}: bounds against time", "Seconds")
        self.curves = [self.plot.plot(), self.plot.plot()]
        self._keyed_in: theme.Colours | None = None
        self.body.addWidget(label(meaning, "caption", wrap=True))
        self.body.addWidget(self.plot, 1)
        self.body.addWidget(self.figures)

    def display(self, trace: Sequence[Progress], now: float) -> None:
        latest: list[float | None] = []
        values: list[float] = []
        for index, (curve, field) in enumerate(zip(self.curves, self._fields, strict=True)):
            points = [(each.seconds, value) for each in trace if (value := known(getattr(each, field))) is not None]
            points = [next(same) for _, same in groupby(points, key=lambda point: point[1])]
            values += [value for _, value in points]
            latest.append(points[-1][1] if points else None)
            points += [(max(now, points[-1][0]), points[-1][1])] if points else []
            steps = [corner for (x, y), (later, _) in pairwise(points) for corner in ((x, y), (later, y))]
            line = pen(index, width=2.5 - index / 2, dashed=bool(index))
            last = {"symbol": "o", "symbolPen": None, "symbolBrush": line.color()}
            sizes = [9 - 3 * index if number == len(steps) - 1 else 0 for number in range(len(steps))]
            curve.setData([x for x, _ in steps], [y for _, y in steps], pen=line, symbolSize=sizes or 0, **last)
        if self._keyed_in is not theme.colours():
            self._keyed_in = theme.colours()
            self.plot.set_key(dict(zip(("Best found", "Proven bound"), self.curves, strict=True)))
        self.plot.cover(values)
        self.plot.setXRange(0, max(now, 0.01), padding=0.03)
        best, bound = latest
        apart = f" · apart by {whole_dollars(abs(best - bound))}" if best is not None and bound is not None else ""
        figures = f"Best {whole_dollars(best)} · bound {whole_dollars(bound)}{apart}"
        self.figures.setText("No bounds yet" if latest == [None, None] else figures)


class Bounds(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.status = label("", "strong", wrap=True)
        self.bar = QProgressBar()
        self.bar.setAccessibleName("Time used")
        self._pairs = row(spacing=10)
        layout = stack(self.status, self.bar, self._pairs)
        layout.setStretch(2, 1)
        self.setLayout(layout)

    @cached_property
    def awards(self) -> _Pair:
        meaning = "Construction cost less the value of the awarded bids. Lower is better."
        return self._add(0, _Pair("Plan and awards", meaning, ("objective", "objective_bound")))

    @cached_property
    def prices(self) -> _Pair:
        meaning = "The dual value. The higher it is, the less cost the prices can leave to uplift."
        return self._add(-1, _Pair("Prices", meaning, ("dual_value", "dual_bound")))

    def _add(self, place: int, pair: _Pair) -> _Pair:
        """Plots are slow to build, so they wait until there is something to draw."""
        self._pairs.insertWidget(place, pair)
        return pair

    def _draw(self, status: str, trace: Sequence[Progress], now: float) -> None:
        self.status.setText(status)
        for pair in (self.awards, self.prices):
            pair.display(trace, now)

    def show_live(self, trace: Sequence[Progress], seconds: float, time_limit: float | None) -> None:
        stage = STAGES.get(trace[-1].stage, "Solving") if trace else "Starting the solver"
        note = f" ({trace[-1].note})" if trace and trace[-1].note else ""
        of = f" of at most {duration(time_limit)}" if time_limit else ""
        self.bar.setRange(0, 1000 if time_limit else 0)
        self.bar.setValue(int(min(1000, 1000 * seconds / (time_limit or math.inf))))
        self.bar.show()
        self._draw(f"{stage}{note}… {duration(seconds)}{of}", trace, seconds)

    def show_run(self, title: str, clearing: Clearing, trace: Sequence[Progress]) -> None:
        """The file keeps a run's last bounds only, so `trace` is empty for a run made earlier."""
        end = max([clearing.seconds_awards + clearing.seconds_prices, *(each.seconds for each in trace)])
        last = Progress(
            stage="checks",
            seconds=end,
            objective=clearing.objective,
            objective_bound=clearing.objective_bound,
            dual_value=clearing.dual_value,
            dual_bound=clearing.dual_bound,
        )
        times = (
            f"{duration(clearing.seconds_awards)} for the awards and {duration(clearing.seconds_prices)} for the prices"
        )
        self.bar.hide()
        self._draw(f"{title} took {times}. Solver: {clearing.solver}.", [*trace, last], end)

    def show_nothing(self) -> None:
        self.bar.hide()
        self._draw("While the auction clears, each pair of bounds closes in here.", [], 1)

"""Both problems' bounds closing in on each other, live or as a run left them."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_UP, Context
from functools import cached_property
from itertools import groupby, pairwise

from PySide6.QtWidgets import QProgressBar, QWidget

from txauction.gui import theme
from txauction.gui.clearing.keyed_plot import KeyedPlot
from txauction.gui.plots import pen
from txauction.gui.widgets import Card, button, label, row, set_tone, stack
from txauction.model.clearing import Clearing, Progress
from txauction.model.money import format_money
from txauction.settlement.wording import NO_DUAL, worth

STAGES = {
    "awards": "Choosing the plan and the awards",
    "prices": "Finding the prices",
    "proof": "Seeking a proof",
    "checks": "Rechecking the result",
}
_BAR_STEPS = 1_000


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


def scale_of(clearing: Clearing) -> float:
    """What the tolerance is a share of."""
    return max(abs(clearing.objective), float(clearing.construction_cost), 1)


def duration(seconds: float) -> str:
    return f"{seconds:.2g} s" if seconds < 9.95 else f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.1f} min"


def doing(report: Progress | None, seconds: float) -> str:
    """What is running, and how far it has come."""
    if report is None:
        return f"Starting the solver · {duration(seconds)}"
    what = report.note[:1].upper() + report.note[1:] or STAGES[report.stage]
    parts = [f"round {report.round}"] if report.round and "round" not in report.note.casefold() else []
    parts += [f"{report.plans_tried:,} plans compared"] if (report.plans_tried or 0) > 1 else []
    parts += [] if report.done is None else [f"about {report.done:.0%} of this stage"]
    return " · ".join([what, *parts, duration(seconds)])


def show_done(bar: QProgressBar, report: Progress | None) -> None:
    done = report and report.done
    bar.setRange(0, 0 if done is None else _BAR_STEPS)
    bar.setValue(round(_BAR_STEPS * (done or 0)))


class _Stages(QWidget):
    """The stages in their order, with the one that is running picked out."""

    def __init__(self) -> None:
        super().__init__()
        self.labels = {stage: label(f"{number}. {text}") for number, (stage, text) in enumerate(STAGES.items(), 1)}
        self.setLayout(row(*self.labels.values(), None, spacing=24))

    def display(self, trace: Sequence[Progress]) -> None:
        seen, now = {each.stage for each in trace}, trace[-1].stage if trace else None
        for stage, each in self.labels.items():
            each.setEnabled(stage in seen)
            each.setProperty("role", "strong" if stage == now else "")
            set_tone(each, "info" if stage == now else "good" if stage in seen else "")
        self.setAccessibleName(f"Stage: {STAGES.get(now or '', 'starting')}")


class _Pair(Card):
    """The best found, and the bound that nothing can beat. A third curve may be too weak a bound to fit in."""

    def __init__(self, title: str, meaning: str, fields: Mapping[str, str]) -> None:
        super().__init__(title)
        self._fields = fields
        self.figures = label("", wrap=True)
        self.plot = KeyedPlot(f"{title}: bounds against time", "Seconds", abreast=len(fields))
        self.curves = [self.plot.plot() for _ in fields]
        self._keyed_in: theme.Colours | None = None
        self.body.addWidget(label(meaning, "caption", wrap=True))
        self.body.addWidget(self.plot, 1)
        self.body.addWidget(self.figures)

    def display(self, trace: Sequence[Progress], now: float) -> None:
        latest: list[float | None] = []
        values: list[float] = []
        for index, (curve, field) in enumerate(zip(self.curves, self._fields.values(), strict=True)):
            points = [(each.seconds, value) for each in trace if (value := known(getattr(each, field))) is not None]
            points = [next(same) for _, same in groupby(points, key=lambda point: point[1])]
            values += [value for _, value in points] if index < 2 or latest[0] is None else []
            latest.append(points[-1][1] if points else None)
            points += [(max(now, points[-1][0]), points[-1][1])] if points else []
            steps = [corner for (x, y), (later, _) in pairwise(points) for corner in ((x, y), (later, y))]
            line = pen(index, width=2.5 - index / 2, dashed=bool(index))
            last = {"symbol": "o", "symbolPen": None, "symbolBrush": line.color()}
            sizes = [9 - 3 * index if number == len(steps) - 1 else 0 for number in range(len(steps))]
            curve.setData([x for x, _ in steps], [y for _, y in steps], pen=line, symbolSize=sizes or 0, **last)
        if self._keyed_in is not theme.colours():
            self._keyed_in = theme.colours()
            self.plot.set_key(dict(zip(self._fields, self.curves, strict=True)))
        self.plot.cover(values)
        self.plot.setXRange(0, max(now, 0.01), padding=0.03)
        best, bound, *floor = latest
        apart = whole_dollars(None if best is None or bound is None else abs(best - bound))
        figures = f"Best {whole_dollars(best)} · bound {whole_dollars(bound)}\nBetween them: {apart}"
        figures += f" · proven floor {whole_dollars(floor[0])}" if floor and floor[0] not in (None, best) else ""
        self.figures.setText("No bounds yet\n" if set(latest) == {None} else figures)


class Bounds(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.status = label("", "strong", wrap=True)
        self.bar = QProgressBar()
        self.bar.setAccessibleName("How far this stage has come")
        self.stages = _Stages()
        self.save_log = button(
            "Save the solver log…", tip="Its rounds, bounds and numerical fallbacks. It holds no bids."
        )
        self._pairs = row(spacing=10)
        top = row(self.status, self.save_log)
        top.setStretch(0, 1)
        layout = stack(self.stages, top, self.bar, self._pairs)
        layout.setStretch(3, 1)
        self.setLayout(layout)

    @cached_property
    def awards(self) -> _Pair:
        meaning = "Construction cost less the value of the awarded bids. Lower is better."
        return self._add(
            0, _Pair("Plan and awards", meaning, {"Best found": "objective", "Proven bound": "objective_bound"})
        )

    @cached_property
    def prices(self) -> _Pair:
        meaning = "Higher is better: the shortfall is at most the best on the left less the best here."
        fields = {"Best found": "dual_estimate", "Proven bound": "dual_bound", "Proven floor": "dual_value"}
        return self._add(-1, _Pair("Prices", meaning, fields))

    def _add(self, place: int, pair: _Pair) -> _Pair:
        """Plots are slow to build, so they wait until there is something to draw."""
        self._pairs.insertWidget(place, pair)
        return pair

    def _draw(self, status: str, trace: Sequence[Progress], now: float, *, live: bool = False) -> None:
        self.status.setText(status)
        self.stages.setVisible(live)
        self.bar.setVisible(live)
        for pair in (self.awards, self.prices):
            pair.display(trace, now)

    def show_live(self, trace: Sequence[Progress], seconds: float, time_limit: float | None) -> None:
        last = trace[-1] if trace else None
        of = f" of at most {duration(time_limit)}" if time_limit else ""
        self.save_log.hide()
        self.stages.display(trace)
        show_done(self.bar, last)
        self._draw(doing(last, seconds) + of, trace, seconds, live=True)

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
            dual_estimate=clearing.dual_value if clearing.dual_estimate is None else clearing.dual_estimate,
        )
        times = (
            f"{duration(clearing.seconds_awards)} for the awards and {duration(clearing.seconds_prices)} for the prices"
        )
        self.save_log.setVisible(bool(clearing.log))
        self._draw(f"{title} took {times}. {worth(clearing).line}", [*trace, last], end)
        if not clearing.dual_solved:
            self.prices.figures.setText(NO_DUAL)

    def show_nothing(self) -> None:
        self.save_log.hide()
        self._draw("While the auction clears, each pair of bounds closes in here.", [], 1)

"""Tries several values of δ on one plan, finds the one that breaks even, and lets the operator adopt one."""

import math
import re
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from PySide6.QtWidgets import QLineEdit, QProgressBar, QStackedWidget

from txauction.exchange.cells import CellError, parse_cell
from txauction.gui.clearing.bounds import doing, show_done
from txauction.gui.clearing.checks import delta_text
from txauction.gui.clearing.result_columns import money_columns, standing_column
from txauction.gui.clearing.runner import RunButtons
from txauction.gui.dialogs import summary
from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.sweep.charts import SweepPlot, money_series, price_series
from txauction.gui.tables.columns import Column, percent_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Banner, Card, Choice, EmptyState, button, label, panel, row, set_tone, stack
from txauction.model import edits
from txauction.model.case import Case, Policy
from txauction.model.clearing import Progress, Settings
from txauction.model.fields import field_named
from txauction.model.money import format_money
from txauction.model.problems import AuctionError, BadInput, Infeasible
from txauction.model.run import Result
from txauction.model.sweep import BreakEven, Sweep, SweepPoint
from txauction.settlement.wording import FIGURES, uplift_or_surplus
from txauction.workflow.job import Cancelled, Job, Solver

_USUAL = "0, 0.05, 0.1, 0.25, 0.5, 1, 2, no cut"
_HINT = "Click a point to adopt its δ. The shaded one is in force."


def read_deltas(text: str) -> list[float | None]:
    """In rising order, with no cut last. Between semicolons a comma is a decimal mark. Raises CellError."""
    text = re.sub(r"no\s*cut", "none", text, flags=re.IGNORECASE)
    words = re.findall(r"[^;\s]+", text.replace(",", "." if ";" in text else " "))
    deltas = {None if word.lower() == "none" else parse_cell(field_named(Policy, "delta"), word) for word in words}
    if not deltas:
        raise CellError(f"give some values, such as {_USUAL}")
    return sorted(deltas, key=lambda delta: math.inf if delta is None else delta)


class SweepPanel(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.setAccessibleName("δ sweep")
        self._swept, self._wanted = Case(), 0
        self._report: Progress | None = None
        self.values = QLineEdit(", ".join(delta_text(point.delta) for point in self.points) or _USUAL)
        self.values.setAccessibleName("Values of δ to try")
        self.values.setMinimumWidth(260)
        self.values.returnPressed.connect(self.sweep)
        self.buttons = RunButtons(document, "Sweep", "Stop", self.sweep)
        self.buttons.progressed.connect(self._progressed)
        self.buttons.finished.connect(self._finished)
        self.buttons.failed.connect(self._failed)
        self.break_even = button(
            "Find the break-even δ",
            self.find_break_even,
            tip="Sweep, and find the δ at which the uplift first passes 0",
        )
        self.buttons.runner.changed.connect(self._enable)
        self.bar = QProgressBar(maximum=0)
        self.bar.setAccessibleName("Sweeping")
        self.news, self.staleness, self.answer = Banner(closable=True), Banner(), Banner()
        document.changed.connect(self.news.hide)
        self.status, self.readout = label("", "muted"), label("", "muted")

        self.money = SweepPlot("Uplift and remuneration against δ")
        self.prices = SweepPlot("Prices of the busiest paths against δ", 2)
        for plot in (self.money, self.prices):
            plot.picked.connect(lambda place: self._adopt(self.points[place].delta))
            plot.pointed.connect(self._describe)
        self.table = ResultTable(
            "Sweep figures",
            [
                Column("δ", attrgetter("delta"), text=delta_text, numeric=True, blank=delta_text(None)),
                *money_columns(),
                percent_column(
                    "Construction covered",
                    attrgetter("coverage"),
                    help="The remuneration, as a share of the construction cost.",
                ),
                standing_column("Awards", attrgetter("awards_standing")),
                standing_column("Prices", attrgetter("prices_standing")),
                percent_column(
                    "Markup charged",
                    lambda point: 1 if point.markup is None else point.markup,
                    help=FIGURES["Markup"],
                    minor=True,
                ),
                Column("Plans compared", attrgetter("plans_tried"), numeric=True),
            ],
            searchable=False,
        )
        self.adopt_button = button("Adopt this δ", lambda: self._adopt(self.table.current().delta))
        self.table.bar.addWidget(self.adopt_button)
        self.table.activated.connect(lambda point: self._adopt(point.delta))
        self.table.selection_changed.connect(self._enable)
        self.table.bar.insertWidget(0, self.readout)
        cards = [Card("Who bears the cost, by δ"), Card("Prices per MW of the busiest paths, by δ")]
        for card, plot in zip(cards, (self.money, self.prices), strict=True):
            card.body.setSpacing(0)
            card.body.setContentsMargins(14, 10, 14, 6)
            card.body.addWidget(plot, 1)
        results = stack(row(*cards, spacing=10), self.table)
        results.setStretch(0, 3)
        results.setStretch(1, 2)
        self._results = panel(results)
        self.empty = EmptyState("policy")
        self._faces = QStackedWidget()
        self._faces.addWidget(self.empty)
        self._faces.addWidget(self._results)
        controls = row(label("Values of δ"), self.values, self.buttons, self.break_even)
        controls.setStretch(1, 1)
        layout = stack(controls, self.status, self.bar, self.news, self.staleness, self.answer, self._faces)
        layout.setStretch(6, 1)
        self.setLayout(layout)

    @property
    def points(self) -> tuple[SweepPoint, ...]:
        sweep = self.document.auction.sweep
        return sweep.points if sweep else ()

    def refresh(self) -> None:
        case, sweep, running = self.document.case, self.document.auction.sweep, self.buttons.running
        ready = bool(case.buses and (case.bids or case.requirements))
        self.buttons.allow(ready)
        for widget in (self.bar, self.status):
            widget.setVisible(running)
        self.values.setEnabled(not running)
        self._faces.setCurrentWidget(self._results if self.points else self.empty)
        stale = not running and self.document.auction.sweep_is_stale()
        self.staleness.say("" if running else self._caveat(stale), "warning")
        answer = sweep.break_even if sweep else None
        self._show_answer(None if running or stale else answer)
        if self.points:
            deltas = [point.delta for point in self.points]
            self.money.display(deltas, money_series(self.points), case.policy.delta)
            self.prices.display(deltas, price_series(self.points), case.policy.delta)
            if answer and answer.delta is not None:
                self.money.mark_break_even(answer.delta, deltas)
        elif ready:
            self.empty.say("See what δ does", "A sweep finds the plan once, then prices it at each δ.")
            self.buttons.runner.warm()
        else:
            self.empty.say("Nothing to sweep yet", "Enter the network and some bids or requirements first.")
        self.table.set_rows(self.points)
        self._describe(-1)
        self._enable()

    def _caveat(self, stale: bool) -> str:
        if stale:
            return "The inputs have changed since this sweep."
        stopped = sum("stopped" in (point.awards_standing, point.prices_standing) for point in self.points)
        which = f"{stopped} of the {len(self.points)} values"
        return f"The search stopped early for {which}: their figures may change materially." if stopped else ""

    def _show_answer(self, answer: BreakEven | None) -> None:
        choices: list[Choice] = []
        if answer and answer.delta not in (None, self.document.case.policy.delta) and self.document.editable:
            choices.append((f"Adopt {delta_text(answer.delta, 'δ = ')}", lambda: self._adopt(answer.delta)))
        tone = {"found": "good", "stopped": "warning"}.get(answer.outcome if answer else "", "info")
        self.answer.say(answer.explanation if answer else "", tone, choices)

    def _enable(self) -> None:
        self.adopt_button.setEnabled(self.document.editable and self.table.current() is not None)
        self.break_even.setVisible(not self.buttons.running)
        self.break_even.setEnabled(self.buttons.start.isEnabled())

    def _describe(self, place: int) -> None:
        text = _HINT if self.points and self.document.editable else ""
        if place >= 0:
            point = self.points[place]
            name, amount = uplift_or_surplus(point.uplift)
            money = f"remuneration {format_money(point.remuneration)}, {name.lower()} {format_money(amount)}"
            text = f"{delta_text(point.delta, 'δ = ')}: {money}."
        self.readout.setText(text)

    def sweep(self) -> None:
        self._begin(Solver.sweep)

    def find_break_even(self) -> None:
        self._begin(Solver.break_even)

    def _begin(self, task: Callable[[Solver, Case, list[float | None], Settings], Job[Any]]) -> None:
        if not self.buttons.start.isEnabled():
            return
        try:
            deltas = read_deltas(self.values.text())
        except CellError as error:
            set_tone(self.values, "danger")
            self.news.say(f"Values of δ: {error}", "danger")
            return
        set_tone(self.values, "")
        self.news.say("")
        self._swept, self._wanted, self._report = self.document.case, len(deltas), None
        self.buttons.begin(lambda solver, settings: task(solver, self._swept, deltas, settings))
        self._progressed([])
        self.invalidate()

    def _progressed(self, reports: list[Progress]) -> None:
        self._report = reports[-1] if reports else self._report
        self.status.setText(doing(self._report, self.buttons.seconds))
        show_done(self.bar, self._report)

    def _finished(self, outcome: list[Result] | tuple[list[Result], BreakEven]) -> None:
        results, answer = outcome if isinstance(outcome, tuple) else (outcome, None)
        auction, case = self.document.auction, self._swept
        try:
            self.document.perform("Saving the sweep…", lambda: auction.save_sweep(case, Sweep.of(results, answer)))
        except AuctionError as error:
            text = f"The sweep is finished but not saved. {summary(error)}"
            self.news.say(text, "danger", [("Save it again", lambda: self._finished(outcome))])
        else:
            short = f"It stopped after {len(results)} of the {self._wanted} values."
            self.news.say(short if len(results) < self._wanted else "", "warning")
            self.document.notify("The δ sweep is finished and saved")
        self.invalidate()

    def _failed(self, error: AuctionError) -> None:
        linked = [each for each in error.problems if each.table] if isinstance(error, BadInput) else []
        heading = "No plan can carry the requirements.\n" if isinstance(error, Infeasible) else ""
        choices = [("Show", lambda: self.document.reveal(linked[0]))] if linked else []
        said = heading + summary(error), "info" if isinstance(error, Cancelled) else "danger", choices
        self.news.say(*(self.buttons.cluster_trouble(error) or said))
        self.invalidate()

    def _adopt(self, delta: float | None) -> None:
        if self.document.editable:
            self.document.edit(f"Adopt {delta_text(delta, 'δ = ')}", edits.set_policy(self.document.case, delta=delta))

    def busy(self) -> str | None:
        return "A δ sweep" if self.buttons.running else None

    def shutdown(self) -> None:
        self.buttons.shutdown()

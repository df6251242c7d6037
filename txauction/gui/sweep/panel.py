"""Tries several values of δ on one plan, and lets the operator adopt one."""

import dataclasses
import math
import re

from PySide6.QtWidgets import QLineEdit, QProgressBar, QStackedWidget

from txauction.exchange.cells import CellError, parse_cell
from txauction.gui.clearing.bounds import STAGES, duration
from txauction.gui.clearing.checks import delta_text
from txauction.gui.clearing.runner import RunButtons
from txauction.gui.dialogs import summary
from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.sweep.charts import SweepPlot, money_series, price_series
from txauction.gui.tables.columns import Column, money_column, percent_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Banner, Card, EmptyState, button, label, panel, row, set_tone, stack, tooltip
from txauction.model import edits
from txauction.model.case import Case, Policy
from txauction.model.clearing import Progress
from txauction.model.fields import field_named
from txauction.model.money import format_money
from txauction.model.problems import AuctionError, BadInput, Infeasible
from txauction.model.run import Result
from txauction.workflow.job import Cancelled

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


def _same_but_for_delta(swept: Case, case: Case) -> bool:
    """Where the buses are drawn does not count either."""
    same_buses = [bus.id for bus in swept.buses] == [bus.id for bus in case.buses]
    return (
        same_buses and edits.set_policy(dataclasses.replace(swept, buses=case.buses), delta=case.policy.delta) == case
    )


def _delta(point: Result) -> float | None:
    return point.case.policy.delta


class SweepPanel(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.setAccessibleName("δ sweep")
        self.points: list[Result] = []
        self._wanted, self._note = 0, ""
        self.values = QLineEdit(_USUAL)
        self.values.setAccessibleName("Values of δ to try")
        self.values.setToolTip(tooltip("The sweep uses the clearing page's time limit and tolerance."))
        self.values.setMinimumWidth(320)
        self.values.returnPressed.connect(self.sweep)
        self.buttons = RunButtons(document, "Sweep", "Stop", self.sweep)
        self.buttons.progressed.connect(self._progressed)
        self.buttons.finished.connect(self._finished)
        self.buttons.failed.connect(self._failed)
        self.bar = QProgressBar(maximum=0)
        self.bar.setAccessibleName("Sweeping")
        self.news, self.staleness = Banner(closable=True), Banner()
        self.status, self.readout = label("", "muted"), label("", "muted")

        self.money = SweepPlot("Uplift and remuneration against δ", "Total")
        self.prices = SweepPlot("Prices of the busiest paths against δ", "Price per MW", 2)
        for plot in (self.money, self.prices):
            plot.picked.connect(lambda place: self._adopt(self.points[place]))
            plot.pointed.connect(self._describe)
        self.table = ResultTable(
            "Sweep figures",
            [
                Column("δ", _delta, text=delta_text, numeric=True, blank=delta_text(None)),
                money_column("Remuneration", lambda point: point.settlement.remuneration),
                money_column("Uplift", lambda point: point.settlement.uplift, help="Negative is a surplus."),
                percent_column("Covered", lambda point: point.settlement.coverage, help="Of the construction cost."),
                Column("Status", lambda point: "optimal" if point.clearing.status == "optimal" else "stopped early"),
            ],
            searchable=False,
        )
        self.adopt_button = button("Adopt this δ", lambda: self._adopt(self.table.current()))
        self.table.bar.addWidget(self.adopt_button)
        self.table.activated.connect(self._adopt)
        self.table.selection_changed.connect(self._enable)
        self.table.bar.insertWidget(0, self.readout)
        cards = [Card("Who bears the cost"), Card("Prices of the busiest paths")]
        for card, plot in zip(cards, (self.money, self.prices), strict=True):
            card.body.addWidget(plot, 1)
        results = stack(row(*cards, spacing=10), self.table)
        results.setStretch(0, 3)
        results.setStretch(1, 2)
        self._results = panel(results)
        self.empty = EmptyState("policy")
        self._faces = QStackedWidget()
        self._faces.addWidget(self.empty)
        self._faces.addWidget(self._results)
        controls = row(label("Values of δ"), self.values, self.buttons, self.status, None)
        layout = stack(controls, self.bar, self.news, self.staleness, self._faces)
        layout.setStretch(4, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        case, running = self.document.case, self.buttons.running
        ready = bool(case.buses and (case.bids or case.requirements))
        self.buttons.allow(ready)
        self.bar.setVisible(running)
        self.status.setText("")
        self.values.setEnabled(not running)
        self._faces.setCurrentWidget(self._results if self.points else self.empty)
        stale = self.points and not running and not _same_but_for_delta(self.points[0].case, case)
        self.staleness.say("The inputs have changed since this sweep." if stale else "", "warning")
        if self.points:
            deltas = [_delta(point) for point in self.points]
            self.money.display(deltas, money_series(self.points), case.policy.delta)
            self.prices.display(deltas, price_series(self.points), case.policy.delta)
        elif ready:
            self.empty.say("See what δ does", "A sweep finds the plan once, then prices it at each δ.")
            self.buttons.runner.warm()
        else:
            self.empty.say("Nothing to sweep yet", "Enter the network and some bids or requirements first.")
        self.table.set_rows(self.points)
        self._describe(-1)
        self._enable()

    def _enable(self) -> None:
        self.adopt_button.setEnabled(self.document.editable and self.table.current() is not None)

    def _describe(self, place: int) -> None:
        text = _HINT if self.points and self.document.editable else ""
        if place >= 0:
            point = self.points[place]
            uplift = point.settlement.uplift
            text = (
                f"{delta_text(_delta(point), 'δ = ')}: remuneration {format_money(point.settlement.remuneration)}, "
                f"{'surplus' if uplift < 0 else 'uplift'} {format_money(abs(uplift))}."
            )
        self.readout.setText(text)

    def sweep(self) -> None:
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
        self._wanted, self._note = len(deltas), ""
        self.buttons.begin(lambda solver, settings: solver.sweep(self.document.case, deltas, settings))
        self.invalidate()

    def _progressed(self, reports: list[Progress]) -> None:
        if reports:
            self._note = reports[-1].note or STAGES[reports[-1].stage]
        self.status.setText(f"{self._note or 'Starting the solver'}… {duration(self.buttons.seconds)}")

    def _finished(self, points: list[Result]) -> None:
        self.points = points
        if unproven := self._wanted - sum(point.clearing.status == "optimal" for point in points):
            self.news.say(
                f"It stopped early: {unproven} of the {self._wanted} values are not proven optimal.", "warning"
            )
        self.document.notify("The δ sweep is finished")
        self.invalidate()

    def _failed(self, error: AuctionError) -> None:
        linked = [each for each in error.problems if each.table] if isinstance(error, BadInput) else []
        heading = "No plan can carry the requirements.\n" if isinstance(error, Infeasible) else ""
        choices = [("Show", lambda: self.document.reveal(linked[0]))] if linked else []
        self.news.say(heading + summary(error), "info" if isinstance(error, Cancelled) else "danger", choices)
        self.invalidate()

    def _adopt(self, point: Result) -> None:
        if self.document.editable:
            changed = edits.set_policy(self.document.case, delta=_delta(point))
            self.document.edit(f"Adopt {delta_text(_delta(point), 'δ = ')}", changed)

    def busy(self) -> str | None:
        return "A δ sweep" if self.buttons.running else None

    def shutdown(self) -> None:
        self.buttons.shutdown()

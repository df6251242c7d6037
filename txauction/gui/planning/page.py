"""The page of scenarios: the list, clearing several in one go, and the comparison."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from txauction.gui.clearing.runner import RunButtons
from txauction.gui.dialogs import confirm, summary
from txauction.gui.document import Document
from txauction.gui.page import Page
from txauction.gui.planning.comparison import ComparisonView, Source
from txauction.gui.planning.scenario_dialog import ScenarioDialog
from txauction.gui.tables.columns import Column, money_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Banner, Card, button, label, panel, stack
from txauction.model.case import Case
from txauction.model.clearing import Progress
from txauction.model.problems import AuctionError
from txauction.model.scenarios import Scenario, WhatIf
from txauction.settlement.wording import standing_word
from txauction.workflow.job import Cancelled
from txauction.workflow.scenario_solving import ScenarioOutcome, batches

_TONES = {
    "stale": "warning",
    "stopped": "warning",
    "infeasible": "danger",
    "failed": "danger",
    "not cleared": "muted",
    "waiting": "muted",
}
_MOST_REASONS = 8


def _of_result(figure: Callable[[Any], Any]) -> Callable[[Scenario], Any]:
    return lambda scenario: figure(scenario.last) if scenario.last and scenario.last.has_result else None


class ScenariosPage(Page):
    title = "Scenarios"
    subtitle = "Clear the auction as if something were different. A scenario changes no input, and is never final."
    symbol = "scenarios"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._solving = Case()
        self._batch: Sequence[Scenario] = ()  # being cleared
        self._waiting: list[Sequence[Scenario]] = []
        self._outcomes: list[ScenarioOutcome] = []  # since the operator pressed Clear
        self.buttons = RunButtons(document, "Clear scenarios", "Stop and keep the best", self.clear_due)
        self.buttons.progressed.connect(self._progressed)
        self.buttons.finished.connect(self._keep)
        self.buttons.failed.connect(self._failed)
        self.buttons.stop.clicked.connect(self._drop_waiting)
        self.add_header(self.buttons)

        self.news, self.baseline, self.reasons = Banner(closable=True), Banner(), Banner()
        self.table = ResultTable("Scenarios", self._columns(), searchable=False)
        self.progress = label("", "muted")
        self.edit_button = button("Change…", self.edit)
        self.delete_button = button("Delete", self.delete)
        self.table.bar.insertWidget(0, self.progress)
        for widget in (button("New…", self.new), self.edit_button, self.delete_button):
            self.table.bar.addWidget(widget)
        self.table.add_action("Change…", self.edit)
        self.table.add_action("Duplicate…", self.duplicate)
        self.table.add_action("Clear now", lambda: self.clear(self._selected()))
        self.table.add_action("Delete", self.delete, "Del")
        self.table.activated.connect(lambda _: self.edit())
        self.table.selection_changed.connect(self._chosen)

        self.comparison = ComparisonView(document)
        self._card = Card()
        self._card.body.addWidget(self.comparison)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.setObjectName("scenarios-splitter")
        splitter.addWidget(panel(stack(self.table, self.reasons)))
        splitter.addWidget(self._card)
        splitter.setSizes([3_300, 6_700])
        for banner in (self.news, self.baseline):
            self.body.addWidget(banner)
        self.body.addWidget(splitter, 1)

    def _columns(self) -> list[Column]:
        standing = _of_result(lambda last: standing_word(last.status, last.awards_standing, last.prices_standing))
        return [
            Column("Scenario", attrgetter("name")),
            Column("State", self._state, tone=lambda scenario: _TONES.get(self._state(scenario), "")),
            Column("Changes", attrgetter("summary")),
            Column("Standing", standing, minor=True),
            Column("Projects built", _of_result(lambda last: len(last.built)), numeric=True),
            money_column("Construction cost", _of_result(attrgetter("construction_cost"))),
            money_column("Uplift", _of_result(lambda last: last.uplift if last.uplift >= 0 else None)),
            money_column("Surplus", _of_result(lambda last: -last.uplift if last.uplift < 0 else None)),
        ]

    def _state(self, scenario: Scenario) -> str:
        if any(each.name == scenario.name for each in self._batch):
            return "clearing…"
        if any(each.name == scenario.name for batch in self._waiting for each in batch):
            return "waiting"
        return self.document.scenarios.state(scenario)

    def refresh(self) -> None:
        document, scenarios = self.document, list(self.document.scenarios)
        self.buttons.setVisible(bool(scenarios) or self.buttons.running)
        if not scenarios:
            text = (
                "What if a project were built, or cost a fifth more? What if a bidder withdrew, or a line were out? "
                "Start here, or right-click a project, a line, a bid or a participant, and choose What if."
            )
            self.show_empty("No scenarios yet", text, [("New scenario…", self.new)])
            return
        self.show_content()
        selected = {each.name for each in self._selected()}
        self.table.blockSignals(True)
        self.table.set_rows(scenarios)
        self.table.select_where(lambda each: each.name in selected)
        self.table.blockSignals(False)
        due = len(document.scenarios.due())
        self.buttons.start.setText(f"Clear {due:,} scenario{'s' * (due != 1)}" if due else "Clear all again")
        self.buttons.allow(bool(document.case.buses))
        self._show_selection()
        with_result = [each.name for each in scenarios if each.last and each.last.has_result]
        self._card.setVisible(bool(with_result))
        self.comparison.invalidate()
        self.comparison.catch_up()
        if with_result and self.comparison.first.currentData() == self.comparison.second.currentData():
            self._compare_with_baseline(with_result[0])
        wanted = self._baseline_run() is None and document.editable and bool(with_result)
        text = "The auction itself has no run of its present inputs to compare with." if wanted else ""
        self.baseline.say(text, "info", [("Clear the auction", lambda: document.request("carry_on"))])

    def _selected(self) -> list[Scenario]:
        return self.table.selected_rows()

    def _baseline_run(self) -> int | None:
        auction = self.document.auction
        current = [run.id for run in auction.runs if not auction.is_stale(run)]
        return auction.final_run_id or (current[-1] if current else None)

    def _show_selection(self) -> None:
        chosen = self.table.current()
        self.edit_button.setEnabled(chosen is not None)
        self.delete_button.setEnabled(chosen is not None)
        reasons = chosen.last.reasons if chosen and chosen.last and not self.buttons.running else ()
        self.reasons.say(" ".join(reasons[:_MOST_REASONS]), "danger")

    def _chosen(self) -> None:
        self._show_selection()
        names = [each.name for each in self._selected() if each.last and each.last.has_result]
        if len(names) == 2:
            self.comparison.choose(*names)
        elif len(names) == 1:
            self._compare_with_baseline(names[0])

    def _compare_with_baseline(self, name: str) -> None:
        others: list[Source] = [run.id for run in reversed(self.document.auction.runs)]
        others += [each.name for each in self.document.scenarios if each.last and each.last.has_result]
        self.comparison.choose(self._baseline_run() or next((each for each in others if each != name), name), name)

    # Editing

    def new(self, *changes: WhatIf) -> None:
        self._ask(ScenarioDialog(self.window(), self.document, changes))

    def edit(self) -> None:
        if scenario := self.table.current():
            self._ask(ScenarioDialog(self.window(), self.document, existing=scenario))

    def duplicate(self) -> None:
        if scenario := self.table.current():
            self.new(*scenario.changes)

    def _ask(self, dialog: ScenarioDialog) -> None:
        if not (dialog.ask() and (saved := dialog.saved)):
            return
        if dialog.clear_now:
            self.document.go_to("scenarios")
        self.catch_up()
        self.table.select_where(lambda each: each.name == saved.name)
        if dialog.clear_now:
            self.clear([saved])

    def delete(self) -> None:
        names = [each.name for each in self._selected()]
        what = f"{len(names):,} scenarios" if names[1:] else "the scenario"
        if names and confirm(self, f"Delete {what}?", "Its result goes too. This cannot be undone.", "Delete"):
            document = self.document
            document.attempt(
                f"Deleting {what}", lambda: document.perform("Saving…", lambda: document.scenarios.delete(*names))
            )

    # Clearing

    def clear_due(self) -> None:
        self.clear(self.document.scenarios.due() or list(self.document.scenarios))

    def clear(self, scenarios: Sequence[Scenario]) -> None:
        added = batches(scenarios, self.buttons.runner.settings)
        self._waiting += added
        if added and not self.buttons.running:
            self._outcomes = []
            self.news.say("")
            self._next()
        self.invalidate()

    def _next(self) -> None:
        self._batch, self._solving = self._waiting.pop(0), self.document.case
        self.buttons.begin(lambda solver, settings: solver.scenarios(self._solving, self._batch, settings))

    def _drop_waiting(self) -> None:
        self._waiting = []
        self.invalidate()

    def _progressed(self, reports: list[Progress]) -> None:
        if reports:
            self.progress.setText(reports[-1].note)

    def _keep(self, outcomes: list[ScenarioOutcome]) -> None:
        document, case = self.document, self._solving
        try:
            document.perform("Saving the result…", lambda: [document.scenarios.keep(case, each) for each in outcomes])
        except AuctionError as error:
            self._failed(error)
            return
        self._outcomes += outcomes
        if self._waiting:
            self._next()
            self.invalidate()
            return
        self._finish()
        failed = [each for each in self._outcomes if each.result is None]
        cleared = len(self._outcomes) - len(failed)
        document.notify(f"Scenarios cleared: {cleared:,}" + f"; with no result: {len(failed):,}" * bool(failed))
        if shown := failed or self._outcomes:
            self.catch_up()
            self.table.select_where(lambda each: each.name == shown[0].scenario.name)
            self._chosen()

    def _failed(self, error: AuctionError) -> None:
        if trouble := self.buttons.cluster_trouble(error):
            self.news.say(*trouble)
        elif isinstance(error, Cancelled):
            self.news.say("Cancelled. The scenarios that had already been cleared are kept.")
        else:
            self.news.say(summary(error), "danger")
        self._finish()

    def _finish(self) -> None:
        self._batch, self._waiting = (), []
        self.progress.setText("")
        self.invalidate()

    def busy(self) -> str | None:
        return "The clearing of scenarios" if self.buttons.running else None

    def shutdown(self) -> None:
        self.buttons.shutdown()

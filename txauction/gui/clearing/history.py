"""Every run so far, and any two side by side."""

from operator import attrgetter

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter

from txauction.gui.clearing.checks import delta_text
from txauction.gui.clearing.result_columns import money_columns, standing_column
from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.planning.comparison import ComparisonView
from txauction.gui.tables.columns import Column, local_time, money_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import button, stack
from txauction.model.run import RunSummary


class History(View):
    run_chosen = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._listed: tuple[RunSummary, ...] = ()
        self._stale: set[int] = set()
        self.runs = ResultTable(
            "Runs",
            [
                Column("Run", attrgetter("id"), numeric=True),
                Column("State", self._state, tone=lambda run: "warning" if run.id in self._stale else ""),
                Column("Cleared", attrgetter("created"), text=local_time),
                Column("By", attrgetter("user")),
                standing_column("Awards", lambda run: run.standings[0]),
                standing_column("Prices", lambda run: run.standings[1]),
                Column("δ", attrgetter("delta"), text=delta_text, numeric=True, blank=delta_text(None)),
                money_column("Construction cost", attrgetter("construction_cost")),
                *money_columns(),
            ],
        )
        self.show_button = button(
            "Show this run", lambda: self._show_run(self.runs.current()), tip="Here and in the settlement"
        )
        self.runs.bar.addWidget(self.show_button)
        self.runs.activated.connect(self._show_run)
        self.runs.selection_changed.connect(self._selected)

        self.comparison = ComparisonView(document)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.setObjectName("history-splitter")
        splitter.addWidget(self.runs)
        splitter.addWidget(self.comparison)
        splitter.setSizes([3_000, 7_000])
        self.setLayout(stack(splitter))

    def _state(self, run: RunSummary) -> str:
        marks = [
            f"final, revision {final.number}" for final in self.document.auction.revisions if final.run_id == run.id
        ]
        marks += ["stale"] if run.id in self._stale else [] if marks else ["up to date"]
        return ", ".join(marks + (["shown"] if self.document.run and self.document.run.id == run.id else []))

    def refresh(self) -> None:
        auction = self.document.auction
        self._stale = {run.id for run in auction.runs if auction.is_stale(run)}
        self.runs.set_rows(reversed(auction.runs))
        self.show_button.setEnabled(self.runs.current() is not None)
        if auction.runs != self._listed:
            self._listed = auction.runs
            self._pick([run.id for run in auction.runs[-2:]])

    def _selected(self) -> None:
        chosen = sorted(run.id for run in self.runs.selected_rows())
        self.show_button.setEnabled(bool(chosen))
        if len(chosen) == 2:
            self._pick(chosen)

    def _pick(self, run_ids: list[int]) -> None:
        if run_ids:
            self.comparison.choose(run_ids[0], run_ids[-1])

    def _show_run(self, run: RunSummary) -> None:
        self.document.select_run(run.id)
        self.run_chosen.emit()

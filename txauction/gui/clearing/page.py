"""The clearing page."""

from PySide6.QtWidgets import QTabWidget

from txauction.gui.clearing.bounds import Bounds
from txauction.gui.clearing.checks import Checks, Finding, findings, infeasibility
from txauction.gui.clearing.history import History
from txauction.gui.clearing.result import ResultView
from txauction.gui.clearing.runner import RunButtons
from txauction.gui.dialogs import choose_file, summary
from txauction.gui.document import Document
from txauction.gui.network.loading import Loading, studied_in_full
from txauction.gui.page import Page
from txauction.gui.widgets import Banner, Choice, tooltip
from txauction.model.case import Case
from txauction.model.clearing import Progress
from txauction.model.problems import AuctionError, BadInput, Infeasible, NoPlanFound, Problem
from txauction.model.run import Result, Run
from txauction.settlement.wording import worth
from txauction.workflow.job import Cancelled
from txauction.workflow.solving import write_log

_MOST_REPORTS = 2_000  # beyond this, every other one is dropped from the plot
_REFUSED = "Not cleared."


class ClearingPage(Page):
    title = "Clearing"
    subtitle = "Choose what to build, award the rights and price them."
    symbol = "clearing"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._trace: list[Progress] = []  # of the run under way
        self._traces: dict[int, list[Progress]] = {}
        self._solving = Case()
        self._refusal: tuple[Case, str, list[Finding]] | None = None  # holds until that case is edited
        self._unsaved: Result | None = None
        self._opened = False
        self._watching = self._resumed = False
        self.loading = Loading.of(document)
        self.loading.changed.connect(self.invalidate)
        self._add_controls()

        self.news, self.staleness = Banner(closable=True), Banner()
        self.checks, self.bounds = Checks(document), Bounds()
        self.result, self.history = ResultView(document), History(document)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Steps of clearing")
        for widget, name in (
            (self.checks, "Checks"),
            (self.bounds, "Progress"),
            (self.result, "Result"),
            (self.history, "History"),
        ):
            self.tabs.addTab(widget, name)
        self.tabs.setCornerWidget(self.result.controls)
        self.tabs.currentChanged.connect(self._show_controls)
        self._show_controls()
        self.bounds.save_log.clicked.connect(self._save_log)
        self.history.run_chosen.connect(lambda: self.tabs.setCurrentWidget(self.result))
        self.body.addWidget(self.news)
        self.body.addWidget(self.staleness)
        self.body.addWidget(self.tabs, 1)

    def _add_controls(self) -> None:
        self.buttons = RunButtons(self.document, "Clear the auction", "Stop and keep the best", self.clear)
        self.buttons.progressed.connect(self._progressed)
        self.buttons.finished.connect(self._keep)
        self.buttons.failed.connect(self._failed)
        self.add_header(self.buttons)

    def _show_controls(self) -> None:
        self.result.controls.setVisible(self.tabs.currentWidget() is self.result)

    def refresh(self) -> None:
        document = self.document
        self.buttons.allow(document.editable and bool(document.case.buses))
        self.buttons.start.setToolTip(tooltip(document.why_frozen()))
        if not document.case.buses and not document.run:
            choices = [("Go to the network", lambda: document.go_to("network"))]
            self.show_empty(
                "Nothing to clear yet", "An auction needs a network, and then bids or requirements.", choices
            )
            return
        self.show_content()
        self.buttons.runner.warm()
        for widget in (self.result, self.history):
            self.tabs.setTabVisible(self.tabs.indexOf(widget), document.run is not None)
        if document.run and not self._opened:
            self.tabs.setCurrentWidget(self.result)
        self._opened = document.run is not None
        if self.tabs.currentWidget() is self.result:
            self.result.catch_up()  # before the checks start a thread, which would slow it
        self._show_checks()
        self._show_bounds()
        self._show_staleness()

    def _blocking(self) -> list[Finding]:
        self.loading.follow(self.document.case)
        return [finding for finding in findings(self.document, self.loading) if finding.tone == "danger"]

    def _show_checks(self) -> None:
        count, found = len(self._blocking()), findings(self.document, self.loading)
        if count:
            heading = f"{count:,} {'problem stands' if count == 1 else 'problems stand'} in the way of clearing"
        elif self._refusal and self._refusal[0] == self.document.case:
            _, heading, reasons = self._refusal
            count, found = sum(each.tone == "danger" for each in reasons), reasons + found
        elif self.loading.pending:
            heading = "Checking that the existing rights fit…"
        else:
            heading = self.document.why_frozen() or "Ready to clear"
            if studied_in_full(self.document.case):
                fit = "fit once limits are raised" if self.loading.check.raised else "fit"
                passed = Problem("", f"The existing rights {fit}, and every bidder is within its credit limit.")
                found.insert(0, Finding(passed, "good"))
        if not count and self.news.message.text().startswith(_REFUSED):
            self.news.say("")
        self.checks.display(heading, found)
        self.tabs.setTabText(0, f"Checks ({count:,})" if count else "Checks")

    def _show_bounds(self) -> None:
        if self.buttons.running:
            self.bounds.show_live(self._trace, self.buttons.seconds, self.buttons.runner.settings.time_limit)
        elif run := self.document.run:
            self.bounds.show_run(f"Run {run.id}", run.clearing, self._traces.get(run.id, []))
        else:
            self.bounds.show_nothing()

    def _show_staleness(self) -> None:
        run, text = None if self.buttons.running else self.document.run, ""
        choice: Choice = "Clear again", self.clear
        if run and self.document.stale:
            text = f"Run {run.id} is stale: the inputs have changed since it was cleared."
        elif run and run.clearing.stopped:
            text = f"Run {run.id}: {worth(run.clearing).caveat}"
            choice = ("Carry on", self.carry_on) if run.clearing.evidence else choice
        self.staleness.say(text, "warning", [choice] if self.document.editable else [])

    def _save_log(self) -> None:
        if run := self.document.run:
            start = self.document.path.with_name(f"{self.document.path.stem} run {run.id}.log")
            path = choose_file(self, "Save the solver log", start, "Logs (*.log *.txt)", suffix="log")
            if path and self.document.attempt("Saving the solver log", lambda: write_log(run.clearing, path)):
                self.document.notify(f"The solver log is saved as {path.name}")

    def carry_on(self) -> None:
        """Take a stopped run on from where it stopped. If that cannot be done, clear afresh."""
        run = self.document.run
        self._start(run if run and run.clearing.stopped and run.clearing.evidence and not self.document.stale else None)

    def clear(self) -> None:
        self._start(None)

    def _start(self, resume: Run | None) -> None:
        """Start a run, unless something is known to stand in its way."""
        self.catch_up()
        if not self.buttons.start.isEnabled():
            return
        self.news.say("")
        if self._blocking():
            self.tabs.setCurrentWidget(self.checks)
            self.news.say(f"{_REFUSED} Resolve the problems below first.", "danger")
            return
        self._solving, self._trace, self._refusal, self._unsaved = self.document.case, [], None, None
        self._watching, self._resumed = False, resume is not None
        self.buttons.begin(lambda solver, settings: solver.clear(self._solving, settings, resume=resume))
        self.invalidate()

    def _progressed(self, reports: list[Progress]) -> None:
        if not self._watching and self.buttons.seconds > 0.2:  # a quick run goes straight to its result
            self._watching = True
            self.tabs.setCurrentWidget(self.bounds)
        self._trace += reports
        if len(self._trace) > _MOST_REPORTS:
            del self._trace[1:-1:2]
        if self.bounds.isVisible():
            self._show_bounds()

    def _keep(self, result: Result) -> None:
        try:
            run = self.document.perform("Saving the run…", lambda: self.document.auction.add_run(result))
        except AuctionError as error:
            self._unsaved = result
            self.news.say(
                f"The run is finished but not saved. {summary(error)}",
                "danger",
                [("Save it again", lambda: self._keep(result))],
            )
            self.document.notify("The run is not saved")
        else:
            self._unsaved, self._traces[run.id] = None, self._trace
            self.news.say("")
            self.document.notify(f"Run {run.id} is cleared and saved")
            self.tabs.setTabVisible(self.tabs.indexOf(self.result), True)
            self.tabs.setCurrentWidget(self.result)
        self.invalidate()

    def _failed(self, error: AuctionError) -> None:
        if trouble := self.buttons.cluster_trouble(error):
            self.news.say(*trouble)
        elif isinstance(error, Infeasible):
            reasons = infeasibility(self._solving, error.reasons)
            self._refusal = self._solving, "No plan can carry the requirements", reasons
            self.news.say(f"{_REFUSED} Lower the requirements below, or offer more projects or steps.", "danger")
        elif isinstance(error, BadInput):
            self._refusal = self._solving, "The solver refused the auction", [*map(Finding, error.problems)]
            self.news.say(f"{_REFUSED} Resolve the problems below first.", "danger")
        elif isinstance(error, Cancelled):
            self.news.say(str(error))
        elif isinstance(error, NoPlanFound):
            self.news.say(
                "Stopped before it had a feasible plan, so there is nothing to keep. Allow it more time.", "warning"
            )
        else:
            self.news.say(summary(error), "danger", [("Try again", self.carry_on if self._resumed else self.clear)])
        self.document.notify("The auction was not cleared")
        self.tabs.setCurrentWidget(self.result if self.document.run and not self._refusal else self.checks)
        self.invalidate()

    def busy(self) -> str | None:
        return "A clearing" if self.buttons.running or self._unsaved else None

    def shutdown(self) -> None:
        self.buttons.shutdown()

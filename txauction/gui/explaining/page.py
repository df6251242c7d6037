"""The study page."""

import dataclasses
import threading
from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QMenu, QProgressBar, QSpinBox, QTabWidget

from txauction.gui import background, theme
from txauction.gui.clearing.bounds import doing, show_done
from txauction.gui.clearing.runner import RunButtons
from txauction.gui.dialogs import choose_file, summary
from txauction.gui.document import Document
from txauction.gui.explaining.explainers import Explainers
from txauction.gui.explaining.projects import ProjectsView
from txauction.gui.explaining.rules import RulesView
from txauction.gui.page import Page
from txauction.gui.planning.what_if import offer_what_ifs
from txauction.gui.widgets import Banner, button, label, panel, row, tooltip
from txauction.model.clearing import Progress
from txauction.model.problems import AuctionError
from txauction.model.run import Run
from txauction.model.study import THRESHOLD, Solved, Study
from txauction.settlement import study_wording as words
from txauction.settlement.wording import worth
from txauction.workflow import studying
from txauction.workflow.explaining import Explainer
from txauction.workflow.job import Cancelled

_FORMS = {"pdf": ("PDF", "PDF documents (*.pdf)"), "xlsx": ("Excel", "Excel workbooks (*.xlsx)")}


class _StudyButtons(RunButtons):
    """A study takes none of the solver's settings."""

    def _show(self) -> None:
        super()._show()
        self.settings.hide()
        self.in_force.hide()


class StudyPage(Page):
    title = "Study"
    subtitle = "What each project is worth, and who would pay under other rules. No charge depends on it."
    symbol = "study"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.study: Study | None = None
        self._run: Run | None = None
        self._solving: Run | None = None
        self._solved: dict[int, Solved] = {}  # by run
        self._explainer: Explainer | None = None
        self._task: background.Task | None = None
        self._closing = threading.Event()
        self._report: Progress | None = None
        self._trouble = ""
        self._drawn: object = None
        self.threshold = QSpinBox(maximum=100, value=round(100 * THRESHOLD), suffix="%")
        self.threshold.setKeyboardTracking(False)
        self.threshold.setAccessibleName("Threshold of proportional impact")
        self.threshold.setToolTip(tooltip("A right needs a project only by flows of at least this part of its MW."))
        self.threshold.valueChanged.connect(self._work_out)
        self.buttons = _StudyButtons(document, "Study the projects", "Stop", self.solve)
        self.buttons.progressed.connect(self._progressed)
        self.buttons.finished.connect(self._finished)
        self.buttons.failed.connect(self._failed)
        self.export_button = button(
            "Export", tip="The bills under each rule, for a reader who does not know the method"
        )
        menu = QMenu(self.export_button)
        for suffix, (name, _) in _FORMS.items():
            menu.addAction(f"Comparison as {name}…", partial(self.export, suffix))
        self.export_button.setMenu(menu)
        self.add_header(self.buttons, self.export_button)

        self.news = Banner()
        self.status, self.bar = label("", "muted"), QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self._progress = panel(row(self.status, self.bar, spacing=12))
        self._progress.hide()
        self.projects, self.rules = ProjectsView(), RulesView()
        offer_what_ifs(self.projects.table, document, "projects", id_of=lambda each: each.project)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Parts of the study")
        self.tabs.addTab(self.projects, "Projects")
        self.tabs.addTab(self.rules, "Other rules")
        self.run_label = label("", "muted")
        corner = row(self.run_label, label("Threshold", "muted"), self.threshold, spacing=10)
        corner.setContentsMargins(0, 0, 0, 4)
        self._corner = panel(corner)
        self.tabs.setCornerWidget(self._corner)
        self.body.addWidget(self.news)
        self.body.addWidget(self._progress)
        self.body.addWidget(self.tabs, 1)

    @property
    def working(self) -> bool:
        return self.buttons.running or bool(self._task and self._task.pending)

    def refresh(self) -> None:
        run = self.document.run
        if run is not self._run:
            self._run, self.study, self._trouble = run, None, ""
            self._work_out()
        self.export_button.setEnabled(self.study is not None)
        self.buttons.setVisible(
            self.buttons.running or (self.study is not None and not self.study.complete and not self.working)
        )
        if run is None:
            text = "Clear the auction, and this page will show what each project is worth and who needs it."
            self.show_empty("Nothing to study yet", text, [("Go to clearing", lambda: self.document.go_to("clearing"))])
        elif self.study is None:
            self.show_empty("Studying the run…" if self.working else "The run cannot be studied", self._trouble)
        else:
            self.show_content()
            self._show(run, self.study)

    def _show(self, run: Run, study: Study) -> None:
        self.run_label.setText(f"Run {run.id}  ·")
        self.tabs.setTabVisible(0, bool(study.projects))
        self.news.say(*self._news(run, study))
        if self._drawn != (id(study), theme.colours()):
            self._drawn = id(study), theme.colours()
            self.projects.display(run.case, study)
            self.rules.display(run.case, study)

    def _news(self, run: Run, study: Study) -> tuple[str, str]:
        if self._trouble:
            return self._trouble, "danger"
        if self.document.stale:
            return f"The inputs have changed since run {run.id}. This is a study of that run, as it was.", "warning"
        if (standing := worth(run.clearing)).weakest == "stopped":
            return standing.caveat, "warning"
        missing = sum(project.status == "not-studied" for project in study.projects)
        if missing and not self.working:
            return (
                f"{missing:,} of {len(study.projects):,} projects have no net benefit yet; each takes a solve.",
                "info",
            )
        return "" if self.working else words.missing_markup(study), "info"

    def _work_out(self) -> None:
        """All that takes no solver comes first. A small auction is then solved too, unasked."""
        if self._task:
            self._task.cancel()
        if (run := self._run) is None:
            return
        threshold, auction, known = self.threshold.value() / 100, self.document.auction, self._solved.get(run.id)
        if threshold == THRESHOLD:
            self._explainer = Explainers.of(self.document).for_run(run)
        elif not (self._explainer and self._explainer.result is run and self._explainer.threshold == threshold):
            self._explainer = Explainer(run, threshold)
        explainer = self._explainer

        def work() -> tuple[Solved | None, Study]:
            solved = known or studying.kept(auction, run)
            return solved, studying.study_of(explainer, solved)

        def solve_here() -> Solved:
            plan, markup = run.clearing.plan, run.clearing.markup_share
            return studying.solve(run.case, plan, markup, should_stop=self._closing.is_set)

        def done(outcome: tuple[Solved | None, Study]) -> None:
            solved, self.study = outcome
            self._drawn = None
            if solved is None and studying.is_quick(run.case):
                self._task = background.Task(
                    self, solve_here, lambda found: self._take(run, found), self._failed, text="Studying the projects…"
                )
            self.invalidate()

        self._task = background.Task(self, work, done, self._failed, text="Finding who needs each project…")

    def _take(self, run: Run, solved: Solved) -> None:
        self._solved[run.id] = solved
        if run is self._run:
            self._work_out()

    def solve(self) -> None:
        if run := self._run:
            self._solving, self._report, self._trouble = run, None, ""
            self.buttons.begin(lambda solver, _: solver.study(run))
            self._progressed([])
            self.invalidate()

    def _progressed(self, reports: Sequence[Progress]) -> None:
        self._report = reports[-1] if reports else self._report
        self.status.setText(doing(self._report and dataclasses.replace(self._report, done=None), self.buttons.seconds))
        show_done(self.bar, self._report)
        self._progress.setVisible(self.buttons.running)

    def _finished(self, solved: Solved) -> None:
        run, auction = self._solving, self.document.auction
        assert run is not None
        self._progress.hide()
        try:
            self.document.perform("Saving the study…", lambda: studying.keep(auction, run, solved))
        except AuctionError as error:
            self._trouble = f"The study is finished but not saved. {summary(error)}"
        self._take(run, solved)
        self.invalidate()

    def _failed(self, error: Exception) -> None:
        if not isinstance(error, AuctionError):
            raise error
        self._progress.hide()
        self._trouble = "" if isinstance(error, Cancelled) else summary(error)
        self.invalidate()

    def export(self, suffix: str) -> None:
        run, auction = self._run, self.document.auction
        if not (run and self.study):
            return
        study = dataclasses.replace(self.study, blend=self.rules.blend)
        suggested = self.document.path.with_name(f"{self.document.path.stem} other rules, run {run.id}.{suffix}")
        path = choose_file(self, "Export the comparison", suggested, _FORMS[suffix][1], suffix=suffix)

        def write() -> None:
            assert path is not None
            background.wait(self, "Exporting…", lambda: studying.export_comparison(run, study, path, auction))
            self.document.notify(f"Exported {path.name}.")

        if path:
            self.document.attempt("Export the comparison", write)

    def busy(self) -> str | None:
        return "A study" if self.buttons.running else None

    def shutdown(self) -> None:
        self._closing.set()
        if self._task:
            self._task.cancel()
        if self.buttons.running:
            self.buttons.shutdown()

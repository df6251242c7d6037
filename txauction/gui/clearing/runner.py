"""A document's solver process, and the buttons that start and stop it. Clearing and the δ sweep take turns."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from txauction.gui import background
from txauction.gui.clearing.settings import SettingsDialog, describe
from txauction.gui.document import Document
from txauction.gui.widgets import Choice, button, label, row
from txauction.model.clearing import Settings
from txauction.model.problems import AuctionError, BadInput
from txauction.workflow.job import Job, Solver

_POLL_MS = 15
_REPORT_S = 0.2
_WARM_AFTER_MS = 1_000  # once the window has settled


class Runner(QObject):
    changed = Signal()  # a job began or ended, or the settings changed

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.solver = solver = Solver()
        runs = document.auction.runs
        # A time limit makes the bills depend on the clock, so it is not inherited.
        self.settings = dataclasses.replace(runs[-1].settings, time_limit=None) if runs else Settings()
        self.job: Job[Any] | None = None
        self._document = document
        self._warming = QTimer(self, singleShot=True)
        self._warming.timeout.connect(self.warm)
        self._warming.start(_WARM_AFTER_MS)
        self.destroyed.connect(lambda: solver.close())

    @classmethod
    def of(cls, document: Document) -> Runner:
        return document.findChild(cls) or cls(document)

    def warm(self) -> None:
        """Load the solver before it is wanted, so that a small auction clears at once."""
        if self._document.editable and self._document.case.buses:
            self.solver.warm()

    def use(self, settings: Settings) -> None:
        self.settings = settings
        self.changed.emit()

    def close(self) -> None:
        self._warming.stop()
        self.solver.close()


class RunButtons(QWidget):
    """Settings and Start, or else Stop and Cancel. Follows the one job that it began."""

    progressed = Signal(list)  # the Progress reports since the last time; emitted even if there are none
    finished = Signal(object)  # the job's result
    failed = Signal(object)  # an AuctionError

    def __init__(self, document: Document, verb: str, stop_verb: str, start: Callable[[], object]) -> None:
        super().__init__()
        self.runner = Runner.of(document)
        self.running, self._stop_verb = False, stop_verb
        self._allowed, self._stopping = True, False
        self._began = self._reported = 0.0
        self.start = button(verb, start, primary=True)
        self.stop = button(stop_verb, self._stop, tip="Finish early with the best found so far")
        self.cancel = button("Cancel", self._cancel, tip="Stop at once and keep nothing")
        self.in_force = label("", "muted")
        self.settings = button(
            "Settings…", self._ask_settings, tip="The time limit, tolerance, effort, proof and cluster"
        )
        self.setLayout(row(self.in_force, self.settings, self.start, self.stop, self.cancel))
        self._poller = QTimer(self, interval=_POLL_MS)
        self._poller.timeout.connect(self._poll)
        self.runner.changed.connect(self._show)
        self._show()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def allow(self, allowed: bool) -> None:
        self._allowed = allowed
        self._show()

    def begin(self, make: Callable[[Solver, Settings], Job[Any]]) -> None:
        try:
            self.runner.job = make(self.runner.solver, self.runner.settings)
        except AuctionError as error:
            self.failed.emit(error)
            return
        self.running, self._stopping = True, False
        self._began = self._reported = time.monotonic()
        self._poller.start()
        self.runner.changed.emit()

    def shutdown(self) -> None:
        self._poller.stop()
        self.running = False
        self.runner.close()

    def cluster_trouble(self, error: AuctionError) -> tuple[str, str, list[Choice]] | None:
        """What a banner should say if the cluster is at fault, and not the auction."""
        if not (isinstance(error, BadInput) and error.problems[0].place == "scheduler"):
            return None
        return (
            f"Nothing was solved, since the cluster failed: {error.problems[0].message}.",
            "danger",
            [("Settings…", self._ask_settings)],
        )

    def _ask_settings(self) -> None:
        SettingsDialog(self, self.runner.settings, self.runner.use).ask()

    def _stop(self) -> None:
        if self.runner.job:
            self._stopping = True
            self.runner.job.stop()
            self._show()

    def _cancel(self) -> None:
        if self.runner.job:
            self.runner.job.cancel()

    def _poll(self) -> None:
        job = self.runner.job
        if job is None or background.waiting():  # a save is under way, and a result would start another
            return
        done = job.done
        if done or time.monotonic() - self._reported > _REPORT_S:
            self._reported = time.monotonic()
            self.progressed.emit(job.poll())
        if done:
            self._poller.stop()
            self.running, self.runner.job = False, None
            self.runner.changed.emit()
            try:
                result = job.result()
            except AuctionError as error:
                self.failed.emit(error)
            else:
                self.finished.emit(result)

    def _show(self) -> None:
        self.in_force.setText(describe(self.runner.settings))
        self.settings.setVisible(not self.running)
        self.settings.setEnabled(self.runner.job is None)
        self.start.setVisible(not self.running)
        self.start.setEnabled(self._allowed and self.runner.job is None)
        self.stop.setVisible(self.running)
        self.stop.setEnabled(not self._stopping)
        self.stop.setText("Stopping…" if self._stopping else self._stop_verb)
        self.cancel.setVisible(self.running)

"""The explainer of the run that is shown, which the pages share."""

import threading

from PySide6.QtCore import QObject

from txauction.gui import background
from txauction.gui.document import Document
from txauction.model.problems import AuctionError
from txauction.model.run import Result, Run
from txauction.workflow.explaining import Explainer


class Abandoned(AuctionError):
    """Nobody waits for the work any more."""


class Explainers(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._explainer: Explainer | None = None
        self._abandoned = threading.Event()
        self._prepared = False

    @classmethod
    def of(cls, document: Document) -> Explainers:
        return document.findChild(cls) or cls(document)

    def for_run(self, run: Result) -> Explainer:
        if self._explainer is None or self._explainer.result is not run:
            self.abandon()
            self._explainer, self._abandoned, self._prepared = Explainer(run), threading.Event(), False
        return self._explainer

    def prepare(self, run: Run) -> None:
        """Work ahead of need, since finding who needs each project takes a large network a few seconds."""
        explainer, abandoned = self.for_run(run), self._abandoned

        def go_on(done: int) -> None:
            if abandoned.is_set():
                raise Abandoned

        def work() -> None:
            explainer.shadow_prices()
            explainer.impacts(go_on)

        if not (self._prepared or explainer.knows_projects):
            self._prepared = True
            # Whoever needs the figures meets any error again, and reports it.
            background.Task(self, work, lambda _: None, lambda _: None)

    def abandon(self) -> None:
        self._abandoned.set()

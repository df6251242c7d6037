"""The dialogs that share a cost out after Make final: a default, and what a project really cost."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QProgressBar, QRadioButton, QWidget

from txauction.gui import background
from txauction.gui.clearing.bounds import doing
from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.inputs import FigureEdit, preview_after_typing
from txauction.gui.payments.tables import effects_table
from txauction.gui.widgets import label, stack
from txauction.model.issuance import OVERRUN_RULES
from txauction.model.money import format_money
from txauction.model.problems import AuctionError
from txauction.model.run import Result
from txauction.settlement.rules import cost_of
from txauction.workflow import solving
from txauction.workflow.job import Job, Solver
from txauction.workflow.ledger import Effect
from txauction.workflow.review import plan_changes
from txauction.workflow.rules import checked_reason, refuse

_POLL_MS = 100


class DefaultDialog(Dialog):
    """Either course is previewed by participant. Clearing again is solved only once it is chosen."""

    def __init__(self, parent: QWidget, document: Document, participant: str) -> None:
        self._case = document.ledger.case_without(participant)
        unpaid = format_money(document.ledger.books.due(participant))
        text = f"It has left {unpaid} unpaid. Choose a course to see what each account would then owe."
        super().__init__(parent, f"{participant} is in default", text, "Share among load", grave=True)
        self.setMinimumWidth(860)
        self.resize(860, 600)
        self._document, self._participant = document, participant
        self._solver = Solver()
        self._job: Job[Result] | None = None
        self._result: Result | None = None
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._collect)
        self.share = QRadioButton("&Keep the awards of the others, and share what is unpaid among load")
        self.share.setChecked(True)
        self.again = QRadioButton("Clear &again without it, as a correction")
        self.share.toggled.connect(self._show)
        self.effects, self.outcome = effects_table(document), label("", wrap=True)
        self.bar = QProgressBar(maximum=0)
        self.bar.setAccessibleName("Clearing again")
        self.reason = QLineEdit(placeholderText="The audit trail keeps it")
        form = QFormLayout()
        form.addRow("&Reason", self.reason)
        self.body.addLayout(stack(self.share, self.again, self.bar, self.effects, self.outcome, form, spacing=10))
        self.finished.connect(self._stop)
        self.on_accept = self._take
        self._show()

    def _show(self) -> None:
        ledger, effects = self._document.ledger, list[Effect]()
        self.banner.say("")
        self.outcome.setText("")
        try:
            if self.share.isChecked():
                effects = ledger.preview_shared_default(self._participant)
                self.outcome.setText(
                    "Its debt is written off, and load is invoiced. It is suspended in the next round."
                )
            elif result := self._result:
                effects = background.wait(self, "Working out the bills…", lambda: ledger.preview_revision(result))
                changes = plan_changes(self._document.auction.run(), result)
                self.outcome.setText(" ".join([*changes, "The correction must then be made final."]))
            elif not self._job:
                settings = self._document.auction.run().settings
                solving.check(self._case, settings)
                self._job = self._solver.clear(self._case, settings)
                self._poll.start()
        except AuctionError as error:
            self.banner.say(f"This course is not open. {summary(error)}", "danger")
        again = "Ask for approval" if self._document.auction.second_person else "Begin the correction"
        self.ok.setText("Share among load" if self.share.isChecked() else again)
        self.ok.setEnabled(bool(effects))
        self.bar.setVisible(self.again.isChecked() and self._job is not None)
        self.effects.set_rows(effects)

    def _collect(self) -> None:
        if not (job := self._job):
            return
        if not job.done:
            if (reports := job.poll()) and self.again.isChecked():
                self.outcome.setText(doing(reports[-1], reports[-1].seconds))
            return
        self._job = None
        self._poll.stop()
        try:
            self._result = job.result()
        except AuctionError as error:
            self.bar.hide()
            self.banner.say(f"It cannot be cleared again. {summary(error)}", "danger")
        else:
            self._show()

    def _stop(self) -> None:
        self._poll.stop()
        self._solver.close()

    def _take(self) -> None:
        document, name, result = self._document, self._participant, self._result
        reason = checked_reason(self.reason.text())

        def clear_again() -> None:
            if not document.ledger.clear_again_without(name, reason) and result:
                document.auction.add_run(result)

        if self.share.isChecked():
            document.perform("Saving…", lambda: document.ledger.share_default(name, reason))
        else:
            document.perform("Saving…", clear_again)


class ActualCostDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        run, terms = background.wait(parent, "Reading the run…", document.auction.run), document.auction.terms
        built = [project for project in run.case.projects if run.clearing.plan.get(project.id)]
        if not built:
            raise refuse("The final run builds nothing.")
        text = f"As the notice states, an overrun or a saving is shared {OVERRUN_RULES[terms.overrun_rule]}."
        if terms.overrun_cap_percent is not None:
            text += f" A sponsor may pass on up to {terms.overrun_cap_percent}% more than it offered."
        super().__init__(parent, "What a project really cost", text, "Record and invoice", grave=True)
        self.setMinimumWidth(860)
        self._document = document
        self.project, self.cost = (
            QComboBox(),
            FigureEdit("Actual cost", placeholder="The whole cost of the steps built"),
        )
        recorded = document.ledger.books.actual_costs
        for project in built:
            so_far = f"; recorded at {format_money(recorded[project.id])}" if project.id in recorded else ""
            offered = format_money(cost_of(project, run.clearing.plan))
            self.project.addItem(f"{project.id}, offered at {offered}{so_far}", project.id)
        self.effects = effects_table(document)
        form = QFormLayout()
        form.addRow("&Project", self.project)
        form.addRow("&Actual cost ($)", self.cost)
        self.body.addLayout(stack(form, self.effects, spacing=10))
        preview_after_typing(self.cost, self.ok, self._show)
        self.project.currentIndexChanged.connect(self._show)
        self.ok.setEnabled(False)
        self.cost.setFocus()
        self.on_accept = self._record

    def _show(self) -> None:
        ledger, project, effects = self._document.ledger, self.project.currentData(), list[Effect]()
        self.banner.say("")
        try:
            if (cost := self.cost.figure()) is not None:
                effects = background.wait(self, "Sharing the cost…", lambda: ledger.preview_actual_cost(project, cost))
        except AuctionError as error:
            self.banner.say(summary(error), "danger")
        self.effects.set_rows(effects)
        self.ok.setEnabled(bool(effects))

    def _record(self) -> None:
        document, project, cost = self._document, self.project.currentData(), self.cost.required()
        document.perform("Saving…", lambda: document.ledger.record_actual_cost(project, cost))

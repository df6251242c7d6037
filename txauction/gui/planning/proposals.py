"""Propose projects: the operator ticks the ones to keep."""

from decimal import Decimal

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QProgressBar,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from txauction.gui.clearing.runner import Runner
from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.planning.catalogue import CatalogueDialog
from txauction.gui.widgets import button, label, row, stack, tooltip
from txauction.model.case import counted
from txauction.model.money import format_money
from txauction.model.problems import AuctionError
from txauction.workflow import proposing
from txauction.workflow.job import Job
from txauction.workflow.proposing import Proposal, Proposals

_POLL_MS = 20
_ABOUT = (
    "These would relieve the limits that are dearest with nothing built. Tick those that the auction may choose from."
)
_HEADINGS = (
    "Project",
    "Limit's shadow\nprice ($/MW)",
    "Voltage\n(kV)",
    "Length\n(miles)",
    "Length is",
    "Reactance\n(p.u.)",
    "Adds\n(MW)",
    "Cost ($)",
)
_WORDS = (0, 4)  # the columns that hold no figures
_LENGTHS = {
    "file": "as given",
    "coordinates": "estimated from coordinates",
    "reactance": "estimated from reactance",
    None: "none: a transformer",
}
_BEHIND = "* Binds only once the limits before it are relieved."


def _cells(each: Proposal) -> tuple[str, ...]:
    circuit = each.project.circuit
    return (
        each.id,
        f"{'* ' * each.behind}{each.shadow_price:,.0f}",
        f"{each.kv:g}",
        "" if each.length_miles is None else f"{each.length_miles:,.1f}",
        _LENGTHS[each.length_from],
        f"{circuit.reactance:.5f}" if circuit else "",
        f"{each.added_mw:,.0f}",
        f"{each.cost:,.0f}",
    )


class ProposalsDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Propose projects", _ABOUT, "Add")
        self.setMinimumWidth(940)
        self._document = document
        self._job: Job[Proposals] | None = None
        self.found: Proposals | None = None
        self.limits = QSpinBox(minimum=1, maximum=proposing.MAX_LIMITS)
        self.limits.setKeyboardTracking(False)
        self.limits.setValue(proposing.USUAL_LIMITS)
        self.limits.setAccessibleName("Limits to relieve")
        self.limits.setMinimumWidth(70)
        self.limits.valueChanged.connect(self._propose)
        self.table = QTableWidget(0, len(_HEADINGS))
        self._set_up_table()
        self.working = QProgressBar(minimum=0, maximum=0)
        self.notes, self.total = label("", "muted", wrap=True), label("", "strong")
        controls = row(label("Limits to relieve"), self.limits, button("Line types and costs…", self._edit_catalogue))
        controls.addStretch(1)
        controls.addWidget(button("Tick all", lambda: self._tick_all(Qt.CheckState.Checked)))
        controls.addWidget(button("Untick all", lambda: self._tick_all(Qt.CheckState.Unchecked)))
        self.body.addLayout(stack(controls, self.table, self.working, self.notes))
        self.buttons.insertWidget(0, self.total)
        self.on_accept = self._add
        self._poller = QTimer(self, interval=_POLL_MS)
        self._poller.timeout.connect(self._poll)
        self.finished.connect(self._cancel_job)
        self.table.setFocus()
        self._propose()

    def _set_up_table(self) -> None:
        table, header = self.table, self.table.horizontalHeader()
        table.setAccessibleName("Proposed projects")
        table.setHorizontalHeaderLabels(_HEADINGS)
        for column in range(len(_HEADINGS)):
            if heading := table.horizontalHeaderItem(column):
                heading.setTextAlignment(_alignment(column))
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        table.setTabKeyNavigation(False)
        table.setShowGrid(False)
        table.setAlternatingRowColors(True)
        table.setMinimumHeight(380)
        table.itemChanged.connect(self._add_up)

    def _propose(self) -> None:
        self._cancel_job()
        self._display(None)
        document, runner = self._document, Runner.of(self._document)
        case, types = document.case, document.auction.catalogue
        try:
            proposing.check(case, types, self.limits.value())
            self._job = runner.solver.propose(case, types, self.limits.value(), runner.settings)
        except AuctionError as error:
            self._refuse(error)
        else:
            self._poller.start()

    def _cancel_job(self) -> None:
        self._poller.stop()
        if self._job:
            self._job.cancel()
        self._job = None

    def _poll(self) -> None:
        if (job := self._job) and job.done:
            self._cancel_job()
            try:
                self._display(job.result())
            except AuctionError as error:
                self._refuse(error)

    def _refuse(self, error: AuctionError) -> None:
        self.working.hide()
        self.notes.setText("")
        self.banner.say(summary(error), "danger")

    def _display(self, found: Proposals | None) -> None:
        self.found = None
        self.banner.hide()
        self.working.setVisible(found is None)
        self.table.setRowCount(len(found.proposals) if found else 0)
        for number, each in enumerate(found or ()):
            for column, text in enumerate(_cells(each)):
                item = QTableWidgetItem(text)
                item.setTextAlignment(_alignment(column))
                if column == 0:
                    item.setCheckState(Qt.CheckState.Checked if each.suggested else Qt.CheckState.Unchecked)
                    item.setToolTip(tooltip(each.id))
                self.table.setItem(number, column, item)
        if found:
            self.notes.setText(" ".join([*[_BEHIND] * any(each.behind for each in found), *found.notes]))
        else:
            self.notes.setText("Clearing the auction with nothing built…")
        self.found = found
        self._add_up()

    def _boxes(self) -> list[QTableWidgetItem]:
        return [box for number in range(self.table.rowCount()) if (box := self.table.item(number, 0))]

    def ticked(self) -> list[Proposal]:
        pairs = zip(self.found, self._boxes(), strict=True) if self.found else ()
        return [each for each, box in pairs if box.checkState() == Qt.CheckState.Checked]

    def _tick_all(self, state: Qt.CheckState) -> None:
        for box in self._boxes():
            box.setCheckState(state)

    def _add_up(self) -> None:
        ticked = self.ticked()
        cost = format_money(sum((each.cost for each in ticked), Decimal()))
        self.total.setText(f"{cost} if all were built" if ticked else "")
        self.ok.setText(f"Add {counted(len(ticked), 'projects')}" if ticked else "Add")
        self.ok.setEnabled(bool(ticked))

    def _edit_catalogue(self) -> None:
        if CatalogueDialog(self, self._document).ask():
            self._propose()

    def _add(self) -> None:
        if self.found and (ids := [each.id for each in self.ticked()]):
            case = self.found.added_to(self._document.case, ids)
            self._document.apply(proposing.label_for(len(ids)), case)


def _alignment(column: int) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignLeft if column in _WORDS else Qt.AlignmentFlag.AlignRight
    return side | Qt.AlignmentFlag.AlignVCenter

"""The outages that N-1 security studies: single circuits, and lists of lines that are lost together."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QStackedWidget, QTabBar

from txauction.gui.diagram.geometry import Item
from txauction.gui.document import Document
from txauction.gui.network.loading import Loading
from txauction.gui.page import View
from txauction.gui.tables.columns import Column
from txauction.gui.tables.record_table import RecordTable, import_button
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import button, row, stack, tooltip
from txauction.model import edits
from txauction.model.case import Circuit


@dataclass(frozen=True, slots=True)
class Outage:
    table: str
    id: str
    circuit: Circuit


class SingleCircuits(ResultTable):
    """Lines and candidates together."""

    def __init__(self, document: Document, loading: Loading) -> None:
        self._document, self._loading = document, loading
        columns = [
            Column("Circuit", lambda outage: outage.id),
            Column("From", lambda outage: outage.circuit.from_bus),
            Column("To", lambda outage: outage.circuit.to_bus),
            Column("Loss studied", lambda outage: outage.circuit.contingency, help="Double-click to change it."),
            Column("Note", self._note, tone=self._tone),
        ]
        super().__init__("Single circuits", columns)
        self.study = button(
            "Study", lambda: self._mark(self._selected_ids(), True), tip="Study the selected circuits' loss"
        )
        self.skip = button("Skip", lambda: self._mark(self._selected_ids(), False), tip="Do not study their loss")
        self.skip_radial = button(
            "Skip radial",
            lambda: self._mark(loading.bridges, False),
            tip="Skip every line whose loss splits the network. While such a line is studied, no right can use it.",
        )
        for control in (self.study, self.skip, self.skip_radial):
            self.bar.addWidget(control)
        self.activated.connect(lambda outage: self._mark({outage.id}, not outage.circuit.contingency))
        self.selection_changed.connect(self._enable)

    def _note(self, outage: Outage) -> str | None:
        if outage.id not in self._loading.bridges:
            return "Candidate" if outage.table == "projects" else None
        if self._document.case.policy.islanding == "skip":
            return "Radial: skipped by the policy"
        return "Radial: no right can use it" if outage.circuit.contingency else "Radial"

    def _tone(self, outage: Outage) -> str:
        balanced = self._document.case.policy.islanding != "skip"
        return "warning" if balanced and outage.circuit.contingency and outage.table == "lines" else "muted"

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
        super().showEvent(event)

    def refresh(self) -> None:
        case = self._document.case
        candidates = [Outage("projects", each.id, each.circuit) for each in case.projects if each.circuit]
        self.set_rows([*(Outage("lines", line.id, line) for line in case.lines), *candidates])
        self._enable()

    def items(self) -> list[Item]:
        return [Item(outage.table, outage.id) for outage in self.selected_rows()]

    def _selected_ids(self) -> set[str]:
        return {outage.id for outage in self.selected_rows()}

    def _enable(self) -> None:
        editable = not self._document.why_frozen("lines")
        studied = {outage.circuit.contingency for outage in self.selected_rows()}
        self.study.setEnabled(editable and False in studied)
        self.skip.setEnabled(editable and True in studied)
        radial = (line for line in self._document.case.lines if line.id in self._loading.bridges)
        self.skip_radial.setEnabled(editable and any(line.contingency for line in radial))

    def _mark(self, ids: Collection[str], studied: bool) -> None:
        case = self._document.case
        lines = {
            line.id: dataclasses.replace(line, contingency=studied)
            for line in case.lines
            if line.id in ids and line.contingency != studied
        }
        projects = {
            each.id: dataclasses.replace(each, circuit=dataclasses.replace(each.circuit, contingency=studied))
            for each in case.projects
            if each.id in ids and each.circuit and each.circuit.contingency != studied
        }
        if changed := [*lines, *projects]:
            what = f"{len(changed):,} circuits" if changed[1:] else changed[0]
            case = edits.replace(edits.replace(case, "lines", lines), "projects", projects)
            self._document.edit(f"{'Study' if studied else 'Skip'} the loss of {what}", case)


class Contingencies(View):
    def __init__(self, document: Document, singles: SingleCircuits, listed: RecordTable) -> None:
        super().__init__(document)
        self.kinds, self.tables = QTabBar(drawBase=False, expanding=False), QStackedWidget()
        self.kinds.setAccessibleName("Kinds of contingency")
        for table, name in ((singles, "Single circuits"), (listed, "Several lines")):
            self.kinds.addTab(name)
            self.tables.addWidget(table)
        self.kinds.currentChanged.connect(self.tables.setCurrentIndex)
        self.security = QCheckBox("N-1 security")
        self.security.setToolTip(tooltip("Rights must also fit after any one of these outages."))
        self.security.clicked.connect(self._set_security)
        # The list of several lines has this button in its own bar.
        self.importing = import_button(document, "contingencies")
        singles.bar.addWidget(self.importing)
        self.setLayout(stack(row(self.kinds, None, self.security), self.tables, spacing=6))

    def refresh(self) -> None:
        case = self.document.case
        self.kinds.setTabText(
            1, f"Several lines ({len(case.contingencies):,})" if case.contingencies else "Several lines"
        )
        self.security.setChecked(case.policy.security == "n-1")
        self.security.setEnabled(self.document.editable)
        self.importing.setEnabled(not self.document.why_frozen("contingencies"))

    def _set_security(self, secure: bool) -> None:
        changed = edits.set_policy(self.document.case, security="n-1" if secure else "base")
        if not self.document.edit(f"Turn N-1 security {'on' if secure else 'off'}", changed):
            self.refresh()

"""Which circuits' loss is studied, lines and candidates together."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox

from txauction.gui.diagram.geometry import Item
from txauction.gui.document import Document
from txauction.gui.network.loading import Loading
from txauction.gui.tables.columns import Column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import button, tooltip
from txauction.model import edits
from txauction.model.case import TABLES, Circuit


@dataclass(frozen=True, slots=True)
class Outage:
    table: str
    id: str
    circuit: Circuit


class Contingencies(ResultTable):
    def __init__(self, document: Document, loading: Loading) -> None:
        self._document, self._loading = document, loading
        columns = [
            Column("Circuit", lambda outage: outage.id),
            Column("Kind", lambda outage: TABLES[outage.table].noun),
            Column("From", lambda outage: outage.circuit.from_bus),
            Column("To", lambda outage: outage.circuit.to_bus),
            Column("Loss studied", lambda outage: outage.circuit.contingency, help="Double-click to change it."),
            Column("Note", self._note, tone=lambda outage: "warning" if outage.circuit.contingency else "muted"),
        ]
        super().__init__("Contingencies", columns)
        self.security = QCheckBox("N-1 security")
        self.security.setToolTip(tooltip("Rights must also fit after the loss of any one studied circuit."))
        self.security.clicked.connect(self._set_security)
        self.study = button(
            "Study", lambda: self._mark(self._selected_ids(), True), tip="Study the selected circuits' loss"
        )
        self.skip = button("Skip", lambda: self._mark(self._selected_ids(), False), tip="Do not study their loss")
        self.skip_radial = button(
            "Skip radial",
            lambda: self._mark(loading.bridges, False),
            tip="Skip every line whose loss splits the network. While such a line is studied, no right can use it.",
        )
        for control in (self.security, self.study, self.skip, self.skip_radial):
            self.bar.addWidget(control)
        self.activated.connect(lambda outage: self._mark({outage.id}, not outage.circuit.contingency))
        self.selection_changed.connect(self._enable)

    def _note(self, outage: Outage) -> str | None:
        if outage.id not in self._loading.bridges:
            return None
        return "Radial: under N-1 no right can use it" if outage.circuit.contingency else "Radial"

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
        super().showEvent(event)

    def refresh(self) -> None:
        case = self._document.case
        candidates = [Outage("projects", each.id, each.circuit) for each in case.projects if each.circuit]
        self.set_rows([*(Outage("lines", line.id, line) for line in case.lines), *candidates])
        self.security.setChecked(case.policy.security == "n-1")
        self._enable()

    def items(self) -> list[Item]:
        return [Item(outage.table, outage.id) for outage in self.selected_rows()]

    def _selected_ids(self) -> set[str]:
        return {outage.id for outage in self.selected_rows()}

    def _enable(self) -> None:
        editable = not self._document.why_frozen("lines")
        studied = {outage.circuit.contingency for outage in self.selected_rows()}
        self.security.setEnabled(self._document.editable)
        self.study.setEnabled(editable and False in studied)
        self.skip.setEnabled(editable and True in studied)
        radial = (line for line in self._document.case.lines if line.id in self._loading.bridges)
        self.skip_radial.setEnabled(editable and any(line.contingency for line in radial))

    def _set_security(self, secure: bool) -> None:
        changed = edits.set_policy(self._document.case, security="n-1" if secure else "base")
        if not self._document.edit(f"Turn N-1 security {'on' if secure else 'off'}", changed):
            self.refresh()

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

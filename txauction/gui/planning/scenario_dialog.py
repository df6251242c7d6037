"""Making or changing a scenario: its name, and a row for each change."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from txauction.exchange.cells import Names, cell_text, parse_cell
from txauction.exchange.numbers import CellError
from txauction.exchange.what_ifs import value_text, what_if
from txauction.gui.diagram.pane import tool_button
from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.icons import icon
from txauction.gui.inputs import choice
from txauction.gui.tables.editors import CompletingEdit, options_for
from txauction.gui.widgets import button, label, row, scrolling, stack, tooltip
from txauction.model.case import TABLES, Case
from txauction.model.fields import Field, Kind
from txauction.model.limits import MAX_ID_LENGTH
from txauction.model.problems import AuctionError, refusal
from txauction.model.scenarios import CHANGE_KINDS, FACTOR, POLICY_FIELDS, STEPS, Scenario, WhatIf

_MOST_COMPLETIONS = 20_000
_IDS = Field(label="", kind=Kind.REFERENCES, help="", default=())


class ChangeRow(QWidget):
    """A kind of change, what it applies to, and its value."""

    edited = Signal()
    removed = Signal()

    def __init__(self, case: Case, change: WhatIf | None) -> None:
        super().__init__()
        self._case = case
        self.kind = choice("Kind of change", {kind.label: name for name, kind in CHANGE_KINDS.items()})
        self.rule = choice("Rule of the policy", {field.label: key for key, field in POLICY_FIELDS.items()})
        self.ids, self.value, self.options = QLineEdit(), QLineEdit(maxLength=2**24), QComboBox()
        for widget in (self.value, self.options):
            widget.setAccessibleName("Value")
            widget.setFixedWidth(150)
        self.value.textChanged.connect(self.edited)
        self.options.textActivated.connect(self.value.setText)
        self.value.textChanged.connect(self.options.setCurrentText)
        remove = tool_button(icon("close"), "Remove this change", "Remove this change", self.removed.emit)
        self._line = row(self.kind, self.rule, self.ids, self.value, self.options, remove)
        self._line.setStretch(1, 1)
        self.setLayout(self._line)
        if change:
            self.kind.setCurrentIndex(self.kind.findData(change.kind))
        if change and change.kind == "policy":
            self.rule.setCurrentIndex(self.rule.findData(change.ids[0]))
        self._fit_kind()
        if change:
            self.ids.setText(cell_text(change.ids))
            self.value.setText(value_text(change))
        self.kind.currentIndexChanged.connect(self._fit_kind)
        self.rule.currentIndexChanged.connect(self._fit_value)

    def _fit_kind(self) -> None:
        kind = CHANGE_KINDS[self.kind.currentData()]
        few = sum(len(self._case.rows(table)) for table in kind.tables) <= _MOST_COMPLETIONS
        options = options_for(self._case, replace(_IDS, refers_to=kind.tables)) if few else {}
        old, self.ids = self.ids, CompletingEdit(self, options, many=True)
        self._line.replaceWidget(old, self.ids)
        old.hide()
        old.deleteLater()
        self.ids.setAccessibleName("What it applies to")
        self.ids.setMaxLength(2**24)
        self.ids.textChanged.connect(self.edited)
        for earlier, later in pairwise((self.kind, self.rule, self.ids, self.value, self.options)):
            QWidget.setTabOrder(earlier, later)
        nouns = " or ".join(TABLES[table].title.lower() for table in kind.tables[:2])
        self.ids.setPlaceholderText(kind.everything.capitalize() or f"{nouns.capitalize()}, as in A; B")
        self._line.setStretchFactor(self.ids, 1)
        self.ids.setVisible(bool(kind.tables))
        self.rule.setVisible(not kind.tables)
        self._fit_value()

    def _fit_value(self) -> None:
        kind = self.kind.currentData()
        field = WhatIf(kind, (self.rule.currentData(),)).value_field
        choices = ("yes", "no") if field and field.kind is Kind.FLAG else field.choices if field else ()
        self.value.clear()
        self.options.clear()
        self.options.addItems(choices)
        self.options.setVisible(bool(choices))
        self.value.setVisible(not choices)
        for widget in (self.value, self.options):
            widget.setToolTip(tooltip(field.help if field else ""))
        self.value.setEnabled(field is not None)
        if kind == "policy" and field:
            self.value.setText(value_text(WhatIf(kind, (field.key,), getattr(self._case.policy, field.name))))
        self.value.setPlaceholderText("+20% or 1.2" if field is FACTOR else "At least 1 step" if field is STEPS else "")
        self.edited.emit()

    def change(self) -> WhatIf:
        """Raises BadInput."""
        kind = self.kind.currentData()
        if kind == "policy":
            return what_if(self._case, kind, [self.rule.currentData()], self.value.text())
        known = Names(each for table in CHANGE_KINDS[kind].tables for each in self._case.rows(table))
        try:
            ids = parse_cell(_IDS, self.ids.text(), names=known)
        except CellError as error:
            raise refusal(self.kind.currentText(), str(error)) from None
        return what_if(self._case, kind, ids, self.value.text())


class ScenarioDialog(Dialog):
    """Changes `existing`. Without one, it puts `changes` in a new scenario, or adds them to another."""

    def __init__(
        self, parent: QWidget, document: Document, changes: Sequence[WhatIf] = (), existing: Scenario | None = None
    ) -> None:
        text = "These changes are made to a copy of the auction. Its own inputs and runs stay as they are."
        super().__init__(parent, "Change the scenario" if existing else "What if?", text, "Save")
        self.setMinimumWidth(820)
        self._document, self._existing = document, existing
        self.saved: Scenario | None = None
        self.clear_now = False
        self.rows: list[ChangeRow] = []
        self.name = QLineEdit(existing.name if existing else "", maxLength=MAX_ID_LENGTH)
        self.name.setAccessibleName("Name of the scenario")
        others = {f"Add to {each.name}": each.name for each in document.scenarios}
        self.target = choice("Where the changes go", {"A new scenario": None, **others})
        self.target.setMaximumWidth(260)
        self.target.currentIndexChanged.connect(lambda: self.name.setEnabled(self.target.currentData() is None))
        self._rows = stack(spacing=6)
        listed = scrolling(stack(self._rows, row(button("Add a change", self._add_and_focus), None), None))
        listed.setMinimumHeight(190)
        self.body.addLayout(stack(row(label("Name"), self.name, self.target), listed, spacing=12))
        self.target.setVisible(bool(others) and not existing)
        for change in existing.changes if existing else changes:
            self.add_row(change)
        if not (existing or changes):
            self.add_row()
        self.buttons.insertWidget(self.buttons.indexOf(self.ok), button("Save and clear", self._save_and_clear))
        self.on_accept = self._save
        if changes and self.rows[0].value.isEnabled() and not self.rows[0].value.isHidden():
            self.rows[0].value.setFocus()
            self.rows[0].value.selectAll()
        else:
            self.name.setFocus()

    def add_row(self, change: WhatIf | None = None) -> ChangeRow:
        added = ChangeRow(self._document.case, change)
        added.edited.connect(self._suggest_name)
        added.removed.connect(self._remover(added))
        self.rows.append(added)
        self._rows.addWidget(added)
        self._suggest_name()
        return added

    def _add_and_focus(self) -> None:
        self.add_row().kind.setFocus()

    def _remover(self, removed: ChangeRow) -> Callable[[], None]:
        def remove() -> None:
            self.rows.remove(removed)
            removed.hide()
            removed.deleteLater()
            self._suggest_name()

        return remove

    def _suggest_name(self) -> None:
        if len(self._document.case.bids) > _MOST_COMPLETIONS:  # too slow for every key
            return
        try:
            self.name.setPlaceholderText(self._own_name([each.change() for each in self.rows]))
        except AuctionError:
            self.name.setPlaceholderText("")

    def _own_name(self, changes: Sequence[WhatIf]) -> str:
        """The changes in words, with a number if a scenario already has that name."""
        complete = [change for change in changes if change.ids or CHANGE_KINDS[change.kind].everything]
        wanted = name = Scenario("", tuple(complete)).summary[: MAX_ID_LENGTH // 2]
        number = 1
        while (other := self._document.scenarios.find(name)) and other != self._existing:
            number += 1
            name = f"{wanted} ({number})"
        return name

    def _save_and_clear(self) -> None:
        self.clear_now = True
        self.accept()
        self.clear_now = self.saved is not None

    def _save(self) -> None:
        scenarios, existing, target = self._document.scenarios, self._existing, self.target.currentData()
        changes = [each.change() for each in self.rows]
        name = self.name.text().strip() or self._own_name(changes)

        def save() -> Scenario:
            if existing:
                return scenarios.update(existing.name, changes, name)
            if target:
                return scenarios.update(target, [*scenarios[target].changes, *changes])
            return scenarios.add(name, *changes)

        self.saved = self._document.perform("Saving the scenario…", save)
        self._document.notify(f"Scenario “{self.saved.name}” is saved")

"""A form for one row of the network: what a drawn circuit still needs, or a row opened from the diagram."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from txauction.exchange.cells import cell_text
from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.tables import entry
from txauction.gui.tables.columns import display_money
from txauction.gui.tables.editors import CompletingEdit, ScratchGrid, options_for, typed_value
from txauction.gui.tables.shown_fields import shown_fields
from txauction.gui.widgets import label, row, stack, tooltip
from txauction.model import edits
from txauction.model.case import TABLES
from txauction.model.fields import Field, Kind
from txauction.model.problems import BadInput, Problem

_BLANKS = {
    "limit_mw": "unmonitored",
    "emergency_mw": "the same",
    "raises": "none, or L1: 200",
    "reverse_mw": "the same",
    "link_reverse_mw": "the same",
    "replaces": "none",
    "construction_outages": "none, or 2030: L1, L2",
    "group": "none",
    "periods": "all",
}
_STEPS_HELP = "A row for each step on offer, holding the total cost of building that many."


class RowForm(Dialog):
    """Adds a row filled in from `preset` ({field name: value}), or changes `existing`. Saves as one undo step."""

    def __init__(
        self, parent: QWidget, document: Document, table: str, preset: Mapping[str, Any], existing: Any = None
    ) -> None:
        noun = TABLES[table].noun
        title = f"{noun.capitalize()} {existing.id}" if existing else f"New {noun}"
        super().__init__(parent, title, "", "Save" if existing else "Add")
        self._document, self._table, self._existing = document, table, existing
        self.saved_id = ""
        self.inputs: dict[str, Any] = {}
        fields = shown_fields(document, table)
        values = {field.name: entry.value_of(existing, field) for field in fields} if existing else {}
        values = {"id": next(edits.fresh_ids(document.case, table)), **values, **preset}
        parts = {"", *(entry.part_of(field) for field in fields if values.get(field.name) is not None)}
        self._fields = [field for field in fields if field.name not in ("x", "y") and entry.part_of(field) in parts]

        form = QFormLayout(verticalSpacing=8)
        columns = row(form, spacing=18)
        for field in self._fields:
            editor = self.inputs[field.name] = self._editor(field, values.get(field.name))
            editor.setAccessibleName(field.label)
            editor.setToolTip(tooltip(field.help))
            if field.kind is Kind.MONEY_LIST:
                columns.addLayout(stack(editor, label(_STEPS_HELP, "caption", wrap=True)))
                self.setMinimumWidth(660)
            else:
                form.addRow(f"{field.label} ({field.unit})" if field.unit else field.label, editor)
        self.body.addLayout(columns)
        self.body.addSpacing(4)
        wanting = [f.name for f in self._fields if entry.needed(f) and values.get(f.name) is None]
        first = self.inputs[min(wanting, key=lambda name: name == "costs", default="id")]
        first.setFocus()
        if isinstance(first, QLineEdit):
            first.selectAll()
        self.on_accept = self._save

    def _editor(self, field: Field, value: Any) -> QWidget:
        if field.kind is Kind.MONEY_LIST:
            grid = ScratchGrid(field.label, ["Total cost ($)"], [[display_money(cost)] for cost in value or ()])
            grid.setTabKeyNavigation(False)
            return grid
        if field.kind is Kind.FLAG:
            box = QCheckBox("Study its loss under N-1")
            box.setChecked(field.default if value is None else value)
            return box
        editor = QLineEdit()
        if field.kind in (Kind.REFERENCE, Kind.REFERENCES, Kind.CHOICE):
            editor = CompletingEdit(None, options_for(self._document.case, field), many=field.kind is Kind.REFERENCES)
        editor.setMaxLength(2**24)
        editor.setText(cell_text(value))
        editor.setCursorPosition(0)
        if not entry.needed(field):
            editor.setPlaceholderText(_BLANKS.get(field.key, "optional"))
        return editor

    def _text(self, field: Field) -> str:
        editor = self.inputs[field.name]
        if isinstance(editor, ScratchGrid):
            return "; ".join(line[0] for _, line in editor.lines())
        return cell_text(editor.isChecked()) if isinstance(editor, QCheckBox) else str(editor.text())

    def _save(self) -> None:
        case, old, noun = self._document.case, self._existing, TABLES[self._table].noun
        reader = entry.Entry(case, self._table)
        try:
            new = reader.build(old, {f.name: typed_value(reader, f, self._text(f)) for f in self._fields})
        except entry.Incomplete as missing:
            raise BadInput([Problem("", f"This {noun} needs {missing}.")]) from missing
        if old is None:
            self._document.apply(f"Add {noun} {new.id}", edits.add(case, self._table, new))
        elif new != old:
            verb = "Rename" if dataclasses.replace(old, id=new.id) == new else "Change"
            self._document.apply(f"{verb} {noun} {old.id}", edits.replace(case, self._table, {old.id: new}))
        self.saved_id = new.id

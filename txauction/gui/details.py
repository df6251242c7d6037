"""The auction's name and its reference bus."""

import dataclasses

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.tables.editors import CompletingEdit, options_for, typed_value
from txauction.gui.tables.entry import Entry
from txauction.model.case import Case
from txauction.model.fields import field_named

_REFERENCE = field_named(Case, "reference_bus")


class DetailsDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        text = "The name heads every statement. Bus prices are measured from the reference bus, whose price is 0."
        super().__init__(parent, "Auction details", text, "Save")
        self._document = document
        case = document.case
        self.name = QLineEdit(case.name)
        self.reference = CompletingEdit(self, options_for(case, _REFERENCE))
        self.reference.setText(case.reference_bus or "")
        self.reference.setEnabled(bool(case.buses))
        form = QFormLayout()
        form.addRow("&Name", self.name)
        form.addRow("&Reference bus", self.reference)
        self.body.addLayout(form)
        self.name.setFocus()
        self.on_accept = self._save

    def _save(self) -> None:
        case = self._document.case
        reference = typed_value(Entry(case, "buses"), _REFERENCE, self.reference.text())
        case = dataclasses.replace(case, name=self.name.text().strip(), reference_bus=reference)
        self._document.apply("Change the auction's details", case)

"""Entering a bid curve: several steps of one bidder on one path."""

from PySide6.QtWidgets import QFormLayout, QWidget

from txauction.exchange.cells import cell_text
from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.tables.editors import CompletingEdit, ScratchGrid, options_for, typed_value
from txauction.gui.tables.entry import PER_MWH, Entry, Incomplete
from txauction.gui.tables.shown_fields import shown_fields
from txauction.gui.widgets import button
from txauction.model import edits
from txauction.model.case import Bid
from txauction.model.fields import Kind
from txauction.model.problems import BadInput, Problem


class CurveDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, like: Bid | None) -> None:
        super().__init__(
            parent,
            "Add a bid curve",
            "Each step becomes a bid of its own. Give the MW that the step adds, not the running total.",
            "Add bids",
        )
        self._document = document
        self.added: list[Bid] = []
        self.inputs: dict[str, CompletingEdit] = {}
        form = QFormLayout()
        shown = {field.name: field for field in shown_fields(document, "bids")}
        self._shared = [shown[name] for name in ("participant", "source", "sink", "type", "periods") if name in shown]
        self._figures = [shown["mw"], shown.get("price") or shown[PER_MWH]]
        for field in self._shared:
            many = field.kind is Kind.REFERENCES
            edit = self.inputs[field.name] = CompletingEdit(self, options_for(document.case, field), many=many)
            edit.setText(cell_text(getattr(like, field.name, "")))
            edit.setPlaceholderText("" if field.required else field.default or "all")
            edit.setAccessibleName(field.label)
            form.addRow(field.label, edit)
        self.steps = ScratchGrid("Steps", [f"{field.label} ({field.unit})" for field in self._figures], [])
        self.body.addLayout(form)
        self.body.addWidget(self.steps)
        self.buttons.insertWidget(0, button("Remove step", self.steps.clear_row))
        self.inputs["participant"].setFocus()
        self.on_accept = self._add

    def _add(self) -> None:
        case = self._document.case
        entry = Entry(case, "bids")
        path = {field.name: typed_value(entry, field, self.inputs[field.name].text()) for field in self._shared}
        bids = []
        for number, texts in self.steps.lines():
            try:
                typed = zip(self._figures, texts, strict=True)
                step = {field.name: typed_value(entry, field, text) for field, text in typed}
                bids.append(entry.build(None, path | step))
            except Incomplete as missing:
                raise BadInput([Problem(f"Step {number}", f"needs {missing}")]) from missing
            except BadInput as error:
                raise BadInput([Problem("", f"Step {number}, {error}")]) from error
        if not bids:
            raise BadInput([Problem("", "Give at least one step.")])
        self._document.apply(f"Add a bid curve for {bids[0].participant}", edits.add(case, "bids", *bids))
        self.added = bids

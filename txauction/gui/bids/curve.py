"""Entering a bid curve: several steps of one bidder on one path."""

from PySide6.QtWidgets import QFormLayout, QWidget

from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.tables.editors import CompletingEdit, ScratchGrid, options_for, typed_value
from txauction.gui.tables.entry import Entry, Incomplete
from txauction.gui.widgets import button
from txauction.model import edits
from txauction.model.case import Bid
from txauction.model.fields import field_named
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
        for name in ("participant", "source", "sink"):
            field = field_named(Bid, name)
            self.inputs[name] = CompletingEdit(self, options_for(document.case, field))
            self.inputs[name].setText(getattr(like, name, ""))
            self.inputs[name].setAccessibleName(field.label)
            form.addRow(field.label, self.inputs[name])
        self.steps = ScratchGrid("Steps", ["Quantity (MW)", "Price ($/MW)"], [])
        self.body.addLayout(form)
        self.body.addWidget(self.steps)
        self.buttons.insertWidget(0, button("Remove step", self.steps.clear_row))
        self.inputs["participant"].setFocus()
        self.on_accept = self._add

    def _add(self) -> None:
        case = self._document.case
        entry = Entry(case, "bids")
        path = {name: typed_value(entry, field_named(Bid, name), edit.text()) for name, edit in self.inputs.items()}
        bids = []
        for number, texts in self.steps.lines():
            try:
                typed = zip(("mw", "price"), texts, strict=True)
                step = {name: typed_value(entry, field_named(Bid, name), text) for name, text in typed}
                bids.append(entry.build(None, path | step))
            except Incomplete as missing:
                raise BadInput([Problem(f"Step {number}", f"needs {missing}")]) from missing
            except BadInput as error:
                raise BadInput([Problem("", f"Step {number}, {error}")]) from error
        if not bids:
            raise BadInput([Problem("", "Give at least one step.")])
        self._document.apply(f"Add a bid curve for {bids[0].participant}", edits.add(case, "bids", *bids))
        self.added = bids

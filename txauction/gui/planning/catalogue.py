"""Editing the catalogue of line types and unit costs."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from txauction.exchange.cells import CellError, cell_text, parse_cell
from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.tables.editors import ScratchGrid
from txauction.gui.widgets import button
from txauction.model.catalogue import STANDARD_TYPES, LineType
from txauction.model.fields import fields_of
from txauction.model.problems import refusal

_FIELDS = fields_of(LineType)
_ABOUT = (
    "Proposed projects take their figures from the nearest voltage. Reactances are on 100 MVA. The standard figures "
    "are first estimates, whose sources are in the manual: type or paste your own. With no cost for reconductoring or "
    "a transformer, none is proposed."
)


def _lines(types: Sequence[LineType]) -> list[list[str]]:
    return [[cell_text(getattr(each, field.name)) for field in _FIELDS] for each in types]


class CatalogueDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Line types and unit costs", _ABOUT, "Save")
        self.setMinimumWidth(820)
        self._document = document
        headings = [f"{field.label}\n({field.unit})" for field in _FIELDS]
        self.grid = ScratchGrid("Line types", headings, _lines(document.auction.catalogue))
        self.grid.setMinimumHeight(270)
        self.body.addWidget(self.grid)
        self.buttons.insertWidget(0, button("Remove row", self.grid.clear_row))
        self.buttons.insertWidget(1, button("Standard figures", lambda: self.grid.set_lines(_lines(STANDARD_TYPES))))
        self.on_accept = self._save
        self.grid.setFocus()

    def _save(self) -> None:
        types = []
        for number, line in self.grid.lines():
            values = {}
            for field, text in zip(_FIELDS, line, strict=True):
                try:
                    values[field.name] = parse_cell(field, text)
                except CellError as error:
                    raise refusal(f"Row {number}, {field.label}", str(error)) from None
            types.append(LineType(**values))
        self._document.perform("Saving…", lambda: self._document.auction.set_catalogue(types))

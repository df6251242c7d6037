"""Where pasted cells go in a table, and the question asked before they replace what it holds."""

from functools import partial
from typing import Any

from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.tables import entry
from txauction.gui.tables.columns import display
from txauction.gui.tables.entry import Pasted
from txauction.gui.tables.result_table import ResultTable
from txauction.model.case import counted
from txauction.model.fields import Field
from txauction.model.problems import BadInput, refusal

Block = list[list[str]]
Fields = list[Field | None]  # by column; None for a computed one

_ADD = "Add as new rows"
_MOST_SHOWN = 5


class Pasting:
    """One paste at a table's selection. Nothing is saved; its methods raise BadInput, or Declined if cancelled."""

    def __init__(self, widget: ResultTable, document: Document, table: str, fields: Fields, first_column: int) -> None:
        self._widget, self._document, self._table, self._fields = widget, document, table, fields
        self._numbers, self._columns = widget.selected_block()
        self.left = self._columns[0] if self._columns else first_column

    def paste(self, block: Block) -> Pasted:
        """Lines past the last row become new rows, and one cell fills the selection."""
        one_cell = [len(line) for line in block] == [1]
        if one_cell and self._widget.selected_rows() and len(self._numbers) * len(self._columns) > 1:
            return self._agreed("Paste over", "Replace", self._filled(block[0][0]))
        targets = self._widget.shown_rows()[self._numbers[0] :][: len(block)] if self._numbers else []
        fields = self._fields[self.left :] if targets else self._fields_of_new_rows(max(map(len, block)))
        pasted = self._read(block, targets, fields)
        if one_cell or not pasted.replaced:  # one cell over another is like typing it
            return pasted
        return self._agreed("Paste over", "Replace", pasted, self._as_new_rows(block, fields))

    def clear(self) -> Pasted:
        cleared = self._filled("")
        # An emptied type or list of periods makes it a bid for another right.
        return self._agreed("Clear cells of", "Clear", cleared) if self._table in ("bids", "offers") else cleared

    def _fields_of_new_rows(self, width: int) -> Fields:
        """Whole rows fit wherever the cursor is: as they are typed, or as they are copied."""
        typed: Fields = [field for field in self._fields if field]
        if width <= sum(map(bool, self._fields[self.left :])):
            return self._fields[self.left :]
        return typed if width <= len(typed) else self._fields

    def _as_new_rows(self, block: Block, fields: Fields) -> Pasted | None:
        """If the cells can also stand as rows of their own."""
        try:
            pasted = self._read(block, [], fields)
        except BadInput:
            return None
        return (
            pasted if {row.id for row in self._widget.model.rows}.isdisjoint(row.id for row in pasted.added) else None
        )

    def _filled(self, text: str) -> Pasted:
        rows, put_away = self._widget.selected_rows(), self._widget.fitting.put_away
        columns = [number for number in self._columns if number not in put_away]
        if len(self._widget.view.selectionModel().selection()) > 1 and len(columns) > 1:  # type: ignore[arg-type]
            raise refusal("", "Select one block of cells, or cells of one column.")
        return self._read([[text] * len(columns)] * len(rows), rows, [self._fields[number] for number in columns])

    def _read(self, block: Block, rows: list[Any], fields: Fields) -> Pasted:
        document = self._document
        work = partial(entry.paste, document.case, self._table, block, rows, fields, per_mwh=document.per_mwh)
        return background.wait(self._widget, "Reading the cells…", work)

    def _agreed(self, action: str, verb: str, pasted: Pasted, instead: Pasted | None = None) -> Pasted:
        """`pasted`, or `instead` if the operator prefers. Filling empty cells loses nothing, and draws no question."""
        shown: list[str] = []
        for old, new in pasted.replaced:
            if len(shown) == _MOST_SHOWN:
                shown.append("  •  …")
                break
            if losses := self._losses(old, new):
                shown.append(f"  •  {old.id}: {', '.join(losses)}")
        if not shown:
            return pasted
        title = f"{action} {counted(len(pasted.replaced), self._table)}?"
        text = "\n".join(["This replaces what is there now:", *shown])
        answer = dialogs.choose(self._widget, title, text, verb, _ADD if instead else "")
        if answer is None:
            raise dialogs.Declined
        return instead if instead and answer == _ADD else pasted

    def _losses(self, old: Any, new: Any) -> list[str]:
        """The cells that held something, and now hold something else."""
        losses = []
        for field in entry.entry_fields(self._table):
            before, after = entry.value_of(old, field), entry.value_of(new, field)
            blank = "all" if field.name == "periods" else ""
            if before != after and (display(before) or blank):
                unit = f" {field.unit}" if field.name == "price" else ""
                losses.append(f"{field.label} {display(before) or blank} → {display(after) or blank or 'empty'}{unit}")
        return losses

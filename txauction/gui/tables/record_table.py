"""An editable table of the case's records, driven by their declared fields."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QGuiApplication, QKeySequence, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QPushButton, QTableView, QWidget

from txauction.gui.deleting import delete_rows
from txauction.gui.dialogs import Declined, summary
from txauction.gui.document import Document
from txauction.gui.importing.pasted import has_headings, paste_with_headings
from txauction.gui.tables import entry
from txauction.gui.tables.columns import Column, display_per_mwh
from txauction.gui.tables.editors import ListDialog, options_for, typed_value
from txauction.gui.tables.entry import Entry, Incomplete
from txauction.gui.tables.grid import LISTS, Grid
from txauction.gui.tables.pasting import Pasting
from txauction.gui.tables.picking import PickDialog
from txauction.gui.tables.record_model import Draft, Flag, RecordModel, field_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.tables.rows import Index
from txauction.gui.tables.shown_fields import shown_fields
from txauction.gui.widgets import Banner, button
from txauction.model import edits
from txauction.model.case import TABLES, Case, counted
from txauction.model.fields import Field, Kind
from txauction.model.problems import AuctionError, BadInput, Problem, quoted

_SELF_NAMED = ("bids", "offers", "lines", "existing_rights", "requirements")  # their ids are rarely typed


def import_button(document: Document, table: str) -> QPushButton:
    tip = "From files, a folder, a zip or the clipboard (Ctrl+I)"
    return button("Import…", lambda: document.request("import", table), tip=tip)


class RecordTable(ResultTable):
    """Keeps itself up to date with the document.

    `extra` are computed columns, placed after the field named `extra_after` or else last. `flag` marks a row that
    needs attention; its reason is shown when the row is entered.
    """

    model: RecordModel
    view: Grid

    def __init__(
        self,
        document: Document,
        table: str,
        extra: Sequence[Column] = (),
        *,
        extra_after: str | None = None,
        hidden: Collection[str] = (),
        flag: Callable[[Any], Flag | None] | None = None,
    ) -> None:
        self.document, self.table, self._noun = document, table, TABLES[table].noun
        self._extra, self._hidden = {extra_after: extra}, hidden
        super().__init__(TABLES[table].title, ())
        self.types = self.add_choice("All types", lambda row, kind: document.standing.right_of(row).type == kind)
        self.periods = self.add_choice("All periods", self._holds_in)
        if flag:
            self.model.flag = flag
        self._own_edit = False
        self._outdated = True
        self.banner = Banner(closable=True)
        self.box.addWidget(self.banner)
        self.add_button = button("Add", self.start_row, tip=f"Type a new {self._noun} in the last row (Insert)")
        self.delete_button = button("Delete", self.delete_selected, tip="Delete the selected rows (Ctrl+Delete)")
        self.import_button = import_button(document, table)
        self.bar.addWidget(self.import_button)
        self.bar.addWidget(self.add_button)
        self.bar.addWidget(self.delete_button)
        self._editing_actions = [
            self.add_action("Paste", self.paste, QKeySequence.StandardKey.Paste),
            self.add_action("Clear cells", self.clear_selected, QKeySequence.StandardKey.Delete),
            self.add_action(f"New {self._noun}", self.start_row, "Ins"),
            self.add_action("Duplicate rows", self.duplicate_selected, "Ctrl+D"),
            self.add_action("Delete rows", self.delete_selected, "Ctrl+Del"),
        ]
        self.view.list_wanted.connect(self.edit_list, Qt.ConnectionType.QueuedConnection)  # once its editor has gone
        self.view.escaped.connect(self._drop_draft)
        self.selection_changed.connect(self._enable)
        document.changed.connect(self._drop_notice)
        document.updated.connect(self._invalidate)
        self._lay_out()

    def _make_model(self, columns: Sequence[Column]) -> RecordModel:
        return RecordModel(self, self.table)

    def _make_view(self) -> QTableView:
        return Grid(self.model, self._enter, lambda field: options_for(self.document.case, field))

    @property
    def _fields(self) -> list[Field | None]:
        return self.model.fields

    def computed(self) -> Mapping[str | None, Sequence[Column]]:
        """The computed columns, by the name of the field that they follow; None is last."""
        return self._extra

    def _column(self, field: Field) -> Column:
        column = field_column(self.table, field)
        if field.name == entry.PER_MWH:
            return dataclasses.replace(
                column, value=lambda row: self.document.standing.per_mwh(row), text=display_per_mwh
            )
        return column

    def _lay_out(self) -> None:
        """Give a column to each field that the auction uses."""
        computed = self.computed()
        pairs: list[tuple[Field | None, Column]] = []
        for field in shown_fields(self.document, self.table):
            pairs += [] if field.name in self._hidden else [(field, self._column(field))]
            pairs += [(None, column) for column in computed.get(field.name, ())]
        pairs += [(None, column) for column in computed.get(None, ())]
        if [column.heading for _, column in pairs] != [column.heading for column in self.model.columns]:
            self.set_columns([column for _, column in pairs])
            self.model.fields, self.model.draft = [field for field, _ in pairs], Draft()
            typed = [number for number, field in enumerate(self._fields) if field]
            self.view.first_column = typed[self.table in _SELF_NAMED]

    def add_tools(self, *tools: QWidget) -> None:
        """Put buttons in the bar, before Import."""
        for tool in tools:
            self.bar.insertWidget(self.bar.indexOf(self.import_button), tool)

    def recompute(self) -> None:
        """What the computed columns show has changed."""
        self.model.set_rows(self.model.rows, steady=True)
        self._rows_changed()

    def _holds_in(self, row: Any, period: str) -> bool:
        return period in (self.document.standing.periods_named(row) or (period,))

    def _offer_filters(self) -> None:
        labels = {column.label for column in self.model.columns}
        self.types.offer({"Obligations": "obligation", "Options": "option"} if "Type" in labels else ())
        self.periods.offer(self.document.standing.periods.ids if "Periods" in labels else ())

    def _drop_notice(self) -> None:
        """What the banner said was about the case as it was."""
        if not self.model.draft.values:
            self.banner.hide()

    def _invalidate(self) -> None:
        self._outdated = True
        if self.isVisible() or self._own_edit:
            self.catch_up()

    def showEvent(self, event: QShowEvent) -> None:
        self.catch_up()
        super().showEvent(event)

    def catch_up(self) -> None:
        rows, model = self.document.case.rows(self.table), self.model
        if rows is model.rows and not self._outdated:
            return
        self._outdated = False
        if self.view.state() != QAbstractItemView.State.EditingState:  # an open editor needs its column
            self._lay_out()
        model.set_editable(not self.document.why_frozen(self.table))
        if self._own_edit:
            model.set_rows(rows, steady=True)
            self._rows_changed()
        elif rows is model.rows and self.fitting.measured:
            self.recompute()
        else:
            self._follow(rows)
        self._offer_filters()
        self._enable()

    def _follow(self, rows: Sequence[Any]) -> None:
        """Take rows changed elsewhere. An open editor must not end up over a row other than its own."""
        model, index = self.model, self.view.currentIndex()
        editor = self.view.indexWidget(index) if self.view.state() == QAbstractItemView.State.EditingState else None
        before = model.row(index.row())
        was_new = index.row() == len(model.order) and model.editable and bool(editor or model.drafted(None))
        typed = editor.property("text") if editor else None
        if editor:
            self.view.closeEditor(editor, self.view.itemDelegate().EndEditHint.NoHint)
        self._rearrange(lambda: model.set_rows(rows))
        if was_new:
            self.view.setCurrentIndex(model.index(len(model.order), index.column()))
        elif editor and before and before in rows:
            self.go_to(before.id, getattr(self._fields[index.column()], "name", None))
        elif editor:
            self.banner.say(f"This row was changed elsewhere, so {quoted(typed)} was not entered.", "warning")
            return
        if editor:
            self.view.edit(self.view.currentIndex())
            if reopened := self.view.indexWidget(self.view.currentIndex()):
                reopened.setProperty("text", typed)

    def _enable(self) -> None:
        editable = self.model.editable
        for action in self._editing_actions:
            action.setEnabled(editable)
        self.import_button.setEnabled(editable)
        self.add_button.setEnabled(editable)
        self.delete_button.setEnabled(editable and self.current() is not None)

    def _first_width(self, width: int) -> int:
        """Room for a flag's icon, and for the prompt in the last row."""
        return max(self.view.fontMetrics().horizontalAdvance(self.model.prompt) + 16, width + 18)

    def selected_ids(self) -> list[str]:
        self.catch_up()
        return [row.id for row in self.selected_rows()]

    def select(self, ids: Collection[str]) -> None:
        self.catch_up()
        wanted = set(ids)
        if wanted != set(self.selected_ids()):
            self.select_where(lambda row: row.id in wanted)

    def go_to(self, row_id: str, field_name: str | None = None) -> None:
        """Put the cursor on a cell."""
        self.select([row_id])
        names = [field.name if field else "" for field in self._fields]
        column = next((n for n, name in enumerate(names) if field_name in (name, name.partition(".")[0])), 0)
        if numbers := self.selected_block()[0]:
            self.view.setCurrentIndex(self.model.index(numbers[0], column))
            self.view.scrollTo(self.view.currentIndex())
        self.view.setFocus()

    def reveal(self, problem: Problem) -> None:
        if problem.row_id is not None:
            self.go_to(problem.row_id, problem.field)
        self.banner.say(str(problem), "warning")

    def start_row(self) -> None:
        self.catch_up()
        if self.model.editable:
            self.view.setFocus()
            self.view.go_to_new_row()

    def _save(self, label: str, case: Case) -> None:
        self._own_edit = True
        try:
            self.document.apply(label, case)
        finally:
            self._own_edit = False

    def _attempt(self, action: Callable[[], object], heading: str = "") -> bool:
        self.banner.hide()
        try:
            action()
        except Declined:
            return False
        except AuctionError as error:
            self.banner.say(heading + summary(error), "danger")
            return False
        return True

    def _enter(self, index: Index, text: str) -> bool:
        field = self._fields[index.column()]
        return field is not None and self._attempt(lambda: self._put(self.model.row(index.row()), field, text))

    def _put(self, row: Any, field: Field, text: str) -> None:
        """Save one cell, or hold it in the draft while its row needs more."""
        model, case = self.model, self.document.case
        if row and not any(each is row or (each.id == row.id and each == row) for each in case.rows(self.table)):
            raise BadInput([Problem("", f"This {self._noun} was changed elsewhere. Look at it again first.")])
        reader = Entry(case, self.table, per_mwh=self.document.per_mwh)
        values = model.drafted(row) | {field.name: typed_value(reader, field, text)}
        try:
            built = reader.build(row, values)
        except Incomplete as missing:
            if row and not entry.part_of(field):
                raise BadInput([Problem(field.label, "must not be empty")]) from missing
            model.draft = Draft(row.id if row else None, values)
            model.repaint()
            self.banner.say(f"Not saved yet: this {self._noun} needs {missing}. Esc discards it.", "warning")
            return
        if row is None:
            self._save(f"Add {self._noun} {built.id}", edits.add(case, self.table, built))
        elif built != row:
            what = "Rename" if built.id != row.id else f"Change {field.label.lower()} of"
            self._save(f"{what} {self._noun} {row.id}", edits.replace(case, self.table, {row.id: built}))
        if model.drafted(row):
            model.draft = Draft()
            model.repaint()
        if flag := model.flag(built):
            self.banner.say(f"{built.id}: {flag[1]}", flag[0])
        self.selection_changed.emit()

    def _drop_draft(self) -> None:
        self.model.draft = Draft()
        self.model.repaint()
        self.banner.hide()

    def edit_list(self, index: QModelIndex) -> None:
        """Edit a map, a list of costs or a list of ids in a dialog."""
        field = self._fields[index.column()]
        if field and field.kind in LISTS:
            save = partial(self._put, self.model.row(index.row()), field)
            dialog = PickDialog if field.kind is Kind.REFERENCES else ListDialog
            dialog(self, self.document.case, field, self.model.value(index), save).ask()

    def paste(self) -> None:
        """Paste at the cursor, as one step."""
        if self.model.editable:
            self._attempt(lambda: self._paste(QGuiApplication.clipboard().text()), "Nothing was pasted.\n")

    def _pasting(self) -> Pasting:
        return Pasting(self, self.document, self.table, self._fields, self.view.first_column)

    def _paste(self, text: str) -> None:
        if has_headings(text, self.table):
            self._import(text)
        elif block := entry.read_block(text):
            pasting = self._pasting()
            self.fitting.show(range(pasting.left, pasting.left + max(map(len, block))))  # none may land out of sight
            pasted = pasting.paste(block)
            self._keep("Paste", pasted)
            if pasted.added:  # left where it is, the cursor would put the next paste over these rows
                self.view.go_to_new_row(pasting.left)

    def _import(self, text: str) -> None:
        computed = [column.label for field, column in zip(self._fields, self.model.columns, strict=True) if not field]
        before = self.document.case.rows(self.table)
        if imported := paste_with_headings(self, self.document, self.table, text, computed):
            added = list(imported.case.rows(self.table)[len(before) :])
            self._keep("Paste", entry.Pasted(imported.case, added, []))
            if not added:
                self.document.notify("The auction has those rows already")

    def _keep(self, verb: str, pasted: entry.Pasted) -> None:
        if rows := [*(new for _, new in pasted.replaced), *pasted.added]:
            self._save(f"{verb} {counted(len(rows), self.table)}", pasted.case)
            if flagged := [(row.id, flag) for row in rows if (flag := self.model.flag(row))]:
                name, (tone, reason) = flagged[0]
                self.banner.say(f"{counted(len(flagged), self.table)} flagged. The first, {name}: {reason}", tone)

    def clear_selected(self) -> None:
        """Empty the selected cells, or delete their rows if the ids are among them."""
        if 0 in self.selected_block()[1]:
            self.delete_selected()
        elif self.selected_rows():
            self._attempt(lambda: self._keep("Clear cells of", self._pasting().clear()), "Nothing was cleared.\n")

    def delete_selected(self) -> None:
        if ids := self.selected_ids():
            self.banner.hide()
            delete_rows(self, self.document, {self.table: ids})

    def duplicate_selected(self) -> None:
        case = self.document.case
        fresh = edits.fresh_ids(case, self.table)
        copies = [dataclasses.replace(row, id=next(fresh)) for row in self.selected_rows()]
        label = f"Duplicate {counted(len(copies), self.table)}"
        if copies and self._attempt(lambda: self._save(label, edits.add(case, self.table, *copies))):
            self.select([row.id for row in copies])

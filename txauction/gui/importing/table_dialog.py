"""A table file before it is imported: how it is read, what each column means, and each row's problems."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QTableView, QWidget

from txauction.exchange.tables.columns import TITLES, targets_of
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import TOP_ROWS
from txauction.exchange.tables.source import TableSource
from txauction.gui.document import Document
from txauction.gui.importing.controls import AUTOMATIC, TablesDialog
from txauction.gui.importing.mapping import ColumnMapping
from txauction.gui.importing.preview import PreviewModel, column_title
from txauction.gui.importing.review import Trial
from txauction.gui.importing.summary import Summary
from txauction.gui.widgets import row
from txauction.workflow.importing import Import
from txauction.workflow.importing.lists import Lists
from txauction.workflow.importing.parts import Part

_WIDEST_COLUMN = 220


class TableDialog(TablesDialog):
    def __init__(
        self,
        parent: QWidget | None,
        document: Document,
        source: TableSource,
        table: str,
        *,
        columns: tuple[tuple[str, str], ...] = (),
        per_mwh: bool = False,
    ) -> None:
        """`columns` and `per_mwh` are what the controls start with."""
        super().__init__(parent, document, f"Import {source.name}")
        self._source = source
        self._lists = Lists()
        self.mapping = ColumnMapping()
        self.mapping.recall(columns)
        self.mapping.changed.connect(self.retry)
        self.table = self.choice("Import as", ((title, name) for name, title in TITLES.items()), table)
        self.sheet = self.choice("Sheet", (AUTOMATIC, *((name, name) for name in source.sheet_names)))
        rows = ((f"Row {number}", number) for number in range(1, TOP_ROWS + 1))
        self.header_row = self.choice("Header", (AUTOMATIC, ("None", 0), *rows))
        self._make_preview()
        self.summary = Summary()
        self.summary.hide()

        self.body.setSpacing(8)
        self.body.addLayout(self.choices_row(self.table, self.sheet, self.header_row))
        self.body.addLayout(self.ticks_row(self.only_faulty))
        self.body.addLayout(row(self.mapping, self.view), 1)
        self.body.addWidget(self.summary)
        self.offer(self.sheet, len(source.sheet_names) > 1)
        self.offer(self.encoding, not source.sheet_names)
        self.show_controls((), self._lists)
        with QSignalBlocker(self.per_mwh):
            self.per_mwh.setChecked(per_mwh)
        self.offer(self.per_mwh, per_mwh)
        self.view.setFocus()
        self.fit(1180, 680)
        self.retry()

    def _make_preview(self) -> None:
        self.model = PreviewModel()
        self.view = QTableView(wordWrap=False)
        self.view.setAccessibleName("Preview")
        self.view.setAlternatingRowColors(True)
        self.view.setModel(self.model)
        self.view.setTabKeyNavigation(False)
        self.view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.view.horizontalHeader().setResizeContentsPrecision(0)
        self.only_faulty = QCheckBox("Show only rows with problems")
        self.only_faulty.toggled.connect(self._show_rows)

    def retry(self) -> None:
        if self.sender() in (self.table, self.sheet):
            self.mapping.forget()
        super().retry()

    def plan(self) -> Callable[[Trial], None]:
        part = Part(
            Path(self._source.name), self.table.currentData(), source=self._source, columns=self.mapping.choices()
        )
        options = dataclasses.replace(
            self.options(), sheet=self.sheet.currentData(), header_row=self.header_row.currentData()
        )
        importing = Import(self.document.case, options)
        self._lists = importing.lists

        def work(trial: Trial) -> None:
            importing.add([part])
            trial.reading = importing.readings.get(part)
            try:
                trial.imported = importing.finish()
            finally:
                trial.notes = [note for _, notes in importing.notes for note in notes]

        return work

    def present(self, trial: Trial) -> None:
        reading: TableReading | None = trial.reading
        self.mapping.set_reading(reading)
        self.show_controls([reading] if reading else [], self._lists)
        self.only_faulty.setEnabled(bool(reading and reading.faults))
        self._show_rows()
        # Problems of the file are at their cells. These are of rows in the auction that the import would break.
        self.summary.fill([problem for problem in trial.problems if problem.table], trial.notes)
        self.summary.setFixedHeight(min(self.summary.topLevelItemCount(), 4) * self.summary.sizeHintForRow(0) + 4)
        self.summary.setVisible(self.summary.topLevelItemCount() > 0)

    def _show_rows(self) -> None:
        if self.trial is None:
            return
        reading, header = self.trial.reading, self.view.horizontalHeader()
        faulty = bool(reading and reading.faults)
        self.view.setModel(None)  # so that the header forgets which column was moved
        self.model.set_reading(reading, only_faulty=faulty and self.only_faulty.isChecked())
        self.view.setModel(self.model)
        self.view.selectionModel().selectionChanged.connect(self._explain_row)
        self.view.resizeColumnsToContents()
        for column in range(header.count()):
            header.resizeSection(column, min(header.sectionSize(column) + 6, _WIDEST_COLUMN))
        if faulty:
            last = header.count() - 1
            room = self.view.viewport().width() - header.length() + header.sectionSize(last)
            header.resizeSection(last, max(room, 300))
            if room < 300:
                header.moveSection(last, 0)
            if not self.only_faulty.isChecked():
                self.view.scrollTo(self.model.index(min(reading.faults), last), QTableView.ScrollHint.PositionAtCenter)

    def _explain_row(self) -> None:
        if self.trial and self.trial.problems and (chosen := self.view.selectionModel().selectedRows()):
            self.banner.say(self.model.problems(chosen[0].row()) or self.verdict(self.trial), "danger")

    def verdict(self, trial: Trial) -> str:
        reading: TableReading | None = trial.reading
        if reading is None or not (reading.layout.faults or reading.faults):
            return super().verdict(trial)
        if not reading.layout.complete:
            missing = ", ".join(targets_of(reading.table)[key].field.label for key in reading.layout.missing)
            return f"Still needed: {missing}. Choose each one's column under “Read as”, or check the options above."
        for column, fault in reading.layout.faults:
            return f"{'The file' if column is None else column_title(reading, column)}: {fault.without_options}"
        first = min(reading.faults)
        column, fault = reading.cell_faults(first)[0]
        place = f"Row {reading.numbers[first]:,}" + ("" if column is None else f", {column_title(reading, column)}")
        count = f"{len(reading.faults):,} of {len(reading.rows):,} rows cannot be read, so nothing can be imported yet."
        return f"{count}\n{place}: {fault.without_options}"

"""A table file before it is imported: how it is read, what each column means, and each row's problems."""

from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QTableView, QWidget

from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.reading import TableReading
from txauction.exchange.tables.sheets import TOP_ROWS
from txauction.exchange.tables.source import TableSource
from txauction.gui.document import Document
from txauction.gui.importing.mapping import ColumnMapping
from txauction.gui.importing.preview import PreviewModel, column_title
from txauction.gui.importing.review import ENCODINGS, ReviewDialog, Trial, without_flags
from txauction.gui.importing.summary import Summary
from txauction.gui.widgets import label, panel, row, stack
from txauction.model import limits
from txauction.model.case import TABLES
from txauction.workflow.importing import Import, ImportOptions
from txauction.workflow.importing.parts import Part

_AUTOMATIC = ("Automatic", None)
_WIDEST_COLUMN = 220


class TableDialog(ReviewDialog):
    def __init__(self, parent: QWidget | None, document: Document, source: TableSource, table: str) -> None:
        super().__init__(parent, document, f"Import {source.name}")
        self._source = source
        self._ready = False
        self._captioned: dict[QWidget, QWidget] = {}
        self.mapping = ColumnMapping()
        self._make_options(table)
        self._make_preview()
        self.mapping.changed.connect(self.retry)
        self.summary = Summary()
        self.summary.hide()

        options = (self.table, self.sheet, self.encoding, self.header_row, self.decimal_mark)
        of_bids = (self.hours, self.curves, self.participant)
        self.body.setSpacing(8)
        self.body.addLayout(row(*map(self._with_caption, options + of_bids), None, spacing=10))
        self.body.addLayout(row(self.replace, self.register, None, self.only_faulty, spacing=18))
        self.body.addLayout(row(self.mapping, self.view), 1)
        self.body.addWidget(self.summary)
        self._captioned[self.sheet].setVisible(len(source.sheet_names) > 1)
        self._captioned[self.encoding].setVisible(not source.sheet_names)
        self._show_options(None)
        self.view.setFocus()
        self.resize(1180, 680)
        self._ready = True
        self.retry()

    def _make_options(self, table: str) -> None:
        self.table = self.choice("Import as", ((spec.title, name) for name, spec in TABLES.items()))
        self.table.setCurrentIndex(self.table.findData(table))
        self.sheet = self.choice("Sheet", (_AUTOMATIC, *((name, name) for name in self._source.sheet_names)))
        self.encoding = self.choice("Encoding", ENCODINGS)
        self.decimal_mark = self.choice(
            "Decimal mark", (_AUTOMATIC, ("Point: 1,500.25", "."), ("Comma: 1.500,25", ","))
        )
        self.header_row = self.choice(
            "Header", (_AUTOMATIC, ("None", 0), *((f"Row {number}", number) for number in range(1, TOP_ROWS + 1)))
        )
        self.hours = QDoubleSpinBox(maximum=limits.MAX_HOURS, decimals=1, singleStep=24)
        self.hours.setAccessibleName("Hours, for $/MWh")
        self.hours.setSpecialValueText("Not per MWh")
        self.hours.valueChanged.connect(self.retry)
        self.curves = self.choice(
            "Curve MW are", (_AUTOMATIC, ("Running totals", "totals"), ("Increments", "increments"))
        )
        ids = sorted(participant.id for participant in self.document.case.participants)
        self.participant = self.choice("Participant of every row", (("", None), *((name, name) for name in ids)))
        self.participant.setEditable(True)
        self.participant.editTextChanged.connect(self.retry)
        self.replace = self.tick("Remove the rows that this file lacks")
        self.register = self.tick("Register unknown participants")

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

    def _with_caption(self, control: QWidget) -> QWidget:
        self._captioned[control] = panel(stack(label(control.accessibleName(), "caption"), control, spacing=2))
        return self._captioned[control]

    def _applies(self, control: QWidget) -> bool:
        return not self._captioned[control].isHidden()

    def retry(self) -> None:
        if self._ready:
            if self.sender() in (self.table, self.sheet):
                self.mapping.forget()
            super().retry()

    def plan(self) -> Callable[[Trial], None]:
        case, source, table = self.document.case, self._source, self.table.currentData()
        options = ImportOptions(
            encoding=self.encoding.currentData(),
            sheet=self.sheet.currentData(),
            header_row=self.header_row.currentData(),
            decimal_mark=self.decimal_mark.currentData(),
            columns=self.mapping.choices(),
            hours=Decimal(f"{self.hours.value():.1f}") or None,
            curves=self.curves.currentData(),
            participant=(self.participant.currentText().strip() or None) if self._applies(self.participant) else None,
            register_participants=self.register.isChecked(),
            replace=self.replace.isChecked(),
        )

        def work(trial: Trial) -> None:
            importing = Import(case, options)
            part = Part(Path(source.name), table, source=source)
            importing.add([part])
            trial.reading = importing.readings.get(part)
            trial.notes = [note for _, notes in importing.notes for note in notes]
            trial.imported = importing.finish()

        return work

    def present(self, trial: Trial) -> None:
        reading: TableReading | None = trial.reading
        self.mapping.set_reading(reading)
        self._show_options(reading)
        self._show_rows()
        # Problems of the file are at their cells. These are of rows in the auction that the import would break.
        self.summary.fill([problem for problem in trial.problems if problem.table], trial.notes)
        self.summary.setFixedHeight(min(self.summary.topLevelItemCount(), 4) * self.summary.sizeHintForRow(0) + 4)
        self.summary.setVisible(self.summary.topLevelItemCount() > 0)

    def _show_options(self, reading: TableReading | None) -> None:
        targets = targets_of(self.table.currentData())
        present = reading.layout.columns if reading else {}
        self._captioned[self.hours].setVisible("price" in targets)
        self._captioned[self.curves].setVisible(bool(reading and reading.has_curves))
        unowned = "participant" in targets and not present.keys() & {"participant", "shares"}
        self._captioned[self.participant].setVisible(reading is not None and unowned)
        self.register.setVisible("participant" in targets)
        self.only_faulty.setEnabled(bool(reading and reading.faults))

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
        for column, message in reading.layout.faults:
            return without_flags(f"{'The file' if column is None else column_title(reading, column)}: {message}")
        first = min(reading.faults)
        column, message = reading.cell_faults(first)[0]
        place = f"Row {reading.numbers[first]:,}" + ("" if column is None else f", {column_title(reading, column)}")
        count = f"{len(reading.faults):,} of {len(reading.rows):,} rows cannot be read, so nothing can be imported yet."
        return f"{count}\n{place}: {without_flags(message)}"

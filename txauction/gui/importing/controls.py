"""The controls that say how tables are read, for one file or for many."""

from collections.abc import Collection
from decimal import Decimal

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QHBoxLayout, QWidget

from txauction.exchange.tables.columns import QUOTES, is_per_mw, is_per_mwh, targets_of
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.gui.document import Document
from txauction.gui.importing.review import ENCODINGS, GO_ON, ReviewDialog
from txauction.gui.widgets import label, panel, row, stack, tooltip
from txauction.model import limits
from txauction.workflow.importing import ImportOptions
from txauction.workflow.importing.lists import Lists

AUTOMATIC = ("Automatic", None)


class TablesDialog(ReviewDialog):
    """Each control shows only while some file has a use for it."""

    def __init__(self, parent: QWidget | None, document: Document, title: str) -> None:
        super().__init__(parent, document, title)
        self._captioned: dict[QWidget, QWidget] = {}
        self._answers: dict[QCheckBox, bool] = {}  # where the operator has overruled what the files suggest
        self.encoding = self.choice("Encoding", ENCODINGS)
        self.decimal_mark = self.choice("Decimal mark", (AUTOMATIC, ("Point: 1,500.25", "."), ("Comma: 1.500,25", ",")))
        self.dates = self.choice("Dates", (AUTOMATIC, ("Month first", "month-first"), ("Day first", "day-first")))
        self.hours = QDoubleSpinBox(maximum=limits.MAX_HOURS, decimals=1, singleStep=24)
        self.hours.setAccessibleName("Hours, for $/MWh")
        self.hours.setToolTip(tooltip("How long each right lasts, if neither its dates nor its periods say."))
        self.hours.setSpecialValueText("Automatic")
        self.hours.setFixedHeight(self.dates.sizeHint().height())
        self.hours.valueChanged.connect(self.retry)
        self.curves = self.choice(
            "Curve MW are", (AUTOMATIC, ("Running totals", "totals"), ("Increments", "increments"))
        )
        ids = sorted(participant.id for participant in document.case.participants)
        self.participant = self.choice("Participant of every row", (("", None), *((name, name) for name in ids)))
        self.participant.setEditable(True)
        self.participant.editTextChanged.connect(self.retry)
        self.per_mwh = self.tick("Prices are per MWh")
        self.replace = self.tick("Remove the rows that are not imported")
        self.register = self.tick("Register unknown participants")
        self.allow_unmatched = self.tick(GO_ON)
        self.allow_unmatched.setToolTip(
            tooltip("Leave out the listed limits and outages that cannot be applied. More may then be sold than fits.")
        )
        self.buttons.insertWidget(0, self.allow_unmatched)  # under the banner that says what does not match
        self.only_listed = self._question(
            "Study only what the lists name",
            "N-1 security then studies the listed contingencies alone, and lines on no list of monitored lines lose "
            "their limits.",
        )
        self.ercot_rules = self._question(
            "Use ERCOT's rules",
            "N-1 security; a limit that the existing rights break is raised; outages that split the network are "
            "skipped; and the ratings are taken to be the share on offer.",
        )

    def _question(self, text: str, tip: str) -> QCheckBox:
        box = QCheckBox(text)
        box.setToolTip(tooltip(tip))

        def answer(checked: bool) -> None:
            self._answers[box] = checked
            self.retry()

        box.clicked.connect(answer)
        return box

    def choices_row(self, *first: QWidget) -> QHBoxLayout:
        for control in (
            *first,
            self.encoding,
            self.decimal_mark,
            self.dates,
            self.hours,
            self.curves,
            self.participant,
        ):
            self._captioned[control] = panel(stack(label(control.accessibleName(), "caption"), control, spacing=2))
        return row(*self._captioned.values(), None, spacing=10)

    def ticks_row(self, last: QWidget) -> QHBoxLayout:
        ticks = self.only_listed, self.ercot_rules, self.per_mwh, self.register, self.replace
        return row(*ticks, None, last, spacing=18)

    def offer(self, control: QWidget, wanted: bool) -> None:
        self._captioned.get(control, control).setVisible(wanted)

    def _applies(self, control: QWidget) -> bool:
        return not self._captioned.get(control, control).isHidden()

    def show_controls(self, readings: Collection[TableReading], lists: Lists) -> None:
        layouts = [reading.layout for reading in readings]
        owned = [reading.layout.columns for reading in readings if "participant" in targets_of(reading.table)]
        quotes = [reading.layout for reading in readings if reading.table in QUOTES]
        prices = [each.headers[at] for each in quotes for key, at in each.columns.items() if key.startswith("price")]
        self.offer(self.dates, any("start" in layout.columns for layout in layouts))
        self.offer(self.hours, bool(quotes))
        self.offer(self.per_mwh, any(not (is_per_mwh(each) or is_per_mw(each)) for each in prices))
        self.offer(self.curves, any(reading.has_curves for reading in readings))
        self.offer(self.participant, any(not {"participant", "shares"} & columns.keys() for columns in owned))
        self.offer(self.register, bool(owned))
        self.offer(self.only_listed, bool(lists.contingencies or lists.monitored))
        self.offer(self.allow_unmatched, lists.has_unmatched or self.allow_unmatched.isChecked())
        self.offer(self.ercot_rules, lists.of_ercot)
        self.only_listed.setChecked(self._answers.get(self.only_listed, lists.only_listed))
        self.ercot_rules.setChecked(self._answers.get(self.ercot_rules, lists.ercot_rules))

    def options(self) -> ImportOptions:
        return ImportOptions(
            encoding=self.encoding.currentData(),
            decimal_mark=self.decimal_mark.currentData(),
            dates=self.dates.currentData(),
            hours=(Decimal(f"{self.hours.value():.1f}") or None) if self._applies(self.hours) else None,
            per_mwh=self.per_mwh.isChecked() and self._applies(self.per_mwh),
            curves=self.curves.currentData(),
            participant=(self.participant.currentText().strip() or None) if self._applies(self.participant) else None,
            register_participants=self.register.isChecked(),
            allow_unmatched=self.allow_unmatched.isChecked(),
            replace=self.replace.isChecked(),
            only_listed=self._answers.get(self.only_listed) if self._applies(self.only_listed) else None,
            ercot_rules=self._answers.get(self.ercot_rules) if self._applies(self.ercot_rules) else None,
        )

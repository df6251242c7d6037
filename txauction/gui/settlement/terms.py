"""What the statements say besides their figures: the operator, the term of the rights, and how and when to pay."""

import dataclasses
from decimal import Decimal

from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.inputs import DateEdit, lines_edit
from txauction.gui.widgets import label, row
from txauction.model.issuance import MAX_RATE_PERCENT, MAX_YEARS, Schedule, Terms
from txauction.model.money import exact, format_money
from txauction.model.periods import span
from txauction.model.problems import refusal
from txauction.settlement.schedule import instalments

_SUGGESTED = Schedule(rate_percent=Decimal(7), years=30)
_EXAMPLE = Decimal(1_000_000)


class TermsDialog(Dialog):
    def __init__(self, parent: QWidget | None, document: Document) -> None:
        text = "These are printed on every statement. They change no result, and are fixed once the auction is final."
        super().__init__(parent, "Statement details", text, "Save")
        self._terms = terms = document.auction.terms
        schedule = terms.schedule or _SUGGESTED
        self.operator = QLineEdit(terms.operator)
        self.operator.setAccessibleName("Operator")
        self.address = lines_edit("Address", terms.operator_address)
        self.email = QLineEdit(terms.operator_email)
        self.email.setAccessibleName("Email")
        first, last = span(document.case.periods) or (None, None)  # the term, if none is entered
        self.term_start = DateEdit("Start of the term", terms.term_start, first)
        self.term_end = DateEdit("End of the term", terms.term_end, last)
        self.due_date = DateEdit("Due date", terms.due_date)
        self.instructions = lines_edit("Payment instructions", terms.payment_instructions)
        self.scheduled = QCheckBox("Invoice in yearly instalments")
        self.scheduled.setChecked(terms.schedule is not None)
        self.rate = QDoubleSpinBox(suffix="% a year", maximum=MAX_RATE_PERCENT)
        self.rate.setAccessibleName("Rate")
        self.rate.setLocale(QLocale.c())  # the decimal mark is a point, as in every table
        self.rate.setDecimals(max(3, -int(schedule.rate_percent.as_tuple().exponent)))
        self.rate.setSingleStep(0.25)
        self.rate.setValue(float(schedule.rate_percent))
        self.years = QSpinBox(minimum=1, maximum=MAX_YEARS)
        self.years.setAccessibleName("Years")
        self.years.setValue(schedule.years)
        self.example = label("", "caption", wrap=True)

        form = QFormLayout()
        form.addRow("&Operator", self.operator)
        form.addRow("&Address", self.address)
        form.addRow("&Email", self.email)
        form.addRow("Term of the rights", row(self.term_start, label("to"), self.term_end))
        form.addRow("&Due date", self.due_date)
        form.addRow("&How to pay", self.instructions)
        form.addRow("", self.scheduled)
        form.addRow("&Rate", self.rate)
        form.addRow("&Years", self.years)
        form.addRow("", row(self.example))
        self.body.addLayout(form)
        for changed in (self.scheduled.toggled, self.rate.valueChanged, self.years.valueChanged):
            changed.connect(self._show_example)
        self._show_example()
        if frozen := document.why_frozen():
            self.banner.say(frozen)
            texts = (self.operator, self.address, self.term_start, self.term_end, self.due_date, self.instructions)
            for widget in (*texts, self.email, self.scheduled, self.rate, self.years, self.ok):
                widget.setEnabled(False)
        self.on_accept = lambda: document.set_terms(self.terms())

    def terms(self) -> Terms:
        first, last = self.term_start.date(), self.term_end.date()
        if bool(first) != bool(last):
            raise refusal("Term of the rights", "needs both its first and its last day, or neither")
        return dataclasses.replace(
            self._terms,
            operator=self.operator.text().strip(),
            operator_address=self.address.toPlainText().strip(),
            operator_email=self.email.text().strip(),
            schedule=self._schedule(),
            term_start=first,
            term_end=last,
            due_date=self.due_date.date(),
            payment_instructions=self.instructions.toPlainText().strip(),
        )

    def _schedule(self) -> Schedule | None:
        schedule = Schedule(rate_percent=exact(self.rate.value()), years=self.years.value())
        return schedule if self.scheduled.isChecked() else None

    def _show_example(self) -> None:
        schedule = self._schedule()
        self.rate.setEnabled(schedule is not None)
        self.years.setEnabled(schedule is not None)
        text = "Each statement shows one lump sum."
        if schedule:
            payment = format_money(instalments(_EXAMPLE, schedule)[0].payment)
            text = f"Each {format_money(_EXAMPLE)} becomes {payment} at each year's end."
        self.example.setText(text)


def edit_terms(parent: QWidget | None, document: Document) -> bool:
    return TermsDialog(parent, document).ask()

"""The operator's name and address on statements, and the payment schedule."""

from decimal import Decimal

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QLineEdit, QPlainTextEdit, QSpinBox, QWidget

from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.widgets import label, row
from txauction.model.issuance import MAX_RATE_PERCENT, MAX_YEARS, Schedule, Terms
from txauction.model.money import exact, format_money
from txauction.settlement.schedule import instalments

_SUGGESTED = Schedule(rate_percent=Decimal(7), years=30)
_EXAMPLE = Decimal(1_000_000)


class TermsDialog(Dialog):
    def __init__(self, parent: QWidget | None, document: Document) -> None:
        text = "These are printed on every statement. They change no result, and are fixed once the auction is final."
        super().__init__(parent, "Statement details", text, "Save")
        terms = document.auction.terms
        schedule = terms.schedule or _SUGGESTED
        self.operator = QLineEdit(terms.operator)
        self.operator.setAccessibleName("Operator")
        self.address = QPlainTextEdit(tabChangesFocus=True)
        self.address.setAccessibleName("Address")
        self.address.setPlainText(terms.operator_address)
        self.address.setFixedHeight(4 * self.fontMetrics().height() + 10)
        self.scheduled = QCheckBox("Add an annual payment schedule")
        self.scheduled.setChecked(terms.schedule is not None)
        self.rate = QDoubleSpinBox(suffix="% a year", maximum=MAX_RATE_PERCENT)
        self.rate.setAccessibleName("Rate")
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
            for widget in (self.operator, self.address, self.scheduled, self.rate, self.years, self.ok):
                widget.setEnabled(False)
        self.on_accept = lambda: document.set_terms(self.terms())

    def terms(self) -> Terms:
        schedule = Schedule(rate_percent=exact(self.rate.value()), years=self.years.value())
        return Terms(
            operator=self.operator.text().strip(),
            operator_address=self.address.toPlainText().strip(),
            schedule=schedule if self.scheduled.isChecked() else None,
        )

    def _show_example(self) -> None:
        schedule = self.terms().schedule
        self.rate.setEnabled(schedule is not None)
        self.years.setEnabled(schedule is not None)
        text = "Each statement shows one lump sum."
        if schedule:
            payment = format_money(instalments(_EXAMPLE, schedule)[0].payment)
            text = f"Each {format_money(_EXAMPLE)} becomes {payment} at each year's end."
        self.example.setText(text)


def edit_terms(parent: QWidget | None, document: Document) -> bool:
    return TermsDialog(parent, document).ask()

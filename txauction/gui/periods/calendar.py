"""Making months and time-of-use blocks from a date range."""

import datetime

from PySide6.QtCore import QDate, Qt
from PySide6.QtGui import QTextCharFormat
from PySide6.QtWidgets import QCheckBox, QDateEdit, QFormLayout, QWidget

from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.tables.columns import Column, display
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import label, row, stack
from txauction.model import edits
from txauction.model.case import Case, Period, counted
from txauction.model.periods import TIMES_OF_USE, make_periods, span, spreading_warning
from txauction.model.problems import BadInput, quoted

_BLOCKS = (
    "By ERCOT's calendar. PeakWD is the hours ending 07 to 22 on working days, PeakWE the same hours on weekends and "
    "holidays, and Off-peak the rest."
)


def _first_day(case: Case) -> QDate:
    """The day after the periods that there are, or else the first of next month."""
    if dates := span(case.periods):
        return QDate(dates[1].year, dates[1].month, dates[1].day).addDays(1)
    today = QDate.currentDate()
    return QDate(today.year(), today.month(), 1).addMonths(1)


def _date_edit(name: str, date: QDate) -> QDateEdit:
    edit = QDateEdit(date)
    edit.setDisplayFormat("yyyy-MM-dd")
    edit.setCalendarPopup(True)
    edit.setAccessibleName(name)
    for day in (Qt.DayOfWeek.Saturday, Qt.DayOfWeek.Sunday):  # Qt's red cannot be read on the dark theme
        edit.calendarWidget().setWeekdayTextFormat(day, QTextCharFormat())
    return edit


def _day(edit: QDateEdit) -> datetime.date:
    return datetime.date(edit.date().year(), edit.date().month(), edit.date().day())


class CalendarDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Make periods from dates", "", "Add periods")
        self.setMinimumWidth(640)
        self._document = document
        self._periods: tuple[Period, ...] = ()
        first = _first_day(document.case)
        self.first, self.last = _date_edit("First day", first), _date_edit("Last day", first.addMonths(1).addDays(-1))
        self.by_month, self.by_time = QCheckBox("Month"), QCheckBox("Time of use")
        self.preview = ResultTable(
            "Periods to add",
            [
                Column("Period", lambda period: period.id),
                Column("Start", lambda period: period.start),
                Column("End", lambda period: period.end),
                Column("Hours", lambda period: period.hours, numeric=True),
            ],
            searchable=False,
        )
        self.preview.setMinimumHeight(190)
        self.total = label("", "strong")
        form = QFormLayout(verticalSpacing=10)
        form.addRow("From", row(self.first, label("to"), self.last, label("both included", "muted"), None))
        form.addRow("Divide by", row(self.by_month, self.by_time, None, spacing=18))
        self.body.addLayout(stack(form, label(_BLOCKS, "caption", wrap=True), self.preview, self.total))
        for tick in (self.by_month, self.by_time):
            tick.setChecked(True)
        for changed in (self.first.dateChanged, self.last.dateChanged, self.by_month.toggled, self.by_time.toggled):
            changed.connect(self._show)
        self._show()
        self.first.setFocus()
        self.on_accept = self._add

    def _show(self) -> None:
        case, blocks = self._document.case, TIMES_OF_USE if self.by_time.isChecked() else ()
        try:
            made = make_periods(
                _day(self.first), _day(self.last), by_month=self.by_month.isChecked(), times_of_use=blocks
            )
            fault = ""
        except BadInput as error:
            made, fault = (), summary(error)
        if repeated := {period.id for period in made} & {period.id for period in case.periods}:
            fault = f"There is already a period {quoted(min(repeated))}."
        self._periods = made
        self.preview.set_rows(made)
        self.total.setText(f"{counted(len(made), 'periods')}, {display(sum(each.hours or 0 for each in made))} hours")
        self.ok.setEnabled(not fault)
        self.banner.say(fault or spreading_warning(case), "danger" if fault else "info")

    def _add(self) -> None:
        document = self._document
        document.apply(
            f"Add {counted(len(self._periods), 'periods')}", edits.add(document.case, "periods", *self._periods)
        )

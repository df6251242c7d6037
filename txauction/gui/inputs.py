"""The inputs of dialogs that take a date, a time, an amount or a few lines. A bad one raises BadInput, by its name."""

import datetime
from collections.abc import Callable, Mapping
from decimal import Decimal

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit, QPushButton

from txauction.exchange.cells import CellError, parse_cell
from txauction.exchange.moments import parse_moment
from txauction.exchange.numbers import parse_number
from txauction.model.case import Period
from txauction.model.fields import field_named
from txauction.model.problems import refusal

_TYPING_MS = 300


class _Input(QLineEdit):
    def __init__(self, name: str, text: str, placeholder: str) -> None:
        super().__init__(text, placeholderText=placeholder)
        self.setAccessibleName(name)

    def _read[T](self, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(self.text()) if self.text().strip() else None
        except CellError as error:
            raise refusal(self.accessibleName(), str(error)) from error


class DateEdit(_Input):
    """A date that may be left empty, which Qt's own editor cannot be."""

    def __init__(self, name: str, date: datetime.date | None, implied: datetime.date | None = None) -> None:
        super().__init__(name, str(date or ""), str(implied or "YYYY-MM-DD"))

    def date(self) -> datetime.date | None:
        return self._read(lambda text: datetime.date.fromisoformat(parse_cell(field_named(Period, "start"), text)))


class MomentEdit(_Input):
    def __init__(self, name: str, moment: datetime.datetime | None, placeholder: str = "YYYY-MM-DD HH:MM") -> None:
        exact = "seconds" if moment and moment.second else "minutes"
        super().__init__(name, moment.isoformat(" ", exact) if moment else "", placeholder)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("2031-03-14 17:00:00-06:00") + 24)

    def moment(self) -> datetime.datetime | None:
        return self._read(parse_moment)


class FigureEdit(_Input):
    def __init__(self, name: str, figure: Decimal | None = None, placeholder: str = "") -> None:
        super().__init__(name, "" if figure is None else f"{figure:,f}", placeholder)

    def figure(self) -> Decimal | None:
        return self._read(lambda text: parse_number(text.strip().removesuffix("%"), "."))

    def required(self) -> Decimal:
        if (figure := self.figure()) is None:
            raise refusal(self.accessibleName(), "must be given")
        return figure


def lines_edit(name: str, text: str) -> QPlainTextEdit:
    edit = QPlainTextEdit(tabChangesFocus=True)
    edit.setAccessibleName(name)
    edit.setPlainText(text)
    edit.setFixedHeight(3 * edit.fontMetrics().height() + 16)
    return edit


def choice(name: str, options: Mapping[str, str | None]) -> QComboBox:
    """`options` has the value of each caption."""
    box = QComboBox(maxVisibleItems=20)
    box.setAccessibleName(name)
    for text, value in options.items():
        box.addItem(text, value)
    return box


def preview_after_typing(edit: QLineEdit, accept: QPushButton, preview: Callable[[], None]) -> None:
    """`accept` stays disabled until `preview` has shown the outcome of what was typed, and enabled it again."""
    pause = QTimer(edit, singleShot=True, interval=_TYPING_MS)
    pause.timeout.connect(preview)
    edit.textChanged.connect(lambda: accept.setEnabled(False))
    edit.textChanged.connect(lambda: pause.start())

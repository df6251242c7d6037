"""The cells of a table file as values, a column at a time. Each distinct cell is read once."""

import re
from decimal import Decimal
from typing import Any

from txauction.exchange import cells
from txauction.exchange.cells import AmbiguousNumber, CellError, Names
from txauction.exchange.notes import Note
from txauction.exchange.numbers import number_text
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.reading import TableReading
from txauction.exchange.tables.sheets import Cell, text_of
from txauction.model.case import TABLES, Case, Participant
from txauction.model.fields import ABSENT, Field, Kind
from txauction.model.problems import did_you_mean, quoted

_MOST_HINTS = 50
_DECIMAL_ADVICE = "choose the decimal mark (--decimal point or --decimal comma)"
_EXCEL_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)|=\(never calculated\)")
_FLOAT_ID = re.compile(r"[0-9]+[.,]00?")


class ValueReader:
    def __init__(self, reading: TableReading, case: Case, options: ImportOptions) -> None:
        self._reading, self._case = reading, case
        self._fields = {key: targets_of(reading.table)[key].field for key in reading.layout.columns}
        self._cells = {key: [row[index] for row in reading.rows] for key, index in reading.layout.columns.items()}
        self._mark = options.decimal_mark or cells.detect_decimal_mark(
            figure
            for key, field in self._fields.items()
            for cell in dict.fromkeys(self._cells[key])
            if isinstance(cell, str)
            for figure in cells.figures_in(field, cell)
        )
        # With nobody registered there is no name to have misspelt.
        self._register = options.register_participants or not case.participants
        self._newcomers: dict[str, str] = {}
        self._names: dict[tuple[str, ...], Names] = {}
        self._hints = 0
        if self._mark == ",":
            reading.notes.append(Note("Read with a comma as the decimal mark"))

    def columns(self) -> dict[str, list[Any]]:
        """{field name: a value for each row}, with ABSENT where the cell has a fault."""
        return {field.name: self._column(key, field) for key, field in self._fields.items()}

    def _column(self, key: str, field: Field) -> list[Any]:
        column = self._cells[key]
        values: dict[Cell, Any] = dict.fromkeys(column)
        faults: dict[Cell, str] = {}
        # A column of whole numbers that went through a program which stores them as floats.
        float_ids = field.kind is Kind.ID and all(_FLOAT_ID.fullmatch(text_of(cell)) for cell in values)
        for cell in values:
            try:
                values[cell] = self.value(field, re.split("[.,]", text_of(cell))[0] if float_ids else cell)
            except CellError as error:
                values[cell], faults[cell] = ABSENT, str(error)
        if faults:
            index = self._reading.layout.columns[key]
            for row, cell in enumerate(column):
                if cell in faults:
                    self._reading.fault(row, index, faults[cell])
        return [values[cell] for cell in column]

    def value(self, field: Field, cell: Cell) -> Any:
        if isinstance(cell, float):
            if field.kind in (Kind.NUMBER, Kind.MONEY, Kind.MONEY_LIST):
                # Excel shows 15 digits. What lies beyond them in a formula's result is noise, not money.
                figure = cell if field.kind is Kind.NUMBER else Decimal(f"{cell:.15g}")
                return cells.parse_cell(field, number_text(figure), ".")
            cell = text_of(cell)
        text = cells.from_spreadsheet(cell.strip()) if self._reading.sheet.delimiter else cell.strip()
        if text.startswith(("#", "=")) and _EXCEL_ERROR.fullmatch(text):
            raise CellError(f"has no value, but {text}; correct the formula, recalculate and save")
        names = self._names_for(field) if field.refers_to else None
        try:
            value = cells.parse_cell(field, text, self._mark, names)
        except AmbiguousNumber as error:
            if not self._point_is_evident(field, text):
                raise CellError(f"{error}; {_DECIMAL_ADVICE}") from None
            value = cells.parse_cell(field, text, ".", names)
        if names and field.kind is Kind.REFERENCE and value is not None and value not in names.ids:
            return self._unknown(field, value)
        return value

    def _point_is_evident(self, field: Field, text: str) -> bool:
        """Where the decimal mark is a comma, programs do not separate cells by commas, or put $ before a figure."""
        delimiter = self._reading.sheet.delimiter
        return all(
            ("," not in figure and delimiter == ",") or (delimiter != ";" and re.search(r"\$\d+,", figure))
            for figure in cells.figures_in(field, text)
            if "," in figure or "." in figure
        )

    def _names_for(self, field: Field) -> Names:
        if field.refers_to not in self._names:
            self._names[field.refers_to] = Names.of(self._case, field)
        return self._names[field.refers_to]

    def _unknown(self, field: Field, name: str) -> str:
        of_participant = TABLES[field.refers_to[0]].record is Participant
        if of_participant and self._register:
            if cells.fold(name) not in self._newcomers:
                self._newcomers[cells.fold(name)] = name
                self._reading.new_participants.append(name)
            return self._newcomers[cells.fold(name)]
        message = f"unknown {' or '.join(TABLES[table].noun for table in field.refers_to)} {quoted(name)}"
        rows = [row for table in field.refers_to for row in self._case.rows(table)] if self._hints < _MOST_HINTS else []
        self._hints += 1
        known = [known for row in rows for known in (row.id, getattr(row, "name", None)) if isinstance(known, str)]
        hint = did_you_mean(name, known)
        if of_participant:
            hint += f"{' If' if hint else '; if'} it is new, register it (--register-participants)"
        elif not self._case.buses:
            hint = "; the auction has no network yet"
        raise CellError(message + hint)

"""The cells of a table file as values, a column at a time. Each distinct cell is read once."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from txauction.exchange import cells
from txauction.exchange.cells import AmbiguousNumber, CellError, Names
from txauction.exchange.notes import Note
from txauction.exchange.numbers import OtherMark, commoner_mark, marks_shown, number_text
from txauction.exchange.options import ImportOptions
from txauction.exchange.remedies import NO_NETWORK
from txauction.exchange.tables.columns import TERM_KEYS, targets_of
from txauction.exchange.tables.layout import IDS_OPTIONAL
from txauction.exchange.tables.rows_and_faults import Columns, TableReading
from txauction.exchange.tables.sheets import Cell, text_of
from txauction.exchange.tables.workbooks import NEVER_CALCULATED
from txauction.model.case import TABLES, Case, Participant
from txauction.model.fields import ABSENT, Field, Kind
from txauction.model.problems import Fault, Remedy, did_you_mean, quoted

_MOST_HINTS = 50
_DECIMAL_OPTIONS = "--decimal point or --decimal comma"
_CHOOSE_MARK = Remedy("choose the decimal mark", _DECIMAL_OPTIONS)
_ONE_MARK = Remedy("give every figure one mark, and if need be choose the decimal mark", _DECIMAL_OPTIONS)
_EXCEL_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)")
_FLOAT_ID = re.compile(r"([0-9]+)[.,]00?")
_NUMBERED = ("area", "zone", "owner", "circuit", "right")
_SEPARATOR = re.compile("[.,．，]")
_THREE_DIGITS = re.compile(r"[.,]\d{3}(?!\d)|[．，]")
_PLAIN_NAME = re.compile(r"[0-9A-Za-z][!-~]{0,99}")
_PLAIN_PRICE = re.compile(r"-?[0-9]{1,12}(?:\.[0-9]{1,2})?")
_FIGURES = (Kind.NUMBER, Kind.MONEY, Kind.MONEY_LIST, Kind.MAP)


def _as_read(reading: TableReading, key: str) -> Field:
    """The field, less the rules that a market's file is spared."""
    field = targets_of(reading.table)[key].field
    if key == "id" and reading.table in IDS_OPTIONAL:
        return dataclasses.replace(field, nullable=True)
    if key == "right" or (key == "bus" and reading.layout.header_of(key) == "busname"):
        return dataclasses.replace(field, kind=Kind.TEXT, refers_to=(), nullable=key == "right")
    return field


def _mark_fault(field: Field, text: str, own_mark: str | None) -> Fault | None:
    """What is wrong with a figure whose bidder's mark is not shown to be the whole file's."""
    try:
        cells.parse_cell(field, text, own_mark)
        cells.parse_cell(field, text, None)
    except AmbiguousNumber as error:
        cause = "the participants use different marks" if own_mark else "no other figure of its participant shows which"
        return Fault(f"{error}, and {cause}", (_ONE_MARK if own_mark else _CHOOSE_MARK,))
    except OtherMark as error:
        return Fault(str(error), (_ONE_MARK,))
    except CellError:
        pass  # reading the column will say so
    return None


class ValueReader:
    def __init__(self, reading: TableReading, case: Case, options: ImportOptions) -> None:
        self._reading, self._case = reading, case
        columns = reading.layout.columns
        elsewhere = ("start", "end") if reading.table == "periods" else (*TERM_KEYS, "side", "type", "direction")
        self._fields = {key: _as_read(reading, key) for key in columns if key not in elsewhere}
        self._cells = {key: reading.cells(columns[key]) for key in self._fields}
        self._mark = options.decimal_mark or self._settle_mark()
        self._register = options.register_participants
        self._newcomers: dict[str, str] = {}
        self._names: dict[tuple[str, ...], Names] = {}
        self._hints = 0
        if self._mark == ",":
            reading.notes.append(Note("Read with a comma as the decimal mark"))

    def _figures(self, columns: Mapping[str, Iterable[Cell]]) -> Iterator[str]:
        for key, field in self._fields.items():
            single = field.kind in (Kind.NUMBER, Kind.MONEY)
            for cell in dict.fromkeys(columns[key]) if field.kind in _FIGURES else ():
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    yield from (cell,) if single and cell[-1].isdigit() else cells.figures_in(field, cell)

    def _settle_mark(self) -> str | None:
        """The file's decimal mark, if it has one. One bidder's 2,5 must not turn another's 1.500 into 1500."""
        reading, shown = self._reading, marks_shown(self._figures(self._cells))
        if len(reading.bidders) < 2 or not shown:
            return commoner_mark(shown)
        mark = commoner_mark(shown) if len(shown) == 1 else None
        if not mark:
            reading.notes.append(Note("The participants use different decimal marks, and each was read with its own"))
        figures = {key: field for key, field in self._fields.items() if field.kind in _FIGURES}
        # The other cells read the same whatever their bidder's own figures show.
        pattern = _THREE_DIGITS if mark else _SEPARATOR
        open_cells = {
            key: {
                cell
                for cell in set(self._cells[key])
                if isinstance(cell, str) and pattern.search(cell)
                if not (mark == "." and self._point_is_evident(field, cell))
            }
            for key, field in figures.items()
        }
        for rows in reading.bidders if any(open_cells.values()) else ():
            own = {key: [self._cells[key][row] for row in rows] for key in figures}
            own_mark = commoner_mark(marks_shown(self._figures(own)))
            for key, field in figures.items() if not mark or own_mark != mark else ():
                for row, cell in zip(rows, own[key], strict=True):
                    if cell in open_cells[key] and (fault := _mark_fault(field, str(cell), own_mark)):
                        reading.fault(row, reading.layout.columns[key], fault)
        return mark

    def columns(self) -> Columns:
        """With ABSENT where the cell has a fault."""
        return {field.name: self._column(key, field) for key, field in self._fields.items()}

    def _column(self, key: str, field: Field) -> list[Any]:
        column = self._cells[key]
        if field.kind is Kind.ID or key in _NUMBERED:
            column = self._without_float_ends(column)
        as_written = field.kind in (Kind.ID, Kind.TEXT) and self._reading.sheet.delimiter
        if as_written and all(map(_PLAIN_NAME.fullmatch, map(str, column))):
            return list(column)
        # Nearly every id and price of a large file is different, so the plain ones skip the full reading.
        is_price = field.kind is Kind.MONEY and field.minimum is None and self._mark != ","
        values: dict[Cell, Any] = dict.fromkeys(column)
        faults: dict[Cell, Fault] = {}
        for cell in values:
            if as_written and _PLAIN_NAME.fullmatch(str(cell)):
                values[cell] = cell
                continue
            if is_price and isinstance(cell, str) and _PLAIN_PRICE.fullmatch(cell):
                values[cell] = Decimal(cell)
                continue
            try:
                values[cell] = self.value(field, cell)
            except CellError as error:
                values[cell], faults[cell] = ABSENT, error.fault
        if faults:
            index = self._reading.layout.columns[key]
            for row, cell in enumerate(column):
                if cell in faults:
                    self._reading.fault(row, index, faults[cell])
        return list(map(values.__getitem__, column))

    def _without_float_ends(self, column: list[Cell]) -> list[Cell]:
        """A bidder's whole numbers may have gone through a program that stores them as floats."""
        if not any(map(_FLOAT_ID.fullmatch, map(text_of, column))):
            return column
        column = list(column)
        for rows in self._reading.bidders:
            found = {row: _FLOAT_ID.fullmatch(text_of(column[row])) for row in rows if column[row] != ""}
            for row, number in found.items() if all(found.values()) else ():
                column[row] = number[1] if number else ""
        return column

    def value(self, field: Field, cell: Cell, *, register: bool = False) -> Any:
        if isinstance(cell, float):
            if field.kind in (Kind.NUMBER, Kind.MONEY, Kind.MONEY_LIST):
                # Excel shows 15 digits. What lies beyond them in a formula's result is noise, not money.
                figure = cell if field.kind is Kind.NUMBER else Decimal(f"{cell:.15g}")
                return cells.parse_cell(field, number_text(figure), ".")
            cell = text_of(cell)
        text = cell.replace("\xa0", " ").strip()
        text = cells.from_spreadsheet(text) if self._reading.sheet.delimiter else text
        if text == NEVER_CALCULATED:
            raise CellError("is a formula that was never calculated; open the workbook in Excel, recalculate and save")
        if text.startswith("#") and _EXCEL_ERROR.fullmatch(text):
            raise CellError(f"has no value, but {text}; correct the formula, recalculate and save")
        names = self._names_for(field) if field.refers_to else None
        try:
            value = cells.parse_cell(field, text, self._mark, names)
        except AmbiguousNumber as error:
            if not self._point_is_evident(field, text):
                raise CellError(str(error), _CHOOSE_MARK) from None
            value = cells.parse_cell(field, text, ".", names)
        except OtherMark as error:
            raise CellError(str(error), _ONE_MARK) from None
        if field.kind is Kind.LISTS:
            return cells.with_keys_resolved(field, value, self._case)
        if names and field.kind is Kind.REFERENCE and value is not None and value not in names.ids:
            return self._unknown(field, value, register or self._register)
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

    def _unknown(self, field: Field, name: str, register: bool) -> str:
        of_participant = TABLES[field.refers_to[0]].record is Participant
        if of_participant and register:
            spelling = cells.fold(name).rstrip(".")  # Acme Inc. is Acme Inc
            if spelling not in self._newcomers:
                self._newcomers[spelling] = name
                self._reading.new_participants.append(name)
            return self._newcomers[spelling]
        message = f"unknown {' or '.join(TABLES[table].noun for table in field.refers_to)} {quoted(name)}"
        rows = [row for table in field.refers_to for row in self._case.rows(table)] if self._hints < _MOST_HINTS else []
        self._hints += 1
        known = [known for row in rows for known in (row.id, getattr(row, "name", None)) if isinstance(known, str)]
        message += did_you_mean(name, known)
        if of_participant:
            raise CellError(message, Remedy("if it is new, register it", "--register-participants"))
        raise CellError(message, *([] if self._case.buses else [NO_NETWORK]))

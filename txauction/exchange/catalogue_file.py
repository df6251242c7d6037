"""The catalogue of line types as a table: read from CSV, TSV or Excel, and written as CSV."""

from collections.abc import Sequence
from pathlib import Path

from txauction.exchange.cells import cell_text, parse_cell
from txauction.exchange.documents.spreadsheets import csv_bytes
from txauction.exchange.files import replacing
from txauction.exchange.numbers import AmbiguousNumber, CellError, detect_decimal_mark
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import squeezed
from txauction.exchange.tables.sheets import TOP_ROWS, Cell, Row, Sheet, text_of
from txauction.exchange.tables.single_sheet import single_sheet
from txauction.model.catalogue import MAX_LINE_TYPES, LineType
from txauction.model.fields import Field, fields_of
from txauction.model.problems import BadInput, Fault, Remedy, did_you_mean, problem_at, quoted, refusal

_FIELDS = fields_of(LineType)
# A heading in the window's words must have its unit, so that a figure per kilometre is never taken for one per mile.
_BY_HEADER = {squeezed(header): field for field in _FIELDS for header in (field.key, f"{field.label} {field.unit}")}
_SAY_THE_MARK = Remedy("say which is the decimal mark", "--decimal")


def write_catalogue(types: Sequence[LineType], path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise refusal(path, "must end in .csv")
    rows = [[field.key for field in _FIELDS]]
    rows += [[cell_text(getattr(each, field.name)) for field in _FIELDS] for each in types]
    with replacing(path) as draft:
        draft.write_bytes(csv_bytes(rows))


def read_catalogue(path: Path, options: ImportOptions) -> tuple[LineType, ...]:
    """Of the options it takes `encoding`, `sheet` and `decimal_mark`. Raises BadInput with every fault."""
    sheet = single_sheet(path, options, _is_header, "line types")
    top = next((index for index, row in enumerate(sheet.rows[:TOP_ROWS]) if _is_header(row)), None)
    if top is None:
        raise refusal(sheet.place, f"has no row of headers; they are {', '.join(field.key for field in _FIELDS)}")
    columns = _columns(sheet, top)
    rows = list(zip(sheet.numbers[top + 1 :], sheet.rows[top + 1 :], strict=True))
    if not 1 <= len(rows) <= MAX_LINE_TYPES:
        raise refusal(sheet.place, f"must have from 1 to {MAX_LINE_TYPES} line types, not {len(rows):,}")
    typed = (cell for _, row in rows for cell in row if isinstance(cell, str))
    mark = options.decimal_mark or detect_decimal_mark(typed)
    types, problems = [], []
    for number, row in rows:
        values = {}
        if any(_is_figure(cell) for index, cell in enumerate(row) if index not in columns):
            problems.append(problem_at(sheet.at(number), Fault("has a figure under no known header")))
            continue
        for index, field in columns.items():
            cell = row[index] if index < len(row) else ""
            try:
                values[field.name] = parse_cell(field, text_of(cell), mark if isinstance(cell, str) else ".")
            except CellError as error:
                fault = (
                    Fault(error.fault.cause, (_SAY_THE_MARK,)) if isinstance(error, AmbiguousNumber) else error.fault
                )
                problems.append(problem_at(f"{sheet.at(number)}, column {quoted(field.key)}", fault))
        if len(values) == len(columns):
            types.append(LineType(**values))
    if problems:
        raise BadInput(problems)
    return tuple(types)


def _is_figure(cell: Cell) -> bool:
    """A column of remarks is passed over, but never one of figures."""
    return text_of(cell).lstrip("$-+.,")[:1].isdigit()


def _is_header(row: Row) -> bool:
    return sum(squeezed(text_of(cell)) in _BY_HEADER for cell in row) > 1


def _columns(sheet: Sheet, top: int) -> dict[int, Field]:
    place, columns = sheet.at(sheet.numbers[top]), dict[int, Field]()
    for index, header in enumerate(map(text_of, sheet.rows[top])):
        field = _BY_HEADER.get(squeezed(header))
        if field in columns.values():
            raise refusal(place, f"has the column {quoted(header)} twice")
        if field:
            columns[index] = field
        elif header and any(_is_figure(row[index]) for row in sheet.rows[top + 1 :] if index < len(row)):
            raise refusal(place, f"unknown column {quoted(header)}{did_you_mean(header, [f.key for f in _FIELDS])}")
    if missing := [field.key for field in _FIELDS if field.required and field not in columns.values()]:
        raise refusal(place, f"lacks the column {quoted(missing[0])}")
    return columns

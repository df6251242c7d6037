"""Tables out, in forms that the reader takes back unchanged."""

import csv
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from txauction.exchange.cells import cell_text, spreadsheet_safe
from txauction.exchange.files import replacing
from txauction.exchange.tables.columns import QUOTES, own_fields
from txauction.model.case import TABLES, Case
from txauction.model.fields import Field, Kind, value_at
from txauction.model.periods import Periods, offered_periods
from txauction.model.problems import quoted, refusal

SUFFIXES = (".xlsx", ".csv", ".tsv")

_EXCEL_ROWS = 1_048_576
_EXCEL_TEXT = 32_767
_OCCASIONAL = (
    "type",
    "periods",
    "rejected",
    "area",
    "zone",
    "owner",
    "branch_row",
    "length_miles",
    "minimum_mw",
    "links_out",
)
_OF_FEW_PROJECTS = ("link", "replaces", "construction_outages")
_NUMERIC = (Kind.NUMBER, Kind.MONEY, Kind.MONEY_LIST)


def write_table(case: Case, table: str, path: Path, *, per_mwh: bool = False) -> None:
    """CSV, TSV or Excel, by the file's suffix. The file is replaced whole, and only its owner can read it."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise refusal(path, "must end in .xlsx, .csv or .tsv")
    fields = [field for field in own_fields(table) if _is_shown(table, field, case.rows(table))]
    rows = _rows(case, table, fields)
    if per_mwh and table in QUOTES:
        at = [field.key for field in fields].index("price")
        fields[at] = dataclasses.replace(fields[at], key="price ($/MWh)", unit="$/MWh", help="The price for each hour.")
        rows = ([*row[:at], price, *row[at + 1 :]] for row, price in zip(rows, _hourly(case, table, path), strict=True))
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook(scratch, TABLES[table].title, fields, rows, path)
        else:
            # Without the byte-order mark, Excel takes UTF-8 for the local code page.
            with scratch.open("w", encoding="utf-8-sig", newline="") as file:
                writer = csv.writer(file, delimiter="," if suffix == ".csv" else "\t")
                writer.writerow(field.key for field in fields)
                writer.writerows(map(_text, row) for row in rows)


def _is_shown(table: str, field: Field, records: Sequence[Any]) -> bool:
    """An auction that has no use for a column exports none for it. A template has those that a bidder fills in."""
    if (part := field.name.partition(".")[0]) in _OF_FEW_PROJECTS:
        return not records or any(getattr(record, part) for record in records)
    if field.key not in _OCCASIONAL and (table, field.key) not in (("lines", "name"), ("periods", "scheduled_mw")):
        return True
    if not records:
        return field.key in ("type", "periods", "minimum_mw")
    return any(getattr(record, field.name) != field.default for record in records)


def _hourly(case: Case, table: str, path: Path) -> Iterator[Decimal]:
    periods, rights = Periods(case), {right.id: right for right in case.existing_rights}
    for record in case.rows(table):
        named = offered_periods(record, rights[record.right]) if table == "offers" else record.periods
        if (price := periods.per_mwh(record.price, named)) is None:
            raise refusal(path, f"cannot have prices per MWh, as the periods of {quoted(record.id)} have no hours")
        yield price


def _rows(case: Case, table: str, fields: Sequence[Field]) -> Iterator[Sequence[Any]]:
    for record in case.rows(table):
        if table == "hubs":
            yield from ((record.id, bus, weight) for bus, weight in record.weights.items())
        else:
            yield [value_at(record, field.name) for field in fields]


def _text(value: Any) -> str:
    return cell_text(value) if isinstance(value, int | float | Decimal) else spreadsheet_safe(cell_text(value))


def _write_workbook(scratch: Path, title: str, fields: list[Field], rows: Iterable[Sequence[Any]], path: Path) -> None:
    try:
        # Otherwise XlsxWriter passes every row through the system's temporary folder.
        with xlsxwriter.Workbook(str(scratch), {"in_memory": True}) as book:
            sheet = book.add_worksheet(title)
            _write_header(book, sheet, fields)
            for number, row in enumerate(rows, 1):
                if number >= _EXCEL_ROWS:
                    raise refusal(path, f"Excel holds {_EXCEL_ROWS - 1:,} rows at most; export to CSV")
                for column, value in enumerate(row):
                    if (figure := _excel_number(value)) is not None:
                        sheet.write_number(number, column, figure)
                    elif len(text := cell_text(value)) > _EXCEL_TEXT:
                        raise refusal(path, f"row {number + 1} has a cell too long for Excel; export to CSV")
                    elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
                        sheet.write_rich_string(number, column, text[:1], text[1:2], text[2:])
                    elif text:
                        sheet.write_string(number, column, text)
    except FileCreateError as error:
        raise error.args[0] from None


def _excel_number(value: Any) -> float | None:
    """The value as Excel's number, unless that would cost it a digit."""
    if isinstance(value, tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, Decimal):
        return float(value) if Decimal(f"{float(value):.15g}") == value else None
    return value if type(value) in (int, float) and float(f"{value:.16g}") == value else None


def _write_header(book: Any, sheet: Any, fields: Sequence[Field]) -> None:
    heading = {"bold": True, "bg_color": "#E8EDF3", "bottom": 1}
    # Text format stops Excel from making a date of the line "1-2" or a number of the bus "007".
    text, money = book.add_format({"num_format": "@"}), book.add_format({"num_format": "#,##0.00##"})
    for column, field in enumerate(fields):
        numeric = field.kind in _NUMERIC
        wide = field.kind in (Kind.MAP, Kind.MONEY_LIST, Kind.TEXT, Kind.REFERENCES, Kind.LISTS)
        style = None if field.kind is Kind.NUMBER else money if numeric else text
        sheet.set_column(column, column, 30 if wide else 18, style)
        sheet.write_string(0, column, field.key, book.add_format(heading | {"align": "right" if numeric else "left"}))
        choices = field.choices or (("true", "false") if field.kind is Kind.FLAG else ())
        rule = {"validate": "list", "source": list(choices)} if choices else {"validate": "any"}
        label = f"{field.label} ({field.unit})" if field.unit else field.label
        sheet.data_validation(
            1, column, _EXCEL_ROWS - 1, column, rule | {"input_title": label, "input_message": _prompt(field)}
        )
    sheet.freeze_panes(1, 0)


def _prompt(field: Field) -> str:
    forms = {Kind.MAP: "Write A: 2; B: 1.", Kind.MONEY_LIST: "Write 100; 180.", Kind.REFERENCES: "Write A; B."}
    form = "Write 2030: A, B; 2031: C." if field.kind is Kind.LISTS else forms.get(field.kind, "")
    return " ".join(filter(None, (field.help, form, "" if field.required else "Optional."))) or field.label

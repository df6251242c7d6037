"""The workbook that bidders fill in. Its drop-down lists hold what the notice publishes, and no participant."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from txauction.exchange.documents.spreadsheets import write_text
from txauction.model.case import TABLES, Case
from txauction.model.fields import Field, Kind, fields_of

_LISTS = "Lists"
_LAST_ROW = 1_048_575
_PROMPTS = {
    "id": "Your own name for this row. Leave it empty to have one made.",
    "participant": "Your participant id, on every row.",
    "right": "The id of the existing right of yours that you offer.",
    "minimum_mw": "Leave it empty unless you cannot use a small award. The bid then gets nothing, or at least this.",
    "periods": "Choose one, or type several as A; B. Empty means all.",
}


def bid_workbook(case: Case) -> bytes:
    output = io.BytesIO()
    points = [row.id for rows in (case.hubs, case.buses) for row in rows]
    lists = {"Sources and sinks": points, "Periods": [period.id for period in case.periods]}
    ranges = {
        name: f"={_LISTS}!{xl_range_abs(1, column, len(ids), column)}"
        for column, (name, ids) in enumerate(lists.items())
        if ids
    }
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        for table in ("bids", "offers") if case.existing_rights else ("bids",):
            left_out = ("rejected",) if case.periods else ("rejected", "periods")
            fields = [field for field in fields_of(TABLES[table].record) if field.name not in left_out]
            _form(book, book.add_worksheet(TABLES[table].title), fields, ranges)
        sheet = book.add_worksheet(_LISTS)
        for column, (name, ids) in enumerate(lists.items()):
            for row, text in enumerate((name, *ids)):
                write_text(sheet, row, column, text, None)
        sheet.hide()
    return output.getvalue()


def _form(book: Any, sheet: Any, fields: Sequence[Field], ranges: Mapping[str, str]) -> None:
    heading = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F"}
    # Text format stops Excel from making a date of the bus "1-2", or a number of the bus "007".
    formats = {Kind.NUMBER: "General", Kind.MONEY: "#,##0.00##"}
    for column, field in enumerate(fields):
        align = "right" if field.kind in formats else "left"
        sheet.set_column(column, column, 20, book.add_format({"num_format": formats.get(field.kind, "@")}))
        title = "price ($/MW)" if field.kind is Kind.MONEY else field.key
        sheet.write_string(0, column, title, book.add_format(heading | {"align": align}))
        prompt = {"input_title": field.label, "input_message": _PROMPTS.get(field.name, field.help)}
        sheet.data_validation(1, column, _LAST_ROW, column, _rule(field, ranges) | prompt)
    sheet.freeze_panes(1, 0)


def _rule(field: Field, ranges: Mapping[str, str]) -> dict[str, Any]:
    if field.choices:
        return {"validate": "list", "source": list(field.choices)}
    if "buses" in field.refers_to and "Sources and sinks" in ranges:
        return {"validate": "list", "source": ranges["Sources and sinks"]}
    if "periods" in field.refers_to:
        return {"validate": "list", "source": ranges["Periods"], "show_error": False}  # several may be typed
    if field.kind is Kind.NUMBER:
        return {"validate": "decimal", "criteria": ">=", "value": 0}
    return {"validate": "any"}

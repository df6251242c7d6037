"""Documents as Excel workbooks and CSV files. Figures stay numbers, and text never becomes a formula."""

import csv
import datetime
import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import xlsxwriter

from txauction.exchange.cells import spreadsheet_safe
from txauction.exchange.documents.content import Document, Passage, Row, Table, Unit

_MOST_SHEET_ROWS = 1_000_000  # Excel holds 1,048,576
_MOST_DECIMALS = 15  # Excel keeps no more digits
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F", "text_wrap": True, "valign": "vcenter"}
_FIRST_SHEET_WIDTHS = (52, 64, 22)


def csv_bytes(rows: Iterable[Row]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles names."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"{cell:f}" if isinstance(cell, Decimal) else spreadsheet_safe(cell or "") for cell in row] for row in rows
    )
    return text.getvalue().encode("utf-8-sig")


def table_records(table: Table, document: Document) -> Iterator[Row]:
    """A table for a CSV file. Each row says which document it is from, as the file has no other heading."""
    yield [*(column.heading for column in table.columns), "Document", "Status"]
    yield from ([*row, document.number, document.status] for row in table.rows)


def workbook_bytes(document: Document) -> bytes:
    output = io.BytesIO()
    # In memory, so that no confidential figure passes through a temporary file.
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"title": f"{document.title} {document.number}"})
        writer = _Writer(book, document)
        writer.first_sheet()
        for block in document.blocks:
            if isinstance(block, Table) and block.name:
                writer.own_sheets(block)
    return output.getvalue()


class _Writer:
    def __init__(self, book: Any, document: Document) -> None:
        self._book = book
        self._document = document
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def first_sheet(self) -> None:
        document, terms = self._document, self._document.issuance.terms
        sheet = self._sheet("Summary")
        sheet.hide_gridlines(2)
        for index, width in enumerate(_FIRST_SHEET_WIDTHS):
            sheet.set_column(index, index, width)
        sheet.write_string(0, 0, document.title, self._format(bold=True, font_size=16, font_color="#1F3A5F"))
        sheet.write_string(
            1, 0, f"{document.status}. {document.caution or document.audience}", self._format(italic=True)
        )
        facts: list[tuple[str, str | datetime.date]] = [
            ("Operator", terms.operator),
            ("Operator's address", terms.operator_address),
            *(("" if index else "Participant", line) for index, line in enumerate(document.addressee)),
            *document.facts,
            ("Status", document.status),
            ("Fingerprint", document.issuance.fingerprint),
        ]
        row = 3
        for label, value in facts:
            if isinstance(value, datetime.date):
                sheet.write_datetime(row, 1, value, self._format(num_format="yyyy-mm-dd", align="left"))
            elif value:
                self._text(sheet, row, 1, value, self._format(text_wrap=True, align="left"))
            else:
                continue
            sheet.write_string(row, 0, label, self._format(bold=True, valign="top"))
            row += 1
        for block in document.blocks:
            if isinstance(block, Passage) or (isinstance(block, Table) and not block.name):
                sheet.write_string(row + 1, 0, block.title, self._format(bold=True, font_size=12))
                row = self._table(sheet, row + 2, block, block.rows) if isinstance(block, Table) else row + 2
                for paragraph in block.paragraphs if isinstance(block, Passage) else filter(None, [block.note]):
                    self._paragraph(sheet, row, paragraph)
                    row += 1

    def own_sheets(self, table: Table) -> None:
        for part, start in enumerate(range(0, len(table.rows) or 1, _MOST_SHEET_ROWS), 1):
            rows = table.rows[start : start + _MOST_SHEET_ROWS]
            sheet = self._sheet(table.name if part == 1 else f"{table.name} {part}")
            row = self._table(sheet, 0, table, rows, last=start + len(rows) == len(table.rows))
            sheet.write_string(row + 1, 0, table.note if rows else table.empty, self._format(italic=True))
            sheet.set_row(0, 32)
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)
            for index, column in enumerate(table.columns):
                places = table.decimals(index)
                cells = [line[index] for line in (*rows, *filter(None, [table.total]))]
                widths = (len(f"{c:,.{places}f}" if isinstance(c, Decimal) else c or "") for c in cells)
                sheet.set_column(index, index, 3 + min(50, max(len(column.heading) // 2 + 5, *widths, 0)))

    def _sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer(f"&L{self._document.number}  {self._document.status}&RPage &P of &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:Z1048576"})  # bus 101 is a name
        return sheet

    def _table(self, sheet: Any, top: int, table: Table, rows: Sequence[Row], *, last: bool = True) -> int:
        """Write the headings, rows and total, and return the next free row."""
        styles: list[dict[str, Any]] = []
        for index, column in enumerate(table.columns):
            align = "left" if column.unit is Unit.TEXT else "right"
            # The filter's button sits at the right of a heading.
            indent = 2 if table.name and align == "right" else 0
            sheet.write_string(top, index, column.heading, self._format(align=align, indent=indent, **_HEADING))
            places = min(table.decimals(index), _MOST_DECIMALS)
            number = {"num_format": f"#,##0.{'0' * places}".removesuffix("."), "valign": "top"}
            styles.append({"text_wrap": not table.name, "valign": "top"} if column.unit is Unit.TEXT else number)
        self._rows(sheet, top + 1, rows, [self._format(**style) for style in styles])
        row = top + 1 + len(rows)
        if table.total and last:
            # A gap keeps the total out of reach of sorting and filtering.
            row += bool(table.name)
            self._rows(sheet, row, [table.total], [self._format(**style, bold=True, top=1) for style in styles])
            row += 1
        return row

    def _rows(self, sheet: Any, top: int, rows: Sequence[Row], formats: Sequence[Any]) -> None:
        for number, row in enumerate(rows, top):
            for index, cell in enumerate(row):
                if isinstance(cell, Decimal):
                    sheet.write_number(number, index, float(cell), formats[index])
                elif cell is None:
                    sheet.write_blank(number, index, None, formats[index])
                else:
                    self._text(sheet, number, index, cell, formats[index])

    def _paragraph(self, sheet: Any, row: int, text: str) -> None:
        style = self._format(text_wrap=True, valign="top")
        sheet.merge_range(row, 0, row, len(_FIRST_SHEET_WIDTHS) - 1, "", style)
        self._text(sheet, row, 0, text, style)
        # Excel does not fit the height of merged cells by itself.
        sheet.set_row(row, 15 * (1 + len(text) // sum(_FIRST_SHEET_WIDTHS)) + 3)

    @staticmethod
    def _text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for ready-made XML. Written in pieces, it is escaped.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)

    def _format(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

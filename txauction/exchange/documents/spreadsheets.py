"""Documents as Excel workbooks and CSV files. Sums are formulas with their values stored; text never is one."""

import csv
import dataclasses
import datetime
import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range, xl_rowcol_to_cell

from txauction.exchange.cells import spreadsheet_safe
from txauction.exchange.documents.content import Carried, Cell, Column, Document, Passage, Row, Table, Unit, total_of

_MOST_SHEET_ROWS = 1_000_000  # Excel holds 1,048,576
_REMEMBERED_TEXTS = 4096
_MOST_DECIMALS = 15  # Excel keeps no more digits
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F", "text_wrap": True, "valign": "vcenter"}
_NOTICE = {"bold": True, "font_color": "#1F3A5F", "bg_color": "#F2F5F9"}
_ALERT = {"bold": True, "font_color": "#9A4A00", "bg_color": "#FFF1DC"}
_LINE_HEIGHT = 15  # points
_FIRST_SHEET_WIDTHS = (52, 64, 22)


def csv_bytes(rows: Iterable[Sequence[Cell | float]], encoding: str = "utf-8-sig") -> bytes:
    """By default with a byte-order mark, without which Excel garbles names."""
    text = io.StringIO()
    safe = lru_cache(_REMEMBERED_TEXTS)(spreadsheet_safe)  # most recur on every row
    csv.writer(text).writerows(
        [safe(cell) if isinstance(cell, str) else f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(encoding)


def table_records(table: Table, document: Document) -> Iterator[Row]:
    """A table for a CSV file. Each row says which document it is from, as the file has no other heading."""
    first = [index for index, column in enumerate(table.columns) if not column.appended]
    last = [index for index, column in enumerate(table.columns) if column.appended]

    def record(row: Row, about: Row) -> Row:
        return [*map(row.__getitem__, first), *about, *map(row.__getitem__, last)]

    about = {"Document": document.number}
    if worth := document.worth:
        about["Status"] = document.status
        about |= {"Awards standing": worth.awards, "Prices standing": worth.prices, "Caveat": worth.warning}
    headings = [dataclasses.replace(column, title=column.csv_title or column.title).heading for column in table.columns]
    yield record(headings, list(about))
    restored = [(index, column.in_csv) for index, column in enumerate(table.columns) if column.in_csv]
    for row in map(list, table.rows):
        for index, in_csv in restored:
            row[index] = in_csv(row[index])
        yield record(row, list(about.values()))


def workbook_bytes(document: Document) -> bytes:
    output = io.BytesIO()
    # In memory, so that no confidential figure passes through a temporary file.
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"title": f"{document.title} {document.number}", "category": document.audience})
        writer = _Writer(book, document)
        summary = writer.sheet("Summary")
        for table in document.tables:
            if table.name:
                writer.own_sheets(table)
        writer.fill_first_sheet(summary)  # last, as its formulas refer to the others
    return output.getvalue()


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for ready-made XML. Written in pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


def _marking(document: Document) -> str:
    return f"{document.status}. {document.subtitle}" if document.status else document.subtitle


class _Writer:
    def __init__(self, book: Any, document: Document) -> None:
        self._book = book
        self._document = document
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._totals: dict[tuple[str, str], str] = {}  # {(table's name, column's title): the cell of its total}

    def fill_first_sheet(self, sheet: Any) -> None:
        document, terms, worth = self._document, self._document.issuance.terms, self._document.worth
        sheet.hide_gridlines(2)
        for index, width in enumerate(_FIRST_SHEET_WIDTHS):
            sheet.set_column(index, index, width)
        sheet.write_string(0, 0, document.title, self._format(bold=True, font_size=16, font_color="#1F3A5F"))
        sheet.write_string(1, 0, _marking(document), self._format(italic=True))
        if worth:
            self._paragraph(sheet, 2, worth.text, **(_ALERT if worth.weakest == "stopped" else _NOTICE))
        facts: list[tuple[str, str | datetime.date]] = [
            ("Operator", terms.operator),
            ("Operator's address", terms.operator_address),
            *(("" if index else "Participant", line) for index, line in enumerate(document.addressee)),
            *document.facts,
        ]
        if document.run and worth:
            facts += [
                ("Status", document.status),
                ("Awards standing", worth.awards_label),
                ("Prices standing", worth.prices_label),
                ("Fingerprint", document.run.fingerprint),
            ]
        row = 4
        for label, value in facts:
            if isinstance(value, datetime.date):
                sheet.write_datetime(row, 1, value, self._format(num_format="yyyy-mm-dd", align="left"))
            elif value:
                write_text(sheet, row, 1, value, self._format(text_wrap=True, align="left", valign="top"))
                if "\n" in value:
                    sheet.set_row(row, _LINE_HEIGHT * (1 + value.count("\n")))
            else:
                continue
            sheet.write_string(row, 0, label, self._format(bold=True, valign="top"))
            row += 1
        for block in document.blocks:
            if isinstance(block, Passage) or (isinstance(block, Table) and not block.name):
                sheet.write_string(row + 1, 0, block.title, self._format(bold=True, font_size=12))
                row = self._table(sheet, row + 2, block, block.rows) if isinstance(block, Table) else row + 2
                for paragraph in block.paragraphs if isinstance(block, Passage) else filter(None, [block.note]):
                    self._paragraph(sheet, row, paragraph, **(_ALERT if getattr(block, "alert", False) else {}))
                    row += 1

    def own_sheets(self, table: Table) -> None:
        document = self._document
        if table.csv_only:
            table = dataclasses.replace(table, rows=(), total=None, empty=f"{table.elsewhere} {table.note}")
        for part, start in enumerate(range(0, len(table.rows) or 1, _MOST_SHEET_ROWS), 1):
            rows = table.rows[start : start + _MOST_SHEET_ROWS]
            sheet = self.sheet(table.name if part == 1 else f"{table.name} {part}")
            row = self._table(sheet, 0, table, rows, last=start + len(rows) == len(table.rows))
            marks = _marking(document) + (f" {document.worth.text}" if document.worth else "")
            for line, text in enumerate(filter(None, (table.note if rows else table.empty, marks)), row + 1):
                sheet.write_string(line, 0, text, self._format(italic=True))
            sheet.set_row(0, 32)
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)
            for index, column in enumerate(table.columns):
                cells = {line[index] for line in (*rows, *filter(None, [table.total]))}
                figures = [cell for cell in cells if isinstance(cell, Decimal)]
                texts = [cell for cell in cells if isinstance(cell, str)]
                texts += (f"{end(figures):,.{table.decimals[index]}f}" for end in (min, max) if figures)
                sheet.set_column(index, index, 3 + min(50, max(len(column.heading) // 2 + 5, *map(len, texts), 0)))

    def sheet(self, name: str) -> Any:
        document, sheet = self._document, self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        standing = f"&R{document.status}. {document.worth.line}" if document.worth else ""
        sheet.set_header(f"&L{document.audience}{standing}")
        sheet.set_footer(f"&L{document.number}&RPage &P of &N")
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
            places = min(table.decimals[index], _MOST_DECIMALS)
            number = {"num_format": f"#,##0.{'0' * places}".removesuffix("."), "valign": "top"}
            styles.append({"text_wrap": not table.name, "valign": "top"} if column.unit is Unit.TEXT else number)
        formats = [self._format(**style) for style in styles]
        self._rows(sheet, top + 1, rows, formats)
        self._sums_across(sheet, top + 1, table.columns, rows, formats)
        row = top + 1 + len(rows)
        if table.total and last:
            # A gap keeps the total out of reach of sorting and filtering.
            row += bool(table.name)
            formats = [self._format(**style, bold=True, top=1) for style in styles]
            self._rows(sheet, row, [table.total], formats, ruled=True)
            for index, cell in enumerate(table.total):
                address = f"{quote_sheetname(sheet.name)}!{xl_rowcol_to_cell(row, index)}"
                self._totals[table.name, table.columns[index].title] = address
                # A table that lists only what changed has a total that is not its sum.
                if rows and isinstance(cell, Decimal) and cell == total_of(line[index] for line in rows):
                    above = xl_range(top + 1, index, top + len(rows), index)
                    self._formula(sheet, row, index, f"SUM({above})", cell, formats[index])
            row += 1
        return row

    def _rows(self, sheet: Any, top: int, rows: Sequence[Row], formats: Sequence[Any], ruled: bool = False) -> None:
        for number, row in enumerate(rows, top):
            for index, cell in enumerate(row):
                if isinstance(cell, str):
                    write_text(sheet, number, index, cell, formats[index])
                elif cell is None:
                    if ruled:
                        sheet.write_blank(number, index, None, formats[index])
                elif isinstance(cell, Carried) and (
                    found := [self._totals[t] for t in cell.totals if t in self._totals]
                ):
                    formula = f"SUM({','.join(found)})"
                    self._formula(sheet, number, index, formula, cell, formats[index])
                else:
                    sheet.write_number(number, index, float(cell), formats[index])

    def _sums_across(
        self, sheet: Any, top: int, columns: Sequence[Column], rows: Sequence[Row], formats: Sequence[Any]
    ) -> None:
        for index, column in enumerate(columns):
            if parts := [place for place, other in enumerate(columns) if other.title in column.adds]:
                for number, row in enumerate(rows, top):
                    formula = "+".join(xl_rowcol_to_cell(number, place) for place in parts)
                    self._formula(sheet, number, index, formula, row[index], formats[index])

    @staticmethod
    def _formula(sheet: Any, row: int, column: int, formula: str, value: Any, style: Any) -> None:
        # Rounded, as sums in binary fractions stray from the cent. A reader that does not calculate gets the value.
        sheet.write_formula(row, column, f"=ROUND({formula},2)", style, float(value))

    def _paragraph(self, sheet: Any, row: int, text: str, **look: Any) -> None:
        style = self._format(text_wrap=True, valign="top", **look)
        sheet.merge_range(row, 0, row, len(_FIRST_SHEET_WIDTHS) - 1, "", style)
        write_text(sheet, row, 0, text, style)
        # Excel does not fit the height of merged cells by itself.
        sheet.set_row(row, _LINE_HEIGHT * (1 + len(text) // sum(_FIRST_SHEET_WIDTHS)) + 3)

    def _format(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

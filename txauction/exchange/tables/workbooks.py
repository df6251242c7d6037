"""Excel workbooks, measured before they are loaded: a small file can ask for any amount of memory."""

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import python_calamine as calamine
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from txauction.exchange.files import size_refusal
from txauction.exchange.tables.sheets import Cell, Row, Sheet
from txauction.model import limits
from txauction.model.problems import quoted, refusal

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_BLOCK = 1 << 20
_AS_READ = (str, float)
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^<>/]*>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br=["']([0-9]{1,10})["'][^<>/]*>(?=\s*<(?:\w+:)?c(?![^<>]*\br=))""")
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\s([^<>]*\bt=["']e["'][^<>/]*)>[^#]{0,2000}(#[^<]{1,20})""")
_UNCALCULATED = re.compile(rb"<c\s([^<>/]*)><f[^<>]*>[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]|\Z")
_SHARED_USE = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*([0-9]{1,10})""")
_LONG_STRING = 100
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,3}[0-9]{1,7})""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, data: bytes, place: str) -> None:
        self._data, self._place = data, place
        with self._damage_named():
            self._parts = self._sheet_parts() if data.startswith(_ZIP) else {}
            with self._open() as book:
                sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        self.sheet_names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]

    def _open(self) -> calamine.CalamineWorkbook:
        return calamine.CalamineWorkbook.from_filelike(io.BytesIO(self._data))

    @contextmanager
    def _damage_named(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            library = (calamine.CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)
            builtin = (ValueError, LookupError, EOFError, OSError, RuntimeError, OverflowError)
            # A panic in the Rust reader is not an Exception, and has no class to import.
            if not isinstance(error, library + builtin) and type(error).__name__ != "PanicException":
                raise
            locked = isinstance(error, calamine.PasswordError) or "EncryptedPackage".encode("utf-16-le") in self._data
            cause = "is protected by a password; save a copy without it" if locked else "is damaged, or not a workbook"
            raise refusal(self._place, cause) from None

    def _sheet_parts(self) -> dict[str, str]:
        """{sheet name: its file in the archive}, once the archive is known to be of a sane size."""
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
            if unpacked > limits.MAX_UNPACKED_BYTES:
                raise size_refusal(self._place, "unpacks to", unpacked, limits.MAX_UNPACKED_BYTES)
            if "xl/workbook.xml" not in archive.namelist():
                raise refusal(self._place, "is not an Excel workbook that can be read; save it as .xlsx or as CSV")
            if archive.testzip():  # also catches a part that understates its size
                raise zipfile.BadZipFile
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
            return {
                sheet.get("name", ""): posixpath.normpath(targets[link]).lstrip("/")
                for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
                for attribute, link in sheet.items()
                if attribute.endswith("}id")
            }

    def sheet(self, name: str) -> Sheet:
        sheet = Sheet(f"{self._place}, sheet {quoted(name)}" if len(self.sheet_names) > 1 else self._place)
        with self._damage_named():
            valueless = self._survey(self._parts[name], sheet.place) if self._parts else {}
            with self._open() as book:
                sheet.fill(_rows(book.get_sheet_by_name(name), valueless))
        return sheet

    def _survey(self, part: str, place: str) -> dict[int, dict[int, str]]:
        """Check the sheet's extent, and find the errors and uncalculated formulas, which would load as empty cells."""
        last_row = last_column = 0
        valueless: dict[int, dict[int, str]] = {}
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive, archive.open(part) as file:
            long_strings = _long_strings(archive)
            xml, text_size = b"", 0
            while block := file.read(_BLOCK):
                xml = xml[-4096:] + block  # a cell may straddle two blocks
                cells = _FILLED_CELL.findall(xml)
                for letters in {letters for letters, _ in cells}:
                    last_column = max(last_column, _column_number(letters))
                last_row = max([last_row, *map(int, {digits for _, digits in cells}), *map(int, _ROW.findall(xml))])
                if last_row * max(last_column, 1) > limits.MAX_CELLS or last_column > limits.MAX_COLUMNS:
                    corner = xl_rowcol_to_cell(max(last_row - 1, 0), max(last_column - 1, 0))
                    most = f"{limits.MAX_COLUMNS:,} columns and {limits.MAX_CELLS:,} cells"
                    raise refusal(place, f"reaches cell {corner}; the limits are {most}, so delete any stray cells")
                # The file holds each text once, but loading makes a copy for every cell that shows it.
                uses = _SHARED_USE.findall(xml) if long_strings else []
                text_size += sum(long_strings.get(int(use), 0) for use in uses)
                if text_size > limits.MAX_UNPACKED_BYTES:
                    raise size_refusal(place, "unpacks to at least", text_size, limits.MAX_UNPACKED_BYTES)
                found = _ERROR_CELL.findall(xml) if b">#" in xml else []
                if b"<f" in xml:
                    blanks = (cell for cell in _UNCALCULATED.findall(xml) if b't="str"' not in cell)
                    found += [(attributes, b"=(never calculated)") for attributes in blanks]
                for attributes, shown in found:
                    if reference := _REFERENCE.search(attributes):
                        row, column = xl_cell_to_rowcol(reference[1].decode())
                        valueless.setdefault(row, {})[column] = shown.decode(errors="replace")
        return valueless


def _long_strings(archive: zipfile.ZipFile) -> dict[int, int]:
    """{number: size} of the long texts among those that the workbook's cells share."""
    part = next((name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")), None)
    starts = (found.start() for found in _SHARED_STRING.finditer(archive.read(part) if part else b""))
    return {number: end - start for number, (start, end) in enumerate(pairwise(starts)) if end - start > _LONG_STRING}


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _rows(sheet: calamine.CalamineSheet, valueless: dict[int, dict[int, str]]) -> Iterator[tuple[int, Row]]:
    if sheet.start is None:
        return
    # Rows come from the top of the sheet, but columns only from the first one in use.
    margin = [""] * sheet.start[1]
    for index, values in enumerate(sheet.iter_rows()):
        row: list[Cell] = [*margin, *(value if isinstance(value, _AS_READ) else _cell(value) for value in values)]
        for column, shown in valueless.get(index, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = shown
        yield index + 1, row


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return float(value) if isinstance(value, int) else str(value)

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
from typing import Any, NamedTuple
from xml.etree import ElementTree

import python_calamine as calamine
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from txauction.exchange.files import size_refusal
from txauction.exchange.tables.sheets import Cell, Row, Sheet
from txauction.model import limits
from txauction.model.problems import Place, refusal

NEVER_CALCULATED = "=(never calculated)"

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_BLOCK = 1 << 20
_AS_READ = (str, float)
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^<>/]*>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br=["']([0-9]{1,10})["'][^<>/]*>(?=\s*<(?:\w+:)?c(?![^<>]*\br=))""")
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\s([^<>]*\bt=["']e["'][^<>/]*)>[^#]{0,2000}(#[^<]{1,20})""")
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>/]*|)>\s*<(?:\w+:)?f\b([^<>]*)>(?:[^<]*</(?:\w+:)?f>)?\s*"
    rb"(?:<(?:\w+:)?v\b[^<>]*>([^<]*)(?:</(?:\w+:)?v>)?\s*)?</(?:\w+:)?c>"
)
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_OF_TEXT = re.compile(rb"""\bt=["']str["']""")
_ARRAY = re.compile(rb"""(?=.*\bt=["']array).*\bref=["']([A-Z]{1,3}[0-9]{1,7}):([A-Z]{1,3}[0-9]{1,7})""")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]|\Z")
_SHARED_USE = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*([0-9]{1,10})""")
_LONG_STRING = 100
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,3}[0-9]{1,7})""")


class Valueless(NamedTuple):
    """A block of cells that show an error, or a formula with no result."""

    top: int
    left: int
    bottom: int
    right: int
    shown: str


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, data: bytes, place: str) -> None:
        self._data, self._place = data, place
        self._calculated = True  # whether the program that saved it worked out its formulas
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
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            self._calculated = _was_calculated(book.find("{*}calcPr"))
            return {
                sheet.get("name", ""): posixpath.normpath(targets[link]).lstrip("/")
                for sheet in book.iterfind(".//{*}sheet")
                for attribute, link in sheet.items()
                if attribute.endswith("}id")
            }

    def sheet(self, name: str) -> Sheet:
        sheet = Sheet(Place(self._place, name if len(self.sheet_names) > 1 else None))
        with self._damage_named():
            valueless = self._survey(self._parts[name], sheet.place) if self._parts else []
            with self._open() as book:
                sheet.fill(_rows(book.get_sheet_by_name(name, load_merged_cells=False), valueless))
        return sheet

    def _survey(self, part: str, place: Place) -> list[Valueless]:
        """Check the sheet's extent, and find the errors and uncalculated formulas, which would load as empty or 0."""
        last_row = last_column = 0
        valueless: list[Valueless] = []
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
                valueless += self._valueless(xml, place)
        return valueless

    def _valueless(self, xml: bytes, place: Place) -> Iterator[Valueless]:
        errors = _ERROR_CELL.findall(xml) if b">#" in xml else []
        found = [(cell, b"", shown.decode(errors="replace")) for cell, shown in errors]
        for cell, formula, result in _FORMULA_CELL.findall(xml) if _HAS_FORMULA.search(xml) else ():
            if self._calculated:
                missing = not result.strip() and not _OF_TEXT.search(cell)
            else:
                missing = result.strip() in (b"", b"0", b"0.0")
            if missing:
                found.append((cell, formula, NEVER_CALCULATED))
        for cell, formula, shown in found:
            if not (reference := _REFERENCE.search(cell)):
                raise refusal(place, "has a formula with no result; open it in Excel, recalculate and save")
            corners = array.groups() if (array := _ARRAY.match(formula)) else (reference[1], reference[1])
            (top, left), (bottom, right) = (xl_cell_to_rowcol(corner.decode()) for corner in corners)
            yield Valueless(top, left, bottom, min(right, limits.MAX_COLUMNS), shown)


def _was_calculated(settings: ElementTree.Element | None) -> bool:
    """A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening."""
    if settings is None:
        return False
    asks = settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcId") == "0"
    return not asks and settings.get("calcCompleted") not in ("0", "false")


def _long_strings(archive: zipfile.ZipFile) -> dict[int, int]:
    """{number: size} of the long texts among those that the workbook's cells share."""
    part = next((name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")), None)
    starts = (found.start() for found in _SHARED_STRING.finditer(archive.read(part) if part else b""))
    return {number: end - start for number, (start, end) in enumerate(pairwise(starts)) if end - start > _LONG_STRING}


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _rows(sheet: calamine.CalamineSheet, valueless: list[Valueless]) -> Iterator[tuple[int, Row]]:
    if sheet.start is None:
        return
    # Rows come from the top of the sheet, but columns only from the first one in use.
    margin = [""] * sheet.start[1]
    pending = sorted(valueless, reverse=True)
    current: list[Valueless] = []
    for index, values in enumerate(sheet.iter_rows()):
        while pending and pending[-1].top <= index:
            current.append(pending.pop())
        current = [cells for cells in current if cells.bottom >= index]
        row: list[Cell] = [*margin, *(value if isinstance(value, _AS_READ) else _cell(value) for value in values)]
        for cells in current:
            row += [""] * (cells.right + 1 - len(row))
            row[cells.left : cells.right + 1] = [cells.shown] * (cells.right + 1 - cells.left)
        yield index + 1, row


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return float(value) if isinstance(value, int) else str(value)

"""The CSV files of a PyPSA network: which component each holds, and its rows. An absent column has PyPSA's default."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

from txauction.exchange.cells import CellError, detect_decimal_mark, parse_cell, parse_number
from txauction.exchange.numbers import AmbiguousNumber
from txauction.exchange.tables.columns import name_and_unit, squeezed, words_in
from txauction.exchange.tables.sheets import TOP_ROWS, Cell, Sheet, text_of
from txauction.model.case import Line
from txauction.model.fields import field_named
from txauction.model.problems import BadInput, Place, Remedy, quoted, refusal

BUSES, LINES, TRANSFORMERS, LINKS = "buses", "lines", "transformers", "links"
BRANCHES = "branches"  # lines or transformers, in a file whose name does not say which
READ = (BUSES, LINES, TRANSFORMERS, LINKS, "line_types", "transformer_types", "lines-s_max_pu", "transformers-s_max_pu")
_NO_PART = {
    *("network", "snapshots", "investment_periods", "scenarios", "carriers", "sub_networks", "shapes", "meta", "crs"),
    *("generators", "loads", "storage_units", "stores", "shunt_impedances", "global_constraints", "processes"),
}
_UNITS: dict[str, tuple[str, ...]] = {
    "x": ("ohm", "ohms", "ω"),
    "vnom": ("kv",),
    "snom": ("mva", "mw"),
    "length": ("km",),
}
_FLAG = field_named(Line, "contingency")


def stem_of(file_name: str) -> str:
    return PurePath(file_name).stem.lower()


def has_no_part(file_name: str) -> bool:
    """Whether it is one of the other files of PyPSA's folder, such as generators.csv or lines-p0.csv."""
    stem = stem_of(file_name)
    return stem not in READ and stem.partition("-")[0] in (*_NO_PART, *READ)


def plain_name(text: str) -> str:
    """Without the .0 of a whole number that has been stored as a float."""
    return text.removesuffix(".0") if text.removesuffix(".0").isdecimal() else text


def _name_and_unit(header: str) -> tuple[str, str]:
    """Only brackets set a unit apart here, as x_per_length is an attribute of its own."""
    return name_and_unit(header) if header.endswith((")", "]")) else (squeezed(header), "")


def _headers(sheet: Sheet, index: int) -> list[str]:
    return [_name_and_unit(text_of(cell))[0] for cell in sheet.rows[index]]


def _header_index(sheet: Sheet) -> int:
    named = (index for index in range(min(len(sheet.rows), TOP_ROWS)) if {"name", "bus0"} & set(_headers(sheet, index)))
    return next(named, 0)


def component_of(file_name: str, sheet: Sheet, *, in_folder: bool = False) -> str | None:
    """What a table is to PyPSA, if its headers are PyPSA's. `in_folder` says that the files beside it are."""
    stem = stem_of(file_name)
    headers = set(_headers(sheet, _header_index(sheet))) if sheet.rows else set()
    if {"name", "vnom"} <= headers and headers.isdisjoint({"bus0", "id", "busid", "bus"}):
        return BUSES
    if {"bus0", "bus1", "snom"} <= headers and headers & {"x", "type"}:
        words = set(words_in(stem))
        if words & {"transformers", "transformer", "trafo", "trafos"} or headers & {
            "tapratio",
            "tapside",
            "phaseshift",
        }:
            return TRANSFORMERS
        return LINES if words & {"lines", "line"} else BRANCHES
    if not in_folder or stem not in READ:
        return None
    if stem in (LINES, TRANSFORMERS, LINKS):
        return stem if {"bus0", "bus1"} <= headers and headers.isdisjoint({"reactance", "limitmw"}) else None
    return stem if stem != BUSES or ("name" in headers and headers.isdisjoint({"id", "busid", "bus"})) else None


def is_written_by_pypsa(sheet: Sheet) -> bool:
    """Whether it is the network.csv that names PyPSA's version."""
    return bool(sheet.rows) and "pypsaversion" in _headers(sheet, 0)


@dataclass(frozen=True, slots=True)
class Entry:
    """One row. Its keys are PyPSA's attributes, such as s_nom."""

    sheet: Sheet
    number: int
    cells: dict[str, Cell]
    decimal_mark: str | None

    def fault(self, key: str, cause: str, *remedies: Remedy) -> BadInput:
        place = self.sheet.place
        return refusal(Place(place.file, place.sheet, self.number, key), cause, *remedies)

    def text(self, key: str) -> str:
        return " ".join(text_of(self.cells.get(key.replace("_", ""), "")).split())

    @property
    def name(self) -> str:
        if not (name := plain_name(self.text("name"))):
            raise self.fault("name", "must not be empty")
        return name

    def has(self, key: str) -> bool:
        return key.replace("_", "") in self.cells

    def figure(self, key: str, default: float | None = None) -> float:
        cell = self.cells.get(key.replace("_", ""), "")
        if isinstance(cell, float):
            return cell
        if cell.strip().lower() in ("", "nan"):
            if default is None:
                raise self.fault(key, "must not be empty")
            return default
        if cell.strip().lower() == "inf" and key in ("s_nom", "p_nom"):
            return math.inf
        try:
            return float(parse_number(cell, self.decimal_mark))
        except AmbiguousNumber as error:
            remedy = Remedy("choose the decimal mark", "--decimal point or --decimal comma")
            raise self.fault(key, str(error), remedy) from None
        except CellError as error:
            raise self.fault(key, str(error)) from None

    def positive(self, key: str, default: float | None = None) -> float:
        if not 0 < (value := self.figure(key, default)) < math.inf:
            raise self.fault(key, "must be above 0")
        return value

    def not_negative(self, key: str, default: float | None = None) -> float:
        if (value := self.figure(key, default)) < 0:
            raise self.fault(key, "must not be negative")
        return value

    def flag(self, key: str, *, default: bool) -> bool:
        try:
            return bool(parse_cell(_FLAG, self.text(key))) if self.text(key) else default
        except CellError as error:
            raise self.fault(key, str(error)) from None


def entries(sheet: Sheet, component: str, decimal_mark: str | None) -> Iterator[Entry]:
    index = _header_index(sheet)
    headers = _headers(sheet, index)
    _check_headers(sheet, index, component)
    mark = decimal_mark or _mark_of(sheet, index, headers)
    for number, row in zip(sheet.numbers[index + 1 :], sheet.rows[index + 1 :], strict=True):
        is_comment = len(row) < len(headers) and text_of(row[0]).startswith(("#", "```"))
        if is_comment or row == sheet.rows[index]:
            continue
        if number == sheet.numbers[-1] and squeezed(text_of(row[0])) in ("total", "totals", "sum"):
            raise refusal(sheet.at(number), "is a row of totals, which PyPSA's tables do not have; delete it")
        if any(map(text_of, row[len(headers) :])) or (len(row) < len(headers) and sheet.delimiter):
            raise refusal(sheet.at(number), f"has {len(row)} cells, but the header has {len(headers)}")
        yield Entry(sheet, number, dict(zip(headers, row, strict=False)), mark)


def series(sheet: Sheet, decimal_mark: str | None) -> Iterator[tuple[str, float]]:
    """(name, value) for every cell of a table with a row for each snapshot and a column for each branch."""
    rows = sheet.rows
    if all(len(row) == 1 for row in rows):  # no header is known, so another separator than a comma has been missed
        rows = [re.split("[;\t]", str(row[0])) for row in rows]
    names = list(map(text_of, rows[0]))
    mark = decimal_mark or detect_decimal_mark(text_of(cell) for row in rows[1:] for cell in row[1:]) or "."
    for number, row in zip(sheet.numbers[1:], rows[1:], strict=True):
        if len(row) != len(names) or len(names) < 2:
            raise refusal(
                sheet.at(number), "does not have a snapshot, and then a figure for each name of the first row"
            )
        for name, cell in zip(names[1:], row[1:], strict=True):
            if name not in ("snapshot", "timestep", "period") and (name or text_of(cell)):
                yield plain_name(name), Entry(sheet, number, {name.replace("_", ""): cell}, mark).not_negative(name)


def _check_headers(sheet: Sheet, index: int, component: str) -> None:
    seen = set()
    for header in map(text_of, sheet.rows[index]):
        name, unit = _name_and_unit(header)
        place = Place(sheet.place.file, sheet.place.sheet, sheet.numbers[index], header)
        if name and name in seen:
            raise refusal(place, "is in the header twice; keep one of the two")
        seen.add(name)
        accepted = _UNITS.get(name, (unit,))
        if name == "x" and component not in (LINES, BRANCHES):
            accepted = ("pu",) if component == TRANSFORMERS else (unit,)
        if unit and unit not in accepted:
            raise refusal(place, f"is not in {quoted(accepted[0])}, as PyPSA has it; convert the figures")


def _mark_of(sheet: Sheet, index: int, headers: list[str]) -> str | None:
    """As the figures show it. Failing that, a file that is separated by commas has points, as PyPSA writes them."""
    columns = [at for at, header in enumerate(headers) if header not in ("name", "bus0", "bus1", "type")]
    cells = (row[at] for row in sheet.rows[index + 1 :] for at in columns if at < len(row))
    figures = [cell for cell in cells if isinstance(cell, str)]
    has_commas = any("," in figure for figure in figures)
    return detect_decimal_mark(figures) or ("." if sheet.delimiter == "," and not has_commas else None)

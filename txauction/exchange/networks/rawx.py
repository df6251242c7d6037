"""PSS/E RAWX files: the records of a RAW file as JSON tables with named fields."""

import json
import re
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

from txauction.exchange.networks import psse
from txauction.exchange.networks.equipment import Equipment, Record, check_size, fault
from txauction.exchange.notes import Note
from txauction.model.problems import refusal

_READ = (
    "bus",
    "load",
    "acline",
    "sysswd",
    "swdratset",
    "transformer",
    "area",
    "twotermdc",
    "vscdc",
    "impcor",
    *psse.NOT_MODELLED,
)
_NO_PART = re.compile(
    "caseid|general|gauss|newton|adjust|tysl|solver|rating|fixshunt|generator|swshunt|indmach|zone|owner|iatrans.*"
    "|ntermdc.+|sub.+|.*droop.*"
)
_ROW = re.compile(r'\[(?:"(?:\\.|[^"\\])*+"|[^\[\]"])*+\]')


def read(text: str, file: str) -> Equipment:
    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key.lower() in found:
                raise refusal(file, f'has "{key}" twice in one object; keep one of the two')
            found[key.lower()] = value
        return found

    try:
        # Figures stay text, to be read as a RAW file's are.
        document = json.loads(
            text, object_pairs_hook=unrepeated, parse_float=str, parse_int=str, parse_constant=str, strict=False
        )
    except json.JSONDecodeError as error:
        ending = "; the file may be cut short" if error.pos >= len(text.rstrip()) else ""
        raise fault(file, error.lineno, f"is not valid JSON: {error.msg.lower()}{ending}") from None
    except RecursionError:
        raise refusal(file, "is nested too deeply to be a RAWX file") from None
    network = document.get("network") if isinstance(document, dict) else None
    if not isinstance(network, dict):
        raise fault(file, 1, 'has no "network" object, so it is not a RAWX file')
    tables = _Tables(network, text, file)
    check_size(file, len(tables.rows("bus")), len(tables.rows("acline")) + len(tables.rows("transformer")))
    header = next(tables.records("caseid"), Record(file, 1, "file", {}))
    equipment = Equipment(file, "PSS/E RAWX")
    if (version := header.number("REV", psse.NEWEST)) >= psse.NEWEST + 1:
        text = f"Is of version {version:g}; only the fields that version {psse.NEWEST} has were read"
        equipment.notes.append(Note(text))
    if unknown := [name for name in network if name not in _READ and not _NO_PART.fullmatch(name)]:
        equipment.notes.append(Note("Tables not read", unknown))
    return psse.interpret(header, {name: list(tables.records(name)) for name in _READ}, equipment)


class _Tables:
    def __init__(self, network: dict[str, Any], text: str, file: str) -> None:
        self._network, self._text, self._file = network, text, file

    def _start(self, name: str) -> int:
        found = re.search(rf'"{name}"\s*:', self._text, re.IGNORECASE)
        return found.start() if found else 0

    def rows(self, name: str) -> list[Any]:
        table = self._network.get(name) or {"fields": []}
        if isinstance(table, dict) and isinstance(table.get("fields"), list):
            data = table.get("data") or []
            if isinstance(data, list):
                return data if not data or isinstance(data[0], list) else [data]
        line = self._text.count("\n", 0, self._start(name)) + 1
        raise fault(self._file, line, f'"{name}" must hold two lists, "fields" and "data"')

    def _lines(self, name: str) -> Iterator[int]:
        """Where each row starts, which the JSON reader does not tell."""
        position = max(self._text.find('"data"', self._start(name)), 0)
        line = self._text.count("\n", 0, position) + 1
        for row in _ROW.finditer(self._text, position):
            line += self._text.count("\n", position, row.start())
            position = row.start()
            yield line

    def records(self, name: str) -> Iterator[Record]:
        if not (rows := self.rows(name)):
            return
        names = [str(field).strip().upper() for field in self._network[name]["fields"]]
        noun = "file" if name == "caseid" else psse.NOUNS.get(name, name)
        for row, line in zip(rows, chain(self._lines(name), repeat(1)), strict=False):
            if len(set(names)) < len(names):
                raise fault(self._file, line, f'"{name}" lists one of its fields twice; keep one of the two')
            if not isinstance(row, list) or len(row) > len(names):
                raise fault(self._file, line, f'this row of "{name}" is not a list of at most its {len(names)} fields')
            values = ("" if value is None else str(value) for value in row)
            yield Record(self._file, line, noun, dict(zip(names, values, strict=False)))

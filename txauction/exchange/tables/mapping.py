"""ERCOT's mapping workbook, which alone ties the name of a transformer to its buses and circuit."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from txauction.exchange.networks.devices import Device, Devices
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.exchange.remedies import NO_NETWORK
from txauction.exchange.tables.columns import squeezed
from txauction.exchange.tables.rows import figure_in
from txauction.exchange.tables.sheets import TOP_ROWS, Sheet, text_of
from txauction.exchange.tables.source import TableSource
from txauction.model import limits
from txauction.model.case import Case, Line
from txauction.model.problems import refusal

_HEADERS = {
    "name": ("crrname", "crrtag"),
    "from_bus": ("from", "fromnumber", "frombus"),
    "to_bus": ("to", "tonumber", "tobus"),
    "circuit": ("id", "circuitid", "ckt"),
}
_BUS_NAMES = ("fromname", "toname")


class _Entry(NamedTuple):
    name: str
    from_bus: str
    to_bus: str
    circuit: str
    bus_names: tuple[str, ...]


def is_mapping(source: TableSource, options: ImportOptions) -> bool:
    return any(_header_index(sheet) is not None for sheet in source.every_sheet(options))


def read_mapping(
    source: TableSource, case: Case, out_of_service: Case, options: ImportOptions
) -> tuple[dict[str, str], list[Note]]:
    """{line id: the name by which the market's lists know it}, for the lines that do not answer to it already."""
    if not is_mapping(source, options):
        raise refusal(source.place, "has no sheet with the columns CRR Name, From #, To # and ID")
    if not case.lines:
        raise refusal(source.place, "names the transformers of a network", NO_NETWORK)
    buses, lines = (*out_of_service.buses, *case.buses), (*out_of_service.lines, *case.lines)
    devices = Devices(Case(buses=buses, lines=lines))
    names: dict[str, str] = {}
    untied = []
    for entry in (entry for sheet in source.every_sheet(options) for entry in _entries(sheet)):
        line_id, why = _line_of(entry, devices)
        if line_id is None:
            untied.append(f"{entry.name} ({why})")
        elif names.get(line_id, entry.name) != entry.name:
            untied.append(f"{entry.name} ({line_id} is already named {names[line_id]})")
        else:
            known = devices.named(entry.name)
            if isinstance(known, str) or known.lines != (line_id,):
                names[line_id] = entry.name
    notes = [
        Note("Named as the market's lists name them", [f"{name} ({key})" for key, name in names.items()]),
        Note("Tied to no line, so a list that names it will be refused", untied),
    ]
    return names, [note for note in notes if note.items]


def with_names(lines: tuple[Line, ...], names: dict[str, str]) -> Iterator[Line]:
    return (dataclasses.replace(line, name=names[line.id]) if line.id in names else line for line in lines)


def _header_index(sheet: Sheet) -> int | None:
    for index, row in enumerate(sheet.rows[:TOP_ROWS]):
        headers = {squeezed(text_of(cell)) for cell in row}
        if all(headers.intersection(spellings) for spellings in _HEADERS.values()):
            return index
    return None


def _entries(sheet: Sheet) -> Iterator[_Entry]:
    if (index := _header_index(sheet)) is None:
        return
    headers = [squeezed(text_of(cell)) for cell in sheet.rows[index]]
    columns = [next(each for each in spellings if each in headers) for spellings in _HEADERS.values()]
    for number, row in zip(sheet.numbers[index + 1 :], sheet.rows[index + 1 :], strict=True):
        cells = dict(zip(headers, map(text_of, row), strict=False))
        name, *place = (cells.get(column, "") for column in columns)
        if len(name) > limits.MAX_TEXT_LENGTH or not name.isprintable():
            raise refusal(sheet.at(number), "has a name that is too long, or has a control character")
        if name and squeezed(name) != "total" and row != sheet.rows[index]:
            from_bus, to_bus, circuit = map(_whole, place)
            yield _Entry(name, from_bus, to_bus, circuit or "1", tuple(cells.get(each, "") for each in _BUS_NAMES))


def _whole(text: str) -> str:
    """Without the .0 of a number that has been stored as a float."""
    figure = figure_in(text) if text.endswith((".0", ",0", ".00", ",00")) else None
    return text if figure is None else f"{figure:.0f}"


def _line_of(entry: _Entry, devices: Devices) -> tuple[str | None, str]:
    """The line's id, or else why there is none. The ends come in either order, so they give no direction."""
    ends = entry.from_bus, entry.to_bus
    if not all(end.isdecimal() for end in ends):
        return None, "the workbook gives it no bus numbers"
    found = devices.between(ends, entry.circuit)
    if not isinstance(found, Device):
        return None, found
    buses = list(filter(None, map(devices.bus, ends)))
    if not any(devices.fits(bus, name.split()) for bus in buses for name in entry.bus_names):
        return None, "its buses have other names in the network, so the workbook may be for another model"
    return found.lines[0], ""

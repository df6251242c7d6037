"""Tables with a row for each member: a hub's buses, an interface's lines, a contingency's devices."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from txauction.exchange.cells import CellError, Names
from txauction.exchange.networks.circuits import tidy
from txauction.exchange.networks.devices import Device, Devices
from txauction.exchange.networks.findings import OUT
from txauction.exchange.notes import Note
from txauction.exchange.remedies import NO_NETWORK
from txauction.exchange.tables.columns import squeezed
from txauction.exchange.tables.products import read_words
from txauction.exchange.tables.rows_and_faults import Rows, TableReading, Values
from txauction.model.case import Case
from txauction.model.fields import ABSENT
from txauction.model.problems import Remedy, did_you_mean, quoted

_NO_BRANCH = re.compile("(gen|generator|generation|unit|machine|resource|load|shunt|settlementpoint)s?(resource|unit)?")
_TRANSFORMERS = ("xfmr", "transformer", "xf", "auto", "autotransformer")
_OPENING = ("", "open", "opened", "trip", "out", "outage", "disconnect", "remove", "outofservice")
_MOST_HINTS = 20


def with_devices(reading: TableReading, rows: Rows, case: Case) -> Iterator[tuple[int, Values, Device]]:
    """The rows that name a line of the auction. Any other is unmatched, unless it is known to be out of service."""
    devices = Devices(case, reading.out_of_service)
    projects = Names(case.projects if reading.table == "interfaces" else ())
    found: dict[tuple[str, ...], Device | str] = {}
    passed: defaultdict[str, list[str]] = defaultdict(list)
    column = reading.column_of("line" if "line" in reading.layout.columns else "from")
    for row, values in rows:
        name: tuple[Any, ...] = (
            (values["line"],)
            if values.get("line")
            else (values.get("from"), values.get("to"), values.get("circuit") or "1")
        )
        if ABSENT in name:
            continue
        if not all(name):
            reading.fault(row, column, "must not be empty")
            continue
        kind = squeezed(values["device_type"]) if isinstance(values.get("device_type"), str) else ""
        if _NO_BRANCH.fullmatch(kind) and reading.table == "contingencies":
            passed["Not a line or a transformer, so it has no part in an auction"].append(" ".join(name))
            continue
        if name not in found:
            found[name] = _device(devices, projects, name)
        if isinstance(device := found[name], str):
            passed["Matches no line, and left out"].append(f"{' '.join(name)} ({device})")
            reading.unmatched(row, column, *_why_unmatched(reading, case, " ".join(name), device, kind))
        elif device.lines:
            yield row, values, device
        else:
            passed[OUT].append(" ".join(name))
    if found and not any(isinstance(device, Device) for device in found.values()) and reading.layout.names_devices:
        (name, why), *_ = found.items()
        remedy = Remedy(f"{quoted(name[0])}: {why}") if case.lines else NO_NETWORK
        reading.layout.fault(column, "names no line of the auction", remedy)
        return
    for text, items in passed.items():
        reading.note(text, items)


def _why_unmatched(reading: TableReading, case: Case, name: str, why: str, kind: str) -> tuple[str, Remedy]:
    if reading.layout.names_devices and kind in _TRANSFORMERS:
        return f"unknown transformer {quoted(name)}", Remedy("add the mapping workbook that names it", "--mapping")
    worth_a_hint = len(reading.unmatched_rows) < _MOST_HINTS and not reading.layout.names_devices
    hint = did_you_mean(name, [line.id for line in case.lines]) if worth_a_hint else ""
    return f"unknown line {quoted(name)}{hint or f': {why}'}", Remedy("correct it")


def _device(devices: Devices, projects: Names, name: tuple[str, ...]) -> Device | str:
    if len(name) > 1:
        return devices.between(name[:2], name[2])
    return Device((name[0],)) if name[0] in projects.ids else devices.named(name[0])


def _note_the_empty(reading: TableReading, rows: list[tuple[int, Values]], kept: dict[str, tuple[int, Values]]) -> None:
    gone = (values["id"] for _, values in rows if values["id"] not in kept)
    reading.note("None of its members is in the auction, so it was left out", () if reading.faults else gone)


def hubs(reading: TableReading, rows: Rows, case: Case) -> Rows:
    layout, rows = reading.layout, list(rows)
    if "weight" not in layout.columns:
        reading.notes.append(Note("There is no weight column, so the buses of a hub weigh the same"))
    names, bus_names = Names(case.buses), {bus.id: squeezed(bus.name or "") for bus in case.buses}
    # In ERCOT's list several price nodes may share a bus, and a bus may be out of service.
    of_market = "price_node" in layout.columns
    found: dict[str, tuple[int, Values]] = {}
    absent = []
    for row, values in rows:
        if row in reading.faults:
            continue
        try:
            bus = _bus(values["bus"], names, bus_names)
        except CellError as error:
            reading.fault(row, layout.columns["bus"], error.fault)
            continue
        if bus is None and of_market and case.buses and values["bus"].split()[0].isdecimal():
            absent.append(f"{values['bus']} (of {values['id']})")
        elif bus is None:
            hint = did_you_mean(values["bus"], names.ids) if len(reading.faults) < _MOST_HINTS else ""
            remedies = [] if case.buses else [NO_NETWORK]
            reading.fault(row, layout.columns["bus"], f"unknown bus {quoted(values['bus'])}{hint}", *remedies)
        else:
            weights = found.setdefault(values["id"], (row, {"id": values["id"], "weights": {}}))[1]["weights"]
            weight = values.get("weight", 1.0)
            if bus in weights and not of_market:
                reading.fault(row, layout.columns["bus"], f"is already in hub {quoted(values['id'])}")
            weights[bus] = tidy(weights[bus] + weight) if bus in weights else weight
    reading.note("Not a bus of the network, so the hub's other buses share its weight", absent)
    _note_the_empty(reading, rows, found)
    own = [key for key, (_, hub) in found.items() if list(hub["weights"]) == [key]]
    reading.note("The name of its only bus, so no hub is needed", own)
    for key in own:
        del found[key]
    return found.values()


def _bus(text: str, names: Names, bus_names: dict[str, str]) -> str | None:
    """By id, by name, or as `101 ALDER`, where either file may have cut the name short or added the kV."""
    if (bus := names.resolve(text)) in names.ids:
        return bus
    number, _, rest = text.partition(" ")
    if (bus := names.resolve(number)) not in names.ids:
        return None
    given, name = squeezed(rest), bus_names[bus]
    if not (given.startswith(name) or name.startswith(given)):
        raise CellError(f"bus {bus} has another name in the auction's network, so this file may be for another model")
    return bus


def interfaces(reading: TableReading, rows: Rows, case: Case) -> Rows:
    layout, rows = reading.layout, list(rows)
    directions = read_words(reading, "direction", "From-To")
    found: dict[str, tuple[int, Values]] = {}
    for row, values, device in with_devices(reading, rows, case):
        if row in reading.faults:
            continue
        own = {key: values[key] for key in ("id", "limit_mw", "injections") if key in values}
        first, interface = found.setdefault(values["id"], (row, own | {"lines": {}}))
        if key := next((key for key in own if own[key] != interface[key]), None):
            reading.fault(
                row, layout.columns[key], f"differs from that of row {reading.numbers[first]}, in the same interface"
            )
        elif device.lines[0] in interface["lines"]:
            reading.fault(row, reading.column_of("line"), f"is already in interface {quoted(values['id'])}")
        sign = device.sign * (-1 if directions[row] == "To-From" else 1)
        interface["lines"][device.lines[0]] = sign * values.get("factor", 1.0)
    _note_the_empty(reading, rows, found)
    return found.values()


def contingencies(reading: TableReading, rows: Rows, case: Case) -> Rows:
    rows, opened, others = list(rows), [], []
    for row, values in rows:
        if not isinstance(action := values.get("action"), str) or squeezed(action) in _OPENING:
            opened.append((row, values))
        else:
            others.append(f"row {reading.numbers[row]} ({action}, in {values['id']})")
            kind = values.get("device_type")
            if not (isinstance(kind, str) and _NO_BRANCH.fullmatch(squeezed(kind))):
                cause = f"says {quoted(action)}, but a contingency can only open a line"
                reading.unmatched(row, reading.column_of("action"), cause, Remedy("correct it"))
    if "lines" in reading.layout.columns:
        members = ((row, values, values["lines"]) for row, values in opened if row not in reading.faults)
    else:
        members = ((row, values, device.lines) for row, values, device in with_devices(reading, opened, case))
    found: dict[str, tuple[int, Values]] = {}
    for row, values, lines in members:
        contingency = found.setdefault(values["id"], (row, {"id": values["id"], "lines": ()}))[1]
        contingency["lines"] = tuple(dict.fromkeys((*contingency["lines"], *lines)))
    if others and not opened:
        reading.layout.fault(reading.column_of("action"), "opens no line; it must say OPEN, or be empty")
    reading.note("An auction's contingencies only open lines, so these actions were left out", others)
    _note_the_empty(reading, rows, found)
    return found.values()

"""A network file's buses and lines in the place of a case's."""

import dataclasses
from collections.abc import Iterable
from itertools import chain
from typing import Any

from txauction.exchange.networks.circuits import Circuits
from txauction.exchange.networks.equipment import Equipment
from txauction.exchange.networks.outages import without_lost_lines
from txauction.exchange.networks.reader import NetworkReading, bus_of
from txauction.exchange.notes import Note
from txauction.model.case import TABLES, Bus, Case, Line, counted
from txauction.model.problems import Remedy


def with_rows(case: Case, table: str, rows: Iterable[Any]) -> Case:
    """The same case, if those are the rows that it has."""
    changes: dict[str, Any] = {table: tuple(rows)}
    return case if changes[table] == case.rows(table) else dataclasses.replace(case, **changes)


def merged(case: Case, table: str, records: Iterable[Any]) -> Case:
    if not case.rows(table):
        return with_rows(case, table, records)
    return with_rows(case, table, {row.id: row for row in chain(case.rows(table), records)}.values())


def _kept_in_place(bus: Bus, old: Bus | None) -> Bus:
    return bus if old is None or old.x is None else dataclasses.replace(bus, x=old.x, y=old.y)


def added_buses(case: Case, found: Equipment) -> dict[str, Bus]:
    """The buses of a part of a network. One that the case has takes the file's voltage, and keeps the rest."""
    old = {bus.id: bus for bus in case.buses}
    new = map(bus_of, found.buses.values())
    return {bus.id: dataclasses.replace(old[bus.id], kv=bus.kv) if bus.id in old else bus for bus in new}


def added_lines(case: Case, found: Equipment, notes: list[Note]) -> dict[str, Line]:
    """The lines of a part of a network. One that the case has keeps what the file does not speak of."""
    circuits = Circuits(found, "b")
    notes += circuits.notes()
    old = {line.id: line for line in case.lines}

    def updated(line: Line) -> Line:
        given: dict[str, Any] = {name: getattr(line, name) for name in ("from_bus", "to_bus", "reactance", "limit_mw")}
        return dataclasses.replace(old[line.id], **given) if line.id in old else line

    return {line.id: updated(line) for line in circuits.lines}


def with_network(case: Case, network: NetworkReading, *, area_hubs: bool) -> tuple[Case, list[Note]]:
    new = network.case
    old = {bus.id: bus for bus in case.buses}
    buses = [_kept_in_place(bus, old.get(bus.id)) for bus in new.buses]
    given = {bus.id for bus in buses}
    # A bus that only a project or a link would connect is the operator's, and no part of the power-flow model.
    wanted = {end for p in case.projects if p.circuit for end in (p.circuit.from_bus, p.circuit.to_bus)}
    wanted |= {end for pole in case.poles.values() for end in (pole.from_bus, pole.to_bus)}
    wanted -= {end for line in case.lines for end in (line.from_bus, line.to_bus)}
    buses += [bus for bus in case.buses if bus.id in wanted and bus.id not in given]
    notes = list(network.notes)
    for table, rows in (("buses", buses), ("lines", new.lines)):
        kept = {row.id for row in rows}
        if gone := [row.id for row in case.rows(table) if row.id not in kept]:
            notes.insert(0, Note(f"{TABLES[table].title} removed from the auction, as the file lacks them", gone))
    lost = {line.id for line in case.lines} - {line.id for line in new.lines}
    reference = case.reference_bus if case.reference_bus in given else new.reference_bus
    case = dataclasses.replace(case, buses=tuple(buses), lines=new.lines, reference_bus=reference)
    case, of_lists = without_lost_lines(_without_period_entries(case, lost))
    notes += of_lists
    if any(period.limit_mw or period.emergency_mw for period in case.periods):
        notes.append(Note("The periods' own ratings stay, and outrank this file's"))
    case = merged(merged(case, "interfaces", new.interfaces), "projects", new.projects)
    case = merged(case, "links", new.links)
    if area_hubs:
        case = merged(case, "hubs", network.area_hubs)
    elif network.area_hubs and not case.hubs:
        text = f"{counted(len(network.area_hubs), 'hubs')} weighted by load can be added"
        notes.append(Note(text, remedy=Remedy("", "--area-hubs")))
    return case, notes


def _without_period_entries(case: Case, lines: set[str]) -> Case:
    periods = (
        dataclasses.replace(
            period,
            lines_out=tuple(line for line in period.lines_out if line not in lines),
            limit_mw={line: mw for line, mw in period.limit_mw.items() if line not in lines},
            emergency_mw={line: mw for line, mw in period.emergency_mw.items() if line not in lines},
        )
        for period in case.periods
    )
    return with_rows(case, "periods", periods)

"""Bring networks and tables into a case, all or nothing, and send tables out."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from txauction.exchange.cells import fold
from txauction.exchange.networks.reader import NetworkReading, read_network, spare_bridges
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.markets import MOST_HOURS, SEGMENT, curve_of
from txauction.exchange.tables.reader import read_table
from txauction.exchange.tables.reading import TableReading
from txauction.exchange.tables.source import TableSource
from txauction.exchange.tables.writer import write_table
from txauction.model.case import TABLES, Case, Participant, counted
from txauction.model.problems import BadInput, Problem, did_you_mean, quoted, refusal
from txauction.model.validation import validate

__all__ = ["Import", "ImportOptions", "Imported", "export_table", "import_files", "write_template"]

MOST_PROBLEMS = 1_000
_DEFAULTS = ImportOptions()


@dataclass(frozen=True, slots=True)
class Imported:
    case: Case
    changes: tuple[str, ...]  # what is added, changed and removed; empty if nothing is
    notes: tuple[str, ...]  # the whole summary, a line each
    label: str  # for the undo history and the audit trail


def import_files(
    case: Case,
    *,
    network: Path | None = None,
    tables: Mapping[str, Sequence[Path]] | None = None,
    options: ImportOptions = _DEFAULTS,
) -> Imported:
    """The case with the files in it. Raises BadInput with the problems of all the files."""
    tables = tables or {}
    _check_options(options, [_known(table) for table, paths in tables.items() if paths])
    work = Import(case, options)
    if network is not None:
        work.add_network(read_network(Path(network), options))
    sources: dict[Path, TableSource] = {}
    for table in TABLES:  # each refers only to those before it
        for path in map(Path, tables.get(table, ())):
            try:
                sources[path] = sources.get(path) or TableSource.from_file(path)
                work.add_table(sources[path], table)
            except BadInput as error:
                work.add_unreadable(table, error)
    work.check_choices()
    return work.finish()


def export_table(case: Case, table: str, path: Path | str) -> None:
    """Write one table as .csv, .tsv or .xlsx."""
    write_table(case, _known(table), Path(path))


def write_template(table: str, path: Path | str) -> None:
    """Write a table's header, to be filled in."""
    export_table(Case(), table, path)


def _known(table: str) -> str:
    if table not in TABLES:
        raise refusal("table", f"{quoted(table)} is unknown{did_you_mean(table, TABLES)}")
    return table


def _check_options(options: ImportOptions, tables: Iterable[str]) -> None:
    fields = {IGNORE, *(key for table in tables for key in targets_of(table))}
    problems = [
        Problem("--column", f"{quoted(key)} is not a field of the tables being imported{did_you_mean(key, fields)}")
        for key, _ in options.columns
        if key not in fields
    ]
    for flag, value, allowed in (
        ("--decimal", options.decimal_mark, (None, ".", ",")),
        ("--curves", options.curves, (None, "totals", "increments")),
        ("--emergency-rating", options.emergency_rating, ("b", "c")),
    ):
        if value not in allowed:
            problems.append(Problem(flag, f"must be {' or '.join(map(quoted, allowed[-2:]))}, not {quoted(value)}"))
    if options.hours is not None and not (options.hours.is_finite() and 0 < options.hours <= MOST_HOURS):
        problems.append(Problem("--hours", f"must be above 0 and at most {MOST_HOURS:,}"))
    if problems:
        raise BadInput(problems)


class Import:
    """Files applied to a case one after another, and checked together at the end."""

    def __init__(self, case: Case, options: ImportOptions) -> None:
        self._before = self._case = case
        self._options = options
        self._readings: list[TableReading] = []
        self._problems: list[Problem] = []
        self._unread: set[str] = set()  # tables whose file could not be read
        self._notes: list[tuple[str, list[Note]]] = []  # by file

    def add_network(self, network: NetworkReading) -> list[Note]:
        """The file's buses and lines take the place of the case's. Returns the notes on it."""
        case, new = self._case, network.case
        old = {bus.id: bus for bus in case.buses}
        buses = [dataclasses.replace(b, x=old[b.id].x, y=old[b.id].y) if b.id in old else b for b in new.buses]
        given = {bus.id for bus in buses}
        # A bus that only a project would connect is the operator's, and no part of the power-flow model.
        wanted = {end for p in case.projects if p.circuit for end in (p.circuit.from_bus, p.circuit.to_bus)}
        wanted -= {end for line in case.lines for end in (line.from_bus, line.to_bus)}
        buses += [bus for bus in case.buses if bus.id in wanted and bus.id not in given]
        notes = list(network.notes)
        for table, rows in (("buses", buses), ("lines", new.lines)):
            kept = {row.id for row in rows}
            if gone := [row.id for row in case.rows(table) if row.id not in kept]:
                notes.insert(0, Note(f"{TABLES[table].title} removed from the auction, as the file lacks them", gone))
        reference = case.reference_bus if case.reference_bus in given else new.reference_bus
        self._case = dataclasses.replace(case, buses=tuple(buses), lines=new.lines, reference_bus=reference)
        self._merge("projects", new.projects)
        if self._options.area_hubs:
            self._merge("hubs", network.area_hubs)
        elif network.area_hubs and not case.hubs:
            notes.append(Note(f"{counted(len(network.area_hubs), 'hubs')} weighted by load can be added (--area-hubs)"))
        self._notes.append((network.name, notes))
        return notes

    def add_table(self, source: TableSource, table: str) -> TableReading:
        """Add the file's rows, and update those whose id the case already has."""
        options = self._options
        reading = read_table(source.sheet(table, options, self._case), table, self._case, options)
        earlier = [other for other in self._readings if other.table == table]
        if not reading.layout.complete:
            self._unread.add(table)
        if self._follows_unread(table):  # its every name would be reported as unknown
            reading.faults.clear()
            reading.records.clear()
        for other in earlier:
            theirs = {record.id: record for record in other.records}
            for record in reading.records:
                if theirs.get(record.id, record) != record:
                    message = f"{quoted(record.id)} is also in {other.sheet.place}, with other values"
                    reading.fault(reading.row_of[record.id], reading.layout.columns.get("id"), message)
        if reading.new_participants:
            self._merge("participants", [Participant(id=name) for name in reading.new_participants])
            reading.notes.append(Note("Registered as participants, with no credit limit", reading.new_participants))
        if not reading.rows and reading.layout.complete:
            reading.notes.append(Note("There are no rows under the header"))
        self._readings.append(reading)
        self._notes.append((source.name, reading.notes))
        self._drop_superseded(reading, first=not earlier)
        self._merge(table, reading.records)
        return reading

    def add_unreadable(self, table: str, error: BadInput) -> None:
        self._problems += [problem for problem in error.problems if problem not in self._problems]
        self._unread.add(table)

    def check_choices(self) -> None:
        """A column named in the options must be in one of the files."""
        headers = [header for reading in self._readings for header in reading.layout.headers]
        known = {fold(header) for header in headers}
        known |= {f"#{index + 1}" for reading in self._readings for index in range(len(reading.layout.headers))}
        self._problems += [
            Problem("--column", f"no file has a column {quoted(header)}{did_you_mean(header, headers)}")
            for _, header in self._options.columns
            if self._readings and fold(header) not in known
        ]

    def _follows_unread(self, table: str) -> bool:
        referred = {name for target in targets_of(table).values() for name in target.field.refers_to}
        return bool(referred & self._unread)

    def _drop_superseded(self, reading: TableReading, *, first: bool) -> None:
        rows = self._case.rows(reading.table)
        if not (rows and reading.layout.complete):
            return
        gone = set(reading.dropped)
        if self._options.replace and first:
            gone.update(row.id for row in rows)
        elif reading.table == "bids":  # a row takes the place of the whole curve that it was before
            stepped = reading.has_curves
            curves = {curve_of(bid) for bid in reading.records if stepped or SEGMENT not in bid.id}
            gone.update(bid.id for bid in rows if curve_of(bid) in curves)
        self._set(reading.table, (row for row in rows if row.id in reading.row_of or row.id not in gone))

    def _merge(self, table: str, records: Sequence[Any]) -> None:
        self._set(table, {row.id: row for row in chain(self._case.rows(table), records)}.values())

    def _set(self, table: str, rows: Iterable[Any]) -> None:
        changes: dict[str, Any] = {table: tuple(rows)}
        if changes[table] != self._case.rows(table):
            self._case = dataclasses.replace(self._case, **changes)

    def finish(self) -> Imported:
        """Check the whole, and show each problem at its cell in the readings. Raises BadInput."""
        case = self._case
        if case.reference_bus not in {bus.id for bus in case.buses}:
            case = dataclasses.replace(case, reference_bus=case.buses[0].id if case.buses else None)
        elsewhere = [
            Problem(f"the auction's {problem.place}", problem.message, problem.table, problem.row_id, problem.field)
            for problem in ([] if self._unread else validate(case, since=self._before))
            if not any(reading.adopt(problem) for reading in reversed(self._readings))
        ]
        found = chain(self._problems, *(reading.problems() for reading in self._readings), elsewhere)
        if problems := list(islice(found, MOST_PROBLEMS)):
            more = sum(1 for _ in found)
            raise BadInput(problems + ([Problem("", f"and {more:,} more problems")] if more else []))
        known_lines = {line.id for line in self._before.lines}
        for reading in self._readings:
            if reading.table == "lines" and "contingency" not in reading.layout.columns:
                case = spare_bridges(case, reading.row_of.keys() - known_lines, reading.notes)
        changes = list(_changes(self._before, case))
        if case.reference_bus not in (self._before.reference_bus, None):
            changes.append(f"The reference bus is {case.reference_bus}")
        summary = [*changes] or ["Nothing changed: there is nothing new to import"]
        summary += [f"{name}: {note}" for name, notes in self._notes for note in notes]
        label = "Import " + ", ".join(dict.fromkeys(name for name, _ in self._notes))
        return Imported(case if changes else self._before, tuple(changes), tuple(summary), label.strip())


def _changes(before: Case, after: Case) -> Iterable[str]:
    for table, spec in TABLES.items():
        old = {row.id: row for row in before.rows(table)} if before.rows(table) is not after.rows(table) else None
        if old is None:
            continue
        kept = [row is old[row.id] or row == old[row.id] for row in after.rows(table) if row.id in old]
        counts = {
            "added": len(after.rows(table)) - len(kept),
            "changed": kept.count(False),
            "removed": len(old) - len(kept),
        }
        if any(counts.values()):
            yield f"{spec.title}: " + ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)

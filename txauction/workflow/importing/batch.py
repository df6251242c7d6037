"""One import: its files applied to a case in the order that they need, and checked together at the end."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from txauction.exchange.cells import fold
from txauction.exchange.files import File
from txauction.exchange.networks import pypsa, pypsa_tables
from txauction.exchange.networks.lists import Subsystems, read_contingencies, read_monitored, read_subsystems
from txauction.exchange.networks.reader import NetworkReading, network_of, read_network, spare_bridges
from txauction.exchange.notes import Note, listed
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.calendar import Calendar
from txauction.exchange.tables.columns import QUOTES, TITLES, targets_of
from txauction.exchange.tables.curves import curve_of
from txauction.exchange.tables.headers import MONITORED
from txauction.exchange.tables.mapping import read_mapping, with_names
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheet_to_records import open_table, read_table
from txauction.exchange.tables.sheets import Sheet, text_of
from txauction.exchange.tables.source import TableSource
from txauction.exchange.tables.terms import check_undated
from txauction.model.case import Case, Participant
from txauction.model.eligibility import credit_warnings
from txauction.model.problems import BadInput, Place, Problem, Remedy, did_you_mean, quoted, refusal
from txauction.model.validation import validate
from txauction.workflow.importing.lists import Lists
from txauction.workflow.importing.networks import added_buses, added_lines, merged, with_network, with_rows
from txauction.workflow.importing.parts import (
    AS_ASKED,
    LISTS,
    MAPPING,
    NETWORK,
    SKIPPED,
    SUBSYSTEMS,
    TERMED,
    Part,
    in_order,
)
from txauction.workflow.importing.summary import changes_between, note_duplicates

MOST_PROBLEMS = 1_000
_WORKED_WITH = ("buses", "lines", "periods", "existing_rights")  # later files need more of these than their ids
_ALSO_NEEDS = {
    "bids": ("existing_rights",),
    "contingencies": ("buses",),
    MONITORED: ("buses", "lines", "periods"),
}


@dataclass(frozen=True, slots=True)
class Imported:
    case: Case
    changes: tuple[str, ...]  # what is added, changed and removed; empty if nothing is
    notes: tuple[str, ...]  # the whole summary, a line each
    label: str  # for the undo history and the audit trail
    warnings: tuple[str, ...] = ()  # those of the notes that will block clearing


class Import:
    def __init__(self, case: Case, options: ImportOptions) -> None:
        self.before = self._case = case
        self._options = options
        self.readings: dict[Part, TableReading] = {}
        self.notes: list[tuple[str, list[Note]]] = []  # by file; those on the whole import have no name
        self.lists = Lists()
        self.refused: set[Part] = set()
        self.waiting: set[Part] = set()  # not read, since a file that they refer to could not be
        self._names: list[str] = []
        self._problems: list[Problem] = []
        self._unsupported: list[Problem] = []  # networks in formats that are not read
        self._unread: set[str] = set()  # tables whose file could not be read
        self._faulty: set[str] = set()  # and those whose rows are not whole
        self._given: dict[str, set[str]] = {}  # {table: the ids that the files so far gave it}
        self._network: tuple[str, NetworkReading] | None = None  # with the place that it came from
        self._out_of_service = Case()  # what that network left out
        self._of_pypsa: dict[Part, tuple[str, Sheet]] = {}  # the tables in PyPSA's form, each with its component
        self._pypsa_lines: set[str] = set()
        self._sources: dict[File, TableSource] = {}
        self._subsystems: Subsystems | None = None

    def add(self, parts: Iterable[Part]) -> None:
        """Add the files' rows, and update those whose id the case already has."""
        parts = in_order(parts)
        self._names += [part.file.name for part in parts if part.kind != SKIPPED]
        # With nobody registered there is no name to have misspelt.
        if not self._case.participants and all(part.kind != "participants" for part in parts):
            self._options = dataclasses.replace(self._options, register_participants=True)
        for part in parts:
            if part.kind in (NETWORK, "buses", "lines"):
                with self._keeping_problems(part):
                    self._look_for_pypsa(part)
        for part in parts:
            if part.kind not in (*TERMED, SKIPPED) and part not in self.refused:
                with self._keeping_problems(part):
                    self._add(part, parts)
        termed = [part for part in parts if part.kind in TERMED]
        for part in termed:
            with self._keeping_problems(part):
                if part.is_list:
                    self._add_list(part)
                else:
                    self._open(part)
        opened = [part for part in termed if part in self.readings]
        calendar = self._settle_periods([self.readings[part] for part in opened])
        # Results come after the holdings that their sales reduce.
        opened.sort(key=lambda part: (TERMED.index(part.kind), self.readings[part].may_reduce_rights))
        for part in opened:
            self._read(part, calendar)
        if calendar:
            check_undated([self.readings[part] for part in opened], calendar)
        self._note_the_whole(parts)

    @contextmanager
    def _keeping_problems(self, part: Part) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            placed = (dataclasses.replace(each, file=each.file or str(part.file)) for each in error.problems)
            self._problems += [problem for problem in placed if problem not in self._problems]
            self._unread |= {"buses", "lines"} if part.kind == NETWORK else {part.kind or ""}
            self.refused.add(part)

    def _add(self, part: Part, parts: Sequence[Part]) -> None:
        if part.kind is None:
            if part.problems:
                raise BadInput(part.problems)
            remedies = Remedy("name its kind", "--bids, or the like"), Remedy("leave it out", "--skip NAME")
            raise refusal(part.file, "has the headers of no table", *remedies)
        if part in self._of_pypsa:
            self._add_pypsa(part)
        elif part.kind == NETWORK:
            self._add_one_network(str(part.file), read_network(part.file, self._options))
        elif part.kind == MAPPING:
            self._add_mapping(part)
        elif part.kind == SUBSYSTEMS:
            if not any(each.is_list for each in parts):
                remedy = Remedy("import it with the list that uses it", "--contingencies or --monitored")
                raise refusal(part.file, "only names parts of the network", remedy)
            if self._subsystems is None and not (self._unread | self._faulty) & {"buses", "lines"}:
                files = [each.file for each in parts if each.kind == SUBSYSTEMS]
                self._subsystems = read_subsystems(files, self._case, self._options)
                self.notes += [(name, list(notes)) for name, notes in self._subsystems.notes]
        elif part.is_list:
            self._add_list(part)
        else:
            self._open(part)
            self._read(part, None)

    def _source(self, part: Part) -> TableSource:
        """Opened once, since a workbook or a pipe may serve several tables."""
        if part.source is None and part.file not in self._sources:
            self._sources[part.file] = TableSource.from_file(part.file)
        return part.source or self._sources[part.file]

    def _look_for_pypsa(self, part: Part) -> None:
        if part.kind == NETWORK and not part.component:
            if part.file.suffix.lower() == ".csv":
                remedy = (
                    Remedy("give PyPSA's whole folder"),
                    Remedy("import it as buses or lines", "--buses or --lines"),
                )
                raise refusal(part.file, "is a table, not a network", *remedy)
            return
        source = self._source(part)
        sheet = source.sheet("buses" if part.kind == "buses" else "lines", self._options_for(part), self._case)
        if component := part.component or pypsa_tables.component_of(source.name, sheet):
            self._of_pypsa[part] = component, sheet

    def _add_pypsa(self, part: Part) -> None:
        """The tables of a network, or else those of one kind, are read together when the first comes up."""
        together = [
            each
            for each in self._of_pypsa
            if each.kind == part.kind and (part.kind != NETWORK or each.folder == part.folder)
        ]
        if part is not together[0]:
            return
        if part.kind == "lines" and "buses" in self._unread | self._faulty:
            self._unread.add("lines")
            self.waiting.update(together)
            return
        tables, mark = [self._of_pypsa[each] for each in together], self._options.decimal_mark
        names = listed([each.file.name for each in together])
        if part.kind == NETWORK:
            folder = Path(part.folder).absolute()
            found = pypsa.read(tables, str(folder), mark)
            self._add_one_network(str(folder), network_of(found, folder.name, self._options))
            return
        found = pypsa.read(tables, names, mark, self._case)
        if found.unmatched and not self._options.allow_unmatched:
            raise BadInput(found.unmatched)
        if found.buses:
            self._take("buses", added_buses(self._case, found), replacing=True)
        if part.kind == "lines":
            lines = added_lines(self._case, found, found.notes)
            self._take("lines", lines, replacing=True)
            self._pypsa_lines.update(lines)
        self.notes.append((names, found.notes + [Note(note.text, note.items) for note in found.dc_notes]))

    def _add_mapping(self, part: Part) -> None:
        if (self._unread | self._faulty) & {"buses", "lines"}:
            self.waiting.add(part)
            return
        out = self._out_of_service
        names, notes = read_mapping(self._source(part), self._case, out, self._options)
        self._case = with_rows(self._case, "lines", with_names(self._case.lines, names))
        self._out_of_service = with_rows(out, "lines", with_names(out.lines, names))
        self.notes.append((part.file.name, notes))

    def _add_one_network(self, place: str, network: NetworkReading) -> None:
        if self._network is None:
            self._network = place, network
            self.add_network(network)
        elif network.case == self._network[1].case:
            self.notes.append((network.name, [Note(f"The same network as {self._network[1].name}")]))
        else:
            remedy = Remedy("an auction has one network, so leave one of them out", "--skip NAME")
            raise refusal(Place(place), f"differs from {self._network[0]}", remedy)

    def add_network(self, network: NetworkReading) -> list[Note]:
        """The file's buses and lines take the place of the case's. Returns the notes on it."""
        self._case, notes = with_network(self._case, network, area_hubs=self._options.area_hubs)
        self._out_of_service = network.out_of_service
        self._names.append(network.name)
        self.notes.append((network.name, notes))
        return notes

    def _add_list(self, part: Part) -> None:
        if (self._unread | self._faulty) & {"buses", "lines", SUBSYSTEMS}:
            self.waiting.add(part)
            return
        read = read_monitored if part.kind == MONITORED else read_contingencies
        found = read(part.file, self._case, self._options, self._subsystems, self._out_of_service)
        if found.unmatched and not self._options.allow_unmatched:
            self._problems += found.unmatched
            self.refused.add(part)
        self.lists.has_unmatched |= bool(found.unmatched)
        for table, rows in (("contingencies", found.contingencies), ("interfaces", found.interfaces)):
            given, known = self._given.get(table, set()), {row.id: row for row in self._case.rows(table)}
            if clash := next((row.id for row in rows if row.id in given and known.get(row.id, row) != row), None):
                raise refusal(part.file, f"{quoted(clash)} is also in another of the files, with other lines")
            if rows:
                self._take(table, {row.id: row for row in rows}, replacing=table == part.kind)
        self.lists.contingencies.update(each.id for each in found.contingencies)
        self.lists.monitored |= found.monitored
        self.notes.append((found.name, list(found.notes)))

    def _options_for(self, part: Part) -> ImportOptions:
        return dataclasses.replace(self._options, columns=self._options.columns + part.columns)

    def _open(self, part: Part) -> None:
        assert part.kind in TITLES
        options = self._options_for(part)
        source = self._source(part)
        sheet = source.sheet(part.kind, options, self._case)
        self.readings[part] = open_table(sheet, source.name, part.kind, self._case, options)
        self.readings[part].out_of_service = self._out_of_service

    def _settle_periods(self, readings: list[TableReading]) -> Calendar | None:
        if "periods" in self._faulty:
            return None
        terms = [term for term in dict.fromkeys(chain.from_iterable(each.terms for each in readings)) if term]
        calendar = Calendar(self._case, terms, self._options.hours)
        self._case = with_rows(self._case, "periods", calendar.periods)
        self.notes.append(("", calendar.notes))
        return calendar

    def _read(self, part: Part, calendar: Calendar | None) -> None:
        reading = self.readings[part]
        table, layout = reading.table, reading.layout
        self.notes.append((part.file.name, reading.notes))
        if self._follows_unread(reading):  # its every name would be reported as unknown
            self._unread.add(table)
            self.waiting.add(part)
            return
        fresh = set().union(*(self._given.get(name, ()) for name in (QUOTES if table in QUOTES else (table,))))
        read_table(reading, self._case, calendar, self._options_for(part), fresh)
        self.lists.has_unmatched |= bool(reading.unmatched_rows)
        if not layout.complete:
            self._unread.add(table)
        if table in _WORKED_WITH and (reading.faults or layout.faults):
            self._faulty.add(table)
        self._check_against_earlier(reading)
        if reading.new_participants:
            self._case = merged(self._case, "participants", [Participant(id=name) for name in reading.new_participants])
            reading.notes.append(Note("Registered as participants, with no credit limit", reading.new_participants))
        self._drop_superseded(reading, fresh)
        for name, records in reading.records.items():
            self._take(name, records, replacing=table != MONITORED)
        if table in LISTS:
            self.lists.contingencies.update(reading.records.get("contingencies", ()))
            self.lists.monitored.update(reading.records.get("lines", ()))
            self.lists.of_ercot |= layout.names_devices
            self.lists.rated_by_ercot |= layout.header_of("limit_mw") == "basecaserating"

    def _follows_unread(self, reading: TableReading) -> bool:
        table = reading.table
        referred = {name for target in targets_of(table).values() for name in target.field.refers_to}
        referred.update(_ALSO_NEEDS.get(table, ()))
        if reading.may_reduce_rights:
            referred.add(table)
        return bool(referred & (self._unread | self._faulty))

    def _check_against_earlier(self, reading: TableReading) -> None:
        for other in self.readings.values():
            for key in () if other is reading else reading.clashes_with(other):
                message = f"{quoted(key)} is also in {other.sheet.place}, with other values"
                reading.fault(reading.row_of[key], reading.column_of("id"), message)

    def _drop_superseded(self, reading: TableReading, fresh: set[str]) -> None:
        """A row takes the place of the whole curve that it was before, whether that bought or sold."""
        quotes = reading.table in QUOTES
        for table in () if not reading.dropped else QUOTES if quotes else (reading.table,):
            rows, dropped = self._case.rows(table), reading.dropped
            gone = {row.id for row in rows if row.id in dropped or (quotes and curve_of(row.id) in dropped)}
            gone -= reading.records.get(table, {}).keys() | (fresh if quotes else set())
            self._case = with_rows(self._case, table, (row for row in rows if row.id not in gone))

    def _take(self, table: str, records: Mapping[str, object], *, replacing: bool) -> None:
        if replacing and self._options.replace and table not in self._given:
            self._case = with_rows(self._case, table, (row for row in self._case.rows(table) if row.id in records))
        self._given.setdefault(table, set()).update(records)
        self._case = merged(self._case, table, records.values())

    def _note_the_whole(self, parts: Sequence[Part]) -> None:
        skipped: dict[str, list[str]] = {}
        for part in parts:
            if part.kind == SKIPPED and part.problems:
                self.notes.append((part.file.name, [Note(f"Not read, since it {part.problems[0].message}")]))
            elif part.kind == SKIPPED:
                skipped.setdefault(f"Not read ({part.why or AS_ASKED})", []).append(part.file.name)
        notes = [Note(text, names) for text, names in skipped.items()]
        quotes = {part: each.layout.is_anonymous for part, each in self.readings.items() if each.table in QUOTES}
        if len(set(quotes.values())) > 1:
            text = "Read beside the bidders' own files; if it lists their bids too, they now count twice"
            notes.append(Note(text, [part.file.name for part, anonymous in quotes.items() if anonymous]))
        self._unsupported = [problem for part in parts if part.kind == SKIPPED for problem in part.problems]
        if self._unsupported and all(part.kind == SKIPPED for part in parts):
            self._problems += self._unsupported
            self._unsupported = []
        elif parts and all(part.kind == SKIPPED for part in parts):
            files = listed([part.file.name for part in parts])
            self._problems.append(Problem("", f"There is no network, list or table to import among {files}"))
        self.notes.append(("", notes))

    def check_choices(self) -> None:
        """A column named in the options must be in one of the files."""
        layouts = [reading.layout for reading in self.readings.values()]
        headers = [header for layout in layouts for header in layout.headers]
        headers += [text_of(cell) for _, sheet in self._of_pypsa.values() for cell in sheet.rows[0]]
        known = {fold(header) for header in headers}
        known |= {f"#{index + 1}" for layout in layouts for index in range(len(layout.headers))}
        self._problems += [
            Problem("--column", f"no file has a column {quoted(header)}{did_you_mean(header, headers)}")
            for _, header in self._options.columns
            if layouts and fold(header) not in known
        ]

    def finish(self) -> Imported:
        """Check the whole, and show each problem at its cell in the readings. Raises BadInput."""
        case, readings = self._case, list(self.readings.values())
        self.lists.choose(self.before, self._options, with_network=self._network is not None)
        if case.reference_bus not in {bus.id for bus in case.buses}:
            case = dataclasses.replace(case, reference_bus=case.buses[0].id if case.buses else None)
        elsewhere = [
            dataclasses.replace(problem, place=f"the auction's {problem.place}")
            for problem in ([] if self._unread else validate(case, since=self.before))
            if not any(reading.adopt(problem) for reading in reversed(readings))
        ]
        found = chain(self._problems, *(reading.problems() for reading in readings), elsewhere)
        if problems := list(islice(found, MOST_PROBLEMS)):
            problems[:0] = [] if self._network else self._unsupported  # which may be the cause of the rest
            more = sum(1 for _ in found)
            raise BadInput(problems + ([Problem("", f"and {more:,} more problems")] if more else []))
        known_lines = {line.id for line in self.before.lines}
        for reading in readings:
            if reading.table == "lines" and "contingency" not in reading.layout.columns:
                case = spare_bridges(case, reading.row_of.keys() - known_lines, reading.notes)
        notes: list[Note] = []
        if self._pypsa_lines:
            case = spare_bridges(case, self._pypsa_lines - known_lines, notes)
        case, of_lists = self.lists.apply(case)
        notes += of_lists
        note_duplicates(case, readings)
        warnings = tuple(credit_warnings(self.before, case))
        self.notes.append(("", notes))
        changes = list(changes_between(self.before, case))
        summary = [*changes] or ["Nothing changed: there is nothing new to import"]
        summary += [f"{name}: {note}" if name else str(note) for name, notes in self.notes for note in notes]
        summary += warnings
        label = f"Import {listed(list(dict.fromkeys(self._names)))}"
        return Imported(case if changes else self.before, tuple(changes), tuple(summary), label.strip(), warnings)

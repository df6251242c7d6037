"""What was made of one table file: its records, and every fault at its cell."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, count, islice, repeat
from typing import Any

from txauction.exchange.notes import Note
from txauction.exchange.remedies import GO_ON_UNMATCHED
from txauction.exchange.tables.calendar import Term
from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.headers import MONITORED
from txauction.exchange.tables.layout import Layout
from txauction.exchange.tables.sheets import Cell, Row, Sheet, text_of
from txauction.model import columnwise
from txauction.model.case import TABLES, Case
from txauction.model.fields import ABSENT, fields_of
from txauction.model.problems import Fault, Place, Problem, Remedy, problem_at, quoted

# A row's values by field name. A cell that could not be read is ABSENT.
Values = dict[str, Any]
Rows = Iterable[tuple[int, Values]]  # each with its index in the reading's rows
Columns = dict[str, list[Any]]  # {field name: a value for each row}

_SAMPLE = 200
# Where a problem of a field is shown, when the field was made from other columns.
_MADE_FROM = {
    "periods": ("time_of_use", "start", "period"),
    "lines": ("line",),
    "weights": ("weight", "bus"),
    "id": ("line",),
}


def as_rows(columns: Columns) -> Iterator[tuple[int, Values]]:
    """Without those whose id could not be read."""
    rows = enumerate(map(dict, map(zip, repeat(tuple(columns)), zip(*columns.values(), strict=True))))
    return (row for row in rows if row[1]["id"] is not ABSENT) if ABSENT in columns.get("id", ()) else rows


@dataclass(slots=True)
class TableReading:
    table: str
    sheet: Sheet
    layout: Layout
    rows: list[Row] = field(default_factory=list)  # the rows of data
    numbers: list[int] = field(default_factory=list)
    terms: list[Term | None] = field(default_factory=list)  # each row's, if the file has dates or times of use
    # {table: {id: record}}, whole only if there are no faults. A file of bids may hold offers too.
    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    row_of: dict[str, int] = field(default_factory=dict)  # {record id: index in `rows`}
    new_participants: list[str] = field(default_factory=list)
    extended: set[str] = field(default_factory=set)  # the ids of known rights that it holds longer, or reduces
    dropped: set[str] = field(default_factory=set)  # ids whose old rows go, unless the file gives them anew
    ratings: dict[tuple[str, str | None], Any] = field(default_factory=dict)  # by line and period
    faults: dict[int, dict[int | None, Fault]] = field(default_factory=dict)  # {row: {column or None: fault}}
    notes: list[Note] = field(default_factory=list)
    units: Row = ()  # a row of them under the header
    bidders: list[list[int]] = field(default_factory=list)  # each one's rows; in other tables, all the rows together
    out_of_service: Case | None = None  # what a network file of the same import left out
    allow_unmatched: bool = False
    unmatched_rows: set[int] = field(default_factory=set)  # limits and outages that could not be applied
    _columns: list[list[Cell]] = field(default_factory=list)

    @property
    def has_curves(self) -> bool:
        return any(key[-1].isdigit() for key in self.layout.columns)

    @property
    def may_reduce_rights(self) -> bool:
        return self.table == "existing_rights" and "side" in self.layout.columns

    def cells(self, column: int) -> list[Cell]:
        """Equal cells are one object, which makes every later pass over a large column several times quicker."""
        if not self._columns:
            kept = [None if key == "id" else lambda cell: cell for key in self.layout.meanings]
            self._columns = columnwise.transposed(self.rows, kept)
        return self._columns[column]

    def samples(self, column: int) -> list[list[str]]:
        """The first different texts of each bidder who fills the column. One's cells never speak for another's."""
        cells = self.cells(column)
        distinct = (dict.fromkeys(map(cells.__getitem__, rows)) for rows in self.bidders)
        return [texts for own in distinct if (texts := list(islice(filter(None, map(text_of, own)), _SAMPLE)))]

    def note(self, text: str, items: Iterable[str]) -> None:
        """Nothing is said if there are no items."""
        if items := list(dict.fromkeys(items)):
            self.notes.append(Note(text, items))

    def column_of(self, key: str) -> int | None:
        columns = self.layout.columns
        return next((columns[each] for each in (key, *_MADE_FROM.get(key, ())) if each in columns), None)

    def fault(self, row: int, column: int | None, cause: str | Fault, *remedies: Remedy) -> None:
        """A cell keeps its first fault, which is the cause of any later one."""
        self.faults.setdefault(row, {}).setdefault(
            column, cause if isinstance(cause, Fault) else Fault(cause, remedies)
        )

    def unmatched(self, row: int, column: int | None, cause: str, remedy: Remedy) -> None:
        """A listed limit or outage that cannot be applied. Leaving it out would loosen the network."""
        self.unmatched_rows.add(row)
        if not self.allow_unmatched:
            self.fault(row, column, cause, remedy, GO_ON_UNMATCHED)

    def build(self, table: str, rows: Rows, case: Case) -> None:
        """A row whose id is known updates that record, and leaves alone the fields that the file has no column for."""
        record_type = TABLES[table].record
        existing = {record.id: record for record in case.rows(table)}
        records = self.records[table] = {}
        for row, values in rows:
            key = values["id"]
            if (old := existing.get(key)) is not None:
                record = dataclasses.replace(old, **values)
                record = old if record == old else record
            elif lacking := self.layout.only_updates:
                cause = f"{quoted(key)} is new, but the file {lacking.cause}"
                self.fault(row, self.column_of("id"), cause, *lacking.remedies)
                continue
            else:
                record = record_type(**values)
            if (first := self.row_of.setdefault(key, row)) != row:  # a curve's step may meet another row's id
                self.fault(row, self.column_of("id"), f"{quoted(key)} is already the id of row {self.numbers[first]}")
            records[key] = record

    def build_whole(self, table: str, columns: Columns, wanted: Sequence[bool], case: Case) -> None:
        """As `build`, for the `wanted` rows of columns that are all fields. New records are made a column at a time."""
        rows = list(compress(count(), wanted))
        if len(rows) < len(wanted):
            columns = {name: list(compress(values, wanted)) for name, values in columns.items()}
        ids = columns["id"]
        if self.faults or self.layout.only_updates or not {row.id for row in case.rows(table)}.isdisjoint(ids):
            self.build(table, ((rows[at], values) for at, values in as_rows(columns)), case)
            return
        record_type = TABLES[table].record
        whole = {each.name: columns.get(each.name) or [each.default] * len(rows) for each in fields_of(record_type)}
        self.records[table] = dict(zip(ids, columnwise.records(record_type, whole), strict=True))
        self.row_of.update(zip(ids, rows, strict=True))

    def clashes_with(self, other: TableReading) -> set[str]:
        """The ids to which the two files give different values."""
        if MONITORED in (self.table, other.table):
            return {key[0] for key, rating in self.ratings.items() if other.ratings.get(key, rating) != rating}
        return {
            key
            for table, records in self.records.items()
            for key in records.keys() & other.records.get(table, {}).keys()
            if records[key] != other.records[table][key] and key not in self.extended
        }

    def adopt(self, problem: Problem) -> bool:
        """Show one of validation's problems at the cell that it came from, if it came from this file."""
        if problem.row_id not in self.records.get(problem.table or "", ()) or problem.row_id not in self.row_of:
            return False
        row, name = self.row_of[problem.row_id], problem.field or ""
        key = next((key for key, target in targets_of(self.table).items() if target.field.name == name), name)
        column = self.column_of(key)
        if not self.layout.faults and (row not in self.faults or key in self.layout.columns):
            self.fault(row, column, problem.message if column is not None else f"{key}: {problem.message}")
        return True

    def problems(self) -> Iterator[Problem]:
        for column, fault in self.layout.faults:
            yield problem_at(self._place(self.layout.header_row or self.sheet.numbers[0], column), fault)
        for row in sorted(self.faults):
            for column, fault in self.cell_faults(row):
                yield problem_at(self._place(self.numbers[row], column), fault)

    def cell_faults(self, row: int) -> list[tuple[int | None, Fault]]:
        return sorted(self.faults.get(row, {}).items(), key=lambda fault: -1 if fault[0] is None else fault[0])

    def _place(self, number: int, column: int | None) -> Place:
        place = self.sheet.at(number)
        if column is None:
            return place
        header = self.layout.headers[column]
        return dataclasses.replace(place, column=header or self.layout.column_name(column), has_header=bool(header))

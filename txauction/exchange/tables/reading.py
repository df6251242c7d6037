"""What was made of one table file: its records, and every fault at its cell."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import targets_of
from txauction.exchange.tables.layout import Layout
from txauction.exchange.tables.sheets import Row, Sheet
from txauction.model.problems import Problem

# A row's values by field name. A cell that could not be read is ABSENT.
Values = dict[str, Any]


@dataclass(slots=True)
class TableReading:
    table: str
    sheet: Sheet
    layout: Layout
    rows: list[Row] = field(default_factory=list)  # the rows of data
    numbers: list[int] = field(default_factory=list)
    records: list[Any] = field(default_factory=list)  # whole only if there are no faults
    row_of: dict[str, int] = field(default_factory=dict)  # {record id: index in `rows`}
    new_participants: list[str] = field(default_factory=list)
    dropped: set[str] = field(default_factory=set)  # the ids of the rows that the file marks out of service
    faults: dict[int, dict[int | None, str]] = field(default_factory=dict)  # {row: {column or None: fault}}
    notes: list[Note] = field(default_factory=list)

    @property
    def has_curves(self) -> bool:
        return any(key[-1].isdigit() for key in self.layout.columns)

    def fault(self, row: int, column: int | None, message: str) -> None:
        """A cell keeps its first fault, which is the cause of any later one."""
        self.faults.setdefault(row, {}).setdefault(column, message)

    def adopt(self, problem: Problem) -> bool:
        """Show one of validation's problems at the cell that it came from, if it came from this file."""
        if problem.table != self.table or problem.row_id not in self.row_of:
            return False
        row, name = self.row_of[problem.row_id], (problem.field or "").removeprefix("circuit.")
        key = next((key for key, target in targets_of(self.table).items() if target.field.name == name), name)
        column = self.layout.columns.get(key)
        if column is not None or row not in self.faults:
            self.fault(row, column, problem.message if column is not None else f"{key}: {problem.message}")
        return True

    def problems(self) -> Iterator[Problem]:
        for column, message in self.layout.faults:
            yield Problem(self._place(None, column), message)
        for row in sorted(self.faults):
            for column, message in self.cell_faults(row):
                yield Problem(self._place(row, column), message)

    def cell_faults(self, row: int) -> list[tuple[int | None, str]]:
        return sorted(self.faults.get(row, {}).items(), key=lambda fault: -1 if fault[0] is None else fault[0])

    def _place(self, row: int | None, column: int | None) -> str:
        place = self.sheet.place if row is None else f"{self.sheet.place}, row {self.numbers[row]}"
        return place if column is None else f"{place}, column {self.layout.column_name(column)}"

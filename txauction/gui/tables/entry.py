"""Typed and pasted cells, turned into a changed case."""

import csv
import dataclasses
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from txauction.exchange import cells
from txauction.gui.standing import Standing
from txauction.model import edits, limits
from txauction.model.case import TABLES, Case
from txauction.model.fields import Field, Kind, fields_of, nested_fields, spread, value_at
from txauction.model.problems import BadInput, Problem, did_you_mean, quoted

Values = Mapping[str, Any]  # by field name

PER_MWH = "price_per_mwh"
_MOST_PROBLEMS = 50
_FRACTIONS = ("delta", "bus_delta", "capacity_share")  # these may be typed as percentages
_PERCENTAGE = re.compile(r"(\d)\s?%(?=\s*(?:;|$))")


@cache
def entry_fields(table: str) -> tuple[Field, ...]:
    """A table's fields, one per cell: those of a project's circuit and link are spread out, as `circuit.from_bus`."""
    fields: list[Field] = []
    for field in fields_of(TABLES[table].record):
        if field.kind is Kind.NESTED:
            fields += spread(field)
        else:
            fields.append(field)
    return tuple(fields)


def per_mwh_field(price: Field) -> Field:
    """Stands in for a price per MW, which `Entry.build` works out from it."""
    return dataclasses.replace(price, name=PER_MWH, unit="$/MWh", help=f"{price.help} Per MWh of its periods' hours.")


def part_of(field: Field) -> str:
    """Whether it belongs to a project's `circuit` or `link`. Empty for a field of the row itself."""
    return field.name.rpartition(".")[0]


def needed(field: Field) -> bool:
    return field.required and not field.nullable


def value_of(row: Any, field: Field) -> Any:
    return value_at(row, field.name)


def names_itself(table: str) -> bool:
    """Whether a new row gets an id unasked. Where the id is all there is to type, it does not."""
    return sum(map(needed, entry_fields(table))) > 1


class Incomplete(Exception):
    def __init__(self, missing: Sequence[Field]) -> None:
        labels = [field.label for field in missing]
        super().__init__(" and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]])))


class Entry:
    """Reads cells for one table of one case. With `per_mwh`, a change of periods keeps the price per MWh."""

    def __init__(self, case: Case, table: str, *, per_mwh: bool = False) -> None:
        self._case, self._table, self._per_mwh = case, table, per_mwh
        self._standing = Standing(case)
        self._fields = entry_fields(table)
        self._names: dict[tuple[str, ...], cells.Names] = {}
        self._fresh: Iterator[str] | None = None
        self.taken: set[str] = set()  # ids that new rows must not be given

    def parse(self, field: Field, text: str, decimal_mark: str | None = ".") -> Any:
        """Raises CellError. An empty cell that a row needs is None, for `build` to judge."""
        if not text.strip() and field.required:
            return None
        if field.refers_to and field.refers_to not in self._names:
            self._names[field.refers_to] = cells.Names.of(self._case, field)
        names = self._names.get(field.refers_to)
        if field.name in _FRACTIONS:
            text = _PERCENTAGE.sub(r"\1e-2", text)
        value = cells.parse_cell(field, text, decimal_mark, names)
        if field.kind is Kind.LISTS:
            return cells.with_keys_resolved(field, value, self._case)
        if names and value:
            for name in [value] if field.kind is Kind.REFERENCE else value:
                if name not in names.ids:
                    nouns = " or ".join(TABLES[table].noun for table in field.refers_to)
                    raise cells.CellError(f"there is no {nouns} {quoted(name)}{did_you_mean(name, names.ids)}")
        return value

    def build(self, row: Any, given: Values) -> Any:
        """`row` with the given values, or a new row if it is None. Raises Incomplete."""
        values = {field.name: value_of(row, field) for field in self._fields} | dict(given) if row else dict(given)
        if PER_MWH in given:
            values["price"] = given[PER_MWH]
        own = [field for field in self._fields if not part_of(field)]
        filled = {part_of(f) for f in self._fields if f.kind is not Kind.FLAG and values.get(f.name) is not None}
        parts = [field for field in self._fields if part_of(field) and part_of(field) in filled]
        automatic = row is None and values.get("id") is None and names_itself(self._table)
        missing = [
            f for f in own + parts if needed(f) and values.get(f.name) is None and not (automatic and f.name == "id")
        ]
        if missing:
            raise Incomplete(missing)
        if automatic:
            self._fresh = self._fresh or edits.fresh_ids(self._case, self._table, self.taken)
            values["id"] = next(self._fresh)
        record = TABLES[self._table].record
        nested = {f.name: f.nested(**_arguments(spread(f), values)) for f in nested_fields(record) if f.name in filled}
        built = record(**_arguments(own, values), **nested)
        if PER_MWH in given or (self._per_mwh and "price" in values and "price" not in given):
            return self._priced(row, built, given.get(PER_MWH))
        return built

    def _priced(self, before: Any, row: Any, per_mwh: Decimal | None) -> Any:
        """`row` at that price per MWh, or else at the one that it had before."""
        standing = self._standing
        periods, named = standing.periods, standing.periods_named(row)
        if periods.hours(named) is None:
            raise BadInput([Problem("Price", "is per MWh, which needs periods that have their hours")])
        if before and per_mwh in (None, shown := standing.per_mwh(before)):
            if periods.hours(named) == periods.hours(standing.periods_named(before)):
                return dataclasses.replace(row, price=before.price)  # what is shown is rounded
            per_mwh = shown
        assert per_mwh is not None
        return dataclasses.replace(row, price=periods.per_mw(per_mwh, named))


def _arguments(fields: Sequence[Field], values: Values) -> dict[str, Any]:
    given = (field for field in fields if field.required or values.get(field.name) is not None)
    return {field.name.rpartition(".")[2]: values.get(field.name) for field in given}


def read_block(text: str) -> list[list[str]]:
    """The cells of text copied from a spreadsheet."""
    if len(text) > limits.MAX_FILE_BYTES:
        raise BadInput([Problem("clipboard", "is too large to paste")])
    try:
        block = list(csv.reader(io.StringIO(text, newline=""), "excel-tab"))
    except csv.Error as error:
        raise BadInput([Problem("clipboard", f"is not a table: {error}")]) from error
    while block and not any(cell.strip() for cell in block[-1]):
        block.pop()
    return block


@dataclass(frozen=True, slots=True)
class Pasted:
    case: Case
    added: list[Any]
    replaced: list[tuple[Any, Any]]  # before and after


def paste(
    case: Case,
    table: str,
    block: list[list[str]],
    targets: Sequence[Any],
    fields: Sequence[Field | None],
    *,
    per_mwh: bool = False,
) -> Pasted:
    """Put a block of cells over the rows `targets` and add the rest. Raises BadInput with the cells at fault.

    `fields` are the columns from the block's first onward; None is a computed one, which is skipped.
    """
    figures = (
        figure
        for line in block
        for field, cell in zip(fields, line, strict=False)
        if field
        for figure in cells.figures_in(field, cell)
    )
    mark = cells.detect_decimal_mark(figures)
    entry = Entry(case, table, per_mwh=per_mwh)
    problems: list[Problem] = []
    if (at := next((n for n, field in enumerate(fields) if field and field.name == "id"), None)) is not None:
        entry.taken.update(line[at].strip() for line in block if len(line) > at)
    known: dict[tuple[str, str], Any] = {}
    replaced, added = [], []
    for number, line in enumerate(block):
        row = targets[number] if number < len(targets) else None
        if row is None and not any(cell.strip() for cell in line):
            continue
        place, values, faults = f"Line {number + 1}", {}, len(problems)
        if any(cell.strip() for cell in line[len(fields) :]):
            problems.append(Problem(place, f"has {len(line)} cells, but only {len(fields)} columns lie from here on"))
        for field, cell in zip(fields, line, strict=False):
            if field is None:
                continue
            try:
                if (field.name, cell) not in known:
                    known[field.name, cell] = entry.parse(field, cells.from_spreadsheet(cell), mark)
                values[field.name] = known[field.name, cell]
            except cells.CellError as error:
                problems.append(Problem(f"{place}, {field.label}", str(error)))
        try:
            if len(problems) == faults and row is None:
                added.append(entry.build(None, values))
            elif len(problems) == faults and row and (built := entry.build(row, values)) != row:
                replaced.append((row, built))
        except Incomplete as missing:
            problems.append(Problem(place, f"needs {missing}"))
        if len(problems) >= _MOST_PROBLEMS:
            break
    if problems:
        raise BadInput(problems)
    case = edits.replace(case, table, {old.id: new for old, new in replaced})
    return Pasted(edits.add(case, table, *added), added, replaced)

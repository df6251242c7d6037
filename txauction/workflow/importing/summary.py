"""What an import has changed, and the rows that it brought twice."""

from collections.abc import Iterator

from txauction.exchange.tables.columns import QUOTES
from txauction.exchange.tables.ids import REPEATED
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.model.case import TABLES, Case, Policy
from txauction.model.duplicates import duplicates
from txauction.model.fields import fields_of


def note_duplicates(case: Case, readings: list[TableReading]) -> None:
    readings = [reading for reading in readings if reading.table in (*QUOTES, "requirements")]
    repeated = duplicates(case) if readings else {}
    for reading in readings:
        own = sorted((reading.row_of[key], key) for key in repeated.keys() & reading.row_of.keys())
        reading.note(REPEATED, (f"row {reading.numbers[row]} ({key} repeats {repeated[key]})" for row, key in own))


def changes_between(before: Case, after: Case) -> Iterator[str]:
    for table, spec in TABLES.items():
        if before.rows(table) is after.rows(table):
            continue
        old = {row.id: row for row in before.rows(table)}
        kept = [row is old[row.id] or row == old[row.id] for row in after.rows(table) if row.id in old]
        counts = {
            "added": len(after.rows(table)) - len(kept),
            "changed": kept.count(False),
            "removed": len(old) - len(kept),
        }
        if any(counts.values()):
            yield f"{spec.title}: " + ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    if after.reference_bus not in (before.reference_bus, None):
        yield f"The reference bus is {after.reference_bus}"
    values = ((field, getattr(after.policy, field.name)) for field in fields_of(Policy))
    if rules := [f"{field.key} is {value}" for field, value in values if value != getattr(before.policy, field.name)]:
        yield f"Policy: {', '.join(rules)}"

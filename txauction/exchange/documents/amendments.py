"""The changes made after bidding closed, as the operator's report lists them."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from txauction.exchange.cells import cell_text
from txauction.exchange.documents.content import Column, Passage, Row, Table, Unit
from txauction.model.case import TABLES, Case, Policy
from txauction.model.fields import fields_of

_TITLE = "Changes after bidding closed"
_MOST_IN_BRIEF = 3
_MOST_BRIEF_LENGTH = 160

Cells = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True, slots=True)
class Amendment:
    """An entry of the audit trail."""

    entry: int
    at: datetime.datetime
    user: str
    label: str
    reason: str
    rows: Sequence[tuple[str, str, Cells | None, Cells | None]]  # the table, the row's id, before and after
    unlisted: int = 0  # further rows that it changed


def amendment_blocks(amendments: Sequence[Amendment] | None) -> Iterator[Table | Passage]:
    if amendments is None:
        return
    if not amendments:
        yield Passage(_TITLE, ["None."])
        return
    entries: list[Row] = []
    values: list[Row] = []
    for each in amendments:
        changed = [value for row in each.rows for value in _values(*row)]
        when = f"{each.at.astimezone(datetime.UTC):%Y-%m-%d %H:%M}"
        reasons = [each.reason] if each.reason else sorted(_rejections(each))
        reason = "; ".join(reasons[:_MOST_IN_BRIEF]) or "None given"
        entries.append((Decimal(each.entry), when, each.user, each.label, _in_brief(changed, each.unlisted), reason))
        values += [(Decimal(each.entry), *value) for value in changed]
    entry = Column("Entry", Unit.NUMBER)
    columns = (entry, *map(Column, ("When (UTC)", "Who", "What", "Values", "Reason")))
    note = "Numbered as in the audit trail. The workbook has each value, before and after."
    yield Table(_TITLE, columns, entries, note=note, name="Late changes")
    if values:
        columns = (entry, *map(Column, ("Item", "Before", "After")))
        unlisted = sum(each.unlisted for each in amendments)
        note = f"A further {unlisted:,} rows changed; the audit trail has them all." if unlisted else ""
        yield Table("Every value that changed", columns, values, note=note, name="Late values", most_printed=0)


def _rejections(amendment: Amendment) -> set[str]:
    """A rejected bid carries its own reason."""
    return {
        after["rejected"]
        for _, _, before, after in amendment.rows
        if before and after and after.get("rejected") not in (None, before.get("rejected"))
    }


def _in_brief(changed: Sequence[tuple[str, str, str]], unlisted: int) -> str:
    shown = [f"{item}: {before} → {after}" for item, before, after in changed[:_MOST_IN_BRIEF]]
    shown = [text if len(text) <= _MOST_BRIEF_LENGTH else text[:_MOST_BRIEF_LENGTH] + "…" for text in shown]
    more = len(changed) - len(shown) + unlisted
    return "; ".join(shown + [f"and {more:,} more"] * bool(more))


def _values(table: str, row_id: str, before: Cells | None, after: Cells | None) -> Iterator[tuple[str, str, str]]:
    """(item, before, after) for each cell that changed, or once for a whole row that came or went."""
    row, labels = f"{TABLES[table].noun.capitalize()} {row_id}" if table in TABLES else "", _labels(table)
    if table == "bank_accounts" and after:
        yield f"Bank account of {after['participant']}", before["details"] if before else "none", after["details"]
        return
    if table in ("requests", "submissions"):  # the entry's label tells of them
        return
    if before is None or after is None:
        yield row or table.capitalize(), _whole(before, labels), _whole(after, labels)
        return
    for key in {**before, **after}:
        if (old := _text(before.get(key))) != (new := _text(after.get(key))):
            yield ", ".join(filter(None, (row, labels.get(key, key.replace("_", " "))))), old or "none", new or "none"


@cache
def _labels(table: str) -> dict[str, str]:
    record = TABLES[table].record if table in TABLES else {"policy": Policy, "auction": Case}.get(table)
    return {field.name: field.label for field in (fields_of(record) if record else ())}


def _whole(cells: Cells | None, labels: Mapping[str, str]) -> str:
    written = ((labels.get(key, key), _text(value)) for key, value in (cells or {}).items() if key != "id")
    return ", ".join(f"{label} {text}" for label, text in written if text) or "none"


def _text(value: Any) -> str:
    return cell_text(tuple(value) if isinstance(value, list) else value)

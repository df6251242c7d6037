"""Scenarios and the catalogue of line types. They bind nobody, so they stay out of the audit trail."""

import json
import zlib
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

from sqlite_utils import Database

from txauction.model.catalogue import STANDARD_TYPES, LineType, catalogue_problems
from txauction.model.columnwise import in_bulk
from txauction.model.plain import to_json
from txauction.model.run import Result
from txauction.model.scenarios import CHANGE_KINDS, LastClearing, Scenario, ScenarioResult, WhatIf
from txauction.store import runs
from txauction.store.cases import insert
from txauction.store.cells import encode
from txauction.store.columns import columns_of, names_of, records_from, rows_of, values_from
from txauction.store.errors import UNREADABLE


def read_scenarios(db: Database) -> tuple[Scenario, ...]:
    """One that cannot be read is passed over: that is no reason to refuse the auction."""
    scenarios = []
    for name, changes_json, last_json in db.execute("SELECT name, changes, last_clearing FROM scenarios ORDER BY id"):
        with suppress(*UNREADABLE):
            changes = tuple(WhatIf(**each) for each in json.loads(changes_json, parse_float=Decimal))
            last = last_json and LastClearing(**values_from(LastClearing, json.loads(last_json)))
            if all(change.kind in CHANGE_KINDS and str(change) for change in changes):
                scenarios.append(Scenario(str(name), changes, last))
    return tuple(scenarios)


def _changes_json(scenario: Scenario) -> str:
    return to_json(scenario.to_dict()["changes"])


def write_scenario(db: Database, scenario: Scenario, old_name: str | None = None) -> None:
    """Add it, or put it in the place of the one named `old_name`. With no last clearing, its result goes."""
    changes = _changes_json(scenario)
    last = scenario.last and encode(columns_of(scenario.last))
    if old_name is None:
        query = "INSERT OR REPLACE INTO scenarios (name, changes, last_clearing) VALUES (?, ?, ?)"
        db.execute(query, (scenario.name, changes, last))
    else:
        query = "UPDATE OR REPLACE scenarios SET name = ?, changes = ?, last_clearing = ? WHERE name = ?"
        db.execute(query, (scenario.name, changes, last, old_name))
    if scenario.last is None:
        write_result(db, scenario.name, None)


def delete_scenario(db: Database, name: str) -> None:
    db.execute("DELETE FROM scenarios WHERE name = ?", [name])


def packed(result: Result) -> bytes:
    """The rows that a run would have, without its evidence. This is slow, and needs no lock on the file."""
    rows = runs.prepare(result, "")
    return zlib.compress(encode([rows.heading, rows.tables, rows.case_json]).encode(), 1)


def write_result(db: Database, name: str, result: bytes | None) -> None:
    db.execute("UPDATE scenarios SET result = ? WHERE name = ?", (result, name))


@in_bulk()
def read_result(db: Database, scenario: Scenario) -> ScenarioResult | None:
    """None if it has none that can be read."""
    with suppress(*UNREADABLE, zlib.error):
        query = "SELECT result FROM scenarios WHERE name = ? AND changes = ?"
        (stored,) = db.execute(query, (scenario.name, _changes_json(scenario))).fetchone()
        heading, stored_tables, case_json = json.loads(zlib.decompress(stored))
        # As in a run, a column that a later format adds is NULL.
        tables = {}
        for table in runs.RESULT_TABLES:
            width = len(runs.column_names(db, table))
            tables[table] = [row + [None] * (width - len(row)) for row in stored_tables.get(table, ())]
        run = runs.build(runs.RunRows(defaultdict(lambda: None, heading), tables, case_json, None))
        return ScenarioResult(
            scenario=scenario, case=run.case, settings=run.settings, clearing=run.clearing, settlement=run.settlement
        )
    return None


def read_catalogue(db: Database) -> tuple[LineType, ...]:
    """The standard one, unless the file has a sound one of its own."""
    with suppress(*UNREADABLE):
        rows = db.execute(f"SELECT {', '.join(names_of(LineType))} FROM line_types ORDER BY kv")
        if not catalogue_problems(types := records_from(LineType, rows)):
            return types
    return STANDARD_TYPES


def write_catalogue(db: Database, types: tuple[LineType, ...]) -> None:
    db.execute("DELETE FROM line_types")
    insert(db, "line_types", rows_of(LineType, types), names_of(LineType))

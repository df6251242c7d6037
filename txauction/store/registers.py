"""The numbered records that are no part of the case: the ledger, bank accounts, requests and submissions."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlite_utils import Database

from txauction.model.life_cycle import Request
from txauction.model.payments import BankAccount, LedgerEntry
from txauction.model.submissions import Submission
from txauction.store.audit import Difference, difference
from txauction.store.cases import insert
from txauction.store.cells import Cells
from txauction.store.columns import columns_of, names_of, records_from, rows_of

# {a table, and the attribute of Contents that holds it: its record}. Records are numbered from 1, with no gaps.
REGISTERS: Mapping[str, type] = {
    "ledger": LedgerEntry,
    "bank_accounts": BankAccount,
    "requests": Request,
    "submissions": Submission,
}


def read(db: Database, table: str) -> tuple[Any, ...]:
    record = REGISTERS[table]
    return records_from(record, db.execute(f"SELECT {', '.join(names_of(record))} FROM {table} ORDER BY number"))


def read_cells(db: Database, table: str) -> dict[str, Cells]:
    return {str(row["number"]): row for row in db.query(f"SELECT * FROM {table} ORDER BY number")}


def add(db: Database, table: str, records: Sequence[Any]) -> list[Difference]:
    names, rows = names_of(REGISTERS[table]), rows_of(REGISTERS[table], records)
    insert(db, table, rows, names)
    return [difference(table, row[0], None, dict(zip(names, row, strict=True))) for row in rows]


def update(db: Database, table: str, old: Any, new: Any) -> Difference:
    cells = columns_of(new)
    assignments = ", ".join(f"{name} = :{name}" for name in cells)
    db.execute(f"UPDATE {table} SET {assignments} WHERE number = :number", cells)
    return difference(table, new.number, columns_of(old), cells)

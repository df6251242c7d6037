"""Runs in their tables. A run is written once, with its inputs, and never changed.

A column that a later format adds comes last, and is NULL in older runs; checksums and the trail pass over it there.
"""

import dataclasses
import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter
from typing import Any, TypeVar, get_args

from sqlite_utils import Database

from txauction.model.clearing import Clearing, LimitFlow, Settings
from txauction.model.run import Result, Run, RunSummary
from txauction.model.settlement import Account, SettledRight, Settlement, Share
from txauction.store import audit
from txauction.store.cases import insert
from txauction.store.cells import Cells, case_from_text, case_text, digest, encode, real
from txauction.store.fingerprints import run_fingerprint
from txauction.version import __version__

R = TypeVar("R")

# {table: how many of its first columns, after `run`, identify a row}
RESULT_TABLES: Mapping[str, int] = {
    "run_plan": 1,
    "run_bus_prices": 1,
    "run_rights": 1,
    "run_shares": 2,
    "run_statements": 1,
    "run_binding": 2,
}
_MARGINAL_PRICE = 14  # its place in a row of run_rights, among the fields of SettledRight
_SCALARS = (str, int, float, bool, Decimal, type(None))


@dataclass(frozen=True, slots=True)
class RunRows:
    """A run as the file holds it."""

    heading: Cells  # its row of `runs`
    tables: Mapping[str, Sequence[Sequence[Any]]]  # its rows of each result table, without the `run` column
    case_json: str

    def checksum(self) -> str:
        heading = {name: value for name, value in self.heading.items() if name != "checksum" and value is not None}
        return digest(
            [encode(heading), *(encode([name, trimmed(rows)]) for name, rows in sorted(self.tables.items()) if rows)]
        )

    def intact(self) -> bool:
        return bool(self.checksum() == self.heading["checksum"] and digest([self.case_json]) == self.heading["inputs"])


def trimmed(rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Each row without the NULLs at its end."""
    shortened = [list(row) for row in rows]
    for row in shortened:
        while row and row[-1] is None:
            row.pop()
    return shortened


def _scalar_fields(record_type: type) -> dict[str, Any]:
    """{name: type} of the fields that fit in one column, in the order of the table's columns."""
    return {
        field.name: (get_args(field.type) or [field.type])[0]
        for field in dataclasses.fields(record_type)
        if field.type in _SCALARS or type(None) in get_args(field.type)
    }


def _stored(value: Any, kind: type) -> Any:
    if value is None or kind is str:
        return value
    return f"{value:f}" if kind is Decimal else real(value) if kind is float else int(value)


def _rows(record_type: type, records: Iterable[Any]) -> list[list[Any]]:
    fields = _scalar_fields(record_type)
    values = attrgetter(*fields)
    return [list(map(_stored, values(record), fields.values())) for record in records]


def _records(record_type: type[R], rows: Iterable[Sequence[Any]]) -> tuple[R, ...]:
    fields = _scalar_fields(record_type)
    exact = [name for name, kind in fields.items() if kind is Decimal]
    records = []
    for row in rows:
        values = dict(zip(fields, row, strict=False))
        for name in exact:
            if values[name] is not None:
                values[name] = Decimal(values[name])
        records.append(record_type(**values))
    return tuple(records)


def _columns(record: Any) -> Cells:
    return dict(zip(_scalar_fields(type(record)), _rows(type(record), [record])[0], strict=True))


def _values(record_type: type, heading: Cells) -> Cells:
    return {
        name: None if heading[name] is None else kind(heading[name])
        for name, kind in _scalar_fields(record_type).items()
    }


def prepare(result: Result, inputs_fingerprint: str) -> RunRows:
    """The slow half of storing a run, which needs no lock on the file."""
    clearing, settlement = result.clearing, result.settlement
    case_json = case_text(result.case)
    heading = {
        "created": audit.now().isoformat(),
        "user": audit.user(),
        "program": f"txauction {__version__}",
        "inputs": digest([case_json]),
        "inputs_fingerprint": inputs_fingerprint,
        "fingerprint": run_fingerprint(inputs_fingerprint, result),
        "delta": _stored(result.case.policy.delta, float),
        **_columns(result.settings),
        **_columns(clearing),
        "plan_cost": f"{clearing.construction_cost:f}",  # `construction_cost` is the settlement's, to the cent
        **_columns(settlement),
        "remuneration": f"{settlement.remuneration:f}",
        "uplift": f"{settlement.uplift:f}",
    }
    rights = _rows(SettledRight, settlement.rights)
    for row in rights:
        row.insert(_MARGINAL_PRICE, _stored(clearing.marginal_prices.get(row[0]), Decimal))
    tables: dict[str, list[list[Any]]] = {
        "run_plan": [[project, int(steps)] for project, steps in clearing.plan.items()],
        "run_bus_prices": [[bus, f"{price:f}"] for bus, price in clearing.bus_prices.items()],
        "run_rights": rights,
        "run_shares": _rows(Share, settlement.shares),
        "run_statements": _rows(Account, settlement.accounts),
        "run_binding": _rows(LimitFlow, clearing.binding),
    }
    return RunRows(heading, tables, case_json)


def add(db: Database, prepared: RunRows) -> tuple[Cells, list[audit.Difference]]:
    """Returns the new row of `runs`, and a copy of the results for the trail."""
    number = db.execute("SELECT coalesce(max(id), 0) + 1 FROM runs").fetchone()[0]
    heading = {**prepared.heading, "id": number}
    heading["checksum"] = dataclasses.replace(prepared, heading=heading).checksum()
    db.execute("INSERT OR IGNORE INTO run_inputs VALUES (?, ?)", (heading["inputs"], prepared.case_json))
    db.table("runs").insert(heading)
    differences = [audit.difference("runs", number, None, heading)]
    for table, rows in prepared.tables.items():
        insert(db, table, [(number, *row) for row in rows])
        differences.append(audit.difference(table, number, None, trimmed(rows)))
    return heading, differences


def headings(db: Database) -> list[Cells]:
    return list(db.query("SELECT * FROM runs ORDER BY id"))


def column_names(db: Database, table: str) -> list[str]:
    return [column.name for column in db.table(table).columns][1:]


def read_rows(db: Database, number: int) -> RunRows:
    (heading,) = db.query("SELECT * FROM runs WHERE id = ?", [number])
    tables = {
        table: db.execute(
            f"SELECT {', '.join(column_names(db, table))} FROM {table} WHERE run = ? ORDER BY rowid", [number]
        ).fetchall()
        for table in RESULT_TABLES
    }
    inputs = db.execute("SELECT CAST(case_json AS TEXT) FROM run_inputs WHERE digest = ?", [heading["inputs"]])
    return RunRows(heading, tables, (inputs.fetchone() or [""])[0])


def labels(heading: Cells) -> Cells:
    """What a Run has besides its Result."""
    return {
        "created": datetime.datetime.fromisoformat(heading["created"]),
        **{name: heading[name] for name in ("id", "user", "fingerprint", "inputs_fingerprint")},
    }


def summary(heading: Cells) -> RunSummary:
    settings = Settings(**_values(Settings, heading))
    return RunSummary(**{**_values(RunSummary, heading), **labels(heading), "settings": settings})


def build(rows: RunRows) -> Run:
    heading, tables = rows.heading, rows.tables
    settled = [list(row) for row in tables["run_rights"]]
    marginal = {row[0]: row.pop(_MARGINAL_PRICE) for row in settled}
    rights = _records(SettledRight, settled)
    clearing = Clearing(
        **{**_values(Clearing, heading), "construction_cost": Decimal(heading["plan_cost"])},
        plan={project: int(steps) for project, steps in tables["run_plan"]},
        awards={right.id: right.awarded_mw for right in rights},
        prices={right.id: right.price for right in rights},
        bus_prices={bus: Decimal(price) for bus, price in tables["run_bus_prices"]},
        marginal_prices={right: Decimal(price) for right, price in marginal.items() if price is not None},
        binding=_records(LimitFlow, tables["run_binding"]),
    )
    settlement = Settlement(
        **_values(Settlement, heading),
        rights=rights,
        shares=_records(Share, tables["run_shares"]),
        accounts=_records(Account, tables["run_statements"]),
    )
    settings = Settings(**_values(Settings, heading))
    case = case_from_text(rows.case_json)
    return Run(**labels(heading), case=case, settings=settings, clearing=clearing, settlement=settlement)

"""Runs in their tables. A run is written once, with its inputs, and never changed.

A column that a later format adds comes last, and is NULL in older runs; checksums and the trail pass over it there.
"""

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from sqlite_utils import Database

from txauction.model.clearing import Clearing, LimitFlow, LinkFlow, OptionPremium, RaisedLimit, Settings
from txauction.model.columnwise import Memo, in_bulk
from txauction.model.run import Result, Run, RunSummary
from txauction.model.settlement import Account, SettledRight, Settlement, Share
from txauction.store import audit
from txauction.store.cells import Cells, case_from_text, case_text, digest, encode, real
from txauction.store.columns import columns_of, records_from, rows_of, values_from
from txauction.store.fingerprints import evidence_digest, run_fingerprint
from txauction.version import __version__

# {table: (what a row is about, the places of the columns after `run` that identify it)}
RESULT_TABLES: Mapping[str, tuple[str, tuple[int, ...]]] = {
    "run_plan": ("project", (0,)),
    "run_bus_prices": ("bus", (0,)),
    "run_rights": ("right", (0,)),
    "run_shares": ("share", (0, 1)),
    "run_statements": ("statement", (0,)),
    "run_binding": ("binding limit", (0, 1, 4)),
    "run_period_prices": ("price", (0, 1)),
    "run_option_premiums": ("option premium", (0, 1, 2)),
    "run_raised_limits": ("raised limit", (0, 1)),
    "run_link_flows": ("link flow", (0, 1)),
    "run_log": ("solver log line", (0,)),
}
# Parts of a clearing that older runs lack. `runs` has the number of their rows, or NULL.
_COUNTED = ("period_prices", "option_premiums", "raised_limits", "link_flows", "log")
_MARGINAL_PRICE = 14  # its place in a row of run_rights, among the fields of SettledRight


@dataclass(slots=True)
class RunRows:
    """A run as the file holds it."""

    heading: Cells  # its row of `runs`
    tables: Mapping[str, Sequence[Sequence[Any]]]  # its rows of each result table, without the `run` column
    case_json: str
    evidence: bytes | None
    texts: dict[str, str] = dataclasses.field(init=False)  # each table as the checksum and the trail have it

    def __post_init__(self) -> None:
        self.texts = {name: _text(rows) for name, rows in self.tables.items()}

    def checksum(self) -> str:
        heading = {name: value for name, value in self.heading.items() if name != "checksum" and value is not None}
        return digest(
            [encode(heading), *(f'["{name}",{self.texts[name]}]' for name in sorted(self.tables) if self.tables[name])]
        )

    def intact(self) -> bool:
        found = self.checksum(), digest([self.case_json]), evidence_digest(self.evidence)
        return found == (self.heading["checksum"], self.heading["inputs"], self.heading["evidence_digest"])


def _text(rows: Sequence[Sequence[Any]]) -> str:
    """A list of the rows in JSON, each without the NULLs at its end."""

    def trimmed(row: Sequence[Any]) -> Sequence[Any]:
        end = len(row)
        while end and row[end - 1] is None:
            end -= 1
        return row[:end]

    return encode(list(map(trimmed, rows)))


@in_bulk()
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
        "delta": None if result.case.policy.delta is None else real(result.case.policy.delta),
        **columns_of(result.settings),
        **columns_of(clearing),
        "evidence_digest": evidence_digest(clearing.evidence),
        "plan_cost": f"{clearing.construction_cost:f}",  # `construction_cost` is the settlement's, to the cent
        **columns_of(settlement),
        "remuneration": f"{settlement.remuneration:f}",
        "uplift": f"{settlement.uplift:f}",
    }
    rights = rows_of(SettledRight, settlement.rights)
    for row in rights:
        marginal = clearing.marginal_prices.get(row[0])
        row.insert(_MARGINAL_PRICE, None if marginal is None else f"{marginal:f}")
    tables: dict[str, list[list[Any]]] = {
        "run_plan": [[project, int(steps)] for project, steps in clearing.plan.items()],
        "run_bus_prices": [[bus, f"{price:f}"] for bus, price in clearing.bus_prices.items()],
        "run_rights": rights,
        "run_shares": rows_of(Share, settlement.shares),
        "run_statements": rows_of(Account, settlement.accounts),
        "run_binding": rows_of(LimitFlow, clearing.binding),
        "run_period_prices": [
            [period, bus, f"{price:f}"]
            for period, prices in (clearing.period_prices or {}).items()
            for bus, price in prices.items()
        ],
        "run_option_premiums": rows_of(OptionPremium, clearing.option_premiums or ()),
        "run_raised_limits": rows_of(RaisedLimit, clearing.raised_limits or ()),
        "run_link_flows": rows_of(LinkFlow, clearing.link_flows or ()),
        "run_log": [[number, line] for number, line in enumerate(clearing.log or (), 1)],
    }
    heading |= {name: None if getattr(clearing, name) is None else len(tables[f"run_{name}"]) for name in _COUNTED}
    return RunRows(heading, tables, case_json, clearing.evidence)


@in_bulk()
def add(db: Database, prepared: RunRows) -> tuple[Cells, list[audit.Difference]]:
    """Returns the new row of `runs`, and a copy of the results for the trail."""
    number = db.execute("SELECT coalesce(max(id), 0) + 1 FROM runs").fetchone()[0]
    heading = prepared.heading
    heading["id"] = number
    heading["checksum"] = prepared.checksum()
    db.execute("INSERT OR IGNORE INTO run_inputs VALUES (?, ?)", (heading["inputs"], prepared.case_json))
    db.table("runs").insert(heading)
    if prepared.evidence is not None:
        db.execute("INSERT INTO run_evidence VALUES (?, ?)", (number, prepared.evidence))
    differences = [audit.difference("runs", number, None, heading)]
    for table, rows in prepared.tables.items():
        if rows:
            db.conn.executemany(f"INSERT INTO {table} VALUES ({number:d}{', ?' * len(rows[0])})", rows)
        differences.append((table, str(number), None, prepared.texts[table]))
    return heading, differences


def headings(db: Database) -> list[Cells]:
    return list(db.query("SELECT * FROM runs ORDER BY id"))


def column_names(db: Database, table: str) -> list[str]:
    return [column.name for column in db.table(table).columns][1:]


@in_bulk()
def read_rows(db: Database, number: int) -> RunRows:
    (heading,) = db.query("SELECT * FROM runs WHERE id = ?", [number])
    tables = {
        table: db.execute(
            f"SELECT {', '.join(column_names(db, table))} FROM {table} WHERE run = ? ORDER BY rowid", [number]
        ).fetchall()
        for table in RESULT_TABLES
    }
    inputs = db.execute("SELECT CAST(case_json AS TEXT) FROM run_inputs WHERE digest = ?", [heading["inputs"]])
    evidence = db.execute("SELECT CAST(evidence AS BLOB) FROM run_evidence WHERE run = ?", [number])
    return RunRows(heading, tables, (inputs.fetchone() or [""])[0], (evidence.fetchone() or [None])[0])


def labels(heading: Cells) -> Cells:
    """What a Run has besides its Result."""
    return {
        "created": datetime.datetime.fromisoformat(heading["created"]),
        **{name: heading[name] for name in ("id", "user", "fingerprint", "inputs_fingerprint")},
    }


def summary(heading: Cells) -> RunSummary:
    settings = Settings(**values_from(Settings, heading))
    return RunSummary(**{**values_from(RunSummary, heading), **labels(heading), "settings": settings})


@in_bulk()
def build(rows: RunRows) -> Run:
    heading, tables = rows.heading, rows.tables
    settled = tables["run_rights"]
    rights = records_from(SettledRight, ((*row[:_MARGINAL_PRICE], *row[_MARGINAL_PRICE + 1 :]) for row in settled))
    decimals = Memo(Decimal)
    period_prices: dict[str, dict[str, Decimal]] = {}
    for period, bus, price in tables["run_period_prices"]:
        period_prices.setdefault(period, {})[bus] = Decimal(price)
    counted: dict[str, Any] = {
        "period_prices": period_prices,
        "option_premiums": records_from(OptionPremium, tables["run_option_premiums"]),
        "raised_limits": records_from(RaisedLimit, tables["run_raised_limits"]),
        "link_flows": records_from(LinkFlow, tables["run_link_flows"]),
        "log": tuple(line for _, line in tables["run_log"]),
    }
    clearing = Clearing(
        **{**values_from(Clearing, heading), "construction_cost": Decimal(heading["plan_cost"])},
        plan={project: int(steps) for project, steps in tables["run_plan"]},
        awards={right.id: right.awarded_mw for right in rights},
        prices={right.id: right.price for right in rights},
        bus_prices={bus: Decimal(price) for bus, price in tables["run_bus_prices"]},
        marginal_prices={row[0]: decimals[price] for row in settled if (price := row[_MARGINAL_PRICE]) is not None},
        binding=records_from(LimitFlow, tables["run_binding"]),
        evidence=rows.evidence,
        **{name: part for name, part in counted.items() if heading[name] is not None},
    )
    settlement = Settlement(
        **values_from(Settlement, heading),
        rights=rights,
        shares=records_from(Share, tables["run_shares"]),
        accounts=records_from(Account, tables["run_statements"]),
    )
    settings = Settings(**values_from(Settings, heading))
    case = case_from_text(rows.case_json)
    return Run(**labels(heading), case=case, settings=settings, clearing=clearing, settlement=settlement)

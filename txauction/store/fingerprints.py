"""SHA-256 names for a case and for a run. The order of rows and of lists of ids, and the diagram, play no part.

Nor do defaults and empty tables, so a fingerprint on a statement still holds after a release adds a field or a table.
"""

import hashlib
import threading
from collections.abc import Sequence
from typing import Any

from txauction.model.case import TABLES, Case, Policy
from txauction.model.columnwise import in_bulk
from txauction.model.fields import ABSENT, Kind, fields_of
from txauction.model.plain import to_json
from txauction.model.run import Result
from txauction.store.cells import Cells, cell_columns, digest, encode, row_texts, without_defaults


def input_cells(cells: Cells) -> Cells:
    return {name: value for name, value in cells.items() if name not in ("x", "y")}


class Fingerprinter:
    """Remembers the rows of the last case, so that after an edit only the changed ones are encoded."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # The rows are held so that the id() of each stays its own.
        self._tables: dict[str, tuple[tuple[Any, ...], dict[int, str], str]] = {}

    def of(self, case: Case) -> str:
        with self._lock:
            tables = [self._table(name, case.rows(name)) for name in sorted(TABLES) if case.rows(name)]
        return digest([*_texts(Case, [case]), *_texts(Policy, [case.policy]), *tables])

    def _table(self, name: str, rows: tuple[Any, ...]) -> str:
        known_rows, known, found = self._tables.get(name, (None, {}, ""))
        if rows is not known_rows:
            keys = list(map(id, rows))
            new = [row for key, row in zip(keys, rows, strict=True) if key not in known]
            known = known | dict(zip(map(id, new), _texts(TABLES[name].record, new), strict=True))
            texts = dict(zip(keys, map(known.__getitem__, keys), strict=True))
            found = digest([name, *sorted(texts.values())])
            self._tables[name] = rows, texts, found
        return found


@in_bulk()
def _texts(record_type: type, rows: Sequence[Any]) -> list[str]:
    kinds = {field.name: field.kind for field in fields_of(record_type)}

    def spell(name: str, cell: Any) -> Any:
        if kinds[name] is Kind.REFERENCES:
            cell = sorted(cell)
        elif kinds[name] is Kind.LISTS:
            cell = {key: sorted(ids) for key, ids in cell.items()}
        return without_defaults(record_type, {name: cell}).get(name, ABSENT)

    return row_texts(input_cells(cell_columns(record_type, rows)), spell)


def run_fingerprint(inputs_fingerprint: str, result: Result) -> str:
    """Covers the inputs and every published figure, the standings and their evidence; but not timings or bounds."""
    clearing, settlement = result.clearing, result.settlement
    figures: list[Any] = [
        dict(clearing.plan),
        {bus: to_json(price) for bus, price in clearing.bus_prices.items()},
        {
            right.id: " ".join(map(to_json, (right.awarded_mw, right.price, right.charge, right.opportunity_payment)))
            for right in settlement.rights
        },
        {account.participant: to_json(account.total) for account in settlement.accounts},
    ]
    later: dict[str, Any] = {
        "standings": clearing.awards_standing and [clearing.awards_standing, clearing.prices_standing],
        "period_prices": {
            period: {bus: to_json(price) for bus, price in prices.items()}
            for period, prices in (clearing.period_prices or {}).items()
        },
        "option_premiums": sorted(
            (row.period or "", row.source, row.sink, to_json(row.premium)) for row in clearing.option_premiums or ()
        ),
        "evidence": evidence_digest(clearing.evidence),
        "link_flows": sorted((row.period or "", row.link, f"{row.mw + 0.0:.3f}") for row in clearing.link_flows or ()),
    }
    if clearing.markup is not None:
        later["markup"] = f"{clearing.markup:.6f}"
        later["marginal_prices"] = {right: to_json(price) for right, price in clearing.marginal_prices.items()}
    # A run of an older format lacks some or all of these, and keeps its fingerprint.
    figures += [[name, value] for name, value in later.items() if value]
    return digest([inputs_fingerprint, encode(figures)])


def evidence_digest(evidence: bytes | None) -> str | None:
    return None if evidence is None else hashlib.sha256(evidence).hexdigest()

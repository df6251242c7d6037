"""SHA-256 names for a case and for a run. Row order and positions on the diagram play no part."""

import threading
from typing import Any

from txauction.model.case import TABLES, Bus, Case
from txauction.model.plain import to_json
from txauction.model.run import Result
from txauction.store.cells import Cells, cells_of, digest, encode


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
            tables = [self._table(name, case.rows(name)) for name in TABLES]
        return digest([encode(cells_of(case)), encode(cells_of(case.policy)), *tables])

    def _table(self, name: str, rows: tuple[Any, ...]) -> str:
        known_rows, known, found = self._tables.get(name, (None, {}, ""))
        if rows is not known_rows:
            texts = {id(row): known.get(id(row)) or _text(row) for row in rows}
            found = digest([name, *sorted(texts.values())])
            self._tables[name] = rows, texts, found
        return found


def _text(row: Any) -> str:
    return encode(input_cells(cells_of(row)) if isinstance(row, Bus) else cells_of(row))


def run_fingerprint(inputs_fingerprint: str, result: Result) -> str:
    """Covers the inputs and every published figure, but not timings or bounds."""
    clearing, settlement = result.clearing, result.settlement
    figures = [
        dict(clearing.plan),
        {bus: to_json(price) for bus, price in clearing.bus_prices.items()},
        {
            right.id: " ".join(map(to_json, (right.awarded_mw, right.price, right.charge, right.opportunity_payment)))
            for right in settlement.rights
        },
        {account.participant: to_json(account.total) for account in settlement.accounts},
    ]
    return digest([inputs_fingerprint, encode(figures)])

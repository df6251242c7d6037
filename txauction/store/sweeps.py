"""The last sweep. It is a trial that binds nobody, so it stays out of the audit trail, and the next replaces it."""

import json
from decimal import Decimal
from typing import Any

from sqlite_utils import Database

from txauction.model.sweep import BreakEven, Sweep, SweepPoint
from txauction.store.cells import encode
from txauction.store.columns import columns_of, values_from
from txauction.store.errors import UNREADABLE


def write(db: Database, sweep: Sweep) -> None:
    answer = sweep.break_even
    plain: dict[str, Any] = {
        "inputs_fingerprint": sweep.inputs_fingerprint,
        "points": [
            {**columns_of(point), "prices": [[path, f"{price:f}"] for path, price in point.prices.items()]}
            for point in sweep.points
        ],
        "break_even": answer and {**columns_of(answer), "between": answer.between},
    }
    db.execute("DELETE FROM sweep")
    db.execute("INSERT INTO sweep VALUES (?)", [encode(plain)])


def read(db: Database) -> Sweep | None:
    """None too if it cannot be read: that is no reason to refuse the auction."""
    try:
        plain = json.loads(db.execute("SELECT sweep_json FROM sweep").fetchone()[0])
        points = tuple(
            SweepPoint(
                **values_from(SweepPoint, {"markup": None, **point}),
                prices={path: Decimal(price) for path, price in point["prices"]},
            )
            for point in plain["points"]
        )
        if answer := plain["break_even"]:
            answer = BreakEven(**values_from(BreakEven, answer), between=answer["between"] and tuple(answer["between"]))
        return Sweep(points=points, break_even=answer, inputs_fingerprint=plain["inputs_fingerprint"])
    except UNREADABLE:
        return None

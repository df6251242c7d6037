"""What a large run's study solved. It binds nobody, so it stays out of the audit trail, and the next replaces it."""

import json
from decimal import Decimal

from sqlite_utils import Database

from txauction.model.money import cents
from txauction.model.run import Run
from txauction.model.study import Solved
from txauction.store.cells import encode
from txauction.store.errors import UNREADABLE


def write(db: Database, run: Run, solved: Solved) -> None:
    prices = solved.full_prices
    plain = {
        "fingerprint": run.fingerprint,
        "net_benefits": {name: None if net is None else f"{net:f}" for name, net in solved.net_benefits.items()},
        "full_prices": None if prices is None else {right: f"{price:f}" for right, price in prices.items()},
    }
    db.execute("INSERT OR REPLACE INTO studies VALUES (?, ?)", [run.id, encode(plain)])


def read(db: Database, run: Run) -> Solved | None:
    """None too if it cannot be read, or is of another run: the study can be done again."""
    try:
        plain = json.loads(db.execute("SELECT study_json FROM studies WHERE run = ?", [run.id]).fetchone()[0])
        benefits, prices = plain["net_benefits"], plain["full_prices"]
        solved = Solved(
            net_benefits={name: None if net is None else cents(Decimal(net)) for name, net in benefits.items()},
            full_prices=prices and {right: Decimal(prices[right]) for right in run.clearing.prices},
        )
        return solved if plain["fingerprint"] == run.fingerprint else None
    except UNREADABLE:
        return None

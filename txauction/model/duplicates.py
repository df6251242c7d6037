"""Bids, offers and requirements that repeat an earlier one in all but the id."""

from operator import attrgetter
from typing import Any

from txauction.model.case import Case, Offer
from txauction.model.periods import Periods

_SUBSTANCE = {
    "bids": attrgetter("participant", "source", "sink", "mw", "price", "type", "minimum_mw"),
    "offers": attrgetter("right", "mw", "price"),
    "requirements": attrgetter("kind", "source", "sink", "mw", "participant"),
}


def duplicates(case: Case) -> dict[str, str]:
    """{id: the earlier row that it repeats}. Both count in the auction. A rejected row repeats nothing."""
    periods = Periods(case)
    held_in = {right.id: right.periods for right in case.existing_rights}

    def periods_and_shares(row: Any) -> tuple[frozenset[Any], ...]:
        named = row.periods or (held_in.get(row.right, ()) if isinstance(row, Offer) else ())
        return frozenset(periods.of(named)), frozenset(getattr(row, "shares", {}).items())

    found = {}
    for table, substance in _SUBSTANCE.items():
        # Few rows are alike in substance, so only those have their periods compared.
        first_alike: dict[Any, Any] = {}
        first_same: dict[Any, str] = {}
        for row in case.rows(table):
            if getattr(row, "rejected", None) is not None:
                continue
            alike = first_alike.setdefault(substance(row), row)
            if alike is row:
                continue
            first_same.setdefault((alike.id, periods_and_shares(alike)), alike.id)
            first = first_same.setdefault((alike.id, periods_and_shares(row)), row.id)
            if first != row.id:
                found[row.id] = first
    return found

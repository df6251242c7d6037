"""Rejecting bids and offers by id."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal

from txauction.model import edits
from txauction.model.case import Bid, Case, Offer
from txauction.model.eligibility import over_credit_limit
from txauction.model.money import format_money
from txauction.model.problems import BadInput, Problem, did_you_mean, quoted
from txauction.workflow.rules import check_participant

_MOST_NAMED = 3


def listed(ids: Collection[str]) -> list[str]:
    """One id on its own is not a list of letters."""
    return [ids] if isinstance(ids, str) else list(dict.fromkeys(ids))


def named(ids: Sequence[str]) -> str:
    return ", ".join(map(str, ids)) if len(ids) <= _MOST_NAMED else f"{len(ids):,} bids or offers"


def rows_named(case: Case, ids: Sequence[str]) -> list[Bid | Offer]:
    known = {row.id: row for table in ("bids", "offers") for row in case.rows(table)}
    if unknown := [name for name in ids if name not in known]:
        hint = did_you_mean(str(unknown[0]), known) if len(unknown) == 1 else ""
        raise BadInput(Problem("", f"there is no bid or offer {quoted(name)}{hint}") for name in unknown)
    return [known[name] for name in ids]


def rejected(case: Case, ids: Sequence[str], reason: str | None) -> Case:
    rows_named(case, ids)
    return edits.reject(case, ids, reason)


def over_limit(case: Case, participant: str, received: Mapping[str, datetime.datetime]) -> dict[str, Decimal]:
    check_participant(participant, (each.id for each in case.participants))
    return over_credit_limit(case, participant, received)


def credit_reason(case: Case, participant: str) -> str:
    limit = next(each.credit_limit for each in case.participants if each.id == participant)
    return f"over the credit limit of {format_money(limit or 0)}"

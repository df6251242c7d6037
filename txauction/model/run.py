"""A case together with what clearing and settling it gave."""

import datetime
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.case import Case
from txauction.model.clearing import Clearing, Settings
from txauction.model.settlement import Settlement


@dataclass(frozen=True, kw_only=True)
class Result:
    case: Case
    settings: Settings
    clearing: Clearing
    settlement: Settlement


@dataclass(frozen=True, kw_only=True)
class Run(Result):
    """A result kept in an auction file. `case` is the inputs as they were then."""

    id: int
    created: datetime.datetime
    user: str
    fingerprint: str  # of the inputs and the published figures
    inputs_fingerprint: str


@dataclass(frozen=True, kw_only=True, slots=True)
class RunSummary:
    """Enough of a run to list it without loading its rights."""

    id: int
    created: datetime.datetime
    user: str
    fingerprint: str
    inputs_fingerprint: str
    settings: Settings
    delta: float | None
    status: str
    objective: float
    construction_cost: Decimal
    remuneration: Decimal
    uplift: Decimal

"""Where an auction stands on its way from set-up to final."""

import datetime
from dataclasses import dataclass, field
from enum import StrEnum

from txauction.model.issuance import Terms


class State(StrEnum):
    SET_UP = "set-up"
    OPEN = "open"
    CLOSED = "closed"
    FINAL = "final"

    @property
    def label(self) -> str:
        return {"set-up": "Set-up", "open": "Bidding open", "closed": "Bidding closed", "final": "Final"}[self]


@dataclass(frozen=True, kw_only=True, slots=True)
class Standing:
    state: State = State.SET_UP
    revision: int = 1
    correction: str = ""  # why this revision was begun
    round: int = 1
    terms: Terms = field(default_factory=Terms)
    publish_bids: bool = True  # once bidding has closed: all bids, or else the awards only
    policy_reviewed: bool = False  # the operator has looked at the policy


@dataclass(frozen=True, kw_only=True, slots=True)
class Revision:
    """A run that was made final. A later revision supersedes it, but never changes it."""

    number: int
    run_id: int
    finalised: datetime.datetime
    user: str
    reason: str  # why it corrects the revision before; empty for the first
    terms: Terms

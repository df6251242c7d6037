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
    second_person: bool = False  # the steps of a Request need another person's approval


@dataclass(frozen=True, kw_only=True, slots=True)
class Revision:
    """A run that was made final. A later revision supersedes it, but never changes it."""

    number: int
    run_id: int
    finalised: datetime.datetime
    user: str
    reason: str  # why it corrects the revision before; empty for the first
    terms: Terms
    ledger_entries: int | None = None  # how many there were once it was invoiced; None in formats 1 and 2


@dataclass(frozen=True, kw_only=True, slots=True)
class Request:
    """A step that waits for a second person. Approving it takes the step."""

    number: int
    action: str  # "finalise", "correct", "default", "account", "instructions" or "second-person"
    label: str  # the step, in words
    subject: str = ""  # the run, the defaulter or the account's holder
    details: str = ""  # the new bank account or payment instructions
    reason: str = ""
    revision: int
    asked_by: str
    asked: datetime.datetime
    status: str = "waiting"  # then "approved" or "declined"
    decided_by: str | None = None
    decided: datetime.datetime | None = None


def same_person(one: str, other: str) -> bool:
    """Each is a login name and a computer. Moving to another computer does not make a second person."""
    return one.rpartition("@")[0].casefold() == other.rpartition("@")[0].casefold()

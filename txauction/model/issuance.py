"""What documents say about a run besides its figures: who issues them, when, and in which revision."""

import datetime
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.money import exact
from txauction.model.problems import BadInput, Problem
from txauction.model.settlement import Settlement

MAX_RATE_PERCENT = 100
MAX_YEARS = 100


@dataclass(frozen=True, kw_only=True, slots=True)
class Schedule:
    """Terms for paying a statement in yearly instalments instead of at once."""

    rate_percent: Decimal  # a year; 6.5 is 6.5%
    years: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate_percent", exact(self.rate_percent))  # a script may give a float
        problems = []
        if not (self.rate_percent.is_finite() and 0 <= self.rate_percent <= MAX_RATE_PERCENT):
            problems.append(Problem("payment schedule, rate", f"must be from 0 to {MAX_RATE_PERCENT} percent"))
        if not (isinstance(self.years, int) and 1 <= self.years <= MAX_YEARS):
            problems.append(Problem("payment schedule, years", f"must be from 1 to {MAX_YEARS}, in whole years"))
        if problems:
            raise BadInput(problems)


@dataclass(frozen=True, kw_only=True, slots=True)
class Terms:
    """What the operator sets for the statements. None of it changes a result."""

    operator: str = ""
    operator_address: str = ""  # may have several lines
    schedule: Schedule | None = None
    # The term of the rights, both days included.
    term_start: datetime.date | None = None
    term_end: datetime.date | None = None
    due_date: datetime.date | None = None
    payment_instructions: str = ""  # may have several lines


@dataclass(frozen=True, kw_only=True, slots=True)
class Superseded:
    """The final revision that this one corrects."""

    revision: int
    fingerprint: str
    settlement: Settlement
    reason: str = ""  # why it was corrected; for the operator's report only, as it may name a bidder


@dataclass(frozen=True, kw_only=True, slots=True)
class Issuance:
    terms: Terms = Terms()
    run: int  # the run's number in the auction file
    fingerprint: str
    date: datetime.date  # when the run was made final, or else when it was made
    revision: int = 1
    final: bool = False
    stale: bool = False  # a preliminary run whose inputs have changed since
    supersedes: Superseded | None = None
    publish_bids: bool = True  # the operator's choice for when bidding has closed: all bids, or else the awards only

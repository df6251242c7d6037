"""What documents say about a run besides its figures: who issues them, when, and in which revision."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from txauction.model.money import exact
from txauction.model.payments import LedgerEntry
from txauction.model.problems import BadInput, Problem
from txauction.model.settlement import Settlement

MAX_RATE_PERCENT = 100
MAX_YEARS = 100
MAX_CAP_PERCENT = 1_000
# {rule: who then shares an overrun or a saving}
OVERRUN_RULES: Mapping[str, str] = {
    "load": "among load, by load share",
    "payers": "among the payers, in proportion to their positive charges",
    "impact": "by proportional impact, among the rights that need the project",
}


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
    """What the operator sets for the notice and the statements. None of it changes a result."""

    operator: str = ""
    operator_address: str = ""  # may have several lines
    schedule: Schedule | None = None
    # The term of the rights, both days included.
    term_start: datetime.date | None = None
    term_end: datetime.date | None = None
    due_date: datetime.date | None = None
    payment_instructions: str = ""  # may have several lines
    operator_email: str = ""
    # The timetable. A submission that arrives after `bidding_closes`, which has a time zone, is late.
    bidding_opens: datetime.date | None = None
    bidding_closes: datetime.datetime | None = None
    results_date: datetime.date | None = None
    # Who shares the difference between what a project was offered at and what it really costs.
    overrun_rule: str = "load"  # a key of OVERRUN_RULES
    overrun_cap_percent: Decimal | None = None  # the most that a sponsor may pass on, over the cost that it offered

    def __post_init__(self) -> None:
        if isinstance(self.overrun_cap_percent, int | float):  # as a script may give it
            object.__setattr__(self, "overrun_cap_percent", exact(self.overrun_cap_percent))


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
    first_date: datetime.date | None = None  # of revision 1, from which a correction's instalments still count
    # What stands in the ledger once this revision is invoiced. None for a revision made final before there was one.
    ledger: tuple[LedgerEntry, ...] | None = None
    bank_accounts: Mapping[str, str] = field(default_factory=dict)  # by participant
    # When a participant's account, or the operator's payment instructions, were changed since the last statement.
    accounts_changed: Mapping[str, datetime.date] = field(default_factory=dict)
    instructions_changed: datetime.date | None = None

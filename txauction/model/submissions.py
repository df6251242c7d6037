"""A bidder's file, as the operator received it."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

# {status: its name for people}. The codes are stored, so they never change.
STATUSES: Mapping[str, str] = {"taken": "Taken", "held": "Held", "refused": "Refused"}


@dataclass(frozen=True, kw_only=True, slots=True)
class Submission:
    number: int
    participant: str  # empty if the file does not show whose it is
    file_name: str
    sha256: str
    arrived: datetime.datetime
    status: str  # a key of STATUSES
    late: bool = False
    reason: str = ""  # why it was refused as a whole, or why it was taken although late
    rows: str = ""  # the bids and offers that could be read, as the text of a case file
    row_count: int = 0
    refusals: tuple[str, ...] = ()  # the rows that could not, each with its place and cause
    notes: tuple[str, ...] = ()  # how the file was read, and any id that was changed
    exposure: Decimal | None = None  # of these bids and offers
    credit_limit: Decimal | None = None  # at the time

    @property
    def over_limit(self) -> bool:
        return self.exposure is not None and self.credit_limit is not None and self.exposure > self.credit_limit


def standing(submissions: Iterable[Submission]) -> dict[str, Submission]:
    """{participant: the last of its submissions that was taken}."""
    taken = sorted((each for each in submissions if each.status == "taken"), key=lambda each: each.arrived)
    return {each.participant: each for each in taken}


def status_name(submission: Submission, stands: Mapping[str, Submission]) -> str:
    """`stands` is what `standing` gives."""
    replaced = submission.status == "taken" and stands[submission.participant].number != submission.number
    return ("Replaced" if replaced else STATUSES[submission.status]) + ", late" * submission.late

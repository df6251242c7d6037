"""Taking in bidders' files. Each is recorded with its hash and its time, whether it is taken, held or refused."""

import dataclasses
import datetime
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from txauction.exchange.files import File, Packed, read_bytes
from txauction.exchange.folders import files_in
from txauction.exchange.options import ImportOptions
from txauction.model import edits
from txauction.model.case import Case, counted
from txauction.model.columnwise import in_bulk
from txauction.model.eligibility import exposures
from txauction.model.life_cycle import State
from txauction.model.problems import BadInput, Problem, quoted
from txauction.model.submissions import Submission, standing
from txauction.store import audit
from txauction.store.cells import case_from_text, case_text
from txauction.store.contents import Contents
from txauction.store.transaction import Transaction
from txauction.workflow import rules, steps
from txauction.workflow.auction import Auction, PathLike
from txauction.workflow.importing.submissions import read_submission

Arrived = datetime.datetime | Literal["file"] | None  # a time; each file's own time of last change; or now

_QUOTES = ("bids", "offers")
_MOST_FAULTS = 3  # quoted as the reason for refusing a whole file


@dataclass(frozen=True, slots=True)
class Arrival:
    """A file that has been read, and is not recorded yet."""

    submission: Submission  # as if it were taken, unless it cannot be read
    rows: Case  # its bids and offers, under the file's own ids


def submit(
    auction: Auction,
    *paths: PathLike,
    participant: str | None = None,
    arrived: Arrived = None,
    options: ImportOptions | None = None,
) -> list[Submission]:
    """Each file, and each in a folder or zip, is the submission of `participant`, or else of the bidder it names."""
    return record(auction, read_files(auction, paths, participant, arrived, options or ImportOptions()))


@in_bulk()
def read_files(
    auction: Auction, paths: Iterable[PathLike], participant: str | None, arrived: Arrived, options: ImportOptions
) -> list[Arrival]:
    """In the order in which they arrived, so that a bidder's last file is the one that stands."""
    case, now = auction.contents.case, audit.now()
    rules.check_unlocked(auction.state)
    if participant is not None:
        rules.check_participant(participant, (each.id for each in case.participants))
    if arrived not in (None, "file") and not (isinstance(arrived, datetime.datetime) and arrived.tzinfo):
        raise BadInput([Problem("arrived", f"must be a datetime.datetime with a time zone, not {quoted(arrived)}")])
    if isinstance(arrived, datetime.datetime) and arrived > now:
        raise BadInput([Problem("arrived", f"{arrived} is still to come")])
    files = sorted(files_in(map(Path, paths)), key=lambda file: _changed(file) or now)

    def time_of(file: File) -> datetime.datetime:
        if arrived != "file":
            return (arrived or now).astimezone(datetime.UTC)
        if (changed := _changed(file)) is None:
            raise BadInput([Problem(str(file), "is in a zip, whose times have no zone; give the time that it arrived")])
        return min(changed.replace(microsecond=0), now)

    return [_read(case, file, participant, time_of(file), options) for file in files]


def _changed(file: File) -> datetime.datetime | None:
    return datetime.datetime.fromtimestamp(file.stat().st_mtime, datetime.UTC) if isinstance(file, Path) else None


def _read(case: Case, file: File, participant: str | None, at: datetime.datetime, options: ImportOptions) -> Arrival:
    name = file.name.encode(errors="replace").decode()
    unread = Submission(
        number=0, participant=participant or "", file_name=name, sha256="", arrived=at, status="refused"
    )
    try:
        data = read_bytes(file)
    except BadInput as error:
        return Arrival(dataclasses.replace(unread, reason=f"it {error.problems[0].message}"), Case())
    unread = dataclasses.replace(unread, sha256=hashlib.sha256(data).hexdigest())
    try:
        # Under its bare name, as a receipt must not show the operator's folders; and from the very bytes of the hash.
        read = read_submission(case, Packed(name, lambda: data), participant, options)
    except BadInput as error:
        return Arrival(dataclasses.replace(unread, reason=_why(error.problems, named=bool(participant))), Case())
    count = len(read.bids) + len(read.offers)
    submission = dataclasses.replace(
        unread,
        participant=read.bidder,
        status="taken" if count else "refused",
        reason="" if count else "none of its rows can be taken",
        row_count=count,
        refusals=tuple(problem.without_options for problem in read.refused),
        notes=read.notes,
    )
    return Arrival(submission, Case(bids=read.bids, offers=read.offers))


def _why(problems: Sequence[Problem], *, named: bool) -> str:
    causes = [problem.without_options for problem in problems[:_MOST_FAULTS]]
    if not named:  # a guess at who was meant would tell a stranger of a participant
        causes = [cause.partition("; did you mean")[0] for cause in causes]
    return "; ".join(causes) + f"; and {len(problems) - _MOST_FAULTS:,} more faults" * (len(problems) > _MOST_FAULTS)


@in_bulk()
def preview(auction: Auction, arrivals: Sequence[Arrival]) -> list[Submission]:
    """What `record` would give."""
    now = auction.contents
    case, known = now.case, list(now.submissions)
    for arrival in arrivals:
        submission, case = _judged(now, case, known, arrival)
        known.append(submission)
    return known[len(now.submissions) :]


@in_bulk()
def record(auction: Auction, arrivals: Sequence[Arrival]) -> list[Submission]:
    """All of them or none, each with an audit entry of its own."""
    with auction.transaction() as change:
        rules.check_unlocked(change.contents.standing.state)
        first = len(change.contents.submissions)
        for arrival in arrivals:
            now = change.contents
            submission, case = _judged(now, now.case, now.submissions, arrival)
            change.add("submissions", submission)
            _save(change, submission, case)
    return list(change.contents.submissions[first:])


def decide_submission(auction: Auction, number: int, *, accept: bool, reason: str) -> Submission:
    """Take or refuse a submission that is held. The bidder's receipt gives the reason."""
    reason = rules.checked_reason(reason)
    with auction.transaction() as change:
        now = change.contents
        held = next((each for each in now.submissions if (each.number, each.status) == (number, "held")), None)
        if held is None:
            raise rules.refuse(f"Submission {number} is not held for a decision.")
        submission, case = dataclasses.replace(held, status="refused", reason=reason), now.case
        if accept:
            rules.check_participant(held.participant, (each.id for each in case.participants))
            if newer := _newer(now.submissions, held):
                raise rules.refuse(f"Submission {number} cannot be taken: {newer}.")
            submission, case = _taken(case, submission, case_from_text(held.rows))
        change.update("submissions", submission)
        _save(change, submission, case, reason)
    return submission


def _save(change: Transaction, submission: Submission, case: Case, reason: str = "") -> None:
    if case is not change.contents.case:
        steps.edit(change, case, thawed=True)
    verb = {"taken": "Take", "held": "Hold", "refused": "Refuse"}[submission.status]
    whose = f" of {submission.participant}" * bool(submission.participant)
    label = f"{verb} {'late ' * submission.late}submission {submission.number}{whose} ({submission.file_name})"
    change.record("submit", label, reason or submission.reason)


def _newer(known: Sequence[Submission], submission: Submission) -> str:
    last = standing(known).get(submission.participant)
    return f"submission {last.number} arrived later, and stands" if last and last.arrived > submission.arrived else ""


def _judged(now: Contents, case: Case, known: Sequence[Submission], arrival: Arrival) -> tuple[Submission, Case]:
    """The record of it, and the case once it is dealt with."""
    closes, closed = now.standing.terms.bidding_closes, now.standing.state is State.CLOSED
    late = arrival.submission.arrived > closes if closes else closed
    submission = dataclasses.replace(arrival.submission, number=len(known) + 1, late=late)
    if submission.status == "refused":
        return submission, case
    rules.check_participant(submission.participant, (each.id for each in case.participants))
    if newer := _newer(known, submission):
        return dataclasses.replace(submission, status="refused", reason=newer), case
    own = (each for each in reversed(known) if each.participant == submission.participant)
    if twin := next((each for each in own if each.sha256 == submission.sha256), None):
        submission = _noted(submission, f"It is the same file as submission {twin.number}.")
    if late or closed:
        return dataclasses.replace(_with_credit(case, submission, arrival.rows), status="held"), case
    return _taken(case, submission, arrival.rows)


def _noted(submission: Submission, note: str) -> Submission:
    return dataclasses.replace(submission, notes=(*submission.notes, note))


def _with_credit(case: Case, submission: Submission, rows: Case) -> Submission:
    who = next(each for each in case.participants if each.id == submission.participant)
    own = dataclasses.replace(rows, participants=(who,), existing_rights=case.existing_rights)
    return dataclasses.replace(
        submission, rows=case_text(rows), exposure=exposures(own)[who.id], credit_limit=who.credit_limit
    )


def _taken(case: Case, submission: Submission, rows: Case) -> tuple[Submission, Case]:
    """Its rows take the place of that bidder's, and of nobody else's."""
    bidder = submission.participant
    held = {right.id for right in case.existing_rights if right.participant == bidder}
    if lost := [offer for offer in rows.offers if offer.right not in held]:
        raise rules.refuse(f"Offer {quoted(lost[0].id)} sells a right that {quoted(bidder)} no longer holds.")
    old_bids = [bid for bid in case.bids if bid.participant == bidder]
    old_offers = [offer for offer in case.offers if offer.right in held]
    before: dict[str, Any] = {row.id: row for rows in (old_bids, old_offers) for row in rows}
    in_use = {row.id for table in ("requirements", *_QUOTES) for row in case.rows(table)} - before.keys()
    clashing = in_use & {row.id for table in _QUOTES for row in rows.rows(table)}
    in_use.update(row.id for table in _QUOTES for row in rows.rows(table))

    def placed(row: Any) -> Any:
        """A row that is sent again unchanged keeps its time of receipt, and any rejection."""
        if row.id in clashing:
            row = dataclasses.replace(row, id=edits.free_id(f"{bidder}/{row.id}", in_use))
        old = before.get(row.id)
        return old if old and dataclasses.replace(old, rejected=row.rejected) == row else row

    new: dict[str, Any] = {table: tuple(map(placed, rows.rows(table))) for table in _QUOTES}
    merged: dict[str, Any] = {}
    for table, own in new.items():
        replacing = {row.id: row for row in own}
        kept = [replacing.pop(row.id, row) for row in case.rows(table) if row.id not in before or row.id in replacing]
        merged[table] = (*kept, *replacing.values())
    if clashing:
        submission = _noted(submission, f"Where an id would not be unique, “{bidder}/” was put before it.")
    if before:
        earlier = counted(len(old_bids), "bids") + f" and {counted(len(old_offers), 'offers')}" * bool(old_offers)
        submission = _noted(submission, f"It replaces the {earlier} that stood before.")
    submission = dataclasses.replace(_with_credit(case, submission, Case(**new)), status="taken")
    return submission, dataclasses.replace(case, **merged)

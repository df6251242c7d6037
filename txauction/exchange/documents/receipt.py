"""The receipt for a submission: what was taken, what was refused and why, and the bidder's credit."""

from collections.abc import Iterator
from operator import attrgetter

from txauction.exchange.documents.content import (
    MOST_PRINTED,
    Column,
    Document,
    Field,
    Letterhead,
    Passage,
    Row,
    Table,
    Unit,
    address_of,
    moment,
    tabulate,
)
from txauction.model.case import Case, Participant
from txauction.model.money import exact, format_money
from txauction.model.submissions import Submission


def receipt_document(
    submission: Submission,
    rows: Case,
    who: Participant,
    *,
    auction: str,
    letterhead: Letterhead,
    replaced_by: int | None,
    credit_limits_awards: bool = False,
) -> Document:
    """`rows` holds the bids and offers that could be read; `replaced_by` is the number of a later submission."""
    counts = submission.status == "taken" and submission.exposure is not None
    return Document(
        title="Submission receipt",
        number=f"Submission {submission.number}",
        auction=auction,
        issuance=letterhead,
        audience="Confidential to the participant",
        addressee=address_of(who),
        headline=("Your exposure", submission.exposure) if counts and submission.exposure is not None else None,
        blocks=[
            Passage("Outcome", [_outcome(submission, replaced_by)], alert=_needs_attention(submission)),
            _file(submission, letterhead),
            *_refusals(submission),
            *_credit(submission, credit_limits_awards),
            *_rows(submission, rows),
            *([Passage("How the file was read", submission.notes)] if submission.notes else []),
        ],
    )


def _needs_attention(submission: Submission) -> bool:
    return submission.status != "taken" or bool(submission.refusals) or submission.over_limit


def _outcome(submission: Submission, replaced_by: int | None) -> str:
    standing = "Any bids and offers that you sent before still stand."
    if submission.status == "held":
        why = "Your file arrived late" if submission.late else "Bidding had been closed when your file was entered"
        return f"{why}. It is held for the operator's decision, and does not count yet. {standing}"
    if submission.status == "refused":
        return f"Your file was refused: {submission.reason.rstrip('.')}. {standing}"
    count = submission.row_count
    late = f"Your file arrived late, and the operator accepted it: {submission.reason.rstrip('.')}. " * submission.late
    taken = f"{count:,} {'row was' if count == 1 else 'rows were'} taken, in place of anything that you sent before."
    return (
        f"{late}{taken}"
        + " Some of the file was refused, as listed below." * bool(submission.refusals)
        + " You are over your credit limit." * submission.over_limit
        + (f" Submission {replaced_by} has since replaced this one." if replaced_by else "")
    )


def _file(submission: Submission, letterhead: Letterhead) -> Table:
    closes = letterhead.terms.bidding_closes
    rows: list[Row] = [
        ("File", submission.file_name),
        ("SHA-256", submission.sha256 or "The file could not be read"),
        ("Arrived", moment(submission.arrived.astimezone(closes.tzinfo) if closes else submission.arrived)),
        *([("Bidding closes", moment(closes))] if closes else []),
    ]
    return Table("What was received", (Column("Item"), Column("Value")), rows)


def _refusals(submission: Submission) -> Iterator[Table]:
    if submission.refusals:
        note = "To put these right, send the whole file again before bidding closes."
        rows = [(refusal,) for refusal in submission.refusals]
        yield Table("What was refused", (Column("Where, and why"),), rows, note=note, name="Refused")


def _credit(submission: Submission, limits_awards: bool) -> Iterator[Passage]:
    exposure, limit = submission.exposure, submission.credit_limit
    if exposure is None or submission.status == "refused":
        return
    against = "You have no credit limit."
    if limit is not None and exposure > limit:
        outcome = "bids will be rejected until you are within it"
        if limits_awards:
            outcome = "you will be awarded only what fits within it, and get no opportunity payments"
        against = (
            f"That is {format_money(exposure - limit)} over your credit limit of {format_money(limit)}. Unless you "
            f"send smaller bids, or your limit is raised, {outcome}."
        )
    elif limit is not None:
        against = f"That leaves {format_money(limit - exposure)} of your credit limit of {format_money(limit)}."
    yield Passage(
        "Credit", [f"The most that these bids and offers can cost you is {format_money(exposure)}. {against}"]
    )


def _rows(submission: Submission, rows: Case) -> Iterator[Table]:
    if submission.status == "refused":
        return
    quote: list[Field] = [
        (Column("Periods"), lambda row: "; ".join(row.periods) or "All"),
        (Column("Quantity", Unit.MW), lambda row: exact(row.mw)),
        (Column("Price", Unit.PRICE), attrgetter("price")),
    ]
    path: list[Field] = [(Column(name.capitalize()), attrgetter(name)) for name in ("source", "sink")]
    path.append((Column("Type"), lambda bid: bid.type.capitalize()))
    bid = [*path, *quote]
    if any(each.minimum_mw for each in rows.bids):
        bid.append((Column("Minimum award", Unit.MW), lambda row: exact(row.minimum_mw) if row.minimum_mw else None))
    offer: list[Field] = [(Column("Right"), attrgetter("right")), *quote]
    for title, own, about in (("Bid", rows.bids, bid), ("Offer", rows.offers, offer)):
        if own:
            fields: list[Field] = [(Column(title), attrgetter("id")), *about]
            yield tabulate(f"{title}s {submission.status}", fields, own, name=f"{title}s", most_printed=MOST_PRINTED)

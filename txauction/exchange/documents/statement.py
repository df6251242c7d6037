"""The content of a participant's statement."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from txauction.exchange.documents.content import Cell, Column, Document, Passage, Row, Table, Unit, plain, status_of
from txauction.model.money import ZERO, format_money
from txauction.model.settlement import OUTCOMES, Account, SettledRight
from txauction.settlement.statements import Statement, StatementLine

RIGHT_COLUMNS = (
    Column("Source"),
    Column("Sink"),
    Column("Outcome"),
    Column("Requested", Unit.MW),
    Column("Awarded", Unit.MW),
    Column("Bid price", Unit.PRICE),
    Column("Clearing price", Unit.PRICE),
    Column("Make-whole discount", Unit.MONEY),
    Column("Charge", Unit.MONEY),
    Column("Opportunity payment", Unit.MONEY),
)


def right_cells(right: SettledRight) -> tuple[Cell, ...]:
    """A right under RIGHT_COLUMNS."""
    return (
        right.source,
        right.sink,
        OUTCOMES[right.outcome] if right.kind == "bid" else right.kind.capitalize(),
        right.requested_mw,
        right.awarded_mw,
        right.bid_price,
        right.price,
        right.discount,
        right.charge,
        right.opportunity_payment,
    )


def total_row(columns: Sequence[Column], rows: Sequence[Row]) -> Row:
    """The sum of each column of money."""
    sums = (
        sum((cell for row in rows if isinstance(cell := row[index], Decimal)), ZERO) if unit is Unit.MONEY else None
        for index, unit in enumerate(column.unit for column in columns)
    )
    return ("Total", *list(sums)[1:])


def statement_document(statement: Statement) -> Document:
    who, total = statement.participant, statement.account.total
    details = (f"Participant {who.id}" if who.name else None, who.contact, who.address, who.email)
    return Document(
        title="Settlement statement",
        number=statement.number,
        auction=statement.auction,
        issuance=statement.issuance,
        audience="Confidential to the participant",
        addressee=[who.name or who.id, *filter(None, details)],
        headline=("Net amount you receive" if total < 0 else "Net amount you pay", abs(total)),
        blocks=[
            _summary(statement),
            *_changes(statement),
            *_rights(statement),
            *_schedule(statement),
            Passage("How to check this statement", list(_workings(statement))),
        ],
    )


def _uplift_label(statement: Statement) -> str:
    return "Share of surplus" if statement.total_uplift < 0 else "Share of uplift"


def _summary(statement: Statement) -> Table:
    account = statement.account
    whole = f"{format_money(statement.total_uplift, always_cents=True)} in all"
    if not account.uplift_weight:
        sharing = "You have no load share" if statement.uplift_basis == "load" else "You have no positive charges"
    elif statement.uplift_basis == "load":
        sharing = f"{whole} × your load share of {plain(account.uplift_weight)}"
        sharing += f" ÷ {plain(statement.uplift_total_weight)} for all load"
    else:
        sharing = f"{whole} × your positive charges of {format_money(account.uplift_weight, always_cents=True)}"
        sharing += f" ÷ {format_money(statement.uplift_total_weight, always_cents=True)} for all payers"
    discounts = format_money(account.discounts, always_cents=True)
    charges = f"After make-whole discounts of {discounts}" if account.discounts else None
    return Table(
        "Summary",
        (Column("Item"), Column("Basis"), Column("Amount", Unit.MONEY)),
        [
            ("Charges for rights", charges, account.charges),
            ("Less opportunity payments", None, -account.opportunity_payments),
            (_uplift_label(statement), sharing, account.uplift),
        ],
        total=("Net amount", "Payable to you" if account.total < 0 else "Payable by you", account.total),
    )


def _rights(statement: Statement) -> Iterator[Table]:
    own = [(line.right.id, *right_cells(line.right)) for line in statement.lines if not line.share]
    shared = [
        (
            r.id,
            r.source,
            r.sink,
            r.kind.capitalize(),
            r.awarded_mw,
            r.price,
            r.charge,
            s.weight,
            s.total_weight,
            s.charge,
        )
        for r, s in ((line.right, line.share) for line in statement.lines)
        if s
    ]
    if own or not shared:
        columns = (Column("Right"), *RIGHT_COLUMNS)
        empty = "You have no bids or requirements in this auction."
        yield Table("Your rights", columns, own, total_row(columns, own), empty=empty, name="Rights")
    if shared:
        yield Table(
            "Your shares of requirements",
            (
                *map(Column, ("Right", "Source", "Sink", "Kind")),
                Column("Awarded", Unit.MW),
                Column("Clearing price", Unit.PRICE),
                Column("Whole charge", Unit.MONEY),
                Column("Your weight", Unit.NUMBER),
                Column("All weights", Unit.NUMBER),
                Column("Your charge", Unit.MONEY),
            ),
            shared,
            total=("Total", *[None] * 8, sum((line.charge for line in statement.lines if line.share), ZERO)),
            name="Shares",
        )


def _changes(statement: Statement) -> Iterator[Table]:
    earlier, old, new = statement.issuance.supersedes, statement.previous, statement.account
    if not earlier or not old:
        return

    def both(before: StatementLine | None, after: StatementLine | None) -> Iterable[Cell]:
        figures = (
            (line.right.awarded_mw, line.right.price, line.amount) if line else (None, None, None)
            for line in (before, after)
        )
        return (figure for pair in zip(*figures, strict=True) for figure in pair)

    rows: list[Row] = [(c.right, *both(c.before, c.after), c.difference) for c in statement.changes]
    if old.uplift != new.uplift:
        rows.append(("Share of uplift or surplus", *[None] * 4, old.uplift, new.uplift, new.uplift - old.uplift))
    yield Table(
        f"Changes since revision {earlier.revision}",
        (
            Column("Item"),
            *(
                Column(f"{title} {when}", unit)
                for title, unit in (("Awarded", Unit.MW), ("Price", Unit.PRICE), ("Amount", Unit.MONEY))
                for when in ("before", "now")
            ),
            Column("Difference", Unit.MONEY),
        ),
        rows,
        total=("Net amount", *[None] * 4, old.total, new.total, new.total - old.total),
        note=f"{_balance(old, new)} Only what changed is listed; a right's amount is its charge less its "
        "opportunity payment.",
        empty=f"Nothing on your statement has changed: the net amount is still {format_money(new.total)}.",
        name="Changes",
    )


def _balance(old: Account, new: Account) -> str:
    difference = new.total - old.total
    if not difference:
        return "Your net amount is unchanged."
    verb = "pay a further" if difference > 0 else "are credited"
    return f"Against the earlier statement, you {verb} {format_money(abs(difference), always_cents=True)}."


def _schedule(statement: Statement) -> Iterator[Table]:
    schedule = statement.issuance.terms.schedule
    rows = [(Decimal(item.year), item.payment, item.present_value) for item in statement.instalments]
    if schedule and rows:
        columns = (Column("Year", Unit.NUMBER), Column("Payment", Unit.MONEY), Column("Present value", Unit.MONEY))
        growth = plain(1 + schedule.rate_percent / 100)
        note = (
            f"The net amount as a payment at the end of each year, at {plain(schedule.rate_percent)}% a year. "
            f"A present value is the payment ÷ {growth} for each year, to within a cent."
        )
        yield Table(
            "Annual payment schedule", columns, rows, total_row(columns, rows), note, name="Schedule", abreast=2
        )


def _workings(statement: Statement) -> Iterator[str]:
    """The rules that this statement's figures follow, and no others."""
    rights = [line.right for line in statement.lines]
    if rights:
        yield (
            "A charge is the awarded MW × the clearing price, or × your bid price if that is lower, rounded to the "
            "cent (halves away from zero). Prices are for the life of the right; a negative charge is paid to you."
        )
    if any(right.discount for right in rights):
        yield "A make-whole discount is (clearing price − bid price) × awarded MW. It is already taken off the charge."
    if any(right.opportunity_payment for right in rights):
        yield "An opportunity payment is (bid price − clearing price) × the MW that you bid for and were not awarded."
    if any(right.outcome == "passed-over" for right in rights):
        yield "A bid is passed over when it is above the clearing price but the plan has no room for it."
    for reason in sorted({right.reason for right in rights if right.reason}):
        yield f"An excluded bid was left out of the auction because {reason}."
    yield (
        "Uplift is the cost that charges do not cover; a surplus is what they raise beyond it. Shares go by weight, "
        "and spare cents to the largest remainders, so a share can differ from your own rounding by one cent."
    )


_RECORD_KEYS = (
    "record",
    "right",
    "kind",
    "source",
    "sink",
    "outcome",
    "requested_mw",
    "awarded_mw",
    "bid_price",
    "clearing_price",
    "make_whole_discount",
    "charge",
    "opportunity_payment",
    "shared_amount",
    "weight",
    "total_weight",
    "amount",
    "previous_amount",
    "difference",
    "year",
    "rate_percent",
    "payment",
    "present_value",
    "note",
)


def statement_records(statement: Statement) -> Iterator[Row]:
    """The statement as one flat table for a billing system, headings first. Each row says whose it is."""
    issuance = statement.issuance
    identity = {
        "statement": statement.number,
        "status": status_of(issuance),
        "participant": statement.participant.id,
        "participant_name": statement.participant.name,
        "operator": issuance.terms.operator,
        "auction": statement.auction,
        "date": issuance.date.isoformat(),
        "revision": Decimal(issuance.revision),
        "fingerprint": issuance.fingerprint,
    }
    yield (*_RECORD_KEYS, *identity)
    for record in _records(statement):
        yield (*map(record.get, _RECORD_KEYS), *identity.values())


def _records(statement: Statement) -> Iterator[dict[str, Cell]]:
    account, old, schedule = statement.account, statement.previous, statement.issuance.terms.schedule
    differences = {change.right: change.difference for change in statement.changes}

    def amounts(now: Decimal, difference: Decimal) -> dict[str, Cell]:
        if not old:
            return {"amount": now}
        return {"amount": now, "previous_amount": now - difference, "difference": difference}

    for line in statement.lines:
        right, share = line.right, line.share
        yield {
            "record": "right",
            "right": right.id,
            "kind": right.kind,
            "source": right.source,
            "sink": right.sink,
            "outcome": right.outcome,
            "requested_mw": right.requested_mw,
            "awarded_mw": right.awarded_mw,
            "bid_price": right.bid_price,
            "clearing_price": right.price,
            "make_whole_discount": right.discount,
            "charge": line.charge,
            "opportunity_payment": right.opportunity_payment,
            "shared_amount": right.charge if share else None,
            "weight": share.weight if share else None,
            "total_weight": share.total_weight if share else None,
            "note": right.reason,
            **amounts(line.amount, differences.get(right.id, ZERO)),
        }
    for change in statement.changes:
        if not change.after:
            yield {"record": "removed", "right": change.right, **amounts(ZERO, change.difference)}
    yield {
        "record": "uplift",
        "kind": statement.uplift_basis,
        "shared_amount": statement.total_uplift,
        "weight": account.uplift_weight,
        "total_weight": statement.uplift_total_weight,
        **amounts(account.uplift, account.uplift - (old or account).uplift),
    }
    yield {"record": "net", **amounts(account.total, account.total - (old or account).total)}
    for item in statement.instalments:
        yield {
            "record": "instalment",
            "year": Decimal(item.year),
            "rate_percent": schedule.rate_percent if schedule else None,
            "payment": item.payment,
            "present_value": item.present_value,
        }

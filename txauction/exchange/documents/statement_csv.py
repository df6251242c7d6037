"""A participant's statement as one flat table, for a billing system."""

import datetime
from collections.abc import Iterator, Mapping
from decimal import Decimal

from txauction.exchange.cells import cell_text
from txauction.exchange.documents.content import Cell, Row, status_of, term
from txauction.exchange.documents.rights import hourly, marginal_prices, obligation_price, premium
from txauction.model.case import Case
from txauction.model.clearing import Clearing
from txauction.model.money import ZERO, exact
from txauction.model.periods import Periods
from txauction.settlement.statements import Statement
from txauction.settlement.wording import worth

# Programs may read these by position, so a new column goes at the end of _LATER_KEYS.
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
_LATER_KEYS = (
    "awards_standing",
    "prices_standing",
    "caveat",
    "type",
    "periods",
    "hours",
    "right_held",
    "obligation_price",
    "option_premium",
    "bid_price_per_mwh",
    "clearing_price_per_mwh",
    "term_start",
    "term_end",
    "amount_due",
    "due_date",
    "payment_instructions",
    "markup",
    "marginal_price",
    "paid",
    "bank_account",
    "invoice",
)


def statement_records(statement: Statement, case: Case, clearing: Clearing) -> Iterator[Row]:
    """Headings first. Each row says whose it is, and what its figures are worth."""
    issuance, standings = statement.issuance, worth(clearing)
    first, last = term(case, issuance) or (None, None)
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
    on_every_row: dict[str, Cell] = {
        "awards_standing": standings.awards,
        "prices_standing": standings.prices,
        "caveat": standings.warning,
        "term_start": _day(first),
        "term_end": _day(last),
        "markup": exact(clearing.markup_share),
    }
    yield (*_RECORD_KEYS, *identity, *_LATER_KEYS)
    for record in _records(statement, Periods(case), marginal_prices(case, clearing)):
        yield (*map(record.get, _RECORD_KEYS), *identity.values(), *map((record | on_every_row).get, _LATER_KEYS))


def _day(date: datetime.date | None) -> str | None:
    return date.isoformat() if date else None


def _records(statement: Statement, periods: Periods, marginal: Mapping[str, Decimal]) -> Iterator[dict[str, Cell]]:
    account, old, terms = statement.account, statement.previous, statement.issuance.terms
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
            "marginal_price": marginal.get(right.id),
            "make_whole_discount": right.discount,
            "charge": line.charge,
            "opportunity_payment": right.opportunity_payment,
            "shared_amount": right.charge if share else None,
            "weight": share.weight if share else None,
            "total_weight": share.total_weight if share else None,
            "note": right.reason,
            "type": right.type,
            "periods": cell_text(right.periods),
            "hours": periods.hours(right.periods),
            "right_held": right.sells,
            "obligation_price": obligation_price(right),
            "option_premium": premium(right),
            "bid_price_per_mwh": hourly(periods, right.bid_price, right.periods),
            "clearing_price_per_mwh": hourly(periods, right.price, right.periods),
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
    if account.sponsor_payment or (old and old.sponsor_payment):
        paid = ZERO - account.sponsor_payment
        yield {"record": "sponsor", **amounts(paid, paid + (old or account).sponsor_payment)}
    yield {
        "record": "net",
        **amounts(account.total, account.total - (old or account).total),
        "amount_due": statement.amount_due,
        "due_date": _day(statement.due_date),
        "paid": statement.books.paid(account.participant) if old and statement.books else None,
        "bank_account": statement.issuance.bank_accounts.get(account.participant),
        "payment_instructions": terms.payment_instructions,
    }
    for item in statement.instalments:
        invoice = statement.invoices[item.year - 1] if statement.in_instalments else None
        yield {
            "invoice": invoice.reference if invoice else None,
            "due_date": _day(invoice.due) if invoice else None,
            "record": "instalment",
            "year": Decimal(item.year),
            "rate_percent": terms.schedule.rate_percent if terms.schedule else None,
            "payment": item.payment,
            "present_value": item.present_value,
        }

"""The commands that prepare and police the bidding: the notice, periods, submissions and rejections."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from txauction.cli.terminal import print_json, print_table, say
from txauction.model import edits
from txauction.model.case import counted
from txauction.model.money import format_mw, format_price
from txauction.model.periods import TIMES_OF_USE, make_periods, spreading_warning
from txauction.workflow import rejections
from txauction.workflow.auction import Auction
from txauction.workflow.rules import refuse


def run_notice(options: Namespace) -> None:
    from txauction.workflow.correspondence import export_notice

    with Auction.open(options.file) as auction:
        export = export_notice(auction, options.directory, replace=options.replace)
    say(*(f"Note: {warning}" for warning in export.warnings))
    print(f"Wrote the notice and the bid workbook to {export.directory}.")


def run_add_periods(options: Namespace) -> None:
    blocks = () if options.all_hours else TIMES_OF_USE
    periods = make_periods(options.start, options.end, by_month=not options.whole_range, times_of_use=blocks)
    label = f"Add {counted(len(periods), 'periods')}"
    with Auction.open(options.file) as auction:
        auction.change(lambda case: edits.add(case, "periods", *periods), label, options.reason)
    print_table([("Period", "Hours"), *((period.id, f"{period.hours:,g}") for period in periods)], "<>")
    if warning := spreading_warning(auction.case):
        say(f"Note: {warning}")


def run_reject(options: Namespace) -> None:
    participant = options.to_credit_limit
    if bool(options.ids) == (participant is not None):
        raise refuse("give either the ids to reject, or --to-credit-limit PARTICIPANT")
    with Auction.open(options.file) as auction:
        ids, reason = options.ids, options.reason
        if participant is not None:
            if options.preview:
                ids = list(auction.over_credit_limit(participant))
            else:
                ids = auction.reject_to_credit_limit(participant, reason)
            reason = reason or rejections.credit_reason(auction.case, participant)
        elif not options.preview:
            auction.reject(ids, reason)
        rows = _described(auction, ids)
    if options.json:
        print_json({"rejected": rows, "preview": options.preview})
    elif not ids:
        print(f"{participant} is within its credit limit.")
    else:
        lines = ((row["id"], format_mw(row["mw"]), format_price(row["price"]), row["received"]) for row in rows)
        print_table([("Id", "Quantity", "Price", "Received"), *lines], "<>><")
        named = rejections.named(ids)
        print(f"Would reject {named}. Nothing was changed." if options.preview else f"Rejected {named}: {reason}")


def _described(auction: Auction, ids: Sequence[str]) -> list[dict[str, Any]]:
    received = auction.received()
    return [
        {"id": row.id, "mw": row.mw, "price": row.price, "received": (at := received.get(row.id)) and at.isoformat()}
        for row in rejections.rows_named(auction.case, rejections.listed(ids))
    ]


def run_reinstate(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        rows = rejections.rows_named(auction.case, rejections.listed(options.ids))
        ids = [row.id for row in rows if row.rejected is not None]
        auction.reinstate(ids, options.reason)
    print(f"Reinstated {rejections.named(ids)}." if ids else "Nothing was changed: none of these is rejected.")

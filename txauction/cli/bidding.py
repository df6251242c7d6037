"""The commands that prepare and police the bidding: the notice, periods, submissions and rejections."""

import dataclasses
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from txauction.cli.terminal import print_json, print_table, say
from txauction.cli.values import import_options
from txauction.exchange.documents.folder import check_folder
from txauction.model import edits
from txauction.model.case import counted
from txauction.model.money import format_money, format_mw, format_price
from txauction.model.periods import TIMES_OF_USE, make_periods, spreading_warning
from txauction.model.submissions import Submission, standing, status_name
from txauction.workflow import rejections
from txauction.workflow.auction import Auction
from txauction.workflow.rules import refuse


def run_notice(options: Namespace) -> None:
    from txauction.workflow.correspondence import export_notice

    with Auction.open(options.file) as auction:
        export = export_notice(auction, options.directory, replace=options.replace)
    say(*(f"Note: {warning}" for warning in export.warnings))
    print(f"Wrote the notice and the bid workbook to {export.directory}.")


def run_submit(options: Namespace) -> None:
    from txauction.workflow import submitting

    with Auction.open(options.file) as auction:
        if options.receipts:
            check_folder(options.receipts, replace=options.replace)  # while nothing has been changed
        how = import_options(options)
        arrivals = submitting.read_files(auction, options.paths, options.participant, options.arrived, how)
        made = (submitting.preview if options.preview else submitting.record)(auction, arrivals)
        _print_submissions(auction, made, options.json, in_full=True)
        if options.preview:
            say("Nothing was changed.")
        else:
            _write_receipts(auction, made, options)


def run_submissions(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        shown = list(auction.submissions)
        if (number := options.refuse if options.accept is None else options.accept) is not None:
            from txauction.workflow.submitting import decide_submission

            shown = [decide_submission(auction, number, accept=options.accept is not None, reason=options.reason)]
        _print_submissions(auction, shown, options.json, in_full=False)
        _write_receipts(auction, shown, options)


def _write_receipts(auction: Auction, submissions: Sequence[Submission], options: Namespace) -> None:
    if options.receipts:
        from txauction.workflow.correspondence import export_receipts

        numbers = [each.number for each in submissions]
        export = export_receipts(auction, options.receipts, numbers, replace=options.replace)
        say(*(f"Note: {warning}" for warning in export.warnings), f"Wrote the receipts to {export.directory}.")


def _print_submissions(auction: Auction, shown: Sequence[Submission], as_json: bool, *, in_full: bool) -> None:
    everything = {each.number: each for each in (*auction.submissions, *shown)}.values()
    stands, heard = standing(everything), {each.participant for each in everything}
    silent = [each.id for each in auction.case.participants if each.id not in heard]
    if as_json:
        records = [{**dataclasses.asdict(each), "arrived": each.arrived.isoformat()} for each in shown]
        listed = [{name: value for name, value in record.items() if name != "rows"} for record in records]
        print_json({"submissions": listed, "not_submitted": silent})
        return
    rows = (
        (
            *(each.number, each.participant, each.file_name, f"{each.arrived:%Y-%m-%d %H:%M:%S}"),
            *(status_name(each, stands), f"{each.row_count:,}", f"{len(each.refusals):,}"),
            "" if each.exposure is None else format_money(each.exposure),
            "over its credit limit" * each.over_limit,
        )
        for each in shown
    )
    headings = ("No.", "Participant", "File", "Arrived (UTC)", "Status", "Rows", "Faults", "Exposure", "")
    print_table([headings, *rows], "><<<<>>><")
    for each in shown if in_full else ():
        for line in (*[f"refused: {each.reason}"] * (each.status == "refused"), *each.refusals, *each.notes):
            print(f"Submission {each.number}: {line}")
    if silent and not in_full:
        print(f"Nothing has come from: {', '.join(silent)}")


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

"""The commands that take an auction through its life cycle, and look after its file."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from txauction.cli.terminal import contents_of, print_json, print_table, say
from txauction.model.duplicates import duplicates
from txauction.model.issuance import OVERRUN_RULES, Schedule, Terms
from txauction.model.life_cycle import Request, State
from txauction.model.money import format_money
from txauction.model.plain import to_json
from txauction.model.problems import refusal
from txauction.settlement.wording import standing_word, worth
from txauction.workflow import approvals, restoring
from txauction.workflow.auction import Auction, Change, NeedsConfirmation
from txauction.workflow.review import review
from txauction.workflow.rules import check_final, check_state, refuse

_TIME = "%Y-%m-%d %H:%M:%S"


def run_status(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        finals = {final.run_id: final.number for final in auction.revisions}
        runs = [
            {
                "run": run.id,
                "created": run.created.isoformat(),
                "status": run.status,
                "awards_standing": run.standings[0],
                "prices_standing": run.standings[1],
                "construction_cost": run.construction_cost,
                "uplift": run.uplift,
                "stale": auction.is_stale(run),
                "final_revision": finals.get(run.id),
                "fingerprint": run.fingerprint,
            }
            for run in auction.runs
        ]
    if options.json:
        standing = {"state": auction.state.value, "round": auction.round, "revision": auction.revision}
        print_json({"name": auction.case.name, **standing, "audit_hash": auction.audit_head, "runs": runs})
        return
    lines = [
        ("Auction", auction.case.name or "(no name)"),
        ("State", f"{auction.state.label}; round {auction.round}, revision {auction.revision}"),
        ("Operator", auction.terms.operator or "(not set)"),
        ("Holds", contents_of(auction.case)),
        *(
            [("Held over", contents_of(dataclasses.replace(held, interfaces=())))]
            if (held := auction.held_over)
            else []
        ),
        *((f"Request {request.number}", f"{request.label}; waits for approval") for request in auction.requests),
        ("Audit hash", auction.audit_head),
    ]
    print_table(lines, "<<")
    rows = [
        (
            run.id,
            f"{run.created:{_TIME}}",
            run.status,
            standing_word(run.status, run.awards_standing, run.prices_standing),
            format_money(run.construction_cost),
            format_money(run.uplift),
            f"final, revision {finals[run.id]}"
            if run.id in finals
            else "stale"
            if auction.is_stale(run)
            else "current",
        )
        for run in auction.runs
    ]
    if rows:
        print()
        print_table([("Run", "Made (UTC)", "Status", "Standing", "Construction cost", "Uplift", ""), *rows], "><<<>><")


def run_details(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        if _with_details(auction.terms, options) != auction.terms:
            report_request(auction.change_terms(lambda latest: _with_details(latest, options)))
        if options.publish:
            auction.set_publish_bids(options.publish == "all")
        if options.second_person is not None:
            report_request(auction.require_second_person(options.second_person))
    terms, cap = auction.terms, auction.terms.overrun_cap_percent
    schedule = f"{terms.schedule.years} years at {terms.schedule.rate_percent}%" if terms.schedule else ""
    rows = (
        ("Operator", terms.operator),
        ("Address", terms.operator_address),
        ("Email", terms.operator_email),
        ("Bidding opens", terms.bidding_opens),
        ("Bidding closes", terms.bidding_closes),
        ("Results", terms.results_date),
        ("Payment schedule", schedule),
        ("Term starts", terms.term_start),
        ("Term ends", terms.term_end),
        ("Due date", terms.due_date),
        ("Payment instructions", terms.payment_instructions),
        ("An overrun is shared", OVERRUN_RULES[terms.overrun_rule]),
        ("A sponsor may pass on", "all of it" if cap is None else f"up to {cap}% of its offer"),
        ("Published", "all bids, once bidding has closed" if auction.publish_bids else "the awards only"),
        ("A second person", "must approve" if auction.second_person else "is not required"),
    )
    print_table(((name, value or "(not set)") for name, value in rows), "<<")


def _with_details(terms: Terms, options: Namespace) -> Terms:
    texts = ("operator", "operator_address", "operator_email", "payment_instructions", "overrun_rule")
    removable = ("term_start", "term_end", "due_date", "bidding_opens", "bidding_closes", "results_date")
    changes: dict[str, Any] = {name: value for name in texts if (value := getattr(options, name)) is not None}
    changes |= {name: getattr(options, name) for name in removable if name in options}
    if "overrun_cap" in options:
        changes["overrun_cap_percent"] = options.overrun_cap
    rate, years = options.schedule_rate, options.schedule_years
    if (rate, years) != (None, None):
        if terms.schedule:
            rate = terms.schedule.rate_percent if rate is None else rate
            years = terms.schedule.years if years is None else years
        if rate is None or years is None or options.no_schedule:
            raise refuse("give both --schedule-rate and --schedule-years, or else --no-schedule")
        changes["schedule"] = Schedule(rate_percent=rate, years=years)
    elif options.no_schedule:
        changes["schedule"] = None
    return dataclasses.replace(terms, **changes)


def report_request(request: Request | None) -> bool:
    """Whether the step waits for approval, instead of having been taken."""
    if request:
        say(
            f"Not done yet: request {request.number} ({request.label}) waits for a second person, who must run "
            f"`txauction approve FILE {request.number}` from their own login."
        )
    return request is not None


def run_approve(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        if options.request is None:
            _print_requests(auction, options.json)
            return
        request = approvals.find(auction.contents, options.request)
        if options.decline:
            auction.decline(request.number, options.reason)
        else:
            if request.action == "finalise":
                _print_review(auction, int(request.subject))
            auction.approve(request.number)
    status = "declined" if options.decline else "approved"
    if options.json:
        print_json({"request": request.number, "status": status, "audit_hash": auction.audit_head})
        return
    print(f"{status.capitalize()} request {request.number}: {request.label}")
    if request.action == "finalise" and not options.decline:
        _print_final(auction)


def _print_requests(auction: Auction, as_json: bool) -> None:
    if as_json:
        print_json({"requests": [{**dataclasses.asdict(r), "asked": r.asked.isoformat()} for r in auction.requests]})
    elif auction.requests:
        rows = ((r.number, f"{r.asked:{_TIME}}", r.asked_by, r.label, r.details or r.reason) for r in auction.requests)
        print_table([("Request", "Asked (UTC)", "By", "What", ""), *rows], "><<<<")
    else:
        print("No request is waiting.")


def run_bank_account(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        if options.details is not None:
            report_request(auction.set_bank_account(options.participant, options.details, options.reason))
    accounts = [each for each in sorted(auction.bank_accounts.items()) if options.participant in (None, each[0])]
    print_table(accounts or [("No bank account is recorded.", "")], "<<")


def run_open_bidding(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        auction.open_bidding()
    print("Bidding is open.")


def run_close_bidding(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        auction.close_bidding()
    print("Bidding is closed, and the bids are frozen.")
    if repeats := duplicates(auction.case):
        say(f"Rows flagged as exact duplicates: {len(repeats):,}.")


def run_reopen_bidding(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        auction.reopen_bidding(options.reason)
    print("Bidding is open again.")


def run_finalise(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        check_state(auction.state, State.CLOSED, "make the auction final")
        run = auction.run(options.run)
        try:
            check_final(run, stale=auction.is_stale(run), accept_limit=options.accept_limit or options.preview)
        except NeedsConfirmation as error:
            raise refuse(f"{error}\nTo make it final all the same, add --accept-limit.") from None
        _print_review(auction, run.id)
        if options.preview:
            print(f"Run {run.id} can be made final. Nothing was changed.")
        elif not report_request(auction.finalise(run.id, options.accept_limit)):
            _print_final(auction, worth(run.clearing).text)


def _print_review(auction: Auction, run_id: int) -> None:
    found = review(auction, auction.run(run_id))
    say(*(f"Warning: {warning}" for warning in found.warnings), *(f"Change: {change}" for change in found.changes))


def _print_final(auction: Auction, *more: str) -> None:
    print(f"Run {auction.final_run_id} is final, as revision {auction.revision}.", *more, sep="\n")
    print(f"Keep this audit hash somewhere else, for `txauction verify --head`: {auction.audit_head}")


def run_correct(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        if report_request(auction.correct(options.reason)):
            return
    print(f"Revision {auction.revision} has begun, with bidding closed. Revision {auction.revision - 1} is kept.")


def run_next_round(options: Namespace) -> None:
    from txauction.workflow.rounds import next_round

    _new_round(next_round, options)


def run_existing_capacity_first(options: Namespace) -> None:
    from txauction.workflow.rounds import existing_capacity_first

    _new_round(existing_capacity_first, options)


def _new_round(make: Callable[[Auction, Path, bool], Any], options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        made = make(auction, options.new, options.replace)
    print(f"Created {made.path}.", *made.notes, sep="\n")


def run_audit(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        late = options.after_close
        entries = (
            [change.entry for change in auction.changes_after_close(most_rows=0)] if late else auction.audit_entries()
        )
        if options.entry is not None:
            if options.entry not in {entry.id for entry in entries}:
                raise refusal(options.file, f"has no audit entry {options.entry}")
            _print_changes(auction.audit_changes(options.entry), options.json)
        elif options.json:
            print_json({"entries": [{**dataclasses.asdict(entry), "at": entry.at.isoformat()} for entry in entries]})
        else:
            rows = (
                (e.id, f"{e.at:{_TIME}}", e.user, f"{e.changes:,}", f"{e.label}: {e.reason}" if e.reason else e.label)
                for e in entries
            )
            print_table([("Entry", "When (UTC)", "Who", "Changes", "What"), *rows], "><<><")


def _print_changes(changes: list[Change], as_json: bool) -> None:
    if as_json:
        print_json({"changes": [dataclasses.asdict(change) for change in changes]})
        return
    for change in changes:
        before, after = change.before, change.after
        if before is None or after is None:
            what = f"{'added' if before is None else 'removed'} {to_json(before or after)}"
        else:
            changed = (name for name in after if before.get(name) != after[name])
            what = "; ".join(f"{name} {to_json(before.get(name))} -> {to_json(after[name])}" for name in changed)
        print(f"{change.table} {change.row_id}".rstrip() + f": {what}")


def run_copy(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        auction.save_copy(options.new, options.replace)
    print(f"Wrote {options.new}.")


def run_restore(options: Namespace) -> None:
    if options.backup is None:
        print(*list(map(str, restoring.backups(options.file))) or [f"{options.file} has no backups."], sep="\n")
        return
    kept = restoring.restore(options.file, options.backup)
    print(f"Restored {options.file}." + (f" The file that was there is kept as {kept}." if kept else ""))

"""The commands that run the solver: clear, sweep and verify; and log."""

import dataclasses
import math
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial

from txauction.cli.terminal import Exit, StatusLine, print_json, print_table, say
from txauction.model.clearing import Progress, Settings
from txauction.model.money import format_money, format_mw, format_price
from txauction.model.problems import AuctionError, Infeasible, refusal
from txauction.model.run import Result
from txauction.settlement.overcharges import overcharges
from txauction.settlement.wording import (
    explain_markup,
    explain_surplus,
    explain_unallocated,
    has_surplus,
    outcome_words,
    standing_word,
    uplift_or_surplus,
    worth,
)
from txauction.workflow import solving
from txauction.workflow.job import Job, Solver
from txauction.workflow.rules import bounds, format_bound
from txauction.workflow.sources import case_of, is_auction_file

_MOST_ROWS = 40
_money = partial(format_money, always_cents=True)


def settings_of(options: Namespace) -> Settings:
    return Settings(**{field.name: getattr(options, field.name) for field in dataclasses.fields(Settings)})


def run_clear(options: Namespace) -> None:
    settings = settings_of(options)
    show: Callable[[Result], None] = (lambda result: print_json(result.to_dict())) if options.json else _print_result
    _check_log(options)
    with Solver() as solver, ExitStack() as files:
        solver.start()  # it loads while the case is read
        auction = None
        if is_auction_file(options.source):
            from txauction.workflow.auction import Auction

            auction = files.enter_context(Auction.open(options.source))
            auction.check_can_add_run()
        case = auction.case if auction else case_of(options.source)
        solving.check(case, settings)
        earlier = None
        if options.resume:
            if not auction:
                raise refusal(options.source, "is a case file, which keeps no runs; --resume needs an auction file")
            solving.check_resumable(case, earlier := auction.run())
            say(f"Carrying on from run {earlier.id}.")
        deadline = solving.solver_deadline(case, settings, options.started, storing=auction is not None)
        result = follow_clearing(solver.clear(case, settings, deadline, earlier), options)
        if auction:
            try:
                result = run = auction.add_run(result)
            except AuctionError:
                show(result)  # the solve may have taken an hour
                say("This result was not stored.")
                raise
            stale = ", but the inputs were changed while it ran" if auction.is_stale(run) else ""
            say(f"Stored as run {run.id}{stale}.")
    show(result)
    say(*(f"Warning: {warning}" for warning in overcharges(result)))
    if options.json and result.clearing.status != "optimal":
        say(worth(result.clearing).text)
    if auction and result.clearing.stopped:
        say("To carry on from where it stopped, clear again with --resume.")
    if options.log:
        solving.write_log(result.clearing, options.log)


def _check_log(options: Namespace) -> None:
    """Before the solve, which may be long."""
    if log := options.log:
        if log.is_dir() or not log.resolve().parent.is_dir():
            raise refusal(
                log, f"cannot be written: {'it is a folder' if log.is_dir() else 'its folder does not exist'}"
            )
        if is_auction_file(log) or log.resolve() == options.source.resolve():
            raise refusal(log, "is the name of an auction or of its case; choose another for the log")


def run_log(options: Namespace) -> None:
    from txauction.workflow.auction import Auction

    with Auction.open(options.file) as auction:
        print(*solving.solver_log(auction.run(options.run).clearing), sep="\n")


def run_sweep(options: Namespace) -> None:
    settings = settings_of(options)
    with Solver() as solver:
        solver.start()
        case = case_of(options.source)
        deltas, answer = options.delta or [], None
        solving.check(case, settings, deltas or [0.0])
        deadline = solving.solver_deadline(case, settings, options.started, results=len(deltas) or 1)
        if options.break_even:
            results, answer = follow_clearing(solver.break_even(case, deltas, settings, deadline), options)
        else:
            results = follow_clearing(solver.sweep(case, deltas, settings, deadline), options)
    if options.json:
        points = [{"delta": point.case.policy.delta, **point.to_dict()} for point in results]
        print_json({"points": points} | ({"break_even": dataclasses.asdict(answer)} if answer else {}))
        return
    rows = [
        (
            "none" if point.case.policy.delta is None else f"{point.case.policy.delta:g}",
            point.clearing.status,
            standing_word(point.clearing.status, *point.clearing.standings),
            _money(point.settlement.remuneration),
            _money(point.settlement.uplift),
            format_bound(point.clearing.shortfall_bound, always_cents=True)
            if point.clearing.dual_solved
            else "no shortfall",
            f"{point.clearing.markup_share:.4g}",
        )
        for point in results
    ]
    if rows:
        headings = ("Delta", "Status", "Standing", "Remuneration", "Uplift", "Shortfall bound", "Markup")
        shown = len(headings) - (case.policy.markup == "full")
        print_table((row[:shown] for row in (headings, *rows)), "<<<>>>>"[:shown])
    for caveat in dict.fromkeys(filter(None, (worth(point.clearing).caveat for point in results))):
        print(caveat)
    if answer:
        print("\n" * bool(rows) + answer.explanation)


def run_verify(options: Namespace) -> int:
    with Solver() as solver:
        found = follow_clearing(solver.verify(options.file, options.head, options.time_limit), options)
    if options.json:
        print_json({"ok": found.ok, **dataclasses.asdict(found)})
    else:
        for title, mark, lines in (
            ("Confirmed:", "ok", found.checks),
            ("Not confirmed:", "note", found.notes + found.unchecked),
            ("Since the hash that you kept:", "after", found.since_head),
            ("Faults:", "FAULT", found.faults),
        ):
            if lines:
                print(title)
            for line in lines:
                print(f"{mark:<6}{line}")
        print(f"Verified. Audit hash: {found.head}" if found.ok else "Not verified.")
    return Exit.DONE if found.ok else Exit.FAULT


def follow[T](job: Job[T]) -> T:
    """Wait for a job, showing its progress."""
    latest = None
    with StatusLine() as line:
        while not job.wait(0.25):
            latest = [latest, *job.poll()][-1]
            if latest:
                line.show(_described(latest))
    return job.result()


def follow_clearing[T](job: Job[T], options: Namespace) -> T:
    try:
        return follow(job)
    except Infeasible as error:
        if options.json:
            print_json({"status": "infeasible", "reasons": error.reasons})
        raise


def _described(progress: Progress) -> str:
    """For example `Prices, about 40%: round 3, 120 plans, estimate -$351,200,000, bound -$349,000,000`."""
    stage = progress.stage.capitalize() + ("" if progress.done is None else f", about {progress.done:.0%}")
    figures = {
        "awards": {"objective": progress.objective, "bound": progress.objective_bound},
        "prices": {"estimate": progress.dual_estimate, "bound": progress.dual_bound},
        "proof": {"proven": progress.dual_value, "estimate": progress.dual_estimate},
    }.get(progress.stage, {})
    parts = [
        progress.round and f"round {progress.round}",
        progress.plans_tried and f"{progress.plans_tried:,} plan{'s' * (progress.plans_tried != 1)}",
        *(
            f"{name} {format_money(round(value))}"
            for name, value in figures.items()
            if value is not None and math.isfinite(value)
        ),
    ]
    details = "; ".join(filter(None, (progress.note, ", ".join(part for part in parts if part))))
    return f"{stage}: {details}" if details else stage


def _print_result(result: Result) -> None:
    clearing, settlement = result.clearing, result.settlement
    plan = ", ".join(f"{project} ({steps} step{'s' * (steps > 1)})" for project, steps in clearing.plan.items())
    print(f"Status: {clearing.status}")
    print(worth(clearing).text)
    if clearing.status != "optimal":
        print(bounds(clearing))
    print(f"Plan: {plan or 'nothing is built'}\n")
    name, amount = uplift_or_surplus(settlement.uplift)
    totals = [
        ("Construction cost", _money(settlement.construction_cost)),
        ("Additional costs", _money(settlement.additional_costs)),
        ("Remuneration", _money(settlement.remuneration)),
        (name, _money(amount)),
    ]
    if clearing.dual_solved:
        totals.append(("Shortfall bound", format_bound(clearing.shortfall_bound, always_cents=True)))
        totals.append(("Duality gap", format_bound(clearing.duality_gap, always_cents=True)))
    print_table(totals, "<>")
    if result.case.policy.markup != "full":
        print(f"\n{explain_markup(result.case, clearing)}")
    rights = [
        (
            right.id,
            format_mw(right.awarded_mw),
            format_price(right.price),
            _money(right.charge),
            outcome_words(right),
        )
        for right in settlement.rights[:_MOST_ROWS]
    ]
    print_some(("Right", "Awarded", "Price", "Charge", "Outcome"), rights, len(settlement.rights), "<>>><")
    accounts = [(account.participant, _money(account.total)) for account in settlement.accounts[:_MOST_ROWS]]
    print_some(("Participant", "Pays"), accounts, len(settlement.accounts), "<>")
    raised = [
        (
            each.element,
            each.period or "",
            *("" if mw is None else format_mw(mw) for mw in (each.limit_mw, each.emergency_mw)),
        )
        for each in (clearing.raised_limits or ())[:_MOST_ROWS]
    ]
    print_some(("Raised limit", "Period", "Normal", "Emergency"), raised, len(clearing.raised_limits or ()), "<<>>")
    flows = [(each.link, each.period or "", format_mw(each.mw)) for each in clearing.link_flows or ()]
    print_some(("Link", "Period", "Flow"), flows[:_MOST_ROWS], len(flows), "<<>")
    if has_surplus(clearing, settlement):
        print(f"\n{explain_surplus(settlement)}")
    if not settlement.fully_allocated:
        print(f"\n{explain_unallocated(settlement)}")


def print_some(heading: tuple[str, ...], rows: Sequence[tuple[str, ...]], total: int, align: str) -> None:
    if rows:
        print()
        print_table([heading, *rows], align)
    if total > len(rows):
        print(f"and {total - len(rows):,} more; --json lists them all")

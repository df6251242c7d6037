"""The commands that run the solver: clear, sweep and verify."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

from txauction.cli.terminal import Exit, StatusLine, print_json, print_table, say
from txauction.model.clearing import Progress, Settings
from txauction.model.money import format_money, format_mw, format_price
from txauction.model.problems import AuctionError, Infeasible
from txauction.model.run import Result
from txauction.model.settlement import OUTCOMES
from txauction.settlement.wording import explain_surplus, explain_unallocated
from txauction.workflow import solving
from txauction.workflow.job import Job, Solver
from txauction.workflow.rules import bounds, format_bound
from txauction.workflow.sources import case_of, is_auction_file

T = TypeVar("T")
_MOST_ROWS = 40
_money = partial(format_money, always_cents=True)


def run_clear(options: Namespace) -> None:
    settings = Settings(time_limit=options.time_limit, tolerance=options.tolerance)
    show: Callable[[Result], None] = (lambda result: print_json(result.to_dict())) if options.json else _print_result
    with Solver() as solver, ExitStack() as files:
        solver.start()  # it loads while the case is read
        auction = None
        if is_auction_file(options.source):
            from txauction.workflow.auction import Auction

            auction = files.enter_context(Auction.open(options.source))
            auction.check_can_add_run()
        case = auction.case if auction else case_of(options.source)
        solving.check(case, settings)
        deadline = solving.solver_deadline(case, settings, options.started, storing=auction is not None)
        result = _follow(solver.clear(case, settings, deadline), options)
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


def run_sweep(options: Namespace) -> None:
    settings = Settings(time_limit=options.time_limit, tolerance=options.tolerance)
    with Solver() as solver:
        solver.start()
        case = case_of(options.source)
        solving.check(case, settings, options.delta)
        deadline = solving.solver_deadline(case, settings, options.started, results=len(options.delta))
        results = _follow(solver.sweep(case, options.delta, settings, deadline), options)
    points = list(zip(options.delta, results, strict=False))
    if options.json:
        print_json({"points": [{"delta": delta, **point.to_dict()} for delta, point in points]})
        return
    rows = [
        (
            "none" if delta is None else f"{delta:g}",
            point.clearing.status,
            _money(point.settlement.remuneration),
            _money(point.settlement.uplift),
            format_bound(point.clearing.duality_gap, always_cents=True),
        )
        for delta, point in points
    ]
    print_table([("Delta", "Status", "Remuneration", "Uplift", "Duality gap"), *rows], "<<>>>")


def run_verify(options: Namespace) -> int:
    with Solver() as solver:
        found = _follow(solver.verify(options.file, options.head, options.time_limit), options)
    if options.json:
        print_json({"ok": found.ok, **dataclasses.asdict(found)})
    else:
        for mark, lines in (("ok", found.checks), ("note", found.notes), ("FAULT", found.faults)):
            for line in lines:
                print(f"{mark:<6}{line}")
        print(f"Verified. Audit hash: {found.head}" if found.ok else "Not verified.")
    return Exit.DONE if found.ok else Exit.FAULT


def _follow(job: Job[T], options: Namespace) -> T:
    latest = None
    with StatusLine() as line:
        while not job.wait(0.25):
            latest = [latest, *job.poll()][-1]
            if latest:
                line.show(_described(latest))
    try:
        return job.result()
    except Infeasible as error:
        if options.json:
            print_json({"status": "infeasible", "reasons": error.reasons})
        raise


def _described(progress: Progress) -> str:
    if progress.stage == "awards" and progress.objective is not None:
        return f"Awards: objective {format_bound(progress.objective)}, bound {format_bound(progress.objective_bound)}"
    if progress.stage == "prices" and (progress.dual_value, progress.dual_bound) != (None, None):
        return f"Prices: dual value {format_bound(progress.dual_value)}, bound {format_bound(progress.dual_bound)}"
    return progress.note or progress.stage.capitalize()


def _print_result(result: Result) -> None:
    clearing, settlement = result.clearing, result.settlement
    plan = ", ".join(f"{project} ({steps} step{'s' * (steps > 1)})" for project, steps in clearing.plan.items())
    print(f"Status: {clearing.status}")
    if clearing.status != "optimal":
        print(bounds(clearing))
    print(f"Plan: {plan or 'nothing is built'}\n")
    totals = [
        ("Construction cost", _money(settlement.construction_cost)),
        ("Additional costs", _money(settlement.additional_costs)),
        ("Remuneration", _money(settlement.remuneration)),
        ("Surplus" if settlement.uplift < 0 else "Uplift", _money(abs(settlement.uplift))),
        ("Duality gap", format_bound(clearing.duality_gap, always_cents=True)),
    ]
    print_table(totals, "<>")
    rights = [
        (
            right.id,
            format_mw(right.awarded_mw),
            format_price(right.price),
            _money(right.charge),
            OUTCOMES[right.outcome],
        )
        for right in settlement.rights[:_MOST_ROWS]
    ]
    _print_some(("Right", "Awarded", "Price", "Charge", "Outcome"), rights, len(settlement.rights), "<>>><")
    accounts = [(account.participant, _money(account.total)) for account in settlement.accounts[:_MOST_ROWS]]
    _print_some(("Participant", "Pays"), accounts, len(settlement.accounts), "<>")
    if settlement.uplift < 0:
        print(f"\n{explain_surplus(settlement)}")
    if not settlement.fully_allocated:
        print(f"\n{explain_unallocated(settlement)}")


def _print_some(heading: tuple[str, ...], rows: Sequence[tuple[str, ...]], total: int, align: str) -> None:
    if rows:
        print()
        print_table([heading, *rows], align)
    if total > len(rows):
        print(f"and {total - len(rows):,} more; --json lists them all")

"""Time problems (7) and (8) on the benchmark cases, with no time limit.

python -m tests.benchmarks.clearing FOLDER [ROW ...] [--keep FOLDER]
"""

import argparse
import multiprocessing
import pickle
import random
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from txauction.exchange.case_file import read_case
from txauction.model.case import Period, Pole
from txauction.model.clearing import Settings
from txauction.model.eligibility import exposures
from txauction.model.money import cents
from txauction.settlement.rules import settle

SWEEP = [0, 0.05, 0.1, 0.25, 0.5, 1, 2, None]
NO_PROOF = Settings(proof="none")


def with_policy(**policy):
    return lambda case: replace(case, policy=replace(case.policy, **policy))


def no_projects(case):
    return replace(case, projects=())


def ten_times_the_bids(case):
    # Each copy has a price of its own, so that equal bids cannot be merged.
    rng = random.Random(0)
    copies = [(bid, copy, Decimal(rng.randint(-9999, 9999))) for bid in case.bids for copy in range(10)]
    bids = tuple(replace(bid, id=f"{bid.id}/{copy}", price=bid.price + more) for bid, copy, more in copies)
    return replace(case, projects=(), bids=bids)


def options_in_two_periods(case):
    """Every other bid is an option. A third are for each period, at half the price, and a third for both."""
    spans = [("Peak",), ("Off-peak",), ()]
    bids = tuple(
        replace(
            bid,
            type=("obligation", "option")[n % 2],
            periods=spans[n % 3],
            price=bid.price / (2 if spans[n % 3] else 1),
        )
        for n, bid in enumerate(case.bids)
    )
    return replace(case, periods=(Period(id="Peak"), Period(id="Off-peak")), bids=bids)


def with_credit_limits(case, count):
    """The first bidders may each be awarded a tenth of their exposure."""
    exposed = exposures(case)
    limits = {name: cents(exposed[name] / 10) for name in sorted(filter(exposed.get, exposed))[:count]}
    participants = tuple(replace(each, credit_limit=limits.get(each.id)) for each in case.participants)
    return replace(case, participants=participants, policy=replace(case.policy, credit="limit-awards"))


def links_and_rebuilds(case):
    """Two candidate circuits become links, and two replace their line with one twice as strong.

    The 20 largest bids are for all or nothing, and five bidders are short of credit.
    """
    projects = list(case.projects)
    for number, index in enumerate([index for index, each in enumerate(projects) if each.circuit][:4]):
        project, circuit = projects[index], projects[index].circuit
        if number < 2:
            link = Pole(from_bus=circuit.from_bus, to_bus=circuit.to_bus, limit_mw=circuit.limit_mw)
            projects[index] = replace(project, circuit=None, link=link)
        else:
            ratings = {"limit_mw": 2 * circuit.limit_mw, "emergency_mw": 2 * circuit.emergency_mw}
            stronger = replace(circuit, reactance=circuit.reactance / 2, **ratings)
            projects[index] = replace(project, circuit=stronger, replaces=(project.id.removeprefix("NEW-"),))
    largest = {bid.id for bid in sorted(case.bids, key=lambda bid: bid.mw)[-20:]}
    bids = tuple(replace(bid, minimum_mw=bid.mw) if bid.id in largest else bid for bid in case.bids)
    return with_credit_limits(replace(case, projects=tuple(projects), bids=bids), 5)


# row: (case, what is changed in it, settings)
ROWS = {
    **{name: (name, None, Settings()) for name in ("garver6-n-1", "ieee24", "auction-24", "brazil46", "auction-118")},
    "auction-118-no-proof": ("auction-118", None, NO_PROOF),
    "auction-118-sweep": ("auction-118", None, NO_PROOF),
    "auction-118-two-sided": ("auction-118", with_policy(cut="two-sided"), Settings()),
    "auction-118-delta-0": ("auction-118", with_policy(delta=0.0), Settings()),
    "auction-118-no-cut": ("auction-118", with_policy(delta=None), Settings()),
    "auction-118-options": ("auction-118", options_in_two_periods, Settings()),
    "auction-118-links": ("auction-118", links_and_rebuilds, Settings()),
    "auction-2000-no-projects": ("auction-2000", no_projects, Settings()),
    "auction-2000-no-projects-10x": ("auction-2000", ten_times_the_bids, Settings()),
    "auction-500": ("auction-500", None, Settings()),
    "auction-500-to-cost": ("auction-500", with_policy(markup="to-cost"), NO_PROOF),
    "auction-500-no-cut": ("auction-500", with_policy(delta=None), Settings()),
    "auction-500-effort-3": ("auction-500", None, Settings(proof="none", effort=3)),
    "auction-2000": ("auction-2000", None, Settings()),
}


def measure(folder, row):
    """It runs in a process of its own, so that the peak memory is its own, and its second process's."""
    from txauction.clearing import engine

    name, change, settings = ROWS[row]
    case = read_case(folder / f"{name}.json")
    case, started = change(case) if change else case, time.monotonic()
    clearings = engine.sweep(case, SWEEP if row.endswith("sweep") else [case.policy.delta], settings)
    used = [resource.getrusage(whose) for whose in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    seconds = time.monotonic() - started, sum(each.ru_utime + each.ru_stime for each in used)
    return case, clearings, seconds, sum(each.ru_maxrss for each in used) / 1024


def show(row, clearings, seconds, megabytes):
    last = clearings[-1]
    standings = (", ".join(sorted({each.standings[which] for each in clearings})) for which in (0, 1))
    figures = (last.objective, last.objective_bound, last.dual_value, last.dual_estimate, last.dual_bound)
    cells = [row, *standings, f"{last.seconds_awards:.1f}", *(f"{each:.1f}" for each in seconds), f"{megabytes:.0f}"]
    print("| " + " | ".join([*cells, *("" if each is None else f"{each:,.0f}" for each in figures)]) + " |", flush=True)


def compare(case, usual, thorough):
    """What more effort finds at the usual run's prices, and how far it moves the bills."""
    from txauction.clearing.evidence import Evidence
    from txauction.clearing.plans.trials import Trials
    from txauction.clearing.preparing import prepare
    from txauction.clearing.problem.goal import Formulation, Goal
    from txauction.clearing.publishing import Prices, solver_prices
    from txauction.clearing.solvers.clock import Clock
    from txauction.clearing.solvers.workers import Workers

    market = (prepared := prepare(case)).market
    trials = Trials(Goal(Formulation(market, case.policy), solver_prices(market, Prices(usual.bus_prices))), Workers())
    found = Evidence.read(thorough.evidence, prepared)
    trials.solve(found.memory.pool.items(), Clock())
    trials.solve(((steps, trials.incumbent.start) for steps in found.tried), Clock(), trials.value)
    lower = (usual.dual_estimate - trials.value * market.unit) / abs(usual.objective)
    bills = [{each.participant: each.total for each in settle(case, run).accounts} for run in (usual, thorough)]
    moved = [abs(bills[1][name] / bill - 1) for name, bill in bills[0].items() if bill]
    print(f"At the usual prices, the least of its {len(trials.outcomes)} plans is {lower:.3%} below the estimate.")
    print(f"The median bill moves by {statistics.median(moved):.3%}, and the worst by {max(moved):.3%}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of: {', '.join(ROWS)}")
    parser.add_argument("--keep", type=Path, help="a folder for each row's result and solver log")
    arguments, results = parser.parse_args(), {}
    print("| Case | Awards | Prices | (7), s | Total, s | Processor, s | MB ", end="")
    print("| Objective | Its bound | Proven | Estimate | Upper bound |")
    print("| --- | --- | --- |" + " --: |" * 9, flush=True)
    for row in arguments.rows or ROWS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
            case, clearings, seconds, megabytes = executor.submit(measure, arguments.folder, row).result()
        show(row, clearings, seconds, megabytes)
        results[row] = clearings[-1]
        if arguments.keep:
            (arguments.keep / f"{row}.log").write_text("\n".join(clearings[-1].log), encoding="utf-8")
            (arguments.keep / f"{row}.pickle").write_bytes(pickle.dumps((case, clearings)))
        if row == "auction-500-effort-3" and "auction-500" in results:
            compare(case, results["auction-500"], results[row])


if __name__ == "__main__":
    main()

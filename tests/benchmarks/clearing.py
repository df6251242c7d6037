"""Time problems (7) and (8) on the benchmark cases, beside the textbook method where it is run.

python -m tests.benchmarks.clearing FOLDER [ROW ...] [--cap SECONDS]
"""

import argparse
import dataclasses
import multiprocessing
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from pathlib import Path

from txauction.exchange.case_file import read_case
from txauction.model.clearing import Settings

SWEEP = [0, 0.05, 0.1, 0.25, 0.5, 1, 2, None]
# row: (case, time limit, whether the baseline runs too)
ROWS = {
    "garver6-n-1": ("garver6-n-1", None, True),
    "ieee24": ("ieee24", None, True),
    "auction-24": ("auction-24", None, True),
    "auction-118": ("auction-118", 120, False),
    "auction-118-sweep": ("auction-118", 600, False),
    "auction-2000-no-projects": ("auction-2000", 60, False),
    "auction-2000-no-projects-10x": ("auction-2000", 600, False),
    "brazil46": ("brazil46", 600, False),
    "auction-500": ("auction-500", 600, False),
    "auction-2000": ("auction-2000", 900, False),
}


def case_for(folder, row):
    case = read_case(folder / f"{ROWS[row][0]}.json")
    if "no-projects" in row:
        case = dataclasses.replace(case, projects=())
    if row.endswith("10x"):
        # Each copy has a price of its own, so that equal bids cannot be merged.
        rng = random.Random(0)
        bids = tuple(
            dataclasses.replace(bid, id=f"{bid.id}/{copy}", price=bid.price + Decimal(rng.randint(-9999, 9999)))
            for bid in case.bids
            for copy in range(10)
        )
        case = dataclasses.replace(case, bids=bids)
    return case


def measure(folder, row, cap):
    """With a cap, the baseline. It runs in a process of its own, so that the peak memory is its own."""
    from tests.benchmarks import textbook
    from txauction.clearing import engine

    case, started = case_for(folder, row), time.monotonic()
    if cap:
        results = [textbook.clear_by_textbook(case, cap)]
    else:
        deltas = SWEEP if row.endswith("sweep") else [case.policy.delta]
        clearings = engine.sweep(case, deltas, Settings(time_limit=ROWS[row][1]))
        results = [{field.name: getattr(each, field.name) for field in dataclasses.fields(each)} for each in clearings]
    worst = max(results, key=lambda each: each["dual_bound"] - each["dual_value"])
    names = ("status", "construction_cost", "objective", "objective_bound", "dual_value", "dual_bound")
    return {name: worst[name] for name in (*names, "seconds_awards", "seconds_prices")} | {
        "milp_solves": sum(each["milp_solves"] - 1 for each in results) + min(worst["milp_solves"], 1),
        "seconds": time.monotonic() - started,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def in_a_fresh_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        return executor.submit(measure, *arguments).result()


def show(row, method, result, ratio=""):
    scale = max(abs(result["objective"]), float(result["construction_cost"]), 1)
    gaps = result["objective"] - result["objective_bound"], result["dual_bound"] - result["dual_value"]
    cells = [row, method, result["status"], f"{result['objective']:,.0f}", f"{result['dual_value']:,.0f}"]
    cells += [f"{result[name]:.1f}" for name in ("seconds_awards", "seconds_prices", "seconds")]
    cells += [str(max(result["milp_solves"], 0)), *(f"{max(gap, 0) / scale:.3%}" for gap in gaps)]
    print("| " + " | ".join([*cells, f"{result['megabytes']:.0f}", ratio]) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of: {', '.join(ROWS)}")
    parser.add_argument("--cap", type=float, default=900, help="seconds for each baseline; 0 leaves them out")
    arguments = parser.parse_args()
    print("| Case | Method | Status | Objective | Dual value | (7), s | (8), s | Total, s ", end="")
    print("| MILPs | Gap (7) | Gap (8) | MB | Ratio |")
    print("| --- | --- | --- |" + " --: |" * 10, flush=True)
    ours = {}
    for row in arguments.rows or ROWS:
        ours[row] = in_a_fresh_process(arguments.folder, row, None)
        show(row, "txauction", ours[row])
    for row, result in ours.items():
        if ROWS[row][2] and arguments.cap:
            baseline = in_a_fresh_process(arguments.folder, row, arguments.cap)
            show(row, "textbook", baseline, f"{baseline['seconds'] / result['seconds']:.0f}×")


if __name__ == "__main__":
    main()

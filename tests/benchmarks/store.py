"""Time the auction file with a large case, and with ten times its bids.

python -m tests.benchmarks.store CASE.json
"""

import dataclasses
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from pathlib import Path

from tests.auctions import given_result
from txauction.exchange.case_file import read_case
from txauction.model import edits
from txauction.model.plain import to_json
from txauction.settlement.rules import settle
from txauction.workflow.auction import Auction
from txauction.workflow.verifying import verify


def copies(bids, tag):
    return tuple(dataclasses.replace(bid, id=f"{bid.id}/{tag}") for bid in bids)


def timed(work, *arguments):
    """Seconds on the clock, and of the processor; they differ by the disk's time, and on a busy machine."""
    clock, processor = time.perf_counter(), time.process_time()
    work(*arguments)
    return time.perf_counter() - clock, time.process_time() - processor


def measure(source, times):
    case = read_case(source)
    case = dataclasses.replace(case, bids=tuple(bid for tag in range(times) for bid in copies(case.bids, tag)))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.txauction"
        seconds = {"create": timed(lambda: Auction.create(path, case).close())}
        seconds["open"] = statistics.median_low(timed(lambda: Auction.open(path).close()) for _ in range(3))
        with Auction.open(path) as auction:
            case = auction.case
            bid, bus = case.bids[len(case.bids) // 2].id, case.buses[0].id
            changes = {
                "edit one bid": lambda n: edits.update(auction.case, "bids", bid, price=Decimal(n)),
                "move one bus": lambda n: edits.update(auction.case, "buses", bus, x=float(n)),
                "add 10,000 bids": lambda n: edits.add(auction.case, "bids", *copies(case.bids[:10_000], n)),
            }
            size = path.stat().st_size
            for name, change in changes.items():
                seconds[name] = statistics.median_low(timed(auction.edit, change(n), name) for n in range(3))
        seconds["verify, no runs"] = timed(verify, path)
        with Auction.open(path) as auction:
            case = auction.case
            result = given_result(case, {bid.id: bid.mw for bid in case.bids[::3]}, {b.id: b.price for b in case.bids})
            seconds["settle"] = timed(settle, case, result.clearing)
            seconds["print JSON"] = timed(lambda: to_json(result.to_dict()))
            seconds["store a run"] = timed(auction.add_run, result)
        with Auction.open(path) as auction:
            seconds["load the run"] = timed(auction.run)
    figures = {name: f"{clock:.3f} s ({processor:.3f} CPU)" for name, (clock, processor) in seconds.items()}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"bids": f"{len(case.bids):,}", **figures, "file": f"{size / 2**20:.0f} MB", "peak memory": f"{peak:.0f} MB"}


if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        columns = list(fresh.map(measure, [Path(sys.argv[1])] * 2, (1, 10)))
    for name in columns[0]:
        print(f"{name:<18}" + "".join(f"{column[name]:>26}" for column in columns))

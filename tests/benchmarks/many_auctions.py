"""Clear many generated auctions, under each δ and both cuts, and compare the bills with another run's.

python -m tests.benchmarks.many_auctions MATPOWER_FILE ... [--count N] [--keep FILE] [--against FILE] [--renamed]

It uses only the public API, so it can time another release: put that one's package first on the path.
"""

import argparse
import json
import random
import time
from pathlib import Path

import txauction
from tests.benchmarks.generator import generate, matpower_tables

DELTAS = (0, 0.1, 0.25, 1, None)
CUTS = ("one-sided", "two-sided")


def auction(networks, number, bids=60, projects=8):
    """The networks, values of δ and cuts go round together, and each auction has a seed of its own."""
    plain = json.loads(json.dumps(generate(networks[number % len(networks)], bids, projects, seed=number + 1)))
    turn = number // len(networks)
    plain["policy"] |= {"delta": DELTAS[turn % len(DELTAS)], "cut": CUTS[turn // len(DELTAS) % len(CUTS)]}
    return plain


def renamed(plain, seed=0, kinds=("lines", "interfaces", "projects")):
    """With new ids in another order for the rows of these tables, wherever they are named."""
    old = sorted({row["id"] for kind in kinds for row in plain.get(kind, ())})
    new = dict(zip(old, (f"x{n:05}" for n in random.Random(seed).sample(range(len(old)), len(old))), strict=True))

    def changed(value):
        if isinstance(value, dict):
            return {new.get(key, key): changed(each) for key, each in value.items()}
        if isinstance(value, list):
            return [changed(each) for each in value]
        return new.get(value, value) if isinstance(value, str) else value

    return changed(plain)


def bills(result):
    """What each participant is charged, less what it is paid, before the uplift."""
    accounts = result.to_dict()["statements"]
    return {each["participant"]: float(each["charges"] - each["opportunity_payments"]) for each in accounts}


def largest_move(one, other):
    """Of any bill, as a share of the mean bill."""
    paying = [abs(bill) for bill in one.values() if bill] or [1]
    return max(abs(bill - other[name]) for name, bill in one.items()) / (sum(paying) / len(paying))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--bids", type=int, default=60)
    parser.add_argument("--projects", type=int, default=8)
    parser.add_argument("--renamed", action="store_true", help="give the lines and projects other ids")
    parser.add_argument("--keep", type=Path, help="a file for the bills")
    parser.add_argument("--against", type=Path, help="bills that were kept")
    arguments = parser.parse_args()
    networks = [matpower_tables(path) for path in arguments.networks]
    earlier = json.loads(arguments.against.read_text(encoding="utf-8")) if arguments.against else {}
    kept, total, optimal, worst = {}, 0.0, 0, 0.0
    for number in range(arguments.first, arguments.first + arguments.count):
        plain = auction(networks, number, arguments.bids, arguments.projects)
        started = time.monotonic()
        result = txauction.clear(renamed(plain) if arguments.renamed else plain)
        seconds = time.monotonic() - started
        kept[str(number)] = bills(result)
        moved = largest_move(earlier[str(number)], kept[str(number)]) if str(number) in earlier else 0
        total, worst = total + seconds, max(worst, moved)
        optimal += result.clearing.status == "optimal"
        fallbacks = sum("Fallback" in line for line in getattr(result.clearing, "log", ()))
        print(
            f"{number:4} {len(plain['buses']):4} buses, δ {plain['policy']['delta']!s:4} {plain['policy']['cut']}: "
            f"{result.clearing.status} in {seconds:5.1f} s; bills moved {moved:.5%}; {fallbacks} fallbacks",
            flush=True,
        )
    print(f"{optimal} of {arguments.count} optimal in {total:.0f} s; no bill moved by over {worst:.5%} of the mean")
    if arguments.keep:
        arguments.keep.write_text(json.dumps(kept), encoding="utf-8")


if __name__ == "__main__":
    main()

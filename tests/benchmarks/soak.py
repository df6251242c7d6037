"""Kill txauction at random moments, and check each time that nothing was lost.

python -m tests.benchmarks.soak [--kills 100] [--seed 1]
"""

import argparse
import random
import tempfile
from collections import defaultdict
from pathlib import Path

from tests.killing import KINDS, kill_during


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    moments, kills = random.Random(options.seed), defaultdict(list)
    for number in range(options.kills):
        kind = KINDS[number % len(KINDS)]
        with tempfile.TemporaryDirectory() as folder:
            kills[kind].append(kill_during(kind, Path(folder), moments))
    print(f"{'during':<10}{'kills':>6}{'in mid-write':>14}{'steps acknowledged':>20}")
    for kind, done in kills.items():
        mid_write, steps = sum(kill.interrupted_a_write for kill in done), sum(kill.acknowledged for kill in done)
        print(f"{kind:<10}{len(done):>6}{mid_write:>14}{steps:>20}")
    print("Every file opened, verified and held every acknowledged change.")


if __name__ == "__main__":
    main()

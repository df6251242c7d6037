"""Where the tests find their input, and whether a process has ended."""

import time
from pathlib import Path

import psutil
import pytest

from txauction.exchange.case_file import read_case
from txauction.shipped import EXAMPLES

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"
# The cases with expected figures. The inputs of some are shipped as examples.
CASE_NAMES = sorted(path.name.removesuffix(".expected.json") for path in CASES.glob("*.expected.json"))


def case_path(name):
    example = EXAMPLES / f"{name}.json"
    return example if example.exists() else CASES / f"{name}.json"


def load(name):
    return read_case(case_path(name))


def shared(*parts):
    """A benchmark or network file kept beside the checkout. The test is skipped without it."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not beside the checkout")
    return path


def has_ended(pid, seconds=30):
    """A zombie has ended: it only waits for its parent, or an init process, to collect it."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False

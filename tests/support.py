"""Where the tests find their input."""

from pathlib import Path

import pytest

from txauction.exchange.case_file import read_case

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"
CASE_NAMES = sorted(path.stem for path in CASES.glob("*.json") if not path.stem.endswith(".expected"))


def load(name):
    return read_case(CASES / f"{name}.json")


def shared(*parts):
    """A benchmark or network file kept beside the checkout. The test is skipped without it."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not beside the checkout")
    return path

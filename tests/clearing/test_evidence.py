"""What an auditor can recompute, and that a changed figure does not pass."""

import dataclasses
import json
import zlib
from decimal import Decimal

import pytest

from tests.support import load
from txauction.clearing.engine import EvidenceCheck, check_evidence, clear
from txauction.model.clearing import Settings


@pytest.fixture(scope="module")
def run():
    case = load("paper-4.4")
    return case, clear(case)


def rewritten(clearing, change):
    plain = json.loads(zlib.decompress(clearing.evidence))
    change(plain)
    return dataclasses.replace(clearing, evidence=zlib.compress(json.dumps(plain).encode()))


def test_an_honest_run_is_confirmed(run):
    case, clearing = run
    checked = check_evidence(case, clearing)
    assert (checked.faults, checked.plans) == ((), clearing.plans_tried)
    assert (checked.dual_estimate, checked.dual_bound) == pytest.approx((clearing.dual_estimate, clearing.dual_bound))


@pytest.mark.parametrize(("figure", "named"), [("dual_estimate", "estimate"), ("dual_bound", "upper bound")])
def test_a_changed_figure_is_a_fault(run, figure, named):
    case, clearing = run
    checked = check_evidence(case, dataclasses.replace(clearing, **{figure: getattr(clearing, figure) + 50_000}))
    assert getattr(checked, figure) is None
    assert [named in fault for fault in checked.faults] == [True]


def test_changed_prices_do_not_give_the_estimate(run):
    case, clearing = run
    dearer = {bus: price * Decimal("1.1") for bus, price in clearing.bus_prices.items()}
    assert "estimate" in check_evidence(case, dataclasses.replace(clearing, bus_prices=dearer)).faults[0]


def cheaper_plans(plain):
    for part in plain["hull_point"]:
        part["plan"] = {}


def doubled_change(plain):
    for part in plain["hull_point"]:
        part["change"] = [2 * mw for mw in part["change"]]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (cheaper_plans, "the limits"),
        (doubled_change, "the links"),
        (lambda plain: plain["hull_point"].pop(), "the weights"),
        (lambda plain: plain["plans_tried"].remove({}), "building nothing"),
        (lambda plain: plain["plans_tried"].append({"no such project": 1}), "damaged"),
        (lambda plain: plain["hull_point"][0].update(change=[1]), "damaged"),
        (lambda plain: plain.update(market=""), "other inputs"),
    ],
)
def test_changed_evidence_is_a_fault(run, change, named):
    case, clearing = run
    assert named in " ".join(check_evidence(case, rewritten(clearing, change)).faults)


def test_what_cannot_be_checked_is_not_confirmed(run):
    case, clearing = run
    assert check_evidence(case, dataclasses.replace(clearing, evidence=None)) == EvidenceCheck()
    assert "damaged" in check_evidence(case, dataclasses.replace(clearing, evidence=b"junk")).faults[0]
    hurried = check_evidence(case, clearing, Settings(time_limit=1e-9))
    assert (hurried.dual_estimate, hurried.faults) == (None, ())

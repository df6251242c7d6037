"""The enumeration is the judge of the solver, so it is itself checked against figures worked out elsewhere."""

import json

import numpy as np
import pytest

from tests.clearing.brute_force import BruteForce
from tests.clearing.random_cases import random_market
from tests.support import CASES

RIGHTS = sorted(path.name.removesuffix(".expected.json") for path in (CASES / "rights").glob("*.expected.json"))


@pytest.mark.parametrize("name", RIGHTS)
def test_worked_cases(name):
    plain, expected = (json.loads((CASES / "rights" / f"{name}{end}.json").read_text()) for end in ("", ".expected"))
    brute = BruteForce(plain)
    assert brute.objective() == pytest.approx(expected["objective"], rel=1e-8, abs=1e-3)
    assert brute.plan_objective(expected["plan"]) == pytest.approx(expected["objective"], rel=1e-8, abs=1e-3)
    assert brute.dual_value() == pytest.approx(expected["dual_value"], rel=1e-8, abs=1e-3)
    awards = {right["id"]: right["awarded_mw"] for right in expected["rights"]}
    assert brute.excess(expected["plan"], brute.added(awards)) < 0.002


@pytest.mark.parametrize("seed", range(8))
def test_the_dual_lies_between_any_prices_and_the_objective_and_pinning_leaves_it(seed):
    brute, rng = BruteForce(random_market(seed, projects=1) | {"requirements": []}), np.random.default_rng(seed)
    brute.policy.pop("fixed_plan", None)
    dual = brute.dual_value()
    assert dual <= brute.objective() + 1e-6 * abs(dual) + 1e-3
    assert BruteForce(brute.case, pin=True).dual_value() == pytest.approx(dual, rel=1e-7, abs=1e-3)
    prices = {period: {bus: rng.uniform(0, 100) for bus in brute.buses} for period in brute.periods}
    assert brute.lagrangian(None, prices, dict.fromkeys(brute.traded_paths, 100)) <= dual + 1e-3

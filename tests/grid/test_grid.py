import numpy as np
import pytest

from tests.clearing.brute_force import BruteForce
from tests.clearing.random_cases import random_case
from tests.support import load
from txauction.grid import factors
from txauction.grid.factors import Grid, shift_factors
from txauction.grid.feasibility import check_flows, existing_rights_problems
from txauction.grid.network import Network
from txauction.grid.screening import Loading, broken_limits
from txauction.grid.topology import bridges, radial_or_new_buses
from txauction.model.plain import case_from_plain, case_to_plain


@pytest.mark.parametrize("seed", range(40))
def test_both_feasibility_tests_agree_with_removing_each_circuit(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(factors, "_MOST_TABULATED", 0)  # the route that very large networks take
    plain = random_case(seed)
    case, brute, rng = case_from_plain(plain), BruteForce(plain), np.random.default_rng(seed)
    grid = Grid(Network(case))
    for plan in brute.plans():
        rights = plain["bids"] + plain["requirements"]
        awards = {each["id"]: each["mw"] * rng.random() * (rng.random() < 0.5) for each in rights}
        added = sum(brute.column(each) * awards[each["id"]] for each in rights)
        feasible = brute.excess(plan, added) <= 0.005
        assert (not check_flows(case, plan, awards).violations) == feasible
        under = grid.under(grid.network.steps_of(plan))
        injections = brute.y + added
        flows = Loading(under.flows(injections))
        balanced = np.abs(np.bincount(under.island, injections)).max() <= 0.005
        assert (balanced and not broken_limits(under, flows, 0.005)) == feasible


def test_a_new_circuit_changes_the_shift_factors():
    lines, buses, before = shift_factors(load("paper-4.2"))
    assert (lines, buses) == (["L12", "L13", "L23"], ["1", "2", "3"])
    assert before[2] == pytest.approx([1 / 3, 2 / 3, 0])
    assert shift_factors(load("paper-4.2"), {"P23": 1})[2][2] == pytest.approx([0.2, 0.4, 0])


def test_one_radial_circuit_carries_nothing_and_two_carry_one_rating():
    case = load("edge-new-bus-n-1")
    assert "no other path" in check_flows(case, {"PW1": 1}, {"R1": 1}).violations[0]
    assert not check_flows(case, {"PW1": 2}, {"R1": 500}).violations
    assert 'project "PW1"' in " ".join(check_flows(case, {"PW1": 2}, {"R1": 501}).violations)


def test_spurs_and_new_buses():
    assert bridges(load("paper-4.3")) == {"L12", "L23"}
    assert bridges(load("paper-4.2")) == bridges(load("paper-4.1.3")) == set()
    assert radial_or_new_buses(load("paper-4.2")) == set()
    assert radial_or_new_buses(load("edge-new-bus-n-1")) == {"1", "W"}


def test_reactances_that_cancel_are_named():
    plain = case_to_plain(load("paper-4.1.3"))
    plain["lines"][1]["reactance"] = -0.1
    assert "cancel out" in str(existing_rights_problems(case_from_plain(plain))[0])

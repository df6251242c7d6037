"""Each numerical fallback is reached, says so in the log, and leaves a true result."""

import itertools

from tests.clearing.judging import check_against_enumeration
from tests.clearing.random_cases import random_case
from tests.clearing.test_large_routes import HARD, UNPROVEN, logged, meshed, with_unrated_spur
from tests.support import CASES, load
from txauction.clearing.engine import check_evidence, clear
from txauction.clearing.problem import market
from txauction.clearing.solvers import linear, mehrotra, polyhedron
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.exchange.case_file import read_case
from txauction.model.clearing import Settings
from txauction.settlement.rules import check_shortfall, settle


def without_projects(seed):
    plain = random_case(seed) | {"projects": [], "interfaces": [], "requirements": []}
    plain["policy"].pop("fixed_plan", None)
    return plain


def check_is_true_but_stopped(case, clearing):
    assert (clearing.status, clearing.prices_standing) == ("limit", "stopped")
    assert check_evidence(case, clearing).faults == ()
    check_shortfall(clearing, settle(case, clearing))


def test_a_matrix_that_cannot_be_factorised_leaves_a_working_set_to_the_simplex_method(tune, monkeypatch):
    tune(MANY_LOTS=0)
    monkeypatch.setattr(mehrotra, "_SHIFTS", ())
    assert logged(check_against_enumeration(without_projects(171)), "Fallback: the interior-point method failed")


def test_it_leaves_the_prices_to_the_simplex_method_too(by_interior_point, monkeypatch):
    monkeypatch.setattr(mehrotra, "_SHIFTS", ())
    assert logged(check_against_enumeration(meshed(HARD, delta=0.25)), "Fallback: going on by the simplex method")


def test_a_penalty_below_a_shadow_price_is_raised(tune):
    tune(MANY_LOTS=0, DEAREST=0.01)
    assert logged(check_against_enumeration(without_projects(171)), "Fallback: a limit is overloaded")


def test_prices_that_differ_across_an_unrated_line_are_left_to_the_simplex_method(as_if_large, monkeypatch):
    # The interior-point method needs a bound on the line's flow. One that binds draws the prices at its ends apart.
    monkeypatch.setattr(market, "_UNRATED_REACH", 1e-3)
    clearing = check_against_enumeration(with_unrated_spur(604), Settings(proof="none"), **UNPROVEN)
    assert logged(clearing, "Fallback: a pooled plan is unbounded")


def test_a_tie_rule_that_is_not_faint_enough_is_applied_again(by_interior_point, tune):
    tune(FAINTER=(1e6, 1))
    assert logged(check_against_enumeration(meshed(HARD, delta=0.25)), "applying it more faintly")


def test_without_the_cheapest_mixture_the_prices_stand_but_are_not_proven(by_interior_point, tune):
    case = load("paper-4.4")
    proven = clear(case)
    tune(POINT_GAP=0, MOST_STEPS=80)
    clearing = clear(case)
    assert logged(clearing, "the upper bound is that of the awards")
    assert (clearing.prices, clearing.prices_standing) == (proven.prices, "best-found")
    assert check_evidence(case, clearing).faults == ()


def test_where_the_tie_rules_fail_the_prices_are_called_stopped(monkeypatch):
    def fail(*_):
        raise SolverTrouble

    monkeypatch.setattr(polyhedron, "_least_distance", fail)
    case = read_case(CASES / "faults" / "sham-before.json")
    clearing = clear(case)
    assert logged(clearing, "Fallback: the tie rules failed")
    check_is_true_but_stopped(case, clearing)


def test_a_master_that_highs_cannot_solve_by_any_route_stops_the_prices(monkeypatch):
    run, case = linear.Program._run, load("edge-mixed")
    stage, failures = [], itertools.count()

    def failing(program, *arguments):
        unknown = stage[-1:] == ["Pricing the plans found so far"] and next(failures) < 4
        return 15 if unknown else run(program, *arguments)

    monkeypatch.setattr(linear.Program, "_run", failing)
    monkeypatch.setattr("txauction.clearing.run._REPORT_SECONDS", 0)
    clearing = clear(case, progress=lambda progress: stage.append(progress.note))
    assert logged(clearing, "by every route")
    assert logged(clearing, "Fallback: the master could not be solved")
    check_is_true_but_stopped(case, clearing)

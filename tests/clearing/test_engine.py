import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal

import pytest

from tests.clearing.brute_force import BruteForce
from tests.clearing.random_cases import random_case
from tests.support import load
from txauction.clearing.engine import clear, sweep
from txauction.grid.feasibility import check_flows
from txauction.model.case import Case
from txauction.model.clearing import Settings
from txauction.model.plain import case_from_plain, case_to_plain
from txauction.model.problems import BadInput, Infeasible, NoPlanFound
from txauction.settlement.rules import check_shortfall, settle


def changed(name, **tables):
    plain = case_to_plain(load(name))
    return case_from_plain(plain | tables | {"policy": plain["policy"] | tables.get("policy", {})})


def bid(name, mw, price, source="1", sink="2"):
    return {"id": name, "participant": "LSE-A", "source": source, "sink": sink, "mw": mw, "price": price}


def figures(clearing):
    return clearing.plan, clearing.awards, clearing.prices, clearing.objective, clearing.dual_value


def test_an_infeasible_case_names_the_requirement_the_shortfall_and_the_limits():
    with pytest.raises(Infeasible) as refusal:
        clear(load("edge-infeasible"))
    first, *rest = refusal.value.reasons
    assert first.startswith('Requirement "R1" (1 to 2) is 500 MW short')
    assert any('line "L1"' in reason and 'loss of "L2"' in reason and "100 MW over" in reason for reason in rest)


def test_a_requirement_at_a_bus_that_nothing_connects():
    with pytest.raises(Infeasible, match=r'(?s)400 MW short.*bus "W".*no circuit'):
        clear(changed("edge-new-bus-n-1", projects=[]))


def test_an_imposed_plan_that_is_too_small():
    with pytest.raises(Infeasible, match=r"500 MW short.*under the imposed plan"):
        clear(changed("edge-fixed-plan", policy={"fixed_plan": {}}))


def test_oversold_existing_rights_and_an_empty_case_are_refused():
    right = {"id": "E1", "participant": "LSE-A", "source": "1", "sink": "2", "mw": 1001}
    with pytest.raises(BadInput, match='oversold: line "L1"'):
        clear(changed("paper-4.1.3", existing_rights=[right]))
    with pytest.raises(BadInput, match="buses"):
        clear(Case())


def test_existing_rights_over_a_limit_by_rounding_build_nothing():
    right = {"id": "E1", "participant": "LSE-A", "source": "1", "sink": "2", "mw": 1000.002}
    clearing = clear(changed("paper-4.1.3", existing_rights=[right], bids=[bid("B", 100, 5)]))
    assert (clearing.plan, clearing.awards["B"]) == ({}, 0)


@pytest.mark.parametrize("tables", [{"bids": []}, {"bids": [], "projects": []}, {"bids": [bid("B", 0, 5)]}])
def test_an_auction_with_nothing_to_sell(tables):
    clearing = clear(changed("paper-4.1.3", **tables))
    assert (clearing.status, clearing.objective, clearing.dual_value) == ("optimal", 0, 0)


def test_one_bus():
    clearing = clear(case_from_plain({"format": "txauction-case/1", "reference_bus": "A", "buses": [{"id": "A"}]}))
    assert (clearing.status, clearing.bus_prices) == ("optimal", {"A": 0})


def test_without_projects_the_marginal_bid_sets_the_price():
    clearing = clear(changed("paper-4.1.3", projects=[], existing_rights=[], bids=[bid("A", 700, 9), bid("B", 600, 4)]))
    assert clearing.awards == {"A": 700, "B": 300}
    assert clearing.prices == clearing.marginal_prices == {"A": 4, "B": 4}
    assert clearing.duality_gap == 0
    assert [(each.element, each.contingency, each.flow, each.limit) for each in clearing.binding] == [
        ("L1", "L2", 1000, 1000),
        ("L2", "L1", 1000, 1000),
    ]
    assert sum(each.shadow_price for each in clearing.binding) == 4


def test_when_supply_meets_demand_exactly_the_lowest_price_is_taken():
    bids = [bid("A", 1000, 9), bid("B", 600, 4)]
    assert clear(changed("paper-4.1.3", projects=[], existing_rights=[], bids=bids)).prices["A"] == 4


def test_equal_bids_share_to_the_last_thousandth():
    clearing = clear(changed("paper-4.1.3", bids=[bid(name, 500, 1_100_000) for name in "ABC"]))
    assert list(clearing.awards.values()) == [Decimal("333.334"), Decimal("333.333"), Decimal("333.333")]


def test_a_bid_under_the_reserve_price_is_left_out():
    clearing = clear(changed("paper-4.1.3", policy={"reserve_price": 800_000}))
    assert (clearing.plan, clearing.awards) == ({}, {"B1": 0, "B2": 0})


def test_rounding_many_awards_overloads_nothing():
    # Each counterflow award rounds down by 0.0009 MW, which adds up to far more than the tolerance.
    bids = [bid(f"C{index}", 1.0009, 10 + index, "2", "1") for index in range(100)] + [bid("A", 2000, 500)]
    case = changed("paper-4.1.3", projects=[], bids=bids)
    clearing = clear(case)
    assert clearing.awards["A"] == pytest.approx(100, abs=0.001)
    assert not check_flows(case, {}, clearing.awards).violations


@pytest.mark.parametrize("scale", ["1e-6", "1e-3", "1e3"])
def test_money_of_any_size(scale):
    plain = case_to_plain(load("edge-mixed"))
    plain["projects"][0]["costs"] = [cost * Decimal(scale) for cost in plain["projects"][0]["costs"]]
    plain["bids"] = [each | {"price": each["price"] * Decimal(scale)} for each in plain["bids"]]
    clearing = clear(case_from_plain(plain))
    assert clearing.prices["R1"] == 1_000_000 * Decimal(scale)
    assert clearing.dual_value == pytest.approx(-65_000_000 * float(scale))


def test_a_sweep_gives_what_separate_clearings_give():
    deltas = [0.5, None, 0, 0.1]
    for delta, swept in zip(deltas, sweep(load("paper-4.3"), deltas), strict=True):
        assert figures(swept) == figures(clear(changed("paper-4.3", policy={"delta": delta})))


def test_an_executor_of_other_processes_gives_the_same_answers():
    case = load("paper-4.4")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert figures(clear(case, executor=executor)) == figures(clear(case))
        swept = sweep(case, [0.1, 0.2, None], executor=executor)
    assert list(map(figures, swept)) == list(map(figures, sweep(case, [0.1, 0.2, None])))


def test_progress_reports_the_stages_and_true_bounds():
    reports = []
    clearing = clear(load("paper-4.4"), progress=reports.append)
    assert list(dict.fromkeys(report.stage for report in reports)) == ["awards", "prices", "proof", "checks"]
    for report in reports:
        assert report.objective_bound is None or report.objective_bound <= clearing.objective + 0.01
        assert report.dual_value is None or report.dual_value <= clearing.dual_value + 0.01
    assert reports[-1].dual_bound == pytest.approx(clearing.dual_bound)


def test_a_small_auction_is_exact_even_with_no_proof_asked_for():
    assert figures(clear(load("paper-4.4"), Settings(proof="none"))) == figures(clear(load("paper-4.4")))


def test_no_time_at_all():
    with pytest.raises(NoPlanFound):
        clear(load("paper-4.3"), Settings(time_limit=1e-9))


def test_a_run_stopped_at_any_moment_is_still_true():
    plain = random_case(102, buses=9, projects=4, security="n-1")
    plain["requirements"] = []
    case, brute = case_from_plain(plain), BruteForce(plain)
    objective, dual_value = brute.objective(), brute.dual_value()
    close, statuses = 1e-6 * abs(objective), set()
    for patience in (10, 20, 40, 80, 160, 320, 10**9):
        asked = itertools.count()
        try:
            clearing = clear(case, should_stop=lambda asked=asked, patience=patience: next(asked) > patience)
        except NoPlanFound:
            continue
        statuses.add(clearing.status)
        assert clearing.objective_bound - close <= objective <= clearing.objective + close
        assert clearing.dual_value <= brute.lagrangian(clearing.bus_prices) + close
        assert clearing.dual_bound >= dual_value - close
        check_shortfall(clearing, settle(case, clearing))
    assert statuses == {"limit", "optimal"}

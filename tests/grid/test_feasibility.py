"""The recheck, against every limit written out in full."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.clearing.brute_force import BruteForce
from tests.clearing.random_cases import random_market, shuffled
from tests.support import CASES
from txauction.exchange.case_file import read_case
from txauction.grid.feasibility import check_flows, existing_rights_problems, intact_flows, limit_factors, raised_limits
from txauction.grid.periods import case_in_period
from txauction.grid.recheck import flows, report, rights
from txauction.model import edits
from txauction.model.clearing import LimitFlow, RaisedLimit
from txauction.model.plain import case_from_plain


def worked(name):
    return read_case(CASES / "rights" / f"{name}.json")


def some_awards(plain, rng):
    tables = plain["requirements"] + plain["bids"] + plain["offers"]
    return {each["id"]: each["mw"] * rng.random() ** 2 * (rng.random() < 0.5) for each in tables}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """The route that large cases take."""
    monkeypatch.setattr(flows, "_ROWS", 3)
    monkeypatch.setattr(rights, "_PATHS_AT_ONCE", 2)


@pytest.mark.parametrize("seed", range(40))
def test_flows_limits_and_verdicts_agree_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(report, "_RESOLUTION", 0)
    plain, rng = random_market(seed, buses=4 + seed % 5), np.random.default_rng(seed)
    case, brute = case_from_plain(plain), BruteForce(plain)
    raised = {
        (each.period, each.element, key): getattr(each, key)
        for each in raised_limits(case)
        for key in ("limit_mw", "emergency_mw")
    }
    assert {key: mw for key, mw in raised.items() if mw is not None} == pytest.approx(brute.raised())
    assert not existing_rights_problems(case)
    plans = list(brute.plans())
    for plan in (plans[0], plans[-1]):
        awards = some_awards(plain, rng)
        check, total = check_flows(case, plan, awards), brute.y + brute.added(awards)
        assert (not check.problems) == (brute.excess(plan, brute.added(awards)) <= 0.005)
        assert intact_flows(case, plan, awards) == {None: check.flows} | {p: c.flows for p, c in check.periods.items()}
        if any("path" in each or "no circuit" in each for each in check.violations):
            continue  # flows mean nothing where an island does not balance
        for period in brute.periods:
            limits, _ = brute.network.of(plan, period, brute.raised())
            loadings = {}
            for limit, mw in zip(limits, brute.rows(period, [each.g for each in limits]) @ total, strict=True):
                loadings.setdefault(limit.element, []).append((report.overload(mw, limit.mw), mw, limit.mw))
            worst = check.periods.get(period, check).worst
            assert worst.keys() == loadings.keys()
            for element, found in worst.items():
                size = found.flow if element == "I" else abs(found.flow)
                assert report.overload(size, found.limit) == pytest.approx(max(loadings[element])[0], abs=1e-4)
                assert found.period == period


@pytest.mark.parametrize("seed", range(100, 115))
def test_shift_factors_of_limits_agree_with_enumeration(seed):
    plain = random_market(seed, security="n-1")
    case, brute = case_from_plain(plain), BruteForce(plain)
    plan, compared = list(brute.plans())[-1], 0
    for period in brute.periods:
        limits, islands = brute.network.of(plan, period, {})
        limits = [each for each in limits if each.sign == 1][::3]
        rows = [
            LimitFlow(element=each.element, contingency=each.outage, flow=0, limit=0, period=period) for each in limits
        ]
        places, factors = limit_factors(case, plan, rows)
        assert not factors[:, places.index(case.reference_bus)].any()
        for (one, source), (other, sink) in itertools.combinations(enumerate(places), 2):
            if np.abs(islands @ (path := brute.network.path(source, sink))).max() < 1e-9:
                compared += 1
                assert factors[:, one] - factors[:, other] == pytest.approx(
                    [each.g @ path for each in limits], abs=1e-8
                )
    assert compared


@pytest.mark.parametrize("seed", range(200, 205))
def test_row_order_changes_nothing(seed):
    plain = random_market(seed)
    awards = some_awards(plain, np.random.default_rng(seed))
    assert check_flows(case_from_plain(shuffled(plain, seed)), {}, awards) == check_flows(
        case_from_plain(plain), {}, awards
    )


def test_options_bind_a_line_both_ways_and_give_no_counterflow():
    case = worked("oversold-raise-limits")
    case = edits.set_policy(edits.delete(case, "existing_rights", ["E1"]), capacity_share=0.2)
    assert not check_flows(case, {}, {"B1": 40, "B3": 20}).problems
    case = edits.update(case, "bids", "B3", type="option", price=1)
    assert "20 MW over its limit of 20 MW" in check_flows(case, {}, {"B1": 40, "B3": 20}).violations[0]
    case = edits.update(case, "bids", "B1", type="option")
    assert [limit.flow for limit in check_flows(case, {}, {"B1": 20, "B3": 20}).binding] == [20, -20]


def test_a_listed_contingency_is_named_and_one_that_splits_the_network_must_balance():
    case = worked("mixed-1")
    worst = check_flows(case, {}, {"R": 100}).worst["L5"]
    assert (worst.contingency, worst.period, worst.flow) == ("K", "Peak", -80)  # D's only line, less the 20 MW held
    case = edits.update(case, "contingencies", "K", lines=("L2", "L3", "L5"))
    assert [(each.table, each.row_id) for each in check_flows(case).problems] == [("contingencies", "K")] * 2
    assert check_flows(case, {}, {"R": 20}).violations == (
        'contingency "K": splits the network at line "L2", and leaves 20 MW in period "Off-peak" with no other path',
    )
    assert not check_flows(edits.set_policy(case, islanding="skip")).problems


def test_a_listed_contingency_that_shares_a_lines_id_is_told_apart():
    case = edits.rename(worked("mixed-1"), "contingencies", "K", "L2")
    worst = check_flows(case, {}, {"R": 100}).worst["L5"]
    assert worst.contingency == "L2 (listed)"
    places, factors = limit_factors(case, {}, [worst, replace(worst, contingency="L2")])
    together, alone = factors[:, places.index("D")]
    assert together == pytest.approx(-1)
    assert -0.9 < alone < 0


def test_a_refusal_of_oversold_rights_points_to_the_setting_that_raises_the_limits():
    case = worked("oversold-raise-limits")
    assert raised_limits(case) == (
        RaisedLimit(period=None, element="L1", limit_mw=pytest.approx(95), emergency_mw=None),
    )
    assert case_in_period(case, None, raised_limits(case)).lines[0].post_contingency_mw == 90
    (problem,) = existing_rights_problems(edits.set_policy(case, oversold="refuse"))
    assert "5 MW over its limit of 90 MW" in problem.message
    assert 'oversold to "raise-limits"' in problem.message
    (problem,) = existing_rights_problems(edits.set_policy(case, security="n-1"))
    assert 'islanding to "skip"' in problem.message

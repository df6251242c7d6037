"""Seeded random auctions, checked against a separate calculation that tries every plan."""

import dataclasses

import numpy as np
import pytest

from tests.clearing.brute_force import BruteForce
from tests.clearing.judging import check_against_enumeration
from tests.clearing.random_cases import random_case, random_market, shuffled
from txauction.clearing import tuning
from txauction.clearing.engine import clear, dual_value_bounds
from txauction.clearing.preparing import prepare
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.proof.choices import Choices
from txauction.clearing.proof.relaxation import Relaxation
from txauction.clearing.solvers.clock import Clock
from txauction.model.plain import case_from_plain
from txauction.model.problems import Infeasible


@pytest.mark.parametrize("seed", range(40))
def test_small_auctions(seed):
    check_against_enumeration(random_case(seed))


@pytest.mark.parametrize("seed", [*range(20), 34, 38, 48])
def test_small_markets_of_periods_options_offers_and_outage_lists(seed):
    check_against_enumeration(random_market(seed))


@pytest.mark.parametrize("seed", range(100, 105))
def test_meshed_auctions_with_narrowing(seed, monkeypatch):
    # These searches are short, so narrowing and the second lane have to be asked for.
    monkeypatch.setattr(tuning, "OPEN_BEFORE_NARROWING", 0)
    monkeypatch.setattr(tuning, "WORK_ALONE", 0)
    check_against_enumeration(random_case(seed, buses=9, projects=4, security="n-1"))


@pytest.mark.parametrize("seed", range(150, 175))
def test_auctions_of_existing_capacity(seed, monkeypatch):
    plain = random_case(seed)
    plain["policy"].pop("fixed_plan", None)
    curves = [
        each | {"id": f"{each['id']}/{n}", "price": each["price"] * n} for each in plain["bids"] for n in range(4)
    ]
    if seed % 2:  # the route that very many bids take
        monkeypatch.setattr(tuning, "MANY_LOTS", 4)
    check_against_enumeration(plain | {"projects": [], "interfaces": [], "bids": curves})


@pytest.mark.parametrize("seed", range(200, 215))
def test_row_order_changes_nothing(seed):
    def result(plain):
        try:
            return dataclasses.replace(clear(case_from_plain(plain)), seconds_awards=0, seconds_prices=0, log=())
        except Infeasible as refusal:
            return refusal.reasons

    plain = random_case(seed)
    assert result(shuffled(plain, seed)) == result(plain)


@pytest.mark.parametrize("seed", range(300, 324))
def test_no_big_m_or_outage_row_cuts_off_any_plan(seed):
    """Rows are gathered under every plan; afterwards, each plan must still reach its true value.

    Random prices push the flows into corners that the optimum never visits, where a bound that is too tight would hide.
    """
    plain = random_case(seed, buses=4 + seed % 6, projects=3, security="n-1")
    plain["policy"] |= {"delta": 3, "cut": "two-sided"}
    plain["policy"].pop("bus_delta", None)
    case, brute, rng = case_from_plain(plain), BruteForce(plain, pin=True), np.random.default_rng(seed)
    market = prepare(case).market
    network, options = market.network, Choices(market)
    goals = [Goal(Formulation(market, case.policy), rng.normal(size=network.bus_count) * 5) for _ in range(2)]
    relaxation = Relaxation(goals[0], options)
    for comparing in (False, True):
        for goal in goals:
            relaxation.reprice(goal)
            prices = dict(zip(network.bus_ids, goal.prices * market.unit, strict=True))
            for plan in brute.plans():
                relaxation.allow(options.only(network.steps_of(plan)))
                bound = relaxation.solve(Clock(), np.inf, 30, screen=True)[0] * market.unit
                if comparing:
                    true_value = brute.plan_lagrangian(plan, prices)
                    assert bound <= true_value + 1e-6 * (abs(true_value) + market.unit)


@pytest.mark.parametrize("seed", range(400, 412))
def test_bounds_on_the_dual_at_any_prices(seed):
    plain = random_case(seed)
    rng = np.random.default_rng(seed)
    prices = {bus["id"]: rng.normal() * plain["projects"][0]["costs"][0] / 50 for bus in plain["buses"]}
    true_value = BruteForce(plain, pin=True).lagrangian(prices)
    assert dual_value_bounds(case_from_plain(plain), prices) == pytest.approx((true_value, true_value), rel=1e-6)


@pytest.mark.parametrize("seed", range(500, 520))
def test_no_maximiser_pays_less(seed):
    plain = random_case(seed)
    plain["policy"]["delta"] = 0 if seed % 2 else plain["policy"]["delta"]
    plain["requirements"] = []
    plain["policy"].pop("fixed_plan", None)
    brute, clearing = BruteForce(plain, pin=True), clear(case_from_plain(plain))
    awarded = sum(brute.column(bid) * float(clearing.awards[bid["id"]]) for bid in plain["bids"])
    paid = sum(float(clearing.awards[right] * clearing.prices[right]) for right in clearing.awards)
    # The dual's slope in the direction of the awards is the least payment among its maximisers.
    least = (brute.dual_value() - brute.dual_value(-1e-4 * awarded)) / 1e-4
    assert paid == pytest.approx(least, rel=1e-3, abs=1e-3 * plain["projects"][0]["costs"][0])

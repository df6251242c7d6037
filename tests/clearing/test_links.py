"""Links, rebuilds, minimum awards and credit limits in both problems."""

import dataclasses
from decimal import Decimal

import numpy as np
import pytest

import txauction
from tests.clearing.brute_links import LinkedBruteForce
from tests.clearing.judging import check_against_enumeration
from tests.clearing.random_cases import shuffled
from tests.clearing.random_links import random_linked
from tests.linked import NAMES, case_of, expected_of, flowing, plain_of
from txauction.clearing.engine import check_evidence, clear
from txauction.clearing.preparing import prepare
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.proof.choices import Choices
from txauction.clearing.proof.relaxation import Relaxation
from txauction.clearing.publishing import published_prices
from txauction.clearing.solvers.clock import Clock
from txauction.model import edits
from txauction.model.eligibility import awarded_exposures, limited_by_credit
from txauction.model.plain import case_from_plain
from txauction.model.problems import Infeasible


def judged(plain, **options):
    clearing = check_against_enumeration(plain, brute_force=LinkedBruteForce, **options)
    if clearing:
        case = case_from_plain(plain)
        assert all(clearing.awards[bid.id] >= (bid.minimum_mw or 0) for bid in case.bids if clearing.awards[bid.id])
        used = awarded_exposures(case, clearing.awards)
        assert all(used[name] <= limit for name, limit in limited_by_credit(case).items())
    return clearing


@pytest.mark.parametrize("name", NAMES)
def test_worked_cases(name):
    expected, result = expected_of(name), txauction.clear(case_of(name)).to_dict()
    assert (result["status"], result["plan"]) == (expected["status"], expected["plan"])
    for key in ("objective", "dual_value", "construction_cost"):
        assert float(result[key]) == pytest.approx(expected[key], rel=1e-8, abs=0.51), key
    rights = {right["id"]: right for right in result["rights"]}
    for right in expected["rights"]:
        found = rights[right["id"]]
        assert float(found["awarded_mw"]) == pytest.approx(right["awarded_mw"], abs=1.5e-3), right["id"]
        if "price" in right:
            assert float(found["price"]) == pytest.approx(right["price"], rel=1e-7, abs=0.006), right["id"]
            # The expected charges are of unrounded awards.
            assert float(found["charge"]) == pytest.approx(right["charge"], abs=0.51 + 1.5e-3 * abs(right["price"]))


@pytest.mark.parametrize("seed", range(6))
def test_random_auctions(seed):
    judged(random_linked(seed, buses=4, projects=seed % 3))


@pytest.mark.parametrize("seed", range(2))
def test_by_the_interior_point_method(seed, by_interior_point):
    judged(random_linked(10 + seed, buses=4, projects=1), within=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_by_a_working_set(seed, tune):
    tune(MANY_LOTS=0)
    judged(random_linked(20 + seed, projects=0))


@pytest.mark.parametrize("seed", range(4))
def test_no_row_of_the_relaxation_cuts_off_any_plan(seed):
    """Rows are gathered under every plan, at random prices; afterwards, each plan must still reach its true value."""
    plain = random_linked(30 + seed, buses=4 + seed % 5, projects=2 + seed % 2, security="n-1")
    plain["policy"] |= {"delta": 3, "cut": "two-sided", "bus_delta": {}}
    case, brute, rng = case_from_plain(plain), LinkedBruteForce(plain, pin=True), np.random.default_rng(seed)
    market = prepare(case).market
    goal = Goal(Formulation(market, case.policy), rng.normal(size=market.commodities.count) * market.commodities.is_bus)
    choices, prices = Choices(market), published_prices(market, goal.prices)
    relaxation = Relaxation(goal, choices)
    for comparing in (False, True):
        for plan in brute.plans():
            relaxation.allow(choices.only(market.network.steps_of(plan)))
            bound = relaxation.solve(Clock(), np.inf, 30, screen=True)[0] * market.unit
            if comparing:
                true_value = brute.plan_lagrangian(plan, *prices)
                assert bound <= true_value + 1e-6 * (abs(true_value) + market.unit)


def test_row_order_changes_nothing():
    def result(plain):
        return dataclasses.replace(clear(case_from_plain(plain)), seconds_awards=0, seconds_prices=0, log=())

    plain = plain_of("credit-chooses") | {"links": plain_of("link-existing")["links"]}
    plain["bids"][1]["minimum_mw"] = 70
    assert result(shuffled(plain, 1)) == result(plain)


def test_a_link_stays_as_near_its_schedule_as_the_awards_allow():
    case = edits.update(case_of("link-lost"), "bids", "B1", mw=130.0)
    assert clear(case).link_flows == flowing(DC=30)
    assert clear(case_of("credit-binds")).link_flows is None


def test_equal_bids_share_pro_rata_as_far_as_credit_allows():
    case = edits.update(case_of("credit-binds"), "bids", "B2", price=Decimal(900), mw=60.0)
    assert clear(case).awards == {"B1": 50, "B2": 50}
    assert clear(edits.update(case, "participants", "Bidder-1", credit_limit=Decimal(80_000))).awards["B1"] == 60


def test_an_award_is_rounded_down_to_the_credit_limit():
    case = edits.update(case_of("credit-binds"), "participants", "Bidder-1", credit_limit=Decimal(60_000))
    assert clear(case).awards["B1"] == Decimal("66.666")


def test_marginal_prices_hold_each_bid_with_a_minimum_in_or_out():
    assert clear(case_of("minimum-passed-over")).marginal_prices == {"B1": 0, "B2": 0}
    assert clear(case_of("minimum-made-whole")).marginal_prices == {"B1": 900, "B2": 900}


def test_a_search_among_minimums_that_ends_early_claims_no_proof(tune):
    plain = plain_of("minimum-passed-over")
    whole = [{"mw": mw, "minimum_mw": mw, "price": 500 + mw} for mw in (23, 29, 31, 37, 41, 43)]
    plain["bids"] = [plain["bids"][0] | each | {"id": f"B{number}"} for number, each in enumerate(whole)]
    best = judged(plain).objective
    tune(EXACT_MINIMUM_SOLVES=0, MOST_MINIMUM_SOLVES=0)
    clearing = clear(case_from_plain(plain))
    assert clearing.awards_standing == "best-found"
    assert clearing.objective_bound <= best <= clearing.objective


@pytest.mark.parametrize("name", ["credit-binds", "minimum-made-whole", "link-built"])
def test_the_evidence_of_a_markup_that_is_cut_to_the_cost_holds(name):
    case = edits.set_policy(case_of(name), markup="to-cost")
    clearing = clear(case)
    assert clearing.markup < 1
    assert check_evidence(case, clearing).faults == ()


def test_an_imposed_plan_that_does_not_fit_names_the_rights_in_the_way():
    case = edits.set_policy(case_of("construction-outage"), fixed_plan={"Rebuild": 1})
    with pytest.raises(Infeasible) as refusal:
        clear(edits.update(case, "offers", "S1", mw=20.0))
    assert refusal.value.reasons[-1] == (
        'Existing right "E1" (LSE-A, 1 to 2) is in the way: 30 MW more of it would have to be offered for sale in '
        'period "2030".'
    )

"""Marginal prices, and `markup: to-cost`."""

import json
from dataclasses import replace
from decimal import Decimal

import pytest

from tests.clearing.random_cases import random_case, random_market
from tests.support import CASES, shared
from txauction.clearing.engine import check_evidence, clear
from txauction.exchange.case_file import read_case
from txauction.model.plain import case_from_plain
from txauction.settlement.rules import check_shortfall, settle


def to_cost(case):
    return replace(case, policy=replace(case.policy, markup="to-cost"))


def test_a_requirement_just_over_a_limit_pays_its_uprate_once():
    case = read_case(CASES / "faults" / "requirement-101-mw.json")
    assert settle(case, clear(case)).remuneration == 1_010_000_000
    clearing = clear(case := to_cost(case))
    assert settle(case, clearing).remuneration == pytest.approx(Decimal(10_000_000), abs=clearing.rounding_allowance)
    assert clearing.markup_share == pytest.approx(1 / 101)


def test_where_marginal_prices_reach_the_cost_the_dual_is_not_solved():
    clearing = clear(to_cost(read_case(CASES / "faults" / "tiny-bid.json")))
    assert (clearing.markup_share, clearing.dual_solved, clearing.status) == (0, False, "optimal")
    assert clearing.prices == clearing.marginal_prices


@pytest.mark.parametrize("seed", range(1000, 1024))
def test_it_is_the_least_share_that_reaches_the_cost(seed):
    plain = random_market(seed) if seed % 2 else random_case(seed)
    plain["policy"].pop("fixed_plan", None)
    case = case_from_plain(plain | {"requirements": []})
    paper, clearing = clear(case), clear(to_cost(case))
    share, cost, allowed = clearing.markup_share, clearing.construction_cost, clearing.rounding_allowance
    assert (clearing.awards, clearing.marginal_prices) == (paper.awards, paper.marginal_prices)
    for right, price in clearing.prices.items():
        marginal = float(clearing.marginal_prices[right])
        assert float(price) == pytest.approx(marginal + share * (float(paper.prices[right]) - marginal), abs=1e-3)
    settlement = settle(to_cost(case), clearing)
    assert share == 1 or settlement.remuneration >= cost - allowed
    assert share == 0 or settlement.remuneration <= cost + allowed
    check_shortfall(clearing, settlement)
    assert check_evidence(to_cost(case), clearing).faults == ()


@pytest.mark.parametrize("seed", range(1030, 1042))
def test_a_marginal_price_is_the_price_with_the_plan_already_built(seed):
    plain = random_case(seed) | {"requirements": [], "interfaces": []}
    plain["projects"] = [each | {"raises": {}} for each in plain["projects"] if "circuit" in each]
    plain["policy"].pop("fixed_plan", None)
    clearing = clear(case_from_plain(plain))
    built = [
        project["circuit"] | {"id": f"{project['id']}/{step}"}
        for project in plain["projects"]
        for step in range(clearing.plan.get(project["id"], 0))
    ]
    policy = {key: value for key, value in plain["policy"].items() if key not in ("delta", "bus_delta")}
    alone = clear(case_from_plain(plain | {"lines": plain["lines"] + built, "projects": [], "policy": policy}))
    assert clearing.marginal_prices == pytest.approx(alone.prices, rel=Decimal("1e-7"), abs=Decimal("0.001"))


def test_the_share_on_a_24_bus_auction():
    case = case_from_plain(json.loads(shared("bench", "auction-24.json").read_text(encoding="utf-8")))
    assert clear(to_cost(case)).markup_share == pytest.approx(0.61, abs=0.005)

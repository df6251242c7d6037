"""The examples that have no expected figures still show what they are there to show."""

import pytest

import txauction
from tests.support import CASE_NAMES, load
from txauction.grid.feasibility import existing_rights_problems, raised_limits
from txauction.model.settlement import OUTCOMES
from txauction.shipped import EXAMPLES


@pytest.fixture(scope="module")
def showcase():
    return txauction.clear(load("showcase"))


def test_every_example_is_valid_and_has_its_own_name():
    paths = sorted(EXAMPLES.glob("*.json"))
    cases = [txauction.read_case(path) for path in paths]
    assert len({case.name for case in cases}) == len(paths) == 12
    assert not any(existing_rights_problems(case) for case in cases)
    assert {path.stem for path in paths} - set(CASE_NAMES) == {
        "city-ring",
        "seasons",
        "showcase",
        "three-answers",
        "valley",
    }


def test_the_showcase_uses_every_kind_of_input():
    case = load("showcase")
    assert case.policy.security == "n-1"
    assert all(bus.name and bus.x is not None and bus.y is not None for bus in case.buses)
    assert case.hubs and case.interfaces and case.additional_costs
    assert {requirement.kind for requirement in case.requirements} == {"reliability", "policy"}
    assert any(project.raises for project in case.projects)
    assert [project.group for project in case.projects].count("Metro approach") == 2
    connected = {bus for line in case.lines for bus in (line.from_bus, line.to_bus)}
    assert {bus.id for bus in case.buses} - connected == {"Shoal"}


def test_the_showcase_builds_several_projects_for_a_modest_uplift(showcase):
    assert showcase.clearing.status == "optimal"
    assert showcase.clearing.plan == {"City cable": 1, "Ridge reconductoring": 1, "Sea cable": 2, "Wind express": 1}
    money = showcase.settlement
    assert money.fully_allocated
    assert money.additional_costs < money.uplift < money.construction_cost / 8


def test_every_make_whole_class_occurs_in_the_showcase(showcase):
    rights = showcase.settlement.rights
    assert {right.outcome for right in rights} == set(OUTCOMES) - {"excluded"}
    assert any(right.outcome == "awarded" and right.bid_price > right.price > 0 for right in rights)
    assert any(right.outcome == "not-awarded" and right.bid_price < right.price for right in rights)
    assert {right.outcome for right in rights if right.discount > 0} == {"made-whole"}
    assert {right.outcome for right in rights if right.opportunity_payment > 0} == {"partly-awarded", "passed-over"}
    assert any(right.price < 0 and right.charge < 0 for right in rights), "no counterflow is paid"


def test_the_seasons_use_all_that_periods_options_and_offers_bring():
    case = load("seasons")
    for name in ("hours", "capacity_share", "lines_out", "limit_mw", "emergency_mw", "time_of_use"):
        assert any(getattr(period, name) for period in case.periods), name
    for rows in (case.bids, case.existing_rights):
        assert {row.type for row in rows} == {"obligation", "option"}
    for rows in (case.bids, case.offers, case.existing_rights, case.requirements, case.projects):
        assert any(row.periods for row in rows)
    assert case.contingencies and raised_limits(case)
    assert any(bid.rejected for bid in case.bids)


def test_the_seasons_build_both_projects_award_options_and_buy_rights_back():
    result = txauction.clear(load("seasons"))
    clearing = result.clearing
    assert (clearing.status, clearing.plan) == ("optimal", {"Solar link": 1, "Southern uprate": 1})
    # Both figures come from enumerating every plan, with tests/clearing/brute_force.py.
    assert (clearing.objective, clearing.dual_value) == pytest.approx((-2_381_212.61, -2_493_852.89), rel=1e-4)
    awarded = [right for right in result.settlement.rights if right.awarded_mw]
    assert any(right.kind == "offer" and right.charge < 0 for right in awarded)
    assert any(right.type == "option" and right.premium for right in awarded)


def test_the_city_ring_prices_load_growth_from_hub_to_hub():
    case = load("city-ring")
    result = txauction.clear(case)
    assert result.clearing.status == "optimal"
    assert result.clearing.plan == {"Second 1-5": 1, "Second 3-7": 1}
    prices = result.clearing.bus_prices
    ring, city = (
        sum(weight * float(prices[bus]) for bus, weight in hub.weights.items()) / sum(hub.weights.values())
        for hub in case.hubs
    )
    (growth,) = result.settlement.rights
    assert float(growth.price) == pytest.approx(ring - city, abs=0.001)
    assert [account.charges / growth.charge * 3 for account in result.settlement.accounts] == pytest.approx([2, 1])


def test_a_rebuild_and_a_battery_together_beat_the_hvdc_line():
    clearing = txauction.clear(load("three-answers")).clearing
    assert (clearing.status, clearing.plan) == ("optimal", {"Battery": 1, "Rebuild": 1})
    # Both figures come from enumerating every plan, with tests/clearing/brute_links.py.
    assert (clearing.objective, clearing.dual_value) == pytest.approx((43_200_000, 42_000_000))
    assert [(each.link, each.mw) for each in clearing.link_flows] == [("Battery", 100)]

import dataclasses
import itertools
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

import txauction
from tests.auctions import sql
from tests.clearing.random_cases import random_case, random_market
from tests.clearing.test_cluster import figures, started
from tests.support import load
from txauction import Auction, BadInput, Infeasible, Scenarios, WhatIf
from txauction.model import edits
from txauction.model.clearing import Settings
from txauction.model.scenarios import Scenario
from txauction.workflow.scenario_cases import changed_case
from txauction.workflow.scenario_solving import clear_scenario, clear_scenarios


@pytest.fixture
def auction(tmp_path):
    """One circuit of $1bn is worth $1.125bn to B1 and B2, who bid $750,000 and $1,500,000 for 500 MW each."""
    with Auction.create(tmp_path / "a.txauction", load("paper-4.1.3")) as opened:
        yield opened


def outcome_of(case, *changes):
    return clear_scenario(case, Scenario("Trial", changes), Settings())


@pytest.mark.parametrize(
    ("changes", "plan", "awards"),
    [
        ([], {"P12": 1}, [500, 500]),
        ([WhatIf("scale-cost", "P12", 1.1)], {"P12": 1}, [500, 500]),
        ([WhatIf("scale-cost", value=1.2)], {}, [0, 0]),
        ([WhatIf("force-out", "P12")], {}, [0, 0]),
        ([WhatIf("force-in", "P12", 3)], {"P12": 3}, [500, 500]),
        ([WhatIf("withdraw-bid", "B1")], {}, [0, 0]),
        ([WhatIf("withdraw-participant", "Bidder-1"), WhatIf("force-in", "P12")], {"P12": 1}, [0, 500]),
        ([WhatIf("scale-price", value=0.8)], {}, [0, 0]),
        ([WhatIf("scale-bidder-price", "Bidder-1", 0.6)], {}, [0, 0]),
        ([WhatIf("scale-mw", "B2", 2)], {"P12": 1}, [0, 1000]),
        ([WhatIf("scale-bidder-mw", "Bidder-2", 3)], {"P12": 2}, [500, 1500]),
        ([WhatIf("policy", "security", "base")], {}, [500, 500]),
        ([WhatIf("policy", "fixed_plan", {}), WhatIf("force-in", "P12", 2)], {"P12": 2}, [500, 500]),
        ([WhatIf("force-out", "P12"), WhatIf("policy", "fixed_plan", {"P12": 1})], {}, [0, 0]),
    ],
    ids=lambda value: "; ".join(map(str, value)) if isinstance(value, list) else "",
)
def test_each_change_has_the_effect_worked_out_by_hand(changes, plan, awards):
    clearing = outcome_of(load("paper-4.1.3"), *changes).result.clearing
    assert (clearing.status, clearing.plan, list(clearing.awards.values())) == ("optimal", plan, awards)


def best_imposed(case, allowed):
    """The least objective over the plans that `allowed` accepts, each imposed on its own; None if none is feasible."""
    objectives = []
    for steps in itertools.product(*(range(len(project.costs) + 1) for project in case.projects)):
        built = [(project, count) for project, count in zip(case.projects, steps, strict=True) if count]
        groups = [project.group for project, _ in built if project.group]
        plan = {project.id: count for project, count in built}
        if allowed(plan) and len(set(groups)) == len(groups):
            try:
                objectives.append(txauction.clear(edits.set_policy(case, fixed_plan=plan)).clearing.objective)
            except Infeasible:
                continue
    return min(objectives, default=None)


@pytest.mark.parametrize(("make", "seed"), [(random_case, 5), (random_market, 2), (random_market, 3)])
def test_a_project_forced_in_gets_the_best_of_the_plans_that_build_it(make, seed):
    case = txauction.read_case(make(seed, buses=4, projects=2))
    project = case.projects[0]
    steps = len(project.costs)
    outcome = outcome_of(case, WhatIf("force-in", project.id, steps))
    best = best_imposed(case, lambda plan: plan.get(project.id) == steps)
    assert outcome.infeasible == (best is None) == (seed == 3)
    if outcome.infeasible:
        return
    assert outcome.result.clearing.plan[project.id] == steps
    assert outcome.result.clearing.objective == pytest.approx(best, rel=2e-4, abs=1)
    assert outcome.result.case == edits.set_policy(case, fixed_plan=outcome.result.clearing.plan)


def test_forcing_counts_steps_in_full_whatever_share_of_the_capacity_is_on_offer():
    case = edits.set_policy(edits.delete(load("paper-4.1.3"), "existing_rights", ["E1"]), capacity_share=0.3)
    assert outcome_of(case, WhatIf("force-in", "P12", 4)).result.clearing.plan == {"P12": 4}


def test_an_infeasible_scenario_says_why():
    case = load("paper-4.1.2-no-cut")
    short = outcome_of(case, WhatIf("force-out", "P12"))
    assert (short.status, short.result) == ("infeasible", None)
    assert "500 MW short" in short.reasons[0]
    small = edits.update(case, "projects", "P12", id="Small", circuit=None, raises={case.lines[0].id: 1.0})
    forced = outcome_of(small, WhatIf("force-in", "Small"))
    assert forced.reasons[0] == 'No plan that builds "Small" can carry the rights held and required.'
    assert "short" in forced.reasons[1]
    assert "forced in" not in " ".join(forced.reasons)


def test_a_line_out_that_strands_the_existing_rights_points_to_the_policy():
    case = edits.set_policy(edits.update(load("paper-4.1.3"), "existing_rights", "E1", mw=1500), security="base")
    out = WhatIf("line-out", case.lines[0].id)
    refused = outcome_of(case, out)
    assert refused.status == "infeasible"
    assert refused.reasons[0] == "The existing rights do not fit."
    assert refused.reasons[1].startswith("Line ") and "500 MW over its limit" in refused.reasons[1]
    assert "raise-limits" in " ".join(refused.reasons)
    assert outcome_of(case, out, WhatIf("policy", "oversold", "raise-limits")).result.clearing.raised_limits


def test_scaled_bids_are_not_held_up_by_a_credit_limit():
    case = edits.update(load("paper-4.1.3"), "participants", "Bidder-2", credit_limit=Decimal(750_000_000))
    assert outcome_of(case, WhatIf("scale-price", value=2)).status == "optimal"


def test_a_withdrawn_sponsor_takes_its_project_along():
    case = edits.update(load("paper-4.1.3"), "projects", "P12", sponsor="LSE-B")
    assert outcome_of(case, WhatIf("withdraw-participant", "LSE-B")).result.clearing.plan == {}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([WhatIf("force-out", "P21")], 'unknown project "P21"; did you mean "P12"?'),
        ([WhatIf("force-outt", "P12")], 'did you mean "force-out"?'),
        ([WhatIf("force-out")], "force-out must name a project"),
        ([WhatIf("force-out", "P12", 2)], "takes no value"),
        ([WhatIf("withdraw-bid", [7])], "unknown bid or offer or requirement 7"),
        ([WhatIf("force-in", "P12", 5)], "which offers 4"),
        ([WhatIf("force-in", "P12"), WhatIf("force-out", "P12")], "forced both in and out"),
        ([WhatIf("scale-cost", "P12")], "factor: must not be empty"),
        ([WhatIf("scale-cost", "P12", float("nan"))], "finite"),
        ([WhatIf("scale-cost", value=1000)] * 2, "above the limit"),
        ([WhatIf("policy", "dleta", 1)], 'did you mean "delta"?'),
        ([WhatIf("policy", "security", "n-2")], '"base" or "n-1"'),
        ([WhatIf("policy", "bus_delta", {"9": 0})], 'unknown bus "9"'),
    ],
)
def test_a_bad_change_is_refused_by_name(changes, message):
    with pytest.raises(BadInput) as refused:
        changed_case(load("paper-4.1.3"), Scenario("Bad", tuple(changes)))
    assert str(refused.value).startswith('scenario "Bad": ')
    assert message in str(refused.value)


def test_names_are_unique_and_never_a_run(auction):
    scenarios = Scenarios(auction)
    scenarios.add("Dear'; DROP TABLE bids; --")
    for name, message in (("dear'; drop table bids; --", "already"), ("Run 3", "taken for a run"), (" ", "empty")):
        with pytest.raises(BadInput, match=message):
            scenarios.add(name)
    with pytest.raises(BadInput, match='There is no scenario "Cheap"'):
        scenarios.clear("Cheap")
    with pytest.raises(BadInput, match="unknown project"):
        scenarios.add("Bad", WhatIf("force-out", "P21"))
    assert len(scenarios) == 1


def test_scenarios_are_kept_in_the_file_and_touch_nothing_else(auction):
    auction.open_bidding()
    auction.close_bidding()
    auction.finalise(auction.add_run(txauction.clear(auction.case)).id)
    before = auction.case, auction.runs, auction.audit_head
    scenarios = Scenarios(auction)
    scenarios.add("Tight", WhatIf("policy", "delta", 0), WhatIf("policy", "reserve_price", 0.1))
    scenarios.add("Dear", WhatIf("scale-cost", value=1.2))
    with ThreadPoolExecutor(2) as executor:
        tight, _ = scenarios.clear(executor=executor)
    with Auction.open(auction.path) as again:
        assert (again.case, again.runs, again.audit_head) == before
        kept = Scenarios(again)
        assert list(kept) == list(scenarios)
        assert [kept.state(each) for each in kept] == ["up to date", "up to date"]
        assert kept.result("tight").to_dict() == tight.result.to_dict()
        assert kept.result("tight").settlement.uplift == 0
    assert txauction.verify(auction.path).ok


def test_a_result_never_becomes_a_run(auction):
    scenarios = Scenarios(auction)
    scenarios.add("Same")
    scenarios.clear()
    with pytest.raises(BadInput, match="cannot become a run"):
        auction.add_run(scenarios.result("Same"))


def test_a_result_goes_stale_with_the_inputs_and_is_dropped_with_the_changes(auction):
    scenarios = Scenarios(auction)
    scenarios.add("Less", WhatIf("withdraw-bid", "B1"))
    (outcome,) = scenarios.clear()
    assert scenarios.update("Less", new_name="Fewer").last and not scenarios.due()
    case = auction.case
    auction.edit(edits.rename(case, "bids", "B1", "B9"), "Rename")
    assert scenarios.state(scenarios["Fewer"]) == "stale"
    with pytest.raises(BadInput, match='scenario "Fewer": unknown bid or offer or requirement "B1"'):
        scenarios.clear()
    scenarios.update("Fewer", [WhatIf("withdraw-bid", "B9")], new_name="Less")
    assert not scenarios.keep(case, outcome)
    with pytest.raises(BadInput, match="no result yet"):
        scenarios.result("Less")
    scenarios.delete("Less")
    assert sql(auction.path, "SELECT count(*) FROM scenarios") == [(0,)]


def test_a_damaged_scenario_does_not_keep_the_auction_from_opening(auction):
    scenarios = Scenarios(auction)
    scenarios.add("One"), scenarios.add("Two")
    scenarios.clear("Two")
    sql(auction.path, "UPDATE scenarios SET changes = '[{' WHERE name = 'One'")
    sql(auction.path, "UPDATE scenarios SET result = x'00' WHERE name = 'Two'")
    with Auction.open(auction.path) as again:
        assert [each.name for each in Scenarios(again)] == ["Two"]
        with pytest.raises(BadInput, match="Clear it first"):
            Scenarios(again).result("Two")
        Scenarios(again).add("One")


def test_stopping_leaves_out_those_that_have_not_begun():
    done = []
    for outcome in clear_scenarios(
        load("paper-4.1.3"), [Scenario("A"), Scenario("B")], Settings(), should_stop=done.copy
    ):
        done.append(outcome.scenario.name)
    assert done == ["A"]


def test_stopping_once_a_forced_plan_is_chosen_keeps_it():
    stages = []
    scenario = Scenario("In", (WhatIf("force-in", "P12", 2),))
    outcome = clear_scenario(
        load("paper-4.1.3"), scenario, Settings(), lambda now: stages.append(now.stage), lambda: "prices" in stages
    )
    assert outcome.result.clearing.plan == {"P12": 2}


def test_a_cluster_gives_the_same_figures(auction):
    scenarios = Scenarios(auction)
    scenarios.add("Dear", WhatIf("scale-cost", value=1.1))
    scenarios.add("Two", WhatIf("force-in", "P12", 2))
    here = scenarios.clear()
    with started(2, processes=False) as cluster:
        there = scenarios.clear(scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert [figures(each.result.clearing) for each in there] == [figures(each.result.clearing) for each in here]
    assert all("Connected to a cluster of 2" in "".join(each.result.clearing.log) for each in there)
    with pytest.raises(BadInput, match="not a scheduler's address"):
        scenarios.clear(scheduler="nonsense://")
    assert not scenarios.due()


def test_changes_share_the_rows_that_they_leave_alone():
    case = load("showcase")
    changed = changed_case(case, Scenario("Dear", (WhatIf("scale-cost", case.projects[0].id, 1.5),)))
    assert changed.projects[0].costs == tuple(cost * Decimal("1.5") for cost in case.projects[0].costs)
    assert dataclasses.replace(changed, projects=case.projects) == case
    assert changed.bids is case.bids

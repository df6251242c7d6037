"""Links and rebuilds in the independent power flow."""

import dataclasses

import pytest

from tests.linked import case_of, flowing
from txauction.grid.feasibility import check_flows, existing_rights_problems, limit_factors, raised_limits
from txauction.model import edits
from txauction.model.case import Contingency, ExistingRight


def holding(case, mw, **policy):
    right = ExistingRight(id="E", participant="LSE-A", source="1", sink="2", mw=mw)
    return edits.set_policy(edits.add(case, "existing_rights", right), **policy)


def test_a_link_takes_its_flow_off_the_lines():
    check = check_flows(case_of("link-existing"), {}, {"B1": 270, "B2": 260}, link_flows=flowing(DC=50))
    assert not check.problems
    assert check.flows == pytest.approx({"L12": 60, "L13": 160, "L23": 100, "DC": 50})


def test_a_link_keeps_to_its_limits_on_offer():
    case = edits.set_policy(case_of("link-between-islands"), capacity_share=0.5)
    check = check_flows(case, {}, {"B2": 30}, link_flows=flowing("Off-peak", DC=-30))
    assert check.violations == ('link "DC": carries 30 MW in period "Off-peak", 10 MW over its limit of 20 MW',)
    assert "limit of 0 MW" in check_flows(case_of("link-built"), link_flows=flowing(HVDC=1)).violations[0]


def test_the_lines_must_carry_what_a_lost_pole_did():
    case, plan = case_of("link-two-poles"), {"HVDC": 2}
    check = check_flows(case, plan, {"B1": 400}, link_flows=flowing(HVDC=400))
    assert not check.problems
    assert {(each.element, each.contingency, each.flow) for each in check.binding} == {
        ("L1", "HVDC", 100),
        ("L2", "HVDC", 100),
    }
    assert limit_factors(case, plan, check.binding)[1].tolist() == [[0.5, 0], [0.5, 0]]
    over = check_flows(case, plan, {"B1": 410}, link_flows=flowing(HVDC=400))
    assert 'carries 105 MW after the loss of "HVDC"' in over.violations[0]


def test_a_link_between_islands_carries_nothing_while_its_loss_is_studied():
    case, use = edits.set_policy(case_of("link-between-islands"), security="n-1"), ({}, {"B1": 10})
    (violation,) = check_flows(case, *use, link_flows=flowing("Peak", DC=10)).violations
    assert violation == 'link "DC": carries 10 MW in period "Peak", which has no other path if it is lost (N-1)'
    assert not check_flows(edits.set_policy(case, islanding="skip"), *use, link_flows=flowing("Peak", DC=10)).problems


def test_existing_rights_are_tested_at_the_schedule():
    case = holding(case_of("link-lost"), 300, security="base")
    assert existing_rights_problems(case)
    assert not existing_rights_problems(edits.update(case, "links", "DC", scheduled_mw=100))
    raising = edits.set_policy(edits.update(case, "links", "DC", scheduled_mw=60), oversold="raise-limits")
    assert [each.limit_mw for each in raised_limits(raising)] == pytest.approx([120, 120])


def test_a_schedule_is_not_kept_to_where_there_are_no_rights_to_test():
    assert not existing_rights_problems(edits.update(case_of("link-between-islands"), "links", "DC", scheduled_mw=50))


def test_a_rebuild_takes_its_line_out_for_the_work_and_for_good():
    check = check_flows(case_of("construction-outage"), {"Rebuild": 1})
    assert check.periods["2030"].flows == pytest.approx({"Other": 150})
    assert check.periods["2031"].flows == pytest.approx({"Other": 50, "Rebuild": 100})
    assert check.violations == ('line "Other": carries 150 MW in period "2030", 50 MW over its limit of 100 MW',)


def test_a_replaced_line_is_dropped_from_every_contingency():
    case = edits.set_policy(case_of("rebuild-or-add"), security="n-1")
    case = dataclasses.replace(case, contingencies=(Contingency(id="Tower", lines=("Old", "Other")),))
    check = check_flows(case, {"Rebuild": 1}, {"B1": 330})
    assert check.worst["Rebuild"].flow == 410
    assert "Old" not in {each.contingency for each in check.binding}

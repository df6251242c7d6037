from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.auctions import circuit, right
from tests.clearing.random_cases import random_case
from txauction.grid.impact import Impacts
from txauction.model.case import Link
from txauction.model.clearing import LinkFlow
from txauction.model.plain import case_from_plain
from txauction.model.policy import Policy

AWARDS = {"AC": 150, "BC": 60, "CA": 15, "DC": 40}


def impact(case, plan, awards, project, link_flows=None, **options):
    return Impacts(case, SimpleNamespace(plan=plan, awards=awards, link_flows=link_flows), **options).on(project)


def impacts(*arguments, **options):
    return impact(*arguments, **options).mw


@pytest.fixture
def case():
    """A triangle of like lines, and bus D, which only a new line reaches."""
    return case_from_plain(
        {
            "format": "txauction-case/1",
            "reference_bus": "C",
            "buses": [{"id": name} for name in "ABCD"],
            "participants": [{"id": "P"}],
            "lines": [
                {"id": f"L{a}{b}", **circuit(a, b, mw)}
                for a, b, mw in (("A", "B", 999), ("B", "C", 999), ("A", "C", 100))
            ],
            "projects": [
                {"id": "Uprate", "costs": [1], "raises": {"LAC": 200}},
                {"id": "Spur", "costs": [1], "circuit": circuit("D", "C", contingency=False)},
                {"id": "Idle", "costs": [1], "raises": {"LAB": 1}},
            ],
            "bids": [right(name, *name, mw, participant="P", price=1) for name, mw in AWARDS.items()],
        }
    )


def test_impact_is_mw_times_the_factors_on_what_would_be_overloaded(case):
    plan = {"Uprate": 1, "Spur": 1, "Idle": 1}
    assert impacts(case, plan, AWARDS, "Uprate") == pytest.approx({"AC": 150 * 2 / 3, "BC": 60 / 3})
    assert impacts(case, plan, AWARDS, "Uprate", threshold=0.5) == pytest.approx({"AC": 100})
    assert impacts(case, plan, AWARDS, "Spur") == pytest.approx({"DC": 40})
    assert impacts(case, plan, AWARDS, "Idle") == {}
    secure = replace(case, policy=Policy(security="n-1"))  # the worst outage is that of B-C
    assert impacts(secure, plan, AWARDS, "Uprate") == pytest.approx({"AC": 150, "BC": 60})


def test_it_names_the_limits_relieved_at_their_worst_outage(case):
    def relieved(case, project):
        found = impact(case, {"Uprate": 1, "Spur": 1}, AWARDS, project).relieved
        return [(limit.element, limit.contingency, limit.flow, limit.limit) for limit in found]

    assert relieved(case, "Uprate") == [("LAC", None, 110, 100)]
    assert relieved(replace(case, policy=Policy(security="n-1")), "Uprate") == [("LAC", "LBC", 195, 100)]
    assert relieved(case, "Spur") == [("Island of bus D", None, 40, 0)]


def test_the_other_links_keep_their_flows(case):
    linked = replace(case, links=(Link(id="DC1", from_bus="A", to_bus="C", limit_mw=50),))
    plan, flow = {"Uprate": 1, "Spur": 1}, [LinkFlow(period=None, link="DC1", mw=30)]
    assert impacts(linked, plan, AWARDS, "Uprate", link_flows=flow) == {}
    assert impacts(linked, plan, AWARDS, "Uprate", link_flows=[]).keys() == {"AC", "BC"}


def test_narrowing_the_search_to_suspects_changes_nothing(monkeypatch):
    def all_impacts():
        for seed in range(25):
            case = case_from_plain(random_case(seed, buses=7, security="n-1"))
            plan, awards = (
                {each.id: len(each.costs) for each in case.projects},
                {each.id: each.mw for each in case.bids},
            )
            yield from (impact(case, plan, awards, project) for project in plan)

    narrowed = list(all_impacts())
    everything = lambda factors, *_: (factors.circuits > 0, factors.network.outage_studied)  # noqa: E731
    monkeypatch.setattr("txauction.grid.impact.suspects", everything)
    for found, expected in zip(narrowed, all_impacts(), strict=True):
        assert np.allclose(*([abs(limit.flow) for limit in each.relieved] for each in (found, expected)), atol=2e-3)
        assert found.mw == pytest.approx(expected.mw)
    assert sum(bool(limit.contingency) for each in narrowed for limit in each.relieved) > 50

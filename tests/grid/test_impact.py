from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.auctions import circuit, right
from txauction.grid.impact import Impacts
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

import dataclasses
import random
from decimal import Decimal

import pytest

from tests.auctions import circuit, full_case, given_result, make_final, market_case, right, solved
from txauction.grid.feasibility import check_flows
from txauction.model import edits
from txauction.model.clearing import Settings
from txauction.model.life_cycle import State
from txauction.model.plain import case_from_plain
from txauction.model.problems import BadInput
from txauction.model.validation import validate
from txauction.workflow import round_cases, solving
from txauction.workflow.auction import Auction
from txauction.workflow.rounds import existing_capacity_first, next_round
from txauction.workflow.verifying import verify


@pytest.fixture
def auction(tmp_path):
    with Auction.create(tmp_path / "first.txauction", full_case()) as auction:
        yield auction


def by_id(rows):
    return {row.id: row for row in rows}


def test_the_next_round_has_what_was_built_and_awarded(auction, tmp_path):
    run = make_final(auction)
    before = auction.path.read_bytes()
    with Auction.open(next_round(auction, tmp_path / "second.txauction").path) as second:
        case = second.case
    assert (second.round, second.state, second.terms, second.runs) == (2, State.SET_UP, auction.terms, ())
    assert auction.path.read_bytes() == before and verify(second.path).ok
    assert (case.bids, case.requirements, case.additional_costs, case.policy.fixed_plan) == ((), (), (), None)

    lines, (interface,) = by_id(case.lines), case.interfaces
    assert list(lines) == ["AC", "A7", "7C", "New-1", "New-2"]
    assert (lines["7C"].limit_mw, lines["7C"].emergency_mw, interface.limit_mw) == (110, None, 280)
    assert interface.lines == {"New": 1, "AC": 1, "New-1": 1, "New-2": 1}
    assert {project.id: project.costs for project in case.projects} == {"New": (Decimal("599.99"),), "Uprate": (4900,)}

    rights = by_id(case.existing_rights)
    assert (rights["R1/LSE 2"].mw, rights["R1/LSE 1"].mw, rights["R1/LSE 1"].participant) == (66.667, 33.333, "LSE 1")
    assert (rights["B1"].participant, rights["B1-2"].participant, rights["B1-2"].mw) == ("LSE 1", "Wind", 70.5)
    assert "B3" not in rights
    sold, held = check_flows(run.case, run.clearing.plan, run.clearing.awards).flows, check_flows(case).flows
    assert [held[name] for name in ("AC", "New-2", "Cut")] == pytest.approx(
        [sold[name] for name in ("AC", "New", "Cut")]
    )


def test_a_round_is_made_though_a_new_circuit_ends_the_skipping_of_an_outage(tmp_path):
    ends = {"from": "A", "to": "B"}
    case = {
        "format": "txauction-case/1",
        "reference_bus": "B",
        "buses": [{"id": "A"}, {"id": "B"}],
        "lines": [{"id": "Radial", **ends, "reactance": 0.1, "limit_mw": 200}],
        "projects": [{"id": "Thin", "costs": [10], "circuit": {**ends, "reactance": 0.9, "limit_mw": 50}}],
        "participants": [{"id": "LSE", "load_share": 1}],
        "bids": [{"id": "B1", "participant": "LSE", "source": "A", "sink": "B", "mw": 200, "price": 5}],
        "policy": {"security": "n-1", "islanding": "skip", "fixed_plan": {"Thin": 1}},
    }
    with Auction.create(tmp_path / "a.txauction", case_from_plain(case)) as auction:
        auction.open_bidding()
        auction.close_bidding()
        auction.finalise(auction.add_run(solving.clear(auction.case, Settings())).id)
        made = next_round(auction, tmp_path / "b.txauction")
    assert any('after the loss of "Radial"' in note and "raise-limits" in note for note in made.notes)
    with Auction.open(made.path) as second:
        assert second.case.existing_rights[0].mw == 200
        assert solving.clear(edits.set_policy(second.case, oversold="raise-limits"), Settings()).clearing.raised_limits


def test_a_finished_project_leaves_the_interfaces(tmp_path):
    with Auction.create(tmp_path / "a.txauction", edits.set_policy(full_case(), fixed_plan={"Rival": 1})) as auction:
        make_final(auction)
        made = next_round(auction, tmp_path / "b.txauction")
    with Auction.open(made.path) as second:
        assert second.case.interfaces[0].lines == {"AC": 1}
        assert [project.id for project in second.case.projects] == ["Uprate"]


def test_what_a_round_cannot_be_made_from(auction, tmp_path):
    with pytest.raises(BadInput, match="Cannot make the next round"):
        next_round(auction, tmp_path / "b.txauction")
    make_final(auction)
    with pytest.raises(BadInput, match="a file of its own"):
        next_round(auction, auction.path, replace=True)
    with pytest.raises(BadInput, match="has been sold"):
        existing_capacity_first(auction, tmp_path / "b.txauction")


def test_the_existing_capacity_first_and_then_the_rest(auction, tmp_path):
    made = existing_capacity_first(auction, tmp_path / "capacity.txauction")
    auction.close()
    auction.path.unlink()  # the new file carries all that the next round needs
    with Auction.open(made.path) as first:
        case = first.case
        assert (case.projects, case.requirements, case.additional_costs, case.bids) == ((), (), (), full_case().bids)
        for edit in (edits.rename(case, "lines", "7C", "X"), edits.rename(case, "interfaces", "Cut", "X")):
            with pytest.raises(BadInput, match="held over for the next round"):
                first.edit(edit, "Rename")
        awards = make_final(first).clearing.awards
        made = next_round(first, tmp_path / "rest.txauction")
    assert verify(first.path).faults == ()
    with Auction.open(made.path) as second:
        case = second.case
    assert second.held_over is None and case.name == f"{full_case().name}, round 2"
    for part in ("projects", "requirements", "additional_costs", "interfaces", "policy"):
        assert getattr(case, part) == getattr(full_case(), part)
    assert 0 < awards["B2"] < 500
    assert {bid.id: bid.mw for bid in case.bids} == {"B2": float(500 - awards["B2"]), "B3": 5}
    assert solved(case).clearing.awards["R1"] == 100


def following(awards, plan=None, held=None, case=None):
    result = given_result(case or market_case(), awards, plan=plan)
    case = round_cases.following(result.case, result.clearing, result.settlement, held)
    assert not validate(case)
    return case


def test_a_sale_reduces_a_right_and_an_award_keeps_its_type_and_periods():
    case = following({"R": 5, "B2": 7.5, "S1": 12.5, "S2": 20})
    assert {each.id: (each.participant, each.mw, each.type, each.periods) for each in case.existing_rights} == {
        "E1": ("Holder", 50, "obligation", ("Peak",)),
        "E1-2": ("Holder", 37.5, "obligation", ("Night",)),
        "R": ("Load", 5, "obligation", ("Night",)),
        "B2": ("Wind", 7.5, "option", ("Night", "Peak")),
    }
    assert case.offers == ()


def test_what_was_built_serves_the_same_periods_as_before():
    plan, awards = {"New": 1, "Uprate": 1}, {"R": 5, "B1": 20, "S1": 30}
    case = following(awards, plan)
    peak, night = case.periods
    assert (peak, case.lines[:4]) == (market_case().periods[0], market_case().lines)
    assert (night.lines_out, night.emergency_mw) == (("AC2", "New-1"), {"AB": 140})
    assert night.limit_mw == {"AB": 110, "BC": 105, "Export": 60}
    sold, held = check_flows(market_case(), plan, awards).periods, check_flows(case).periods
    assert [held[period].flows["AC"] for period in held] == pytest.approx([sold[period].flows["AC"] for period in held])


def test_an_uprate_for_all_periods_raises_their_own_ratings_too():
    case = following({}, {"Uprate": 1}, case=edits.update(market_case(), "projects", "Uprate", periods=()))
    peak, night = case.periods
    assert (peak.limit_mw, peak.emergency_mw, night.limit_mw) == ({"BC": 95, "Export": 220}, {"BC": 115}, {})
    assert (case.lines[1].limit_mw, case.interfaces[0].limit_mw) == (105, 60)


def test_unsold_offers_follow_their_rights_out_of_a_round_of_the_existing_capacity():
    alone, held = round_cases.bids_alone(market_case())
    case = following({"S1": 12.5, "S2": 5}, held=held, case=alone)
    assert [(each.id, each.right, each.mw) for each in case.offers] == [("S1", "E1-2", 17.5), ("S2", "E2", 15)]


def meshed(draw):
    buses = "ABCDE"
    pairs = [*zip(buses, buses[1:] + "A", strict=True), ("A", "C")]

    def odd_circuit(pair):
        return {**circuit(*pair, draw.uniform(20, 90)), "reactance": draw.uniform(0.03, 0.3)}

    return case_from_plain(
        {
            "format": "txauction-case/1",
            "reference_bus": "A",
            "buses": [{"id": bus} for bus in buses],
            "lines": [{"id": "".join(pair), **odd_circuit(pair)} for pair in pairs],
            "projects": [{"id": "P", "costs": [300, 900], "circuit": odd_circuit(draw.sample(buses, 2))}],
            "participants": [{"id": "L", "load_share": 1}],
            "bids": [
                right(f"B{n}", *draw.sample(buses, 2), 200, participant="L", price=draw.randint(1, 30))
                for n in range(6)
            ],
            "policy": {"security": draw.choice(["base", "n-1"]), "delta": 0.1},
        }
    )


@pytest.mark.parametrize("seed", range(8))
def test_rounded_awards_never_make_a_later_round_infeasible(tmp_path, seed):
    case, path = meshed(random.Random(seed)), tmp_path / "1.txauction"
    Auction.create(path, case).close()
    for number in (2, 3):
        with Auction.open(path) as auction:
            auction.edit(dataclasses.replace(auction.case, bids=case.bids), "Bid again")
            assert make_final(auction).clearing.binding
            path = next_round(auction, tmp_path / f"{number}.txauction").path
    with Auction.open(path) as auction:
        assert solved(auction.case).clearing.status == "optimal"

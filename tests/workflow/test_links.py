"""Links, rebuilds, minimum awards and credit limits in the auction file, in settlement and in the next round."""

import dataclasses
from decimal import Decimal

import pytest

import txauction
from tests.auctions import given_result
from tests.linked import case_of, flowing
from txauction.grid.feasibility import existing_rights_problems
from txauction.model import edits
from txauction.model.validation import validate
from txauction.settlement.wording import explain
from txauction.store.fingerprints import Fingerprinter
from txauction.workflow import rechecking, round_cases
from txauction.workflow.auction import Auction
from txauction.workflow.verifying import verify


def following(case, awards, plan=None, link_flows=None, held=None):
    result = given_result(case, awards, plan=plan, link_flows=link_flows)
    new = round_cases.following(case, result.clearing, result.settlement, held)
    assert not validate(new)
    assert not existing_rights_problems(new)
    return new


def test_the_file_keeps_them_through_edits(tmp_path):
    case = edits.update(case_of("mixed-1"), "periods", "Peak", links_out=("DC",), scheduled_mw={"DC": 4.0})
    with Auction.create(path := tmp_path / "a.txauction", case) as auction:
        case = edits.rename(edits.rename(auction.case, "lines", "L1", "X"), "links", "DC", "L1")
        auction.edit(case, "Rename")
    with Auction.open(path) as auction:
        assert auction.case == case
    assert not verify(path).faults


def test_the_order_of_the_lines_out_is_no_part_of_a_fingerprint():
    def fingerprint(*lines):
        case = edits.update(case_of("mixed-1"), "projects", "Rebuild", construction_outages={"Peak": lines})
        return Fingerprinter().of(case)

    assert fingerprint("L1", "L2") == fingerprint("L2", "L1") != fingerprint("L1")


def test_a_participant_over_its_credit_limit_gets_no_opportunity_payment():
    case = edits.set_policy(case_of("credit-binds"), pay_opportunity_cost=True)
    limited, other = given_result(case, {"B1": 50, "B2": 50}, {"B1": 300, "B2": 300}).settlement.rights
    assert (limited.opportunity_payment, other.opportunity_payment) == (0, 30 * 100)
    assert explain(limited).endswith("did not get, as its participant's bids add up to more than its credit limit.")


def test_a_bid_that_is_passed_over_is_told_of_its_minimum():
    whole, _ = given_result(case_of("minimum-passed-over"), {"B2": 80}, {"B1": 400}).settlement.rights
    assert "leave no room for its minimum" in explain(whole)


def test_in_the_next_round_each_pole_built_is_a_link_at_its_flow():
    new = following(case_of("link-two-poles"), {"B1": 400}, {"HVDC": 2}, flowing(HVDC=400))
    assert [(link.id, link.limit_mw, link.scheduled_mw) for link in new.links] == [
        ("HVDC-1", 200, 200),
        ("HVDC-2", 200, 200),
    ]
    assert not new.projects


def test_in_the_next_round_each_period_has_its_own_schedule():
    flows = flowing("Peak", DC=100) + flowing("Off-peak", DC=-40)
    new = following(case_of("link-between-islands"), {"B1": 100, "B2": 40}, link_flows=flows)
    assert [period.scheduled_mw for period in new.periods] == [{"DC": 100}, {"DC": -40}]


def test_in_the_next_round_a_replaced_line_is_gone_or_out():
    new = following(case_of("rebuild-or-add"), {"B1": 520}, {"Rebuild": 1})
    assert [line.id for line in new.lines] == ["Other", "Rebuild-1"]
    new = following(case_of("construction-outage"), {"B1": 150, "S1": 50}, {"Rebuild": 1})
    assert [period.lines_out for period in new.periods] == [("Rebuild-1", "Old"), ("Old",)]


def test_a_bid_that_is_carried_on_keeps_its_minimum_until_it_has_won_that():
    case = case_of("minimum-made-whole")
    held = dataclasses.replace(case, bids=())
    assert [bid.minimum_mw for bid in following(case, {"B1": 30, "B2": 70}, held=held).bids] == [None, None]
    assert [bid.minimum_mw for bid in following(case, {"B1": 50}, held=held).bids] == [70]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("links") / "a.txauction"
    with Auction.create(path, case_of("mixed-5")) as auction:
        run = auction.add_run(txauction.clear(auction.case))
    return path, run


def test_a_stored_run_keeps_its_link_flows_and_verifies(stored):
    path, run = stored
    with Auction.open(path) as auction:
        assert auction.run() == run
    assert run.to_dict()["link_flows"][0].keys() == {"period", "link", "mw"}
    assert not verify(path).faults
    new = round_cases.following(run.case, run.clearing, run.settlement, None)
    assert not validate(new) and not existing_rights_problems(new)


def test_verify_finds_a_flow_a_minimum_or_a_credit_limit_that_is_not_kept(stored):
    run = stored[1]

    def faults(**changes):
        return "\n".join(
            rechecking.faults(dataclasses.replace(run, clearing=dataclasses.replace(run.clearing, **changes)))
        )

    assert 'link "DC": carries 999 MW' in faults(link_flows=flowing("Peak", DC=999))
    whole = next(bid.id for bid in run.case.bids if bid.minimum_mw)
    assert "below its minimum" in faults(awards={**run.clearing.awards, whole: Decimal(1)})
    everything = {bid.id: Decimal(int(bid.mw)) for bid in run.case.bids}
    assert "over its credit limit" in faults(awards={**run.clearing.awards, **everything})

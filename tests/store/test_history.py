import dataclasses
import datetime
import itertools
from decimal import Decimal

import pytest

from tests.auctions import given_result, market_case, with_bid
from txauction.model import edits
from txauction.model.life_cycle import State
from txauction.model.problems import BadInput
from txauction.workflow.auction import Auction
from txauction.workflow.rules import changed_rules


@pytest.fixture
def auction(tmp_path, monkeypatch):
    """Each audit entry is a minute after the last."""
    start, minutes = datetime.datetime(2031, 1, 1, tzinfo=datetime.UTC), itertools.count()
    monkeypatch.setattr("txauction.store.audit.now", lambda: start + datetime.timedelta(minutes=next(minutes)))
    with Auction.create(tmp_path / "a.txauction", market_case()) as auction:
        yield auction


def minutes(auction):
    return {name: at.minute for name, at in auction.received().items() if at.minute}


def test_a_bid_is_received_when_it_is_entered_or_amended(auction):
    assert auction.received().keys() == {"B1", "B2", "B3", "B4", "S1", "S2", "S3"}
    auction.edit(with_bid(auction.case, "New"), "Add")
    auction.edit(edits.update(auction.case, "offers", "S1", price=Decimal(5)), "Amend")
    auction.edit(edits.update(auction.case, "bids", "B3", sink="B"), "Amend")
    assert minutes(auction) == {"New": 1, "S1": 2, "B3": 3}
    auction.reject(["B1"], "Unsigned")
    auction.edit(edits.rename(auction.case, "buses", "A", "Alder"), "Rename")
    whole = auction.case
    auction.edit(edits.delete(whole, "bids", ["New"]), "Delete")
    assert "New" not in auction.received()
    auction.edit(whole, "Undo")
    with Auction.open(auction.path) as reopened:
        assert minutes(auction) == minutes(reopened) == {"New": 1, "S1": 2, "B3": 3}


def test_a_new_path_is_an_amendment_even_beside_a_renaming(auction):
    case = edits.rename(auction.case, "existing_rights", "E2", "Second")
    auction.edit(edits.update(case, "bids", "B3", sink="B"), "Import")
    assert minutes(auction) == {"B3": 1}


def test_after_the_close_bids_and_offers_can_only_be_rejected(auction):
    auction.open_bidding()
    auction.close_bidding()
    auction.reject(["B1", "S1"], "Unsigned")
    auction.reinstate("B1")
    assert (auction.case.bids[0].rejected, auction.case.offers[0].rejected) == (None, "Unsigned")
    for frozen in (
        edits.update(auction.case, "offers", "S2", mw=1.0),
        edits.update(auction.case, "bids", "B1", mw=1.0, rejected="And smaller"),
        edits.delete(auction.case, "existing_rights", ["E2"]),
    ):
        with pytest.raises(BadInput, match="Bidding is closed"):
            auction.edit(frozen, "Edit")
    for ids, reason, cause in ((["B1"], " ", "reason: must be given"), (["B1", "R"], "No", 'no bid or offer "R"')):
        with pytest.raises(BadInput, match=cause):
            auction.reject(ids, reason)


def test_every_change_after_the_close_is_listed_with_its_reason(auction):
    auction.open_bidding()
    auction.edit(edits.set_policy(auction.case, delta=0.3), "Before")
    auction.close_bidding()
    auction.edit(edits.set_policy(auction.case, reserve_price=Decimal(100)), "Reserve", reason="Order 12")
    auction.edit(edits.update(auction.case, "buses", "A", x=1.0), "Move")
    auction.change(lambda case: edits.delete(case, "requirements", ["R"]), "Drop")
    run = auction.add_run(given_result(auction.case, {}))
    auction.reopen_bidding("The portal was down")
    auction.edit(with_bid(auction.case, "Late"), "Add")
    late = auction.changes_after_close()
    assert [(each.entry.label, each.entry.reason) for each in late] == [
        ("Reserve", "Order 12"),
        ("Drop", ""),
        ("Reopen bidding", "The portal was down"),
        ("Add", ""),
    ]
    assert late[0].changes[0].after["reserve_price"] == "100" and auction.changes_after_close(run.id) == late[:2]


def test_which_edits_call_for_a_reason():
    case = market_case()
    for new, phrases in (
        (edits.set_policy(case, delta=None, reserve_price=Decimal(1)), ["δ", "the reserve price"]),
        (edits.update(case, "requirements", "R", mw=6.0), ["the requirements"]),
        (edits.update(case, "participants", "Wind", status="suspended"), ["the participants"]),
        (edits.reject(case, ["B4"], None), ["the rejected bids"]),
        (edits.reject(case, ["B1"], "It has its own"), []),
        (edits.update(case, "participants", "Wind", email="desk@example.org"), []),
        (dataclasses.replace(edits.update(case, "buses", "A", x=1.0), lines=case.lines[::-1]), []),
    ):
        assert (changed_rules(State.CLOSED, case, new), changed_rules(State.OPEN, case, new)) == (phrases, [])


def test_undoing_and_redoing_bring_back_the_time_of_receipt(auction):
    versions = [auction.case]
    for price in (1, 90, 2):  # the second is the price that it came in with
        auction.edit(edits.update(auction.case, "bids", "B1", price=Decimal(price)), "Amend")
        versions.append(auction.case)
    seen = []
    for verb, version in (("Undo", 2), ("Undo", 1), ("Undo", 0), ("Redo", 1), ("Redo", 2), ("Undo", 1)):
        auction.edit(versions[version], f"{verb}: Amend")
        seen.append(minutes(auction).get("B1", 0))
    assert seen == [2, 1, 0, 1, 2, 1]
    auction.edit(with_bid(auction.case, "New"), "Add")
    added, at = auction.case, auction.received()["New"]
    auction.edit(versions[1], "Undo: Add")
    auction.edit(added, "Redo: Add")
    with Auction.open(auction.path) as reopened:
        assert reopened.received() == auction.received() and reopened.received()["New"] == at

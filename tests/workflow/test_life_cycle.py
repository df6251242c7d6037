import dataclasses
from decimal import Decimal

import pytest

from tests.auctions import make_final, mixed_result, solved, sql, with_bid
from txauction.model import edits
from txauction.model.issuance import Schedule, Terms
from txauction.model.life_cycle import State
from txauction.model.money import format_money
from txauction.model.problems import BadInput
from txauction.workflow.auction import Auction, NeedsConfirmation
from txauction.workflow.verifying import verify


@pytest.fixture
def auction(tmp_path):
    with Auction.create(tmp_path / "a.txauction", mixed_result().case) as auction:
        yield auction


@pytest.fixture
def closed(auction):
    auction.open_bidding()
    auction.close_bidding()
    return auction


def test_the_states_come_in_order(auction):
    auction.add_run(mixed_result())
    for step in (
        auction.close_bidding,
        auction.finalise,
        lambda: auction.reopen_bidding("x"),
        lambda: auction.correct("x"),
    ):
        with pytest.raises(BadInput, match="bidding has not been opened"):
            step()
    auction.open_bidding()
    with pytest.raises(BadInput, match="bidding is open; close it first"):
        auction.finalise()
    assert auction.state is State.OPEN and auction.backups() == []


def test_closing_freezes_the_bids_and_nothing_else(closed):
    case = closed.case
    for frozen in (
        with_bid(case, "Late"),
        edits.delete(case, "bids", ["B1"]),
        edits.update(case, "bids", "B1", mw=1.0),
    ):
        with pytest.raises(BadInput, match="Bidding is closed"):
            closed.edit(frozen, "Edit")
    closed.edit(edits.set_policy(case, delta=0.5), "Set δ")
    assert closed.why_locked("bids") and not closed.why_locked("lines")


def test_reopening_needs_a_reason_which_the_trail_keeps(closed):
    with pytest.raises(BadInput, match="reason: must be given"):
        closed.reopen_bidding("  ")
    closed.reopen_bidding("The portal was down")
    closed.edit(with_bid(closed.case, "Late"), "Add")
    assert (closed.audit_entries()[-2].action, closed.audit_entries()[-2].reason) == ("reopen", "The portal was down")


def test_only_a_run_of_the_present_inputs_can_be_made_final(closed):
    closed.add_run(mixed_result())
    with Auction.open(closed.path) as other:
        other.edit(edits.set_policy(other.case, delta=0.5), "Set δ")
    with pytest.raises(BadInput, match="inputs have changed"):
        closed.finalise()
    assert closed.state is State.CLOSED


def test_a_run_that_stopped_early_needs_confirming(closed):
    clearing = dataclasses.replace(mixed_result().clearing, status="limit", objective_bound=-123456.0)
    closed.add_run(dataclasses.replace(mixed_result(), clearing=clearing))
    with pytest.raises(NeedsConfirmation) as asked:
        closed.finalise()
    assert "-$123,456" in str(asked.value) and format_money(clearing.dual_bound) in str(asked.value)
    closed.finalise(accept_limit=True)
    assert "Accepted" in closed.audit_entries()[-1].reason


def test_unallocated_uplift_cannot_be_made_final(closed):
    nobody = tuple(dataclasses.replace(each, load_share=None) for each in closed.case.participants)
    closed.edit(dataclasses.replace(closed.case, participants=nobody), "Clear the load shares")
    closed.add_run(solved(closed.case))
    with pytest.raises(BadInput, match="no participant has a load share"):
        closed.finalise()


def test_a_file_that_would_fail_verify_cannot_be_made_final(closed):
    sql(closed.path, "UPDATE bids SET price = '900000' WHERE id = 'B2'")
    closed.refresh()
    closed.add_run(solved(closed.case))
    with pytest.raises(BadInput, match=r'changed outside txauction .bid "B2": price'):
        closed.finalise()


def test_a_final_auction_is_backed_up_first_and_cannot_be_changed(auction):
    make_final(auction, mixed_result())
    before = auction.path.read_bytes()
    for change in (
        lambda: auction.edit(edits.set_policy(auction.case, delta=0.5), "Set δ"),
        lambda: auction.add_run(mixed_result()),
        lambda: auction.set_terms(Terms()),
        lambda: auction.reopen_bidding("x"),
        auction.check_can_add_run,
        auction.finalise,
    ):
        with pytest.raises(BadInput, match="is final"):
            change()
    assert auction.path.read_bytes() == before
    (backup,) = auction.backups()
    with Auction.open(backup) as earlier:
        assert (earlier.state, len(earlier.runs)) == (State.CLOSED, 1)


def test_a_correction_is_a_new_revision_and_the_old_one_stays(auction):
    first = make_final(auction, mixed_result())
    auction.correct("A cost was mistyped")
    terms = Terms(operator="New name", schedule=Schedule(rate_percent=Decimal("6.50"), years=20))
    auction.set_terms(terms)
    auction.edit(edits.update(auction.case, "additional_costs", "Voltage support", amount=Decimal(1)), "Edit")
    second = auction.add_run(solved(auction.case))
    trial = auction.issuance(second)
    assert (trial.final, trial.revision, trial.supersedes.settlement) == (False, 2, first.settlement)
    auction.finalise()
    with Auction.open(auction.path) as reopened:
        old, new = (reopened.issuance(reopened.run(number)) for number in (1, 2))
        assert reopened.run() == second and reopened.run(1) == first
    assert (old.final, old.revision, old.terms.operator, old.supersedes) == (True, 1, "Grid operator", None)
    assert (new.final, new.revision, new.terms, new.supersedes.reason) == (True, 2, terms, "A cost was mistyped")
    assert verify(auction.path).faults == ()


def test_terms_do_not_make_a_run_stale_and_must_be_text(auction):
    run = auction.add_run(mixed_result())
    auction.set_terms(Terms(operator="Grid operator"))
    assert not auction.issuance(run).stale
    with pytest.raises(BadInput, match=r"operator: .*control character"):
        auction.set_terms(Terms(operator="a\0b"))

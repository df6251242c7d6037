"""Changes of rule once the bids are frozen, and rejections."""

from decimal import Decimal

import pytest

from tests.gui.driving import activate, cells, click, click_cell, show, type_keys
from tests.support import load
from txauction.gui.bids.page import BidsPage
from txauction.gui.participants import ParticipantsPage
from txauction.gui.policy import PolicyPage
from txauction.gui.tables.columns import local_time
from txauction.model import edits


@pytest.fixture
def document(open_document):
    document = open_document(load("showcase"))
    document.perform("", document.auction.open_bidding)
    document.perform("", document.auction.close_bidding)
    return document


@pytest.fixture
def page(qtbot, document, answer):
    page = show(qtbot, BidsPage(document))
    yield page
    page.shutdown()


def because(reason, said=None):
    def respond(dialog):
        if said is not None:
            said.append(dialog.message.text())
        activate(dialog)
        assert not dialog.ok.isEnabled()
        type_keys(reason + "\n")

    return respond


def last_reason(document):
    return document.auction.audit_entries()[-1].reason


def test_a_rule_needs_a_reason_and_so_does_undoing_it(qtbot, document, answer):
    policy, said = show(qtbot, PolicyPage(document)), []
    answer(lambda question: question.reject())
    policy.inputs["reserve_price"].setFocus()
    type_keys("400000\n")
    assert (document.case.policy.reserve_price, policy.inputs["reserve_price"].text()) == (None, "")
    activate(policy)
    answer(because("By order", said))
    policy.inputs["reserve_price"].setFocus()
    type_keys("400000\n")
    assert "changes the reserve price. It leaves out 7 of the 13 bids." in said[0]
    assert (document.case.policy.reserve_price, last_reason(document)) == (400_000, "By order")
    answer(lambda question: question.reject())
    assert not document.undo()
    answer(because("Overruled", said))
    assert document.undo()
    assert "lets back in 7" in said[1]
    assert (document.case.policy.reserve_price, last_reason(document)) == (None, "Overruled")
    policy.shutdown()


def test_a_requirement_typed_over_needs_a_reason_but_a_moved_bus_does_not(page, document, answer):
    page.start("requirements")
    click_cell(page.requirements, 0, "Quantity")
    answer(because("New forecast"))
    type_keys("175\n")
    assert (document.case.requirements[0].mw, last_reason(document)) == (175, "New forecast")
    assert document.edit("Move", edits.update(document.case, "buses", "Mesa", x=5.0))


def test_a_frozen_bid_is_rejected_with_a_reason_and_reinstated(page, document, answer):
    click_cell(page.bids, 1, "Price")
    answer(because("Unsigned"))
    click(page.bids, "Reject…")
    assert (document.case.bids[1].rejected, last_reason(document)) == ("Unsigned", "Unsigned")
    assert cells(page.bids, "Status")[:3] == ["Valid", "Rejected", "Valid"]
    answer(because("Signed after all"))
    click(page.bids, "Reinstate")
    assert document.case.bids[1].rejected is None


@pytest.mark.parametrize("kind", [BidsPage, ParticipantsPage])
def test_bids_are_rejected_down_to_the_limit_in_one_previewed_step(qtbot, document, answer, kind):
    case = edits.update(document.case, "participants", "Tumbleweed", credit_limit=Decimal(350_000_000))
    document.apply("Lower", case, "Collateral withdrawn")
    page = show(qtbot, kind(document))

    def look(dialog):
        assert cells(dialog.preview, "Id") == ["B12", "B03"]
        assert "from $440,500,000 to $349,000,000" in dialog.outcome.text()
        assert document.case is case
        click(dialog, "Reject 2 bids")

    answer(look)
    click(page, "Reject down to the limit…")
    assert [bid.id for bid in document.case.bids if bid.rejected] == ["B03", "B12"]
    assert (len(document.done), document.standing.blocked) == (2, "")
    assert "blocked" not in page.banner.text()
    page.shutdown()


def test_each_bid_shows_when_it_was_received(page, document, qtbot):
    created = local_time(document.auction.audit_entries()[0].at)
    qtbot.waitUntil(lambda: set(cells(page.bids, "Received")) == {created})

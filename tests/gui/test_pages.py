"""The participants, bids and policy pages."""

from decimal import Decimal

import pytest

from tests.gui.driving import activate, cells, click, click_cell, paste, press, show, type_keys
from tests.support import load
from txauction.gui.bids.page import BidsPage
from txauction.gui.bids.stack import BidStack
from txauction.gui.participants import ParticipantsPage
from txauction.gui.policy import PolicyPage
from txauction.model import edits
from txauction.model.case import Bus, Line, Policy
from txauction.model.fields import fields_of


@pytest.fixture
def document(open_document):
    return open_document(load("paper-4.1.3"))


def test_exposure_is_shown_and_a_low_limit_blocks_clearing_until_suspension(qtbot, document):
    page = show(qtbot, ParticipantsPage(document))
    assert cells(page.table, "Exposure") == ["0.00", "0.00", "375,000,000.00", "750,000,000.00"]
    click_cell(page.table, 2, "Credit limit")
    type_keys("300,000,000\n")
    assert cells(page.table, "Credit used")[2] == "125.0"
    assert 'Clearing is blocked by participant "Bidder-1"' in page.banner.text()
    click_cell(page.table, 2, "Id")
    click(page, "Suspend")
    assert (page.banner.text(), document.case.participants[2].status) == ("", "suspended")
    click(page, "Reinstate")
    assert document.standing.blocked


def test_a_bid_is_flagged_on_entry_with_the_reason(qtbot, document):
    case = edits.update(document.case, "participants", "LSE-A", credit_limit=Decimal(1000))
    document.apply("Rules", edits.set_policy(case, reserve_price=Decimal(50)))
    page = show(qtbot, BidsPage(document))
    page.start("bids")
    type_keys("LSE-B\t1\t2\t10\t49\n")
    assert page.bids.banner.text() == "B3: Left out, because its price is below the reserve price of $50/MW."
    type_keys("LSE-A\t1\t2\t10\t101\n")
    assert page.bids.banner.text() == "B4: LSE-A has bid $1,010 in all, over its credit limit of $1,000."
    assert cells(page.bids, "Status") == ["Valid", "Valid", "Left out", "Over credit"]
    assert "Clearing is blocked" in page.banner.text()


def test_a_curve_becomes_bids_in_one_step_and_the_stack_puts_the_dearest_first(qtbot, document, answer):
    page = show(qtbot, BidsPage(document))

    def fill(dialog):
        activate(dialog)
        type_keys("LSE-A\t2\t1\t")
        paste("10\t5\n20\t")
        dialog.accept()
        assert dialog.banner.text() == "Step 2: needs Price"
        dialog.steps.setCurrentCell(1, 1)
        paste("7")
        dialog.accept()

    answer(fill)
    click(page, "Bid curve…")
    assert [step.label for step in document.done] == ["Add a bid curve for LSE-A"]
    assert page.stack.path.text() == "2 to 1"
    assert [(bid.mw, bid.price) for bid in page.stack.steps] == [(20, 7), (10, 5)]


def test_a_requirement_says_who_pays(qtbot, document):
    page = show(qtbot, BidsPage(document))
    page.start("requirements")
    type_keys("rel\t1\t2\t10\npol\t1\t2\t10\t\tLSE-A: 3; LSE-B: 1\n")
    assert cells(page.requirements, "Who pays") == ["Load, by load share", "LSE-A 75.0%, LSE-B 25.0%"]


@pytest.fixture
def policy(qtbot, document):
    page = show(qtbot, PolicyPage(document))
    yield page
    page.shutdown()


def test_every_policy_field_is_there_and_explained(policy):
    assert set(policy.inputs) == {field.name for field in fields_of(Policy)}
    assert all(control.accessibleDescription() for control in policy.inputs.values())


def test_delta_is_saved_when_sound_and_marked_when_not(policy, document):
    policy.inputs["delta"].setFocus()
    type_keys("-1\n")
    assert "Not saved" in policy.banner.text()
    assert document.case.policy.delta is None
    press("Ctrl+A")
    type_keys("0.25\n")
    assert (document.case.policy.delta, policy.banner.text()) == (0.25, "")
    document.undo()
    assert policy.inputs["delta"].text() == ""


def test_tightening_sets_radial_and_new_buses_but_loosens_none(policy, document, answer):
    case = edits.add(document.case, "buses", Bus(id="spur"), Bus(id="new"))
    case = edits.add(case, "lines", Line(id="S", from_bus="2", to_bus="spur", reactance=0.1, limit_mw=1))
    document.apply("More", edits.set_policy(case, bus_delta={"new": 0.01}))
    answer(lambda dialog: (activate(dialog), type_keys("0.05\n")))
    click(policy, "Tighten at radial and new buses…")
    assert document.case.policy.bus_delta == {"new": 0.01, "spur": 0.05, "1": 0.05}  # both its lines are one corridor


def test_a_plan_is_imposed_and_released(policy, document, answer):
    def fill(dialog):
        activate(dialog)
        paste("P12\t5")
        dialog.accept()
        assert "offers 4" in dialog.banner.text()
        paste("P12\t2")
        dialog.accept()

    answer(fill)
    click(policy, "Impose a plan…")
    assert document.case.policy.fixed_plan == {"P12": 2}
    click(policy, "Let the auction choose")
    assert document.case.policy.fixed_plan is None


def test_the_bid_stack_has_no_axes_until_there_is_a_bid(qtbot, document):
    stack = show(qtbot, BidStack(document))
    assert stack.plot.getPlotItem().isVisible()
    document.apply("Delete", edits.delete(document.case, "bids", [bid.id for bid in document.case.bids]))
    assert not stack.plot.getPlotItem().isVisible()

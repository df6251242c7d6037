"""From set-up to final and beyond, and the trail that it leaves."""

import dataclasses
import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest
from PySide6.QtWidgets import QCheckBox, QLabel

from tests.gui.driving import activate, cells, choose_file, click, type_keys
from tests.support import case_path, load
from txauction.gui.audit import AuditPage
from txauction.model import edits
from txauction.model.clearing import Settings
from txauction.model.life_cycle import State
from txauction.workflow.auction import Auction
from txauction.workflow.job import Solver


@pytest.fixture(scope="module")
def result():
    with Solver() as solver:
        return solver.clear(load("paper-4.1.3"), Settings()).result()


@pytest.fixture
def closed(window, answer):
    window.files.open(case_path("paper-4.1.3"))
    window.workspace.go_to("overview")
    click(window.workspace.current, "Open bidding")
    answer(lambda dialog: dialog.accept())
    click(window.workspace.current, "Close bidding…")
    return window.document


@pytest.fixture
def final(window, closed, result, answer):
    closed.perform("", lambda: closed.auction.add_run(result))
    answer(lambda dialog: dialog.accept())
    click(window.workspace.current, "Make final…")
    return closed


def give_reason(dialog):
    activate(dialog)
    type_keys("  ")
    assert not dialog.ok.isEnabled()
    type_keys("A <b>late</b> bid\n")


def test_reopening_needs_a_reason_which_the_trail_shows(window, closed, answer, qtbot):
    answer(give_reason)
    click(window.workspace.current, "Reopen bidding…")
    assert closed.auction.state is State.OPEN
    closed.apply("Reprice", edits.update(closed.case, "bids", "B1", price=Decimal(5)))
    page = window.workspace.show_page(AuditPage)
    qtbot.waitUntil(lambda: bool(page.changes.model.rows))
    assert cells(page.entries, "Reason")[1] == "A <b>late</b> bid"
    assert [cells(page.changes, name) for name in ("Row", "Field", "Before", "After")] == [
        ["B1"],
        ["Price"],
        ["750,000"],
        ["5"],
    ]


def test_the_operator_can_be_named_while_making_final(window, closed, result, answer):
    def name(details):
        details.operator.setText("Grid Co")
        details.accept()

    def finalise(dialog):
        assert "no operator" in dialog.banner.text()
        click(dialog, "Statement details…")
        assert dialog.banner.text() == ""
        dialog.accept()

    closed.perform("", lambda: closed.auction.add_run(result))
    answer(finalise)
    answer(name)
    click(window.workspace.current, "Make final…")
    assert (closed.auction.state, closed.auction.terms.operator) == (State.FINAL, "Grid Co")
    assert not any("Once it is final" in each.text() for each in window.workspace.current.findChildren(QLabel))


def test_enter_does_not_make_final(window, closed, result, answer):
    closed.perform("", lambda: closed.auction.add_run(result))
    answer(lambda dialog: (activate(dialog), type_keys("\n")))
    click(window.workspace.current, "Make final…")
    assert closed.auction.state is State.CLOSED


def test_the_step_after_making_final_is_to_export(window, final, answer):
    opened = []
    for place in (window.workspace.current, window.workspace.sidebar):
        answer(lambda dialog: (opened.append(type(dialog).__name__), dialog.reject()))
        click(place, "Export statements…")
    assert opened == ["ExportDialog"] * 2


def test_a_stale_run_cannot_be_made_final(window, closed, result, answer):
    closed.perform("", lambda: closed.auction.add_run(result))
    closed.apply("δ", edits.set_policy(closed.case, delta=0.1), "Ordered")
    assert closed.stale
    click(window.workspace.current, "Make final…")
    assert "the inputs have changed" in window.workspace.refusal.text()
    assert closed.auction.state is State.CLOSED
    answer(give_reason)
    closed.undo()
    assert not closed.stale


def add_unproven_run(document, result, prices):
    clearing = dataclasses.replace(
        result.clearing, status="limit", awards_standing="proven", prices_standing=prices, plans_tried=412
    )
    document.perform("", lambda: document.auction.add_run(dataclasses.replace(result, clearing=clearing)))


def words(widget):
    return "\n".join(each.text() for each in widget.findChildren(QLabel) if each.isVisible())


def test_a_best_found_run_shows_both_standings_and_must_be_accepted(window, closed, result, answer, qtbot):
    add_unproven_run(closed, result, "best-found")
    qtbot.waitUntil(lambda: "Awards: proven. Prices: best found, 412 plans" in words(window.workspace.current))

    def confirm(dialog):
        assert {"Proven", "Best found, 412 plans compared"} <= set(words(dialog).splitlines())
        assert not dialog.ok.isEnabled()
        dialog.findChild(QCheckBox).click()
        dialog.ok.click()

    answer(confirm)
    click(window.workspace.current, "Make final…")
    assert closed.auction.state is State.FINAL


def test_a_stopped_run_is_made_final_only_by_typing_and_then_a_click(window, closed, result, answer):
    add_unproven_run(closed, result, "stopped")

    def type_word(dialog):
        assert "may change materially" in words(dialog)
        assert not dialog.ok.isEnabled()
        activate(dialog)
        dialog.word.setFocus()
        type_keys("stopped")

    answer(lambda dialog: (type_word(dialog), type_keys("\n")))
    click(window.workspace.current, "Make final…")
    assert closed.auction.state is State.CLOSED
    answer(lambda dialog: (type_word(dialog), click(dialog, "Make final anyway")))
    click(window.workspace.current, "Make final…")
    assert closed.auction.state is State.FINAL


def test_make_final_offers_to_carry_a_stopped_run_on(window, closed, result, answer, qtbot):
    add_unproven_run(closed, result, "stopped")
    answer(lambda dialog: click(dialog, "Carry on the run"))
    click(window.workspace.current, "Make final…")
    qtbot.waitUntil(lambda: closed.run.id == 2)
    assert (closed.auction.state, closed.run.clearing.status) == (State.CLOSED, "optimal")


@pytest.mark.parametrize("page", ["overview", "settlement"])
def test_a_large_run_is_read_after_the_window_is_up(window, closed, result, monkeypatch, qtbot, page):
    closed.perform("", lambda: closed.auction.add_run(result))
    monkeypatch.setattr("txauction.gui.document._MOST_BIDS_TO_WAIT_FOR", 0)
    window.show_auction(Auction.open(closed.path))
    assert window.document.run is None
    assert "Reading the run…" in [each.text() for each in window.workspace.current.findChildren(QLabel)]
    window.workspace.go_to(page)
    assert (window.document.run is not None) == (page == "settlement")
    qtbot.waitUntil(lambda: "$125,000,000" in words(window.workspace.current))


def test_a_final_auction_is_read_only_until_a_correction_begins(window, final, answer):
    overview = window.workspace.current
    assert final.auction.audit_head in overview.seal.text()
    assert not window.menus.actions["Clear the auction"].isEnabled()
    assert not final.edit("δ", edits.set_policy(final.case, delta=0.1))
    answer(give_reason)
    click(overview, "Begin a correction…")
    assert window.workspace.sidebar.edition.text() == "Round 1, revision 2"
    assert cells(overview.revisions, "Revision") == ["1"]
    assert final.edit("δ", edits.set_policy(final.case, delta=0.1), "Ordered")


def test_the_next_round_opens_with_the_awards_as_existing_rights(window, final, answer, tmp_path):
    answer(choose_file(tmp_path / "second"))
    answer(lambda notes: notes.accept())
    click(window.workspace.current, "Next round…")
    second = window.document
    assert (second.path.name, second.auction.round) == ("second.txauction", 2)
    assert (len(second.case.lines), sum(right.mw for right in second.case.existing_rights)) == (3, 2000)


def test_the_existing_capacity_can_be_auctioned_first(window, closed, answer, tmp_path):
    for respond in (lambda question: question.accept(), choose_file(tmp_path / "first"), lambda notes: notes.accept()):
        answer(respond)
    click(window.workspace.current, "Auction the existing capacity first…")
    assert (window.document.case.projects, len(window.document.case.bids)) == ((), 2)


def test_verify_names_a_bid_changed_outside_the_program(window, final, qtbot):
    with closing(sqlite3.connect(final.path)) as outside, outside:
        for (trigger,) in outside.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            outside.execute(f'DROP TRIGGER "{trigger}"')
        outside.execute("UPDATE bids SET mw = 499 WHERE id = 'B2'")
    window.menus.actions["Verify the file"].trigger()
    page = window.workspace.current
    qtbot.waitUntil(page.verify_button.isEnabled)
    assert page.verdict.text().startswith("Verification failed")
    assert "B2" in page.verdict.text()

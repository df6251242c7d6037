import dataclasses
import random
import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest

from tests.support import load
from txauction.gui.dialogs import Dialog
from txauction.model import edits
from txauction.model.case import TABLES
from txauction.model.issuance import Terms
from txauction.model.problems import BadInput
from txauction.workflow.auction import Auction, ChangedElsewhere


@pytest.fixture
def document(open_document):
    return open_document(load("paper-4.1.3"))


def stored(document):
    with Auction.open(document.path) as auction:
        return auction.case


def repriced(case, price, bid="B1"):
    return edits.update(case, "bids", bid, price=Decimal(price))


def random_edit(case, chance):
    table = chance.choice([table for table in TABLES if case.rows(table)] or [None])
    if table is None or chance.random() < 0.1:
        return edits.set_policy(case, delta=chance.random(), bus_delta={bus.id: None for bus in case.buses[:1]})
    row, fresh = chance.choice(case.rows(table)), next(edits.fresh_ids(case, table))
    changes = [
        lambda: edits.rename(case, table, row.id, fresh),
        lambda: edits.add(case, table, dataclasses.replace(row, id=fresh)),
        lambda: edits.update(case, table, row.id, **({"mw": chance.random()} if hasattr(row, "mw") else {})),
        lambda: edits.delete(case, table, [row.id]),
    ]
    return chance.choice(changes)()


@pytest.mark.parametrize("seed", range(6))
def test_undo_and_redo_restore_the_stored_case(open_document, seed):
    chance = random.Random(seed)
    document = open_document(load(["edge-mixed", "paper-4.4", "paper-4.1.3"][seed % 3]))
    history, at = [document.case], 0
    for _ in range(40):
        move = chance.random()
        if move < 0.2:
            assert document.undo() == (at > 0)
            at = max(0, at - 1)
        elif move < 0.35:
            assert document.redo() == (at < len(history) - 1)
            at = min(len(history) - 1, at + 1)
        elif (case := random_edit(document.case, chance)) != document.case:
            document.apply("Edit", case)
            history, at = [*history[: at + 1], case], at + 1
        assert stored(document) == document.case == history[at]
    while document.undo():
        pass
    assert stored(document) == history[0]
    while document.redo():
        pass
    assert stored(document) == history[-1]


def test_statement_details_are_an_undo_step_among_the_others(document):
    document.apply("Reprice", repriced(document.case, 1))
    document.set_terms(Terms(operator="Grid Operator"))
    assert document.undo()
    assert (document.auction.terms, stored(document).bids[0].price) == (Terms(), 1)
    assert document.redo()
    assert document.auction.terms.operator == "Grid Operator"


def test_a_refused_edit_changes_nothing(document):
    before = document.case
    with pytest.raises(BadInput, match="unknown bus"):
        document.apply("Break", edits.update(before, "bids", "B1", sink="nowhere"))
    assert (document.case, stored(document), document.done) == (before, before, [])


def test_undo_cannot_change_frozen_bids(document, qtbot):
    document.apply("Reprice", repriced(document.case, 1))
    document.perform("", document.auction.open_bidding)
    document.perform("", document.auction.close_bidding)
    with qtbot.waitSignal(document.refused):
        assert not document.undo()
    assert stored(document).bids[0].price == 1
    assert len(document.done) == 1


def test_an_outside_change_arrives_by_itself_and_cannot_be_undone_away(document, qtbot):
    document.apply("Mine", repriced(document.case, 1))
    with qtbot.waitSignal(document.changed), Auction.open(document.path) as other:
        other.edit(repriced(other.case, 2, "B2"), "Theirs")
    assert [bid.price for bid in document.case.bids] == [1, 2]
    assert not document.undo()


def test_an_edit_made_on_an_outdated_case_loses_no_update(document, qtbot):
    with Auction.open(document.path) as other:
        other.edit(repriced(other.case, 2, "B2"), "Theirs")
    with qtbot.waitSignal(document.changed), pytest.raises(ChangedElsewhere):
        document.apply("Mine", repriced(document.case, 1))
    document.apply("Mine", repriced(document.case, 1))
    assert [bid.price for bid in stored(document).bids] == [1, 2]


def test_a_dialog_cannot_save_over_a_change_made_while_it_was_open(document, answer, qtbot):
    dialog, mine = Dialog(None, "Import"), repriced(document.case, 1)
    dialog.on_accept = lambda: document.apply("Mine", mine)

    def insist(_):
        with Auction.open(document.path) as other:
            other.edit(repriced(other.case, 2, "B2"), "Theirs")
        for _ in range(2):
            dialog.accept()
            qtbot.wait(20)
        assert "changed in the meantime" in dialog.banner.text()
        dialog.reject()

    answer(insist)
    assert not dialog.ask()
    assert [bid.price for bid in stored(document).bids] == [750_000, 2]


def test_a_locked_file_refuses_the_edit_and_takes_it_later(open_document, monkeypatch):
    monkeypatch.setattr("txauction.store.file.LOCK_WAIT_SECONDS", 0.2)
    document = open_document(load("paper-4.1.3"))
    with closing(sqlite3.connect(document.path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert not document.edit("Reprice", repriced(document.case, 1))
        assert "locked" in document.trouble
        assert document.case.bids[0].price == 750_000
    assert document.edit("Reprice", repriced(document.case, 1))
    assert (document.trouble, stored(document).bids[0].price) == ("", 1)

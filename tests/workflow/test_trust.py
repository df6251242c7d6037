"""A second person, entries forged with a valid hash, and two writers at once."""

import dataclasses
import sqlite3
from contextlib import closing

import pytest
from sqlite_utils import Database

from tests.auctions import solved
from tests.merchants import TERMS, be, closed, merchant_case, merchant_result, pay
from txauction import Auction, BadInput, Ledger, verify
from txauction.store import audit, checks
from txauction.workflow.auction import ChangedElsewhere
from txauction.workflow.exporting import issue_of


@pytest.fixture
def auction(tmp_path, monkeypatch):
    be(monkeypatch, "preparer@desk")
    with closed(tmp_path / "a.txauction") as auction:
        auction.add_run(solved(merchant_case()))
        yield auction


def approved(auction, monkeypatch, request):
    for user in ("preparer@desk", "Preparer@laptop"):
        be(monkeypatch, user)
        with pytest.raises(BadInput, match="someone else must approve"):
            auction.approve(request.number)
    be(monkeypatch, "checker@desk")
    auction.approve(request.number)
    be(monkeypatch, "preparer@desk")


def test_each_guarded_step_waits_for_another_person(auction, monkeypatch):
    auction.require_second_person()
    new_terms = dataclasses.replace(TERMS, operator="New name", payment_instructions="Wire to 0043")
    for ask, look, before, after in (
        (lambda: auction.set_terms(new_terms), lambda: auction.terms.payment_instructions[-4:], "0042", "0043"),
        (lambda: auction.set_bank_account("Northline", "7781"), lambda: len(auction.bank_accounts), 0, 1),
        (auction.finalise, lambda: auction.state, "closed", "final"),
        (lambda: Ledger(auction).clear_again_without("Bidder-1", "Unpaid"), lambda: auction.revision, 1, 2),
        (lambda: auction.add_run(solved(auction.case)) and auction.finalise(), lambda: len(auction.revisions), 1, 2),
        (lambda: auction.correct("A mistake"), lambda: auction.revision, 2, 3),
        (lambda: auction.require_second_person(False), lambda: auction.second_person, True, False),
    ):
        request = ask()
        assert (look(), auction.requests) == (before, [request])
        approved(auction, monkeypatch, request)
        assert (look(), auction.requests) == (after, [])
    assert auction.terms == new_terms and verify(auction.path).faults == ()


def test_an_approval_is_of_what_was_asked_for(auction, monkeypatch):
    auction.require_second_person()
    first, second = (auction.set_bank_account("Northline", number) for number in ("1", "2"))
    request = auction.finalise()
    auction.reject(["B1"], "Unsigned")
    be(monkeypatch, "checker@desk")
    auction.decline(second.number, "Not confirmed")
    for number, message in (
        (first.number, "is not waiting"),
        (second.number, "is not waiting"),
        (request.number, "changed"),
    ):
        with pytest.raises(BadInput, match=message):
            auction.approve(number)
    assert (auction.state, auction.bank_accounts) == ("closed", {})


def test_a_changed_account_is_a_late_change_and_is_flagged_on_the_next_statement_alone(auction):
    def flags():
        issue = issue_of(auction)
        blocks = {each.participant.id: issue.statement(each).blocks[0] for each in issue.statements()}
        return {name: len(block.paragraphs) for name, block in blocks.items() if getattr(block, "alert", False)}

    auction.set_bank_account("Northline", "7781")
    assert flags() == {}
    auction.set_bank_account("Northline", "6666")
    auction.set_terms(dataclasses.replace(TERMS, payment_instructions="Wire to 0043"))
    auction.finalise()
    assert [late.entry.action for late in auction.changes_after_close()] == ["account", "account", "terms"]
    report = str([table.rows for table in issue_of(auction).report().tables])
    assert "Wire to 0042 → Wire to 0043" in report and "Northline: 7781 → 6666" in report
    assert flags() == {each.id: 1 + (each.id == "Northline") for each in auction.case.participants}
    auction.correct("Again")
    auction.finalise()
    assert flags() == {}


def forge(path, action, table, changes, row=""):
    """Change a row, and append the entry that the trail would have had for it."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        db, where = Database(connection), f" WHERE rowid = {row}" if row else ""
        (before,) = db.query(f"SELECT * FROM {table}{where}")
        db.execute(f"DROP TRIGGER IF EXISTS {table}_no_update")
        db.execute(f"UPDATE {table} SET {', '.join(f'{name} = :{name}' for name in changes)}{where}", changes)
        audit.append(db, action, "Publish all bids", [audit.difference(table, row, before, before | changes)])


@pytest.mark.parametrize(
    ("action", "table", "changes", "row", "fault"),
    [
        ("publish", "revisions", {"run": 2, "payment_instructions": "Mine"}, 1, "changes table revisions, which its"),
        ("finalise", "revisions", {"run": 2}, 1, "rewrites row 1 of revisions, which never changes"),
        ("publish", "standing", {"payment_instructions": "Mine"}, "", "changes payment_instructions, which its"),
        (
            "terms",
            "standing",
            {"payment_instructions": "Mine"},
            "",
            "cannot be taken while the auction's state is final",
        ),
        ("reopen", "standing", {"state": "open"}, "", "cannot be taken while"),
        ("correct", "standing", {"state": "closed"}, "", "wrong state or revision"),
        ("correct", "standing", {"state": "closed", "revision": 2}, "", "lacks the approval of a second person"),
        ("ledger", "ledger", {"amount": "300000000.00"}, 1, "rewrites row 1 of ledger"),
        ("tidy", "standing", {"awards_only": 1}, "", "has the action tidy"),
    ],
)
def test_an_appended_entry_with_a_valid_hash_cannot_alter_what_is_final(auction, action, table, changes, row, fault):
    auction.add_run(merchant_result(awards={"B1": 400, "B2": 500}))
    auction.finalise(1)
    auction.require_second_person()
    forge(auction.path, action, table, changes, row)
    with closing(sqlite3.connect(auction.path)) as connection:
        assert any(fault in found for found in checks.faults(Database(connection)))


def test_a_kept_hash_is_followed_by_what_happened_since(auction):
    auction.finalise()
    kept = auction.audit_head
    assert verify(auction.path, kept).since_head == ()
    pay(auction, "Bidder-1", 5)
    found = verify(auction.path, kept)
    assert found.ok and found.since_head[0].endswith("preparer@desk: Record 1 payment (ledger; changes ledger)")
    with closing(sqlite3.connect(auction.path, isolation_level=None)) as connection:
        db = Database(connection)
        credit = next(db.query("SELECT * FROM ledger")) | {"number": 9, "posting": 9, "amount": "-75000000.00"}
        db.table("ledger").insert(credit)
        audit.append(db, "ledger", "Record 1 payment", [audit.difference("ledger", 9, None, credit)])
    assert [fault.partition(": ")[2][:22] for fault in verify(auction.path, kept).faults] == [
        "its posting is out of ",
        "its invoices are not t",
    ]


def test_two_people_who_change_the_details_at_once_both_keep_their_values(auction):
    with Auction.open(auction.path) as other:
        mine, theirs = auction.terms, other.terms
        other.set_terms(dataclasses.replace(theirs, operator="Theirs"))
        auction.set_terms(dataclasses.replace(mine, operator_address="Mine"))
        assert (auction.terms.operator, auction.terms.operator_address) == ("Theirs", "Mine")
        with pytest.raises(ChangedElsewhere):
            other.set_terms(dataclasses.replace(other.terms, operator_address="Also theirs"))

import contextlib
import dataclasses
import datetime
import random
import shutil
from decimal import Decimal

import pytest

from tests.auctions import solved, sql
from tests.exchange.documents.reading import csv_rows, mail, pdf_pages
from tests.merchants import MILLION, TODAY, closed, due, final, it_is, merchant_case, merchant_result, pay
from tests.support import ROOT
from txauction import Auction, BadInput, Ledger, Payment, Schedule, export_accounts, export_statements, review, verify
from txauction.model import edits
from txauction.model.eligibility import without_excluded_projects
from txauction.settlement.books import total
from txauction.workflow.exporting import issue_of
from txauction.workflow.rounds import next_round

BILLS = {"Bidder-1": 375, "Bidder-2": 400, "LSE-A": Decimal("16.67"), "LSE-B": Decimal("8.33"), "Northline": -800}


@pytest.fixture(autouse=True)
def _today(monkeypatch):
    it_is(monkeypatch, TODAY)


@pytest.fixture
def auction(tmp_path):
    with final(tmp_path / "a.txauction", overrun_rule="payers") as auction:
        yield auction


def number_of(auction, account):
    return Ledger(auction).books.by_account[account][0].reference


def correct(auction, **result):
    auction.correct("A mistake")
    auction.reject(["B1"], "Unsigned")
    auction.add_run(merchant_result(auction.case, **{"awards": {"B2": 500}, **result}))


def statement_of(auction, participant):
    issue = issue_of(auction)
    statement = next(each for each in issue.statements() if each.participant.id == participant)
    blocks = issue.statement(statement).blocks
    return statement, " ".join(
        str(getattr(block, "rows", None) or getattr(block, "paragraphs", "")) for block in blocks
    )


def test_a_sponsor_is_paid_on_its_statement_and_to_its_account(tmp_path):
    with closed(tmp_path / "a.txauction") as auction:
        run = auction.add_run(solved(auction.case))
        assert [warning.split(",")[0] for warning in review(auction).warnings] == ['Sponsor "Northline" is to be paid']
        auction.set_bank_account("Northline", "First Bank 7781")
        auction.finalise()
        assert due(auction) == BILLS and sum(row["total"] for row in run.to_dict()["statements"]) == 0
        text = statement_of(auction, "Northline")[1]
        assert "You will be paid $800,000,000.00 by 2031-04-01." in text and "First Bank 7781" in text
        assert "Not chosen" in statement_of(auction, "Southline")[1]
    assert verify(auction.path).faults == ()


def test_a_suspended_sponsors_projects_are_left_out():
    case = edits.update(merchant_case(), "participants", "Northline", status="suspended")
    assert [project.id for project in without_excluded_projects(case).projects] == ["Utility", "South"]
    with pytest.raises(BadInput, match="is in the imposed plan, but its sponsor is suspended"):
        without_excluded_projects(edits.set_policy(case, fixed_plan={"North": 1}))


def test_everyone_who_will_owe_more_than_its_limit_is_listed(tmp_path):
    with closed(tmp_path / "a.txauction") as auction:
        auction.edit(edits.update(auction.case, "participants", "LSE-B", credit_limit=Decimal(0)), "Limit")
        auction.add_run(merchant_result(auction.case))
        assert (
            '"LSE-B" will owe $8,333,333.33, which is more than its credit limit of $0' in review(auction).warnings[0]
        )


def test_a_correction_warns_of_all_that_will_be_owed_and_of_a_defaulter_that_gains(tmp_path):
    with closed(tmp_path / "a.txauction") as auction:
        auction.edit(edits.update(auction.case, "participants", "LSE-B", credit_limit=50 * MILLION), "Limit")
        auction.add_run(merchant_result(auction.case, awards={"B1": 480, "B2": 500}))
        auction.finalise()
        pay(auction, "Bidder-1", 100)
        Ledger(auction).share_default("Bidder-1", "Insolvent")
        auction.correct("A mistake")
        auction.add_run(merchant_result(auction.case))
        warnings = " ".join(review(auction).warnings)
    assert '"LSE-B" will owe $100,000,000, which' in warnings and '"Bidder-1" is in default, yet' in warnings


def test_payments_are_matched_by_reference_and_the_rest_are_held(auction):
    ledger, first, second = Ledger(auction), number_of(auction, "Bidder-1"), number_of(auction, "Bidder-2")
    rows = [
        (100, f"/RFB/{first.replace('-', ' ').lower()} 2031 thanks", ""),
        (100, first, ""),
        (7, "no idea", ""),
        (9, f"{first} and {second}", ""),
        (50, second, "T1"),
        (50, second, "T2"),
        (50, second, "T2"),
    ]
    entries = ledger.record(Payment(date=TODAY, amount=n * MILLION, reference=ref, bank_id=key) for n, ref, key in rows)
    assert [entry.account for entry in entries] == ["Bidder-1", None, None, None, "Bidder-2", "Bidder-2", None]
    assert [entry.note for entry in ledger.held] == [
        f"It repeats entry {entries[0].number}.",
        "Its reference matches no invoice.",
        'It quotes invoices of "Bidder-1" and "Bidder-2".',
        f"It repeats entry {entries[5].number}.",
    ]
    assert ledger.books.bank == 366 * MILLION
    assignment = ledger.assign(entries[2].number, "Bidder-1")
    with pytest.raises(BadInput, match="reverse that assignment first"):
        ledger.reverse(entries[2].number, "Wrong")
    ledger.reverse([entries[1].number, entries[6].number], "Entered twice")
    assert (due(auction)["Bidder-1"], len(ledger.held), ledger.books.bank) == (268, 1, 216 * MILLION)
    ledger.reverse(assignment[0].number, "Not theirs")
    assert (due(auction)["Bidder-1"], len(ledger.held)) == (275, 2)


def test_a_payment_on_another_day_is_a_repeat_only_if_it_would_overpay(auction):
    days = [TODAY + datetime.timedelta(days) for days in range(3)]
    first, second, third = (pay(auction, "Bidder-2", 200, date=day) for day in days)
    assert (first.account, second.account, third.account) == ("Bidder-2", "Bidder-2", None)
    assert third.note.startswith(f"It seems to repeat entry {second.number}")
    assert pay(auction, "Nobody", 1).note == 'It is for "Nobody", who has no account.'


def test_what_cannot_be_entered_is_refused_and_changes_nothing(auction):
    ledger, head = Ledger(auction), auction.audit_head
    for attempt, message in (
        (lambda: ledger.assign(1, "Bidder-3"), 'no participant "Bidder-3"; did you mean'),
        (lambda: pay(auction, "Bidder-1", 0), "cannot be 0"),
        (lambda: pay(auction, "Bidder-1", "1.000000001"), "whole cents"),
        (lambda: pay(auction, "Bidder-1", "NaN"), "must be a number"),
        (lambda: ledger.reverse(1, "No"), "only a correction replaces"),
        (lambda: ledger.reverse(99, "No"), "no ledger entry 99"),
        (lambda: ledger.assign(1, "Bidder-1"), "not a payment that is held"),
        (lambda: ledger.share_default("Northline", "No"), "owes nothing"),
        (lambda: ledger.record_actual_cost("South", 1), "is not built"),
        (lambda: ledger.record_actual_cost("North", -1), "cannot be negative"),
    ):
        with pytest.raises(BadInput, match=message):
            attempt()
    assert auction.audit_head == head


def test_a_correction_is_reckoned_against_what_was_paid(auction, monkeypatch):
    pay(auction, "Bidder-2", 150)
    it_is(monkeypatch, datetime.date(2031, 6, 1))
    correct(auction, awards={}, plan={})
    assert 'Project "North" is dropped; it was to be built for $800,000,000.' in review(auction).changes
    auction.finalise()
    assert due(auction) == {"Bidder-2": -150}
    unpaid, text = statement_of(auction, "Bidder-1")
    assert unpaid.amount_due == 0 and "will be paid" not in text
    assert "You will be paid $150,000,000.00 by 2031-07-01." in (before := statement_of(auction, "Bidder-2")[1])
    pay(auction, "Bidder-2", -150)
    assert due(auction) == {} and statement_of(auction, "Bidder-2")[1] == before


def test_a_correction_with_no_payments_on_record_warns_of_that(auction):
    correct(auction)
    assert any("The ledger has no payments" in warning for warning in review(auction).warnings)


def test_a_shared_default_falls_on_load_and_is_worked_out_again_by_a_correction(auction, tmp_path):
    ledger = Ledger(auction)
    pay(auction, "Bidder-1", 75)
    preview = {each.account: each.change / MILLION for each in ledger.preview_shared_default("Bidder-1") if each.change}
    assert preview == {"Bidder-1": -300, "LSE-A": 200, "LSE-B": 100} and due(auction)["Bidder-1"] == 300
    ledger.share_default("Bidder-1", "Insolvent")
    assert due(auction) == {"Bidder-2": 400, "LSE-A": Decimal("216.67"), "LSE-B": Decimal("108.33"), "Northline": -800}
    with Auction.open(next_round(auction, tmp_path / "next.txauction").path) as following:
        assert {right.participant for right in following.case.existing_rights} == {"LSE-A", "Bidder-2"}
    assert "Bidder-1" not in {entry.account for entry in ledger.record_actual_cost("North", 900 * MILLION)}
    correct(auction)
    auction.finalise()
    assert due(auction)["Bidder-1"] == -75 and not ledger.books.defaulters  # never what was written off


def test_clearing_again_leaves_the_defaulter_out_and_gives_the_previewed_bills(auction):
    ledger = Ledger(auction)
    result = solved(ledger.case_without("Bidder-2"))
    preview = {each.account: each.after for each in ledger.preview_revision(result)}
    ledger.clear_again_without("Bidder-2", "Insolvent")
    assert not auction.is_stale(auction.add_run(result))
    auction.finalise()
    assert {each.account: each.due for each in ledger.balances()} == preview and "Bidder-2" not in due(auction)


@pytest.mark.parametrize(
    ("rule", "cap", "cost", "changes"),
    [
        ("load", None, 890, {"LSE-A": 60, "LSE-B": 30, "Northline": -90}),
        ("load", 7.5, 890, {"LSE-A": 40, "LSE-B": 20, "Northline": -60}),
        ("payers", 0, 769, {"Bidder-1": -15, "Bidder-2": -16, "Northline": 31}),
        ("impact", None, 900, {"Bidder-1": 50, "Bidder-2": 50, "Northline": -100}),
    ],
)
def test_an_overrun_or_a_saving_is_shared_by_the_rule(tmp_path, rule, cap, cost, changes):
    with final(tmp_path / "a.txauction", overrun_rule=rule, overrun_cap_percent=cap) as auction:
        Ledger(auction).record_actual_cost("North", 801 * MILLION)
        Ledger(auction).record_actual_cost("North", cost * MILLION)
        assert due(auction) == {name: bill + changes.get(name, 0) for name, bill in BILLS.items()}


def test_instalments_fall_due_year_by_year_and_a_default_keeps_their_days(tmp_path):
    with final(tmp_path / "a.txauction", schedule=Schedule(rate_percent=10, years=2)) as auction:
        ledger = Ledger(auction)
        first, second = ledger.books.open_items("Bidder-1")
        assert (first.amount, first.due, second.due.year) == (Decimal("216071428.57"), datetime.date(2032, 4, 1), 2033)
        assert first.reference in statement_of(auction, "Bidder-1")[1]
        ledger.record([Payment(date=TODAY, amount=16 * MILLION, reference=first.reference)])
        balance = ledger.books.balance("Bidder-1", datetime.date(2032, 4, 2))
        assert (balance.overdue, balance.next_due) == (Decimal("200071428.57"), first.due)
        ledger.share_default("Bidder-1", "Insolvent")
        assert {item.due for item in ledger.books.open_items("LSE-B")} == {first.due, second.due}


@pytest.mark.parametrize("seed", range(3))
def test_the_books_balance_to_the_cent_whatever_happens_and_can_always_be_closed(tmp_path, seed):
    draw = random.Random(seed)
    schedule = Schedule(rate_percent=6.5, years=3) if seed else None
    with final(tmp_path / "a.txauction", schedule=schedule, overrun_rule="payers") as auction:
        ledger = Ledger(auction)

        def amount():
            return Decimal(draw.randrange(1, 10**11)).scaleb(-2)

        def revise():
            auction.correct("Again")
            plan = {draw.choice(["North", "South", "Utility"]): 1}
            auction.add_run(merchant_result(auction.case, {"B1": draw.random() * 500, "B2": 500}, plan))
            auction.finalise()

        steps = (
            lambda: ledger.record([Payment(date=TODAY, amount=amount(), participant=draw.choice([*BILLS, None]))]),
            lambda: ledger.reverse(draw.randint(1, len(ledger.entries)), "Wrong"),
            lambda: ledger.share_default(draw.choice(list(BILLS)), "Insolvent"),
            lambda: ledger.record_actual_cost(next(iter(auction.run().clearing.plan)), amount()),
            revise,
        )
        for step in draw.choices(steps, k=20):
            with contextlib.suppress(BadInput):
                step()
            books = ledger.books
            assert books.bank + sum(map(books.due, books.accounts)) + total(books.held) == 0
            assert all(total(books.open_items(each)) == books.due(each) for each in books.accounts)
        ledger.reverse([entry.number for entry in ledger.held], "Returned")
        ledger.record(Payment(date=TODAY, amount=b.due, participant=b.account) for b in ledger.balances() if b.due)
        assert (due(auction), ledger.books.bank, list(ledger.books.faults())) == ({}, 0, [])


@pytest.mark.parametrize("number", [1, 2])
def test_an_auction_made_final_before_there_was_a_ledger_takes_payments(tmp_path, number):
    path = shutil.copy(ROOT / "tests" / "fixtures" / f"format-{number}.txauction", tmp_path)
    with Auction.open(path) as auction:
        ledger, settlement = Ledger(auction), auction.run().settlement
        statements = issue_of(auction).statements()
        assert {each.subject for each in ledger.entries} > {each.number for each in statements}
        assert sql(path, "SELECT * FROM ledger") == [] and ledger.books.due("") <= -settlement.total_cost
        ledger.record([Payment(date=TODAY, amount=1, reference=statements[0].number)])
        assert ledger.books.paid(statements[0].participant.id) == 1 and issue_of(auction).statements() == statements
    assert verify(path).faults == ()


def test_accounts_and_mail_hold_only_their_owners_affairs(tmp_path):
    case = merchant_case()
    case = edits.update(case, "participants", "LSE-A", email="desk@example.org; Two <two@example.org>")
    case = edits.update(case, "participants", "LSE-A", name="A\nBcc: =?utf-8?q?=0A?= " + "<x@example.org>, " * 9)
    case = edits.update(case, "participants", "LSE-B", email="b@example.org\nBcc: x@example.org")
    case = dataclasses.replace(case, name="Spring\r\nCc: x@example.org")
    with closed(tmp_path / "a.txauction", operator_email="auctions@example.org") as auction:
        auction.edit(case, "Contacts")
        auction.add_run(merchant_result(case))
        auction.finalise()
        pay(auction, "Bidder-1", 75)
        Ledger(auction).share_default("Bidder-1", "Insolvent")
        exports = export_statements(auction, tmp_path / "statements"), export_accounts(auction, tmp_path / "accounts")
    for export in exports:
        folder = export.directory / "confidential"
        assert export.warnings == ('The email of "LSE-B" is not an address, so its mail has no recipient.',)
        for path in (folder / "mail").iterdir():
            message = mail(path)
            assert set(message) - {"To"} == {"X-Unsent", "From", "Subject", "MIME-Version", "Content-Type"}
            own = {file.name: file.read_bytes() for file in (folder / export.directory.name).glob(f"{path.stem}.*")}
            assert {part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()} == own
        recipients = mail(folder / "mail" / "003-LSE-A.eml")["To"].addresses
        assert [each.addr_spec for each in recipients] == ["desk@example.org", "two@example.org"]
    account = " ".join(pdf_pages(folder / "accounts" / "003-LSE-A.pdf"))
    assert "$216,666,666.67" in account and "Bidder" not in account
    journal = csv_rows(folder / "journal.csv")
    assert sum(Decimal(row["debit"]) - Decimal(row["credit"]) for row in journal) == 0
    assert [row["debit"] for row in journal if row["account"] == "Bank"] == ["75000000.00"]
    assert [row["account"] for row in csv_rows(folder / "payments-to-make.csv")] == ["Northline"]

"""From the notice to the last payment, in the window. `look` is shown each page and dialog on the way."""

import datetime
from decimal import Decimal

from PySide6.QtWidgets import QLabel, QLineEdit

from tests.gui.driving import activate, cells, choose_file, click, type_keys
from tests.merchants import TERMS, be, merchant_case
from txauction.gui.audit import AuditPage
from txauction.gui.bids.page import BidsPage
from txauction.gui.clearing.page import ClearingPage
from txauction.gui.payments.page import PaymentsPage
from txauction.gui.settlement.page import SettlementPage
from txauction.model import edits
from txauction.model.case import Participant
from txauction.workflow.auction import Auction
from txauction.workflow.verifying import verify

HEADER = "id,participant,source,sink,mw,price\n"
BIDS = {
    "Bidder-1": "B1,Bidder-1,1,2,500,750000",
    "Bidder-2": "B1,Bidder-2,1,2,450,1500000\nB2,Bidder-2,1,3,5,1",
    "Bidder-3": "B1,Bidder-3,1,2,50,1200000",
    "Bidder-4": "B1,Bidder-4,1,2,20,1100000",
}


def starting_case():
    case = edits.delete(merchant_case(), "bids", ["B1", "B2"])
    more = (Participant(id=f"Bidder-{n}", name=f"Bidder {n}", credit_limit=Decimal(10**8)) for n in (3, 4))
    case = edits.add(case, "participants", *more)
    for each in case.participants:
        case = edits.update(case, "participants", each.id, email=f"{each.id.lower()}@example.org")
    return edits.update(case, "participants", "LSE-B", credit_limit=Decimal(0))


class Operator:
    def __init__(self, window, qtbot, answer, monkeypatch, folder, look):
        self.window, self.qtbot, self.monkeypatch, self.folder, self.look = window, qtbot, monkeypatch, folder, look
        self._answer = answer
        be(monkeypatch, "preparer@desk")
        auction = Auction.create(folder / "route.txauction", starting_case())
        auction.set_terms(TERMS)
        window.show_auction(auction)
        self.desk, self.auction = window.workspace, auction

    def press(self, parent, text, *responses):
        """Each response fills in the next dialog, which is then accepted."""
        for respond in responses:
            self._answer(lambda dialog, respond=respond: self._fill_in(dialog, respond))
        activate(self.window)
        click(parent, text)

    def _fill_in(self, dialog, respond):
        respond(dialog)
        if dialog.isVisible():
            self.look(dialog)
            assert dialog.ok.isEnabled(), dialog.banner.text()
            dialog.ok.click()
            assert not dialog.isVisible(), dialog.banner.text()

    def export(self, parent, text, name, fill_in=lambda dialog: None):
        def respond(dialog):
            fill_in(dialog)
            dialog.folder.setText(str(self.folder / name))
            dialog.ok.click()
            self.qtbot.waitUntil(lambda: bool(dialog.banner.text()))

        self.press(parent, text, respond)
        assert (self.folder / name).is_dir()

    def approve(self, respond=lambda dialog: None):
        assert self.desk.requests.text().startswith("Waiting for a second person"), self.desk.refusal.text()
        be(self.monkeypatch, "checker@desk")
        self.desk.requests.refresh()
        self.look(self.window)
        self.press(self.desk.requests, "Review…", respond)
        be(self.monkeypatch, "preparer@desk")

    def clear_and_make_final(self):
        runs, shown = len(self.auction.runs), []
        self.desk.show_page(ClearingPage).clear()
        self.qtbot.waitUntil(lambda: getattr(self.window.document.run, "id", 0) > runs)
        page = self.desk.show_page(SettlementPage)
        self.look(self.window)
        page.tabs.setCurrentWidget(page.participants)
        self.look(self.window)
        self.press(self.desk.sidebar, "Make final…", lambda dialog: None)
        self.approve(lambda dialog: shown.append(dialog.changes.text() + dialog.warnings.text()))
        assert self.auction.state == "final"
        return shown[0]

    def take_in(self, panel, name, bidders, respond=lambda dialog: None):
        (folder := self.folder / name).mkdir()
        for bidder in bidders:
            (folder / f"{bidder}.csv").write_text(HEADER + BIDS[bidder], encoding="utf-8")
        self.press(panel, "Take in a folder…", choose_file(folder), respond)

    def on_account(self, name):
        page = self.desk.show_page(PaymentsPage)
        page.tabs.setCurrentWidget(page.accounts)
        page.accounts.select_where(lambda row: row.id == name)
        return page


def reason(text):
    return lambda dialog: dialog.findChild(QLineEdit).setText(text)


def before_the_close(operator):
    desk, now = operator.desk, datetime.datetime.now(datetime.UTC)

    def timetable(dialog):
        activate(dialog)
        for following in (dialog.closes, dialog.results, dialog.rule, dialog.cap, dialog.folder):
            type_keys("\t")
            assert following.hasFocus()
        dialog.closes.setText(f"{now - datetime.timedelta(hours=1):%Y-%m-%d %H:%M} UTC")
        dialog.rule.setCurrentIndex(dialog.rule.findData("payers"))
        dialog.cap.setText("10")

    def in_time(dialog):
        dialog.when.setCurrentIndex(2)
        dialog.time.setText(f"{now - datetime.timedelta(hours=2):%Y-%m-%d %H:%M} UTC")
        operator.qtbot.waitUntil(dialog.ok.isEnabled)

    operator.press(desk.current, "A second person must approve")
    operator.export(desk.current, "Auction notice…", "notice", timetable)
    operator.look(operator.window)
    operator.press(desk.sidebar, "Open bidding")
    assert "In full by 2031-04-01" in {each.text() for each in desk.current.findChildren(QLabel)}
    page = desk.show_page(BidsPage)
    operator.press(page, "Take in submissions…")
    panel = page.submissions
    operator.take_in(panel, "first", ["Bidder-1", "Bidder-2", "Bidder-3"], in_time)
    operator.take_in(panel, "again", ["Bidder-1"], in_time)
    operator.take_in(panel, "late", ["Bidder-4"])
    assert cells(panel.table, "Status") == ["Replaced", "Taken", "Taken", "Taken", "Held, late"]
    operator.look(operator.window)
    desk.go_to("overview")
    operator.press(desk.current, "Do this next")
    assert desk.current is page  # and not the clearing, while bidding is open
    operator.press(desk.sidebar, "Close bidding…", lambda dialog: None)
    operator.press(panel, "Accept…", reason("Our mail server was down"))
    panel.table.view.clearSelection()
    operator.export(panel, "Receipts…", "receipts")
    assert len(operator.auction.case.bids) == 4


def after_make_final(operator):
    desk, ledger = operator.desk, operator.window.document.ledger
    page = operator.on_account("Bidder-1")
    operator.press(page, "Record a payment…", lambda dialog: dialog.amount.setText("100,000,000"))
    invoice = ledger.books.open_items("Bidder-2")[0].reference
    rows = f"2031-03-20,200000000,{invoice}\n" * 2 + "2031-03-21,40000000,our rights\n"
    (bank := operator.folder / "bank.csv").write_text(f"Date,Amount,Reference\n{rows}", encoding="utf-8")
    operator.press(page, "Import from the bank…", choose_file(bank), lambda dialog: None)
    operator.look(operator.window)
    operator.press(page.banner, "Show them")
    assert cells(page.held, "Why it is held") == ["It repeats entry 11.", "Its reference matches no invoice."]
    page.held.view.selectRow(0)
    operator.look(operator.window)
    operator.press(page.held, "Reverse…", reason("The bank listed it twice"))
    page.held.view.selectRow(0)
    operator.press(page.held, "Assign…", lambda dialog: dialog.account.choose("Bidder-3"))

    def both_courses(dialog):
        dialog.again.click()
        operator.qtbot.waitUntil(dialog.ok.isEnabled)
        assert 'Project "North" is dropped' in dialog.outcome.text()
        operator.look(dialog)
        dialog.share.click()
        dialog.reason.setText("It is insolvent")

    operator.press(operator.on_account("Bidder-1"), "Default…", both_courses)
    desk.go_to("overview")
    operator.press(desk.current, "Begin a correction…", reason("Bidder-4's file was not signed"))
    operator.approve()
    document = operator.window.document
    document.apply("Reject", edits.reject(document.case, ["Bidder-4/B1"], "Unsigned"), "Unsigned")
    assert "Bidder-4/B1 from 20 MW to 0 MW" in operator.clear_and_make_final()
    settlement = desk.show_page(SettlementPage)
    operator.export(settlement, "Export…", "corrected")
    assert cells(settlement.participants, "Other invoices")[:3] == [
        "183,333,333.33",
        "91,666,666.67",
        "-275,000,000.00",
    ]

    def overrun(dialog):
        dialog.cost.setText("900,000,000")
        operator.qtbot.waitUntil(dialog.ok.isEnabled)

    operator.press(operator.on_account("Northline"), "Actual cost…", overrun)
    assert ledger.books.due("Northline") == -880_000_000
    operator.export(page, "Export…", "accounts")


def whole_auction(operator):
    before_the_close(operator)
    for number in ("First Bank 7781", "Second Bank 9902"):
        page = operator.on_account("Northline")
        operator.press(page, "Bank account…", lambda dialog, number=number: dialog.details.setPlainText(number))
        operator.approve()
    assert '"LSE-B" will owe' in operator.clear_and_make_final()
    operator.export(operator.desk.show_page(SettlementPage), "Export…", "statements")
    after_make_final(operator)
    books = operator.window.document.ledger.books
    for account in filter(books.due, books.accounts):
        while operator.window.document.ledger.books.due(account):  # each suggests its oldest open invoice
            operator.press(operator.on_account(account), "Record a payment…", lambda dialog: None)
    operator.look(operator.window)
    page.tabs.setCurrentWidget(page.entries)
    operator.look(operator.window)
    assert (page.banner.text(), page.bank.value.text()) == ("Every account is closed at 0.", "$0.00")
    assert page.check.text().startswith("Balanced to the cent") and verify(operator.auction.path).faults == ()
    audit = operator.desk.show_page(AuditPage)
    operator.qtbot.waitUntil(lambda: bool(audit.changes.model.rows))
    assert "Amount 800,000,000" in cells(audit.changes, "After")[0]


def test_every_account_closes_at_0_and_the_file_verifies(window, qtbot, answer, monkeypatch, tmp_path):
    whole_auction(Operator(window, qtbot, answer, monkeypatch, tmp_path, look=lambda widget: None))

"""The dialogs that enter payments, and the accounts that they go to."""

from pathlib import Path

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from txauction.exchange.bank_file import read_bank_file
from txauction.exchange.options import ImportOptions
from txauction.gui import background
from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.inputs import DateEdit, FigureEdit, choice, lines_edit
from txauction.gui.payments.tables import payments_table
from txauction.gui.widgets import label, row
from txauction.model.money import format_money
from txauction.model.payments import HELD, LedgerEntry, Payment, account_name
from txauction.model.problems import AuctionError, refusal
from txauction.workflow.ledger import today


class _AccountChoice(QComboBox):
    def __init__(self, document: Document, unchosen: str) -> None:
        super().__init__(maxVisibleItems=20)
        names = {participant.id: participant.name for participant in document.case.participants}
        self._accounts: list[str | None] = [None, *document.ledger.books.accounts]
        self.addItem(unchosen)
        for account in document.ledger.books.accounts:
            name = " ".join((names.get(account) or "").split())[:60]
            self.addItem(f"{account}: {name}" if name else account_name(account))

    @property
    def account(self) -> str | None:
        return self._accounts[self.currentIndex()]

    def choose(self, account: str | None) -> None:
        self.setCurrentIndex(self._accounts.index(account) if account in self._accounts else 0)


class PaymentDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, account: str | None) -> None:
        text = "Enter it as the bank shows it. One that matches no invoice, or repeats another, is held."
        super().__init__(parent, "Record a payment", text, "Record")
        self._document = document
        self.account = _AccountChoice(document, "Find it from the reference")
        self.direction = choice("Direction", {"Received by the operator": "in", "Paid out by the operator": "out"})
        self.amount, self.date = FigureEdit("Amount"), DateEdit("Date", today())
        self.reference, self.bank_id = QLineEdit(), QLineEdit(placeholderText="Optional; it tells like payments apart")
        form = QFormLayout()
        form.addRow("A&ccount", self.account)
        form.addRow("D&irection", self.direction)
        form.addRow("&Amount ($)", self.amount)
        form.addRow("&Date", self.date)
        form.addRow("&Reference", self.reference)
        form.addRow("&Bank's id", self.bank_id)
        self.body.addLayout(form)
        self.account.currentIndexChanged.connect(self._suggest)
        self.account.choose(account)
        self.amount.setFocus()
        self.amount.selectAll()
        self.on_accept = self._record

    def _suggest(self) -> None:
        """The account's oldest open invoice."""
        account = self.account.account
        items = [] if account is None else self._document.ledger.books.open_items(account)
        if items:
            self.direction.setCurrentIndex(items[0].amount < 0)
        if not self.amount.isModified():
            self.amount.setText(f"{abs(items[0].amount):,f}" if items else "")
        if not self.reference.isModified():
            self.reference.setText(items[0].reference if items else "")

    def _record(self) -> None:
        document, amount = self._document, self.amount.required()
        if amount <= 0:
            raise refusal("Amount", "must be above 0; the direction says which way it went")
        payment = Payment(
            date=self.date.date() or today(),
            amount=amount if self.direction.currentData() == "in" else -amount,
            reference=self.reference.text().strip(),
            participant=self.account.account,
            bank_id=self.bank_id.text().strip(),
        )
        (entry,) = document.perform("Saving…", lambda: document.ledger.record([payment]))
        document.notify(f"Held. {entry.note}" if entry.account is HELD else f"Recorded as entry {entry.number}")


class BankFileDialog(Dialog):
    """Shows where each of a file's payments would go, before any does."""

    def __init__(self, parent: QWidget, document: Document, path: Path) -> None:
        text = f"The payments in {path.name}, each matched by the invoice number in its reference."
        super().__init__(parent, "Import from the bank", text, "Record")
        self.setMinimumWidth(940)
        self._document, self._path = document, path
        self._payments: tuple[Payment, ...] = ()
        shown = "As the file shows"
        self.dates = choice("Dates", {shown: None, "Month first": "month-first", "Day first": "day-first"})
        self.mark = choice("Decimal mark", {shown: None, "Point": ".", "Comma": ","})
        self.preview = payments_table("Payments to record", with_accounts=True)
        self.preview.setMinimumHeight(280)
        self.outcome = label("", "strong", wrap=True)
        self.preview.bar.addLayout(row(label("Dates"), self.dates, label("Decimal mark"), self.mark))
        self.body.addWidget(self.preview, 1)
        self.body.addWidget(self.outcome)
        for each in (self.dates, self.mark):
            each.currentIndexChanged.connect(self._read)
        self._read()
        self.on_accept = self._record

    def _record(self) -> None:
        document = self._document
        document.perform("Saving…", lambda: document.ledger.record(self._payments, self._path.name))
        document.notify(f"Recorded the payments in {self._path.name}")

    def _read(self) -> None:
        options = ImportOptions(dates=self.dates.currentData(), decimal_mark=self.mark.currentData())
        entries: list[LedgerEntry] = []
        try:
            read = background.wait(self, "Reading the file…", lambda: read_bank_file(self._path, options))
            entries = background.wait(self, "Matching…", lambda: self._document.ledger.preview_payments(read.payments))
        except AuctionError as error:
            self.banner.say(summary(error), "danger")
        else:
            self._payments = read.payments
            self.banner.say(" ".join(read.notes))
        held = sum(entry.account is HELD for entry in entries)
        self.preview.set_rows(entries)
        self.outcome.setText(f"{len(entries) - held:,} matched, and {held:,} to be held." * bool(entries))
        self.ok.setEnabled(bool(entries))


class AssignDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, held: LedgerEntry) -> None:
        moved = f"{format_money(abs(held.amount))} {'came in' if held.amount < 0 else 'went out'} on {held.date}"
        quoting = f", quoting “{held.reference}”" * bool(held.reference)
        super().__init__(parent, f"Assign held payment {held.number}", f"{moved}{quoting}. {held.note}", "Assign")
        self.account, self.reason = _AccountChoice(document, "Choose an account"), QLineEdit(placeholderText="Optional")
        form = QFormLayout()
        form.addRow("&Account", self.account)
        form.addRow("&Reason", self.reason)
        self.body.addLayout(form)

        def assign() -> None:
            account, reason = self.account.account, self.reason.text().strip()
            if account is None:
                raise refusal("Account", "must be chosen")
            document.perform("Saving…", lambda: document.ledger.assign(held.number, account, reason))

        self.on_accept = assign


class BankAccountDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, participant: str) -> None:
        auction = document.auction
        text = (
            "Whatever this participant is due is paid here. Confirm a change with someone whom you already know there. "
            "Its next statement will point the change out."
        )
        verb = "Ask for approval" if auction.second_person else "Save"
        super().__init__(parent, f"Bank account of {participant}", text, verb)
        self.details = lines_edit("Bank account", auction.bank_accounts.get(participant, ""))
        self.reason = QLineEdit(placeholderText="Optional; the audit trail keeps it")
        form = QFormLayout()
        form.addRow("&Account", self.details)
        form.addRow("&Reason", self.reason)
        self.body.addLayout(form)

        def save() -> None:
            details, reason = self.details.toPlainText(), self.reason.text().strip()
            document.perform("Saving…", lambda: auction.set_bank_account(participant, details, reason))

        self.on_accept = save

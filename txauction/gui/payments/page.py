"""The Payments page."""

from collections.abc import Callable
from decimal import Decimal

from PySide6.QtWidgets import QTabWidget

from txauction.gui import dialogs
from txauction.gui.document import Document
from txauction.gui.exporting import CONFIDENTIAL_FOLDER, FolderDialog
from txauction.gui.page import Page
from txauction.gui.payments import tables
from txauction.gui.payments.entering import AssignDialog, BankAccountDialog, BankFileDialog, PaymentDialog
from txauction.gui.payments.sharing import ActualCostDialog, DefaultDialog
from txauction.gui.payments.tables import AccountRow
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Banner, Metric, button, label, row
from txauction.model.life_cycle import State
from txauction.model.money import ZERO, format_money
from txauction.model.problems import AuctionError
from txauction.settlement.books import Balance, Books, total
from txauction.workflow.correspondence import export_accounts
from txauction.workflow.ledger import today

_BANK_FILES = "Tables (*.csv *.tsv *.txt *.xlsx *.xls);;All files (*)"
_EXPORT = (
    "Each participant's account with its open invoices, an unsent email that holds it, the journal for your accounting "
    f"system, and the list of payments to make go in {CONFIDENTIAL_FOLDER}."
)


def _money(amount: Decimal) -> str:
    return format_money(amount, always_cents=True)


def _accounts(count: int) -> str:
    return f"{count:,} account{'s' * (count != 1)}"


class PaymentsPage(Page):
    title = "Payments"
    subtitle = "What is invoiced, paid and still due. Entries are reversed, never edited."
    symbol = "payments"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._books = Books()
        self.record_button = button("Record a payment…", self.record)
        self.import_button = button("Import from the bank…", self.import_file)
        self.export_button = button("Export…", self.export, primary=True)
        self.add_header(self.record_button, self.import_button, self.export_button)
        self.banner = Banner()
        captions = ("Due to you", "Due from you", "Overdue", "Held", "In the bank")
        self.receivable, self.payable, self.overdue, self.held_total, self.bank = metrics = list(map(Metric, captions))

        self.accounts = tables.accounts_table()
        self.account_button = button("Bank account…", self.edit_bank_account, tip="Where this participant is paid")
        self.default_button = button("Default…", self.declare_default, tip="What to do if it does not pay")
        self.cost_button = button("Actual cost…", self.record_actual_cost, tip="What a project really cost")
        self.entries = tables.entries_table(lambda entry: entry.number in self._books.reversals)
        self.reverse_button = button("Reverse…", lambda: self.reverse(self.entries))
        self.held = tables.payments_table("Held payments", with_accounts=False)
        self.assign_button = button("Assign…", self.assign, tip="Put it on an account")
        self.reverse_held_button = button("Reverse…", lambda: self.reverse(self.held), tip="For one entered twice")
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Ledger tables")
        for table, tools in (
            (self.accounts, (self.account_button, self.default_button, self.cost_button)),
            (self.entries, (self.reverse_button,)),
            (self.held, (self.assign_button, self.reverse_held_button)),
        ):
            self.tabs.addTab(table, "")
            table.selection_changed.connect(self._enable)
            for tool in tools:
                table.bar.addWidget(tool)
        self.accounts.activated.connect(self._show_entries_of)
        self.held.activated.connect(self.assign_button.click)
        self.check = label("", "muted", wrap=True)
        figures = row(spacing=10)
        for metric in metrics:
            figures.addWidget(metric, 1)
        self.body.addWidget(self.banner)
        self.body.addLayout(figures)
        self.body.addWidget(self.tabs, 1)
        self.body.addWidget(self.check)

    def refresh(self) -> None:
        document = self.document
        if not document.case.participants and not document.auction.revisions:
            text = "Making the auction final invoices each participant. This page then keeps track of who has paid."
            self.show_empty(
                "No accounts yet", text, [("Go to the participants", lambda: document.go_to("participants"))]
            )
        else:
            self.show_content()
        try:
            books = document.ledger.books
        except AuctionError as error:  # an older file's invoices come from its run, which may be damaged
            self.show_empty("The ledger cannot be read", dialogs.summary(error))
            return
        rows = self._rows(books)
        self.accounts.set_rows(rows)
        if books.entries != self._books.entries:
            self._books = books
            self.entries.set_rows(reversed(books.entries))
            self.held.set_rows(books.held)
        captions = (f"Accounts ({len(rows):,})", f"Ledger ({len(books.entries):,})", f"Held ({len(books.held):,})")
        for index, caption in enumerate(captions):
            self.tabs.setTabText(index, caption)
        self._show_figures(books, [each.balance for each in rows])
        self._advise(books)
        self._enable()

    def _rows(self, books: Books) -> list[AccountRow]:
        names = {participant.id: participant.name for participant in self.document.case.participants}
        recorded, day = self.document.auction.bank_accounts, today()

        def status(balance: Balance) -> str:
            if balance.account in books.defaulters:
                return "In default"
            if not balance.due:
                return "Settled" if books.entries else "Not invoiced"
            return "Overdue" if balance.overdue else "Open"

        balances = (books.balance(account, day) for account in dict.fromkeys([*books.accounts, *sorted(names)]))
        return [AccountRow(b.account, names.get(b.account), b, status(b), recorded.get(b.account)) for b in balances]

    def _show_figures(self, books: Books, balances: list[Balance]) -> None:
        owing = [each.due for each in balances if each.due > 0]
        owed = [-each.due for each in balances if each.due < 0]
        late = [each.overdue for each in balances if each.overdue > 0]
        own_late = sum((-each.overdue for each in balances if each.overdue < 0), ZERO)
        receivable, payable, held = sum(owing, ZERO), sum(owed, ZERO), ZERO - total(books.held)
        self.receivable.set(_money(receivable), f"From {_accounts(len(owing))}")
        self.payable.set(_money(payable), f"To {_accounts(len(owed))}")
        note = f"From {_accounts(len(late))}" + f"; {_money(own_late)} from you" * bool(own_late)
        self.overdue.set(_money(sum(late, ZERO)), note, "danger" if late else "")
        count = len(books.held)
        self.held_total.set(_money(held), f"{count:,} payment{'s' * (count != 1)}", "warning" if count else "")
        received = ZERO - total(each for each in books.standing if each.kind == "payment" and each.amount < 0)
        self.bank.set(_money(books.bank), f"Of {_money(received)} paid in")
        difference = books.bank + receivable - payable - held
        sums = "In the bank + due to you − due from you − held"
        self.check.setText(
            f"Out of balance: {sums.lower()} = {_money(difference)}. Verify the file."
            if difference
            else f"Balanced to the cent. {sums} = $0.00. A negative amount on an account is paid to it."
        )

    def _advise(self, books: Books) -> None:
        auction = self.document.auction
        if not books.entries:
            self.banner.say("Making the auction final invoices each participant. Bank accounts can be recorded now.")
        elif books.held:
            text = "Some payments match no invoice, or repeat another. They are held until you assign or reverse them."
            self.banner.say(text, "warning", [("Show them", lambda: self.tabs.setCurrentWidget(self.held))])
        elif auction.state is not State.FINAL:
            last = auction.revisions[-1].number
            self.banner.say(
                f"These are the invoices of revision {last}. They stand until the correction is made final."
            )
        else:
            settled = not any(map(books.due, books.accounts))
            self.banner.say("Every account is closed at 0." * settled, "good")

    def _enable(self) -> None:
        document, account = self.document, self.accounts.current()
        final = document.auction.state is State.FINAL
        for each in (self.record_button, self.import_button, self.export_button):
            each.setEnabled(bool(self._books.entries))
        self.account_button.setEnabled(bool(account and account.id))
        self.default_button.setEnabled(bool(final and account and account.id and account.balance.due > 0))
        self.cost_button.setEnabled(final and bool(document.case.projects))
        self.reverse_button.setEnabled(self.entries.current() is not None)
        self.assign_button.setEnabled(self.held.current() is not None)
        self.reverse_held_button.setEnabled(self.held.current() is not None)

    def _show_entries_of(self, account: AccountRow) -> None:
        self.tabs.setCurrentWidget(self.entries)
        self.entries.search.setText(account.id or "operator's costs")

    def _ask(self, title: str, make: Callable[[], dialogs.Dialog]) -> None:
        self.document.attempt(title, lambda: make().ask())

    def record(self) -> None:
        account = self.accounts.current()
        PaymentDialog(self, self.document, account.id if account else None).ask()

    def import_file(self) -> None:
        if path := dialogs.choose_file(self, "Import from the bank", self.document.path.parent, _BANK_FILES):
            BankFileDialog(self, self.document, path).ask()

    def export(self) -> None:
        FolderDialog(self, self.document, "Export the accounts", _EXPORT, "the accounts", export_accounts).ask()

    def edit_bank_account(self) -> None:
        BankAccountDialog(self, self.document, self.accounts.current().id).ask()

    def declare_default(self) -> None:
        self._ask("Default", lambda: DefaultDialog(self, self.document, self.accounts.current().id))

    def record_actual_cost(self) -> None:
        self._ask("Actual cost", lambda: ActualCostDialog(self, self.document))

    def assign(self) -> None:
        AssignDialog(self, self.document, self.held.current()).ask()

    def reverse(self, table: ResultTable) -> None:
        document, numbers = self.document, [entry.number for entry in table.selected_rows()]
        what = f"Reverse entry {numbers[0]}" if len(numbers) == 1 else f"Reverse {len(numbers):,} entries"
        text = (
            "It stays in the ledger, and a new entry cancels it. A default or an actual cost is reversed for everyone."
        )
        if reason := dialogs.ask_reason(self, what, text, "Reverse"):
            document.attempt(
                what, lambda: document.perform("Saving…", lambda: document.ledger.reverse(numbers, reason))
            )

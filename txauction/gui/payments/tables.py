"""The tables of the ledger."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

from txauction.exchange.documents.account import description
from txauction.gui.document import Document
from txauction.gui.tables.columns import Column, money_column
from txauction.gui.tables.result_table import ResultTable
from txauction.model.payments import HELD, LedgerEntry, account_name
from txauction.settlement.books import Balance

_SIGN = "A positive amount is paid by the participant, and a negative one is paid to it."


@dataclass(frozen=True, slots=True)
class AccountRow:
    id: str
    name: str | None
    balance: Balance
    status: str
    bank_account: str | None


def accounts_table() -> ResultTable:
    def tone(row: AccountRow) -> str:
        return {"Overdue": "danger", "In default": "warning", "Settled": "good"}.get(row.status, "")

    return ResultTable(
        "Accounts",
        [
            Column("Account", lambda row: account_name(row.id)),
            Column("Name", attrgetter("name"), minor=True),
            Column("Status", attrgetter("status"), tone=tone),
            money_column("Invoiced", attrgetter("balance.invoiced"), help=_SIGN),
            money_column("Paid", attrgetter("balance.paid"), help=_SIGN),
            money_column("Due", attrgetter("balance.due"), help=f"Invoiced less paid, whenever it falls due. {_SIGN}"),
            money_column("Overdue", lambda row: row.balance.overdue or None, tone=lambda _: "danger"),
            Column("Next due", attrgetter("balance.next_due")),
            Column("Bank account", lambda row: row.bank_account and ", ".join(row.bank_account.splitlines())),
        ],
    )


def entries_table(is_reversed: Callable[[LedgerEntry], bool]) -> ResultTable:
    def tone(entry: LedgerEntry) -> str:
        return "muted" if entry.reverses or is_reversed(entry) else ""

    return ResultTable(
        "Ledger",
        [
            Column("Entry", attrgetter("number"), numeric=True, tone=tone),
            Column("Date", attrgetter("date"), tone=tone),
            Column("Account", lambda entry: account_name(entry.account), tone=tone),
            Column("Item", lambda entry: description(entry) + ", reversed" * is_reversed(entry), tone=tone),
            money_column("Amount", attrgetter("amount"), help="What it adds to the account's debt.", tone=tone),
            Column("Reference", attrgetter("reference"), tone=tone),
            Column("Due", attrgetter("due"), tone=tone),
            Column("Note", attrgetter("note"), tone=tone),
        ],
    )


def payments_table(name: str, *, with_accounts: bool) -> ResultTable:
    """Of entries that are payments."""
    account = Column(
        "Account",
        lambda entry: account_name(entry.account),
        tone=lambda entry: "warning" if entry.account is HELD else "",
    )
    return ResultTable(
        name,
        [
            Column("Entry", attrgetter("number"), numeric=True),
            Column("Date", attrgetter("date")),
            money_column("Received", lambda entry: -entry.amount, help="Negative if the operator paid it out."),
            *[account] * with_accounts,
            Column("Reference", attrgetter("reference")),
            Column("Note" if with_accounts else "Why it is held", attrgetter("note")),
        ],
    )


def effects_table(document: Document) -> ResultTable:
    names = {participant.id: participant.name for participant in document.case.participants}
    table = ResultTable(
        "What each account would owe",
        [
            Column("Account", lambda effect: account_name(effect.account)),
            Column("Name", lambda effect: names.get(effect.account), minor=True),
            money_column("Due now", attrgetter("before"), help=_SIGN),
            money_column("Due afterwards", attrgetter("after"), help=_SIGN),
            money_column("Change", lambda effect: effect.change or None),
        ],
        searchable=False,
    )
    table.setMinimumHeight(170)
    return table

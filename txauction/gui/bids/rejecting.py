"""Rejecting bids and offers: chosen ones, or as many as bring a bidder within its credit limit."""

from collections.abc import Sequence
from decimal import Decimal

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.tables.columns import Column, local_time, money_column, mw_column, price_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import label, stack
from txauction.model import edits, eligibility
from txauction.model.case import TABLES, counted
from txauction.model.money import ZERO, format_money
from txauction.workflow.rules import checked_reason


def _named(table: str, ids: Sequence[str]) -> str:
    return f"{TABLES[table].noun} {ids[0]}" if len(ids) == 1 else counted(len(ids), table)


def reject(parent: QWidget, document: Document, table: str, ids: Sequence[str]) -> None:
    what = f"Reject {_named(table, ids)}"
    text = "It stays in the file, and is left out of the auction. The participant's statement gives your reason."
    if reason := dialogs.ask_reason(parent, what, text, "Reject"):
        document.edit(what, edits.reject(document.case, ids, reason), reason)


def reinstate(document: Document, table: str, ids: Sequence[str]) -> None:
    document.edit(f"Reinstate {_named(table, ids)}", edits.reject(document.case, ids, None))


class CreditDialog(dialogs.Dialog):
    """Shows which of a bidder's bids would go, before any does."""

    def __init__(self, parent: QWidget, document: Document, participant: str | None = None) -> None:
        text = "The bids received last are rejected first, each whole, until the rest are within the limit."
        super().__init__(parent, "Reject bids down to the credit limit", text, "Reject", grave=True)
        self.setMinimumWidth(820)
        self._document = document
        self._chosen: dict[str, Decimal] = {}
        standing = document.standing
        self._received = received = background.wait(parent, "Reading the trail…", document.auction.received)
        self.bidder = QComboBox()
        self.bidder.addItems([each for each in standing.over_limit if each])
        self.bidder.setCurrentText(participant or "")
        self.bidder.currentIndexChanged.connect(self._show)
        self.preview = ResultTable(
            "Bids to reject",
            [
                Column("Id", lambda row: row.id),
                Column("Received", lambda row: received.get(row.id), text=local_time),
                Column("Source", lambda row: standing.right_of(row).source),
                Column("Sink", lambda row: standing.right_of(row).sink),
                mw_column("Quantity", lambda row: row.mw),
                price_column("Price", lambda row: row.price),
                money_column("Exposure", lambda row: self._chosen.get(row.id)),
            ],
            searchable=False,
        )
        self.preview.setMinimumHeight(200)
        self.outcome = label("", "strong", wrap=True)
        self.reason = QLineEdit()
        above, below = QFormLayout(), QFormLayout()
        above.addRow("&Bidder", self.bidder)
        below.addRow("&Reason", self.reason)
        self.body.addLayout(stack(above, self.preview, self.outcome, below, spacing=10))
        self._show()
        self.on_accept = self._reject

    def _show(self) -> None:
        case, bidder = self._document.case, self.bidder.currentText()
        self._chosen = chosen = background.wait(
            self, "Adding up the bids…", lambda: eligibility.over_credit_limit(case, bidder, self._received)
        )
        rows = {row.id: row for row in (*case.bids, *case.offers) if row.id in chosen}
        self.preview.set_rows(rows[each] for each in chosen)
        limit = format_money(next(each.credit_limit or ZERO for each in case.participants if each.id == bidder))
        before = self._document.standing.exposures[bidder]
        after = before - sum(chosen.values(), ZERO)
        self.outcome.setText(
            f"Exposure falls from {format_money(before)} to {format_money(after)}. The limit is {limit}."
        )
        self.ok.setText(f"Reject {counted(len(chosen), 'bids')}")
        if not self.reason.isModified():
            self.reason.setText(f"Over the credit limit of {limit}")

    def _reject(self) -> None:
        document, reason = self._document, checked_reason(self.reason.text())
        what = f"Reject {counted(len(self._chosen), 'bids')} of {self.bidder.currentText()}"
        document.apply(what, edits.reject(document.case, self._chosen, reason), reason)

"""The table of bids or of offers, with each one's status, when it was received, and its rejection."""

import datetime
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from txauction.gui.bids import rejecting
from txauction.gui.document import Document
from txauction.gui.tables.columns import Column, local_time
from txauction.gui.tables.record_model import Flag
from txauction.gui.tables.record_table import RecordTable
from txauction.gui.widgets import button
from txauction.model.case import Bid, Offer
from txauction.model.money import format_money


class BidTable(RecordTable):
    def __init__(self, document: Document, table: str) -> None:
        self._received: Mapping[str, datetime.datetime] = {}
        super().__init__(document, table, flag=self._flag)
        self.reject_button = button("Reject…", self.toggle_rejection, tip="Leave the selected rows out, with a reason")
        self.bar.addWidget(self.reject_button)
        self._reject_action = self.add_action("Reject…", self.toggle_rejection)
        self.selection_changed.connect(self._offer_rejection)

    def computed(self) -> Mapping[str | None, Sequence[Column]]:
        status = Column("Status", self._status, tone=lambda row: (self._flag(row) or ("muted",))[0])
        received = Column(
            "Received",
            lambda row: self._received.get(row.id),
            text=local_time,
            help="When it was entered or last amended, in this computer's time zone.",
            blank="reading…",
            tone=lambda _: "muted",
        )
        of_right = {"Seller": "participant", "Source": "source", "Sink": "sink"} if self.table == "offers" else {}
        if of_right and self.document.uses("options"):
            of_right["Type"] = "type"
        sold = [
            Column(label, partial(self._of_right, name), help="From the right that is for sale.")
            for label, name in of_right.items()
        ]
        return {"id": sold, None: [status, received]}

    def _of_right(self, name: str, offer: Offer) -> Any:
        return getattr(self.document.standing.right_of(offer), name)

    def show_received(self, received: Mapping[str, datetime.datetime]) -> None:
        self._received = received
        self.recompute()

    def catch_up(self) -> None:
        super().catch_up()
        self._offer_rejection()

    def _reinstates(self) -> bool:
        return self.current() is not None and all(row.rejected is not None for row in self.selected_rows())

    def _offer_rejection(self) -> None:
        row = self.current()
        text = "Reinstate" if row and row.rejected is not None and self._reinstates() else "Reject…"
        for control in (self.reject_button, self._reject_action):
            control.setText(text)
            control.setEnabled(row is not None and self.document.editable)

    def toggle_rejection(self) -> None:
        if self._reinstates():
            rejecting.reinstate(self.document, self.table, self.selected_ids())
        elif ids := [row.id for row in self.selected_rows() if row.rejected is None]:
            rejecting.reject(self, self.document, self.table, ids)

    def _over_credit(self, row: Bid | Offer) -> bool:
        standing = self.document.standing
        costs = row.price < 0 if isinstance(row, Offer) else row.price > 0 or bool(standing.case.policy.credit_adder)
        return costs and standing.right_of(row).participant in standing.over_limit

    def _status(self, row: Bid | Offer) -> str:
        standing = self.document.standing
        if row.rejected is not None:
            return "Rejected"
        if row.id in standing.excluded:
            return "Left out"
        if row.id in standing.duplicates:
            return "Duplicate"
        return "Over credit" if standing.over_limit and self._over_credit(row) else "Valid"

    def _flag(self, row: Bid | Offer) -> Flag | None:
        standing = self.document.standing
        if row.rejected is not None:
            return "warning", f"Rejected: {row.rejected}"
        if row.id in standing.duplicates:
            return duplicate_flag(self.document, row)
        if self._over_credit(row):
            owner = standing.right_of(row).participant
            limit = next(each.credit_limit for each in standing.case.participants if each.id == owner)
            total = format_money(standing.exposures[owner])
            return "danger", f"{owner} has bid {total} in all, over its credit limit of {format_money(limit or 0)}."
        return ("warning", f"Left out, because {standing.excluded[row.id]}.") if row.id in standing.excluded else None


def duplicate_flag(document: Document, row: Any) -> Flag | None:
    first = document.standing.duplicates.get(row.id)
    return ("warning", f"An exact duplicate of {first}. Both count, unless you delete one.") if first else None

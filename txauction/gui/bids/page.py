"""What is asked of the network: bids, offers and requirements, and the costs recovered beside them."""

import datetime
from collections.abc import Mapping
from functools import partial

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QSplitter, QTabWidget, QWidget

from txauction.gui import background
from txauction.gui.bids.curve import CurveDialog
from txauction.gui.bids.offer import OfferDialog
from txauction.gui.bids.rejecting import CreditDialog
from txauction.gui.bids.stack import BidStack
from txauction.gui.bids.table import BidTable, duplicate_flag
from txauction.gui.document import Document
from txauction.gui.extras import RARE_EXTRAS, extra_choices
from txauction.gui.page import Page
from txauction.gui.planning.what_if import offer_what_ifs
from txauction.gui.submissions import SubmissionsPanel
from txauction.gui.tables.columns import Column
from txauction.gui.tables.prices import PriceUnit
from txauction.gui.tables.record_table import RecordTable
from txauction.gui.widgets import Banner, Card, button, label
from txauction.model.case import TABLES, Requirement
from txauction.model.problems import Problem

_ROOM_FOR_ALL = 1450  # the width at which the stack fits beside a table with types and periods
_FROZEN = "Frozen, since bidding is closed. You can still reject one, or reopen bidding."
_NOTES = {
    "offers": "Rights that their holders would sell back. The price is the least that the seller will take.",
    "requirements": "Rights that must be issued whatever they cost, for reliability "
    "or for public policy. Name one payer, or several with their shares, or neither to charge load.",
    "additional_costs": "Costs outside the auction, such as studies or administration. They add to the uplift.",
}


def _who_pays(requirement: Requirement) -> str:
    if requirement.participant:
        return requirement.participant
    total = sum(requirement.shares.values())
    return (
        ", ".join(f"{name} {weight / total:.1%}" for name, weight in requirement.shares.items())
        or "Load, by load share"
    )


class BidsPage(Page):
    title = "Bids and requirements"
    subtitle = "The rights that bidders want, and those that must be issued. Type in the last row, or paste."
    symbol = "bids"
    tables = ("bids", "offers", "requirements", "additional_costs")

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._started = False
        self._reading: background.Task | None = None
        self._read_at = ""
        self.bids, self.offers = BidTable(document, "bids"), BidTable(document, "offers")
        self.requirements = RecordTable(
            document, "requirements", [Column("Who pays", _who_pays)], flag=partial(duplicate_flag, document)
        )
        self.additional_costs = RecordTable(document, "additional_costs")
        for table in ("bids", "offers", "requirements"):
            offer_what_ifs(getattr(self, table), document, table)
        self.curve_button = button("Bid curve…", self.add_curve, tip="Add several steps on one path")
        self.offer_button = button("Offer a right…", self.add_offer, tip="Pick one of a seller's rights")
        self.offers.add_tools(self.offer_button)
        self._add_stack()
        self.bids.add_tools(self.curve_button)
        self.extras_button = button("Periods, options, offers")
        extras = QMenu(self.extras_button)
        for text, callback in extra_choices(document):
            extras.addAction(text, callback)
        extras.addAction(RARE_EXTRAS["minimums"], self.take_minimums)
        self.extras_button.setMenu(extras)
        self.extras_button.setProperty("menu", True)
        self.unit = PriceUnit(document)
        self.add_header(self.unit, self.extras_button)

        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Kinds of request")
        for table in self.tables:
            self.tabs.addTab(self._card(getattr(self, table)), "")
        self.submissions = SubmissionsPanel(document)
        self.tabs.addTab(self.submissions, "")
        self.tabs.currentChanged.connect(self.invalidate)
        self.frozen = label("", "muted")
        self.frozen.setContentsMargins(0, 0, 4, 5)
        self.tabs.setCornerWidget(self.frozen)
        self.banner = Banner()
        self.body.addWidget(self.banner)
        self.body.addWidget(self.tabs, 1)

    def _add_stack(self) -> None:
        self.stack = BidStack(self.document)
        self.bids.selection_changed.connect(self._show_stack)
        self.stack_button = button("Bid stack", self._toggle_stack, tip="Draw the bids on the selected bid's path")
        self.stack_button.setCheckable(True)
        self._stack_wanted: bool | None = None  # until the operator says, it shows if the table leaves room
        self.bids.bar.addWidget(self.stack_button)
        split = QSplitter(childrenCollapsible=False)
        split.setObjectName("bids")
        self.bids.box.replaceWidget(self.bids.view, split)
        self.bids.box.setStretchFactor(split, 1)
        split.addWidget(self.bids.view)
        split.addWidget(self.stack)
        split.setStretchFactor(0, 1)
        split.setSizes([820, 260])

    def _toggle_stack(self) -> None:
        self._stack_wanted = self.stack_button.isChecked()
        self._place_stack()

    def _place_stack(self) -> None:
        crowded = (self.document.case.periods or self.document.uses("options")) and self.width() < _ROOM_FOR_ALL
        shown = not crowded if self._stack_wanted is None else self._stack_wanted
        self.stack_button.setChecked(shown)
        self.stack.setVisible(shown)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_stack()
        super().resizeEvent(event)

    def _shown_table(self) -> str:
        return "bids" if self.tabs.currentWidget() is self.submissions else self.tables[self.tabs.currentIndex()]

    def _card(self, table: RecordTable) -> QWidget:
        card = Card()
        if note := _NOTES.get(table.table):
            card.body.addWidget(label(note, "muted", wrap=True))
        card.body.addWidget(table, 1)
        return card

    def refresh(self) -> None:
        document, case = self.document, self.document.case
        frozen = document.why_frozen(self._shown_table())
        self.curve_button.setEnabled(not document.why_frozen("bids"))
        self.offer_button.setEnabled(bool(case.existing_rights) and not document.why_frozen("offers"))
        self.extras_button.setVisible(document.editable)
        self.tabs.setTabVisible(self.tables.index("offers"), document.uses("offers"))
        for index, table in enumerate(self.tables):
            self.tabs.setTabText(index, f"{TABLES[table].title} ({len(case.rows(table)):,})")
        self.tabs.setTabText(self.tabs.indexOf(self.submissions), self.submissions.caption)
        if self._started or frozen or document.auction.submissions or any(map(case.rows, self.tables)):
            self.show_content()
        elif len(case.buses) < 2:
            text = "A right runs from one bus or hub to another, so the network needs at least two buses."
            self.show_empty("First, the network", text, [("Go to the network", lambda: document.go_to("network"))])
        elif not case.participants:
            choices = [
                ("Go to the participants", lambda: document.go_to("participants")),
                ("Add a requirement", lambda: self.start("requirements")),
            ]
            self.show_empty("First, the participants", "Every bid needs a registered bidder.", choices)
        else:
            self.show_empty(
                "No bids or requirements yet",
                "A bid offers a price for the right to send power along a path. "
                "A requirement is a right that must be issued whatever it costs.",
                [
                    ("Enter bids", lambda: self.start("bids")),
                    ("Add a requirement", lambda: self.start("requirements")),
                    ("Take in submissions…", self.show_submissions),
                    ("Import…", lambda: document.request("import", "bids")),
                ],
            )
        if blocked := document.standing.blocked:
            problem = next(iter(document.standing.over_limit.values()))
            remedies = [("Reject down to the limit…", self.reject_to_limit)] if document.editable else []
            self.banner.say(blocked, "danger", [*remedies, ("Show the limit", lambda: document.reveal(problem))])
        else:
            self.banner.say("")
        self.frozen.setText(_FROZEN if frozen and document.editable else "")
        self._place_stack()
        self._read_receipts()

    def _read_receipts(self) -> None:
        auction = self.document.auction
        if self._read_at != auction.audit_head:
            self._read_at = auction.audit_head
            self.shutdown()
            # If the file cannot be read, the window's own banner says so.
            self._reading = background.Task(
                self, auction.received, self._show_received, lambda error: None, text="Reading the times of receipt…"
            )

    def _show_received(self, received: Mapping[str, datetime.datetime]) -> None:
        self.bids.show_received(received)
        self.offers.show_received(received)

    def shutdown(self) -> None:
        if self._reading:
            self._reading.cancel()

    def take_options(self) -> None:
        self.document.take_up("options")
        self._open("bids").banner.say("Type “option” in the Type column. Existing rights have that column now too.")

    def take_minimums(self) -> None:
        self.document.take_up("minimums")
        self._open("bids").banner.say("A bid with a minimum award gets nothing, or at least that many MW.")

    def take_offers(self) -> None:
        self.document.take_up("offers")
        table = self._open("offers")
        if not self.document.case.existing_rights:
            text = "An offer sells an existing right, and there are none yet. They are entered on the Network page."
            table.banner.say(text, "info", [("Go to the network", lambda: self.document.go_to("network"))])

    def show_submissions(self) -> None:
        self._started = True
        self.tabs.setCurrentWidget(self.submissions)
        self.refresh()

    def start(self, table: str) -> None:
        self._open(table).start_row()

    def reveal(self, problem: Problem) -> None:
        self._open(problem.table or "bids").reveal(problem)

    def _open(self, table: str) -> RecordTable:
        self._started = True
        self.tabs.setCurrentIndex(self.tables.index(table))
        self.refresh()
        opened: RecordTable = getattr(self, table)
        return opened

    def add_curve(self) -> None:
        dialog = CurveDialog(self, self.document, self.bids.current())
        if dialog.ask():
            self.bids.select([bid.id for bid in dialog.added])

    def add_offer(self) -> None:
        like = self.offers.current()
        dialog = OfferDialog(self, self.document, like and self.document.standing.right_of(like).participant)
        if dialog.ask():
            self.offers.select([dialog.added])

    def reject_to_limit(self) -> None:
        CreditDialog(self, self.document, getattr(self.bids.current(), "participant", None)).ask()

    def _show_stack(self) -> None:
        self.stack.follow(self.bids.current(), self.bids.selected_rows)

"""What is asked of the network: bids and requirements, and the costs recovered beside them."""

from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from txauction.gui.bids.curve import CurveDialog
from txauction.gui.bids.stack import BidStack
from txauction.gui.document import Document
from txauction.gui.page import Page
from txauction.gui.tables.columns import Column
from txauction.gui.tables.record_model import Flag
from txauction.gui.tables.record_table import RecordTable
from txauction.gui.widgets import Banner, Card, button, label
from txauction.model.case import TABLES, Bid, Requirement
from txauction.model.money import format_money
from txauction.model.problems import Problem

_NOTES = {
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
    tables = ("bids", "requirements", "additional_costs")

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._started = False
        status = Column("Status", self._status, tone=lambda bid: (self._flag(bid) or ("muted",))[0])
        self.bids = RecordTable(document, "bids", [status], flag=self._flag)
        self.requirements = RecordTable(document, "requirements", [Column("Who pays", _who_pays)])
        self.additional_costs = RecordTable(document, "additional_costs")
        self.stack = BidStack(document)
        self.bids.selection_changed.connect(self._show_stack)
        self.curve_button = button("Bid curve…", self.add_curve, tip="Add several steps on one path")
        self.bids.bar.insertWidget(3, self.curve_button)
        self.import_button = button(
            "Import…", lambda: document.request("import", self.tables[self.tabs.currentIndex()])
        )
        self.add_header(self.import_button)

        split = QSplitter(childrenCollapsible=False)
        split.setObjectName("bids")
        split.addWidget(self._card(self.bids))
        split.addWidget(self.stack)
        split.setStretchFactor(0, 1)
        split.setSizes([760, 340])
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Kinds of request")
        for widget in (split, self._card(self.requirements), self._card(self.additional_costs)):
            self.tabs.addTab(widget, "")
        self.tabs.currentChanged.connect(self.invalidate)
        self.banner = Banner()
        self.body.addWidget(self.banner)
        self.body.addWidget(self.tabs, 1)

    def _card(self, table: RecordTable) -> QWidget:
        card = Card()
        if note := _NOTES.get(table.table):
            card.body.addWidget(label(note, "muted", wrap=True))
        card.body.addWidget(table, 1)
        return card

    def refresh(self) -> None:
        document, case = self.document, self.document.case
        frozen = document.why_frozen(self.tables[self.tabs.currentIndex()])
        self.import_button.setEnabled(not frozen)
        self.curve_button.setEnabled(not document.why_frozen("bids"))
        for index, table in enumerate(self.tables):
            self.tabs.setTabText(index, f"{TABLES[table].title} ({len(case.rows(table)):,})")
        if self._started or frozen or any(map(case.rows, self.tables)):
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
                    ("Import a table…", self.import_button.click),
                ],
            )
        if blocked := document.standing.blocked:
            problem = next(iter(document.standing.over_limit.values()))
            self.banner.say(blocked, "danger", [("Show the limit", lambda: document.reveal(problem))])
        else:
            self.banner.say(frozen if document.editable else "")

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

    def _show_stack(self) -> None:
        self.stack.follow(self.bids.current(), self.bids.selected_ids())

    def _status(self, bid: Bid) -> str:
        standing = self.document.standing
        if bid.id in standing.excluded:
            return "Left out"
        return "Over credit" if bid.participant in standing.over_limit and bid.price > 0 else "Valid"

    def _flag(self, bid: Bid) -> Flag | None:
        standing = self.document.standing
        if bid.participant in standing.over_limit and bid.price > 0:
            limit = next(each.credit_limit for each in standing.case.participants if each.id == bid.participant)
            total = format_money(standing.exposures[bid.participant])
            return (
                "danger",
                f"{bid.participant} has bid {total} in all, over its credit limit of {format_money(limit or 0)}.",
            )
        return ("warning", f"Left out, because {standing.excluded[bid.id]}.") if bid.id in standing.excluded else None

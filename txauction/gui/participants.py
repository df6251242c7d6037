"""The page of bidders and load-serving entities."""

import dataclasses
from decimal import Decimal

from txauction.gui.bids.rejecting import CreditDialog
from txauction.gui.document import Document
from txauction.gui.page import Page
from txauction.gui.planning.what_if import offer_what_ifs
from txauction.gui.tables.columns import money_column, percent_column
from txauction.gui.tables.record_model import Flag
from txauction.gui.tables.record_table import RecordTable
from txauction.gui.widgets import Banner, Card, Metric, button, row
from txauction.model import edits
from txauction.model.case import Participant, counted
from txauction.model.money import ZERO, format_money
from txauction.model.problems import Problem


class ParticipantsPage(Page):
    title = "Participants"
    subtitle = "Who bids, who holds rights, and who serves the load that shares any uplift."
    symbol = "participants"
    tables = ("participants",)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._started = False
        extra = [
            money_column(
                "Exposure",
                self._exposure,
                help="The most that its bids and offers could cost it. Rejected ones do not count.",
                tone=lambda each: "danger" if each.id in document.standing.over_limit else "",
            ),
            percent_column("Credit used", self._credit_used, help="Exposure as a share of the credit limit."),
        ]
        self.table = RecordTable(document, "participants", extra, extra_after="credit_limit", flag=self._flag)
        self.suspend_button = button("Suspend", self._toggle_suspension, tip="A suspended bidder's bids are left out.")
        offer_what_ifs(self.table, document, "participants")
        self.table.add_tools(self.suspend_button)
        self.table.selection_changed.connect(self._offer_suspension)
        self.registered, self.load, self.exposure = (
            Metric("Registered"),
            Metric("Serving load"),
            Metric("Total exposure"),
        )
        self.banner = Banner()
        card = Card()
        card.body.addWidget(self.table)
        self.body.addLayout(row(self.registered, self.load, self.exposure, spacing=10))
        self.body.addWidget(self.banner)
        self.body.addWidget(card, 1)

    def refresh(self) -> None:
        document = self.document
        people = document.case.participants
        frozen = document.why_frozen("participants")
        if not people and not self._started and not frozen:
            self.show_empty(
                "No participants yet",
                "Register each bidder, and each load-serving entity with its share of the load. "
                "Only an id is needed to start with.",
                [
                    ("Register a participant", self.start),
                    ("Import…", lambda: document.request("import", "participants")),
                ],
            )
            return
        self.show_content()
        standing = document.standing
        suspended = sum(each.status == "suspended" for each in people)
        serving = [each.load_share for each in people if each.load_share]
        self.registered.set(f"{len(people):,}", f"{suspended:,} suspended" if suspended else "None suspended")
        self.load.set(f"{len(serving):,}", f"Load shares add up to {sum(serving):,.10g}")
        over = len(standing.over_limit)
        note = f"{over:,} over the credit limit" if over else "Everyone is within their credit limit"
        if standing.limited:
            note = f"Credit may limit the awards of {len(standing.limited):,}"
        self.exposure.set(format_money(sum(standing.exposures.values(), ZERO)), note, "danger" if over else "")
        if standing.over_limit:
            self.banner.say(
                standing.blocked,
                "danger",
                [("Reject down to the limit…", self.reject_to_limit)] if document.editable else (),
            )
        elif people and not serving:
            self.banner.say(
                "No one has a load share. Until someone does, uplift is unallocated and no result can be final."
            )
        else:
            self.banner.say("")
        self.table.catch_up()
        self._offer_suspension()

    def start(self) -> None:
        self._started = True
        self.refresh()
        self.table.start_row()

    def reject_to_limit(self) -> None:
        CreditDialog(self, self.document, getattr(self.table.current(), "id", None)).ask()

    def reveal(self, problem: Problem) -> None:
        self.table.reveal(problem)

    def _exposure(self, participant: Participant) -> Decimal | None:
        return self.document.standing.exposures.get(participant.id)

    def _credit_used(self, participant: Participant) -> Decimal | None:
        return (self._exposure(participant) or ZERO) / participant.credit_limit if participant.credit_limit else None

    def _flag(self, participant: Participant) -> Flag | None:
        if problem := self.document.standing.over_limit.get(participant.id):
            return "danger", f"Blocks clearing: {problem.message}."
        if participant.id in self.document.standing.limited:
            return "warning", "Its bids add up to more than its credit limit, so it is awarded only what fits."
        return ("warning", "Suspended: its bids are left out.") if participant.status == "suspended" else None

    def _all_suspended(self) -> bool:
        return {each.status for each in self.table.selected_rows()} == {"suspended"}

    def _offer_suspension(self) -> None:
        self.suspend_button.setText("Reinstate" if self._all_suspended() else "Suspend")
        self.suspend_button.setEnabled(self.table.current() is not None and self.table.model.editable)

    def _toggle_suspension(self) -> None:
        verb, status = ("Reinstate", "active") if self._all_suspended() else ("Suspend", "suspended")
        rows = {each.id: dataclasses.replace(each, status=status) for each in self.table.selected_rows()}
        whom = next(iter(rows)) if len(rows) == 1 else counted(len(rows), "participants")
        self.document.edit(f"{verb} {whom}", edits.replace(self.document.case, "participants", rows))

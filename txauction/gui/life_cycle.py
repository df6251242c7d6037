"""Moving the auction from set-up to final, with the questions that each step needs."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from txauction.gui import dialogs
from txauction.gui.details import DetailsDialog
from txauction.gui.document import Document
from txauction.gui.finalising import FinalDialog, rules_in_brief
from txauction.gui.notice import NoticeDialog
from txauction.gui.widgets import Choice
from txauction.model.case import counted
from txauction.model.life_cycle import State
from txauction.workflow import rules


class LifeCycle:
    def __init__(self, parent: QWidget, document: Document) -> None:
        self._parent, self._document, self._auction = parent, document, document.auction

    def next_step(self) -> Choice:
        return {
            State.SET_UP: ("Open bidding", self.open_bidding),
            State.OPEN: ("Close bidding…", self.close_bidding),
            State.CLOSED: ("Make final…", self.finalise),
            State.FINAL: ("Export statements…", lambda: self._document.request("export")),
        }[self._auction.state]

    def _take(self, label: str, step: Callable[[], object]) -> bool:
        document = self._document
        before = self._auction.state
        taken = document.attempt(label, lambda: document.perform(f"{label}…", step))
        if taken:
            document.notify("Waiting for approval" if self._auction.state is before else self._auction.state.label)
        return taken

    def export_notice(self) -> None:
        NoticeDialog(self._parent, self._document).ask()

    def require_second_person(self, required: bool) -> None:
        document = self._document
        document.attempt(
            "A second person",
            lambda: document.perform("Saving…", lambda: self._auction.require_second_person(required)),
        )

    def edit_details(self) -> None:
        DetailsDialog(self._parent, self._document).ask()

    def open_bidding(self) -> None:
        self._take("Open bidding", self._auction.open_bidding)

    def close_bidding(self) -> None:
        document = self._document
        case, repeats = document.case, len(document.standing.duplicates)
        frozen = counted(len(case.bids), "bids") + (
            f" and {counted(len(case.offers), 'offers')}" if case.offers else ""
        )
        paragraphs = (
            f"This freezes the {frozen} entered. Reopening needs a reason, and so does any change to the rules.",
            f"The rules: {rules_in_brief(case.policy)}.",
            f"Rows flagged as exact duplicates: {repeats:,}." if repeats else "",
            document.standing.blocked,
        )
        if dialogs.confirm(self._parent, "Close bidding?", "\n\n".join(filter(None, paragraphs)), "Close bidding"):
            self._take("Close bidding", self._auction.close_bidding)

    def reopen_bidding(self) -> None:
        text = "Why must the bids change? The audit trail keeps the reason."
        if reason := dialogs.ask_reason(self._parent, "Reopen bidding", text, "Reopen"):
            self._take("Reopen bidding", lambda: self._auction.reopen_bidding(reason))

    def correct(self) -> None:
        number = self._auction.revision
        text = (
            f"Revision {number} stays in the file as it is. Revision {number + 1} starts with bidding closed, and its "
            "statements show the differences, and what is due after the payments in the ledger. What must be corrected?"
        )
        if reason := dialogs.ask_reason(self._parent, "Begin a correction", text, f"Begin revision {number + 1}"):
            self._take("Begin a correction", lambda: self._auction.correct(reason))

    def finalise(self) -> None:
        self._document.attempt("Make final", self._finalise)

    def _finalise(self) -> None:
        document, auction = self._document, self._auction
        rules.check_state(auction.state, State.CLOSED, "make the auction final")
        document.await_run()
        if document.stale and (current := [run for run in auction.runs if not auction.is_stale(run)]):
            document.select_run(current[-1].id)
        run = document.run or auction.run()
        rules.check_final(run, stale=document.stale, accept_limit=True)
        proven = run.clearing.status == "optimal"
        dialog = FinalDialog(self._parent, document, run)

        def make_final() -> None:
            if auction.changed_elsewhere():
                raise rules.refuse("The auction was changed elsewhere while you looked at it. Look at it again.")
            auction.finalise(run.id, accept_limit=not proven)

        if dialog.ask() and self._take("Make final", make_final):
            document.go_to("overview")

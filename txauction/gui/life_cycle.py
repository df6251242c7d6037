"""Moving the auction from set-up to final, with the questions that each step needs."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QWidget

from txauction.gui import dialogs
from txauction.gui.details import DetailsDialog
from txauction.gui.document import Document
from txauction.gui.settlement.terms import edit_terms
from txauction.gui.tables.columns import display, display_percent
from txauction.gui.widgets import Banner, Choice
from txauction.model.case import Policy, counted
from txauction.model.life_cycle import State
from txauction.model.money import format_money, format_price
from txauction.workflow import rules
from txauction.workflow.auction import NeedsConfirmation


def rules_in_brief(policy: Policy) -> str:
    rules = [
        "N-1 security" if policy.security == "n-1" else "N-1 security is off",
        "no δ cut" if policy.delta is None else f"δ = {display(policy.delta)} ({display_percent(policy.delta)})",
    ]
    if policy.reserve_price is not None:
        rules.append(f"reserve price {format_price(policy.reserve_price)}")
    return ", ".join(rules)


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
        taken = document.attempt(label, lambda: document.perform(f"{label}…", step))
        if taken:
            document.notify(self._auction.state.label)
        return taken

    def edit_details(self) -> None:
        DetailsDialog(self._parent, self._document).ask()

    def open_bidding(self) -> None:
        self._take("Open bidding", self._auction.open_bidding)

    def close_bidding(self) -> None:
        document = self._document
        text = f"This freezes the {counted(len(document.case.bids), 'bids')} entered. Reopening needs a reason."
        if dialogs.confirm(
            self._parent, "Close bidding?", f"{text}\n\n{document.standing.blocked}".strip(), "Close bidding"
        ):
            self._take("Close bidding", self._auction.close_bidding)

    def reopen_bidding(self) -> None:
        text = "Why must the bids change? The audit trail keeps the reason."
        if reason := dialogs.ask_text(self._parent, "Reopen bidding", text, "Reopen"):
            self._take("Reopen bidding", lambda: self._auction.reopen_bidding(reason))

    def correct(self) -> None:
        number = self._auction.revision
        text = (
            f"Revision {number} stays in the file as it is. Revision {number + 1} starts with bidding closed, and its "
            "statements show the differences. What must be corrected?"
        )
        if reason := dialogs.ask_text(self._parent, "Begin a correction", text, f"Begin revision {number + 1}"):
            self._take("Begin a correction", lambda: self._auction.correct(reason))

    def finalise(self) -> None:
        self._document.attempt("Make final", self._finalise)

    def _finalise(self) -> None:
        document, auction = self._document, self._auction
        rules.check_state(auction.state, State.CLOSED, "make the auction final")
        if document.stale and (current := [run for run in auction.runs if not auction.is_stale(run)]):
            document.select_run(current[-1].id)
        run, bounds = document.run or auction.run(), ""
        try:
            rules.check_final(run, stale=document.stale, accept_limit=False)
        except NeedsConfirmation as unproven:
            bounds = str(unproven)
        uplift = run.settlement.uplift
        dialog = dialogs.Dialog(
            self._parent,
            f"Make run {run.id} final?",
            f"Construction cost: {format_money(run.clearing.construction_cost)}\n"
            f"{'Surplus' if uplift < 0 else 'Uplift'}: {format_money(abs(uplift))}\n\n"
            "The file is backed up first. Afterwards the auction cannot be edited, and its statements are no longer "
            "marked preliminary. A mistake can then be put right only in a new revision.",
            "Make final",
            grave=True,
        )
        self._ask_for_operator(dialog)
        if bounds:
            warning, accepted = Banner(), QCheckBox("I accept this result although it is not proven optimal")
            warning.say(bounds, "warning")
            dialog.body.addWidget(warning)
            dialog.body.addWidget(accepted)
            dialog.setMinimumWidth(700)
            dialog.ok.setEnabled(False)
            accepted.toggled.connect(dialog.ok.setEnabled)
        if dialog.ask() and self._take("Make final", lambda: auction.finalise(run.id, accept_limit=bool(bounds))):
            document.go_to("overview")

    def _ask_for_operator(self, dialog: dialogs.Dialog) -> None:
        """This is the last chance: the statement details are fixed with the auction."""

        def fill_in() -> None:
            edit_terms(dialog, self._document)
            self._ask_for_operator(dialog)

        text = "" if self._auction.terms.operator else "The statements will name no operator."
        dialog.banner.say(text, "warning", [("Statement details…", fill_in)])

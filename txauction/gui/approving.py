"""Requests that wait for a second person: the banner that tells of them, and the look before one is approved."""

from PySide6.QtWidgets import QWidget

from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.finalising import FinalDialog
from txauction.gui.tables.columns import local_time
from txauction.gui.widgets import Banner, Choice
from txauction.model.life_cycle import Request
from txauction.workflow import approvals


class RequestBanner(Banner):
    """The oldest request, on every page."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        document.updated.connect(self.refresh)

    def refresh(self) -> None:
        waiting = self._document.auction.requests
        if not waiting:
            self.say("")
            return
        request = next(filter(approvals.may_approve, waiting), waiting[0])
        more = f" {len(waiting) - 1:,} more after this one." * (len(waiting) > 1)
        choices: list[Choice] = [("Withdraw", lambda: self._decline(request, ""))]
        text = f"Waiting for a second person, who must open this file from their own login: {request.label}."
        if approvals.may_approve(request):
            text = f"{request.asked_by} asks for your approval: {request.label}."
            choices = [("Review…", lambda: self._review(request)), ("Decline…", lambda: self._ask_why(request))]
        self.say(text + more, "warning", choices)

    def _review(self, request: Request) -> None:
        document = self._document

        def review() -> None:
            if _approved(self.window(), document, request):
                document.perform("Approving…", lambda: document.auction.approve(request.number))
                document.notify(f"Approved: {request.label}")

        document.attempt("Approve", review)

    def _ask_why(self, request: Request) -> None:
        text = f"{request.label}. Why not? The audit trail keeps the reason."
        if reason := dialogs.ask_reason(self.window(), "Decline the request", text, "Decline"):
            self._decline(request, reason)

    def _decline(self, request: Request, reason: str) -> None:
        document = self._document
        document.attempt(
            "Decline", lambda: document.perform("Saving…", lambda: document.auction.decline(request.number, reason))
        )


def _approved(parent: QWidget, document: Document, request: Request) -> bool:
    auction = document.auction
    if request.action == "finalise":
        run = background.wait(parent, "Reading the run…", lambda: auction.run(int(request.subject)))
        return FinalDialog(parent, document, run, approving=True).ask()
    paragraphs = [f"{request.asked_by} asked for this at {local_time(request.asked)}."]
    if request.reason:
        paragraphs.append(f"The reason: {request.reason}")
    if request.action in ("account", "instructions"):
        own = request.action == "instructions"
        present = auction.terms.payment_instructions if own else auction.bank_accounts.get(request.subject)
        paragraphs += [f"At present:\n{present or 'None'}", f"Afterwards:\n{request.details or 'None'}"]
        paragraphs.append("Confirm it with its holder, through someone whom you already know.")
    return dialogs.confirm(parent, f"{request.label}?", "\n\n".join(paragraphs), "Approve")

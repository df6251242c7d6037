"""Requests for a second person's approval. People are told apart by the computer's login, and by nothing more."""

from dataclasses import replace

from txauction.model.life_cycle import Request, State, same_person
from txauction.store import audit
from txauction.store.contents import Contents
from txauction.store.transaction import Transaction
from txauction.workflow.rules import refuse

# A request for one of these lapses once the auction has left that state, or that revision.
_ONLY_WHILE = {"finalise": State.CLOSED, "correct": State.FINAL, "default": State.FINAL}


def waiting(now: Contents) -> list[Request]:
    def lapsed(request: Request) -> bool:
        state = _ONLY_WHILE.get(request.action)
        return state is not None and (state, request.revision) != (now.standing.state, now.standing.revision)

    return [request for request in now.requests if request.status == "waiting" and not lapsed(request)]


def ask(
    change: Transaction, action: str, label: str, subject: str = "", details: str = "", reason: str = ""
) -> Request:
    """It takes the place of an earlier request for the same step."""
    for earlier in waiting(change.contents):
        if earlier.action == action and (earlier.subject == subject or action == "finalise"):
            decide(change, earlier, "declined")
    request = Request(
        number=len(change.contents.requests) + 1,
        action=action,
        label=label,
        subject=subject,
        details=details,
        reason=reason,
        revision=change.contents.standing.revision,
        asked_by=audit.user(),
        asked=audit.now(),
    )
    change.add("requests", request)
    change.record("request", f"Ask for approval (request {request.number}): {label}", reason)
    return request


def find(now: Contents, number: int) -> Request:
    found = {request.number: request for request in waiting(now)}
    if number not in found:
        others = f"those waiting are {', '.join(map(str, found))}" if found else "none is waiting"
        raise refuse(f"Request {number} is not waiting for approval; {others}.")
    return found[number]


def may_approve(request: Request) -> bool:
    return not same_person(request.asked_by, audit.user())


def approvable(now: Contents, number: int) -> Request:
    request = find(now, number)
    if not may_approve(request):
        raise refuse(
            f"Request {number} was made by {request.asked_by}, so someone else must approve it, from their own login."
        )
    return request


def decide(change: Transaction, request: Request, status: str) -> None:
    """The caller records it, together with the step that it allows."""
    change.update("requests", replace(request, status=status, decided_by=audit.user(), decided=audit.now()))

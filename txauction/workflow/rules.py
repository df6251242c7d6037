"""What each state of the life cycle allows."""

import math

from txauction.model.case import Case
from txauction.model.clearing import Clearing
from txauction.model.fields import Field, Kind
from txauction.model.issuance import Terms
from txauction.model.life_cycle import State
from txauction.model.money import format_money
from txauction.model.problems import BadInput, Problem
from txauction.model.run import Run
from txauction.model.validation import value_fault

_TEXT = Field(label="", kind=Kind.TEXT, help="")
_WHERE_IT_STANDS = {
    State.SET_UP: "bidding has not been opened yet",
    State.OPEN: "bidding is open",
    State.CLOSED: "bidding is closed",
    State.FINAL: "the auction is final",
}
_NEXT_STEP = {
    (State.SET_UP, State.OPEN): "; open it first",
    (State.SET_UP, State.CLOSED): "; open and close it first",
    (State.OPEN, State.CLOSED): "; close it first",
    (State.CLOSED, State.SET_UP): "; reopen it, with a reason",
    (State.FINAL, State.CLOSED): "; begin a correction first",
    (State.CLOSED, State.FINAL): "; make a run final first",
}


class NeedsConfirmation(BadInput):
    """The run stopped at its limit. The message shows its bounds; ask the operator, then accept the limit."""


def refuse(message: str, table: str | None = None) -> BadInput:
    return BadInput([Problem("", message, table)])


def why_locked(state: State, table: str | None = None) -> str | None:
    if state is State.FINAL:
        return "The auction is final and cannot be changed. Begin a correction to make a new revision."
    if state is State.CLOSED and table == "bids":
        return "Bidding is closed, so the bids cannot be changed. Reopen it, with a reason, to change them."
    return None


def check_unlocked(state: State) -> None:
    if reason := why_locked(state):
        raise refuse(reason)


def check_edit(state: State, old: Case, new: Case) -> None:
    check_unlocked(state)
    if (reason := why_locked(state, "bids")) and new.bids is not old.bids and set(new.bids) != set(old.bids):
        raise refuse(reason, "bids")


def check_state(state: State, needed: State, to: str) -> None:
    if state is not needed:
        raise refuse(f"Cannot {to}: {_WHERE_IT_STANDS[state]}{_NEXT_STEP.get((state, needed), '')}.")


def checked_reason(reason: str) -> str:
    if fault := value_fault(_TEXT, reason) or (None if reason.strip() else "must be given; the audit trail keeps it"):
        raise BadInput([Problem("reason", fault)])
    return reason.strip()


def check_terms(terms: Terms) -> None:
    texts = {"operator": terms.operator, "operator's address": terms.operator_address}
    if problems := [Problem(place, fault) for place, text in texts.items() if (fault := value_fault(_TEXT, text))]:
        raise BadInput(problems)


def check_unaltered(fault: str | None) -> None:
    if fault:
        raise refuse(
            f"The auction cannot be made final: its file was changed outside txauction ({fault}). Verify lists every "
            "difference. Restore a backup, or export the case, check it and import it into a new file."
        )


def check_final(run: Run, *, stale: bool, accept_limit: bool) -> None:
    if stale:
        raise refuse(f"Run {run.id} cannot be made final: the inputs have changed since. Clear the auction again.")
    if not run.settlement.fully_allocated:
        raise refuse(
            f"Run {run.id} cannot be made final: part of the cost falls on load, and no participant has a load share. "
            "Give the load-serving entities their shares, and clear the auction again.",
            "participants",
        )
    if run.clearing.status != "optimal" and not accept_limit:
        message = f"Run {run.id} stopped before it was proven optimal.\n{bounds(run.clearing)}"
        raise NeedsConfirmation([Problem("", message)])


def format_bound(value: float | None, *, always_cents: bool = False) -> str:
    return "unknown" if value is None or not math.isfinite(value) else format_money(value, always_cents=always_cents)


def bounds(clearing: Clearing) -> str:
    return (
        f"Awards: the objective is {format_bound(clearing.objective)}; "
        f"no plan can do better than {format_bound(clearing.objective_bound)}.\n"
        f"Prices: the dual value is {format_bound(clearing.dual_value)}; "
        f"no prices can do better than {format_bound(clearing.dual_bound)}."
    )

"""What each state of the life cycle allows."""

import dataclasses
import datetime
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal

from txauction.model.case import TABLES, Bid, Case, Offer, Policy
from txauction.model.clearing import Clearing
from txauction.model.fields import Field, Kind, fields_of
from txauction.model.issuance import MAX_CAP_PERCENT, OVERRUN_RULES, Terms
from txauction.model.life_cycle import State
from txauction.model.money import format_money
from txauction.model.problems import BadInput, Problem, did_you_mean, quoted
from txauction.model.run import Run
from txauction.model.settlement import Settlement
from txauction.model.validation import value_fault
from txauction.settlement.wording import NO_DUAL, worth

_TEXT = Field(label="", kind=Kind.TEXT, help="")
_FROZEN = ("bids", "offers")
_DESCRIPTIVE = {
    *("name", "kv", "x", "y", "area", "zone", "owner", "branch_row", "length_miles"),
    *("contact", "email", "address"),
}
_POLICY_PHRASES = {
    "security": "the security rule",
    "pay_opportunity_cost": "whether opportunity costs are paid",
    "surplus_to": "who gets a surplus",
    "oversold": "the rule for oversold limits",
    "islanding": "the rule for outages that split the network",
}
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
    """The run is not proven optimal. The message says how far it is; ask the operator, then accept the limit."""


def refuse(message: str, table: str | None = None) -> BadInput:
    return BadInput([Problem("", message, table)])


def why_locked(state: State, table: str | None = None) -> str | None:
    if state is State.FINAL:
        return "The auction is final and cannot be changed. Begin a correction to make a new revision."
    if state is State.CLOSED and table in _FROZEN:
        return f"Bidding is closed, so the {table} cannot be changed. Reopen it, with a reason, to change them."
    return None


def check_unlocked(state: State) -> None:
    if reason := why_locked(state):
        raise refuse(reason)


def check_edit(state: State, old: Case, new: Case) -> None:
    check_unlocked(state)
    for table in _FROZEN:
        if (reason := why_locked(state, table)) and new.rows(table) is not old.rows(table):
            before, after = set(old.rows(table)), set(new.rows(table))
            if _as_submitted(before - after) != _as_submitted(after - before):
                raise refuse(reason, table)


def _as_submitted(rows: set[Bid | Offer]) -> set[Bid | Offer]:
    """The operator may still reject a frozen bid, or take a rejection back."""
    return {dataclasses.replace(row, rejected=None) for row in rows}


def changed_rules(state: State, old: Case, new: Case) -> list[str]:
    """What an edit after the close changes that bears on the result, as phrases such as `the reserve price`.

    Such an edit calls for a reason. A rejection carries its own.
    """
    if state is not State.CLOSED:
        return []
    changed = [
        field.label if field.label.startswith("δ") else _POLICY_PHRASES.get(field.name, f"the {field.label.lower()}")
        for field in fields_of(Policy)
        if getattr(old.policy, field.name) != getattr(new.policy, field.name)
    ]
    if old.reference_bus != new.reference_bus:
        changed.append("the reference bus")
    for name, table in TABLES.items():
        if name in _FROZEN and new.rows(name) is not old.rows(name):
            rejected = {row.id for row in old.rows(name) if row.rejected is not None}
            if any(row.rejected is None and row.id in rejected for row in new.rows(name)):
                changed.append(f"the rejected {name}")
        elif new.rows(name) is not old.rows(name) and _substance(old, name) != _substance(new, name):
            changed.append(f"the {table.title.lower()}")
    return changed


def _substance(case: Case, table: str) -> dict[str, list[object]]:
    names = [field.name for field in fields_of(TABLES[table].record) if field.name not in _DESCRIPTIVE]
    return {row.id: [getattr(row, name) for name in names] for row in case.rows(table)}


def check_state(state: State, needed: State, to: str) -> None:
    if state is not needed:
        raise refuse(f"Cannot {to}: {_WHERE_IT_STANDS[state]}{_NEXT_STEP.get((state, needed), '')}.")


def checked_reason(reason: str) -> str:
    if fault := value_fault(_TEXT, reason) or (None if reason.strip() else "must be given; the audit trail keeps it"):
        raise BadInput([Problem("reason", fault)])
    return reason.strip()


def checked_text(place: str, text: str) -> str:
    if fault := value_fault(_TEXT, text) or (None if text.strip() else "must be given"):
        raise BadInput([Problem(place, fault)])
    return text.strip()


def check_participant(name: str, known: Iterable[str]) -> None:
    if name not in (ids := set(known)):
        raise refuse(f"there is no participant {quoted(name)}{did_you_mean(str(name), ids)}")


def check_terms(terms: Terms) -> None:
    texts = {
        "operator": terms.operator,
        "operator's address": terms.operator_address,
        "payment instructions": terms.payment_instructions,
        "operator's email": terms.operator_email,
    }
    dates = {
        "start of the term": terms.term_start,
        "end of the term": terms.term_end,
        "due date": terms.due_date,
        "opening of bidding": terms.bidding_opens,
        "date of the results": terms.results_date,
    }
    problems = [Problem(place, fault) for place, text in texts.items() if (fault := value_fault(_TEXT, text))]
    problems += [
        Problem(place, f"must be a datetime.date, not {quoted(date)}")
        for place, date in dates.items()
        if date is not None and type(date) is not datetime.date
    ]
    if not problems and terms.term_start and terms.term_end and terms.term_end < terms.term_start:
        problems.append(Problem("end of the term", f"{terms.term_end} is before its start, {terms.term_start}"))
    if problems := problems or list(_notice_problems(terms)):
        raise BadInput(problems)


def _notice_problems(terms: Terms) -> Iterator[Problem]:
    closes, cap = terms.bidding_closes, terms.overrun_cap_percent
    if closes is not None and not (isinstance(closes, datetime.datetime) and closes.tzinfo):
        yield Problem("close of bidding", f"must be a datetime.datetime with a time zone, not {quoted(closes)}")
    elif closes and terms.bidding_opens and closes.date() < terms.bidding_opens:
        yield Problem("close of bidding", f"{closes.date()} is before its opening, {terms.bidding_opens}")
    elif closes and terms.results_date and terms.results_date < closes.date():
        yield Problem("date of the results", f"{terms.results_date} is before the close of bidding, {closes.date()}")
    if terms.overrun_rule not in OVERRUN_RULES:
        yield Problem("overrun rule", f"must be one of {', '.join(OVERRUN_RULES)}, not {quoted(terms.overrun_rule)}")
    if cap is not None and not (isinstance(cap, Decimal) and cap.is_finite() and 0 <= cap <= MAX_CAP_PERCENT):
        yield Problem("overrun cap", f"must be from 0 to {MAX_CAP_PERCENT:,} percent, not {quoted(cap)}")


def check_unaltered(fault: str | None) -> None:
    if fault:
        raise refuse(
            f"The auction cannot be made final: its file was changed outside txauction ({fault}). Verify lists every "
            "difference. Restore a backup, or export the case, check it and import it into a new file."
        )


def check_allocated(settlement: Settlement, name: str) -> None:
    if not settlement.fully_allocated:
        raise refuse(
            f"{name} cannot be made final: part of the cost falls on load, and no participant has a load share. "
            "Give the load-serving entities their shares, and clear the auction again.",
            "participants",
        )


def check_final(run: Run, *, stale: bool, accept_limit: bool) -> None:
    if stale:
        raise refuse(f"Run {run.id} cannot be made final: the inputs have changed since. Clear the auction again.")
    check_allocated(run.settlement, f"Run {run.id}")
    if run.clearing.status != "optimal" and not accept_limit:
        message = f"Run {run.id} {unproven(run.clearing)}.\n{worth(run.clearing).text}\n{bounds(run.clearing)}"
        raise NeedsConfirmation([Problem("", message)])


def unproven(clearing: Clearing) -> str:
    return "stopped before it was proven optimal" if clearing.stopped else "is the best found, but not proven optimal"


def format_bound(value: float | None, *, always_cents: bool = False) -> str:
    return "unknown" if value is None or not math.isfinite(value) else format_money(value, always_cents=always_cents)


def bounds(clearing: Clearing) -> str:
    awards = (
        f"Awards: the objective is {format_bound(clearing.objective)}; "
        f"no plan can do better than {format_bound(clearing.objective_bound)}."
    )
    if not clearing.dual_solved:
        return f"{awards}\n{NO_DUAL}"
    value = f"the dual value is {format_bound(clearing.dual_value)}"
    if clearing.dual_estimate is not None:
        value = (
            f"the dual value is {format_bound(clearing.dual_estimate)} over the plans compared, "
            f"and at least {format_bound(clearing.dual_value)} over all"
        )
    return f"{awards}\nPrices: {value}; no prices can do better than {format_bound(clearing.dual_bound)}."

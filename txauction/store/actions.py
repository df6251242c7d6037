"""What an audit entry of each action may change.

A hash has no secret, so anyone can append an entry whose hash is valid. These rules leave such an entry no way to alter
what is final, or to pass one step off as another.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from txauction.model.case import TABLES
from txauction.model.life_cycle import same_person
from txauction.store.audit import Difference
from txauction.store.cells import Cells
from txauction.store.runs import RESULT_TABLES
from txauction.store.standing import TERMS_COLUMNS

_INPUTS = ("auction", "policy", *TABLES)
_WRITTEN_ONCE = ("revisions", "runs", "held_over", "ledger", "bank_accounts")
_NOT_FINAL = ("set-up", "open", "closed")
_ANY_STATE = (*_NOT_FINAL, "final")
# {table: (the status of a record that waits for a decision, the columns that the decision sets)}
_DECIDED = {
    "requests": ("waiting", {"status", "decided_by", "decided"}),
    "submissions": ("held", {"status", "reason", "rows", "notes", "exposure", "credit_limit"}),
}


@dataclass(frozen=True, slots=True)
class _Action:
    states: tuple[str, ...]  # in which it can be taken
    tables: tuple[str, ...] = ()
    standing: frozenset[str] = frozenset()  # the columns of that table that it may change
    leads_to: str | None = None


_STATE = frozenset({"state"})
_ACTIONS: Mapping[str, _Action] = {
    "edit": _Action(_NOT_FINAL, _INPUTS),
    "submit": _Action(_ANY_STATE, ("submissions", "bids", "offers")),
    "terms": _Action(_NOT_FINAL, ("requests",), TERMS_COLUMNS),
    "publish": _Action(_ANY_STATE, (), frozenset({"awards_only"})),
    "review": _Action(_NOT_FINAL, (), frozenset({"policy_reviewed"})),
    "run": _Action(_NOT_FINAL, ("runs", *RESULT_TABLES)),
    "open": _Action(("set-up",), (), _STATE, "open"),
    "close": _Action(("open",), (), _STATE, "closed"),
    "reopen": _Action(("closed",), (), _STATE, "open"),
    "finalise": _Action(("closed",), ("revisions", "ledger", "requests"), _STATE, "final"),
    "correct": _Action(("final",), ("requests",), frozenset({"state", "revision", "correction"}), "closed"),
    "second-person": _Action(_ANY_STATE, ("requests",), frozenset({"second_person"})),
    "request": _Action(_ANY_STATE, ("requests",)),
    "account": _Action(_ANY_STATE, ("bank_accounts", "requests")),
    "ledger": _Action(_ANY_STATE, ("ledger",)),
    "upgrade": _Action(_ANY_STATE),
    "restore": _Action(_ANY_STATE),
}


def faults(action: str, user: str, differences: Sequence[Difference], standing: Cells | None) -> Iterator[str]:
    """`standing` is as it was before the entry; None before the first. Each fault reads on from the entry's name."""
    touched = {table for table, *_ in differences}
    if standing is None:
        if action != "create" or touched - {*_INPUTS, "standing", "held_over"}:
            yield "does more than create the auction"
        return
    if (rule := _ACTIONS.get(action)) is None:
        yield f"has the action {action}, which txauction never takes there"
        return
    state = standing["state"]
    if state not in rule.states:
        yield f"is a step that cannot be taken while the auction's state is {state}"
    elif state == "final" and touched.intersection(_INPUTS):
        yield "changes the inputs of a final auction"
    for table in sorted(touched - {*rule.tables, "standing"}):
        yield f"changes table {table}, which its action, {action}, may not"
    after = ([standing, *_rows(differences, "standing")])[-1]
    for column in sorted(_changed(standing, after) - rule.standing):
        yield f"changes {column}, which its action, {action}, may not"
    if rule.leads_to and (after["state"], after["revision"]) != (
        rule.leads_to,
        standing["revision"] + (action == "correct"),
    ):
        yield "leaves the auction in the wrong state or revision"
    yield from _rewrites(differences)
    if action == "finalise":
        yield from _revision_faults(_rows(differences, "revisions"), standing)
    guarded = action in ("finalise", "correct", "account", "second-person")
    if standing.get("second_person") and (guarded or "payment_instructions" in _changed(standing, after)):
        yield from _approval_faults(user, differences)


def _rows(differences: Sequence[Difference], table: str) -> list[Cells]:
    return [json.loads(after or "{}") for name, _, _, after in differences if name == table]


def _changed(before: Cells, after: Cells) -> set[str]:
    return {column for column in {*before, *after} if before.get(column) != after.get(column)}


def _rewrites(differences: Sequence[Difference]) -> Iterator[str]:
    for table, row_id, before, after in differences:
        if table in RESULT_TABLES and differences[0][:2] != ("runs", row_id):
            yield f"rewrites the results of run {row_id}"
        elif before is not None and table in _WRITTEN_ONCE:
            yield f"rewrites row {row_id} of {table}, which never changes"
        elif before is not None and table in _DECIDED:
            waiting, columns = _DECIDED[table]
            old = json.loads(before)
            if old["status"] != waiting or _changed(old, json.loads(after or "{}")) - columns:
                yield f"rewrites row {row_id} of {table}"


def _revision_faults(revisions: Sequence[Cells], standing: Cells) -> Iterator[str]:
    if [revision.get("number") for revision in revisions] != [standing["revision"]]:
        yield "does not make the present revision final"
    elif differing := sorted(_changed(standing, revisions[0]) & TERMS_COLUMNS):
        yield f"gives the revision other statement details than the auction had: {', '.join(differing)}"


def _approval_faults(user: str, differences: Sequence[Difference]) -> Iterator[str]:
    decided = [json.loads(after or "{}") for table, _, before, after in differences if table == "requests" and before]
    if not any(each["status"] == "approved" and not same_person(each["asked_by"], user) for each in decided):
        yield "lacks the approval of a second person"

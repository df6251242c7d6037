"""The steps that a second person may have to approve. Each is taken inside a transaction, and records itself."""

import dataclasses

from txauction.model import edits
from txauction.model.case import Case
from txauction.model.life_cycle import Request, State
from txauction.model.payments import BankAccount
from txauction.model.problems import BadInput
from txauction.model.validation import validate
from txauction.store import audit
from txauction.store.transaction import Transaction
from txauction.workflow import rules
from txauction.workflow.round_cases import check_held_over


def edit(change: Transaction, new: Case, *, thawed: bool = False) -> None:
    """The caller records it. `thawed` lets it change the bids after the close."""
    old, state = change.contents.case, change.contents.standing.state
    rules.check_edit(State.OPEN if thawed and state is State.CLOSED else state, old, new)
    if problems := validate(new, since=old):
        raise BadInput(problems)
    if change.contents.held_over:
        check_held_over(old, new, change.contents.held_over)
    change.set_case(new)


def begin_correction(change: Transaction, reason: str) -> None:
    revision = change.contents.standing.revision + 1
    change.set_standing(state=State.CLOSED, revision=revision, correction=reason)
    change.record("correct", f"Begin revision {revision}", reason)


def without_defaulter(case: Case, defaulter: str) -> Case:
    """It is suspended, and has no share of load. A requirement that it paid for falls on the other payers, or load."""
    case = edits.update(case, "participants", defaulter, status="suspended", load_share=None)
    requirements = {}
    for row in case.requirements:
        if defaulter in (row.participant, *row.shares):
            shares = {payer: weight for payer, weight in row.shares.items() if payer != defaulter and weight}
            requirements[row.id] = dataclasses.replace(row, participant=None, shares=shares)
    return edits.replace(case, "requirements", requirements)


def leave_out_defaulter(change: Transaction, defaulter: str, reason: str) -> None:
    begin_correction(change, reason)
    edit(change, without_defaulter(change.contents.case, defaulter))
    change.record("edit", f"Leave out {defaulter}, which is in default", reason)


def record_bank_account(change: Transaction, participant: str, details: str, reason: str) -> None:
    now = change.contents
    account = BankAccount(
        number=len(now.bank_accounts) + 1,
        participant=participant,
        details=details,
        recorded=audit.now(),
        after_revision=len(now.revisions),
    )
    verb = "Change" if any(each.participant == participant for each in now.bank_accounts) else "Record"
    change.add("bank_accounts", account)
    change.record("account", f"{verb} the bank account of {participant}", reason)


def require_second_person(change: Transaction, required: bool, reason: str = "") -> None:
    change.set_standing(second_person=required)
    change.record("second-person", f"{'Require' if required else 'Stop requiring'} a second person's approval", reason)


def take(change: Transaction, request: Request) -> None:
    """Any step but making the auction final."""
    match request.action:
        case "correct":
            begin_correction(change, request.reason)
        case "default":
            leave_out_defaulter(change, request.subject, request.reason)
        case "account":
            record_bank_account(change, request.subject, request.details, request.reason)
        case "instructions":
            rules.check_unlocked(change.contents.standing.state)
            terms = dataclasses.replace(change.contents.standing.terms, payment_instructions=request.details)
            change.set_standing(terms=terms)
            change.record("terms", "Change the payment instructions", request.reason)
        case "second-person":
            require_second_person(change, False, request.reason)

"""Making the auction file of another round. The auction that it comes from is left as it is."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

from txauction.grid.feasibility import existing_rights_problems
from txauction.model import edits
from txauction.model.case import Case, counted
from txauction.model.life_cycle import Standing, State
from txauction.model.limits import MAX_TEXT_LENGTH
from txauction.model.problems import BadInput
from txauction.settlement.books import Books
from txauction.settlement.rules import unfilled_mw
from txauction.store import contents
from txauction.workflow import round_cases, rules
from txauction.workflow.auction import Auction, PathLike

_ROUND_IN_NAME = re.compile(r", round \d+( \(existing capacity\))?$")


@dataclass(frozen=True, slots=True)
class NewRound:
    path: Path
    notes: tuple[str, ...]  # what was carried over, for the operator


def next_round(auction: Auction, path: PathLike, replace: bool = False) -> NewRound:
    """A new auction in which the built projects are part of the network and the awards are existing rights."""
    auction.catch_up()
    rules.check_state(auction.state, State.FINAL, "make the next round")
    run, old, held, number = auction.run(), auction.case, auction.held_over, auction.round + 1
    new = _named(round_cases.following(old, run.clearing, run.settlement, held), f"round {number}")
    new, of_defaults = _after_defaults(new, old, Books(auction.contents.ledger).defaulters)
    oversold = existing_rights_problems(new)
    # An outage that was skipped for splitting the network is studied once a new circuit holds that together.
    added = len({line.id for line in new.lines} - {line.id for line in old.lines})
    removed = len(old.lines) + added - len(new.lines)
    if oversold and not (old.policy.islanding == "skip" and added):
        raise BadInput(oversold)
    if sold := {right.sells for right in run.settlement.rights if right.sells and right.awarded_mw}:
        reduced, now = (counted(len(rights), "existing_rights") for rights in (sold, new.existing_rights))
        notes = [f"Sales reduced {reduced}. With the awards, that makes {now}."]
    else:
        awards = len(new.existing_rights) - len(old.existing_rights)
        notes = [f"The awards are now {counted(awards, 'existing_rights')}."]
    notes += of_defaults
    if run.clearing.plan:
        changes = [f"{counted(added, 'lines')} added"]
        changes += [f"{counted(removed, 'lines')} removed"] if removed else []
        changes += [f"{counted(links, 'links')} added"] if (links := len(new.links) - len(old.links)) else []
        notes.append(f"What was built is part of the network: {', '.join(changes)}, and any limits raised.")
    if new.links:
        notes.append("Each link is scheduled at the flow that this auction set.")
    if oversold:
        notes.append(
            "With the new circuits, outages that used to split the network are studied, and the rights held do not "
            f"withstand them. The round cannot be cleared until that is settled: {oversold[0].message}."
        )
    if held:
        notes.append(f"Carried on: {_listed(new)}, and the unfilled part of {_orders(new)}.")
        carried = {offer.id for offer in new.offers}
        unsold = (
            each for each in run.settlement.rights if each.sells and unfilled_mw(each.requested_mw, each.awarded_mw)
        )
        if lost := [offer.id for offer in unsold if offer.id not in carried]:
            notes.append(
                f"Not carried on, as a sale has split or used up the right: offer {', '.join(lost[:20])}"
                + ("." if len(lost) <= 20 else f" and {len(lost) - 20:,} more.")
            )
    else:
        notes.append(f"Still on offer: {counted(len(new.projects), 'projects')}, at the cost of the remaining steps.")
        notes.append("It has no bids, requirements or additional costs yet.")
    label = f"Begin round {number} from revision {auction.revision} of {auction.path.name} (run {run.fingerprint})"
    terms = dataclasses.replace(
        auction.terms, due_date=None, bidding_opens=None, bidding_closes=None, results_date=None
    )
    # After a round of the existing capacity, the same rights are still being sold.
    terms = terms if held else dataclasses.replace(terms, term_start=None, term_end=None)
    standing = Standing(
        round=number, terms=terms, publish_bids=auction.publish_bids, second_person=auction.second_person
    )
    contents.create(_other(auction, path), new, standing, label, replace=replace)
    return NewRound(Path(path), tuple(notes))


def _after_defaults(new: Case, old: Case, defaulters: list[str]) -> tuple[Case, list[str]]:
    """A defaulter is suspended, and loses the rights that it won here unless the others rely on their counterflow."""
    notes, held_before = [], {right.id for right in old.existing_rights}
    for name in (participant.id for participant in new.participants if participant.id in defaulters):
        new = edits.update(new, "participants", name, status="suspended")
        won = {bid.id for bid in old.bids if bid.participant == name}
        awards = [
            right.id
            for right in new.existing_rights
            if right.participant == name
            and right.id not in held_before
            and won & {right.id, right.id.rpartition("-")[0]}
        ]
        without = edits.delete(new, "existing_rights", awards)
        if needed := bool(awards and existing_rights_problems(without)):
            outcome = "keeps its awards, as the other rights would not fit without their counterflow"
        else:
            outcome = f"loses the awards of its bids ({len(awards):,})"
        new = new if needed else without
        notes.append(f"{name} is in default. It is suspended, and {outcome}.")
    return new, notes


def existing_capacity_first(auction: Auction, path: PathLike, replace: bool = False) -> NewRound:
    """A round of the bids alone. Its next round gets the projects, the requirements and the unfilled bids."""
    auction.catch_up()
    old = auction.case
    if auction.state is State.FINAL:
        raise rules.refuse("The auction is final, so its existing capacity has been sold. Make the next round instead.")
    if auction.held_over or not (old.projects or old.requirements):
        raise rules.refuse("This auction already offers the existing capacity alone.")
    alone, held = round_cases.bids_alone(old)
    alone = _named(alone, f"round {auction.round} (existing capacity)")
    # Bids that were frozen stay frozen.
    standing = Standing(
        state=auction.state if old.bids or old.offers else State.SET_UP,
        round=auction.round,
        terms=auction.terms,
        publish_bids=auction.publish_bids,
        policy_reviewed=auction.policy_reviewed,
        second_person=auction.second_person,
    )
    label = f"Auction the existing capacity of {auction.path.name} first (audit entry {auction.audit_head})"
    contents.create(_other(auction, path), alone, standing, label, replace=replace, held_over=held)
    notes = (
        f"This round offers the existing capacity to {_orders(alone)}.",
        f"Held over: {_listed(held)}. Once this round is final, its next round gets those and the unfilled bids.",
    )
    return NewRound(Path(path), notes)


def _other(auction: Auction, path: PathLike) -> Path:
    target = Path(path)
    if target.exists() and auction.path.exists() and target.samefile(auction.path):
        raise rules.refuse("A new round needs a file of its own; choose another name.")
    return target


def _named(case: Case, which: str) -> Case:
    title = _ROUND_IN_NAME.sub("", case.name)[: MAX_TEXT_LENGTH - 50] or "Auction"
    return dataclasses.replace(case, name=f"{title}, {which}")


def _listed(case: Case) -> str:
    tables = ("projects", "requirements", "additional_costs")
    return ", ".join(counted(len(case.rows(table)), table) for table in tables)


def _orders(case: Case) -> str:
    return counted(len(case.bids), "bids") + (f" and {counted(len(case.offers), 'offers')}" if case.offers else "")

"""Which bids, offers and projects may enter the auction, and who is over their credit limit."""

import datetime
from collections.abc import Iterator, Mapping
from decimal import Decimal

from txauction.model import edits
from txauction.model.case import Bid, Case, Offer
from txauction.model.money import ZERO, cents, charge, exact, format_money, format_price, product
from txauction.model.problems import BadInput, Problem, quoted


def excluded_bids(case: Case) -> dict[str, str]:
    """{bid or offer id: why it enters neither problem}."""
    suspended = {participant.id for participant in case.participants if participant.status == "suspended"}
    reserve = case.policy.reserve_price
    reasons = {}
    for bid in case.bids:
        if bid.rejected is not None:
            reasons[bid.id] = _rejection(bid.rejected)
        elif bid.participant in suspended:
            reasons[bid.id] = "its bidder is suspended"
        elif reserve is not None and bid.price < reserve:
            reasons[bid.id] = f"its price is below the reserve price of {format_price(reserve)}"
    frozen = {right.id for right in case.existing_rights if right.participant in suspended} if suspended else ()
    for offer in case.offers:
        if offer.rejected is not None:
            reasons[offer.id] = _rejection(offer.rejected)
        elif offer.right in frozen:
            reasons[offer.id] = "its seller is suspended"
    return reasons


def excluded_projects(case: Case) -> list[str]:
    """The ids of those whose sponsor is suspended. They enter neither problem."""
    suspended = {participant.id for participant in case.participants if participant.status == "suspended"}
    return [project.id for project in case.projects if project.sponsor in suspended]


def without_excluded_projects(case: Case) -> Case:
    """The case that is cleared. Raises BadInput if the imposed plan builds a project that is left out."""
    excluded, imposed = excluded_projects(case), case.policy.fixed_plan or {}
    if built := [name for name in excluded if imposed.get(name)]:
        message = "is in the imposed plan, but its sponsor is suspended; change the plan, or the sponsor's status"
        raise BadInput(Problem(f"project {quoted(name)}", message, "policy", None, "fixed_plan") for name in built)
    return edits.delete(case, "projects", excluded)


def _rejection(reason: str) -> str:
    return f"the operator rejected it ({reason.strip()})"


def _commitments(case: Case) -> Iterator[tuple[str, str, Decimal]]:
    """(participant, id, the most that it can cost) of each bid and offer that has any exposure."""
    return ((owner, row.id, charge(per_mw, exact(row.mw))) for owner, row, per_mw in exposures_per_mw(case))


def exposures_per_mw(case: Case) -> Iterator[tuple[str, Bid | Offer, Decimal]]:
    """(participant, bid or offer, $/MW) of those that have any: max(ρ, 0), and the adder on a bid for an obligation.

    A seller who asks a negative price may have to pay to be rid of the right. What is rejected, or is below the reserve
    price, has none.
    """
    adder, reserve = case.policy.credit_adder, case.policy.reserve_price
    for bid in case.bids:
        per_mw = bid.price if bid.price > 0 else ZERO
        if adder and bid.type == "obligation":
            per_mw += adder
        if per_mw and bid.rejected is None and (reserve is None or bid.price >= reserve):
            yield bid.participant, bid, per_mw
    if paying := [offer for offer in case.offers if offer.price < 0 and offer.rejected is None]:
        holders = {right.id: right.participant for right in case.existing_rights}
        yield from ((holders[offer.right], offer, -offer.price) for offer in paying)


def awarded_exposures(case: Case, awards: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """{participant: its exposure on the MW that it was awarded}."""
    totals = {participant.id: ZERO for participant in case.participants}
    for owner, row, per_mw in exposures_per_mw(case):
        totals[owner] += product(per_mw, awards[row.id])
    return {name: cents(total) for name, total in totals.items()}


def exposures(case: Case) -> dict[str, Decimal]:
    """{participant: the most that its bids and offers can cost it}."""
    totals = {participant.id: ZERO for participant in case.participants}
    for participant, _, amount in _commitments(case):
        totals[participant] += amount
    return totals


def over_credit_limit(case: Case, participant: str, received: Mapping[str, datetime.datetime]) -> dict[str, Decimal]:
    """{id: exposure} of the bids and offers to reject, last received first, to bring a participant within its limit.

    Of those received together, the later row goes first.
    """
    limit = next(each.credit_limit for each in case.participants if each.id == participant)
    own = [(row_id, amount) for owner, row_id, amount in _commitments(case) if owner == participant and amount]
    excess = ZERO if limit is None else sum((amount for _, amount in own), ZERO) - limit
    unsaved = datetime.datetime.max.replace(tzinfo=datetime.UTC)
    own.sort(key=lambda item: received.get(item[0], unsaved))
    chosen = {}
    while excess > 0:
        row_id, chosen[row_id] = own.pop()
        excess -= chosen[row_id]
    return chosen


def credit_warnings(before: Case, after: Case) -> list[str]:
    """For the preview of an import: each bidder that it takes over its credit limit, or further over."""
    problems = credit_problems(after)
    if not problems:
        return []
    was_over = {problem.row_id for problem in credit_problems(before)}
    old, new = exposures(before), exposures(after)
    return [
        f"Participant {quoted(name)} goes over its credit limit, which blocks clearing: {problem.message}."
        for problem in problems
        if (name := problem.row_id or "") not in was_over or new[name] > old[name]
    ]


def _over_limit(case: Case) -> list[tuple[str, Decimal, Decimal]]:
    """(id, exposure, credit limit) of each active participant whose bids add up to more than its limit."""
    limited = {p.id: p.credit_limit for p in case.participants if p.credit_limit is not None and p.status == "active"}
    totals = exposures(case) if limited else {}
    return [(name, totals[name], limit) for name, limit in limited.items() if totals[name] > limit]


def limited_by_credit(case: Case) -> dict[str, Decimal]:
    """{participant: credit limit} of those whose awards the limit may hold back. They get no opportunity payments."""
    return {name: limit for name, _, limit in _over_limit(case)} if case.policy.credit == "limit-awards" else {}


def credit_problems(case: Case) -> list[Problem]:
    """Active bidders over their limit, where the policy is that any one of them blocks clearing."""
    return [
        Problem(
            f"participant {quoted(name)}",
            f"its bids add up to {format_money(total)}, over its credit limit of "
            f"{format_money(limit)}; reject its bids down to the limit, raise the limit or suspend it",
            "participants",
            name,
            "credit_limit",
        )
        for name, total, limit in (_over_limit(case) if case.policy.credit == "block" else ())
    ]

"""Which bids may enter the auction, and who is over their credit limit."""

from decimal import Decimal

from txauction.model.case import Case
from txauction.model.money import ZERO, charge, exact, format_money, format_price
from txauction.model.problems import Problem, quoted


def excluded_bids(case: Case) -> dict[str, str]:
    """{bid id: why it enters neither problem}."""
    suspended = {participant.id for participant in case.participants if participant.status == "suspended"}
    reserve = case.policy.reserve_price
    reasons = {}
    for bid in case.bids:
        if bid.participant in suspended:
            reasons[bid.id] = "its bidder is suspended"
        elif reserve is not None and bid.price < reserve:
            reasons[bid.id] = f"its price is below the reserve price of {format_price(reserve)}"
    return reasons


def exposures(case: Case) -> dict[str, Decimal]:
    """{participant: the sum of max(price, 0) × MW over its bids}."""
    totals = {participant.id: ZERO for participant in case.participants}
    for bid in case.bids:
        if bid.price > 0:
            totals[bid.participant] += charge(bid.price, exact(bid.mw))
    return totals


def credit_problems(case: Case) -> list[Problem]:
    """Active bidders over their limit; any one of them blocks clearing."""
    limited = [(p, p.credit_limit) for p in case.participants if p.credit_limit is not None and p.status == "active"]
    totals = exposures(case) if limited else {}
    return [
        Problem(
            f"participant {quoted(participant.id)}",
            f"its bids add up to {format_money(totals[participant.id])}, over its credit limit of "
            f"{format_money(limit)}; lower its bids, raise the limit or suspend it",
            "participants",
            participant.id,
            "credit_limit",
        )
        for participant, limit in limited
        if totals[participant.id] > limit
    ]

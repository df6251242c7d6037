"""A settlement in plain sentences, the same in the window and in documents."""

from decimal import Decimal

from txauction.model.case import Case
from txauction.model.money import format_money, format_mw, format_price
from txauction.model.settlement import SettledRight, Settlement
from txauction.settlement.rules import unfilled_mw

STOPPED_EARLY = "The solver stopped before proving this result the best. The awards are feasible, and the prices valid."


def explain(right: SettledRight) -> str:
    """Why a right was awarded what it was and pays what it does."""
    price, awarded = format_price(right.price), format_mw(right.awarded_mw)
    at_price = f"so it {_pays(right.charge)}" if right.charge else "so it pays nothing"
    if right.bid_price is None:
        return f"Awarded {awarded} as a {right.kind} requirement. The price is {price}, {at_price}."
    bid, requested = format_price(right.bid_price), format_mw(right.requested_mw)
    unfilled = unfilled_mw(right.requested_mw, right.awarded_mw)
    opening = f"Awarded {awarded} of {requested}" if unfilled else f"Awarded {awarded}"
    relation = "above" if right.price > right.bid_price else "below" if right.price < right.bid_price else "equal to"
    comparison = f"The price, {price}, is {relation} the bid of {bid}"
    match right.outcome:
        case "excluded":
            return f"Left out of the auction because {right.reason}, so it pays nothing."
        case "made-whole":
            settles = "pays its bid" if right.bid_price >= 0 else "is settled at its bid"
            return f"{opening}. The price, {price}, is above the bid, so it {settles} of {bid}."
        case "not-awarded":
            return f"Not awarded. {comparison}, so it pays nothing."
        case "passed-over":
            lumpy = "but the plan has no room for it"
            return f"Not awarded. {comparison}, {lumpy}{_compensation(right, unfilled)}."
    rest = _compensation(right, unfilled) if unfilled and right.price < right.bid_price else ""
    return f"{opening}. {comparison}, {at_price} at that price{rest}."


def _pays(amount: Decimal) -> str:
    return f"receives {format_money(-amount)}" if amount < 0 else f"pays {format_money(amount)}"


def _compensation(right: SettledRight, unfilled: Decimal) -> str:
    missed = f"the {format_mw(unfilled)} it did not get"
    if right.opportunity_payment:
        return f"; it receives {format_money(right.opportunity_payment)}, its opportunity cost on {missed}"
    return f"; nothing is paid for {missed}"


def format_percent(fraction: float) -> str:
    """87.5%. Only the whole is ever shown as 100%."""
    digits = f"{fraction * 100:,.1f}".removesuffix(".0")
    if digits == "100" and fraction != 1:
        return "just under 100%" if fraction < 1 else "just over 100%"
    return f"{'0' if digits == '-0' else digits}%"


def explain_surplus(settlement: Settlement) -> str:
    """Why more was collected than spent, and where it goes."""
    surplus = format_money(-settlement.uplift)
    cause = "The auction sold capacity that was already there."
    if settlement.construction_cost:
        cause = "Spare capacity that was already there costs nothing, yet sells at the same scarcity price as the new."
    opening = f"There is a surplus of {surplus}. {cause}"
    if settlement.uplift_basis == "payers":
        return f"{opening} The surplus is returned to those who pay, in proportion to their positive charges."
    return f"{opening} The surplus is returned to load, by load share."


def has_cut(case: Case) -> bool:
    return case.policy.delta is not None or any(delta is not None for delta in case.policy.bus_delta.values())


def surplus_remedies(case: Case) -> str:
    """With no cut there is no larger δ to choose."""
    larger = "choose a larger δ, which spreads the cost over more MW, or " if has_cut(case) else ""
    return f"To reduce it, {larger}first auction the existing capacity alone." if case.projects else ""


def explain_unallocated(settlement: Settlement) -> str:
    """What is left without a payer, and what to do about it."""
    parts = []
    if settlement.unallocated_charges or not settlement.unallocated_uplift:
        parts.append(f"{format_money(settlement.unallocated_charges)} of requirement charges")
    if settlement.unallocated_uplift:
        kind = "uplift" if settlement.unallocated_uplift > 0 else "surplus"
        parts.append(f"{format_money(abs(settlement.unallocated_uplift))} of {kind}")
    return (
        f"No participant has a load share, which leaves {' and '.join(parts)} unallocated. "
        "The auction cannot be made final until load shares are entered and it is cleared again."
    )

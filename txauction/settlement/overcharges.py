"""Requirements that pay far more than all that is built, and what sets their price.

A requirement names no price, so nothing caps its charge: the markup can multiply it, and so can one tiny bid.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from txauction.model.money import PRICE_STEP, format_money, format_mw, format_price
from txauction.model.periods import Periods
from txauction.model.problems import quoted
from txauction.model.run import Result
from txauction.model.settlement import SettledRight

_FAR_MORE = 2  # times the construction cost
_AT_THE_MARGIN = Decimal("0.0001")  # a bid this close to its price, as a share of it, is indifferent to winning
_LEAST_OVERLAP = 1e-6


def overcharges(result: Result) -> list[str]:
    """A warning for each, the largest first. They name bids, so they are for the operator alone."""
    settlement = result.settlement
    dear = [
        right
        for right in settlement.rights
        if right.outcome == "required" and right.charge > _FAR_MORE * settlement.construction_cost
    ]
    dear.sort(key=lambda right: -right.charge)
    setters = _price_setters(result, dear) if dear else ()
    return [_warning(result, right, setter) for right, setter in zip(dear, setters, strict=True)]


def _warning(result: Result, right: SettledRight, setter: SettledRight | None) -> str:
    cost = result.settlement.construction_cost
    against = f"{right.charge / cost:,.1f}".removesuffix(".0") + " times the construction cost" if cost else ""
    opening = f"Requirement {quoted(right.id)} pays {format_money(right.charge)}"
    sentences = [
        f"{opening}, which is {against} of {format_money(cost)}." if cost else f"{opening}, with nothing built."
    ]
    price = format_price(right.price)
    if setter and setter.bid_price is not None:
        sentences.append(
            f"Its price of {price} is set by {setter.kind} {quoted(setter.id)} of {quoted(setter.participant)}, for "
            f"{format_mw(setter.requested_mw)} at {format_price(setter.bid_price)}, "
            f"which {'sells' if setter.sells else 'wins'} {format_mw(setter.awarded_mw)}."
        )
    else:
        sentences.append(f"No single bid sets its price of {price}.")
    marginal = result.clearing.marginal_prices.get(right.id, right.price)
    if result.case.policy.markup == "full" and marginal < right.price / _FAR_MORE:
        sentences.append(
            f"Most of that is markup: the marginal price is {format_price(marginal)}. "
            "The policy can limit the markup to the cost (to-cost)."
        )
    return " ".join(sentences)


def _price_setters(result: Result, requirements: Sequence[SettledRight]) -> Iterator[SettledRight | None]:
    """For each, the bid at the margin that competes with it most for the limits that bind."""
    from txauction.grid.feasibility import limit_factors  # SciPy is slow to load, and most results never get here

    clearing, periods = result.clearing, Periods(result.case)
    marginal = [right for right in result.settlement.rights if _at_the_margin(right, result)]
    limits = clearing.binding if marginal else ()
    points, factors = limit_factors(result.case, clearing.plan, limits)
    column = {point: index for index, point in enumerate(points)}

    def use(right: SettledRight) -> np.ndarray:
        """Of each limit, for one MW; scaled to a length of 1, so that a product of two is their likeness."""
        held = [limit.period in periods.keys(right.periods) for limit in limits]
        flows = (factors[:, column[right.source]] - factors[:, column[right.sink]]) * held
        return np.asarray(flows / max(float(np.linalg.norm(flows)), _LEAST_OVERLAP))

    uses = np.array([use(right) for right in marginal]).reshape(len(marginal), len(limits))
    for requirement in requirements:
        ends = {requirement.source, requirement.sink}
        # Between islands no limit is listed, and only the path shows who competes.
        same_path = np.array([{right.source, right.sink} == ends for right in marginal], float)
        likeness = np.abs(uses @ use(requirement)) + same_path
        yield marginal[int(likeness.argmax())] if likeness.max(initial=0) > _LEAST_OVERLAP else None


def _at_the_margin(right: SettledRight, result: Result) -> bool:
    if right.bid_price is None or right.outcome == "excluded":
        return False
    near = abs(right.bid_price) * _AT_THE_MARGIN + PRICE_STEP
    prices = right.price, result.clearing.marginal_prices.get(right.id, right.price)
    return bool(right.bid_price) and any(abs(right.bid_price - price) <= near for price in prices)

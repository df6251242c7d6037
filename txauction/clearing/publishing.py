"""From the solver's floating-point answer to the published awards and prices."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_DOWN, Decimal

import numpy as np

from txauction.clearing.plans.program import Outcome, limit_rows
from txauction.clearing.problem.market import Market, Paths
from txauction.grid.network import Floats, Network
from txauction.grid.power_flow import PowerFlow
from txauction.grid.screening import broken_limits, element_flows
from txauction.model.case import Bid, Case, Requirement
from txauction.model.money import MW_STEP, PRICE_STEP, exact, published_mw, published_price, split

_TICK = float(MW_STEP)
_NEAR_MW = 0.05
_MOST_MOVES = 5_000
_BUS_PRICE_DIGITS = 12


def published_awards(case: Case, market: Market, lots: Sequence[Sequence[Bid]], outcome: Outcome) -> dict[str, Decimal]:
    awards = {each.id: published_mw(each.mw) for each in case.requirements} | {b.id: published_mw(0) for b in case.bids}
    sizes = [{bid.id: exact(bid.mw).quantize(MW_STEP, ROUND_DOWN) for bid in lot} for lot in lots]
    most = np.array([int(sum(size.values()) / MW_STEP) for size in sizes], float)
    ticks = _rounded_within_limits(market, outcome, most)
    for index in np.flatnonzero(ticks):
        size = sizes[index]
        awards |= size if ticks[index] == most[index] else split(int(ticks[index]) * MW_STEP, size, MW_STEP)
    return awards


def _rounded_within_limits(market: Market, outcome: Outcome, most: Floats) -> Floats:
    """Each lot's award in thousandths of a MW: the nearest, unless the errors pile up on one limit."""
    ticks: Floats = np.minimum(np.round(outcome.awards / _TICK), most)
    movable = np.flatnonzero(outcome.awards > _TICK / 100)
    if not len(movable):
        return ticks
    network, factors = market.network, market.grid.under(outcome.steps)
    power_flow = PowerFlow(network, factors.circuits)
    required = market.requirements.injections(network, np.round(market.requirements.mw, 3))
    injections = network.existing_injections + required + market.lots.injections(network, ticks * _TICK)
    angles = power_flow.angles(injections)
    near = [*outcome.start.limits, *broken_limits(factors, element_flows(factors, angles), -_NEAR_MW)]
    _, rows, mw = limit_rows(factors, sorted(set(near)), np.arange(network.bus_count))
    excess = rows.at(angles) - mw
    close = np.flatnonzero(excess > -_NEAR_MW)
    imbalance = np.bincount(factors.island, injections)
    excess = np.concatenate([excess[close], imbalance, -imbalance])
    if excess.max() <= _TICK:
        return ticks

    in_island = np.eye(len(imbalance))[factors.island]
    shifts = np.hstack([power_flow.angles(rows.matrix(network.bus_count)[close].T.toarray()), in_island, -in_island])
    lots = Paths(market.lots.source[movable], market.lots.sink[movable], most[movable])
    effect = _TICK * lots.prices(network, shifts)
    # A bid at the margin loses nothing by a thousandth of a MW either way, so those move first.
    marginal = outcome.awards[movable] < market.lots.mw[movable] - _TICK / 100
    for candidates in (np.flatnonzero(marginal), np.arange(len(movable))):
        lot, moves = np.tile(movable[candidates], 2), np.vstack([effect[candidates], -effect[candidates]])
        direction = np.repeat([1, -1], len(candidates))
        for _ in range(_MOST_MOVES if len(candidates) else 0):
            harm = (np.maximum(excess + moves, 0) ** 2).sum(axis=1)
            harm[(ticks[lot] + direction < 0) | (ticks[lot] + direction > most[lot])] = np.inf
            best = int(harm.argmin())
            if excess.max() <= _TICK or harm[best] >= (np.maximum(excess, 0) ** 2).sum():
                break
            ticks[lot[best]] += direction[best]
            excess += moves[best]
        if excess.max() <= 2 * _TICK:
            break
    return ticks


def published_bus_prices(network: Network, dollars_per_mw: Floats) -> dict[str, Decimal]:
    """Far finer than the rights' prices, so that the dual value is proven at exactly these."""
    digits = _BUS_PRICE_DIGITS - int(np.ceil(np.log10(max(np.abs(dollars_per_mw).max(), 1))))
    rounded = np.round(dollars_per_mw, max(digits, 5)) + 0.0
    return {bus: exact(price) for bus, price in zip(network.bus_ids, rounded, strict=True)}


def right_prices(case: Case, bus_prices: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Aᵀλ for every requirement and bid, in decimal arithmetic so that any machine gets the same figures."""
    at = dict(bus_prices)
    for hub in case.hubs:
        weights = {bus: exact(weight) for bus, weight in sorted(hub.weights.items())}
        at[hub.id] = sum((weight * bus_prices[bus] for bus, weight in weights.items()), Decimal()) / sum(
            weights.values()
        )
    rights: list[Requirement | Bid] = [*case.requirements, *case.bids]
    return {right.id: published_price(at[right.source] - at[right.sink]) for right in rights}


def rounding_allowance(
    case: Case,
    lots: Sequence[Sequence[Bid]],
    solved: Floats,
    awards: Mapping[str, Decimal],
    prices: Mapping[str, Decimal],
) -> float:
    """The most, in dollars, by which rounding awards and prices can have changed the remuneration."""
    allowance = float(PRICE_STEP) * (sum(r.mw for r in case.requirements) + sum(b.mw for lot in lots for b in lot))
    allowance += sum(abs(float(prices[r.id]) * (float(awards[r.id]) - r.mw)) for r in case.requirements)
    for lot, mw in zip(lots, solved, strict=True):
        moved = abs(float(sum(awards[bid.id] for bid in lot)) - mw)
        allowance += moved * (abs(float(lot[0].price)) + abs(float(prices[lot[0].id])))
    return allowance

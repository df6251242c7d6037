"""Dual (8) under one cut, from start to end."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.point import HullPoint
from txauction.clearing.prices.pricing import Memory, Pricing
from txauction.clearing.prices.search import PriceSearch
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Steps


@dataclass(frozen=True, slots=True)
class Priced:
    prices: Floats
    proven: float  # L(prices) is at least this
    estimate: float  # and at most this, the least over `tried`
    tried: tuple[Steps, ...]  # the least first
    point: HullPoint
    ended: bool  # by the search's own rule
    memory: Memory
    searches: int = 0
    shadow_prices: Mapping[Limit, float] | None = None  # of (7), where they give these prices

    @staticmethod
    def marginal(market: Market, awarded: Outcome, value: float, *, ended: bool) -> "Priced":
        """With no projects, (7) is a linear program, whose own multipliers close the gap."""
        prices, point = market.commodities.floored(awarded.marginal_prices), HullPoint.of_awards(market, awarded)
        return Priced(prices, value, value, ((),), point, ended, Memory(prices), 0, awarded.start.shadow_prices)


def priced(pricing: Pricing, clock: Clock) -> Priced:
    search, market = PriceSearch(pricing), pricing.market
    try:
        search.run(clock)
    except OutOfTime:
        note("The prices were stopped")
    except SolverTrouble:
        note("Fallback: the master could not be solved; the prices stop here")
    if not market.step_costs and pricing.best is None:
        return Priced.marginal(market, pricing.awarded, pricing.awarded.value, ended=search.ended)
    trials = _publishable(pricing)
    least = trials.best
    assert least is not None
    prices = trials.prices.copy()
    # These affect nothing, so they are what the shadow prices imply.
    idle = np.setdiff1d(market.commodities.priced, pricing.formulation.linked)
    prices[idle] = least.marginal_prices[idle]
    tried = sorted(trials.compared, key=lambda steps: (steps != least.steps, steps))
    bound = min(trials.bound, trials.value)
    return Priced(
        prices,
        bound,
        trials.value,
        tuple(tried),
        pricing.point,
        search.ended,
        pricing.memory,
        pricing.prover.searches,
        search.shadow_prices,
    )


def _publishable(pricing: Pricing) -> Trials:
    """Even a run that is stopped at once must price building nothing, which the bound on the shortfall rests on."""

    def usable(trials: Trials) -> bool:
        return bool(np.isfinite(trials.value)) and trials.outcomes[pricing.nothing].exact

    if pricing.best and usable(pricing.best):
        return pricing.best
    market = pricing.market
    for prices in (pricing.prices, pricing.awarded.marginal_prices, np.zeros(market.commodities.count)):
        with suppress(SolverTrouble):
            awarded = pricing.pool.members[pricing.awarded.steps]
            if usable(trials := pricing.trials_at(market.commodities.floored(prices), [awarded], Clock())):
                return trials
    raise SolverTrouble

"""The tie rule of problem (7): among the best awards under a plan, those with the least Σ unfilled MW² / MW bid.

Tied bids that need the same limit in the same measure so share it pro rata, whatever their paths or their names.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from txauction.clearing.plans.outcome import SLACK_MW, Outcome
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.polyhedron import Objective, Polyhedron, null_space
from txauction.grid.limits import Limit
from txauction.grid.network import Floats

_TIED = 1e-10  # in price


def with_ties_shared(market: Market, outcome: Outcome, clock: Clock) -> Outcome:
    """The best awards are those that change only lots at their price, and keep every limit that has a shadow price."""
    lots, plan, touched = market.lots, PlanLimits(market, outcome.steps), np.flatnonzero(market.touched)
    at_price = np.abs(lots.prices(outcome.marginal_prices) - lots.price) < _TIED * (1 + np.abs(lots.price))
    tied = np.flatnonzero(at_price | ((outcome.awards > SLACK_MW) & (outcome.awards < lots.mw - SLACK_MW)))
    mw, first = lots.mw[tied], outcome.awards[tied]
    held: set[Limit] = set()

    def awards_at(point: Floats) -> Floats:
        awards = outcome.awards.copy()
        awards[tied] = np.clip(point, 0, mw)
        return awards

    def rows_of(limits: list[Limit]) -> tuple[Floats, Floats]:
        """On the tied lots' awards."""
        held.update(limits)
        parts = list(plan.ptdf_rows(limits, touched))
        rows = np.vstack([np.zeros((0, len(tied))), *(lots.taken(p.commodities, p.factors, tied) for p in parts)])
        change = market.awarded(outcome.awards)
        spare = np.concatenate([[], *(part.room - part.factors @ change[part.commodities] for part in parts)])
        return rows, spare + rows @ first

    def separation(point: Floats) -> tuple[Floats, Floats] | None:
        broken = plan.broken(market.awarded(awards_at(point)), SLACK_MW / 100, clock=clock)
        new = [limit for limit in broken if limit not in held]
        return rows_of(new) if new else None

    priced = [limit for limit, price in outcome.start.shadow_prices.items() if price > _TIED]
    directions = null_space(rows_of([*plan.balances(of_reference=False), *plan.crossings(), *priced])[0])
    if not directions.shape[1]:
        return outcome
    bounds = sparse.csr_array(np.vstack([directions, -directions]))
    best = Polyhedron(first, directions, bounds, np.append(mw - first, first), separation)
    awards = awards_at(best.minimise(Objective(lambda points: points / np.sqrt(mw)[:, None], np.sqrt(mw)), clock))
    return replace(outcome, awards=awards, change=market.awarded(awards))

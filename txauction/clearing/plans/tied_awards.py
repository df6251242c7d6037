"""The tie rule of problem (7): among the best awards under a plan, those with the least Σ unfilled MW² / MW bid.

Tied bids that need the same limit in the same measure so share it pro rata, whatever their paths or their names. Then
the links are kept as near to their schedule as those awards allow.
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
    count, on_links = len(market.lots), outcome.change[market.commodities.is_link]
    market = market.with_link_lots
    found = np.concatenate([outcome.awards, np.maximum(on_links, 0), np.maximum(-on_links, 0)])
    lots, plan, touched = market.lots, PlanLimits(market, outcome.steps), np.flatnonzero(market.touched)
    costs = lots.prices(outcome.marginal_prices) + market.credit.costs(outcome.credit_prices)
    at_price = (np.abs(costs - lots.price) < _TIED * (1 + np.abs(lots.price))) | (lots.terms.link != 0)
    tied = np.flatnonzero((at_price & (lots.mw > 0)) | ((found > SLACK_MW) & (found < lots.mw - SLACK_MW)))
    mw, first, is_bid = lots.mw[tied], found[tied], tied < count
    exposures = market.credit.exposures[:, tied].toarray()
    held: set[Limit] = set()

    def awards_at(point: Floats) -> Floats:
        awards = found.copy()
        awards[tied] = np.clip(point, 0, mw)
        return awards

    def rows_of(limits: list[Limit]) -> tuple[Floats, Floats]:
        """On the tied lots' awards."""
        held.update(limits)
        parts = list(plan.ptdf_rows(limits, touched))
        rows = np.vstack([np.zeros((0, len(tied))), *(lots.taken(p.commodities, p.factors, tied) for p in parts)])
        change = market.awarded(found)
        spare = np.concatenate([[], *(part.room - part.factors @ change[part.commodities] for part in parts)])
        return rows, spare + rows @ first

    def separation(point: Floats) -> tuple[Floats, Floats] | None:
        broken = plan.broken(market.awarded(awards_at(point)), SLACK_MW / 100, clock=clock)
        new = [limit for limit in broken if limit not in held]
        return rows_of(new) if new else None

    priced = [limit for limit, price in outcome.start.shadow_prices.items() if price > _TIED]
    kept = rows_of([*plan.balances(of_reference=False), *plan.crossings(), *priced])[0]
    directions = null_space(np.vstack([kept, exposures[outcome.credit_prices > _TIED]]))
    if not directions.shape[1]:
        return outcome
    bounds = sparse.csr_array(np.vstack([directions, -directions, exposures @ directions]))
    room = np.concatenate([mw - first, first, market.credit.room - market.credit.exposures @ found])
    best, roots = Polyhedron(first, directions, bounds, room, separation), np.sqrt(mw[is_bid])
    best.minimise(Objective(lambda points: points[is_bid] / roots[:, None], roots), clock)
    awards = awards_at(best.minimise(Objective(lambda points: points[~is_bid], np.zeros((~is_bid).sum())), clock))
    return replace(outcome, awards=awards[:count], change=market.awarded(awards))

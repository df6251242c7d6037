"""Among the prices that maximise the dual: the least Σ price × awarded MW, then the least Σ requested MW × price²."""

from typing import Protocol

import numpy as np
from scipy import sparse

from txauction.clearing.plans.outcome import SLACK_MW
from txauction.clearing.prices.face import Face
from txauction.clearing.prices.hull import Hull
from txauction.clearing.problem.market import Market
from txauction.clearing.problem.rights import Rights
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Solution
from txauction.grid.network import Floats

_NUDGES = (1e-3, 1e-4, 1e-5, 1e-6)
_SHORT_OF_BOUND = 2e-4  # in price


class Priced(Protocol):
    """A program whose multipliers give λ."""

    def shift(self, change: Floats) -> None: ...
    def solve(self, clock: Clock) -> Solution: ...
    def prices(self, duals: Floats) -> Floats: ...
    def add_binding_limits(self, columns: Floats) -> int: ...


def least_payment(program: Priced, awarded: Floats, value: float, clock: Clock) -> Solution:
    """Asking for slightly fewer rights makes a program's own multipliers those that pay least for them.

    `value` is its optimum. It is left shifted.
    """
    for nudge in _NUDGES:
        program.shift(-nudge * awarded)
        solution = program.solve(clock)
        paid = float(program.prices(solution.duals) @ awarded)
        if solution.value + nudge * paid >= value - 1e-10 * (1 + abs(value) + abs(paid)):
            break
    return program.solve(clock) if program.add_binding_limits(solution.columns) else solution


def flattened_rights(market: Market, awards: Floats) -> Rights:
    """Those that the second rule covers: obligations, and awarded options."""
    lots = market.lots.terms
    return Rights(
        market.commodities, (market.requirements.terms + lots[(lots.option == 0) | (awards > SLACK_MW)]).merged()
    )


def break_ties(hull: Hull, awards: Floats, value: float, clock: Clock) -> tuple[Floats, Floats]:
    """The chosen maximiser of the hull, whose optimum is `value`, and the multipliers of all its rows.

    A price that neither rule settles is as near as it can be to what the shadow prices imply.
    """
    market = hull.market
    try:
        solution = least_payment(hull, market.awarded(awards), value, clock)
        face, duals = Face.of(hull.program, solution), solution.duals.copy()
    finally:
        hull.shift(np.zeros(market.commodities.count))
    prices, to_prices = hull.prices(duals), hull.price_rows(face.rows)
    if not to_prices.nnz:
        return prices, duals

    # Each hub's price is an unknown of its own, which keeps the squares sparse.
    rights = flattened_rights(market, awards)
    direct, at_hubs = rights.net[:, : len(rights)], rights.net[:, len(rights) :]
    face, to_hubs = face.with_unknowns(at_hubs.T @ to_prices)
    to_prices.resize(len(prices), to_hubs.shape[1])
    change = face.least_squares(
        direct.T @ to_prices + rights.totals.T @ to_hubs, rights.prices(prices), rights.mw, clock
    )
    duals[face.rows] += change[: len(face.rows)]
    prices = hull.prices(duals)

    settled = np.flatnonzero(abs(direct).sum(axis=1))
    if len(np.setdiff1d(np.flatnonzero(np.diff(to_prices.indptr)), settled)):
        rest = face.around(change, sparse.vstack([to_prices[settled], to_hubs]))
        implied = hull.implied_prices(solution, duals)
        change = rest.least_squares(to_prices, prices - implied, np.ones(len(prices)), clock)
        prices = prices + to_prices @ change
        # That solver stops just short of an optimum that lies on a bound, as a premium of 0 does.
        left = np.where(np.abs(implied - prices) < _SHORT_OF_BOUND, implied - prices, 0)
        if left[market.commodities.is_option].any():
            prices = prices + to_prices @ rest.around(change, to_hubs).towards(to_prices, left, clock)
    return prices, duals

"""Among the prices that maximise the dual: the least Σ price × awarded MW, then the least Σ requested MW × price²."""

import numpy as np
from scipy import sparse

from txauction.clearing.prices.face import Face
from txauction.clearing.prices.hull import Hull
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Solution
from txauction.grid.network import Floats

_NUDGES = (1e-3, 1e-4, 1e-5, 1e-6)


def break_ties(hull: Hull, awards: Floats, value: float, near: Floats, clock: Clock) -> Floats:
    """The chosen maximiser of the hull, whose optimum is `value`. Bus prices that no right depends on stay `near`."""
    awarded = hull.market.awarded_injections(awards)
    try:
        # Asking for slightly fewer rights makes the program's own multipliers those that pay least for them.
        for nudge in _NUDGES:
            hull.shift(-nudge * awarded)
            solution = hull.solve(clock)
            paid = float(hull.prices(solution.duals) @ awarded)
            if solution.value + nudge * paid >= value - 1e-10 * (1 + abs(value) + abs(paid)):
                break
        if hull.add_binding_limits(solution.columns):
            solution = hull.solve(clock)
        return _flattest(hull, solution, near, clock)
    finally:
        hull.shift(np.zeros(len(awarded)))


def _flattest(hull: Hull, solution: Solution, near: Floats, clock: Clock) -> Floats:
    market, network = hull.market, hull.market.network
    prices: Floats = hull.prices(solution.duals)
    shape = (network.bus_count, hull.program.row_count)
    to_buses = sparse.csr_array((np.ones(len(hull.links)), (market.priced_buses, hull.links)), shape=shape)
    face = Face.of(hull.program, solution)
    to_buses = to_buses[:, face.rows]
    if not to_buses.nnz:
        return prices

    # Each hub's price is an unknown of its own, which keeps the squares sparse.
    face, to_hubs = face.with_unknowns(network.location_weights[:, network.bus_count :].T @ to_buses)
    to_buses.resize(network.bus_count, to_hubs.shape[1])
    to_locations = sparse.vstack([to_buses, to_hubs], format="csr")
    rights = (market.requirements, market.lots)
    paths = sparse.vstack([to_locations[each.source] - to_locations[each.sink] for each in rights], format="csr")
    path_prices = np.concatenate([each.prices(network, prices) for each in rights])
    change = face.least_squares(paths, path_prices, np.concatenate([each.mw for each in rights]), clock)
    prices = prices + to_buses @ change

    traded = np.unique(np.concatenate([end for each in rights for end in (each.source, each.sink)]))
    if len(np.setdiff1d(market.priced_buses, traded)):
        rest = face.around(change, to_locations[traded])
        prices = prices + to_buses @ rest.least_squares(to_buses, prices - near, np.ones(len(near)), clock)
    return prices

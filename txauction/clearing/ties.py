"""Among the prices that maximise the dual: the least Σ price × awarded MW, then the least Σ requested MW × price²."""

import numpy as np
import piqp
from scipy import sparse

from txauction.clearing.clock import Clock
from txauction.clearing.hull import Hull
from txauction.clearing.market import Market
from txauction.clearing.program import Solution
from txauction.grid.network import Floats, Ints, Matrix

_AT_BOUND = 1e-8
_NUDGES = (1e-3, 1e-4, 1e-5, 1e-6)


def break_ties(hull: Hull, market: Market, awards: Floats, value: float, clock: Clock) -> Floats:
    """The chosen maximiser of the hull, whose optimum is `value`."""
    awarded = market.required + market.lots.injections(market.network, awards)
    try:
        # Asking for slightly fewer rights makes the program's own multipliers those that pay least for them.
        for nudge in _NUDGES:
            hull.shift(-nudge * awarded)
            solution = hull.solve(clock)
            paid = float(hull.prices(solution.duals) @ awarded)
            if solution.value + nudge * paid >= value - 1e-10 * (1 + abs(value) + abs(paid)):
                break
        if hull.add_binding_limits(solution):
            solution = hull.solve(clock)
        return _flattest(hull, market, solution)
    finally:
        hull.shift(np.zeros(len(awarded)))


def _flattest(hull: Hull, market: Market, solution: Solution) -> Floats:
    """The optimal multipliers are those in complementary slackness with any one solution: search them."""
    prices = hull.prices(solution.duals)
    matrix, (lower, upper), (row_lower, row_upper) = hull.program.contents()
    at_lower, at_upper = solution.columns <= lower + _AT_BOUND, solution.columns >= upper - _AT_BOUND
    row_at_lower, row_at_upper = solution.rows <= row_lower + _AT_BOUND, solution.rows >= row_upper - _AT_BOUND
    equations = row_lower == row_upper
    tight = np.flatnonzero(row_at_lower | row_at_upper | equations)
    inside, on_one_bound = np.flatnonzero(~at_lower & ~at_upper), np.flatnonzero(at_lower != at_upper)
    if len(inside) >= len(tight):
        return prices  # the multipliers are unique

    # The unknowns are changes to the tight rows' multipliers, then to the hubs' prices.
    on_columns = sparse.csr_array(sparse.csr_array(matrix)[tight].T)
    to_buses, to_locations, hub_rows = _price_changes(
        market, hull.others, np.searchsorted(tight, hull.links), len(tight)
    )
    hubs = hub_rows.shape[0]
    on_columns = sparse.hstack([on_columns, sparse.csr_array((on_columns.shape[0], hubs))], format="csr")
    side = np.where(at_lower[on_one_bound], 1.0, -1.0)
    duals = solution.duals[tight]
    least = np.where((row_at_upper | equations)[tight], -np.inf, np.minimum(-duals, 0))
    most = np.where((row_at_lower | equations)[tight], np.inf, np.maximum(-duals, 0))
    constraints = {
        "A": sparse.csc_matrix(sparse.vstack([on_columns[inside], hub_rows])),
        "b": np.zeros(len(inside) + hubs),
        "G": sparse.csc_matrix(sparse.diags_array(side) @ on_columns[on_one_bound]),
        "h_u": np.maximum(side * solution.reduced_costs[on_one_bound], 0),
        "x_l": np.concatenate([least, np.full(hubs, -np.inf)]),
        "x_u": np.concatenate([most, np.full(hubs, np.inf)]),
    }
    rights = (market.requirements, market.lots)
    paths = sparse.vstack([to_locations[each.source] - to_locations[each.sink] for each in rights], format="csr")
    path_prices = np.concatenate([each.prices(market.network, prices) for each in rights])
    requested = np.concatenate([each.mw for each in rights])
    if requested.any():
        change = _least_squares(paths, path_prices, requested, constraints)
        before, after = requested @ path_prices**2, requested @ (path_prices + paths @ change) ** 2
        # Where the rule changes nothing, the program's own multipliers are the more exact.
        if after < before * (1 - 1e-9):
            return np.asarray(prices + to_buses @ change)
    return prices


def _price_changes(market: Market, others: Ints, links: Ints, count: int) -> tuple[Matrix, Matrix, Matrix]:
    """From the unknowns to each bus's price change and each location's; and the rows that define the hubs'."""
    network = market.network
    hubs = len(network.location_index) - network.bus_count
    to_buses = sparse.csr_array((np.ones(len(others)), (others, links)), shape=(network.bus_count, count + hubs))
    to_hubs = sparse.eye_array(hubs, count + hubs, k=count, format="csr")
    hub_rows = network.location_weights[:, network.bus_count :].T @ to_buses - to_hubs
    return to_buses, sparse.vstack([to_buses, to_hubs], format="csr"), hub_rows


def _least_squares(terms: Matrix, offsets: Floats, weights: Floats, constraints: dict[str, Matrix]) -> Floats:
    """The x that minimises Σ weight × (offset + terms·x)², or 0, which is always feasible, if the solver fails."""
    weighted = terms.T @ sparse.diags_array(weights / weights.mean())
    for accuracy in (1e-11, 1e-9, 1e-7):
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = accuracy
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = accuracy / 10
        solver.settings.max_iter = 100
        solver.setup(sparse.csc_matrix(weighted @ terms), weighted @ offsets, **constraints)
        if solver.solve() == piqp.PIQP_SOLVED:
            return np.array(solver.result.x)
    return np.zeros(terms.shape[1])

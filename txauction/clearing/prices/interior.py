"""The hull by an interior-point method.

Its copies make the hull so degenerate that the simplex method takes thirty times as long, and gives extreme prices that
the next plan exploits. Here λ is also drawn towards a centre, by letting the links be missed at a quadratic cost.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from txauction.clearing.prices.hull import Hull
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.quadratic import Quadratic
from txauction.grid.network import Floats, Matrix, Steps

_LOOSE_MW = 1e-4  # a limit that an interior solution exceeds by less than this is met
_WORK_PER_ROW = 300
_FAINTEST = 1e4


@dataclass(frozen=True, slots=True)
class Step:
    prices: Floats
    value: float  # what the hull makes of L at these prices
    weights: dict[Steps, float]
    feasible: bool  # no limit was left out that the solution breaks


def step_from(hull: Hull, centre: Floats, reach: float, clock: Clock, accuracy: float = 1e-6) -> Step | None:
    """Maximise the hull's L(λ) − |λ − centre|² / (2·reach)."""
    count = len(hull.links)
    misses = _Misses(sparse.eye_array(count), centre[hull.market.priced_buses], np.full(count, reach))
    return _solve(hull, misses, accuracy, clock)


def cheapest_near(hull: Hull, centre: Floats, awarded: Floats, nudge: float, clock: Clock) -> Step | None:
    """Maximise the hull's L(λ) − nudge × λ·awarded, with only the faintest pull towards the centre."""
    hull.shift(-nudge * awarded)
    try:
        return step_from(hull, centre, _FAINTEST, clock, 1e-8)
    finally:
        hull.shift(np.zeros(len(awarded)))


def summit(hull: Hull, accuracy: float, clock: Clock) -> Step | None:
    """Maximise the hull's L(λ). If the step is feasible, its value is an upper bound on (8)."""
    none = _Misses(sparse.csr_array((len(hull.links), 0)), np.zeros(0), np.zeros(0))
    for tried in (accuracy, 10 * accuracy):
        if step := _solve(hull, none, tried, clock):
            # The solution is only nearly feasible, so its value may be a little low.
            return replace(step, value=step.value + 3 * tried * abs(step.value))
    return None


@dataclass(frozen=True, slots=True)
class _Misses:
    on_links: Matrix
    costs: Floats
    curvature: Floats


def _solve(hull: Hull, misses: _Misses, accuracy: float, clock: Clock) -> Step | None:
    program = hull.program
    costs, matrix, (lower, upper), row_bounds = program.contents()
    count, free = len(costs), np.full(len(misses.costs), np.inf)
    problem = Quadratic(
        sparse.diags_array(np.concatenate([np.zeros(count), misses.curvature])),
        np.concatenate([costs, misses.costs]),
        sparse.hstack([matrix, hull.placed(misses.on_links, hull.links)]),
        row_bounds,
        (np.concatenate([lower, -free]), np.concatenate([upper, free])),
    )
    program.work += _WORK_PER_ROW * program.row_count
    if (solved := problem.solve(accuracy, clock)) is None:
        return None
    columns, duals = solved
    value = problem.costs @ columns + misses.curvature @ columns[count:] ** 2
    weights = {steps: float(columns[copy.weight]) for steps, copy in hull.copies.items()}
    if broken := hull.add_broken_limits(columns, _LOOSE_MW):
        hull.add_nearby_limits(columns)  # each solve is dear, so forestall the next round
    return Step(hull.prices(duals), float(value), weights, not broken)

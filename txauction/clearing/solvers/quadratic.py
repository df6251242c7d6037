"""Convex quadratic programs, by PIQP's interior-point method. OR-Tools has no sparse solver as accurate."""

import time
from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.grid.network import Floats, Matrix

_MOST_ITERATIONS = 100
_USUAL_ITERATIONS = 30
_QUICK_ROWS = 3_000


@dataclass(frozen=True, slots=True)
class Quadratic:
    """Minimise ½ xᵀ·curvature·x + costs·x, with matrix·x within the row bounds and x within its own."""

    curvature: Matrix
    costs: Floats
    matrix: Matrix
    row_bounds: tuple[Floats, Floats]
    bounds: tuple[Floats, Floats]

    def solve(self, accuracy: float, clock: Clock) -> tuple[Floats, Floats] | None:
        """x and the equations' multipliers (0 on other rows), or None if it does not converge. Raises OutOfTime."""
        clock.check()
        (row_lower, row_upper), (lower, upper) = self.row_bounds, self.bounds
        equal, moves = row_lower == row_upper, (lower != 0) | (upper != 0)
        matrix = sparse.csr_array(self.matrix)[:, moves]
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs, settings.eps_rel = 100 * accuracy, accuracy / 10
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = accuracy
        solver.setup(
            sparse.csc_matrix(sparse.csr_array(self.curvature)[moves][:, moves]),
            self.costs[moves],
            *(sparse.csc_matrix(matrix[equal]), row_lower[equal]),
            *(sparse.csc_matrix(matrix[~equal]), row_lower[~equal], row_upper[~equal]),
            *(lower[moves], upper[moves]),
        )
        iterations = self._iterations_in_time(solver, clock)
        settings.max_iter = iterations
        if solver.solve() != piqp.PIQP_SOLVED:
            if iterations < _MOST_ITERATIONS:
                raise OutOfTime
            return None
        columns, duals = np.zeros(len(moves)), np.zeros(len(equal))
        columns[moves], duals[equal] = solver.result.x, -solver.result.y
        return columns, duals

    def _iterations_in_time(self, solver: piqp.SparseSolver, clock: Clock) -> int:
        """The solver cannot be interrupted, so time one iteration, and do not begin what cannot be finished."""
        if self.matrix.shape[0] < _QUICK_ROWS:
            return _MOST_ITERATIONS
        started, solver.settings.max_iter = time.monotonic(), 1
        solver.solve()
        # That was two factorisations: the starting point's and the iteration's.
        affordable = clock.remaining / max((time.monotonic() - started) / 2, 1e-6)
        if affordable < _USUAL_ITERATIONS:
            raise OutOfTime
        return int(min(affordable, _MOST_ITERATIONS))

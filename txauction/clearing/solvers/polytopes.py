"""An interior-point method for small polytopes of very many sparse rows, which only the links join.

    minimise    cost·x
    polytopes   rows·x ≤ 0, each on variables of its own
    the rest    0 ≤ x ≤ upper
    links       linked·x + curvature·λ = target

A step eliminates the rows onto the variables, so a polytope's rows cost next to nothing, however many they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.mehrotra import CORRECTORS, Move, cholesky, next_move
from txauction.grid.network import Floats, Matrix

_DENSE = 40  # so many dense multiplications take as long as one sparse one


@dataclass(frozen=True, slots=True)
class Variables:
    cost: Floats
    linked: Matrix
    start: Floats


class Polytope:
    def __init__(self, variables: Variables, rows: Matrix) -> None:
        self.variables, self.rows = variables, rows
        lengths, self._width = np.diff(rows.indptr), rows.shape[1]
        self._dense = rows.toarray() if _DENSE * (lengths @ lengths) > len(lengths) * self._width**2 else None
        if self._dense is None:
            # rowsᵀ·D·rows keeps its pattern, and each entry is linear in the diagonal D.
            row = np.repeat(np.arange(len(lengths)), lengths**2)
            within = np.arange(len(row)) - np.repeat(np.cumsum(lengths**2) - lengths**2, lengths**2)
            pairs = np.array(np.divmod(within, lengths[row])) + rows.indptr[row]
            one, other = pairs[:, lower := rows.indices[pairs[0]] >= rows.indices[pairs[1]]]
            places = rows.indices[other].astype(np.int64) * self._width + rows.indices[one]  # in Fortran's order
            self._products = places, row[lower], rows.data[one] * rows.data[other]

    def factorise(self, scaling: Floats) -> Floats:
        """Returns its part of the links' matrix."""
        if self._dense is None:
            places, row, values = self._products
            entries = np.asarray(np.bincount(places, values * scaling[row], self._width**2), float)
            normal = entries.reshape(self._width, -1).T
        else:
            normal = (scaled := self._dense * np.sqrt(scaling[:, None])).T @ scaled
        self._factor = cholesky(normal, normal.diagonal().copy())
        half: Floats = blas.dtrsm(1, self._factor, self.variables.linked.toarray("F"), side=1, lower=True, trans_a=True)
        return half @ half.T

    def moved(self, pushes: Floats) -> Floats:
        moves: Floats = blas.dtrsv(self._factor, blas.dtrsv(self._factor, pushes, lower=True), lower=True, trans=1)
        return moves


class Polytopes:
    """It starts with each row's slack at `least_slack` or more, and its product with its multiplier at `centring`."""

    def __init__(
        self,
        polytopes: Sequence[Polytope],
        rest: Variables,
        upper: Floats,
        target: Floats,
        curvature: Floats,
        least_slack: float,
        centring: float,
    ) -> None:
        self._polytopes, self._rest, self._target, self._curvature = polytopes, rest, target, curvature
        every = [*(each.variables for each in polytopes), rest]
        each_one = sparse.eye_array(len(upper), format="csr")
        bounds = sparse.vstack([-each_one, each_one[np.isfinite(upper)]], format="csr")
        self._bounded = abs(bounds).T
        self._rows = sparse.block_diag([*(each.rows for each in polytopes), bounds], format="csr")
        self._room = np.append(np.zeros(self._rows.shape[0] - np.isfinite(upper).sum()), upper[np.isfinite(upper)])
        self._linked = sparse.hstack([each.linked for each in every], format="csr")
        self._cost, self._x = (np.concatenate([getattr(each, name) for each in every]) for name in ("cost", "start"))
        self._row_ends = np.cumsum([each.rows.shape[0] for each in polytopes])
        self._ends = np.cumsum([len(each.variables.cost) for each in polytopes])
        self._slack = np.maximum(self._room - self._rows @ self._x, least_slack)
        self._duals, self.prices, self.steps = centring / self._slack, np.zeros(len(target)), 0
        self._measure()

    def _measure(self) -> None:
        self._rows_missed = self._rows @ self._x + self._slack - self._room
        self._costs_missed = self._cost + self._duals @ self._rows - self.prices @ self._linked
        self._missed = self._linked @ self._x + self._curvature * self.prices - self._target
        self.gap, self.value = float(self._slack @ self._duals), float(self._cost @ self._x)
        self.missed = float(max(np.abs(self._missed).max(), np.abs(self._rows_missed).max()))
        worth = ((self._missed, self.prices), (self._rows_missed, self._duals), (self._costs_missed, self._x))
        self.doubt = float(sum(np.abs(missed) @ np.abs(rate) for missed, rate in worth))

    def variables(self) -> list[Floats]:
        """Each polytope's, and then the rest."""
        return np.split(self._x, self._ends)

    def row_prices(self) -> list[Floats]:
        return np.split(self._duals, self._row_ends)[:-1]

    def step(self, least_gap: float, clock: Clock) -> float:
        """Aim no lower than `least_gap`. Returns the shorter of the step's two lengths. Raises SolverTrouble."""
        slack, duals, rest = self._slack, self._duals, self._rest.linked
        *scalings, of_bounds = np.split(duals / slack, self._row_ends)
        giving = 1 / (self._bounded @ of_bounds)
        reduced = (rest @ sparse.diags_array(giving) @ rest.T).toarray() + np.diag(self._curvature)
        for polytope, scaling in zip(self._polytopes, scalings, strict=True):
            clock.check()
            reduced += polytope.factorise(scaling)
        factor = cholesky(reduced, reduced.diagonal().copy())

        def moved(pushes: Floats) -> Floats:
            *own, others = np.split(pushes, self._ends)
            return np.concatenate([*map(Polytope.moved, self._polytopes, own), giving * others])

        def newton(wanted: Floats) -> Move:
            pushes = -self._costs_missed - ((wanted + duals * self._rows_missed) / slack) @ self._rows
            prices = lapack.dpotrs(factor, -self._missed - self._linked @ moved(pushes), lower=True)[0]
            x = moved(pushes + prices @ self._linked)
            looser = -self._rows_missed - self._rows @ x
            return looser, (wanted - duals * looser) / slack, x, prices

        move, forward, back = next_move(slack, duals, newton, least_gap, CORRECTORS)
        self._slack += forward * move[0]
        self._duals += back * move[1]
        self._x += forward * move[2]
        self.prices += back * move[3]
        self.steps += 1
        self._measure()
        return float(min(forward, back))

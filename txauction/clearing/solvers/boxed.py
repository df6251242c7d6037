"""An interior-point method for a linear program of a few thousand dense rows and very many bounded variables.

    minimise    cost·v + penalty × (each row's overload)
    subject to  rows·v ≤ room + overload,   0 ≤ v ≤ upper

It is Mehrotra's method. The rows come in groups that share few variables, so a step is a few dense products.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import lapack

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.mehrotra import Move, barrier_share, cholesky, next_move
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.clearing.solvers.workers import Workers
from txauction.grid.network import Flags, Floats, Ints


@dataclass(frozen=True, slots=True)
class Group:
    """Rows, transposed: `factors` has a row for each of `variables`, which ascend."""

    variables: Ints
    factors: Floats


class BoxedProgram:
    """`primal` holds v, the room above v, the rows' slacks and their overloads; `dual` holds the multiplier of each."""

    def __init__(
        self,
        cost: Floats,
        upper: Floats,
        groups: Sequence[Group],
        room: Floats,
        equal: Flags,
        penalty: float,
        lanes: Workers,
    ) -> None:
        self._cost, self._upper, self._groups, self._room, self._lanes = cost, upper, groups, room, lanes
        self._slack_cost, self._penalty = penalty * equal, penalty
        ends = np.cumsum([0, *(group.factors.shape[1] for group in groups)])
        self._rows = [slice(*ends[number : number + 2]) for number in range(len(groups))]
        self._ends = np.cumsum([len(cost), len(cost), len(room)])
        self._shared = []
        for one, other in combinations(range(len(groups)), 2):
            both, here, there = np.intersect1d(groups[one].variables, groups[other].variables, return_indices=True)
            self._shared += [(one, other, both, here, there)] * bool(len(both))

    def _applied(self, values: Floats) -> Floats:
        return np.concatenate([[], *(values[group.variables] @ group.factors for group in self._groups)])

    def _priced(self, prices: Floats) -> Floats:
        priced = np.zeros(len(self._cost))
        for group, rows in zip(self._groups, self._rows, strict=True):
            priced[group.variables] += group.factors @ prices[rows]
        return priced

    def _normal(self, scaling: Floats) -> Floats:
        """The lower triangle of rows·scaling·rowsᵀ."""

        def own(group: Group) -> Floats:
            scaled: Floats = group.factors * np.sqrt(scaling[group.variables, None])
            return np.asarray(scaled.T @ scaled)

        normal = np.zeros((len(self._room),) * 2)
        for rows, product in zip(self._rows, self._lanes.map(own, self._groups), strict=True):
            normal[rows, rows] = product
        for one, other, both, here, there in self._shared:
            scaled = self._groups[one].factors[here] * scaling[both, None]
            normal[self._rows[other], self._rows[one]] = self._groups[other].factors[there].T @ scaled
        return normal

    def solve(self, prices: Floats, centring: float, gap: float, steps: int, clock: Clock) -> tuple[Floats, Floats]:
        """From these row prices, until within `gap` or for this many steps. Returns v and the row prices."""
        least = np.where(self._slack_cost > 0, -self._penalty / 2, centring / 10)
        prices = np.minimum(np.maximum(prices, least), self._penalty / 2)
        values = self._upper * barrier_share(self._cost + self._priced(prices), self._upper, centring)
        loose = np.append(self._slack_cost + prices, self._penalty - prices)
        primal = np.concatenate([values, self._upper - values, centring / loose])
        dual = centring / primal
        for _ in range(steps):
            clock.check()
            values, _, slack, overload = np.split(primal, self._ends)
            missed = self._applied(values) + slack - overload - self._room
            if primal @ dual + np.abs(missed) @ np.abs(prices) < gap:
                break
            prices = self._step(primal, dual, prices, missed)
        if not np.isfinite(prices).all():
            raise SolverTrouble
        return primal[: len(values)], prices

    def _step(self, primal: Floats, dual: Floats, prices: Floats, missed: Floats) -> Floats:
        """The start is dual feasible, and every step keeps it so."""
        ratios = np.split(dual / primal, self._ends)
        scaling = 1 / (ratios[0] + ratios[1])
        normal = self._normal(scaling)
        np.fill_diagonal(normal, normal.diagonal() + 1 / ratios[2] + 1 / ratios[3])
        factor = cholesky(normal, normal.diagonal().copy())

        def newton(wanted: Floats, _target: float) -> Move:
            below, above, slack, overload = np.split(wanted / primal, self._ends)
            right = missed + self._applied(scaling * (below - above)) + slack / ratios[2] - overload / ratios[3]
            dearer = lapack.dpotrs(factor, right, lower=True)[0]
            values = scaling * (below - above - self._priced(dearer))
            moved = np.concatenate([values, -values, (slack - dearer) / ratios[2], (overload + dearer) / ratios[3]])
            return moved, (wanted - dual * moved) / primal, dearer

        (moved, duals, dearer), forward, back = next_move(primal, dual, newton)
        primal += forward * moved
        dual += back * duals
        return prices + back * dearer

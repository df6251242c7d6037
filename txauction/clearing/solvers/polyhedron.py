"""Objectives minimised one after another over a polyhedron, each among the minimisers of those before.

The polyhedron has few dimensions, and a point of it is known. Both methods are finite, so the answer is exact: the
simplex method for a linear objective, and Lawson and Hanson's least-distance programming for a sum of squares.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Status
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Floats, Matrix

NO_EFFECT = 1e-9  # a smaller coefficient is rounding error
_BROKEN = 1e-11
_EASINGS = (1e-11, 1e-9, 1e-7)  # of the most that a row is broken, tried in turn
_ROWS_AT_ONCE = 1_000
_PROXIMAL_WEIGHTS = (1e-2, 1e-3, *[1e-4] * 30)  # of the directions that the objective does not see


@dataclass(frozen=True, slots=True)
class Objective:
    """The sum of `terms(x)`; or, with `targets`, of the squares of `terms(x) − targets`.

    `terms` is linear, and takes and gives a column for each x.
    """

    terms: Callable[[Floats], Floats]
    targets: Floats | None = None


# From a point, to constraints that it breaks: rows·x ≤ bounds. Or None.
Separation = Callable[[Floats], tuple[Floats, Floats] | None]


def null_space(matrix: Floats) -> Floats:
    """An orthonormal basis, in which each unknown that no row holds is a direction of its own."""
    held = np.abs(matrix).max(axis=0, initial=0) > NO_EFFECT
    free = np.flatnonzero(~held)
    within = np.zeros((0, 0))
    if held.any():
        turn, triangle, _ = qr(matrix[:, held].T, pivoting=True)
        within = turn[:, np.count_nonzero(np.abs(triangle.diagonal()) > NO_EFFECT) :]
    basis = np.zeros((len(held), len(free) + within.shape[1]))
    basis[free, np.arange(len(free))] = 1
    basis[held, len(free) :] = within
    return basis


class Polyhedron:
    """The points `point` + `directions`·z with `rows`·z ≤ `room` that `separation` accepts."""

    def __init__(self, point: Floats, directions: Floats, rows: Matrix, room: Floats, separation: Separation) -> None:
        self.point: Floats = point
        self._directions, self._separation = directions, separation
        self._turn = np.eye(directions.shape[1])  # from the directions that are left to z
        self._rows, self._room = sparse.csr_array(rows), np.maximum(room, 0)

    def minimise(self, objective: Objective, clock: Clock) -> Floats:
        """Move `point` to a minimiser, and keep only the minimisers. Raises SolverTrouble or OutOfTime."""
        if not self._turn.shape[1]:
            return self.point
        terms = objective.terms(self._directions @ self._turn)
        matters = np.abs(terms).max(axis=1) > NO_EFFECT
        if not matters.any():
            return self.point
        if objective.targets is None:
            terms = terms.sum(axis=0, keepdims=True)
            terms /= np.abs(terms).max()
            move = self._within_all(lambda rows, room: _least_linear(terms[0], rows, room, clock), clock)
            unseen = null_space(terms)
        else:
            offsets = objective.terms(self.point[:, None])[:, 0] - objective.targets
            squares = _Squares(terms[matters], offsets[matters])
            move = self._within_all(squares.least, clock)
            unseen = squares.unseen
        self.point = np.asarray(self.point + self._directions @ move)
        self._room = np.maximum(self._room - self._rows @ move, 0)
        self._turn = self._turn @ unseen
        return self.point

    def _within_all(self, least: Callable[[Floats, Floats], Floats | None], clock: Clock) -> Floats:
        """Begin with the nearest rows, and take in others as the answer breaks them."""
        used = np.argsort(self._room, kind="stable")[:_ROWS_AT_ONCE]
        while True:
            clock.check()
            rows = self._rows[used] @ self._turn
            sizes = np.linalg.norm(rows, axis=1)
            moving = sizes > NO_EFFECT
            found = least(rows[moving] / sizes[moving, None], self._room[used][moving] / sizes[moving])
            if found is None:
                if len(used) == len(self._room):
                    raise SolverTrouble
                used = np.arange(len(self._room))
                continue
            move: Floats = self._turn @ found
            excess = self._rows @ move - self._room
            excess[used] = 0
            broken = np.argsort(-excess, kind="stable")[: min(np.count_nonzero(excess > _BROKEN), _ROWS_AT_ONCE)]
            if not len(broken):
                broken = len(self._room) + np.arange(self._separate(move))
            if not len(broken):
                return move
            used = np.append(used, broken)

    def _separate(self, move: Floats) -> int:
        """Add the rows that cut off this move. Returns how many."""
        if (found := self._separation(self.point + self._directions @ move)) is None:
            return 0
        rows, bounds = found
        self._rows = sparse.vstack([self._rows, sparse.csr_array(rows @ self._directions)], format="csr")
        self._room = np.append(self._room, np.maximum(bounds - rows @ self.point, 0))
        return len(bounds)


def _least_linear(costs: Floats, rows: Floats, room: Floats, clock: Clock) -> Floats | None:
    """None if the rows do not bound it."""
    program = Program(exact=True)
    columns = program.add_columns(len(costs), costs, -np.inf, np.inf)
    program.add_rows(Rows.of(rows, columns), upper=room)
    return program.solution().columns if program.solve(clock) is Status.OPTIMAL else None


class _Squares:
    """|terms·z + offsets|², in coordinates in which it is a distance."""

    def __init__(self, terms: Floats, offsets: Floats) -> None:
        count = terms.shape[1]
        triangle = np.asarray(np.linalg.qr(np.column_stack([terms, offsets]), mode="r"))
        left, sizes, right = np.linalg.svd(triangle[:, :count])
        seen = np.count_nonzero(sizes > NO_EFFECT * max(sizes[0], 1))
        self.unseen: Floats = right[seen:].T
        self._seen = right[:seen].T * (sizes[seen - 1] / sizes[:seen])
        self._offsets = left[:, :seen].T @ triangle[:, -1] / sizes[seen - 1]

    def least(self, rows: Floats, room: Floats) -> Floats:
        """The unseen directions make it only semidefinite, so they are held near the last answer until that stays."""
        centre: Floats = -self._seen @ self._offsets
        answer, seen = np.zeros(len(centre)), len(self._offsets)
        last = None
        for weight in _PROXIMAL_WEIGHTS:
            axes = np.hstack([self._seen, self.unseen / weight])
            origin = centre + self.unseen @ (answer @ self.unseen)
            nearest = _least_distance(rows @ axes, room - rows @ origin)
            answer = origin + axes @ nearest
            if not self.unseen.size or (last is not None and np.allclose(nearest[:seen], last, _BROKEN, _BROKEN)):
                break
            last = nearest[:seen]
        return answer


def _least_distance(rows: Floats, room: Floats) -> Floats:
    """The shortest u with rows·u ≤ room. Non-negative least squares finds the rows that it meets."""
    from scipy.optimize import nnls  # slow to load, and most auctions have no ties

    sizes = np.linalg.norm(rows, axis=1)
    rows, room = rows / sizes[:, None], room / sizes
    if (farthest := -room.min(initial=0)) <= 0:
        return np.zeros(rows.shape[1])
    for easing in _EASINGS:
        # Rows that meet in a point with no interior can otherwise be left apart by rounding error.
        eased = room + easing * farthest
        system = np.vstack([-rows.T, -eased / farthest])
        with suppress(RuntimeError):
            met = nnls(system, np.append(np.zeros(rows.shape[1]), 1), maxiter=20 * len(room))[0] > 0
            for bounds in (room, eased):
                shortest: Floats = np.linalg.lstsq(rows[met], bounds[met], rcond=NO_EFFECT)[0]
                if (rows @ shortest - bounds).max() <= NO_EFFECT * 100 * (1 + np.abs(shortest).max()):
                    return shortest
    raise SolverTrouble

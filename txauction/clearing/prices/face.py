"""All the optimal multipliers of a linear program: those in complementary slackness with any one of its solutions."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.sparse.linalg import splu

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import BASIC, Program, Rows, Solution, Status
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.quadratic import Quadratic
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Flags, Floats, Ints, Matrix

_AT_BOUND = 1e-8
_STILL = 1e-10


@dataclass(frozen=True, slots=True)
class Face:
    """The changes x to the multipliers of `rows` with equal·x = 0, below·x ≤ room and least ≤ x ≤ most."""

    rows: Ints
    equal: Matrix
    below: Matrix
    room: Floats
    least: Floats
    most: Floats

    @staticmethod
    def of(program: Program, solution: Solution) -> "Face":
        _, matrix, (lower, upper), (row_lower, row_upper) = program.contents()
        at_lower, at_upper = solution.columns <= lower + _AT_BOUND, solution.columns >= upper - _AT_BOUND
        equation = row_lower == row_upper
        may_rise = equation | (solution.rows <= row_lower + _AT_BOUND)
        may_fall = equation | (solution.rows >= row_upper - _AT_BOUND)
        tight = may_rise | may_fall
        rows = np.flatnonzero(tight & _movable(program, matrix, np.concatenate([at_lower | at_upper, tight])))
        on_columns = sparse.csr_array(sparse.csr_array(matrix)[rows].T)
        touched = np.diff(on_columns.indptr) > 0
        bounded = np.flatnonzero(touched & (at_lower != at_upper))
        side = np.where(at_lower[bounded], 1.0, -1.0)
        duals = solution.duals[rows]
        return Face(
            rows,
            on_columns[np.flatnonzero(touched & ~at_lower & ~at_upper)],
            sparse.diags_array(side) @ on_columns[bounded],
            np.maximum(side * solution.reduced_costs[bounded], 0),
            np.where(may_fall[rows], -np.inf, np.minimum(-duals, 0)),
            np.where(may_rise[rows], np.inf, np.maximum(-duals, 0)),
        )

    def with_unknowns(self, definitions: Matrix) -> tuple["Face", Matrix]:
        """Add an unknown equal to each row of `definitions`. Also returns the matrix that picks them out."""
        count, width = definitions.shape
        new = sparse.eye_array(count, width + count, k=width, format="csr")
        equal, below, definitions = (
            sparse.hstack([each, sparse.csr_array((each.shape[0], count))], format="csr")
            for each in (self.equal, self.below, definitions)
        )
        free = np.full(count, np.inf)
        least, most = np.concatenate([self.least, -free]), np.concatenate([self.most, free])
        return Face(self.rows, sparse.vstack([equal, definitions - new]), below, self.room, least, most), new

    def without_equations(self) -> tuple["Face", Floats]:
        """In fewer unknowns, and the matrix that takes those to x. Dense equations that repeat defeat the solver."""
        basis = null_space(np.vstack([self.equal.toarray(), np.zeros(len(self.least))]), rcond=_AT_BOUND)
        below, room = (
            np.vstack([self.below @ basis, basis, -basis]),
            np.concatenate([self.room, self.most, -self.least]),
        )
        kept = np.isfinite(room) & (np.abs(below).max(axis=1, initial=0) > _AT_BOUND)
        free, none = np.full(basis.shape[1], np.inf), sparse.csr_array((0, basis.shape[1]))
        return Face(self.rows, none, sparse.csr_array(below[kept]), room[kept], -free, free), basis

    def around(self, point: Floats, held: Matrix) -> "Face":
        """The further changes from `point` that leave `held`·x as it is."""
        room = np.maximum(self.room - self.below @ point, 0)
        least, most = np.minimum(self.least - point, 0), np.maximum(self.most - point, 0)
        return Face(self.rows, sparse.vstack([self.equal, held]), self.below, room, least, most)

    def least_squares(self, terms: Matrix, offsets: Floats, weights: Floats, clock: Clock) -> Floats:
        """The x that minimises Σ weight × (offset + terms·x)²; or 0, which is on the face, if the solver fails."""
        unchanged = np.zeros(terms.shape[1])
        if not weights.any():
            return unchanged
        weighted = terms.T @ sparse.diags_array(weights / weights.mean())
        zeros = np.zeros(self.equal.shape[0])
        row_bounds = np.concatenate([zeros, np.full(len(self.room), -np.inf)]), np.concatenate([zeros, self.room])
        matrix = sparse.vstack([self.equal, self.below])
        problem = Quadratic(weighted @ terms, weighted @ offsets, matrix, row_bounds, (self.least, self.most))
        for accuracy in (1e-12, 1e-9):
            if solved := problem.solve(accuracy, clock):
                # Where nothing is gained, the program's own multipliers are the more exact.
                gained = weights @ (offsets + terms @ solved[0]) ** 2 < weights @ offsets**2 * (1 - 1e-9)
                return solved[0] if gained else unchanged
            note(f"Fallback: the second tie rule did not converge to {accuracy:g}")
        return unchanged

    def towards(self, terms: Matrix, targets: Floats, clock: Clock) -> Floats:
        """The x that takes terms·x as far from 0 towards the targets as the face allows, by the simplex method."""
        program = Program()
        columns = program.add_columns(len(self.least), -np.sign(targets) @ terms, self.least, self.most)
        program.add_rows(Rows.of(self.equal, columns), 0, 0)
        program.add_rows(Rows.of(self.below, columns), upper=self.room)
        program.add_rows(Rows.of(terms, columns), np.minimum(targets, 0), np.maximum(targets, 0))
        return program.solution().columns if program.solve(clock) is Status.OPTIMAL else np.zeros(len(columns))


def _movable(program: Program, matrix: Matrix, at_bound: Flags) -> Flags:
    """The rows whose multipliers are not unique; `at_bound` covers the columns, then the rows.

    Only a basic variable at a bound may take a reduced cost. Giving those arbitrary ones shows what moves with them.
    """
    basic = np.flatnonzero(np.concatenate(program.basis()) == BASIC)
    with_slacks = sparse.hstack([matrix, sparse.eye_array(program.row_count)], format="csc")
    pushes = np.random.default_rng(0).normal(size=(len(basic), 2)) * at_bound[basic, None]
    try:
        moves = np.abs(splu(with_slacks[:, basic]).solve(pushes, trans="T")).max(axis=1)
    except (RuntimeError, ValueError):
        raise SolverTrouble from None
    movable: Flags = moves > _STILL
    return movable

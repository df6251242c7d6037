"""A linear program that is changed a little and solved again."""

import ctypes
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.highs import CALLBACK, library
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Floats, Ints, Matrix
from txauction.model.problems import CheckFailed

Statuses = NDArray[np.int32]
AT_LOWER, BASIC, AT_UPPER = 0, 1, 2

_ERROR = -1
_NOT_RUN, _EMPTY, _TIME_LIMIT, _ITERATION_LIMIT, _INTERRUPTED = 0, 6, 13, 14, 17
_INTERRUPT_CALLBACKS = (1, 2)  # of the simplex and the interior-point methods
_DUAL, _PRIMAL = 1, 4
_UNSCALED, _EQUILIBRATE = 0, 2

# A solve watches the stop button only once it has proved long, since that takes the interpreter lock at every pivot.
_UNWATCHED_PIVOTS, _UNWATCHED_ENTRIES = 4_000, 1_000_000_000  # the fewer; the second is pivots times entries
_PIVOTS_PER_ROW = 10  # more than this is a stall


class Status(Enum):
    OPTIMAL = 7
    INFEASIBLE = 8
    UNBOUNDED = 10
    ABOVE_CUTOFF = 11


_STATUSES = {status.value: status for status in Status} | {_EMPTY: Status.OPTIMAL}


@dataclass(frozen=True, slots=True)
class Solution:
    value: float
    columns: Floats
    reduced_costs: Floats
    rows: Floats
    duals: Floats


@dataclass(frozen=True, slots=True)
class Rows:
    """Linear expressions, as (row, column, coefficient) entries. Repeated entries add up."""

    count: int
    row: Ints
    column: Ints
    value: Floats

    @staticmethod
    def of(matrix: Matrix, columns: Ints) -> Rows:
        """`matrix` times the variables `columns`."""
        if isinstance(matrix, np.ndarray):
            row, place = np.nonzero(matrix)
            return Rows(len(matrix), row, columns[place], matrix[row, place])
        matrix = matrix.tocsr()
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return Rows(matrix.shape[0], row, columns[matrix.indices], matrix.data)

    @staticmethod
    def picked(matrix: Matrix, rows: Ints, columns: Ints) -> Rows:
        """These rows of a CSR `matrix`, times the variables `columns`."""
        starts = matrix.indptr[rows]
        lengths = matrix.indptr[rows + 1] - starts
        entry = np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
        return Rows(
            len(rows), np.repeat(np.arange(len(rows)), lengths), columns[matrix.indices[entry]], matrix.data[entry]
        )

    @staticmethod
    def blank(count: int) -> Rows:
        return Rows(count, np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))

    @staticmethod
    def each(columns: ArrayLike, values: ArrayLike) -> Rows:
        """One term in each row, or one for each entry along a second axis."""
        column, value = np.broadcast_arrays(np.asarray(columns, np.intp), np.asarray(values, float))
        row = np.repeat(np.arange(len(column)), column.shape[1] if column.ndim > 1 else 1)
        return Rows(len(column), row, column.ravel(), value.ravel())

    def __add__(self, other: Rows) -> Rows:
        row, column = np.concatenate([self.row, other.row]), np.concatenate([self.column, other.column])
        return Rows(self.count, row, column, np.concatenate([self.value, other.value]))

    def __sub__(self, other: Rows) -> Rows:
        return self + Rows(other.count, other.row, other.column, -other.value)

    def through(self, matrix: Matrix, columns: Ints) -> Rows:
        """With each variable replaced by its row of a CSR `matrix`, on the variables `columns`."""
        terms = Rows.picked(matrix, self.column, columns)
        return Rows(self.count, self.row[terms.row], terms.column, terms.value * self.value[terms.row])

    def times(self, factors: ArrayLike) -> Rows:
        """Each row multiplied by its factor."""
        return Rows(self.count, self.row, self.column, self.value * np.broadcast_to(factors, self.count)[self.row])

    def compressed(self, width: int) -> tuple[Ints, Ints, Floats]:
        """Row starts, columns and coefficients. SciPy takes longer to check a small matrix than HiGHS to solve it."""
        places, entry = np.unique(self.row.astype(np.int64) * width + self.column, return_inverse=True)
        starts = np.searchsorted(places, np.arange(self.count) * width)
        return starts, places % max(width, 1), np.bincount(entry, self.value, len(places)).astype(float, copy=False)


def _floats(values: ArrayLike, count: int) -> Floats:
    result = np.empty(count)
    result[:] = values
    return result


def _indices(values: ArrayLike) -> Statuses:
    return np.ascontiguousarray(values, np.int32)


def _entries(starts: Ints, places: Ints, values: Floats) -> tuple[int, Statuses, Statuses, Floats]:
    return len(values), _indices(starts), _indices(places), _floats(values, len(values))


class Program:
    """Minimises. Solving releases the interpreter lock, so separate programs run in parallel on threads."""

    def __init__(self, *, scaled: bool = False, exact: bool = False) -> None:
        """The programs come scaled, and HiGHS's own scaling mostly adds pivots to a warm start.

        An `exact` one tells prices apart that differ by a part in ten billion of a typical one, not in ten million.
        """
        self._scaling = _EQUILIBRATE if scaled else _UNSCALED
        self._library = library()
        self._handle = self._library.Highs_create()
        self._options: dict[str, object] = {}
        self.column_count = self.row_count = 0
        self.work = 0  # pivots times rows: a measure of effort that, unlike time, is repeatable
        self.set_option("output_flag", False)
        self.set_option("threads", 1)
        self.set_option("ipm_iteration_limit", 200)
        self.set_option("small_matrix_value", 1e-10)
        self.set_option("simplex_dual_edge_weight_strategy", 1)  # Devex: its weights cost nothing to restart
        if exact:
            self.set_option("dual_feasibility_tolerance", 1e-10)
            self.set_option("primal_feasibility_tolerance", 1e-9)

    def __del__(self) -> None:
        if hasattr(self, "_handle"):
            self._library.Highs_destroy(self._handle)

    def _call(self, name: str, *arguments: Any) -> None:
        pointers = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments]
        if getattr(self._library, f"Highs_{name}")(self._handle, *pointers) == _ERROR:
            raise CheckFailed(f"the solver refused the model ({name}); the case's figures may differ too much in size")

    def set_option(self, name: str, value: bool | int | float | str) -> None:
        if self._options.get(name) == value:
            return
        self._options[name] = value
        kind = {bool: "Bool", int: "Int", str: "String"}.get(type(value), "Double")
        self._call(f"set{kind}OptionValue", name.encode(), value.encode() if isinstance(value, str) else value)

    def add_columns(
        self, count: int, cost: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = np.inf, entries: Matrix = None
    ) -> Ints:
        """`entries` holds the new columns' coefficients in the existing rows."""
        if count:
            matrix = None if entries is None else entries.tocsc()
            compressed = (
                (0, None, None, None) if matrix is None else _entries(matrix.indptr, matrix.indices, matrix.data)
            )
            self._call("addCols", count, *(_floats(each, count) for each in (cost, lower, upper)), *compressed)
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def add_rows(self, rows: Rows, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        if count := rows.count:
            compressed = _entries(*rows.compressed(self.column_count))
            self._call("addRows", count, _floats(lower, count), _floats(upper, count), *compressed)
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def delete_rows(self, rows: Ints) -> None:
        """`rows` ascend. Later rows move up."""
        if len(rows):
            self._call("deleteRowsBySet", len(rows), _indices(rows))
            self.row_count -= len(rows)

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        if count := len(columns):
            self._call("changeColsBoundsBySet", count, _indices(columns), _floats(lower, count), _floats(upper, count))

    def set_entry(self, row: int, column: int, value: float) -> None:
        self._call("changeCoeff", int(row), int(column), float(value))

    def set_costs(self, columns: Ints, costs: ArrayLike) -> None:
        if count := len(columns):
            self._call("changeColsCostBySet", count, _indices(columns), _floats(costs, count))

    def basis(self) -> tuple[Statuses, Statuses]:
        columns, rows = np.zeros(self.column_count, np.int32), np.zeros(self.row_count, np.int32)
        self._call("getBasis", columns, rows)
        return columns, rows

    def start_from(self, columns: Statuses, rows: Statuses) -> None:
        """The solver mends a basis that has the wrong number of members or is singular."""
        self._call("setBasis", _indices(columns), _indices(rows))

    def solve(self, clock: Clock, cutoff: float = np.inf, *, interior: bool = False, solvable: bool = False) -> Status:
        """Raises OutOfTime. With a `cutoff`, may stop as soon as the optimum is proven to lie above it.

        `interior` reaches the optimal basis by an interior-point method, which suits a degenerate program solved cold.
        A `solvable` program is known to have an optimum, so any other answer is numerical trouble.
        """
        answers = [code for code, status in _STATUSES.items() if status is Status.OPTIMAL or not solvable]
        self.set_option("objective_bound", float(cutoff))
        self.set_option("simplex_scale_strategy", self._scaling)
        code = self._run(clock, "ipm" if interior else "simplex", _DUAL)
        # Numerical trouble, or a stall: start afresh, by each other route in turn.
        for route, solver, strategy, presolve in (
            ("the dual simplex method with presolve", "simplex", _DUAL, True),
            ("the interior-point method", "ipm", _DUAL, False),
            ("the primal simplex method", "simplex", _PRIMAL, False),
        ):
            if code in answers:
                break
            note(f"Fallback: HiGHS ended with status {code}; starting again by {route}")
            self._call("clearSolver")
            self.set_option("simplex_scale_strategy", _EQUILIBRATE)
            self.set_option("objective_bound", np.inf)
            code = self._run(clock, solver, strategy, presolve)
        if code not in answers:
            note(f"Fallback: HiGHS ended with status {code} by every route; the program is left unsolved")
            raise SolverTrouble
        return _STATUSES[code]

    def _run(self, clock: Clock, solver: str, strategy: int, presolve: bool = False) -> int:
        self.set_option("solver", solver)
        self.set_option("simplex_strategy", strategy)
        self.set_option("presolve", "on" if presolve else "off")
        # Only the plain simplex method can be resumed. Pausing by pivots, not seconds, keeps runs repeatable.
        if solver == "simplex" and not presolve:
            entries = self._library.Highs_getNumNz(self._handle)
            code = self._pivot(clock, min(_UNWATCHED_PIVOTS, _UNWATCHED_ENTRIES // max(entries, 1) + 1))
            if code != _ITERATION_LIMIT:
                return code

        def interrupt(_kind: int, _message: int, _progress: int, answer: Any, _own: int) -> None:
            answer[0] = clock.remaining <= 0

        callback = CALLBACK(interrupt)
        self._call("setCallback", callback, None)
        for kind in _INTERRUPT_CALLBACKS:
            self._call("startCallback", kind)
        try:
            return self._pivot(clock, 3 * _UNWATCHED_PIVOTS + _PIVOTS_PER_ROW * self.row_count)
        finally:
            for kind in _INTERRUPT_CALLBACKS:
                self._call("stopCallback", kind)

    def _pivot(self, clock: Clock, most: int) -> int:
        """The model's status after at most this many pivots."""
        pivots = ctypes.c_int32()
        while True:
            clock.check()
            self._call("zeroAllClocks")
            self.set_option("simplex_iteration_limit", most)
            self.set_option("time_limit", max(clock.remaining, 1e-3))
            failed = self._library.Highs_run(self._handle) == _ERROR
            code: int = self._library.Highs_getModelStatus(self._handle)
            if failed and code in (_NOT_RUN, *_STATUSES) and self._options["threads"]:
                # HiGHS keeps one pool of threads for each calling thread, and other code may have sized it first.
                note("Fallback: HiGHS already has a pool of threads of another size; using that one")
                self.set_option("threads", 0)
                continue
            self._library.Highs_getIntInfoValue(self._handle, b"simplex_iteration_count", ctypes.byref(pivots))
            self.work += (max(pivots.value, 0) + 10) * (self.row_count + 100)
            if code not in (_TIME_LIMIT, _INTERRUPTED):
                # After an error, a status that looks like an answer is the last solve's.
                return _NOT_RUN if failed and code in _STATUSES else code

    @property
    def value(self) -> float:
        return float(self._library.Highs_getObjectiveValue(self._handle))

    def solution(self) -> Solution:
        vectors = [np.zeros(count) for count in (self.column_count,) * 2 + (self.row_count,) * 2]
        self._call("getSolution", *vectors)
        return Solution(self.value, *vectors)

    def ray(self) -> Floats | None:
        """The direction in which an unbounded program improves for ever, if the solver has one."""
        found, direction = np.zeros(1, np.int32), np.zeros(self.column_count)
        self._call("getPrimalRay", found, direction)
        return direction if found[0] else None

"""The dual (8) restricted to a pool of plans, as one linear program over the convex hull of their feasible sets.

Each plan has a weight w and its own copy of the angles and awards, with every constant multiplied by w:

    minimise    Σ (w·c(plan) − ρ·q)
    subject to  Σ w = 1,   Σ (Δy − A q) = A f,   and each copy's limits, δ cut and 0 ≤ q ≤ w·MW.

Its value is an upper bound on (8), and the multipliers of the second row are λ.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing.clock import Clock
from txauction.clearing.delta_cut import DeltaCut
from txauction.clearing.market import Market
from txauction.clearing.plan_program import LazyLimits, Outcome, angle_columns
from txauction.clearing.program import Program, Rows, Solution, Status
from txauction.grid.network import Flags, Floats, Ints, Matrix, Steps
from txauction.model.problems import CheckFailed

_AT_BOUND_MW = 1e-7
_FEW_LOTS = 100


@dataclass(slots=True)
class Copy:
    """One plan's part of the program. A lot stays all in or all out, at no cost in size, until it is set free."""

    steps: Steps
    weight: int
    rows: Ints  # those that awards enter: hub totals, cuts, and the links
    limits: LazyLimits
    full: Flags
    free: Flags
    idle: int = 0


class Hull:
    def __init__(self, market: Market, cut: DeltaCut) -> None:
        self._market, self._cut = market, cut
        self.others = np.delete(np.arange(market.network.bus_count), market.reference)
        self._required = market.required[self.others]
        trade = market.trade
        self._on_trade = sparse.vstack([trade.hub_totals, cut.on_trade, -trade.net[self.others]], format="csc")
        self._only_plan = not market.step_costs
        self.copies: dict[Steps, Copy] = {}
        program = self.program = Program()
        self.links = program.add_rows(sparse.csr_array((len(self.others), 0)), self._required, self._required)
        self._weights = program.add_rows(sparse.csr_array((1, 0)), 1, 1)
        identity = self._placed(sparse.eye_array(len(self.links)), self.links)
        self._slack = program.add_columns(2 * len(self.links), 0, 0, 0, sparse.hstack([identity, -identity]))
        self._boxed = False

    def _placed(self, matrix: Matrix, rows: Ints) -> Matrix:
        entries = sparse.coo_array(matrix)
        shape = (self.program.row_count, matrix.shape[1])
        return sparse.csc_array((entries.data, (rows[entries.row], entries.col)), shape=shape)

    def add(self, outcome: Outcome, *, free_all: bool = False) -> bool:
        """Let the hull reach this outcome. False if it already could."""
        mw = self._market.lots.mw
        awards = outcome.awards if len(outcome.awards) == len(mw) else mw / 2
        new = outcome.steps not in self.copies
        if new:
            self.copies[outcome.steps] = self._new_copy(outcome.steps, (awards > mw / 2) & (not self._only_plan))
        copy = self.copies[outcome.steps]
        copy.idle = 0
        copy.limits.add(outcome.start.limits)
        moved = np.abs(awards - mw * copy.full) > _AT_BOUND_MW
        return self._free(copy, moved | free_all | self._only_plan | (len(mw) <= _FEW_LOTS)) or new

    def _new_copy(self, steps: Steps, full: Flags) -> Copy:
        market, cut, program = self._market, self._cut, self.program
        factors = market.grid.under(steps)
        hubs, lots = market.trade.hub_totals.shape[0], len(market.lots)
        lower = np.concatenate([np.zeros(hubs), np.full(len(cut.mw), -np.inf)])
        rows = np.concatenate([program.add_rows(sparse.csr_array((len(lower), 0)), lower, 0), self.links])
        injections = market.network.laplacian(factors.circuits)
        blank = sparse.csr_array((hubs, market.network.bus_count))
        on_angles = sparse.vstack([blank, cut.on_change @ injections, injections[self.others]])
        angles = angle_columns(program, factors, self._placed(on_angles, rows))
        program.add_columns(hubs, 0, -np.inf, np.inf, self._placed(self._on_trade[:, lots:], rows))
        awarded = market.lots.mw * full
        constants = [np.zeros(hubs), cut.mw + cut.on_change @ market.existing, market.existing[self.others]]
        on_weight = np.append(self._on_trade[:, :lots] @ awarded - np.concatenate(constants), 1)
        entries = self._placed(on_weight[:, None], np.concatenate([rows, self._weights]))
        weight = int(program.add_columns(1, market.cost(steps) - market.lot_prices @ awarded, entries=entries)[0])
        return Copy(steps, weight, rows, LazyLimits(program, factors, angles, weight), full, np.zeros(lots, bool))

    def _free(self, copy: Copy, wanted: Flags) -> bool:
        lots = np.flatnonzero(wanted & ~copy.free)
        if not len(lots):
            return False
        copy.free[lots] = True
        mw, direction = self._market.lots.mw[lots], np.where(copy.full[lots], -1.0, 1.0)
        entries = self._placed(self._on_trade[:, lots] @ sparse.diags_array(direction), copy.rows)
        costs = -direction * self._market.lot_prices[lots]
        moves = self.program.add_columns(len(lots), costs, 0, mw if self._only_plan else np.inf, entries)
        if not self._only_plan:
            self.program.add_rows(Rows.each(moves, 1) + Rows.each(copy.weight, -mw), upper=0)
        return True

    def confine(self, centre: Floats | None, radius: float = 0) -> None:
        """Keep λ within `radius` of `centre`, by letting the links be missed at a price."""
        self._boxed = centre is not None
        if centre is None:
            self.program.set_bounds(self._slack, 0, 0)
        else:
            self.program.set_bounds(self._slack, 0, np.inf)
            self.program.set_costs(
                self._slack, np.concatenate([radius + centre[self.others], radius - centre[self.others]])
            )

    def shift(self, injections: Floats) -> None:
        """Move the links' right-hand side from A f by this much."""
        target = self._required + injections[self.others]
        self.program.set_row_bounds(self.links, target, target)

    def solve(self, clock: Clock) -> Solution:
        primal = bool(int(__import__("os").environ.get("PRIMAL", 0)))
        copies = self.copies.values()
        while True:
            status = self.program.solve(clock, primal=primal)
            primal = False
            if status is Status.OPTIMAL:
                solution = self.program.solution()
                if not sum(copy.limits.add_broken(solution.columns, solution.columns[copy.weight]) for copy in copies):
                    return solution
            elif status is Status.UNBOUNDED and self._boxed:
                ray = self.program.ray()
                if not sum(copy.limits.stop_ray(ray) for copy in copies):
                    self.confine(None)  # L is −∞ all over the box
            else:
                raise CheckFailed("the pricing program has no solution, although the awards are one")

    def add_binding_limits(self, solution: Solution) -> int:
        """A limit that binds without ever having been broken can still carry a price."""
        return sum(
            copy.limits.add_binding(solution.columns, solution.columns[copy.weight]) for copy in self.copies.values()
        )

    def confined(self, solution: Solution) -> bool:
        """Whether the box binds, so that the value bounds (8) only inside it."""
        return bool(solution.columns[self._slack].max(initial=0) > _AT_BOUND_MW)

    def prices(self, duals: Floats) -> Floats:
        prices = np.zeros(self._market.network.bus_count)
        prices[self.others] = duals[self.links]
        return prices

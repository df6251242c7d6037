"""The dual (8) restricted to a pool of plans, as one linear program over the convex hull of their feasible sets.

Each plan has a weight w and its own copy of the angles and awards, with every constant multiplied by w:

    minimise    Σ (w·c(plan) − ρ·q)
    subject to  Σ w = 1,   Σ (Δy − A q) = A f,   and each copy's limits, δ cut and 0 ≤ q ≤ w·MW.

Its value is an upper bound on (8), and the multipliers of the links, Σ (Δy − A q) = A f, are λ.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing.plans.program import SLACK_MW, LazyLimits, Outcome, angle_columns
from txauction.clearing.problem.delta_cut import DeltaCut
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Solution, SolverTrouble, Status
from txauction.grid.network import Flags, Floats, Ints, Matrix, Steps

_AT_BOUND_MW = 1e-7
_FEW_LOTS = 20
_COLD_COLUMNS = 600
UNUSED = 1e-4  # a weight


@dataclass(slots=True)
class Copy:
    """One plan's part of the program. A lot stays all in or all out, at no cost in size, until it is set free."""

    weight: int
    rows: Ints  # those that awards enter: hub totals, cuts, and the links
    limits: LazyLimits
    full: Flags
    free: Flags


class Hull:
    def __init__(self, market: Market, cut: DeltaCut) -> None:
        self.market, self._cut = market, cut
        self._required = market.required[market.priced_buses]
        trade = market.trade
        self._on_trade = sparse.vstack([trade.hub_totals, cut.on_trade, -trade.net[market.priced_buses]], format="csc")
        self._only_plan = not market.step_costs
        self.copies: dict[Steps, Copy] = {}
        self.program = Program()
        self._solved_columns = 0
        self.links = self.program.add_rows(Rows.blank(len(self._required)), self._required, self._required)
        self._weights = self.program.add_rows(Rows.blank(1), 1, 1)

    def without(self, dropped: Collection[Steps]) -> "Hull":
        hull = Hull(self.market, self._cut)
        hull.program.work = self.program.work
        for steps, copy in self.copies.items():
            if steps not in dropped:
                twin = hull.copies[steps] = hull._new_copy(steps, copy.full)
                twin.limits.add(copy.limits.rows)
                hull._free(twin, copy.free)
        return hull

    def placed(self, matrix: Matrix, rows: Ints) -> Matrix:
        """New columns whose entries lie in these rows."""
        entries = sparse.coo_array(matrix)
        shape = (self.program.row_count, matrix.shape[1])
        return sparse.csc_array((entries.data, (rows[entries.row], entries.col)), shape=shape)

    def add(self, outcome: Outcome, also_free: Flags | bool = False) -> bool:
        """Let the hull reach this outcome. False if it already could."""
        mw = self.market.lots.mw
        awards = outcome.awards if len(outcome.awards) == len(mw) else mw / 2
        new = outcome.steps not in self.copies
        if new:
            self.copies[outcome.steps] = self._new_copy(outcome.steps, (awards > mw / 2) & (not self._only_plan))
        copy = self.copies[outcome.steps]
        copy.limits.add(outcome.start.limits)
        moved = np.abs(awards - mw * copy.full) > _AT_BOUND_MW
        return self._free(copy, moved | also_free | (len(mw) <= _FEW_LOTS)) or new

    def _new_copy(self, steps: Steps, full: Flags) -> Copy:
        market, cut, program = self.market, self._cut, self.program
        factors = market.grid.under(steps)
        hubs, lots = market.trade.hub_totals.shape[0], len(market.lots)
        lower = np.concatenate([np.zeros(hubs), np.full(len(cut.mw), -np.inf)])
        rows = np.concatenate([program.add_rows(Rows.blank(len(lower)), lower, 0), self.links])
        injections = market.network.laplacian(factors.circuits)
        blank = sparse.csr_array((hubs, market.network.bus_count))
        on_angles = sparse.vstack([blank, cut.on_change @ injections, injections[market.priced_buses]], format="csr")
        angles = angle_columns(program, factors, self.placed(on_angles, rows))
        program.add_columns(hubs, 0, -np.inf, np.inf, self.placed(self._on_trade[:, lots:], rows))
        awarded = market.lots.mw * full
        constants = [np.zeros(hubs), cut.mw + cut.on_change @ market.existing, market.existing[market.priced_buses]]
        on_weight = np.append(self._on_trade[:, :lots] @ awarded - np.concatenate(constants), 1)
        entries = self.placed(on_weight[:, None], np.concatenate([rows, self._weights]))
        weight = int(program.add_columns(1, market.cost(steps) - market.lot_prices @ awarded, entries=entries)[0])
        return Copy(weight, rows, LazyLimits(program, factors, angles, weight), full, np.zeros(lots, bool))

    def _free(self, copy: Copy, wanted: Flags) -> bool:
        lots = np.flatnonzero(wanted & ~copy.free)
        if not len(lots):
            return False
        copy.free[lots] = True
        mw, direction = self.market.lots.mw[lots], np.where(copy.full[lots], -1.0, 1.0)
        entries = self.placed(self._on_trade[:, lots] @ sparse.diags_array(direction), copy.rows)
        costs = -direction * self.market.lot_prices[lots]
        moves = self.program.add_columns(len(lots), costs, 0, mw if self._only_plan else np.inf, entries)
        if not self._only_plan:
            self.program.add_rows(Rows.each(moves, 1) + Rows.each(copy.weight, -mw), upper=0)
        return True

    def shift(self, injections: Floats) -> None:
        """Move the links' right-hand side from A f by this much."""
        target = self._required + injections[self.market.priced_buses]
        self.program.set_row_bounds(self.links, target, target)

    def add_broken_limits(self, columns: Floats, allowance: float) -> int:
        copies = self.copies.values()
        return sum(copy.limits.add_broken(columns, max(columns[copy.weight], 0), allowance) for copy in copies)

    def add_nearby_limits(self, columns: Floats) -> None:
        for copy in self.copies.values():
            if columns[copy.weight] > UNUSED:
                copy.limits.add_broken(columns, 0.97 * columns[copy.weight])

    def add_binding_limits(self, columns: Floats) -> int:
        """A limit that binds without ever having been broken can still carry a price."""
        return sum(copy.limits.add_binding(columns, columns[copy.weight]) for copy in self.copies.values())

    def solve(self, clock: Clock) -> Solution:
        """Exactly, by the simplex method."""
        while True:
            # New plans leave the last basis far from optimal.
            cold = not self._only_plan and self.program.column_count > self._solved_columns + _COLD_COLUMNS
            self._solved_columns = self.program.column_count
            if self.program.solve(clock, interior=cold) is not Status.OPTIMAL:
                raise SolverTrouble
            solution = self.program.solution()
            if not self.add_broken_limits(solution.columns, SLACK_MW):
                return solution

    def prices(self, duals: Floats) -> Floats:
        prices = np.zeros(self.market.network.bus_count)
        prices[self.market.priced_buses] = duals[self.links]
        return prices

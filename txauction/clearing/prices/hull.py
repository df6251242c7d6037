"""The hull of a few plans of a small network, as one linear program that the simplex method solves exactly.

Each plan has a weight w and its own copy of the angles and awards, with every constant multiplied by w:

    minimise    Σ (w·cost(plan) − ρ·q)
    links       Σ (change − A q) = A f,   Σ w = 1
    each copy   its limits, its δ cut and 0 ≤ q ≤ w·MW
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.plans.parts import PlanNetwork
from txauction.clearing.prices.point import HullPoint, Part
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Solution, Status
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Flags, Floats, Ints, Matrix, Steps

_AT_BOUND_MW = 1e-7


@dataclass(slots=True)
class Copy:
    """One plan's part of the program. A lot stays all in or all out, at no cost in size, until it is set free."""

    weight: int
    rows: Ints  # those that awards enter: the formulation's constraints, then the links
    network: PlanNetwork
    full: Flags
    moves: Ints  # each free lot's column, and −1 for the others


class Hull:
    def __init__(self, formulation: Formulation, *, only_plan: bool = False, floors: bool = True) -> None:
        market, rules = formulation.market, formulation.constraints
        self.market, self._rules, self._linked = market, rules, formulation.linked
        self._required = market.required[self._linked]
        self._on_lots = sparse.vstack([rules.on_lots, -market.lots.net[self._linked]], format="csc")
        self._on_flows = sparse.vstack([rules.on_flows, market.from_flows[self._linked]], format="csr")
        self._only_plan = only_plan
        self.copies: dict[Steps, Copy] = {}
        program = self.program = Program()
        self._solved_columns = 0
        self._links = program.add_rows(Rows.blank(len(self._required)), self._required, self._required)
        self._weights = program.add_rows(Rows.blank(1), 1, 1)
        spare = -market.commodities.price_floors()[self._linked]
        self._spare = program.add_columns(
            spare.shape[1], 0, 0, np.inf if floors else 0, self._placed(spare, self._links)
        )

    def _placed(self, matrix: Matrix, rows: Ints) -> Matrix:
        """New columns whose entries lie in these rows."""
        entries = sparse.coo_array(matrix)
        shape = (self.program.row_count, matrix.shape[1])
        return sparse.csc_array((entries.data, (rows[entries.row], entries.col)), shape=shape)

    def add(self, steps: Steps, awards: Floats, limits: Iterable[Limit], also_free: Flags | bool = False) -> bool:
        """Let the hull reach these awards under this plan. False if it already could."""
        mw, new = self.market.lots.mw, steps not in self.copies
        if new:
            self.copies[steps] = self._new_copy(steps, (awards > mw / 2) & (not self._only_plan))
        copy = self.copies[steps]
        copy.network.add(limits)
        moved = np.abs(awards - mw * copy.full) > _AT_BOUND_MW
        return self._free(copy, moved | also_free | (len(mw) <= tuning.FEW_LOTS)) or new

    def _new_copy(self, steps: Steps, full: Flags) -> Copy:
        market, rules, program, lots = self.market, self._rules, self.program, len(self.market.lots)
        rows = np.append(program.add_rows(Rows.blank(len(rules.upper)), rules.lower - rules.upper, 0), self._links)
        hubs = self._on_lots[:, lots:]
        program.add_columns(hubs.shape[1], 0, -np.inf, np.inf, self._placed(hubs, rows))
        awarded = market.lots.mw * full
        on_weight = self._on_lots[:, :lots] @ awarded - np.append(rules.upper, market.existing[self._linked])
        entries = self._placed(np.append(on_weight, 1)[:, None], np.append(rows, self._weights))
        weight = int(program.add_columns(1, market.cost(steps) - market.lots.price @ awarded, entries=entries)[0])
        network = PlanNetwork(program, PlanLimits(market, steps))
        network.add_columns(self._placed(self._on_flows @ network.flows, rows), weight)
        network.add(network.plan.crossings())
        return Copy(weight, rows, network, full, np.full(lots, -1))

    def _free(self, copy: Copy, wanted: Flags) -> bool:
        lots = np.flatnonzero(wanted & (copy.moves < 0))
        if not len(lots):
            return False
        mw, direction = self.market.lots.mw[lots], np.where(copy.full[lots], -1.0, 1.0)
        entries = self._placed(self._on_lots[:, lots] @ sparse.diags_array(direction), copy.rows)
        costs = -direction * self.market.lots.price[lots]
        copy.moves[lots] = self.program.add_columns(len(lots), costs, 0, mw if self._only_plan else np.inf, entries)
        if not self._only_plan:
            self.program.add_rows(Rows.each(copy.moves[lots], 1) + Rows.each(copy.weight, -mw), upper=0)
        return True

    def shift(self, change: Floats) -> None:
        """Move the links' right-hand side from A f by this much."""
        target = self._required + change[self._linked]
        self.program.set_row_bounds(self._links, target, target)

    def add_binding_limits(self, columns: Floats) -> int:
        """A limit that binds without ever having been broken can still carry a price."""
        return sum(copy.network.add_binding(columns, columns[copy.weight]) for copy in self.copies.values())

    def solve(self, clock: Clock, cutoff: float = np.inf) -> Solution:
        """Raises SolverTrouble if it has no solution below the cutoff."""
        while True:
            # New plans leave the last basis far from optimal.
            cold = not self._only_plan and self.program.column_count > self._solved_columns + tuning.COLD_COLUMNS
            self._solved_columns = self.program.column_count
            if self.program.solve(clock, cutoff, interior=cold) is not Status.OPTIMAL:
                raise SolverTrouble
            solution = self.program.solution()
            weighted = [(copy.network, max(solution.columns[copy.weight], 0)) for copy in self.copies.values()]
            if not sum(network.add_broken(solution.columns, weight) for network, weight in weighted):
                return solution

    def prices(self, duals: Floats) -> Floats:
        prices = np.zeros(self.market.commodities.count)
        prices[self._linked] = duals[self._links]
        return prices

    def price_rows(self, rows: Ints) -> Matrix:
        """The matrix that takes these rows' multipliers to λ."""
        shape = (self.market.commodities.count, self.program.row_count)
        return sparse.csr_array((np.ones(len(self._links)), (self._linked, self._links)), shape)[:, rows]

    def implied_prices(self, solution: Solution, duals: Floats) -> Floats:
        """What the limits' shadow prices imply, over the plans by their weights."""
        count = len(self._rules.upper)
        cuts = sum(solution.columns[copy.weight] * duals[copy.rows[:count]] for copy in self.copies.values())
        implied: Floats = self.prices(duals) + cuts @ self._rules.on_change
        return implied

    def shadow_prices(self, steps: Steps, duals: Floats) -> dict[Limit, float]:
        return {limit: -float(duals[row]) for limit, row in self.copies[steps].network.rows.items()}

    def point(self, solution: Solution) -> HullPoint:
        columns, parts = solution.columns, []
        for steps, copy in self.copies.items():
            weight = float(columns[copy.weight])
            moved = np.where(copy.moves < 0, 0, columns[copy.moves])
            awards = np.where(copy.full, weight * self.market.lots.mw - moved, moved)
            parts.append(Part(steps, weight, copy.network.change(columns, weight), awards))
        return HullPoint(tuple(part for part in parts if part.weight or part.change.any()), columns[self._spare])

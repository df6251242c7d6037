"""What is minimised over plans: problem (7) itself, or the Lagrangian of (8) at some prices.

(7):  minimise −ρ·q                       subject to Δy = A(f + q)
(8):  minimise −ρ·q − λ·(Δy − A(f + q))   subject to the δ cut
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from txauction.clearing.problem.delta_cut import DeltaCut
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.linear import Program, Rows
from txauction.grid.network import Floats, Ints, Matrix


@dataclass(frozen=True, slots=True)
class _Constraints:
    """lower ≤ on_flows · (each branch's total flow) + on_trade · (the variables of Trade) ≤ upper."""

    on_flows: Matrix
    on_trade: Matrix
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Goal:
    market: Market
    cut: DeltaCut | None = None  # None for problem (7)
    prices: Floats | None = None  # λ
    outer_cut: DeltaCut | None = None  # with (7), keeps its relaxation true of the Lagrangian too

    def change_range(self) -> tuple[Floats, Floats]:
        """The least and most Δy at each bus."""
        if cut := self.cut or self.outer_cut:
            return cut.least, cut.most
        market, everything = self.market, self.market.trade.variables(self.market.lots.mw)
        required = market.required
        return required - market.trade.withdrawn @ everything, required + market.trade.injected @ everything

    @cached_property
    def constraints(self) -> _Constraints:
        market, trade = self.market, self.market.trade
        if self.cut:
            on_change, on_trade = self.cut.on_change, self.cut.on_trade
            lower, upper = np.full(len(self.cut.mw), -np.inf), self.cut.mw + on_change @ market.existing
        else:
            on_change = sparse.eye_array(market.network.bus_count, format="csr")[market.priced_buses]
            on_trade = -trade.net[market.priced_buses]
            lower = upper = (market.existing + market.required)[market.priced_buses]
        hubs = np.zeros(trade.hub_totals.shape[0])
        blank = sparse.csr_array((len(hubs), market.network.branch_count))
        return _Constraints(
            sparse.vstack([on_change @ market.network.incidence.T, blank], format="csr"),
            sparse.vstack([on_trade, trade.hub_totals], format="csr"),
            np.concatenate([lower, hubs]),
            np.concatenate([upper, hubs]),
        )

    @cached_property
    def costs(self) -> tuple[Floats, Floats, float]:
        """Of a MW on each branch, of a MW awarded to each lot, and the constant."""
        market, network = self.market, self.market.network
        prices = np.zeros(network.bus_count) if self.prices is None else self.prices
        margins = market.lots.prices(network, prices) - market.lot_prices
        return -(network.incidence @ prices), margins, float(prices @ (market.existing + market.required))


class Rights:
    """The goal's part of a program in which `flows` times the `columns` is each branch's total flow."""

    def __init__(self, program: Program, goal: Goal, flows: Matrix, columns: Ints) -> None:
        self._program, self._flows, self._columns = program, flows, columns
        constraints, lots = goal.constraints, goal.market.lots
        self.awards = program.add_columns(len(lots), 0, 0, lots.mw)
        totals = program.add_columns(constraints.on_trade.shape[1] - len(lots), 0, -np.inf, np.inf)
        rows = Rows.of(constraints.on_flows @ flows, columns)
        rows += Rows.of(constraints.on_trade, np.concatenate([self.awards, totals]))
        self._rows = program.add_rows(rows, constraints.lower, constraints.upper)
        self.reprice(goal)

    def reprice(self, goal: Goal) -> None:
        self._goal = goal
        on_flows, on_awards, self.constant = goal.costs
        self._program.set_costs(self._columns, on_flows @ self._flows)
        self._program.set_costs(self.awards, on_awards)

    def flow_costs(self, duals: Floats) -> Floats:
        """What it would cost to force one more MW along each branch."""
        costs: Floats = self._goal.costs[0] - duals[self._rows] @ self._goal.constraints.on_flows
        return costs

    def marginal_prices(self, duals: Floats) -> Floats:
        """In (7), the multipliers of Δy = A(f + q)."""
        market = self._goal.market
        prices = np.zeros(market.network.bus_count)
        if self._goal.cut is None:
            prices[market.priced_buses] = duals[self._rows[: len(market.priced_buses)]]
        return prices

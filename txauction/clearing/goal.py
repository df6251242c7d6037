"""What is minimised over plans: problem (7) itself, or the Lagrangian of (8) at some prices."""

from dataclasses import dataclass

import numpy as np

from txauction.clearing.delta_cut import DeltaCut
from txauction.clearing.market import Market
from txauction.clearing.program import Program, Rows
from txauction.grid.network import Floats, Ints, Matrix


@dataclass(frozen=True, slots=True)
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


class Rights:
    """The awards' part of a program in which `injections` times `columns` is y + Δy.

    (7):  minimise −ρ·q                       subject to Δy = A(f + q)
    (8):  minimise −ρ·q − λ·(Δy − A(f + q))   subject to the δ cut
    """

    def __init__(self, program: Program, goal: Goal, injections: Matrix, columns: Ints) -> None:
        market = self._market = goal.market
        self._program, self._injections = program, injections
        trade, hub_count = market.trade, market.trade.hub_totals.shape[0]
        self._network_columns = columns
        self._value = np.concatenate([-market.lot_prices, np.zeros(hub_count)])
        lower = np.concatenate([np.zeros(len(market.lots)), np.full(hub_count, -np.inf)])
        upper = np.concatenate([market.lots.mw, np.full(hub_count, np.inf)])
        self._trade = program.add_columns(len(self._value), self._value, lower, upper)
        self.awards = self._trade[: len(market.lots)]
        self.constant = 0.0  # what the program's objective leaves out
        program.add_rows(Rows.of(trade.hub_totals, self._trade), 0, 0)
        if cut := goal.cut:
            rows = Rows.of(cut.on_change @ injections, self._network_columns) + Rows.of(cut.on_trade, self._trade)
            program.add_rows(rows, upper=cut.mw + cut.on_change @ market.existing)
            self._others = self._balance = np.arange(0)
            if goal.prices is not None:
                self.set_prices(goal.prices)
        else:
            # The reference bus's balance follows from the others', and leaving it out makes its price 0.
            self._others = np.delete(np.arange(market.network.bus_count), market.reference)
            rows = Rows.of(injections[self._others], self._network_columns)
            fixed = (market.existing + market.required)[self._others]
            self._balance = program.add_rows(rows - Rows.of(trade.net[self._others], self._trade), fixed, fixed)

    def set_prices(self, prices: Floats) -> None:
        market = self._market
        self._program.set_costs(self._network_columns, -(self._injections.T @ prices))
        margins = market.lots.prices(market.network, prices) - market.lot_prices
        self._program.set_costs(self.awards, margins)
        self.constant = float(prices @ (market.existing + market.required))

    def marginal_prices(self, duals: Floats) -> Floats:
        """In (7), the multipliers of Δy = A(f + q)."""
        prices = np.zeros(self._market.network.bus_count)
        prices[self._others] = duals[self._balance]
        return prices

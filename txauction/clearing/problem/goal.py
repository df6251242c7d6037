"""What is minimised over plans: problem (7), or the Lagrangian of dual (8) at some prices.

Variables     plan      the steps built of each project
              q         each lot's award, 0 ≤ q ≤ its MW
              change    Δy at each bus, Δz on each option path and Δt on each link, in each period

Problem (7)   minimise  cost(plan) − ρ·q
              links     change = A(f + q)
              limits    each island balances, and G(plan)·change ≤ room(plan)
              credit    exposure·q ≤ each participant's limit
              minimums  q is 0 or at least its minimum (see plans/minimums.py)

Lagrangian    minimise  cost(plan) − ρ·q − λ·(change − A(f + q))
              δ cut     in place of the links
              limits    the same, and so is credit; but any part of a lot may be awarded

Dual (8) maximises the Lagrangian over λ, with the reference bus at 0 and no premium or option's price below 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from txauction.clearing.problem.delta_cut import DeltaCut, delta_cut
from txauction.clearing.problem.market import Market
from txauction.grid.network import Floats, Ints, Matrix
from txauction.model.case import Policy


@dataclass(frozen=True)
class Constraints:
    """lower ≤ on_change · (y + change) + on_lots · (the lots' variables) ≤ upper."""

    on_change: Matrix
    on_flows: Matrix  # the same, on the market's flows
    on_lots: Matrix
    lower: Floats
    upper: Floats

    @cached_property
    def by_lot(self) -> Matrix:
        return sparse.csr_array(self.on_lots.T)


@dataclass(frozen=True, eq=False)
class Formulation:
    """The variables and constraints that are the same under every plan and at any prices."""

    market: Market
    policy: Policy | None = None  # for the Lagrangian; None for problem (7)

    @cached_property
    def cut(self) -> DeltaCut | None:
        return None if self.policy is None else delta_cut(self.market, self.policy)

    @cached_property
    def live(self) -> Ints:
        """The commodities whose change is a variable. The others' is 0."""
        flags = self.market.touched.copy() if self.cut is None else ~self.cut.pinned
        if self.cut is None:
            flags[self.market.commodities.unpriced] = True
        return np.flatnonzero(flags)

    @cached_property
    def linked(self) -> Ints:
        """The live commodities that have a price. The reference bus's link follows from the others."""
        return np.setdiff1d(self.live, self.market.commodities.unpriced)

    @property
    def few_cuts(self) -> bool:
        """Whether it is mostly the limits alone that hold the changes."""
        return self.cut is None or len(self.cut.mw) < len(self.linked) / 2

    @cached_property
    def bounds_reference(self) -> bool:
        return self.cut is not None and bool(np.isfinite(self.cut.multiple[self.market.commodities.references]).any())

    @cached_property
    def constraints(self) -> Constraints:
        """The links, or the δ cut and the pinned buses; then the hubs' totals; then credit."""
        market, cut, lots = self.market, self.cut, self.market.lots
        pick = sparse.eye_array(market.commodities.count, format="csr")
        if cut is None:
            priced = market.commodities.priced
            on_change, on_lots = pick[priced], -lots.net[priced]
            lower = upper = market.required[priced]
        else:
            pinned = np.flatnonzero(cut.pinned)
            on_change = sparse.vstack([sparse.diags_array(cut.sign) @ pick[cut.commodity], pick[pinned]])
            on_lots = sparse.vstack([-cut.on_lots, sparse.csr_array((len(pinned), lots.net.shape[1]))])
            lower, upper = np.repeat([-np.inf, 0], [len(cut.mw), len(pinned)]), np.append(cut.mw, 0.0 * pinned)
        hubs = np.zeros(lots.totals.shape[0])
        credit = market.credit
        on_credit = sparse.hstack([credit.exposures, sparse.csr_array((len(credit), len(hubs)))])
        on_change = sparse.vstack([on_change, sparse.csr_array((len(hubs) + len(credit), pick.shape[1]))], format="csr")
        return Constraints(
            on_change,
            sparse.csr_array(on_change @ market.from_flows),
            sparse.vstack([on_lots, lots.hub_rows, on_credit], format="csr"),
            np.concatenate([lower, hubs, np.full(len(credit), -np.inf)]) + on_change @ market.existing,
            np.concatenate([upper, hubs, credit.room]) + on_change @ market.existing,
        )

    @property
    def credit_rows(self) -> slice:
        return slice(len(self.constraints.upper) - len(self.market.credit), None)

    def multipliers(self, credit_prices: Floats) -> Floats:
        """For every row of the constraints, where only credit has a shadow price."""
        return np.append(np.zeros(self.credit_rows.start), credit_prices)

    def reduced_costs(self, prices: Floats, multipliers: Floats) -> Floats:
        """Of each lot in the Lagrangian: Aᵀλ − ρ + Bᵀν, with a multiplier ν for each row of the constraints."""
        lots = self.market.lots
        return lots.prices(prices) - lots.price + lots.of_each(self.constraints.by_lot @ multipliers)

    @cached_property
    def change_range(self) -> tuple[Floats, Floats]:
        """The least and most change of every commodity that the constraints allow, whatever the limits."""
        market, cut = self.market, self.cut
        everything = market.lots.variables(market.lots.mw)
        if cut is None:
            taken, put = market.lots.withdrawn @ everything, market.lots.injected @ everything
            return market.required - taken, market.required + put
        reach = np.tile(np.where(cut.pinned, 0, np.inf), (2, 1))
        np.minimum.at(reach, ((cut.sign > 0) * 1, cut.commodity), cut.mw + cut.on_lots @ everything)
        return -reach[0], reach[1]


@dataclass(frozen=True, eq=False)
class Goal:
    formulation: Formulation
    prices: Floats | None = None  # λ, for every commodity; None for problem (7)

    @property
    def market(self) -> Market:
        return self.formulation.market

    @cached_property
    def costs(self) -> tuple[Floats, Floats, float]:
        """Of a MW of each commodity's change, of a MW awarded to each lot, and the constant."""
        market = self.market
        prices = np.zeros(market.commodities.count) if self.prices is None else self.prices
        margins = market.lots.prices(prices) - market.lots.price
        return -prices, margins, float(prices @ market.required)

    @cached_property
    def flow_costs(self) -> Floats:
        """The commodities' costs, on the market's flows."""
        costs: Floats = self.costs[0] @ self.market.from_flows
        return costs

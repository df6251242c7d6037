"""The parts of a linear program in the buses' angles, which one plan's program, the hull and the relaxation share."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import SLACK_MW
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.limits import FlowRows, PlanLimits
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.linear import Program, Rows, Solution
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Ints, Matrix


def flow_matrix(market: Market, branch_flows: Sequence[Matrix]) -> Matrix:
    """The market's flows, from each period's columns for its network and then for Δz and t."""
    commodities = market.commodities
    if commodities.count == commodities.bus_count:
        return branch_flows[0]
    pairs = zip(branch_flows, np.bincount(commodities.period) - commodities.bus_count, strict=True)
    return sparse.block_diag([each for flows, others in pairs for each in (flows, sparse.eye_array(others))], "csr")


def flows_under(plan: PlanLimits) -> Matrix:
    """The market's flows, from each bus's angle and each Δz."""
    return flow_matrix(plan.market, [each.network.branch_flows(each.circuits) for each in plan.factors])


def on_angles(plan: PlanLimits, limits: FlowRows, columns: Ints) -> Rows:
    """`columns` has a variable for each commodity: a bus's angle, Δz or t."""
    network, commodities = plan.factors[limits.period].network, plan.market.commodities
    flows, angles = (
        Rows.of(limits.on_branches, np.arange(network.branch_count)),
        columns[commodities.buses(limits.period)],
    )
    slope = flows.value * network.susceptance[flows.column]
    rows = Rows(flows.count, flows.row, angles[network.tail[flows.column]], slope)
    rows -= Rows(flows.count, flows.row, angles[network.head[flows.column]], slope)
    return rows + Rows.of(limits.others, columns[commodities.options_and_links(limits.period)])


class Trading:
    """The goal's variables, constraints and costs, in a program where `flows` times `columns` is the market's flows.

    Only `lots` have columns at first; the others are awarded nothing.
    """

    def __init__(self, program: Program, goal: Goal, flows: Matrix, columns: Ints, lots: Ints | None = None) -> None:
        self._program, self._flows, self._columns = program, flows, columns
        constraints, every = goal.formulation.constraints, goal.market.lots
        self.lots = np.arange(len(every)) if lots is None else lots
        totals = program.add_columns(every.totals.shape[0], 0, -np.inf, np.inf)
        self.awards = program.add_columns(len(self.lots), 0, 0, every.mw[self.lots])
        self._on_lots = constraints.by_lot
        variables, place = np.append(self.lots, len(every) + np.arange(len(totals))), np.append(self.awards, totals)
        entries = Rows.picked(self._on_lots, variables, np.arange(len(constraints.upper)))
        rows = Rows.of(constraints.on_flows, np.arange(flows.shape[0])).through(flows, columns)
        rows += Rows(rows.count, entries.column, place[entries.row], entries.value)
        self.rows = program.add_rows(rows, constraints.lower, constraints.upper)
        self.reprice(goal)

    def reprice(self, goal: Goal) -> None:
        self._goal, flows = goal, self._flows
        on_change, on_awards, constant = goal.costs
        self.constant = constant - float(on_change @ goal.market.existing)
        terms = flows.data * np.repeat(goal.flow_costs, np.diff(flows.indptr))
        self._program.set_costs(self._columns, np.bincount(flows.indices, terms, len(self._columns)))
        self._program.set_costs(self.awards, on_awards[self.lots])

    def add_lots(self, lots: Ints) -> None:
        """The goal's rows must be the program's first."""
        costs, mw = self._goal.costs[1][lots], self._goal.market.lots.mw[lots]
        columns = self._program.add_columns(len(lots), costs, 0, mw, self._on_lots[lots].T)
        self.lots, self.awards = np.append(self.lots, lots), np.append(self.awards, columns)

    def bound(self, lots: Ints, least: Floats, most: Floats) -> None:
        """The lots must have columns, and ascend."""
        order = np.argsort(self.lots)
        columns = self.awards[order[np.searchsorted(self.lots[order], lots)]]
        order = np.argsort(columns)
        self._program.set_bounds(columns[order], least[order], most[order])

    def credit_prices(self, duals: Floats) -> Floats:
        return np.maximum(-duals[self.rows[self._goal.formulation.credit_rows]], 0)

    def reduced_costs(self, duals: Floats) -> Floats:
        """Of every lot: how far it is below its price."""
        costs: Floats = self._goal.costs[1] - (self._on_lots @ duals[self.rows])[: len(self._goal.market.lots)]
        return costs

    def marginal_prices(self, duals: Floats) -> Floats:
        """What a MW of each commodity takes of the limits, at their shadow prices."""
        prices: Floats = duals[self.rows] @ self._goal.formulation.constraints.on_change - self._goal.costs[0]
        return prices


class PlanNetwork:
    """One plan's network: a column for each bus's angle and each Δz, and the limits, added as solutions break them."""

    def __init__(self, program: Program, plan: PlanLimits) -> None:
        self._program, self.plan = program, plan
        self.flows = flows_under(plan)
        self.rows: dict[Limit, int] = {}
        self._mw: list[float] = []

    def add_columns(self, entries: Matrix = None, weight: int | None = None, *, bounded: bool = False) -> None:
        """With a `weight` column, every limit is multiplied by it. `bounded` keeps a program of few limits finite."""
        market, self._weight = self.plan.market, weight
        reach = market.change_reach.copy() if bounded else np.full(market.commodities.count, np.inf)
        for period, factors in enumerate(self.plan.factors):
            angles = reach[market.commodities.buses(period)]
            if bounded:
                angles[:] = market.periods[period].grid.angle_reach(factors.grounds)
            angles[factors.grounds] = 0
        self.columns = self._program.add_columns(len(reach), 0, -reach, reach, entries)

    def change(self, columns: Floats, weight: float = 1.0) -> Floats:
        market = self.plan.market
        change: Floats = market.from_flows @ (self.flows @ columns[self.columns]) - weight * market.existing
        return change

    def add(self, limits: Iterable[Limit]) -> int:
        known = len(self.rows)
        for new in self.plan.flow_rows(limit for limit in limits if limit not in self.rows):
            rows = on_angles(self.plan, new, self.columns)
            lower = np.where(new.equal, 0, -np.inf)
            if self._weight is None:
                added = self._program.add_rows(rows, lower, new.mw)
            else:
                added = self._program.add_rows(rows + Rows.each(self._weight, -new.mw), lower, 0)
            self.rows.update(zip(new.limits, added.tolist(), strict=True))
            self._mw += new.mw.tolist()
        return len(self.rows) - known

    def add_broken(self, columns: Floats, weight: float = 1.0, allowance: float = SLACK_MW) -> int:
        change = self.change(columns, weight)
        if weight < allowance and np.abs(change).max() < allowance:
            return 0
        return self.add(worst([each for each in self.plan.broken(change, allowance, weight) if each not in self.rows]))

    def stop_ray(self, ray: Floats | None) -> int:
        """Add limits that an unbounded direction would break in the end."""
        if ray is None:
            return self.add([*self.plan.of_links(), *self.plan.all_intact()]) or self.add(self.plan.all_outages())
        return self.add_broken(ray / max(np.abs(ray).max(), 1e-300), weight=0)

    def near_binding(self, solution: Solution) -> tuple[Limit, ...]:
        return self.plan.near_binding(self.rows, np.array(self._mw) - solution.rows[list(self.rows.values())])


def worst(broken: list[Limit]) -> list[Limit]:
    """The worst limits usually relieve the rest."""
    return broken[: max(tuning.LIMITS_AT_ONCE, len(broken) // 4)]

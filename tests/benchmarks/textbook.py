"""The baseline: a big-M MILP with every contingency written out, and plain cutting planes for the dual, on HiGHS."""

import datetime
import itertools
import time

import numpy as np
from ortools.math_opt.python import mathopt

from txauction.clearing.problem.delta_cut import delta_cut
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.market import lots_of, market_of
from txauction.clearing.proof.big_m import open_angles, rated_angles
from txauction.grid.screening import INTACT

PRICE_BOX = 100  # times a typical price; cutting planes need some bound to start from


def dot(row, variables):
    return mathopt.fast_sum(value * variables[index] for index, value in zip(row.indices, row.data, strict=True))


class Milp:
    """It covers what the benchmark cases use: no interfaces, groups or unmonitored lines."""

    def __init__(self, market, cut):
        self.market, self.model = market, mathopt.Model()
        model, network, trade = self.model, market.network, market.trade
        self.built = [[model.add_binary_variable() for _ in costs[1:]] for costs in market.step_costs]
        for steps in self.built:
            for earlier, later in itertools.pairwise(steps):
                model.add_linear_constraint(later <= earlier)
        awards = [model.add_variable(lb=0, ub=mw) for mw in market.lots.mw]
        traded = awards + [model.add_variable() for _ in range(trade.hub_totals.shape[0])]
        for row in range(trade.hub_totals.shape[0]):
            model.add_linear_constraint(dot(trade.hub_totals[[row]], traded) == 0)
        self.change = [model.add_variable() for _ in network.bus_ids]
        net, required = trade.net, market.required
        self.mismatch = [self.change[bus] - dot(net[[bus]], traded) - required[bus] for bus in market.priced_buses]
        self.cost = mathopt.fast_sum(
            extra * step
            for costs, steps in zip(market.step_costs, self.built, strict=True)
            for extra, step in zip(np.diff(costs), steps, strict=True)
        )
        self.value = self.cost - mathopt.fast_sum(p * q for p, q in zip(market.lot_prices, awards, strict=True))
        if cut:
            for row, mw in enumerate(cut.mw):
                model.add_linear_constraint(
                    dot(cut.on_change[[row]], self.change) + dot(cut.on_trade[[row]], traded) <= mw
                )
        else:
            for mismatch in self.mismatch:
                model.add_linear_constraint(mismatch == 0)
        for lost in [INTACT, *np.flatnonzero(network.outage_studied)]:
            self.add_network(Goal(market, cut), lost)

    def add_network(self, goal, lost):
        model, market, network = self.model, self.market, self.market.network
        limits = network.limits(network.nothing_built)[int(lost != INTACT)]
        corridors = np.arange(network.line_count, network.branch_count)
        big_m = open_angles(network, rated_angles(goal, lost), corridors, lost) * np.abs(network.susceptance[corridors])
        angles = [model.add_variable() for _ in network.bus_ids]
        leaving = [[] for _ in angles]
        raised = [mathopt.fast_sum(steps) for steps in self.built]
        for branch, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
            natural = network.susceptance[branch] * (angles[tail] - angles[head])
            corridor = branch - network.line_count
            circuits = [1] if corridor < 0 else self.built[network.builders[corridor]]
            for present in circuits[int(branch == lost) :]:
                flow = model.add_variable()
                limit = limits[branch] * present + dot(network.raises[[branch]], raised)
                slack = 0 if corridor < 0 else big_m[corridor] * (1 - present)
                for sign in (1, -1):
                    model.add_linear_constraint(sign * flow <= limit)
                    model.add_linear_constraint(sign * (flow - natural) <= slack)
                leaving[tail].append(flow)
                leaving[head].append(-flow)
        for bus, flows in enumerate(leaving):
            model.add_linear_constraint(mathopt.fast_sum(flows) == market.existing[bus] + self.change[bus])

    def minimise(self, objective, seconds, tolerance):
        self.model.minimize(objective)
        limit = datetime.timedelta(seconds=max(seconds, 0.01))
        parameters = mathopt.SolveParameters(time_limit=limit, relative_gap_tolerance=tolerance)
        return mathopt.solve(self.model, mathopt.SolverType.HIGHS, params=parameters)


def clear_by_textbook(case, cap, tolerance=1e-4):
    started = time.monotonic()
    market = market_of(case, lots_of(case))
    awards = Milp(market, None)
    result = awards.minimise(awards.value, cap, tolerance)
    seconds_awards = time.monotonic() - started
    objective, objective_bound = result.objective_value(), result.best_objective_bound()
    cost = mathopt.evaluate_expression(awards.cost, result.variable_values())
    allowed = tolerance * max(abs(objective), cost)

    inner, master = Milp(market, delta_cut(market, case.policy)), mathopt.Model()
    multipliers = [master.add_variable(lb=-PRICE_BOX, ub=PRICE_BOX) for _ in market.priced_buses]
    height = master.add_variable(ub=objective)
    master.maximize(height)
    prices, lower, upper, solves = np.zeros(len(multipliers)), -np.inf, objective, 1
    while upper - lower > allowed and (left := cap - (time.monotonic() - started)) > 0:
        penalty = mathopt.fast_sum(price * each for price, each in zip(prices, inner.mismatch, strict=True))
        result = inner.minimise(inner.value - penalty, left, tolerance / 10)
        solves += 1
        if not result.has_primal_feasible_solution():
            break
        lower, point = max(lower, result.best_objective_bound()), result.variable_values()
        slopes = [mathopt.evaluate_expression(each, point) for each in inner.mismatch]
        plane = mathopt.fast_sum(slope * each for slope, each in zip(slopes, multipliers, strict=True))
        master.add_linear_constraint(height + plane <= mathopt.evaluate_expression(inner.value, point))
        top = mathopt.solve(master, mathopt.SolverType.HIGHS)
        prices, upper = np.array(top.variable_values(multipliers)), top.objective_value()
    return {
        "status": "optimal" if max(upper - lower, objective - objective_bound) <= allowed else "limit",
        "construction_cost": cost * market.unit,
        "objective": objective * market.unit,
        "objective_bound": objective_bound * market.unit,
        "dual_value": lower * market.unit,
        "dual_bound": upper * market.unit,
        "seconds_awards": seconds_awards,
        "seconds_prices": time.monotonic() - started - seconds_awards,
        "milp_solves": solves,
    }

"""The linear program that remains once the plan is fixed, solved exactly.

It begins with the limits and the lots that mattered to a similar program, and takes in others as its answer needs them.
"""

from dataclasses import replace

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.minimums import with_minimums_met
from txauction.clearing.plans.outcome import Outcome, WarmStart, savings
from txauction.clearing.plans.parts import PlanNetwork, Trading
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.limits import PlanLimits, of_elements
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import AT_LOWER, AT_UPPER, BASIC, Program, Solution, Status
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Floats, Steps
from txauction.grid.power_flow import SingularNetwork

_ABOVE_PRICE = 1e-8


def solve_plan(
    goal: Goal, steps: Steps, start: WarmStart, clock: Clock, cutoff: float = np.inf, *, exact: bool = False
) -> Outcome:
    """The goal's optimum under one plan. It depends on its arguments alone, so any worker can run it."""
    try:
        program = _PlanProgram(goal, PlanLimits(goal.market, steps), start, Program(exact=exact))
    except SingularNetwork:
        return Outcome(steps, np.inf)

    def within(least: Floats, most: Floats, cutoff: float) -> Outcome:
        program.trading.bound(goal.market.with_minimum, least, most)
        return program.solved(clock, cutoff)

    try:
        if goal.prices is None and len(goal.market.with_minimum):
            return with_minimums_met(goal.market, within, cutoff)
        return program.solved(clock, cutoff)
    except SolverTrouble:
        return Outcome(steps, -np.inf, exact=False, work=program.program.work)


class _PlanProgram:
    def __init__(self, goal: Goal, plan: PlanLimits, start: WarmStart, program: Program) -> None:
        self._market, self._plan, self.program = goal.market, plan, program
        network = self._network = PlanNetwork(self.program, plan)
        network.add_columns(bounded=goal.prices is not None)
        self.trading = Trading(self.program, goal, network.flows, network.columns, start.lots)
        self._constant = goal.market.cost(plan.steps) + self.trading.constant
        self._shared_columns = self.program.column_count - len(self.trading.lots)
        network.add([*plan.crossings(), *plan.of_links(), *start.limits])
        if start.basis:
            statuses = [AT_UPPER if limit in start.shadow_prices else BASIC for limit in network.rows]
            self.program.start_from(start.basis[0], np.append(start.basis[1], statuses))
        # No feasible plan of (7) is worth less than awarding only the lots that must be paid for.
        lots = goal.market.lots
        self._ceiling = np.inf if goal.prices is not None else 1 - float(np.minimum(lots.price, 0) @ lots.mw)

    def solved(self, clock: Clock, cutoff: float) -> Outcome:
        program, network, trading, mw = self.program, self._network, self.trading, self._market.lots.mw
        most = min(cutoff - self._constant, self._ceiling)
        while True:
            status = program.solve(clock, most)
            left_out = np.ones(len(mw), bool)
            left_out[trading.lots] = False
            if status is Status.UNBOUNDED:
                ray = program.ray()
                if network.stop_ray(ray):
                    continue
                unbounded = self._unsolved(-np.inf)
                return unbounded if ray is None else replace(unbounded, change=network.change(ray, weight=0))
            if status is Status.INFEASIBLE:
                if not left_out.any():
                    return self._unsolved(np.inf)
                trading.add_lots(np.flatnonzero(left_out))
                continue
            solution = program.solution()
            costs = trading.reduced_costs(solution.duals)
            wanted = left_out & (costs < -_ABOVE_PRICE)
            value = max(solution.value, most) if status is Status.ABOVE_CUTOFF else solution.value
            bound = value + float(costs[wanted] @ mw[wanted])
            if bound > most or (status is Status.ABOVE_CUTOFF and not wanted.any()):
                infeasible = bound >= self._ceiling
                return self._unsolved(np.inf if infeasible else max(cutoff, bound + self._constant), exact=infeasible)
            if wanted.any():
                trading.add_lots(np.flatnonzero(left_out & (costs < tuning.LOT_REACH)))
            elif not network.add_broken(solution.columns):
                return self._outcome(solution, costs)

    def _unsolved(self, value: float, *, exact: bool = True) -> Outcome:
        return Outcome(
            self._plan.steps, value, WarmStart(of_elements(self._network.rows)), exact, work=self.program.work
        )

    def _outcome(self, solution: Solution, costs: Floats) -> Outcome:
        network, trading, (columns, rows) = self._network, self.trading, self.program.basis()
        shadow_prices = {
            limit: -float(solution.duals[row]) for limit, row in network.rows.items() if rows[row] != BASIC
        }
        prices, awards = trading.marginal_prices(solution.duals), np.zeros(len(costs))
        awards[trading.lots] = solution.columns[trading.awards]
        statuses = np.full(len(costs), AT_LOWER, np.int32)
        statuses[trading.lots] = columns[trading.awards]
        kept = (costs < tuning.LOT_REACH) | (len(costs) < tuning.LOTS_WORTH_LEAVING_OUT)
        kept[self._market.with_minimum] = True
        near = np.flatnonzero(kept)
        basis = np.append(columns[: self._shared_columns], statuses[near]), rows[: len(trading.rows)]
        change = network.change(solution.columns)
        return Outcome(
            self._plan.steps,
            solution.value + self._constant,
            WarmStart(network.near_binding(solution), shadow_prices, near, basis),
            awards=np.clip(awards, 0, self._market.lots.mw),
            change=change,
            marginal_prices=prices,
            savings=savings(self._plan, change, shadow_prices, prices),
            work=self.program.work,
            credit_prices=trading.credit_prices(solution.duals),
        )

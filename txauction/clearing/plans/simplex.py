"""The linear program that remains once the plan is fixed, solved exactly."""

import numpy as np

from txauction.clearing.plans.outcome import Outcome, Start, savings
from txauction.clearing.plans.parts import PlanNetwork, Trading
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.limits import PlanLimits, of_elements
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import AT_UPPER, BASIC, Program, Status
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Steps
from txauction.grid.power_flow import SingularNetwork


def solve_plan(goal: Goal, steps: Steps, start: Start, clock: Clock, cutoff: float = np.inf) -> Outcome:
    """The goal's optimum under one plan. It depends on its arguments alone, so any worker can run it."""
    market, lagrangian = goal.market, goal.formulation.cut is not None
    try:
        plan = PlanLimits(market, steps)
    except SingularNetwork:
        return Outcome(steps, np.inf)
    program = Program()
    network = PlanNetwork(program, plan)
    network.add_columns(bounded=lagrangian)
    trading = Trading(program, goal, network.flows, network.columns)
    network.add([*plan.crossings(), *start.limits])
    if start.basis:
        statuses = [AT_UPPER if limit in start.shadow_prices else BASIC for limit in network.rows]
        program.start_from(start.basis[0], np.append(start.basis[1], statuses))
    constant = market.cost(steps) + trading.constant
    try:
        status = network.solve(clock, cutoff - constant)
    except SolverTrouble:
        return Outcome(steps, -np.inf, exact=False, work=program.work)
    if status is not Status.OPTIMAL:
        value = {Status.INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}.get(
            status, max(cutoff, program.value + constant)
        )
        exact = status is not Status.ABOVE_CUTOFF
        return Outcome(steps, value, Start(of_elements(network.rows)), exact, work=program.work)
    solution, (columns, rows) = program.solution(), program.basis()
    shadow_prices = {limit: -float(solution.duals[row]) for limit, row in network.rows.items() if rows[row] != BASIC}
    prices = trading.marginal_prices(solution.duals)
    return Outcome(
        steps,
        solution.value + constant,
        Start(network.near_binding(solution), shadow_prices, (columns, rows[: len(trading.rows)])),
        awards=np.clip(solution.columns[trading.awards], 0, market.lots.mw),
        marginal_prices=prices,
        savings=savings(plan, network.change(solution.columns), shadow_prices, prices),
        work=program.work,
    )

"""The entry point for studies: problem (7) under plans other than the chosen one, with the awards solved afresh."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

from txauction.clearing.plans.outcome import WarmStart
from txauction.clearing.plans.trials import Trials
from txauction.clearing.preparing import prepare
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.route import route_of
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.workers import own_threads
from txauction.grid.power_flow import one_thread
from txauction.model.case import Case, Plan


def compare_plans(
    case: Case,
    plan: Plan,
    others: Mapping[str, Plan],
    report: Callable[[int], None],
    should_stop: Callable[[], bool] | None = None,
) -> dict[str, float]:
    """{name: the objective under that plan less that under `plan`}, in dollars; infinite for an infeasible one.

    Those that were stopped, or that the solver failed on, are left out. `report` takes how many are done.
    """
    market, clock = prepare(case).market, Clock(None, should_stop)
    chosen = market.network.steps_of(plan)
    steps = {name: market.network.steps_of(other) for name, other in others.items()}
    with one_thread(), own_threads(route_of(market).threads) as workers, suppress(OutOfTime):
        trials: Trials = Trials(Goal(Formulation(market)), workers, lambda: report(len(trials.outcomes) - 1))
        trials.solve([(chosen, WarmStart())], clock)
        trials.solve([(each, trials.outcomes[chosen].start) for each in steps.values()], clock)
    values = {each: outcome.value for each, outcome in trials.outcomes.items() if outcome.exact}
    if not math.isfinite(values.get(chosen, math.inf)):
        return {}
    return {name: (values[each] - values[chosen]) * market.unit for name, each in steps.items() if each in values}

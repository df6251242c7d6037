"""Clear an auction: solve (7), price it by (8), and recheck the answer."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal

import numpy as np

from txauction.clearing.plans.program import Start
from txauction.clearing.plans.trials import Trials
from txauction.clearing.problem.delta_cut import delta_cut
from txauction.clearing.problem.goal import Goal
from txauction.clearing.proof.tree import Tree
from txauction.clearing.publishing import right_prices
from txauction.clearing.run import ClearingRun, prepare
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.workers import own_threads
from txauction.grid.power_flow import one_thread
from txauction.model.case import Case
from txauction.model.clearing import Clearing, Progress, Settings

__all__ = ["clear", "dual_value_bounds", "right_prices", "sweep"]


@contextmanager
def _working(case: Case, executor: Executor | None) -> Iterator[Executor | None]:
    with ExitStack() as stack:
        # The lanes use the cores; threads inside small matrix products would only fight them.
        stack.enter_context(one_thread())
        yield executor or stack.enter_context(own_threads(2 * len(case.buses)))


def clear(
    case: Case,
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
) -> Clearing:
    """Raises BadInput, Infeasible, NoPlanFound or CheckFailed. Once `should_stop()`, it keeps the best so far."""
    return sweep(case, [case.policy.delta], settings, progress=progress, should_stop=should_stop, executor=executor)[0]


def sweep(
    case: Case,
    deltas: Sequence[float | None],
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
) -> list[Clearing]:
    """A clearing for each δ in place of the policy's. Problem (7) does not depend on δ, so it is solved once."""
    with _working(case, executor) as workers:
        return ClearingRun(case, settings or Settings(), progress, should_stop, workers).clear(deltas)


def dual_value_bounds(
    case: Case, bus_prices: Mapping[str, Decimal], settings: Settings | None = None
) -> tuple[float, float]:
    """Proven lower and upper bounds on L at these prices, in dollars, by a fresh search."""
    settings = settings or Settings()
    clock = Clock(settings.time_limit)
    with _working(case, None) as workers:
        market, _ = prepare(case)
        prices = np.array([float(bus_prices[bus]) for bus in market.network.bus_ids]) / market.unit
        trials = Trials(Goal(market, delta_cut(market, case.policy), prices), workers)
        search = Tree(trials.goal)

        def after_turn() -> bool:
            if trials.best:
                trials.descend(trials.best, clock)
            return False

        with suppress(OutOfTime):
            trials.solve([(market.network.nothing_built, Start())], clock)
            search.run(trials, lambda: trials.value, clock, after_turn)
    return min(search.bound, trials.value) * market.unit, trials.value * market.unit

"""Problem (7): what to build, and whom to award."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress

import numpy as np

from txauction.clearing.plans.program import Outcome
from txauction.clearing.plans.sifting import start_for_awards
from txauction.clearing.plans.trials import Trials
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.market import Market
from txauction.clearing.proof.tree import Tree
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.tolerance import Tolerance
from txauction.grid.network import Steps


class AwardSearch:
    """It can be run again after it runs out of time, and carries on."""

    def __init__(
        self,
        market: Market,
        tolerance: Tolerance,
        imposed: Steps | None = None,
        executor: Executor | None = None,
        report: Callable[[], None] = lambda: None,
    ) -> None:
        self._market, self._tolerance, self._report = market, tolerance, report
        self._only_plan = () if not market.step_costs else imposed
        self.trials = Trials(Goal(market), executor, report)
        self.search: Tree | None = None
        self.finished = False

    @property
    def best(self) -> Outcome | None:
        return self.trials.best

    @property
    def bound(self) -> float:
        if self._only_plan is not None and self.finished:
            return self.trials.value
        return min(max(self._market.floor, self.search.bound if self.search else -np.inf), self.trials.value)

    @property
    def proved_infeasible(self) -> bool:
        """Having no plan is not enough: the solver may have failed on one."""
        if self.search:
            return self.search.bound == np.inf
        return self.finished and all(outcome.value == np.inf for outcome in self.trials.outcomes.values())

    def run(self, clock: Clock, *, until_feasible: bool = False) -> None:
        with suppress(OutOfTime):
            first = self._market.network.nothing_built if self._only_plan is None else self._only_plan
            if first not in self.trials.outcomes:
                self.trials.solve([(first, start_for_awards(self._market, first, clock))], clock)
            if self._only_plan is not None:
                self.finished = True
            elif not (until_feasible and self.best):
                self._search(clock, until_feasible)

    def _search(self, clock: Clock, until_feasible: bool) -> None:
        if self.best:
            self.trials.descend(self.best, clock)
        if self.search is None:
            self.search = Tree(self.trials.goal)
            self.search.watch(limit for outcome in self.trials.outcomes.values() for limit in outcome.start.limits)

        def after_turn() -> bool:
            self._report()
            if self.best and not until_feasible and self.search and self.search.bound < self._cutoff():
                self.trials.descend(self.best, clock)
            return until_feasible and self.best is not None

        self.search.run(self.trials, self._cutoff, clock, after_turn)
        self.finished = not (until_feasible and self.best)

    def _cutoff(self) -> float:
        if self.best is None or self.search is None:
            return np.inf
        cost = self._market.cost(self.best.steps)
        return self.best.value - self._tolerance.aim(self.best.value, cost, self.search.work + self.trials.work)

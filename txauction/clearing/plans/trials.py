"""The plans tried for one goal."""

from collections import deque
from collections.abc import Callable, Generator, Iterable

import numpy as np

from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.plans.simplex import solve_plan
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.workers import Workers
from txauction.grid.network import Floats, Steps
from txauction.model.case import Policy

BETTER = 1e-7

# A plan, where to start, and a cutoff above which its value is not needed.
Request = tuple[Steps, WarmStart, float]
# A search asks for some plans, and goes on once their outcomes are among the trials.
Search = Generator[list[Request]]


def _solved(market: Market, policy: Policy | None, prices: Floats | None, request: Request, clock: Clock) -> Outcome:
    formulation = market.kept.get(repr(policy), lambda: Formulation(market, policy))
    goal = market.kept.get((repr(policy), prices is not None and prices.tobytes()), lambda: Goal(formulation, prices))
    steps, start, cutoff = request
    return solve_plan(goal, steps, start, clock, cutoff)


class Trials:
    def __init__(self, goal: Goal, workers: Workers, report: Callable[[], None] = lambda: None) -> None:
        self.goal, self._workers, self._report = goal, workers, report
        self.outcomes: dict[Steps, Outcome] = {}
        self.incumbent: Outcome | None = None
        self.bound = -np.inf  # proven: no plan is lower
        self.work = 0

    @property
    def value(self) -> float:
        return self.incumbent.value if self.incumbent else np.inf

    @property
    def prices(self) -> Floats:
        assert self.goal.prices is not None
        return self.goal.prices

    @property
    def compared(self) -> list[Steps]:
        """Those that were solved, or shown to lie above the best."""
        return [steps for steps, outcome in self.outcomes.items() if outcome.exact or outcome.value >= self.value]

    def record(self, outcome: Outcome) -> None:
        self.work += outcome.work
        known = self.outcomes.get(outcome.steps)
        if known is None or not known.exact:
            self.outcomes[outcome.steps] = outcome
            if outcome.exact and outcome.value < self.value - BETTER:
                self.incumbent = outcome

    def open(self, steps: Steps, cutoff: float) -> bool:
        """Whether the plan has yet to be solved, or shown to lie above the cutoff."""
        known = self.outcomes.get(steps)
        return known is None or (not known.exact and -np.inf < known.value < cutoff)

    def below(self, value: float) -> list[Outcome]:
        """The best first."""
        found = [outcome for outcome in self.outcomes.values() if outcome.exact and outcome.value < value]
        return sorted(found, key=lambda outcome: (outcome.value, outcome.steps))

    def solve(self, plans: Iterable[tuple[Steps, WarmStart]], clock: Clock, cutoff: float = np.inf) -> None:
        def ask() -> Search:
            yield [(steps, start, cutoff) for steps, start in dict(plans).items()]

        self.pursue([ask()], clock)

    def pursue(self, searches: Iterable[Search], clock: Clock) -> None:
        """Run the searches side by side. Outcomes are taken in the order asked for, so timing changes nothing."""
        waiting: deque[tuple[Search, int]] = deque()
        with self._workers.queue(_solved, self.goal.market, clock) as queue:

            def resume(search: Search) -> None:
                for requests in search:
                    if requests := [request for request in requests if self.open(request[0], request[2])]:
                        for request in requests:
                            queue.put(self.goal.formulation.policy, self.goal.prices, request, clock)
                        waiting.append((search, len(requests)))
                        return

            for search in searches:
                resume(search)
            while waiting:
                search, count = waiting.popleft()
                for _ in range(count):
                    self.record(queue.get())
                    self._report()
                resume(search)

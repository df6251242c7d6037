"""The plans tried for one goal."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from functools import lru_cache

import numpy as np

from txauction.clearing.plans.outcome import Outcome, Start
from txauction.clearing.plans.simplex import solve_plan
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.workers import Workers
from txauction.grid.network import Floats, Steps

BETTER = 1e-7

# A plan, where to start, and a cutoff above which its value is not needed.
Request = tuple[Steps, Start, float]
# A search asks for some plans, and goes on once their outcomes are among the trials.
Search = Generator[list[Request], None, None]


def _solved(formulation: Formulation, prices: bytes | None, request: Request, clock: Clock) -> Outcome:
    steps, start, cutoff = request
    return solve_plan(_goal(formulation, prices), steps, start, clock, cutoff)


@lru_cache(maxsize=2)
def _goal(formulation: Formulation, prices: bytes | None) -> Goal:
    return Goal(formulation, None if prices is None else np.frombuffer(prices))


class Trials:
    def __init__(self, goal: Goal, workers: Workers, report: Callable[[], None] = lambda: None) -> None:
        self.goal, self._workers, self._report = goal, workers, report
        self.outcomes: dict[Steps, Outcome] = {}
        self.best: Outcome | None = None
        self.bound = -np.inf  # proven: no plan is lower
        self.work = 0

    @property
    def value(self) -> float:
        return self.best.value if self.best else np.inf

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
                self.best = outcome

    def open(self, steps: Steps, cutoff: float) -> bool:
        """Whether the plan has yet to be solved, or shown to lie above the cutoff."""
        known = self.outcomes.get(steps)
        return known is None or (not known.exact and -np.inf < known.value < cutoff)

    def below(self, value: float) -> list[Outcome]:
        """The best first."""
        found = [outcome for outcome in self.outcomes.values() if outcome.exact and outcome.value < value]
        return sorted(found, key=lambda outcome: (outcome.value, outcome.steps))

    def solve(self, plans: Iterable[tuple[Steps, Start]], clock: Clock, cutoff: float = np.inf) -> None:
        def ask() -> Search:
            yield [(steps, start, cutoff) for steps, start in dict(plans).items()]

        self.pursue([ask()], clock)

    def pursue(self, searches: Iterable[Search], clock: Clock) -> None:
        """Run the searches side by side. Outcomes are taken in the order asked for, so timing changes nothing."""
        waiting: deque[tuple[Search, int]] = deque()
        prices = None if self.goal.prices is None else self.goal.prices.tobytes()
        with self._workers.queue(_solved, self.goal.formulation, clock) as queue:

            def resume(search: Search) -> None:
                for requests in search:
                    if requests := [request for request in requests if self.open(request[0], request[2])]:
                        for request in requests:
                            queue.put(prices, request, clock)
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

"""Better plans by changing one project at a time: far cheaper than proving that there are none."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor

import numpy as np

from txauction.clearing.clock import Clock
from txauction.clearing.goal import Goal
from txauction.clearing.plan_program import Outcome, Start, solve_plan
from txauction.clearing.workers import LANES, run_all
from txauction.grid.network import Steps

_BETTER = 1e-7


class Trials:
    """The plans tried for one goal."""

    def __init__(self, goal: Goal, executor: Executor | None, on_better: Callable[[], None] | None = None) -> None:
        self.goal = goal
        self._executor, self._on_better = executor, on_better
        self.outcomes: dict[Steps, Outcome] = {}
        self.best: Outcome | None = None
        self.work = 0
        self._explored: set[Steps] = set()

    @property
    def value(self) -> float:
        return self.best.value if self.best else np.inf

    def record(self, outcome: Outcome) -> None:
        self.work += outcome.work
        known = self.outcomes.get(outcome.steps)
        if known is None or not known.exact:
            self.outcomes[outcome.steps] = outcome
        if outcome.exact and outcome.value < self.value - _BETTER:
            self.best = outcome
            if self._on_better:
                self._on_better()

    def solve(self, plans: Iterable[tuple[Steps, Start]], clock: Clock, cutoff: float = np.inf) -> list[Outcome]:
        starts = dict(plans)
        calls = [
            (self.goal, steps, start, clock, cutoff) for steps, start in starts.items() if self.open(steps, cutoff)
        ]
        for outcome in run_all(self._executor, solve_plan, calls):
            self.record(outcome)
        return [self.outcomes[steps] for steps in starts]

    def open(self, steps: Steps, cutoff: float) -> bool:
        """Whether the plan has yet to be solved, or shown to lie above the cutoff."""
        known = self.outcomes.get(steps)
        return known is None or (not known.exact and known.value < cutoff)

    def below(self, value: float) -> list[Outcome]:
        """The best first."""
        found = [outcome for outcome in self.outcomes.values() if outcome.exact and outcome.value < value]
        return sorted(found, key=lambda outcome: (outcome.value, outcome.steps))

    def descend(self, origin: Outcome, clock: Clock, cutoff: float = -np.inf) -> None:
        """Move to better neighbours until there is none. Neighbours below `cutoff` are solved in full on the way."""
        market = self.goal.market
        moves = [(project, built) for project, costs in enumerate(market.step_costs) for built in range(len(costs))]
        position = untried = 0
        while untried < len(moves) and np.isfinite(origin.value) and origin.steps not in self._explored:
            batch: list[Steps] = []
            while len(batch) < 2 * LANES and untried < len(moves):
                project, built = moves[position % len(moves)]
                position, untried = position + 1, untried + 1
                steps = (*origin.steps[:project], built, *origin.steps[project + 1 :])
                # Economies of scale can make all the steps pay where one does not.
                near = abs(built - origin.steps[project]) == 1 or built == 0 or len(market.step_costs[project]) <= 3
                if near and steps != origin.steps and market.allows(steps):
                    batch.append(steps)
            outcomes = self.solve(((steps, origin.start) for steps in batch), clock, max(origin.value, cutoff))
            better = [each for each in outcomes if each.exact and each.value < origin.value - _BETTER]
            if better:
                origin, untried = min(better, key=lambda each: each.value), 0
        self._explored.add(origin.steps)

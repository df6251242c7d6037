"""Better plans by changing one project at a time: far cheaper than proving that there are none."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor

import numpy as np

from txauction.clearing.clock import Clock
from txauction.clearing.goal import Goal
from txauction.clearing.plan_program import Outcome, Start, solve_plan
from txauction.clearing.workers import LANES, run_all
from txauction.grid.network import Floats, Steps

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
        costs = goal.market.step_costs
        self._moves = [(project, built) for project, each in enumerate(costs) for built in range(len(each))]
        self._bargains = [{n for n in range(2, len(each)) if each[n] < 0.99 * n * each[1]} for each in costs]

    @property
    def value(self) -> float:
        return self.best.value if self.best else np.inf

    @property
    def prices(self) -> Floats:
        assert self.goal.prices is not None
        return self.goal.prices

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
        position = untried = 0
        while untried < len(self._moves) and np.isfinite(origin.value) and origin.steps not in self._explored:
            batch: list[Steps] = []
            while len(batch) < 2 * LANES and untried < len(self._moves):
                batch += self._neighbours(origin.steps, [self._moves[position % len(self._moves)]])
                position, untried = position + 1, untried + 1
            outcomes = self.solve(((steps, origin.start) for steps in batch), clock, max(origin.value, cutoff))
            better = [each for each in outcomes if each.exact and each.value < origin.value - _BETTER]
            if better:
                origin, untried = min(better, key=lambda each: each.value), 0
        self._explored.add(origin.steps)

    def roam(self, level: float, solves: int, clock: Clock) -> None:
        """Try the neighbours of every plan below `level`, the best first, for about this many solves."""
        until, roamed = len(self.outcomes) + solves, set()
        while len(self.outcomes) < until:
            origin = next((each for each in self.below(level) if each.steps not in roamed), None)
            if origin is None:
                return
            roamed.add(origin.steps)
            untried = [steps for steps in self._neighbours(origin.steps, self._moves) if steps not in self.outcomes]
            self.solve(((steps, origin.start) for steps in untried), clock, level)

    def _neighbours(self, steps: Steps, moves: Iterable[tuple[int, int]]) -> list[Steps]:
        market = self.goal.market
        # Economies of scale can make the last step pay where the first does not.
        plans = [
            (*steps[:project], built, *steps[project + 1 :])
            for project, built in moves
            if abs(built - steps[project]) == 1 or built == 0 or built in self._bargains[project]
        ]
        return [plan for plan in plans if plan != steps and market.allows(plan)]

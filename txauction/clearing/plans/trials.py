"""Better plans by changing one project at a time: far cheaper than proving that there are none."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor

import numpy as np

from txauction.clearing.plans.program import Outcome, Start, solve_plan
from txauction.clearing.problem.goal import Goal
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.workers import LANES, run_all
from txauction.grid.network import Floats, Steps

_BETTER = 1e-7
_BOLD = 5  # far from the bottom, this many moves are tried together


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

    def descend(self, origin: Outcome, clock: Clock, cutoff: float = -np.inf, solves: float = np.inf) -> None:
        """Move to better neighbours until there is none. Neighbours below `cutoff` are solved in full on the way."""
        failed: set[tuple[int, int]] = set()
        until = len(self.outcomes) + solves
        while np.isfinite(origin.value) and origin.steps not in self._explored and len(self.outcomes) < until:
            moves = self._promising(origin, max(origin.value, cutoff))
            # A move that failed from the last plan will probably fail from this one, so it waits.
            moves.sort(key=lambda move: move in failed)
            for first in range(0, len(moves), LANES):
                batch = moves[first : first + LANES]
                plans = self._neighbours(origin.steps, batch)
                if first == 0 and len(fresh := [move for move in moves if move not in failed]) > _BOLD:
                    plans += self._all_at_once(origin.steps, fresh[:_BOLD])
                outcomes = self.solve(((steps, origin.start) for steps in plans), clock, max(origin.value, cutoff))
                if better := [each for each in outcomes if each.exact and each.value < origin.value - _BETTER]:
                    origin = min(better, key=lambda each: each.value)
                    break
                failed.update(batch)
            else:
                self._explored.add(origin.steps)

    def _all_at_once(self, steps: Steps, moves: list[tuple[int, int]]) -> list[Steps]:
        changes = dict(reversed(moves))
        plan = tuple(changes.get(project, built) for project, built in enumerate(steps))
        return [plan] if self.goal.market.allows(plan) else []

    def _promising(self, origin: Outcome, level: float) -> list[tuple[int, int]]:
        """The moves that get below `level` to first order, the best first. Returns diminish, so few others do."""
        costs, estimates = self.goal.market.step_costs, {}
        for project, built in self._moves:
            if (now := origin.steps[project]) != built and self._neighbours(origin.steps, [(project, built)]):
                change = costs[project][built] - costs[project][now] - (built - now) * origin.savings[project]
                # A project with no estimate goes last.
                estimates[project, built] = change if np.isfinite(change) else -_BETTER
        return sorted((move for move in estimates if origin.value + estimates[move] < level), key=estimates.__getitem__)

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

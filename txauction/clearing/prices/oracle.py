"""The oracle of the column generation: a search for plans whose Lagrangian is below the pool's.

It remembers each plan's *margin*, how far it lay above the pool, less how far the prices may since have moved it. A
plan is tried again only once its margin is used up, so each round reaches further from the pool than the last.
"""

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.context import Context
from txauction.clearing.plans.neighbours import descent, distant_descent, first_order_values, single_changes
from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.pool import Pool
from txauction.clearing.prices.proving import Prover
from txauction.clearing.solvers.clock import Clock
from txauction.grid.network import Steps


class Oracle:
    def __init__(self, pool: Pool, prover: Prover, scale: float, context: Context) -> None:
        self._pool, self._prover, self._scale, self._context = pool, prover, scale, context
        self._margins: dict[Steps, float] = {}
        self._near: dict[Steps, tuple[float, WarmStart]] = {}  # those last solved in full, with their margin then
        self._rounds = 0
        self._last: Trials | None = None

    def consult(self, trials: Trials, level: float, enough: float, clock: Clock) -> None:
        """`trials` has the pool's own outcomes, whose least is `level`.

        Each kind of search is made only while the cheaper ones have found no plan that is `enough` below it.
        """
        context = self._context
        self._rounds += 1
        if trials is not self._last:
            self._try_the_nearest(trials, level, clock)
        self._descend(trials, level, clock)
        budget = context.times(tuning.changes_in_a_round(context.market.size))
        tried, at_once = 0, min(int(budget * tuning.LEAST_CHANGES) + 1, tuning.CHANGES_AT_ONCE)
        while tried < budget * (1 if trials.value > level - enough else tuning.LEAST_CHANGES):
            if not (more := self._try_changes(trials, level, at_once, clock)):
                break
            tried += more
        if context.route.proof_first and not self._prover.given_up:
            return
        if trials.value > level - enough:
            reach, solves = tuning.DISTANT_REACH * self._scale, tuning.DISTANT_SOLVES
            seeds = [(self._rounds, start) for start in range(context.times(tuning.DISTANT_STARTS))]
            trials.pursue([distant_descent(trials, seed, level, reach, solves) for seed in seeds], clock)
        if trials.value > level - enough:
            context.enter("prices", "Searching among all plans", context.activity.round, context.activity.done)
            self._prover.stretch(trials, clock)
        self._descend(trials, level, clock)

    def remember(self, trials: Trials, level: float) -> None:
        for steps, outcome in trials.outcomes.items():
            self._margins[steps] = outcome.value - level
            self._near.pop(steps, None)
            if outcome.exact and outcome.value < self._cutoff(level):
                self._near[steps] = outcome.value - level, outcome.start

    def _cutoff(self, level: float) -> float:
        return level + tuning.FAR_FROM_POOL * self._scale

    def _try_the_nearest(self, trials: Trials, level: float, clock: Clock) -> None:
        """How far their margins have moved is taken off every other plan's."""
        outside = (steps for steps in self._near if steps not in trials.outcomes)
        sample = sorted(outside, key=lambda steps: self._near[steps][0])[: tuning.SAMPLE]
        trials.solve([(steps, self._near[steps][1]) for steps in sample], clock, self._cutoff(level))
        moved = [abs(trials.outcomes[steps].value - level - self._near[steps][0]) for steps in sample]
        drift = float(np.quantile(np.minimum(moved, self._scale), 0.8)) if len(moved) > 2 else np.inf
        self._margins = {steps: margin - drift for steps, margin in self._margins.items() if margin > drift}
        self._last = trials

    def _descend(self, trials: Trials, level: float, clock: Clock) -> None:
        best = trials.incumbent
        if best and -np.inf < best.value < level:
            trials.pursue([descent(trials, best.steps, best.start, level, tuning.NEAR_SOLVES, width=2)], clock)

    def _try_changes(self, trials: Trials, level: float, count: int, clock: Clock) -> int:
        """The plans most likely to be below the pool: old ones with no margin left, and changes to those near it."""
        found: dict[Steps, tuple[float, WarmStart]] = {}
        for origin in trials.below(max(level + tuning.NEAR_POOL * self._scale, self._pool_top(trials))):
            if np.isfinite(origin.value):
                for steps, value in self._changes(origin).items():
                    likelier = steps not in found or value - level < found[steps][0]
                    if likelier and trials.open(steps, level) and self._margins.get(steps, 0) <= 0:
                        found[steps] = value - level, origin.start
        for steps, (margin, start) in self._near.items():
            if trials.open(steps, level) and steps not in self._margins and margin < tuning.NEAR_POOL * self._scale:
                found[steps] = -np.inf, start
        chosen = sorted(found, key=lambda steps: (found[steps][0], steps))[:count]
        trials.solve([(steps, found[steps][1]) for steps in chosen], clock, self._cutoff(level))
        return len(chosen)

    def _pool_top(self, trials: Trials) -> float:
        """At rough prices, the plans in use are not yet level."""
        used = [trials.outcomes.get(each.steps) for each in self._pool if each.in_use]
        return max((each.value + 1e-9 for each in used if each), default=-np.inf)

    def _changes(self, origin: Outcome) -> dict[Steps, float]:
        market = self._context.market
        plans = single_changes(market, origin.steps)
        return {plans[move]: value for move, value in first_order_values(market, origin, plans).items()}

"""The oracle: a search for plans whose Lagrangian is below the pool's, at the master's prices."""

from collections import defaultdict

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.neighbours import every_change, single_changes
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.pricing import Pricing
from txauction.clearing.solvers.clock import Clock
from txauction.grid.network import Floats, Steps

Change = tuple[int, int, int]  # a project, and its steps before and after


class Oracle:
    def __init__(self, pricing: Pricing) -> None:
        self._pricing = pricing
        self._looked_around: dict[Steps, int] = {}  # in which round
        self._gains: dict[Change, float] = defaultdict(float)

    def consult(self, prices: Floats, clock: Clock, *, whole_pool: bool) -> Trials:
        """Each kind of search is made only if the cheaper ones have gained little."""
        pricing, conduct = self._pricing, self._pricing.conduct
        lowest = sorted((each for each in pricing.pool if each.in_use), key=lambda each: (each.bound, each.steps))
        # Neighbouring plans share their faults, so each round looks around a plan that none has looked around yet.
        origin = min(lowest, key=lambda each: (self._looked_around.get(each.steps, 0), -each.weight, each.steps))
        trials = pricing.trials_at(
            prices, pricing.pool if whole_pool else [origin, *lowest[: tuning.MEMBERS_TRIED]], clock
        )
        level = pricing.pooled_value(trials)
        enough = level - tuning.ENOUGH_GAIN * pricing.scale
        self._look_around(trials, trials.outcomes[origin.steps], level, clock)
        if trials.value > enough:
            self._sample_changes(trials, level, clock)
        if trials.value > enough:
            pricing.descend(trials, level, clock, distant=conduct.times(tuning.DISTANT_STARTS))
        if trials.value > enough:
            conduct.enter("prices", "Searching among all plans", pricing.rounds, conduct.activity.done)
            pricing.prover.stretch(trials, conduct.settings.effort, clock)
            if trials.best and trials.best.steps != origin.steps:
                self._look_around(trials, trials.best, level, clock)
        return trials

    def _look_around(self, trials: Trials, origin: Outcome, level: float, clock: Clock) -> None:
        self._looked_around[origin.steps] = self._pricing.rounds
        if np.isfinite(origin.value):
            trials.pursue([every_change(trials, origin, level)], clock)
            self._learn(trials, self._changes(origin.steps), min(level, origin.value))

    def _changes(self, origin: Steps) -> list[tuple[Change, Steps]]:
        changes = single_changes(self._pricing.market, origin).items()
        return [((project, origin[project], built), steps) for (project, built), steps in changes]

    def _learn(self, trials: Trials, changes: list[tuple[Change, Steps]], level: float) -> None:
        for change, steps in changes:
            gain = (level - trials.outcomes[steps].value) / self._pricing.scale
            self._gains[change] += float(np.clip(gain, 0, tuning.MOST_GAIN))

    def _sample_changes(self, trials: Trials, level: float, clock: Clock) -> None:
        """Single changes to any pooled plan. A change that has gained before is likely to gain again from another."""
        pricing, rng = self._pricing, np.random.default_rng(self._pricing.rounds)
        found = {
            steps: (change, member.start)
            for member in pricing.pool
            for change, steps in self._changes(member.steps)
            if steps not in trials.outcomes and steps not in pricing.pool
        }
        odds = np.array([self._gains[change] + tuning.LEAST_GAIN for change, _ in found.values()])
        count = pricing.conduct.times(tuning.sampled_changes(pricing.market.size))
        plans = list(found)
        drawn = [plans[each] for each in np.argsort(rng.exponential(size=len(odds)) / odds, kind="stable")[:count]]
        nearby = trials.best.start if trials.best else None
        starts = ((steps, found[steps][1] if found[steps][1].basis or not nearby else nearby) for steps in drawn)
        # So may a plan that has left the pool.
        trials.solve([*starts, *list(pricing.pool.archive.items())[-max(count // 4, 1) :]], clock, level)
        self._learn(trials, [(found[steps][0], steps) for steps in drawn], level)

"""What is known so far of dual (8) under one cut, and the steps that the search and the finish both take."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.conduct import Conduct
from txauction.clearing.plans.neighbours import descent, distant_descent
from txauction.clearing.plans.outcome import Outcome, Start
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.central import CentralHull, Ties
from txauction.clearing.prices.cut_hull import CutHull
from txauction.clearing.prices.point import POINT_MW, HullPoint
from txauction.clearing.prices.pool import Member, Pool
from txauction.clearing.prices.proving import Prover, bound_without_limits
from txauction.clearing.prices.uncut_hull import UncutHull
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.problem.limits import of_elements
from txauction.clearing.solvers.clock import Clock
from txauction.grid.network import Floats, Ints, Steps


@dataclass(frozen=True, slots=True)
class Memory:
    """What a search learnt, for another to start from."""

    prices: Floats
    pool: dict[Steps, Start] = field(default_factory=dict)
    archive: dict[Steps, Start] = field(default_factory=dict)
    rounds: int = 0
    missed: float = np.inf  # by how much the last round's prices fell short of the pool's value


class Pricing:
    """`best` and `point` are true at every moment, so the work can stop at any."""

    def __init__(self, formulation: Formulation, awarded: Outcome, conduct: Conduct, memory: Memory | None) -> None:
        market = formulation.market
        self.formulation, self.market, self.awarded, self.conduct = formulation, market, awarded, conduct
        self.scale = conduct.scale(awarded)
        # With nothing at stake the tolerance is a fraction of a cent, which only the simplex method can meet.
        self.small = market.size <= (tuning.SMALL_BUSES if self.scale > 1 / market.unit else tuning.HOPELESS_BUSES)
        self.noise = 1e-8 * (1 + abs(awarded.value) + market.cost(awarded.steps))
        self.nothing = market.network.nothing_built
        memory = memory or Memory(awarded.marginal_prices)
        self.prices, self.rounds, self.missed = memory.prices, memory.rounds, min(memory.missed, self.scale)
        self.pool = Pool(market, {awarded.steps, self.nothing})
        self.pool.add(awarded.steps, awarded.start.for_another_goal())
        for steps, start in {self.nothing: Start(awarded.start.limits), **memory.pool}.items():
            self.pool.add(steps, start.for_another_goal())
        self.pool.remember((steps, start.for_another_goal()) for steps, start in memory.archive.items())
        self.prover = Prover(conduct, self.scale, self.small)
        self.best: Trials | None = None  # at the prices to publish
        self.latest: Trials | None = None
        self.point, self.bound = HullPoint.of_awards(market, awarded), awarded.value
        self.in_play = np.ones(len(market.lots), bool)  # the lots that the master has seen near their price
        self.hull_work = 0.0  # of the interior-point method
        self._trial_work = 0

    @property
    def memory(self) -> Memory:
        pool = {each.steps: Start(each.start.limits, each.priced) for each in self.pool}
        return Memory(self.prices, pool, dict(self.pool.archive), self.rounds, self.missed)

    @property
    def gap(self) -> float:
        """How close the bounds must come. The interior-point method is never exact."""
        if not self.small and self.market.step_costs:
            return max(self.conduct.aim(self.scale, np.inf), 100 * self.noise)
        return max(self.conduct.aim(self.scale, self._trial_work + self.prover.work), self.noise)

    @property
    def proven(self) -> bool:
        return self.best is not None and self.best.bound >= self.bound - self.gap - self.noise

    def solved_hull(
        self, members: list[Member], gap: float, clock: Clock, *, lots: Ints | None = None, ties: Ties | None = None
    ) -> CentralHull:
        """With `ties`, for its prices; without, for its point, which must then meet its rows. Raises SolverTrouble."""
        lots = np.arange(len(self.market.lots)) if lots is None else lots
        if self.formulation.loose:
            # Each plan's change then runs to a corner of its limits, and prices move only if all have those needed.
            shared = of_elements(dict.fromkeys(limit for member in members for limit in member.shadow_prices))
            for member in members:
                member.hold(shared)
        if self.formulation.least_delta == np.inf:
            hull: CentralHull = UncutHull(self.formulation, members, ties)
        else:
            hull = CutHull(self.formulation, members, lots, self.conduct.lanes, ties)
        try:
            hull.solve(gap, clock, np.inf if ties else POINT_MW / 10)
        finally:
            self.hull_work += hull.work
        return hull

    def offer_point(self, point: HullPoint) -> None:
        if (value := point.value(self.market)) < self.bound:
            self.point, self.bound = point, value

    def trials_at(self, prices: Floats, members: Iterable[Member], clock: Clock) -> Trials:
        """Building nothing is always tried: the bound on the shortfall rests on it."""
        self._trial_work += self.latest.work if self.latest else 0
        trials = Trials(Goal(self.formulation, prices), self.conduct.workers, self.conduct.report)
        trials.bound = bound_without_limits(trials.goal)
        self.solve_members(trials, [self.pool.members[self.nothing], *members], clock)
        self.latest = trials
        return trials

    def solve_members(self, trials: Trials, members: Iterable[Member], clock: Clock) -> None:
        trials.solve(((member.steps, member.start) for member in members), clock)

    def pooled_value(self, trials: Trials) -> float:
        return min(each.value for each in trials.outcomes.values() if each.exact and each.steps in self.pool)

    def descend(self, trials: Trials, level: float, clock: Clock, *, distant: int = 0) -> None:
        """From the best plans tried, and from this many distant ones."""
        if not np.isfinite(trials.value):
            return
        origins, seeds = trials.below(np.inf)[: tuning.ORIGINS], [(self.rounds, start) for start in range(distant)]
        searches = [descent(trials, each.steps, each.start, level, tuning.NEAR_SOLVES) for each in origins]
        trials.pursue(
            [
                *searches,
                *(
                    distant_descent(trials, seed, level, tuning.DISTANT_REACH * self.scale, tuning.DISTANT_SOLVES)
                    for seed in seeds
                ),
            ],
            clock,
        )

    def grow(self, trials: Trials, level: float) -> list[Outcome]:
        """Pool the new plans that are below `level`: the best, and then those least like the ones taken."""
        tried = trials.below(np.inf)
        for outcome in tried:
            if outcome.steps in self.pool:
                self.pool.learn(outcome)
        better = [each for each in tried if each.value < level and each.steps not in self.pool]
        newcomers: list[Outcome] = []
        distance = np.full(len(better), tuning.UNLIKE, float)
        plans, gains = np.array([each.steps for each in better]), level - np.array([each.value for each in better])
        while len(newcomers) < min(len(better), tuning.NEWCOMERS):
            newcomers.append(better[chosen := int(np.argmax(np.minimum(gains, self.scale) * distance))])
            distance = np.minimum(distance, (plans != plans[chosen]).sum(axis=1))
            self.pool.add(newcomers[-1].steps, newcomers[-1].start)
        near = level + tuning.WORTH_REMEMBERING * self.scale
        self.pool.remember((each.steps, each.start) for each in reversed(tried) if each.value < near)
        return newcomers

    def consider(self, trials: Trials, clock: Clock) -> None:
        """Keep the prices with the best estimate. Earlier ones must first face the plans found since."""
        if (best := self.best) is not None and best is not trials:
            for outcome in trials.below(best.value)[: tuning.NEWCOMERS] if best.value > trials.value else []:
                if best.value > trials.value:
                    best.solve([(outcome.steps, outcome.start)], clock, best.value)
            if best.value > trials.value:
                self.solve_members(best, self.pool, clock)
        if best is None or trials.value >= best.value:
            self.best = trials

"""Dual (8) by column generation (Dantzig–Wolfe).

In each round a master proposes prices for a pool of plans, and the oracle looks for plans that do better at those
prices, which join the pool. Once the oracle finds little, each round's prices are instead the tie rules' choice among
the pool's maximisers. If no plan at all does better at them, they are also the rules' choice for the whole auction.
"""

import numpy as np

from txauction.clearing import route, tuning
from txauction.clearing.context import Context
from txauction.clearing.plans.neighbours import single_changes
from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.interior_master import InteriorMaster
from txauction.clearing.prices.oracle import Oracle
from txauction.clearing.prices.point import HullPoint
from txauction.clearing.prices.pool import Master, Pool
from txauction.clearing.prices.proving import Prover, bound_without_limits
from txauction.clearing.prices.simplex_master import SimplexMaster
from txauction.clearing.prices.solution import DualSolution, Memory
from txauction.clearing.prices.ties import TieRules
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Floats


class PriceSearch:
    """`incumbent` and `point` are true at every moment, so the work can stop at any."""

    def __init__(
        self, formulation: Formulation, awarded: Outcome, marginal: Floats, context: Context, memory: Memory | None
    ) -> None:
        market = self._market = formulation.market
        self._formulation, self._awarded, self._marginal, self._context = formulation, awarded, marginal, context
        self._scale = context.scale(awarded)
        # What the programs' own accuracy leaves in doubt. With little at stake, it is a matter of the MW traded.
        self._size = self._scale + tuning.PRICE_AT_STAKE * float(np.sum(market.most_traded)) + 1e-3
        self._nothing = market.network.nothing_built
        memory = memory or Memory(marginal)
        self._prices, self._rounds, self._missed = memory.prices, memory.rounds, min(memory.missed, self._size)
        self._gap = tuning.ROUGHEST * self._size / tuning.COARSENING  # to which the master was last solved
        self._pool = Pool({awarded.steps, self._nothing})
        first = {awarded.steps: awarded.start, self._nothing: WarmStart(awarded.start.limits)} | memory.pool
        for steps, start in first.items():
            self._pool.add(steps, start.for_another_goal())
        self._ties = TieRules(market, awarded.awards, marginal)
        self._master: Master = SimplexMaster(formulation, self._pool, awarded.awards, context)
        if context.route.master is route.Master.INTERIOR_POINT:
            self._master = InteriorMaster(formulation, self._pool, awarded.awards, self._size, context)
        self.prover = Prover(context, self._scale)
        if context.settings.proof == "auto" and market.size > tuning.LOOSE_PROOF_BUSES and formulation.few_cuts:
            note("The proof is not tried: with no cut, it would take several times as long as the prices")
            self.prover.given_up = True
        self._oracle = Oracle(self._pool, self.prover, self._scale, context)
        self.incumbent: Trials | None = None  # at the prices to publish
        self.latest: Trials | None = None
        self.point = HullPoint.of_awards(market, awarded)
        self._quiet: list[Floats] = []  # the prices of the last rounds that found nothing clearly better
        self._settled = False

    def run(self, clock: Clock) -> DualSolution:
        try:
            self._begin(clock)
            while not self._settled:
                try:
                    self._approach(clock)
                    self._settle(clock)
                except SolverTrouble:
                    if isinstance(self._master, SimplexMaster):
                        raise
                    note("Fallback: going on by the simplex method")
                    self._master = SimplexMaster(self._formulation, self._pool, self._awarded.awards, self._context)
        except OutOfTime:
            note("The prices were stopped")
        except SolverTrouble:
            note("Fallback: the master could not be solved; the prices stop here")
        return self._solution()

    def _begin(self, clock: Clock) -> None:
        """A pool of two plans would give wild prices, at which every program is slow. Their neighbours tame them."""
        trials = self._trials_at(self._prices, clock)
        for outcome in trials.outcomes.values():
            self._pool.learn(outcome, np.inf)
        own = trials.outcomes[self._awarded.steps]
        if self._rounds or self._context.route.proof_first or not np.isfinite(own.value):
            return
        trials.solve([(steps, own.start) for steps in single_changes(self._market, own.steps).values()], clock)
        neighbours = [each for each in trials.below(np.inf) if np.isfinite(each.value)]
        for outcome in neighbours[: tuning.FIRST_PLANS]:
            self._pool.add(outcome.steps, outcome.start)

    def _approach(self, clock: Clock) -> None:
        """Rounds at the master's own prices, each as exact as the last one's miss makes worthwhile."""
        near_enough = tuning.NEAR_ENOUGH * self._size
        while True:
            # One large miss does not undo what the earlier rounds have learnt.
            gap = self._gap = min(max(self._missed, near_enough) * tuning.GAP_PER_MISS, tuning.COARSENING * self._gap)
            self._enter("Pricing the plans found so far")
            trials = self._trials_at(self._master.propose(self._prices, gap, clock), clock)
            level = self._level(trials)
            if level == -np.inf:
                # Unrated lines let power flow without end, unless the prices at their ends are exactly equal.
                return
            self._enter("Looking for plans that do better at these prices")
            self._oracle.consult(trials, level, self._enough, clock)
            fine = self._context.route.proof_first or gap <= tuning.FINE * self._size
            scouting = fine and not (self.prover.searches or self._context.route.proof_first)
            if scouting and trials.value > level - near_enough and self.prover.within_reach(trials, clock):
                # A first search of all plans nearly always finds some that the oracle missed.
                self.prover.search(trials, level, clock)
            self._missed = level - trials.value
            self._learn(trials, level, gap, clock)
            if fine and self._missed <= near_enough:
                return

    def _settle(self, clock: Clock) -> None:
        """Rounds at the tie rules' prices, until they are settled or a plan is found that is far better."""
        trials = None
        while not self._settled:
            if trials is None:
                self._enter("Applying the tie rules")
                maximisers = self._master.maximisers(self._prices, clock)
                trials = self._trials_at(self._ties.applied(maximisers, clock), clock)
            level = self._level(trials)
            if level == -np.inf:
                note("Fallback: a pooled plan is unbounded at the master's prices")
                raise SolverTrouble
            self._enter("Looking for plans that do better at these prices")
            self._oracle.consult(trials, level, self._enough, clock)
            unproven = not self._better(trials, level) and trials.bound < level - self._noise
            if unproven and self.prover.within_reach(trials, clock):
                self.prover.search(trials, level, clock)
            self._missed = level - trials.value
            beaten = bool(self._better(trials, level))
            self._learn(trials, level, 0, clock)
            quiet = self._missed <= tuning.CLEARLY_BETTER * self._scale + self._noise
            self._quiet = [*self._quiet, trials.prices][-tuning.QUIET_ROUNDS :] if quiet else []
            if self._missed > tuning.ENOUGH * self._scale + self._noise:
                return
            searched = trials.bound >= level - self._noise - self._context.shortcut(self._scale)
            # A better plan at unchanged prices is news: the quiet rounds say nothing of how far it moves the charges.
            news = beaten and any(prices is trials.prices for prices in self._quiet[:-1])
            self._settled = (searched and not beaten) or (self.prover.given_up and not news and self._charges_settled())
            if self._settled:
                self._publish(trials, clock)
            elif beaten:
                trials = None
            elif not self.prover.given_up:
                note("The next round would repeat this one; the proof is given up")
                self.prover.given_up = True

    @property
    def _enough(self) -> float:
        """A plan that is better by this much spares the dearer searches. A small master is cheaper than they are."""
        cheap = self._context.market.size < tuning.BUSES_FOR_FULL_SEARCH
        share = tuning.ENOUGH_OF_MISS * self._missed / self._size if cheap else tuning.ENOUGH
        return float(np.clip(share, tuning.NEAR_ENOUGH, tuning.ENOUGH)) * self._size

    @property
    def _noise(self) -> float:
        return tuning.NOISE * self._size

    def _charges_settled(self) -> bool:
        """Whether they stayed where they are over the quiet rounds."""
        if len(self._quiet) < tuning.QUIET_ROUNDS:
            return False
        lots, required = self._market.lots, self._market.requirements
        prices = np.array(self._quiet).T
        charges = np.vstack(
            [self._awarded.awards[:, None] * lots.prices(prices), required.mw[:, None] * required.prices(prices)]
        )
        moved, total = np.ptp(charges, axis=1).sum(), np.abs(charges[:, -1]).sum()
        note(f"Prices: over the quiet rounds the charges moved by {moved / max(total, self._noise):.4%}")
        return bool(moved <= tuning.SETTLED * total + self._noise)

    def _publish(self, trials: Trials, clock: Clock) -> None:
        self._context.enter("proof", "Working out the upper bound")
        self._settled, self.incumbent = False, trials
        if self.point.value(self._market) > trials.value + self._noise:
            try:
                self.point = min(self.point, self._master.point(clock), key=lambda each: each.value(self._market))
            except SolverTrouble:
                note("Fallback: the pool's cheapest mixture was not found; the upper bound is that of the awards")
        self._settled = True

    def _trials_at(self, prices: Floats, clock: Clock) -> Trials:
        """Of the pool, which has building nothing in it: the bound on the shortfall rests on that."""
        # Where nothing is scarce, a master leaves only its own noise.
        self._prices = prices * (np.abs(prices).max() > tuning.NO_PRICE)
        trials = Trials(Goal(self._formulation, self._prices), self._context.workers, self._context.report)
        trials.bound = bound_without_limits(trials.goal)
        trials.solve(((member.steps, member.start) for member in self._pool), clock)
        self.latest = trials
        return trials

    def _level(self, trials: Trials) -> float:
        return min(each.value for each in trials.outcomes.values() if each.exact and each.steps in self._pool)

    def _better(self, trials: Trials, level: float) -> list[Outcome]:
        return [each for each in trials.below(level - self._noise) if each.steps not in self._pool]

    def _learn(self, trials: Trials, level: float, gap: float, clock: Clock) -> None:
        """Pool the plans that beat it, or nearly do; and drop those that stay far above it."""
        self._rounds += 1
        self._oracle.remember(trials, level)
        close = level + min(3 * self._missed, tuning.CLOSE * self._scale) if self._better(trials, level) else -np.inf
        most = tuning.NEWCOMERS
        if isinstance(self._master, SimplexMaster):
            close, most = min(close, level - self._noise), tuning.SIMPLEX_NEWCOMERS
        outside = [each for each in trials.below(close) if each.steps not in self._pool]
        newcomers = _varied(outside, most, close, self._scale)
        far = level + max(tuning.FAR * self._scale, tuning.FAR_PER_MISS * max(gap, min(self._missed, self._size)))
        for member in list(self._pool):
            if member.steps in trials.outcomes:
                self._pool.learn(trials.outcomes[member.steps], far)
        for outcome in newcomers:
            self._pool.add(outcome.steps, outcome.start)
        if newcomers and not isinstance(self._master, SimplexMaster):
            newcomers += self._add_neighbours(trials, clock)
        self._missed = min(self._missed, self._size)
        self._consider(trials, newcomers, clock)
        money = self._context.money
        note(
            f"Prices, round {self._rounds}{'' if gap else ', by the tie rules'}: pool {money(level)}, least found "
            f"{money(trials.value)}; {len(trials.compared):,} plans compared, "
            f"{len(newcomers)} join a pool of {len(self._pool)}"
        )

    def _add_neighbours(self, trials: Trials, clock: Clock) -> list[Outcome]:
        """Of the heaviest plan. Each holds down the prices at one project, whatever is traded off at the others."""
        heaviest = trials.outcomes[max(self._pool, key=lambda member: member.weight).steps]
        near = heaviest.value + min(self._missed, tuning.ENOUGH * self._scale)
        plans = [steps for steps in single_changes(self._market, heaviest.steps).values() if steps not in self._pool]
        trials.solve([(steps, heaviest.start) for steps in plans], clock, near)
        found = [each for each in trials.below(near) if each.steps in plans]
        for outcome in found:
            self._pool.add(outcome.steps, outcome.start)
        return found

    def _consider(self, trials: Trials, newcomers: list[Outcome], clock: Clock) -> None:
        """Keep the prices with the best estimate. Earlier ones must first face the plans found since."""
        earlier = self.incumbent
        if earlier and earlier.value > trials.value:
            earlier.solve([(each.steps, each.start) for each in newcomers], clock, earlier.value)
        if earlier is None or trials.value >= earlier.value:
            self.incumbent = trials

    def _enter(self, doing: str) -> None:
        # The first part is the approach, by how far the last round missed; the rest, the quiet rounds.
        missed = np.clip(self._missed / self._size, tuning.NEAR_ENOUGH, 1)
        done = 0.7 * np.log(missed) / np.log(tuning.NEAR_ENOUGH) + 0.3 * len(self._quiet) / (tuning.QUIET_ROUNDS + 1)
        self._context.enter("prices", doing, self._rounds + 1, float(done))

    def _solution(self) -> DualSolution:
        trials = self._publishable()
        least = trials.incumbent
        assert least is not None
        prices = trials.prices.copy()
        # These affect nothing, so they are what the shadow prices imply.
        idle = np.setdiff1d(self._market.commodities.priced, self._formulation.linked)
        own = trials.outcomes.get(self._awarded.steps, least)
        prices[idle] = (own if len(own.marginal_prices) else least).marginal_prices[idle]
        pool = {each.steps: WarmStart(each.start.limits, each.shadow_prices) for each in self._pool}
        return DualSolution(
            prices=prices,
            proven=min(trials.bound, trials.value),
            estimate=trials.value,
            tried=tuple(sorted(trials.compared, key=lambda steps: (steps != least.steps, steps))),
            point=self.point,
            settled=self._settled,
            memory=Memory(self._prices, pool, self._rounds, self._missed),
            searches=self.prover.searches,
        )

    def _publishable(self) -> Trials:
        """Even a run that is stopped at once must price building nothing."""

        def usable(trials: Trials) -> bool:
            return bool(np.isfinite(trials.value)) and trials.outcomes[self._nothing].exact

        if self.incumbent and usable(self.incumbent):
            return self.incumbent
        for prices in (self._marginal, np.zeros(self._market.commodities.count)):
            trials = Trials(Goal(self._formulation, prices), self._context.workers)
            trials.bound = bound_without_limits(trials.goal)
            trials.solve(
                [(steps, self._pool.members[steps].start) for steps in (self._nothing, self._awarded.steps)], Clock()
            )
            if usable(trials):
                return trials
        raise SolverTrouble


def _varied(outcomes: list[Outcome], most: int, level: float, scale: float) -> list[Outcome]:
    """The best of them, and then those that gain most and are least like the ones taken."""
    plans = np.array([each.steps for each in outcomes])
    gains = np.minimum([level - each.value for each in outcomes], scale)
    distance = np.full(len(outcomes), tuning.UNLIKE, float)
    taken = []
    for _ in range(min(len(outcomes), most)):
        chosen = int(np.argmax(gains * distance))
        taken.append(outcomes[chosen])
        distance = np.minimum(distance, (plans != plans[chosen]).sum(axis=1))
    return taken

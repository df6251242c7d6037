"""The exact finish of dual (8): the hull's own value and prices, the tie rules, and the proof."""

import itertools

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import SLACK_MW
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.hull import Hull
from txauction.clearing.prices.pool import screen
from txauction.clearing.prices.pricing import Pricing
from txauction.clearing.prices.ties import break_ties
from txauction.clearing.prices.upper_bound import bound_closely
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Floats


class Finish:
    def __init__(self, pricing: Pricing) -> None:
        self._pricing, self._market, self._pool = pricing, pricing.market, pricing.pool
        self._awarded = pricing.market.awarded(pricing.awarded.awards)
        self._hull: Hull | None = None
        self._value = pricing.bound  # the hull's, as last solved
        self._last_exact = np.inf  # and before the tie rules were last applied
        self._lacking = 0  # limits that the last central prices were set without
        self.shadow_prices: dict[Limit, float] | None = None  # of (7), where they give the published prices

    def affordable(self) -> bool:
        """Whether the proof goes on. `auto` gives it up where the hull is too dear."""
        pricing = self._pricing
        if pricing.conduct.settings.proof == "auto":
            if pricing.hull_work > tuning.MOST_HULL_WORK:
                pricing.prover.give_up("The proof is given up: the hull has had all the work allowed")
            if pricing.formulation.loose and self._market.size > tuning.LOOSE_PROOF_BUSES:
                pricing.prover.give_up("The proof is not tried: with so wide a cut it would take most of the run")
        return not pricing.prover.given_up

    def without_projects(self, clock: Clock) -> None:
        """The marginal prices of (7) already maximise the dual; only the tie rules are left."""
        pricing, awarded, lots = self._pricing, self._pricing.awarded, self._market.lots.terms
        # What rules out the highest losing lot of a column rules out the rest.
        won = awarded.awards > SLACK_MW
        hull = Hull(pricing.formulation, only_plan=True)
        hull.add((), awarded.awards, awarded.start.limits, won | np.roll(won, -1) | lots.last_of_column)
        try:
            prices, duals = break_ties(hull, awarded.awards, awarded.value, clock)
            trials = pricing.trials_at(self._market.commodities.floored(prices), [], clock)
            if trials.value < pricing.bound - 10 * pricing.noise:
                raise SolverTrouble
        except SolverTrouble:
            note("Fallback: the tie rules failed; publishing the marginal prices, which also maximise the dual")
            return
        pricing.best, trials.bound = trials, trials.value
        if pricing.formulation.least_delta == np.inf:
            self.shadow_prices = hull.shadow_prices((), duals)

    def central_prices(self, gap: float, clock: Clock) -> Floats:
        """Within `gap` of the best over the pool."""
        pricing = self._pricing
        # At δ = 0 the maximisers are unbounded, and only the nudge holds the prices down.
        nudge = max(tuning.NUDGE, tuning.LEAST_DELTA - pricing.formulation.least_delta) * self._awarded
        try:
            hull = pricing.solved_hull(list(self._pool), gap, clock, ties=(nudge, pricing.awarded.marginal_prices))
        except SolverTrouble:
            return self.exact_prices(clock)
        for member in self._pool:
            if len(member.shadow_prices) > tuning.FEW_LIMITS and not pricing.formulation.loose:
                member.shadow_prices = member.priced
        self._lacking = screen(self._pool, tuning.CENTRAL_SLACK_MW, pricing.conduct.lanes, clock)
        self._value = min(member.bound for member in self._pool) + float(nudge @ hull.prices)
        return hull.prices

    def exact_prices(self, clock: Clock) -> Floats:
        """The tie rules' choice among the hull's maximisers."""
        pricing, awarded = self._pricing, self._pricing.awarded
        if self._hull is None:
            self._hull = Hull(pricing.formulation)
            # Building nothing and issuing nothing is what keeps the least payment finite.
            for steps in (awarded.steps, pricing.nothing):
                self._hull.add(steps, awarded.awards, awarded.start.limits)
        for member in self._pool:
            if member.in_use and member.steps not in self._hull.copies:
                self._hull.add(member.steps, member.rounded_awards, member.priced)
        solution = self._hull.solve(clock)
        pricing.offer_point(self._hull.point(solution))
        self._value, self._lacking = solution.value, 0
        return self._market.commodities.floored(break_ties(self._hull, awarded.awards, solution.value, clock)[0])

    def _tried(self, prices: Floats, clock: Clock, *, central: bool = False) -> Trials:
        """The pool and its neighbours; and if none of those will do, plans from further off."""
        pricing = self._pricing
        pricing.rounds, pricing.prices = pricing.rounds + 1, prices
        heaviest = sorted(self._pool, key=lambda member: (-member.weight, member.steps))
        trials, level = (
            pricing.trials_at(prices, heaviest[: tuning.MEMBERS_TRIED], clock),
            self._value - pricing.gap / 2,
        )
        # At central prices, the master's own φ shows that no member is lower.
        if not central:
            trials.solve(((each.steps, each.start) for each in heaviest), clock, self._value + pricing.noise)
        pricing.descend(trials, level, clock)
        if trials.value >= level:
            trials.solve(self._pool.archive.items(), clock, self._value + tuning.WORTH_REMEMBERING * pricing.scale)
            pricing.descend(
                trials, level, clock, distant=pricing.conduct.times(tuning.DISTANT_STARTS) * (len(self._pool) > 4)
            )
        pricing.missed = self._value - trials.value
        money = pricing.conduct.money
        note(
            f"Prices, round {pricing.rounds}: hull {money(self._value)}, least found {money(trials.value)}; "
            f"{len(trials.compared)} plans compared, pool of {len(self._pool)}"
        )
        return trials

    def _learn(self, trials: Trials) -> bool:
        """False if the hull could already reach everything that beats it."""
        level, hull = self._value - self._pricing.noise / 2, self._hull
        learnt = bool(self._pricing.grow(trials, level)) or bool(self._lacking)
        if hull is None:
            return learnt
        better = [
            each for each in trials.outcomes.values() if each.exact and each.value < level and each.steps in self._pool
        ]
        return (
            sum(
                hull.add(each.steps, each.awards, each.start.limits)
                for each in better
                if len(each.awards) == len(self._market.lots)
            )
            > 0
        )

    def _approach(self, within: float, clock: Clock) -> Trials:
        """Central prices, until the oracle finds nothing that beats them by more than a quarter of `within`."""
        pricing, self._hull = self._pricing, None
        for _ in range(tuning.MOST_APPROACHES):
            pricing.conduct.enter("prices" if pricing.small else "proof", "Refining the prices", pricing.rounds + 1)
            finest, before = max(within, tuning.FINEST_GAP * pricing.scale) / 4, self._value
            gap = max(finest, min(pricing.missed / 10, tuning.HEATS[1] * pricing.scale))
            trials = self._tried(self.central_prices(gap, clock), clock, central=True)
            self._pool.drop_idle()
            learnt = self._learn(trials)
            if pricing.small:
                pricing.consider(trials, clock)
            # Plans of no weight go on breaking limits long after the value has settled.
            settled = not self._lacking or abs(self._value - before) < finest
            if not self.affordable() or (gap == finest and (not learnt or (pricing.missed < finest and settled))):
                break
        return trials

    def _by_tie_rules(self, clock: Clock) -> Trials:
        """The simplex method is slow to find the plans that matter, so central prices go first while the hull moves."""
        pricing = self._pricing
        tiny = len(self._pool) * self._market.size <= tuning.TINY_HULL
        if not tiny and (self._hull is None or self._last_exact - self._value > tuning.FINEST_GAP * pricing.scale):
            self._approach(self._pricing.gap, clock)
        pricing.conduct.enter("prices", "Applying the tie rules", pricing.rounds + 1)
        self._last_exact = self._value
        return self._tried(self.exact_prices(clock), clock)

    def _by_central_prices(self, clock: Clock) -> Trials:
        trials = self._approach(self._pricing.gap, clock)
        if self.affordable() and not bound_closely(self._pricing, self._pricing.gap / 10, clock):
            self.exact_prices(clock)
        return trials

    def scout(self, clock: Clock) -> None:
        """A first search of all plans nearly always finds some that the rounds missed, so rough prices do for it."""
        pricing = self._pricing
        try:
            trials = self._approach(tuning.ROUGH_GAP * pricing.scale, clock)
        except SolverTrouble:
            return
        if self.affordable():
            pricing.prover.prove(trials, self._value, pricing.gap, clock, exact=False, hopeful=True)
            pricing.descend(trials, self._value, clock)
            self._learn(trials)

    def prove(self, clock: Clock) -> None:
        """Until the bounds meet, or the proof is given up. A large network's prices change only if it succeeds."""
        pricing, prover = self._pricing, self._pricing.prover
        for attempt in itertools.count(1):
            if not self.affordable():
                return
            exact = pricing.small and (attempt <= tuning.TIE_ATTEMPTS or pricing.gap == pricing.noise)
            try:
                trials = self._by_tie_rules(clock) if exact else self._by_central_prices(clock)
            except SolverTrouble:
                prover.give_up("Fallback: the hull could not be solved; the proof is given up")
                return
            gap = pricing.gap
            if trials.value >= pricing.bound - gap and not prover.given_up:
                prover.prove(trials, pricing.bound, gap, clock, exact=gap == pricing.noise, hopeful=True)
                if trials.bound >= pricing.bound - gap - pricing.noise:
                    pricing.best = trials
                    return
                pricing.descend(trials, pricing.bound - gap, clock)
            if pricing.small:
                pricing.consider(trials, clock)
            if not prover.given_up and (not self._learn(trials) or attempt > tuning.MOST_ATTEMPTS):
                prover.prove(trials, pricing.bound, gap, clock, exact=gap == pricing.noise, hopeful=False)
                if attempt <= tuning.MOST_ATTEMPTS and self._learn(trials):
                    continue
                prover.give_up("Fallback: the hull holds every plan found, so only rounding error parts the bounds")
                if trials.bound >= pricing.bound - pricing.conduct.aim(pricing.scale, np.inf):
                    pricing.best = trials

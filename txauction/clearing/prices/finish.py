"""The exact finish of dual (8): the hull's own value and prices, the tie rules, and the proof."""

from contextlib import suppress

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import SLACK_MW
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.hull import Hull
from txauction.clearing.prices.mixture import InteriorHull
from txauction.clearing.prices.point import POINT_MW, HullPoint, Part
from txauction.clearing.prices.pool import Member, screen
from txauction.clearing.prices.pricing import Pricing
from txauction.clearing.prices.ties import break_ties
from txauction.clearing.problem.limits import of_elements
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
        self._lacking = 0  # limits that the last central prices were set without
        self.shadow_prices: dict[Limit, float] | None = None  # of (7), where they give the published prices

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
        lots, ties = np.arange(len(self._market.lots)), (nudge, pricing.awarded.marginal_prices)
        hull = InteriorHull(pricing.formulation, list(self._pool), lots, pricing.conduct.lanes, ties)
        try:
            hull.solve(gap, clock)
        except SolverTrouble:
            return self._exact_prices(clock)
        self._lacking = screen(self._pool, tuning.CENTRAL_SLACK_MW, pricing.conduct.lanes, clock)
        self._value = min(member.bound for member in self._pool) + float(nudge @ hull.prices)
        note(f"DEBUG central: {hull._mixture.steps} steps, {len(self._pool)} plans, lacking {self._lacking}")
        return hull.prices

    def bound_above(self, clock: Clock, gap: float = np.inf) -> bool:
        """From the hull of as many of the heaviest plans as is affordable, or of all if a `gap` is wanted.

        True if it is the hull of all.
        """
        pricing, pool = self._pricing, self._pool
        pricing.conduct.enter("proof", "Working out the upper bound")
        heaviest = sorted((each for each in pool if each.in_use), key=lambda each: (-each.weight, each.steps))
        count, lots, solved = len(heaviest), np.arange(len(self._market.lots)), False
        light = tuning.LIGHT_IN_BOUND * (gap == np.inf)
        if gap == np.inf:
            heaviest, gap = (
                heaviest[: tuning.plans_in_bound(len(pricing.formulation.linked))],
                tuning.BOUND_GAP * pricing.scale,
            )
            lots = lots[pricing.in_play | (pricing.awarded.awards > 0)]
        members = [
            Member(each.plan, each.start, dict.fromkeys([*each.shadow_prices, *each.start.limits], 0.0))
            for each in {each.steps: each for each in [pool.members[pricing.awarded.steps], *heaviest]}.values()
        ]
        with suppress(SolverTrouble):
            for _ in range(tuning.BOUND_ATTEMPTS):
                hull = InteriorHull(pricing.formulation, members, lots, pricing.conduct.lanes)
                hull.solve(gap, clock, POINT_MW / 10)
                note(f"DEBUG hull {pricing.conduct.money(hull.value)} {hull._mixture.steps} steps")
                parts = pricing.conduct.lanes.map(lambda member: self._within_limits(member, clock), members)
                if all(parts):
                    pricing.offer_point(HullPoint(tuple(filter(None, parts)), hull.spare))
                note(
                    f"Upper bound: {pricing.conduct.money(pricing.bound)}, from {len(members)} plans; {parts.count(None)} failed"
                )
                if solved := all(parts) and pricing.bound <= hull.value + gap:
                    break
                # Light plans stray the furthest, and add the least.
                failed = {
                    member.steps
                    for member, part in zip(members, parts, strict=True)
                    if not part and member.weight < light
                }
                members = members[:1] + [member for member in members[1:] if member.steps not in failed]
        for member in members:
            pool.members[member.steps].hold(member.priced)
        return solved and len(heaviest) == count

    def _within_limits(self, member: Member, clock: Clock) -> Part | None:
        """The member's part of the hull's point. If it breaks limits, its awards are solved again for the same links."""
        clock.check()
        weight, market = member.weight, self._market
        if not member.plan.broken(member.change, POINT_MW / 10, weight):
            return Part(member.steps, weight, member.change, member.awards)
        member.hold(member.plan.broken(member.change, -tuning.NEAR_IN_BOUND_MW * weight, weight))
        alone = Hull(self._pricing.formulation, only_plan=True, floors=False)
        alone.add(member.steps, member.awards / weight, of_elements(member.shadow_prices))
        alone.shift((member.change - market.lots.change(member.awards)) / weight - market.required)
        try:
            solution = alone.solve(
                clock,
                market.cost(member.steps)
                - float(market.lots.price @ member.awards) / weight
                + self._pricing.scale / 10,
            )
        except SolverTrouble:
            return None
        finally:
            member.hold(of_elements(alone.copies[member.steps].network.rows))
        part = alone.point(solution).parts[0]
        return Part(part.steps, weight, weight * part.change, weight * part.awards)

    def _exact_prices(self, clock: Clock) -> Floats:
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

    def _tried(self, prices: Floats, clock: Clock) -> Trials:
        """The pool and its neighbours; and if none of those will do, plans from further off."""
        pricing = self._pricing
        pricing.rounds, pricing.prices = pricing.rounds + 1, prices
        trials, level = pricing.trials_at(prices, self._pool, clock), self._value - pricing.gap / 2
        pricing.descend(trials, level, clock)
        if trials.value >= level:
            trials.solve(self._pool.archive.items(), clock, self._value + tuning.WORTH_REMEMBERING * pricing.scale)
            pricing.descend(
                trials, level, clock, distant=pricing.conduct.times(tuning.DISTANT_STARTS) * (len(self._pool) > 4)
            )
        pricing.missed = self._value - trials.value
        money = pricing.conduct.money
        note(
            f"Prices, round {pricing.rounds}: hull {money(self._value)}, least found {money(trials.value)}; {len(trials.compared)} plans compared, pool of {len(self._pool)}"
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

    def _approach(self, clock: Clock) -> Trials:
        """Central prices, until the oracle finds nothing that beats them by much."""
        pricing, self._hull = self._pricing, None
        for _ in range(tuning.MOST_APPROACHES):
            pricing.conduct.enter("prices" if pricing.small else "proof", "Refining the prices", pricing.rounds + 1)
            finest = max(pricing.gap, tuning.FINEST_GAP * pricing.scale) / 4
            gap = max(finest, min(pricing.missed / 10, tuning.HEATS[1] * pricing.scale))
            trials = self._tried(self.central_prices(gap, clock), clock)
            self._pool.drop_idle()
            learnt = self._learn(trials)
            if pricing.small:
                pricing.consider(trials, clock)
            if gap == finest and (not learnt or (pricing.missed < finest and not self._lacking)):
                break
        return trials

    def prove(self, clock: Clock) -> None:
        """Until the bounds meet, or the proof is given up. A large network's prices change only if it succeeds."""
        pricing, prover = self._pricing, self._pricing.prover
        settled, attempts = np.inf, 0
        while not prover.given_up:
            attempts += 1
            exact = pricing.small and (attempts <= tuning.TIE_ATTEMPTS or pricing.gap == pricing.noise)
            tiny = len(self._pool) * self._market.size <= tuning.TINY_HULL
            try:
                if not exact:
                    trials = self._approach(clock)
                    self.bound_above(clock, pricing.gap / 10)
                else:
                    if not tiny and (self._hull is None or settled - self._value > tuning.FINEST_GAP * pricing.scale):
                        self._approach(clock)
                    pricing.conduct.enter("prices", "Applying the tie rules", pricing.rounds + 1)
                    settled = self._value
                    trials = self._tried(self._exact_prices(clock), clock)
            except SolverTrouble:
                note("Fallback: the hull could not be solved; the proof is given up")
                prover.given_up = True
                return
            gap = pricing.gap
            if trials.value >= pricing.bound - gap:
                prover.prove(trials, pricing.bound, gap, clock, exact=gap == pricing.noise, hopeful=True)
                if trials.bound >= pricing.bound - gap - pricing.noise:
                    pricing.best = trials
                    return
                pricing.descend(trials, pricing.bound - gap, clock)
            if pricing.small:
                pricing.consider(trials, clock)
            if not self._learn(trials) or attempts > tuning.MOST_ATTEMPTS:
                note("Fallback: the hull holds every plan found, so only rounding error parts the bounds")
                prover.prove(trials, pricing.bound, gap, clock, exact=gap == pricing.noise, hopeful=False)
                prover.given_up = True
                if trials.bound >= pricing.bound - pricing.conduct.aim(pricing.scale, np.inf):
                    pricing.best = trials

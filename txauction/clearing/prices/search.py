"""Dual (8) by column generation: a master prices the pool, and an oracle looks for plans that do better."""

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.prices.finish import Finish
from txauction.clearing.prices.oracle import Oracle
from txauction.clearing.prices.pool import screen
from txauction.clearing.prices.pricing import Pricing
from txauction.clearing.prices.smoothed import SmoothedDual, Smoothing, can_be_smoothed
from txauction.clearing.prices.upper_bound import bound_affordably
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Floats


class PriceSearch:
    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self._finish = pricing, Finish(pricing)
        self._awarded = pricing.market.awarded(pricing.awarded.awards)
        self._smoothed = not pricing.small and can_be_smoothed(pricing.formulation)
        self._unbounded = False
        self._quiet: list[float] = []  # the estimate after each of the last rounds that found nothing clearly better
        self._smoothing = self._smoothing_for(pricing.missed)
        self._oracle = Oracle(pricing)
        self.ended = False  # by its own rule

    @property
    def shadow_prices(self) -> dict[Limit, float] | None:
        return self._finish.shadow_prices

    def run(self, clock: Clock) -> None:
        """Raises OutOfTime."""
        pricing, finish = self.pricing, self._finish
        if not pricing.market.step_costs:
            finish.without_projects(clock)
            self.ended = True
            return
        if pricing.small:
            finish.prove(clock)
        while not (pricing.proven or self.ended):
            self._round(clock)
            if self.ended:
                self._confirm(clock)

    def _confirm(self, clock: Clock) -> None:
        """Try for a proof, or else an upper bound. Either may show that the rounds ended too soon."""
        pricing, finish, found = self.pricing, self._finish, self.pricing.best
        assert found is not None
        estimate = found.value
        try:
            if finish.affordable():
                pricing.prover.judge(found, clock)
            if finish.affordable():
                if not pricing.prover.searches:
                    finish.scout(clock)
                finish.prove(clock)
                if not pricing.proven:
                    pricing.solve_members(found, pricing.pool, clock)
            whole_hull = not pricing.proven and bound_affordably(pricing, clock)
            if whole_hull and self._smoothed and pricing.bound - estimate > tuning.SHORT_OF_HULL * pricing.scale:
                note("Fallback: the smoothed master fell short of the hull; going on by the interior-point method")
                self._smoothed, self.ended, self._quiet = False, False, []
        finally:
            if found.value < estimate - tuning.CLEARLY_BETTER * pricing.scale and not pricing.proven:
                pricing.grow(found, estimate)
                self.ended, self._quiet = False, []

    def _smoothing_for(self, missed: float) -> Smoothing:
        """Coarse while the oracle still finds plans that are much better."""
        share = missed / self.pricing.scale
        # Where the MW awarded are worth little at a typical price, the same width would cost more of the scale.
        worth = min(1, 0.5 * self.pricing.scale / (np.abs(self._awarded).sum() + 1))
        width = worth * np.clip(share * tuning.WIDTH_PER_MISS, *tuning.WIDTHS)
        return Smoothing(float(width), float(np.clip(share * tuning.HEAT_PER_MISS, *tuning.HEATS)) * self.pricing.scale)

    def _master(self, clock: Clock) -> Floats:
        pricing = self.pricing
        if self._unbounded:
            return self._finish.exact_prices(clock)
        if not self._smoothed:
            return self._finish.central_prices(self._smoothing.heat, clock)
        pool, prices = pricing.pool, pricing.prices
        for turn in range(2):
            if turn:
                weighty = (member for member in pool if member.weight > tuning.UNUSED_WEIGHT)
                screen(weighty, tuning.SMOOTHED_SLACK_MW, pricing.conduct.lanes, clock)
            dual = SmoothedDual(
                pricing.formulation,
                list(pool),
                prices,
                tuning.NUDGE * self._awarded,
                self._smoothing,
                pricing.conduct.lanes,
            )
            prices = dual.maximise(pricing.scale, clock)
            pricing.in_play = dual.in_play
        for member in pool:
            member.shadow_prices = member.priced
        return prices

    def _round(self, clock: Clock) -> None:
        pricing, conduct, pool = self.pricing, self.pricing.conduct, self.pricing.pool
        pricing.rounds += 1
        clearly = tuning.CLEARLY_BETTER * pricing.scale
        self._enter("Pricing the plans found so far")
        prices = self._master(clock)
        # Where nothing is scarce, the masters leave only their own noise.
        pricing.prices = prices * (np.abs(prices).max() > tuning.NO_PRICE)
        pool.drop_idle(by_weight=pricing.formulation.loose)
        self._enter("Looking for plans that do better at these prices")
        trials = self._oracle.consult(pricing.prices, clock, whole_pool=not self._smoothed)
        level = pricing.pooled_value(trials)
        if level == -np.inf:
            if self._unbounded:
                raise SolverTrouble
            # Unrated lines let power flow without end, unless the prices at their ends are exactly equal.
            note("Fallback: a pooled plan is unbounded at the master's prices; going on by the simplex method")
            self._unbounded = True
            return
        pricing.missed = level - trials.value
        newcomers = pricing.grow(trials, level)
        pricing.consider(trials, clock)
        assert pricing.best is not None
        finest = self._smoothing == self._smoothing_for(0)
        self._quiet = (
            [*self._quiet, pricing.best.value][-tuning.QUIET_ROUNDS :] if finest and pricing.missed < clearly else []
        )
        if len(self._quiet) == tuning.QUIET_ROUNDS:
            pricing.solve_members(pricing.best, pool, clock)
            self.ended = -clearly < pricing.best.value - self._quiet[0] < tuning.SETTLED * pricing.scale
        wanted, now = self._smoothing_for(pricing.missed if pricing.missed >= clearly else 0), self._smoothing
        cooling = tuning.COOLING if self._smoothed else 0
        self._smoothing = Smoothing(
            min(now.width, max(wanted.width, now.width * cooling)),
            min(now.heat, max(wanted.heat, now.heat * cooling)),
        )
        money = conduct.money
        note(
            f"Prices, round {pricing.rounds}: pool {money(level)}, least found {money(trials.value)}, estimate "
            f"{money(pricing.best.value)}; {len(trials.compared)} plans compared, "
            f"{len(newcomers)} join a pool of {len(pool)}"
        )

    def _enter(self, doing: str) -> None:
        pricing = self.pricing
        # The first part is the approach, by how far the last round missed; the rest, the quiet rounds.
        missed = max(pricing.missed / pricing.scale, tuning.CLEARLY_BETTER)
        approach = np.log(min(missed, 1)) / np.log(tuning.CLEARLY_BETTER)
        done = 0.7 * approach + 0.3 * len(self._quiet) / (tuning.QUIET_ROUNDS + 1)
        pricing.conduct.enter("prices", doing, pricing.rounds, float(done))

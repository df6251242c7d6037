"""Dual (8) by column generation: a master prices the pool, and an oracle looks for plans that do better at those prices."""

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.neighbours import every_change
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.finish import Finish
from txauction.clearing.prices.pool import screen
from txauction.clearing.prices.pricing import Pricing
from txauction.clearing.prices.smoothed import SmoothedDual, Smoothing
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.grid.network import Floats


class PriceSearch:
    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self._finish = pricing, Finish(pricing)
        # With no cut at a commodity, every plan must give it the same π, which smoothing cannot hold.
        self._smoothed = not pricing.small and bool(np.isfinite(pricing.formulation.cut.stretch[pricing.formulation.linked]).all())
        self._quiet: list[float] = []  # the estimate after each of the last rounds that found nothing clearly better
        self._smoothing = self._smoothing_for(pricing.missed)
        self.ended = False  # by its own rule

    @property
    def shadow_prices(self):
        return self._finish.shadow_prices

    def run(self, clock: Clock) -> None:
        """Raises OutOfTime."""
        pricing, finish = self.pricing, self._finish
        if not pricing.market.step_costs:
            finish.without_projects(clock)
            self.ended = True
            return
        if pricing.small and not pricing.prover.given_up:
            finish.prove(clock)
        while not (pricing.proven or self.ended):
            while not self.ended:
                self._round(clock)
            found = pricing.best
            assert found is not None
            estimate = found.value
            try:
                finish.bound_above(clock)
                pricing.prover.judge(found, clock)
                if not pricing.prover.given_up:
                    finish.prove(clock)
            finally:
                if found.value < estimate - tuning.CLEARLY_BETTER * pricing.scale and not pricing.proven:
                    pricing.grow(found, estimate)
                    self.ended, self._quiet = False, []

    def _smoothing_for(self, missed: float) -> Smoothing:
        """Coarse while the oracle still finds plans that are much better."""
        share = missed / self.pricing.scale
        width = np.clip(share * tuning.WIDTH_PER_MISS, *tuning.WIDTHS)
        return Smoothing(float(width), float(np.clip(share * tuning.HEAT_PER_MISS, *tuning.HEATS)) * self.pricing.scale)

    def _master(self, clock: Clock) -> Floats:
        pricing = self.pricing
        if not self._smoothed:
            return self._finish.central_prices(self._smoothing.heat, clock)
        pool, awarded, prices = pricing.pool, pricing.market.awarded(pricing.awarded.awards), pricing.prices
        for turn in range(2):
            if turn:
                weighty = (member for member in pool if member.weight > tuning.UNUSED_WEIGHT)
                screen(weighty, tuning.SMOOTHED_SLACK_MW, pricing.conduct.lanes, clock)
            dual = SmoothedDual(pricing.formulation, list(pool), prices, tuning.NUDGE * awarded, self._smoothing, pricing.conduct.lanes)
            prices = dual.maximise(clock)
        for member in pool:
            member.shadow_prices = member.priced
        return prices

    def _round(self, clock: Clock) -> None:
        pricing, conduct, pool = self.pricing, self.pricing.conduct, self.pricing.pool
        pricing.rounds += 1
        clearly = tuning.CLEARLY_BETTER * pricing.scale
        self._enter("Pricing the plans found so far")
        pricing.prices = self._master(clock)
        note("DEBUG master")
        pool.drop_idle()
        self._enter("Looking for plans that do better at these prices")
        lowest = sorted((each for each in pool if each.in_use), key=lambda each: (each.bound, each.steps))
        trials = pricing.trials_at(pricing.prices, lowest[: tuning.MEMBERS_TRIED], clock)
        level = pricing.pooled_value(trials)
        pricing.descend(trials, level, clock, distant=conduct.times(tuning.DISTANT_STARTS))
        note(f"DEBUG descents {len(trials.outcomes)} {conduct.money(trials.value)}")
        if trials.value > level - tuning.WORTH_A_STRETCH * pricing.scale:
            self._search_widely(trials, level, clock)
        level = pricing.pooled_value(trials)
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
        self._smoothing = Smoothing(
            min(now.width, max(wanted.width, now.width * tuning.COOLING)),
            min(now.heat, max(wanted.heat, now.heat * tuning.COOLING)),
        )
        money = conduct.money
        note(
            f"Prices, round {pricing.rounds}: pool {money(level)}, least found {money(trials.value)}, estimate "
            f"{money(pricing.best.value)}; {len(trials.compared)} plans compared, {len(newcomers)} join a pool of {len(pool)}"
        )

    def _search_widely(self, trials: Trials, level: float, clock: Clock) -> None:
        pricing = self.pricing
        self._enter("Searching among all plans")
        pricing.prover.stretch(trials, pricing.conduct.settings.effort, clock)
        note(
            f"DEBUG stretch {len(trials.outcomes)} {pricing.conduct.money(trials.value)} bound {pricing.conduct.money(trials.bound)} nodes {pricing.prover._tree.nodes}"
        )
        if trials.best is not None:
            trials.pursue([every_change(trials, trials.best, level)], clock)
            pricing.descend(trials, level, clock)

    def _enter(self, doing: str) -> None:
        pricing = self.pricing
        # The first part is the approach, by how far the last round missed; the rest, the quiet rounds.
        missed = max(pricing.missed / pricing.scale, tuning.CLEARLY_BETTER)
        approach = np.log(min(missed, 1)) / np.log(tuning.CLEARLY_BETTER)
        done = 0.7 * approach + 0.3 * len(self._quiet) / (tuning.QUIET_ROUNDS + 1)
        pricing.conduct.enter("prices", doing, pricing.rounds, float(done))

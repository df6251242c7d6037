"""Dual (8), by a growing pool of plans.

The hull of the pool gives an upper bound and prices. Plans that do better than the hull at those prices join the pool.
They are sought among the pool's neighbours first; only when that fails does a full search run, and its bound is the proof.
"""

import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from txauction.clearing.clock import Clock, OutOfTime
from txauction.clearing.delta_cut import DeltaCut
from txauction.clearing.goal import Goal
from txauction.clearing.hull import Hull
from txauction.clearing.market import Market
from txauction.clearing.neighbours import Trials
from txauction.clearing.options import Options
from txauction.clearing.plan_program import Outcome, Start
from txauction.clearing.relaxation import Relaxation
from txauction.clearing.search import Search
from txauction.clearing.ties import break_ties
from txauction.clearing.tolerance import Tolerance
from txauction.grid.network import Floats, Steps

DBG = os.environ.get("DBG")
_NEW_PLANS = int(os.environ.get("NEW", 3))  # join the hull at once
_REMEMBERED = 40  # plans tried again at each new set of prices
_TIE_ATTEMPTS = 5
_PROOF_SHARE = 0.35  # of the time, kept for proving whatever prices are best by then


@dataclass(frozen=True, slots=True)
class Proof:
    """L(prices) is at least `value`."""

    prices: Floats
    value: float


def zero_prices(market: Market) -> Proof:
    return Proof(np.zeros(market.network.bus_count), market.floor)


def opening_prices(market: Market, cut: DeltaCut, clock: Clock) -> Proof:
    """The multipliers of (7)'s relaxation. They are a fair start, and the relaxation's value is their proof."""
    proof = zero_prices(market)
    relaxation = Relaxation(Goal(market, outer_cut=cut), Options(market))
    with suppress(OutOfTime):
        for _ in range(10):
            value, solution = relaxation.solve(clock, np.inf, 1, screen=True)
            if solution is None or (value <= proof.value + 1e-3 * abs(value) and proof.prices.any()):
                break
            proof = Proof(relaxation.rights.marginal_prices(solution.duals), value)
    return proof


class PriceSearch:
    def __init__(
        self,
        market: Market,
        cut: DeltaCut,
        awarded: Outcome,
        tolerance: Tolerance,
        opening: Proof,
        executor: Executor | None = None,
        report: Callable[[], None] = lambda: None,
    ) -> None:
        self._market, self._cut, self._awarded, self._tolerance = market, cut, awarded, tolerance
        self._executor, self._report = executor, report
        self.proof = opening
        self.bound = awarded.value
        self.searches = 0
        self.plans: dict[Steps, Start] = {awarded.steps: Start(awarded.start.limits)}
        self._hull = Hull(market, cut)
        self._search: Search | None = None
        self._centre: Trials | None = None  # the prices that look best so far
        self._radius = float(os.environ.get("RAD", 0.3))
        self._model = awarded.value  # the hull's value at the prices being tried
        self._trial_work = 0
        self._t = time.process_time()

    def remember(self, plans: Iterable[tuple[Steps, Start]]) -> None:
        for steps, start in plans:
            self.plans.pop(steps, None)
            self.plans[steps] = start
        for steps in [each for each in self.plans if each not in self._hull.copies][:-_REMEMBERED]:
            del self.plans[steps]

    @property
    def _gap(self) -> float:
        work = self._trial_work + self._hull.program.work + (self._search.work if self._search else 0)
        aim = self._tolerance.aim(self._awarded.value, self._market.cost(self._awarded.steps), work)
        return max(aim, self._noise)

    @property
    def _noise(self) -> float:
        return 1e-8 * (1 + abs(self._awarded.value) + self._market.cost(self._awarded.steps))

    def run(self, clock: Clock) -> None:
        while clock.remaining > 0:
            with suppress(OutOfTime):
                self._converge(clock.share(1 - _PROOF_SHARE))
                return
            with suppress(OutOfTime):
                if self._centre:
                    self._prove(self._centre, clock, -np.inf)
            if self.bound - self.proof.value <= self._gap or clock.remaining < 0.01:
                return

    def _converge(self, clock: Clock) -> None:
        hull = self._hull
        if not hull.copies:
            hull.add(self._awarded)
            self.remember([(self._market.network.nothing_built, Start(self._awarded.start.limits))])
        prices, settling, attempts = self.proof.prices, False, 0
        if not self._market.step_costs:
            prices, settling = self._tied_prices(clock), True
        while True:
            trials = self._try(prices, clock, thorough=settling)
            self._move_centre(trials)
            centre = self._centre or trials
            grown = False
            if settling:
                attempts += 1
                if attempts > _TIE_ATTEMPTS and self._gap > self._noise and trials.value < self.bound - self._gap:
                    # Any prices within the tolerance will do, if the tie rules' choice keeps falling short of it.
                    grown, trials = self._grow(trials, clock), centre
                if trials.value >= self.bound - self._gap and self._prove(trials, clock, self.bound - self._gap):
                    return
            if not self._grow(trials, clock) and not grown and settling:
                # The hull already holds these plans, so what separates the bounds is rounding error.
                self._prove(trials, clock, -np.inf)
                return
            t = time.process_time()
            prices, settling = self._next_prices(clock)
            if DBG:
                print(
                    f"  {time.process_time() - self._t:.1f}s L {trials.value * self._market.unit / 1e6:.4f} centre {centre.value * self._market.unit / 1e6:.4f} model {self._model * self._market.unit / 1e6:.4f} UB {self.bound * self._market.unit / 1e6:.4f} R {self._radius:.3g} copies {len(hull.copies)} rows {hull.program.row_count} tried {len(trials.outcomes)} hull {time.process_time() - t:.1f}s settling {settling}",
                    flush=True,
                )
            self._report()

    def _try(self, prices: Floats, clock: Clock, *, thorough: bool) -> Trials:
        """Estimate L from above, by the known plans and their neighbours."""
        trials = Trials(Goal(self._market, self._cut, prices), self._executor)
        target = self._model - self._gap / 2
        trials.solve(self.plans.items(), clock, self._model + self._noise)
        if not self._centre:
            trials.solve(self.plans.items(), clock)
        for rank, origin in enumerate(trials.below(np.inf)[: 5 if thorough else 2]):
            if trials.value < target and (rank or (self._centre and trials.value < self._centre.value)):
                break
            trials.descend(origin, clock, target)
        if trials.best is None:
            trials.solve(self.plans.items(), clock)
        self._trial_work += trials.work
        return trials

    def _move_centre(self, trials: Trials) -> None:
        centre = self._centre
        if centre is None or trials.value > centre.value:
            if centre and trials.value - centre.value > (self._model - centre.value) / 2:
                self._radius *= 2  # the hull predicted well, so trust it further
            self._centre = trials

    def _grow(self, trials: Trials, clock: Clock) -> bool:
        better = trials.below(self._model - self._noise / 2)
        known = [outcome for outcome in better if outcome.steps in self._hull.copies]
        new = [outcome for outcome in better if outcome.steps not in self._hull.copies][:_NEW_PLANS]
        grown = [self._hull.add(outcome) for outcome in known + new]
        self.remember((outcome.steps, outcome.start) for outcome in reversed(trials.below(np.inf)))
        if self._centre:
            self._centre.solve(((outcome.steps, outcome.start) for outcome in new), clock, self._centre.value)
        return any(grown)

    def _next_prices(self, clock: Clock) -> tuple[Floats, bool]:
        """The hull's best prices near the centre; or, once the centre is as good as any, the tie rules' choice."""
        hull, centre = self._hull, self._centre
        while True:
            boxed = centre is not None and np.isfinite(centre.value) and self._radius < 1e3
            hull.confine(centre.goal.prices if centre and boxed else None, self._radius)
            solution = hull.solve(clock)
            self._model = solution.value
            close = centre is not None and solution.value - centre.value <= self._gap
            if not hull.confined(solution):
                break
            if not close:
                return hull.prices(solution.duals), False
            self._radius *= 3
        self.bound = min(self.bound, solution.value)
        return (self._tied_prices(clock), True) if close else (hull.prices(solution.duals), False)

    def _tied_prices(self, clock: Clock) -> Floats:
        # Building nothing and issuing nothing is what keeps the least payment finite.
        nothing = Outcome(self._market.network.nothing_built, 0, awards=self._awarded.awards)
        self._hull.add(nothing)
        self._hull.confine(None)
        self._model = self._hull.solve(clock).value
        self.bound = min(self.bound, self._model)
        return break_ties(self._hull, self._market, self._awarded.awards, self._model, clock)

    def _prove(self, trials: Trials, clock: Clock, needed: float) -> bool:
        """Search all plans at these prices. Gives up, returning False, once one is found below `needed`."""
        prices = trials.goal.prices
        assert prices is not None
        if not self._market.step_costs:
            self.proof = Proof(prices, trials.value) if trials.value >= self.proof.value - self._gap else self.proof
            return True
        if self._search is None:
            self._search = Search(trials.goal)
        search, earlier = self._search, self.proof
        search.restart(trials.goal)
        search.watch(limit for outcome in trials.below(np.inf) for limit in outcome.start.limits)
        self.searches += 1

        def cutoff() -> float:
            return trials.value if self._gap <= self._noise else min(trials.value, self.bound - self._gap)

        def after_turn() -> bool:
            value = min(search.bound, trials.value)
            if value > earlier.value or value >= needed - self._noise > -np.inf:
                self.proof = Proof(prices, value)
            self._report()
            return trials.value < needed

        n = search.nodes
        t = time.process_time()
        search.run(trials, cutoff, clock, after_turn)
        if DBG:
            print(
                f"    tree {search.nodes - n} nodes {time.process_time() - t:.1f}s bound {search.bound * self._market.unit / 1e6:.4f} found {trials.value * self._market.unit / 1e6:.4f}",
                flush=True,
            )
        if trials.best and trials.value < needed:
            trials.descend(trials.best, clock, self._model - self._gap / 2)
        return trials.value >= needed

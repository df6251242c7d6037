"""Dual (8), by a growing pool of plans.

The hull of the pool gives an upper bound and prices. Plans that do better than the hull at those prices join the pool.
They are sought among its neighbours first; only when that fails does a full search run, and its bound is the proof.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import suppress

import numpy as np

from txauction.clearing.clock import Clock, OutOfTime
from txauction.clearing.delta_cut import DeltaCut
from txauction.clearing.goal import Goal
from txauction.clearing.interior import Step, step_from, summit
from txauction.clearing.market import Market
from txauction.clearing.neighbours import Trials
from txauction.clearing.opening import Proof
from txauction.clearing.plan_program import Outcome, Start
from txauction.clearing.pool import Pool
from txauction.clearing.program import SolverTrouble
from txauction.clearing.search import Search
from txauction.clearing.ties import break_ties
from txauction.clearing.tolerance import Tolerance
from txauction.grid.network import Floats

import os,time
DBG=os.environ.get("DBG")
_CLIMB_SHARE = 0.7  # of the time; the rest is kept for proving whatever prices are best by then
_SIMPLEX_ROWS = 3_000  # a hull up to this size is finished exactly, with the tie rules
_TINY_ROWS = 150  # and up to this size, it never needs the interior-point method
_TIE_ATTEMPTS = 6
_MOST_REACH = 30.0
_ROAMING_LEVEL = float(os.environ.get("LEVEL",0.01))  # of the objective
_GLEANING_WORK = int(float(os.environ.get("GLEAN",4e6)))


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
        self.pool = Pool(market, cut, awarded)
        self.first_prices = opening.prices
        self.centre: Trials | None = None  # at the prices that look best so far
        self._search: Search | None = None
        self._reach = float(os.environ.get("RAD", 1)) / max(float(np.median(np.concatenate([market.lots.mw, market.requirements.mw / 50, [20]]))), 1e-3) / 5
        self._trial_work = self._roaming = 0
        self._t=time.process_time()

    def log(self, *a):
        u=self._market.unit/1e6
        if DBG: print(f"  {time.process_time()-self._t:.1f}s centre {self.centre.value*u:.4f} UB {self.bound*u:.4f} R {self._reach:.3g} copies {len(self.pool.hull.copies)} rows {self.pool.hull.program.row_count}", *(f"{x*u:.4f}" if isinstance(x,float) else x for x in a), flush=True)

    @property
    def _scale(self) -> tuple[float, float]:
        return self._awarded.value, self._market.cost(self._awarded.steps)

    @property
    def _noise(self) -> float:
        return 1e-8 * (1 + sum(map(abs, self._scale)))

    @property
    def _gap(self) -> float:
        work = self._trial_work + self.pool.hull.program.work + (self._search.work if self._search else 0)
        return max(self._tolerance.aim(*self._scale, work), self._noise)

    def run(self, clock: Clock) -> None:
        with suppress(OutOfTime, SolverTrouble):
            if not self._market.step_costs:
                self._price_without_projects(clock)
                return
        while self._market.step_costs and clock.remaining > 0:
            searches = self.searches
            with suppress(OutOfTime, SolverTrouble):
                if self._converge(clock.share(_CLIMB_SHARE), clock):
                    return
            with suppress(OutOfTime, SolverTrouble):
                if self.centre and self.centre.best:
                    self._prove(self.centre, clock, -np.inf)
            if self.bound - self.proof.value <= self._gap or self.searches == searches or clock.remaining == np.inf:
                return

    def _price_without_projects(self, clock: Clock) -> None:
        """The opening prices already maximise the dual; only the tie rules are left."""
        self.pool.begin()
        prices = break_ties(self.pool.hull, self._awarded.awards, self._awarded.value, self.first_prices, clock)
        trials = Trials(Goal(self._market, self._cut, prices), None)
        trials.solve(self.pool.plans.items(), clock)
        if trials.best and trials.value >= self.bound - max(self._gap, 10 * self._noise):
            self.proof = Proof(prices, trials.value)

    def _converge(self, clock: Clock, proof_clock: Clock) -> bool:
        """True once the bounds have met."""
        if self.centre is None:
            self.pool.begin()
            self._try(self.first_prices, self.bound, clock)
        attempts = 0
        while True:
            self._climb(clock)
            exact = self.pool.hull.program.row_count <= _SIMPLEX_ROWS and (attempts < _TIE_ATTEMPTS or self._gap == self._noise)
            attempts += 1
            trials, model = self._settle_exactly(clock) if exact else self._settle_closely(clock)
            self.log("settled", exact, trials.value, model)
            self._report()
            needed = self.bound - self._gap
            if trials.value >= needed and self._prove(trials, proof_clock, needed):
                return True
            if not self._grow(trials, model, clock) and exact and trials.value < needed and not self._grew:
                return False  # the hull holds these plans already, so rounding error is all that parts the bounds

    def _climb(self, clock: Clock) -> None:
        """Move the centre uphill until the hull promises little more."""
        while self.centre and self.pool.hull.program.row_count > _TINY_ROWS and np.isfinite(self.centre.value):
            centre = self.centre
            step = step_from(self.pool.hull, centre.prices, self._reach, clock)
            if step is None:
                return
            self.pool.note_use(step.weights)
            promised = step.value - centre.value
            self.log("stepped", step.value)
            if promised <= self._tolerance.of(*self._scale) / 2 and step.feasible:
                return
            if promised <= 0:
                continue
            gained = self._try(step.prices, step.value, clock).value - centre.value
            self._stretch(2.5 if gained > 0.6 * promised else 1 if gained > -promised else 0.6)
            self._report()

    def _stretch(self, factor: float) -> None:
        self._reach = min(self._reach * factor, _MOST_REACH)

    def _settle_exactly(self, clock: Clock) -> tuple[Trials, float]:
        hull = self.pool.for_ties()
        value = hull.solve(clock).value
        self.bound = min(self.bound, value)
        prices = break_ties(hull, self._awarded.awards, value, self.centre.prices if self.centre else self.first_prices, clock)
        return self._try(prices, value, clock, thorough=True), value

    def _settle_closely(self, clock: Clock) -> tuple[Trials, float]:
        while (step := summit(self.pool.hull, clock)) and not step.feasible:
            pass
        if step is None:
            return self._settle_exactly(clock)
        self.bound = min(self.bound, step.value)
        assert self.centre is not None
        if self.centre.value < self.bound - self._gap * 0.7:
            self._stretch(3)
            self._try(step.prices, step.value, clock)
        if self.centre.value >= self.bound - self._gap:
            self._look_around(self.centre, step.value, clock, thorough=True)
        return self.centre, step.value

    def _try(self, prices: Floats, model: float, clock: Clock, *, thorough: bool = False) -> Trials:
        """Estimate L from above, by the known plans and their neighbours. `model` is the hull's own estimate."""
        trials = Trials(Goal(self._market, self._cut, prices), self._executor)
        for cutoff in (model + self._noise, np.inf):
            if trials.best is None:
                trials.solve(self.pool.plans.items(), clock, cutoff)
        if trials.best is None:
            raise SolverTrouble
        self._look_around(trials, model, clock, thorough=thorough)
        self._grew = self._grow(trials, model, clock)
        if self.centre is None or trials.value > self.centre.value:
            self.centre = trials
        self.log("tried", len(trials.outcomes), trials.value)
        return trials

    def _look_around(self, trials: Trials, model: float, clock: Clock, *, thorough: bool) -> None:
        target = model - self._gap / 2
        # Prices that are already worse than the centre, and teach the hull something, need no closer look.
        if trials.best and not (self.centre and trials.value < min(target, self.centre.value)):
            trials.descend(trials.best, clock, target)
        if thorough and trials.value >= target:
            # A search that fails is dear, so spend a part of its cost on making sure that it will not.
            level = model + _ROAMING_LEVEL * max(map(abs, self._scale))
            trials.solve(self.pool.archive.items(), clock, level)
            trials.roam(level, self._roaming, clock)
            self._roaming //= 2
        self._trial_work += trials.work

    def _grow(self, trials: Trials, model: float, clock: Clock) -> bool:
        grown, newcomers = self.pool.grow(trials, model - self._noise / 2)
        if self.centre:
            self.centre.solve(((each.steps, each.start) for each in newcomers), clock, self.centre.value)
        return grown

    def _prove(self, trials: Trials, clock: Clock, needed: float) -> bool:
        """Search all plans at these prices. Gives up, returning False, once one is found below `needed`."""
        if os.environ.get("DUMP"):
            import pickle; pickle.dump((trials.prices,trials.value,list(self.pool.plans)),open(os.environ["DUMP"],"wb")); os._exit(0)
        if self._search is None:
            self._search = Search(trials.goal)
        search, earlier = self._search, self.proof
        search.restart(trials.goal)
        search.watch(limit for outcome in trials.below(np.inf) for limit in outcome.start.limits)
        self.searches += 1
        exact, began = self._gap == self._noise, search.work
        first_found = [began]

        def cutoff() -> float:
            return trials.value if exact else min(trials.value, self.bound - self._gap)

        def after_turn() -> bool:
            value = min(search.bound, trials.value)
            if value > earlier.value or value >= needed - self._noise > -np.inf:
                self.proof = Proof(trials.prices, value)
            self._report()
            if DBG and time.process_time()>self._n: self._n=time.process_time()+10; self.log("   in tree", search.nodes-n, search.bound, trials.value)
            if trials.value >= needed:
                first_found[:] = [search.work]
            # A search that has found one better plan soon finds others, and each saves a later search.
            return search.work - first_found[0] > max(_GLEANING_WORK, (first_found[0] - began) / 2)

        n=search.nodes; self._n=time.process_time()+3
        search.run(trials, cutoff, clock, after_turn, deep=needed > -np.inf)
        self._roaming = max(self._roaming, search.nodes - n)
        self.log("tree", search.nodes-n, search.bound, trials.value)
        if trials.best and trials.value < needed:
            trials.descend(trials.best, clock, needed)
        return trials.value >= needed

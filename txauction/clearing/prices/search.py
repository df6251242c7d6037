"""Dual (8), by a growing pool of plans.

The hull of the pool gives an upper bound and prices. Plans that do better than the hull at those prices join the pool.
They are sought among its neighbours first; only when that fails does a full search run, and its bound is the proof.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress

import numpy as np

from txauction.clearing.plans.program import Outcome
from txauction.clearing.plans.sifting import contenders, start_for_lagrangian
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.hull import Hull
from txauction.clearing.prices.interior import Step, cheapest_near, step_from, summit
from txauction.clearing.prices.pool import Pool
from txauction.clearing.prices.proving import Prover
from txauction.clearing.prices.ties import break_ties
from txauction.clearing.problem.delta_cut import DeltaCut
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.market import Market
from txauction.clearing.proof.opening import Proof
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.linear import SolverTrouble
from txauction.clearing.tolerance import Tolerance
from txauction.grid.network import Floats

# Shares of the time spent improving the prices: at first, and once they are close. The rest proves the best so far.
_CLIMB_SHARE, _CLOSE_SHARE = 0.5, 0.8
_LARGE_CLIMB_SHARE, _PROVABLE_RISE = 0.35, 0.7
_BOUND_SHARE = 0.35  # of that rest, for the upper bound
_SIMPLEX_BUSES, _SIMPLEX_ROWS = 60, 1_500  # up to either size, the hull is finished exactly, with the tie rules
_TINY_ROWS = 150  # a hull this small never needs the interior-point method
_TIE_ATTEMPTS = 6
# How far a step moves a price for each MW by which the links are missed. The first is per typical lot instead.
_FIRST_REACH, _MOST_REACH, _LEAP = 0.2, 30.0, 300.0
_CLEARLY_LESS = 0.02  # of the objective
_ROAMING_LEVEL = 0.01  # of the objective
_DESCENT_BUSES = 40_000  # a descent makes this many solves, divided by the number of buses


class PriceSearch:
    """`proof` and `bound` are true at every moment, so the search can stop at any."""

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
        self.bound = awarded.value
        self.pool = Pool(market, cut, awarded)
        self._first_prices = opening.prices
        self._centre: Trials | None = None  # at the prices that look best so far
        self._centres: list[Trials] = []
        sizes = np.concatenate([market.lots.mw, market.requirements.mw / 50, [20]])
        self._reach = _FIRST_REACH / max(float(np.median(sizes)), 1e-3)
        self._trial_work = self._roaming = 0
        self._scale = awarded.value, market.cost(awarded.steps)
        self._noise = 1e-8 * (1 + sum(map(abs, self._scale)))
        self._size = max(map(abs, self._scale))
        self.prover = Prover(opening, self._size, self._noise, report)

    @property
    def proof(self) -> Proof:
        return self.prover.proof

    @property
    def _gap(self) -> float:
        work = self._trial_work + self.pool.hull.program.work + self.prover.work
        if self._market.network.bus_count > _SIMPLEX_BUSES and self._market.step_costs:
            # The interior-point method is never exact.
            return max(self._tolerance.aim(*self._scale, np.inf), 100 * self._noise)
        return max(self._tolerance.aim(*self._scale, work), self._noise)

    @property
    def _exacting(self) -> bool:
        return self._gap == self._noise

    def run(self, clock: Clock) -> None:
        if not self._market.step_costs:
            with suppress(OutOfTime, SolverTrouble):
                self._price_without_projects(clock)
            return
        while clock.remaining > 0:
            with suppress(OutOfTime, SolverTrouble):
                if self._converge(clock):
                    return
            before = self.proof.value, self.bound
            if self._centre:
                with suppress(OutOfTime):
                    share = clock.share(_BOUND_SHARE)
                    for hull in self.pool.heaviest():
                        self._summit(hull, share)
            with suppress(OutOfTime):
                self._prove(self._most_provable(), clock)
            if self.bound - self.proof.value <= self._gap or before == (self.proof.value, self.bound):
                return

    def _most_provable(self) -> Trials:
        """The last steps of a climb fit the known plans but weaken the relaxation. A search that cannot finish proves
        more from a centre that has most of the rise."""
        if self.pool.large and not self.prover.searches and self._centres:
            first, last = self._centres[0].value, self._centres[-1].value
            for centre in self._centres:
                if centre.value >= first + _PROVABLE_RISE * (last - first):
                    return centre
        return self._centre or self._trials(self._first_prices)

    def _trials(self, prices: Floats) -> Trials:
        return Trials(Goal(self._market, self._cut, prices), self._executor)

    def _price_without_projects(self, clock: Clock) -> None:
        """The opening prices already maximise the dual; only the tie rules are left."""
        awarded = self._awarded
        self.pool.hull.add(awarded, contenders(self._market, awarded))
        trials = self._trials(break_ties(self.pool.hull, awarded.awards, awarded.value, self._first_prices, clock))
        trials.solve([(awarded.steps, start_for_lagrangian(trials.goal, awarded, clock))], clock)
        if trials.best and trials.value >= self.bound - max(self._gap, 10 * self._noise):
            self.prover.proof = Proof(trials.prices, trials.value)

    def _converge(self, whole: Clock) -> bool:
        """True once the bounds have met."""
        clock, once_close = (
            whole.share(_LARGE_CLIMB_SHARE if self.pool.large else _CLIMB_SHARE),
            whole.share(_CLOSE_SHARE),
        )
        if self._centre is None:
            self.pool.begin()
            self._try(self._first_prices, self.bound, clock)
        attempts = 0
        while True:
            self._climb(clock)
            clock, attempts, additions = once_close, attempts + 1, self.pool.additions
            small = (
                self._market.network.bus_count <= _SIMPLEX_BUSES or self.pool.hull.program.row_count <= _SIMPLEX_ROWS
            )
            exact = small and (attempts <= _TIE_ATTEMPTS or self._exacting)
            trials, model = self._settle_exactly(clock) if exact else self._settle_closely(clock)
            self._report()
            if trials.value >= self.bound - self._gap and self._prove(trials, whole, hopeful=True):
                return True
            self._grow(trials, model, clock, searched=True)
            if self.pool.additions == additions and (exact or attempts > 10 * _TIE_ATTEMPTS):
                # The hull holds these plans already, so rounding error is all that parts the bounds.
                self._prove(trials, whole)
                return self.bound - self.proof.value <= self._tolerance.of(*self._scale)

    def _climb(self, clock: Clock) -> None:
        """Move the centre uphill until the hull promises little more."""
        while (centre := self._centre) and self.pool.hull.program.row_count > _TINY_ROWS and np.isfinite(centre.value):
            step = step_from(self.pool.hull, centre.prices, self._reach, clock)
            if step is None:
                return
            self.pool.note_use(step.weights)
            promised = step.value - centre.value
            if promised <= max(self._tolerance.of(*self._scale) / 2, 1_000 * self._noise):
                if step.feasible:
                    return
                continue
            additions = self.pool.additions
            gained = self._try(step.prices, step.value, clock).value - centre.value
            if gained <= 0 and step.feasible and self.pool.additions == additions:
                return  # the step was too coarse to teach anything
            self._stretch(2.5 if gained > 0.6 * promised else 1 if gained > -promised else 0.6)
            self._report()

    def _stretch(self, factor: float) -> None:
        self._reach = min(self._reach * factor, _MOST_REACH)

    def _settle_exactly(self, clock: Clock) -> tuple[Trials, float]:
        """The tie rules' choice among the hull's maximisers, and the hull's value."""
        hull = self.pool.for_ties()
        value = hull.solve(clock).value
        self.bound = min(self.bound, value)
        near = self._centre.prices if self._centre else self._first_prices
        prices = break_ties(hull, self._awarded.awards, value, near, clock)
        return self._try(prices, value, clock, thorough=True), value

    def _settle_closely(self, clock: Clock) -> tuple[Trials, float]:
        """The centre, if it is within the tolerance of the hull's value; and that value."""
        step = self._summit(self.pool.hull, clock)
        if step is None or self._centre is None:
            return self._settle_exactly(clock)
        if self._centre.value < self.bound - 0.7 * self._gap:
            self._stretch(3)
            if leap := step_from(self.pool.hull, self._centre.prices, _LEAP, clock):
                self._try(leap.prices, leap.value, clock)
        if self._centre.value >= self.bound - self._gap:
            self._economise(self._centre, step.value, clock)
            self._look_around(self._centre, step.value, clock, thorough=True)
        return self._centre, step.value

    def _economise(self, centre: Trials, model: float, clock: Clock) -> None:
        """The first tie rule, within the tolerance: move to prices that are as good and collect clearly less."""
        awarded = self._market.awarded_injections(self._awarded.awards)
        for _ in range(_TIE_ATTEMPTS):
            step = cheapest_near(self.pool.hull, centre.prices, awarded, self._tolerance.share / 4, clock)
            if step is None or (centre.prices - step.prices) @ awarded < _CLEARLY_LESS * self._size:
                return
            trials = self._try(step.prices, model, clock)
            if trials.value >= self.bound - 0.7 * self._gap:
                self._centre = trials
                return

    def _summit(self, hull: Hull, clock: Clock) -> Step | None:
        while (step := summit(hull, 1e-7 if self.pool.large else 1e-8, clock)) and not step.feasible:
            pass
        if step:
            self.bound = min(self.bound, step.value)
        return step

    def _try(self, prices: Floats, model: float, clock: Clock, *, thorough: bool = False) -> Trials:
        """Estimate L from above, by the known plans and their neighbours. `model` is the hull's own estimate."""
        trials = self._trials(prices)
        for cutoff in (model + self._noise, np.inf):
            if trials.best is None:
                trials.solve(self.pool.plans.items(), clock, cutoff)
        if trials.best is None:
            raise SolverTrouble
        self._look_around(trials, model, clock, thorough=thorough)
        self._grow(trials, model, clock)
        if self._centre is None or trials.value > self._centre.value:
            self._centre = trials
            self._centres += [trials] * self.pool.large
        return trials

    def _look_around(self, trials: Trials, model: float, clock: Clock, *, thorough: bool) -> None:
        target = model - self._gap / 2
        # Prices that are already worse than the centre, and teach the hull something, need no closer look.
        if trials.best and not (self._centre and trials.value < min(target, self._centre.value)):
            trials.descend(trials.best, clock, target, _DESCENT_BUSES // self._market.network.bus_count + 4)
        if thorough and trials.value >= target:
            # A search that fails is dear, so spend a part of its cost on making sure that it will not.
            level = model + _ROAMING_LEVEL * self._size
            trials.solve(self.pool.archive.items(), clock, level)
            trials.roam(level, self._roaming, clock)
            self._roaming //= 2
        self._trial_work += trials.work

    def _grow(self, trials: Trials, model: float, clock: Clock, *, searched: bool = False) -> None:
        newcomers = self.pool.grow(trials, model - self._noise / 2, searched=searched)
        if self._centre:
            self._centre.solve(((each.steps, each.start) for each in newcomers), clock, self._centre.value)

    def _prove(self, trials: Trials, clock: Clock, *, hopeful: bool = False) -> bool:
        """True if no plan at these prices is further below the bound than the gap."""
        needed = self.bound - self._gap
        self.prover.prove(trials, self.bound, self._gap, clock, hopeful=hopeful)
        self._roaming = max(self._roaming, self.prover.nodes // 8)
        if hopeful and trials.best and trials.value < needed:
            trials.descend(trials.best, clock, needed)
        return trials.value >= needed

"""Prices for several values of δ, from loose to tight: what is proven under one cut holds under a tighter one."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from txauction.clearing.plans.program import Outcome, Start
from txauction.clearing.prices.search import PriceSearch
from txauction.clearing.problem.delta_cut import DeltaCut
from txauction.clearing.problem.market import Market
from txauction.clearing.proof.opening import Proof
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.workers import LANES, run_all
from txauction.clearing.tolerance import Tolerance
from txauction.grid.network import Flags, Steps


@dataclass(frozen=True, slots=True)
class Priced:
    proof: Proof
    bound: float
    searches: int
    plans: dict[Steps, Start]
    archive: dict[Steps, Start]
    regions: list[Flags]

    @staticmethod
    def of(search: PriceSearch) -> "Priced":
        pool = search.pool
        plans = {steps: start for steps, start in pool.plans.items() if steps in pool.hull.copies}
        return Priced(search.proof, search.bound, search.prover.searches, plans, pool.archive, search.prover.regions)


@dataclass(frozen=True, slots=True)
class Sweep:
    market: Market
    awarded: Outcome
    tolerance: Tolerance
    opening: Proof

    def price(
        self, cuts: Sequence[DeltaCut], executor: Executor | None, clock: Clock, report: Callable[[int], None]
    ) -> list[Priced]:
        order = sorted(range(len(cuts)), key=lambda index: -cuts[index].stretch)
        waves = [order[start : start + LANES] for start in range(0, len(order), LANES)]
        done: dict[int, Priced] = {}
        for number, wave in enumerate(waves):
            share = clock.share(1 / (len(waves) - number))
            looser = done[waves[number - 1][-1]] if number else None
            calls = [(self, cuts[index], looser, share) for index in wave]
            done.update(zip(wave, run_all(executor, Sweep.price_one, calls), strict=True))
            report(len(done))
        return [done[index] for index in range(len(cuts))]

    def price_one(self, cut: DeltaCut, looser: Priced | None, clock: Clock) -> Priced:
        search = PriceSearch(self.market, cut, self.awarded, self.tolerance, looser.proof if looser else self.opening)
        if looser:
            search.pool.inherit(looser.plans, looser.archive)
            search.prover.inherit(looser.regions)
        search.run(clock)
        return Priced.of(search)

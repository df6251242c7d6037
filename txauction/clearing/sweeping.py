"""Prices for several values of δ, each starting from the plans and prices of the nearest one already done."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from txauction.clearing.clock import Clock
from txauction.clearing.delta_cut import DeltaCut
from txauction.clearing.market import Market
from txauction.clearing.plan_program import Outcome, Start
from txauction.clearing.opening import Proof
from txauction.clearing.prices import PriceSearch
from txauction.clearing.tolerance import Tolerance
from txauction.clearing.workers import LANES, run_all
from txauction.grid.network import Steps


@dataclass(frozen=True, slots=True)
class Priced:
    proof: Proof
    bound: float
    searches: int
    plans: dict[Steps, Start]

    @staticmethod
    def of(search: PriceSearch) -> "Priced":
        return Priced(search.proof, search.bound, search.searches, search.pool.plans)


def price_each(
    market: Market,
    cuts: Sequence[DeltaCut],
    awarded: Outcome,
    tolerance: Tolerance,
    opening: Proof,
    executor: Executor,
    clock: Clock,
    report: Callable[[int], None],
) -> list[Priced]:
    order = sorted(range(len(cuts)), key=lambda index: cuts[index].stretch)
    done: dict[int, Priced] = {}
    waves = [order[start : start + LANES] for start in range(0, len(order), LANES)]
    for number, wave in enumerate(waves):
        share = clock.share(1 / (len(waves) - number))
        seed = done[waves[number - 1][-1]] if number else None
        calls = [(market, cuts[index], awarded, tolerance, opening, seed, share) for index in wave]
        done.update(zip(wave, run_all(executor, _price, calls), strict=True))
        report(len(done))
    return [done[index] for index in range(len(cuts))]


def _price(
    market: Market,
    cut: DeltaCut,
    awarded: Outcome,
    tolerance: Tolerance,
    opening: Proof,
    seed: Priced | None,
    clock: Clock,
) -> Priced:
    search = PriceSearch(market, cut, awarded, tolerance, opening)
    if seed:
        search.pool.remember((steps, Start(start.limits)) for steps, start in seed.plans.items())
    search.run(clock)
    return Priced.of(search)

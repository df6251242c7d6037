"""Dual (8) under several values of δ, each starting from what the nearest one taught."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.context import Context
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.prices.one_plan import PlanPrices, plan_prices, proven_value
from txauction.clearing.prices.point import HullPoint
from txauction.clearing.prices.search import PriceSearch
from txauction.clearing.prices.solution import DualSolution, Memory
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.market import Market
from txauction.clearing.route import Master, route_of
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.partner import Partner
from txauction.clearing.solvers.workers import Workers
from txauction.model.case import Policy
from txauction.model.clearing import Settings

Delta = float | None
Awarded = tuple[Outcome, PlanPrices]  # the answer to (7), and its marginal prices


def _size(delta: Delta) -> float:
    return math.inf if delta is None else delta


class Sweep:
    def __init__(self, context: Context, policy: Policy, memories: dict[Delta, Memory]) -> None:
        self._context, self._policy, self.memories = context, policy, memories
        self.search: PriceSearch | None = None  # the latest
        self.place = ""  # for progress

    def solved(self, deltas: Iterable[Delta], awarded: Awarded, clock: Clock) -> dict[Delta, DualSolution]:
        """Where a second process pays, it takes the higher values. They start alike wherever they are solved."""
        context, order, before = self._context, sorted(set(deltas), key=_size), dict(self.memories)
        work = np.cumsum([tuning.work_of_delta(_size(delta)) for delta in order])
        half = 1 + int(np.abs(work - work[-1] / 2).argmin()) if context.route.second_process else len(order)
        lower, higher, partner = order[:half], order[half:], context.workers
        if higher and isinstance(partner, Partner):
            task = partner.aside(
                _apart, context.market, (context.settings, self._policy, before, higher, awarded, clock)
            )
            with context.on_one_core():
                results = self.in_turn(lower, awarded, clock, len(order))
            self.place = f" ({len(higher)} of {len(order)})"
            while not partner.answered(task, clock):
                context.enter("prices", "Pricing the higher values of δ")
            if task.answer:
                results |= partner.result(task, clock)
        else:
            results = self.in_turn(lower, awarded, clock.share(half / len(order)), len(order))
        self.memories = before
        results |= self.in_turn(order[len(results) :], awarded, clock, len(order), len(results))
        self.memories |= {delta: result.memory for delta, result in results.items()}
        self.place = ""
        return results

    def in_turn(
        self, deltas: Sequence[Delta], awarded: Awarded, clock: Clock, of: int, done: int = 0
    ) -> dict[Delta, DualSolution]:
        results = {}
        for number, delta in enumerate(deltas):
            self.place = f" (δ {done + number + 1} of {of})" if of > 1 else ""
            note(f"Pricing with {'no cut' if delta is None else f'δ = {delta:g}'}")
            self._context.enter("prices", "Pricing")
            results[delta] = self._one(delta, awarded, clock.share(1 / (len(deltas) - number)))
            self.memories[delta] = results[delta].memory
        return results

    def _one(self, delta: Delta, awarded: Awarded, clock: Clock) -> DualSolution:
        market, (outcome, marginal) = self._context.market, awarded
        formulation = Formulation(market, dataclasses.replace(self._policy, delta=delta))
        if self._context.route.master is not Master.NONE:
            apart = {other: abs(1 / (1 + _size(other)) - 1 / (1 + _size(delta))) for other in self.memories}
            memory = self.memories[min(apart, key=apart.__getitem__)] if apart else None
            self.search = PriceSearch(formulation, outcome, marginal.prices, self._context, memory)
            return self.search.run(clock)
        found = plan_prices(formulation, outcome, marginal, clock)
        outcome = outcome.divisible or outcome
        value = min(
            proven_value(formulation, (), found.prices, found.support.shadow_prices, found.support.multipliers),
            outcome.value,
        )
        return DualSolution(
            prices=found.prices,
            proven=value,
            estimate=value,
            tried=((),),
            point=HullPoint.of_awards(market, outcome),
            settled=found.by_tie_rules,
            memory=Memory(found.prices),
            shadow_prices=found.support.shadow_prices,
            multipliers={row: each for row, each in enumerate(found.support.multipliers.tolist()) if each},
        )


def _apart(
    market: Market,
    settings: Settings,
    policy: Policy,
    memories: dict[Delta, Memory],
    deltas: Sequence[Delta],
    awarded: Awarded,
    clock: Clock,
) -> dict[Delta, DualSolution]:
    sweep = Sweep(Context(market, route_of(market), settings, Workers(), Workers()), policy, memories)
    return sweep.in_turn(deltas, awarded, clock, len(deltas))

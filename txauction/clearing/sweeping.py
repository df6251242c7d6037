"""Dual (8) under several values of δ, each starting from what the nearest one taught."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.conduct import Conduct
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.prices.priced import Priced, priced
from txauction.clearing.prices.pricing import Memory, Pricing
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.partner import Partner
from txauction.clearing.solvers.workers import Workers
from txauction.model.case import Policy
from txauction.model.clearing import Settings

Delta = float | None


def _size(delta: Delta) -> float:
    return math.inf if delta is None else delta


class Sweep:
    def __init__(self, conduct: Conduct, policy: Policy) -> None:
        self._conduct, self._policy = conduct, policy
        self.memories: dict[Delta, Memory] = {}
        self.pricing: Pricing | None = None  # the latest
        self.place = ""  # for progress

    def priced(self, deltas: Iterable[Delta], awarded: Outcome, clock: Clock) -> dict[Delta, Priced]:
        """Where a second process pays, it takes the higher values. They start alike wherever they are solved."""
        conduct, order, before = self._conduct, sorted(set(deltas), key=_size), dict(self.memories)
        work = np.cumsum([tuning.work_of_delta(_size(delta)) for delta in order])
        half = (
            1 + int(np.abs(work - work[-1] / 2).argmin()) if tuning.wants_partner(conduct.market.size) else len(order)
        )
        lower, higher, partner = order[:half], order[half:], conduct.workers
        if higher and isinstance(partner, Partner):
            task = partner.aside(
                _apart, conduct.market, (conduct.settings, self._policy, before, higher, awarded, clock)
            )
            with conduct.on_one_core():
                results = self.in_turn(lower, awarded, clock, self.memories, len(order))
            self.place = f" ({len(higher)} of {len(order)})"
            while not partner.answered(task, clock):
                conduct.enter("prices", "Pricing the higher values of δ")
            if task.answer:
                results |= partner.result(task, clock)
        else:
            results = self.in_turn(lower, awarded, clock.share(half / len(order)), self.memories, len(order))
        results |= self.in_turn(order[len(results) :], awarded, clock, before, len(order), len(results))
        self.memories |= {delta: result.memory for delta, result in results.items()}
        self.place = ""
        return results

    def in_turn(
        self,
        deltas: Sequence[Delta],
        awarded: Outcome,
        clock: Clock,
        memories: dict[Delta, Memory],
        of: int,
        done: int = 0,
    ) -> dict[Delta, Priced]:
        results = {}
        for number, delta in enumerate(deltas):
            self.place = f" (δ {done + number + 1} of {of})" if of > 1 else ""
            note(f"Pricing with {'no cut' if delta is None else f'δ = {delta:g}'}")
            self._conduct.enter("prices", "Pricing")
            apart = {other: abs(1 / (1 + _size(other)) - 1 / (1 + _size(delta))) for other in memories}
            memory = memories[min(apart, key=apart.__getitem__)] if apart else None
            formulation = Formulation(self._conduct.market, dataclasses.replace(self._policy, delta=delta))
            self.pricing = Pricing(formulation, awarded, self._conduct, memory)
            results[delta] = priced(self.pricing, clock.share(1 / (len(deltas) - number)))
            memories[delta] = results[delta].memory
        return results


def _apart(
    market: Market,
    settings: Settings,
    policy: Policy,
    memories: dict[Delta, Memory],
    deltas: Sequence[Delta],
    awarded: Outcome,
    clock: Clock,
) -> dict[Delta, Priced]:
    sweep = Sweep(Conduct(market, settings, Workers(), Workers(), one_core=True), policy)
    return sweep.in_turn(deltas, awarded, clock, memories, len(deltas))

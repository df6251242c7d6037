"""The plans that the master prices over."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import Outcome, Start
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import PlanLimits, of_elements
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.workers import Workers
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Steps


@dataclass(slots=True)
class Member:
    """A pooled plan, with what the master last made of it. `change` and `awards` are multiplied by `weight`."""

    plan: PlanLimits
    start: Start  # of its own program
    shadow_prices: dict[Limit, float]  # of the limits that the master holds for it
    bound: float = -np.inf  # φ
    weight: float = tuning.FIRST_WEIGHT
    change: Floats = field(default_factory=lambda: np.zeros(0))
    awards: Floats = field(default_factory=lambda: np.zeros(0))
    holds_a_price: bool = False
    idle: int = 0

    @property
    def steps(self) -> Steps:
        return self.plan.steps

    @property
    def in_use(self) -> bool:
        return self.weight > tuning.UNUSED_WEIGHT or np.abs(self.change).max(initial=0) > tuning.UNUSED_MW

    @property
    def priced(self) -> dict[Limit, float]:
        """The limits that matter, to the master or to the plan's own program."""
        own = self.start.shadow_prices
        return {
            key: price for key, price in self.shadow_prices.items() if abs(price) > tuning.NO_SHADOW_PRICE or key in own
        }

    @property
    def rounded_awards(self) -> Floats:
        """At a weight of 1, with each lot that is nearly all in or all out made so."""
        mw = self.plan.market.lots.mw
        share = self.awards / (self.weight * mw) if len(self.awards) else np.full(len(mw), 0.5)
        awards: Floats = mw * np.where(np.abs(share - 0.5) > 0.49, share.round(), share)
        return awards

    def hold(self, limits: Iterable[Limit]) -> int:
        new = {limit: 0.0 for limit in limits if limit not in self.shadow_prices}
        self.shadow_prices |= new
        return len(new)

    def rows(self, formulation: Formulation) -> list[Limit]:
        plan = self.plan
        return [
            *plan.balances(of_reference=formulation.bounds_reference),
            *plan.crossings(),
            *of_elements(self.shadow_prices),
        ]


class Pool:
    def __init__(self, market: Market, lasting: set[Steps]) -> None:
        """The `lasting` plans are never dropped: they keep the hull feasible."""
        self._market, self._lasting = market, lasting
        self.members: dict[Steps, Member] = {}
        self.archive: dict[Steps, Start] = {}  # plans that were good once, and are worth trying again
        self._returns: dict[Steps, int] = {}

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members.values())

    def __len__(self) -> int:
        return len(self.members)

    def __contains__(self, steps: Steps) -> bool:
        return steps in self.members

    def add(self, steps: Steps, start: Start) -> None:
        if steps not in self.members:
            self.members[steps] = Member(PlanLimits(self._market, steps), start, dict(start.shadow_prices))
            self._returns[steps] = self._returns.get(steps, -1) + 1
            self.archive.pop(steps, None)

    def learn(self, outcome: Outcome) -> None:
        """From a member's own program."""
        member = self.members[outcome.steps]
        member.start = outcome.start
        member.hold(outcome.start.shadow_prices)

    def remember(self, plans: Iterable[tuple[Steps, Start]]) -> None:
        """The later a plan comes, the longer it is kept."""
        for steps, start in plans:
            self.archive.pop(steps, None)
            if steps not in self.members:
                self.archive[steps] = start
        for steps in list(self.archive)[: -tuning.ARCHIVED]:
            del self.archive[steps]

    def drop_idle(self, *, by_weight: bool = False) -> None:
        """Each return makes a plan harder to drop, so this cannot cycle. With no cut, only weight is use."""
        for member in list(self):
            used = member.weight > tuning.UNUSED_WEIGHT if by_weight else member.in_use or member.holds_a_price
            member.idle = 0 if used or member.steps in self._lasting else member.idle + 1
            if member.idle >= tuning.IDLE_ROUNDS * 2 ** self._returns[member.steps]:
                del self.members[member.steps]
                self.remember([(member.steps, member.start)])


def screen(members: Iterable[Member], allowance: float, lanes: Workers, clock: Clock) -> int:
    """Give the master the limits that its members' changes break. Returns how many."""

    def broken(member: Member) -> int:
        found = member.plan.broken(member.change, allowance, member.weight, clock=clock)
        return member.hold([limit for limit in found if limit not in member.shadow_prices][: tuning.MASTER_LIMITS])

    return sum(lanes.map(broken, list(members)))

"""The plans that a master prices over, and what a master gives back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.prices.point import HullPoint
from txauction.clearing.prices.ties import Maximisers
from txauction.clearing.solvers.clock import Clock
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Steps


class Master(Protocol):
    """Dual (8) over the pool alone, which is the dual of the pool's hull. Each call raises SolverTrouble or OutOfTime.

    minimise    Σ (w·cost(plan) − ρ·q)
    links       Σ (change − A q) = A f,   Σ w = 1
    each plan   its limits, its δ cut and 0 ≤ q ≤ MW, with every constant multiplied by its weight w
    """

    def propose(self, near: Floats, gap: float, clock: Clock) -> Floats:
        """Prices within `gap` of the best. The search for them may start from `near`."""

    def maximisers(self, near: Floats, clock: Clock) -> Maximisers: ...

    def point(self, clock: Clock) -> HullPoint:
        """The cheapest mixture of the pool."""


@dataclass(slots=True)
class Member:
    steps: Steps
    start: WarmStart  # of its own program
    shadow_prices: dict[Limit, float]  # of the limits that the master holds for it
    weight: float = 0.0
    idle: int = 0  # rounds

    @property
    def in_use(self) -> bool:
        return self.weight > tuning.UNUSED_WEIGHT


class Pool:
    def __init__(self, lasting: set[Steps]) -> None:
        """The `lasting` plans are never dropped: they keep the hull feasible."""
        self._lasting = lasting
        self.members: dict[Steps, Member] = {}
        self._returns: dict[Steps, int] = {}

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members.values())

    def __len__(self) -> int:
        return len(self.members)

    def __contains__(self, steps: Steps) -> bool:
        return steps in self.members

    def add(self, steps: Steps, start: WarmStart) -> None:
        if steps not in self.members:
            self.members[steps] = Member(steps, start, dict(start.shadow_prices))
            self._returns[steps] = self._returns.get(steps, -1) + 1

    def learn(self, outcome: Outcome, far: float) -> None:
        """From a member's own program. One that stays above `far` leaves.

        Each return makes a plan harder to drop, so the rounds cannot cycle.
        """
        member = self.members[outcome.steps]
        member.start = outcome.start
        member.shadow_prices = dict(outcome.start.shadow_prices) | member.shadow_prices
        member.idle = member.idle + 1 if outcome.value > far and member.steps not in self._lasting else 0
        if member.idle >= tuning.IDLE_ROUNDS * 2 ** self._returns[member.steps] and len(self) > tuning.SMALL_POOL:
            del self.members[member.steps]

"""What every search of one run shares: its route, its settings, its workers, and where it says what it is doing."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.problem.market import Market
from txauction.clearing.route import Route
from txauction.clearing.solvers.workers import Workers
from txauction.model.clearing import Settings


@dataclass(frozen=True, slots=True)
class Activity:
    stage: str = "awards"
    note: str = ""
    round: int | None = None
    done: float | None = None


@dataclass(slots=True)
class Context:
    market: Market
    route: Route
    settings: Settings
    workers: Workers  # for plans' programs
    lanes: Workers  # this computer's own, for work that shares memory
    report: Callable[[], None] = lambda: None
    activity: Activity = Activity()

    @contextmanager
    def on_one_core(self) -> Iterator[None]:
        """While the second process has the other, threads would only cost time."""
        lanes, self.lanes = self.lanes, Workers()
        try:
            yield
        finally:
            self.lanes = lanes

    def enter(self, stage: str, note: str, round: int | None = None, done: float | None = None) -> None:
        self.activity = Activity(stage, note, round, done)
        self.report()

    def scale(self, awarded: Outcome) -> float:
        """What the tolerance and the searches' own rules are shares of."""
        return max(abs(awarded.value), self.market.cost(awarded.steps), 1 / self.market.unit)

    def shortcut(self, scale: float) -> float:
        """The gap at which branch and bound may end.

        Two plans within the usual tolerance can give very different bills, and telling them apart costs little more.
        So only what the operator allows beyond that tolerance is used, and none of it on a small network.
        """
        allowed = 0 if self.route.proof_first else max(self.settings.tolerance - Settings().tolerance, 0)
        return tuning.TOLERANCE_MARGIN * allowed * scale

    def times(self, count: float) -> int:
        """Multiplied by the effort."""
        return max(1, round(count * self.settings.effort))

    def money(self, value: float) -> str:
        return f"{value * self.market.unit:,.0f}" if math.isfinite(value) else "none"

"""What every search of one run shares: its settings, its workers, and where it says what it is doing."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.workers import Workers
from txauction.model.clearing import Settings


@dataclass(frozen=True, slots=True)
class Activity:
    stage: str = "awards"
    note: str = ""
    round: int | None = None
    done: float | None = None


@dataclass(slots=True)
class Conduct:
    market: Market
    settings: Settings
    workers: Workers  # for plans' programs
    lanes: Workers  # this computer's own, for work that shares memory
    report: Callable[[], None] = lambda: None
    activity: Activity = Activity()
    one_core: bool = False

    @contextmanager
    def on_one_core(self) -> Iterator[None]:
        """While the second process has the other, threads would only cost time."""
        lanes, self.lanes, self.one_core = self.lanes, Workers(), True
        try:
            yield
        finally:
            self.lanes, self.one_core = lanes, False

    def enter(self, stage: str, note: str, round: int | None = None, done: float | None = None) -> None:
        self.activity = Activity(stage, note, round, done)
        self.report()

    def scale(self, awarded: Outcome) -> float:
        """What the tolerance and the searches' own rules are shares of."""
        return max(abs(awarded.value), self.market.cost(awarded.steps), 1 / self.market.unit)

    def aim(self, scale: float, work: float) -> float:
        """The gap to settle for after this much work."""
        exact = work < (tuning.EXACT_WORK_IF_TINY if self.market.size <= tuning.TINY_BUSES else tuning.EXACT_WORK)
        return 0.0 if exact else tuning.TOLERANCE_MARGIN * self.settings.tolerance * scale

    def times(self, count: float) -> int:
        """Multiplied by the effort."""
        return max(1, round(count * self.settings.effort))

    def money(self, value: float) -> str:
        return f"{value * self.market.unit:,.0f}" if math.isfinite(value) else "none"

"""When to stop."""

import math
import time
from collections.abc import Callable


class OutOfTime(Exception):
    """The time is up, or the operator asked to stop. Whoever holds the best result so far catches it."""


class Clock:
    def __init__(self, seconds: float | None = None, should_stop: Callable[[], bool] | None = None) -> None:
        self._deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        self._should_stop = should_stop

    def __reduce__(self) -> tuple[type, tuple[float]]:
        # Another machine has its own time, and cannot see the stop button.
        return Clock, (self.remaining,)

    @property
    def stopped(self) -> bool:
        return bool(self._should_stop and self._should_stop())

    @property
    def remaining(self) -> float:
        return 0.0 if self.stopped else max(0.0, self._deadline - time.monotonic())

    def share(self, fraction: float) -> Clock:
        """A clock that runs out after this fraction of the remaining time."""
        return Clock(self.remaining * fraction, self._should_stop)

    def at_most(self, seconds: float) -> Clock:
        return Clock(min(self.remaining, seconds), self._should_stop)

    def keeping(self, seconds: float) -> Clock:
        """A clock that runs out this long before this one."""
        return Clock(self.remaining - seconds, self._should_stop)

    def check(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime

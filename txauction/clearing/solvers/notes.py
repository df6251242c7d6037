"""The solver log: rounds, bounds and every numerical fallback. No line may hold a bid."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_MOST_LINES = 20_000
_listener: ContextVar[Callable[[str], None]] = ContextVar("listener")


def note(text: str) -> None:
    if listener := _listener.get(None):
        listener(text)


@contextmanager
def _listening(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def with_notes[T](function: Callable[..., T], *arguments: Any) -> tuple[T, list[str]]:
    """For work on another thread or machine, whose notes travel back with its result."""
    notes: list[str] = []
    with _listening(notes.append):
        return function(*arguments), notes


class SolverLog:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._started, self._last, self._repeats = time.monotonic(), "", 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @contextmanager
    def kept(self) -> Iterator[None]:
        with _listening(self._add):
            yield

    def _add(self, text: str) -> None:
        self._repeats = self._repeats + 1 if text == self._last else 1
        line = f"{self.seconds:8.1f} s  {text}" + (f" ({self._repeats:,} times)" if self._repeats > 1 else "")
        if self._repeats > 1:
            self.lines.pop()
        elif len(self.lines) >= _MOST_LINES:
            self.lines[_MOST_LINES // 2 : _MOST_LINES // 2 + 2] = ["(lines are left out here)"]
        self.lines.append(line)
        self._last = text

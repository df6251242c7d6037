"""Independent solves, spread over an executor. Results are used in a fixed order, so timing never changes them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

T = TypeVar("T")

# How work is split is part of the method: it must not depend on the machine, or results would.
LANES = 2

# Below this many rows in a program, most of the time goes on Python, and threads only queue for the interpreter.
_ROWS_FOR_THREADS = 200


def own_threads(rows: int) -> AbstractContextManager[Executor | None]:
    return ThreadPoolExecutor(LANES) if rows >= _ROWS_FOR_THREADS else nullcontext()


def run_all(executor: Executor | None, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> list[T]:
    """`function(*call)` for each call. Nothing is left running when this returns or raises."""
    if executor is None or len(calls) < 2:
        return [function(*call) for call in calls]
    futures = [executor.submit(function, *call) for call in calls]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
        wait(futures)

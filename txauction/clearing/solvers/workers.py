"""Independent solves, spread over threads or an executor. Results are used in a fixed order, whatever the timing."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note, with_notes
from txauction.grid.power_flow import one_thread

# How work is split is part of the method: it must not depend on the machine, or results would.
LANES = 2
POLL_SECONDS = 0.2


class Workers:
    """Does each task when its result is asked for. A task is `function(shared, *arguments)`; `shared` is large."""

    def submit[T](self, function: Callable[..., T], shared: Any, arguments: tuple[Any, ...]) -> Any:
        return lambda: function(shared, *arguments)

    def result(self, ticket: Any, clock: Clock) -> Any:
        return ticket()

    def abandon(self, tickets: list[Any]) -> None:
        pass

    @contextmanager
    def queue[T](self, function: Callable[..., T], shared: Any, clock: Clock) -> Iterator[Queue[T]]:
        queue = Queue(self, function, shared, clock)
        try:
            yield queue
        finally:
            self.abandon(list(queue.tickets))

    def map[T](self, function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        return [function(item) for item in items]


class Queue[T]:
    """First in, first out."""

    def __init__(self, workers: Workers, function: Callable[..., T], shared: Any, clock: Clock) -> None:
        self._workers, self._function, self._shared, self._clock = workers, function, shared, clock
        self.tickets: deque[Any] = deque()

    def put(self, *arguments: Any) -> None:
        self.tickets.append(self._workers.submit(self._function, self._shared, arguments))

    def get(self) -> T:
        """Raises what the task raised, or OutOfTime."""
        result: T = self._workers.result(self.tickets[0], self._clock)
        self.tickets.popleft()
        return result


class Threads(Workers):
    """They share this process's memory and its stop button. Nothing is left running when a queue closes."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit[T](self, function: Callable[..., T], shared: Any, arguments: tuple[Any, ...]) -> Future[Any]:
        return self._executor.submit(with_notes, function, shared, *arguments)

    def result(self, ticket: Future[Any], clock: Clock) -> Any:
        return noted(*ticket.result())

    def abandon(self, tickets: list[Future[Any]]) -> None:
        wait([ticket for ticket in tickets if not ticket.cancel()])

    def map[T](self, function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        with self.queue(_apply, function, Clock()) as queue:
            for item in items:
                queue.put(item)
            return [queue.get() for _ in range(len(queue.tickets))]


class Elsewhere(Threads):
    """A caller's executor, whose workers may be unable to see the stop button, and so are not waited for."""

    def submit[T](self, function: Callable[..., T], shared: Any, arguments: tuple[Any, ...]) -> Future[Any]:
        return self._executor.submit(remotely, function, shared, *arguments)

    def result(self, ticket: Future[Any], clock: Clock) -> Any:
        while wait([ticket], POLL_SECONDS).not_done:
            clock.check()
        return noted(*ticket.result())

    def abandon(self, tickets: list[Future[Any]]) -> None:
        for ticket in tickets:
            ticket.cancel()


@contextmanager
def own_threads(worthwhile: bool) -> Iterator[Workers]:
    with ThreadPoolExecutor(LANES) as executor:
        yield Threads(executor) if worthwhile else Workers()


def _apply[T](function: Callable[[Any], T], item: Any) -> T:
    return function(item)


def remotely[T](function: Callable[..., T], *arguments: Any) -> tuple[T, list[str]]:
    # A product split among threads sums in another order, and would change the last digits.
    with one_thread():
        return with_notes(function, *arguments)


def noted[T](value: T, notes: list[str]) -> T:
    for text in notes:
        note(text)
    return value

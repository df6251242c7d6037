"""A second process on this computer, for tasks that are mostly Python: threads would only queue for the interpreter."""

import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import types
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note, with_notes
from txauction.clearing.solvers.workers import POLL_SECONDS, Workers, noted
from txauction.grid.power_flow import one_thread

_SENT_AHEAD = 2  # so that it has its next task while this process is busy with one
_STOP = b""


@dataclass(slots=True, eq=False)
class _Task:
    function: Callable[..., Any]
    shared: Any
    arguments: tuple[Any, ...]
    answer: tuple[Any, list[str]] | None = None
    long: bool = False


class Partner(Workers):
    """This process and its partner each take the next task when they are free. Either gives the same answer."""

    def __init__(self, pipe: Connection, sentinel: int) -> None:
        """On Windows the pipe of a process that died while starting never closes, so its `sentinel` is watched too."""
        self._pipe: Connection | None = pipe
        self._sentinel = sentinel
        self._waiting: deque[_Task] = deque()
        self._sent: deque[_Task] = deque()
        self._ready, self._has = False, None

    def submit[T](self, function: Callable[..., T], shared: Any, arguments: tuple[Any, ...]) -> _Task:
        self._waiting.append(task := _Task(function, shared, arguments))
        return task

    def aside[T](self, function: Callable[..., T], shared: Any, arguments: tuple[Any, ...]) -> _Task:
        """A long task for the partner alone. Its `Clock` sees the stop button once its answer is waited for."""
        while self._pipe and not self._ready:
            self._receive(POLL_SECONDS)
        self._send(task := _Task(function, shared, arguments, long=True))
        return task

    def answered(self, task: _Task, clock: Clock) -> bool:
        """Waits a moment. False while the partner is still at work on it."""
        if clock.stopped:
            self._write(_STOP)
        self._receive(POLL_SECONDS)
        return task not in self._sent

    def result(self, ticket: _Task, clock: Clock) -> Any:
        while ticket.answer is None:
            self._receive(0)
            if ticket.answer is not None:
                break
            own = self._waiting.popleft() if self._waiting else None
            while self._ready and len(self._sent) < min(len(self._waiting), _SENT_AHEAD) and not self._occupied:
                self._send(self._waiting.popleft())
            if own:
                own.answer = with_notes(own.function, own.shared, *own.arguments)
            else:
                self._receive(POLL_SECONDS)
                if ticket.answer is None:
                    clock.check()
        return noted(*ticket.answer)

    @property
    def _occupied(self) -> bool:
        return any(task.long for task in self._sent)

    def abandon(self, tickets: list[_Task]) -> None:
        self._waiting = deque(task for task in self._waiting if task not in tickets)

    def _send(self, task: _Task) -> None:
        self._sent.append(task)
        shared, self._has = None if task.shared is self._has else task.shared, task.shared
        self._write(pickle.dumps((task.function, shared, task.arguments)))

    def _write(self, message: bytes) -> None:
        try:
            if self._pipe is None:
                raise EOFError
            self._pipe.send_bytes(message)
        except OSError, EOFError:
            self._carry_on_alone()

    def _receive(self, seconds: float) -> None:
        try:
            while self._pipe and (self._sent or not self._ready) and wait([self._pipe, self._sentinel], seconds):
                if not self._pipe.poll():
                    raise EOFError
                answer, seconds = self._pipe.recv(), 0
                if self._ready:
                    self._finish(self._sent.popleft(), answer)
                self._ready = True
        except OSError, EOFError:
            self._carry_on_alone()

    def _finish(self, task: _Task, answer: tuple[Any, list[str]] | None) -> None:
        """A task that failed there is done again here, where it may raise."""
        task.answer = answer
        if answer is None and not task.long:
            self._waiting.appendleft(task)

    def _carry_on_alone(self) -> None:
        if self._pipe:
            note("Fallback: the second process has ended; solving the rest in this one")
        self._pipe, self._ready = None, False
        while self._sent:
            self._finish(self._sent.pop(), None)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    stop, shared = threading.Event(), None

    def listen() -> None:
        with suppress(OSError, EOFError):
            while True:
                if (message := pipe.recv_bytes()) == _STOP:
                    stop.set()
                else:
                    tasks.put(message)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with one_thread(), suppress(OSError):
        pipe.send(None)
        while True:
            message, answer = tasks.get(), None
            with suppress(Exception):
                function, sent, arguments = pickle.loads(message)
                shared = shared if sent is None else sent
                arguments = [
                    Clock(each.remaining, stop.is_set) if isinstance(each, Clock) else each for each in arguments
                ]
                answer = with_notes(function, shared, *arguments)
            pipe.send(answer)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new process would otherwise run the caller's script again."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def partnered(alone: Workers) -> Iterator[Workers]:
    """Gives `alone` where no process can be started."""
    context = multiprocessing.get_context("spawn")
    try:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), name="txauction second solver", daemon=True)
        with theirs, _main_hidden():
            process.start()
    except OSError, AssertionError, RuntimeError:
        note("Fallback: no second process could be started; solving in this one")
        process = None
    if process is None:
        yield alone
        return
    try:
        yield Partner(ours, process.sentinel)
    finally:
        process.kill()
        process.join()
        ours.close()

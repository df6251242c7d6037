"""Solving in a child process, so that Cancel is immediate and a solver's crash takes nothing else down."""

import atexit
import dataclasses
import itertools
import multiprocessing
import multiprocessing.util  # its exit handler waits for children, so it must be registered before ours
import queue
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from txauction.model.case import Case
from txauction.model.catalogue import LineType
from txauction.model.clearing import Progress, Settings
from txauction.model.columnwise import in_bulk
from txauction.model.problems import AuctionError, CheckFailed
from txauction.model.run import Result
from txauction.model.scenarios import Scenario
from txauction.model.study import Solved
from txauction.model.sweep import BreakEven
from txauction.workflow import child
from txauction.workflow.logs import describe_unexpected
from txauction.workflow.process_group import ProcessGroup

if TYPE_CHECKING:
    from txauction.workflow.proposing import Proposals
    from txauction.workflow.scenario_solving import ScenarioOutcome
    from txauction.workflow.verifying import Verification


# A process that worked for longer than this is replaced, to give its memory back.
_REUSE_SECONDS = 10.0
_numbers = itertools.count(1)


class Cancelled(AuctionError):
    """The operator cancelled the job."""


class SolverDied(CheckFailed):
    """The solver's process ended without an answer."""


class _Process:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        stop, self.stop = context.Pipe(duplex=False)
        self._lock = threading.Lock()
        self._killed = False
        self._started = False
        self._process = context.Process(target=child.serve, args=(theirs, stop), name="txauction solver")
        try:
            self._process.start()
        except OSError as error:
            raise SolverDied(f"The solver's process could not be started: {error.strerror}.") from error
        finally:
            theirs.close()
            stop.close()
        self.pid = self._process.pid
        self._group = ProcessGroup(self._process)
        atexit.register(self.kill)

    @property
    def usable(self) -> bool:
        with self._lock:
            return not self._killed and self._process.is_alive()

    def wait_until_started(self) -> None:
        """Call before using the pipe. Raises EOFError if the process ended first.

        On Windows this process holds both ends until the child takes its own, so the pipe shows no early death.
        """
        if not self._started:
            if self.pipe not in wait([self.pipe, self._process.sentinel]):
                raise EOFError
            self.pipe.recv_bytes()
            self._started = True

    def kill(self) -> None:
        with self._lock:
            if self._killed:
                return
            self._killed = True
            atexit.unregister(self.kill)
            self._group.kill()

    def end(self, grace: float = 0) -> int | None:
        """Kill it and wait until it has gone. Returns its exit code."""
        if grace:
            self._process.join(grace)
        self.kill()
        self._process.join()
        return self._process.exitcode


class Job[T]:
    """One request to the solver. Only wait() and result() ever block."""

    def __init__(
        self,
        process: _Process,
        task: str,
        arguments: tuple[Any, ...],
        finish: Callable[[Any], T],
        after: Callable[[], None],
    ) -> None:
        self._process, self._number = process, next(_numbers)
        self._progress: queue.SimpleQueue[Progress] = queue.SimpleQueue()
        self._done = threading.Event()
        self._lock = threading.Lock()
        self._stopping = False
        self._outcome: tuple[str, Any] | None = None
        self._thread = threading.Thread(target=self._talk, args=(task, arguments, finish, after), daemon=True)
        self._thread.start()

    @property
    def done(self) -> bool:
        return self._done.is_set()

    def poll(self) -> list[Progress]:
        """The progress reported since the last call."""
        return [self._progress.get() for _ in range(self._progress.qsize())]

    def wait(self, timeout: float | None = None) -> bool:
        return self._done.wait(timeout)

    def result(self) -> T:
        """Raises the AuctionError that ended the job, if one did."""
        self.wait()
        assert self._outcome is not None
        kind, value = self._outcome
        if kind == "error":
            raise value
        result: T = value
        return result

    def stop(self) -> None:
        """Finish early with the best found so far."""
        if not self._stopping and not self.done:
            self._stopping = True
            with suppress(OSError):
                self._process.stop.send(self._number)

    def cancel(self) -> None:
        if self._decide("error", Cancelled("Cancelled. Nothing was changed.")):
            self._process.kill()
            self._done.set()

    def _decide(self, kind: str, value: Any) -> bool:
        """The first outcome stands."""
        with self._lock:
            first = self._outcome is None
            if first:
                self._outcome = kind, value
        return first

    def _receive(self) -> tuple[str, Any]:
        self._process.pipe.poll(None)
        with in_bulk():
            message: tuple[str, Any] = self._process.pipe.recv()
        return message

    def _talk(
        self, task: str, arguments: tuple[Any, ...], finish: Callable[[Any], T], after: Callable[[], None]
    ) -> None:
        started, healthy = time.monotonic(), False
        try:
            self._process.wait_until_started()
            self._process.pipe.send((self._number, task, arguments))
            while (message := self._receive())[0] == "progress":
                self._progress.put(message[1])
            kind, value = message
            decided = self._decide(kind, finish(value) if kind == "result" else value)
            healthy = decided and not isinstance(value, CheckFailed)
        except EOFError, OSError:
            self._decide("error", SolverDied(_death(self._process.end(grace=2))))
        except Exception as error:
            self._decide("error", CheckFailed(describe_unexpected(error)))
        try:
            if not healthy or time.monotonic() - started > _REUSE_SECONDS:
                self._process.end()
                after()
        finally:
            self._done.set()


def _death(exit_code: int | None) -> str:
    how = f"exit status {exit_code}"
    if exit_code is not None and exit_code < 0:
        how = "killed, perhaps for lack of memory" if exit_code == -9 else signal.strsignal(-exit_code) or how
    return f"The solver's process ended unexpectedly ({how}). Nothing was changed."


def _results(case: Case, settings: Settings, points: Any) -> list[Result]:
    return [
        Result(case=dataclasses.replace(case, policy=policy), settings=settings, clearing=clearing, settlement=due)
        for policy, clearing, due in points
    ]


class Solver:
    """Runs one job at a time, in a process that it keeps for the next."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._process: _Process | None = None
        self._job: Job[Any] | None = None
        self._keep_warm = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self) -> None:
        """Load the solver in the background now, for the next job."""
        with self._lock:
            self._ready()

    def warm(self) -> None:
        """Like start(), and again whenever the process is replaced."""
        self._keep_warm = True
        self._rewarm()

    def clear(
        self, case: Case, settings: Settings | None = None, deadline: float | None = None, resume: Result | None = None
    ) -> Job[Result]:
        """`resume` is a stopped result of the same inputs; see solving.check_resumable()."""
        chosen = settings or Settings()

        def finish(parts: Any) -> Result:
            return Result(case=case, settings=chosen, clearing=parts[0], settlement=parts[1])

        return self._start("clear", (case, chosen, deadline, resume and resume.clearing), finish)

    def sweep(
        self,
        case: Case,
        deltas: Sequence[float | None],
        settings: Settings | None = None,
        deadline: float | None = None,
    ) -> Job[list[Result]]:
        chosen = settings or Settings()
        return self._start("sweep", (case, list(deltas), chosen, deadline), partial(_results, case, chosen))

    def break_even(
        self,
        case: Case,
        deltas: Sequence[float | None] = (),
        settings: Settings | None = None,
        deadline: float | None = None,
    ) -> Job[tuple[list[Result], BreakEven]]:
        """A sweep, and the search for the break-even δ."""
        chosen = settings or Settings()

        def finish(parts: Any) -> tuple[list[Result], BreakEven]:
            return _results(case, chosen, parts[0]), parts[1]

        return self._start("break-even", (case, list(deltas), chosen, deadline), finish)

    def scenarios(self, case: Case, scenarios: Sequence[Scenario], settings: Settings) -> Job[list[ScenarioOutcome]]:
        return self._start("scenarios", (case, list(scenarios), settings), lambda outcomes: outcomes)

    def propose(self, case: Case, types: Sequence[LineType], limits: int, settings: Settings) -> Job[Proposals]:
        return self._start("propose", (case, types, limits, settings), lambda proposals: proposals)

    def study(self, result: Result) -> Job[Solved]:
        clearing = result.clearing
        return self._start("study", (result.case, clearing.plan, clearing.markup_share), lambda solved: solved)

    def verify(self, path: Path, head: str | None = None, time_limit: float | None = None) -> Job[Verification]:
        return self._start("verify", (Path(path).absolute(), head, time_limit), lambda verification: verification)

    def close(self) -> None:
        """Cancel any job and end the process. The solver can be used again afterwards."""
        with self._lock:
            self._keep_warm = False
            job, process, self._job, self._process = self._job, self._process, None, None
        if job:
            job.cancel()
        if process:
            process.end()
        if job:
            job._thread.join()

    def _start[T](self, task: str, arguments: tuple[Any, ...], finish: Callable[[Any], T]) -> Job[T]:
        with self._lock:
            if self._job and not self._job.done:
                raise AuctionError("The solver is busy. Wait for it to finish, or cancel it.")
            self._job = job = Job(self._ready(), task, arguments, finish, self._rewarm)
        return job

    def _ready(self) -> _Process:
        if not (self._process and self._process.usable):
            if self._process:
                self._process.kill()
            self._process = _Process()
        return self._process

    def _rewarm(self) -> None:
        with self._lock, suppress(SolverDied):  # the next job reports it
            if self._keep_warm:
                self._ready()

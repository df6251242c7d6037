"""The solver's side of a job: a process that takes requests until its parent lets it go."""

import importlib
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from txauction.model.clearing import Progress
from txauction.model.columnwise import in_bulk
from txauction.model.problems import AuctionError, CheckFailed
from txauction.model.run import Result
from txauction.workflow.logs import describe_unexpected
from txauction.workflow.process_group import die_with_parent


def serve(pipe: Connection, stop: Connection) -> None:
    """Answer each (task, arguments) with any number of ("progress", …), then ("result", …) or ("error", …).

    An empty message comes before all else, to say that this process has started.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C in a terminal is the parent's to interpret
    die_with_parent()
    _silence()
    pipe.send_bytes(b"")
    with suppress(Exception):  # whatever fails here fails again, and is reported, when it is needed
        importlib.import_module("txauction.clearing.engine")
    sending = threading.Lock()

    def report(progress: Progress) -> None:
        with sending:
            pipe.send(("progress", progress))

    with suppress(EOFError, OSError):
        while True:
            pipe.poll(None)
            with in_bulk():
                number, task, arguments = pipe.recv()
            answer = _answer(task, arguments, report, _StopRequest(stop, number))
            with sending, in_bulk():
                pipe.send(answer)
            del arguments, answer


class _StopRequest:
    """The parent sends the number of the job to stop, so a late request cannot stop the next one."""

    def __init__(self, stop: Connection, number: int) -> None:
        self._stop, self._number = stop, number
        self._lock = threading.Lock()
        self._asked = False

    def __call__(self) -> bool:
        with self._lock:
            while not self._asked and self._stop.poll():
                self._asked = self._stop.recv() == self._number
        return self._asked


def _answer(
    task: str, arguments: tuple[Any, ...], report: Callable[[Progress], None], should_stop: Callable[[], bool]
) -> tuple[str, Any]:
    try:
        from txauction.workflow import solving

        # The parent has the case already, and a large one is slow to send back.
        if task == "clear":
            *inputs, resume = arguments
            result = solving.clear(*inputs, progress=report, should_stop=should_stop, resume=resume)
            return "result", (result.clearing, result.settlement)
        if task == "sweep":
            return "result", _without_cases(solving.sweep(*arguments, progress=report, should_stop=should_stop))
        if task == "break-even":
            points, answer = solving.break_even(*arguments, progress=report, should_stop=should_stop)
            return "result", (_without_cases(points), answer)
        if task == "scenarios":
            from txauction.workflow.scenario_solving import clear_scenarios

            return "result", list(clear_scenarios(*arguments, progress=report, should_stop=should_stop))
        if task == "propose":
            from txauction.workflow.proposing import propose

            return "result", propose(*arguments, progress=report, should_stop=should_stop)
        if task == "study":
            from txauction.workflow import studying

            return "result", studying.solve(*arguments, progress=report, should_stop=should_stop)
        from txauction.workflow.verifying import verify

        return "result", verify(*arguments, progress=report)
    except AuctionError as error:
        return "error", error
    except MemoryError:
        return "error", CheckFailed("The solver ran out of memory. Nothing was changed.")
    except Exception as error:
        return "error", CheckFailed(describe_unexpected(error))


def _without_cases(points: list[Result]) -> list[tuple[Any, ...]]:
    return [(point.case.policy, point.clearing, point.settlement) for point in points]


def _silence() -> None:
    """Solvers print from C, which would spoil JSON on standard output and could put bids in a captured log."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)

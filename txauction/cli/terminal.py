"""Results go to standard output; progress, notes and errors to standard error."""

import errno
import io
import math
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Any, Self

from txauction.model.case import TABLES, Case, counted
from txauction.model.plain import to_json

_SECONDS_BETWEEN_LINES = 2.0
_SECONDS_BETWEEN_REPEATS = 30.0


class Exit(IntEnum):
    DONE = 0
    FAULT = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    FAILED = 5
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def prepare_streams() -> None:
    """Let any name be printed. Windows would write a file or a pipe in a code page, which has no δ and few scripts."""
    encoding = "utf-8" if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING") else None
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def report_system_error(error: OSError) -> Exit:
    if _is_closed_pipe(error):
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.PIPE_CLOSED
    say(f"txauction: {error.filename or 'the output'}: {error.strerror or error}")
    return Exit.BAD_INPUT


def _is_closed_pipe(error: OSError) -> bool:
    # Windows calls a write to one an invalid argument, as it does a bad file name.
    if sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None and sys.stdout:
        with suppress(OSError):
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def say(*lines: str) -> None:
    if sys.stderr and lines:  # a windowed application has none
        with suppress(OSError):
            print(*lines, sep="\n", file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    """UTF-8 whatever the console's code page, with money as exact decimal numbers."""
    sys.stdout.flush()
    sys.stdout.buffer.write(f"{to_json(value)}\n".encode(errors="backslashreplace"))
    sys.stdout.buffer.flush()


def print_table(rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has a < or a > for each column."""
    texts = [[" ".join(str(cell).splitlines()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip())


def contents_of(case: Case) -> str:
    return ", ".join(counted(len(case.rows(table)), table) for table in TABLES if case.rows(table)) or "nothing yet"


class StatusLine:
    """One line that is rewritten in a terminal; elsewhere, a new line every few seconds."""

    def __init__(self) -> None:
        self._terminal = bool(sys.stderr and sys.stderr.isatty())
        self._width = 0
        self._started = time.monotonic()
        self._said, self._said_at = "", -math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._rewrite("")

    def show(self, text: str) -> None:
        now = time.monotonic()
        line = f"{now - self._started:4.0f} s  {text}"
        if self._terminal:
            self._rewrite(line[: shutil.get_terminal_size().columns - 1])
        elif now - self._said_at >= (_SECONDS_BETWEEN_REPEATS if text == self._said else _SECONDS_BETWEEN_LINES):
            self._said, self._said_at = text, now
            say(line)

    def _rewrite(self, text: str) -> None:
        print(f"\r{text:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)

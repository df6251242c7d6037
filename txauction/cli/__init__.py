"""The command line. A command imports what it needs only when it runs, so that the others start quickly."""

import argparse
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from txauction import saved
from txauction.cli import arguments
from txauction.cli.terminal import Exit, prepare_streams, report_system_error, say
from txauction.model.problems import AuctionError, BadInput, CheckFailed, Infeasible, NoPlanFound

_MOST_PROBLEMS = 1_000
_SAVED_THEN_FAILED = 6  # in place of 2, which promises that nothing was changed


def main(argv: Sequence[str] | None = None) -> int:
    multiprocessing.freeze_support()  # in a frozen application, the solver's process starts here too
    before = saved.changes()
    status = _run(argv)
    if status == Exit.BAD_INPUT and saved.changes() != before:
        say("txauction: what the command had saved before that failure stays saved; `txauction audit` lists it.")
        return _SAVED_THEN_FAILED
    return status


def _run(argv: Sequence[str] | None) -> int:
    started = time.monotonic()
    prepare_streams()
    try:
        options = arguments.parse(sys.argv[1:] if argv is None else argv)
        options.started = started  # a time limit covers the whole command
        status = _handler(options)(options) or Exit.DONE
        if sys.stdout:
            sys.stdout.flush()
    except SystemExit as stop:  # from --help, --version or a usage error
        return int(stop.code or 0)
    except AuctionError as error:
        return _report(error)
    except KeyboardInterrupt:
        say("txauction: interrupted.")
        return Exit.INTERRUPTED
    except OSError as error:
        status = report_system_error(error)
        _drop_unwritten_output()
        return status
    except MemoryError:
        say("txauction: out of memory.")
        return Exit.FAILED
    except Exception as error:
        from txauction.workflow.logs import describe_unexpected

        say(describe_unexpected(error))
        return Exit.FAILED
    return int(status)


def _drop_unwritten_output() -> None:
    """Python would try it again at exit, and replace the exit status with 120."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _handler(options: argparse.Namespace) -> Callable[[argparse.Namespace], int | None]:
    # Spelled out, not imported by name, so that PyInstaller finds them.
    module: Any
    match arguments.COMMANDS[options.command][0] if options.command else None:
        case "transfer":
            from txauction.cli import transfer as module
        case "solve":
            from txauction.cli import solve as module
        case "explaining":
            from txauction.cli import explaining as module
        case "operate":
            from txauction.cli import operate as module
        case "bidding":
            from txauction.cli import bidding as module
        case "payments":
            from txauction.cli import payments as module
        case "planning":
            from txauction.cli import planning as module
        case _:
            from txauction.cli import window as module
    name = f"run_{options.command or 'window'}".replace("-", "_")
    run: Callable[[argparse.Namespace], int | None] = getattr(module, name)
    return run


def _report(error: AuctionError) -> int:
    if isinstance(error, Infeasible):
        say("txauction: the requirements cannot be met:", *(f"  {reason}" for reason in error.reasons))
        return Exit.INFEASIBLE
    if isinstance(error, BadInput) and len(error.problems) > 1:
        problems = error.problems
        say(f"txauction: {len(problems):,} problems:", *(f"  {problem}" for problem in problems[:_MOST_PROBLEMS]))
        if len(problems) > _MOST_PROBLEMS:
            say(f"  and {len(problems) - _MOST_PROBLEMS:,} more")
    else:
        say(f"txauction: {error}")
    if isinstance(error, NoPlanFound):
        return Exit.NO_PLAN
    return Exit.FAILED if isinstance(error, CheckFailed) else Exit.BAD_INPUT

"""The log of unexpected errors. It holds their types and places in the code, never a value, so never a bid."""

import datetime
import os
import platform
import sys
import traceback
from pathlib import Path

from txauction.version import __version__

_MOST_BYTES = 1_000_000


def log_path() -> Path:
    if sys.platform == "win32":
        folder = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    elif sys.platform == "darwin":
        folder = Path.home() / "Library" / "Logs"
    else:
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return folder / "txauction" / "txauction.log"


def log_unexpected(error: BaseException) -> Path | None:
    """Returns the log's path, or None if it could not be written."""
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    entry = f"{now} txauction {__version__}, Python {platform.python_version()}, {sys.platform}\n{_frames(error)}\n"
    try:
        path = log_path()
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _MOST_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with open(path, "a", encoding="utf-8", errors="replace", opener=_owner_only) as file:
            file.write(entry)
    except OSError, RuntimeError:
        return None
    return path


def describe_unexpected(error: BaseException) -> str:
    """Log the error, and say so in a sentence."""
    path = log_unexpected(error)
    where = f" The details are in {path}." if path else ""
    return f"Something went wrong inside txauction ({type(error).__name__}: {error}).{where}"


def _owner_only(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _frames(error: BaseException | None) -> str:
    # An exception's message can quote any value, so it is left out.
    parts: dict[int, str] = {}
    while error is not None and id(error) not in parts:
        parts[id(error)] = f"{type(error).__qualname__}\n{''.join(traceback.format_tb(error.__traceback__))}"
        error = error.__cause__ or error.__context__
    return "after ".join(parts.values())

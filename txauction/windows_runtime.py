"""The Visual C++ runtime, which the solvers' libraries need on Windows and their wheels lack."""

import ctypes
import importlib.util
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from txauction.model.problems import AuctionError

# Each needs those before it.
LIBRARIES = ("vcruntime140.dll", "vcruntime140_1.dll", "msvcp140.dll")
_DOWNLOAD = "https://aka.ms/vs/17/release/vc_redist.x64.exe"


def load_runtime() -> None:
    """Call before a solver is imported: Windows then gives it the libraries of these names that are already loaded."""
    if sys.platform == "win32":
        load_from(shipped_folders())


def shipped_folders() -> list[Path]:
    """Qt for Python brings a recent copy, in a pip installation and in the standalone application alike."""
    spec = importlib.util.find_spec("shiboken6")
    return [Path(spec.origin).parent] if spec and spec.origin else []


def load_from(folders: Sequence[Path]) -> list[str]:
    """Returns what was loaded. The system's own copy comes last, as an old one loads and then crashes the solver."""
    return [_load_first(name, [*(str(folder / name) for folder in folders), name]) for name in LIBRARIES]


def _load_first(name: str, candidates: Sequence[str]) -> str:
    for candidate in candidates:
        with suppress(OSError):
            ctypes.CDLL(candidate)
            return candidate
    raise AuctionError(
        f"The solver needs the Microsoft Visual C++ runtime, and {name} was not found. Install the Visual C++ "
        f"Redistributable (x64) from {_DOWNLOAD}, and start txauction again."
    )

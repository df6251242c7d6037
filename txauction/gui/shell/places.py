"""Where auctions are kept, and which were opened lately."""

import re
import sys
from itertools import count
from pathlib import Path

from PySide6.QtCore import QSettings, QStandardPaths

from txauction.model.problems import BadInput, Problem

SUFFIX = ".txauction"
AUCTIONS = f"Auctions (*{SUFFIX})"
_MOST_RECENT = 6
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def home_folder() -> Path:
    """Where a new auction goes unless the operator says otherwise."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(str(QSettings().value("folder", "")) or Path(documents) / "txauction")


def free_path(folder: Path, name: str) -> Path:
    """A file in `folder`, named after `name`, that does not exist yet."""
    stem = " ".join(re.sub(r"[^\w\-(),. ]", " ", name).split())[:60].strip(". ") or "Auction"
    stem = f"Auction {stem}" if _DEVICES.fullmatch(stem.partition(".")[0]) else stem
    paths = (folder / f"{stem}{f' ({number})' if number > 1 else ''}{SUFFIX}" for number in count(1))
    return next(path for path in paths if not path.exists())


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput([Problem(str(folder), f"cannot be created: {error.strerror}")]) from error


def shortened(path: Path) -> str:
    if sys.platform == "win32" or not path.is_relative_to(Path.home()):  # ~ means nothing in Explorer
        return str(path)
    return str(Path("~") / path.relative_to(Path.home()))


def recent() -> list[Path]:
    stored = QSettings().value("recent", [], list)
    return [Path(text) for text in stored if isinstance(text, str)] if isinstance(stored, list) else []


def remember(path: Path) -> None:
    _set_recent([path, *(each for each in recent() if each != path)])


def forget(path: Path | None = None) -> None:
    """Drop one file from the recent ones, or all."""
    _set_recent([each for each in recent() if path and each != path])


def _set_recent(paths: list[Path]) -> None:
    QSettings().setValue("recent", [str(path) for path in paths[:_MOST_RECENT]])

"""An export's folder, which appears complete or not at all."""

import contextlib
import ctypes
import hashlib
import os
import re
import secrets
import shutil
import sys
import time
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from txauction import saved
from txauction.drafts import PRIVATE_FOLDER
from txauction.model.problems import BadInput, Problem, refusal

CONFIDENTIAL = "confidential"
PUBLIC = "public"
CHECKSUMS = f"{CONFIDENTIAL}/SHA256SUMS"

_MOST_NAME_BYTES = 60
_MOST_ASIDE_LENGTH = 50
_UNFINISHED = ".unfinished"
_LEFTOVER = re.compile(r"\.txauction-[0-9a-f]{8}-[0-9a-f]{8}\.(unfinished|replaced)")
_ABANDONED_SECONDS = 24 * 3600  # after which the leftover of an export to another name is removed too
_AT_FDCWD = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS
_FILE_MANAGERS_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


class EarlierExport(BadInput):
    """The folder holds an export already, and replacing it was not asked for."""


def file_stem(serial: str, name: str) -> str:
    """A name that is safe on any file system. The serial alone makes it unique, and keeps it from being CON or NUL."""
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c == "-" else " " for c in name)
    short = "_".join(kept.split()).encode()[:_MOST_NAME_BYTES].decode(errors="ignore").strip("_-")
    return f"{serial}-{short}" if short else serial


class Folder:
    """Takes the files of an export in progress."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._checksums: list[str] = []

    def write(self, name: str, content: bytes) -> None:
        private = name.startswith(f"{CONFIDENTIAL}/")
        # Never the root itself: if that has been taken away, the export must fail rather than start again half full.
        for parent in reversed(Path(name).parents[:-1]):
            (self._root / parent).mkdir(PRIVATE_FOLDER if private else 0o777, exist_ok=True)
        mode = 0o600 if private else 0o666
        with open(self._root / name, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        self._checksums.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")

    def seal(self, name: str) -> None:
        self.write(name, "".join(self._checksums).encode())


@contextlib.contextmanager
def new_folder(directory: Path, *, replace: bool, public: bool = False) -> Iterator[Folder]:
    """Fill a hidden folder beside `directory`, and give it that name once it is complete.

    A `public` one has no confidential part, not even for its checksums.
    """
    checksums = Path(CHECKSUMS).name if public else CHECKSUMS
    target = Path(os.path.realpath(directory))
    try:
        _recover(target)
        _check(target, replace, checksums)
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_leftovers(target)
        staging = _hidden(target, _UNFINISHED)
        staging.mkdir()
        try:
            folder = Folder(staging)
            yield folder
            folder.seal(checksums)
            _check(target, replace, checksums)
            _put_in_place(staging, target)
            saved.note_change()
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise refusal(target, f"nothing was exported: {error.strerror or error}") from error


def check_folder(directory: Path, *, replace: bool) -> None:
    """Raise what `new_folder` would for what is there already."""
    _check(Path(os.path.realpath(directory)), replace, CHECKSUMS)


def _check(target: Path, replace: bool, checksums: str) -> None:
    if not target.exists():
        return
    inside = f"name a new folder, such as {target / 'statements'}"
    if not target.is_dir():
        raise refusal(target, "is a file; name a new folder")
    if os.path.ismount(target) or Path.cwd().is_relative_to(target):
        raise refusal(target, f"is in use as the current folder or a drive; {inside}")
    earlier = (target / checksums).is_file()
    if earlier and not replace:
        message = "holds an earlier export, which was left as it is; name a new folder, or use --replace"
        raise EarlierExport([Problem(str(target), message)])
    if stranger := next(_strangers(target, checksums, earlier), None):
        advice = "move it away, or name a new folder" if earlier else inside
        raise refusal(target, f"holds {stranger}, which is not part of an export; {advice}")


def _strangers(target: Path, checksums: str, earlier: bool) -> Iterator[str]:
    """What replacing the folder would destroy, besides an export."""
    listed = (target / checksums).read_text("utf-8", "replace").splitlines() if earlier else []
    files = {checksums, *(unicodedata.normalize("NFC", line.partition("  ")[2]) for line in listed)}
    ours = files | {parent.as_posix() for name in files for parent in Path(name).parents}
    for path in target.rglob("*"):
        name = unicodedata.normalize("NFC", path.relative_to(target).as_posix())
        if name not in ours and path.name not in _FILE_MANAGERS_LITTER:
            yield name


def _put_in_place(staging: Path, target: Path) -> None:
    if not target.exists():
        staging.rename(target)
        return
    shutil.copymode(target, staging)
    if _swapped(staging, target):
        return
    # In plain sight, since a kill between the two renames leaves the only export under this name.
    replaced = target.rename(target.with_name(f"{_aside(target)}{secrets.token_hex(4)}"))
    try:
        staging.rename(target)
    except BaseException:
        replaced.rename(target)
        raise
    shutil.rmtree(replaced, ignore_errors=True)


def _swapped(one: Path, other: Path) -> bool:
    """Exchange two folders' names in one step, where the system and the file system can."""
    if sys.platform == "win32":
        return False
    library, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(library, "renameat2"):  # Linux
        return not library.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _EXCHANGE)
    return hasattr(library, "renamex_np") and not library.renamex_np(first, second, _EXCHANGE)  # macOS


def _aside(target: Path) -> str:
    return f"{target.name[:_MOST_ASIDE_LENGTH]} replaced {_prefix(target).removeprefix('.txauction-')}"


def _recover(target: Path) -> None:
    """Finish with an export that a killed replacement set aside: put it back if nothing took its place."""
    pattern = re.compile(f"{re.escape(_aside(target))}[0-9a-f]{{8}}|{re.escape(_prefix(target))}[0-9a-f]{{8}}.replaced")
    neighbours = list(target.parent.iterdir()) if target.parent.is_dir() else []
    for path in filter(lambda path: pattern.fullmatch(path.name), neighbours):
        if target.exists():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.rename(target)


def _hidden(target: Path, suffix: str) -> Path:
    return target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}{suffix}")


def _prefix(target: Path) -> str:
    return f".txauction-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:8]}-"


def _remove_leftovers(target: Path) -> None:
    """An export that was killed leaves its hidden folder, and that holds confidential files."""
    for path in [path for path in target.parent.iterdir() if _LEFTOVER.fullmatch(path.name)]:
        with contextlib.suppress(OSError):
            if path.name.startswith(_prefix(target)) or time.time() - path.stat().st_ctime > _ABANDONED_SECONDS:
                # Renamed first, so that an export still at work on it fails instead of publishing what remains.
                shutil.rmtree(path.rename(_hidden(target, _UNFINISHED)))

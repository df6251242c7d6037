"""A file is written under a hidden name first, so that it appears whole or not at all."""

import errno
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# The mode of a folder that holds bids. On Windows a file takes its folder's permissions whatever its mode, and so must
# a folder: with 0o700, Python would shut out a second operator who shares the auction.
PRIVATE_FOLDER = 0o777 if sys.platform == "win32" else 0o700

_PREFIX, _SUFFIX = ".txauction-", ".draft"
_ABANDONED_SECONDS = 3600


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """An empty file, readable by its owner only. It is removed afterwards, unless the block has renamed it."""
    _remove_abandoned(folder)
    # Not tempfile.mkstemp: on Windows it takes a refusal for a name in use, and tries two billion others.
    draft = folder.absolute() / f"{_PREFIX}{secrets.token_hex(8)}{_SUFFIX}"
    draft.touch(0o600, exist_ok=False)
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def refuses_writing(folder: Path) -> bool:
    """Found by trying, because on Windows os.access() calls every folder writable."""
    try:
        with draft_in(folder):
            return False
    except OSError as error:
        return error.errno not in (errno.ENOSPC, errno.EDQUOT)


def _remove_abandoned(folder: Path) -> None:
    """A killed program leaves its draft, which holds bids."""
    for draft in folder.glob(f"{_PREFIX}*{_SUFFIX}"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                draft.unlink()

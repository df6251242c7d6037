"""A file is written under a hidden name first, so that it appears whole or not at all."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX, _SUFFIX = ".txauction-", ".draft"
_ABANDONED_SECONDS = 3600


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """An empty file, readable by its owner only. It is removed afterwards, unless the block has renamed it."""
    _remove_abandoned(folder)
    handle, name = tempfile.mkstemp(dir=folder, prefix=_PREFIX, suffix=_SUFFIX)
    os.close(handle)
    draft = Path(name)
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _remove_abandoned(folder: Path) -> None:
    """A killed program leaves its draft, which holds bids."""
    for draft in folder.glob(f"{_PREFIX}*{_SUFFIX}"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                draft.unlink()

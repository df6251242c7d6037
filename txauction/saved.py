"""Whether this process has changed a user's files, so that a command that fails later does not deny it."""

_changes = 0


def note_change() -> None:
    global _changes
    _changes += 1


def changes() -> int:
    return _changes

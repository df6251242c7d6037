"""Which version of an auction's case an edit was made from, and whether another writer has come in since."""

import dataclasses
import threading
import uuid

from txauction.model.case import Case


class Versions:
    """The cases that one open auction has held. Each is marked with its number, which changed copies inherit.

    Another writer is another program, another opening of the file, or another thread. A writer may go back over its
    own changes, as an undo does.
    """

    def __init__(self) -> None:
        self._name = uuid.uuid4().hex
        self._number = 0
        # The thread that wrote the versions after `_since`; None if they came from the file.
        self._writer: threading.Thread | None = None
        self._since = 0

    def saved(self, case: Case) -> Case:
        if self._writer is not threading.current_thread():
            self._writer, self._since = threading.current_thread(), self._number
        return self._next(case)

    def read(self, case: Case) -> Case:
        self._writer = None
        return self._next(case)

    def knows(self, case: Case) -> bool:
        return case.origin is not None and case.origin[0] == self._name

    def overtaken(self, case: Case) -> bool:
        """Whether someone else has saved since the version that this case was made from."""
        own = self._writer is threading.current_thread()
        return case.origin is not None and case.origin[1] < (self._since if own else self._number)

    def _next(self, case: Case) -> Case:
        self._number += 1
        return dataclasses.replace(case, origin=(self._name, self._number))

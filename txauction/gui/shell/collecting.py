"""Garbage collection on the window's own terms.

Left to itself Python collects on whichever thread is running, where destroying a widget is a crash, and at any moment,
when a full pass over a large auction stalls the window for a third of a second.
"""

import gc
import sys

from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication

_EVERY_MS = 250
_TICKS_PER_FULL_PASS = 240
_MOST_BLOCKS_WHILE_WATCHED = 3_000_000  # a pass over a whole market takes seconds, so it waits until nobody looks


class Collector(QTimer):
    def __init__(self, app: QGuiApplication) -> None:
        super().__init__(app)
        self._ticks = 0
        gc.freeze()  # modules are never garbage
        gc.disable()
        self.timeout.connect(self._collect)
        self.start(_EVERY_MS)

    def _full_pass_is_due(self) -> bool:
        if QGuiApplication.focusWindow() is None:
            return self._ticks >= _TICKS_PER_FULL_PASS
        return self._ticks >= 10 * _TICKS_PER_FULL_PASS and sys.getallocatedblocks() < _MOST_BLOCKS_WHILE_WATCHED

    def _collect(self) -> None:
        self._ticks += 1
        if self._full_pass_is_due():
            self._ticks = 0
            gc.collect()
        else:
            gc.collect(1)

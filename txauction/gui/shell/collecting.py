"""Garbage collection on the window's own terms.

Left to itself Python collects on whichever thread is running, where destroying a widget is a crash, and at any moment,
when a full pass over a large auction stalls the window for a third of a second.
"""

import gc

from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication

_EVERY_MS = 250
_TICKS_PER_FULL_PASS = 240


class Collector(QTimer):
    def __init__(self, app: QGuiApplication) -> None:
        super().__init__(app)
        self._ticks = 0
        gc.freeze()  # modules are never garbage
        gc.disable()
        self.timeout.connect(self._collect)
        self.start(_EVERY_MS)

    def _collect(self) -> None:
        self._ticks += 1
        unwatched = QGuiApplication.focusWindow() is None
        if self._ticks >= _TICKS_PER_FULL_PASS * (1 if unwatched else 10):
            self._ticks = 0
            gc.collect()
        else:
            gc.collect(1)

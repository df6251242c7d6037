"""Slow work, kept off the event loop. The work must touch no widget."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PySide6.QtCore import QEventLoop, QObject, Qt, QTimer
from PySide6.QtWidgets import QDialog, QLabel, QProgressBar, QWidget

from txauction.gui.widgets import label, stack

_POLL_MS = 10
_UNNOTICED_S = 0.08
_PATIENCE_MS = 400

_doing: dict[Future[Any], str] = {}


def _submit[T](work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="txauction-background", daemon=True).start()
    return future


class Task(QTimer):
    """Runs `work` on a thread, then `done(result)` or `failed(error)` on the event loop.

    The outcome is dropped if it is cancelled or its owner is deleted. `text` says meanwhile what is being done.
    """

    def __init__[T](
        self,
        owner: QObject,
        work: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[Exception], object] | None = None,
        *,
        text: str = "",
    ) -> None:
        super().__init__(owner)
        self._future: Future[Any] = _submit(work)
        if text:
            _doing[self._future] = text
            self._future.add_done_callback(_doing.pop)
        self._done, self._failed = done, failed
        self.pending = True
        self.timeout.connect(self._poll)
        self.start(_POLL_MS)

    def cancel(self) -> None:
        if self.pending:
            self.pending = False
            self.stop()
            self.deleteLater()

    def finish(self, parent: QWidget | None, text: str) -> None:
        """Wait for it after all, as `wait` does."""
        if self.pending:
            self.stop()
            _keep_painting(parent, text, self._future)
            if self.pending:
                self._poll()

    def _poll(self) -> None:
        if not self._future.done():
            return
        self.cancel()
        error = self._future.exception()
        if isinstance(error, Exception) and self._failed:
            self._failed(error)
        else:
            self._done(self._future.result())


def activity() -> QLabel:
    """A label that names the latest of the tasks that are keeping the operator waiting."""
    shown = label("", "strong")
    shown.setContentsMargins(0, 0, 10, 0)
    timer = QTimer(shown, interval=_PATIENCE_MS)
    seen: set[Future[Any]] = set()  # at the last look, so that a quick task is never mentioned

    def look() -> None:
        now = _doing.copy()
        shown.setText(next((now[future] for future in reversed(now) if future in seen), ""))
        seen.clear()
        seen.update(now)

    timer.timeout.connect(look)
    timer.start()
    return shown


class _Waiting(QDialog):
    under_way = 0

    def __init__(self, parent: QWidget | None, text: str) -> None:
        super().__init__(
            parent, Qt.WindowType.Dialog | Qt.WindowType.CustomizeWindowHint | Qt.WindowType.WindowTitleHint
        )
        self.setWindowTitle("txauction")
        self.setMinimumWidth(340)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        bar = QProgressBar()
        bar.setRange(0, 0)
        layout = stack(label(text, wrap=True), bar, spacing=12)
        layout.setContentsMargins(20, 20, 20, 20)
        self.setLayout(layout)


def waiting() -> bool:
    """Whether a call of `wait` is under way; timers must then leave the auction alone."""
    return _Waiting.under_way > 0


def wait[T](parent: QWidget | None, text: str, work: Callable[[], T]) -> T:
    """Run `work` on a thread and return its result, or raise its error.

    Meanwhile the window keeps painting and holds back input, and shows `text` if it takes a while.
    """
    future = _submit(work)
    try:
        future.exception(_UNNOTICED_S)
    except TimeoutError:
        _keep_painting(parent, text, future)
    return future.result()


def _keep_painting(parent: QWidget | None, text: str, future: Future[Any]) -> None:
    while parent and parent.parentWidget():  # a dialog that has just closed may be deleted meanwhile
        parent = parent.parentWidget()
    loop, poll, notice = QEventLoop(), QTimer(), _Waiting(parent, text)
    poll.timeout.connect(lambda: loop.quit() if future.done() else None)
    poll.start(_POLL_MS)
    patience = QTimer(singleShot=True)
    patience.timeout.connect(notice.show)
    patience.start(_PATIENCE_MS)
    _Waiting.under_way += 1
    try:
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    finally:
        _Waiting.under_way -= 1
        poll.stop()
        patience.stop()
        notice.hide()
        notice.deleteLater()

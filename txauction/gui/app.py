"""Starting the window."""

import signal
import sys
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from txauction.gui import theme
from txauction.gui.icons import application_icon
from txauction.gui.shell.collecting import Collector
from txauction.gui.shell.errors import report_unexpected
from txauction.gui.shell.window import MainWindow
from txauction.version import __version__

# Painting a table calls Python hundreds of times, and each call waits this long for a busy worker thread.
_THREAD_TURN_S = 0.0001


def application() -> QApplication:
    """The application object, named and in the operator's theme."""
    app = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(app, QApplication)
    app.setOrganizationName("txauction")
    app.setApplicationName("txauction")
    app.setApplicationVersion(__version__)
    app.setDesktopFileName("txauction")
    app.setWindowIcon(application_icon())
    sys.setswitchinterval(_THREAD_TURN_S)
    theme.apply(theme.chosen_mode())
    return app


class _Finder(QObject):
    """macOS passes a double-clicked file as an event, not as an argument."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and isinstance(window := self.parent(), MainWindow):
            window.files.open(Path(event.file()))
            return True
        return False


def main(source: Path | str | None = None) -> int:
    app = application()
    window = MainWindow()
    sys.excepthook = partial(report_unexpected, window)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: app.exit())
    Collector(app)  # its ticks also give Python the chance to handle those signals
    if sys.platform == "darwin":
        app.installEventFilter(_Finder(window))
    window.show()
    if source is not None:
        QTimer.singleShot(0, window, lambda: window.files.open(Path(source)))
    try:
        return app.exec()
    finally:
        window.show_auction(None)

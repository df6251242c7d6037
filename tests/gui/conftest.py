import gc
import threading
from functools import partial

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QLocale, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication

from tests.gui.driving import activate
from txauction.gui import background, theme
from txauction.gui.document import Document
from txauction.workflow.auction import Auction

_PATIENCE_MS = 120_000  # only a failing test waits this long, however slow the machine


@pytest.fixture
def qtbot(qtbot):
    qtbot.waitUntil = partial(qtbot.waitUntil, timeout=_PATIENCE_MS)
    qtbot.waitSignal = partial(qtbot.waitSignal, timeout=_PATIENCE_MS)
    return qtbot


@pytest.fixture(autouse=True)
def desktop(qapp, tmp_path, monkeypatch):
    """The light theme, and settings and logs of the test's own. A leaked worker thread fails the test."""
    for variable in ("XDG_STATE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "state"))
    QCoreApplication.setOrganizationName("txauction")
    QCoreApplication.setApplicationName("txauction")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    QLocale.setDefault(QLocale("de_DE"))  # whatever the machine's; its point groups thousands, and must not here
    theme.apply("light")
    yield
    for thread in threading.enumerate():
        if thread.name == "txauction-background":
            thread.join(_PATIENCE_MS / 1000)
            assert not thread.is_alive()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)


@pytest.fixture(autouse=True)
def notices_leave_the_keyboard(monkeypatch):
    """On a slow machine any save may show a notice. Unlike a desktop, the offscreen platform would activate it."""

    def show(notice):
        notice.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        notice.setVisible(True)

    monkeypatch.setattr(background._Waiting, "show", show)


@pytest.fixture
def open_document(tmp_path):
    """open_document(case) stores the case in a new auction file and opens it."""
    documents = []

    def opened(case=None):
        documents.append(Document(Auction.create(tmp_path / f"auction-{len(documents) + 1}.txauction", case)))
        return documents[-1]

    yield opened
    for document in documents:
        document.close()


@pytest.fixture
def answer(qapp):
    """answer(respond) calls respond(dialog) on the next modal dialog, and must close it."""
    waiting, seen = [], []

    def look():
        dialog = QApplication.activeModalWidget()
        if dialog and waiting and not any(dialog is each for each in seen):
            seen.append(dialog)
            patience.start()
            try:
                waiting.pop(0)(dialog)
            except BaseException:
                dialog.reject()
                raise

    def give_up():
        if dialog := QApplication.activeModalWidget():
            dialog.reject()
            raise AssertionError(f"nothing answered the dialog {dialog.windowTitle()!r}")

    patience = QTimer(interval=_PATIENCE_MS)
    patience.timeout.connect(give_up)
    patience.start()
    timer = QTimer(interval=5)
    timer.timeout.connect(lambda: QTimer.singleShot(0, look))
    timer.start()
    yield waiting.append
    timer.stop()
    patience.stop()
    assert not waiting, "a dialog that the test expected never opened"


@pytest.fixture
def window(qtbot, answer, tmp_path):
    """The main window on its start page. New auctions go to tmp_path / "auctions"."""
    from txauction.gui.shell.window import MainWindow  # here, so that a test of one widget need not load every page

    QSettings().setValue("folder", str(tmp_path / "auctions"))
    main = MainWindow()
    main.showNormal()  # first, or it returns to the size that it had before it was maximised
    main.resize(1366, 740)
    activate(main)
    yield main
    main.show_auction(None)
    main.close()
    main.deleteLater()

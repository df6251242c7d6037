import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QTimer
from PySide6.QtWidgets import QDialog, QWidget

from txauction.gui import background


def test_the_event_loop_runs_during_a_wait_even_if_its_dialog_goes(qtbot):
    qtbot.addWidget(window := QWidget())
    dialog, turned = QDialog(window), threading.Event()

    def turn():
        dialog.deleteLater()
        QCoreApplication.sendPostedEvents(dialog, QEvent.Type.DeferredDelete)
        turned.set()

    QTimer.singleShot(0, turn)
    assert background.wait(dialog, "Working…", lambda: turned.wait(10))
    assert not background.waiting()


def test_a_workers_error_is_never_lost(qtbot):
    with pytest.raises(ZeroDivisionError):
        background.wait(None, "", lambda: 1 / 0)
    qtbot.addWidget(owner := QWidget())
    errors = []
    background.start(owner, lambda: 1 / 0, pytest.fail, errors.append)
    qtbot.waitUntil(lambda: bool(errors))
    assert isinstance(errors[0], ZeroDivisionError)

import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QTimer
from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from tests.gui.driving import cells, show, type_keys
from tests.support import case_path
from txauction.gui import background
from txauction.gui.bids.page import BidsPage
from txauction.gui.network import loading
from txauction.gui.network.page import NetworkPage
from txauction.workflow.auction import Auction


def test_the_event_loop_runs_during_a_wait_even_if_its_dialog_goes(qtbot):
    qtbot.addWidget(window := QWidget())
    dialog, turned = QDialog(window), threading.Event()

    def turn():
        dialog.deleteLater()
        QCoreApplication.sendPostedEvents(dialog, QEvent.Type.DeferredDelete)
        turned.set()

    QTimer.singleShot(0, turn)
    assert background.wait(dialog, "Working…", lambda: turned.wait(120))
    assert not background.waiting()


def test_the_keyboard_is_where_it_was_after_a_wait_long_enough_for_a_notice(qtbot, monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE_MS", 0)
    editor, noticed = show(qtbot, QLineEdit()), threading.Event()
    look = QTimer(editor, interval=5)
    look.timeout.connect(lambda: any(map(QDialog.isVisible, editor.findChildren(QDialog))) and noticed.set())
    look.start()
    assert background.wait(editor, "Saving…", lambda: noticed.wait(120))
    QCoreApplication.processEvents()
    type_keys("7")
    assert editor.text() == "7"


def test_a_workers_error_is_never_lost(qtbot):
    with pytest.raises(ZeroDivisionError):
        background.wait(None, "", lambda: 1 / 0)
    qtbot.addWidget(owner := QWidget())
    errors = []
    background.Task(owner, lambda: 1 / 0, pytest.fail, errors.append)
    qtbot.waitUntil(lambda: bool(errors))
    assert isinstance(errors[0], ZeroDivisionError)


def test_a_large_auction_says_what_it_is_still_reading(window, qtbot, monkeypatch):
    go_on = threading.Event()

    def held(work):
        return lambda *arguments: go_on.wait() and work(*arguments)

    monkeypatch.setattr(Auction, "received", held(Auction.received))
    monkeypatch.setattr(loading, "check_flows", held(loading.check_flows))
    try:
        window.files.open(case_path("showcase"))
        network = window.workspace.show_page(NetworkPage)
        assert network.canvas.look.legend[0][2] == "Working out the loading…"
        bids = window.workspace.show_page(BidsPage).bids
        assert set(cells(bids, "Received")) == {"reading…"}
        qtbot.waitUntil(lambda: window.activity.text() == "Reading the times of receipt…")
    finally:
        go_on.set()
    qtbot.waitUntil(lambda: "reading…" not in cells(bids, "Received") and not window.activity.text())
    window.workspace.go_to("network")
    qtbot.waitUntil(lambda: network.canvas.look.legend[0][2].startswith("Existing rights"))

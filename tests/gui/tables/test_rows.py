import threading

from PySide6.QtCore import QTimer

from txauction.gui.tables import rows
from txauction.gui.tables.columns import Column


def test_a_sort_under_way_is_not_lost_when_a_timer_refreshes_the_rows(qapp, monkeypatch):
    monkeypatch.setattr(rows, "_ARRANGED_AT_ONCE", 0)
    refreshed = threading.Event()
    model = rows.RowsModel(None, [Column("Id", lambda row: refreshed.wait(120) and row)])
    model.set_rows(("b", "a"))

    def refresh():
        refreshed.set()
        model.set_rows(model.rows, steady=True)

    QTimer.singleShot(0, refresh)
    model.sort(0)
    assert [model.row(0), model.row(1)] == ["a", "b"]

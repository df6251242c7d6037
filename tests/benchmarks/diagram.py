"""How smoothly the network page handles a case: python tests/benchmarks/diagram.py CASE.json"""

import statistics
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest

from txauction.exchange.case_file import read_case
from txauction.gui.app import application
from txauction.gui.diagram.geometry import Item
from txauction.gui.document import Document
from txauction.gui.network.page import NetworkPage
from txauction.gui.shell.collecting import Collector
from txauction.workflow.auction import Auction


def report_stall(name, action, finished):
    """Run `action` on the event loop, and print the longest that the loop went unserved until `finished()`."""
    loop, ticker, ticks = QEventLoop(), QTimer(interval=5), [time.perf_counter()]

    def tick():
        ticks.append(time.perf_counter())
        if acted and finished():
            acted.append(True)
            if len(acted) > 10:  # time for the last repaint
                loop.quit()

    acted = []
    ticker.timeout.connect(tick)
    ticker.start()
    QTimer.singleShot(0, lambda: (action(), acted.append(True)))
    loop.exec()
    stall = max(later - earlier for earlier, later in pairwise(ticks))
    print(f"{name:28} {ticks[-1] - ticks[0]:6.2f} s in all, longest stall {1000 * stall:4.0f} ms")


def report_frames(name, view, step):
    times = []
    for number in range(60):
        started = time.perf_counter()
        step(1 if number % 20 < 10 else -1)
        view.repaint()
        times.append(1000 * (time.perf_counter() - started))
    print(f"{name:28} {statistics.median(times):6.1f} ms a frame, worst {max(times):4.0f} ms")


def main(source, folder):
    document = Document(Auction.create(folder / "benchmark.txauction", read_case(source)))
    page = NetworkPage(document)
    page.resize(1150, 680)
    view, first = page.canvas, Item("buses", document.case.buses[0].id)

    def settled():
        return view.ready and not page.loading.pending

    def drag():
        start = view.pixel(first)
        QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=start)
        QTest.mouseMove(view, start + QPoint(20, 20))
        QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=start + QPoint(20, 20))

    report_stall("lay out and study loading", page.show, settled)
    for zoom in (1, 3, 9):
        view.fit()
        view.zoom(zoom)
        view.redraw()
        view.repaint()
        report_frames(f"pan at {zoom}x", view, lambda way: view.pan(12 * way))
        report_frames(f"zoom at {zoom}x", view, lambda way: view.zoom(1.03**way))
        report_frames(f"full redraw at {zoom}x", view, lambda way: view.redraw())
    report_stall("select a bus", lambda: (view.choose([first]), view.show_items([first])), settled)
    report_stall("first move of a bus", drag, settled)
    report_stall("second move", drag, settled)
    report_stall("undo", document.undo, settled)
    report_stall("select every bus", lambda: view.choose(Item("buses", bus) for bus in view.shape.buses), settled)
    report_stall("arrange", page.drawing.arrange, settled)
    document.close()


if __name__ == "__main__":
    Collector(application())
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))

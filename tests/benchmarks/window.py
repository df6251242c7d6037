"""How quickly the window works on a large auction.

    python tests/benchmarks/window.py CASE.json [--repeats N]

For each action it prints the time taken, the processor time of all threads, and the longest that the event loop went
without a turn (the stall): the median of the repeats. Run it on a real or virtual screen; QT_QPA_PLATFORM=offscreen
also works.
"""

import argparse
import random
import statistics
import tempfile
import threading
import time
from collections import defaultdict
from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, QPoint, QSettings, Qt, QTimer
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from txauction.exchange.case_file import read_case
from txauction.gui.app import application
from txauction.gui.bids.page import BidsPage
from txauction.gui.shell.collecting import Collector
from txauction.gui.shell.window import MainWindow
from txauction.gui.shell.workspace import PAGES
from txauction.workflow.auction import Auction

PASTED = 10_000
FRAMES = 40


class Stopwatch:
    def __init__(self, window):
        self.window = window
        self.figures = defaultdict(list)
        self._turns = []
        self._timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(lambda: self._turns.append(time.perf_counter()))
        self._timer.start()

    def rest(self, milliseconds):
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    def time(self, name, action, times=1):
        """Until the result is painted. The stall also covers what follows in the background."""
        self._turns, used = [start := time.perf_counter()], time.process_time()
        for _ in range(times):
            action()
            self.rest(0)
            QGuiApplication.processEvents()
        taken, used = (time.perf_counter() - start) / times, (time.process_time() - used) / times
        self.rest(600)
        while any(thread.name == "txauction-background" for thread in threading.enumerate()):
            self.rest(100)
        self.figures[name].append((taken, used, max(b - a for a, b in pairwise(self._turns))))


def column_of(table, label):
    return [column.label for column in table.model.columns].index(label) if label else -1


def sort(table, label):
    table.view.horizontalHeader().setSortIndicator(column_of(table, label), Qt.SortOrder.DescendingOrder)


def browse(watch, table, name, word):
    bar = table.view.verticalScrollBar()
    watch.time(f"Scroll the {name}, per page", lambda: bar.setValue(bar.value() + bar.pageStep()), FRAMES)
    for label in ("Id", "Price", "Source"):
        watch.time(f"Sort the {name} by {label.lower()}", partial(sort, table, label))
    for attempt, text in (("the first time", word), ("again", word[:-1])):
        watch.time(
            f"Filter the {name}, {attempt}", lambda text=text: (table.search.setText(text), table.apply_filter())
        )
    table.clear_filters()
    for kind, choice in (("type", table.types), ("period", table.periods)):
        if choice.isVisible():
            watch.time(f"Filter the {name} by {kind}", partial(choice.setCurrentIndex, 1))
    table.clear_filters()
    sort(table, None)


def session(window, watch, path, case):
    watch.time("Open the file", lambda: window.files.open(path))
    desk = window.workspace
    for name in list(PAGES)[1:]:
        watch.time(f"First visit to the {name} page", partial(desk.go_to, name))

    desk.go_to("network")
    canvas = desk.current.canvas
    surface = canvas.viewport() if hasattr(canvas, "viewport") else canvas
    steps = iter(range(FRAMES))
    QTest.mousePress(surface, Qt.MouseButton.MiddleButton, pos=QPoint(20, 20))
    watch.time("Pan the diagram, per frame", lambda: QTest.mouseMove(surface, QPoint(30 + 5 * next(steps), 40)), FRAMES)
    QTest.mouseRelease(surface, Qt.MouseButton.MiddleButton)

    page = desk.show_page(BidsPage)
    if case.offers:
        watch.time("First visit to the offers", lambda: page.tabs.setCurrentIndex(page.tables.index("offers")))
        browse(watch, page.offers, "offers", case.bids[0].source)
        page.tabs.setCurrentIndex(0)
    table = page.bids
    browse(watch, table, "bids", case.bids[0].source)
    if case.periods:
        watch.time("Show prices per MWh", lambda: window.document.show_per_mwh(True))
        watch.time("Sort the bids by price per MWh", partial(sort, table, "Price"))
        window.document.show_per_mwh(False)
    watch.time("Edit one bid", lambda: table.view.enter(table.model.index(0, column_of(table, "Quantity")), "12.5"))
    watch.time("Select every bid", table.view.selectAll)
    watch.time("Copy every bid", table.copy)

    chance = random.Random(1)
    lines = (
        f"{bid.participant}\t{bid.source}\t{bid.sink}\t{chance.uniform(1, 99):.1f}\t{chance.uniform(1, 1e5):.2f}"
        for bid in chance.choices(case.bids, k=PASTED)
    )
    QGuiApplication.clipboard().setText("\n".join(["Bidder\tSource\tSink\tQuantity\tPrice ($/MW)", *lines]))
    table.start_row()
    watch.time(f"Paste {PASTED:,} bids", table.paste)
    assert len(window.document.case.bids) == len(case.bids) + PASTED, table.banner.text()
    watch.time("Undo the paste", window.document.undo)
    window.show_auction(None)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        QSettings.setDefaultFormat(QSettings.Format.IniFormat)
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        app = application()
        window = MainWindow()
        Collector(app)
        window.resize(1366, 740)
        window.showNormal()
        watch, case = Stopwatch(window), read_case(arguments.case)
        for repeat in range(arguments.repeats):
            path = Path(folder) / f"{repeat}.txauction"
            Auction.create(path, case).close()
            watch.rest(600)
            session(window, watch, path, case)
    print(f"{len(case.buses):,} buses, {len(case.bids):,} bids, {len(case.offers):,} offers\n")
    print("| Action | Time (ms) | Processor (ms) | Longest stall (ms) |\n| --- | --: | --: | --: |")
    for name, figures in watch.figures.items():
        taken, used, stall = (1000 * statistics.median(column) for column in zip(*figures, strict=True))
        print(f"| {name} | {taken:,.0f} | {used:,.0f} | {stall:,.0f} |")


if __name__ == "__main__":
    main()

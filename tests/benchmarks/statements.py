"""How long settling and exporting take, and how long the settlement page holds up the event loop.

    python -m tests.benchmarks.statements [BIDS]

The awards and prices are drawn at random, so no solver runs. Times are the processor's, not the clock's, except stalls.
"""

import os
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer

from tests.settlement.given import at_random
from txauction.gui.app import application
from txauction.gui.document import Document
from txauction.gui.settlement.export import ExportDialog
from txauction.gui.settlement.page import SettlementPage
from txauction.gui.settlement.preview import PreviewDialog
from txauction.gui.shell.collecting import Collector
from txauction.model.clearing import Settings
from txauction.model.run import Result
from txauction.settlement.rules import settle
from txauction.workflow.auction import Auction

PARTICIPANTS = 40


def measure(name, action, finished=lambda: True):
    loop, beats, started = QEventLoop(), [time.perf_counter()], time.process_time()
    heart = QTimer(interval=5)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start()
    action()
    heart.timeout.connect(lambda: len(beats) > 5 and finished() and loop.quit())
    loop.exec()
    heart.stop()
    stall = max(after - before for before, after in pairwise(beats))
    print(f"{name:32}{time.process_time() - started:7.2f} s   longest stall {stall * 1000:5.0f} ms")


def main(bids):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    Collector(application())
    case, clearing, _ = at_random(1, PARTICIPANTS, bids, pay_opportunity_cost=True)
    started = time.process_time()
    settlement = settle(case, clearing)
    print(f"{f'Settle {bids:,} bids':32}{time.process_time() - started:7.2f} s")
    with tempfile.TemporaryDirectory() as folder, Auction.create(Path(folder, "a.txauction"), case) as auction:
        auction.add_run(Result(case=case, settings=Settings(), clearing=clearing, settlement=settlement))
        document = Document(auction)
        page = SettlementPage(document)
        page.resize(1150, 680)
        measure("Show the page", page.show)
        measure("Sort by charge", lambda: page.rights.view.sortByColumn(8, Qt.SortOrder.DescendingOrder))
        measure("Explain a right", lambda: page.rights.view.selectRow(5))
        opened = []

        def preview():
            opened.append(PreviewDialog(page, document, document.run, "P1"))
            opened[0].show()

        measure("Preview a statement", preview, lambda: opened[0].view.pages)
        measure("Preview the report", lambda: opened[0].choice.setCurrentIndex(0), lambda: opened[0].view.pages)
        opened[0].close()
        dialog = ExportDialog(page, document, document.run)
        dialog.show()
        measure(f"Export for {PARTICIPANTS} participants", dialog.accept, dialog.ok.isEnabled)
        assert dialog.export, dialog.banner.text()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)

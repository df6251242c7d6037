"""How long settling and exporting take, and how long the settlement page holds up the event loop.

    python -m tests.benchmarks.statements [BIDS | CASE_FILE]

A case file is a month with periods and no projects. The awards, prices and binding limits are drawn at random, so no
solver runs. Times are the processor's, not the clock's, except stalls.
"""

import dataclasses
import os
import random
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer

from tests.settlement.given import at_random, mixed
from txauction.exchange.case_file import read_case
from txauction.gui.app import application
from txauction.gui.document import Document
from txauction.gui.settlement.export import ExportDialog
from txauction.gui.settlement.page import SettlementPage
from txauction.gui.settlement.preview import PreviewDialog
from txauction.gui.shell.collecting import Collector
from txauction.model.clearing import LimitFlow, OptionPremium, Settings
from txauction.model.money import ZERO, exact, published_mw, published_price
from txauction.model.run import Result
from txauction.settlement.rules import settle
from txauction.workflow.auction import Auction

PARTICIPANTS = 40
BINDING = 400  # limits in each period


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


def month_at_random(case):
    """A third of the bids and offers are filled, and every option's path has a premium in every period."""
    draw, orders = random.Random(1), (*case.bids, *case.offers)

    def price():
        return exact(round(draw.gauss(0, 500), 8))

    paths = sorted({(r.source, r.sink) for r in (*case.bids, *case.existing_rights) if r.type == "option"})
    prices = {order.id: published_price(price()) for order in orders}
    return dataclasses.replace(
        mixed()[1],
        plan={},
        construction_cost=ZERO,
        awards={order.id: published_mw(order.mw * (draw.random() < 1 / 3)) for order in orders},
        prices=prices,
        marginal_prices=prices,
        bus_prices={bus.id: price() for bus in case.buses},
        period_prices={period.id: {bus.id: price() for bus in case.buses} for period in case.periods},
        option_premiums=tuple(
            OptionPremium(period=period.id, source=source, sink=sink, premium=abs(price()))
            for period in case.periods
            for source, sink in paths
        ),
        binding=tuple(
            LimitFlow(element=line.id, contingency=None, flow=1.0, limit=1.0, period=p.id, shadow_price=draw.random())
            for p in case.periods
            for line in draw.sample(case.lines, min(BINDING, len(case.lines)))
        ),
    )


def main(size):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    Collector(application())
    if size.isdecimal():
        case, clearing, _ = at_random(1, PARTICIPANTS, int(size), pay_opportunity_cost=True)
    else:
        case = read_case(Path(size))
        clearing = month_at_random(case)
    started = time.process_time()
    settlement = settle(case, clearing)
    print(f"{f'Settle {len(case.bids) + len(case.offers):,} rows':32}{time.process_time() - started:7.2f} s")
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
            opened.append(PreviewDialog(page, document, document.run, case.participants[1].id))
            opened[0].show()

        measure("Preview a statement", preview, lambda: opened[0].view.pages)
        measure("Preview the report", lambda: opened[0].choice.setCurrentIndex(0), lambda: opened[0].view.pages)
        opened[0].close()
        dialog = ExportDialog(page, document, document.run)
        dialog.show()
        measure(f"Export for {len(case.participants)} participants", dialog.accept, dialog.ok.isEnabled)
        assert dialog.export, dialog.banner.text()
        if case.periods:
            dialog = ExportDialog(page, document, document.run)
            dialog.form.setCurrentIndex(1)
            dialog.show()
            measure("Export in ERCOT's columns", dialog.accept, dialog.ok.isEnabled)
            assert dialog.export, dialog.banner.text()


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "20000")

"""Times a folder of submissions and the Payments page: python -m tests.benchmarks.payments

200 bidders send 100 bids each, and the ledger then grows to 10,000 entries.
"""

import datetime
import random
import subprocess
import sys
import tempfile
import time
from decimal import Decimal
from pathlib import Path

from tests.auctions import given_result
from txauction import Auction, Ledger, Payment, Terms, export_accounts, export_receipts
from txauction.gui.app import application
from txauction.gui.payments.page import PaymentsPage
from txauction.gui.shell.window import MainWindow
from txauction.model.case import Bus, Case, Line, Participant

PARTICIPANTS, BIDS, BUSES, ENTRIES = 200, 100, 500, 10_000


def timed(what, work):
    started = time.perf_counter()
    result = work()
    print(f"{what}: {time.perf_counter() - started:.2f} s")
    return result


def empty_auction(path):
    buses = tuple(Bus(id=str(n)) for n in range(BUSES))
    lines = (
        Line(id=f"L{n}", from_bus=str(n), to_bus=str(n + 1), reactance=0.1, limit_mw=None) for n in range(BUSES - 1)
    )
    people = tuple(Participant(id=f"P{n}", load_share=1.0) for n in range(PARTICIPANTS))
    with Auction.create(path, Case(reference_bus="0", buses=buses, lines=tuple(lines), participants=people)) as auction:
        auction.set_terms(Terms(operator="Operator", due_date=datetime.date(2020, 1, 1)))
        auction.open_bidding()


def write_submissions(folder, draw):
    folder.mkdir()
    for n in range(PARTICIPANTS):
        paths = (draw.sample(range(BUSES), 2) for _ in range(BIDS))
        rows = (f"B{k},P{n},{a},{b},{draw.randint(1, 99)},{draw.randint(1, 9999)}" for k, (a, b) in enumerate(paths))
        (folder / f"{n}.csv").write_text("\n".join(["id,participant,source,sink,mw,price", *rows]), encoding="utf-8")


def fill_ledger(auction, draw):
    auction.close_bidding()
    bids = auction.case.bids
    auction.add_run(given_result(auction.case, {bid.id: bid.mw for bid in bids}, {bid.id: 100 for bid in bids}))
    auction.finalise()
    ledger = Ledger(auction)
    numbers = [entry.reference for entry in ledger.entries]
    payments = [
        Payment(date=datetime.date(2020, 1, 1), amount=Decimal(n + 1).scaleb(-2), reference=draw.choice(numbers))
        for n in range(ENTRIES - len(numbers))
    ]
    timed(f"Recording {len(payments):,} payments", lambda: ledger.record(payments))


def main(folder):
    draw, path = random.Random(1), folder / "a.txauction"
    empty_auction(path)
    write_submissions(folder / "inbox", draw)
    command = [sys.executable, "-m", "txauction", "submit", path, folder / "inbox"]
    for what in ("txauction submit, with the program's start", "The same folder again"):
        timed(what, lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))
    app = application()
    with Auction.open(path) as auction:
        assert len(auction.case.bids) == PARTICIPANTS * BIDS
        timed("Exporting 200 receipts", lambda: export_receipts(auction, folder / "receipts", range(1, 201)))
        fill_ledger(auction, draw)
        timed("Exporting the accounts", lambda: export_accounts(auction, folder / "accounts"))
    window = MainWindow()
    window.show()
    timed("Opening the file", lambda: window.show_auction(Auction.open(path)))
    timed("Opening the Payments page", lambda: window.workspace.show_page(PaymentsPage).grab())
    app.processEvents()
    window.show_auction(None)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

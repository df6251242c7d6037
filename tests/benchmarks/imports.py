"""Time and memory of importing bids, and how quickly input past the limits is refused.

    python tests/benchmarks/imports.py [--bids 33000 330000] [--files csv xlsx json]

Each measurement runs in a new process. Times are processor seconds; only that of the whole command includes starting
Python. Needs Linux or macOS.
"""

import argparse
import dataclasses
import datetime
import multiprocessing
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from txauction.exchange.case_file import read_case, write_case
from txauction.model import limits
from txauction.model.case import Bid, Bus, Case, Line, Participant
from txauction.model.periods import make_periods
from txauction.model.problems import BadInput
from txauction.workflow.auction import Auction
from txauction.workflow.importing import export_table, import_files

SUFFIXES = ("csv", "xlsx", "json")
BUSES = 2_000
PERIODS = make_periods(datetime.date(2028, 1, 1), datetime.date(2028, 1, 31))


def network():
    return Case(
        reference_bus="0",
        buses=tuple(Bus(id=str(bus)) for bus in range(BUSES)),
        lines=tuple(
            Line(id=f"L{bus}", from_bus=str(bus), to_bus=str((bus + 1) % BUSES), reactance=0.1, limit_mw=500.0)
            for bus in range(BUSES)
        ),
        periods=PERIODS,
        participants=tuple(Participant(id=f"Bidder {number}") for number in range(100)),
    )


def write_files(folder, count, suffixes):
    dice = random.Random(count)
    bids = []
    for number in range(count):
        source, sink = map(str, dice.sample(range(BUSES), 2))
        mw, price = dice.randrange(1, 2000) / 10, Decimal(dice.randrange(-(10**7), 10**8)) / 100
        bidder = f"Bidder {dice.randrange(100)}"
        kind = "option" if price > 0 and dice.random() < 0.7 else "obligation"
        right = {"source": source, "sink": sink, "type": kind, "periods": (dice.choice(PERIODS).id,)}
        bids.append(Bid(id=f"B{number}", participant=bidder, mw=mw, price=price, **right))
    case = dataclasses.replace(network(), bids=tuple(bids))
    paths = [folder / f"{count}.{suffix}" for suffix in suffixes]
    for path in paths:
        if path.suffix == ".json":
            write_case(case, path)
        else:
            export_table(case, "bids", path)
    return paths


def read(path, case):
    return read_case(path) if path.suffix == ".json" else import_files(case, tables={"bids": [path]}).case


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(path):
    base = network()
    with Auction.create(path.with_name(f"{path.name}.txauction"), base) as auction:
        idle, start = peak_mb(), time.process_time()
        case = read(path, base)
        middle, used = time.process_time(), peak_mb() - idle
        auction.edit(case, "Import")
        return len(case.bids), middle - start, used, time.process_time() - middle


def whole_command(path):
    file = path.with_name(f"{path.name}-command.txauction")
    Auction.create(file, network()).close()
    words = ["import", file, "--case" if path.suffix == ".json" else "--bids", path]
    subprocess.run([sys.executable, "-m", "txauction", *words], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def longest_stall(path):
    """The longest that the preview dialog keeps the event loop waiting, in processor seconds."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from txauction.exchange.tables.source import TableSource
    from txauction.gui.document import Document
    from txauction.gui.importing.table_dialog import TableDialog

    app = QApplication([])
    document = Document(Auction.create(path.with_name(f"{path.name}-window.txauction"), network()))
    dialog = TableDialog(None, document, TableSource.from_file(path), "bids")
    dialog.show()
    ticks = []

    def tick():
        ticks.append(time.process_time())
        if dialog.trial:
            app.quit()

    timer = QTimer(interval=5)
    timer.timeout.connect(tick)
    timer.start()
    app.exec()
    document.close()
    return max((later - earlier for earlier, later in pairwise(ticks)), default=0)


def write_oversized(folder):
    with (folder / "too-large.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    (folder / "too-many-rows.csv").write_text("id,participant,source,sink,mw,price\n" + "B,A,1,2,3,4\n" * 2_100_000)
    (folder / "too-deep.json").write_text("[" * 10_000_000)
    workbook = zipfile.ZipFile(folder / "unpacks-too-far.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with workbook, workbook.open("xl/workbook.xml", "w") as part:
        for _ in range(limits.MAX_UNPACKED_BYTES // 2**20 + 1):
            part.write(b" " * 2**20)
    return sorted(folder.glob("too-*")) + sorted(folder.glob("unpacks-*"))


def refuse(path):
    start = time.process_time()
    try:
        read(path, Case())
    except BadInput as error:
        return time.process_time() - start, error.problems[0].message
    raise AssertionError(f"{path.name} was accepted")


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bids", type=int, nargs="+", default=[33_000, 330_000])
    parser.add_argument("--files", nargs="+", choices=SUFFIXES, default=SUFFIXES)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        print(f"{'File':<6}{'Bids':>10}{'Size':>10}{'Read':>9}{'Memory':>9}{'Store':>9}{'Command':>9}{'Stall':>9}")
        for count in options.bids:
            for path in apart(write_files, Path(name), count, options.files):
                bids, reading, memory, storing = apart(measure, path)
                stall = "" if path.suffix == ".json" else f"{apart(longest_stall, path):>7.2f} s"
                figures = f"{path.stat().st_size / 2**20:>7.1f} MB{reading:>7.2f} s{memory:>6.0f} MB{storing:>7.2f} s"
                print(f"{path.suffix:<6}{bids:>10,}{figures}{apart(whole_command, path):>7.2f} s{stall}", flush=True)
        for path in apart(write_oversized, Path(name)):
            seconds, message = apart(refuse, path)
            print(f"{path.name}: refused in {seconds:.2f} s ({message})")


if __name__ == "__main__":
    main()

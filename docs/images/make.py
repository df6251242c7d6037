"""Takes the manual's screenshots from the real window: python docs/images/make.py

It works in a home folder of its own, so your settings and auctions are neither shown nor touched.
"""

import datetime
import os
import tempfile
import time
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from txauction import Payment, Terms, WhatIf, propose_projects
from txauction.gui import theme
from txauction.gui.app import application
from txauction.gui.bids.page import BidsPage
from txauction.gui.clearing.page import ClearingPage
from txauction.gui.explaining.page import StudyPage
from txauction.gui.planning.page import ScenariosPage
from txauction.gui.policy import PolicyPage
from txauction.gui.settlement.page import SettlementPage
from txauction.gui.shell.window import MainWindow
from txauction.shipped import EXAMPLES

HERE = Path(__file__).resolve().parent


def wait_for(condition: Callable[[], object]) -> None:
    for _ in range(600):
        if condition():
            return
        QTest.qWait(100)
    raise TimeoutError("the solver took more than a minute")


def take(window: MainWindow, name: str) -> None:
    for _ in range(16):
        QTest.qWait(50)
        time.sleep(0.01)  # qWait keeps the window's own threads from running
    window.statusBar().clearMessage()
    image = window.grab().toImage()
    image.convertToFormat(QImage.Format.Format_RGB32, Qt.ImageConversionFlag.AutoColor).save(
        str(HERE / f"{name}.png"), quality=0
    )


def cleared(window: MainWindow, example: str) -> None:
    window.files.open(EXAMPLES / f"{example}.json")
    window.workspace.show_page(ClearingPage).clear()
    wait_for(lambda: window.document.run)


def part_paid(window: MainWindow) -> None:
    auction, ledger, today = window.document.auction, window.document.ledger, datetime.date.today()
    auction.set_terms(Terms(due_date=today + datetime.timedelta(30)))
    auction.open_bidding()
    auction.close_bidding()
    auction.finalise(accept_limit=True)
    owing = [each for each in ledger.balances() if each.due > 0]
    ledger.record(Payment(date=today, amount=each.due, participant=each.account) for each in owing[::2])
    ledger.record([Payment(date=today, amount=Decimal(2_500_000), reference="March auction")])
    window.document.sync()


def tour(window: MainWindow) -> None:
    cleared(window, "paper-4.1.3")
    window.workspace.show_page(SettlementPage).rights.view.selectRow(0)
    take(window, "first-settlement")
    policy = window.workspace.show_page(PolicyPage)
    policy.tabs.setCurrentWidget(policy.sweep)
    policy.sweep.find_break_even()
    wait_for(lambda: policy.sweep.points)
    theme.apply("dark")
    take(window, "sweep")
    theme.apply("light")

    cleared(window, "showcase")
    desk = window.workspace
    for page in ("clearing", "overview", "network"):
        desk.go_to(page)
        take(window, page)
    bids = desk.show_page(BidsPage)
    bids.bids.select([bids.stack.steps[0].id])
    take(window, "bids")
    made_whole = next(right for right in window.document.run.settlement.rights if right.outcome == "made-whole")
    settlement = desk.show_page(SettlementPage)
    settlement.rights.select_where(lambda right: right is made_whole)
    wait_for(lambda: settlement.why.isVisible())
    take(window, "settlement")
    study = desk.show_page(StudyPage)
    wait_for(lambda: not study.working)
    study.projects.table.select_where(lambda project: project.project == "Wind express")
    take(window, "study")

    part_paid(window)
    desk.go_to("payments")
    take(window, "payments")

    window.files.open(EXAMPLES / "seasons.json")
    window.document.show_per_mwh(True)
    window.workspace.go_to("bids")
    take(window, "options")


def planning(window: MainWindow) -> None:
    window.files.open(EXAMPLES / "valley.json")
    document = window.document
    document.edit("Propose projects", propose_projects(document.case).added_to(document.case))
    window.workspace.show_page(ClearingPage).clear()
    wait_for(lambda: document.run)
    document.scenarios.add("Backbone", WhatIf("force-in", "Uprate Summit-Bayside"))
    document.scenarios.add("No steel", WhatIf("withdraw-participant", "Harbour-Steel"))
    document.sync()
    page = window.workspace.show_page(ScenariosPage)
    page.clear_due()
    wait_for(lambda: not page.busy() and page.comparison.found)
    take(window, "scenarios")


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        os.environ["HOME"] = os.environ["USERPROFILE"] = home
        QSettings.setDefaultFormat(QSettings.Format.IniFormat)
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, home)
        application()
        theme.apply("light")
        QSettings().setValue("folder", str(Path(home, "Documents", "txauction")))
        window = MainWindow()
        window.showNormal()
        window.resize(1366, 768)
        try:
            tour(window)
            planning(window)
        finally:
            window.show_auction(None)


if __name__ == "__main__":
    main()

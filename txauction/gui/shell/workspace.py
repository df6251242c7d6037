"""One open auction: the sidebar and its pages."""

from PySide6.QtCore import QByteArray, QSettings, QTimer
from PySide6.QtWidgets import QApplication, QSplitter, QStackedWidget, QWidget

from txauction.gui import background
from txauction.gui.approving import RequestBanner
from txauction.gui.audit import AuditPage
from txauction.gui.bids.page import BidsPage
from txauction.gui.clearing.page import ClearingPage
from txauction.gui.clearing.runner import Runner
from txauction.gui.dialogs import summary
from txauction.gui.document import Document
from txauction.gui.explaining.page import StudyPage
from txauction.gui.life_cycle import LifeCycle
from txauction.gui.network.page import NetworkPage
from txauction.gui.overview import OverviewPage
from txauction.gui.page import Page
from txauction.gui.participants import ParticipantsPage
from txauction.gui.payments.page import PaymentsPage
from txauction.gui.planning.page import ScenariosPage
from txauction.gui.policy import PolicyPage
from txauction.gui.settlement.page import SettlementPage
from txauction.gui.shell.sidebar import Sidebar
from txauction.gui.widgets import Banner, row, stack
from txauction.model.problems import AuctionError, Problem
from txauction.workflow.auction import FileError

_BUILD_EVERY_MS = 400

PAGES: dict[str, type[Page]] = {
    "overview": OverviewPage,
    "network": NetworkPage,
    "participants": ParticipantsPage,
    "bids": BidsPage,
    "policy": PolicyPage,
    "clearing": ClearingPage,
    "settlement": SettlementPage,
    "study": StudyPage,
    "scenarios": ScenariosPage,
    "payments": PaymentsPage,
    "audit": AuditPage,
}


class Workspace(QWidget):
    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self.document = document
        document.setParent(self)
        self.life_cycle = LifeCycle(self, document)
        self._built: dict[type[Page], Page] = {}
        self._stack = QStackedWidget()
        self.sidebar = Sidebar(document, self.life_cycle, {name: (name.capitalize(), name) for name in PAGES})
        self.sidebar.chosen.connect(self.go_to)
        self.trouble, self.refusal = Banner(), Banner(closable=True)
        self.requests = RequestBanner(document)
        banners = (self.trouble, self.refusal, self.requests)
        self.setLayout(row(self.sidebar, stack(*banners, self._stack, spacing=0), spacing=0))
        self.requests.refresh()
        document.refused.connect(self._refused)
        document.trouble_changed.connect(self._show_trouble)
        document.changed.connect(self.refusal.hide)
        document.state_changed.connect(self.refusal.hide)
        self._runner = Runner.of(document)  # starts the solver ahead of need
        self._builder = QTimer(self, interval=_BUILD_EVERY_MS)
        self._builder.timeout.connect(self._build_ahead)
        self._builder.start()

    @property
    def current(self) -> Page:
        page = self._stack.currentWidget()
        assert isinstance(page, Page)
        return page

    def page[P: Page](self, kind: type[P]) -> P:
        """Pages are built after the file has opened, or when first needed if that is sooner."""
        if kind not in self._built:
            self._built[kind] = built = kind(self.document)
            self._stack.addWidget(built)
            for splitter in built.findChildren(QSplitter):
                if splitter.objectName():
                    _remember(f"splitters/{kind.__name__}/{splitter.objectName()}", splitter)
        page = self._built[kind]
        assert isinstance(page, kind)
        return page

    def _build_ahead(self) -> None:
        """One page at a time: building a page and filling it in one go would stall the window.

        None behind a dialog: while its thread reads a file, every call into Qt queues for the interpreter.
        """
        kind = next((kind for kind in PAGES.values() if kind not in self._built), None)
        if kind is None:
            self._builder.stop()
        elif not background.waiting() and not QApplication.activeModalWidget():
            self.page(kind).ensurePolished()

    def show_page[P: Page](self, kind: type[P]) -> P:
        if kind in (ClearingPage, SettlementPage, StudyPage):
            self.document.await_run()
        page = self.page(kind)
        self._stack.setCurrentWidget(page)
        self.sidebar.mark(next(name for name, each in PAGES.items() if each is kind))
        return page

    def go_to(self, name: str) -> None:
        self.show_page(PAGES[name])

    def reveal(self, problem: Problem) -> None:
        """Show the cell that a problem is about."""
        self.show_page(next((kind for kind in PAGES.values() if problem.table in kind.tables), OverviewPage)).reveal(
            problem
        )

    def busy(self) -> str | None:
        return next(filter(None, (page.busy() for page in self._built.values())), None)

    def shut_down(self) -> None:
        self._builder.stop()
        try:
            for page in self._built.values():
                page.shutdown()
        finally:
            self._runner.close()
            self.document.close()

    def _refused(self, label: str, error: AuctionError) -> None:
        if isinstance(error, FileError) and str(error) == self.document.trouble:
            self.refusal.say(f"Not done: {label}.", "warning")
        else:
            self.refusal.say(f"Not done: {label}. {summary(error)}", "warning")

    def _show_trouble(self) -> None:
        trouble = self.document.trouble
        choices = [("Save a copy…", lambda: self.document.request("save_copy"))]
        self.trouble.say(trouble and f"Changes cannot be saved. {trouble}.", "danger", choices)


def _remember(key: str, splitter: QSplitter) -> None:
    if isinstance(state := QSettings().value(key), QByteArray):
        splitter.restoreState(state)
    splitter.splitterMoved.connect(lambda: QSettings().setValue(key, splitter.saveState()))

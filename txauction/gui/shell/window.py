"""The main window: menus, a status bar, and whatever is dropped on it."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMainWindow

from txauction.gui import background, theme
from txauction.gui.bids.page import BidsPage
from txauction.gui.clearing.page import ClearingPage
from txauction.gui.document import Document
from txauction.gui.importing.actions import ImportActions
from txauction.gui.network.page import NetworkPage
from txauction.gui.planning.page import ScenariosPage
from txauction.gui.planning.proposals import ProposalsDialog
from txauction.gui.policy import PolicyPage
from txauction.gui.shell import places
from txauction.gui.shell.files import Files
from txauction.gui.shell.help import Manual
from txauction.gui.shell.menus import Menus
from txauction.gui.shell.stage import Stage
from txauction.gui.shell.workspace import Workspace
from txauction.gui.widgets import label, set_tone, tooltip
from txauction.model.problems import Problem
from txauction.model.scenarios import WhatIf

_NOTICE_MS = 8000
_FIRST_SIZE = QSize(1440, 900)
_ROOM_FOR_FRAME = QSize(32, 64)
_OPENABLE = (places.SUFFIX, ".json")


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.manual: Manual | None = None
        self.stage = Stage()
        self.start, self.show_auction = self.stage.start, self.stage.show_auction
        self.setCentralWidget(self.stage)
        self.files = Files(self.stage)
        self.imports = ImportActions(self, lambda: self.document)
        self.menus = Menus(self, self.stage, self.files, self.imports, self.help)
        self.stage.switched.connect(self._listen)
        self.start.new_button.clicked.connect(lambda: self.files.new())
        self.start.open_button.clicked.connect(lambda: self.files.choose())
        self.start.learn_button.clicked.connect(lambda: self.help("first-auction.md"))
        self.start.chosen.connect(self.files.open)
        self.location, self.saved = label("", "caption"), label("", "caption")
        self.saved.setContentsMargins(10, 0, 10, 0)
        self.statusBar().setSizeGripEnabled(False)
        self.activity = background.activity()
        self.statusBar().addPermanentWidget(self.activity)
        self.statusBar().addPermanentWidget(self.location)
        self.statusBar().addPermanentWidget(self.saved)
        self.setAcceptDrops(True)
        self._take_place()
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self._describe()

    @property
    def workspace(self) -> Workspace | None:
        return self.stage.workspace

    @property
    def document(self) -> Document | None:
        return self.stage.document

    def _take_place(self) -> None:
        """Where it last was. The first time it fills a small screen; the size of its frame is not known yet."""
        geometry = QSettings().value("geometry")
        if isinstance(geometry, QByteArray) and self.restoreGeometry(geometry):
            return
        self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize() - _ROOM_FOR_FRAME))
        if self.size() != _FIRST_SIZE:
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _listen(self) -> None:
        if document := self.document:
            document.updated.connect(self._describe)
            document.trouble_changed.connect(self._describe)
            document.notified.connect(self._notify)
            document.requested.connect(self._serve)
        self._describe()

    def help(self, page: str) -> None:
        self.manual = self.manual or Manual(self)
        self.manual.show_page(page)

    def _follow_system(self) -> None:
        theme.apply(theme.chosen_mode())

    def _describe(self) -> None:
        document = self.document
        self.menus.refresh()
        self.imports.refresh()
        self.statusBar().setVisible(document is not None)
        if document is None:
            self.setWindowTitle("txauction")
            return
        self.setWindowTitle(f"{document.path.name} – txauction".replace("[*]", "[*][*]"))
        location = places.shortened(document.path)
        self.location.setText(self.fontMetrics().elidedText(location, Qt.TextElideMode.ElideMiddle, 480))
        self.location.setToolTip(tooltip(str(document.path)))
        self.saved.setText("Not saving" if document.trouble else "Saved")
        set_tone(self.saved, "danger" if document.trouble else "good")

    def _notify(self, text: str) -> None:
        self.statusBar().showMessage(f"  {text}", _NOTICE_MS)

    def _serve(self, what: str, detail: object) -> None:
        """Do what a page asks."""
        if not (workspace := self.workspace):
            return
        match what, detail:
            case "page", str(name):
                workspace.go_to(name)
            case "reveal", Problem() as problem:
                workspace.reveal(problem)
            case "import", "network":
                self.imports.start()
            case "import", str(table):
                self.imports.start(table)
            case "periods", _:
                workspace.show_page(PolicyPage).show_periods()
            case "options", _:
                workspace.show_page(BidsPage).take_options()
            case "minimums", _:
                workspace.show_page(BidsPage).take_minimums()
            case ("links" | "rebuilds") as feature, _:
                workspace.show_page(NetworkPage).take_up(feature)
            case "offers", _:
                workspace.show_page(BidsPage).take_offers()
            case "what_if", WhatIf() as change:
                workspace.page(ScenariosPage).new(change)
            case "propose", _:
                ProposalsDialog(self, workspace.document).ask()
            case "carry_on", _:
                workspace.show_page(ClearingPage).carry_on()
            case "export", _:
                self.menus.actions["Export statements"].trigger()
            case "finalise", _:
                workspace.life_cycle.finalise()
            case "existing_capacity_first", _:
                self.files.existing_capacity_first()
            case "next_round", _:
                self.files.next_round()
            case "save_copy", _:
                self.files.save_copy()
            case _:
                raise ValueError(f"a page asked for {what!r}")

    def _dropped(self, event: QDropEvent) -> list[Path]:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if len(paths) == 1 and paths[0].suffix.lower() in _OPENABLE:
            return paths
        return paths if all(map(self.imports.accepts, paths)) else []

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self._dropped(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := self._dropped(event):
            event.acceptProposedAction()
            QTimer.singleShot(0, self, lambda: self._take(paths))  # the source of the drag waits until this returns

    def _take(self, paths: list[Path]) -> None:
        if len(paths) == 1 and paths[0].suffix.lower() in _OPENABLE:
            self.files.open(paths[0])
        elif self.document or self.files.new(paths[0].stem if len(paths) == 1 else ""):
            self.imports.import_paths(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if background.waiting() or not self.stage.may_close():
            event.ignore()
            return
        QSettings().setValue("geometry", self.saveGeometry())
        self.show_auction(None)
        if self.manual:
            self.manual.close()
        event.accept()

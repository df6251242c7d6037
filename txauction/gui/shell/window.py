"""The main window: the start page, or one open auction."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from txauction.gui import background, dialogs, theme
from txauction.gui.document import Document
from txauction.gui.importing.actions import ImportActions
from txauction.gui.shell import places
from txauction.gui.shell.files import Files
from txauction.gui.shell.help import Manual
from txauction.gui.shell.menus import Menus
from txauction.gui.shell.start import StartPage
from txauction.gui.shell.workspace import Workspace
from txauction.gui.tables.record_table import RecordTable
from txauction.gui.widgets import label, set_tone, tooltip
from txauction.model.problems import Problem
from txauction.workflow.auction import Auction

_NOTICE_MS = 8000
_OPENABLE = (places.SUFFIX, ".json")


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.workspace: Workspace | None = None
        self.manual: Manual | None = None
        self.files = Files(self)
        self.imports = ImportActions(self, lambda: self.document)
        self.start = StartPage(
            self.files.new, self.files.choose, self.files.open, lambda: self.help("first-auction.md")
        )
        self._faces = QStackedWidget()
        self._faces.addWidget(self.start)
        self.setCentralWidget(self._faces)
        self.menus = Menus(self)
        self.location, self.saved = label("", "caption"), label("", "caption")
        self.saved.setContentsMargins(10, 0, 10, 0)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addPermanentWidget(self.location)
        self.statusBar().addPermanentWidget(self.saved)
        self.setAcceptDrops(True)
        geometry = QSettings().value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(self.screen().availableSize().boundedTo(QSize(1440, 900)))
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self._describe()

    @property
    def document(self) -> Document | None:
        return self.workspace.document if self.workspace else None

    def show_auction(self, auction: Auction | None, page: str = "overview") -> None:
        """Close whatever is open, without asking, and show `auction` or else the start page."""
        if old := self.workspace:
            self.workspace = None
            self._faces.removeWidget(old)
            old.shut_down()
            old.deleteLater()
        if auction:
            places.remember(auction.path)
            document = Document(auction)
            self.workspace = Workspace(document, self)
            document.updated.connect(self._describe)
            document.trouble_changed.connect(self._describe)
            document.notified.connect(self._notify)
            document.requested.connect(self._serve)
            self._faces.addWidget(self.workspace)
            self.workspace.go_to(page)
            self._faces.setCurrentWidget(self.workspace)
            self.workspace.sidebar.pages.setFocus()
        else:
            self.start.refresh()
        self._describe()

    def may_close(self) -> bool:
        """Ask first if closing the auction would interrupt a run or drop a half-typed row."""
        if not self.workspace:
            return True
        self.workspace.sidebar.pages.setFocus()  # an open editor saves its cell as it loses the focus
        if busy := self.workspace.busy():
            text = f"{busy} is under way. Closing stops it, and its result is lost. Everything else is saved."
            return dialogs.confirm(self, "Close the auction?", text, "Stop and close")
        if any(table.model.draft.values for table in self.workspace.findChildren(RecordTable)):
            text = "A row that you began is not complete, so it is not saved. Everything else is."
            return dialogs.confirm(self, "Close the auction?", text, "Discard the row")
        return True

    def close_auction(self) -> None:
        if self.may_close():
            self.show_auction(None)

    def help(self, page: str) -> None:
        self.manual = self.manual or Manual(self)
        self.manual.show_page(page)

    def set_theme(self, mode: str) -> None:
        QSettings().setValue("theme", mode)
        theme.apply(mode)

    def _follow_system(self) -> None:
        theme.apply(str(QSettings().value("theme", "system")))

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
                self.imports.network.trigger()
            case "import", str(table):
                self.imports.import_table(table)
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
        if paths[0].suffix.lower() in _OPENABLE:
            self.files.open(paths[0])
        elif self.document or self.files.new():
            self.imports.import_paths(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if background.waiting() or not self.may_close():
            event.ignore()
            return
        QSettings().setValue("geometry", self.saveGeometry())
        self.show_auction(None)
        if self.manual:
            self.manual.close()
        event.accept()

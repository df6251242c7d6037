"""The one way in: files, a folder, a zip or the clipboard."""

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QGuiApplication, QKeySequence, QShortcut
from PySide6.QtWidgets import QFileDialog, QGridLayout, QPushButton, QWidget

from txauction.exchange.networks import kinds, unsupported
from txauction.exchange.tables.source import SUFFIXES as TABLE_SUFFIXES
from txauction.gui.dialogs import Dialog
from txauction.gui.widgets import button, label

_READABLE = tuple(dict.fromkeys((*TABLE_SUFFIXES, *kinds.SUFFIXES, *kinds.LIST_SUFFIXES, ".zip")))
_TEXT = "txauction works out what each file holds, and shows you before anything changes. You can also drop files here."


def accepts(path: Path) -> bool:
    """A network in a format that is not read is taken too, so that the operator learns how to convert it."""
    return path.suffix.lower() in (*_READABLE, *unsupported.SUFFIXES, ".xml", ".json") or path.is_dir()


def choose_files(parent: QWidget, title: str, start: Path) -> list[Path]:
    patterns = " ".join(f"*{suffix}" for suffix in _READABLE)
    filters = f"Networks, lists, tables and zips ({patterns});;All files (*)"
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, str(start), filters)[0] if name]


def _paths_in(data: QMimeData | None) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()] if data else []


class SourceDialog(Dialog):
    """Once it is accepted, it has either `paths` or the clipboard's `text`."""

    def __init__(self, parent: QWidget, title: str, start: Path) -> None:
        super().__init__(parent, title, _TEXT)
        self._start = start
        self.paths: list[Path] = []
        self.text = ""
        self.ok.hide()
        self.setAcceptDrops(True)
        self.setMinimumWidth(560)
        self._ways = QGridLayout()
        self._ways.setColumnStretch(1, 1)
        self._ways.setSpacing(10)
        self.body.addLayout(self._ways)
        files = self._way("Files or a zip…", self._files, "Networks, lists of outages, and tables in CSV or Excel")
        self._way("A folder…", self._folder, "A market's month, bidders' files, or a PyPSA network")
        self._way("The clipboard", self._clipboard, "Cells copied from a spreadsheet, with their headings")
        QShortcut(QKeySequence.StandardKey.Paste, self, self._clipboard)
        files.setDefault(True)
        files.setFocus()

    def _way(self, text: str, callback: Callable[[], None], examples: str) -> QPushButton:
        row = self._ways.count() // 2
        way = button(text, callback, primary=row == 0)
        way.setAutoDefault(True)
        self._ways.addWidget(way, row, 0)
        self._ways.addWidget(label(examples, "muted"), row, 1)
        return way

    def _take(self, paths: Iterable[Path]) -> None:
        self.paths = list(paths)
        if self.paths:
            self.accept()

    def _files(self) -> None:
        self._take(choose_files(self, "Import files", self._start))

    def _folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Import a folder", str(self._start)):
            self._take([Path(name)])

    def _clipboard(self) -> None:
        """It may hold files, copied in a file manager."""
        clipboard = QGuiApplication.clipboard()
        if paths := _paths_in(clipboard.mimeData()):
            self._take(paths)
        elif clipboard.text().strip():
            self.text = clipboard.text()
            self.accept()
        else:
            self.banner.say("The clipboard is empty. Copy a table, with its headings, from a spreadsheet.", "warning")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _paths_in(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self._take(_paths_in(event.mimeData()))

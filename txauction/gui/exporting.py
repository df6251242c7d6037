"""Choosing the folder of an export, and watching its documents being written."""

import sys
import threading
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QFormLayout, QLineEdit, QProgressBar, QWidget

from txauction.exchange.documents.folder import EarlierExport
from txauction.gui import background
from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.widgets import button, row
from txauction.model.problems import AuctionError
from txauction.workflow.ledger import today
from txauction.workflow.writing import Export, ExportCancelled

CONFIDENTIAL_FOLDER = (
    "a “confidential” folder. It takes the permissions of the folder that you choose, so choose a private one"
    if sys.platform == "win32"
    else "a “confidential” folder that only you can read"
)

Exporter = Callable[..., Export]  # takes the auction and the folder, and by name `replace`, `progress`, `should_stop`


class FolderDialog(Dialog):
    """`what` is exported, as in "the notice". Rows of choices go above the folder, in `rows`."""

    def __init__(
        self, parent: QWidget | None, document: Document, title: str, text: str, what: str, exporter: Exporter
    ) -> None:
        super().__init__(parent, title, text, "Export", cancel=False)
        self.setMinimumWidth(640)
        self._document, self._what, self._exporter = document, what, exporter
        self.export: Export | None = None
        self.choices: list[QWidget] = []  # disabled once the export has begun
        self._task: background.Task | None = None
        self._stop = threading.Event()
        self._progress = (0, 0)  # set by the worker, and shown by a timer

        self.folder = QLineEdit(str(document.path.with_name(self.folder_name())))
        self.folder.setAccessibleName("Folder")
        self.folder.textChanged.connect(self._folder_changed)
        self._browse = button("Choose…", self._choose)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.hide()
        self.cancel = button("Cancel", self.reject)
        self.buttons.insertWidget(1, self.cancel)
        self.rows = QFormLayout()
        self.rows.addRow("Folder", row(self.folder, self._browse))
        self.body.addLayout(self.rows)
        self.body.addWidget(self.bar)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_progress)

    def folder_name(self) -> str:
        return f"{self._document.path.stem} {self._what.removeprefix('the ')}, {today()}"

    def prepare(self) -> Exporter:
        """Save the dialog's choices, and say what does the export. Raises AuctionError."""
        return self._exporter

    def outcome(self, export: Export) -> str:
        return f"Exported {self._what}."

    def accept(self) -> None:
        if self.export:
            super().accept()
        elif not self._task:
            self._start(replace=False)

    def reject(self) -> None:
        """While files are being written, stop that first: the dialog closes once they are cleared away."""
        if self._task:
            self._stop.set()
            self.cancel.setEnabled(False)
        else:
            super().reject()

    def _choose(self) -> None:
        start = str(self._document.path.parent)
        if parent := QFileDialog.getExistingDirectory(self, "Where to make the new folder", start):
            self.folder.setText(str(Path(parent) / self.folder_name()))

    def _folder_changed(self, text: str) -> None:
        self.banner.say("")  # an offer to replace was about the other folder
        self.ok.setEnabled(bool(text.strip()))

    def _start(self, *, replace: bool) -> None:
        typed = Path(self.folder.text().strip())
        folder = self._document.path.parent / (typed.expanduser() if typed.parts[:1] == ("~",) else typed)
        try:
            exporter = self.prepare()
        except AuctionError as error:
            self._failed(error)
            return
        auction = self._document.auction

        def note(done: int, total: int) -> None:
            self._progress = done, total

        def work() -> Export:
            return exporter(auction, folder, replace=replace, progress=note, should_stop=self._stop.is_set)

        self.banner.say("")
        self._progress = (0, 0)
        self._set_task(background.Task(self, work, self._finished, self._failed))

    def _set_task(self, task: background.Task | None) -> None:
        self._task = task
        for widget in (*self.choices, self.folder, self._browse, self.ok):
            widget.setEnabled(task is None)
        self.cancel.setEnabled(True)
        self.bar.setVisible(task is not None)
        self._show_progress()
        if task:
            self._ticker.start()
        else:
            self._ticker.stop()
            self._stop.clear()
            self.ok.setFocus()

    def _show_progress(self) -> None:
        done, total = self._progress
        self.bar.setRange(0, total)
        self.bar.setValue(done)

    def _finished(self, export: Export) -> None:
        self._set_task(None)
        self.export = export
        self.folder.setReadOnly(True)
        for widget in self.choices:
            widget.setEnabled(False)
        self._browse.hide()
        self.cancel.hide()
        self.ok.setText("Close")
        done = self.outcome(export)
        self._document.notify(done)
        show = ("Open folder", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(export.directory)))
        self.banner.say("\n".join([done, *export.warnings]), "warning" if export.warnings else "good", [show])
        self._fit()

    def _failed(self, error: Exception) -> None:
        self._set_task(None)
        if isinstance(error, ExportCancelled):
            self._document.notify(str(error))
            self.reject()
        elif isinstance(error, EarlierExport):
            question = "That folder holds an earlier export. Name another folder to keep it, or replace it."
            self.banner.say(question, "warning", [("Replace it", lambda: self._start(replace=True))])
        elif isinstance(error, AuctionError):
            self.banner.say(summary(error), "danger")
        else:
            raise error
        self._fit()

    def _fit(self) -> None:
        self.resize(self.minimumWidth(), self.heightForWidth(self.minimumWidth()))

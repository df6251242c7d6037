"""Choosing where the documents go, and watching them being written."""

import threading
from pathlib import Path

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QLineEdit, QProgressBar, QWidget

from txauction.exchange.documents.folder import EarlierExport
from txauction.gui import background
from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.widgets import button, label, row
from txauction.model.problems import AuctionError
from txauction.model.run import Run
from txauction.workflow.exporting import Export, ExportCancelled, export_statements

_CONTENTS = (
    "Each participant's statement, as PDF, Excel and CSV, and the operator's report go in a “confidential” folder "
    "that only you can read. The results without names go in a “public” folder beside it."
)


class ExportDialog(Dialog):
    def __init__(self, parent: QWidget | None, document: Document, run: Run) -> None:
        super().__init__(parent, "Export statements", _CONTENTS, "Export", cancel=False)
        self.setMinimumWidth(620)
        self._document, self._run = document, run
        self.export: Export | None = None
        self._task: background.Task | None = None
        self._stop = threading.Event()
        self._progress = (0, 0)  # set by the worker, and shown by a timer

        final = next((f"revision {r.number}" for r in document.auction.revisions[::-1] if r.run_id == run.id), None)
        self._name = f"{document.path.stem} statements, {final or f'preliminary run {run.id}'}"
        self.folder = QLineEdit(str(document.path.with_name(self._name)))
        self.folder.setAccessibleName("Folder")
        self.folder.textChanged.connect(self._folder_changed)
        self._browse = button("Choose…", self._choose)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.hide()
        self.cancel = button("Cancel", self.reject)
        self.buttons.insertWidget(1, self.cancel)
        self.body.addLayout(row(label("Folder"), self.folder, self._browse))
        self.body.addWidget(self.bar)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_progress)
        self._fit()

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
            self.folder.setText(str(Path(parent) / self._name))

    def _folder_changed(self, text: str) -> None:
        self.banner.say("")  # an offer to replace was about the other folder
        self.ok.setEnabled(bool(text.strip()))

    def _start(self, *, replace: bool) -> None:
        typed = Path(self.folder.text().strip())
        folder = self._document.path.parent / (typed.expanduser() if typed.parts[:1] == ("~",) else typed)
        auction, run = self._document.auction, self._run

        def note(done: int, total: int) -> None:
            self._progress = done, total

        def work() -> Export:
            return export_statements(
                auction, folder, run, replace=replace, progress=note, should_stop=self._stop.is_set
            )

        self.banner.say("")
        self._progress = (0, 0)
        self._set_task(background.start(self, work, self._finished, self._failed))

    def _set_task(self, task: background.Task | None) -> None:
        self._task = task
        for widget in (self.folder, self._browse, self.ok):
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
        self._browse.hide()
        self.cancel.hide()
        self.ok.setText("Close")
        count = f"{export.statements:,} statement{'' if export.statements == 1 else 's'}"
        done = f"Exported {count}, the operator's report and the public results."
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

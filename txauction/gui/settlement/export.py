"""Choosing where the documents go, and watching them being written."""

import threading
from pathlib import Path

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QProgressBar, QWidget

from txauction.exchange.documents.folder import EarlierExport
from txauction.exchange.documents.public import WITHHELD
from txauction.gui import background
from txauction.gui.dialogs import Dialog, summary
from txauction.gui.document import Document
from txauction.gui.widgets import button, label, row
from txauction.model.life_cycle import State
from txauction.model.problems import AuctionError
from txauction.model.run import Run
from txauction.workflow.exporting import Export, ExportCancelled, export_ercot, export_statements

_FORMS = {
    "Statements, the operator's report and the public results": "Each participant's statement, as PDF, Excel and CSV, "
    "and the operator's report go in a “confidential” folder that only you can read. The results without names go in "
    "a “public” folder beside it.",
    "Awards, prices and binding limits in ERCOT's columns": "CSV files for participants' own tools. Each one's awards "
    "go in a “confidential” folder that only you can read. The awards without names, the prices and the binding limits "
    "go in a “public” folder beside it.",
}
_PUBLISHED = ("Awards only", "All bids, with their prices, without names")


class ExportDialog(Dialog):
    def __init__(self, parent: QWidget | None, document: Document, run: Run) -> None:
        super().__init__(parent, "Export", next(iter(_FORMS.values())), "Export", cancel=False)
        self.setMinimumWidth(640)
        self._document, self._run = document, run
        self.export: Export | None = None
        self._task: background.Task | None = None
        self._stop = threading.Event()
        self._progress = (0, 0)  # set by the worker, and shown by a timer

        final = next((f"revision {r.number}" for r in document.auction.revisions[::-1] if r.run_id == run.id), None)
        self._stage = final or f"preliminary run {run.id}"
        self.form = QComboBox()
        self.form.addItems(list(_FORMS))
        self.form.currentIndexChanged.connect(self._form_changed)
        self.published = QComboBox()
        self.published.addItems(_PUBLISHED)
        self.published.setCurrentIndex(int(document.auction.publish_bids))
        self.published.currentIndexChanged.connect(self._show_choices)
        self.privacy = label("", "caption", wrap=True)
        self._suggested = self._name()
        self.folder = QLineEdit(str(document.path.with_name(self._suggested)))
        self.folder.setAccessibleName("Folder")
        self.folder.textChanged.connect(self._folder_changed)
        self._browse = button("Choose…", self._choose)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.hide()
        self.cancel = button("Cancel", self.reject)
        self.buttons.insertWidget(1, self.cancel)
        self._rows = QFormLayout()
        self._rows.addRow("&What", self.form)
        self._rows.addRow("&Publish", self.published)
        self._rows.addRow("Folder", row(self.folder, self._browse))
        self.body.addLayout(self._rows)
        self.body.addWidget(self.privacy)
        self.body.addWidget(self.bar)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_progress)
        self._show_choices()

    @property
    def in_ercot_columns(self) -> bool:
        return self.form.currentIndex() == 1

    def _name(self) -> str:
        return f"{self._document.path.stem} {'ERCOT files' if self.in_ercot_columns else 'statements'}, {self._stage}"

    def _form_changed(self) -> None:
        if (typed := self.folder.text()).endswith(self._suggested):
            self.folder.setText(typed.removesuffix(self._suggested) + self._name())
        self._suggested = self._name()
        self.message.setText(_FORMS[self.form.currentText()])
        self.banner.say("")
        self._show_choices()

    def _show_choices(self) -> None:
        state = self._document.auction.state
        choosing = state is not State.OPEN and not self.in_ercot_columns
        self._rows.setRowVisible(self.published, choosing)
        early = choosing and state is State.SET_UP and self.published.currentIndex()
        caution = "Bidding has yet to close: do not hand out the “public” folder." if early else ""
        self.privacy.setText(WITHHELD if state is State.OPEN else caution)
        self.privacy.setVisible(bool(self.privacy.text()))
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
            self.folder.setText(str(Path(parent) / self._name()))

    def _folder_changed(self, text: str) -> None:
        self.banner.say("")  # an offer to replace was about the other folder
        self.ok.setEnabled(bool(text.strip()))

    def _start(self, *, replace: bool) -> None:
        typed = Path(self.folder.text().strip())
        folder = self._document.path.parent / (typed.expanduser() if typed.parts[:1] == ("~",) else typed)
        document, auction, run, ercot = self._document, self._document.auction, self._run, self.in_ercot_columns
        if not ercot and (publish := bool(self.published.currentIndex())) != auction.publish_bids:
            try:
                document.perform("Saving…", lambda: auction.set_publish_bids(publish))
            except AuctionError as error:
                self._failed(error)
                return

        def note(done: int, total: int) -> None:
            self._progress = done, total

        def work() -> Export:
            if ercot:
                return export_ercot(auction, folder, run, replace=replace, should_stop=self._stop.is_set)
            return export_statements(
                auction, folder, run, replace=replace, progress=note, should_stop=self._stop.is_set
            )

        self.banner.say("")
        self._progress = (0, 0)
        self._set_task(background.Task(self, work, self._finished, self._failed))

    def _set_task(self, task: background.Task | None) -> None:
        self._task = task
        for widget in (self.form, self.published, self.folder, self._browse, self.ok):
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
        self.form.setEnabled(False)
        self.published.setEnabled(False)
        self._browse.hide()
        self.cancel.hide()
        self.ok.setText("Close")
        count = f"{export.statements:,} statement{'' if export.statements == 1 else 's'}"
        done = f"Exported {count}, the operator's report and the public results."
        if self.in_ercot_columns:
            done = "Exported the awards, prices and binding limits in ERCOT's columns."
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

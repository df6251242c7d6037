"""Choosing which of a run's documents are exported."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QWidget

from txauction.exchange.documents.public import WITHHELD
from txauction.gui.document import Document
from txauction.gui.exporting import CONFIDENTIAL_FOLDER, Exporter, FolderDialog
from txauction.gui.widgets import label
from txauction.model.life_cycle import State
from txauction.model.run import Run
from txauction.workflow.auction import Auction
from txauction.workflow.exporting import Export, export_ercot, export_statements

_FORMS = {
    "Statements, the operator's report and the public results": "Each participant's statement, as PDF, Excel and CSV, "
    f"an unsent email that holds it, and the operator's report go in {CONFIDENTIAL_FOLDER}. The results without names "
    "go in a “public” folder beside it.",
    "Awards, prices and binding limits in ERCOT's columns": "CSV files for participants' own tools. Each one's awards "
    f"go in {CONFIDENTIAL_FOLDER}. The awards without names, the prices and the binding limits go in a “public” folder "
    "beside it.",
}
_PUBLISHED = ("Awards only", "All bids, with their prices, without names")


class ExportDialog(FolderDialog):
    def __init__(self, parent: QWidget | None, document: Document, run: Run) -> None:
        final = next((f"revision {r.number}" for r in document.auction.revisions[::-1] if r.run_id == run.id), None)
        self._run, self._stage = run, final or f"preliminary run {run.id}"
        self.form = QComboBox()
        self.form.addItems(list(_FORMS))
        text = next(iter(_FORMS.values()))
        super().__init__(parent, document, "Export", text, "the statements", partial(export_statements, run=run))
        self.form.currentIndexChanged.connect(self._form_changed)
        self.published = QComboBox()
        self.published.addItems(_PUBLISHED)
        self.published.setCurrentIndex(int(document.auction.publish_bids))
        self.published.currentIndexChanged.connect(self._show_choices)
        self.privacy = label("", "caption", wrap=True)
        self._suggested = self.folder_name()
        self.choices += [self.form, self.published]
        self.rows.insertRow(0, "&What", self.form)
        self.rows.insertRow(1, "&Publish", self.published)
        self.body.insertWidget(1, self.privacy)
        self.setTabOrder(self.form, self.published)
        self.setTabOrder(self.published, self.folder)
        self.form.setFocus()
        self._show_choices()

    @property
    def in_ercot_columns(self) -> bool:
        return self.form.currentIndex() == 1

    def folder_name(self) -> str:
        return f"{self._document.path.stem} {'ERCOT files' if self.in_ercot_columns else 'statements'}, {self._stage}"

    def _form_changed(self) -> None:
        if (typed := self.folder.text()).endswith(self._suggested):
            self.folder.setText(typed.removesuffix(self._suggested) + self.folder_name())
        self._suggested = self.folder_name()
        self.message.setText(_FORMS[self.form.currentText()])
        self.banner.say("")
        self._show_choices()

    def _show_choices(self) -> None:
        state = self._document.auction.state
        choosing = state is not State.OPEN and not self.in_ercot_columns
        self.rows.setRowVisible(self.published, choosing)
        early = choosing and state is State.SET_UP and self.published.currentIndex()
        caution = "Bidding has yet to close: do not hand out the “public” folder." if early else ""
        self.privacy.setText(WITHHELD if state is State.OPEN else caution)
        self.privacy.setVisible(bool(self.privacy.text()))
        self._fit()

    def prepare(self) -> Exporter:
        if self.in_ercot_columns:
            return self._export_ercot
        auction = self._document.auction
        if (publish := bool(self.published.currentIndex())) != auction.publish_bids:
            self._document.perform("Saving…", lambda: auction.set_publish_bids(publish))
        return super().prepare()

    def _export_ercot(
        self, auction: Auction, folder: Path, *, replace: bool, progress: object, should_stop: Callable[[], bool]
    ) -> Export:
        return export_ercot(auction, folder, self._run, replace=replace, should_stop=should_stop)

    def outcome(self, export: Export) -> str:
        if self.in_ercot_columns:
            return "Exported the awards, prices and binding limits in ERCOT's columns."
        count = f"{export.statements:,} statement{'' if export.statements == 1 else 's'}"
        return f"Exported {count}, the operator's report and the public results."

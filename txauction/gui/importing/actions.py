"""The Import command, exports and templates, and files dropped on the window."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from txauction.exchange.folders import is_bundle
from txauction.exchange.tables.columns import QUOTES, TITLES
from txauction.gui import background
from txauction.gui.dialogs import inform
from txauction.gui.document import Document
from txauction.gui.importing.files_dialog import FilesDialog
from txauction.gui.importing.network_dialog import NetworkDialog
from txauction.gui.importing.source_dialog import SourceDialog, accepts, choose_files
from txauction.gui.importing.table_dialog import TableDialog
from txauction.model.case import TABLES, Case
from txauction.model.periods import Periods
from txauction.model.problems import AuctionError, BadInput
from txauction.workflow.importing import ImportOptions, export_table
from txauction.workflow.importing.parts import NETWORK, Part, parts_in, parts_of_one, parts_of_text

_EXPORTS = {"Excel workbook (*.xlsx)": "xlsx", "Comma-separated (*.csv)": "csv", "Tab-separated (*.tsv)": "tsv"}
_PER_MWH = {kind.replace(" (", ", prices per MWh ("): suffix for kind, suffix in _EXPORTS.items()}


def _parts_of_many(paths: list[Path], table: str | None) -> list[Part]:
    """A table that fits no kind is taken for that at which the operator asked."""
    parts = parts_in(paths, ImportOptions())
    return [dataclasses.replace(part, kind=part.kind or table) if part.source else part for part in parts]


class ImportActions(QObject):
    accepts = staticmethod(accepts)

    def __init__(self, window: QWidget, get_document: Callable[[], Document | None]) -> None:
        super().__init__(window)
        self._window, self._get_document = window, get_document
        self._folder: Path | None = None
        self.action = self._action("&Import…", self.start)
        self.action.setShortcut(QKeySequence("Ctrl+I"))
        self.export_menu = QMenu("Export t&able", window)
        self.template_menu = QMenu("Save a blank te&mplate", window)
        for name, spec in TABLES.items():
            self.export_menu.addAction(self._action(f"{spec.title}…", partial(self.export_table, name)))
            self.template_menu.addAction(self._action(f"{spec.title}…", partial(self.save_template, name)))
        self.refresh()

    def _action(self, text: str, callback: Callable[[], object]) -> QAction:
        action = QAction(text, self)
        action.triggered.connect(lambda: callback())
        return action

    def refresh(self) -> None:
        document = self._get_document()
        self.action.setEnabled(document is not None and document.editable)
        self.export_menu.setEnabled(document is not None)

    def start(self, table: str | None = None) -> None:
        """Ask what to import. `table` is that whose button was pressed."""
        if not self._editable():
            return
        title = f"Import {TITLES[table].lower()}" if table else "Import"
        dialog = SourceDialog(self._window, title, self._start_folder())
        if not dialog.ask():
            return
        if dialog.paths:
            self._folder = dialog.paths[0].parent
            self.import_paths(dialog.paths, table)
        else:
            text = dialog.text
            self._preview(partial(parts_of_text, text, table), "the clipboard")

    def import_paths(self, paths: Iterable[Path], table: str | None = None) -> None:
        """Files, folders and zips, previewed together and imported as one step."""
        paths = list(map(Path, paths))
        if len(paths) == 1 and not is_bundle(paths[0]):
            self._preview(partial(parts_of_one, paths[0], table), paths[0].name)
        elif paths:
            title = paths[0].name if len(paths) == 1 else f"{len(paths):,} files"
            self._preview(partial(_parts_of_many, paths, table), title, alone=False)

    def _preview(self, sort: Callable[[], list[Part]], title: str, *, alone: bool = True) -> None:
        """One table is shown row by row, and one network by its figures. Anything else is a list of files."""
        parts = self._read(sort) if self._editable() else None
        if not parts or not (document := self._editable()):
            return
        only = parts[0] if alone and len(parts) == 1 and not parts[0].component else None
        if only and only.source and only.kind in TITLES:
            TableDialog(self._window, document, only.source, only.kind).ask()
        elif only and only.kind == NETWORK:
            NetworkDialog(self._window, document, only.file).ask()
        else:
            FilesDialog(self._window, document, title, parts, self._more_parts).ask()

    def _more_parts(self) -> list[Part]:
        paths = choose_files(self._window, "Add files", self._start_folder())
        return (self._read(partial(_parts_of_many, paths, None)) or []) if paths else []

    def _editable(self) -> Document | None:
        document = self._get_document()
        if document is None or document.editable:
            return document
        inform(self._window, "Nothing can be imported", document.why_frozen())
        return None

    def _read[T](self, work: Callable[[], T]) -> T | None:
        try:
            return background.wait(self._window, "Reading…", work)
        except BadInput as error:
            inform(self._window, "Nothing can be imported", "\n".join(each.without_options for each in error.problems))
            return None

    def _start_folder(self) -> Path:
        document = self._get_document()
        return self._folder or (document.path.parent if document else Path.home())

    def export_table(self, table: str) -> None:
        if document := self._get_document():
            title = TABLES[table].title.lower()
            self._save(document.case, table, f"Export {title}", f"{document.path.stem} {title}")

    def save_template(self, table: str) -> None:
        title = TABLES[table].title.lower()
        self._save(Case(), table, f"Save a template for {title}", f"{title} template")

    def _save(self, case: Case, table: str, title: str, name: str) -> None:
        kinds = _EXPORTS | (_PER_MWH if table in QUOTES and Periods(case).hours() else {})
        dialog = QFileDialog(self._window, title, str(self._start_folder()), ";;".join(kinds))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        # The dialog adds the suffix itself, so that it asks before replacing the file that is really written.
        dialog.setDefaultSuffix("xlsx")
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kinds[kind]))
        dialog.selectFile(name.replace(".", " "))
        path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        per_mwh = dialog.selectedNameFilter() in _PER_MWH
        dialog.deleteLater()
        if path is None:
            return
        self._folder = path.parent
        try:
            background.wait(self._window, "Writing the file…", lambda: export_table(case, table, path, per_mwh=per_mwh))
        except AuctionError as error:
            inform(self._window, "The file was not written", str(error))
        else:
            if document := self._get_document():
                document.notify(f"Saved {path.name}")

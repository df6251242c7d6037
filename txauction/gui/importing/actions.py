"""The menu's imports, exports and templates, and files dropped on the window."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from txauction.exchange.folders import is_bundle
from txauction.exchange.networks.kinds import LIST_SUFFIXES, kinds_of
from txauction.exchange.networks.kinds import SUFFIXES as NETWORK_SUFFIXES
from txauction.exchange.tables.columns import QUOTES, TITLES
from txauction.exchange.tables.source import SUFFIXES as TABLE_SUFFIXES
from txauction.exchange.tables.source import TableSource
from txauction.gui import background
from txauction.gui.dialogs import inform
from txauction.gui.document import Document
from txauction.gui.importing.files_dialog import FilesDialog
from txauction.gui.importing.network_dialog import NetworkDialog
from txauction.gui.importing.review import without_flags
from txauction.gui.importing.table_dialog import TableDialog
from txauction.model.case import TABLES, Case
from txauction.model.periods import Periods
from txauction.model.problems import AuctionError
from txauction.workflow.importing import ImportOptions, export_table
from txauction.workflow.importing.parts import NETWORK, Part, parts_in

T = TypeVar("T")

_READABLE = tuple(dict.fromkeys((*TABLE_SUFFIXES, *NETWORK_SUFFIXES, *LIST_SUFFIXES, ".zip")))
_EXPORTS = {"Excel workbook (*.xlsx)": "xlsx", "Comma-separated (*.csv)": "csv", "Tab-separated (*.tsv)": "tsv"}
_PER_MWH = {kind.replace(" (", ", prices per MWh ("): suffix for kind, suffix in _EXPORTS.items()}
_LISTS = {"contingencies": (".con", ".sub", ".m", ".aux"), "monitored": (".mon", ".sub")}


def accepts(path: Path) -> bool:
    return path.suffix.lower() in _READABLE or path.is_dir()


def _kinds(name: str, suffixes: Iterable[str]) -> str:
    return f"{name} ({' '.join('*' + suffix for suffix in suffixes)});;All files (*)"


class ImportActions(QObject):
    accepts = staticmethod(accepts)

    def __init__(self, window: QWidget, get_document: Callable[[], Document | None]) -> None:
        super().__init__(window)
        self._window, self._get_document = window, get_document
        self._folder: Path | None = None
        self.network = self._action("&Import network…", self.import_network)
        self.folder = self._action("Import a &folder…", self.import_folder)
        self.files = self._action("Import files or a &zip…", self.import_files)
        self.table = self._action("Import &table…", self.import_table)
        self.table.setShortcut(QKeySequence("Ctrl+I"))
        self.clipboard = self._action("Import from clipboar&d…", self.import_clipboard)
        self.clipboard.setShortcut(QKeySequence("Ctrl+Shift+V"))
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
        for action in (self.network, self.folder, self.files, self.table, self.clipboard):
            action.setEnabled(document is not None and document.editable)
        self.export_menu.setEnabled(document is not None)

    def import_network(self) -> None:
        if paths := self._choose("Import a network", _kinds("Networks", NETWORK_SUFFIXES), several=False):
            if len(kinds_of(paths[0])) > 1:  # it has a list too
                self.import_paths(paths)
            else:
                self._import_network(paths[0])

    def import_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self._window, "Import a folder", str(self._start_folder())):
            self._folder = Path(name).parent
            self.import_paths([Path(name)])

    def import_files(self) -> None:
        self.import_paths(self._choose("Import files", _kinds("Networks, lists, tables and zips", _READABLE)))

    def import_table(self, table: str | None = None) -> None:
        """With no `table`, the file's headers say which it is."""
        kinds = _kinds(
            "Tables and lists" if table in _LISTS else "Tables", TABLE_SUFFIXES + _LISTS.get(table or "", ())
        )
        self.import_paths(self._choose(f"Import {TITLES[table].lower() if table else 'a table'}", kinds), table)

    def import_clipboard(self) -> None:
        text = QGuiApplication.clipboard().text()
        if text.strip():
            self._import_table(partial(TableSource.from_clipboard, text), None)
        else:
            inform(self._window, "Nothing to import", "Copy a table, with its header, from a spreadsheet first.")

    def import_paths(self, paths: Iterable[Path], table: str | None = None) -> None:
        """Files, folders and zips, previewed together and imported as one step. `table` is what the tables are."""
        paths = list(map(Path, paths))
        if not paths or not (document := self._editable()):
            return
        alone = paths[0] if len(paths) == 1 and not is_bundle(paths[0]) else None
        kinds = kinds_of(alone) if alone else ()
        if alone and kinds == (NETWORK,):
            self._import_network(alone)
        elif alone and not kinds:
            self._import_table(partial(TableSource.from_file, alone), table)
        elif parts := self._parts(paths, table):
            title = paths[0].name if len(paths) == 1 else f"{len(paths):,} files"
            FilesDialog(self._window, document, title, parts, self._more_parts).ask()

    def _parts(self, paths: list[Path], table: str | None = None) -> list[Part]:
        parts = self._read(lambda: parts_in(paths, ImportOptions())) or []
        return [dataclasses.replace(part, kind=table) if table and part.source else part for part in parts]

    def _more_parts(self) -> list[Part]:
        paths = self._choose("Add files", _kinds("Networks, lists, tables and zips", _READABLE))
        return self._parts(paths) if paths else []

    def _editable(self) -> Document | None:
        document = self._get_document()
        if document is None or document.editable:
            return document
        inform(self._window, "Nothing can be imported", document.why_frozen())
        return None

    def _import_network(self, path: Path) -> None:
        if document := self._editable():
            NetworkDialog(self._window, document, path).ask()

    def _import_table(self, load: Callable[[], TableSource], table: str | None) -> None:
        def work() -> tuple[TableSource, str]:
            source = load()
            return source, table or source.likeliest_table(ImportOptions())

        if (opened := self._read(work)) and (document := self._editable()):
            TableDialog(self._window, document, *opened).ask()

    def _read(self, work: Callable[[], T]) -> T | None:
        try:
            return background.wait(self._window, "Reading…", work)
        except AuctionError as error:
            inform(self._window, "Nothing can be imported", without_flags(error))
            return None

    def _start_folder(self) -> Path:
        document = self._get_document()
        return self._folder or (document.path.parent if document else Path.home())

    def _choose(self, title: str, kinds: str, *, several: bool = True) -> list[Path]:
        where = self._window, title, str(self._start_folder()), kinds
        names = QFileDialog.getOpenFileNames(*where)[0] if several else [QFileDialog.getOpenFileName(*where)[0]]
        if paths := [Path(name) for name in names if name]:
            self._folder = paths[0].parent
        return paths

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

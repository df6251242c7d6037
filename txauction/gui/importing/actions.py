"""The menu's imports, exports and templates, and files dropped on the window."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from txauction.exchange.networks.reader import SUFFIXES as NETWORK_SUFFIXES
from txauction.exchange.tables.source import SUFFIXES as TABLE_SUFFIXES
from txauction.exchange.tables.source import TableSource
from txauction.gui import background
from txauction.gui.dialogs import inform
from txauction.gui.document import Document
from txauction.gui.importing.network_dialog import NetworkDialog
from txauction.gui.importing.review import without_flags
from txauction.gui.importing.table_dialog import TableDialog
from txauction.model.case import TABLES, Case
from txauction.model.problems import AuctionError
from txauction.workflow.importing import ImportOptions, export_table

_NETWORKS = "MATPOWER and PSS/E networks (*.m *.raw *.RAW);;All files (*)"
_TABLES = f"Tables ({' '.join('*' + suffix for suffix in TABLE_SUFFIXES)});;All files (*)"
_EXPORTS = {"Excel workbook (*.xlsx)": "xlsx", "Comma-separated (*.csv)": "csv", "Tab-separated (*.tsv)": "tsv"}


def accepts(path: Path) -> bool:
    return Path(path).suffix.lower() in NETWORK_SUFFIXES + TABLE_SUFFIXES


class ImportActions(QObject):
    accepts = staticmethod(accepts)

    def __init__(self, window: QWidget, get_document: Callable[[], Document | None]) -> None:
        super().__init__(window)
        self._window, self._get_document = window, get_document
        self._folder: Path | None = None
        self.network = self._action("&Import network…", self.import_network)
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
        for action in (self.network, self.table, self.clipboard):
            action.setEnabled(document is not None and document.editable)
        self.export_menu.setEnabled(document is not None)

    def import_network(self) -> None:
        if path := self._choose("Import a network", _NETWORKS):
            self._import_network(path)

    def import_table(self, table: str | None = None) -> None:
        """With no `table`, the file's headers say which it is."""
        if path := self._choose(f"Import {TABLES[table].title.lower() if table else 'a table'}", _TABLES):
            self._import_table(partial(TableSource.from_file, path), table)

    def import_clipboard(self) -> None:
        text = QGuiApplication.clipboard().text()
        if text.strip():
            self._import_table(partial(TableSource.from_clipboard, text), None)
        else:
            inform(self._window, "Nothing to import", "Copy a table, with its header, from a spreadsheet first.")

    def import_paths(self, paths: Iterable[Path]) -> None:
        """Review each file in turn, those that others refer to first, until one is cancelled."""
        paths = list(map(Path, paths))
        networks = [path for path in paths if path.suffix.lower() in NETWORK_SUFFIXES]
        if not all(map(self._import_network, networks)):
            return
        opened = [self._open(partial(TableSource.from_file, path), None) for path in paths if path not in networks]
        for source, table in sorted(filter(None, opened), key=lambda each: list(TABLES).index(each[1])):
            if not self._review(source, table):
                return

    def _editable(self) -> Document | None:
        document = self._get_document()
        if document is None or document.editable:
            return document
        inform(self._window, "Nothing can be imported", document.why_frozen())
        return None

    def _import_network(self, path: Path) -> bool:
        document = self._editable()
        return document is not None and NetworkDialog(self._window, document, path).ask()

    def _import_table(self, load: Callable[[], TableSource], table: str | None) -> None:
        if opened := self._open(load, table):
            self._review(*opened)

    def _open(self, load: Callable[[], TableSource], table: str | None) -> tuple[TableSource, str] | None:
        def work() -> tuple[TableSource, str]:
            source = load()
            return source, table or source.likeliest_table(ImportOptions())

        try:
            return background.wait(self._window, "Reading the file…", work)
        except AuctionError as error:
            inform(self._window, "The file cannot be imported", without_flags(error))
            return None

    def _review(self, source: TableSource, table: str) -> bool:
        document = self._editable()
        return document is not None and TableDialog(self._window, document, source, table).ask()

    def _start_folder(self) -> Path:
        document = self._get_document()
        return self._folder or (document.path.parent if document else Path.home())

    def _choose(self, title: str, kinds: str) -> Path | None:
        name, _ = QFileDialog.getOpenFileName(self._window, title, str(self._start_folder()), kinds)
        if not name:
            return None
        self._folder = Path(name).parent
        return Path(name)

    def export_table(self, table: str) -> None:
        if document := self._get_document():
            title = TABLES[table].title.lower()
            self._save(document.case, table, f"Export {title}", f"{document.path.stem} {title}")

    def save_template(self, table: str) -> None:
        title = TABLES[table].title.lower()
        self._save(Case(), table, f"Save a template for {title}", f"{title} template")

    def _save(self, case: Case, table: str, title: str, name: str) -> None:
        dialog = QFileDialog(self._window, title, str(self._start_folder()), ";;".join(_EXPORTS))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        # The dialog adds the suffix itself, so that it asks before replacing the file that is really written.
        dialog.setDefaultSuffix("xlsx")
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(_EXPORTS[kind]))
        dialog.selectFile(name.replace(".", " "))
        path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        dialog.deleteLater()
        if path is None:
            return
        self._folder = path.parent
        try:
            background.wait(self._window, "Writing the file…", lambda: export_table(case, table, path))
        except AuctionError as error:
            inform(self._window, "The file was not written", str(error))
        else:
            if document := self._get_document():
                document.notify(f"Saved {path.name}")

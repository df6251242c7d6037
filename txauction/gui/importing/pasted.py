"""A paste with headings, which is read as any import is."""

import dataclasses
from collections.abc import Collection

from PySide6.QtWidgets import QWidget

from txauction.exchange.tables.columns import QUOTES, TITLES, is_per_mw, name_and_unit, recognise, recognised, squeezed
from txauction.exchange.tables.layout import IGNORE, find_layout
from txauction.exchange.tables.rows import figure_in
from txauction.exchange.tables.sheets import Row, text_of
from txauction.exchange.tables.source import TableSource
from txauction.gui import background
from txauction.gui.document import Document
from txauction.gui.importing.files_dialog import FilesDialog
from txauction.gui.importing.review import Trial, attempt
from txauction.gui.importing.table_dialog import TableDialog
from txauction.model.case import TABLES
from txauction.model.problems import BadInput
from txauction.workflow.importing import Import, Imported, ImportOptions
from txauction.workflow.importing.parts import Part, parts_of_text

_TOP_LINES = 10


def has_headings(text: str, table: str) -> bool:
    """Whether one of the first lines names columns, of this table or plainly of another."""
    try:
        top = TableSource.from_clipboard("\n".join(text[:100_000].split("\n")[:_TOP_LINES]).replace('"', ""))
        return any(_names_columns(row, table) for row in top.sheet(table, ImportOptions()).rows)
    except BadInput:
        return False


def _names_columns(row: Row, table: str) -> bool:
    cells = [cell for cell in row if text_of(cell)]
    if any(figure_in(cell) is not None for cell in cells):
        return False
    own = len(recognised(table, cells))
    if own >= 2 and 3 * own >= len(cells):
        return True
    return any(len(recognised(other, cells)) >= 3 for other in TITLES)


def paste_with_headings(
    parent: QWidget, document: Document, table: str, text: str, computed: Collection[str]
) -> Imported | None:
    """The import, for the caller to save, if it reads every column and only adds rows. Any other is previewed.

    `computed` are the headings of the table's own columns that hold no input.
    """
    parts = background.wait(parent, "Reading the cells…", lambda: parts_of_text(text, table))
    part = parts[0]
    if part.component or part.source is None or part.kind not in TITLES:
        FilesDialog(parent, document, "the clipboard", parts, list).ask()
        return None
    source, before = part.source, document.case
    layout = find_layout(source.sheet(part.kind, ImportOptions()), part.kind, ImportOptions())
    shown_only = set(map(squeezed, computed))
    ignored = tuple(
        (IGNORE, f"#{index + 1}")
        for index, header in enumerate(layout.headers)
        if name_and_unit(header)[0] in shown_only and not recognise(part.kind, header)
    )
    price = layout.columns.get("price")
    per_mwh = document.per_mwh and part.kind in QUOTES and price is not None and not is_per_mw(layout.headers[price])
    part = dataclasses.replace(part, columns=ignored)
    importing = Import(before, ImportOptions(per_mwh=per_mwh))

    def work(trial: Trial) -> None:
        importing.add([part])
        trial.imported = importing.finish()

    trial = background.wait(parent, "Reading the cells…", lambda: attempt(work, before))
    if part.kind == table and trial.imported and not trial.oversold and _is_plain(importing, part, trial.imported):
        return trial.imported
    TableDialog(parent, document, source, part.kind or table, columns=ignored, per_mwh=per_mwh).ask()
    return None


def _is_plain(importing: Import, part: Part, imported: Imported) -> bool:
    """Whether there is nothing in it for the operator to check."""
    reading, before, after = importing.readings[part], importing.before, imported.case
    named = zip(reading.layout.headers, reading.layout.meanings, strict=True)
    all_read = all(meaning for header, meaning in named if header)
    kept, rows = before.rows(reading.table), after.rows(reading.table)
    others_kept = all(after.rows(table) == before.rows(table) for table in TABLES if table != reading.table)
    only_adds = others_kept and rows[: len(kept)] == kept and len(rows) - len(kept) in (0, len(reading.rows))
    return all_read and only_adds and not imported.warnings

"""Deleting rows, after saying what depends on them."""

from collections.abc import Collection, Mapping

from PySide6.QtWidgets import QWidget

from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.tables.entry import counted
from txauction.model import edits
from txauction.model.case import TABLES

_MOST_NAMED = 6


def _listed(tables: Mapping[str, list[str]]) -> list[str]:
    return [
        f"  •  {counted(len(ids), table)}: {', '.join(ids[:_MOST_NAMED])}{', …' if len(ids) > _MOST_NAMED else ''}"
        for table, ids in tables.items()
    ]


def delete_rows(parent: QWidget, document: Document, table: str, ids: Collection[str]) -> bool:
    """Delete as one undo step. Asks first only if something else would change."""
    case = document.case
    what = f"{TABLES[table].noun} {next(iter(ids))}" if len(ids) == 1 else counted(len(ids), table)
    found, after = background.wait(
        parent,
        "Checking what depends on it…",
        lambda: (edits.dependents(case, table, ids), edits.delete(case, table, ids)),
    )
    lines = ["These depend on it and will be deleted too:", *_listed(found.deleted), ""] if found.deleted else []
    if found.changed or found.settings:
        lines += ["These mention it and will be changed:", *_listed(found.changed)]
        lines += [*(f"  •  {setting}" for setting in found.settings), ""]
    text = "\n".join([*lines, "Undo brings it all back."])
    if found and not dialogs.confirm(parent, f"Delete {what}?", text, "Delete"):
        return False
    return document.edit(f"Delete {what}", after)

"""Deleting rows, after saying what depends on them."""

from collections.abc import Collection, Mapping

from PySide6.QtWidgets import QWidget

from txauction.gui import background, dialogs
from txauction.gui.diagram.placing import Layouts
from txauction.gui.document import Document
from txauction.model import edits
from txauction.model.case import TABLES, Case, counted

_MOST_NAMED = 6


def _listed(tables: Mapping[str, list[str]]) -> list[str]:
    return [
        f"  •  {counted(len(ids), table)}: {', '.join(ids[:_MOST_NAMED])}{', …' if len(ids) > _MOST_NAMED else ''}"
        for table, ids in tables.items()
    ]


def _without(case: Case, chosen: Mapping[str, Collection[str]]) -> tuple[edits.Dependents, Case]:
    """What else goes or changes with the chosen rows, and the case that is left."""
    touched: dict[str, dict[str, None]] = {table: {} for table in TABLES}
    settings: dict[str, None] = {}
    for table, ids in chosen.items():
        found = edits.dependents(case, table, ids)
        for name, others in (*found.deleted.items(), *found.changed.items()):
            touched[name] |= dict.fromkeys(others)
        settings |= dict.fromkeys(found.settings)
        case = edits.delete(case, table, ids)
    deleted: dict[str, list[str]] = {}
    changed: dict[str, list[str]] = {}
    for name, mentioned in touched.items():
        left, asked = {row.id for row in case.rows(name)}, set(chosen.get(name, ()))
        for each in mentioned:
            if each not in asked:
                (changed if each in left else deleted).setdefault(name, []).append(each)
    return edits.Dependents(deleted, changed, list(settings)), case


def delete_rows(parent: QWidget, document: Document, chosen: Mapping[str, Collection[str]]) -> bool:
    """Delete {table: ids} as one undo step. Asks first if they are bids, or if something else would change."""
    case = document.case
    what = " and ".join(
        f"{TABLES[table].noun} {next(iter(ids))}" if len(ids) == 1 else counted(len(ids), table)
        for table, ids in chosen.items()
    )
    found, after = background.wait(parent, "Checking what depends on it…", lambda: _without(case, chosen))
    lines = ["These depend on it and will be deleted too:", *_listed(found.deleted), ""] if found.deleted else []
    if found.changed or found.settings:
        lines += ["These mention it and will be changed:", *_listed(found.changed)]
        lines += [*(f"  •  {setting}" for setting in found.settings), ""]
    text = "\n".join([*lines, "Undo brings it all back."])
    if (found or chosen.keys() & {"bids", "offers"}) and not dialogs.confirm(parent, f"Delete {what}?", text, "Delete"):
        return False
    if chosen.keys() & {"buses", "lines", "projects"}:
        after = Layouts.of(document).pinned(after)
    return document.edit(f"Delete {what}", after)

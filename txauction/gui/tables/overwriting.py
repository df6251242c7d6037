"""The question asked before a paste replaces what a table holds."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QWidget

from txauction.gui import dialogs
from txauction.gui.tables.columns import display
from txauction.gui.tables.entry import entry_fields, value_of
from txauction.model.case import counted

REPLACE, ADD = "Replace", "Add as new rows"
_MOST_SHOWN = 5


def _losses(table: str, old: Any, new: Any) -> list[str]:
    """The cells that held something, and now hold something else."""
    cells = ((field, value_of(old, field), value_of(new, field)) for field in entry_fields(table))
    return [
        f"{field.label} {display(before)} → {display(after) or 'empty'}"
        for field, before, after in cells
        if before != after and before not in (None, (), {})
    ]


def ask(parent: QWidget, table: str, replaced: Sequence[tuple[Any, Any]], *, can_add: bool) -> str | None:
    """REPLACE, ADD, or None if cancelled. Filling empty cells loses nothing, and draws no question."""
    shown: list[str] = []
    for old, new in replaced:
        if len(shown) == _MOST_SHOWN:
            shown.append("  •  …")
            break
        if losses := _losses(table, old, new):
            shown.append(f"  •  {old.id}: {', '.join(losses)}")
    if not shown:
        return REPLACE
    title = f"Paste over {counted(len(replaced), table)}?"
    text = "\n".join(["This paste replaces what is there now:", *shown])
    if can_add:
        return dialogs.choose(parent, title, text, REPLACE, ADD)
    return REPLACE if dialogs.confirm(parent, title, text, REPLACE) else None

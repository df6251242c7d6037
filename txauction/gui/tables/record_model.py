"""One of the case's tables as an editable Qt model, with a spare last row for typing a new one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import Any

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor

from txauction.gui import theme
from txauction.gui.icons import icon
from txauction.gui.tables.columns import Column, display, display_money
from txauction.gui.tables.entry import part_of, value_of
from txauction.gui.tables.rows import ALIGNMENT, DISPLAY, FOREGROUND, ROOT, TOOLTIP, Index, RowsModel
from txauction.gui.widgets import tooltip
from txauction.model.case import TABLES
from txauction.model.fields import Field, Kind

Flag = tuple[str, str]  # a tone, and the reason

_BACKGROUND = Qt.ItemDataRole.BackgroundRole.value
_CHECK = Qt.ItemDataRole.CheckStateRole.value
_DECORATION = Qt.ItemDataRole.DecorationRole.value
_READ_ONLY = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _READ_ONLY | Qt.ItemFlag.ItemIsEditable
_MINOR = ("reactance", "emergency_mw", "contingency", "group", "sponsor", "x", "y", "area", "zone", "owner")
_BLANKS = {
    "credit_limit": "no limit",
    "periods": "all",
    "links.reverse_mw": "the same",
    "lines.limit_mw": "unmonitored",
    "offers.periods": "all held",
    "periods.capacity_share": "the policy's",
}


def field_column(table: str, spec: Field) -> Column:
    return Column(
        spec.label,
        partial(value_of, field=spec) if part_of(spec) else attrgetter(spec.name),
        spec.unit,
        display_money if spec.kind is Kind.MONEY else display,
        spec.help,
        numeric=spec.kind is Kind.NUMBER,
        listing=spec.kind in (Kind.MAP, Kind.LISTS),
        minor=spec.name.rpartition(".")[2] in _MINOR,
        blank=_BLANKS.get(f"{table}.{spec.name}") or _BLANKS.get(spec.name, ""),
    )


@dataclass
class Draft:
    """Cells typed but not yet saved, because their row needs more. A `row_id` of None is the new row."""

    row_id: str | None = None
    values: dict[str, Any] = field(default_factory=dict)


class RecordModel(RowsModel):
    def __init__(self, parent: QObject, table: str) -> None:
        super().__init__(parent, ())
        self.fields: list[Field | None] = []  # by column; None for a computed one
        self.draft = Draft()
        self.flag: Callable[[Any], Flag | None] = lambda row: None
        self.prompt = f"New {TABLES[table].noun.split()[-1]}…"  # it sets the width of the first column

    @property
    def editable(self) -> bool:
        return bool(self.spare_rows)

    def set_editable(self, editable: bool) -> None:
        if editable == self.editable:
            return
        end = len(self.order)
        (self.beginInsertRows if editable else self.beginRemoveRows)(ROOT, end, end)
        self.spare_rows, self.draft = int(editable), Draft()
        (self.endInsertRows if editable else self.endRemoveRows)()

    def drafted(self, row: Any) -> dict[str, Any]:
        return self.draft.values if self.draft.row_id == (row.id if row else None) else {}

    def value(self, index: Index) -> Any:
        row, spec = self.row(index.row()), self.fields[index.column()]
        if spec and spec.name in self.drafted(row):
            return self.draft.values[spec.name]
        return self.columns[index.column()].value(row) if row else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        spec = self.fields[index.column()] if self.spare_rows else None
        return _EDITABLE if spec and spec.kind is not Kind.FLAG else _READ_ONLY

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        if role == ALIGNMENT:
            return super().data(index, role)
        number = index.column()
        row, spec = self.row(index.row()), self.fields[number]
        if spec and spec.kind is Kind.FLAG and role in (_CHECK, DISPLAY):
            ticked = self.value(index)
            if role == DISPLAY or ticked is None:
                return None
            return Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked
        if self.draft.values and (drafted := self.drafted(row)):
            if role == _BACKGROUND:
                return QColor(theme.colours().warning_fill)
            if spec and spec.name in drafted and role in (DISPLAY, FOREGROUND):
                return display(drafted[spec.name]) if role == DISPLAY else None
        if row is None:
            if number == 0 and role == DISPLAY and not self.drafted(row):
                return self.prompt
            return QColor(theme.colours().muted) if role == FOREGROUND else None
        if (role == TOOLTIP or (role == _DECORATION and number == 0)) and (flag := self.flag(row)):
            return tooltip(flag[1]) if role == TOOLTIP else icon(flag[0], getattr(theme.colours(), flag[0]))
        return super().data(index, role)

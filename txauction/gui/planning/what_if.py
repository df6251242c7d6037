"""The "What if" part of a context menu."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMenu, QWidget

from txauction.gui.document import Document
from txauction.gui.tables.result_table import ResultTable
from txauction.model.scenarios import CHANGE_KINDS, FACTOR, WhatIf

_FIRST_FACTOR = 1.2
_CAPTIONS = {
    "force-in": "It is built…",
    "force-out": "It is not built…",
    "scale-cost": "Its cost changes…",
    "withdraw-participant": "It withdraws…",
    "withdraw-bid": "It is withdrawn…",
    "scale-price": "Its price changes…",
    "scale-mw": "Its quantity changes…",
    "scale-bidder-price": "Its prices change…",
    "scale-bidder-mw": "Its quantities change…",
    "line-out": "It is out of service…",
}


def what_if_menu(parent: QWidget, document: Document, selected: Callable[[str], Sequence[str]]) -> QMenu:
    """`selected` gives the ids that are selected in a table of the case. The menu fills itself as it opens."""
    menu = QMenu("What if", parent)

    def ask(change: WhatIf) -> None:
        QTimer.singleShot(0, document, lambda: document.request("what_if", change))  # once the menu has closed

    def fill() -> None:
        menu.clear()
        for name, caption in _CAPTIONS.items():
            kind = CHANGE_KINDS[name]
            if ids := [each for table in kind.tables for each in selected(table)]:
                menu.addAction(
                    caption, partial(ask, WhatIf(name, tuple(ids), _FIRST_FACTOR if kind.value is FACTOR else None))
                )
        menu.addAction("The policy changes…", partial(ask, WhatIf("policy", ("delta",), document.case.policy.delta)))

    menu.aboutToShow.connect(fill)
    return menu


def offer_what_ifs(
    grid: ResultTable, document: Document, *tables: str, id_of: Callable[[Any], str] = lambda each: each.id
) -> None:
    """For a grid whose rows stand for rows of those tables. One that the auction no longer has is passed over."""

    def selected(table: str) -> list[str]:
        if table not in tables:
            return []
        wanted = set(map(id_of, grid.selected_rows()))
        return [each.id for each in document.case.rows(table) if each.id in wanted]

    grid.view.addAction(what_if_menu(grid, document, selected).menuAction())

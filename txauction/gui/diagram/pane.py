"""The diagram with its tool bar and legend."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QStringListModel, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QCheckBox, QCompleter, QLineEdit, QToolButton

from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.legend import Legend
from txauction.gui.diagram.look import Look
from txauction.gui.diagram.view import ZOOM_STEP, DiagramView
from txauction.gui.icons import icon
from txauction.gui.tables.fitting import Fitting
from txauction.gui.widgets import Card, row, set_tone, tooltip
from txauction.model.case import TABLES, Case

BESIDE = (4_000, 6_000)  # how the diagram and the tables beside it share the width
_FINDABLE = ("buses", "lines", "links", "projects", "hubs", "interfaces", "contingencies")


def tool_button(symbol: QIcon, name: str, tip: str, callback: Callable[[], object]) -> QToolButton:
    result = QToolButton()
    result.setIcon(symbol)
    result.setText(name)
    result.setAccessibleName(name)
    result.setToolTip(tooltip(tip))
    result.clicked.connect(lambda: callback())
    return result


def _entries(case: Case) -> dict[str, Item]:
    """{what the list of matches shows: the row}."""
    return {
        " · ".join(filter(None, (each.id, getattr(each, "name", None), TABLES[table].noun))): Item(table, each.id)
        for table in _FINDABLE
        for each in case.rows(table)
    }


class DiagramPane(Card):
    """Add further buttons to `bar`. `switch` hides the pane, so the page must place it elsewhere."""

    def __init__(self, view: DiagramView) -> None:
        super().__init__()
        self.view = view
        self.legend = Legend()
        self.switch = QCheckBox("Diagram")
        self.switch.setChecked(True)
        self.switch.setToolTip(tooltip("Without it, the tables have the whole width."))
        self.switch.toggled.connect(self.setVisible)
        self.finder = QLineEdit(placeholderText="Find a bus or line", clearButtonEnabled=True)
        self.finder.setAccessibleName("Find on the diagram")
        self.finder.addAction(icon("search"), QLineEdit.ActionPosition.LeadingPosition)
        self.finder.setFixedWidth(200)
        self._matches = QStringListModel(self)
        completer = QCompleter(self._matches, self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        completer.activated.connect(self._find)
        self.finder.setCompleter(completer)
        self.finder.installEventFilter(self)
        self.finder.returnPressed.connect(self._find)
        self.finder.textEdited.connect(self._typed)

        self.zoom_out = tool_button(icon("zoom-out"), "Zoom out", "Zoom out (-)", lambda: view.zoom(1 / ZOOM_STEP))
        self.zoom_in = tool_button(
            icon("zoom-in"), "Zoom in", "Zoom in (+, or the wheel)", lambda: view.zoom(ZOOM_STEP)
        )
        self.fit = tool_button(icon("fit"), "Show everything", "Show everything (0)", view.fit)
        self.bar = row(self.finder, None, self.zoom_out, self.zoom_in, self.fit, spacing=2)
        self.body.setContentsMargins(10, 7, 10, 6)
        self.body.setSpacing(4)
        self.body.addLayout(self.bar)
        self.body.addWidget(view, 1)
        self.body.addWidget(self.legend)

    def make_way_for(self, table: Fitting) -> None:
        """Go when the table beside it needs every column, which lasts until the diagram is back."""
        table.room_wanted.connect(lambda: self.switch.setChecked(False))
        self.switch.toggled.connect(lambda shown: table.more.setChecked(False) if shown else None)

    def display(self, look: Look) -> None:
        self.legend.display(look)
        # The legend may have gained a row. Left to the event loop, the diagram would be fitted and then jump.
        self.body.activate()
        self.view.display(look)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn and not self.finder.completer().popup().isVisible():  # type: ignore[union-attr]
            self._matches.setStringList(list(_entries(self.view.look.case)))
        return False

    def _typed(self) -> None:
        set_tone(self.finder, "")

    def _find(self, text: str = "") -> None:
        wanted = (text or self.finder.text()).strip().casefold()
        if not wanted:
            return
        entries = [(entry.casefold(), item) for entry, item in _entries(self.view.look.case).items()]
        found = [item for entry, item in entries if wanted in (entry, item.id.casefold())]
        found = found or [item for entry, item in entries if wanted in entry]
        set_tone(self.finder, "" if found else "danger")
        if found:
            self.view.choose(found[:1])
            self.view.show_items(found[:1])

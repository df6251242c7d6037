"""The network page: a diagram and tables that share a selection."""

from functools import partial
from typing import Any, Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QButtonGroup, QSplitter, QTabWidget

from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.pane import BESIDE, DiagramPane, tool_button
from txauction.gui.diagram.period_choice import PeriodChoice
from txauction.gui.diagram.placing import Layouts
from txauction.gui.document import Document
from txauction.gui.icons import icon
from txauction.gui.network.canvas import Canvas, Tool
from txauction.gui.network.contingencies import Contingencies, SingleCircuits
from txauction.gui.network.drawing import Drawing
from txauction.gui.network.loading import Loading, misfit, remedy_for, share
from txauction.gui.network.look import HEAVY, network_look
from txauction.gui.page import Page
from txauction.gui.planning.what_if import offer_what_ifs
from txauction.gui.tables.columns import Column, mw_column, percent_column
from txauction.gui.tables.record_model import Flag
from txauction.gui.tables.record_table import RecordTable
from txauction.gui.widgets import Banner, button, label, tooltip
from txauction.model.case import TABLES
from txauction.model.problems import Problem

_TAB_HELP = {
    "buses": "Substations. Place them with the Bus tool, or type or paste them here.",
    "lines": "The circuits that exist today, one a row. The Line tool draws one between two buses.",
    "links": "HVDC lines, whose flow the auction sets. Generation or storage is a link with a reverse limit of 0.",
    "projects": "What could be built: a new circuit, a higher limit, or both. Draw one, or press Propose.",
    "hubs": "Weighted groups of buses that rights can start or end at. Write weights as A: 2; B: 1.",
    "interfaces": "Limits on a sum of flows or injections. Write factors as L1: 1; L2: -1.",
    "contingencies": "Lines that are lost together, such as those on one tower. Write them as L1; L2.",
    "existing_rights": "Rights issued earlier. They must fit on today's network.",
}
_FIRST_STEPS = {
    "links": "Enter existing links here. One that could be built goes under Projects, in the Link columns.",
    "rebuilds": "Name the lines that a project takes the place of under Replaces.",
}


class NetworkPage(Page):
    title = "Network"
    subtitle = "Today's grid, the rights issued on it, and what could be built."
    symbol = "network"
    tables = tuple(_TAB_HELP)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._begun = False  # the operator has chosen to start from nothing
        self._sharing = False
        self.loading = Loading.of(document)
        self.canvas = Canvas(Layouts.of(document))
        self.drawing = Drawing(document, self.canvas)
        self.pane = DiagramPane(self.canvas)
        self.period = PeriodChoice("With all periods, each line is shown in its worst.")
        self.period.currentIndexChanged.connect(self.invalidate)
        self.add_header(self.period, self.pane.switch)
        self._check = self.loading.check  # in the period shown
        self.banner = Banner()
        self._add_tools()
        self._add_tables()
        self.splitter = QSplitter()
        self.splitter.setObjectName("network-splitter")
        self.splitter.addWidget(self.pane)
        self.splitter.addWidget(self.tabs)
        self.body.addWidget(self.banner)
        self.body.addWidget(self.splitter, 1)

        self.side_by_side = tool_button(
            icon("split"), "Tables beside the diagram", "Put the tables beside the diagram, or below it", self._turn
        )
        self.side_by_side.setCheckable(True)
        self.pane.bar.addWidget(self.side_by_side)
        self.splitter.setSizes(BESIDE)
        self.canvas.selection_changed.connect(self._chosen_on_diagram)
        self.loading.changed.connect(self.invalidate)

    def _add_tools(self) -> None:
        self.tools = {}
        group = QButtonGroup(self)
        for tool in Tool:
            name, key, instruction = tool.value
            self.tools[tool] = tool_button(icon(name.lower()), name, f"{instruction} ({key})", partial(self._use, tool))
            self.tools[tool].setCheckable(True)
            group.addButton(self.tools[tool])
        self.arrange = tool_button(icon("network"), "Arrange", "Lay every bus out afresh", self.drawing.arrange)
        for each in (*self.tools.values(), self.arrange):
            each.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            self.add_header(each)
        self.canvas.tool_changed.connect(self._show_tool)
        self._show_tool()

    def _use(self, tool: Tool) -> None:
        self._begun = True
        self.show_content()
        self.pane.switch.setChecked(True)
        self.canvas.use(tool)
        self.canvas.setFocus()

    def _show_tool(self) -> None:
        self.tools[self.canvas.tool].setChecked(True)

    def _add_tables(self) -> None:
        document, loading = self.document, self.loading
        flow = mw_column(
            "Flow",
            lambda row: self._check.flows.get(row.id),
            help="The most that the existing rights put on it, with nothing lost.",
            minor=True,
        )
        loaded = percent_column(
            "Loading",
            lambda row: share(self._check, row.id),
            help="The existing rights' highest flow as a share of the limit on offer; under N-1, after the worst loss.",
            tone=lambda row: "warning" if (share(self._check, row.id) or 0) >= HEAVY else "",
        )
        reference = Column(
            "Reference",
            lambda bus: "reference bus" if bus.id == document.case.reference_bus else None,
            help="The bus whose price is 0.",
        )
        extra = {"buses": [reference], "lines": [flow, loaded], "interfaces": [flow]}
        self.grids = {
            table: RecordTable(document, table, extra.get(table, ()), flag=partial(self._flag, table))
            for table in self.tables
        }
        self.make_reference = button(
            "Make reference",
            lambda: self.drawing.make_reference(self.grids["buses"].current().id),
            tip="Measure prices from the selected bus",
        )
        self.grids["buses"].bar.addWidget(self.make_reference)
        self.propose_button = button(
            "Propose…", lambda: document.request("propose"), tip="Propose projects for the dearest limits"
        )
        self.grids["projects"].add_tools(self.propose_button)
        for table in ("lines", "links", "projects"):
            offer_what_ifs(self.grids[table], document, table)
        self.singles = SingleCircuits(document, loading)
        self.singles.selection_changed.connect(lambda: self._chosen_in_table(None))
        self.pane.make_way_for(self.singles.fitting)
        self.contingencies = Contingencies(document, self.singles, self.grids["contingencies"])
        self._hints = {}  # shown while a table is empty
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Network tables")
        for table, grid in self.grids.items():
            tab = self.tabs.addTab(self.contingencies if table == "contingencies" else grid, TABLES[table].title)
            self.tabs.setTabToolTip(tab, tooltip(_TAB_HELP[table]))
            self._hints[table] = label(_TAB_HELP[table], "muted", wrap=True)
            self.pane.make_way_for(grid.fitting)
            grid.box.insertWidget(0, self._hints[table])
            grid.selection_changed.connect(partial(self._chosen_in_table, table))

    def _open_tab(self, table: str) -> None:
        if table == "contingencies":
            self.contingencies.kinds.setCurrentIndex(1)
        self.tabs.setCurrentWidget(self.contingencies if table == "contingencies" else self.grids[table])

    def _flag(self, table: str, row: Any) -> Flag | None:
        if fault := self.loading.faults.get(Item(table, row.id)):
            return "danger", f"With the existing rights it {fault.message}."
        if table == "projects" and row.changes_nothing:
            return "warning", "It adds no circuit and raises no limit. Fill in From, To and Reactance, or Raises."
        return None

    def _turn(self) -> None:
        beside = self.side_by_side.isChecked()
        self.splitter.setOrientation(Qt.Orientation.Horizontal if beside else Qt.Orientation.Vertical)
        self.splitter.setSizes(BESIDE if beside else [6_000, 4_000])
        self.splitter.splitterMoved.emit(self.splitter.sizes()[0], 1)  # so that the window remembers it

    def refresh(self) -> None:
        case = self.document.case
        self.side_by_side.setChecked(self.splitter.orientation() == Qt.Orientation.Horizontal)
        editable = self.canvas.editable = not self.document.why_frozen("buses")
        for each in self.tools.values():
            each.setEnabled(editable)
        self.propose_button.setEnabled(editable)
        self.arrange.setEnabled(editable and len(case.buses) > 1)
        if not editable:
            self.canvas.use(Tool.SELECT)
        if case.buses or self._begun or not editable:
            self.show_content()
        else:
            self.show_empty(
                "Start with the network",
                "Draw its buses and lines, paste them from a spreadsheet, or import a power-flow model.",
                [
                    ("Draw it", partial(self._use, Tool.BUS)),
                    ("Type or paste buses", self._begin_typing),
                    ("Import…", self._import),
                ],
            )
        self.loading.follow(case)
        self.period.offer([period.id for period in case.periods])
        self._check = self.loading.during(self.period.choice)
        self.pane.display(network_look(case, self._check, self.period.choice, pending=self.loading.unknown))
        self._keep_selection()
        for table, grid in self.grids.items():
            self._hints[table].setVisible(not case.rows(table))
            grid.view.viewport().update()
        self.tabs.setTabVisible(self.tables.index("links"), self.document.uses("links"))
        if self.singles.isVisible():
            self.singles.refresh()
        self._enable_reference()
        self._warn()

    def _keep_selection(self) -> None:
        case, selection = self.document.case, self.canvas.selection
        present = {Item(table, row.id) for table in {item.table for item in selection} for row in case.rows(table)}
        self.canvas.select(item for item in selection if item in present)

    def _warn(self) -> None:
        problems = self.loading.check.problems
        links = [("Show", lambda: self.reveal(problems[0]))] if problems and problems[0].row_id else []
        remedy = [("Policy", partial(self.document.reveal, setting))] if (setting := remedy_for(problems)) else []
        self.banner.say(misfit(problems), "warning", links + remedy)

    def _begin_typing(self) -> None:
        self._begun = True
        self.show_content()
        self.tabs.setCurrentWidget(self.grids["buses"])
        self.grids["buses"].start_row()

    def take_up(self, feature: Literal["links", "rebuilds"]) -> None:
        self._begun = True
        self.document.take_up(feature)
        self.catch_up()
        self.show_content()
        table = "links" if feature == "links" else "projects"
        self._open_tab(table)
        self.grids[table].banner.say(_FIRST_STEPS[feature])

    def _import(self) -> None:
        self.document.request("import", "network")

    def _enable_reference(self) -> None:
        buses = self.canvas.selected("buses")
        self.make_reference.setEnabled(
            self.canvas.editable and len(buses) == 1 and buses[0] != self.document.case.reference_bus
        )

    def _chosen_on_diagram(self) -> None:
        items = self.canvas.selection
        circuits = all(item.table in ("lines", "projects") for item in items)
        if items and not (circuits and self.contingencies.isVisible()):
            self._open_tab(items[-1].table)
        self._share(None)

    def _chosen_in_table(self, table: str | None) -> None:
        source = self.grids[table] if table else self.singles
        if self._sharing or not source.isVisibleTo(self):
            return
        items = [Item(table, row.id) for row in source.selected_rows()] if table else self.singles.items()
        if items != self.canvas.selection:
            self.canvas.select(items)
            self.canvas.show_items(items)
            self._share(source)

    def _share(self, source: object) -> None:
        """Give the diagram's selection to every table but the one that it came from."""
        self._sharing = True
        try:
            for table, grid in self.grids.items():
                ids = self.canvas.selected(table)
                if grid is not source and (ids or grid.view.selectionModel().hasSelection()):
                    grid.select(ids)
            if source is not self.singles:
                chosen = set(self.canvas.selection)
                self.singles.select_where(lambda outage: (outage.table, outage.id) in chosen)
        finally:
            self._sharing = False
        self._enable_reference()

    def find_item(self) -> None:
        self.pane.switch.setChecked(True)
        self.pane.finder.setFocus()
        self.pane.finder.selectAll()

    def reveal(self, problem: Problem) -> None:
        self._begun = True
        self.catch_up()
        self.show_content()
        table = problem.table if problem.table in self.grids else "buses"
        self._open_tab(table)
        self.grids[table].reveal(problem)

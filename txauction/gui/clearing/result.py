"""One run: its headline figures, the diagram, and tables that share a selection with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any

from PySide6.QtWidgets import QSplitter, QTabWidget

from txauction.grid.feasibility import check_flows
from txauction.gui import background, theme
from txauction.gui.clearing.bounds import proven_within
from txauction.gui.clearing.result_look import element_items, result_look
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.pane import DiagramPane
from txauction.gui.diagram.view import DiagramView
from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.tables.columns import Column, money_column, mw_column, price_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Metric, button, row, stack
from txauction.model.case import Project, counted
from txauction.model.money import format_money, format_mw, published_price
from txauction.model.run import Run
from txauction.model.settlement import OUTCOMES


@dataclass(frozen=True, slots=True)
class Choice:
    """What the plan does with one project."""

    id: str
    steps: int
    offered: int
    cost: Decimal | None
    effect: str

    @classmethod
    def of(cls, project: Project, steps: int) -> "Choice":
        effects = [f"{project.circuit.from_bus} → {project.circuit.to_bus}"] if project.circuit else []
        effects += [f"{element} +{format_mw(mw)}" for element, mw in project.raises.items()]
        return cls(
            project.id, steps, len(project.costs), project.costs[steps - 1] if steps else None, "; ".join(effects)
        )


def _unbuilt(choice: Choice) -> str:
    return "" if choice.steps else "muted"


_PLAN = [
    Column("Project", attrgetter("id"), tone=_unbuilt),
    Column("Built", attrgetter("steps"), numeric=True, help="Steps built.", tone=_unbuilt),
    Column("Of", attrgetter("offered"), numeric=True, help="Steps on offer.", tone=_unbuilt),
    money_column("Cost", attrgetter("cost")),
    Column("Each step adds", attrgetter("effect"), tone=_unbuilt),
]
_AWARDS = [
    Column("Right", attrgetter("id")),
    Column("Path", lambda right: f"{right.source} → {right.sink}"),
    mw_column("Award", attrgetter("awarded_mw")),
    price_column("Price", attrgetter("price")),
    Column("Outcome", lambda right: OUTCOMES[right.outcome]),
    mw_column("Asked", attrgetter("requested_mw")),
    price_column("Bid", attrgetter("bid_price")),
    Column("Participant", attrgetter("participant")),
]
_PRICES = [
    Column("Bus", itemgetter(0)),
    Column("Name", itemgetter(1)),
    price_column(
        "Price", itemgetter(2), help="Of a right from this bus to the reference bus. Any right costs source less sink."
    ),
]
_BINDING = [
    Column("Limit of", attrgetter("element")),
    Column("After losing", attrgetter("contingency"), blank="nothing", help="The contingency under which it binds."),
    mw_column("Flow", attrgetter("flow"), help="On one circuit; negative against its from-to direction."),
    mw_column("Limit", attrgetter("limit")),
]


class ResultView(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._run: Run | None = None
        self._painted: object = None
        self._flows: Mapping[str, float] = {}
        self._elements: dict[str, Item] = {}
        self._task: background.Task | None = None
        self._sharing = False
        self.status, self.cost = Metric("Run"), Metric("Construction cost")
        self.awarded, self.uplift = Metric("Awarded"), Metric("Uplift")
        self.diagram = DiagramView("Result diagram")
        self.pane = DiagramPane(self.diagram)
        self.plan, self.awards = ResultTable("Plan", _PLAN), ResultTable("Awards", _AWARDS)
        self.prices, self.binding = ResultTable("Bus prices", _PRICES), ResultTable("Binding limits", _BINDING)
        self._items: dict[ResultTable, Callable[[Any], Item]] = {
            self.plan: lambda choice: Item("projects", choice.id),
            self.awards: lambda right: Item("bids" if right.kind == "bid" else "requirements", right.id),
            self.prices: lambda price: Item("buses", price[0]),
            self.binding: lambda limit: self._elements[limit.element],
        }
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Result tables")
        for table in self._items:
            self.tabs.addTab(table, table.view.accessibleName())
            table.selection_changed.connect(partial(self._chosen_in_table, table))
        self.awards.bar.addWidget(button("Who pays what", lambda: document.go_to("settlement")))
        self.diagram.selection_changed.connect(self._chosen_on_diagram)
        splitter = QSplitter()
        splitter.setObjectName("result-splitter")
        splitter.addWidget(self.pane)
        splitter.addWidget(self.tabs)
        splitter.setSizes([5_600, 4_400])
        layout = stack(row(self.status, self.cost, self.awarded, self.uplift, spacing=10), splitter, spacing=10)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        run = self.document.run
        if run is None:
            return
        if run is not self._run:
            self._run, self._flows, self._elements = run, {}, element_items(run.case)
            self._fill(run)
            self.diagram.select([])
            if self._task:
                self._task.cancel()
            plan, awards = run.clearing.plan, run.clearing.awards
            self._task = background.start(self, lambda: check_flows(run.case, plan, awards).flows, self._take_flows)
        self._show_status(run)
        painted = (run.id, bool(self._flows), self.document.case.buses, theme.colours())
        if painted != self._painted:
            self._painted = painted
            self.pane.display(result_look(run, self.document.case, self._flows))

    def _take_flows(self, flows: Mapping[str, float]) -> None:
        self._flows = flows
        self.invalidate()

    def _show_status(self, run: Run) -> None:
        final, optimal = run.id == self.document.auction.final_run_id, run.clearing.status == "optimal"
        self.status.caption.setText(f"Run {run.id}{' · final' if final else ' · stale' if self.document.stale else ''}")
        note = f"Proven within {proven_within(run.clearing)} of the best"
        self.status.set("Optimal" if optimal else "Stopped early", note, "good" if optimal else "warning")

    def _fill(self, run: Run) -> None:
        clearing, settlement = run.clearing, run.settlement
        built = f"{len(clearing.plan):,} of {counted(len(run.case.projects), 'projects')} built"
        self.cost.set(format_money(clearing.construction_cost), built)
        awards = [right.awarded_mw for right in settlement.rights if right.awarded_mw]
        self.awarded.set(format_mw(sum(awards)), f"Rights with an award: {len(awards):,} of {len(settlement.rights):,}")
        self.uplift.caption.setText("Surplus" if settlement.uplift < 0 else "Uplift")
        self.uplift.set(format_money(abs(settlement.uplift)), f"Prices collect {format_money(settlement.remuneration)}")
        choices = [Choice.of(project, clearing.plan.get(project.id, 0)) for project in run.case.projects]
        self.plan.set_rows(sorted(choices, key=lambda choice: not choice.steps))
        self.awards.set_rows(settlement.rights)
        self.prices.set_rows((bus.id, bus.name, published_price(clearing.bus_prices[bus.id])) for bus in run.case.buses)
        self.binding.set_rows(clearing.binding)

    def _chosen_in_table(self, table: ResultTable) -> None:
        if self._sharing or table is not self.tabs.currentWidget():
            return
        items = [self._items[table](each) for each in table.selected_rows()]
        if table is self.binding:
            items += [self._elements[limit.contingency] for limit in table.selected_rows() if limit.contingency]
        self.diagram.select(items)
        self.diagram.show_items(items)

    def _chosen_on_diagram(self) -> None:
        chosen, self._sharing = set(self.diagram.selection), True
        for table in (self.binding, self.plan, self.prices):
            table.select_where(partial(self._among, chosen, table))
            if table.selected_rows():
                self.tabs.setCurrentWidget(table)
        self._sharing = False

    def _among(self, items: set[Item], table: ResultTable, each: Any) -> bool:
        return self._items[table](each) in items

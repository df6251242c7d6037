"""One run: its headline figures, the diagram, and tables that share a selection with it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from PySide6.QtWidgets import QSplitter, QTabWidget

from txauction.grid.feasibility import intact_flows
from txauction.gui import background, theme
from txauction.gui.clearing import result_columns as columns
from txauction.gui.clearing.figures import Figures, Raise, raises_of
from txauction.gui.clearing.headline import Headline
from txauction.gui.clearing.result_look import element_items, result_look
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.pane import BESIDE, DiagramPane
from txauction.gui.diagram.period_choice import PeriodChoice
from txauction.gui.diagram.placing import Layouts
from txauction.gui.diagram.view import DiagramView
from txauction.gui.document import Document
from txauction.gui.explaining.explainers import Explainers
from txauction.gui.explaining.right_look import lit_limits
from txauction.gui.page import View
from txauction.gui.planning.what_if import offer_what_ifs
from txauction.gui.tables.columns import Column, display
from txauction.gui.tables.prices import PriceUnit
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import button, label, panel, row, stack
from txauction.model.clearing import LimitFlow
from txauction.model.explanation import Explanation
from txauction.model.run import Run
from txauction.model.settlement import SettledRight
from txauction.settlement.explaining import explain_limits
from txauction.settlement.wording import explain

_MOST_MARKED = 2_000  # selected rows shown on the diagram
_Study = tuple[Mapping[str | None, Mapping[str, float]], list[Raise]]


def _study(run: Run) -> _Study:
    return intact_flows(run.case, run.clearing.plan, run.clearing.awards, run.clearing.link_flows), list(raises_of(run))


def _is_of_type(right: SettledRight, wanted: str) -> bool:
    return wanted in (right.type, right.kind)


class ResultView(View):
    """`controls` choose what is shown; the page finds them a place."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._figures: Figures | None = None
        self._painted: object = None
        self._studied: _Study = {}, []
        self._elements: dict[str, Item] = {}
        self._task: background.Task | None = None
        self._explaining: background.Task | None = None
        self._sharing = False
        self.headline = Headline()
        self.diagram = DiagramView("Result diagram", Layouts.of(document))
        self.diagram.selection_changed.connect(self._chosen_on_diagram)
        self.pane = DiagramPane(self.diagram)
        self._add_tables()
        self._add_controls()
        splitter = QSplitter()
        splitter.setObjectName("result-splitter")
        splitter.addWidget(self.pane)
        splitter.addWidget(self.tabs)
        splitter.setSizes(BESIDE)
        layout = stack(self.headline, splitter, spacing=10)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def _add_tables(self) -> None:
        names = ("Plan", "Awards", "Bus prices", "Options", "Binding limits", "Raised limits", "Link flows")
        tables = [ResultTable(name, ()) for name in names]
        self.plan, self.awards, self.prices, self.options, self.binding, self.raised, self.links = tables
        self._items: dict[ResultTable, Callable[[Any], list[Item]]] = {
            self.plan: lambda choice: [Item("projects", choice.id)],
            self.awards: self._ends,
            self.prices: lambda price: [Item("buses", price[0])],
            self.options: self._ends,
            self.binding: lambda limit: [self._elements[limit.element], *self._lost(limit)],
            self.raised: lambda each: [self._elements[each.element]],
            self.links: lambda each: [self._elements[each.link]],
        }
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Result tables")
        for table, name in zip(tables, names, strict=True):
            self.tabs.addTab(table, name)
            self.pane.make_way_for(table.fitting)
            table.selection_changed.connect(partial(self._chosen_in_table, table))
        offer_what_ifs(self.plan, self.document, "projects")
        offer_what_ifs(self.awards, self.document, "bids", "offers", "requirements")
        offer_what_ifs(self.binding, self.document, "lines", "links", "projects", id_of=lambda limit: limit.element)
        self.types = self.awards.add_choice("All types", _is_of_type)
        self.awards.bar.addWidget(button("Who pays what", lambda: self.document.go_to("settlement")))
        self.explanation = label("", "muted", wrap=True)
        self.explanation.hide()
        self.awards.box.addWidget(self.explanation)
        self.awards.selection_changed.connect(self._explain)
        self.options_note = label("", "muted")
        self.options.box.addWidget(self.options_note)

    def _add_controls(self) -> None:
        self.name = label("", "muted")
        self.period = PeriodChoice("With all periods, a bus's price is for them all, and a flow is the greatest.")
        self.period.currentIndexChanged.connect(self.invalidate)
        self.unit = PriceUnit(self.document)
        controls = row(None, self.name, self.period, self.unit, self.pane.switch, spacing=10)
        controls.addStrut(self.period.sizeHint().height())  # the same height with and without the drop-downs
        self.controls = panel(controls)

    def _ends(self, path: Any) -> list[Item]:
        return [
            Item("buses" if end in self.diagram.shape.bus_index else "hubs", end) for end in (path.source, path.sink)
        ]

    def _lost(self, limit: LimitFlow) -> list[Item]:
        if limit.contingency is None:
            return []
        lines = self._figures.listed.get(limit.contingency) if self._figures else None
        return [self._elements[lost] for lost in lines or [limit.contingency]]

    def refresh(self) -> None:
        run, shown = self.document.run, self._figures
        if run is None:
            return
        if new := shown is None or shown.run is not run:
            self._take_run(run)
        figures = Figures(run, self.period.choice, self.document.per_mwh)
        if shown and shown.run is run and (shown.period, shown.unit) == (figures.period, figures.unit):
            figures = shown
        else:
            self._figures = figures
            self._fill(figures)
        final = run.id == self.document.auction.final_run_id
        self.name.setText(f"Run {run.id}{' · final' if final else ' · stale' if self.document.stale else ''}")
        flows = self._studied[0].get(figures.period, {})
        painted = (figures, bool(flows), self.document.case.buses, theme.colours())
        if painted != self._painted and figures is self._figures:
            self._painted = painted
            self.pane.display(result_look(figures, self.document.case, flows))
        if new:  # last, since a busy thread slows every call into Qt
            self._begin_study(run)

    def _take_run(self, run: Run) -> None:
        case, clearing = run.case, run.clearing
        self._studied, self._elements = ({}, []), element_items(case)
        self.headline.display(run)
        self.diagram.select([])
        self.period.blockSignals(True)
        self.period.offer([period.id for period in case.periods])
        self.period.blockSignals(False)
        types = {"Obligations": "obligation", "Options": "option"} if clearing.option_premiums else {}
        self.types.offer(types | ({"Bids": "bid", "Offers": "offer"} if case.offers else {}))
        for table, rows in (
            (self.plan, case.projects),
            (self.options, clearing.option_premiums),
            (self.raised, clearing.raised_limits),
            (self.links, clearing.link_flows),
        ):
            self.tabs.setTabVisible(self.tabs.indexOf(table), bool(rows))

    def _begin_study(self, run: Run) -> None:
        if self._task:
            self._task.cancel()
        self._task = background.Task(self, lambda: _study(run), self._take_study, text="Working out the flows…")

    def _take_study(self, study: _Study) -> None:
        self._studied = study
        if self._figures:
            self._fill_raised(self._figures)
        self.invalidate()

    def _fill(self, figures: Figures) -> None:
        prices, premiums = figures.bus_prices, figures.run.clearing.option_premiums or ()
        _show(self.plan, columns.plan(figures), figures.plan)
        _show(
            self.prices, columns.bus_prices(figures), ((bus.id, bus.name, prices[bus.id]) for bus in figures.case.buses)
        )
        flows = figures.run.clearing.link_flows or ()
        _show(self.links, columns.links(figures), (each for each in flows if figures.shows(each.period)))
        _show(self.binding, columns.binding(figures), figures.binding)
        self._fill_raised(figures)
        _show(self.options, columns.options(figures), (each for each in premiums if figures.shows(each.period)))
        self.options_note.setText(f"In $/{figures.unit}. An option's price is the obligation's plus the premium.")
        _show(self.awards, columns.awards(figures), figures.rights)
        self._explain()

    def _fill_raised(self, figures: Figures) -> None:
        _show(self.raised, columns.raised(figures), (each for each in self._studied[1] if figures.shows(each.period)))

    def _explain(self) -> None:
        right, figures = self.awards.current(), self._figures
        if right and figures:
            hours = f" Each MW is {display(figures.periods.hours(right.periods))} MWh." if figures.per_mwh else ""
            self.explanation.setText(explain(right) + hours)
        self.explanation.setVisible(right is not None)
        if self._explaining:
            self._explaining.cancel()
        if right and figures:
            explainer = Explainers.of(self.document).for_run(figures.run)
            work = partial(explainer.explain, right.id, with_projects=False)
            self._explaining = background.Task(self, work, self._light_limits)

    def _light_limits(self, explanation: Explanation) -> None:
        """Those that make the selected right's price, beside its ends."""
        right = explanation.right
        self.explanation.setText(f"{self.explanation.text()} {explain_limits(right, explanation.limits)}")
        if self.tabs.currentWidget() is self.awards and len(self.awards.selected_rows()) == 1:
            items = [*self._ends(right), *(self._elements[term.element] for term in lit_limits(explanation))]
            self.diagram.select(items)
            self.diagram.show_items(items)

    def _chosen_in_table(self, table: ResultTable) -> None:
        if self._sharing or table is not self.tabs.currentWidget():
            return
        rows = table.selected_rows()[:_MOST_MARKED]
        items = list(dict.fromkeys(item for each in rows for item in self._items[table](each)))
        self.diagram.select(items)
        self.diagram.show_items(items)

    def _chosen_on_diagram(self) -> None:
        chosen, self._sharing = set(self.diagram.selection), True
        for table in (self.links, self.raised, self.binding, self.plan, self.prices):
            table.select_where(partial(self._among, chosen, table))
            if table.selected_rows():
                self.tabs.setCurrentWidget(table)
        self._sharing = False

    def _among(self, items: set[Item], table: ResultTable, each: Any) -> bool:
        return self._items[table](each)[0] in items


def _show(table: ResultTable, wanted: list[Column], rows: Iterable[Any]) -> None:
    """A table keeps its sorting and its selection while its headings stay the same."""
    if [column.heading for column in wanted] == [column.heading for column in table.model.columns]:
        table.model.columns = wanted
    else:
        table.set_columns(wanted)
    table.set_rows(rows)

"""The selected right explained: in words, limit by limit, and on the diagram."""

from collections.abc import Mapping
from operator import attrgetter

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSplitter, QTabWidget

from txauction.gui import background, theme
from txauction.gui.clearing.result_look import element_items
from txauction.gui.diagram.legend import Legend
from txauction.gui.diagram.placing import Layouts
from txauction.gui.diagram.view import DiagramView
from txauction.gui.dialogs import summary
from txauction.gui.document import Document
from txauction.gui.explaining.explainers import Explainers
from txauction.gui.explaining.right_look import ends_of, lit_limits, right_look
from txauction.gui.tables.columns import Column, money_column, percent_column, price_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Card, label, panel, scrolling, stack
from txauction.model.explanation import Explanation
from txauction.model.money import format_price
from txauction.model.problems import AuctionError
from txauction.model.run import Run
from txauction.model.settlement import SettledRight
from txauction.settlement.explaining import INFORMS
from txauction.settlement.wording import explain

_Found = tuple[Explanation, Mapping[str, float]]

_PROJECTS = (
    Column("Project", attrgetter("project")),
    percent_column("Its share", attrgetter("share"), help="By proportional impact. The right is not charged by it."),
    money_column("Whole cost", attrgetter("cost")),
)


def _limit_columns(run: Run) -> list[Column]:
    factor = "The MW of the limit that one MW of the right takes. If negative, it gives counterflow."
    shadow_price = "What one more MW of the limit would be worth, with the plan as it is."
    return [
        Column("Limit", attrgetter("element"), whole=True),
        *([Column("After the loss of", attrgetter("contingency"))] if run.case.policy.security == "n-1" else []),
        *([Column("Period", attrgetter("period"))] if run.case.periods else []),
        Column("Factor", attrgetter("factor"), text="{:.4f}".format, help=factor, numeric=True),
        price_column("Shadow price", attrgetter("shadow_price"), help=shadow_price),
        price_column("Amount", attrgetter("amount"), help="The factor × the shadow price."),
    ]


class WhyPanel(Card):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setAccessibleName("Explanation of the selected right")
        self._document = document
        self._task: background.Task | None = None
        self._run: Run | None = None
        self._right: SettledRight | None = None
        self._path: Mapping[str, float] = {}
        self.explanation: Explanation | None = None
        self.words = label(wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.words.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.words.setAccessibleDescription("Explains the selected right")
        self.limits = ResultTable("Limits that make the marginal price", (), searchable=False)
        self.limits.selection_changed.connect(self._show_chosen_limits)
        self.sum = label("", "strong")
        self.limits.box.addWidget(self.sum)
        self.projects = ResultTable("Built projects that the right needs", _PROJECTS, searchable=False)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Parts of the explanation")
        text = scrolling(stack(self.words, label(INFORMS, "caption"), None, spacing=6))
        for behind in (text.viewport(), self.words.parentWidget()):
            behind.setAutoFillBackground(False)  # type: ignore[union-attr]
        self.tabs.addTab(text, "Why")
        self.tabs.addTab(self.limits, "Price by limit")
        self.tabs.addTab(self.projects, "Projects needed")
        self.diagram = DiagramView("The right's path and limits", Layouts.of(document))
        self.diagram.setMinimumHeight(100)
        self.legend = Legend()
        drawing = stack(self.diagram, self.legend, spacing=2)
        drawing.setStretch(0, 1)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.tabs)
        splitter.addWidget(panel(drawing))
        splitter.setSizes((5_600, 4_400))
        self.body.setContentsMargins(12, 4, 8, 6)
        self.body.addWidget(splitter)
        theme.signals().changed.connect(self._draw)

    def show_right(self, run: Run, right: SettledRight) -> None:
        """The outcome is there at once. The limits follow, and then the projects if those are still being found."""
        if run is self._run and right is self._right:
            return
        if run is not self._run:
            self.limits.set_columns(_limit_columns(run))
            self.tabs.setTabVisible(self.tabs.indexOf(self.projects), bool(run.clearing.plan))
        self._run, self._right, self.explanation = run, right, None
        self.words.setText(explain(right))
        self.limits.set_rows(())
        self.projects.set_rows(())
        self.sum.setText("Working out the limits…")
        self._find(with_projects=Explainers.of(self._document).for_run(run).knows_projects)

    @property
    def working(self) -> bool:
        return bool(self._task and self._task.pending)

    def showEvent(self, event: QShowEvent) -> None:
        QTimer.singleShot(0, self, self._draw)  # once the diagram has its size
        super().showEvent(event)

    def shutdown(self) -> None:
        if self._task:
            self._task.cancel()

    def _find(self, *, with_projects: bool) -> None:
        assert self._run and self._right
        explainer, right = Explainers.of(self._document).for_run(self._run), self._right

        def work() -> _Found:
            return explainer.explain(right.id, with_projects=with_projects), explainer.path(right)

        def found(outcome: _Found) -> None:
            self._take(*outcome)
            if not with_projects:
                self._find(with_projects=True)

        def failed(error: Exception) -> None:
            if not isinstance(error, AuctionError):
                raise error
            self.sum.setText(summary(error))

        self.shutdown()
        self._task = background.Task(self, work, found, failed, text="Explaining the right…")

    def _take(self, explanation: Explanation, path: Mapping[str, float]) -> None:
        first, self.explanation, self._path = self.explanation is None, explanation, path
        self.words.setText(f"{explanation.outcome}\n\n{explanation.why}")
        self.projects.set_rows(explanation.projects)
        if first:
            markup, price = explanation.markup, format_price(explanation.right.price)
            more = f" {'−' if markup < 0 else '+'} markup {format_price(abs(markup))} = {price}" if markup else ""
            self.sum.setText(f"Marginal price {format_price(explanation.marginal_price)}{more}")
            self.limits.set_rows(explanation.limits)
            self._draw()

    def _draw(self) -> None:
        if self._run and self.explanation and self.isVisible():
            look = right_look(self._run, self._document.case, self.explanation, self._path)
            self.legend.display(look)
            self.diagram.display(look, then=self._show_chosen_limits)

    def _show_chosen_limits(self) -> None:
        """With the right's ends; and with no limit chosen, those that are lit are kept in view."""
        if not (self._run and self.explanation):
            return
        items, ends = element_items(self._run.case), ends_of(self._run.case, self.explanation.right)
        chosen = [items[term.element] for term in self.limits.selected_rows() if term.kind == "limit"]
        self.diagram.select([*ends, *chosen])
        self.diagram.show_items(chosen or [*ends, *(items[term.element] for term in lit_limits(self.explanation))])

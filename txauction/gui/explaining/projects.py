"""What each project is worth, and who needs it."""

from operator import attrgetter, itemgetter

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget

from txauction.gui.explaining.bars import BarChart
from txauction.gui.tables.columns import Column, money_column, mw_column, percent_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import label, panel, stack
from txauction.model.case import Case
from txauction.model.study import ProjectWorth, Study
from txauction.settlement import study_wording as words
from txauction.settlement.explaining import limit_name

_MOST_CHARTED = 100
_COLUMNS = (
    Column("Project", attrgetter("project"), whole=True),
    Column("Built", lambda each: each.steps or None, numeric=True, blank="no", help="The steps that are built."),
    money_column("Cost", attrgetter("cost"), help="As built; or if it is not built, of one step."),
    money_column("Net benefit", attrgetter("net_benefit"), help=words.NET_BENEFIT),
    money_column("Break-even cost", attrgetter("break_even_cost"), help="Its cost plus its net benefit."),
    Column("Remark", lambda each: words.remark(each) or None, tone=lambda each: "muted"),
)
_RELIEVED = (
    Column("Limit", lambda limit: limit_name(limit.element, limit.contingency, limit.period)),
    mw_column("Flow without it", lambda limit: abs(limit.flow)),
    mw_column("Limit without it", attrgetter("limit")),
)


class ProjectsView(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._names: dict[str, str] = {}
        self._hint = ""
        self.table = ResultTable("Projects and their worth", _COLUMNS)
        self.table.selection_changed.connect(self._show_project)
        self.chart = BarChart("Cost against benefit")
        self.chart.chosen.connect(lambda key: self.table.select_where(lambda each: each.project == key))
        self.words = label(wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.words.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # so that the tables do not jump
        share = percent_column("Share", itemgetter(1), help="By proportional impact. Nobody is charged by it.")
        self.payers = ResultTable(
            "Who needs the project", (Column("Participant", itemgetter(0)), share), searchable=False
        )
        self.rights = ResultTable("Rights that need it", (Column("Right", itemgetter(0)), share), searchable=False)
        self.relieved = ResultTable("Limits that it relieves", _RELIEVED, searchable=False)
        self.details = QTabWidget(documentMode=True)
        self.details.setAccessibleName("About the selected project")
        for table, name in (
            (self.payers, "Who needs it"),
            (self.rights, "By right"),
            (self.relieved, "Limits relieved"),
        ):
            self.details.addTab(table, name)
        about = stack(self.words, self.details, spacing=4)
        about.setStretch(1, 1)
        below = QSplitter(childrenCollapsible=False)
        below.addWidget(self.chart)
        below.addWidget(panel(about))
        below.setSizes((5_000, 5_000))
        self.addWidget(self.table)
        self.addWidget(below)
        self.setSizes((4_600, 5_400))

    def display(self, case: Case, study: Study) -> None:
        selected = self.table.current()
        self._names, self._hint = words.payer_names(case), words.impact_note(study.threshold)
        self.table.set_rows(study.projects)
        groups = [
            (each.project, words.project_label(each), (each.cost, each.break_even_cost))
            for each in study.projects
            if each.break_even_cost is not None
        ]
        self.chart.display(("Cost", "Benefit: its break-even cost"), groups[:_MOST_CHARTED])
        self.chart.setVisible(bool(groups))
        known = [each.project for each in study.projects]
        wanted = selected.project if selected and selected.project in known else next(iter(known), None)
        self.table.select_where(lambda each: each.project == wanted)
        self._show_project()

    def _show_project(self) -> None:
        worth: ProjectWorth | None = self.table.current()
        self.chart.mark(worth.project if worth else None)
        self.details.setEnabled(bool(worth and worth.steps))
        self.details.setToolTip(self._hint)
        shares = worth.participant_shares if worth else {}
        self.payers.set_rows((self._names[payer], share) for payer, share in shares.items())
        self.rights.set_rows(worth.impact_shares.items() if worth else ())
        self.relieved.set_rows(worth.relieves if worth else ())
        text = words.explain_worth(worth) if worth else "Select a project to see who needs it."
        unneeded = worth and worth.steps and not shares
        self.words.setText(text + " No right needs it, so by proportional impact it falls on load." * bool(unneeded))

"""The table of periods, with what is in service in each."""

import dataclasses

from PySide6.QtWidgets import QStackedLayout

from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.periods.calendar import CalendarDialog
from txauction.gui.tables.columns import Column
from txauction.gui.tables.editors import typed_value
from txauction.gui.tables.entry import Entry
from txauction.gui.tables.picking import PickDialog
from txauction.gui.tables.record_model import Flag
from txauction.gui.tables.record_table import RecordTable
from txauction.gui.widgets import Card, EmptyState, button, label
from txauction.model import edits
from txauction.model.case import Period
from txauction.model.fields import Field, Kind
from txauction.model.problems import Problem, refusal

_NOTE = "The network is checked in each period, with that period's limits. A right's price is the sum over them."


class PeriodsPanel(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._started = False
        serving = Column("Projects in service", self._in_service, help="Those that serve in this period, if built.")
        self.table = RecordTable(document, "periods", [serving], extra_after="emergency_mw", flag=self._flag)
        self.dates_button = button("From dates…", self.make_from_dates, tip="Add months and time-of-use blocks")
        self.projects_button = button("Projects in service…", self.choose_projects, tip="In the selected period")
        self.table.add_tools(self.projects_button, self.dates_button)
        self.table.selection_changed.connect(self._enable)
        card = Card()
        card.body.addWidget(label(_NOTE, "muted", wrap=True))
        card.body.addWidget(self.table, 1)
        self.empty = EmptyState("periods")
        self._faces = QStackedLayout(self)
        self._faces.addWidget(self.empty)
        self._faces.addWidget(card)

    def refresh(self) -> None:
        self._faces.setCurrentIndex(int(self._started or bool(self.document.case.periods)))
        choices = [
            ("Make periods from dates…", self.make_from_dates),
            ("Type them", self.start),
            ("Import…", lambda: self.document.request("import", "periods")),
        ]
        self.empty.say(
            "This auction has one period",
            "Divide it into seasons, months or times of use to give each its own ratings, lines out for maintenance "
            "and share of capacity. Bids can then name their periods, and be priced per MWh.",
            choices if self.document.editable else (),
        )
        self._enable()

    def _enable(self) -> None:
        editable = self.document.editable
        self.dates_button.setEnabled(editable)
        self.projects_button.setVisible(bool(self.document.case.projects))
        self.projects_button.setEnabled(editable and self.table.current() is not None)

    def start(self) -> None:
        self._started = True
        self.refresh()
        self.table.start_row()

    def reveal(self, problem: Problem) -> None:
        self.table.reveal(problem)

    def make_from_dates(self) -> None:
        CalendarDialog(self, self.document).ask()

    def _serving(self, period: Period) -> tuple[str, ...]:
        return tuple(each.id for each in self.document.case.projects if period.id in (each.periods or (period.id,)))

    def _in_service(self, period: Period) -> str | None:
        serving, projects = self._serving(period), self.document.case.projects
        resting = [each.id for each in projects if each.id not in serving]
        if not projects:
            return None
        return "all" if not resting else f"all but {'; '.join(resting)}" if serving else "none"

    def _flag(self, period: Period) -> Flag | None:
        if not period.hours and any(each.hours for each in self.document.case.periods):
            return "warning", "It has no hours, so prices cannot be entered or shown per MWh."
        return None

    def choose_projects(self) -> None:
        case, period = self.document.case, self.table.current()
        field = Field(
            label=f"Projects in service in {period.id}",
            kind=Kind.REFERENCES,
            help="A project is paid for once, and adds capacity only in the periods in which it is in service.",
            refers_to=("projects",),
            default=(),
        )

        def save(text: str) -> None:
            serving, before = typed_value(Entry(case, "periods"), field, text), self._serving(period)
            every, changed = [each.id for each in case.periods], {}
            for project in (each for each in case.projects if (each.id in serving) != (each.id in before)):
                wanted = set(project.periods or every) ^ {period.id}
                if not wanted:
                    raise refusal(project.id, "would be in service in no period; delete the project instead")
                periods = () if len(wanted) == len(every) else tuple(each for each in every if each in wanted)
                changed[project.id] = dataclasses.replace(project, periods=periods)
            self.document.apply(
                f"Change the projects in service in {period.id}", edits.replace(case, "projects", changed)
            )

        PickDialog(self, case, field, self._serving(period), save).ask()

"""The same plan under other rules: every participant's bill, side by side."""

from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSlider, QSplitter

from txauction.gui.explaining.bars import ColumnChart
from txauction.gui.tables.columns import Column, money_column
from txauction.gui.tables.totalled import TotalledTable
from txauction.gui.widgets import label, row, tooltip
from txauction.model.case import Case
from txauction.model.money import ZERO
from txauction.model.study import BLEND, Rule, Study
from txauction.settlement import study_wording as words

_MOST_CHARTED = 9


@dataclass(frozen=True, slots=True)
class Bills:
    id: str
    name: str
    amounts: tuple[Decimal, ...]  # under each rule


class _BillsTable(TotalledTable):
    rules: tuple[Rule, ...] = ()

    def totals(self, shown: list[Any], caption: str) -> list[Any]:
        sums = (sum((bills.amounts[place] for bills in shown), ZERO) for place in range(len(self.rules)))
        socialised = Bills("", "Socialised, in all", tuple(rule.socialised for rule in self.rules))
        return [Bills("", caption, tuple(sums)), socialised]


class RulesView(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._study: Study | None = None
        self._names: dict[str, str] = {}
        self.table = _BillsTable("Bills under each rule")
        self.table.footer.setToolTip(tooltip(words.TERMS))
        self.table.selection_changed.connect(self._draw)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, 100)
        self.slider.setSingleStep(5)
        self.slider.setValue(round(100 * BLEND))
        self.slider.setAccessibleName("The part of the blend that is by proportional impact, in percent")
        self.slider.setFixedWidth(180)
        self._pause = QTimer(self, singleShot=True, interval=30)  # a drag moves faster than the chart is drawn
        self._pause.timeout.connect(self._fill)
        self.slider.valueChanged.connect(self._moved)
        self.part = label("", "strong")
        self.part.setMinimumWidth(self.fontMetrics().horizontalAdvance("Blend: 100% by impact  "))
        ends = label("Load ratio", "muted"), self.slider, label("Proportional impact", "muted")
        self.table.bar.addLayout(row(self.part, *ends))
        self.chart = ColumnChart("Who pays more, and who less")
        self.chart.chosen.connect(lambda key: self.table.select_where(lambda bills: bills.id == key))
        self.charted = label("", "caption")
        self.chart.body.addWidget(self.charted)
        self.addWidget(self.table)
        self.addWidget(self.chart)
        self.setSizes((5_600, 4_400))

    @property
    def blend(self) -> float:
        return self.slider.value() / 100

    def display(self, case: Case, study: Study) -> None:
        def column(place: int, rule: Rule) -> Column:
            blended = "Part of each bill by proportional impact and the rest by load ratio, as the slider says."
            name, help = ("Blend", blended) if rule.key == "blend" else (rule.name, rule.meaning)
            return money_column(name, lambda bills: bills.amounts[place], help=help)

        self._study, self._names = study, words.payer_names(case)
        self.table.rules = study.rules
        columns = [Column("Participant", attrgetter("name")), *(column(*each) for each in enumerate(study.rules))]
        if [(c.label, c.help) for c in columns] != [(c.label, c.help) for c in self.table.model.columns]:
            self.table.set_columns(columns)
        self._fill()

    def _moved(self) -> None:
        if not self._pause.isActive():
            self._pause.start()

    def _fill(self) -> None:
        self.part.setText(f"Blend: {self.slider.value()}% by impact")
        if self._study:
            self.table.rules = rules = self._study.comparison.rules(self.blend)
            payers = sorted(self._study.comparison.payers, key=lambda payer: self._names[payer].casefold())
            self.table.set_rows(Bills(p, self._names[p], tuple(rule.bills[p] for rule in rules)) for p in payers)
            self._draw()

    def _draw(self) -> None:
        """The bills that differ most between the rules, and the selected one."""
        if self._study is None:
            return
        rules, selected, payers = self.table.rules, self.table.current(), words.most_affected(self._study)
        shown = payers[:_MOST_CHARTED]
        if selected and selected.id in payers[_MOST_CHARTED:]:
            shown[-1] = selected.id
        groups = [(payer, self._names[payer], [rule.bills[payer] for rule in rules]) for payer in shown]
        self.chart.display([rule.name for rule in rules], groups)
        self.chart.mark(selected.id if selected else None)
        self.charted.setText(
            "The bills that differ most between the rules. Select any other participant to see its own."
        )
        self.charted.setVisible(len(shown) < len(payers))

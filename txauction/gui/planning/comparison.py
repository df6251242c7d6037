"""Any two runs or scenarios side by side."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any

import pyqtgraph as pg
from PySide6.QtWidgets import QComboBox, QSplitter, QTabWidget, QWidget

from txauction.gui import background, theme
from txauction.gui.dialogs import choose_file
from txauction.gui.document import Document
from txauction.gui.page import View
from txauction.gui.plots import Plot, short_money
from txauction.gui.tables.columns import Column, money_column, mw_column, price_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import button, label, row, set_tone, stack, tooltip
from txauction.model.money import format_money
from txauction.settlement.comparing import Comparison, Pair, compare
from txauction.workflow.scenarios import export_two_results

Source = int | str  # a run's number, or a scenario's name

_MOST_BARS = 10
_LONGEST_NAME = 24
_CHOOSE_TWO = "Choose two different runs or scenarios to see how they differ."
_KINDS = "PDF (*.pdf);;Excel workbook (*.xlsx)"


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _steps_column(name: str, value: Callable[[Any], Any], **details: Any) -> Column:
    return Column(name, value, numeric=True, **details)


def _signed(column: Column) -> Column:
    return replace(column, text=lambda change: "+" * (change > 0) + column.text(change))


def _pair_columns(
    found: Comparison, make: Callable[..., Column], pair: Callable[[Any], Pair] = lambda each: each, of: str = ""
) -> list[Column]:
    first, second = (f"{of} in {_short(name)}" if of else _short(name) for name in (found.first, found.second))
    return [
        make(first, lambda each: pair(each).first, blank="–", minor=bool(of)),
        make(second, lambda each: pair(each).second, blank="–"),
        _signed(make(f"{of} change" if of else "Change", lambda each: pair(each).change or None)),
    ]


class PayersChart(Plot):
    """A bar for each of the participants whose bills change most."""

    def __init__(self) -> None:
        super().__init__("Who pays more or less")
        self.bars: list[tuple[str, Decimal]] = []
        plot = self.getPlotItem()
        plot.hideAxis("bottom")  # each bar carries its own figure
        plot.showGrid(x=False, y=False)
        plot.invertY(True)
        plot.getAxis("left").setStyle(hideOverlappingLabels=False, textFillLimits=[(0, 10)])

    def display(self, found: Comparison) -> None:
        colours, plot = theme.colours(), self.getPlotItem()
        self.bars = found.largest_changes(_MOST_BARS)
        plot.clear()
        plot.getAxis("left").setPen(colours.surface)  # the line at $0 takes its place
        plot.addLine(x=0, pen=colours.outline)
        for place, (name, change) in enumerate(self.bars):
            colour = colours.series[1 if change > 0 else 0]
            low, high = sorted((0.0, float(change)))
            bar = pg.BarGraphItem(x0=[low], x1=[high], y=[place], height=0.62, brush=colour, pen=colour)
            word = "more" if change > 0 else "less"
            figure = pg.TextItem(f"{short_money(abs(float(change)), 3)} {word}", colours.text, anchor=(0, 0.5))
            figure.setPos(high, place)
            for item in (bar, figure):
                item.setToolTip(tooltip(f"{name} pays {format_money(abs(change))} {word}"))
                plot.addItem(item)
        plot.getAxis("left").setTicks([[(place, _short(name)) for place, (name, _) in enumerate(self.bars)]])
        levels = [0.0, *(float(change) for _, change in self.bars)]
        span = max(levels) - min(levels) or 1
        plot.setXRange(min(levels) - 0.03 * span, max(levels) + 0.45 * span, padding=0)
        plot.setYRange(-0.6, max(len(self.bars), 6) - 0.4, padding=0)
        self.setAccessibleDescription("; ".join(f"{name} {format_money(change)}" for name, change in self.bars))


class ComparisonView(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.found: Comparison | None = None
        self._task: background.Task | None = None
        self._offered: dict[Source, object] = {}  # each with what tells one of its results from the next
        self._compared: object = None
        self.first, self.second = QComboBox(), QComboBox()
        for box, name in ((self.first, "First run or scenario"), (self.second, "Second run or scenario")):
            box.setAccessibleName(name)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.setMaximumWidth(320)
            box.activated.connect(self._compare)
        self.caveat = label("", "caption", wrap=True)
        self.summary = label("", wrap=True)
        self.export_button = button("Export…", self.export, tip="Save this comparison as a PDF or an Excel workbook")

        self.participants, self.rights = ResultTable("What each pays", ()), ResultTable("Awards and prices", ())
        self.totals, self.plan = (ResultTable(name, (), searchable=False) for name in ("Totals", "Plan"))
        self.bus_prices, self.inputs = ResultTable("Bus prices", ()), ResultTable("Inputs", ())
        self.chart = PayersChart()
        payers = QSplitter()
        payers.addWidget(self.participants)
        payers.addWidget(self.chart)
        payers.setSizes([6_000, 4_000])
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("What differs")
        self._titles: dict[QWidget, str] = {
            payers: "Who pays",
            self.totals: "Totals",
            self.plan: "Plan",
            self.rights: "Awards and prices",
            self.bus_prices: "Bus prices",
            self.inputs: "Inputs",
        }
        for widget, title in self._titles.items():
            self.tabs.addTab(widget, title)
        choosing = row(label("Compare", "strong"), self.first, label("with"), self.second, self.caveat, spacing=10)
        choosing.addWidget(self.export_button)
        choosing.setStretch(4, 1)
        layout = stack(choosing, self.summary, self.tabs)
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        document = self.document
        offered: dict[Source, object] = {run.id: run.fingerprint for run in document.auction.runs}
        offered |= {each.name: each.last for each in document.scenarios if each.last and each.last.has_result}
        if offered != self._offered:
            self._offered = offered
            for box in (self.first, self.second):
                chosen = box.currentData()
                box.clear()
                for source in offered:
                    box.addItem(source if isinstance(source, str) else f"Run {source}", source)
                box.setCurrentIndex(max(self._place(chosen), 0))
        self._compare()
        if self.found:
            self.chart.display(self.found)

    def _place(self, source: Source | None) -> int:
        return list(self._offered).index(source) if source in self._offered else -1

    def choose(self, first: Source, second: Source) -> None:
        self._outdated = True
        self.catch_up()
        self.first.setCurrentIndex(self._place(first))
        self.second.setCurrentIndex(self._place(second))
        self._compare()

    def _compare(self) -> None:
        sources = self.first.currentData(), self.second.currentData()
        key = [(source, self._offered.get(source)) for source in sources]
        if key == self._compared or None in sources:
            self._warn()
            return
        self._compared, self.found = key, None
        if self._task:
            self._task.cancel()
        self.summary.setText("Comparing…")
        self.tabs.setEnabled(False)
        self.export_button.setEnabled(False)
        self._warn()
        read = self.document.scenarios.run_or_result
        self._task = background.Task(
            self,
            lambda: compare(read(sources[0]), read(sources[1])),
            self._display,
            lambda error: self.summary.setText(f"Not compared: {error}"),
        )

    def _warn(self) -> None:
        auction, scenarios = self.document.auction, self.document.scenarios
        sources = self.first.currentData(), self.second.currentData()
        stale = [f"Run {run.id}" for run in auction.runs if run.id in sources and auction.is_stale(run)]
        stale += [each.name for each in scenarios if each.name in sources and scenarios.is_stale(each)]
        if stale:
            self.caveat.setText(f"The inputs have changed since {' and '.join(map(_short, stale))} cleared.")
        else:
            self.caveat.setText(self.found.caveat if self.found else "")
        set_tone(self.caveat, "warning" if stale else "")

    def _display(self, found: Comparison) -> None:
        def named(heading: str) -> Column:
            return Column(heading, attrgetter("id"))

        self.found = found
        words = f"{found.second} against {found.first}: {found.summary}"
        self.summary.setText(_CHOOSE_TWO if found.first == found.second else words)
        self._warn()
        first, second = _short(found.first), _short(found.second)
        rights = [
            named("Right"),
            Column("Participant", attrgetter("participant")),
            Column("Path", attrgetter("path"), minor=True),
            *_pair_columns(found, mw_column, attrgetter("awarded_mw"), "Award"),
            *_pair_columns(found, price_column, attrgetter("price"), "Price"),
            _pair_columns(found, money_column, attrgetter("charge"), "Charge")[-1],
        ]
        inputs = [Column("Input", attrgetter("subject")), Column(first, attrgetter("first"))]
        inputs.append(Column(second, attrgetter("second")))
        for table, columns, rows in (
            (self.participants, [named("Participant"), *_pair_columns(found, money_column)], found.participants),
            (self.totals, [named("Total"), *_pair_columns(found, money_column)], found.totals),
            (self.plan, [named("Steps built of"), *_pair_columns(found, _steps_column)], found.plan),
            (self.rights, rights, found.rights),
            (self.bus_prices, [named("Bus"), *_pair_columns(found, price_column)], found.bus_prices),
            (self.inputs, inputs, found.inputs),
        ):
            table.set_columns(columns)
            table.set_rows(rows)
            if table not in (self.participants, self.totals):
                self.tabs.setTabText(self.tabs.indexOf(table), f"{self._titles[table]} ({len(rows):,})")
        self.chart.display(found)
        self.chart.setVisible(bool(self.chart.bars))
        self.tabs.setEnabled(True)
        self.export_button.setEnabled(True)

    def export(self) -> None:
        document, found = self.document, self.found
        start = document.path.with_name(f"{document.path.stem} compared")
        if found and (path := choose_file(self, "Export the comparison", start, _KINDS, suffix="pdf")):
            write = partial(export_two_results, found, path, document.case.name, document.auction.terms)
            if document.attempt("Exporting the comparison", lambda: background.wait(self, "Exporting…", write)):
                document.notify(f"The comparison is saved as {path.name}")

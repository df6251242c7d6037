"""What a network file holds, and what of it is left out or approximated, before it is imported."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from txauction.exchange.files import File
from txauction.exchange.networks.reader import NetworkReading, read_network
from txauction.exchange.remedies import GO_ON_UNMATCHED
from txauction.gui.document import Document
from txauction.gui.importing.review import ENCODINGS, GO_ON, RATINGS, ReviewDialog, Trial, offers
from txauction.gui.importing.summary import Summary
from txauction.gui.widgets import Metric, label, row
from txauction.workflow.importing import Import, ImportOptions


class NetworkDialog(ReviewDialog):
    def __init__(self, parent: QWidget | None, document: Document, path: File) -> None:
        super().__init__(parent, document, f"Import the network in {path.name}")
        self._path = path
        self.figures = {name: Metric(name) for name in ("Buses", "Lines", "Contingencies", "Projects", "Islands")}
        self.area_hubs = self.tick("Add a hub for each area, weighted by load")
        self.dc_links = self.tick("Import DC lines as links")
        self.dc_links.hide()
        self.allow_unmatched = self.tick(GO_ON)
        self.buttons.insertWidget(0, self.allow_unmatched)
        self.allow_unmatched.hide()
        self.emergency = self.choice("Emergency limit", RATINGS)
        self.encoding = self.choice("Encoding", ENCODINGS)
        self.summary = Summary()
        self.body.setSpacing(10)
        figures = row()
        for figure in self.figures.values():
            figures.addWidget(figure, 1)
        self.body.addLayout(figures)
        self.body.addLayout(
            row(self.area_hubs, None, label("Emergency limit"), self.emergency, label("Encoding"), self.encoding)
        )
        self.body.addWidget(self.dc_links)
        self.body.addWidget(label("Left out, approximated or assumed", "strong"))
        self.body.addWidget(self.summary, 1)
        self.summary.setFocus()
        self.fit(860, 620)
        self.retry()

    def plan(self) -> Callable[[Trial], None]:
        case, path = self.document.case, self._path
        options = ImportOptions(
            area_hubs=self.area_hubs.isChecked(),
            dc_links=self.dc_links.isChecked(),
            emergency_rating=self.emergency.currentData(),
            encoding=self.encoding.currentData(),
            allow_unmatched=self.allow_unmatched.isChecked(),
        )

        def work(trial: Trial) -> None:
            trial.reading = read_network(path, options)
            importing = Import(case, options)
            trial.notes = importing.add_network(trial.reading)
            trial.imported = importing.finish()

        return work

    def present(self, trial: Trial) -> None:
        self.summary.fill(trial.problems, trial.notes)
        if offers(trial.problems, GO_ON_UNMATCHED):
            self.allow_unmatched.show()
        network: NetworkReading | None = trial.reading
        if network is None:
            for figure in self.figures.values():
                figure.set("–")
            return
        case = network.case
        contingencies = sum(line.contingency for line in case.lines)
        counts = len(case.buses), len(case.lines), contingencies, len(case.projects), network.islands
        for figure, count in zip(self.figures.values(), counts, strict=True):
            figure.set(f"{count:,}")
        self.dc_links.setVisible(network.has_dc_lines)
        self.area_hubs.setEnabled(bool(network.area_hubs))

    def verdict(self, trial: Trial) -> str:
        if trial.reading is None:
            return super().verdict(trial)
        return "The auction has rows that do not fit this network. Change or delete those listed above, and try again."

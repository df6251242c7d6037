"""The auction notice: its timetable and its rule for actual costs, and its export."""

import dataclasses
from itertools import pairwise

from PySide6.QtWidgets import QWidget

from txauction.gui.document import Document
from txauction.gui.exporting import Exporter, FolderDialog
from txauction.gui.inputs import DateEdit, FigureEdit, MomentEdit, choice
from txauction.gui.widgets import button
from txauction.model.issuance import OVERRUN_RULES
from txauction.model.problems import AuctionError
from txauction.workflow.correspondence import export_notice

_ABOUT = (
    "The notice gives bidders the rules, this timetable, the sources and sinks, the periods, the projects with their "
    "costs, and a bid workbook to fill in. All of it is public. A time is in this computer's zone unless it ends in "
    "another, such as -06:00."
)


class NoticeDialog(FolderDialog):
    def __init__(self, parent: QWidget | None, document: Document) -> None:
        super().__init__(parent, document, "Auction notice", _ABOUT, "the notice", export_notice)
        self.setMinimumWidth(700)
        self._terms = terms = document.auction.terms
        self.opens = DateEdit("Bidding opens", terms.bidding_opens)
        self.closes = MomentEdit("Bidding closes", terms.bidding_closes)
        self.results = DateEdit("Results", terms.results_date)
        rules = {words.capitalize(): rule for rule, words in OVERRUN_RULES.items()}
        self.rule = choice("An overrun is shared", rules)
        self.rule.setCurrentIndex(self.rule.findData(terms.overrun_rule))
        self.cap = FigureEdit("A sponsor may pass on (%)", terms.overrun_cap_percent, "All of an overrun")
        inputs: list[QWidget] = [self.opens, self.closes, self.results, self.rule, self.cap]
        for place, widget in enumerate(inputs):
            self.rows.insertRow(place, widget.accessibleName(), widget)
            widget.setEnabled(document.editable)
        for earlier, later in pairwise([*inputs, self.folder]):  # only once they are all in the dialog
            self.setTabOrder(earlier, later)
        if document.editable:
            self.save = button("Save without exporting", self._save_and_close)
            self.buttons.insertWidget(0, self.save)
            self.choices += [*inputs, self.save]
            self.opens.setFocus()

    def prepare(self) -> Exporter:
        terms = dataclasses.replace(
            self._terms,
            bidding_opens=self.opens.date(),
            bidding_closes=self.closes.moment(),
            results_date=self.results.date(),
            overrun_rule=self.rule.currentData(),
            overrun_cap_percent=self.cap.figure(),
        )
        self._document.set_terms(terms)
        return super().prepare()

    def _save_and_close(self) -> None:
        try:
            self.prepare()
        except AuctionError as error:
            self._failed(error)
        else:
            self.reject()

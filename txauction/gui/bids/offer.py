"""Entering an offer to sell, by picking one of the seller's rights."""

from collections import defaultdict
from decimal import Decimal
from itertools import pairwise

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from txauction.exchange.cells import cell_text
from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.tables.arranging import natural
from txauction.gui.tables.columns import Column, mw_column
from txauction.gui.tables.editors import typed_value
from txauction.gui.tables.entry import Entry, Incomplete, per_mwh_field
from txauction.gui.tables.picking import Checklist
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import label, row, stack
from txauction.model import edits
from txauction.model.case import ExistingRight, Offer
from txauction.model.fields import field_named
from txauction.model.money import exact
from txauction.model.problems import refusal


class OfferDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, seller: str | None = None) -> None:
        text = "The holder sells back up to this quantity, if the right's price is at least what it asks."
        super().__init__(parent, "Offer a right for sale", text, "Add offer")
        self.setMinimumWidth(780)
        self._document, self.added = document, ""
        case = document.case
        self._offers: dict[str, list[Offer]] = defaultdict(list)
        for offer in case.offers:
            if offer.rejected is None:
                self._offers[offer.right].append(offer)
        self.seller = QComboBox(maxVisibleItems=20)
        self.seller.setAccessibleName("Seller")
        self.seller.addItems(sorted({right.participant for right in case.existing_rights}, key=natural))
        self.seller.setCurrentText(seller or "")
        self.seller.setMinimumWidth(200)
        self.rights = ResultTable("The seller's rights", self._columns())
        self.rights.view.setSelectionMode(self.rights.view.SelectionMode.SingleSelection)
        self.rights.setMinimumHeight(220)
        for position, widget in enumerate((label("Seller"), self.seller)):
            self.rights.bar.insertWidget(position, widget)
        price = field_named(Offer, "price")
        self._price_field = per_mwh_field(price) if document.per_mwh else price
        self.mw, self.price, self.periods = QLineEdit(), QLineEdit(), Checklist("Periods for sale")
        self.periods.setFixedHeight(96)
        figures, sold = QFormLayout(), QFormLayout()
        figures.addRow("&Quantity (MW)", self.mw)
        figures.addRow(f"Least &price ({self._price_field.unit})", self.price)
        sold.addRow("P&eriods", self.periods)
        sold.setRowVisible(0, bool(case.periods))
        self.body.addLayout(stack(self.rights, row(figures, sold, spacing=18), spacing=12))
        for first, second in pairwise(
            (self.seller, self.rights.search, self.rights.view, self.mw, self.price, self.periods)
        ):
            self.setTabOrder(first, second)
        self.seller.currentIndexChanged.connect(self._show_rights)
        self.rights.selection_changed.connect(self._show_right)
        self._show_rights()
        self.seller.setFocus()
        self.on_accept = self._add

    def _columns(self) -> list[Column]:
        document = self._document
        return [
            Column("Right", lambda right: right.id),
            Column("Source", lambda right: right.source),
            Column("Sink", lambda right: right.sink),
            *([Column("Type", lambda right: right.type)] if document.uses("options") else []),
            *([Column("Periods", lambda right: right.periods, blank="all")] if document.case.periods else []),
            mw_column("Held", lambda right: right.mw),
            mw_column("Not yet offered", self._unoffered, help="In the period where that is least."),
        ]

    def _unoffered(self, right: ExistingRight) -> Decimal:
        offered = (
            sum(exact(offer.mw) for offer in self._offers.get(right.id, ()) if period in (offer.periods or (period,)))
            for period in self._document.standing.periods.keys(right.periods)
        )
        return exact(right.mw) - max(offered)

    def _show_rights(self) -> None:
        seller = self.seller.currentText()
        self.rights.set_rows(right for right in self._document.case.existing_rights if right.participant == seller)
        self.rights.view.selectRow(0)
        self._show_right()

    def _show_right(self) -> None:
        right, case = self.rights.current(), self._document.case
        self.ok.setEnabled(right is not None)
        held = self._document.standing.periods.of(right.periods) if right else ()
        self.periods.offer([period for period in case.periods if period.id in held], held)
        if right and not self.mw.isModified():
            self.mw.setText(cell_text(self._unoffered(right) or None))

    def _add(self) -> None:
        case, ticked = self._document.case, self.periods.ticked()
        if case.periods and not ticked:
            raise refusal("Periods", "tick at least one")
        entry = Entry(case, "offers")
        values = {"right": self.rights.current().id, "periods": () if len(ticked) == self.periods.count() else ticked}
        for field, edit in ((field_named(Offer, "mw"), self.mw), (self._price_field, self.price)):
            values[field.name] = typed_value(entry, field, edit.text())
        try:
            offer = entry.build(None, values)
        except Incomplete as missing:
            raise refusal("", f"This offer needs {missing}.") from missing
        self._document.apply(f"Add offer {offer.id}", edits.add(case, "offers", offer))
        self.added = offer.id

"""The settlement page."""

import math
from collections.abc import Callable, Iterator

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QPushButton, QSplitter, QTabWidget

from txauction.gui import background
from txauction.gui.dialogs import summary
from txauction.gui.document import Document
from txauction.gui.explaining.explainers import Explainers
from txauction.gui.explaining.why import WhyPanel
from txauction.gui.page import Page
from txauction.gui.planning.what_if import offer_what_ifs
from txauction.gui.plots import short_money
from txauction.gui.settlement.export import ExportDialog
from txauction.gui.settlement.preview import PreviewDialog
from txauction.gui.settlement.tables import ParticipantsTable, Payer, Reckoning, RightsTable
from txauction.gui.settlement.terms import edit_terms
from txauction.gui.settlement.waterfall import Waterfall
from txauction.gui.tables.prices import PriceUnit
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Banner, Card, Choice, Metric, button, label, row, set_tone, tooltip
from txauction.model.money import format_money
from txauction.model.problems import AuctionError
from txauction.model.run import Run
from txauction.model.settlement import SettledRight
from txauction.settlement import wording
from txauction.settlement.overcharges import overcharges


def _unexpected_surplus(run: Run) -> bool:
    """With nothing to build, a surplus is what an auction is for."""
    return wording.has_surplus(run.clearing, run.settlement) and bool(run.case.projects)


class SettlementPage(Page):
    title = "Settlement"
    subtitle = "Who pays what, and why."
    symbol = "settlement"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._shown: Run | None = None
        self._per_mwh = False
        self._reckoning: Reckoning | None = None
        self._looked_at: object = None
        self._looking: background.Task | None = None
        self._overcharges: list[str] = []
        self._exported: tuple[int, int] | None = None  # the final run and revision whose statements are out
        self.export_action = self._action("&Export statements…", self.export, "Ctrl+E")
        self.preview_action = self._action("Pre&view statements…", self.preview)
        self.print_action = self._action("&Print…", self.print_document, QKeySequence.StandardKey.Print)
        self.run_label = label("", "muted")
        self.details_button = button("Statement details…", lambda: edit_terms(self, document))
        self.details_button.setToolTip(tooltip("The operator, the term of the rights, and how and when to pay."))
        self.preview_button = button("Preview and print…", self.preview)
        self.export_button = button("Export…", self.export, primary=True)
        self.add_header(self.run_label, self.details_button, self.preview_button, self.export_button)

        self.caution = Banner()
        self.cost = Metric("Construction cost")
        self.remuneration = Metric("Remuneration")
        self.shortfall = Metric("Shortfall")
        self.uplift = Metric("Uplift")
        self.markup = Metric("Markup")
        metrics = row(spacing=10)
        for metric in (self.cost, self.remuneration, self.markup, self.shortfall, self.uplift):
            metric.setToolTip(tooltip(wording.FIGURES[metric.caption.text()]))
            metrics.addWidget(metric, 1)
        self.waterfall = Waterfall()
        self._chart = Card()
        self._chart.body.addWidget(self.waterfall)

        self.rights = RightsTable()
        self.rights.bar.addWidget(PriceUnit(document))
        self.participants = ParticipantsTable()
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Settlement tables")
        for name, table in (("By right", self.rights), ("By participant", self.participants)):
            self.tabs.addTab(table, name)
            table.selection_changed.connect(self._explain)
            table.activated.connect(self.preview_action.trigger)
            table.add_action("Preview statement", self.preview)
        offer_what_ifs(self.rights, document, "bids", "offers", "requirements")
        offer_what_ifs(self.participants, document, "participants", id_of=lambda account: account.participant)
        self.tabs.addTab(self._chart, "How the costs are met")
        self.standings = label("", "strong")
        self.standings.setContentsMargins(0, 0, 0, 10)  # level with the tabs' captions
        self.tabs.setCornerWidget(self.standings)
        self.tabs.currentChanged.connect(self._explain)
        self.explanation = label(wrap=True)
        self.explanation.setAccessibleDescription("Explains the selected row")
        self.explanation.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.explanation.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # so that the table does not jump

        self.why = WhyPanel(document)
        self.why.hide()
        # The table must not shrink between the two clicks of a double click.
        self._opening = QTimer(self, singleShot=True, interval=QApplication.doubleClickInterval())
        self._opening.timeout.connect(self._open_why)
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.tabs)
        splitter.addWidget(self.why)
        splitter.setSizes((5_200, 4_800))

        self.body.addWidget(self.caution)
        self.body.addLayout(metrics)
        self.body.addWidget(splitter, 1)
        self.body.addWidget(self.explanation)
        # The menu needs these to be right even while the page is out of sight.
        document.run_changed.connect(self._enable)
        self._enable()

    def refresh(self) -> None:
        run = self.document.run
        self.run_label.setText(self._standing_of(run) if run else "")
        if run is None:
            text = "Clear the auction, and this page will show what each right and each participant pays."
            self.show_empty("Nothing to settle yet", text, [self._link("Go to clearing", "clearing")])
            return
        self.show_content()
        self._look_into(run)
        Explainers.of(self.document).prepare(run)
        self.caution.say(*next(self._cautions(run), ("", "info", [])))  # one at a time, so that the table has room
        self._show_figures(run)
        self.waterfall.show_settlement(run.settlement)
        if run is not self._shown or self.document.per_mwh != self._per_mwh:
            self._shown, self._per_mwh = run, self.document.per_mwh
            self.rights.show_run(run, per_mwh=self._per_mwh)
            self.participants.show_run(run, self._reckoning)
        self._explain()

    def _look_into(self, run: Run) -> None:
        """The warnings and what is now due can each take a power flow, so they follow the rest."""
        auction = self.document.auction
        if self._looked_at == (run.id, auction.audit_head):
            return
        self._looked_at = run.id, auction.audit_head
        if self._looking:
            self._looking.cancel()
        if run is not self._shown:
            self._overcharges, self._reckoning = [], None

        def found(outcome: tuple[list[str], Reckoning | None]) -> None:
            self._overcharges, reckoning = outcome
            if reckoning != self._reckoning:
                self._reckoning = reckoning
                self.participants.show_run(run, reckoning)
            self.invalidate()

        def failed(error: Exception) -> None:
            if not isinstance(error, AuctionError):
                raise error
            self.caution.say(summary(error), "danger")

        if run.case.requirements or auction.revisions:
            self._looking = background.Task(self, lambda: (overcharges(run), self._reckon(run)), found, failed)

    def shutdown(self) -> None:
        self.why.shutdown()
        Explainers.of(self.document).abandon()
        if self._looking:
            self._looking.cancel()

    def _reckon(self, run: Run) -> Reckoning | None:
        """For the final run, or one that may correct it."""
        auction, ledger = self.document.auction, self.document.ledger
        if not auction.revisions or not run.settlement.fully_allocated:
            return None
        if run.id == auction.final_run_id:
            due = {account: ledger.books.due(account) for account in ledger.books.accounts}
        elif self.document.editable:
            due = {effect.account: effect.after for effect in ledger.preview_revision(run)}
        else:
            return None
        return {account: (ledger.books.paid(account), amount) for account, amount in due.items() if account}

    def export(self) -> None:
        if run := self.document.run:
            dialog = ExportDialog(self, self.document, run)
            dialog.ask()
            if dialog.export and not dialog.in_ercot_columns and run.id == self.document.auction.final_run_id:
                self._exported = run.id, self.document.auction.revision
                self.invalidate()

    def preview(self) -> None:
        self._open_preview(printing=False)

    def print_document(self) -> None:
        self._open_preview(printing=True)

    def _open_preview(self, *, printing: bool) -> None:
        """On the selected row's statement, or else on the operator's report."""
        run, selected = self.document.run, self._selected()
        payer = selected.participant if selected else None

        def show(run: Run) -> None:
            dialog = PreviewDialog(self, self.document, run, payer)
            if printing:
                dialog.ask_to_print()
            dialog.ask()

        if run:
            self.document.attempt("Preview", lambda: show(run))

    def _standing_of(self, run: Run) -> str:
        finals = [final.number for final in self.document.auction.revisions if final.run_id == run.id]
        if not finals:
            return f"Run {run.id}, preliminary"
        replaced = finals[-1] < self.document.auction.revision
        return f"Run {run.id}, {'formerly final as' if replaced else 'final as'} revision {finals[-1]}"

    def _cautions(self, run: Run) -> Iterator[tuple[str, str, list[Choice]]]:
        """The most pressing first."""
        settlement, document, worth = run.settlement, self.document, wording.worth(run.clearing)
        if document.stale:
            text = f"The inputs have changed since run {run.id}, so these figures are out of date."
            yield text, "warning", [self._link("Go to clearing", "clearing")]
        if not settlement.fully_allocated:
            yield wording.explain_unallocated(settlement), "danger", [self._link("Enter load shares", "participants")]
        if run.id == document.auction.final_run_id and self._exported != (run.id, document.auction.revision):
            text = f"The auction is final. The next step is to export its statements. {worth.caveat}"
            yield text.strip(), worth.tone, []
        if document.editable and self._overcharges:
            more = f" So do {len(self._overcharges) - 1:,} more; Make final lists them." * (len(self._overcharges) > 1)
            yield self._overcharges[0] + more, "warning", []
        if worth.weakest == "stopped":
            resumable = document.editable and run.clearing.evidence
            carry_on: Choice = ("Carry on", lambda: document.request("carry_on"))
            yield worth.caveat, "warning", [carry_on if resumable else self._link("Go to clearing", "clearing")]
        if _unexpected_surplus(run) and not document.editable:
            yield wording.explain_surplus(settlement), "info", []
        elif _unexpected_surplus(run):
            remedies = [self._link("Change the policy", "policy")] if run.case.policy.markup == "full" else []
            if run.case.bids:
                remedies.append(("Auction existing capacity…", lambda: document.request("existing_capacity_first")))
            text = f"{wording.explain_surplus(settlement)} {wording.surplus_remedies(run.case)}"
            yield text.strip(), "info", remedies
        if worth.caveat:
            yield worth.caveat, "info", []

    def _show_figures(self, run: Run) -> None:
        settlement, built, worth = run.settlement, len(run.clearing.plan), wording.worth(run.clearing)
        self.standings.setText(worth.line)
        self.standings.setToolTip(tooltip(f"Awards: {worth.awards_sentence}\nPrices: {worth.prices_sentence}"))
        set_tone(self.standings, "" if worth.tone == "info" else worth.tone)
        projects = f"{built:,} project{'' if built == 1 else 's'} built" if built else "Nothing is built"
        self.cost.set(format_money(settlement.construction_cost), projects)
        share = "What the prices raise"
        if settlement.coverage is not None:
            share = f"Covers {wording.format_percent(settlement.coverage)} of the cost"
        self.remuneration.set(format_money(settlement.remuneration), share)
        in_full = run.case.policy.markup == "full"
        self.markup.set(
            wording.format_alpha(run.clearing.markup_share), "In full" if in_full else "Only up to the cost"
        )
        self.markup.setToolTip(tooltip(wording.explain_markup(run.case, run.clearing)))
        self.markup.setVisible(bool(run.case.projects) or not in_full)
        if settlement.shortfall <= 0:
            self.shortfall.set("None", "The remuneration covers the cost")
        else:
            bound = run.clearing.shortfall_bound
            proven = f"Proven bound: about {short_money(bound)}" if math.isfinite(bound) else "No bound is proven"
            rounding = run.clearing.markup_share < 1  # the markup would be greater if the prices fell short
            self.shortfall.set(format_money(settlement.shortfall), "From rounding the bills" if rounding else proven)
        name, amount = wording.uplift_or_surplus(settlement.uplift)
        surplus, added = settlement.uplift < 0, settlement.additional_costs
        sharing = "Shared by load" if settlement.uplift else "Nothing to share out"
        if settlement.unallocated_uplift:
            sharing = "Unallocated" if settlement.unallocated_uplift == settlement.uplift else "Partly unallocated"
        elif surplus:
            after = f", after {short_money(float(added))} of additional costs" if added else ""
            sharing = f"Returned to {settlement.uplift_basis}{after}"
        elif added:
            sharing = f"With {short_money(float(added))} of additional costs"
        self.uplift.caption.setText(name)
        explained = wording.has_surplus(run.clearing, settlement)
        self.uplift.setToolTip(tooltip(wording.explain_surplus(settlement) if explained else wording.FIGURES[name]))
        self.uplift.set(format_money(amount), sharing, "warning" if _unexpected_surplus(run) else "")

    def _explain(self) -> None:
        selected = self._selected()
        if self.tabs.currentWidget() is self._chart:
            text = " ".join(f"{name}: {wording.FIGURES[name]}" for name in ("Remuneration", self.uplift.caption.text()))
        elif selected is None:
            text = "Select a row to have it explained, or double-click it to see its statement."
            if self.tabs.currentWidget() is self.participants:
                sponsored = self._shown and self._shown.settlement.sponsor_payments
                cost = "cost of the projects that have no sponsor" if sponsored else "construction cost"
                text = f"The net amounts add up to the {cost} and any additional costs. {text}"
        elif not isinstance(selected, Payer):
            text = wording.explain(selected)
        elif selected.participant or not self._shown:
            text = selected.explanation()
        else:
            text = wording.explain_unallocated(self._shown.settlement)
        self.explanation.setText(text)
        self.explanation.setProperty("role", "muted" if selected is None else "")
        self.explanation.style().polish(self.explanation)
        if isinstance(selected, SettledRight) and self._shown:
            self.why.show_right(self._shown, selected)
            if self.why.isHidden() and not self._opening.isActive():
                self._opening.start()
        else:
            self._opening.stop()
            self.why.hide()
            self.explanation.show()

    def _open_why(self) -> None:
        self.explanation.hide()
        self.why.show()
        QTimer.singleShot(0, self, lambda: self.rights.view.scrollTo(self.rights.view.currentIndex()))

    def _selected(self) -> SettledRight | Payer | None:
        table = self.tabs.currentWidget()
        return table.current() if isinstance(table, ResultTable) else None

    def _enable(self) -> None:
        controls: list[QAction | QPushButton] = [self.export_action, self.preview_action, self.print_action]
        for control in (*controls, self.preview_button, self.export_button):
            control.setEnabled(self.document.run is not None)

    def _link(self, text: str, page: str) -> Choice:
        return text, lambda: self.document.go_to(page)

    def _action(self, text: str, callback: Callable[[], None], keys: QKeySequence.StandardKey | str = "") -> QAction:
        action = QAction(text, self)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: callback())
        return action

"""The settlement page."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QGridLayout, QPushButton, QTabWidget

from txauction.gui.document import Document
from txauction.gui.page import Page
from txauction.gui.settlement.export import ExportDialog
from txauction.gui.settlement.preview import PreviewDialog
from txauction.gui.settlement.tables import BY_PARTICIPANT, BY_RIGHT, Payer, payers
from txauction.gui.settlement.terms import edit_terms
from txauction.gui.settlement.waterfall import Waterfall
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Banner, Card, Choice, Metric, button, label, row, tooltip
from txauction.model.money import format_money
from txauction.model.run import Run
from txauction.settlement import wording

_GAP_HELP = (
    "The shortfall is the construction cost less what rights pay. The duality gap γ bounds it: no prices that depend "
    "only on location have a smaller gap. Every run is checked against it, allowing for rounding."
)


class SettlementPage(Page):
    title = "Settlement"
    subtitle = "Who pays what, and why."
    symbol = "settlement"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._shown: Run | None = None
        self.export_action = self._action("&Export statements…", self.export, "Ctrl+E")
        self.preview_action = self._action("Pre&view statements…", self.preview)
        self.print_action = self._action("&Print…", self.print_document, QKeySequence.StandardKey.Print)
        self.run_label = label("", "muted")
        self.details_button = button("Statement details…", lambda: edit_terms(self, document))
        self.details_button.setToolTip(tooltip("The operator's name and address, and the payment schedule."))
        self.preview_button = button("Preview and print…", self.preview)
        self.export_button = button("Export…", self.export, primary=True)
        self.add_header(self.run_label, self.details_button, self.preview_button, self.export_button)

        self.caution = Banner()
        self.surplus = Banner()
        self.cost = Metric("Construction cost")
        self.coverage = Metric("Covered by prices")
        self.shortfall = Metric("Shortfall")
        self.shortfall.setToolTip(tooltip(_GAP_HELP))
        self.uplift = Metric("Uplift")
        metrics = QGridLayout()
        for place, metric in enumerate((self.cost, self.coverage, self.shortfall, self.uplift)):
            metrics.addWidget(metric, *divmod(place, 2))
            metrics.setColumnStretch(place % 2, 1)
        self.waterfall = Waterfall()
        chart = Card()
        chart.body.setContentsMargins(8, 4, 4, 4)
        chart.body.addWidget(self.waterfall)
        # The tables take any further height.
        self.waterfall.setFixedHeight(10 * self.fontMetrics().height())
        overview = row(chart, metrics, spacing=10)
        overview.setStretch(0, 6)
        overview.setStretch(1, 5)

        self.rights = ResultTable("Settlement by right", BY_RIGHT)
        self.participants = ResultTable("Settlement by participant", BY_PARTICIPANT)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Settlement tables")
        for name, table in (("By right", self.rights), ("By participant", self.participants)):
            self.tabs.addTab(table, name)
            table.selection_changed.connect(self._explain)
            table.activated.connect(self.preview_action.trigger)
            table.add_action("Preview statement", self.preview)
        self.tabs.currentChanged.connect(self._explain)
        self.explanation = label(wrap=True)
        self.explanation.setAccessibleDescription("Explains the selected row")
        self.explanation.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.explanation.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # so that the table does not jump

        self.body.addWidget(self.caution)
        self.body.addWidget(self.surplus)
        self.body.addLayout(overview)
        self.body.addWidget(self.tabs, 1)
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
        self._show_cautions(run)
        self._show_figures(run)
        self.waterfall.show_settlement(run.settlement)
        if run is not self._shown:
            self._shown = run
            self.rights.set_rows(run.settlement.rights)
            self.participants.set_rows(payers(run))
        self._explain()

    def export(self) -> None:
        if run := self.document.run:
            ExportDialog(self, self.document, run).ask()

    def preview(self) -> None:
        self._open_preview(printing=False)

    def print_document(self) -> None:
        self._open_preview(printing=True)

    def _open_preview(self, *, printing: bool) -> None:
        """On the selected row's statement, or else on the operator's report."""
        run, selected = self.document.run, self._table().current()
        payer = selected.id if isinstance(selected, Payer) else getattr(selected, "participant", None)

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

    def _show_cautions(self, run: Run) -> None:
        settlement = run.settlement
        if self.document.stale:
            text = f"The inputs have changed since run {run.id}, so these figures are out of date."
            self.caution.say(text, "warning", [self._link("Go to clearing", "clearing")])
        elif not settlement.fully_allocated:
            text = wording.explain_unallocated(settlement)
            self.caution.say(text, "danger", [self._link("Enter load shares", "participants")])
        elif run.clearing.status != "optimal":
            self.caution.say(wording.STOPPED_EARLY, "warning", [self._link("See its bounds", "clearing")])
        else:
            self.caution.say("")
        if settlement.uplift >= 0:
            self.surplus.say("")
        elif not self.document.editable:
            self.surplus.say(wording.explain_surplus(settlement))
        else:
            remedies = [self._link("Try a larger δ", "policy")] if wording.has_cut(run.case) else []
            if run.case.bids and run.case.projects:
                remedies.append(
                    ("Auction existing capacity…", lambda: self.document.request("existing_capacity_first"))
                )
            text = f"{wording.explain_surplus(settlement)} {wording.surplus_remedies(run.case)}"
            self.surplus.say(text.strip(), "info", remedies)

    def _show_figures(self, run: Run) -> None:
        settlement, built = run.settlement, len(run.clearing.plan)
        projects = f"{built:,} project{'' if built == 1 else 's'} built" if built else "Nothing is built"
        self.cost.set(format_money(settlement.construction_cost), projects)
        share = "–" if settlement.coverage is None else wording.format_percent(settlement.coverage)
        self.coverage.set(share, f"Rights pay {format_money(settlement.remuneration)}")
        self.shortfall.set(format_money(settlement.shortfall), f"Bound γ: {format_money(run.clearing.duality_gap)}")
        surplus = settlement.uplift < 0
        sharing = "Shared by load share" if settlement.uplift else "Nothing to share out"
        if settlement.unallocated_uplift:
            sharing = "Unallocated" if settlement.unallocated_uplift == settlement.uplift else "Partly unallocated"
        elif surplus:
            sharing = f"Returned to {settlement.uplift_basis}"
        self.uplift.caption.setText("Surplus" if surplus else "Uplift")
        self.uplift.set(format_money(abs(settlement.uplift)), sharing, "warning" if surplus else "")

    def _explain(self) -> None:
        selected = self._table().current()
        if selected is None:
            text = "Select a row to have it explained, or double-click it to see its statement."
        elif not isinstance(selected, Payer):
            text = wording.explain(selected)
        elif selected.id or not self._shown:
            text = selected.explanation()
        else:
            text = wording.explain_unallocated(self._shown.settlement)
        self.explanation.setText(text)
        self.explanation.setProperty("role", "muted" if selected is None else "")
        self.explanation.style().polish(self.explanation)

    def _table(self) -> ResultTable:
        return self.participants if self.tabs.currentIndex() else self.rights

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

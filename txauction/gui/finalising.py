"""The last look at a run before it is made final."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLayout, QLineEdit, QWidget

from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.settlement.terms import edit_terms
from txauction.gui.tables.columns import display, display_percent
from txauction.gui.widgets import Banner, label, set_tone, stack
from txauction.model.case import Policy
from txauction.model.money import format_money, format_price
from txauction.model.run import Run
from txauction.settlement.wording import uplift_or_surplus, worth

_WORD = "stopped"  # typed to make such a run final


def rules_in_brief(policy: Policy) -> str:
    rules = [
        "N-1 security" if policy.security == "n-1" else "N-1 security is off",
        "no δ cut" if policy.delta is None else f"δ = {display(policy.delta)} ({display_percent(policy.delta)})",
    ]
    if policy.markup == "to-cost":
        rules.append("markup only up to the cost")
    if policy.reserve_price is not None:
        rules.append(f"reserve price {format_price(policy.reserve_price)}")
    if policy.capacity_share != 1:
        rules.append(f"{display_percent(policy.capacity_share)} of capacity")
    return ", ".join(rules)


def _standing(code: str, headline: str, sentence: str) -> QLayout:
    heading = label(headline, "strong")
    set_tone(heading, {"proven": "good", "stopped": "danger"}.get(code, ""))
    return stack(heading, label(sentence, wrap=True), spacing=1)


class FinalDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document, run: Run) -> None:
        text = (
            "The file is backed up first. Afterwards the auction cannot be edited, and its statements are no longer "
            "marked preliminary. A mistake can then be put right only in a new revision."
        )
        super().__init__(parent, f"Make run {run.id} final?", text, "Make final", grave=True)
        self.setMinimumWidth(640)
        self._document = document
        self.body.setSpacing(12)
        self.body.addLayout(self._facts(run))
        weakest = worth(run.clearing).weakest
        if weakest != "proven":
            self.ok.setEnabled(False)
        if weakest == "best-found":
            self.accepted_box = QCheckBox("I accept this result, although it is not proven to be the best")
            self.accepted_box.toggled.connect(self.ok.setEnabled)
            self.body.addWidget(self.accepted_box)
        elif weakest == "stopped":
            self._guard_stopped_run()
        self._ask_for_operator()

    def _facts(self, run: Run) -> QGridLayout:
        standing, (name, amount) = worth(run.clearing), uplift_or_surplus(run.settlement.uplift)
        published = "All bids and the awards" if self._document.auction.publish_bids else "The awards only"
        facts = {
            "Construction cost": stack(label(format_money(run.clearing.construction_cost))),
            name: stack(label(format_money(amount))),
            "Rules": stack(label(rules_in_brief(run.case.policy), wrap=True)),
            "Public results": stack(label(published)),
            "Awards": _standing(standing.awards, standing.awards_label, standing.awards_sentence),
            "Prices": _standing(standing.prices, standing.prices_label, standing.prices_sentence),
        }
        grid = QGridLayout()
        grid.setHorizontalSpacing(18)
        grid.setVerticalSpacing(8)
        grid.setColumnStretch(1, 1)
        for number, (caption, value) in enumerate(facts.items()):
            grid.addWidget(label(caption, "muted"), number, 0, Qt.AlignmentFlag.AlignTop)
            grid.addLayout(value, number, 1)
        return grid

    def _guard_stopped_run(self) -> None:
        warning = Banner()
        self.word = QLineEdit()
        self.word.setAccessibleName(f"Type {_WORD} to accept the run")
        self.word.textChanged.connect(lambda typed: self.ok.setEnabled(typed.strip().casefold() == _WORD))
        self.body.addWidget(warning)
        self.body.addLayout(stack(label(f"To settle on it as it stands, type “{_WORD}”:"), self.word, spacing=4))
        self.ok.setText("Make final anyway")
        text = "Carry this run on to its end before you bill anyone."
        warning.say(text, "danger", [("Carry on the run", self._carry_on)])

    def _carry_on(self) -> None:
        self.reject()
        self._document.request("carry_on")

    def _ask_for_operator(self) -> None:
        """This is the last chance: the statement details are fixed with the auction."""

        def fill_in() -> None:
            edit_terms(self, self._document)
            self._ask_for_operator()

        text = "" if self._document.auction.terms.operator else "The statements will name no operator."
        self.banner.say(text, "warning", [("Statement details…", fill_in)])

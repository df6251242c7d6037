"""The last look at a run before it is made final."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLayout, QLineEdit, QWidget

from txauction.gui import background
from txauction.gui.dialogs import Dialog, inform
from txauction.gui.document import Document
from txauction.gui.settlement.terms import edit_terms
from txauction.gui.tables.columns import display, display_percent
from txauction.gui.widgets import Banner, label, set_tone, stack
from txauction.model.case import Policy
from txauction.model.money import format_money, format_price
from txauction.model.run import Run
from txauction.settlement.wording import uplift_or_surplus, worth
from txauction.workflow.review import review

_WORD = "stopped"  # typed to make such a run final
_MOST_SHOWN = 3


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
    def __init__(self, parent: QWidget, document: Document, run: Run, *, approving: bool = False) -> None:
        found = background.wait(parent, "Checking the run…", lambda: review(document.auction, run))
        asking = document.auction.second_person and not approving
        text = (
            "The file is backed up first. Afterwards the auction cannot be edited, and its statements are no longer "
            "marked preliminary. A mistake can then be put right only in a new revision."
        )
        text += " It becomes final when a second person approves." * asking
        verb = "Ask for approval" if asking else "Approve and make final" if approving else "Make final"
        super().__init__(parent, f"Make run {run.id} final?", text, verb, grave=True)
        self.setMinimumWidth(640)
        self._document = document
        self._instructions = label(wrap=True)
        self.body.setSpacing(12)
        self.body.addLayout(self._facts(run))
        self.changes, self.warnings = self._list(found.changes, "info"), self._list(found.warnings, "warning")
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
            "Payment to": stack(self._instructions),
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

    def _list(self, sentences: Sequence[str], tone: str) -> Banner:
        """The first few, and a way to all of them."""
        banner, rest = Banner(), len(sentences) - _MOST_SHOWN
        self.body.addWidget(banner)
        everything = ("Show all", lambda: inform(self, "Before it is made final", "", "\n\n".join(sentences)))
        shown = [*sentences[:_MOST_SHOWN], *[f"… and {rest:,} more."] * (rest > 0)]
        banner.say("\n".join(shown), tone, [everything] * (rest > 0))
        return banner

    def _guard_stopped_run(self) -> None:
        warning = Banner()
        self.word = QLineEdit()
        self.word.setAccessibleName(f"Type {_WORD} to accept the run")
        self.word.textChanged.connect(lambda typed: self.ok.setEnabled(typed.strip().casefold() == _WORD))
        self.body.addWidget(warning)
        self.body.addLayout(stack(label(f"To settle on it as it stands, type “{_WORD}”:"), self.word, spacing=4))
        self.ok.setText(f"{self.ok.text()} anyway")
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

        self._instructions.setText(self._document.auction.terms.payment_instructions or "Not stated")
        text = "" if self._document.auction.terms.operator else "The statements will name no operator."
        self.banner.say(text, "warning", [("Statement details…", fill_in)])

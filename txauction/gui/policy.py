"""The page of the auction's rules, its periods and the δ sweep."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtWidgets import QApplication, QCheckBox, QComboBox, QLineEdit, QTabWidget, QWidget

from txauction.exchange.cells import cell_text
from txauction.grid.topology import radial_or_new_buses
from txauction.gui import background
from txauction.gui.dialogs import Declined, Dialog, choose, confirm, summary
from txauction.gui.document import Document
from txauction.gui.page import Page
from txauction.gui.periods.panel import PeriodsPanel
from txauction.gui.sweep.panel import SweepPanel
from txauction.gui.tables.columns import display, display_percent
from txauction.gui.tables.editors import ListDialog, typed_value
from txauction.gui.tables.entry import Entry
from txauction.gui.widgets import Banner, Card, button, label, row, scrolling, set_tone, stack
from txauction.model import edits
from txauction.model.case import Policy, counted
from txauction.model.fields import Field, Kind, fields_of
from txauction.model.money import exact
from txauction.model.problems import AuctionError, Problem

_FIELDS = {field.name: field for field in fields_of(Policy)}
_EXPLANATIONS = {
    "security": "Under N-1, the rights must still fit after any one circuit or contingency is lost.",
    "reserve_price": "Bids priced below this are left out of the auction.",
    "fixed_plan": "Build exactly these steps, instead of letting the auction choose.",
    "pay_opportunity_cost": "Pay the gain that a bid above the price missed by not being filled.",
    "surplus_to": "Who gets the excess if the charges come to more than the cost.",
    "delta": "How much new capacity beyond the awards counts as saleable in pricing: 0.1 is 10%. A small δ puts more "
    "of the cost on those who get the rights, and a large one on load. It never changes what is built or awarded.",
    "cut": "Two-sided applies δ in both directions at every bus, and is tighter.",
    "bus_delta": "Tighten δ where a line serves one generator, so that load does not pay for it.",
    "markup": "Prices carry a markup over the marginal ones, to pay for what is built. In full, it also falls on spare "
    "capacity, and can collect far more than the cost. Up to the cost, it is scaled down until the cost is just met.",
    "credit": "When a participant's bids add up to more than its credit limit. If its awards are limited, the auction "
    "picks the bids that fit, and pays it no opportunity costs.",
    "credit_adder": "Added to the exposure of each MW bid for an obligation, since its holder may have to pay.",
    "capacity_share": "The part of every limit that is on offer: 0.9 is 90%. A period may have its own.",
    "oversold": "Limits that the existing rights already break. The result lists any that are raised.",
    "islanding": "While N-1 studies the loss of a radial line, no right can use that line.",
}
_CHOICES = {
    "base": "Intact network only",
    "n-1": "N-1",
    "one-sided": "One-sided",
    "two-sided": "Two-sided",
    "load": "Load, by load share",
    "payers": "Payers, by their charges",
    "refuse": "Refuse to clear",
    "raise-limits": "Raise them to fit",
    "balance": "Study them",
    "skip": "Skip them",
    "full": "Charge it in full",
    "to-cost": "Only up to the cost",
    "block": "Block clearing",
    "limit-awards": "Limit its awards",
}
_BLANKS = {"delta": "No cut", "reserve_price": "None", "capacity_share": "1", "credit_adder": "0"}
_INPUT_WIDTH = 190


class PolicyPage(Page):
    title = "Policy"
    subtitle = "The rules of the auction, and how the cost is divided between those who benefit and the load."
    symbol = "policy"
    tables = ("policy", "periods")

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.inputs: dict[str, Any] = {}
        self._summaries = {name: label("", wrap=True) for name in ("bus_delta", "fixed_plan")}
        self.tighten_button = button("Tighten at radial and new buses…", self.tighten)
        self.release_button = button("Let the auction choose", lambda: self._choose("fixed_plan", None))
        self.banner = Banner(closable=True)
        document.changed.connect(self.banner.hide)
        awards = self._card("Awards", "security", "reserve_price", "fixed_plan")
        pricing = self._card("Prices", "markup", "delta", "cut", "bus_delta")
        settlement = self._card("Settlement", "pay_opportunity_cost", "surplus_to")
        capacity = self._card("Capacity on offer", "capacity_share", "oversold", "islanding")
        self.credit = self._card("Credit", "credit", "credit_adder")
        columns = row(
            stack(awards, capacity, self.credit, spacing=10), stack(pricing, settlement, spacing=10), spacing=10
        )
        columns.setStretch(0, 1)
        columns.setStretch(1, 1)
        self.sweep = SweepPanel(document)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Policy sections")
        self.tabs.addTab(scrolling(stack(columns, None)), "Rules")
        self.periods = PeriodsPanel(document)
        self.tabs.addTab(self.periods, "Periods")
        self.confirm_button = button("Confirm these rules", self._confirm, tip="Tick the policy off on the overview")
        self.add_header(self.confirm_button)
        self.tabs.addTab(self.sweep, "δ sweep")
        pricing.header.addWidget(button("Compare values of δ", lambda: self.tabs.setCurrentWidget(self.sweep)))
        self.body.addWidget(self.banner)
        self.body.addWidget(self.tabs, 1)

    def _card(self, title: str, *names: str) -> Card:
        card, rules = Card(title), stack(spacing=12)
        beside = {"bus_delta": self.tighten_button, "fixed_plan": self.release_button}
        for name in names:
            field = _FIELDS[name]
            control = self.inputs[name] = self._input(field)
            control.setAccessibleName(field.label)
            control.setAccessibleDescription(_EXPLANATIONS[name])
            control.setFixedWidth(_INPUT_WIDTH)
            heading = label(f"{field.label} ({field.unit})" if field.unit else field.label, "strong")
            rule = stack(row(heading, None, control), label(_EXPLANATIONS[name], "muted", wrap=True), spacing=2)
            if name in beside:
                summary_line = row(self._summaries[name], beside[name])
                summary_line.setStretch(0, 1)
                rule.addLayout(summary_line)
            rules.addLayout(rule)
        card.body.addLayout(rules)
        card.body.addStretch(1)
        return card

    def _input(self, field: Field) -> QWidget:
        name = field.name
        if field.kind is Kind.CHOICE:
            choice = QComboBox()
            for value in field.choices:
                choice.addItem(_CHOICES[value], value)
            choice.activated.connect(lambda: self._choose(name, choice.currentData()))
            return choice
        if field.kind is Kind.FLAG:
            tick = QCheckBox("Pay them")
            tick.clicked.connect(lambda: self._choose(name, tick.isChecked()))
            return tick
        if field.kind is Kind.MAP:
            return button("Edit…" if name == "bus_delta" else "Impose a plan…", lambda: self._edit_list(field))
        text = QLineEdit()
        text.setPlaceholderText(_BLANKS[name])
        text.editingFinished.connect(lambda: self._typed(field, text))
        return text

    def refresh(self) -> None:
        policy, editable = self.document.case.policy, not self.document.why_frozen("policy")
        for name, control in self.inputs.items():
            value = getattr(policy, name)
            control.setEnabled(editable)
            if isinstance(control, QComboBox):
                control.setCurrentIndex(control.findData(value))
            elif isinstance(control, QCheckBox):
                control.setChecked(value)
            elif isinstance(control, QLineEdit) and not (control.isModified() and control.hasFocus()):
                control.setText(cell_text(value))
                set_tone(control, "")
        limited = any(each.credit_limit is not None for each in self.document.case.participants)
        self.credit.setVisible(limited or policy.credit != "block" or bool(policy.credit_adder))
        self._summaries["bus_delta"].setText(display(policy.bus_delta) or "The same δ at every bus.")
        plan = policy.fixed_plan
        self._summaries["fixed_plan"].setText(
            "The auction chooses." if plan is None else display(plan) or "Build nothing."
        )
        self.confirm_button.setVisible(
            editable and policy.security != "n-1" and not self.document.auction.policy_reviewed
        )
        periods = len(self.document.case.periods)
        self.tabs.setTabText(self.tabs.indexOf(self.periods), f"Periods ({periods:,})" if periods else "Periods")
        self.release_button.setVisible(plan is not None)
        self.release_button.setEnabled(editable)
        self.tighten_button.setEnabled(editable and bool(self.document.case.buses))

    def reveal(self, problem: Problem) -> None:
        if problem.table == "periods":
            self.show_periods().reveal(problem)
            return
        self.tabs.setCurrentIndex(0)
        self.banner.say(str(problem), "warning")
        if problem.field in self.inputs:
            self.inputs[problem.field].setFocus()

    def show_periods(self) -> PeriodsPanel:
        self.tabs.setCurrentWidget(self.periods)
        return self.periods

    def _confirm(self) -> None:
        document = self.document
        text = "The rights sold will fit the intact network, but may not after the loss of a circuit."
        if confirm(self, "Leave N-1 security off?", text, "Leave it off"):
            self._attempt(lambda: document.perform("Saving…", document.auction.mark_policy_reviewed))

    def busy(self) -> str | None:
        return self.sweep.busy()

    def shutdown(self) -> None:
        self.sweep.shutdown()

    def _set(self, name: str, value: Any) -> None:
        label = _FIELDS[name].label
        self.document.apply(
            f"Change {label[0].lower()}{label[1:]}", edits.set_policy(self.document.case, **{name: value})
        )

    def _attempt(self, change: Callable[[], object]) -> bool:
        """False if the change is refused, and the operator should put it right."""
        self.banner.hide()
        try:
            with suppress(Declined):
                change()
        except AuctionError as error:
            self.banner.say(f"Not saved. {summary(error)}", "danger")
            return False
        return True

    def _choose(self, name: str, value: Any) -> None:
        self._attempt(lambda: self._set(name, value))
        self.refresh()

    def _parse(self, field: Field, text: str) -> Any:
        value, policy = typed_value(Entry(self.document.case, "buses"), field, text), self.document.case.policy
        if field.name == "delta" and value != policy.delta and "%" not in text:
            return self._as_meant({"": value})[""]
        if field.name == "bus_delta" and "%" not in text:
            return value | self._as_meant(
                {bus: each for bus, each in value.items() if each != policy.bus_delta.get(bus)}
            )
        return value

    def _as_meant(self, deltas: dict[str, float | None]) -> dict[str, float | None]:
        """Ask about any δ that looks like a percentage without its sign. Raises Declined."""
        large = {key: delta for key, delta in deltas.items() if delta is not None and delta >= 1}
        if not large:
            return deltas
        hundredths = {key: float(exact(delta).scaleb(-2)) for key, delta in large.items()}
        typed, meant = next(iter(large.values())), next(iter(hundredths.values()))
        others = " Your answer holds for every δ of 1 or more that you typed." if len(large) > 1 else ""
        keep = f"Keep {display(typed)} ({display_percent(typed)})"
        answer = choose(
            QApplication.activeModalWidget() or self,
            f"Did you mean {display_percent(meant)}?",
            f"δ is a fraction, so {display(typed)} is {display_percent(typed)}. A δ as large as that leaves more of "
            f"the cost to load, as uplift.{others}",
            f"Use {display(meant)} ({display_percent(meant)})",
            keep,
        )
        if answer is None:
            raise Declined
        return deltas if answer == keep else deltas | hundredths

    def _typed(self, field: Field, control: QLineEdit) -> None:
        if not control.isModified():
            return
        control.setModified(False)  # a question takes the focus, which ends the editing a second time
        if self._attempt(lambda: self._set(field.name, self._parse(field, control.text()))):
            self.refresh()
        else:
            control.setModified(True)
            set_tone(control, "danger")

    def _edit_list(self, field: Field) -> None:
        case = self.document.case
        value = getattr(case.policy, field.name)
        if value is None:
            value = {project.id: 0 for project in case.projects}
        ListDialog(self, case, field, value, lambda text: self._set(field.name, self._parse(field, text) or {})).ask()

    def tighten(self) -> None:
        """Give every radial or new bus a δ of its own, unless it already has a tighter one."""
        buses = sorted(background.wait(self, "Finding radial buses…", partial(radial_or_new_buses, self.document.case)))
        if not buses:
            self.banner.say("No bus is radial or new: each has at least two ways into the network.")
            return
        dialog = Dialog(
            self,
            "Tighten δ at radial and new buses",
            f"This sets δ at {counted(len(buses), 'buses')}: {display(tuple(buses))}. "
            "A bus that already has a tighter δ keeps it.",
            "Tighten",
        )
        answer = QLineEdit("0")
        answer.setAccessibleName("δ at these buses")
        answer.selectAll()
        dialog.body.addLayout(row(label("δ at these buses"), answer))
        answer.setFocus()

        def save() -> None:
            case = self.document.case
            wanted = self._parse(dataclasses.replace(_FIELDS["delta"], default=0.0), answer.text())
            present = {bus: case.policy.bus_delta.get(bus, case.policy.delta) for bus in buses}
            tighter = {bus: wanted for bus, delta in present.items() if delta is None or delta > wanted}
            policy = {**case.policy.bus_delta, **tighter}
            self.document.apply(
                f"Tighten δ at {counted(len(tighter), 'buses')}", edits.set_policy(case, bus_delta=policy)
            )

        dialog.on_accept = save
        dialog.ask()

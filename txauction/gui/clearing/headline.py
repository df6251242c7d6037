"""What a run is worth, and its main figures."""

from decimal import Decimal

from PySide6.QtWidgets import QWidget

from txauction.gui.clearing.bounds import gap_text, known, scale_of
from txauction.gui.widgets import Metric, row, tooltip
from txauction.model.case import counted
from txauction.model.money import format_money, format_mw
from txauction.model.run import Run
from txauction.settlement.wording import FIGURES, NO_DUAL, STANDINGS, uplift_or_surplus, worth

TONES = {"proven": "good", "best-found": "", "stopped": "warning"}


def _evidence(standing: str, within: str, plans: int | None) -> str:
    if standing == "best-found":
        return f"{plans:,} plan{'' if plans == 1 else 's'} compared" if plans else "Not proven"
    return f"Within {within} of the best" if standing == "proven" else "Bills may change materially"


class Headline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.awards, self.prices = Metric("Awards"), Metric("Prices")
        self.cost, self.awarded, self.uplift = Metric("Construction cost"), Metric("Awarded"), Metric("Uplift")
        self.cost.setToolTip(tooltip(FIGURES["Construction cost"]))
        self.setLayout(row(self.awards, self.prices, self.cost, self.awarded, self.uplift, spacing=10))

    def display(self, run: Run) -> None:
        clearing, settlement, standing = run.clearing, run.settlement, worth(run.clearing)
        within = gap_text(clearing.objective - clearing.objective_bound, scale_of(clearing))
        note = _evidence(standing.awards, within, standing.award_plans)
        note += f"\nAt worst {within} from the best" if standing.awards != "proven" and "%" in within else ""
        self.awards.set(STANDINGS[standing.awards], note, TONES[standing.awards])
        self.awards.setToolTip(tooltip(standing.awards_sentence))
        within = gap_text(clearing.dual_bound - clearing.dual_value, scale_of(clearing))
        note, meaning = _evidence(standing.prices, within, standing.price_plans), standing.prices_sentence
        if not clearing.dual_solved:
            note, meaning = "Marginal prices\nNo markup is needed", NO_DUAL
        elif run.case.projects and (bound := known(clearing.shortfall_bound)) is not None:
            note += f"\nShortfall at most {format_money(max(bound, 0))}"
            meaning += f"\n\nShortfall: {FIGURES['Shortfall']} Its bound is proven, but for the rounding of the bills."
        self.prices.set(STANDINGS[standing.prices], note, TONES[standing.prices])
        self.prices.setToolTip(tooltip(meaning))

        built = f"{len(clearing.plan):,} of {counted(len(run.case.projects), 'projects')} built"
        self.cost.set(format_money(clearing.construction_cost), built if run.case.projects else "No projects on offer")
        awards = [right.awarded_mw for right in settlement.rights if right.awarded_mw and right.kind != "offer"]
        note = f"To {len(awards):,} of {len(settlement.rights) - len(run.case.offers):,} rights asked for"
        if run.case.offers:
            note += f"\n{format_mw(sum((clearing.awards[offer.id] for offer in run.case.offers), Decimal()))} sold back"
        self.awarded.set(format_mw(sum(awards, Decimal())), note)
        name, amount = uplift_or_surplus(settlement.uplift)
        self.uplift.caption.setText(name)
        note = f"Remuneration {format_money(settlement.remuneration)}"
        note += f"\nAdditional costs {format_money(extra)}" if (extra := settlement.additional_costs) else ""
        self.uplift.set(format_money(amount), note)
        self.uplift.setToolTip(tooltip(f"{FIGURES[name]}\n\nRemuneration: {FIGURES['Remuneration']}"))

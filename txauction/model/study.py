"""What each project is worth, who needs it, and who would pay under other rules. No charge depends on any of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from txauction.model.clearing import LimitFlow
from txauction.model.money import blended

THRESHOLD = 0.03  # the least factor that counts towards a right's impact
BLEND = 0.5  # the part of a blended bill that is by proportional impact; the rest is by load ratio
UNALLOCATED = ""  # stands for load as a payer when no participant has a load share


@dataclass(frozen=True, kw_only=True, slots=True)
class Impact:
    """What would be overloaded without a built project, and which awarded rights would load it."""

    # Each at its worst outage, with the flow that it would carry. An island's balance has a limit of 0.
    relieved: tuple[LimitFlow, ...] = ()
    mw: Mapping[str, float] = field(default_factory=dict)  # {requirement or bid: its impact}

    @property
    def shares(self) -> dict[str, float]:
        total = sum(self.mw.values())
        return {right: mw / total for right, mw in self.mw.items()}


@dataclass(frozen=True, kw_only=True, slots=True)
class Solved:
    """The part of a study that takes the solver."""

    # {project: dollars}; None if either plan is infeasible. A project that the study did not reach is absent.
    net_benefits: Mapping[str, Decimal | None] = field(default_factory=dict)
    full_prices: Mapping[str, Decimal] | None = None  # with the whole markup, where the run did not work them out


@dataclass(frozen=True, kw_only=True, slots=True)
class ProjectWorth:
    project: str
    steps: int  # built
    cost: Decimal  # as built; if it is not built, of one step
    net_benefit: Decimal | None
    status: str  # "solved"; or why there is no net benefit: "infeasible", "excluded" or "not-studied"
    displaces: str | None = None  # the built rival in its group
    relieves: tuple[LimitFlow, ...] = ()
    impact_shares: Mapping[str, float] = field(default_factory=dict)  # by right, the largest first
    participant_shares: Mapping[str, float] = field(default_factory=dict)  # the same, by payer

    @property
    def break_even_cost(self) -> Decimal | None:
        """Its benefit: at any lower cost, the plan is better with it than without."""
        return None if self.net_benefit is None else self.cost + self.net_benefit


@dataclass(frozen=True, slots=True)
class Rule:
    """One way of charging for the plan."""

    key: str
    name: str
    meaning: str
    bills: Mapping[str, Decimal]  # by participant; positive is paid by it
    socialised: Decimal  # the part that is shared out, not charged to rights; negative is a surplus


@dataclass(frozen=True, kw_only=True, slots=True)
class Comparison:
    """Every participant's bill under each rule. Each rule's bills sum to `total`, to the cent."""

    fixed: tuple[Rule, ...]  # all but the blend; the first is the auction as it was billed
    total: Decimal
    markup: str  # the auction's own policy

    @property
    def lacks_full_markup(self) -> bool:
        """A run that charged none of the markup has not worked it out."""
        return self.markup != "full" and all(rule.key != "full_markup" for rule in self.fixed)

    @property
    def payers(self) -> list[str]:
        """Those who have a bill under any rule."""
        return [payer for payer in self.fixed[0].bills if any(rule.bills[payer] for rule in self.fixed)]

    def rules(self, blend: float = BLEND) -> tuple[Rule, ...]:
        by_key = {rule.key: rule for rule in self.fixed}
        load, impact = by_key["load_ratio"], by_key["proportional_impact"]
        meaning = f"{100 * blend:g}% of each bill is by proportional impact, and the rest by load ratio."
        socialised = blended({"": load.socialised}, {"": impact.socialised}, blend)[""]
        mixed = Rule("blend", f"Blend, {100 * blend:g}%", meaning, blended(load.bills, impact.bills, blend), socialised)
        return (*self.fixed, mixed)


@dataclass(frozen=True, kw_only=True, slots=True)
class Study:
    projects: tuple[ProjectWorth, ...]  # the built ones first, each kind by net benefit
    comparison: Comparison
    threshold: float = THRESHOLD
    blend: float = BLEND

    @property
    def complete(self) -> bool:
        return all(project.status != "not-studied" for project in self.projects)

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self.comparison.rules(self.blend)

    def to_dict(self) -> dict[str, Any]:
        """What `txauction study --json` prints."""
        rules = self.rules
        columns = {rule.key: rule.bills for rule in rules}
        columns["full_markup" if self.comparison.markup == "full" else "markup_to_cost"] = columns["auction"]
        return {
            "complete": self.complete,
            "threshold": self.threshold,
            "blend": self.blend,
            "projects": [_project(project) for project in self.projects],
            "allocations": [
                {"participant": payer or None, "full_markup": None}
                | {key: bills[payer] for key, bills in columns.items()}
                for payer in columns["auction"]
            ],
            "total": self.comparison.total,
            "socialised": {rule.key: rule.socialised for rule in rules},
        }


def _project(worth: ProjectWorth) -> dict[str, Any]:
    names = ("project", "steps", "cost", "net_benefit", "break_even_cost", "status", "displaces")
    row = {name: getattr(worth, name) for name in names}
    if worth.steps:
        limits = ("element", "contingency", "period", "flow", "limit")
        row["impact_shares"] = dict(worth.impact_shares)
        row["participant_shares"] = dict(worth.participant_shares)
        row["relieves"] = [{name: getattr(limit, name) for name in limits} for limit in worth.relieves]
    return row

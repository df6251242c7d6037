"""A point of the hull: a mixture of plans that meets the links on average. Its cost is an upper bound on dual (8)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.problem.market import Market
from txauction.grid.network import Floats, Steps

POINT_MW = 1e-4  # how far a point may miss any constraint


@dataclass(frozen=True, slots=True)
class Part:
    """`change` and `awards` are multiplied by `weight`."""

    steps: Steps
    weight: float
    change: Floats
    awards: Floats

    def value(self, market: Market) -> float:
        return self.weight * market.cost(self.steps) - float(market.lots.price @ self.awards)

    def surplus(self, market: Market) -> Floats:
        """change − A(f + q)."""
        return self.change - market.lots.change(self.awards) - self.weight * market.required

    def same_as(self, other: Part) -> bool:
        pairs = (self.change, other.change), (self.awards, other.awards)
        return self.steps == other.steps and all(np.allclose(*pair, rtol=1e-10, atol=1e-9) for pair in pairs)

    def slacks(self, formulation: Formulation) -> Floats:
        """How far each of the formulation's constraints is from its upper bound."""
        market, rules = formulation.market, formulation.constraints
        rows = rules.on_change @ (self.change + self.weight * market.existing)
        slacks: Floats = self.weight * rules.upper - rows - rules.on_lots @ market.lots.variables(self.awards)
        return slacks


@dataclass(frozen=True, slots=True)
class HullPoint:
    parts: tuple[Part, ...]
    # For each price that may not be negative, the MW by which the links may be exceeded: the floor's multiplier.
    spare: Floats

    @staticmethod
    def of_awards(market: Market, awarded: Outcome) -> HullPoint:
        change = np.where(market.commodities.is_link, awarded.change, market.awarded(awarded.awards))
        part = Part(awarded.steps, 1.0, change, awarded.awards)
        return HullPoint((part,), np.zeros(2 * market.commodities.is_option.sum()))

    def value(self, market: Market) -> float:
        return sum(part.value(market) for part in self.parts)

    def misses(self, formulation: Formulation) -> dict[str, float]:
        """The most MW by which it misses each kind of constraint."""
        market, rules = formulation.market, formulation.constraints
        links = sum(part.change - market.lots.change(part.awards) for part in self.parts) - market.required
        links -= market.commodities.price_floors() @ np.maximum(self.spare, 0)
        weights, total = np.array([part.weight for part in self.parts]), np.add(*market.most_traded).max() + 1
        misses = {
            "the links": float(np.abs(links[~market.commodities.is_link]).max()),
            "the weights": float(max(abs(weights.sum() - 1), -weights.min()) * total),
        }
        for part in self.parts:
            plan, weight = PlanLimits(market, part.steps), part.weight
            slacks = part.slacks(formulation)
            fixed = [*plan.balances(of_reference=True), *plan.crossings()]
            excess: dict[str, ArrayLike] = {
                "the groups of projects": [] if market.allows(part.steps) else [np.inf],
                "the bids' MW": np.maximum(-part.awards, part.awards - weight * market.lots.mw),
                "the δ cut or a credit limit" if len(market.credit) else "the δ cut": np.append(
                    -slacks, slacks[np.isfinite(rules.lower)]
                ),
                "the islands' balance": [
                    abs(missed)
                    for each in plan.ptdf_rows(fixed, np.arange(market.commodities.count))
                    for missed in each.factors @ part.change[each.commodities] - weight * each.room
                ],
                "the limits": list(plan.broken(part.change, POINT_MW / 10, weight).values()),
            }
            misses |= {
                name: float(np.max(np.asarray(mw, float), initial=misses.get(name, 0))) for name, mw in excess.items()
            }
        return misses

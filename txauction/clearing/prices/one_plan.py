"""Dual (8) with only one plan to choose from. Problem (7) is then a linear program, whose multipliers close the gap."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from txauction.clearing.plans.outcome import SLACK_MW, Outcome
from txauction.clearing.prices.face import Face, PricedPart
from txauction.clearing.prices.point import HullPoint
from txauction.clearing.prices.ties import TieRules
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Steps


@dataclass(frozen=True, slots=True)
class PlanPrices:
    prices: Floats
    support: PricedPart  # the multipliers that give them
    by_tie_rules: bool


def plan_prices(formulation: Formulation, awarded: Outcome, marginal: PlanPrices | None, clock: Clock) -> PlanPrices:
    """With no cut, these are the marginal prices. With one, they start from those."""
    market, rules, lots = formulation.market, formulation.constraints, formulation.market.lots
    if marginal:
        prices, shadow_prices = marginal.prices, marginal.support.shadow_prices
    else:
        plan = PlanLimits(market, awarded.steps)
        shadow_prices = plan.with_balances(awarded.start.shadow_prices, awarded.marginal_prices)
        prices = plan.implied_prices(shadow_prices)[0]
    # A multiplier on a cut where something is awarded only adds to the payments, and an option path with no award is
    # to have the premium that the shadow prices imply. That leaves few multipliers to move.
    in_use = (lots.injected + lots.withdrawn) @ lots.variables(awarded.awards) + np.abs(market.required) > SLACK_MW
    movable = abs(rules.on_change) @ (in_use | market.commodities.is_option) == 0
    part = HullPoint.of_awards(market, awarded).parts[0]
    start = PricedPart(part, shadow_prices, np.zeros(len(rules.upper)), movable)
    if marginal and not (movable & np.isinf(rules.lower)).any():
        return PlanPrices(prices, start, marginal.by_tie_rules)
    try:
        face = Face(formulation, prices, [start], clock)
        ties = TieRules(market, awarded.awards, prices if marginal else np.zeros(len(prices)))
        return PlanPrices(ties.applied(face, clock), face.first_part, marginal is None or marginal.by_tie_rules)
    except OutOfTime:
        note("The tie rules were stopped")
    except SolverTrouble:
        note("Fallback: the tie rules failed; keeping the shadow prices as they were found")
    return PlanPrices(prices, start, False)


def proven_value(
    formulation: Formulation, steps: Steps, prices: Floats, shadow_prices: Mapping[Limit, float], multipliers: Floats
) -> float:
    """The lower bound on the plan's Lagrangian that the multipliers prove; −∞ if they do not give these prices."""
    market, rules = formulation.market, formulation.constraints
    implied, room = PlanLimits(market, steps).implied_prices(shadow_prices)
    missed = (implied + multipliers @ rules.on_change - prices)[formulation.live]
    signed = [*(price for limit, price in shadow_prices.items() if limit.sign), *multipliers]
    if max(np.abs(missed).max(), -min(signed, default=0)) > SLACK_MW * (1 + np.abs(prices).max()):
        return -np.inf
    room += float(multipliers @ (rules.upper - rules.on_change @ market.existing))
    gains = market.lots.mw @ np.minimum(formulation.reduced_costs(prices, multipliers), 0)
    return market.cost(steps) + float(prices @ market.required - room + gains)

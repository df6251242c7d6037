"""Dual (8) with only one plan to choose from. Problem (7) is then a linear program, whose multipliers close the gap."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from txauction.clearing.plans.minimums import Held
from txauction.clearing.plans.outcome import SLACK_MW, Outcome
from txauction.clearing.prices.face import Face, PricedPart
from txauction.clearing.prices.point import HullPoint
from txauction.clearing.prices.ties import TieRules
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Flags, Floats, Steps
from txauction.model.case import Policy


@dataclass(frozen=True, slots=True)
class PlanPrices:
    prices: Floats
    support: PricedPart  # the multipliers that give them
    by_tie_rules: bool

    def credit_prices(self, market: Market) -> Floats:
        multipliers = self.support.multipliers
        return multipliers[len(multipliers) - len(market.credit) :]


def marginal_prices(market: Market, awarded: Outcome, clock: Clock) -> PlanPrices:
    """With the plan already built, no cut, and each bid that has a minimum held in or out."""
    held = Held(market, awarded.awards)
    formulation, solved = Formulation(held.market, Policy()), held.inside(awarded)
    start = _as_solved(formulation, solved, _idle_rows(formulation, solved))
    return _by_tie_rules(formulation, start, TieRules(market, awarded.awards, np.zeros(len(start.prices))), clock)


def plan_prices(formulation: Formulation, awarded: Outcome, marginal: PlanPrices, clock: Clock) -> PlanPrices:
    """With no projects. They start from the marginal prices, unless bids with a minimum were held for those."""
    market, rules = formulation.market, formulation.constraints
    if divisible := awarded.divisible:
        differs = np.abs(market.lots.change(divisible.awards - awarded.awards)) > SLACK_MW
        start = _as_solved(
            formulation, divisible, _idle_rows(formulation, divisible) | (abs(rules.on_change) @ differs > 0)
        )
    else:
        movable = _idle_rows(formulation, awarded)
        part, multipliers = HullPoint.of_awards(market, awarded).parts[0], marginal.credit_prices(market)
        support = PricedPart(part, marginal.support.shadow_prices, formulation.multipliers(multipliers), movable)
        start = replace(marginal, support=support)
        if not (movable & np.isinf(rules.lower))[: formulation.credit_rows.start].any():
            return start
    return _by_tie_rules(formulation, start, TieRules(market, awarded.awards, marginal.prices), clock)


def _idle_rows(formulation: Formulation, solved: Outcome) -> Flags:
    """The constraints whose multipliers may move, which are few.

    A multiplier on a cut where something is awarded only adds to the payments, and an option path with no award is to
    have the premium that the shadow prices imply.
    """
    market, lots = formulation.market, formulation.market.lots
    in_use = (lots.injected + lots.withdrawn) @ lots.variables(solved.awards) + np.abs(market.required) > SLACK_MW
    idle: Flags = abs(formulation.constraints.on_change) @ (in_use | market.commodities.is_option) == 0
    return idle


def _as_solved(formulation: Formulation, solved: Outcome, movable: Flags) -> PlanPrices:
    market = formulation.market
    part, multipliers = HullPoint.of_awards(market, solved).parts[0], formulation.multipliers(solved.credit_prices)
    plan = PlanLimits(market, solved.steps)
    shadow_prices = plan.with_balances(solved.start.shadow_prices, solved.marginal_prices)
    prices = plan.implied_prices(shadow_prices)[0] * ~market.commodities.is_link
    return PlanPrices(prices, PricedPart(part, shadow_prices, multipliers, movable), True)


def _by_tie_rules(formulation: Formulation, start: PlanPrices, ties: TieRules, clock: Clock) -> PlanPrices:
    try:
        face = Face(formulation, start.prices, [start.support], clock)
        return PlanPrices(ties.applied(face, clock), face.first_part, start.by_tie_rules)
    except OutOfTime:
        note("The tie rules were stopped")
    except SolverTrouble:
        note("Fallback: the tie rules failed; keeping the shadow prices as they were found")
    return replace(start, by_tie_rules=False)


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

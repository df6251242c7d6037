"""The dual's figures worked out again, from a run's evidence or by a fresh search."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from txauction.clearing.context import Context
from txauction.clearing.evidence import Evidence
from txauction.clearing.plans.minimums import Held
from txauction.clearing.plans.neighbours import descent
from txauction.clearing.plans.outcome import WarmStart
from txauction.clearing.plans.trials import Trials
from txauction.clearing.preparing import Prepared
from txauction.clearing.prices.one_plan import proven_value
from txauction.clearing.prices.point import POINT_MW
from txauction.clearing.prices.proving import bound_without_limits
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.proof.tree import Tree
from txauction.clearing.publishing import Prices, solver_prices
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.grid.network import Floats, Steps
from txauction.model.case import Policy
from txauction.model.clearing import Clearing
from txauction.model.problems import BadInput

_AGREEMENT = 1e-6  # of the scale


@dataclass(frozen=True, slots=True)
class EvidenceCheck:
    """In dollars. None is not confirmed: there is no evidence, it is at fault, or the time ran out."""

    dual_estimate: float | None = None
    plans: int = 0
    dual_bound: float | None = None
    faults: tuple[str, ...] = ()


def checked_evidence(prepared: Prepared, clearing: Clearing, context: Context, clock: Clock) -> EvidenceCheck:
    try:
        evidence = Evidence.read(clearing.evidence, prepared)
    except BadInput as refusal:
        return EvidenceCheck(faults=(f"The evidence cannot be used: {refusal.problems[0].message}.",))
    market, faults = prepared.market, []
    charged = solver_prices(market, Prices(clearing.bus_prices, clearing.period_prices, clearing.option_premiums))
    marginal, paper = evidence.blended or (charged, charged)
    goal = Goal(Formulation(market, prepared.case.policy), paper)
    # The solver's own accuracy is of a typical price, on each MW.
    traded = market.unit * (1 + float(np.sum(market.most_traded)) / 100)
    close = _AGREEMENT * max(abs(clearing.objective), float(clearing.construction_cost), traded) + 0.01

    def confirmed(name: str, value: float, stated: float | None) -> float | None:
        if stated is not None and abs(value * market.unit - stated) <= close:
            return value * market.unit
        faults.append(f"The {name} works out at {context.money(value)} dollars, not the {stated or 0:,.0f} stated.")
        return None

    if clearing.markup_share < 1:
        blend = marginal + clearing.markup_share * (paper - marginal)
        if np.abs(blend - charged).max() > _AGREEMENT * (1 + np.abs(charged).max()):
            faults.append("The prices are not the marginal ones plus the stated share of the markup.")
        held = Held(market, np.array([float(clearing.awards[rows[0].id]) for rows in prepared.lots.values()]))
        formulation, steps = Formulation(held.market, Policy()), market.network.steps_of(clearing.plan)
        multipliers = dict(enumerate(evidence.credit_prices.tolist(), formulation.credit_rows.start))
        value = held.whole_value(_from_multipliers(formulation, marginal, evidence, steps, multipliers))
        confirmed("value of the awards at the marginal prices", value, clearing.objective)
    if not clearing.dual_solved:
        return EvidenceCheck(faults=tuple(faults))

    misses = evidence.point.misses(goal.formulation)
    missed = [f"{name} by {mw:,.4g} MW" for name, mw in misses.items() if not mw <= POINT_MW]
    if missed:
        faults.append(f"The mixture of plans behind the dual's upper bound misses {', and '.join(missed)}.")
    bound = None if missed else confirmed("dual's upper bound", evidence.point.value(market), clearing.dual_bound)
    assert goal.prices is not None
    if (market.commodities.price_floors().T @ goal.prices).min(initial=0) < -_AGREEMENT:
        faults.append("An option is priced below nothing, or below its obligation.")
    if market.network.nothing_built not in evidence.tried or len(set(evidence.tried)) != clearing.plans_tried:
        faults.append("The plans tried are not as many as stated, or leave out building nothing.")
    estimate = None
    with suppress(OutOfTime):
        if context.route.working_set:
            least = _from_multipliers(goal.formulation, paper, evidence, (), evidence.multipliers)
        else:
            least = _least(goal, evidence, context, clock)
        estimate = confirmed("dual's estimate", least, clearing.dual_estimate)
    return EvidenceCheck(estimate, len(evidence.tried), bound, tuple(faults))


def _least(goal: Goal, evidence: Evidence, context: Context, clock: Clock) -> float:
    trials = Trials(goal, context.workers)
    trials.solve([(steps, WarmStart()) for steps in evidence.tried[:1]], clock)
    start = trials.incumbent.start if trials.incumbent else WarmStart()
    trials.solve(((steps, start) for steps in evidence.tried if goal.market.allows(steps)), clock, trials.value)
    return trials.value


def _from_multipliers(
    formulation: Formulation, prices: Floats, evidence: Evidence, steps: Steps, of_cuts: Mapping[int, float]
) -> float:
    """A plan's Lagrangian without solving its program: multipliers that give the prices prove it."""
    multipliers = np.array([of_cuts.get(row, 0.0) for row in range(len(formulation.constraints.upper))])
    return proven_value(formulation, steps, prices, evidence.shadow_prices, multipliers)


def bounds_by_search(prepared: Prepared, prices: Floats, context: Context, clock: Clock) -> tuple[float, float]:
    market = prepared.market
    goal = Goal(Formulation(market, prepared.case.policy), prices)
    trials, bound = Trials(goal, context.workers), bound_without_limits(goal)
    if not context.route.working_set:
        tree, descended = Tree(goal), None

        def pause() -> bool:
            nonlocal descended
            if (best := trials.incumbent) and best is not descended:
                trials.pursue([descent(trials, best.steps, best.start)], clock)
                descended = trials.incumbent
            return False

        with suppress(OutOfTime):
            trials.solve([(market.network.nothing_built, WarmStart())], clock)
            tree.run(trials, lambda: trials.value, context.lanes, clock, pause)
        bound = max(bound, tree.bound)
    return min(bound, trials.value) * market.unit, trials.value * market.unit

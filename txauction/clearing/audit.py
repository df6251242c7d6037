"""The dual's figures worked out again, from a run's evidence or by a fresh search."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from txauction.clearing.conduct import Conduct
from txauction.clearing.evidence import Evidence
from txauction.clearing.large_market import is_large
from txauction.clearing.plans.neighbours import descent
from txauction.clearing.plans.outcome import Start
from txauction.clearing.plans.trials import Trials
from txauction.clearing.plans.working_set import value_at
from txauction.clearing.preparing import Prepared
from txauction.clearing.prices.point import POINT_MW
from txauction.clearing.prices.proving import bound_without_limits
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.proof.tree import Tree
from txauction.clearing.publishing import Prices, solver_prices
from txauction.clearing.solvers.clock import Clock, OutOfTime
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


def _goal(prepared: Prepared, prices: Prices) -> Goal:
    market = prepared.market
    return Goal(Formulation(market, prepared.case.policy), solver_prices(market, prices))


def checked_evidence(prepared: Prepared, clearing: Clearing, conduct: Conduct, clock: Clock) -> EvidenceCheck:
    try:
        evidence = Evidence.read(clearing.evidence, prepared)
    except BadInput as refusal:
        return EvidenceCheck(faults=(f"The evidence cannot be used: {refusal.problems[0].message}.",))
    market, faults = prepared.market, []
    goal = _goal(prepared, Prices(clearing.bus_prices, clearing.period_prices, clearing.option_premiums))
    # The solver's own accuracy is of a typical price, on each MW.
    traded = market.unit * (1 + float(np.sum(market.most_traded)) / 100)
    close = _AGREEMENT * max(abs(clearing.objective), float(clearing.construction_cost), traded) + 0.01

    def confirmed(name: str, value: float, stated: float | None) -> float | None:
        if stated is not None and abs(value * market.unit - stated) <= close:
            return value * market.unit
        faults.append(f"The {name} works out at {conduct.money(value)} dollars, not the {stated or 0:,.0f} stated.")
        return None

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
        least = _from_shadow_prices(goal, evidence) if is_large(market) else _least(goal, evidence, conduct, clock)
        estimate = confirmed("dual's estimate", least, clearing.dual_estimate)
    return EvidenceCheck(estimate, len(evidence.tried), bound, tuple(faults))


def _least(goal: Goal, evidence: Evidence, conduct: Conduct, clock: Clock) -> float:
    trials = Trials(goal, conduct.workers)
    trials.solve([(steps, Start()) for steps in evidence.tried[:1]], clock)
    start = trials.best.start if trials.best else Start()
    trials.solve(((steps, start) for steps in evidence.tried if goal.market.allows(steps)), clock, trials.value)
    return trials.value


def _from_shadow_prices(goal: Goal, evidence: Evidence) -> float:
    """One plan's program is too large to solve again, but shadow prices that give the published prices prove φ."""
    market, shadow_prices = goal.market, evidence.shadow_prices
    assert goal.prices is not None
    implied, room = PlanLimits(market, ()).implied_prices(shadow_prices)
    valid = all(price > -_AGREEMENT or limit.sign == 0 for limit, price in shadow_prices.items())
    return value_at(market, implied, room) if valid and np.abs(implied - goal.prices).max() < _AGREEMENT else -np.inf


def bounds_by_search(prepared: Prepared, prices: Prices, conduct: Conduct, clock: Clock) -> tuple[float, float]:
    market, goal = prepared.market, _goal(prepared, prices)
    trials, bound = Trials(goal, conduct.workers), bound_without_limits(goal)
    if not is_large(market):
        tree, descended = Tree(goal), None

        def pause() -> bool:
            nonlocal descended
            if (best := trials.best) and best is not descended:
                trials.pursue([descent(trials, best.steps, best.start)], clock)
                descended = trials.best
            return False

        with suppress(OutOfTime):
            trials.solve([(market.network.nothing_built, Start())], clock)
            tree.run(trials, lambda: trials.value, clock, pause)
        bound = max(bound, tree.bound)
    return min(bound, trials.value) * market.unit, trials.value * market.unit

"""An upper bound on dual (8): a point of the hull of the pooled plans that breaks no limit."""

from contextlib import suppress

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.prices.hull import Hull
from txauction.clearing.prices.point import POINT_MW, HullPoint, Part
from txauction.clearing.prices.pool import Member
from txauction.clearing.prices.pricing import Pricing
from txauction.clearing.problem.limits import of_elements
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Ints


def bound_closely(pricing: Pricing, gap: float, clock: Clock) -> bool:
    """Within `gap` of the hull of every plan in use. False if that fails."""
    return _by_interior_point(pricing, _heaviest(pricing), np.arange(len(pricing.market.lots)), gap, 0, clock)


def bound_affordably(pricing: Pricing, clock: Clock) -> bool:
    """From the heaviest plans, and the lots in play. True if those were all the plans in use."""
    formulation, every = pricing.formulation, _heaviest(pricing)
    most = 1 + tuning.plans_in_bound(max(len(formulation.linked), len(formulation.cut.mw if formulation.cut else ())))
    heavy = 1 + sum(pricing.pool.members[each.steps].weight > tuning.HEAVY_IN_BOUND for each in every[1:])
    lots, gap = np.flatnonzero(pricing.in_play | (pricing.awarded.awards > 0)), tuning.BOUND_GAP * pricing.scale
    assert pricing.best is not None
    solved = 0
    for count in sorted({min(heavy, most), min(len(every), most)}):
        if _by_interior_point(pricing, every[:count], lots, gap, tuning.LIGHT_IN_BOUND, clock):
            solved = count
            if pricing.bound - pricing.best.value < tuning.SHORT_OF_HULL * pricing.scale:
                break
    if solved:
        return solved == len(every)
    hull = Hull(formulation)
    hull.add(pricing.awarded.steps, pricing.awarded.awards, pricing.awarded.start.limits)
    for member in (members := every[: max(2, tuning.SIMPLEX_BOUND // pricing.market.size)]):
        pooled = pricing.pool.members[member.steps]
        hull.add(member.steps, pooled.rounded_awards, of_elements(pooled.priced))
    with suppress(SolverTrouble):
        pricing.offer_point(hull.point(hull.solve(clock)))
    note(f"Upper bound: {pricing.conduct.money(pricing.bound)}, from {len(members)} plans by the simplex method")
    return False


def _heaviest(pricing: Pricing) -> list[Member]:
    """Copies, with more limits. The awards' own plan comes first: it keeps the hull feasible."""
    pricing.conduct.enter("proof", "Working out the upper bound")
    members = [each for each in pricing.pool if each.in_use or each.steps == pricing.awarded.steps]
    members.sort(key=lambda each: (each.steps != pricing.awarded.steps, -each.weight, each.steps))
    return [
        Member(each.plan, each.start, dict.fromkeys([*each.shadow_prices, *each.start.limits], 0.0)) for each in members
    ]


def _by_interior_point(
    pricing: Pricing, members: list[Member], lots: Ints, gap: float, light: float, clock: Clock
) -> bool:
    for _ in range(tuning.BOUND_ATTEMPTS):
        try:
            hull = pricing.solved_hull(members, gap, clock, lots=lots)
        except SolverTrouble:
            return False
        parts = pricing.conduct.lanes.map(lambda member: _within_limits(pricing, member, clock), members)
        for member in members:
            pricing.pool.members[member.steps].hold(member.priced)
        if all(parts):
            pricing.offer_point(HullPoint(tuple(filter(None, parts)), hull.spare))
            note(f"Upper bound: {pricing.conduct.money(pricing.bound)}, from {len(members)} plans")
            if pricing.bound <= hull.value + gap:
                return True
        else:
            note(f"Upper bound: {parts.count(None)} of {len(members)} plans break limits; solving again with those")
        # Light plans stray the furthest, and add the least.
        members = members[:1] + [
            each for each, part in zip(members[1:], parts[1:], strict=True) if part or each.weight > light
        ]
    return False


def _within_limits(pricing: Pricing, member: Member, clock: Clock) -> Part | None:
    """The member's part of the point. If it breaks limits, its awards are solved again for the same links."""
    weight, market = member.weight, pricing.market
    if not member.plan.broken(member.change, POINT_MW / 10, weight, clock=clock):
        return Part(member.steps, weight, member.change, member.awards)
    member.hold(member.plan.broken(member.change, -tuning.NEAR_IN_BOUND_MW * weight, weight))
    alone, awards = Hull(pricing.formulation, only_plan=True, floors=False), member.awards / weight
    alone.add(member.steps, awards, of_elements(member.shadow_prices))
    alone.shift(member.change / weight - market.awarded(awards))
    try:
        solution = alone.solve(
            clock, market.cost(member.steps) - float(market.lots.price @ awards) + pricing.scale / 10
        )
    except SolverTrouble:
        return None
    finally:
        member.hold(of_elements(alone.copies[member.steps].network.rows))
    part = alone.point(solution).parts[0]
    return Part(part.steps, weight, weight * part.change, weight * part.awards)

"""Why a case is infeasible: which requirements fall short, by how much, and what stops them."""

import dataclasses

import numpy as np

from txauction.clearing.awards import AwardSearch
from txauction.clearing.context import Context
from txauction.clearing.plans.outcome import SLACK_MW
from txauction.clearing.problem.market import Market
from txauction.clearing.problem.reading import Lots
from txauction.clearing.problem.rights import Rights
from txauction.clearing.route import route_of
from txauction.clearing.solvers.clock import Clock
from txauction.grid.feasibility import check_flows
from txauction.grid.network import Steps
from txauction.model.case import Case
from txauction.model.clearing import Settings
from txauction.model.money import format_mw
from txauction.model.problems import quoted

_MOST_LIMITS = 20
_MOST_SECONDS = 60


def shortage_reasons(case: Case, lots: Lots, context: Context, imposed: Steps | None, clock: Clock) -> list[str]:
    market = _carry_the_most(context.market)
    network, wanted = market.network, sorted(case.requirements, key=lambda each: each.id)
    settings = Settings(tolerance=1e-3, proof="full")
    search = AwardSearch(Context(market, route_of(market), settings, context.lanes, context.lanes), imposed)
    clock = clock.at_most(_MOST_SECONDS)
    search.find_feasible(clock)
    if search.incumbent:
        search.run(clock)
    if search.incumbent is None:
        if imposed is None or not search.finished:
            return ["No plan can carry all the requirements, and the time ran out before the cause was found."]
        overloads = check_flows(case, network.plan_of(imposed)).violations[:_MOST_LIMITS]
        return ["The imposed plan overloads the network with the existing rights alone.", *overloads]

    plan, (carried, counterflow) = (
        network.plan_of(search.incumbent.steps),
        np.split(search.incumbent.awards, [len(wanted)]),
    )
    under = "under the imposed plan" if imposed is not None else "under the plan that carries the most"
    if not search.finished:
        under = "under the best plan found in the time"
    reasons = []
    for requirement, mw in zip(wanted, carried, strict=True):
        if requirement.mw - mw > SLACK_MW:
            reasons.append(
                f"Requirement {quoted(requirement.id)} ({requirement.source} to {requirement.sink}) is "
                f"{format_mw(requirement.mw - mw)} short: {format_mw(mw)} of {format_mw(requirement.mw)} fits {under}."
            )
    built = ", ".join(f"{name} × {count}" for name, count in plan.items())
    reasons.append(f"That plan builds {built or 'nothing'}.")
    shares = zip(lots.values(), (counterflow / context.market.lots.mw).tolist(), strict=True)
    awards = {each.id: each.mw for each in wanted} | {row.id: row.mw * share for rows, share in shares for row in rows}
    broken = check_flows(case, plan, awards).problems
    reasons += [f"With every requirement met, {each.place} {each.message}." for each in broken[:_MOST_LIMITS]]
    if len(broken) > _MOST_LIMITS:
        reasons.append(f"{len(broken) - _MOST_LIMITS:,} more limits would be broken.")
    return reasons


def _carry_the_most(market: Market) -> Market:
    """The requirements become bids of 1 per MW. Bids stay for their counterflow; they and projects are nearly free."""
    wanted, lots = market.requirements, market.lots
    prices = np.repeat([1, -1e-6], [len(wanted), len(lots)])
    return dataclasses.replace(
        market,
        unit=1.0,
        requirements=wanted[np.zeros(0, np.intp)],
        lots=Rights(market.commodities, dataclasses.replace(wanted.terms + lots.terms, price=prices)),
        step_costs=tuple(np.linspace(0, 1e-6 * (len(costs) - 1), len(costs)) for costs in market.step_costs),
    )

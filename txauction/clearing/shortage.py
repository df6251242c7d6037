"""Why a case is infeasible: which requirements fall short, by how much, and what stops them."""

import dataclasses

import numpy as np

from txauction.clearing.awards import AwardSearch
from txauction.clearing.plans.program import SLACK_MW
from txauction.clearing.problem.market import Market, Paths, Trade
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.tolerance import Tolerance
from txauction.grid.feasibility import check_injections
from txauction.grid.network import Steps
from txauction.model.case import Case
from txauction.model.money import format_mw
from txauction.model.problems import quoted

_MOST_LIMITS = 20
_MOST_SECONDS = 60


def shortage_reasons(case: Case, market: Market, imposed: Steps | None, clock: Clock) -> list[str]:
    network, wanted = market.network, market.requirements
    search = AwardSearch(_carry_the_most(market), Tolerance(1e-3, 1, network.bus_count), imposed)
    search.run(clock.at_most(_MOST_SECONDS))
    if search.best is None:
        if imposed is None or not search.finished:
            return ["No plan can carry all the requirements, and the time ran out before the cause was found."]
        overloads = check_injections(network, imposed, market.existing).violations[:_MOST_LIMITS]
        return ["The imposed plan overloads the network with the existing rights alone.", *overloads]

    steps, carried = search.best.steps, search.best.awards[: len(wanted)]
    under = "under the imposed plan" if imposed is not None else "under the plan that carries the most"
    if not search.finished:
        under = "under the best plan found in the time"
    reasons = []
    for requirement, mw in zip(sorted(case.requirements, key=lambda each: each.id), carried, strict=True):
        if requirement.mw - mw > SLACK_MW:
            reasons.append(
                f"Requirement {quoted(requirement.id)} ({requirement.source} to {requirement.sink}) is "
                f"{format_mw(requirement.mw - mw)} short: {format_mw(mw)} of {format_mw(requirement.mw)} fits {under}."
            )
    built = ", ".join(f"{name} × {count}" for name, count in network.plan_of(steps).items())
    reasons.append(f"That plan builds {built or 'nothing'}.")
    counterflow = market.lots.injections(network, search.best.awards[len(wanted) :])
    broken = check_injections(network, steps, market.existing + market.required + counterflow).problems
    reasons += [f"With every requirement met, {each.place} {each.message}." for each in broken[:_MOST_LIMITS]]
    if len(broken) > _MOST_LIMITS:
        reasons.append(f"{len(broken) - _MOST_LIMITS:,} more limits would be broken.")
    return reasons


def _carry_the_most(market: Market) -> Market:
    """The requirements become bids of 1 per MW. Bids stay for their counterflow; they and projects are nearly free."""
    wanted, lots = market.requirements, market.lots
    both = Paths(
        np.append(wanted.source, lots.source), np.append(wanted.sink, lots.sink), np.append(wanted.mw, lots.mw)
    )
    return dataclasses.replace(
        market,
        requirements=Paths.of(market.network, []),
        lots=both,
        lot_prices=np.concatenate([np.ones(len(wanted)), np.full(len(lots), -1e-6)]),
        trade=Trade.of(market.network, both),
        step_costs=tuple(np.linspace(0, 1e-6 * (len(costs) - 1), len(costs)) for costs in market.step_costs),
    )

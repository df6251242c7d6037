"""Why a case is infeasible: which requirements fall short, by how much, and what stops them."""

import dataclasses
from decimal import Decimal

import numpy as np

from txauction.clearing.awards import AwardSearch
from txauction.clearing.context import Context
from txauction.clearing.plans.existing import with_exactly_feasible_rights
from txauction.clearing.plans.outcome import SLACK_MW, link_flows_of
from txauction.clearing.problem.market import Market
from txauction.clearing.problem.reading import Column, Lots, market_of
from txauction.clearing.problem.rights import Rights
from txauction.clearing.route import route_of
from txauction.clearing.solvers.clock import Clock
from txauction.grid.feasibility import check_flows, raised_limits
from txauction.grid.network import Steps
from txauction.model.case import Case, Offer
from txauction.model.clearing import Settings
from txauction.model.money import format_mw
from txauction.model.periods import Periods, offered_periods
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
        in_the_way = _rights_in_the_way(case, lots, context, imposed, clock)
        return ["The imposed plan overloads the network with the existing rights alone.", *overloads, *in_the_way]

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
    broken = check_flows(case, plan, awards, None, link_flows_of(market, search.incumbent)).problems
    reasons += [f"With every requirement met, {each.place} {each.message}." for each in broken[:_MOST_LIMITS]]
    if len(broken) > _MOST_LIMITS:
        reasons.append(f"{len(broken) - _MOST_LIMITS:,} more limits would be broken.")
    return reasons if imposed is None else reasons + _rights_in_the_way(case, lots, context, imposed, clock)


def _rights_in_the_way(case: Case, lots: Lots, context: Context, imposed: Steps, clock: Clock) -> list[str]:
    """Where the imposed plan takes lines out: the fewest MW of existing rights whose sale would make it feasible."""
    built = (project for project, steps in zip(context.market.network.projects, imposed, strict=True) if steps)
    if not any(project.replaces or project.construction_outages for project in built):
        return []
    sales = _unoffered(case, lots)
    market = with_exactly_feasible_rights(market_of(case, lots | sales, raised_limits(case)))
    prices = np.repeat([-1e-6, -1], [len(lots), len(sales)])
    market = dataclasses.replace(
        market, lots=Rights(market.commodities, dataclasses.replace(market.lots.terms, price=prices))
    )
    search = AwardSearch(Context(market, route_of(market), Settings(), context.lanes, context.lanes), imposed)
    search.find_feasible(clock)
    if search.incumbent is None:
        return []
    rights, found = {right.id: right for right in case.existing_rights}, []
    shares = (search.incumbent.awards / market.lots.mw)[len(lots) :].tolist()
    for offers, share in zip(sales.values(), shares, strict=True):
        found += [(offer.mw * share, offer) for offer in offers if isinstance(offer, Offer) and share > SLACK_MW]
    found.sort(key=lambda each: (-round(each[0], 3), each[1].right, each[1].periods))
    reasons = []
    for mw, offer in found[:_MOST_LIMITS]:
        right, when = rights[offer.right], "".join(f" in period {quoted(period)}" for period in offer.periods)
        reasons.append(
            f"Existing right {quoted(right.id)} ({right.participant}, {right.source} to {right.sink}) is in the way: "
            f"{format_mw(mw)} {'more ' if offer.mw < right.mw else ''}of it would have to be offered for sale{when}."
        )
    more = len(found) - _MOST_LIMITS
    return reasons + ([f"{more:,} more sales would be needed as well."] if more > 0 else [])


def _unoffered(case: Case, lots: Lots) -> Lots:
    """An offer, in each period, of what is not on offer of each existing right."""
    periods, rights = Periods(case), {right.id: right for right in case.existing_rights}
    left = {(right.id, period): right.mw for right in rights.values() for period in periods.keys(right.periods)}
    for offer in (row for rows in lots.values() for row in rows if isinstance(row, Offer)):
        for period in periods.keys(offered_periods(offer, rights[offer.right])):
            left[offer.right, period] -= offer.mw
    sales: Lots = {}
    for (name, period), mw in left.items():
        if mw > SLACK_MW:
            right, named = rights[name], () if period is None else (period,)
            column = Column(right.sink, right.source, -int(right.type == "option"), named, alone="not on offer")
            sales.setdefault(column, []).append(Offer(id="", right=name, mw=mw, price=Decimal(0), periods=named))
    return dict(sorted(sales.items()))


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

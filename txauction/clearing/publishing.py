"""From the solver's floating-point answer to the published awards, prices and limits, and back."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_DOWN, Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.problem.market import Market
from txauction.clearing.problem.reading import Lots, on_links
from txauction.grid.limits import Limit, limit_columns, limits_on_flows
from txauction.grid.network import Floats, Ints
from txauction.grid.outages import INTACT
from txauction.model.case import Case
from txauction.model.clearing import LimitFlow, LinkFlow, OptionPremium, RaisedLimit
from txauction.model.eligibility import limited_by_credit
from txauction.model.money import MW_STEP, PRICE_STEP, ZERO, exact, product, published_mw, published_price, split
from txauction.model.periods import Periods, offered_periods

_TICK = float(MW_STEP)
_NEAR_MW = 0.05
_MOST_MOVES = 5_000
_PRICE_DIGITS = 12


class Prices(NamedTuple):
    """λ as it is published."""

    bus_prices: Mapping[str, Decimal]
    period_prices: Mapping[str, Mapping[str, Decimal]] | None = None
    option_premiums: Sequence[OptionPremium] | None = None


def published_awards(
    case: Case, market: Market, lots: Lots, outcome: Outcome, link_flows: Sequence[LinkFlow]
) -> dict[str, Decimal]:
    """`market` has the existing rights as they are, not as the solver may have moved them."""
    nothing = published_mw(0)
    awards = {each.id: published_mw(each.mw) for each in case.requirements}
    awards |= {row.id: nothing for rows in (case.bids, case.offers) for row in rows}
    members, size_of = list(lots.values()), cache(lambda mw: exact(mw).quantize(MW_STEP, ROUND_DOWN))
    sizes = {lot: {row.id: size_of(row.mw) for row in members[lot]} for lot in np.flatnonzero(outcome.awards).tolist()}
    most = np.zeros(len(members))
    most[list(sizes)] = [int(sum(size.values()) / MW_STEP) for size in sizes.values()]
    # Where credit is used up, awards are rounded down.
    credit, accounts = market.credit, market.lots.terms.account
    used_up = np.flatnonzero(credit.exposures @ (outcome.awards + _TICK * (outcome.awards > 0)) > credit.room)
    down = np.isin(accounts, used_up) & (market.lots.terms.exposure > 0)
    most[down] = np.minimum(most, np.floor(outcome.awards / _TICK + 0.01))[down]
    least = np.minimum(np.ceil(market.lots.terms.minimum / _TICK - 0.01), most)
    on_each = [on_links(period.grid.network, period.id, link_flows) for period in market.periods]
    ticks = _rounded_within_limits(market, outcome, (least, most), np.concatenate(on_each))
    _keep_within_credit(case, lots, ticks, least)
    for lot, size in sizes.items():
        if mw := int(ticks[lot]) * MW_STEP:
            awards |= size if mw == sum(size.values()) else split(mw, size, MW_STEP)
    return awards


def _keep_within_credit(case: Case, lots: Lots, ticks: Floats, least: Floats) -> None:
    """In exact arithmetic. The solver's own error can leave an exposure a few cents over its limit."""
    limits, columns = limited_by_credit(case), list(lots)
    exposed: dict[str, list[int]] = {participant: [] for participant in limits}
    for lot in np.flatnonzero(ticks).tolist() if limits else ():
        if columns[lot].exposure:
            exposed[columns[lot].account].append(lot)
    for participant, own in exposed.items():
        excess = sum(product(columns[lot].exposure, int(ticks[lot]) * MW_STEP) for lot in own) - limits[participant]
        for lot in sorted(own, key=lambda lot: columns[lot].exposure, reverse=True):
            if excess > 0 and ticks[lot] > least[lot]:
                ticks[lot] -= 1
                excess -= columns[lot].exposure * MW_STEP


def _rounded_within_limits(market: Market, outcome: Outcome, bounds: tuple[Floats, Floats], links: Floats) -> Floats:
    """Each lot's award in thousandths of a MW: the nearest, unless the errors pile up on one limit."""
    least, most = bounds
    ticks: Floats = np.clip(np.round(outcome.awards / _TICK), least, most)
    movable = np.flatnonzero(outcome.awards > _TICK / 100)
    if not len(movable):
        return ticks
    plan, lots = PlanLimits(market, outcome.steps), market.lots
    change = market.requirements.change(np.round(market.requirements.mw, 3)) + lots.change(ticks * _TICK)
    is_link = market.commodities.is_link
    change[is_link] = links - market.existing[is_link]
    near = [*plan.balances(of_reference=False), *outcome.start.shadow_prices, *plan.broken(change, -_NEAR_MW)]
    parts = list(plan.ptdf_rows(near, np.flatnonzero(market.touched | is_link)))
    equal = np.concatenate([np.zeros(0, bool), *(part.equal for part in parts)])
    excess = np.concatenate([[], *(part.factors @ change[part.commodities] - part.room for part in parts)])
    excess = np.append(excess, -excess[equal])

    def effects(chosen: Ints) -> Floats:
        effect = np.hstack([lots.taken(part.commodities, part.factors, chosen).T for part in parts]) * _TICK
        return np.hstack([effect, -effect[:, equal]])

    # A bid at the margin loses nothing by a thousandth of a MW either way, so those move first.
    marginal = movable[outcome.awards[movable] < lots.mw[movable] - _TICK / 100]
    others = movable[:: 1 + len(movable) * len(excess) // tuning.ROUNDING_ENTRIES]
    for candidates, enough in ((marginal, _TICK), (np.union1d(marginal, others), 2 * _TICK)):
        if excess.max(initial=0) <= enough or not len(candidates):
            continue
        lot, direction, moves = np.tile(candidates, 2), np.repeat([1, -1], len(candidates)), effects(candidates)
        moves = np.vstack([moves, -moves])
        for _ in range(_MOST_MOVES):
            over = np.maximum(excess + moves, 0)
            harm = np.square(over).sum(axis=1)
            harm[(ticks[lot] + direction < least[lot]) | (ticks[lot] + direction > most[lot])] = np.inf
            best = int(harm.argmin())
            if excess.max() <= _TICK or harm[best] >= np.square(np.maximum(excess, 0)).sum():
                break
            ticks[lot[best]] += direction[best]
            excess += moves[best]
    return ticks


def published_prices(market: Market, prices: Floats) -> Prices:
    """Far finer than the rights' prices, so that the dual's figures hold at exactly these."""
    commodities, buses, locations = market.commodities, market.network.bus_ids, list(market.network.location_index)
    dollars = prices * market.unit
    digits = _PRICE_DIGITS - int(np.ceil(np.log10(max(np.abs(dollars).max(), 1))))
    rounded = [exact(price) for price in (np.round(dollars, max(digits, 5)) + 0.0).tolist()]
    by_period = {
        p.id: dict(zip(buses, rounded[commodities.buses(t)], strict=True)) for t, p in enumerate(market.periods)
    }
    premiums = tuple(
        OptionPremium(period=period.id, source=locations[source], sink=locations[sink], premium=premium)
        for number, (period, paths) in enumerate(zip(market.periods, commodities.option_paths, strict=True))
        for source, sink, premium in zip(paths.source, paths.sink, rounded[commodities.options(number)], strict=True)
    )
    if None in by_period:
        return Prices(by_period[None], {}, premiums)
    totals = {bus: sum((each[bus] for each in by_period.values()), Decimal(0)) for bus in buses}
    return Prices(totals, {period: each for period, each in by_period.items() if period is not None}, premiums)


def solver_prices(market: Market, published: Prices) -> Floats:
    """The reverse. A premium that is not given is 0."""
    commodities, locations = market.commodities, list(market.network.location_index)
    premiums = {(each.period, each.source, each.sink): each.premium for each in published.option_premiums or ()}
    prices: list[Decimal] = []
    for period, paths, links in zip(market.periods, commodities.option_paths, commodities.link_counts, strict=True):
        at_buses = published.bus_prices if period.id is None else (published.period_prices or {})[period.id]
        prices += [at_buses[bus] for bus in market.network.bus_ids]
        ends = zip(paths.source.tolist(), paths.sink.tolist(), strict=True)
        prices += [premiums.get((period.id, locations[source], locations[sink]), ZERO) for source, sink in ends]
        prices += [ZERO] * links
    return np.array([float(price) / market.unit for price in prices])


def right_prices(
    case: Case,
    bus_prices: Mapping[str, Decimal],
    period_prices: Mapping[str, Mapping[str, Decimal]] | None = None,
    option_premiums: Iterable[OptionPremium] | None = None,
) -> dict[str, Decimal]:
    """Aᵀλ for every requirement, bid and offer, in decimal arithmetic so that any machine gets the same figures."""
    periods, held = Periods(case), {right.id: right for right in case.existing_rights} if case.offers else {}
    at: dict[str | None, dict[str, Decimal]] = {}
    for period in periods.keys():  # noqa: SIM118
        at[period] = buses = dict(bus_prices if period is None else (period_prices or {})[period])
        for hub in case.hubs:
            weights = {bus: exact(weight) for bus, weight in sorted(hub.weights.items())}
            buses[hub.id] = sum((weight * buses[bus] for bus, weight in weights.items()), Decimal()) / sum(
                weights.values()
            )
    premiums = {(each.period, each.source, each.sink): each.premium for each in option_premiums or ()}

    @cache
    def price(source: str, sink: str, kind: str, named: tuple[str, ...]) -> Decimal:
        total = Decimal()
        for period in sorted(periods.keys(named), key=str):
            obligation = at[period][source] - at[period][sink]
            # Only an excluded option can lack a premium.
            total += max(obligation + premiums.get((period, source, sink), 0), ZERO) if kind == "option" else obligation
        return published_price(total)

    prices = {each.id: price(each.source, each.sink, "obligation", each.periods) for each in case.requirements}
    prices |= {bid.id: price(bid.source, bid.sink, bid.type, bid.periods) for bid in case.bids}
    for offer in case.offers:
        right = held[offer.right]
        prices[offer.id] = price(right.source, right.sink, right.type, offered_periods(offer, right))
    return prices


def priced_limits(
    market: Market, outcome: Outcome, shadow_prices: Mapping[Limit, float], binding: Iterable[LimitFlow]
) -> tuple[LimitFlow, ...]:
    """The recheck's binding limits with their shadow prices, and any other limit that has one."""
    plan, priced = PlanLimits(market, outcome.steps), {}
    for limit, price in shadow_prices.items():
        if limit.element >= 0 and (dollars := round(price * market.unit, 8)) > 0:
            factors, period = plan.factors[limit.period], market.periods[limit.period].id
            element, lost = factors.network.element_ids[limit.element], limit.lost
            contingency = None if lost == INTACT else factors.outages.ids[lost]
            priced[period, element, contingency, limit.sign] = limit, dollars
    rows = []
    for row in binding:
        signs = (1, -1) if not row.flow or row.limit < 0 else (1 if row.flow > 0 else -1,)
        key = next((key for sign in signs if (key := (row.period, row.element, row.contingency, sign)) in priced), None)
        rows.append(dataclasses.replace(row, shadow_price=priced.pop(key)[1] if key else 0.0))
    for (period, element, contingency, sign), (limit, dollars) in priced.items():
        mw = float(limits_on_flows(plan.factors[limit.period], *limit_columns([limit]))[1][0])
        flow = sign * round(mw, 3) + 0.0
        rows.append(
            LimitFlow(
                element=element, contingency=contingency, flow=flow, limit=mw, period=period, shadow_price=dollars
            )
        )
    return tuple(rows)


def published_raises(raised: Iterable[RaisedLimit]) -> tuple[RaisedLimit, ...]:
    def rounded(mw: float | None) -> float | None:
        return None if mw is None else round(mw, 6)

    return tuple(
        dataclasses.replace(each, limit_mw=rounded(each.limit_mw), emergency_mw=rounded(each.emergency_mw))
        for each in raised
    )


def rounding_allowance(
    case: Case, lots: Lots, solved: Floats, awards: Mapping[str, Decimal], prices: Mapping[str, Decimal]
) -> float:
    """The most, in dollars, by which rounding awards and prices can have changed the remuneration."""
    requested = sum(r.mw for r in case.requirements) + sum(row.mw for rows in lots.values() for row in rows)
    allowance = float(PRICE_STEP) * requested
    allowance += sum(abs(float(prices[r.id]) * (float(awards[r.id]) - r.mw)) for r in case.requirements)
    for rows, mw in zip(lots.values(), solved.tolist(), strict=True):
        if mw:
            moved = abs(float(sum(awards[row.id] for row in rows)) - mw)
            allowance += moved * (abs(float(rows[0].price)) + abs(float(prices[rows[0].id])))
    return allowance

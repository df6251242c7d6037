"""From a case to its market."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from txauction.clearing.problem.commodities import Commodities, Paths
from txauction.clearing.problem.market import Market, Period
from txauction.clearing.problem.rights import Rights, Terms
from txauction.grid.factors import Grid, wiring
from txauction.grid.network import Floats, Network
from txauction.grid.periods import case_in_period, scheduled_flows
from txauction.model.case import Bid, Case, Offer
from txauction.model.clearing import LinkFlow, RaisedLimit
from txauction.model.eligibility import excluded_bids, exposures_per_mw, limited_by_credit
from txauction.model.periods import offered_periods


class Column(NamedTuple):
    """A column of A and its price, as in Terms. No periods means all."""

    source: str
    sink: str
    option: int
    periods: tuple[str, ...]
    price: Decimal = Decimal(0)
    account: str = ""  # the participant, if its bids add up to more than its credit limit
    exposure: Decimal = Decimal(0)
    minimum: float = 0
    alone: str = ""  # its id, if it shares with no other


Lots = dict[Column, list[Bid | Offer]]


def lots_of(case: Case) -> Lots:
    excluded, held = excluded_bids(case), {right.id: right for right in case.existing_rights}
    every = tuple(sorted(period.id for period in case.periods))
    limited = limited_by_credit(case)
    exposures = {row.id: per_mw for _, row, per_mw in exposures_per_mw(case)} if limited else {}
    lots: Lots = defaultdict(list)
    rows: list[Bid | Offer] = [*case.bids, *case.offers]
    for row in sorted(rows, key=lambda row: row.id):
        if row.id in excluded or row.mw <= 0:
            continue
        if isinstance(row, Bid):
            periods = tuple(sorted(row.periods)) or every
            column = Column(row.source, row.sink, int(row.type == "option"), periods, row.price)
            if row.minimum_mw:
                column = column._replace(minimum=row.minimum_mw, alone=row.id)
        else:
            right = held[row.right]
            periods = tuple(sorted(offered_periods(row, right))) or every
            column = Column(right.sink, right.source, -int(right.type == "option"), periods, -row.price)
        if limited and (owner := row.participant if isinstance(row, Bid) else held[row.right].participant) in limited:
            column = column._replace(account=owner, exposure=exposures.get(row.id, Decimal(0)))
        lots[column].append(row)
    return {column: lots[column] for column in sorted(lots)}


def market_of(case: Case, lots: Lots, raised: Sequence[RaisedLimit] = ()) -> Market:
    grid_only = dataclasses.replace(case, existing_rights=(), requirements=(), bids=(), offers=())
    network = Network(grid_only)
    ids: list[str | None] = [*sorted(period.id for period in case.periods)] or [None]
    networks = [Network(case_in_period(grid_only, period, raised)) for period in ids]
    wirings = len(set(map(wiring, networks)))

    limits = dict(sorted(limited_by_credit(case).items()))
    accounts = {participant: number for number, participant in enumerate(limits)}

    def terms(columns: Sequence[Column], mw: Sequence[float]) -> Terms:
        index = network.location_index
        sources = np.array([index[column.source] for column in columns], np.intp)
        sinks = np.array([index[column.sink] for column in columns], np.intp)
        kinds = {periods: kind for kind, periods in enumerate(dict.fromkeys(column.periods for column in columns))}
        flags = np.array([[not named or period in named for period in ids] for named in kinds], bool)
        return Terms(
            Paths(sources, sinks),
            np.array([column.option for column in columns], np.intp),
            flags.reshape(-1, len(ids))[[kinds[column.periods] for column in columns]],
            np.array(mw, float),
            np.array([float(column.price) for column in columns]),
            np.array([column.minimum for column in columns], float),
            np.array([accounts.get(column.account, -1) for column in columns], np.intp),
            np.array([float(column.exposure) if column.account else 0.0 for column in columns]),
            np.zeros(len(columns), np.intp),
        )

    traded = terms(list(lots), [sum(row.mw for row in rows) for rows in lots.values()])
    needed = sorted(case.requirements, key=lambda row: row.id)
    owned = sorted(case.existing_rights, key=lambda row: row.id)
    required = terms([Column(r.source, r.sink, 0, r.periods) for r in needed], [r.mw for r in needed])
    held = terms([Column(r.source, r.sink, int(r.type == "option"), r.periods) for r in owned], [r.mw for r in owned])
    commodities = Commodities(
        network.location_weights,
        network.bus_index[case.reference_bus or network.bus_ids[0]],
        [traded.options_in(period)[1].distinct() for period in range(len(ids))],
        [len(each.link_ids) for each in networks],
    )
    costs = [np.array([0, *map(float, project.costs)]) for project in network.projects]
    unit = _typical_price(network, traded.price, costs)
    groups: dict[str, list[int]] = defaultdict(list)
    for index, project in enumerate(network.projects):
        if project.group:
            groups[project.group].append(index)
    scheduled = scheduled_flows(case)
    periods = (_period(t, ids[t], Grid(each, wirings), commodities, held, scheduled) for t, each in enumerate(networks))
    return Market(
        network=network,
        periods=tuple(periods),
        commodities=commodities,
        unit=unit,
        requirements=Rights(commodities, required),
        lots=Rights(
            commodities, dataclasses.replace(traded, price=traded.price / unit, exposure=traded.exposure / unit)
        ),
        step_costs=tuple(each / unit for each in costs),
        groups=tuple(np.array(members) for members in groups.values() if len(members) > 1),
        credit_limits=np.array([float(limit) for limit in limits.values()]) / unit,
    )


def on_links(network: Network, period: str | None, flows: Iterable[LinkFlow]) -> Floats:
    mw = {each.link: each.mw for each in flows if each.period == period}
    return np.array([mw.get(name, 0.0) for name in network.link_ids])


def _period(
    number: int, name: str | None, grid: Grid, commodities: Commodities, held: Terms, scheduled: Iterable[LinkFlow]
) -> Period:
    locations, mw = commodities.weights.shape[1], held.mw * held.periods[:, number]
    totals = np.bincount(held.paths.source, mw, locations) - np.bincount(held.paths.sink, mw, locations)
    options, paths = held.options_in(number)
    traded = commodities.option_paths[number]
    every = traded + paths[~np.isin(paths.keys, traded.keys)].distinct()
    order = np.argsort(every.keys)
    place = order[np.searchsorted(every.keys[order], paths.keys)]
    held_options = np.bincount(place, mw[options], len(every)).astype(float)
    existing = commodities.weights @ totals
    return Period(name, grid, existing, every, held_options, on_links(grid.network, name, scheduled))


def _typical_price(network: Network, bid_prices: Floats, costs: Sequence[Floats]) -> float:
    """The lesser of the median bid and the median cost of a MW of capacity, as a power of 2, which scales exactly."""
    per_mw = []
    for project, step_costs in zip(network.projects, costs, strict=True):
        circuit_mw = (project.circuit.limit_mw or 100.0) if project.circuit else 0.0
        link_mw = project.link.limit_mw if project.link else 0.0
        per_mw.append(step_costs.max() / max([circuit_mw, link_mw, 1.0, *project.raises.values()]))
    medians = [np.median(each[each > 0]) for each in (np.abs(bid_prices), np.array(per_mw)) if (each > 0).any()]
    return float(2.0 ** np.round(np.log2(max(min(medians, default=1.0), 1e-6))))

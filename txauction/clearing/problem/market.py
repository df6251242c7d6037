"""The auction as the solver sees it: arrays in a fixed order, with money scaled so that a typical price is 1."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy import sparse

from txauction.grid.factors import Grid
from txauction.grid.network import Floats, Ints, Matrix, Network, Steps
from txauction.model.case import Bid, Case
from txauction.model.eligibility import excluded_bids


@dataclass(frozen=True, slots=True)
class Paths:
    """Rights, as location numbers and MW."""

    source: Ints
    sink: Ints
    mw: Floats

    @staticmethod
    def of(network: Network, rights: Sequence[tuple[str, str, float]]) -> "Paths":
        index = network.location_index
        return Paths(
            np.array([index[source] for source, _, _ in rights], np.intp),
            np.array([index[sink] for _, sink, _ in rights], np.intp),
            np.array([mw for _, _, mw in rights], float),
        )

    def __len__(self) -> int:
        return len(self.mw)

    def prices(self, network: Network, bus_prices: Floats) -> Floats:
        """Aᵀλ."""
        at_locations: Floats = network.location_weights.T @ bus_prices
        return at_locations[self.source] - at_locations[self.sink]

    def injections(self, network: Network, mw: Floats) -> Floats:
        """A × mw."""
        count = len(network.location_index)
        totals = np.bincount(self.source, mw, count) - np.bincount(self.sink, mw, count)
        injections: Floats = network.location_weights @ totals
        return injections


@dataclass(frozen=True, slots=True)
class Trade:
    """How awards reach the buses.

    The variables are each lot's award, then the total awarded from or to each hub. A lot at a hub of 500 buses then
    has one coefficient, not 500.
    """

    hub_totals: Matrix  # times the variables, is 0
    injected: Matrix  # Σ max(a, 0)·q at each bus
    withdrawn: Matrix  # Σ max(−a, 0)·q at each bus

    @staticmethod
    def of(network: Network, lots: Paths) -> "Trade":
        buses, weights = network.bus_count, sparse.csc_array(network.location_weights)
        shape, every = (weights.shape[1], len(lots)), np.arange(len(lots))
        ends = [sparse.csr_array((np.ones(len(lots)), (end, every)), shape=shape) for end in (lots.source, lots.sink)]
        hubs = [np.unique(end[end >= buses]) for end in (lots.source, lots.sink)]
        # Where a bus is in both the source and the sink, only the difference is injected or withdrawn.
        pairs, pair = np.unique(np.column_stack([lots.source, lots.sink]), axis=0, return_inverse=True)
        overlap = weights[:, pairs[:, 0]].minimum(weights[:, pairs[:, 1]])[:, pair.ravel()]
        at_hubs = [weights[:, used] for used in hubs]
        blank = [sparse.csr_array(each.shape) for each in at_hubs]
        totals = sparse.vstack([end[used] for end, used in zip(ends, hubs, strict=True)])
        return Trade(
            sparse.hstack([totals, -sparse.eye_array(totals.shape[0])], format="csr"),
            sparse.hstack([ends[0][:buses] - overlap, at_hubs[0], blank[1]], format="csr"),
            sparse.hstack([ends[1][:buses] - overlap, blank[0], at_hubs[1]], format="csr"),
        )

    @property
    def net(self) -> Matrix:
        return self.injected - self.withdrawn

    def variables(self, awards: Floats) -> Floats:
        return np.concatenate([awards, self.hub_totals[:, : len(awards)] @ awards])


@dataclass(frozen=True, slots=True)
class Market:
    """A *lot* is all the eligible bids of one source, sink and price; they share its award pro rata."""

    grid: Grid
    reference: int
    priced_buses: Ints  # all but the reference bus, whose balance follows from theirs and whose price is 0
    unit: float  # dollars in one unit of the solver's money
    existing: Floats  # y
    requirements: Paths
    lots: Paths
    lot_prices: Floats
    trade: Trade
    step_costs: tuple[Floats, ...]  # per project, the cost of 0, 1, 2, … steps
    groups: tuple[Ints, ...]

    @property
    def network(self) -> Network:
        return self.grid.network

    @property
    def required(self) -> Floats:
        """A f."""
        return self.requirements.injections(self.network, self.requirements.mw)

    @property
    def floor(self) -> float:
        """No objective is lower: every bid awarded, and nothing built."""
        return -float(np.maximum(self.lot_prices, 0) @ self.lots.mw)

    def awarded_injections(self, awards: Floats) -> Floats:
        """A (f + q)."""
        return self.required + self.lots.injections(self.network, awards)

    def cost(self, steps: Steps) -> float:
        return float(sum(costs[built] for costs, built in zip(self.step_costs, steps, strict=True)))

    def allows(self, steps: Steps) -> bool:
        return all(sum(steps[project] > 0 for project in group) <= 1 for group in self.groups)


def lots_of(case: Case) -> list[list[Bid]]:
    excluded = excluded_bids(case)
    lots: dict[tuple[str, str, Decimal], list[Bid]] = defaultdict(list)
    for bid in sorted(case.bids, key=lambda bid: bid.id):
        if bid.id not in excluded and bid.mw > 0:
            lots[bid.source, bid.sink, bid.price].append(bid)
    return [lots[key] for key in sorted(lots)]


def market_of(case: Case, lots: Sequence[Sequence[Bid]]) -> Market:
    network = Network(case)
    paths = Paths.of(network, [(lot[0].source, lot[0].sink, sum(bid.mw for bid in lot)) for lot in lots])
    prices = np.array([float(lot[0].price) for lot in lots])
    required = sorted(case.requirements, key=lambda requirement: requirement.id)
    requirements = Paths.of(network, [(each.source, each.sink, each.mw) for each in required])
    costs = [np.array([0, *map(float, project.costs)]) for project in network.projects]
    unit = _typical_price(network, prices, costs)
    groups: dict[str, list[int]] = defaultdict(list)
    for index, project in enumerate(network.projects):
        if project.group:
            groups[project.group].append(index)
    reference = network.bus_index[case.reference_bus or network.bus_ids[0]]
    return Market(
        grid=Grid(network),
        reference=reference,
        priced_buses=np.delete(np.arange(network.bus_count), reference),
        unit=unit,
        existing=network.existing_injections,
        requirements=requirements,
        lots=paths,
        lot_prices=prices / unit,
        trade=Trade.of(network, paths),
        step_costs=tuple(each / unit for each in costs),
        groups=tuple(np.array(members) for members in groups.values() if len(members) > 1),
    )


def _typical_price(network: Network, bid_prices: Floats, costs: Sequence[Floats]) -> float:
    """The lesser of the median bid and the median cost of a MW of capacity, as a power of 2, which scales exactly."""
    per_mw = []
    for project, step_costs in zip(network.projects, costs, strict=True):
        circuit_mw = (project.circuit.limit_mw or 100.0) if project.circuit else 0.0
        per_mw.append(step_costs.max() / max([circuit_mw, 1.0, *project.raises.values()]))
    medians = [np.median(each[each > 0]) for each in (np.abs(bid_prices), np.array(per_mw)) if (each > 0).any()]
    return float(2.0 ** np.round(np.log2(max(min(medians, default=1.0), 1e-6))))

"""Proportional impact: how much each awarded right needs a project that is built.

Take the project away and keep the awards. For each element, direction and period that is then overloaded, take its
worst outage; an island's balance counts as an element. A right's impact is its MW × the sum of its factors on those
limits, counting only the factors that reach a threshold.
"""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from txauction.grid.factors import Grid
from txauction.grid.feasibility import TOLERANCE_MW, raised_limits
from txauction.grid.network import Floats, Ints, Network, Steps
from txauction.grid.periods import case_in_period
from txauction.grid.power_flow import SingularNetwork, one_thread
from txauction.grid.recheck.flows import AfterOutages, Flows
from txauction.grid.recheck.outages import Outages
from txauction.grid.recheck.rights import RightsInUse
from txauction.grid.suspects import suspects
from txauction.model.case import Bid, Case, Plan, Requirement
from txauction.model.clearing import Clearing, LimitFlow
from txauction.model.explanation import island_name
from txauction.model.periods import Periods
from txauction.model.study import THRESHOLD, Impact

_NO_FACTOR = 1e-9
_AT_ONCE = 64  # limits


class _Overload(NamedTuple):
    element: str
    contingency: str | None
    sign: int
    excess: float  # MW
    limit: float


class Impacts:
    """Of one run's awards. Sales have none."""

    def __init__(self, case: Case, clearing: Clearing, threshold: float = THRESHOLD) -> None:
        self._plan, self._threshold = clearing.plan, max(threshold - _NO_FACTOR, _NO_FACTOR)
        asked: list[Requirement | Bid] = [*case.requirements, *case.bids]
        self._awarded = [right for right in asked if clearing.awards.get(right.id)]
        self._mw = np.array([float(clearing.awards[right.id]) for right in self._awarded])
        in_use, raised, periods = (
            RightsInUse(case, clearing.awards, clearing.link_flows),
            raised_limits(case),
            Periods(case),
        )
        self._periods = [
            _Period(key, case_in_period(case, key, raised), in_use, self._awarded, periods)
            for key in periods.keys()  # noqa: SIM118
        ]

    def on(self, project: str) -> Impact:
        without = {name: steps for name, steps in self._plan.items() if name != project}
        totals, relieved = np.zeros(len(self._awarded)), []
        with one_thread():
            for period in self._periods:
                try:
                    for overloads, by_bus in period.overloaded(without):
                        factors = period.factors_of_rights(by_bus)
                        totals += (factors * (factors >= self._threshold)).sum(axis=1)
                        relieved += [(overload.excess, _described(overload, period.id)) for overload in overloads]
                except SingularNetwork:  # without it there is no power flow to measure an impact on
                    continue
        impacts = zip(self._awarded, (self._mw * totals).tolist(), strict=True)
        return Impact(
            relieved=tuple(limit for _, limit in sorted(relieved, key=lambda pair: -round(pair[0], 6))),
            mw={right.id: mw for right, mw in impacts if mw},
        )


class _Period:
    """The network on offer in one period, with the awards on it."""

    def __init__(
        self, key: str | None, offered: Case, in_use: RightsInUse, rights: list[Requirement | Bid], periods: Periods
    ) -> None:
        self.id, self._period_count = key, len(periods.keys())
        self._network = network = Network(offered)
        self._loads = in_use.loads(network, key)
        self._sources = np.array([network.location_index[right.source] for right in rights], np.intp)
        self._sinks = np.array([network.location_index[right.sink] for right in rights], np.intp)
        self._held = np.array([key in periods.keys(right.periods) for right in rights], bool)

    def factors_of_rights(self, by_bus: Floats) -> Floats:
        by_location = self._network.location_weights.T @ by_bus
        factors: Floats = (by_location[self._sources] - by_location[self._sinks]) * self._held[:, None]
        return factors

    def overloaded(self, plan: Plan) -> Iterator[tuple[list[_Overload], Floats]]:
        """A few limits at a time, each with a column of factors by bus, in the direction in which it is broken."""
        network = self._network
        steps = network.steps_of(plan)
        flows = Flows(network, steps, self._loads)
        yield from _unbalanced(flows)
        # An island that does not balance has no power flow, and an interface may span several.
        unbalanced = np.abs(flows.exports()) > TOLERANCE_MW
        defined = np.full(len(flows.centre), not unbalanced.any())
        defined[: network.branch_count] = ~unbalanced[flows.power_flow.island[network.tail]]
        worst: dict[tuple[int, int], tuple[_Overload, Floats]] = {}
        for element, overload, weights in (*_intact(flows), *self._after_outages(flows, steps)):
            known = worst.get((element, overload.sign))
            if defined[element] and (known is None or overload.excess > known[0].excess + _NO_FACTOR):
                worst[element, overload.sign] = overload, weights
        found = list(worst.values())
        for start in range(0, len(found), _AT_ONCE):
            overloads, rows = zip(*found[start : start + _AT_ONCE], strict=True)
            by_bus = flows.shift_factors(sparse.csr_array(np.array(rows)))
            yield list(overloads), by_bus * [overload.sign for overload in overloads]

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self._network, self._period_count)

    def _after_outages(self, flows: Flows, steps: Steps) -> Iterator[tuple[int, _Overload, Floats]]:
        network, listed = self._network, self._network.contingencies
        if self._loads.options or listed or network.link_ids or len(network.removed) or not network.secure:
            outages = Outages(network, flows.circuits, flows.power_flow, listed, flows.lost_links)
            blocks = AfterOutages.in_blocks(flows, outages)
        else:
            narrowed = copy.copy(network)
            overloaded, narrowed.outage_studied = suspects(self._grid.under(steps), flows.centre, TOLERANCE_MW)
            outages = Outages(narrowed, flows.circuits, flows.power_flow, listed, flows.lost_links)
            watched = np.flatnonzero(overloaded)
            starts = range(0, len(watched), _AT_ONCE)
            blocks = (AfterOutages(flows, outages, watched[start : start + _AT_ONCE]) for start in starts)
        for after in blocks:
            yield from _worst_outages(flows, outages, after)


def _described(overload: _Overload, period: str | None) -> LimitFlow:
    return LimitFlow(
        element=overload.element,
        contingency=overload.contingency,
        flow=round(overload.sign * (overload.limit + overload.excess), 3),
        limit=round(overload.limit, 6),
        period=period,
    )


def _unbalanced(flows: Flows) -> Iterator[tuple[list[_Overload], Floats]]:
    """The islands that do not balance, as they are or after the loss of a link."""
    network, island = flows.network, flows.power_flow.island
    lost = [None, *(network.link_outage_ids[link] for link in flows.lost_links)]
    changes = (np.bincount(island, change) for change in flows.lost_injections.T)
    exports = flows.exports() + np.array([np.zeros(island.max() + 1), *changes])
    largest = np.argmax(np.bincount(island))  # it only mirrors the others
    for sign in (1, -1):
        for label in np.flatnonzero((sign * exports).max(axis=0) > TOLERANCE_MW):
            if label != largest:
                members, outage = island == label, int(np.argmax(sign * exports[:, label]))
                name, excess = island_name(network.bus_ids[members.argmax()]), float(sign * exports[outage, label])
                yield [_Overload(name, lost[outage], sign, excess, 0.0)], sign * members[:, None].astype(float)


def _intact(flows: Flows) -> Iterator[tuple[int, _Overload, Floats]]:
    """Each element that is overloaded, and its flow as weights on the intact flows."""
    for sign in (1, -1):
        excess = sign * flows.centre + flows.spread - flows.normal
        broken = flows.present & (excess > TOLERANCE_MW)
        broken[flows.network.branch_count :] &= sign > 0  # an interface has one direction
        elements = np.flatnonzero(broken)
        for element, weights in zip(elements.tolist(), flows.own[elements].toarray(), strict=True):
            name, limit = flows.network.element_ids[element], float(flows.normal[element])
            yield element, _Overload(name, None, sign, float(excess[element]), limit), weights


def _worst_outages(flows: Flows, outages: Outages, after: AfterOutages) -> Iterator[tuple[int, _Overload, Floats]]:
    """The same after the worst outage, for the branches of one block."""
    limits = np.repeat(flows.emergency[after.branches, None], after.most.shape[1], axis=1)
    limits[after.ties] = 0  # the outage makes an island, which must balance
    suspect = after.most > limits + TOLERANCE_MW
    suspect[after.ties] = True
    rows, lost = np.nonzero(suspect)
    ranges, limit = after.exact(rows, lost), limits[rows, lost]
    for sign in (1, -1):
        excess = sign * ranges.centre + ranges.spread - limit
        pairs = _greatest_of_each(rows, excess)
        pairs = pairs[excess[pairs] > TOLERANCE_MW]
        for pair, weights in zip(pairs, after.weights(rows[pairs], lost[pairs]).toarray(), strict=True):
            element = int(after.branches[rows[pair]])
            name, outage = flows.network.element_ids[element], outages.ids[lost[pair]]
            yield element, _Overload(name, outage, sign, float(excess[pair]), float(limit[pair])), weights


def _greatest_of_each(rows: Ints, excess: Floats) -> Ints:
    order = np.lexsort((-excess.round(9), rows))
    return order[np.unique(rows[order], return_index=True)[1]]

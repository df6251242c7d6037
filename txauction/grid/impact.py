"""Proportional impact: how much each awarded right needs a project that is built.

Take the project away and keep the awards. For each element, direction and period that is then overloaded, take its
worst outage; an island's balance counts as an element. A right's impact is its MW × the sum of its factors on those
limits, counting only the factors that reach a threshold.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from txauction.grid.feasibility import TOLERANCE_MW, _study, raised_limits
from txauction.grid.network import Floats
from txauction.grid.power_flow import SingularNetwork, one_thread
from txauction.grid.recheck.flows import AfterOutages, Flows
from txauction.grid.recheck.outages import Outages
from txauction.grid.recheck.rights import RightsInUse
from txauction.model.case import Bid, Case, Requirement
from txauction.model.clearing import Clearing, LimitFlow
from txauction.model.explanation import island_name
from txauction.model.periods import Periods
from txauction.model.study import THRESHOLD, Impact

_NO_FACTOR = 1e-9


class _Overload(NamedTuple):
    element: str
    contingency: str | None
    sign: int
    excess: float  # MW
    limit: float
    factors: Floats  # by bus, in the direction in which it is overloaded


class Impacts:
    """Of one run's awards. Sales have none."""

    def __init__(self, case: Case, clearing: Clearing, threshold: float = THRESHOLD) -> None:
        self._case, self._plan, self._periods = case, clearing.plan, Periods(case)
        self._threshold = max(threshold - _NO_FACTOR, _NO_FACTOR)
        self._in_use, self._raised = RightsInUse(case, clearing.awards), raised_limits(case)
        asked: list[Requirement | Bid] = [*case.requirements, *case.bids]
        self._awarded = [right for right in asked if clearing.awards.get(right.id)]
        self._mw = np.array([float(clearing.awards[right.id]) for right in self._awarded])

    def on(self, project: str) -> Impact:
        without = {name: steps for name, steps in self._plan.items() if name != project}
        totals, relieved = np.zeros(len(self._awarded)), []
        with one_thread():
            for period in self._periods.keys():  # noqa: SIM118
                try:
                    flows, outages = _study(self._case, period, without, self._in_use, self._raised)
                except SingularNetwork:  # without it there is no power flow to measure an impact on
                    continue
                overloads = list(_overloaded(flows, outages))
                totals += self._factor_sums(flows, overloads, period)
                relieved += [(overload.excess, _described(overload, period)) for overload in overloads]
        impacts = zip(self._awarded, (self._mw * totals).tolist(), strict=True)
        return Impact(
            relieved=tuple(limit for _, limit in sorted(relieved, key=lambda pair: -pair[0])),
            mw={right.id: mw for right, mw in impacts if mw},
        )

    def _factor_sums(self, flows: Flows, overloads: list[_Overload], period: str | None) -> Floats:
        place, rights = flows.network.location_index, self._awarded
        sources = np.array([place[right.source] for right in rights], np.intp)
        sinks = np.array([place[right.sink] for right in rights], np.intp)
        sums = np.zeros(len(rights))
        for overload in overloads:
            by_location = flows.network.location_weights.T @ overload.factors
            factors = by_location[sources] - by_location[sinks]
            sums += factors * (factors >= self._threshold)
        return sums * np.array([period in self._periods.keys(right.periods) for right in rights], bool)


def _described(overload: _Overload, period: str | None) -> LimitFlow:
    return LimitFlow(
        element=overload.element,
        contingency=overload.contingency,
        flow=round(overload.sign * (overload.limit + overload.excess), 3),
        limit=round(overload.limit, 6),
        period=period,
    )


def _overloaded(flows: Flows, outages: Outages) -> Iterator[_Overload]:
    network, island, exports = flows.network, flows.power_flow.island, flows.exports()
    unbalanced = np.flatnonzero(np.abs(exports) > TOLERANCE_MW)
    largest = np.argmax(np.bincount(island)) if len(unbalanced) > 1 else -1  # it only mirrors the others
    for label in unbalanced[unbalanced != largest]:
        members, sign = island == label, int(np.sign(exports[label]))
        name = island_name(network.bus_ids[members.argmax()])
        yield _Overload(name, None, sign, float(abs(exports[label])), 0.0, sign * members.astype(float))
    # An island that does not balance has no power flow, and an interface may span several.
    undefined = np.full(len(flows.centre), bool(len(unbalanced)))
    undefined[: network.branch_count] = np.isin(island[network.tail], unbalanced)
    left_out = {network.element_ids[element] for element in np.flatnonzero(undefined)}
    worst: dict[tuple[str, int], _Overload] = {}
    for overload in (*_intact(flows), *_after_outages(flows, outages)):
        known = worst.get((overload.element, overload.sign))
        if overload.element not in left_out and (known is None or overload.excess > known.excess + _NO_FACTOR):
            worst[overload.element, overload.sign] = overload
    yield from worst.values()


def _intact(flows: Flows) -> Iterator[_Overload]:
    for sign in (1, -1):
        excess = sign * flows.centre + flows.spread - flows.normal
        for element in np.flatnonzero(flows.present & (excess > TOLERANCE_MW)).tolist():
            if sign > 0 or element < flows.network.branch_count:  # an interface has one direction
                name, factors = flows.network.element_ids[element], flows.shift_factors(flows.own[[element]])[:, 0]
                yield _Overload(name, None, sign, float(excess[element]), float(flows.normal[element]), sign * factors)


def _after_outages(flows: Flows, outages: Outages) -> Iterator[_Overload]:
    for after in AfterOutages.in_blocks(flows, outages):
        limits = np.repeat(flows.emergency[after.branches, None], after.most.shape[1], axis=1)
        limits[after.ties] = 0  # the outage makes an island, which must balance
        suspect = after.most > limits + TOLERANCE_MW
        suspect[after.ties] = True
        rows, lost = np.nonzero(suspect)
        ranges, limit = after.exact(rows, lost), limits[rows, lost]
        for sign in (1, -1):
            excess = sign * ranges.centre + ranges.spread - limit
            for row in np.unique(rows[excess > TOLERANCE_MW]):
                pair = int(np.argmax(np.where(rows == row, excess, -np.inf)))
                factors = flows.shift_factors(after.weights(rows[[pair]], lost[[pair]]))[:, 0]
                element, outage = flows.network.element_ids[after.branches[row]], outages.ids[lost[pair]]
                yield _Overload(element, outage, sign, float(excess[pair]), float(limit[pair]), sign * factors)

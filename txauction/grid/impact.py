"""Proportional impact: how much each awarded right needs a project that is built.

Take the project away and keep the awards. For each element, direction and period that is then overloaded, take its
worst outage; an island's balance counts as an element. A right's impact is its MW × the sum of its factors on those
limits, counting only the factors that reach a threshold.
"""

from collections.abc import Iterator

import numpy as np

from txauction.grid.feasibility import TOLERANCE_MW, _study, raised_limits
from txauction.grid.network import Floats
from txauction.grid.power_flow import one_thread
from txauction.grid.recheck.flows import AfterOutages, Flows
from txauction.grid.recheck.outages import Outages
from txauction.grid.recheck.rights import Awards, RightsInUse
from txauction.model.case import Bid, Case, Plan, Requirement
from txauction.model.periods import Periods

THRESHOLD = 0.03

_Overload = tuple[int, int, float, Floats]  # the element, its direction, the MW over its limit, and factors by bus


def impacts(case: Case, plan: Plan, awards: Awards, project: str, threshold: float = THRESHOLD) -> dict[str, float]:
    """{requirement or bid: its impact, in MW}, for those that have any. Sales have none."""
    without = {name: steps for name, steps in plan.items() if name != project}
    rights, raised, periods = RightsInUse(case, awards), raised_limits(case), Periods(case)
    asked: list[Requirement | Bid] = [*case.requirements, *case.bids]
    awarded = [right for right in asked if awards.get(right.id)]
    totals = np.zeros(len(awarded))
    with one_thread():
        for period in periods.keys():  # noqa: SIM118
            flows, outages = _study(case, period, without, rights, raised)
            place = flows.network.location_index
            sources, sinks = [place[right.source] for right in awarded], [place[right.sink] for right in awarded]
            held = np.array([period in periods.keys(right.periods) for right in awarded], bool)
            for by_bus in _overloaded(flows, outages):
                by_location = flows.network.location_weights.T @ by_bus
                factors = by_location[sources] - by_location[sinks]
                totals += np.where(held & (factors >= threshold), factors, 0)
    found = {right.id: float(awards[right.id]) * float(total) for right, total in zip(awarded, totals, strict=True)}
    return {name: impact for name, impact in found.items() if impact}


def _overloaded(flows: Flows, outages: Outages) -> Iterator[Floats]:
    """The factors by bus of each limit that is broken, in the direction in which it is."""
    island, exports = flows.power_flow.island, flows.exports()
    unbalanced = np.flatnonzero(np.abs(exports) > TOLERANCE_MW)
    largest = np.argmax(np.bincount(island)) if len(unbalanced) > 1 else -1  # it only mirrors the others
    for label in unbalanced[unbalanced != largest]:
        yield np.sign(exports[label]) * (island == label)
    # An island that does not balance has no power flow, and an interface may span several.
    undefined = np.full(len(flows.centre), bool(len(unbalanced)))
    undefined[: flows.network.branch_count] = np.isin(island[flows.network.tail], unbalanced)
    worst: dict[tuple[int, int], tuple[float, Floats]] = {}
    for element, sign, excess, factors in (*_intact(flows), *_after_outages(flows, outages)):
        if not undefined[element] and excess > worst.get((element, sign), (0,))[0]:
            worst[element, sign] = excess, factors
    yield from (factors for _, factors in worst.values())


def _intact(flows: Flows) -> Iterator[_Overload]:
    for sign in (1, -1):
        excess = sign * flows.centre + flows.spread - flows.normal
        for element in np.flatnonzero(flows.present & (excess > TOLERANCE_MW)).tolist():
            if sign > 0 or element < flows.network.branch_count:  # an interface has one direction
                yield element, sign, excess[element], sign * flows.shift_factors(flows.own[[element]])[:, 0]


def _after_outages(flows: Flows, outages: Outages) -> Iterator[_Overload]:
    for after in AfterOutages.in_blocks(flows, outages):
        limits = np.repeat(flows.emergency[after.branches, None], after.most.shape[1], axis=1)
        limits[after.ties] = 0  # the outage makes an island, which must balance
        suspect = after.most > limits + TOLERANCE_MW
        suspect[after.ties] = True
        rows, lost = np.nonzero(suspect)
        ranges = after.exact(rows, lost)
        for sign in (1, -1):
            excess = sign * ranges.centre + ranges.spread - limits[rows, lost]
            for row in np.unique(rows[excess > TOLERANCE_MW]):
                pair = np.argmax(np.where(rows == row, excess, -np.inf), keepdims=True)
                factors = flows.shift_factors(after.weights(rows[pair], lost[pair]))[:, 0]
                yield int(after.branches[row]), sign, float(excess[pair][0]), sign * factors

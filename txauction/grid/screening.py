"""The limits of simultaneous feasibility, one at a time, and the search for those that a set of flows breaks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from txauction.grid.factors import PlanFactors
from txauction.grid.network import Flags, Floats, Ints

INTACT = -1
_BLOCK_ENTRIES = 200_000  # a block of outage factors this size stays in the processor's cache


class Limit(NamedTuple):
    """`sign` × the flow on `element`, after the loss of one circuit of `lost`, is within its limit.

    Where the element is itself the lost circuit, the limit says that it must carry nothing if it has no other path.
    """

    element: int
    lost: int
    sign: int


def limit_columns(limits: Iterable[Limit]) -> tuple[Ints, Ints, Ints]:
    element, lost, sign = np.array(list(limits), np.intp).reshape(-1, 3).T
    return element, lost, sign


class LimitTerms(NamedTuple):
    """Under one plan, a limit is: own × flow[element] + diverted × flow[lost] ≤ mw. Flows are per circuit."""

    applies: Flags
    own: Floats
    diverted: Floats
    mw: Floats


def limit_terms(factors: PlanFactors, element: Ints, lost: Ints, sign: Ints) -> LimitTerms:
    network = factors.network
    mw = factors.normal[element]
    applies = np.concatenate([factors.circuits > 0, np.ones(len(factors.normal) - network.branch_count, bool)])[element]
    diverted = np.zeros(len(element))
    if (outage := lost != INTACT).any():
        watched, out = element[outage], lost[outage]
        diverted[outage] = network.susceptance[watched] * factors.between(watched, out) * factors.diversion[out]
        alone = (watched == out) & (factors.circuits[out] == 1)
        mw[outage] = np.where(alone, np.where(factors.stranding[out], 0, np.inf), factors.emergency[watched])
        applies[outage] &= factors.circuits[out] > 0
    return LimitTerms(applies & np.isfinite(mw), sign.astype(float), sign * diverted, mw)


def element_flows(factors: PlanFactors, angles: Floats) -> Floats:
    """The intact flow on one circuit of each branch, then on each interface."""
    network = factors.network
    flows = network.susceptance * (angles[network.tail] - angles[network.head]) * (factors.circuits > 0)
    if not network.interface_factors.shape[0]:
        return np.asarray(flows)
    return np.concatenate([flows, network.interface_factors @ (flows * factors.circuits)])


def broken_limits(factors: PlanFactors, flows: Floats, allowance: float, scale: float = 1.0) -> list[Limit]:
    """Limits exceeded by more than `allowance` MW, worst first: for each element, intact and its worst outage.

    Every limit is multiplied by `scale`; at 0, this finds what stops a direction of unlimited flow.
    """
    branches = factors.network.branch_count
    normal, emergency = _scaled(factors.normal, scale), _scaled(factors.emergency[:branches], scale)
    sign = np.where(flows >= 0, 1, -1)
    sign[branches:] = 1
    excess = sign * flows - normal
    found = [(excess[each], Limit(each, INTACT, int(sign[each]))) for each in _where(excess > allowance)]
    studied = factors.network.outage_studied & (factors.circuits > 0)
    if studied.any():
        carried = np.abs(flows[:branches])
        stranded = _where(studied & factors.stranding & (carried > allowance))
        found += [(carried[each], Limit(each, each, int(sign[each]))) for each in stranded]
        for direction, (peak, lost) in _peaks_after_outages(factors, flows[:branches], np.flatnonzero(studied)).items():
            over = peak - emergency
            broken = _where((over > allowance) & (factors.circuits > 0))
            found += [(over[each], Limit(each, int(lost[each]), direction)) for each in broken]
    return [limit for _, limit in sorted(found, key=lambda pair: (-pair[0], pair[1]))]


def _scaled(limits: Floats, scale: float) -> Floats:
    return limits if scale == 1 else np.multiply(limits, scale, out=limits.copy(), where=np.isfinite(limits))


def _where(flags: Flags) -> list[int]:
    indices: list[int] = np.flatnonzero(flags).tolist()
    return indices


def _peaks_after_outages(factors: PlanFactors, flows: Floats, studied: Ints) -> dict[int, tuple[Floats, Ints]]:
    """For each direction, every branch's greatest flow after an outage, and that outage."""
    count = len(flows)
    peaks = {direction: (np.full(count, -np.inf), np.zeros(count, np.intp)) for direction in (1, -1)}
    sent = flows * factors.diversion
    size = max(8, _BLOCK_ENTRIES // count)
    for start in range(0, len(studied), size):
        lost = studied[start : start + size]
        change = factors.transfers(lost)
        change *= sent[lost, None]
        change *= factors.network.susceptance
        alone = np.flatnonzero(factors.circuits[lost] == 1)
        change[alone, lost[alone]] = -flows[lost[alone]]
        for direction, (peak, worst) in peaks.items():
            highest = direction * (flows + (change.max(axis=0) if direction > 0 else change.min(axis=0)))
            higher = np.flatnonzero(highest > peak)
            peak[higher] = highest[higher]
            worst[higher] = lost[(direction * change[:, higher]).argmax(axis=0)]
    return peaks

"""The search for the limits that a set of flows breaks.

An option with flow u on a limit takes max(u, 0) = u/2 + |u|/2 of it. So options count as half their flow, plus a
*spread* that is the same in both directions. After an outage the spread is at most the element's own plus the lost
lines' in proportion, which rules out most pairs from the intact flows alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from txauction.grid.factors import PlanFactors
from txauction.grid.limits import Limit, limits_on_flows
from txauction.grid.network import Flags, Floats, Ints, Matrix
from txauction.grid.outages import INTACT

_BLOCK_ENTRIES = 100_000  # a block of outage factors this size stays in the processor's cache
_UNTOUCHED = 1e-9  # an outage factor
_FIRST_SUSPECTS = 2  # of an element's outages, whose spread is worked out at once; then twice as many, and so on


class Breaches(NamedTuple):
    excess: Floats
    element: Ints
    lost: Ints
    sign: Ints

    def where(self, chosen: Flags | Ints) -> Breaches:
        return Breaches(self.excess[chosen], self.element[chosen], self.lost[chosen], self.sign[chosen])

    @staticmethod
    def joined(parts: list[Breaches]) -> Breaches:
        blank = Breaches(np.zeros(0), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp))
        return Breaches(*(np.concatenate(each) for each in zip(blank, *parts, strict=True)))


class Loading:
    """The elements' intact flows. `options` has a column for each option path: its flows, at its MW."""

    def __init__(self, flows: Floats, options: Floats | None = None, links: Floats | None = None) -> None:
        """`links` has each link's own flow, if the loss of links is to be studied."""
        self.links = links
        self.options = options if options is not None and options.shape[1] else None
        self.flows, self.spread = flows, np.zeros(len(flows))
        if self.options is not None:
            self.flows = flows - self.options.sum(axis=1) / 2
            self.spread = _half_sums(sparse.eye_array(len(flows), format="csr"), self.options)

    def on(self, rows: Matrix) -> Floats:
        """The load on limits that are these rows on the flows."""
        load: Floats = rows @ self.flows
        return load if self.options is None else load + _half_sums(rows, self.options)


def _half_sums(rows: Matrix, options: Floats) -> Floats:
    size = max(8, 4 * _BLOCK_ENTRIES // options.shape[1])
    blocks = (np.abs(rows[start : start + size] @ options).sum(axis=1) for start in range(0, rows.shape[0], size))
    return np.concatenate([np.zeros(0), *blocks]) / 2


def broken_limits(
    factors: PlanFactors,
    loading: Loading,
    allowance: float,
    scale: float = 1.0,
    *,
    every: bool = False,
    period: int = 0,
) -> dict[Limit, float]:
    """{limit: MW over it} where that is above `allowance`, worst first.

    Of an element's outages only the worst is given, unless `every` one is asked for. Each limit is multiplied by
    `scale`; at 0, this finds what stops a direction of unlimited flow.
    """
    network, outages = factors.network, factors.outages
    branches, elements = network.branch_count, np.arange(len(factors.normal))
    present = np.flatnonzero(np.append(factors.circuits > 0, np.ones(len(elements) - branches, bool)))
    parts = []
    for sign, chosen in ((1, present), (-1, present[present < branches])):
        excess = (sign * loading.flows + loading.spread - _scaled(factors.normal, scale))[chosen]
        parts.append(Breaches(excess, chosen, np.full(len(chosen), INTACT), np.full(len(chosen), sign)))
    if (outages.single & (factors.circuits > 0)).any() or outages.listed_count:
        parts += _stranded(factors, loading)
        emergency = _scaled(factors.emergency[:branches], scale)
        suspects = Breaches.joined(list(_after_outages(factors, loading, emergency, allowance, every)))
        exact = loading.options is None
        parts.append(suspects if exact else _confirmed(factors, loading, suspects, emergency, allowance, every))
    if loading.links is not None and network.link_studied.any():
        parts.append(_after_link_losses(factors, loading, _scaled(factors.emergency[:branches], scale), every))
    found = Breaches.joined([part.where(part.excess > allowance) for part in parts])
    found = found.where(np.lexsort((found.sign, found.lost, found.element, -found.excess)))
    limits = zip(found.element.tolist(), found.lost.tolist(), found.sign.tolist(), strict=True)
    return {Limit(*limit, period): excess for limit, excess in zip(limits, found.excess.tolist(), strict=True)}


def _scaled(limits: Floats, scale: float) -> Floats:
    return limits if scale == 1 else np.multiply(limits, scale, out=limits.copy(), where=np.isfinite(limits))


def _stranded(factors: PlanFactors, loading: Loading) -> Iterator[Breaches]:
    outages = factors.outages
    alone = np.flatnonzero(outages.single & factors.stranding)
    slots = np.flatnonzero(factors.listed[1].diagonal()) if outages.listed_count else alone[:0]
    lost = outages.first_listed + np.searchsorted(outages.starts, slots, side="right") - 1
    for sign in (1, -1):
        yield Breaches(sign * loading.flows[alone] + loading.spread[alone], alone, alone, np.full(len(alone), sign))
        if len(slots):
            limits = outages.members[slots], lost, np.full(len(slots), sign)
            yield Breaches(loading.on(limits_on_flows(factors, *limits)[0]), *limits)


def _after_link_losses(factors: PlanFactors, loading: Loading, emergency: Floats, every: bool) -> Breaches:
    assert loading.links is not None
    lost = np.flatnonzero(factors.network.link_studied & (factors.poles > 0))
    watched = np.flatnonzero(np.isfinite(emergency) & (factors.circuits > 0))
    if not len(lost):
        return Breaches.joined([])
    of_one_pole = loading.links[lost] / factors.poles[lost]
    after = loading.flows[watched, None] - factors.link_flows[np.ix_(watched, lost)] * of_one_pole
    excess = np.abs(after) + (loading.spread[watched] - emergency[watched])[:, None]
    row, column = np.nonzero(np.isfinite(excess)) if every else (np.arange(len(watched)), excess.argmax(axis=1))
    sign = np.where(after[row, column] >= 0, 1, -1)
    return Breaches(excess[row, column], watched[row], factors.outages.first_link + lost[column], sign)


def _after_outages(
    factors: PlanFactors, loading: Loading, emergency: Floats, allowance: float, every: bool
) -> Iterator[Breaches]:
    """Exact without options; with them, the excess is an upper bound."""
    outages, susceptance = factors.outages, factors.network.susceptance
    flows, spread = loading.flows[: len(emergency)], loading.spread[: len(emergency)]
    single = np.flatnonzero(outages.single & (factors.circuits > 0))
    numbers = np.append(single, np.arange(outages.first_listed, outages.first_link))
    diversion = factors.diversion[single]
    sent, widening = flows[single] * diversion, spread[single] * np.abs(diversion)
    # Where each line is lost, and so has no limit.
    own_line = np.append(single[factors.circuits[single] == 1], outages.members)
    listed = len(single) + np.repeat(np.arange(outages.listed_count), np.diff(outages.starts))
    own_column = np.append(np.flatnonzero(factors.circuits[single] == 1), listed)
    watched = np.flatnonzero(np.isfinite(emergency) & (factors.circuits > 0))
    size = max(8, _BLOCK_ENTRIES // (len(flows) + len(outages.members)))
    for start in range(0, len(watched), size):
        block = watched[start : start + size]
        transfers = factors.transfers(block)
        shares = transfers.take(single, axis=1)
        after = shares * sent
        wider = None if loading.options is None else np.abs(shares) * widening
        if outages.listed_count:
            shares = transfers[:, outages.members] @ factors.listed[0]
            after = np.hstack([after, np.add.reduceat(shares * flows[outages.members], outages.starts[:-1], axis=1)])
            if wider is not None:
                summed = np.add.reduceat(np.abs(shares) * spread[outages.members], outages.starts[:-1], axis=1)
                wider = np.hstack([wider, summed])
        # Flows are in angles here, which saves a pass over the block.
        scale = np.abs(susceptance[block])
        after += (flows[block] / susceptance[block])[:, None]
        load = np.abs(after) if wider is None else np.abs(after) + wider
        inside = np.flatnonzero((own_line >= block[0]) & (own_line <= block[-1]))
        place = np.searchsorted(block, own_line[inside])
        found = block[place] == own_line[inside]
        load[place[found], own_column[inside][found]] = -np.inf
        load[:, len(single) + np.flatnonzero(~factors.listed_in_service)] = -np.inf
        room = (emergency[block] - spread[block]) / scale
        if every:
            # The outages that do not touch an element are all the same limit, so one of them stands for the rest.
            same = np.zeros(load.shape, bool)
            same[:, : len(single)] = np.abs(transfers[:, single] * diversion) * scale[:, None] < _UNTOUCHED
            same[np.arange(len(block)), (same & np.isfinite(load)).argmax(axis=1)] = False
            load[same] = -np.inf
        if every or wider is not None:
            row, column = np.nonzero(load > (room + allowance / scale)[:, None])
        else:
            row, column = np.arange(len(block)), load.argmax(axis=1)
        sign = np.where(after[row, column] * susceptance[block[row]] >= 0, 1, -1)
        yield Breaches((load[row, column] - room[row]) * scale[row], block[row], numbers[column], sign)


def _confirmed(
    factors: PlanFactors, loading: Loading, suspects: Breaches, emergency: Floats, allowance: float, every: bool
) -> Breaches:
    """The true excess of the suspects. An element's are tried in order of their bounds, until one is broken."""
    suspects = suspects.where(np.lexsort((-suspects.excess, suspects.element)))
    rank = np.arange(len(suspects.element)) - np.searchsorted(suspects.element, suspects.element)
    settled, parts, reached = np.zeros(len(emergency), bool), [], 0
    while len(tried := np.flatnonzero((rank >= reached) & ~settled[suspects.element])):
        reached = 2 * reached + _FIRST_SUSPECTS
        limits = suspects.where(tried[rank[tried] < reached])
        excess = loading.on(limits_on_flows(factors, *limits[1:])[0]) - emergency[limits.element]
        broken = limits._replace(excess=excess).where(excess > allowance)
        if not every:
            broken = broken.where(np.argsort(-broken.excess, kind="stable"))
            broken = broken.where(np.unique(broken.element, return_index=True)[1])
            settled[broken.element] = True
        parts.append(broken)
    return Breaches.joined(parts)

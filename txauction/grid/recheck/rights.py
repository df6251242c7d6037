"""The rights in use, and what they can put on a limit.

An option takes max(g·a, 0) = (g·a + |g·a|) / 2 of a limit. So the flow of any set of rights lies within a *spread* of a
*centre*: the centre is the flow of the obligations and half of every option, and the spread is Σ MW × |g·a| / 2.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
from scipy import sparse

from txauction.grid.network import Floats, Matrix, Network
from txauction.grid.periods import scheduled_flows
from txauction.model.case import Case
from txauction.model.clearing import LinkFlow

Awards = Mapping[str, Decimal | float]  # MW, by requirement, bid or offer
_Path = tuple[str, str]
_PATHS_AT_ONCE = 512  # their flows stay in the processor's cache


@dataclass(frozen=True, slots=True)
class Loads:
    """One period's rights on one network."""

    centre: Floats  # injections by bus
    # In blocks, a row for each option path: half its MW at its source, and minus that at its sink.
    options: tuple[Matrix, ...] = ()
    links: Mapping[str, float] = field(default_factory=dict)  # each one's flow, which is not in `centre`

    def spread(self, factors: Floats) -> Floats:
        """For each column of shift factors by location."""
        total, factors = np.zeros(factors.shape[1]), np.ascontiguousarray(factors)
        for paths in self.options:
            flows = paths @ factors
            total += np.abs(flows, out=flows).sum(axis=0)
        return total


class RightsInUse:
    """The existing rights, plus what is awarded, less what is sold. Sums are exact, so row order changes nothing."""

    def __init__(self, case: Case, awards: Awards, link_flows: Iterable[LinkFlow] | None = None) -> None:
        """Without `link_flows`, the links keep to their schedule."""
        self._link_flows = scheduled_flows(case) if link_flows is None else tuple(link_flows)
        self._mw: dict[tuple[str, ...], dict[tuple[str, _Path], list[float]]] = defaultdict(lambda: defaultdict(list))
        for held in case.existing_rights:
            self._mw[held.periods][held.type, (held.source, held.sink)].append(held.mw)
        for required in case.requirements:
            if mw := awards.get(required.id):
                self._mw[required.periods]["obligation", (required.source, required.sink)].append(float(mw))
        for bid in case.bids if awards else ():
            if mw := awards.get(bid.id):
                self._mw[bid.periods][bid.type, (bid.source, bid.sink)].append(float(mw))
        rights = {held.id: held for held in case.existing_rights}
        for offer in case.offers:
            if mw := awards.get(offer.id):
                held = rights[offer.right]
                self._mw[offer.periods or held.periods][held.type, (held.source, held.sink)].append(-float(mw))

    def loads(self, network: Network, period: str | None) -> Loads:
        parts: dict[tuple[str, _Path], list[float]] = defaultdict(list)
        for periods, paths in self._mw.items():
            if not periods or period in periods:
                for key, sizes in paths.items():
                    parts[key] += sizes
        totals = [(kind, *path, math.fsum(sizes)) for (kind, path), sizes in sorted(parts.items())]
        obligations = [(source, sink, mw) for kind, source, sink, mw in totals if kind != "option"]
        halves = [(source, sink, mw / 2) for kind, source, sink, mw in totals if kind == "option" and mw > 0]
        centre = network.injections(obligations + halves)
        links = {each.link: each.mw for each in self._link_flows if each.period == period}
        if not halves:
            return Loads(centre, (), links)
        ends = [network.location_index[end] for source, sink, _ in halves for end in (source, sink)]
        values = np.outer([mw for _, _, mw in halves], [1, -1]).ravel()
        shape = len(halves), len(network.location_index)
        paths = sparse.csr_array((values, (np.arange(len(ends)) // 2, ends)), shape=shape)
        blocks = tuple(paths[at : at + _PATHS_AT_ONCE] for at in range(0, len(halves), _PATHS_AT_ONCE))
        return Loads(centre, blocks, links)

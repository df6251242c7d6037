"""The flows of one period's rights under one plan, intact and after each outage."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from txauction.grid.network import Floats, Ints, Matrix, Network, Steps
from txauction.grid.power_flow import PowerFlow
from txauction.grid.recheck.outages import Outages
from txauction.grid.recheck.rights import Loads

_ROWS = 64  # limits worked out at once
_EXACT_MW = 1e-10  # bounds on a flow that are this close are the flow


class Ranges(NamedTuple):
    """However the options are exercised, each element's flow after its outage is within `spread` of `centre`."""

    element: Ints
    outage: Ints
    centre: Floats
    spread: Floats

    @property
    def size(self) -> Floats:
        return np.abs(self.centre) + self.spread


class Flows:
    """`centre` and `spread` are intact, on one circuit of each branch and then on each interface."""

    def __init__(self, network: Network, steps: Steps, loads: Loads) -> None:
        self.network, self.loads = network, loads
        self.circuits = network.circuits(steps)
        self.normal, self.emergency = network.limits(steps)
        self.power_flow = PowerFlow(network, self.circuits)
        per_circuit = sparse.diags_array(network.susceptance * (self.circuits > 0)) @ network.incidence
        totals = network.interface_factors @ network.branch_flows(self.circuits)
        self.of_angles = sparse.vstack([per_circuit, totals], format="csr")
        self.poles = network.poles(steps)
        self.on_links = np.array([loads.links.get(name, 0.0) for name in network.link_ids]) * (self.poles > 0)
        self.injections = loads.centre + network.link_injections @ self.on_links
        self.centre: Floats = self.of_angles @ self.power_flow.angles(self.injections)
        self.own = sparse.eye_array(len(self.centre), format="csr")  # each element's weights
        self.present = np.concatenate([self.circuits > 0, np.ones(totals.shape[0], bool)])

    @cached_property
    def spread(self) -> Floats:
        return self.spreads(self.own)

    @cached_property
    def lost_links(self) -> Ints:
        """Those whose loss is studied."""
        return np.flatnonzero(self.network.link_studied & (self.poles > 0))

    @cached_property
    def lost_injections(self) -> Floats:
        """A column for each of those: how the injections change when one of its poles is lost."""
        lost = self.lost_links
        change: Floats = -self.network.link_injections[:, lost] * self.on_links[lost] / self.poles[lost]
        return change

    @cached_property
    def lost_flows(self) -> Floats:
        """The same for the elements' flows."""
        change: Floats = self.of_angles @ self.power_flow.angles(self.lost_injections)
        return change

    def shift_factors(self, weights: Matrix) -> Floats:
        """By bus, a column for each row of weights on the elements' flows. The network's matrix is symmetric."""
        return self.power_flow.angles((weights @ self.of_angles).T.toarray())

    def spreads(self, weights: Matrix) -> Floats:
        spreads = np.zeros(weights.shape[0])
        for start in range(0, len(spreads), _ROWS) if self.loads.options else ():
            factors = self.shift_factors(weights[start : start + _ROWS])
            spreads[start : start + _ROWS] = self.loads.spread(self.network.location_weights.T @ factors)
        return spreads

    def greatest(self) -> Floats:
        """Each intact flow in the direction where it can be greater; an interface has only one."""
        sign = np.where(self.centre < 0, -1, 1)
        sign[self.network.branch_count :] = 1
        return np.asarray(self.centre + sign * self.spread)

    def by_id(self) -> dict[str, float]:
        """The greatest flows, and those of one pole of each link. Of a project that adds both, the circuit's."""
        links = zip(self.network.link_ids, self.on_links.tolist(), self.poles.tolist(), strict=True)
        elements = zip(self.network.element_ids, self.greatest().tolist(), self.present, strict=True)
        found = {name: mw / poles for name, mw, poles in links if poles}
        return found | {name: mw for name, mw, present in elements if present}

    def exports(self) -> Floats:
        """The most by which each island can be out of balance; negative for an import."""
        island = self.power_flow.island
        centre = np.bincount(island, self.injections)
        members = sparse.csr_array((np.ones(len(island)), (np.arange(len(island)), island)))
        shares = self.network.location_weights.T @ members
        spread = sum((abs(paths @ shares).sum(axis=0) for paths in self.loads.options), np.zeros(len(centre)))
        outwards = np.where(centre < 0, -spread, spread)
        return np.asarray(centre + outwards)


class AfterOutages:
    """Bounds on a few branches' flows after every outage, and the exact flows where they are asked for.

    An outage adds shares d of the opened circuits' flows, and |a + d·b| ≤ |a| + |d|·|b|. So the intact spreads bound
    the spread after it, which rules out most pairs without looking at a single path.
    """

    def __init__(self, flows: Flows, outages: Outages, branches: Ints) -> None:
        self._flows, self._outages, self.branches = flows, outages, branches
        self._own = flows.own[branches]
        self._shares = outages.diversion.T @ (flows.network.incidence @ flows.shift_factors(self._own))
        diverted = outages.slots @ (self._shares * flows.centre[outages.opened, None])
        self._centre = flows.centre[branches, None] + diverted.T
        self._centre[:, outages.first_link :] += flows.lost_flows[branches]
        self._doubt = (outages.slots @ (np.abs(self._shares) * flows.spread[outages.opened, None])).T
        self.ties = outages.ties[branches].nonzero()  # (rows, outages) where the branch must carry nothing
        # A row for each branch and a column for each outage; -inf where the branch is lost itself.
        self.most: Floats = np.abs(self._centre) + flows.spread[branches, None] + self._doubt
        self.most[outages.gone[branches].nonzero()] = -np.inf

    @classmethod
    def in_blocks(cls, flows: Flows, outages: Outages) -> Iterator[AfterOutages]:
        rated = np.isfinite(flows.emergency[: len(flows.circuits)]) & (flows.circuits > 0)
        watched = np.flatnonzero(rated | (outages.ties.sum(axis=1) > 0))
        for start in range(0, len(watched), _ROWS) if outages.ids else ():
            yield cls(flows, outages, watched[start : start + _ROWS])

    def weights(self, rows: Ints, outage: Ints) -> Matrix:
        """Each flow after its outage, as a row of weights on the intact flows."""
        pair, slot = self._outages.slots[outage].nonzero()
        entries = self._shares[slot, rows[pair]], (pair, self._outages.opened[slot])
        return self._own[rows] + sparse.csr_array(entries, shape=(len(rows), self._own.shape[1]))

    def exact(self, rows: Ints, outage: Ints) -> Ranges:
        spread = self._flows.spread[self.branches[rows]]
        if (unsure := self._doubt[rows, outage] > _EXACT_MW).any():
            spread[unsure] = self._flows.spreads(self.weights(rows[unsure], outage[unsure]))
        return Ranges(self.branches[rows], outage, self._centre[rows, outage], spread)

    def search(self, bar: Callable[[Floats], Floats]) -> Ranges:
        """The exact flows of all pairs that may pass their branch's bar, which depends on its greatest flow so far."""
        best, found = np.full(len(self.branches), -np.inf), []

        def study(rows: Ints, outage: Ints) -> None:
            found.append(self.exact(rows, outage))
            np.maximum.at(best, rows, found[-1].size)

        first = self.most.argmax(axis=1)
        hopeful = np.flatnonzero(self.most.max(axis=1) > bar(best))
        study(hopeful, first[hopeful])
        left = self.most > bar(best)[:, None]
        left[hopeful, first[hopeful]] = False
        study(*np.nonzero(left & (self._doubt <= _EXACT_MW)))
        rows, outage = np.nonzero(left & (self._doubt > _EXACT_MW))
        most = self.most[rows, outage]
        waiting = np.argsort(-most / self.most.max(axis=1)[rows], kind="stable")
        while (waiting := waiting[most[waiting] > bar(best)[rows[waiting]]]).size:
            study(rows[waiting[:_ROWS]], outage[waiting[:_ROWS]])
            waiting = waiting[_ROWS:]
        return Ranges(*map(np.concatenate, zip(*found, strict=True)))

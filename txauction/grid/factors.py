"""Shift and outage factors for many plans: one factorisation, and a low-rank update for each plan."""

import hashlib
import threading
import uuid
import weakref
from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np
from scipy import sparse

from txauction.grid.network import Flags, Floats, Ints, Matrix, Network, Steps
from txauction.grid.outages import Outages
from txauction.grid.power_flow import NO_PATH, PowerFlow, SingularNetwork
from txauction.grid.recent import Recent
from txauction.grid.topology import angle_reach, islands, links_between, splitting_branches, splitting_edges
from txauction.model.case import Case, Plan

# Up to this many branches, all their transfers are kept in memory (8 bytes a pair).
_MOST_TABULATED = 7_000
_NO_PIVOT = 1e-7
_BLOCK = 256  # rows of a table that are solved for at once


def shift_factors(case: Case, plan: Plan | None = None) -> tuple[list[str], list[str], Floats]:
    """(circuit ids, bus ids, MW on one circuit per MW sent from each bus to the reference bus).

    In an island without the reference bus, the power goes to the island's first bus.
    """
    network = Network(case)
    circuits = network.circuits(network.steps_of(plan or {}))
    power_flow = PowerFlow(network, circuits)
    sent = np.eye(network.bus_count)
    if case.reference_bus is not None:
        reference = network.bus_index[case.reference_bus]
        sent[reference] -= power_flow.island == power_flow.island[reference]
    factors = network.susceptance[:, None] * (network.incidence @ power_flow.angles(sent))
    built = np.flatnonzero(circuits)
    return [network.branch_ids[branch] for branch in built], network.bus_ids, factors[built]


class _Backbone:
    """The permanent lines, and those circuits of a plan that join their islands."""

    def __init__(self, network: Network, circuits: Floats, tabulated: bool) -> None:
        self.circuits, self._incidence = circuits, network.incidence
        self.power_flow = PowerFlow(network, circuits)
        self._lock = threading.Lock()
        self._shifts: Floats | None = None
        self._transfers: Floats | None = None
        if tabulated:
            count = network.branch_count
            shifts, transfers = np.empty((count, network.bus_count)), np.empty((count, count))
            for start in range(0, count, _BLOCK):
                block = np.arange(start, min(start + _BLOCK, count))
                shifts[block] = self.shifts(block)
                transfers[block] = (self._incidence @ shifts[block].T).T
            self._shifts, self._transfers = shifts, transfers

    def across(self, injections: Floats) -> Floats:
        with self._lock:
            across: Floats = self._incidence @ self.power_flow.angles(injections)
        return across

    def shifts(self, branches: Ints) -> Floats:
        """The angle across each of `branches` (rows) for 1 MW injected at each bus."""
        if self._shifts is not None:
            return self._shifts[branches]
        with self._lock:
            return np.ascontiguousarray(self.power_flow.angles(self._incidence[branches].T.toarray()).T)

    def transfers(self, branches: Ints) -> Floats:
        """A row for each of `branches`, and a column for every branch."""
        if self._transfers is not None:
            return self._transfers[branches]
        return np.ascontiguousarray((self._incidence @ self.shifts(branches).T).T)

    def between(self, ones: Ints, others: Ints) -> Floats:
        if self._transfers is not None:
            return self._transfers[ones, others]
        result = np.empty(len(ones))
        distinct, position = np.unique(others, return_inverse=True)
        for start in range(0, len(distinct), _BLOCK):
            inside = (position >= start) & (position < start + _BLOCK)
            result[inside] = self.transfers(distinct[start : start + _BLOCK])[position[inside] - start, ones[inside]]
        return result


# Periods with the same lines in service share their tables.
_BACKBONES: weakref.WeakValueDictionary[Hashable, _Backbone] = weakref.WeakValueDictionary()


def wiring(network: Network) -> bytes:
    """Equal for networks whose flows are equal, whatever their limits."""
    arrays = (np.array([network.bus_count]), network.tail, network.head, network.susceptance)
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).digest()


class Grid:
    """Hands out each plan's factors, and remembers the recent ones. `wirings` grids share the memory for tables."""

    def __init__(self, network: Network, wirings: int = 1, token: str | None = None) -> None:
        self.network, self.outages = network, Outages(network)
        self._wirings, self._token = wirings, token or uuid.uuid4().hex
        existing = network.permanent.astype(float)
        island = islands(network, existing > 0)
        self._kept = (existing > 0) | (island[network.tail] != island[network.head])
        # Only these branches can split an island under some plan; the meshes between them count as single nodes.
        self._fragile = splitting_branches(network, existing) | (existing == 0)
        self._mesh = islands(network, ~self._fragile)
        entries = wirings * max(network.branch_count, 1) ** 2
        self._tabulated = entries <= _MOST_TABULATED**2
        self._backbones: Recent[_Backbone] = Recent(int(np.clip(5e7 // entries, 2, 500)))
        self._reaches: Recent[Floats] = Recent(100)
        self._plans: Recent[PlanFactors] = Recent(int(np.clip(2e5 // max(network.branch_count, 1), 30, 2000)))

    def __reduce__(self) -> tuple[Callable[[Network, int, str], Grid], tuple[Network, int, str]]:
        # Another process rebuilds the factors faster than it could receive them, and keeps them for its next task.
        return _received_grid, (self.network, self._wirings, self._token)

    def under(self, steps: Steps) -> PlanFactors:
        return self._plans.get(steps, lambda: self._factorise(steps))

    def angle_reach(self, grounds: Ints) -> Floats:
        return self._reaches.get(grounds.tobytes(), lambda: angle_reach(self.network, grounds))

    def _backbone(self, circuits: Floats) -> _Backbone:
        key = wiring(self.network), circuits.tobytes(), self._tabulated
        backbone = _BACKBONES[key] = _BACKBONES.get(key) or _Backbone(self.network, circuits, self._tabulated)
        return backbone

    def _factorise(self, steps: Steps) -> PlanFactors:
        network = self.network
        circuits = network.circuits(steps)
        kept = circuits * self._kept
        backbone = self._backbones.get(kept.tobytes(), lambda: self._backbone(kept))
        splits = np.zeros(network.branch_count, bool)
        if network.secure:
            fragile = self._fragile & (circuits > 0)
            splits[fragile] = splitting_edges(self._mesh[network.tail[fragile]], self._mesh[network.head[fragile]])
        return PlanFactors(network, self.outages, steps, backbone, splits & (circuits == 1))


_RECEIVED: Recent[Grid] = Recent(50)


def _received_grid(network: Network, wirings: int, token: str) -> Grid:
    return _RECEIVED.get(token, lambda: Grid(network, wirings, token))


class PlanFactors:
    """A *transfer* between two branches is the angle across one when 1 MW is sent between the ends of the other."""

    def __init__(self, network: Network, outages: Outages, steps: Steps, backbone: _Backbone, splits: Flags) -> None:
        self.network, self.outages, self.steps, self._backbone, self._splits = network, outages, steps, backbone, splits
        self.circuits = network.circuits(steps)
        self.normal, self.emergency = network.limits(steps)
        self.island, self.grounds = backbone.power_flow.island, backbone.power_flow.grounds
        added = self._added = np.flatnonzero(self.circuits != backbone.circuits)
        # Woodbury's identity: transfers = backbone transfers − leftᵀ right.
        self._left = backbone.transfers(added)
        coupling = self._left[:, added] + np.diag(1 / (self.circuits * network.susceptance)[added])
        try:
            self._right = np.linalg.inv(coupling) @ self._left
        except np.linalg.LinAlgError:
            raise SingularNetwork from None

    def across(self, injections: Floats) -> Floats:
        """The angle across every branch. Any imbalance falls on the first bus of its island."""
        across = self._backbone.across(injections)
        across -= self._right.T @ across[self._added]
        return across

    def flows(self, injections: Floats) -> Floats:
        """The intact flow on one circuit of each branch, then on each interface. A column for each of `injections`."""
        network = self.network
        flows: Floats = (self.across(injections).T * (network.susceptance * (self.circuits > 0))).T
        if not network.interface_factors.shape[0]:
            return flows
        return np.concatenate([flows, network.interface_factors @ (flows.T * self.circuits).T])

    def shift_factors(self, branches: Ints) -> Floats:
        """The flow on one circuit of each of `branches` (rows) for 1 MW injected at each bus."""
        rows = self._backbone.shifts(branches)
        if len(self._added):
            rows -= self._right[:, branches].T @ self._backbone.shifts(self._added)
        rows *= self.network.susceptance[branches, None]
        return rows

    def transfers(self, branches: Ints) -> Floats:
        """A row for each of `branches`, and a column for every branch."""
        rows = self._backbone.transfers(branches)
        if len(self._left):
            rows -= self._left[:, branches].T @ self._right
        return rows

    def between(self, ones: Ints, others: Ints) -> Floats:
        """The transfer between each pair."""
        update: Floats = np.einsum("ij,ij->j", self._left[:, ones], self._right[:, others])
        return self._backbone.between(ones, others) - update

    @cached_property
    def _elsewhere(self) -> Floats:
        """The share of a transfer between a circuit's ends that takes other paths."""
        every = np.arange(self.network.branch_count)
        share: Floats = 1 - self.network.susceptance * self.between(every, every)
        return share

    @cached_property
    def stranding(self) -> Flags:
        """The branches whose loss leaves their flow no other path."""
        return self._splits | ((np.abs(self._elsewhere) < NO_PATH) & (self.circuits > 0))

    @cached_property
    def diversion(self) -> Floats:
        """Losing a circuit acts like sending this multiple of its flow between its ends."""
        usable = ~self.stranding & (self.circuits > 0)
        return np.where(usable, 1 / np.where(usable, self._elsewhere, 1), 0)

    @cached_property
    def poles(self) -> Floats:
        return self.network.poles(self.steps)

    @cached_property
    def link_range(self) -> Floats:
        """The least and most flow of each link. One that would leave an island unbalanced if lost carries nothing."""
        stranding = self.network.link_studied & links_between(self.network, self.island)
        flows: Floats = self.network.link_range * self.poles * ~stranding
        return flows

    @cached_property
    def link_flows(self) -> Floats:
        """The flow on each element (rows) for 1 MW on each link."""
        return self.flows(self.network.link_injections)

    @cached_property
    def listed_in_service(self) -> Flags:
        """The outages of several lines that have any line left to lose."""
        present = self.circuits[self.outages.members]
        return np.add.reduceat(present, self.outages.starts[:-1]) > 0 if len(present) else np.zeros(0, bool)

    @cached_property
    def listed(self) -> tuple[Matrix, Matrix]:
        """The same two for outages of several lines, as matrices on the flows of `outages.members`.

        The first gives what is sent between each member's ends; the second, the flow that a split would strand.
        """
        outages = self.outages
        sizes = np.diff(outages.starts)
        places, diverted, stranded = [np.zeros((2, 0), np.intp)], [np.zeros(0)], [np.zeros(0)]
        for size in np.unique(sizes):
            slots = outages.starts[:-1][sizes == size, None] + np.arange(size)
            row, column = np.broadcast_arrays(slots[:, :, None], slots[:, None, :])
            lines = outages.members[row]
            taken = self.between(lines.ravel(), outages.members[column].ravel()).reshape(row.shape)
            present = self.circuits[lines] * self.circuits[outages.members[column]]  # a plan may take lines out
            left, values, right = np.linalg.svd(np.eye(size) - self.network.susceptance[lines] * taken * present)
            cut = values < 10 * NO_PATH
            inverse = np.where(cut, 0, 1 / np.where(cut, 1, values))
            places.append(np.array([row.ravel(), column.ravel()]))
            diverted.append(np.einsum("nki,nk,njk->nij", right, inverse, left).ravel() * present.ravel())
            stranded.append(_cuts(np.einsum("nik,nk,njk->nij", left, cut.astype(float), left)).ravel())
        place, shape = tuple(np.concatenate(places, axis=1)), (len(outages.members),) * 2
        return (
            sparse.csr_array((np.concatenate(diverted), place), shape),
            sparse.csr_array((np.concatenate(stranded), place), shape),
        )


def _cuts(projections: Floats) -> Floats:
    """Projections onto the sums of flows that must be 0, in reduced row echelon form.

    Each row that is left is then a cut of the network, through its own line and through no earlier cut's.
    """
    rows = projections.copy()
    for line in range(rows.shape[1]):
        pivot = rows[:, line, line, None]
        cut = np.where(pivot > _NO_PIVOT, rows[:, line] / np.maximum(pivot, _NO_PIVOT), 0)
        rows -= rows[:, :, line, None] * cut[:, None]
        rows[:, line] = cut
    return rows.round(9)

"""Shift and outage factors for many plans: one factorisation, and a low-rank update for each plan."""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from txauction.grid.network import Flags, Floats, Ints, Network, Steps
from txauction.grid.power_flow import NO_PATH, PowerFlow, SingularNetwork
from txauction.grid.topology import angle_reach, islands, splitting_branches, splitting_edges
from txauction.model.case import Case, Plan

# Up to this many branches, all their transfers are kept in memory (8 bytes a pair).
_MOST_TABULATED = 7_000

T = TypeVar("T")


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


class _Recent(Generic[T]):
    """The values last used, safe to share between threads."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, T] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._values:
                self._values[key] = make()
                if len(self._values) > self._size:
                    self._values.popitem(last=False)
            self._values.move_to_end(key)
            return self._values[key]


class _Backbone:
    """The existing lines, and those circuits of a plan that join their islands."""

    def __init__(self, network: Network, circuits: Floats) -> None:
        self.circuits = circuits
        self.power_flow = PowerFlow(network, circuits)
        self.angle_reach = angle_reach(network, self.power_flow.grounds)
        self._lock = threading.Lock()
        self._table: Floats | None = None
        if network.branch_count <= _MOST_TABULATED:
            table = np.empty((network.branch_count,) * 2)
            for start in range(0, network.branch_count, 256):
                block = np.arange(start, min(start + 256, network.branch_count))
                table[block] = self.power_flow.transfers(block).T
            self._table = table

    def transfers(self, branches: Ints) -> Floats:
        """A row for each of `branches`, and a column for every branch."""
        if self._table is not None:
            return self._table[branches]
        with self._lock:
            return np.ascontiguousarray(self.power_flow.transfers(branches).T)

    def between(self, ones: Ints, others: Ints) -> Floats:
        if self._table is not None:
            return self._table[ones, others]
        result = np.empty(len(ones))
        distinct, position = np.unique(others, return_inverse=True)
        for start in range(0, len(distinct), 256):
            inside = (position >= start) & (position < start + 256)
            result[inside] = self.transfers(distinct[start : start + 256])[position[inside] - start, ones[inside]]
        return result


class Grid:
    """Hands out each plan's factors, and remembers the recent ones."""

    def __init__(self, network: Network, token: str | None = None) -> None:
        self.network = network
        self._token = token or uuid.uuid4().hex
        existing = network.circuits(network.nothing_built)
        island = islands(network, existing > 0)
        self._kept = (existing > 0) | (island[network.tail] != island[network.head])
        # Only these branches can split an island under some plan; the meshes between them count as single nodes.
        self._fragile = splitting_branches(network, existing) | (existing == 0)
        self._mesh = islands(network, ~self._fragile)
        table_bytes = 8 * max(network.branch_count, 1) ** 2
        self._backbones: _Recent[_Backbone] = _Recent(int(np.clip(8e8 // table_bytes, 2, 500)))
        self._plans: _Recent[PlanFactors] = _Recent(int(np.clip(2e5 // max(network.branch_count, 1), 30, 2000)))

    def __reduce__(self) -> tuple[Callable[[Network, str], "Grid"], tuple[Network, str]]:
        # Another process rebuilds the factors faster than it could receive them, and keeps them for its next task.
        return _received_grid, (self.network, self._token)

    def under(self, steps: Steps) -> "PlanFactors":
        return self._plans.get(steps, lambda: self._factorise(steps))

    def _factorise(self, steps: Steps) -> "PlanFactors":
        network = self.network
        circuits = network.circuits(steps)
        kept = circuits * self._kept
        backbone = self._backbones.get(kept.tobytes(), lambda: _Backbone(network, kept))
        splits = np.zeros(network.branch_count, bool)
        if network.secure:
            fragile = self._fragile & (circuits > 0)
            splits[fragile] = splitting_edges(self._mesh[network.tail[fragile]], self._mesh[network.head[fragile]])
        return PlanFactors(network, steps, backbone, splits & (circuits == 1))


_RECEIVED: _Recent[Grid] = _Recent(2)


def _received_grid(network: Network, token: str) -> Grid:
    return _RECEIVED.get(token, lambda: Grid(network, token))


class PlanFactors:
    """A *transfer* between two branches is the angle across one when 1 MW is sent between the ends of the other."""

    def __init__(self, network: Network, steps: Steps, backbone: _Backbone, splits: Flags) -> None:
        self.network, self.steps, self._backbone, self._splits = network, steps, backbone, splits
        self.circuits = network.circuits(steps)
        self.normal, self.emergency = network.limits(steps)
        self.island, self.grounds = backbone.power_flow.island, backbone.power_flow.grounds
        self.angle_reach = backbone.angle_reach
        added = np.flatnonzero(self.circuits != backbone.circuits)
        # Woodbury's identity: transfers = backbone transfers − leftᵀ right.
        self._left = backbone.transfers(added)
        coupling = self._left[:, added] + np.diag(1 / (self.circuits * network.susceptance)[added])
        try:
            self._right = np.linalg.inv(coupling) @ self._left
        except np.linalg.LinAlgError:
            raise SingularNetwork from None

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

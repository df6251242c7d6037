"""The case's network as arrays. Everything is sorted by id, so the order of input rows changes nothing."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from txauction.model.case import Case, Circuit, Plan, Pole

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Matrix = Any  # a SciPy sparse array
Steps = tuple[int, ...]  # a plan: the steps built of each project, in the network's order


def matrix_of(entries: Sequence[tuple[int, int, float]], shape: tuple[int, int]) -> Matrix:
    rows, columns, values = zip(*sorted(entries), strict=True) if entries else ((), (), ())
    return sparse.csr_array((np.array(values, float), (np.array(rows, int), np.array(columns, int))), shape=shape)


class Network:
    """A *branch* is an existing line, or all the identical circuits of one project. Lines come first.

    An *element* is anything with a limit: the branches, then the interfaces. A *link* is an existing one, or all the
    identical poles of one project. A line that a project `replaces` has no circuit once any step of that is built.
    """

    def __init__(self, case: Case) -> None:
        self.bus_ids = sorted(bus.id for bus in case.buses)
        self.bus_index = {bus: index for index, bus in enumerate(self.bus_ids)}
        self.projects = sorted(case.projects, key=lambda project: project.id)
        self.secure = case.policy.security == "n-1"
        self._read_branches(case)
        self._read_interfaces_and_raises(case)
        self._read_locations(case)
        self._read_links(case)
        self.contingencies = sorted(case.contingencies, key=lambda each: each.id) if self.secure else []
        rights = sorted(case.existing_rights, key=lambda right: right.id)
        self.existing_injections = self.injections((right.source, right.sink, right.mw) for right in rights)

    def _read_branches(self, case: Case) -> None:
        named: list[tuple[str, Circuit]] = [(line.id, line) for line in sorted(case.lines, key=lambda line: line.id)]
        self.line_count = len(named)
        named += [(project.id, project.circuit) for project in self.projects if project.circuit]
        self.branch_ids = [name for name, _ in named]
        # The project behind each branch that follows the lines.
        self.builders = np.array([index for index, project in enumerate(self.projects) if project.circuit], np.intp)
        circuits = [circuit for _, circuit in named]
        self.tail = np.array([self.bus_index[circuit.from_bus] for circuit in circuits], np.intp)
        self.head = np.array([self.bus_index[circuit.to_bus] for circuit in circuits], np.intp)
        susceptance = np.array([1 / circuit.reactance for circuit in circuits], float)
        # Flows depend only on ratios. With a typical susceptance of 1, angles are the size of flows.
        self.susceptance = susceptance / (np.median(np.abs(susceptance)) if circuits else 1.0)
        self.normal = _limits(circuit.limit_mw for circuit in circuits)
        self.emergency = _limits(circuit.post_contingency_mw for circuit in circuits)
        self.outage_studied = np.array([self.secure and circuit.contingency for circuit in circuits], bool)
        count = len(circuits)
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), np.concatenate([self.tail, self.head]))),
            shape=(count, self.bus_count),
        )
        # Pairs of a line and a project that takes it out.
        line = {name: index for index, name in enumerate(self.branch_ids)}
        pairs = [(line[name], index) for index, project in enumerate(self.projects) for name in project.replaces]
        self.removed, self.removers = np.array(sorted(pairs), np.intp).reshape(-1, 2).T
        self.permanent = np.arange(count) < self.line_count  # the branches that are in service under every plan
        self.permanent[self.removed] = False

    def _read_interfaces_and_raises(self, case: Case) -> None:
        interfaces = sorted(case.interfaces, key=lambda interface: interface.id)
        self.element_ids = self.branch_ids + [interface.id for interface in interfaces]
        element = {name: index for index, name in enumerate(self.element_ids)}
        on_flows = [(i, element[name], f) for i, face in enumerate(interfaces) for name, f in face.lines.items()]
        on_buses = [(i, self.bus_index[b], f) for i, face in enumerate(interfaces) for b, f in face.injections.items()]
        # A bus's injection is the sum of the flows that leave it, so both kinds become factors on branch flows.
        self.interface_factors = sparse.csr_array(
            matrix_of(on_flows, (len(interfaces), self.branch_count))
            + matrix_of(on_buses, (len(interfaces), self.bus_count)) @ self.incidence.T
        )
        interface_limits = _limits(interface.limit_mw for interface in interfaces)
        self.normal = np.concatenate([self.normal, interface_limits])
        self.emergency = np.concatenate([self.emergency, np.full(len(interfaces), np.inf)])
        raised = [(element[name], p, mw) for p, each in enumerate(self.projects) for name, mw in each.raises.items()]
        self.raises = matrix_of(raised, (len(self.element_ids), len(self.projects)))

    def _read_locations(self, case: Case) -> None:
        hubs = sorted(case.hubs, key=lambda hub: hub.id)
        self.location_index = self.bus_index | {hub.id: self.bus_count + index for index, hub in enumerate(hubs)}
        entries = [(bus, bus, 1.0) for bus in range(self.bus_count)]
        for hub in hubs:
            total, column = sum(sorted(hub.weights.values())), self.location_index[hub.id]
            entries += [(self.bus_index[bus], column, weight / total) for bus, weight in hub.weights.items() if weight]
        self.location_weights = matrix_of(entries, (self.bus_count, len(self.location_index)))

    def _read_links(self, case: Case) -> None:
        named: list[tuple[str, Pole]] = [(link.id, link) for link in sorted(case.links, key=lambda link: link.id)]
        named += [(project.id, project.link) for project in self.projects if project.link]
        self.link_ids = [name for name, _ in named]
        self.link_builders = np.array([index for index, project in enumerate(self.projects) if project.link], np.intp)
        # A project's circuit has the project's name for its own loss.
        with_circuit = {project.id for project in self.projects if project.circuit}
        self.link_outage_ids = [f"{name} (link)" if name in with_circuit else name for name in self.link_ids]
        poles = [pole for _, pole in named]
        self.link_studied = np.array([self.secure and pole.contingency for pole in poles], bool)
        self.link_range = np.array([(-pole.backward_mw, pole.limit_mw) for pole in poles], float).reshape(-1, 2).T
        # What a MW on each link (columns) injects at each bus.
        columns = [self.injections([(pole.to_bus, pole.from_bus, 1.0)]) for pole in poles]
        self.link_injections: Floats = np.array(columns).reshape(len(poles), self.bus_count).T

    @property
    def bus_count(self) -> int:
        return len(self.bus_ids)

    @property
    def branch_count(self) -> int:
        return len(self.branch_ids)

    @property
    def nothing_built(self) -> Steps:
        return (0,) * len(self.projects)

    @property
    def everything_built(self) -> Steps:
        """Every step of every project, groups notwithstanding."""
        return tuple(len(project.costs) for project in self.projects)

    def steps_of(self, plan: Plan) -> Steps:
        return tuple(plan.get(project.id, 0) for project in self.projects)

    def plan_of(self, steps: Steps) -> dict[str, int]:
        return {project.id: int(built) for project, built in zip(self.projects, steps, strict=True) if built}

    def circuits(self, steps: Steps) -> Floats:
        """How many circuits each branch has."""
        built = np.array(steps, float)
        circuits = np.concatenate([np.ones(self.line_count), built[self.builders]])
        circuits[self.removed[built[self.removers] > 0]] = 0
        return circuits

    @property
    def most_circuits(self) -> Floats:
        """The most that each branch has under any plan."""
        return np.maximum(self.circuits(self.everything_built), self.circuits(self.nothing_built))

    def poles(self, steps: Steps) -> Floats:
        """How many poles each link has."""
        existing = np.ones(len(self.link_ids) - len(self.link_builders))
        return np.concatenate([existing, np.array(steps, float)[self.link_builders]])

    def limits(self, steps: Steps) -> tuple[Floats, Floats]:
        """Each element's normal and emergency limit, per circuit; infinite where unmonitored."""
        raised = self.raises @ np.array(steps, float)
        return self.normal + raised, self.emergency + raised

    def injections(self, rights: Iterable[tuple[str, str, float]]) -> Floats:
        """The net injection at each bus of (source, sink, MW) rights."""
        totals = np.zeros(len(self.location_index))
        for source, sink, mw in rights:
            totals[self.location_index[source]] += mw
            totals[self.location_index[sink]] -= mw
        injections: Floats = self.location_weights @ totals
        return injections

    def branch_flows(self, circuits: Floats) -> Matrix:
        """The matrix that takes bus angles to each branch's total flow."""
        incidence = self.incidence
        values = incidence.data * np.repeat(circuits * self.susceptance, 2)
        return sparse.csr_array((values, incidence.indices, incidence.indptr), shape=incidence.shape)

    def laplacian(self, circuits: Floats) -> Matrix:
        """The matrix that takes bus angles to injections."""
        return sparse.csr_array(self.incidence.T @ self.branch_flows(circuits))


def _limits(values: Iterable[float | None]) -> Floats:
    return np.array([np.inf if value is None else value for value in values], float)

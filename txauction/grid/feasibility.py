"""The simultaneous feasibility test. It shares no factors with the solver, so it can recheck the solver's answer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from txauction.grid.network import Floats, Ints, Network, Steps
from txauction.grid.power_flow import NO_PATH, PowerFlow, one_thread
from txauction.grid.topology import splitting_branches
from txauction.model.case import Bid, Case, Plan, Requirement
from txauction.model.clearing import LimitFlow
from txauction.model.money import format_mw
from txauction.model.problems import BadInput, Problem, quoted

# Awards are published to 0.001 MW, and the rounding of several can fall on one circuit.
TOLERANCE_MW = 0.005
_BLOCK = 256  # contingencies studied at once, which bounds the memory used
_MOST_BINDING_PER_ELEMENT = 10


@dataclass(frozen=True, slots=True)
class FlowCheck:
    flows: Mapping[str, float]  # intact MW on one circuit of each line and built project, and on each interface
    worst: Mapping[str, LimitFlow]  # each monitored element at its highest loading
    binding: tuple[LimitFlow, ...]
    problems: tuple[Problem, ...]

    @property
    def violations(self) -> tuple[str, ...]:
        return tuple(map(str, self.problems))


def check_flows(case: Case, plan: Plan | None = None, awards: Mapping[str, Decimal | float] | None = None) -> FlowCheck:
    """Test the existing rights and `awards` ({requirement or bid id: MW}) together, under the plan."""
    network = Network(case)
    granted = awards or {}
    rights: list[Requirement | Bid] = [*case.requirements, *case.bids]
    rights.sort(key=lambda right: right.id)
    added = network.injections((r.source, r.sink, float(granted[r.id])) for r in rights if r.id in granted)
    return check_injections(network, network.steps_of(plan or {}), network.existing_injections + added)


def existing_rights_problems(case: Case) -> list[Problem]:
    """The limits that the existing rights break with nothing built."""
    try:
        problems = check_flows(case).problems
    except BadInput as refusal:
        return list(refusal.problems)
    return [Problem("existing_rights", f"oversold: {each}", each.table, each.row_id, each.field) for each in problems]


def check_injections(network: Network, steps: Steps, injections: Floats) -> FlowCheck:
    # Threads inside the many small sparse solves only wait for each other.
    with one_thread():
        return _check_injections(network, steps, injections)


def _check_injections(network: Network, steps: Steps, injections: Floats) -> FlowCheck:
    circuits = network.circuits(steps)
    power_flow = PowerFlow(network, circuits)
    flows = network.susceptance * (network.incidence @ power_flow.angles(injections)) * (circuits > 0)
    report = _Report(network, circuits)
    report.add_imbalances(power_flow.island, injections)
    normal, emergency = network.limits(steps)
    intact = np.concatenate([flows, network.interface_factors @ (flows * circuits)])
    report.add_flows(intact[:, None], normal, np.array([-1]))
    studied = network.outage_studied & (circuits > 0)
    splits = splitting_branches(network, circuits)
    report.add_stranded(np.flatnonzero(studied & splits), flows)
    for lost, after, stranded in _outages(network, power_flow, circuits, flows, np.flatnonzero(studied), splits):
        report.add_stranded(stranded, flows)
        report.add_flows(after, emergency[: network.branch_count], lost)
    present = np.flatnonzero(report.present)
    return report.finish({network.element_ids[element]: float(intact[element]) for element in present})


def _outages(
    network: Network, power_flow: PowerFlow, circuits: Floats, flows: Floats, studied: Ints, splits: np.ndarray
) -> Iterator[tuple[Ints, Floats, Ints]]:
    """Blocks of (lost branches, the flows after each loss, losses that leave the flows undefined)."""
    for start in range(0, len(studied), _BLOCK):
        lost = studied[start : start + _BLOCK]
        own = (lost, np.arange(len(lost)))
        shares = network.susceptance[:, None] * power_flow.transfers(lost)
        elsewhere = 1 - shares[own]
        no_path = splits[lost] | (np.abs(elsewhere) < NO_PATH)
        after = flows[:, None] + shares * np.where(no_path, 0, flows[lost] / np.where(no_path, 1, elsewhere))
        after[own] *= circuits[lost] > 1
        yield lost, after, lost[no_path & ~splits[lost]]


class _Report:
    def __init__(self, network: Network, circuits: Floats) -> None:
        self._network = network
        self.present = np.concatenate([circuits > 0, np.ones(len(network.element_ids) - len(circuits), bool)])
        self._worst: dict[int, tuple[float, LimitFlow]] = {}
        self._broken: dict[int, tuple[float, LimitFlow]] = {}
        self._binding: dict[int, list[LimitFlow]] = {}
        self._problems: list[Problem] = []

    def add_imbalances(self, island: Ints, injections: Floats) -> None:
        totals = np.bincount(island, injections)
        unbalanced = np.flatnonzero(np.abs(totals) > TOLERANCE_MW)
        # The largest island only mirrors the others.
        largest = np.argmax(np.bincount(island)) if len(unbalanced) > 1 else -1
        for label in unbalanced[unbalanced != largest]:
            buses = [self._network.bus_ids[bus] for bus in np.flatnonzero(island == label)]
            place = f"bus {quoted(buses[0])}" + (f" and the {len(buses) - 1:,} joined to it" if buses[1:] else "")
            verb = "export" if totals[label] > 0 else "import"
            message = f"would {verb} {format_mw(abs(totals[label]))}, but no circuit leads to the rest of the network"
            self._problems.append(Problem(place, message, "buses", buses[0]))

    def add_stranded(self, lost: Ints, flows: Floats) -> None:
        for branch in lost[np.abs(flows[lost]) > TOLERANCE_MW]:
            message = f"carries {format_mw(abs(flows[branch]))}, which has no other path if it is lost (N-1)"
            self._problems.append(self._problem(branch, message, "contingency"))

    def add_flows(self, flows: Floats, limits: Floats, lost: Ints) -> None:
        """`flows` has a row per element and a column per lost branch; -1 is the intact network."""
        size = np.abs(flows)
        size[self._network.branch_count :] = flows[self._network.branch_count :]
        ids = self._network.element_ids

        def limit_flow(element: int, column: int) -> LimitFlow:
            contingency = ids[lost[column]] if lost[column] >= 0 else None
            flow, limit = round(float(flows[element, column]), 3) + 0.0, float(limits[element])
            return LimitFlow(element=ids[element], contingency=contingency, flow=flow, limit=limit)

        highest = size.argmax(axis=1)
        peaks = size[np.arange(len(size)), highest]
        for element in np.flatnonzero(np.isfinite(limits) & self.present[: len(limits)]).tolist():
            excess = peaks[element] - limits[element]
            loading = excess / max(abs(limits[element]), TOLERANCE_MW)
            if loading > self._worst.get(element, (-np.inf,))[0] + 1e-9:
                self._worst[element] = (loading, limit_flow(element, highest[element]))
            if excess > self._broken.get(element, (TOLERANCE_MW,))[0]:
                self._broken[element] = (excess, limit_flow(element, highest[element]))
            if excess >= -TOLERANCE_MW:
                known = self._binding.setdefault(element, [])
                columns = np.flatnonzero(size[element] >= limits[element] - TOLERANCE_MW)
                known += [limit_flow(element, column) for column in columns[: _MOST_BINDING_PER_ELEMENT - len(known)]]

    def _problem(self, element: int, message: str, field: str) -> Problem:
        network = self._network
        noun = "line" if element < network.line_count else "project" if element < network.branch_count else "interface"
        name = network.element_ids[element]
        return Problem(f"{noun} {quoted(name)}", message, f"{noun}s", name, "circuit" if noun == "project" else field)

    def finish(self, flows: Mapping[str, float]) -> FlowCheck:
        for element, (excess, broken) in sorted(self._broken.items()):
            after = f" after the loss of {quoted(broken.contingency)}" if broken.contingency else ""
            carried = abs(broken.flow) if element < self._network.branch_count else broken.flow
            message = (
                f"carries {format_mw(carried)}{after}, {format_mw(excess)} over its limit of {format_mw(broken.limit)}"
            )
            self._problems.append(self._problem(element, message, "emergency_mw" if after else "limit_mw"))
        return FlowCheck(
            flows,
            {worst.element: worst for _, worst in self._worst.values()},
            tuple(each for _, limits in sorted(self._binding.items()) for each in limits),
            tuple(self._problems),
        )

"""One period's flows against its limits: what is loaded most, what binds and what is broken."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from txauction.grid.network import Floats
from txauction.grid.recheck.flows import AfterOutages, Flows, Ranges
from txauction.grid.recheck.outages import Outages
from txauction.model.clearing import LimitFlow, RaisedLimit
from txauction.model.money import format_mw
from txauction.model.problems import Problem, quoted

# Awards are published to 0.001 MW, and the rounding of several can fall on one circuit.
TOLERANCE_MW = 0.005
_MOST_BINDING_PER_ELEMENT = 10
# Far from its limit, the search for an element's worst outage ends within this share of the limit.
_RESOLUTION = 0.005
_NOISE_MW = 1e-9


@dataclass(frozen=True, slots=True)
class FlowCheck:
    """With options, a flow is the greatest that any exercise of them gives. With periods, it is the greatest of all."""

    flows: Mapping[str, float]  # intact MW on each line, link and interface, and on one step of each built project
    worst: Mapping[str, LimitFlow]  # each monitored element at its highest loading
    binding: tuple[LimitFlow, ...]
    problems: tuple[Problem, ...]
    raised: tuple[RaisedLimit, ...] = ()
    periods: Mapping[str, FlowCheck] = field(default_factory=dict)  # each alone, if the case has any

    @property
    def violations(self) -> tuple[str, ...]:
        return tuple(map(str, self.problems))


def overload(size: float, limit: float) -> float:
    """How far a flow is past its limit, as a share of it."""
    return (size - limit) / max(abs(limit), TOLERANCE_MW)


class Report:
    def __init__(self, flows: Flows, outages: Outages, period: str | None) -> None:
        self._flows, self._network, self._outages, self._period = flows, flows.network, outages, period
        self._when = "" if period is None else f" in period {quoted(period)}"
        self._worst: dict[int, tuple[float, LimitFlow]] = {}
        self._broken: dict[int, tuple[float, LimitFlow]] = {}
        self._binding: dict[int, list[LimitFlow]] = defaultdict(list)
        self._problems: list[Problem] = []

    def check(self) -> FlowCheck:
        flows = self._flows
        self._add_imbalances()
        self._add_links()
        present = np.flatnonzero(flows.present)
        self._add(
            Ranges(present, np.full(len(present), -1), flows.centre[present], flows.spread[present]), flows.normal
        )
        for after in AfterOutages.in_blocks(flows, self._outages):
            self._add_stranded(after.exact(*after.ties))
            self._add(self._worth_knowing(after), flows.emergency)
        for element, (excess, broken) in sorted(self._broken.items()):
            self._add_overload(element, excess, broken)
        return FlowCheck(
            flows.by_id(),
            {worst.element: worst for _, worst in self._worst.values()},
            tuple(each for _, limits in sorted(self._binding.items()) for each in limits),
            tuple(self._problems),
        )

    def _worth_knowing(self, after: AfterOutages) -> Ranges:
        """Whatever may bind, the greatest overload, and any loading well above the intact network's."""
        limit = self._flows.emergency[after.branches]
        rated = np.isfinite(limit)
        limit = np.where(rated, limit, 0)
        intact = np.array([self._worst.get(each, (-np.inf,))[0] for each in after.branches.tolist()])
        as_intact = limit + intact * np.maximum(limit, TOLERANCE_MW)
        resolution = _NOISE_MW + _RESOLUTION * limit * bool(self._flows.loads.options)

        def bar(best: Floats) -> Floats:
            within = np.minimum(np.maximum(best, as_intact) + resolution, limit - TOLERANCE_MW - _NOISE_MW)
            return np.where(rated, np.where(best > limit + TOLERANCE_MW, best + _NOISE_MW, within), np.inf)

        return after.search(bar)

    def _add(self, ranges: Ranges, limits: Floats) -> None:
        both_ways = ranges.element < self._network.branch_count
        element, outage = (np.append(each, each[both_ways]) for each in (ranges.element, ranges.outage))
        size = np.append(ranges.centre + ranges.spread, (ranges.spread - ranges.centre)[both_ways])
        sign = np.repeat([1, -1], [len(both_ways), int(both_ways.sum())])
        excess = size - limits[element]
        order = np.lexsort((outage, -np.round(size, 6), element))
        order = order[np.isfinite(excess[order])]
        rank = np.arange(len(order)) - np.searchsorted(element[order], element[order])
        wanted = (rank == 0) | ((rank < _MOST_BINDING_PER_ELEMENT) & (excess[order] >= -TOLERANCE_MW))
        for row in order[wanted].tolist():
            index = int(element[row])
            found = LimitFlow(
                element=self._network.element_ids[index],
                contingency=self._outages.ids[outage[row]] if outage[row] >= 0 else None,
                flow=round(float(sign[row] * size[row]), 3) + 0.0,
                limit=round(float(limits[index]), 6),
                period=self._period,
            )
            if (loading := overload(size[row], limits[index])) > self._worst.get(index, (-np.inf,))[0] + 1e-9:
                self._worst[index] = (loading, found)
            if excess[row] > self._broken.get(index, (TOLERANCE_MW,))[0]:
                self._broken[index] = (excess[row], found)
            if excess[row] >= -TOLERANCE_MW:
                known = self._binding[index]
                known += [found] if len(known) < _MOST_BINDING_PER_ELEMENT and found not in known else []

    def _add_imbalances(self) -> None:
        island, totals = self._flows.power_flow.island, self._flows.exports()
        unbalanced = np.flatnonzero(np.abs(totals) > TOLERANCE_MW)
        # The largest island only mirrors the others.
        largest = np.argmax(np.bincount(island)) if len(unbalanced) > 1 else -1
        for label in unbalanced[unbalanced != largest]:
            buses = [self._network.bus_ids[bus] for bus in np.flatnonzero(island == label)]
            place = f"bus {quoted(buses[0])}" + (f" and the {len(buses) - 1:,} joined to it" if buses[1:] else "")
            amount = f"{'export' if totals[label] > 0 else 'import'} {format_mw(abs(totals[label]))}{self._when}"
            message = f"would {amount}, but no circuit leads to the rest of the network"
            if self._network.link_ids:
                message += ", and the links' flows do not make that up"
            self._problems.append(Problem(place, message, "buses", buses[0]))

    def _add_links(self) -> None:
        flows, network = self._flows, self._network
        existing = len(network.link_ids) - len(network.link_builders)

        def add(link: int, message: str, field: str) -> None:
            name, noun = network.link_ids[link], "link" if link < existing else "project"
            field = field if link < existing else f"link.{field}"
            self._problems.append(Problem(f"{noun} {quoted(name)}", message, f"{noun}s", name, field))

        for link, name in enumerate(network.link_ids):
            mw = flows.loads.links.get(name, 0.0)
            limit = abs(network.link_range[int(mw > 0), link]) * flows.poles[link]
            if abs(mw) > limit + TOLERANCE_MW:
                over = f"{format_mw(abs(mw) - limit)} over its limit of {format_mw(limit)}"
                add(link, f"carries {format_mw(abs(mw))}{self._when}, {over}", "limit_mw" if mw > 0 else "reverse_mw")
        for link, change in zip(flows.lost_links.tolist(), flows.lost_injections.T, strict=True):
            if np.abs(np.bincount(flows.power_flow.island, change)).max() > TOLERANCE_MW:
                carried = format_mw(abs(flows.on_links[link]))
                add(link, f"carries {carried}{self._when}, which has no other path if it is lost (N-1)", "contingency")

    def _add_stranded(self, ties: Ranges) -> None:
        for row in np.flatnonzero(ties.size > TOLERANCE_MW):
            branch, name, mw = ties.element[row], self._outages.ids[ties.outage[row]], format_mw(ties.size[row])
            if ties.outage[row] < self._outages.single_count:
                message = f"carries {mw}{self._when}, which has no other path if it is lost (N-1)"
                self._problems.append(self._problem(branch, message, "contingency"))
            else:
                line = quoted(self._network.branch_ids[branch])
                message = f"splits the network at line {line}, and leaves {mw}{self._when} with no other path"
                self._problems.append(Problem(f"contingency {quoted(name)}", message, "contingencies", name, "lines"))

    def _add_overload(self, element: int, excess: float, broken: LimitFlow) -> None:
        after = f" after the loss of {quoted(broken.contingency)}" if broken.contingency else ""
        carried = format_mw(abs(broken.flow) if element < self._network.branch_count else broken.flow)
        message = (
            f"carries {carried}{self._when}{after}, {format_mw(excess)} over its limit of {format_mw(broken.limit)}"
        )
        self._problems.append(self._problem(element, message, "emergency_mw" if after else "limit_mw"))

    def _problem(self, element: int, message: str, field: str) -> Problem:
        network = self._network
        noun = "line" if element < network.line_count else "project" if element < network.branch_count else "interface"
        name = network.element_ids[element]
        return Problem(f"{noun} {quoted(name)}", message, f"{noun}s", name, "circuit" if noun == "project" else field)

"""Where everything on the diagram is. Points are complex numbers, x + iy, so that one product zooms them all."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from txauction.exchange.layout import SPACING, LinkEnds, Points, Positions, drawn_links
from txauction.model.case import Case, Circuit, Plan

_MOST_STRANDS = 6  # drawn for one project; its caption gives the true number of circuits


class Item(NamedTuple):
    """A row of the case, as the diagram and the tables both name it."""

    table: str
    id: str


class Geometry:
    """The buses' positions, and one strand for each circuit drawn between them."""

    def __init__(self, case: Case, places: Positions, plan: Plan) -> None:
        self.case = case
        self.buses = [bus.id for bus in case.buses]
        self.bus_index = {bus: i for i, bus in enumerate(self.buses)}
        self.points: Points = np.array([complex(*places[bus]) for bus in self.buses], dtype=complex)

        circuits: list[tuple[Item, Circuit | LinkEnds]] = [(Item("lines", line.id), line) for line in case.lines]
        for project in case.projects:
            if project.circuit:
                count = min(plan.get(project.id) or 1, _MOST_STRANDS)
                circuits += [(Item("projects", project.id), project.circuit)] * count
        for link in drawn_links(case):
            circuits += [(Item(link.table, link.id), link)] * min(plan.get(link.id) or 1, _MOST_STRANDS)
        self.owners = [item for item, _ in circuits]
        self.start = np.array([self.bus_index[circuit.from_bus] for _, circuit in circuits], dtype=int)
        self.end = np.array([self.bus_index[circuit.to_bus] for _, circuit in circuits], dtype=int)

        self.strands_of: dict[str, list[int]] = {}
        corridors = defaultdict(list)
        for strand, (item, circuit) in enumerate(circuits):
            self.strands_of.setdefault(item.id, []).append(strand)
            corridors[frozenset((circuit.from_bus, circuit.to_bus))].append(strand)
        self.lane, self.lanes = np.zeros(len(circuits)), np.ones(len(circuits))
        for strands in corridors.values():
            if len(strands) > 1:
                for place, strand in enumerate(strands):
                    side = 1 if self.start[strand] < self.end[strand] else -1
                    self.lane[strand], self.lanes[strand] = side * (place - (len(strands) - 1) / 2), len(strands)

        self.spacing = self._typical_spacing()
        self.label_side = self._clearest_sides()

    def _typical_spacing(self) -> float:
        """From a bus to the nearest other one."""
        places = np.unique(self.points).view(float).reshape(-1, 2)
        return (
            float(np.median(KDTree(places).query(places[:: len(places) // 500 + 1], k=2)[0][:, 1]))
            if len(places) > 1
            else SPACING
        )

    def _clearest_sides(self) -> Points:
        """For each bus, the direction through the widest gap between its lines."""
        sides = np.full(len(self.buses), -1j)
        if self.owners:
            bus, other = np.r_[self.start, self.end], np.r_[self.end, self.start]
            angle = np.angle(self.points[other] - self.points[bus])
            order = np.lexsort((angle, bus))
            bus, angle = bus[order], angle[order]
            last = np.r_[bus[1:] != bus[:-1], True]
            following = np.where(last, angle[np.searchsorted(bus, bus)] + 2 * np.pi, np.roll(angle, -1))
            widest = np.lexsort((following - angle, bus))[last]
            sides[bus[widest]] = np.exp(0.5j * (angle + following)[widest])
        return sides

    def positions(self) -> Positions:
        return {bus: (point.real, point.imag) for bus, point in zip(self.buses, self.points.tolist(), strict=True)}

    def parts(self, items: Iterable[Item]) -> tuple[list[int], list[int]]:
        """The buses and strands that stand for these rows: a hub's buses, an interface's lines, a right's ends."""
        buses: set[str] = set()
        elements: set[str] = set()
        wanted = defaultdict(set)
        for table, row_id in items:
            wanted[table].add(row_id)

        def chosen(table: str) -> list[Any]:
            return [row for row in self.case.rows(table) if row.id in wanted[table]] if wanted[table] else []

        for table in ("existing_rights", "requirements", "bids"):
            ends = {end for right in chosen(table) for end in (right.source, right.sink)}
            wanted["buses"] |= ends
            wanted["hubs"] |= ends
        for project in chosen("projects"):
            wanted["lines"].update(project.raises, project.replaces)
            wanted["interfaces"].update(project.raises)
        for interface in chosen("interfaces"):
            elements.update(interface.lines)
            buses.update(interface.injections)
        for contingency in chosen("contingencies"):
            elements.update(contingency.lines)
        for hub in chosen("hubs"):
            buses.update(hub.weights)
        elements |= wanted["links"]
        return (
            sorted(self.bus_index[bus] for bus in buses | wanted["buses"] if bus in self.bus_index),
            sorted(s for e in elements | wanted["lines"] | wanted["projects"] for s in self.strands_of.get(e, ())),
        )


@dataclass(frozen=True, slots=True)
class Camera:
    """Turns a position into a pixel."""

    scale: float = 1.0
    shift: complex = 0j

    def to_position(self, pixel: complex) -> complex:
        return (pixel - self.shift) / self.scale


class Frame:
    """The geometry in pixels. Symbols keep a readable size, whatever the zoom and the positions' unit."""

    def __init__(self, geometry: Geometry, camera: Camera, width: float, height: float) -> None:
        self.geometry, self.width, self.height = geometry, width, height
        self.pitch = geometry.spacing * camera.scale  # between neighbouring buses, in pixels
        self.radius = float(np.clip(self.pitch * 0.11, 1.4, 11))
        self.points: Points = geometry.points * camera.scale + camera.shift
        start, end = self.points[geometry.start], self.points[geometry.end]
        self.lengths: NDArray[np.float64] = np.abs(end - start)
        self.directions: Points = (end - start) / np.maximum(self.lengths, 1e-9)
        # Parallel circuits leave their bus, run side by side, and meet again at the other.
        gap = np.clip(self.lengths * np.minimum(0.13, 0.45 / geometry.lanes), 2, 28)
        aside = 1j * self.directions * geometry.lane * gap
        inwards = self.directions * np.minimum(np.abs(aside) * 1.2, self.lengths / 4)
        self.paths: Points = np.column_stack([start, start + inwards + aside, end - inwards + aside, end])

    def buses_in_view(self) -> NDArray[np.intp]:
        x, y, edge = self.points.real, self.points.imag, self.radius + 6
        return np.flatnonzero((x > -edge) & (x < self.width + edge) & (y > -edge) & (y < self.height + edge))

    def strands_in_view(self) -> NDArray[np.intp]:
        x, y = self.paths.real, self.paths.imag
        return np.flatnonzero((x.max(1) > 0) & (x.min(1) < self.width) & (y.max(1) > 0) & (y.min(1) < self.height))

    def along(self, strand: int, share: float = 0.5) -> complex:
        _, first, second, _ = self.paths[strand]
        return complex(first + (second - first) * share)

    def bus_at(self, pixel: complex) -> str | None:
        distances = np.abs(self.points - pixel)
        return self.geometry.buses[distances.argmin()] if (distances <= self.radius + 4).any() else None

    def item_at(self, pixel: complex) -> Item | None:
        if (bus := self.bus_at(pixel)) is not None:
            return Item("buses", bus)
        start, run = self.paths[:, :-1], np.diff(self.paths)
        share = np.clip(((pixel - start) * run.conj()).real / np.maximum(np.abs(run) ** 2, 1e-9), 0, 1)
        distances = np.abs(start + share * run - pixel).min(axis=1)
        return self.geometry.owners[distances.argmin()] if (distances <= 7).any() else None

    def buses_within(self, corner: complex, opposite: complex) -> list[Item]:
        x, y = self.points.real, self.points.imag
        inside = ((x - corner.real) * (x - opposite.real) <= 0) & ((y - corner.imag) * (y - opposite.imag) <= 0)
        return [Item("buses", self.geometry.buses[bus]) for bus in np.flatnonzero(inside)]

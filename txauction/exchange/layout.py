"""Where to draw the buses that have no position.

Distances in the picture follow distances in the network (stress majorisation, started from pivot MDS). Large networks
measure distance to a few pivots only, so time and memory grow in proportion. Points are complex numbers, x + iy.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from txauction.model.case import Case, Circuit, Link

Positions = dict[str, tuple[float, float]]
Points = NDArray[Any]  # complex

SPACING = 100.0  # a typical line's length, unless the given positions set another scale

_CANDIDATE_LENGTH = 1.5  # candidate circuits shape the picture less than lines that exist
_CLEARANCE = 0.7  # between any two buses, in line lengths
_ALL_PAIRS = 200  # up to this many buses, every one is a pivot
_SMALL = 60  # up to this many, the tidiest of several starts is kept
_TRIES = 12
_BEND = 0.85  # shortening long distances bends chains, so that a line between their ends hides no bus
_GOLDEN_TURN = np.pi * (3 - np.sqrt(5))


def positions(case: Case, *, keep: bool = True) -> Positions:
    """{bus id: (x, y)} for every bus, y downwards. Given positions stay, unless `keep` is false.

    The order of rows does not matter.
    """
    given = {bus.id: (bus.x, bus.y) for bus in case.buses if keep and bus.x is not None and bus.y is not None}
    if len(given) == len(case.buses):
        return given
    ids = sorted(bus.id for bus in case.buses)
    graph = _graph(case, ids)
    fixed = np.array([bus in given for bus in ids])
    points = np.array([complex(*given.get(bus, (0, 0))) for bus in ids])
    unit = _line_length(graph, points, fixed)
    points /= unit

    _, island = csgraph.connected_components(graph, directed=False)
    anchored = np.isin(island, island[fixed])
    if (anchored & ~fixed).any():
        points[anchored] = _attach(graph[anchored][:, anchored], points[anchored], fixed[anchored])
    if not anchored.all():
        below = complex(points[anchored].real.min(), points[anchored].imag.max() + 1.5) if fixed.any() else 0
        points[~anchored] = _pack(graph[~anchored][:, ~anchored]) + below

    points = np.round(points * unit, 2 - int(np.floor(np.log10(unit))))
    return dict(zip(ids, zip(points.real.tolist(), points.imag.tolist(), strict=True), strict=True)) | given


def with_positions(case: Case, places: Positions) -> Case:
    """The case with these buses moved. Rows that do not move are shared."""
    buses = []
    for bus in case.buses:
        x, y = places.get(bus.id, (bus.x, bus.y))
        buses.append(bus if (x, y) == (bus.x, bus.y) else dataclasses.replace(bus, x=x, y=y))
    return dataclasses.replace(case, buses=tuple(buses))


class LinkEnds(NamedTuple):
    table: str  # "links" or "projects"
    id: str
    from_bus: str
    to_bus: str


def drawn_links(case: Case) -> list[LinkEnds]:
    """A link that ends at a hub is drawn to the heaviest bus of it that is not the other end."""
    weights = {hub.id: hub.weights for hub in case.hubs}

    def bus_of(end: str, other: str) -> str:
        members = weights.get(end, {end: 1})
        return max(members, key=lambda bus: (bus != other, members[bus]))

    found = []
    for name, pole in case.poles.items():
        start = bus_of(pole.from_bus, pole.to_bus)
        if (end := bus_of(pole.to_bus, start)) != start:
            found.append(LinkEnds("links" if isinstance(pole, Link) else "projects", name, start, end))
    return found


def _graph(case: Case, ids: list[str]) -> Any:
    """The wanted length of each corridor, as a symmetric sparse matrix."""
    index = {bus: i for i, bus in enumerate(ids)}
    circuits: list[tuple[Circuit | LinkEnds, float]] = [(link, _CANDIDATE_LENGTH) for link in drawn_links(case)]
    circuits += [(project.circuit, _CANDIDATE_LENGTH) for project in case.projects if project.circuit]
    circuits += [(line, 1.0) for line in case.lines]
    lengths: dict[tuple[int, int], float] = {}
    for circuit, length in circuits:
        a, b = index[circuit.from_bus], index[circuit.to_bus]
        lengths[a, b] = lengths[b, a] = length
    ends = np.array(list(lengths), dtype=np.int32).reshape(-1, 2).T
    degree = np.bincount(ends[0], minlength=len(ids))
    room = (degree[ends[0]] + degree[ends[1]]) ** 0.35  # busy buses need longer lines
    wanted = np.array(list(lengths.values())) * room / (np.median(room) if lengths else 1)
    return sparse.csr_array((wanted, (ends[0], ends[1])), shape=(len(ids), len(ids)))


def _line_length(graph: Any, points: Points, fixed: NDArray[np.bool_]) -> float:
    """The scale of the given positions, which may be pixels, kilometres or degrees."""
    a, b = graph[fixed][:, fixed].nonzero()
    lengths = np.abs(points[fixed][a] - points[fixed][b])
    if (lengths > 1e-9).any():
        return float(np.median(lengths[lengths > 1e-9]))
    extent = np.abs(points[fixed] - points[fixed].mean()).max() if fixed.any() else 0
    return float(extent / np.sqrt(len(points))) * 2 if extent > 1e-9 else SPACING


def _islands(graph: Any) -> Iterator[NDArray[np.intp]]:
    """The members of each connected part, largest first."""
    _, label = csgraph.connected_components(graph, directed=False)
    members = np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])
    yield from sorted(members, key=len, reverse=True)


def _pack(graph: Any) -> Points:
    """Each island drawn by itself, then set in rows."""
    islands = list(_islands(graph))
    shapes = [_draw(graph, members, tries=max(1, _TRIES - rank)) for rank, members in enumerate(islands)]
    shapes = [shape - complex(shape.real.min(), shape.imag.min()) for shape in shapes]
    sizes = [(shape.real.max() + 1, shape.imag.max() + 1) for shape in shapes]
    page = max(np.sqrt(1.6 * sum(width * height for width, height in sizes)), *(width for width, _ in sizes), 3)
    points = np.zeros(graph.shape[0], dtype=complex)
    x = y = bottom = 0.0
    for members, shape, (width, height) in zip(islands, shapes, sizes, strict=True):
        if x + width > page:
            x, y = 0.0, bottom
        points[members] = shape + complex(x, y)
        x, bottom = x + width, max(bottom, y + height)
    return points


def _attach(graph: Any, points: Points, fixed: NDArray[np.bool_]) -> Points:
    """Draw each group of unplaced buses with its placed neighbours, and bend the drawing onto those."""
    points = points.copy()
    centre = points[fixed].mean()
    free = np.flatnonzero(~fixed)
    for group in _islands(graph[free][:, free]):
        members = np.union1d(free[group], graph[free[group]].indices)
        pins = fixed[members]
        shape, target = _draw(graph, members), points[members][pins]
        shape -= shape[pins].mean()
        outwards = np.exp(1j * (np.angle(target.mean() - centre) - np.angle(shape.mean())))
        fits = []
        for side in (shape, shape.conj()):
            size = np.vdot(side[pins], side[pins]).real
            turn = np.vdot(side[pins], target - target.mean()) / size if size > 1e-9 else 0
            fits.append(side * (turn if abs(turn) > 0.3 else outwards) + target.mean())
        shape = min(fits, key=lambda fit: round(np.abs(fit[pins] - target).sum(), 6))
        laplacian = csgraph.laplacian(graph[members][:, members]).tocsr()[~pins].astype(complex)
        bend, _ = cg(laplacian[:, ~pins], -laplacian[:, pins] @ (target - shape[pins]), maxiter=200)
        points[members[~pins]] = shape[~pins] + bend
    return _separate(points, ~fixed)


def _draw(network: Any, members: NDArray[np.intp], tries: int = 1) -> Points:
    """One connected part, lying on its long side."""
    size = len(members)
    if size <= 2:
        return np.array([0, 1.5][:size], dtype=complex)
    graph = network[members][:, members]
    pivots, distances = _pivot_distances(graph)
    if size <= _ALL_PAIRS:
        distances **= _BEND
    else:  # a backbone makes everything a few lines away, which would leave no room for the buses
        distances *= max(1, 0.8 * np.sqrt(size) / distances.mean())
    starts = [_classical_scaling(distances) + 0.05 * _spiral(size) / np.sqrt(size)]
    if 6 <= size <= _SMALL:
        random = np.random.default_rng(0)
        starts += [random.permutation(_spiral(size)) for _ in range(tries - 1)]
    drawings = [_separate(_relax(graph, start, pivots, distances), np.ones(size, dtype=bool)) for start in starts]
    points = min(drawings, key=lambda drawn: _clutter(graph, drawn)) if len(drawings) > 1 else drawings[0]
    points = points - points.mean()
    elongation = (points**2).mean()
    if abs(elongation) < 0.02 * (np.abs(points) ** 2).mean():  # no long side: level the first line instead
        elongation = (points[graph.indices[0]] - points[0]) ** 2
    points *= np.exp(-0.5j * np.angle(elongation))
    points = -points if points[0].real > 0 else points
    return np.asarray(points.conj() if points[0].imag > 0 else points)


def _spiral(size: int) -> Points:
    """Evenly scattered points, no two in the same direction."""
    order = np.arange(1, size + 1)
    return np.asarray(np.sqrt(order) * np.exp(1j * _GOLDEN_TURN * order))


def _pivot_distances(graph: Any) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Buses as far from each other as possible, and the distance from each to every bus."""
    size = graph.shape[0]
    if size <= _ALL_PAIRS:
        return np.arange(size), csgraph.dijkstra(graph)
    pivots, rows, nearest = [], [], np.full(size, np.inf)
    for _ in range(int(np.clip(200_000 // size, 24, 100))):
        pivots.append(int(nearest.argmax()))
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _classical_scaling(distances: NDArray[np.float64]) -> Points:
    centred = distances**2
    centred = centred - centred.mean(axis=0) - centred.mean(axis=1, keepdims=True) + centred.mean()
    values, axes = np.linalg.eigh(centred @ centred.T)
    axes = axes[:, -2:] * np.sign(axes[0, -2:] + 1e-12) / np.maximum(values[-2:], 1e-9) ** 0.25
    y, x = axes.T @ centred
    points = x + 1j * y
    return np.asarray(points * distances.max() / (2 * np.abs(points).max() + 1e-9))


def _sum_by(index: NDArray[Any], values: Points, size: int) -> Points:
    return np.asarray(np.bincount(index, values.real, size) + 1j * np.bincount(index, values.imag, size))


def _relax(graph: Any, points: Points, pivots: NDArray[np.intp], distances: NDArray[np.float64]) -> Points:
    """Lessen Σ (drawn distance − wanted distance)² / wanted², over lines and over pairs of a bus and a pivot."""
    size = len(points)
    large = size > _ALL_PAIRS
    lines = graph.tocoo()
    wanted = lines.data**_BEND
    line_weight = wanted**-2.0 * (4 if large else 0.5)
    stands_for = np.bincount(distances.argmin(axis=0), minlength=len(pivots))[:, None]
    weight = np.where(distances > 0, np.minimum(stands_for, 1 + distances**2 / 2) / (distances**2 + 1e-9), 0)
    pull = (weight * distances).astype(np.float32)
    total = weight.sum(axis=0) + np.bincount(lines.row, line_weight, size)
    weight = weight.astype(np.float32)
    step = np.zeros(size, dtype=complex)
    for _ in range(80 if size <= 5_000 else 40):
        x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
        dx, dy = x - x[pivots, None], y - y[pivots, None]
        slack = pull / (np.sqrt(dx * dx + dy * dy) + 1e-6) - weight
        force = (slack * dx).sum(axis=0) + 1j * (slack * dy).sum(axis=0)
        along = points[lines.row] - points[lines.col]
        force = force + _sum_by(lines.row, line_weight * along * (wanted / (np.abs(along) + 1e-9) - 1), size)
        if large:  # pivots say nothing about near neighbours
            force += 6 * _crowding(points, 1.3)
        step = 0.6 * step + 0.8 * force / total
        points = points + step
        if np.abs(step).max() < 1e-3:
            break
    return points


def _crowding(points: Points, clearance: float) -> Points:
    """How far, and which way, each point's nearest neighbours push it."""
    flat = np.column_stack([points.real, points.imag])
    gaps, near = KDTree(flat).query(flat, k=7, distance_upper_bound=clearance)
    own, rank = np.nonzero(np.isfinite(gaps))
    away = points[own] - points[near[own, rank]]
    return _sum_by(own, away * (clearance / (gaps[own, rank] + 1e-9) - 1) / 2, len(points))


def _separate(points: Points, movable: NDArray[np.bool_]) -> Points:
    points = points + movable * 1e-3 * np.exp(1j * np.angle(_spiral(len(points))))
    for _ in range(40 if len(points) <= 5_000 else 10):
        push = _crowding(points, _CLEARANCE) * movable
        if np.abs(push).max() < 0.01:
            break
        points = points + 0.8 * push
    return np.asarray(points)


def _clutter(graph: Any, points: Points) -> float:
    """Crossings, plus a larger penalty for each bus that a line passes through."""
    a, b = sparse.triu(graph).nonzero()
    along = (points[b] - points[a])[:, None]
    seen = (points - points[a][:, None]) / along  # each bus as seen from each line, which runs from 0 to 1
    side = np.where(np.abs(seen.imag) < 1e-9, 0, seen.imag)
    straddles = side[:, a] * side[:, b] < 0
    hidden = (seen.real > 0.05) & (seen.real < 0.95) & (np.abs(seen.imag * np.abs(along)) < 0.15)
    return float((straddles & straddles.T).sum() / 2 + 2 * hidden.sum())

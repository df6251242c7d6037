"""Where a printed diagram's circuits run and its names stand. A point is a complex number, x + iy."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from txauction.exchange.documents.pdf.marks import Box

Points = NDArray[np.complex128]

_DETOURS = (0, 1, -1, 2, -2, 3, -3)  # how far a corridor may swing aside, in units of the clearance that it needs
_WAYS = (-1j, 1j, 1, -1, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j)
_GRAIN = 2.0  # points; how finely names are kept off lines and off each other


def corridor(start: complex, end: complex, circuits: int, radius: float, others: Points) -> list[Points]:
    """The corners of each of some parallel circuits. They run side by side, and swing around the `others` buses."""
    length = abs(end - start)
    along = (end - start) / length if length else 1
    gap = min(1.2 * radius, 6 * radius / circuits)
    lanes = gap * (np.arange(circuits) - (circuits - 1) / 2)

    def route(aside: float) -> Points:
        if not aside:
            return np.array([start, end])
        inwards = min(max(1.5 * abs(aside), 2 * radius), length / 3)
        return np.array([start, start + along * (inwards + 1j * aside), end - along * (inwards - 1j * aside), end])

    clearance = 1.6 * radius + lanes[-1]
    swings = (1.25 * clearance * step for step in _DETOURS)
    fewest, best = len(others) + 1, 0.0
    for swing in swings:
        if (touched := int((_distances(route(swing), others) < clearance).sum())) < fewest:
            fewest, best = touched, swing
        if not touched:
            break
    return [route(best + lane) for lane in lanes]


def _distances(route: Points, points: Points) -> NDArray[np.float64]:
    offsets, runs = points[:, None] - route[:-1], np.diff(route)
    shares = np.clip((offsets * runs.conj()).real / np.maximum(np.abs(runs) ** 2, 1e-9), 0, 1)
    distances: NDArray[np.float64] = np.abs(offsets - shares * runs).min(axis=1)
    return distances


def partway(route: Points, share: float) -> complex:
    """A point on the route's middle stretch."""
    start, end = route[len(route) // 2 - 1 :][:2]
    return complex(start + share * (end - start))


class Names:
    """Finds each name a place that covers no bus and no other name, and as little of the lines as it can."""

    def __init__(self, area: Box, buses: Points, radius: float, routes: Iterable[Points]) -> None:
        self._area, self._buses = area, buses
        self._taken = np.zeros((int(area.height / _GRAIN) + 1, int(area.width / _GRAIN) + 1), dtype=bool)
        self._inked = np.zeros_like(self._taken)
        for bus in buses:
            self._taken[self._cells(bus - radius * (1 + 1j), 2 * radius, 2 * radius)] = True
        for route in routes:
            self.keep_off(route)

    def keep_off(self, route: Points) -> None:
        for start, end in pairwise(route):
            dots = (np.linspace(start, end, int(abs(end - start)) + 2) - complex(self._area.x, self._area.y)) / _GRAIN
            rows, columns = self._inked.shape
            self._inked[np.clip(dots.imag.astype(int), 0, rows - 1), np.clip(dots.real.astype(int), 0, columns - 1)] = 1

    def place(
        self, anchors: Sequence[complex], gaps: Sequence[float], width: float, height: float, *, of_bus: bool = False
    ) -> tuple[complex, complex] | None:
        """The anchor chosen and the name's top left corner, or None if there is no room."""
        best = None
        for gap, anchor, way in ((gap, anchor, way) for gap in gaps for anchor in anchors for way in _WAYS):
            middle = anchor + gap * way / abs(way) + complex(way.real * width, way.imag * height) / 2
            corner = middle - complex(width, height) / 2
            if (
                not self._inside(corner, width, height)
                or self._taken[cells := self._cells(corner, width, height)].any()
            ):
                continue
            if of_bus and np.abs(self._buses - middle).min() < abs(anchor - middle) - 1e-6:
                continue  # it would seem to name another bus
            hidden = int(self._inked[cells].sum())
            if best is None or hidden < best[0]:
                best = hidden, anchor, corner
            if not hidden:
                break
        if best is None:
            return None
        self._taken[self._cells(best[2], width, height)] = True
        return best[1:]

    def _inside(self, corner: complex, width: float, height: float) -> bool:
        area = self._area
        return 0 <= corner.real - area.x <= area.width - width and 0 <= corner.imag - area.y <= area.height - height

    def _cells(self, corner: complex, width: float, height: float) -> tuple[slice, slice]:
        left, top = corner.real - self._area.x, corner.imag - self._area.y
        return (
            slice(max(0, int(top / _GRAIN)), int((top + height) / _GRAIN) + 1),
            slice(max(0, int(left / _GRAIN)), int((left + width) / _GRAIN) + 1),
        )

"""The diagram's text. No label covers another or a bus, or seems to name a bus that it does not."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen
from scipy.spatial import KDTree

from txauction.gui import theme
from txauction.gui.diagram.geometry import Frame, Item
from txauction.gui.diagram.look import Look
from txauction.gui.diagram.painting import box_at, faded, point
from txauction.model.case import Bus

# What is written depends on how many pixels lie between neighbouring buses.
_IDS_FROM = 28
_NAMES_FROM = 50
_ALL_CAPTIONS_FROM = 85
_FULL_NAMES_FROM = 140
_MOST_LABELS = 300
_MOST_LEADERS = 80  # buses in view; among more, leaders would be taken for circuits
_NEIGHBOURS = 6
_WIDEST = 190
_CELL = 4  # pixels; the grain at which labels are kept apart
_COMPASS = (-1j, 1j, 1, -1, 0.7 - 0.7j, -0.7 - 0.7j, 0.7 + 0.7j, -0.7 + 0.7j)

Spot = tuple[complex, complex]  # a point, and the way from it to the label's edge


class Labels:
    def __init__(self, painter: QPainter, frame: Frame, look: Look, selection: Iterable[Item]) -> None:
        self._selected = set(selection) & look.callouts.keys()
        self.painter, self.frame, self.look, self.geometry = painter, frame, look, frame.geometry
        self.colours = theme.colours()
        self.buses, self.strands = frame.buses_in_view(), frame.strands_in_view()
        self._view = QRectF(0, 0, frame.width, frame.height)
        self._taken = np.zeros((int(frame.height) // _CELL + 1, int(frame.width) // _CELL + 1), dtype=bool)
        self._inked = np.zeros_like(self._taken)
        self._font = QFont(painter.font())
        self._font.setPointSizeF(self._font.pointSizeF() * 0.9)
        self._bold = QFont(self._font)
        self._bold.setWeight(QFont.Weight.DemiBold)

    def draw(self) -> None:
        if len(self.buses) <= 2 * _MOST_LABELS:
            self._mark_the_network()
        if self.frame.pitch > _IDS_FROM or len(self.buses) < 40:
            self._name_buses()
        if self.frame.pitch > _NAMES_FROM:
            self._caption_circuits()
        self._call_out()

    def _mark_the_network(self) -> None:
        for centre in self.frame.points[self.buses].tolist():
            self._taken[_cells(box_at(centre, 1.5 * self.frame.radius, 1.5 * self.frame.radius))] = True
        paths = self.frame.paths[self.strands[: 4 * _MOST_LABELS]]
        steps = int(np.clip(self.frame.lengths[self.strands].max(initial=0) / _CELL, 2, 120))
        dots = np.linspace(paths[:, 1], paths[:, 2], steps).ravel()
        dots = dots[
            (dots.real >= 0) & (dots.real < self.frame.width) & (dots.imag >= 0) & (dots.imag < self.frame.height)
        ]
        self._inked[dots.imag.astype(int) // _CELL, dots.real.astype(int) // _CELL] = True

    def _place(
        self,
        spots: Iterable[Spot],
        width: float,
        height: float,
        may_hide: float = np.inf,
        suits: Callable[[QRectF], bool] = lambda _: True,
    ) -> tuple[complex, QRectF] | None:
        """Claim the first spot that is clear, or else the free one that hides least."""
        best = None
        for anchor, way in spots:
            corner = way / max(abs(way.real), abs(way.imag))
            box = box_at(anchor + way + complex(corner.real * width, corner.imag * height) / 2, width, height)
            if self._view.contains(box) and not self._taken[cells := _cells(box)].any() and suits(box):
                hidden = np.count_nonzero(self._inked[cells])
                if best is None or hidden < best[0]:
                    best = hidden, anchor, box
                if not hidden:
                    break
        if best is None or best[0] > may_hide:
            return None
        self._taken[_cells(best[2])] = True
        return best[1:]

    def _write(self, box: QRectF, text: str, font: QFont, colour: str, cover: float = 0.7) -> None:
        self.painter.fillRect(box, faded(self.colours.surface, cover))
        self.painter.setFont(font)
        self.painter.setPen(QColor(colour))
        self.painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)

    def _name_buses(self) -> None:
        """Each name goes beside its bus, or else further off with a leader, or else shrinks to the bare id."""
        bold, roomy = QFontMetricsF(self._bold), self.frame.pitch > _NAMES_FROM
        waiting = _most_crowded_first(self.frame, self.buses[: 2 * _MOST_LABELS])
        ways = (self._name_beside, self._name_with_leader) if len(self.buses) < _MOST_LEADERS else (self._name_beside,)
        for in_full, write in product((True, False) if roomy else (False,), ways):
            for index, neighbours in list(waiting.items()):
                bus = self.look.case.buses[index]
                title = _fitted(bold, _title(bus, self.frame.pitch) if in_full else bus.id)
                figure = self.look.bus_notes.get(bus.id, "") if in_full else ""
                if box := write(index, neighbours, *self._name_size(title, figure)):
                    self._write_name(box, title, figure)
                    del waiting[index]

    def _name_size(self, title: str, figure: str) -> tuple[float, float]:
        bold, regular = QFontMetricsF(self._bold), QFontMetricsF(self._font)
        width = max(bold.horizontalAdvance(title), regular.horizontalAdvance(figure)) + 4
        return width, (bold.height() - 2) * (2 if figure else 1)

    def _write_name(self, box: QRectF, title: str, figure: str) -> None:
        row = QRectF(box.x(), box.y(), box.width(), box.height() / (2 if figure else 1))
        self._write(row, title, self._bold, self.colours.text)
        if figure:
            self._write(row.translated(0, row.height()), figure, self._font, self.colours.muted)

    def _spots_around(self, index: int, gaps: Iterable[float]) -> Iterator[Spot]:
        centre, sides = complex(self.frame.points[index]), (complex(self.geometry.label_side[index]), *_COMPASS)
        return ((centre, side * (self.frame.radius + gap)) for gap in gaps for side in sides)

    def _name_beside(self, index: int, neighbours: list[complex], width: float, height: float) -> QRectF | None:
        suits = partial(_belongs, complex(self.frame.points[index]), neighbours)
        placed = self._place(self._spots_around(index, (5,)), width, height, suits=suits)
        return placed[1] if placed else None

    def _name_with_leader(self, index: int, neighbours: list[complex], width: float, height: float) -> QRectF | None:
        def apart(box: QRectF) -> bool:
            return all(abs(_nearest(box, other) - other) > self.frame.radius + 8 for other in neighbours)

        spots = filter(self._leads_clear, self._spots_around(index, (20, 34, 50)))
        if not (placed := self._place(spots, width, height, suits=apart)):
            return None
        centre, box = placed
        end = _nearest(box.adjusted(2, 0, -2, 0), centre)
        start = centre + (end - centre) * (self.frame.radius + 1) / abs(end - centre)
        self.painter.setPen(QPen(QColor(self.colours.text), 1, Qt.PenStyle.DotLine))
        self.painter.drawLine(point(start), point(end))
        for dot in np.linspace(start, end, int(abs(end - start)) // _CELL + 2).tolist():
            self._taken[_cells(box_at(dot, 1, 1))] = True
        return box

    def _caption_circuits(self) -> None:
        """Along each circuit that is long enough, the heaviest strokes first."""
        metrics, owners = QFontMetricsF(self._font), self.geometry.owners
        weights = {
            strand: self.look.strokes[owners[strand].id].weight
            for strand in self.strands.tolist()
            if self.geometry.strands_of[owners[strand].id][0] == strand
        }
        for strand in sorted(weights, key=lambda strand: -weights[strand])[:_MOST_LABELS]:
            if weights[strand] < 1.8 and self.frame.pitch < _ALL_CAPTIONS_FROM:
                break
            name = _fitted(metrics, owners[strand].id)
            room = abs(self.frame.paths[strand, 2] - self.frame.paths[strand, 1]) * 0.45
            options = [f"{name} · {note}", name] if (note := self.look.notes.get(owners[strand].id)) else [name]
            if text := next((text for text in options if metrics.horizontalAdvance(text) < room), None):
                self._write_along(strand, text, metrics.horizontalAdvance(text) + 8, metrics.height() - 4)

    def _write_along(self, strand: int, text: str, width: float, height: float) -> None:
        centre, heading = self.frame.along(strand), complex(self.frame.directions[strand])
        dots = centre + heading * np.linspace(-width / 2, width / 2, int(width // 8) + 2)
        covered = [_cells(box_at(dot, 9, 9)) for dot in dots.tolist()]
        if self._view.contains(point(centre)) and not any(self._taken[cells].any() for cells in covered):
            for cells in covered:
                self._taken[cells] = True
            self.painter.save()
            self.painter.translate(point(centre))
            self.painter.rotate((np.degrees(np.angle(heading)) + 90) % 180 - 90)
            self._write(box_at(0, width, height), text, self._font, self.colours.muted, 1)
            self.painter.restore()

    def _anchors(self, items: Iterable[Item]) -> Iterator[tuple[Item, list[complex], complex]]:
        """Each callout in view, the selected first, with the points that it may lead to and its best side."""
        for item in sorted(items, key=lambda item: item not in self._selected):
            buses, strands = self.geometry.parts([item])
            if strands:
                shares = (0.15, 0.9) if self.frame.lengths[strands[0]] > 150 else (0.5, 0.25, 0.75)  # past a caption
                anchors = [self.frame.along(strands[0], share) for share in shares]
                side = 1j * self.frame.directions[strands[0]] * (np.sign(self.geometry.lane[strands[0]]) or -1)
            else:
                anchors, side = self.frame.points[buses[:3]].tolist(), -1j
            if anchors := [anchor for anchor in anchors if self._view.contains(point(anchor))]:
                yield item, anchors, complex(side or 1)

    def _leads_clear(self, spot: Spot) -> bool:
        """A leader that crossed a bus or a label would seem to belong to it."""
        anchor, way = spot
        dots = (anchor + way / abs(way) * step for step in range(18, int(abs(way)), 2 * _CELL))
        return not any(self._taken[_cells(box_at(dot, 2, 2))].any() for dot in dots)

    def _call_out(self) -> None:
        metrics, placed = QFontMetricsF(self._font), []
        most = int(self.frame.width * self.frame.height // 60_000) + 2  # more would bury the network
        swamped = len(self.look.callouts) > most and len(self.buses) > _MOST_LABELS
        for item, anchors, side in islice(
            self._anchors(sorted(self._selected) if swamped else self.look.callouts), 2 * most
        ):
            text = _fitted(metrics, self.look.callouts[item], 260)
            may_hide = np.inf if item in self._selected or self.frame.pitch < _NAMES_FROM else 6
            spots = ((anchor, way * gap) for gap in (16, 44, 80) for anchor in anchors for way in (side, *_COMPASS))
            if spot := self._place(
                filter(self._leads_clear, spots), metrics.horizontalAdvance(text) + 14, metrics.height() + 4, may_hide
            ):
                placed.append((*spot, text))
            if len(placed) == most:
                break
        edge = QPen(QColor(self.colours.danger), 1)
        self.painter.setPen(edge)
        for anchor, box, _ in placed:
            end = complex(
                np.clip(anchor.real, box.left() + 4, box.right() - 4), np.clip(anchor.imag, box.top(), box.bottom())
            )
            self.painter.drawLine(point(anchor + (end - anchor) * 7 / max(abs(end - anchor), 7)), point(end))
        self.painter.setBrush(QColor(self.colours.danger_fill))
        for _, box, text in placed:
            self.painter.setPen(edge)
            self.painter.drawRoundedRect(box, 5, 5)
            self._write(box, text, self._font, self.colours.danger, 0)


def _most_crowded_first(frame: Frame, buses: NDArray[np.intp]) -> dict[int, list[complex]]:
    """{bus: where its nearest neighbours are}. A crowded bus has few places for its name, so it chooses first."""
    points = frame.points[buses]
    if len(points) < 2:
        return {bus: [] for bus in buses.tolist()}
    places = np.column_stack([points.real, points.imag])
    distances, nearest = KDTree(places).query(places, k=min(_NEIGHBOURS + 1, len(points)))
    return {int(buses[i]): points[nearest[i, 1:]].tolist() for i in np.argsort(distances.sum(axis=1), kind="stable")}


def _nearest(box: QRectF, pixel: complex) -> complex:
    return complex(min(max(pixel.real, box.left()), box.right()), min(max(pixel.imag, box.top()), box.bottom()))


def _belongs(bus: complex, neighbours: Iterable[complex], box: QRectF) -> bool:
    """Whether the box is plainly nearer to this bus than to any other, by its edge and by its middle."""
    middle = complex(box.center().x(), box.center().y())
    to_edge, to_middle = abs(_nearest(box, bus) - bus), abs(middle - bus)
    return all(
        abs(_nearest(box, other) - other) > 1.3 * to_edge and abs(middle - other) > 1.1 * to_middle
        for other in neighbours
    )


def _title(bus: Bus, pitch: float) -> str:
    """A number says little, so it gains its name sooner than an id that is a word."""
    if not bus.name or pitch <= (_NAMES_FROM if bus.id.isdecimal() else _FULL_NAMES_FROM):
        return bus.id
    return bus.name if bus.id.casefold() in bus.name.casefold().split() else f"{bus.id} · {bus.name}"


def _cells(box: QRectF) -> tuple[slice, slice]:
    left, top, right, bottom = (
        max(0, int(edge) // _CELL) for edge in (box.left(), box.top(), box.right(), box.bottom())
    )
    return slice(top, bottom + 1), slice(left, right + 1)


def _fitted(metrics: QFontMetricsF, text: str, width: float = _WIDEST) -> str:
    return metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, width)

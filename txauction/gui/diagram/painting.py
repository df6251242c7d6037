"""Draws the diagram's buses and circuits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from txauction.gui import theme
from txauction.gui.diagram.geometry import Frame, Item
from txauction.gui.diagram.look import Look, Stroke

_ARROWS_FROM = 40  # pixels between neighbouring buses
_MOST_ARROWS = 500
_RINGED_FROM = 2.4  # a stroke's weight


def point(pixel: complex) -> QPointF:
    return QPointF(pixel.real, pixel.imag)


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def pen(stroke: Stroke, width: float) -> QPen:
    result = QPen(QColor(stroke.colour), width * stroke.weight)
    result.setCapStyle(Qt.PenCapStyle.FlatCap)
    if stroke.dashed:
        result.setDashPattern([3, 2])
    return result


def draw_lines(painter: QPainter, lines: Sequence[QLineF], stroke: Stroke, width: float) -> None:
    if stroke.edge:
        painter.setPen(pen(Stroke(stroke.edge), width * stroke.weight + 2.5))
        painter.drawLines(lines)
    painter.setPen(pen(stroke, width * (0.8 if stroke.edge else 1)))
    painter.drawLines(lines)


def draw_diamond(painter: QPainter, centre: complex, size: float, stroke: Stroke) -> None:
    """An uprate: hollow while it is only a candidate."""
    painter.setPen(QPen(QColor(stroke.colour), 1.6))
    painter.setBrush(QColor(theme.colours().surface if stroke.dashed else stroke.colour))
    painter.drawPolygon([point(centre + size * corner) for corner in (1, 1j, -1, -1j)])


def draw_cross(painter: QPainter, centre: complex, size: float, colour: str) -> None:
    """A line that is lost."""
    arms = [QLineF(point(centre - size * arm), point(centre + size * arm)) for arm in (1 + 1j, 1 - 1j)]
    for ink, width in ((theme.colours().surface, 5), (colour, 2)):
        painter.setPen(QPen(QColor(ink), width, c=Qt.PenCapStyle.RoundCap))
        painter.drawLines(arms)


def _segments(frame: Frame, strands: Sequence[int]) -> list[QLineF]:
    paths, bent = frame.paths[strands], frame.geometry.lane[strands] != 0
    ends = np.concatenate([paths[:, 1:3], paths[bent, :2], paths[bent, 2:]])
    return [QLineF(*corners) for corners in np.ascontiguousarray(ends).view(float).tolist()]


def draw_glow(painter: QPainter, frame: Frame, items: Iterable[Item], opacity: float) -> None:
    """Mark rows as selected, or as under the pointer."""
    buses, strands = frame.geometry.parts(items)
    colour = faded(theme.colours().accent, opacity)
    if strands:
        painter.setPen(QPen(colour, 11, c=Qt.PenCapStyle.FlatCap))
        painter.drawLines(_segments(frame, strands))
    width = 5 if len(buses) < 50 or frame.radius > 4 else 1
    painter.setPen(QPen(faded(theme.colours().accent, min(1, opacity * 1.6)), width))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for centre in frame.points[np.intersect1d(np.array(buses, dtype=int), frame.buses_in_view())].tolist():
        painter.drawEllipse(point(centre), frame.radius + width / 2 + 1, frame.radius + width / 2 + 1)


class Picture:
    """The network in one frame. Detail grows with the zoom."""

    def __init__(self, painter: QPainter, frame: Frame, look: Look) -> None:
        self.painter, self.frame, self.look, self.geometry = painter, frame, look, frame.geometry
        self.colours = theme.colours()
        self.buses, self.strands = frame.buses_in_view(), frame.strands_in_view()

    def draw_draft(self, covered: QRectF) -> None:
        """Hairlines only: quick enough for the edges that come into view while a large network moves."""
        paths = self.frame.paths[self.strands]
        x, y = paths.real, paths.imag
        outside = (x < covered.left()) | (x > covered.right()) | (y < covered.top()) | (y > covered.bottom())
        self.painter.setPen(QPen(QColor(self.colours.outline), 0))
        self.painter.drawLines(_segments(self.frame, self.strands[outside.any(axis=1)].tolist()))

    def draw(self) -> None:
        self._draw_circuits()
        if self.frame.pitch > _ARROWS_FROM:
            self._draw_arrows()
            self._draw_crosses()
        self._draw_buses()
        self._draw_uprates()
        if self.frame.radius < 3:
            self._ring_the_heaviest()

    def _stroke(self, strand: int) -> Stroke:
        return self.look.strokes[self.geometry.owners[strand].id]

    def _draw_circuits(self) -> None:
        groups = defaultdict(list)
        for strand in self.strands.tolist():
            groups[self._stroke(strand)].append(strand)
        # Qt draws lines of one pixel many times faster than wider ones.
        width = 1.0 if len(self.strands) > 1_200 else float(np.clip(self.frame.pitch / 75, 1, 1.8))
        for stroke in sorted(groups, key=lambda stroke: (stroke.weight, stroke.colour)):
            draw_lines(self.painter, _segments(self.frame, groups[stroke]), stroke, width)

    def _ring_the_heaviest(self) -> None:
        """From afar a circuit is a few pixels long, and one that is built or oversold must still be found."""
        self.painter.setBrush(Qt.BrushStyle.NoBrush)
        for element, stroke in self.look.strokes.items():
            if stroke.weight >= _RINGED_FROM:
                self.painter.setPen(QPen(QColor(stroke.colour), 2))
                self.painter.drawEllipse(point(self.frame.along(self.geometry.strands_of[element][0])), 7, 7)

    def _draw_arrows(self) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen)
        for strand in self.strands[self.frame.lengths[self.strands] > 60][:_MOST_ARROWS].tolist():
            flow = self.look.flows.get(self.geometry.owners[strand].id, 0)
            if abs(flow) >= 0.001:
                stroke = self._stroke(strand)
                heading = (
                    self.frame.directions[strand] * np.sign(flow) * (2 + stroke.weight) * (0.7 + self.frame.radius / 12)
                )
                centre = self.frame.along(strand, 0.8 if flow > 0 else 0.2)
                hollow = stroke.colour == self.colours.surface  # as a link is
                self.painter.setBrush(QColor(stroke.edge if hollow else stroke.colour))
                heading *= 1.4 if hollow else 1
                self.painter.drawPolygon([point(centre + heading * tip) for tip in (1.2, -0.8 + 0.85j, -0.8 - 0.85j)])

    def _draw_crosses(self) -> None:
        for strand in self.strands[:_MOST_ARROWS].tolist():
            if (line := self.geometry.owners[strand].id) in self.look.crosses:
                share = 0.32 if line in self.look.uprates else 0.22  # at the end that has no arrow
                centre = self.frame.along(strand, share if self.look.flows.get(line, 0) >= 0 else 1 - share)
                draw_cross(self.painter, centre, 4, self.colours.text)

    def _draw_uprates(self) -> None:
        for line, stroke in self.look.uprates.items():
            for strand in self.geometry.strands_of.get(line, ()):
                centre = self.frame.along(strand, 0.2 if self.look.flows.get(line, 0) >= 0 else 0.8)
                draw_diamond(self.painter, centre, max(4, self.frame.radius * 0.7), stroke)

    def _draw_buses(self) -> None:
        painter, fills, radius = self.painter, self.look.fills, self.frame.radius
        radius += 1 if fills else 0
        small, plain = radius < 4, QColor(self.colours.surface)
        centres = self.frame.points[self.buses].tolist()
        if small and not fills:
            painter.setPen(QPen(QColor(self.colours.muted), radius * 1.7, c=Qt.PenCapStyle.RoundCap))
            painter.drawPoints([point(centre) for centre in centres])
        else:
            painter.setPen(Qt.PenStyle.NoPen if small else QPen(QColor(self.colours.text), 1 if fills else radius / 6))
            for bus, centre in zip(self.buses.tolist(), centres, strict=True):
                painter.setBrush(fills.get(self.geometry.buses[bus], plain))
                painter.drawEllipse(point(centre), radius, radius)
        if (reference := self.look.case.reference_bus) is not None:
            side = max(radius, 4)
            painter.setPen(QPen(QColor(self.colours.text), 1.8, j=Qt.PenJoinStyle.MiterJoin))
            painter.setBrush(fills.get(reference, plain))
            painter.drawRect(box_at(self.frame.points[self.geometry.bus_index[reference]], 2 * side, 2 * side))


def box_at(centre: complex, width: float, height: float) -> QRectF:
    return QRectF(centre.real - width / 2, centre.imag - height / 2, width, height)

"""Draws one frame of the diagram."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from txauction.gui import theme
from txauction.gui.diagram.geometry import Frame, Item
from txauction.gui.diagram.look import Look, Stroke

_LABEL_PITCH = 28  # buses are named once they are this many pixels apart
_CAPTION_PITCH = 56
_MOST_LABELS = 250
_WIDEST_LABEL = 190
_CELL = 4  # pixels; the grain at which labels are kept apart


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
    width = 5 if len(buses) < 50 or frame.radius > 4 else 2
    painter.setPen(QPen(faded(theme.colours().accent, min(1, opacity * 1.6)), width))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for centre in frame.points[np.intersect1d(np.array(buses, dtype=int), frame.buses_in_view())].tolist():
        painter.drawEllipse(point(centre), frame.radius + width / 2 + 1, frame.radius + width / 2 + 1)


class Picture:
    """The network in one frame. Detail grows with the zoom, and no label covers another."""

    def __init__(self, painter: QPainter, frame: Frame, look: Look) -> None:
        self.painter, self.frame, self.look, self.geometry = painter, frame, look, frame.geometry
        self.colours = theme.colours()
        self.buses, self.strands = frame.buses_in_view(), frame.strands_in_view()
        self._taken = np.zeros((int(frame.height) // _CELL + 1, int(frame.width) // _CELL + 1), dtype=bool)
        self._font = QFont(painter.font())
        self._font.setPointSizeF(self._font.pointSizeF() * 0.9)
        self._bold = QFont(self._font)
        self._bold.setWeight(QFont.Weight.DemiBold)

    def draw_draft(self) -> None:
        """Hairlines only: quick enough for the edges that come into view while a large network moves."""
        self.painter.setPen(QPen(QColor(self.colours.outline), 0))
        self.painter.drawLines(_segments(self.frame, self.strands.tolist()))

    def draw(self) -> None:
        self._draw_circuits()
        if self.frame.pitch > _CAPTION_PITCH * 0.7:
            self._draw_arrows()
        self._draw_uprates()
        self._draw_buses()
        callouts = self._place_callouts()
        if self.frame.pitch > _LABEL_PITCH or len(self.buses) < 40:
            self._name_buses()
        if self.frame.pitch > _CAPTION_PITCH:
            self._caption_circuits()
        for anchor, box, text in callouts:
            self._draw_callout(anchor, box, text)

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

    def _draw_arrows(self) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen)
        for strand in self.strands[self.frame.lengths[self.strands] > 60][: 2 * _MOST_LABELS].tolist():
            flow = self.look.flows.get(self.geometry.owners[strand].id, 0)
            if abs(flow) >= 0.001:
                stroke = self._stroke(strand)
                heading = (
                    self.frame.directions[strand] * np.sign(flow) * (2 + stroke.weight) * (0.7 + self.frame.radius / 12)
                )
                centre = self.frame.along(strand, 0.8 if flow > 0 else 0.2)
                self.painter.setBrush(QColor(stroke.colour))
                self.painter.drawPolygon([point(centre + heading * tip) for tip in (1.2, -0.8 + 0.85j, -0.8 - 0.85j)])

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
            painter.drawRect(_box(self.frame.points[self.geometry.bus_index[reference]], 2 * side, 2 * side))
        if len(centres) <= 4 * _MOST_LABELS:
            for centre in centres:
                self._cells(_box(centre, 1.5 * radius, 1.5 * radius))[:] = True

    def _cells(self, box: QRectF) -> np.ndarray:
        left, top, right, bottom = (max(0, int(edge) // _CELL) for edge in box.getCoords())  # type: ignore[attr-defined]
        return self._taken[top : bottom + 1, left : right + 1]

    def _place(
        self, anchor: complex, sides: Iterable[complex], gap: float, width: float, height: float
    ) -> QRectF | None:
        """Claim the first free box beside `anchor`."""
        for side in sides:
            square = side / max(abs(side.real), abs(side.imag))
            box = _box(anchor + side * gap + complex(square.real * width, square.imag * height) / 2, width, height)
            if QRectF(0, 0, self.frame.width, self.frame.height).contains(box) and not self._cells(box).any():
                self._cells(box)[:] = True
                return box
        return None

    def _name_buses(self) -> None:
        bold, regular = QFontMetricsF(self._bold), QFontMetricsF(self._font)
        roomy = self.frame.pitch > _CAPTION_PITCH
        for index in self.buses[: _MOST_LABELS * 2].tolist():
            bus = self.look.case.buses[index]
            name = f"{bus.id} {bus.name}" if roomy and bus.name and not bus.name.startswith(bus.id) else bus.id
            name = _fitted(bold, name)
            note = self.look.bus_notes.get(bus.id, "") if roomy else ""
            width = max(bold.horizontalAdvance(name), regular.horizontalAdvance(note)) + 4
            line = bold.height() - 2
            side = complex(self.geometry.label_side[index])
            sides = (side, -1j, 1j, 1, -1) if roomy else (side,)
            box = self._place(self.frame.points[index], sides, self.frame.radius + 5, width, line * (2 if note else 1))
            if box:
                self._write(QRectF(box.x(), box.y(), width, line), name, self._bold, self.colours.text)
                if note:
                    self._write(QRectF(box.x(), box.y() + line, width, line), note, self._font, self.colours.muted)

    def _write(self, box: QRectF, text: str, font: QFont, colour: str, cover: float = 0.7) -> None:
        self.painter.fillRect(box, faded(self.colours.surface, cover))
        self.painter.setFont(font)
        self.painter.setPen(QColor(colour))
        self.painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)

    def _caption_circuits(self) -> None:
        metrics, owners = QFontMetricsF(self._font), self.geometry.owners
        height = metrics.height() - 4
        strands = [s for s in self.strands.tolist() if self.geometry.strands_of[owners[s].id][0] == s]
        for strand in sorted(strands, key=lambda strand: -self._stroke(strand).weight)[:_MOST_LABELS]:
            name = owners[strand].id
            room = abs(self.frame.paths[strand, 2] - self.frame.paths[strand, 1]) * 0.52
            options = [f"{name} · {self.look.notes[name]}", name] if name in self.look.notes else [name]
            text = next((text for text in options if metrics.horizontalAdvance(text) < room), None)
            if text is None:
                continue
            width = metrics.horizontalAdvance(text) + 8
            centre, heading = self.frame.along(strand), complex(self.frame.directions[strand])
            spots = centre + heading * np.linspace(-width / 2, width / 2, int(width // 8) + 2)
            cells = [self._cells(_box(spot, 7, 7)) for spot in spots.tolist()]
            if not any(cell.any() for cell in cells):
                for cell in cells:
                    cell[:] = True
                self.painter.save()
                self.painter.translate(point(centre))
                self.painter.rotate((np.degrees(np.angle(heading)) + 90) % 180 - 90)
                self._write(_box(0, width, height), _fitted(metrics, text, width), self._font, self.colours.muted, 1)
                self.painter.restore()

    def _place_callouts(self) -> list[tuple[complex, QRectF, str]]:
        metrics, placed = QFontMetricsF(self._font), []
        most = int(self.frame.width * self.frame.height // 45_000) + 2  # more would bury the network
        for item, text in self.look.callouts.items():
            buses, strands = self.geometry.parts([item])
            if strands:
                anchor = self.frame.along(strands[0])
                outwards = 1j * self.frame.directions[strands[0]] * (np.sign(self.geometry.lane[strands[0]]) or -1)
            elif buses:
                anchor, outwards = self.frame.points[buses[0]], self.geometry.label_side[buses[0]] * 1j
            else:
                continue
            text = _fitted(metrics, text, 260)
            sides = [complex(outwards or 1) * turn for turn in (1, -1, 1j, -1j)]
            if box := self._place(anchor, sides, 22, metrics.horizontalAdvance(text) + 14, metrics.height() + 4):
                placed.append((complex(anchor), box, text))
                if len(placed) == most:
                    break
        return placed

    def _draw_callout(self, anchor: complex, box: QRectF, text: str) -> None:
        self.painter.setPen(QPen(QColor(self.colours.danger), 1))
        self.painter.setBrush(QColor(self.colours.danger_fill))
        towards = box.center() - point(anchor)
        self.painter.drawLine(point(anchor) + towards * (9 / max(towards.manhattanLength(), 9)), box.center())
        self.painter.drawRoundedRect(box, 5, 5)
        self._write(box, text, self._font, self.colours.danger, 0)


def _box(centre: complex, width: float, height: float) -> QRectF:
    return QRectF(centre.real - width / 2, centre.imag - height / 2, width, height)


def _fitted(metrics: QFontMetricsF, text: str, width: float = _WIDEST_LABEL) -> str:
    return metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, width)

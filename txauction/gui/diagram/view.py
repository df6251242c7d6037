"""The diagram's canvas: zoom, pan, select and point."""

import time
from collections.abc import Callable, Iterable

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QToolTip, QWidget

from txauction.exchange.layout import SPACING, Points, Positions
from txauction.gui import background, theme
from txauction.gui.diagram.geometry import Camera, Frame, Geometry, Item
from txauction.gui.diagram.labels import Labels
from txauction.gui.diagram.look import Look
from txauction.gui.diagram.painting import Picture, draw_glow, faded, point
from txauction.gui.diagram.placing import Layouts
from txauction.gui.widgets import tooltip
from txauction.model.case import Case

ZOOM_STEP = 1.4
ARROWS: dict[int, complex] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: -1j, Qt.Key.Key_Down: 1j}

_DRAG_PIXELS = 4
_SLOW_FRAME_S = 0.025  # a picture that takes longer is slid about while the view moves, and redrawn at rest
_REST_MS = 120
_READABLE_PITCH = 90
_ADDING = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier


def pixel_of(position: QPointF | QPoint) -> complex:
    return complex(position.x(), position.y())


class DiagramView(QWidget):
    selection_changed = Signal()  # by the operator, not by `select`
    activated = Signal(object)  # the Item that was double-clicked

    def __init__(self, name: str, layouts: Layouts | None = None) -> None:
        super().__init__()
        self._layouts = layouts or Layouts(self)
        self.setAccessibleName(name)
        self.setAccessibleDescription(
            "Arrow keys pan, + and - zoom, 0 shows everything. The tables list the same rows."
        )
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(240, 140)
        self.look = Look(case=Case(), strokes={})
        self.shape = Geometry(Case(), {}, {})
        self.camera = Camera()
        self.selection: list[Item] = []
        self.fitted = True  # the camera follows the network and the window until the operator moves it
        self._placing: background.Task | None = None
        self._frame: Frame | None = None
        self._picture: tuple[QPixmap, Camera] | None = None
        self._slow = False
        self._moving = QTimer(self, singleShot=True, interval=_REST_MS)
        self._moving.timeout.connect(self.update)
        self._hovered: Item | None = None
        self._pressed: complex | None = None
        self._adding = False  # the press adds to the selection
        self.pointer = 0j
        self._gesture = ""  # what the drag under way does

    @property
    def ready(self) -> bool:
        """False while the buses are being laid out."""
        return self._placing is None or not self._placing.pending

    @property
    def frame(self) -> Frame:
        if self._frame is None:
            self._frame = Frame(self.shape, self.camera, self.width(), self.height())
        return self._frame

    def display(self, look: Look, then: Callable[[], object] | None = None) -> None:
        """`then` is called once the buses have their places."""

        def placed(places: Positions) -> None:
            known = sum(bus in self.shape.bus_index for bus in places)
            if len(places) > 1 and known < len(places) / 2:
                self.fitted = True
            elif len(self.shape.buses) / 2 <= known == len(places) < len(self.shape.buses):
                self.fitted = False  # a bus was deleted, and the others must not jump
            self.look, self.shape, self._hovered = look, Geometry(look.case, places, look.plan), None
            self.redraw()
            if self.fitted or not len(self.frame.buses_in_view()):
                self.fit()
            if then:
                then()

        if self._placing:
            self._placing.cancel()
        self._placing = self._layouts.place(self, look.case, placed)
        self.update()

    def redraw(self) -> None:
        self._frame = self._picture = None
        self.update()

    def select(self, items: Iterable[Item]) -> None:
        if (chosen := list(items)) != self.selection:
            self.selection = chosen
            self.redraw()

    def choose(self, items: Iterable[Item]) -> None:
        """Select as the operator does."""
        self.select(items)
        self.selection_changed.emit()

    def selected(self, table: str) -> list[str]:
        return [item.id for item in self.selection if item.table == table]

    def move_buses(self, buses: Iterable[str], pixels: complex) -> None:
        """On the screen only, until the next `display`."""
        index = self.shape.bus_index
        self.shape.points[[index[bus] for bus in buses if bus in index]] += pixels / self.camera.scale
        self.fitted = False
        self.redraw()

    def pixel(self, item: Item) -> QPoint:
        """Where a bus, or the middle of a circuit, is on the screen."""
        if item.table == "buses":
            return point(self.frame.points[self.shape.bus_index[item.id]]).toPoint()
        return point(self.frame.along(self.shape.strands_of[item.id][0])).toPoint()

    # The camera

    def _move_camera(self, camera: Camera) -> None:
        self.camera, self.fitted, self._frame = camera, False, None
        if self._slow:
            self._moving.start()
        self.update()

    def _frame_points(self, points: Points, longest_pitch: float) -> None:
        low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
        few = len(points) < 100
        room = (max(self.width() - (120 if few else 30), 60), max(self.height() - (84 if few else 30), 60))
        size = high - low
        scale = min(room[0] / (size.real or 1e-9), room[1] / (size.imag or 1e-9), longest_pitch / self.shape.spacing)
        self._move_camera(Camera(scale, complex(self.width(), self.height()) / 2 - (low + high) / 2 * scale))

    def fit(self) -> None:
        if len(self.shape.buses):
            self._frame_points(self.shape.points, 420 if len(self.shape.buses) > 1 else 2 * SPACING)
        else:
            self._move_camera(Camera(2))
        self.fitted = True
        self._moving.stop()

    def show_items(self, items: Iterable[Item]) -> None:
        """Move the camera only if it must, for these to be in view and readable."""
        buses, strands = self.shape.parts(items)
        buses = [*buses, *self.shape.start[strands], *self.shape.end[strands]]
        in_view = np.isin(buses, self.frame.buses_in_view()).all()
        readable = self.frame.pitch >= _READABLE_PITCH / 3 or len(self.shape.buses) < 100
        if buses and not (in_view and readable):
            self._frame_points(self.shape.points[buses], max(self.frame.pitch, _READABLE_PITCH))
            self._moving.stop()

    def zoom(self, factor: float, about: complex | None = None) -> None:
        about = complex(self.width(), self.height()) / 2 if about is None else about
        extent = np.abs(self.frame.points - self.frame.points[:1]).max(initial=0)
        smallest, largest = min(1, 60 / max(extent, self.frame.pitch)), max(1, 5_000 / self.frame.pitch)
        factor = float(np.clip(factor, smallest, largest))
        self._move_camera(Camera(self.camera.scale * factor, about + (self.camera.shift - about) * factor))

    def pan(self, pixels: complex) -> None:
        self._move_camera(Camera(self.camera.scale, self.camera.shift + pixels))

    # Painting

    def _render(self) -> tuple[QPixmap, Camera]:
        started = time.perf_counter()
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(QColor(theme.colours().surface))
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(self.font())
            draw_glow(painter, self.frame, self.selection, 0.4)
            Picture(painter, self.frame, self.look).draw()
            Labels(painter, self.frame, self.look, self.selection).draw()
        self._slow = time.perf_counter() - started > _SLOW_FRAME_S
        return pixmap, self.camera

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._picture is None or (self._picture[1] != self.camera and not self._moving.isActive()):
            self._picture = self._render()
        pixmap, taken_with = self._picture
        growth = self.camera.scale / taken_with.scale
        covered = QRectF(point(self.camera.shift - taken_with.shift * growth), pixmap.deviceIndependentSize() * growth)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if taken_with != self.camera:
                painter.fillRect(self.rect(), QColor(theme.colours().surface))
                Picture(painter, self.frame, self.look).draw_draft(covered)
            painter.drawPixmap(covered, pixmap, QRectF(pixmap.rect()))
            if self._hovered and self._hovered not in self.selection:
                draw_glow(painter, self.frame, [self._hovered], 0.16)
            self.paint_over(painter)

    def paint_over(self, painter: QPainter) -> None:
        """What belongs to the moment rather than to the network."""
        colours = theme.colours()
        if self._gesture == "band" and self._pressed is not None:
            painter.setPen(QColor(colours.accent))
            painter.setBrush(faded(colours.accent, 0.1))
            painter.drawRect(QRectF(point(self._pressed), point(self.pointer)).normalized())
        if not self.ready:
            painter.fillRect(self.rect(), faded(colours.surface, 0.8))
            painter.setPen(QColor(colours.muted))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Laying out the network…")

    # Input

    def item_at(self, pixel: complex) -> Item | None:
        return self.frame.item_at(pixel) if self.ready else None

    def begin_drag(self, start: complex) -> str:
        """Name the gesture that starts here."""
        return "band" if self._adding else "pan"

    def drag(self, gesture: str, step: complex) -> None:
        if gesture == "pan":
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
            self.pan(step)

    def end_drag(self, gesture: str, start: complex, end: complex) -> None:
        if gesture == "band":
            self.choose(dict.fromkeys([*self.selection, *self.frame.buses_within(start, end)]))

    def click(self, pixel: complex) -> None:
        item = self.item_at(pixel)
        if not self._adding:
            self.choose([item] if item else [])
        elif item:
            others = [each for each in self.selection if each != item]
            self.choose(others if item in self.selection else [*others, item])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() in (Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton) and self.ready:
            self._pressed = self.pointer = pixel_of(event.position())
            self._adding = bool(event.modifiers() & _ADDING)
            self._gesture = "pan" if event.button() == Qt.MouseButton.MiddleButton else ""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel = pixel_of(event.position())
        if self._pressed is not None and not self._gesture:
            if abs(pixel - self._pressed) < _DRAG_PIXELS:
                return
            self._gesture = self.begin_drag(self._pressed)
        step, self.pointer = pixel - self.pointer, pixel
        self.drag(self._gesture, step)
        self._hovered = None if self._gesture in ("pan", "band") else self.item_at(pixel)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        start, gesture = self._pressed, self._gesture
        self._pressed, self._gesture = None, ""
        self.restore_cursor()
        if start is not None and gesture:
            self.end_drag(gesture, start, pixel_of(event.position()))
        elif start is not None:
            self.click(start)
        self.update()

    def restore_cursor(self) -> None:
        self.unsetCursor()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if item := self.item_at(pixel_of(event.position())):
            self.activated.emit(item)

    def leaveEvent(self, event: QEvent) -> None:
        self._hovered = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.0018 ** event.angleDelta().y(), pixel_of(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key in ARROWS:
            self.pan(-60 * ARROWS[key])
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.zoom(1 / ZOOM_STEP if key == Qt.Key.Key_Minus else ZOOM_STEP)
        elif key in (Qt.Key.Key_0, Qt.Key.Key_Home):
            self.fit()
        elif key == Qt.Key.Key_Escape:
            self.choose([])
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.redraw()
        if self.fitted:
            self.fit()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            item = self.item_at(pixel_of(event.pos()))
            QToolTip.showText(event.globalPos(), tooltip(self.look.describe(item)) if item else "", self)
            return True
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.zoom(1 + event.value(), pixel_of(event.position()))
            return True
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self.redraw()
        return super().event(event)

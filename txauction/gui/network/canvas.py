"""The diagram as a drawing board. It reports what the operator drew; the page makes the edit."""

from enum import Enum

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QMouseEvent, QPainter

from txauction.gui import theme
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import Stroke
from txauction.gui.diagram.painting import pen, point
from txauction.gui.diagram.placing import Layouts
from txauction.gui.diagram.view import ARROWS, DiagramView, pixel_of

_NUDGE_PIXELS = 10


class Tool(Enum):
    """Each value is the tool's name, key and instruction."""

    SELECT = ("Select", "S", "Drag a bus to move it, or the background to pan. Shift-drag selects several.")
    BUS = ("Bus", "B", "Click where the new bus goes.")
    LINE = ("Line", "L", "Drag from one bus to another to add a line.")
    CANDIDATE = ("Candidate", "C", "Drag between two buses for a candidate circuit, or click a line to uprate it.")


class Canvas(DiagramView):
    tool_changed = Signal()
    bus_placed = Signal(float, float)
    buses_moved = Signal()
    joined = Signal(str, str, str)  # the table, and the two buses
    uprate_wanted = Signal(str)
    delete_wanted = Signal()

    def __init__(self, layouts: Layouts) -> None:
        super().__init__("Network diagram", layouts)
        self.editable = True
        self.tool = Tool.SELECT
        self._origin: str | None = None  # the bus that a circuit is being drawn from

    def use(self, tool: Tool) -> None:
        self.tool, self._origin = tool if self.editable else Tool.SELECT, None
        self.restore_cursor()
        self.update()
        self.tool_changed.emit()

    def restore_cursor(self) -> None:
        self.setCursor(Qt.CursorShape.ArrowCursor if self.tool is Tool.SELECT else Qt.CursorShape.CrossCursor)

    def begin_drag(self, start: complex) -> str:
        bus = self.frame.bus_at(start)
        if bus is None or not self.editable:
            return super().begin_drag(start)
        if self.tool in (Tool.LINE, Tool.CANDIDATE):
            self._origin = bus
            return "join"
        if Item("buses", bus) not in self.selection:
            self.choose([Item("buses", bus)])
        return "move"

    def drag(self, gesture: str, step: complex) -> None:
        if gesture == "move":
            self.move_buses(self.selected("buses"), step)
        super().drag(gesture, step)

    def end_drag(self, gesture: str, start: complex, end: complex) -> None:
        if gesture == "move":
            self.buses_moved.emit()
        elif gesture == "join":
            self._join(self.frame.bus_at(end))
        super().end_drag(gesture, start, end)

    def _join(self, bus: str | None) -> None:
        origin, self._origin = self._origin, None
        if bus is not None and origin in self.shape.bus_index and bus != origin:
            self.joined.emit("lines" if self.tool is Tool.LINE else "projects", origin, bus)

    def place_bus(self, pixel: complex) -> None:
        self.fitted = False  # the bus must stay under the pointer
        position = self.camera.to_position(pixel)
        self.bus_placed.emit(position.real, position.imag)

    def click(self, pixel: complex) -> None:
        item, bus = self.item_at(pixel), self.frame.bus_at(pixel)
        if self.tool is Tool.BUS and bus is None:
            self.place_bus(pixel)
        elif self._origin is not None:
            self._join(bus)
        elif self.tool in (Tool.LINE, Tool.CANDIDATE) and bus is not None:
            self._origin = bus
        elif self.tool is Tool.CANDIDATE and item and item.table == "lines":
            self.uprate_wanted.emit(item.id)
        else:
            super().click(pixel)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        pixel = pixel_of(event.position())
        if self.tool is not Tool.SELECT or not self.ready or event.button() != Qt.MouseButton.LeftButton:
            return
        if self.editable and self.item_at(pixel) is None:
            self.place_bus(pixel)
        else:
            super().mouseDoubleClickEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, tools = event.key(), {tool.value[1]: tool for tool in Tool}
        if key == Qt.Key.Key_Escape and self.tool is not Tool.SELECT:
            self.use(Tool.SELECT if self._origin is None else self.tool)
        elif event.matches(QKeySequence.StandardKey.SelectAll):
            self.choose(Item("buses", bus) for bus in self.shape.buses)
        elif not self.editable or not self.ready:
            super().keyPressEvent(event)
        elif event.text().upper() in tools:
            self.use(tools[event.text().upper()])
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.delete_wanted.emit()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_F2) and self.selection:
            self.activated.emit(self.selection[0])
        elif key in ARROWS and event.modifiers() & Qt.KeyboardModifier.ShiftModifier and self.selected("buses"):
            self.move_buses(self.selected("buses"), ARROWS[key] * _NUDGE_PIXELS)
            self.buses_moved.emit()
        else:
            super().keyPressEvent(event)

    def paint_over(self, painter: QPainter) -> None:
        colours = theme.colours()
        if self._origin in self.shape.bus_index:
            painter.setPen(pen(Stroke(colours.accent, dashed=self.tool is Tool.CANDIDATE), 2))
            painter.drawLine(point(self.frame.points[self.shape.bus_index[self._origin]]), point(self.pointer))
        if self.tool is not Tool.SELECT:
            painter.setPen(QColor(colours.accent))
            place = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect(), place, f"{self.tool.value[2]} Esc stops.")
        super().paint_over(painter)

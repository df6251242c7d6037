"""The edits that are made on the diagram."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QObject, QPoint, Qt, QTimer
from PySide6.QtWidgets import QMenu

from txauction.exchange import layout
from txauction.gui import background
from txauction.gui.deleting import delete_rows
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.view import pixel_of
from txauction.gui.document import Document
from txauction.gui.network.canvas import Canvas
from txauction.gui.network.form import RowForm
from txauction.gui.planning.what_if import what_if_menu
from txauction.model import edits
from txauction.model.case import TABLES, Bus, Case, Circuit, counted
from txauction.model.fields import fields_of


class Drawing(QObject):
    def __init__(self, document: Document, canvas: Canvas) -> None:
        super().__init__(canvas)
        self.document, self.canvas = document, canvas
        canvas.bus_placed.connect(self.add_bus)
        canvas.buses_moved.connect(self._save_move)
        canvas.joined.connect(self.join)
        canvas.uprate_wanted.connect(self.uprate)
        canvas.delete_wanted.connect(self.delete)
        canvas.activated.connect(self.open)
        canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        canvas.customContextMenuRequested.connect(self._show_menu)

    def _rounded(self, x: float, y: float) -> tuple[float, float]:
        """To well under a pixel, so that the table shows short figures."""
        digits = 3 - math.ceil(math.log10(self.canvas.shape.spacing * 1.01))
        digits = max(digits, math.ceil(math.log10(self.canvas.camera.scale)))
        return round(x, digits), round(y, digits)

    def _as_drawn(self) -> Case:
        """The case with every bus where it is shown. Storing one position alone would let the others shift."""
        return layout.with_positions(self.document.case, self.canvas.shape.positions())

    def add_bus(self, x: float, y: float) -> None:
        x, y = self._rounded(x, y)
        bus = Bus(id=next(edits.fresh_ids(self.document.case, "buses")), x=x, y=y)
        if self.document.edit(f"Add bus {bus.id}", edits.add(self._as_drawn(), "buses", bus)):
            self.canvas.choose([Item("buses", bus.id)])

    def _save_move(self) -> None:
        moved, places = self.canvas.selected("buses"), self.canvas.shape.positions()
        if moved:
            case = layout.with_positions(self._as_drawn(), {bus: self._rounded(*places[bus]) for bus in moved})
            if not self.document.edit(f"Move {counted(len(moved), 'buses') if moved[1:] else 'bus ' + moved[0]}", case):
                self.canvas.display(self.canvas.look)

    def arrange(self) -> None:
        case = self.document.case
        places = background.wait(self.canvas, "Laying out the network…", lambda: layout.positions(case, keep=False))
        self.document.edit("Arrange the diagram", layout.with_positions(case, places))
        self.canvas.fit()

    def _ask(self, table: str, preset: Mapping[str, Any], existing: Any = None) -> None:
        form = RowForm(self.canvas, self.document, table, preset, existing)
        if form.ask():
            self.canvas.choose([Item(table, form.saved_id)])

    def join(self, table: str, start: str, end: str) -> None:
        """A circuit beside a line starts with that line's figures."""
        twin = next((line for line in self.document.case.lines if {line.from_bus, line.to_bus} == {start, end}), None)
        values = {field.name: getattr(twin, field.name) for field in fields_of(Circuit)} if twin else {}
        values |= {"from_bus": start, "to_bus": end}
        self._ask(table, values if table == "lines" else {f"circuit.{name}": value for name, value in values.items()})

    def link(self, table: str, start: str, end: str, **figures: float) -> None:
        self.document.take_up("links")
        values = {"from_bus": start, "to_bus": end, **figures}
        self._ask(table, values if table == "links" else {f"link.{name}": value for name, value in values.items()})

    def rebuild(self, line_id: str) -> None:
        self.document.take_up("rebuilds")
        line = next(line for line in self.document.case.lines if line.id == line_id)
        self._ask(
            "projects", {"circuit.from_bus": line.from_bus, "circuit.to_bus": line.to_bus, "replaces": (line.id,)}
        )

    def uprate(self, line_id: str) -> None:
        line = next(line for line in self.document.case.lines if line.id == line_id)
        self._ask("projects", {"raises": {line.id: line.limit_mw or 0}})

    def open(self, item: Item) -> None:
        if self.canvas.editable:
            self._ask(item.table, {}, next(row for row in self.document.case.rows(item.table) if row.id == item.id))

    def make_reference(self, bus: str) -> None:
        self.document.edit(f"Make {bus} the reference bus", dataclasses.replace(self.document.case, reference_bus=bus))

    def delete(self) -> None:
        if chosen := {table: ids for table in TABLES if (ids := self.canvas.selected(table))}:
            delete_rows(self.canvas, self.document, chosen)

    def _choices(self, pixel: complex) -> dict[str, Callable[[], object]]:
        """What can be done with the selection."""
        canvas = self.canvas
        buses, lines = canvas.selected("buses"), canvas.selected("lines")
        circuits = {*lines, *(project.id for project in self.document.case.projects if project.circuit)}
        drawn = [each for each in lines + canvas.selected("projects") if each in circuits]
        choices: dict[str, Callable[[], object]] = {}
        if len(canvas.selection) == 1:
            choices["Edit…"] = lambda: self.open(canvas.selection[0])
        if len(buses) == 1 and buses[0] != self.document.case.reference_bus:
            choices["Make it the reference bus"] = lambda: self.make_reference(buses[0])
        if len(buses) == 2:
            choices["Join with a line…"] = lambda: self.join("lines", *buses)
            choices["Join with a candidate circuit…"] = lambda: self.join("projects", *buses)
            choices["Join with a link (HVDC)…"] = lambda: self.link("links", *buses)
            choices["Join with a candidate link…"] = lambda: self.link("projects", *buses)
            choices[f"Add candidate generation or storage at {buses[1]}…"] = lambda: self.link(
                "projects", buses[0], buses[1], reverse_mw=0
            )
            choices["Add an existing right between them…"] = lambda: self._ask(
                "existing_rights", {"source": buses[0], "sink": buses[1]}
            )
        if buses[1:]:
            choices["Make a hub of them…"] = lambda: self._ask("hubs", {"weights": dict.fromkeys(buses, 1)})
        if len(lines) == 1:
            ends = next((line.from_bus, line.to_bus) for line in self.document.case.lines if line.id == lines[0])
            choices["Add a parallel line…"] = lambda: self.join("lines", *ends)
            choices["Add a candidate circuit beside it…"] = lambda: self.join("projects", *ends)
            choices["Add a candidate uprate…"] = lambda: self.uprate(lines[0])
            choices["Add a candidate rebuild…"] = lambda: self.rebuild(lines[0])
        if lines[1:]:
            choices["Make a contingency of them…"] = lambda: self._ask("contingencies", {"lines": tuple(lines)})
        if drawn:
            choices["Make an interface…"] = lambda: self._ask("interfaces", {"lines": dict.fromkeys(drawn, 1)})
        if canvas.selection:
            choices["Delete"] = self.delete
        else:
            choices["Add a bus here"] = lambda: canvas.place_bus(pixel)
            choices["Arrange automatically"] = self.arrange
        return choices

    def _show_menu(self, position: QPoint) -> None:
        item = self.canvas.item_at(pixel_of(position))
        if item not in self.canvas.selection:
            self.canvas.choose([item] if item else [])
        choices = self._choices(pixel_of(position)) if self.canvas.editable else {}
        has_what_ifs = any(map(self.canvas.selected, ("lines", "links", "projects")))
        if self.canvas.ready and (choices or has_what_ifs):
            menu = QMenu(self.canvas)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            for text, action in choices.items():
                # Queued, so that the menu has closed before a form opens.
                menu.addAction(text).triggered.connect(lambda *_, action=action: QTimer.singleShot(0, self, action))
            if has_what_ifs:
                menu.addMenu(what_if_menu(menu, self.document, self.canvas.selected))
            menu.popup(self.canvas.mapToGlobal(position))

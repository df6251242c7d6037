import pytest
from PySide6.QtGui import QImage, QPainter

from tests.support import load
from txauction.gui.diagram.labels import Labels
from txauction.gui.diagram.look import Look, Stroke
from txauction.gui.diagram.view import DiagramView, pixel_of


class Recorder(QPainter):
    """Paints, and notes where each text and each leader went."""

    def __init__(self, image):
        super().__init__(image)
        self.texts, self.leaders = {}, []

    def drawText(self, box, flags, text):
        self.texts[text] = box
        super().drawText(box, flags, text)

    def drawLine(self, start, end):
        self.leaders.append((start, end))
        super().drawLine(start, end)


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("width", [380, 422, 480, 700])  # it is 422 in a window of 1366 by 768
def test_every_bus_of_the_showcase_has_its_name_beside_it_or_at_the_end_of_its_leader(qtbot, width, priced):
    case = load("showcase")
    strokes = {row.id: Stroke("red") for row in (*case.lines, *case.projects)}
    prices = {bus.id: f"-${number}00k" for number, bus in enumerate(case.buses) if priced}
    qtbot.addWidget(view := DiagramView("Diagram"))
    view.resize(width, 400)
    view.display(Look(case=case, strokes=strokes, bus_notes=prices))
    image = QImage(view.size(), QImage.Format.Format_RGB32)
    with Recorder(image) as painter:
        painter.setFont(view.font())
        Labels(painter, view.frame, view.look, ()).draw()

    def bus_nearest(place):
        return view.shape.buses[abs(view.frame.points - pixel_of(place)).argmin()]

    for bus in case.buses:
        box = painter.texts[bus.id]
        box = box.united(painter.texts.get(prices.get(bus.id), box))
        led_from = [start for start, end in painter.leaders if box.adjusted(-1, -1, 1, 1).contains(end)]
        assert bus_nearest(led_from[0] if led_from else box.center()) == bus.id

from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QTextDocumentFragment, QWheelEvent
from PySide6.QtWidgets import QApplication, QToolTip

from tests.exchange.test_layout import lattice
from tests.gui.diagram.mouse import PLAIN, SHIFT, bus, click, drag, line, retype
from tests.support import load
from txauction.exchange.layout import positions, with_positions
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import Look, Stroke
from txauction.gui.diagram.pane import DiagramPane
from txauction.gui.diagram.view import DiagramView
from txauction.model import edits


@pytest.fixture
def pane(qtbot):
    pane = DiagramPane(DiagramView("Diagram"))
    qtbot.addWidget(pane)
    pane.resize(800, 560)
    pane.show()
    return pane


@pytest.fixture
def show(pane, qtbot):
    def shown(case, **details):
        strokes = {row.id: Stroke("#ff0000", 2) for row in (*case.lines, *case.projects)}
        pane.display(Look(case=case, strokes=strokes, **details))
        qtbot.waitUntil(lambda: pane.view.ready)
        return pane.view

    return shown


def test_parallel_circuits_are_drawn_and_picked_apart_whichever_way_they_run(show):
    view = show(edits.update(load("paper-4.1.3"), "lines", "L2", from_bus="2", to_bus="1"))
    picture = view.grab().toImage()
    for item in (line("L1"), line("L2"), Item("projects", "P12")):
        assert picture.pixelColor(view.pixel(item) - QPoint(80, 0)) == QColor("#ff0000")
        click(view, item)
        assert view.selection == [item]


def test_a_built_project_has_a_strand_for_each_circuit(show):
    assert len(show(load("paper-4.1.3"), plan={"P12": 3}).shape.strands_of["P12"]) == 3


def test_clicks_and_a_band_select(show):
    view = show(lattice(3))
    click(view, bus("0"))
    click(view, bus("4"), SHIFT)
    assert view.selected("buses") == ["0", "4"]
    click(view, bus("0"), SHIFT)
    assert view.selected("buses") == ["4"]
    click(view, QPoint(2, 2))
    assert view.selection == []
    drag(view, QPoint(2, 2), view.rect().bottomRight(), SHIFT)
    assert len(view.selection) == 9


def test_the_wheel_zooms_about_the_pointer_and_a_drag_pans(show, qtbot):
    view = show(lattice(3))
    start, other = view.pixel(bus("0")), view.pixel(bus("8"))
    at = QPointF(start)
    wheel = QWheelEvent(
        at, at, QPoint(), QPoint(0, 240), Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(view, wheel)
    assert (view.pixel(bus("0")) - start).manhattanLength() <= 1
    assert (view.pixel(bus("8")) - start).manhattanLength() > 1.3 * (other - start).manhattanLength()
    drag(view, QPoint(3, 3), QPoint(53, 23))
    assert (view.pixel(bus("0")) - start - QPoint(50, 20)).manhattanLength() <= 1
    qtbot.keyClick(view, Qt.Key.Key_0)
    assert view.pixel(bus("8")) == other


def test_zoom_stops_before_the_network_is_lost(show):
    view = show(lattice(3))
    for factor in (1e-12, 1e24):
        view.zoom(factor)
        view.grab()
        assert 10 < view.frame.pitch < 10_000


@pytest.mark.parametrize("scale", [0, 1e-4, 1e6])
def test_positions_in_any_unit_fit_the_window(show, scale):
    case = lattice(3)
    view = show(with_positions(case, {name: (x * scale - 97, y * scale) for name, (x, y) in positions(case).items()}))
    view.grab()
    assert all(view.rect().contains(view.pixel(bus(each.id))) for each in case.buses)


def test_a_legend_that_grows_moves_the_network_at_once_and_not_later(pane, show):
    view = show(lattice(3))
    before = view.pixel(bus("8"))
    pane.display(replace(view.look, legend=(("line", Stroke("red"), "One of many entries"),) * 12))
    after = view.pixel(bus("8"))
    QApplication.processEvents()
    assert view.pixel(bus("8")) == after != before


def test_a_large_network_is_laid_out_in_the_background(pane, qtbot):
    case = lattice(21)
    pane.display(Look(case=case, strokes={each.id: Stroke("red") for each in case.lines}))
    assert not pane.view.ready
    qtbot.waitUntil(lambda: pane.view.ready)
    assert pane.view.shape.positions() == positions(case)


def test_a_large_network_moves_with_the_pointer_and_is_whole_again_at_rest(show, qtbot, monkeypatch):
    monkeypatch.setattr("txauction.gui.diagram.view._SLOW_FRAME_S", 0)
    view = show(lattice(21))
    view.zoom(3)
    view.grab()
    view.pan(-300)
    moving = view.grab().toImage()
    qtbot.waitUntil(lambda: view.grab().toImage() != moving)
    at_rest = view.grab().toImage()
    view.redraw()
    assert view.grab().toImage() == at_rest


def test_find_prefers_the_exact_id_and_zooms_in_on_it(pane, show, qtbot):
    view = show(edits.update(lattice(20), "buses", "399", name="Mill Road"))
    for typed, found in (("39", bus("39")), ("mill", bus("399")), ("l7", line("L7"))):
        retype(pane.finder, typed)
        qtbot.keyClick(pane.finder, Qt.Key.Key_Return)
        assert view.selection == [found]
        assert view.rect().contains(view.pixel(found))
        assert view.frame.pitch >= 30
    retype(pane.finder, "nowhere")
    qtbot.keyClick(pane.finder, Qt.Key.Key_Return)
    assert pane.finder.property("tone") == "danger"


def test_an_uprate_of_an_interface_marks_the_buses_that_it_counts(show):
    shape = show(load("paper-4.4")).shape
    buses, _ = shape.parts([Item("projects", "P-KV")])
    assert [shape.buses[index] for index in buses] == ["H", "K"]


def test_a_tooltip_shows_names_as_text(show):
    case = load("paper-4.1.3")
    view = show(replace(case, buses=(replace(case.buses[0], name="<b>Mill</b> & co"), case.buses[1])))
    at = view.pixel(bus("1"))
    QApplication.sendEvent(view, QHelpEvent(QEvent.Type.ToolTip, at, view.mapToGlobal(at)))
    assert "<b>Mill</b> & co" in QTextDocumentFragment.fromHtml(QToolTip.text()).toPlainText()
    QToolTip.hideText()

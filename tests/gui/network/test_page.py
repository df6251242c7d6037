from dataclasses import replace
from decimal import Decimal

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu, QPushButton

from tests.exchange.test_layout import lattice
from tests.gui.diagram.mouse import LEFT, PLAIN, SHIFT, bus, cells, click, click_row, drag, line, press, retype
from tests.gui.driving import click as click_button
from tests.support import load
from txauction.exchange.layout import positions
from txauction.gui.diagram.geometry import Item
from txauction.gui.network.canvas import Tool
from txauction.gui.network.page import NetworkPage
from txauction.model import edits
from txauction.model.case import Case, Circuit, Line
from txauction.workflow.auction import Auction
from txauction.workflow.job import Solver


@pytest.fixture
def open_page(qtbot, open_document):
    def opened(case):
        page = NetworkPage(open_document(load(case) if isinstance(case, str) else case))
        qtbot.addWidget(page)
        page.resize(1150, 680)
        page.show()
        qtbot.waitUntil(lambda: not page.loading.pending)
        return page

    return opened


def filling(costs=(), **texts):
    def fill(form):
        for name, text in texts.items():
            retype(form.inputs.get(name) or form.inputs[f"circuit.{name}"], text)
        if costs:
            QApplication.clipboard().setText("\n".join(costs))
            QTest.keyClick(form.inputs["costs"], Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
        press(form.ok)
        assert not form.isVisible(), form.banner.text()

    return fill


def choose_from_menu(page, qtbot, item, text):
    steps = len(page.document.done)
    page.canvas.customContextMenuRequested.emit(page.canvas.pixel(item))
    menu = next(menu for menu in page.canvas.findChildren(QMenu) if menu.isVisible())
    action = next(action for action in menu.actions() if action.text().startswith(text))
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
    qtbot.waitUntil(lambda: len(page.document.done) > steps)


def test_a_network_is_drawn_from_nothing_and_saved(open_page, answer):
    page = open_page(Case())
    canvas = page.canvas
    press([each for each in page.empty.findChildren(QPushButton) if each.text() == "Draw it"][-1])
    places = [QPoint(100, 200), QPoint(400, 200)]
    for place in places:
        click(canvas, place)
    assert [canvas.pixel(bus(name)) for name in "12"] == places

    press(page.tools[Tool.LINE])
    answer(filling(reactance="0.1", limit_mw="1,000"))
    drag(canvas, bus("1"), bus("2"))
    answer(filling())  # a parallel line starts with its twin's figures
    click(canvas, bus("1"))
    click(canvas, bus("2"))
    QTest.keyClick(canvas, "c")
    answer(filling(id="P12", costs=["$1,000,000,000", "2e9", "3000000000", "4,000,000,000"]))
    drag(canvas, bus("1"), bus("2"))

    paper = load("paper-4.1.3")
    with Auction.open(page.document.path) as reopened:
        assert (reopened.case.lines, reopened.case.projects) == (paper.lines, paper.projects)
    labels = [step.label for step in page.document.done]
    assert labels == ["Add bus 1", "Add bus 2", "Add line L1", "Add line L2", "Add project P12"]
    assert canvas.look.strokes["P12"].dashed
    assert page.grids["projects"].selected_ids() == ["P12"]


def test_a_refused_form_stays_open_with_the_reason(open_page, answer):
    page = open_page("paper-4.4")

    def try_bad_values(form):
        for text, reason in (("", "needs Reactance"), ("abc", "abc"), ("0", "must not be 0")):
            retype(form.inputs["reactance"], text)
            press(form.ok)
            assert reason in form.banner.text()
        form.reject()

    press(page.tools[Tool.LINE])
    answer(try_bad_values)
    drag(page.canvas, bus("H"), bus("K"))
    drag(page.canvas, bus("H"), QPoint(5, 5))  # let go over nothing
    assert page.document.case == load("paper-4.4")


def test_dragging_a_bus_is_one_step_and_moves_no_other(open_page):
    page = open_page("paper-4.2")
    canvas = page.canvas
    before = {name: canvas.pixel(bus(name)) for name in "123"}
    drag(canvas, bus("3"), before["3"] + QPoint(60, -40))
    assert (canvas.pixel(bus("3")) - before["3"] - QPoint(60, -40)).manhattanLength() <= 2
    assert [canvas.pixel(bus(name)) for name in "12"] == [before["1"], before["2"]]
    assert [step.label for step in page.document.done] == ["Move bus 3"]
    with Auction.open(page.document.path) as reopened:
        assert {each.id: (each.x, each.y) for each in reopened.case.buses} == canvas.shape.positions()
    page.document.undo()
    assert canvas.pixel(bus("3")) == before["3"]
    page.document.redo()
    press(page.arrange)
    assert {name: canvas.pixel(bus(name)) for name in "123"} == before


def test_the_diagram_and_the_tables_share_a_selection(open_page):
    page = open_page("paper-4.2")
    click(page.canvas, line("L23"))
    assert page.tabs.currentWidget() is page.grids["lines"]
    assert page.grids["lines"].selected_ids() == ["L23"]
    click_row(page.grids["lines"], 0)
    assert page.canvas.selection == [line("L12")]
    page.tabs.setCurrentWidget(page.grids["existing_rights"])
    click_row(page.grids["existing_rights"], 1)
    assert page.canvas.shape.parts(page.canvas.selection) == ([1, 2], [])
    assert page.grids["lines"].selected_ids() == []


def test_without_the_diagram_a_wide_table_shows_every_column(open_page, qtbot):
    page = open_page("showcase")
    page.tabs.setCurrentWidget(page.grids["lines"])
    QTest.keyClick(page.pane.switch, Qt.Key.Key_Space)
    qtbot.waitUntil(lambda: page.tabs.width() > 1_000 and not page.grids["lines"].view.horizontalScrollBar().maximum())
    press(page.tools[Tool.LINE])
    assert page.canvas.isVisible()


def test_renaming_on_the_diagram_updates_references(open_page, answer):
    page = open_page("paper-4.2")
    answer(filling(id="City"))
    QTest.mouseDClick(page.canvas, LEFT, PLAIN, page.canvas.pixel(bus("3")))
    assert page.document.case == edits.rename(load("paper-4.2"), "buses", "3", "City")
    assert page.document.done[-1].label == "Rename bus 3"
    assert page.canvas.selection == [bus("City")]


def test_deleting_a_bus_says_what_depends_on_it(open_page, answer):
    page = open_page("paper-4.2")

    def confirm(dialog):
        assert "2 lines: L12, L13" in dialog.message.text()
        press(dialog.ok)

    click(page.canvas, bus("1"))
    answer(confirm)
    QTest.keyClick(page.canvas, Qt.Key.Key_Delete)
    assert page.canvas.shape.buses == ["2", "3"]
    assert page.canvas.selection == []
    page.document.undo()
    assert page.document.case == load("paper-4.2")


def test_deleting_a_bus_or_adding_a_line_moves_no_bus(open_page, answer, qtbot):
    page = open_page(replace(lattice(4), reference_bus="5"))
    canvas, names = page.canvas, [each.id for each in page.document.case.buses]
    before = {name: canvas.pixel(bus(name)) for name in names}
    click(canvas, bus(names[0]))
    answer(lambda dialog: press(dialog.ok))
    QTest.keyClick(canvas, Qt.Key.Key_Delete)
    assert positions(page.document.case) == canvas.shape.positions()  # as when it is opened again
    joining = Line(id="New", from_bus=names[1], to_bus=names[-1], reactance=0.1, limit_mw=100)
    page.document.edit("Add a line", edits.add(page.document.case, "lines", joining))
    qtbot.waitUntil(lambda: not page.loading.pending)
    assert {name: canvas.pixel(bus(name)) for name in canvas.shape.buses} == {name: before[name] for name in names[1:]}
    page.document.undo()
    page.document.undo()
    assert {name: canvas.pixel(bus(name)) for name in names} == before


def test_a_selection_of_several_kinds_is_one_question_and_one_undo_step(open_page, answer):
    page = open_page("paper-4.2")

    def confirm(dialog):
        assert "1 line: L13" in dialog.message.text()
        assert "L12" not in dialog.message.text()
        press(dialog.ok)

    click(page.canvas, bus("1"))
    click(page.canvas, line("L12"), SHIFT)
    click(page.canvas, Item("projects", "P23"), SHIFT)
    answer(confirm)
    QTest.keyClick(page.canvas, Qt.Key.Key_Delete)
    assert [step.label for step in page.document.done] == ["Delete bus 1 and line L12 and project P23"]
    assert [each.id for each in page.document.case.lines] == ["L23"]
    assert not page.document.case.projects
    page.document.undo()
    assert page.document.case == load("paper-4.2")


def test_the_menu_makes_hubs_interfaces_uprates_and_the_reference(open_page, answer, qtbot):
    page = open_page("paper-4.2")
    choose_from_menu(page, qtbot, bus("1"), "Make it the reference")
    click(page.canvas, bus("2"), SHIFT)
    answer(filling(id="North"))
    choose_from_menu(page, qtbot, bus("2"), "Make a hub")
    answer(filling(limit_mw="400"))
    choose_from_menu(page, qtbot, line("L13"), "Make an interface")
    answer(filling(id="Up", raises="L23: 40", group="south", costs=["5", "9"]))
    choose_from_menu(page, qtbot, line("L23"), "Add a candidate uprate")
    case = page.document.case
    assert case.reference_bus == "1"
    assert case.hubs[0].weights == {"1": 1, "2": 1}
    assert (case.interfaces[0].lines, case.interfaces[0].limit_mw) == ({"L13": 1}, 400)
    uprate = case.projects[-1]
    assert (uprate.raises, uprate.costs, uprate.group, uprate.circuit) == ({"L23": 40}, (5, 9), "south", None)
    assert "L23" in page.canvas.look.uprates


def test_cost_steps_are_edited_from_the_diagram(open_page, answer):
    page = open_page("paper-4.2")
    click(page.canvas, Item("projects", "P23"))
    answer(filling(costs=["150,000,000.25"]))
    QTest.keyClick(page.canvas, Qt.Key.Key_Return)
    project = page.document.case.projects[0]
    assert project.costs == (Decimal("150000000.25"), 400_000_000, 600_000_000, 800_000_000)
    assert project.circuit == Circuit(from_bus="2", to_bus="3", reactance=0.1, limit_mw=100)


def test_loading_follows_the_existing_rights_and_flags_an_oversold_line(open_page, qtbot):
    page = open_page("paper-4.1.3")
    click(page.canvas, line("L1"))
    first = cells(page.grids["lines"])[0]
    assert (first["Flow"], first["Loading"]) == ("500", "100.0")
    assert "1,000 MW (100%) if L2 is lost" in page.canvas.look.describe(line("L1"))
    assert page.banner.text() == ""
    for mw in (300, 1200):
        page.document.edit("Sell", edits.update(page.document.case, "existing_rights", "E1", mw=mw))
    qtbot.waitUntil(lambda: "200 MW over its limit" in page.banner.text())
    assert cells(page.grids["lines"])[0]["Loading"] == "120.0"
    assert "Oversold" in page.pane.legend.accessibleDescription()
    page.tabs.setCurrentIndex(0)
    click_button(page.banner, "Show")
    grid = page.tabs.currentWidget()
    assert grid.selected_ids() == ["L1"]
    assert grid.model.columns[grid.view.currentIndex().column()].label == "Emergency limit"


def test_contingencies_are_chosen_for_lines_and_candidates(open_page, qtbot):
    case = edits.delete(load("paper-4.2"), "lines", ["L12"])
    page = open_page(edits.add(case, "lines", Line(id="Twin", from_bus="3", to_bus="2", reactance=0.1, limit_mw=100)))
    table = page.singles
    page.tabs.setCurrentWidget(page.contingencies)
    QTest.keyClick(page.contingencies.security, Qt.Key.Key_Space)
    qtbot.waitUntil(lambda: "no other path" in page.banner.text())
    assert [row["Circuit"] for row in cells(table) if "Radial" in row["Note"]] == ["L13"]
    press(table.skip_radial)
    qtbot.waitUntil(lambda: page.banner.text() == "")
    click(page.canvas, Item("projects", "P23"))
    press(table.skip)
    case = page.document.case
    assert case.policy.security == "n-1"
    assert [each.contingency for each in (*case.lines, case.projects[0].circuit)] == [False, True, True, False]
    assert [row["Loss studied"] for row in cells(table)] == ["no", "yes", "yes", "no"]


def test_a_contingency_of_several_lines_is_made_drawn_and_studied(open_page, answer, qtbot):
    page = open_page(edits.delete(load("rights/mixed-1"), "contingencies", ["K"]))
    for name in ("L2", "L3", "L5"):
        click(page.canvas, line(name), SHIFT)
    answer(filling(id="Tower"))
    choose_from_menu(page, qtbot, line("L5"), "Make a contingency")
    assert page.document.case.contingencies[0].lines == ("L2", "L3", "L5")
    assert page.grids["contingencies"].isVisible()
    assert page.grids["contingencies"].selected_ids() == ["Tower"]
    assert page.canvas.shape.parts(page.canvas.selection) == ([], [2, 3, 5])
    assert page.canvas.look.crosses == {"L2", "L3", "L5"}
    assert "In contingency Tower: L2, L3, L5" in page.canvas.look.describe(line("L2"))
    qtbot.waitUntil(lambda: 'contingency "Tower" splits the network' in page.banner.text())
    with qtbot.waitSignal(page.document.requested) as request:
        click_button(page.banner, "Policy")
    assert request.args[1].field == "islanding"


def test_loading_is_shown_by_period_with_lines_out_and_limits_raised(open_page, qtbot):
    assert not open_page("paper-4.2").period.isVisible()
    case = edits.update(load("rights/mixed-1"), "periods", "Off-peak", lines_out=("L4",))
    page = open_page(
        edits.set_policy(edits.update(case, "periods", "Peak", limit_mw={"L5": 10}), oversold="raise-limits")
    )
    page.tabs.setCurrentWidget(page.grids["lines"])

    def loading(name):
        return next(row["Loading"] for row in cells(page.grids["lines"]) if row["Id"] == name)

    assert loading("L5") == "100.0"
    assert "Emergency limit raised to 20 MW in Peak" in page.canvas.look.describe(line("L5"))
    page.period.setCurrentText("Off-peak")
    assert (loading("L5"), loading("L4")) == ("14.9", "")  # 20 MW of 90% of 149
    legend = page.pane.legend.accessibleDescription()
    assert "Out of service" in legend
    assert "Limit raised" not in legend


def test_a_final_auction_can_be_looked_at_but_not_drawn_on(open_page):
    page = open_page("paper-4.2")
    document = page.document
    with Solver() as solver:
        document.auction.add_run(solver.clear(document.case).result())
    for step in (document.auction.open_bidding, document.auction.close_bidding, document.auction.finalise):
        document.perform("", step)
    assert not page.tools[Tool.BUS].isEnabled()
    shown = page.canvas.shape.positions()
    drag(page.canvas, bus("1"), QPoint(200, 200))
    click(page.canvas, bus("1"))
    QTest.keyClick(page.canvas, Qt.Key.Key_Delete)
    assert page.canvas.selection == [bus("1")]
    assert page.canvas.shape.positions() == shown
    assert document.done == []

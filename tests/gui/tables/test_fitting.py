"""No column is cut off at a table's edge, and none is changed out of sight."""

import pytest
from PySide6.QtCore import QItemSelection, QItemSelectionModel
from PySide6.QtWidgets import QStyleOptionViewItem, QTabWidget

from tests.gui.driving import activate, click, click_cell, column_of, paste, press, type_keys
from tests.support import case_path
from txauction.gui.network.page import NetworkPage
from txauction.gui.shell.workspace import PAGES
from txauction.gui.tables.columns import Column, mw_column
from txauction.gui.tables.result_table import ResultTable
from txauction.model.clearing import Settings
from txauction.workflow import solving


def each_tab(widget):
    """Brings every tab within `widget` to the front in turn."""
    tabs = next((each for each in widget.findChildren(QTabWidget) if each.isVisible()), None)
    if tabs is None:
        yield widget
        return
    for number in filter(tabs.isTabVisible, range(tabs.count())):
        tabs.setCurrentIndex(number)
        yield from each_tab(tabs.currentWidget())


def put_away(table):
    return {table.model.columns[number].label for number in table.fitting.put_away}


def test_no_table_on_any_page_scrolls_sideways_on_a_small_screen(window, qtbot):
    window.files.open(case_path("seasons"))
    document, desk, seen = window.document, window.workspace, set()
    result = solving.clear(document.case, Settings())
    document.perform("", lambda: document.auction.add_run(result))

    def whole():
        for table in filter(ResultTable.isVisible, desk.current.findChildren(ResultTable)):
            name, more = table.view.accessibleName(), table.fitting.more
            assert table.view.horizontalHeader().length() <= table.view.viewport().width(), name
            assert more.isVisible() == bool(put_away(table)), name
            assert not more.isVisible() or more.text().startswith(f"{len(put_away(table))} more"), name
            seen.add(name)

    for name in PAGES:
        desk.go_to(name)
        for _ in each_tab(desk.current):
            qtbot.wait(1)
            qtbot.waitUntil(whole)
    assert seen >= {"Lines", "Projects", "Bids", "Offers", "Awards", "Settlement by right", "Audit trail"}
    assert window.width() == 1366


@pytest.fixture
def page(window, qtbot):
    """The projects, beside the diagram. Without the diagram, every column has room in any font."""
    window.resize(1700, 740)
    window.files.open(case_path("showcase"))
    page = window.workspace.show_page(NetworkPage)
    page.tabs.setCurrentWidget(projects := page.grids["projects"])
    activate(window)
    total = sum(page.splitter.sizes())
    for width in range(900, 300, -5):  # which columns fit in a given width depends on the fonts
        page.splitter.setSizes([total - width, width])
        qtbot.wait(1)
        if "Reactance" in put_away(projects) and "Limit" not in put_away(projects):
            return page
    pytest.fail("no width puts Reactance away and keeps Limit")


def test_the_link_gives_a_table_the_diagrams_room_until_the_diagram_is_back(page, qtbot):
    projects = page.grids["projects"]
    before = put_away(projects)
    click(projects, f"{len(before)} more columns")
    assert not (put_away(projects) or page.pane.isVisible())
    qtbot.waitUntil(lambda: not projects.view.horizontalScrollBar().maximum())
    page.pane.switch.click()
    qtbot.waitUntil(lambda: put_away(projects) == before)


def test_typing_along_a_row_skips_no_column(page):
    click_cell(page.grids["projects"], 0, "To")
    type_keys("\t0.07\n")
    assert page.document.case.projects[0].circuit.reactance == 0.07
    assert "Reactance" not in put_away(page.grids["projects"])
    assert page.pane.isVisible()


def test_a_paste_shows_every_column_that_it_fills(page):
    projects = page.grids["projects"]
    click_cell(projects, len(projects.model.rows), "Id")
    paste("Tie\t5\tMesa\tRidge\t0.07\t90")
    assert page.document.case.projects[-1].circuit.reactance == 0.07
    assert not put_away(projects)


def test_clearing_cells_leaves_those_out_of_sight(page):
    projects, before = page.grids["projects"], page.document.case.projects[0].circuit
    click_cell(projects, 0, "Limit")
    first, last = (projects.model.index(0, column_of(projects, label)) for label in ("Limit", "Emergency limit"))
    projects.view.selectionModel().select(QItemSelection(first, last), QItemSelectionModel.SelectionFlag.Select)
    assert "Emergency limit" in put_away(projects)
    press("Del")
    after = page.document.case.projects[0].circuit
    assert (after.limit_mw, after.emergency_mw) == (None, before.emergency_mw)


def test_a_columns_decimal_points_line_up(qtbot):
    table = ResultTable("Awards", [Column("Bus", str), mw_column("Award", lambda mw: mw or None, blank="none")])
    qtbot.addWidget(table)
    table.set_rows([1500, 9.585, -0.5, 0])

    def drawn(row, column):
        option = QStyleOptionViewItem()
        table.view.itemDelegate().initStyleOption(option, table.model.index(row, column))
        return option.text

    assert [drawn(row, 1) for row in range(4)] == ["1,500.000", "9.585", "-0.500", "none"]
    assert drawn(0, 0) == "1500"

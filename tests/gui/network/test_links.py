"""Links and rebuilds on the Network page."""

from tests.gui.driving import column_of
from tests.gui.network.test_page import choose_from_menu, filling, open_page
from tests.linked import case_of
from txauction.gui.diagram.geometry import Item
from txauction.gui.tables.entry import paste
from txauction.gui.tables.shown_fields import shown_fields
from txauction.model.case import Link, Pole

__all__ = ["open_page"]


def links_shown(page):
    labels = [field.label for field in shown_fields(page.document, "projects")]
    return page.tabs.isTabVisible(page.tables.index("links")), "Link from" in labels, "Replaces" in labels


def test_they_stay_out_of_sight_until_they_are_asked_for(open_page):
    page = open_page(case_of("merchant-offers"))
    assert links_shown(page) == (False, False, False)
    page.take_up("links")
    assert links_shown(page) == (True, True, False)
    assert links_shown(open_page(case_of("mixed-1"))) == (True, True, True)


def test_a_link_a_battery_and_a_rebuild_are_drawn(open_page, answer, qtbot):
    page = open_page(case_of("credit-chooses"))
    buses = [Item("buses", "1"), Item("buses", "3")]
    page.canvas.choose(buses)
    answer(filling(id="Tie", limit_mw="80"))
    choose_from_menu(page, qtbot, buses[0], "Join with a link")
    page.canvas.choose(buses)
    answer(filling(costs=["500"], id="Battery", **{"link.limit_mw": "20"}))
    choose_from_menu(page, qtbot, buses[0], "Add candidate generation or storage at 3")
    answer(filling(costs=["900"], id="Rebuild", reactance="0.05", limit_mw="300"))
    choose_from_menu(page, qtbot, Item("lines", "L12"), "Add a candidate rebuild")

    case = page.document.case
    assert case.links == (Link(id="Tie", from_bus="1", to_bus="3", limit_mw=80),)
    battery, rebuild = case.projects
    assert (battery.link, battery.circuit) == (Pole(from_bus="1", to_bus="3", limit_mw=20, reverse_mw=0), None)
    assert (rebuild.replaces, rebuild.circuit.limit_mw, rebuild.link) == (("L12",), 300, None)
    page.catch_up()
    assert "1 → 3, up to 20 MW one way" in page.canvas.look.describe(Item("projects", "Battery"))
    assert {"Link", "Candidate link"} <= {text for _, _, text in page.canvas.look.legend}


def test_construction_outages_are_typed_by_period(open_document):
    document = open_document(case_of("construction-outage"))
    field = next(field for field in shown_fields(document, "projects") if field.name == "construction_outages")
    pasted = paste(document.case, "projects", [["2030: old, other"]], document.case.projects, [field])
    assert pasted.case.projects[0].construction_outages == {"2030": ("Old", "Other")}


def test_the_dialog_of_construction_outages_names_each_slip_and_saves(open_page, answer):
    page = open_page(case_of("construction-outage"))
    page.tabs.setCurrentWidget(grid := page.grids["projects"])
    said = []

    def fill_in(dialog):
        for line in (["2030", ""], ["", "Other"], ["2030", "Othr"], ["2030", "other"]):
            dialog.grid.set_lines([["2030", "Old"], line])
            dialog.ok.click()
            said.append(dialog.banner.text())

    answer(fill_in)
    grid.edit_list(grid.model.index(0, column_of(grid, "Construction outages")))
    assert said[:3] == [
        "Row 2: needs a line",
        "Row 2: needs a period",
        'Project "Rebuild", Construction outages: unknown line "Othr"; did you mean "Other"?',
    ]
    assert page.document.case.projects[0].construction_outages == {"2030": ("Old", "Other")}

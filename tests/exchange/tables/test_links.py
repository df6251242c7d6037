"""Links, rebuilds and minimum awards in table files."""

import dataclasses

import pytest

from tests.exchange.samples import complaints, imported, valley, written
from tests.linked import case_of
from txauction.model import edits
from txauction.model.case import Link, Pole
from txauction.workflow.importing import export_table, import_files


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("table", ["links", "projects", "bids", "periods"])
def test_a_table_is_read_as_it_was_written(table, suffix, tmp_path):
    case = edits.rename(edits.rename(case_of("mixed-1"), "lines", "L1", 'a, "b": c'), "periods", "Off-peak", "x, y")
    case = edits.update(case, "periods", "Peak", links_out=("DC",), scheduled_mw={"DC": -3.0})
    export_table(case, table, path := tmp_path / f"out{suffix}")
    without = {"periods": edits.update(case, "periods", "Peak", links_out=(), scheduled_mw={})}
    start = without.get(table) or dataclasses.replace(case, **{table: ()})
    start = edits.update(start, "periods", "Peak", links_out=(), scheduled_mw={}) if table == "links" else start
    assert import_files(start, tables={table: [path]}).case.rows(table) == case.rows(table)


def test_projects_without_links_export_no_columns_for_them(tmp_path):
    export_table(case_of("merchant-offers"), "projects", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()[0].endswith("group,sponsor")


def test_a_file_of_links_is_known_by_its_name_or_its_columns(tmp_path):
    named = written(tmp_path / "HVDC links.csv", "Name,From bus,To bus,Rating\nTie,101,206,300\n")
    told = written(tmp_path / "dc.csv", "id,from,to,limit,Reverse limit (MW),Schedule\nPlant,206,101,50,0,20\n")
    assert set(import_files(valley(), named, told).case.links) == {
        Link(id="Tie", from_bus="101", to_bus="206", limit_mw=300),
        Link(id="Plant", from_bus="206", to_bus="101", limit_mw=50, reverse_mw=0, scheduled_mw=20),
    }


def test_a_project_marked_as_dc_is_read_from_its_link_columns(tmp_path):
    text = "Project,Type,Cost,Link from,Link to,Link MW\nTie,HVDC,5000,101,206,300\n"
    assert imported(tmp_path, text, "projects").case.projects[-1].link == Pole(
        from_bus="101", to_bus="206", limit_mw=300
    )
    assert 'column "Link to": joins "101" to itself' in complaints(
        imported, tmp_path, text.replace("206", "101"), "projects"
    )
    assert 'has no column "link_limit_mw"' in complaints(
        imported, tmp_path, text.replace("Link MW", "Note"), "projects"
    )


@pytest.mark.parametrize("cell", ["2030: old, Other", "2030: Old; Other", "2030:Old;2030:Other"])
def test_construction_outages_are_read_as_people_type_them(cell, tmp_path):
    text = f'id,construction outages\nRebuild,"{cell}"\n'
    (project,) = imported(tmp_path, text, "projects", case_of("construction-outage")).case.projects
    assert project.construction_outages == {"2030": ("Old", "Other")}


def test_a_minimum_is_read_from_its_figure_or_from_all_or_none(tmp_path):
    rows = "".join(f"North Wind,101,206,10,{price},{rest}\n" for price, rest in ((5, "4,"), (6, "0,N"), (7, ",Y")))
    bids = imported(tmp_path, "participant,source,sink,mw,price,Min MW,AON\n" + rows).case.bids
    assert [bid.minimum_mw for bid in bids] == [4, None, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mw,price,Min MW\nNorth Wind,101,206,10,5,11", """row 2, column "Min MW": 11 MW is above the bid's 10 MW"""),
        ("mw1,price1,Min MW\nNorth Wind,101,206,10,5,4", "does not fit a curve"),
        ("mw,price,side,Min MW\nNorth Wind,101,206,10,5,sell,4", "is for bids only"),
    ],
)
def test_a_minimum_that_cannot_be_applied_is_refused(text, message, tmp_path):
    assert message in complaints(imported, tmp_path, "participant,source,sink," + text)

"""Tables with a row for each device: contingencies, interfaces, ratings and settlement points."""

import dataclasses

import pytest

from tests.exchange.samples import complaints, imported
from txauction.model import edits
from txauction.model.case import Bus, Case, Line, Period

GRID = Case(
    reference_bus="1",
    buses=(Bus(id="1", name="ALDER"), Bus(id="2", name="BIRCH"), Bus(id="3", name="CEDAR")),
    lines=tuple(
        Line(id=name, from_bus=name[0], to_bus=name[2], reactance=0.1, limit_mw=500.0)
        for name in ("1-2-1", "1-2-2", "2-3-1", "3-1-1")
    ),
)
OUTAGES = """Contingency,DeviceName,DeviceType,Action
DOUBLE,1 ALDER 2 BIRCH 1,LINE,OPEN
SINGLE,3 CEDAR 2 BIRCH 1,XFMR,OPEN
DOUBLE,1 ALDER 2 BIRCH 2,LINE,OPEN
DOUBLE,1 ALDER 2 BIRCH 3,LINE,OPEN
DOUBLE,3 CEDAR 1 ALDER 1,LINE,CLOSE
UNIT,ALDER_G1,Generator,OPEN
"""
RATINGS = """DeviceName,DeviceType,BaseCaseRating,EmergencyRating,TimeOfUse
1 ALDER 2 BIRCH 1,Line,90,110,PeakWD
1 ALDER 2 BIRCH 1,Line,100,,Off-peak
2 BIRCH 3 CEDAR 1,Line,70,80,PeakWD
2 BIRCH 3 CEDAR 1,Line,70,80,Off-peak
3 CEDAR 1 ALDER 1,Line,60,,PeakWD
"""


def limits(case, line_id):
    """{period: the normal and emergency limits that apply}"""
    (line,) = (line for line in case.lines if line.id == line_id)
    normal = {period.id: period.limit_mw.get(line_id, line.limit_mw) for period in case.periods}
    return {p.id: (normal[p.id], p.emergency_mw.get(line_id, line.emergency_mw or normal[p.id])) for p in case.periods}


def test_a_markets_contingencies_list_what_they_leave_out(tmp_path):
    unmatched, closing = complaints(imported, tmp_path, OUTAGES, "contingencies", GRID).splitlines()
    assert 'row 5, column "DeviceName": unknown line "1 ALDER 2 BIRCH 3"' in unmatched
    assert 'row 6, column "Action": says "CLOSE"' in closing
    result = imported(tmp_path, OUTAGES, "contingencies", GRID, allow_unmatched=True)
    assert {each.id: each.lines for each in result.case.contingencies} == {
        "DOUBLE": ("1-2-1", "1-2-2"),
        "SINGLE": ("2-3-1",),
    }
    notes = "\n".join(result.notes)
    for said in ("left out: 1 ALDER 2 BIRCH 3 (no circuit 3", "row 6 (CLOSE, in DOUBLE)", "ALDER_G1", "left out: UNIT"):
        assert said in notes
    assert "the loss of 4 lines is studied singly; you can study only what it names (--only-listed)" in notes
    assert result.case.lines == GRID.lines
    only = imported(tmp_path, OUTAGES, "contingencies", GRID, only_listed=True, allow_unmatched=True).case
    assert (only.policy.security, {line.contingency for line in only.lines}) == ("n-1", {False})


@pytest.mark.parametrize(
    "text", ["id,lines\nK,1-2-1; 2-3-1", "id,line\nK,1-2-1\nK,2-3-1", "id,from,to,ckt\nK,2,1,1\nK,2,3,"]
)
def test_a_contingency_is_a_list_or_a_row_for_each_line(text, tmp_path):
    assert imported(tmp_path, text, "contingencies", GRID).case.contingencies[0].lines == ("1-2-1", "2-3-1")
    assert "unknown line" in complaints(
        imported, tmp_path, text.replace("2-3", "2-9").replace("2,3", "2,9"), "contingencies", GRID
    )


def test_a_list_for_another_network_is_refused(tmp_path):
    assert "names no line of the auction" in complaints(
        imported, tmp_path, OUTAGES.replace("BIRCH", "ELM"), "contingencies", GRID
    )


def test_an_interfaces_members_run_as_they_are_named(tmp_path):
    text = """Name, Limit, DeviceName, DeviceType, FlowDirection, Factor
    WEST, 300, 1 ALDER 2 BIRCH 1, Line, From-To, 1
    WEST, 300, 2 BIRCH 1 ALDER 2, Line, To-From, 0.5
    WEST, 300, 1 ALDER 3 CEDAR 1, Line, From-To, 1
    WEST, 300, 2 BIRCH 3 CEDAR 1, Line, To-From, 0.25"""
    expected = {"1-2-1": 1, "1-2-2": 0.5, "3-1-1": -1, "2-3-1": -0.25}
    for each in (text, text.replace("FlowDirection", "Way"), text.replace("WEST, 300, 2", "West., 300, 2")):
        assert imported(tmp_path, each, "interfaces", GRID).case.interfaces[0].lines == expected
    other = text.replace("300, 1 ALDER 3", "200, 1 ALDER 3")
    assert 'row 4, column "Limit": differs from that of row 2' in complaints(
        imported, tmp_path, other, "interfaces", GRID
    )
    assert "must say From-To or To-From" in complaints(
        imported, tmp_path, text.replace("To-From", "Both"), "interfaces", GRID
    )


def test_ratings_apply_in_their_times_of_use(tmp_path):
    case = imported(tmp_path, RATINGS, "monitored", GRID).case
    assert limits(case, "1-2-1") == {"PeakWD": (90, 110), "Off-peak": (100, 100)}
    assert limits(case, "2-3-1") == {"PeakWD": (70, 80), "Off-peak": (70, 80)}
    assert limits(case, "3-1-1") == {"PeakWD": (60, 60), "Off-peak": (500, 500)}
    assert limits(case, "1-2-2")["PeakWD"] == (500, 500)
    assert imported(tmp_path, RATINGS, "monitored", case).case is case
    only = imported(tmp_path, RATINGS, "monitored", GRID, only_listed=True).case
    assert limits(only, "1-2-2")["PeakWD"] == (None, None)
    blank = imported(tmp_path, RATINGS.replace("60,,", ",,"), "monitored", GRID).case
    assert limits(blank, "3-1-1")["PeakWD"] == (500, 500)
    assert "(--monitored)" in complaints(imported, tmp_path, RATINGS, "lines", GRID)
    zero = imported(tmp_path, RATINGS.replace("60,,", "0,,"), "monitored", GRID).case
    assert limits(zero, "3-1-1") == {"PeakWD": (None, None), "Off-peak": (500, 500)}
    assert "row 7" in complaints(
        imported, tmp_path, RATINGS + "1 ALDER 2 BIRCH 1,Line,91,110,PeakWD", "monitored", GRID
    )


def test_a_new_rating_replaces_a_periods_own(tmp_path):
    case = dataclasses.replace(GRID, periods=(Period(id="Summer", limit_mw={"1-2-1": 5.0, "1-2-2": 6.0}),))
    case = imported(tmp_path, "line,limit\n1-2-1,70", "monitored", case).case
    assert [limits(case, line)["Summer"] for line in ("1-2-1", "1-2-2")] == [(70, 70), (6, 6)]


def test_a_share_that_would_be_taken_twice_is_pointed_out(tmp_path):
    result = imported(tmp_path, RATINGS, "monitored", edits.set_policy(GRID, capacity_share=0.9))
    assert "the capacity share cuts them again" in result.notes[-1]


def test_sources_and_sinks_become_hubs(tmp_path):
    text = """Name,PriceNode,BusName,ParticipationFactor
    WIND_RN,W,1 ALDER,1
    LZ,L1,2 BIRCH,120.5
    LZ,L2,2 BIRCH 138,10
    LZ,L3,3 CEDAR,30
    LZ,L4,9 GONE,5"""
    result = imported(tmp_path, text, "hubs", GRID)
    assert {hub.id: hub.weights for hub in result.case.hubs} == {"WIND_RN": {"1": 1}, "LZ": {"2": 130.5, "3": 30}}
    assert "share its weight: 9 GONE (of LZ)" in result.notes[-1]
    assert "may be for another model" in complaints(imported, tmp_path, text.replace("CEDAR", "ELM"), "hubs", GRID)

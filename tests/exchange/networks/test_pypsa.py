"""PyPSA's folder of CSV files. PyPSA 1.4 wrote the sample."""

import dataclasses
import shutil

import pytest

from tests.exchange.misreads import MISREADS, reactances
from tests.exchange.networks.reading import path_of
from tests.exchange.samples import complaints, written
from txauction.grid.feasibility import check_flows
from txauction.model.case import Case, ExistingRight, Participant
from txauction.workflow.importing import ImportOptions, import_files

# PyPSA's own linear power flow, for 100 MW from Moor to Vale.
FLOWS = {
    "1": -42.65431925,
    "2": 57.34568075,
    "3": -9.29410798,
    "4": 33.36021127,
    "transformer-1": 33.36021127,
    "Vale T": 66.63978873,
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(path_of("pypsa"), tmp_path / "fen")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    written(path, text.replace(old, new))


def test_the_flows_are_pypsas_own():
    case = import_files(Case(), network=path_of("pypsa")).case
    right = ExistingRight(id="R", participant="P", source="Moor", sink="Vale", mw=100)
    case = dataclasses.replace(case, participants=(Participant(id="P"),), existing_rights=(right,))
    assert check_flows(case).flows == pytest.approx(FLOWS, abs=1e-6)


def test_a_length_in_kilometres_becomes_miles():
    lines = import_files(Case(), network=path_of("pypsa")).case.lines
    assert [line.length_miles for line in lines[:3]] == [None, 74.56, 49.71]


def test_limits_and_positions_are_kept_and_the_rest_is_named(folder):
    result = import_files(Case(), folder)
    case = result.case
    assert [line.limit_mw for line in case.lines] == [700, 1500, 800, 100, 200, 160]
    assert (case.reference_bus, case.buses[0].kv, case.buses[0].x, case.buses[0].y) == ("Moor", 380, 8, -52)
    for said in ("left out: Fen H2", "left out: Electrolyser", "left out: 5", "as a project: 3", "auction): loads.csv"):
        assert said in "\n".join(result.notes)
    assert import_files(Case(), network=shutil.make_archive(folder, "zip", folder)).case == case
    assert import_files(case, folder).case is case


def test_bids_may_lie_in_the_folder_and_buses_need_no_voltage(tmp_path):
    written(tmp_path / "buses.csv", "name\nA\nB")
    written(tmp_path / "lines.csv", "name,bus0,bus1,x,s_nom\nL,A,B,0.001,0")
    written(tmp_path / "bids.csv", "bidder,source,sink,mw,price\nX,A,B,1,2")
    case = import_files(Case(), tmp_path).case
    assert (case.lines[0].reactance, case.lines[0].limit_mw, len(case.bids)) == (0.1, 0, 1)
    assert not import_files(Case(), network=tmp_path).case.bids


def test_a_line_between_dc_buses_is_no_ac_line(folder):
    edit(folder / "buses.csv", "Heath,380.0,10.0,52.0,AC", "Heath,380.0,10.0,52.0,DC")
    result = import_files(Case(), folder)
    assert [line.id for line in result.case.lines] == ["1", "4", "transformer-1"]
    assert "Lines of a DC grid are not modelled, and were left out: 2, 3, Vale T" in "".join(result.notes)


def test_its_tables_can_be_added_one_at_a_time_whatever_they_are_called(tmp_path):
    case, columns = Case(), (("limit_mw", "s_nom"),)
    for number, (name, table) in enumerate({"buses": "buses", "lines": "lines", "transformers": "lines"}.items()):
        path = shutil.copy(MISREADS / f"ohms-{name}.csv", tmp_path / f"{number}.csv")
        options = ImportOptions(columns=columns if table == "lines" else ())
        case = import_files(case, tables={table: path}, options=options).case
    assert reactances(case) == {"FM": 0.01, "TV": 0.1, "FT": 0.05, "MV": 0.05}
    mixed = written(tmp_path / "a.csv", "name,bus0,bus1,x,s_nom\nA,Fen,Moor,1,9\nB,Fen,Tor,1,9")
    assert 'row 3, column "x": changes the voltage' in complaints(import_files, case, mixed)
    unknown_kv = dataclasses.replace(case, buses=tuple(dataclasses.replace(bus, kv=None) for bus in case.buses))
    assert 'bus "Fen" has no voltage' in complaints(import_files, unknown_kv, MISREADS / "ohms-lines.csv")


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("lines.csv", "1,Fen,Moor", "1,Fen,Moar", 'row 2, column "bus1": unknown bus "Moar"; did you mean "Moor"?'),
        ("lines.csv", ",Own,", ",Theirs,", 'row 4, column "type": unknown line type "Theirs"'),
        ("lines.csv", "14.44", "many", 'row 2, column "x": "many" is not a number'),
        ("lines.csv", ",x,", ",x (p.u.),", 'row 1, column "x (p.u.)": is not in "ohm"'),
        ("lines.csv", "\n4,", "\n3,", 'row 5, column "name": "3" is already the name of row 4'),
        ("lines.csv", ",Own,", ",,", 'row 4, column "x": is 0, and there is no type'),
        ("lines-s_max_pu.csv", ",1\n", ",9\n", 'row 1: limits "9", which is not among the lines'),
        ("lines-s_max_pu.csv", ",1\n", "Shares\n,1\n", "row 2: does not have a snapshot, and then a figure"),
        ("buses.csv", "Tor,110.0", "Tor,", 'row 5, column "v_nom": must not be empty'),
        ("transformers.csv", "200.0", "0", 'row 2, column "s_nom": must be above 0'),
        ("buses.csv", "Tor,110.0,8.0,51.0,AC,PQ", "Tor,110.0", "row 5: has 2 cells, but the header has 6"),
    ],
)
def test_a_fault_is_named_with_its_cell(name, old, new, expected, folder):
    edit(folder / name, old, new)
    assert f"{name}, {expected}" in complaints(import_files, Case(), network=folder)

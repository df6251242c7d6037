import json
import re

import pytest

from tests.exchange.networks.reading import RAW, edited, lines_of, read, summary, text_of
from tests.exchange.samples import complaints, written


def test_raw_equipment_becomes_circuits():
    network = read(RAW)
    # 0.1 p.u. on 200 MVA, windings at 1.05 and 0.98 p.u., and a third of the way to a correction of 1.1.
    step_down = pytest.approx(0.1 * 100 / 200 * 1.05 * 0.98 * (1 + 0.1 / 3))
    assert lines_of(network) == {
        "101-102-2": (0.02, 500, 600),
        "102-101-BP": (0.04, 300, None),
        "101-205-1": (0.05, 400, 450),
        "102-205-SC": (-0.01, None, None),
        "206-207-Z": (1e-5, 250, None),
        "900001-900002-1": (0.1, 50, None),
        "205-206-T1": (step_down, 300, 330),
        "switch-206-207-B1": (1e-4, 260, 280),
        "102-207-208-T2-w1": (0.055, 200, 220),
        "102-207-208-T2-w2": (0.15, 180, None),
        "102-207-208-T2-w3": (0.35, 40, None),
    }
    assert {line.id for line in network.case.lines if not line.contingency} == {"900001-900002-1", "102-207-208-T2-w3"}
    assert [bus.name for bus in network.case.buses[:2]] == ["MILL, NORTH", "DAM/WEST"]
    assert {hub.id: hub.weights for hub in network.area_hubs} == {
        "Area-1": {"102": 50},
        "Area-2": {"206": 300, "207": 100},
    }
    for expected in ("bus 300", "206-300-1", "switch-101-205-B2", "taken as 0.00001 p.u.: 206-207-Z", "2 islands"):
        assert expected in summary(network)


@pytest.mark.parametrize(("status", "windings"), [(0, ""), (2, "13"), (3, "12"), (4, "23")])
def test_a_winding_out_of_service_is_left_out(status, windings, tmp_path):
    network = read(edited(tmp_path, RAW, "'AUTO',1", f"'AUTO',{status}"))
    assert "".join(line[-1] for line in lines_of(network) if "T2" in line) == windings
    assert ("102-207-208-T2-star" in {bus.id for bus in network.case.buses}) == bool(windings)
    assert re.search("Out of service.*T2", summary(network))


@pytest.mark.parametrize(
    ("name", "old", "new", "miles"),
    [
        (RAW, "0.0,1,1,0.0,1,1.0", "0.0,1,1,12.5,1,1.0", 12.5),
        (RAW, "0.0,1,1,0.0,1,1.0", "0.0,1,1,-3,1,1.0", None),
        ("raw-v30.raw", "1,0.0,1,1.0 /*", "1,12.5,1,1.0 /*", 12.5),
    ],
)
def test_a_length_is_kept_for_proposing_projects(name, old, new, miles, tmp_path):
    assert read(edited(tmp_path, name, old, new)).case.lines[0].length_miles == miles


def test_unmodelled_raw_sections_are_listed(tmp_path):
    network = read(edited(tmp_path, RAW, "0 / END OF FACTS", "'F',101,102,1,0,0,1\n0 / END OF FACTS"))
    assert "FACTS devices are not modelled" in summary(network)


ONE_LINE = {"1-2-1": (0.1, 100, 120)}
TWO_LINES = {**ONE_LINE, "2-3-1": (0.2, 100, 120)}


@pytest.mark.parametrize(
    ("name", "lines", "note"),
    [
        ("raw-leading-comma.raw", {**TWO_LINES, "1-3-1": (0.1, 200, 220)}, ""),
        ("raw-v30.raw", ONE_LINE, "read as version 30"),
        ("raw-comment-line.raw", TWO_LINES, ""),
        ("raw-short-v34-branch.raw", TWO_LINES, ""),
        ("raw-ic1-whole.raw", TWO_LINES, "(IC = 1), but read as a whole network"),
        ("raw-missing-title.raw", TWO_LINES, "line 3 was read as the first bus"),
        ("raw-apostrophe.raw", TWO_LINES, ""),
        ("two-buses.rawx", ONE_LINE, ""),
    ],
)
def test_ordinary_files(name, lines, note):
    network = read(name)
    assert lines_of(network) == lines
    assert [bus.name for bus in network.case.buses[:2]] == ["ALDER", "KING'S GAP" if "apos" in name else "BIRCH"]
    assert note in summary(network)


def raw(version, branch=None, transformer=None, header=None):
    """Three buses, with nothing to tell the sections apart but their order."""
    bus = "{},'{}',{},{},0.0,0.0,4,5,1.0,0.0,6" if version <= 30 else "{},'{}',{},{},4,5,6,1.0,0.0"
    buses = "\n".join(bus.format(*each) for each in ((1, "A", 230.0, 3), (2, "B", 230.0, 1), (3, "C", 115.0, 1)))
    name, more, node = ("'N',", "0," * 9, "0," * (version - 34)) if version > 33 else ("", "", "")
    line = f"1,2,'{{}}',0.0,0.1,0.0,{name}100.0,120.0,130.0,{more}0.0,0.0,0.0,0.0,{{}}"
    corrected = f"1.05,0.0,0.0,200.0,220.0,0.0,{more}1,0,{node}1.1,0.9,1.1,0.9,33,2"
    sections = [
        *([""] if version > 33 else []),
        buses,
        "2,'1',1,1,1,50.0,5.0",
        *(["2,'1',1,0.0,20.0"] if version > 30 else []),
        "1,'1',50.0",
        branch or f"{line.format(1, 1)}\n{line.format(2, 0)}",
        *([""] if version > 33 else []),
        transformer or f"2,3,0,'T',1,2,1,0.0,0.0,2,'X',1\n0.0,0.1,200.0\n{corrected}\n1.0,0.0",
        "4,1,0.0,10.0,'NORTH'",
        "",
        "",
        *(["2,1,1.05,0.95,0,100.0"] if version <= 30 else []),
        "2,1.0,1.0,0.0,1.1,1.2,0.0\n0.0,0.0,0.0" if version > 33 else "2,1.0,1.0,1.1,1.2,0.0,0.0",
    ]
    return f"{header or f'0,100.0,{version}'}\n\n\n" + "".join(f"{each}\n0\n".lstrip() for each in sections) + "Q\n"


# 0.1 p.u. on 200 MVA, a tap of 1.05, and halfway to a correction of 1.2.
EVERY_VERSION = {**ONE_LINE, "2-3-T": (0.05775, 200, 220)}
WRITTEN = {
    "commas": lambda text: text,
    "spaces": lambda text: text.replace(",", "  "),
    "double quotes": lambda text: text.replace("'", '"'),
    "trailing comments": lambda text: text.replace("\n", " / it's 1, 2\n"),
    "comment lines": lambda text: re.sub(r"(?m)^(?=[\dQ])", "@! a heading\n", re.sub(r"\n(?=\d)", "\n// a\n", text)),
    "empty lines": lambda text: re.sub(r"(?<=[\d'])\n(?=\d)", "\n\n", text),
    "no version": lambda text: re.sub(r"^0,100.0,\d+", ",100.0", text),
    "Fortran exponents": lambda text: text.replace("0.1,", "1.0D-1,"),
}


@pytest.mark.parametrize("way", WRITTEN)
@pytest.mark.parametrize("version", range(29, 36))
def test_every_version_gives_the_same_network(version, way, tmp_path):
    text = WRITTEN[way](raw(version))
    network = read(written(tmp_path / "grid.raw", text))
    assert lines_of(network) == EVERY_VERSION
    assert {(bus.area, bus.zone, bus.owner) for bus in network.case.buses} == {("4", "5", "6")}
    assert {hub.id: hub.weights for hub in network.area_hubs} == {"Area-4": {"2": 50}}


@pytest.mark.parametrize("version", [30, 33, 34, 35])
@pytest.mark.parametrize(
    ("transformer", "expected"),
    [
        ("2,3\n,0.1\n\n", (0.1, None, None)),
        ("2,3,,,,,,,,,,\n,0.1,\n,,,200\n,", (0.1, 200, None)),
        ("2,3,0,'1'\n0,0.1\n/ all defaults\n1.1", (0.11, None, None)),
        ("2,3,,' ',,2\n,0.1\n,,,200,,230\n/", (0.1, 200, 230)),  # its base is the system's
        ("2,3,,,2\n,0.1\n241.5\n,", (0.105, None, None)),  # in kV, a winding is at its bus's voltage
        ("2,3,,,3\n,0.1\n,253.0\n0.9", (0.099, None, None)),  # per unit of 253 kV, and of the bus's
        ("2,3,,,,3\n3000000,0.1,50\n1\n1", (0.16, None, None)),  # 3 MW lost is 0.06 p.u., so X is 0.08 on 50 MVA
        ("'B 230.00','C'\n,0.1\n1\n1", (0.1, None, None)),
    ],
)
def test_an_empty_or_missing_field_takes_its_default(version, transformer, expected, tmp_path):
    path = written(tmp_path / "grid.raw", raw(version, "1,-2,,,0.3", transformer))
    assert lines_of(read(path)) == {"1-2-1": (0.3, None, None), "2-3-1": expected}


@pytest.mark.parametrize("count", range(9, 24))
def test_a_branch_of_version_34_may_stop_anywhere(count, tmp_path):
    fields = ["1", "2", "'1'", "0", "0.1", "0", "''", "100", "120", *["0"] * 14]
    assert lines_of(read(written(tmp_path / "grid.raw", raw(34, ",".join(fields[:count]))))) == EVERY_VERSION


def test_a_bus_of_only_a_number_is_in_service(tmp_path):
    case = read(written(tmp_path / "grid.raw", raw(33).replace("3,'C',115.0,1,4,5,6,1.0,0.0", "3"))).case
    assert [(bus.name, bus.kv, bus.area) for bus in case.buses if bus.id == "3"] == [(None, None, "1")]


def test_version_34_may_have_the_older_branches_and_tables(tmp_path):
    text = raw(34, "1,2,'1',0.0,0.1,0.0,100.0,120.0").replace("1.0,0.0,1.1,1.2,0.0\n0.0,0.0,0.0", "1.0,1.1,1.2")
    network = read(written(tmp_path / "grid.raw", text))
    assert lines_of(network) == EVERY_VERSION
    assert "layout of version 33: line 15" in summary(network)


@pytest.mark.parametrize(
    ("comment", "name"),
    [("/* [ALD_BIR] */", "ALD_BIR"), ("/ 1 A  2 B 1", "1 A 2 B 1"), ("/*[2 B 1 A 1]*/", "2 B 1 A 1"), ("/ new", None)],
)
def test_a_trailing_comment_may_name_a_line(comment, name, tmp_path):
    assert read(written(tmp_path / "grid.raw", raw(30, f"1,2,'1',0,0.1 {comment}"))).case.lines[0].name == name


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.001,0.05,", "0.001,abc,", 'line 30: XPU of this branch is "abc", not a number'),
        ("0.001,0.05,", "0.001,,", "line 30: this branch has no XPU, and there is no default for it"),
        ("101,205,'1 '", "101,999,'1 '", "line 30: this branch is at bus 999, which is not among the file's buses"),
        ("207,'TOWN TIE", "206,'TOWN TIE", "line 13: bus 206 is already on line 12"),
        ("'TOWN TIE    '", "'TOWN TIE", "line 13: the quote that opens"),
        ("400.0,450.0", "-400.0,450.0", "line 30: RATE1 of this branch is -400, and must not be negative"),
        ("135.24,138.0", "high,138.0", 'line 42: WINDV2 of this transformer is "high", not a number'),
        ("135.24,138.0\n", "", "line 39: this transformer has 3 of its 4 lines"),
        ("100.00, 35", "100.00, 26", "line 2: is a PSS/E file of version 26, and only 29 to 36 are read"),
        ("100.00, 35", "100.00, 30", "line 2: states version 30, but its buses are laid out as in 31 or later"),
        ("100.00, 35", "100.00, 33", "line 27: this branch is laid out as from version 34, not 33"),
        ("0 / END OF GENERATOR DATA, BEGIN BRANCH DATA\n", "", "line 26: is a branch, where version 35 has generators"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, expected, tmp_path):
    assert f"{RAW}, {expected}" in complaints(read, edited(tmp_path, RAW, old, new))


def test_changes_to_another_case_are_refused(tmp_path):
    path = edited(tmp_path, "raw-ic1-whole.raw", "3,'CEDAR',115.0,1,1,1,1,1.0,0.0\n", "")
    assert "line 1: holds changes to another case (IC = 1)" in complaints(read, path)


def test_a_layout_older_than_version_29_is_refused(tmp_path):
    path = written(tmp_path / "grid.raw", raw(30, "1,2,'1',0,0.1,0,100,120,0,0,0,0,0,0.0,0.0,1", header="0,100.0"))
    assert "line 12: this branch has a tap ratio, as before version 29" in complaints(read, path)


def test_rawx_fields_are_known_by_name_and_null_is_a_default(tmp_path):
    document = json.loads(text_of("two-buses.rawx"))
    document["network"] |= {
        "transformer": {
            "fields": ["x1_2", "jbus", "ibus", "kbus", "cz", "sbase1_2", "windv1", "windv2", "wdg1rate1", "tab1"],
            "data": [[0.1, 1, 2, None, 2, 200, 1.05, None, 200, 2]],
        },
        "impcor": {"fields": ["itable", "tap", "refact", "imfact"], "data": [[2, 1.0, 1.0, 0], [2, 1.1, 1.2, 0]]},
        "sysswd": {"fields": ["ibus", "jbus", "ckt"], "data": [[1, 2, "@1"]]},
        "flowgate": {"fields": ["limit"], "data": [[5]]},
    }
    network = read(written(tmp_path / "grid.rawx", json.dumps(document)))
    assert lines_of(network) == {**ONE_LINE, "2-1-1#2": (0.05775, 200, None), "switch-1-2-@1": (0.0001, None, None)}
    assert "Tables not read: flowgate" in summary(network)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.1,", '"x",', 'line 49: XPU of this branch is "x", not a number'),
        ('"BIRCH",', '"BIRCH", 1,', 'line 29: this row of "bus" is not a list of at most its 4 fields'),
        ('"BIRCH",', '"BIRCH"', "line 32: is not valid JSON"),
        ('"network"', '"case"', 'line 1: has no "network" object'),
    ],
)
def test_a_fault_in_rawx_is_named_with_its_line(old, new, expected, tmp_path):
    assert expected in complaints(read, edited(tmp_path, "two-buses.rawx", old, new))

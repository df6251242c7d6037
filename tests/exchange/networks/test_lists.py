import dataclasses
import random
import re
from functools import cache, partial

import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tests.exchange.networks.reading import MATPOWER, RAW, path_of, read, summary, text_of
from tests.exchange.samples import complaints, written
from tests.support import shared
from txauction.exchange.networks import outages
from txauction.exchange.networks.kinds import kinds_of
from txauction.exchange.networks.lists import read_contingencies, read_monitored, read_subsystems
from txauction.exchange.options import ImportOptions
from txauction.model import limits
from txauction.model.case import Bus, Case, Contingency, Line, Period
from txauction.workflow.importing import import_files

OPTIONS = ImportOptions()
AUTO = {f"102-207-208-T2-w{number}" for number in "123"}


@cache
def network(name=RAW):
    return read(name).case


def listed(path, case=None, sub=None):
    case = case or network(MATPOWER if path.suffix == ".m" else RAW)
    subsystems = read_subsystems([sub or path_of("valley.sub")], case, OPTIONS)
    return (read_monitored if path.suffix == ".mon" else read_contingencies)(path, case, OPTIONS, subsystems)


def outages_of(reading):
    return {each.id: set(each.lines) for each in reading.contingencies}


def test_a_powerworld_file_becomes_contingencies():
    reading = listed(path_of("outages.aux"))
    at_town = {line.id for line in network().lines if "206" in (line.from_bus, line.to_bus)}
    assert outages_of(reading) == {"MILL DAM": {"101-102-2"}, "TOWN": at_town, "RIDGE": {"101-205-1"}, "AUTO": AUTO}
    for said in (
        "Only the lines of these outages were kept; generators, loads and shunts have no part in an auction: MILL DAM",
        'a condition cannot be studied, and was passed over: "BRANCH 101 205 1 OPEN" of TOWN (line 17)',
        'cannot close a line, and was passed over: "BRANCH 101 102 1 CLOSE" of TOWN (line 18)',
        'Not understood, and was passed over: "BRANCH 101 205 1 SET_TO 5 PERCENT" of TOWN (line 19)',
        "Marked to be skipped, and left out: SPARE",
        "RIDGE (line 30: nothing in service joins buses 101 and 206)",
    ):
        assert said in summary(reading)


def test_a_powerworld_network_brings_its_own_contingencies(tmp_path):
    whole = written(tmp_path / "whole.aux", text_of("valley.aux") + text_of("outages.aux"))
    assert "(--allow-unmatched)" in complaints(import_files, Case(), whole)
    go_on = partial(import_files, Case(), options=ImportOptions(allow_unmatched=True))
    apart = go_on(path_of("outages.aux"), path_of("valley.aux"))
    assert [each.lines for each in apart.case.contingencies] == [("101-102-2",), ("205-206-T1",), ("101-205-1",)]
    assert go_on(network=whole).case == go_on(whole).case == apart.case
    assert "--only-listed" in "".join(apart.notes) and "(--interfaces): WEST" in "".join(apart.notes)
    assert "import it as contingencies (--contingencies)" in complaints(read, "outages.aux")


def test_a_con_file_becomes_contingencies():
    reading = listed(path_of("valley.con"))
    assert outages_of(reading) == {
        "MILL DAM": {"101-102-2", "102-101-BP"},
        "AUTO": AUTO,
        "O'NEIL": {"101-205-1", "102-205-SC", "205-206-T1"},
        "SINGLE 101-205-1": {"101-205-1"},
        "SINGLE 102-205-SC": {"102-205-SC"},
        "SINGLE 102-207-208-T2": AUTO,
    }
    for expected in (
        "no part in an auction: O'NEIL",
        "no part in an auction, and were left out: UNIT1",
        "RETIRED (line 18: no circuit 1 is in service between buses 101 and 102",
        "open no line of the auction were left out: RETIRED",
    ):
        assert expected in summary(reading)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("PSS(R)E", "PSS®E").encode("latin-1"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.removesuffix("END\n"),
        lambda text: text.replace("\nEND", "\n! a\n  # b\ncom c\n\n\tend/ d").replace(" TO ", "\tto   "),
    ],
)
@pytest.mark.parametrize("name", ["valley.con", "valley.mon"])
def test_a_list_as_people_save_it_is_the_same(name, save, tmp_path):
    sub = written(tmp_path / "valley.sub", save(text_of("valley.sub")))
    saved, plain = listed(written(tmp_path / name, save(text_of(name))), sub=sub), listed(path_of(name))
    assert dataclasses.replace(saved, notes=(), unmatched=()) == dataclasses.replace(plain, notes=(), unmatched=())
    assert len(saved.unmatched) == len(plain.unmatched)


@pytest.mark.parametrize(
    ("actions", "lines", "note"),
    [
        ("OPEN LINE FROM BUS 101 TO 205", {"101-205-1"}, ""),
        ("TRIP LINE FROM BUS 'PEÑA   345.00' TO BUS 'MILL, NORTH 345' CKT '1 '", {"101-205-1"}, ""),
        ("OPEN BRANCH FROM BUS 101 TO BUS 205 COM since May", {"101-205-1"}, ""),
        ("OPEN BRANCH FROM BUS 207 TO BUS 206 CKT B1/it's new", {"switch-206-207-B1"}, ""),
        ("DISCONNECT BUS 208", {"102-207-208-T2-w3"}, "split the network"),
        ("SET BUS 4 GENERATION TO 0 MW DISPATCH\nBUS 1 5\nEND\nTRIP BUS 208", {"102-207-208-T2-w3"}, "Only the lines"),
        ("TRIP BUS 208\nCLOSE LINE FROM BUS 101 TO BUS 102", {"102-207-208-T2-w3"}, "cannot close a line"),
        ("TRIP BUS 208\nTRIP BUS 5", {"102-207-208-T2-w3"}, "A (line 3: the auction has no bus 5)"),
        ("TRIP BUS 208\nOPEN LINE FROM BUS 101 TO BUS 205 CKT", {"102-207-208-T2-w3"}, "Not understood"),
        ("TRIP BUS 208\nBLOCK DCLINE 1", {"102-207-208-T2-w3"}, '"BLOCK DCLINE 1" of A (line 3)'),
    ],
)
def test_the_actions_of_a_contingency(actions, lines, note, tmp_path):
    reading = listed(written(tmp_path / "a.con", f"CONTINGENCY A\n{actions}\nEND\nEND\n"))
    assert outages_of(reading) == {"A": lines}
    assert note in summary(reading) + str(outages.list_notes(network(), reading.contingencies))


def test_a_name_used_twice_loses_neither_outage(tmp_path):
    reading = listed(
        written(tmp_path / "a.con", "CONTINGENCY A\nTRIP BUS 208\nEND\nCONTINGENCY A\nTRIP BUS 900001\nEND")
    )
    assert outages_of(reading) == {"A": {"102-207-208-T2-w3"}, "A#2": {"900001-900002-1"}}


@pytest.mark.parametrize(
    ("selectors", "names"),
    [
        ("AREA 1", "101-102-2 102-101-BP"),
        ("AREA 1\nAREA 3", "101-102-2 102-101-BP 900001-900002-1"),
        ("JOIN\nAREAS 2 3\nKVRANGE 60 138\nEND", "206-207-Z switch-206-207-B1 900001-900002-1"),
        ("AREA 1\nBUS 205", "101-102-2 102-101-BP 101-205-1 102-205-SC"),
        ("BUSES 102 205", "102-205-SC"),
        ("BUS 102 BUS 207 BUS 208", "102-207-208-T2"),
        ("JOIN\nZONE 1\nKV 69\nEND\nJOIN G OWNER 1 BUSES 205 206 END", "205-206-T1 900001-900002-1"),
        ("AREA 3\nPARTICIPATE\nBUS 101 50\nBUS 102 50\nEND", "900001-900002-1"),
    ],
)
def test_a_subsystem_selects_the_lines_within_it(selectors, names, tmp_path):
    sub = written(tmp_path / "a.sub", f"SUBSYSTEM S\n{selectors}\nEND\nSUBSYSTEM UNUSED\nEXCEPT BUS 1\nEND")
    reading = listed(written(tmp_path / "a.con", "single line in subsystem 's'"), sub=sub)
    assert set(outages_of(reading)) == {f"SINGLE {name}" for name in names.split()}


def test_double_outages_are_every_pair_but_the_skipped(tmp_path, monkeypatch):
    path = written(tmp_path / "a.con", "DOUBLE BRANCH IN KV 345\nSKIP\n101 TO 102 CKT BP\nEND\nEND")
    assert sorted(map(sorted, outages_of(listed(path)).values())) == [
        ["101-102-2", "101-205-1"],
        ["101-102-2", "102-205-SC"],
        ["101-205-1", "102-205-SC"],
    ]
    monkeypatch.setattr(limits, "MAX_CONTINGENCIES", 2)
    assert "line 1: makes more than 2 contingencies" in complaints(listed, path)


def test_a_mon_file_gives_lines_and_interfaces():
    reading = listed(path_of("valley.mon"))
    assert reading.monitored == {"205-206-T1", "206-207-Z", "switch-206-207-B1", "101-205-1", "102-205-SC"}
    assert [(each.id, each.limit_mw, each.lines) for each in reading.interfaces] == [
        ("MILL OUT", 700, {"101-102-2": 1, "102-101-BP": -1, "101-205-1": 1})
    ]
    assert "Voltages have no part" in summary(reading) and "limits nothing: 102-205-SC" in summary(reading)


def test_an_interface_may_be_the_ties_of_an_area(tmp_path):
    text = "MONITOR INTERFACE I RATING 50\nTIES FROM AREA 2 TO AREA 1\nEND\nMONITOR INTERFACE J\n101 205\nEND"
    reading = listed(written(tmp_path / "a.mon", text), network(MATPOWER))
    assert [each.lines for each in reading.interfaces] == [{"101-205-1": -1, "102-205-1": -1}]
    assert "no rating limit nothing, and were left out: J" in summary(reading)


TABLE = """function chgtab = outages
define_constants;
chgtab = [
    1  0  CT_TBRCH  2  BR_STATUS   CT_REP  0;
    2  0  CT_TBRCH  3  BR_STATUS   CT_REP  0;
    3  0  CT_TGEN   1  GEN_STATUS  CT_REP  0;
    2  0  3         4  11          1       0;
    4  0  CT_TBRCH  1  BR_STATUS   CT_REP  0;
    5  0  CT_TBRCH  2  RATE_A      CT_REP  0;
    6  0  CT_TBRCH  2  BR_STATUS   CT_REP  1;
];
"""


def test_a_change_table_counts_the_rows_that_are_out(tmp_path):
    path = written(tmp_path / "outages.m", TABLE)
    reading = listed(path)
    assert outages_of(reading) == {"1": {"102-101-2"}, "2": {"101-205-1", "102-205-1"}}
    for expected in ("no part in an auction, and were left out: 3", "4 (line 8: row 1 of", "5 (line 9), 6 (line 10)"):
        assert expected in summary(reading)
    assert kinds_of(path) + kinds_of(path_of("m-function-call.m")) == ("contingencies", "network")
    assert "import it as contingencies (--contingencies)" in complaints(read, path)
    assert "line 3: names lines by their rows" in complaints(listed, path, network(RAW))


def test_a_change_table_may_be_all_figures(tmp_path):
    assert outages_of(listed(written(tmp_path / "a.m", "list = [\n7 0 3 2 11 1 0\n];"))) == {"7": {"102-101-2"}}


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.con", "CONTINGENCY A\nTRIP BUS 208\nCONTINGENCY B", "line 3: the CONTINGENCY on line 1 has no END"),
        ("a.con", "CONTINGENCY A\nEND\nTRIP BUS 208", "line 3: TRIP is outside any contingency"),
        ("a.con", "CONTINGENCY 'A\nEND", "line 1: the quote that opens"),
        ("a.con", "\nSINGLE LINE IN SUBSYSTEM HILS", 'line 2: subsystem "HILS" is not defined; did you mean "HILLS"?'),
        ("a.con", "SINGLE LINE IN SUBSYSTEM Z", "in the same import (--subsystems)"),
        ("a.con", "id,lines\nA,B", "line 1: has no CONTINGENCY"),
        ("a.mon", "MONITOR INTERFACE I RATING 5 KW\n101 205\nEND", 'line 1: the rating of interface "I" must be in MW'),
        ("a.mon", "MONITOR INTERFACE I RATING 5\nALL OF THEM AT ONCE PLEASE\nEND", "line 2: this member of interface"),
        ("a.m", TABLE + "chgtab(1, :) = [];", 'line 12: "chgtab(1, :) = []" is MATLAB code'),
        ("a.m", TABLE.replace("CT_TGEN ", "CT_TLINE"), 'line 6: table of this change is "CT_TLINE"'),
    ],
)
def test_a_fault_is_named_with_its_line(name, text, expected, tmp_path):
    message = complaints(listed, written(tmp_path / name, text))
    assert expected in message and name in message


def test_a_subsystem_is_refused_if_its_buses_cannot_be_told(tmp_path):
    con = written(tmp_path / "a.con", "SINGLE LINE IN SUBSYSTEM S")
    for selector, expected in (("OWNER 1", "no bus of the auction has one; import"), ("EXCEPT", "is not understood")):
        sub = written(tmp_path / "a.sub", f"SUBSYSTEM S\n{selector}\nEND")
        assert re.search(f"a.sub, line 2: .*{expected}", complaints(listed, con, network(MATPOWER), sub))


def test_only_the_listed_outages_are_studied():
    assert "No contingency is listed" in complaints(outages.study_only_listed, network())
    before = dataclasses.replace(network(), contingencies=(Contingency(id="A", lines=("101-205-1",)),))
    case, _ = outages.study_only_listed(before)
    assert case.policy.security == "n-1" and case.contingencies == before.contingencies
    assert not any(line.contingency for line in case.lines)
    assert outages.study_only_listed(case) == (case, [])


def test_only_the_listed_lines_are_monitored():
    summer = Period(id="S", limit_mw={"101-205-1": 9, "102-205-SC": 8}, emergency_mw={"101-102-2": 7})
    case, _ = outages.monitor_only(dataclasses.replace(network(), periods=(summer,)), {"101-205-1"})
    assert {line.id: line.post_contingency_mw for line in case.lines if line.post_contingency_mw} == {"101-205-1": 450}
    assert (case.periods[0].limit_mw, case.periods[0].emergency_mw) == ({"101-205-1": 9}, {})


def test_contingencies_lose_the_lines_that_have_gone():
    lists = (Contingency(id="A", lines=("101-205-1", "gone")), Contingency(id="B", lines=("gone",)))
    case, notes = outages.without_lost_lines(dataclasses.replace(network(), contingencies=lists))
    assert outages_of(case) == {"A": {"101-205-1"}}
    assert [note.items for note in notes] == [["A"], ["B"]]


@pytest.mark.parametrize("seed", range(5))
def test_the_outages_said_to_split_the_network_are_those_that_do(seed):
    draw = random.Random(seed)
    ends = {str(number): draw.sample(range(12), 2) for number in range(18)}
    lines = (Line(id=k, from_bus=str(a), to_bus=str(b), reactance=1, limit_mw=None) for k, (a, b) in ends.items())
    case = Case(buses=tuple(Bus(id=str(bus)) for bus in range(12)), lines=tuple(lines))
    lists = [Contingency(id=str(n), lines=tuple(draw.sample(sorted(ends), 1 + n % 4))) for n in range(40)]

    def islands(lost):
        tails, heads = zip(*(pair for name, pair in ends.items() if name not in lost), strict=True)
        return connected_components(coo_array(([1] * len(tails), (tails, heads)), shape=(12, 12)), directed=False)[0]

    assert outages.list_notes(case, lists)[0].items == [each.id for each in lists if islands(each.lines) > islands(())]


def test_a_public_con_file_matches_its_network():
    path = shared("networks", "goc", "case.con")
    case = read(path.with_suffix(".raw")).case
    reading, lines = listed(path, case), {line.id: {line.from_bus, line.to_bus} for line in case.lines}
    expected = re.findall(r"CONTINGENCY (\S+)\s+OPEN BRANCH FROM BUS +(\d+) TO BUS +(\d+)", path.read_text())
    assert len(expected) > 300
    assert [(each.id, lines[each.lines[0]]) for each in reading.contingencies] == [(n, {a, b}) for n, a, b in expected]


def test_a_public_change_table_matches_its_network():
    path = shared("networks", "activsg", "contab_ACTIVSg2000.m")
    reading = listed(path, read(path.with_name("case_ACTIVSg2000.m")).case)
    assert len(reading.contingencies) == 3190
    assert reading.contingencies[0].lines == ("1001-1064-1",)
    assert [len(note.items) for note in reading.notes] == [544]

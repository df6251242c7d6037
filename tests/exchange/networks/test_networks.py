import re
from decimal import Decimal

import numpy as np
import powerio
import pytest

from tests.exchange.samples import SAMPLES, complaints, sample, written
from tests.support import SHARED, shared
from txauction.exchange.networks.reader import read_network
from txauction.exchange.options import ImportOptions
from txauction.grid.factors import shift_factors
from txauction.model import limits

RAW, MATPOWER = "valley-35.raw", "valley.m"
PUBLIC = sorted(path for path in SHARED.glob("networks/*/*") if path.suffix.lower() in (".m", ".raw"))


def read(path, **options):
    return read_network(path, ImportOptions(**options))


def edited(folder, name, old, new):
    assert old in sample(name)
    return written(folder / name, sample(name).replace(old, new, 1))


def lines_of(network):
    return {line.id: (line.reactance, line.limit_mw, line.emergency_mw) for line in network.case.lines}


def summary(network):
    return "\n".join(map(str, network.notes))


def test_matpower_branches_become_circuits():
    network = read(SAMPLES / MATPOWER)
    assert lines_of(network) == {
        "102-101-2": (0.02, 500, 600),  # the first circuit is out of service, and keeps its number
        "101-205-1": (0.05, 400, 480),
        "102-205-1": (-0.011, None, None),
        "205-206-1": (0.095, 300, 330),
    }
    assert [line.id for line in network.case.lines if not line.contingency] == ["205-206-1"]
    assert [bus.name for bus in network.case.buses[:3]] == ["MILL, NORTH", "O'NEIL 50%", "PEÑA"]
    assert (network.case.reference_bus, network.islands) == ("101", 2)
    assert lines_of(read(SAMPLES / MATPOWER, emergency_rating="c"))["205-206-1"] == (0.095, 300, 360)
    for expected in ("left out: 101-102-1, new-206-7-2", "205-206-1 (10°)", "HVDC lines", "rating C is the emergency"):
        assert expected in summary(network)


def test_candidate_branches_become_projects():
    projects = read(SAMPLES / MATPOWER).case.projects
    assert [(p.id, p.costs, p.circuit.reactance, p.circuit.limit_mw) for p in projects] == [
        ("new-206-7-1", (Decimal("12500000.10"),), 0.2, 150),
        ("new-101-206-1", (80000000,), 0.105, None),
    ]


def test_raw_equipment_becomes_circuits():
    network = read(SAMPLES / RAW)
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


@pytest.mark.parametrize("version", ["33", "34"])
@pytest.mark.parametrize("comments", [True, False])
def test_earlier_raw_versions_give_the_same_network(version, comments, tmp_path):
    text = powerio.emit(powerio.parse(SAMPLES / MATPOWER), {"33": "psse", "34": "psse34"}[version]).text
    text = text if comments else re.sub(r"(?m)^0 */.*", "0", text)
    network = read(written(tmp_path / "valley.raw", text))
    assert network.format == f"PSS/E version {version}"
    assert sorted(lines_of(network).values()) == sorted(lines_of(read(SAMPLES / MATPOWER)).values())


def test_unmodelled_raw_sections_are_listed(tmp_path):
    network = read(edited(tmp_path, RAW, "0 / END OF FACTS", "'F',101,102,1,0,0,1\n0 / END OF FACTS"))
    assert "FACTS devices are not modelled" in summary(network)


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "Windows": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old Mac": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: text.replace("\n0 /", "\n\n0 /").replace(";\n", ";\n\n"),
    "bare section ends": lambda text: re.sub(r"(?m)^0 / .*", "0", text),
    "empty section left out": lambda text: text.replace("FIXED SHUNT DATA\n0 / END OF FIXED SHUNT DATA, BEGIN ", ""),
    "metered end": lambda text: text.replace("101,205,'1 '", "101,-205,'1 '"),
    "commas": lambda text: re.sub(r"(?<=\d)\t", ",", text),
    "block comment": lambda text: text.replace("mpc.gen =", "%{\nmpc.branch = [1];\n%}\nmpc.gen ="),
}


@pytest.mark.parametrize("name", [RAW, MATPOWER])
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_same_network(name, way, tmp_path):
    assert read(written(tmp_path / name, SAVED_AS[way](sample(name)))).case == read(SAMPLES / name).case


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        (RAW, "0.001,0.05,", "0.001,abc,", 'line 30: not a valid PSS/E version 35 file: field 4 "abc"'),
        (RAW, "101,205,'1 '", "101,999,'1 '", "line 30: not a valid PSS/E version 35 file: branch 3 references unkn"),
        (RAW, "207,'TOWN TIE", "206,'TOWN TIE", "line 13: not a valid PSS/E version 35 file: duplicate bus id 206"),
        (RAW, "400.0,450.0", "-400.0,450.0", 'line "101-205-1", limit_mw: must not be negative'),
        (RAW, "100.00, 35", "100.00, 30", "version 30; save it as version 33, 34 or 35"),
        (RAW, "0, 100.00", "1, 100.00", "holds changes to another case"),
        (MATPOWER, "0.05\t", "0.1/2\t", 'line 20: not a valid MATPOWER file: could not parse "branch" row 2'),
        (MATPOWER, "0.05\t", "NaN\t", 'line "101-205-1", reactance: must be a finite number'),
        (MATPOWER, "101\t205", "101\t999", "line 20: not a valid MATPOWER file: branch 2 references unknown bus 999"),
        (MATPOWER, "mpc.dcline", "mpc.branch(:, 4) = 2 * mpc.branch(:, 4);\nmpc.dcline", "line 24: calculates"),
        (MATPOWER, "mpc.dcline", "mpc.branch", "sets mpc.branch a second time"),
        (MATPOWER, "\t80000000", "", "line 31: this row of mpc.ne_branch has no construction_cost"),
        (MATPOWER, "101\t206\t0.1", "101\t999\t0.1", 'project "new-101-999-1", circuit.to_bus: unknown bus "999"'),
    ],
)
def test_a_fault_is_named_with_its_place(name, old, new, expected, tmp_path):
    assert expected in complaints(read, edited(tmp_path, name, old, new))


@pytest.mark.parametrize("name", [RAW, MATPOWER])
def test_a_file_cut_short_never_loses_a_line_silently(name, tmp_path):
    text = sample(name)
    end = text.index("0 / END OF TRANSFORMER" if name == RAW else "];\nmpc.dcline")
    for length in range(1, end, 23):
        assert complaints(read, written(tmp_path / name, text[:length]))


@pytest.mark.parametrize("name", [RAW, MATPOWER])
def test_too_many_buses_are_refused(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BUSES", 4)
    assert "has more than 4 buses" in complaints(read, SAMPLES / name)


def assert_shift_factors_match_powerio(path):
    theirs = powerio.parse(path).value
    case = read(path).case
    expected = theirs.calc_ptdf("tap_adjusted_reactance")
    expected = expected.toarray() if hasattr(expected, "toarray") else np.asarray(expected)
    circuits, buses, factors = shift_factors(case)
    rows = [circuits.index(line.id) for line in case.lines]
    columns = [buses.index(str(bus["id"])) for bus in theirs.buses]
    np.testing.assert_allclose(factors[np.ix_(rows, columns)], expected, atol=1e-7)


def test_shift_factors_match_powerio(tmp_path):
    connected = sample(MATPOWER).replace("\t205\t206\t0\t0.1", "206 7 0 1 0 0 0 0 0 0 1 0 0;\n\t205\t206\t0\t0.1")
    assert_shift_factors_match_powerio(written(tmp_path / MATPOWER, connected))


@pytest.mark.parametrize("name", ["pglib/pglib_opf_case300_ieee.m", "powermodels/case24.raw", "rts-gmlc/RTS-GMLC.RAW"])
def test_shift_factors_of_public_networks_match_powerio(name):
    assert_shift_factors_match_powerio(shared("networks", name))


@pytest.mark.parametrize("path", PUBLIC, ids=lambda path: path.name)
def test_every_branch_of_a_public_network_is_imported_or_listed(path):
    network, theirs = read(path), powerio.parse(path).value
    left_out = [item for note in network.notes if "left out" in note.text.lower() for item in note.items]
    circuits = [name for name in [*lines_of(network), *left_out] if re.fullmatch(r"\d+-\d+-[^-]+", name)]
    assert len(set(circuits)) == theirs.n_branches

"""What holds for every format."""

import csv
import re

import numpy as np
import powerio
import pytest

from tests.exchange.networks.reading import MATPOWER, RAW, edited, lines_of, read, summary, text_of
from tests.exchange.samples import complaints, written
from tests.support import SHARED, shared
from txauction.grid.factors import shift_factors
from txauction.model import limits

EPC, AUX, RAWX = "valley.epc", "valley.aux", "two-buses.rawx"
FORMATS = [RAW, MATPOWER, EPC, AUX, RAWX]
PUBLIC = sorted(path for path in SHARED.glob("networks/*/*") if path.suffix.lower() in (".m", ".raw"))
# The other parser finds no branch in goc's file, whose sections end without comments.
PUBLIC = [path for path in PUBLIC if not path.name.startswith("contab") and path.parent.name != "goc"]
STEP_DOWN = (0.05145, 300, 330)  # 0.1 p.u. on 200 MVA, with windings at 1.05 and 0.98 p.u.


def test_pslf_equipment_becomes_circuits():
    network = read(EPC)
    assert lines_of(network) == {
        "101-102-2": (0.02, 500, 600),
        "101-205-1": (0.03, 380, 450),  # a line, a series capacitor, and another that is bypassed
        "102-205-1": (0.1, 300, None),  # 119.025 ohms at 345 kV
        "205-206-T1": STEP_DOWN,
        "102-206-208-T2-w1": (0.055, 200, 220),  # pairs of 0.2, 0.5 and 0.4 p.u., and taps adding up to 1.1
        "102-206-208-T2-w2": (0.15, 180, None),
        "102-206-208-T2-w3": (0.35, 40, 44),
    }
    for expected in (
        "bus 300, 101-102-1",
        "205-206-T1 (10°)",
        "lowest of their ratings: 101-205-1",
        "(--interfaces): WEST",
    ):
        assert expected in summary(network)


def test_powerworld_equipment_becomes_circuits():
    network = read(AUX)
    assert lines_of(network) == {
        "101-102-2": (0.02, 500, 600),
        "101-205-1": (0.05, 400, 450),
        "102-205-SC": (1e-5, 300, None),
        "205-206-T1": STEP_DOWN,
    }
    assert [bus.name for bus in network.case.buses[:2]] == ['MILL "A" {1}', "DAM//WEST"]
    assert "interfaces were not read" in summary(network)


@pytest.mark.parametrize("name", [EPC, AUX])
def test_buses_keep_their_places_and_loads(name):
    network = read(name)
    bus = network.case.buses[2]
    assert (bus.id, bus.name, bus.kv, bus.area, bus.zone, bus.owner) == ("205", "PEÑA", 345, "2", "12", "8")
    assert network.case.reference_bus == "101"
    assert {hub.id: hub.weights for hub in network.area_hubs} == {"Area-2": {"206": 240}}


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        (EPC, "0.001 0.05", "0.001 five", 'line 22: react of this branch is "five", not a number'),
        (EPC, "[    6]", "[    7]", "line 19: announces 7 records of branch data, but 6 follow"),
        (EPC, '"1 " 2 ""', '"1 " 1 ""', "line 23: section 1 of this branch is already on line 22"),
        (EPC, '"1 " 2 "" :', '"1 " 2 ""', "line 23: this branch has no colon"),
        (AUX, "0.001 0.05", "0.05", "line 27: this branch does not have the 10 values that its heading lists"),
        (AUX, '"Open" "Not', '"Ajar" "Not', 'line 25: Status of this branch is "Ajar", not closed or open'),
        (AUX, '" 2"', '" 1"', "line 26: this branch is already on line 25"),
        (AUX, "LineR,LineX,", "LineR,LineG,", "line 25: this branch has no X"),
        (
            AUX,
            "DATA (Interface",
            "3WXFormer (BusNumPri,BusNumSec,BusNumTer)\n{101 102 206}\nDATA (Interface",
            "line 39: this transformer's windings are not among the branches",
        ),
    ],
)
def test_a_fault_is_named_with_its_line(name, old, new, expected, tmp_path):
    assert f"{name}, {expected}" in complaints(read, edited(tmp_path, name, old, new))


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "Windows": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "colour codes": lambda text: text.replace("\n", "\x1b[0m\n\x1b[32m"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: text.replace("\n0 /", "\n\n0 /").replace(";\n", ";\n\n"),
    "bare section ends": lambda text: re.sub(r"(?m)^0 / .*", "0", text),
    "empty section left out": lambda text: text.replace("FIXED SHUNT DATA\n0 / END OF FIXED SHUNT DATA, BEGIN ", ""),
    "metered end": lambda text: text.replace("101,205,'1 '", "101,-205,'1 '"),
    "commas": lambda text: re.sub(r"(?<=\d)\t", ",", text),
    "block comment": lambda text: text.replace("mpc.gen =", "%{\nmpc.branch = [1];\n%}\nmpc.gen ="),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_same_network(name, way, tmp_path):
    assert read(written(tmp_path / name, SAVED_AS[way](text_of(name)))).case == read(name).case


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_known_without_its_suffix(name, tmp_path):
    assert read(written(tmp_path / "grid.txt", text_of(name))).case == read(name).case


@pytest.mark.parametrize(
    ("name", "last"), [(RAW, "0 / END OF IMPEDANCE"), (MATPOWER, "];\nmpc.dcline"), (EPC, "\nend"), (RAWX, " }\n}")]
)
def test_a_file_cut_short_never_loses_a_line_silently(name, last, tmp_path):
    text = text_of(name)
    for length in range(1, text.index(last), 23):
        assert complaints(read, written(tmp_path / name, text[:length]))


@pytest.mark.parametrize("name", FORMATS)
def test_too_many_buses_are_refused(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BUSES", 1)
    assert "has more than 1 buses" in complaints(read, name)


def test_shift_factors_are_those_worked_out_by_hand():
    # From 102 to 101 are two paths: 0.02 p.u. directly, and -0.011 + 0.05 = 0.039 through 205.
    circuits, buses, factors = shift_factors(read(MATPOWER).case)
    from_102 = dict(zip(circuits, np.asarray(factors)[:, buses.index("102")], strict=True))
    assert from_102 == pytest.approx(
        {"102-101-2": 39 / 59, "102-205-1": 20 / 59, "101-205-1": -20 / 59, "205-206-1": 0}
    )


@pytest.mark.parametrize("name", ["RTS-GMLC.RAW", "RTS_GMLC.m"])
def test_a_public_network_matches_its_source_table(name):
    with shared("networks", "rts-gmlc", "branch.csv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table))
    expected = sorted(
        (*sorted((row["From Bus"], row["To Bus"])), float(row["X"]) * (float(row["Tr Ratio"]) or 1), row["Cont Rating"])
        for row in rows
    )
    lines = read(shared("networks", "rts-gmlc", name)).case.lines
    found = sorted((*sorted((line.from_bus, line.to_bus)), line.reactance, line.limit_mw) for line in lines)
    assert found == [(one, other, pytest.approx(x, abs=6e-4), float(mw)) for one, other, x, mw in expected]


@pytest.mark.parametrize("path", PUBLIC, ids=lambda path: path.name)
def test_a_public_network_is_read_as_another_parser_reads_it(path):
    theirs = powerio.parse(path).value
    dead = {bus["id"] for bus in theirs.buses if bus["kind"] == "ISOLATED"}

    def limit(rating):
        return rating if 0 < rating < np.inf else None

    expected = [
        (str(each["from_id"]), str(each["to_id"]), each["x"] * (each["tap"] or 1) or 1e-5, limit(each["rate_a"]))
        for each in theirs.branches
        if each["in_service"] and not dead & {each["from_id"], each["to_id"]}
    ]
    lines = [line for line in read(path).case.lines if not line.to_bus.endswith("-star")]
    assert [(line.from_bus, line.to_bus, line.limit_mw) for line in lines] == [(a, b, mw) for a, b, _, mw in expected]
    np.testing.assert_allclose([line.reactance for line in lines], [each[2] for each in expected], rtol=1e-9)

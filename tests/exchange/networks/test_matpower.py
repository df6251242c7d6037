from decimal import Decimal

import pytest

from tests.exchange.networks.reading import MATPOWER, edited, lines_of, read, summary, text_of
from tests.exchange.samples import complaints, written


def test_matpower_branches_become_circuits():
    network = read(MATPOWER)
    assert lines_of(network) == {
        "102-101-2": (0.02, 500, 600),  # the first circuit is out of service, and keeps its number
        "101-205-1": (0.05, 400, 480),
        "102-205-1": (-0.011, None, None),
        "205-206-1": (0.095, 300, 330),
    }
    assert [line.id for line in network.case.lines if not line.contingency] == ["205-206-1"]
    assert [bus.name for bus in network.case.buses[:3]] == ["MILL, NORTH", "O'NEIL 50%", "PEÑA"]
    assert (network.case.reference_bus, network.islands) == ("101", 2)
    assert lines_of(read(MATPOWER, emergency_rating="c"))["205-206-1"] == (0.095, 300, 360)
    for expected in ("left out: 101-102-1, new-206-7-2", "205-206-1 (10°)", "HVDC lines", "rating C is the emergency"):
        assert expected in summary(network)


def test_candidate_branches_become_projects():
    projects = read(MATPOWER).case.projects
    assert [(p.id, p.costs, p.circuit.reactance, p.circuit.limit_mw) for p in projects] == [
        ("new-206-7-1", (Decimal("12500000.10"),), 0.2, 150),
        ("new-101-206-1", (80000000,), 0.105, None),
    ]


TWO_LINES = {"1-2-1": (0.1, 100, 120), "2-3-1": (0.2, 100, 120)}
PLAIN = text_of("m-interface-limits.m").partition("mpc.if")[0]  # 15 lines


def with_ending(folder, ending):
    return written(folder / "grid.m", PLAIN + ending)


def interfaces_of(network):
    return {each.id: (each.limit_mw, each.lines) for each in network.case.interfaces}


def test_interface_limits_hold_each_way():
    assert interfaces_of(read("m-interface-limits.m")) == {
        "if-1": (40, {"1-2-1": 1}),
        "if-1-reverse": (30, {"1-2-1": -1}),
    }


def test_interface_members_count_the_rows_that_are_out(tmp_path):
    limits = "mpc.if.map = [7 1; 7 -2; 7 3; 8 1; 9 4];\nmpc.if.lims = [7 -Inf 250; 8 -5 5];\n"
    network = read(written(tmp_path / MATPOWER, text_of(MATPOWER) + limits + "mpc = toggle_iflims(mpc, 'on');"))
    assert interfaces_of(network) == {"if-7": (250, {"102-101-2": -1, "101-205-1": 1})}
    assert "no line in service were left out: if-8" in summary(network)
    assert "no row in mpc.if.lims were left out: if-9" in summary(network)


def test_version_1_is_read():
    assert lines_of(read("m-version-1.m")) == {"1-2-1": (0.1, 100, 120)}


@pytest.mark.parametrize(
    "names", ["{'Alder', 'Birch', 'Cedar'}'", "{'Alder' ... first\n 'Birch' \"Cedar\"}.'", "['Alder';'Birch';'Cedar']"]
)
def test_bus_names_in_any_shape(names, tmp_path):
    for path in (with_ending(tmp_path, f"mpc.bus_name = {names};"), "m-bus-names-transposed.m"):
        assert [bus.name for bus in read(path).case.buses] == ["Alder", "Birch", "Cedar"]


@pytest.mark.parametrize(
    "code",
    [
        "mpc = apply_changes(1, mpc, table);",
        "mpc.branch(1, 6) = 40;",
        "x = 1; mpc . branch (1, RATE_A) = 40;",
        "mpc.branch(2, :) = [];",
        "mpc.branch = mpc.branch(1, :);",
        "mpc.branch(:, 6) *= 2;",
        "mpc.bus(3, 2) = 4;",
        "mpc.bus(:, [PD BUS_TYPE]) = 4;",
        "mpc.bus(:, PD) = [];",
        "mpc.('branch')(1, 6) = 40;",
        "[mpc, ok] = derate(mpc);",
        "[mpc.branch(1, 6), x] = deal(40, 1);",
        "summer_ratings",
        "load summer.mat",
        "x = evalc('mpc.branch(1, 6) = 40');",
        "mpc.if = struct('map', [1 1], 'lims', [1 -30 40]);",
        "mpc = toggle_iflims(mpc, 'off');",
        "if summer, mpc.if.lims = [1 -30 40]; end",
        "if summer mpc.branch(1, 6) = 40; end",
        "for k = 1:2 mpc.branch(k, 6) = 40; end",
        "if summer, return, end",
        "if winter, x = 1; else mpc.branch(1, 6) = 40; end",
    ],
)
def test_code_that_could_change_the_network_is_refused(code, tmp_path):
    message = complaints(read, with_ending(tmp_path, code))
    assert "grid.m, line 16: " in message and "code is not run; load the case in MATPOWER and savecase it" in message


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("mpc.softlims.RATE_A.hl_mod = 'remove';", "limits that they hold are not applied: mpc.softlims.RATE_A.hl_mod"),
        ("mpc.A = sparse(1, 2, 1);\nmpc.u = 5;", "mpc.A (line 16), mpc.u (line 17)"),
        ("if fixed\n  mpc.gen(k, PMIN) = 0;\nend", "were not made: mpc.gen(k, PMIN) (line 17)"),
        ("mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", "were not made: mpc.bus(:, [PD, QD]) (line 16)"),
        ("mpc.gencost = [2 0 0 2 1 0; 2 0 0];", "ragged, but with no part in the auction: mpc.gencost (line 16)"),
        ("mpc.bus_name = {'Alder'};", "mpc.bus_name (line 16) has 1 names for 3 buses"),
        ("define_constants;\n[PQ, PV] = idx_bus;\nnote = 'a; b % ]';\nend", ""),
        ("return;\nmpc.branch(1, 6) = 40;", ""),
        ("%{\n%{\n%}\nmpc.branch(1, 6) = 40;\n%}", ""),
    ],
)
def test_what_leaves_the_network_alone_is_named(code, named, tmp_path):
    network = read(with_ending(tmp_path, code))
    assert lines_of(network) == TWO_LINES
    assert named in summary(network)


def test_the_case_may_have_another_name_and_continued_rows(tmp_path):
    text = PLAIN.replace("mpc", "grid").replace("0.2 0 100", "0.2 ... the reactance\n 0 100")
    assert lines_of(read(written(tmp_path / "grid.m", text))) == TWO_LINES


def test_angle_limits_are_named(tmp_path):
    network = read(written(tmp_path / "grid.m", PLAIN.replace("-360 360", "-30 30", 1)))
    assert "angle across a branch are not applied: 1-2-1\n" in summary(network)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.05\t", "0.1/2\t", 'line 20: this row of mpc.branch has "0.1/2", and MATLAB code is not run'),
        ("0.05\t", "NaN\t", 'line 20: br_x of this row of mpc.branch is "NaN", not a number'),
        ("0.05\t", "1e9\t", 'line 20: line "101-205-1", reactance: 1000000000 is above'),
        ("0.05\t0\t", "0.05\t", "line 20: this row of mpc.branch has 12 columns, but the row on line 18 has 13"),
        ("0.05\t0\t", "0.05,,0\t", "line 20: this row of mpc.branch has nothing between two commas"),
        ("0.001\t0.02\t0\t", "0.001 * 2\t", 'line 18: this row of mpc.branch has "*", and MATLAB code is not run'),
        ("];\nmpc.dcline", "] * 2;\nmpc.dcline", 'line 23: mpc.branch is followed by "* 2"'),
        ("];\nmpc.dcline", "]';\nmpc.dcline", 'line 23: mpc.branch is followed by "\'"'),
        ("];\nmpc.dcline", "] ...\n / 2;\nmpc.dcline", 'line 23: mpc.branch is followed by "/ 2"'),
        ("101\t205", "101\t999", "line 20: this row of mpc.branch is at bus 999, which is not among the file's buses"),
        ("101\t205", "101\t20.5", "line 20: t_bus of this row of mpc.branch is 20.5, not a whole number"),
        ("480\t0\t0\t1", "480\t0\t0\t2", "line 20: br_status of this row of mpc.branch is 2, not 0 or 1"),
        ("mpc.dcline", "mpc.branch", "line 24: sets mpc.branch a second time, after line 17"),
        ("mpc.baseMVA = 100;", "", "line 39: the file ends without setting mpc.baseMVA"),
        ("\tconstruction_cost", "\tcost", "line 29: this row of mpc.ne_branch has no construction_cost"),
        ("mpc.gen =", "mpc.if.map = [1 6];\nmpc.gen =", "line 13: this row of mpc.if.map names branch 6, but there"),
        ("mpc.gen =", "mpc.if.lims = [1 0 6];\nmpc.gen =", "line 13: interface 1 has limits, but no branch"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, expected, tmp_path):
    assert f"valley.m, {expected}" in complaints(read, edited(tmp_path, MATPOWER, old, new))

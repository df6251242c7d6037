"""DC lines become links where the operator asks for it."""

import shutil

import pytest

from tests.exchange.networks.reading import MATPOWER, RAW, path_of, read, summary, text_of
from tests.exchange.samples import complaints, written
from txauction.model.case import Case
from txauction.workflow.importing import ImportOptions, import_files


def figures(case):
    return {k.id: (k.from_bus, k.to_bus, k.limit_mw, k.backward_mw, k.scheduled_mw) for k in case.links}


def with_dc_lines(folder, *rows):
    return written(folder / "dc.m", text_of(MATPOWER) + "mpc.dcline = [\n" + ";\n".join(rows) + "\n];\n")


def test_matpower(tmp_path):
    rows = "101 206 1 30 29 0 0 1 1 -40 100", "206 101 1 5 5 0 0 1 1 10 Inf", "101 206 0 0 0 0 0 1 1 0 9"
    path = with_dc_lines(tmp_path, *rows)
    assert not read(path).case.links
    assert "HVDC lines were left out; import them as links (--dc-links): dc-101-206-1" in summary(read(path))
    network = read(path, dc_links=True)
    assert figures(network.case) == {
        "dc-101-206-1": ("101", "206", 100, 40, 30),
        "dc-206-101-2": ("206", "101", 1e7, 0, 5),
    }
    assert "least flow is not applied: dc-206-101-2" in summary(network)
    assert "out of service, and left out: dc-101-206-3" in summary(network)


def test_a_faulty_dc_line_matters_only_if_it_is_asked_for(tmp_path):
    path = with_dc_lines(tmp_path, "101 999")
    assert read(path).case.lines
    assert "is at bus 999" in complaints(read, path, dc_links=True)


@pytest.mark.parametrize(
    ("section", "record", "wanted"),
    [
        ("TWO-TERMINAL DC", "'T', 1, 0.1, -120, 500\n101, 2\n206, 2", (120, 0, 120)),
        ("TWO-TERMINAL DC", "'T', 2, 0.1, 400, 500\n101, 2\n206, 2", (200, 0, 200)),
        ("VSC", "'V', 1, 0.1\n101, 2, 1, 80, 1, 0, 0, 0, 250\n206, 1, 1, 300, 1, 0, 0, 0, 240", (240, 240, -80)),
    ],
)
def test_psse(section, record, wanted, tmp_path):
    lines = text_of(RAW).splitlines()
    start = next(at for at, line in enumerate(lines) if f"BEGIN {section}" in line.upper()) + 1
    path = written(tmp_path / RAW, "\n".join([*lines[:start], record, *lines[start:]]))
    assert ("101", "206", *wanted) in figures(read(path, dc_links=True).case).values()
    assert read(path).case == read(RAW).case


def test_pypsa(tmp_path):
    folder = shutil.copytree(path_of("pypsa"), tmp_path / "pypsa")
    before = import_files(Case(), folder).case
    one, other = before.buses[0].id, before.buses[1].id
    rows = f"Electrolyser,Fen,Fen H2,50,0,0\nTie,{one},{other},600,-0.5,100\n"
    written(folder / "links.csv", "name,bus0,bus1,p_nom,p_min_pu,p_set\n" + rows)
    assert import_files(Case(), folder).case == before
    case = import_files(Case(), folder, options=ImportOptions(dc_links=True)).case
    assert figures(case) == {"Tie": (one, other, 600, 300, 100)}

"""Results that hold sales, imported as the rights that are held."""

import pytest

from tests.exchange.samples import complaints, imported, valley, written
from txauction.workflow.importing import import_files

HEADER = "CRR_ID,OriginalCRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW\n"


def row(key, side, mw, sells="", block="PeakWD", holder="North Wind"):
    return f"{key},{sells},{holder},OBL,{side},101,206,01/01/2028,01/31/2028,{block},{mw}\n"


HELD = row(60, "BUY", 10) + row(60, "BUY", 10, block="Off-peak")
BOUGHT = row(71, "BUY", 5, holder="Müller Power")


def holdings(case):
    return {right.id: (right.mw, *(period.split()[1] for period in right.periods)) for right in case.existing_rights}


@pytest.fixture
def held(tmp_path):
    return imported(tmp_path, HEADER + HELD, "existing_rights").case


@pytest.mark.parametrize(
    ("sales", "left"),
    [
        (row(72, "SELL", 2.2, "60.0") + row(72, "SELL", 2.2, "60.0", "Off-peak"), {"60": (7.8, "PeakWD", "Off-peak")}),
        (row(72, "SELL", 2, 60) + row(73, "SELL", 1, 60), {"60": (10, "Off-peak"), "60-2": (7, "PeakWD")}),
        (row(72, "SELL", 10, 60) + row(72, "SELL", 10, 60, "Off-peak"), {}),
        (row(60, "SELL", 10), {"60": (10, "Off-peak")}),
        (row(72, "SELL", 4), {"60": (10, "Off-peak"), "60-2": (6, "PeakWD")}),
    ],
)
def test_a_sale_reduces_its_right_once_however_the_files_come(sales, left, held, tmp_path):
    results = written(tmp_path / "a.csv", HEADER + sales + BOUGHT)
    before = written(
        tmp_path / "b.csv",
        "CRR_ID,AccountHolder,Source,Sink,StartDate,EndDate,TimeOfUse,MW\n"
        + HELD.replace(",,", ",").replace("OBL,BUY,", ""),
    )
    one_file = written(tmp_path / "c.csv", HEADER + sales + BOUGHT + HELD)
    for start, files in ((held, [results]), (valley(), [results, before]), (valley(), [one_file])):
        case = import_files(start, tables={"existing_rights": files}).case
        assert holdings(case) == left | {"71": (5, "PeakWD")}
        assert holdings(import_files(case, tables={"existing_rights": files}).case) == holdings(case)


@pytest.mark.parametrize(
    ("sale", "expected"),
    [
        (row(72, "SELL", 11, 60), 'sells 11 MW, but right "60" has 10 MW left in "2028-01 PeakWD"'),
        (row(72, "SELL", 1, 60, "PeakWE"), 'has 0 MW left in "2028-01 PeakWE"'),
        (row(72, "SELL", 1, 60, holder="Müller Power"), 'the holder of right "60" is "North Wind"'),
        (row(72, "SELL", 11), "sells 11 MW, but"),
    ],
)
def test_a_sale_that_its_right_cannot_meet_is_refused(sale, expected, held, tmp_path):
    assert expected in complaints(imported, tmp_path, HEADER + sale, "existing_rights", held)


def test_a_sale_of_what_is_not_held_is_named(held, tmp_path):
    result = imported(
        tmp_path, HEADER + row(72, "SELL", 1, 61) + row(73, "SELL", 1, holder="Müller Power"), "existing_rights", held
    )
    assert result.case is held
    assert result.notes[-1].endswith("so nothing was reduced: row 2 (right 61), row 3")


def test_sales_alone_cannot_show_that_they_were_imported_before(held, tmp_path):
    result = imported(tmp_path, HEADER + row(72, "SELL", 1, 60), "existing_rights", held)
    assert "importing this file again would reduce it again" in result.notes[-1]


def test_a_faulty_right_is_the_only_problem_of_its_sale(tmp_path):
    faulty = HEADER + row(60, "BUY", 10, block="PeakXX")
    files = [written(tmp_path / "a.csv", faulty), written(tmp_path / "b.csv", HEADER + row(72, "SELL", 1))]
    together = written(tmp_path / "c.csv", faulty + row(72, "SELL", 1))
    for given in (files, together):
        (problem,) = complaints(import_files, valley(), tables={"existing_rights": given}).splitlines()
        assert 'row 2, column "TimeOfUse"' in problem

import dataclasses
import tempfile
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from tests.exchange.samples import complaints, month
from txauction.exchange.tables.sheets import text_of
from txauction.exchange.tables.source import TableSource
from txauction.model.case import TABLES, Case
from txauction.model.plain import case_from_plain
from txauction.workflow.importing import ImportOptions, export_table, import_files, write_template

NAMES = ["=1+1", "'-x", "007", 'a; "b": c, d', "<r>東京</r>", "1-2", "Total", "_x0041_"]
CIRCUIT = {"from": "007", "to": "1-2", "reactance": -1.234, "limit_mw": None}
PATH = {"source": "Hub", "sink": "=1+1", "mw": 12.345}
AWKWARD = case_from_plain(
    {
        "format": "txauction-case/1",
        "reference_bus": NAMES[0],
        "buses": [{"id": name, "name": name, "x": 0.1 + 0.2, "y": -1e-9} for name in NAMES],
        "hubs": [{"id": hub, "weights": dict.fromkeys(NAMES, 1 / 3)} for hub in ("Hub", "HUB")],
        "lines": [{"id": "L", **CIRCUIT}, {"id": "l", **CIRCUIT, "limit_mw": 0, "contingency": False}],
        "interfaces": [{"id": "I", "limit_mw": -5, "lines": {"L": 1.125}, "injections": dict.fromkeys(NAMES, -1)}],
        "contingencies": [{"id": "K", "lines": ["l", "L"]}],
        "periods": [
            {"id": NAMES[3], "hours": 2.5, "capacity_share": 0.9, "lines_out": ["l"], "limit_mw": {"I": -1, "L": 2}},
            {
                "id": "007",
                "emergency_mw": {"L": 3},
                "start": "2028-01-02",
                "end": "2028-03-04",
                "time_of_use": "PeakWD",
            },
        ],
        "projects": [
            {"id": "P", "costs": [Decimal("1.125"), 10**12], "circuit": {**CIRCUIT, "contingency": False}},
            {"id": "U", "costs": [7], "raises": {"I": 5}, "group": "+G", "periods": ["007"]},
        ],
        "participants": [{"id": name, "address": "1 Quay\nPort", "credit_limit": 0} for name in NAMES],
        "existing_rights": [
            {"id": "E", "participant": "Total", **PATH, "type": "option", "periods": [NAMES[3], "007"]}
        ],
        "offers": [
            {"id": "S", "right": "E", "mw": 1, "price": Decimal("2.125"), "periods": ["007"], "rejected": "Late"}
        ],
        "requirements": [{"id": "R", "kind": "policy", **PATH, "shares": {NAMES[3]: 2}}],
        "bids": [
            {"id": "Total", "participant": "=1+1", **PATH, "price": Decimal("-1234567890123.456789")},
            {"id": "#2", "participant": "007", **PATH, "price": Decimal("1.5")},
        ],
        "additional_costs": [{"id": "@C", "amount": Decimal("999.999")}],
    }
)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_every_table_reads_back_unchanged(suffix, tmp_path):
    files = {table: [tmp_path / f"{table}{suffix}"] for table in TABLES}
    for table, (path,) in files.items():
        export_table(AWKWARD, table, path)
    assert import_files(Case(), tables=files).case == AWKWARD
    assert import_files(AWKWARD, tables=files).case is AWKWARD


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_every_template_reads_back_as_no_rows(suffix, tmp_path):
    for table in TABLES:
        write_template(table, tmp_path / f"blank{suffix}")
        assert (
            "no rows under the header" in import_files(Case(), tables={table: [tmp_path / f"blank{suffix}"]}).notes[-1]
        )


def test_names_stay_text_and_figures_are_numbers(tmp_path):
    export_table(AWKWARD, "bids", tmp_path / "bids.xlsx")
    rows = (
        CalamineWorkbook.from_path(tmp_path / "bids.xlsx")
        .get_sheet_by_name("Bids", load_merged_cells=False)
        .to_python()
    )
    assert rows[2] == ["#2", "007", "Hub", "=1+1", 12.345, 1.5]
    export_table(AWKWARD, "bids", tmp_path / "bids.csv")
    assert "Total,'=1+1,Hub,'=1+1,12.3450,-1234567890123.456789" in (tmp_path / "bids.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_no_bid_passes_through_the_temporary_folder(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))  # any use of it would fail
    export_table(AWKWARD, "bids", tmp_path / f"bids{suffix}")
    assert [path.name for path in tmp_path.iterdir()] == [f"bids{suffix}"]


def test_only_the_columns_that_an_auction_uses_are_written(tmp_path):
    def header(case):
        export_table(case, "bids", tmp_path / "bids.csv")
        return (tmp_path / "bids.csv").read_text(encoding="utf-8-sig").splitlines()[0]

    assert header(AWKWARD) == "id,participant,source,sink,mw,price"
    assert header(case_from_plain(month())) == "id,participant,source,sink,mw,price,type,periods"
    assert header(Case()) == "id,participant,source,sink,mw,price,type,periods,minimum_mw"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_prices_can_be_written_per_mwh(suffix, tmp_path):
    case, files = case_from_plain(month()), {table: tmp_path / f"{table}{suffix}" for table in ("bids", "offers")}
    for table, path in files.items():
        export_table(case, table, path, per_mwh=True)
    rows = TableSource.from_file(files["offers"]).sheet("offers", ImportOptions()).rows
    assert [text_of(row[3]) for row in rows] == ["price ($/MWh)", "1", "0.1", "4"]
    assert import_files(dataclasses.replace(case, bids=(), offers=()), tables=files).case == case
    assert "have no hours" in complaints(export_table, AWKWARD, "bids", files["bids"], per_mwh=True)


def test_what_cannot_be_written_whole_is_not_written(tmp_path):
    wide = dataclasses.replace(AWKWARD.interfaces[0], injections={f"bus {n}": 1 for n in range(5000)})
    assert "too long for Excel" in complaints(export_table, Case(interfaces=(wide,)), "interfaces", tmp_path / "a.xlsx")
    assert "must end in .xlsx, .csv or .tsv" in complaints(export_table, AWKWARD, "bids", tmp_path / "bids.pdf")
    assert not list(tmp_path.iterdir())

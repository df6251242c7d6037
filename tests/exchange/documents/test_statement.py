import dataclasses
import datetime
import re
import zipfile
from decimal import ROUND_HALF_UP
from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.exchange.documents.reading import csv_rows, formulas, pdf_pages, sheets, statement, text_of
from tests.settlement.given import BIDDER, LOAD, at_random, bid, issued, mixed, result, two_buses
from txauction.exchange.documents.statement_csv import statement_records
from txauction.model.case import Participant
from txauction.model.issuance import Schedule, Superseded, Terms
from txauction.settlement.statements import statements
from txauction.workflow.exporting import Issue, export_documents


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    terms = dataclasses.replace(issued().terms, schedule=Schedule(rate_percent=D("6.5"), years=20))
    return export_documents(Issue(*mixed(), issued(terms=terms)), tmp_path_factory.mktemp("mixed")).directory


def test_the_pdf_has_the_heading_and_the_figures(folder):
    text = text_of(statement(folder, "Wind", ".pdf"))
    expected = [
        *("Northern Grid Operator", "Ridge Wind", "Spring expansion", "ACBA2551-R1P1-004", "2031-03-14", "Revision 1"),
        *(issued().fingerprint, "PRELIMINARY", "Net amount you pay $477,362,664.78"),
        "Wind-part 1 2 Partly awarded 300.000 123.457 1,200,000.50 1,000,000.1234 0.00 123,457,015.23 -35,308,666.49",
        "Wind-low 1 2 Made whole 250.000 250.000 750,000.00 1,000,000.1234 62,500,030.85 187,500,000.00 0.00",
        "By-shares 1 2 Reliability 10.000 1,000,000.1234 10,000,001.23 4 7 5,714,286.42",
    ]
    assert [phrase for phrase in expected if phrase not in text] == []
    assert text.index("below the reserve price") < text.index("Summary")
    assert "$542,851,620.35 in all × your load share of 2 ÷ 3" in text_of(statement(folder, "LSE", ".pdf"))


def test_the_workbook_holds_real_numbers_with_formats(folder):
    path = statement(folder, "Wind", ".xlsx")
    book = sheets(path)
    summary = {row[0]: row[1:] for row in book["Summary"]}
    assert summary["Net amount"][1] == 477362664.78
    assert (summary["Date"][0], summary["Status"][0]) == (datetime.date(2031, 3, 14), "PRELIMINARY")
    assert summary["Fingerprint"][0] == issued().fingerprint
    assert book["Rights"][2] == [
        *("Wind-part", "1", "2", "Partly awarded"),
        *(300, 123.457, 1200000.5, 1000000.1234, 0, 123457015.23, -35308666.49),
    ]
    with zipfile.ZipFile(path) as parts:
        assert b'"#,##0.0000"' in parts.read("xl/styles.xml")


@pytest.mark.parametrize("participant", ["LSE", "Coop", "Wind", "Idle"])
def test_a_calculator_reproduces_the_csv_and_all_formats_agree(folder, participant):
    rows = csv_rows(statement(folder, participant, ".csv"))
    for row in rows:
        figure = {key: D(row[key] or 0) for key in list(row)[6:17]}
        if row["weight"]:
            assert abs(figure["amount"] - figure["shared_amount"] * figure["weight"] / figure["total_weight"]) < 0.01
        elif row["record"] == "right":
            price = min(figure["clearing_price"], D(row["bid_price"] or "inf"))
            assert figure["charge"] == (price * figure["awarded_mw"]).quantize(D("0.01"), ROUND_HALF_UP)
    (net,) = [D(row["amount"]) for row in rows if row["record"] == "net"]
    assert net == sum(D(row["amount"]) for row in rows if row["record"] in ("right", "uplift"))
    assert f"Net amount you pay ${net:,}" in text_of(statement(folder, participant, ".pdf"))
    summary = sheets(statement(folder, participant, ".xlsx"))["Summary"]
    assert [row[2] for row in summary if row[0] == "Net amount"] == [float(net)]


def test_the_schedule_is_in_all_formats(folder):
    rows = [row for row in csv_rows(statement(folder, "Wind", ".csv")) if row["record"] == "instalment"]
    assert round(sum(D(row["payment"]) / D("1.065") ** int(row["year"]) for row in rows), 2) == D("477362664.78")
    text = text_of(statement(folder, "Wind", ".pdf"))
    assert all(f"{row['year']} {D(row['payment']):,} {D(row['present_value']):,}" in text for row in rows)
    sheet = sheets(statement(folder, "Wind", ".xlsx"))["Schedule"]
    assert [row[1] for row in sheet[1:21]] == [float(row["payment"]) for row in rows]


@pytest.mark.parametrize("suffix", [".pdf", ".xlsx", ".csv"])
def test_a_statement_tells_nothing_of_other_participants(folder, suffix):
    text = text_of(statement(folder, "Coop", suffix)).replace(",", "")
    assert "Coop-back" in text
    assert [word for word in ("Wind", "LSE", "City Light", "Idle", "1400000", "1777777") if word in text] == []


def test_a_final_statement_is_not_marked_preliminary(tmp_path):
    export_documents(Issue(*mixed(), issued(final=True)), tmp_path / "out")
    for suffix in (".pdf", ".xlsx", ".csv"):
        text = text_of(statement(tmp_path / "out", "Wind", suffix))
        assert "FINAL" in text
        assert "PRELIMINARY" not in text


def test_a_long_statement_repeats_its_headings_and_loses_no_line(tmp_path):
    case, clearing, settlement = at_random(1, 1, 500)
    export_documents(Issue(case, clearing, settlement, issued()), tmp_path / "out")
    pages = pdf_pages(statement(tmp_path / "out", "P0", ".pdf"))
    assert len(pages) > 10
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert "PRELIMINARY" in page
        assert "Right Source Sink Outcome" in page or not re.search(r"B\d+ [12] [12] ", page)
    text = " ".join(pages)
    assert all(text.count(f" {r.id} {r.source} {r.sink} ") == 1 for r in settlement.rights if r.kind == "bid")


def test_a_very_long_statement_prints_only_what_was_awarded_paid_or_excluded(tmp_path, monkeypatch):
    monkeypatch.setattr("txauction.exchange.documents.statement._MOST_LINES_PRINTED", 5)
    out = export_documents(Issue(*mixed(), issued()), tmp_path / "out").directory
    text = text_of(statement(out, "Wind", ".pdf"))
    assert "nothing was awarded or paid (1) are in the Excel and CSV files only" in text
    assert [name for name in ("full", "part", "low", "lost", "passed", "cheap") if f"Wind-{name} 1 2" not in text] == [
        "lost"
    ]
    assert all("Wind-lost" in text_of(statement(out, "Wind", suffix)) for suffix in (".xlsx", ".csv"))


def test_a_revision_shows_what_changed_and_refunds_a_removed_participant(tmp_path):
    people = (LOAD, BIDDER, Participant(id="Gone"))
    bids = [bid("Same", 1, 99), bid("Cut", 5, 99), bid("Dropped", 2, 99), bid("Lone", 3, 99, "Gone")]
    before = result(two_buses(participants=people, bids=bids, cost=1000), 10)[2]
    corrected = result(two_buses(bids=[bids[0], bid("Cut", 4, 99)], cost=1000), 10)
    earlier = Superseded(revision=1, fingerprint="f" * 64, settlement=before, reason="Gone was not registered")
    out = export_documents(
        Issue(*corrected, issued(revision=2, final=True, supersedes=earlier)), tmp_path / "out"
    ).directory

    rows = csv_rows(statement(out, "Wind", ".csv"))
    assert {row["right"] or row["record"]: D(row["difference"]) for row in rows} == {
        "Same": 0,
        "Cut": -10,
        "Dropped": -20,
        "uplift": 0,
        "net": -30,
    }
    text = text_of(statement(out, "Wind", ".pdf"))
    assert "Cut 5.000 4.000 10.00 10.00 50.00 40.00 -10.00" in text
    assert "Now due to you $30.00 What is now due" in text
    assert "revision 2 As below 50.00 Less net amount of revision 1 Billed on the earlier statement -80.00" in text
    assert rows[-1]["amount_due"] == "-30.00"
    assert "Gone" not in text
    assert ["Net amount", "", "", "", "", 890, 950, 60] in sheets(statement(out, "LSE", ".xlsx"))["Changes"]
    assert "Now due to you $30.00" in text_of(statement(out, "Gone", ".pdf"))
    assert "Gone was not registered" in text_of(out / "confidential/operator-report.pdf")


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b> &amp;", "../x", "{=A1}", "<r>x</r>", "@SUM(1)", "http://x.example"])
def test_names_stay_text(tmp_path, name):
    case = two_buses(participants=[LOAD, Participant(id=name, name=name)], bids=[bid(name, 1, 5, name)])
    case = dataclasses.replace(case, name=name)
    out = export_documents(Issue(*result(case, 1), issued(terms=Terms(operator=name))), tmp_path / "out").directory
    in_csv = f"'{name}" if name[0] in "=@" else name
    assert text_of(statement(out, in_csv, ".pdf")).count(name) >= 4
    row = csv_rows(statement(out, in_csv, ".csv"))[0]
    assert {row[key] for key in ("right", "participant", "participant_name", "operator", "auction")} == {in_csv}
    assert sheets(statement(out, in_csv, ".xlsx"))["Rights"][1][0] == name
    with zipfile.ZipFile(statement(out, in_csv, ".xlsx")) as parts:
        xml = b"".join(parts.read(part) for part in parts.namelist() if "worksheets" in part)
    assert all(formula.startswith("ROUND(") for formula, _ in formulas(statement(out, in_csv, ".xlsx")).values())
    assert b"<hyperlink" not in xml


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from(["load", "payers"]))
def test_the_lines_of_all_statements_sum_to_the_costs(seed, surplus_to):
    case, clearing, settlement = at_random(seed, 150, 200, surplus_to=surplus_to, pay_opportunity_cost=True)
    billed = 0
    for each in statements(case, settlement, issued()):
        keys, *rows = statement_records(each, case, clearing)
        *lines, net = [row[keys.index("amount")] for row in rows]
        assert sum(lines) == net
        billed += net
    assert billed == case.projects[0].costs[0] + case.additional_costs[0].amount

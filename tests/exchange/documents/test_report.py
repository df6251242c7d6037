import dataclasses
from decimal import Decimal

import pytest

from tests.exchange.documents.market import market
from tests.exchange.documents.reading import csv_rows, sheets, text_of
from tests.settlement.given import BIDDER, bid, issued, mixed, result, two_buses
from txauction.exchange.documents.content import Diagram
from txauction.exchange.documents.public import public_results
from txauction.exchange.documents.report import operator_report
from txauction.exchange.documents.spreadsheets import table_records
from txauction.model import edits
from txauction.model.case import Link
from txauction.settlement.rules import settle
from txauction.workflow.exporting import Issue, export_documents


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return export_documents(Issue(*mixed(), issued()), tmp_path_factory.mktemp("mixed")).directory


def test_the_report_reconciles_and_compares(folder):
    text = text_of(folder / "confidential/operator-report.pdf")
    expected = [
        "The statements sum to $1,025,000,000.00, against costs of $1,025,000,000.00",
        "Difference 0.00",
        "No bidder pays more than it bid. 542,851,620.35",
        "load pays for everything by load share. 1,025,000,000.00",
        "Total" + " 1,025,000,000.00" * 6,
        "P12 Adds a circuit from 1 to 2 1 1,000,000,000.00",
        "L1 1,000.000 1,000.000",
        "Duality gap γ",
        "Built or uprated",
    ]
    assert [phrase for phrase in expected if phrase not in text] == []
    book = sheets(folder / "confidential/operator-report.xlsx")
    assert [row[-1] for row in book["Participants"] if row[0] == "Total"] == [1_025_000_000]
    assert book["Bus prices"][1] == ["1", 1000000.1234]


def test_the_reconciliation_would_show_a_lost_cent():
    case, clearing, settlement = mixed()
    first, *others = settlement.accounts
    short = dataclasses.replace(first, total=first.total - Decimal("0.01"))
    report = operator_report(case, clearing, dataclasses.replace(settlement, accounts=(short, *others)), issued())
    assert [str(block.total[1]) for block in report.blocks if block.title == "Reconciliation"] == ["-0.01"]


def test_the_diagram_has_each_circuit_and_marks_what_is_built_and_what_binds():
    case, clearing, settlement = mixed()

    def strands(clearing):
        blocks = operator_report(case, clearing, settlement, issued()).blocks
        return [(s.project, s.binding) for block in blocks if isinstance(block, Diagram) for s in block.strands]

    assert strands(clearing) == [("", True), ("P12", False)]
    assert strands(dataclasses.replace(clearing, plan={}, binding=())) == [("", False)]


def test_the_diagram_has_the_links_and_not_the_lines_that_a_rebuild_replaces():
    case, clearing, settlement = mixed()
    case = edits.update(case, "projects", "P12", replaces=(case.lines[0].id,))
    case = edits.add(case, "links", Link(id="Tie", from_bus="1", to_bus="2", limit_mw=50))
    (diagram,) = (b for b in operator_report(case, clearing, settlement, issued()).blocks if isinstance(b, Diagram))
    assert [(strand.project, strand.link) for strand in diagram.strands] == [("P12", False), ("", True)]


def test_a_page_has_plainer_words_and_signs_than_the_csv_files_which_keep_theirs():
    for document in (market().report(), market().public_results()):
        tables = [table for table in document.tables if table.name in ("Offers", "Awards")]
        assert "Partly sold, made whole" in {cell for row in tables[0].rows for cell in row}
        headings, *rows = table_records(tables[0], document)
        sold = next(row for row in rows if row[headings.index("Outcome")] == "Made whole" and 4 in row)
        assert tables[0].name == "Awards" or sold[headings.index("Paid to seller ($)")] == 6000
    report = operator_report(*mixed(), issued())
    rights = next(table for table in report.tables if table.name == "Rights")
    headings, *rows = table_records(rights, report)
    paid = mixed()[2].opportunity_payments
    assert (rights.total[-1], sum(row[headings.index("Opportunity payment ($)")] for row in rows)) == (-paid, paid)


def test_the_report_explains_a_surplus_and_what_is_unallocated(tmp_path):
    case = two_buses(participants=[BIDDER], bids=[bid("B", 50, 99)], cost=100, delta=0.1)
    export = export_documents(Issue(*result(case, 10), issued()), tmp_path / "out")
    text = text_of(export.directory / "confidential/operator-report.pdf")
    assert all(phrase in text for phrase in ("Surplus $400.00", "larger δ", "on no statement -400.00"))
    assert "$400 of surplus unallocated" in export.warnings[0]


def test_public_files_name_nobody(folder):
    files = list((folder / "public").iterdir())
    assert {path.suffix for path in files} == {".pdf", ".xlsx", ".csv"}
    secrets = ("Wind", "LSE", "Coop", "Idle", "City Light", "By-shares", "suspended", "1777777")
    for path in files:
        text = text_of(path).replace(",", "")
        assert [word for word in secrets if word in text] == [], path.name
        assert "PRELIMINARY" in text


def test_public_results_list_every_bid_that_entered(folder):
    rows = [row for row in csv_rows(folder / "public/awards.csv") if row["Kind"] == "Bid"]
    assert [(row["Bid price ($/MW)"], row["Awarded (MW)"]) for row in rows] == [
        ("1400000", "200.000"),
        ("1200000.50", "123.457"),
        ("1100000", "0.000"),
        ("750000", "250.000"),
        ("600000", "0.000"),
        ("-300000", "150.000"),
    ]
    assert "#5 Bid 1 2 Partly awarded 300.000 123.457 1,200,000.50" in text_of(folder / "public/results.pdf")


def test_the_order_of_bids_does_not_show_in_public_results():
    case, clearing, settlement = mixed()
    backwards = dataclasses.replace(case, bids=case.bids[::-1])
    assert public_results(backwards, clearing, settle(backwards, clearing), issued()) == public_results(
        case, clearing, settlement, issued()
    )

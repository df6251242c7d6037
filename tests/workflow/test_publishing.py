"""What a stored auction lets out, and when: the public results, ERCOT's files, and the changes after the close."""

import dataclasses
import datetime
import tempfile
from decimal import Decimal as D

import pytest

from tests.exchange.documents.market import TERMS, market
from tests.exchange.documents.reading import csv_rows, missing, sheets, text_of
from tests.settlement.given import bid, result, two_buses
from txauction.model import edits
from txauction.model.clearing import Settings
from txauction.model.problems import BadInput
from txauction.model.run import Result
from txauction.settlement.rules import settle
from txauction.workflow import solving
from txauction.workflow.auction import Auction
from txauction.workflow.exporting import export_documents, export_ercot, export_statements, issue_of

BID_PRICES = ("2777", "1999", "888", "444", "1666", "1500", "9333")


def store(auction, case, clearing, settlement):
    return auction.add_run(Result(case=case, settings=Settings(), clearing=clearing, settlement=settlement))


@pytest.fixture
def month(tmp_path):
    """Cleared while bidding is open."""
    issue = market()
    with Auction.create(tmp_path / "month.txauction", issue.case) as auction:
        auction.set_terms(TERMS)
        auction.open_bidding()
        store(auction, issue.case, issue.clearing, issue.settlement)
        yield auction


def public_text(export):
    files = sorted((export.directory / "public").iterdir())
    text = " ".join(text_of(path) for path in files).replace(",", "")
    return " ".join(word for word in text.split() if len(word) < 40 or "." in word)  # less the fingerprint


def prices_in(export):
    return [price for price in BID_PRICES if f"{price}.0" in public_text(export)]


def test_while_bidding_is_open_nothing_is_published(month, tmp_path):
    for export in (export_statements(month, tmp_path / "documents"), export_ercot(month, tmp_path / "ercot")):
        assert "while bidding is open" in export.warnings[0]
        files = [path for path in (export.directory / "public").glob("*.csv") if path.name != "Standing.csv"]
        assert files and all(csv_rows(path) == [] for path in files)
        assert prices_in(export) == [] and "2000.0" not in public_text(export)
    assert "No results are published" in text_of(tmp_path / "documents/public/results.pdf")
    assert issue_of(month).public_results().tables == []  # as previewed and printed


def test_the_operator_is_warned_of_bids_that_carry_on_and_of_a_due_date_that_has_passed(tmp_path):
    issue = dataclasses.replace(market(final=True), bids_carry_on=True)
    carried, late = export_documents(issue, tmp_path / "out").warnings
    assert "enter the next round" in carried and "2031-02-20, is before" in late


def test_reopening_withholds_even_an_earlier_final_revision(month, tmp_path):
    month.close_bidding()
    month.finalise()
    month.correct("A bid was lost")
    with Auction.open(month.path) as elsewhere:
        elsewhere.reopen_bidding("To take it again")
    assert prices_in(export_statements(month, tmp_path / "out", revision=1)) == []


def test_afterwards_the_operator_chooses_awards_only_or_all_bids(month, tmp_path):
    month.close_bidding()
    assert prices_in(export_statements(month, tmp_path / "all")) == list(BID_PRICES)
    month.set_publish_bids(False)
    export = export_statements(month, tmp_path / "awards")
    assert prices_in(export) == []
    rows = csv_rows(export.directory / "public/awards.csv")
    assert [row["No."] for row in rows] == [f"#{number}" for number in range(1, 7)]
    assert {row[key] for row in rows for key in row if key.startswith(("Bid price", "Requested", "Outcome"))} == {""}
    numbers = {row[1]: row[0] for row in sheets(export.directory / "confidential/operator-report.xlsx")["Rights"]}
    assert (numbers["#1"], rows[0]["Awarded (MW)"]) == ("Wind-AC", "30.000")


def test_with_awards_only_their_order_does_not_rank_the_bids(tmp_path):
    def published(*prices):
        case = two_buses(bids=[bid("Small", 1, prices[0]), bid("Large", 2, prices[1])])
        with Auction.create(tmp_path / f"{prices[0]}.txauction", case, publish_bids=False) as auction:
            store(auction, *result(case, 10))
            return [table.rows for table in issue_of(auction).public_results().tables]

    assert published(50, 60) == published(60, 50)


def test_the_public_premiums_do_not_tell_of_options_that_are_not_listed(tmp_path):
    with Auction.create(tmp_path / "a.txauction", market().case) as auction:
        auction.add_run(solving.clear(auction.case, Settings()))

        def paths(document):
            (table,) = (table for table in document.tables if table.title == "Option premiums")
            return {tuple(row[:3]) for row in table.rows}

        lost, awarded = ("Peak", "B", "C"), ("Night", "B", "A")  # nothing is congested, so no offer sells
        assert {lost, awarded} <= paths(issue_of(auction).public_results())
        auction.set_publish_bids(False)
        public = paths(issue_of(auction).public_results())
        assert awarded in public and lost not in public and lost in paths(issue_of(auction).report())


def test_no_bid_passes_through_the_temporary_folder(month, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert export_statements(month, tmp_path / "out").statements == export_ercot(month, tmp_path / "e").statements == 2


def test_ercots_columns(month, tmp_path):
    month.close_bidding()
    out = export_ercot(month, tmp_path / "out").directory

    def lines(name):
        return (out / name).read_text("utf-8").splitlines()

    assert lines("confidential/participants/001-LSE-MarketResults.csv") == [
        "CRR_ID,OriginalCRR_ID,AccountHolder,HedgeType,BidType,CRRType,Source,Sink,StartDate,EndDate,TimeOfUse,"
        "Bid24Hour,MW,ShadowPricePerMWH",
        "Sell-all,Held-1,LSE,OBL,SELL,STANDARD,A,C,03/01/2031,03/31/2031,PeakWD,No,20.000,6.25",
        "Sell-part,Held-2,LSE,OPT,SELL,STANDARD,B,C,03/01/2031,03/31/2031,PeakWD,No,4.000,2.4561403509",
        "Sell-part,Held-2,LSE,OPT,SELL,STANDARD,B,C,03/01/2031,03/31/2031,Off-peak,No,4.000,2.4561403509",
    ]
    assert (
        lines("public/MarketResults.csv")[1] == "1,,,OBL,BUY,PREAWARD,A,C,03/01/2031,03/31/2031,PeakWD,No,30.000,6.25"
    )
    assert len(lines("public/MarketResults.csv")) == len(lines("confidential/MarketResults.csv")) == 9
    prices = lines("public/SourceAndSinkShadowPrices.csv")
    assert prices[0] == "SourceSink,CalendarPeriod,TimeOfUse,ShadowPricePerMWH"
    assert not missing(prices, "North,MAR_2031,PeakWD,5.46875", "B,MAR_2031,Off-peak,1.6", "C,MAR_2031,PeakWD,0")
    assert lines("public/BindingConstraint.csv") == [
        "DeviceName,DeviceType,Direction,Flow,Limit,Description,Contingency,CalendarPeriod,TimeOfUse,ShadowPrice",
        "1 ASH 3 CEDAR 1,Line,From-To,90.000,90.000,AC,,MAR_2031,PeakWD,3000",
        "AB,Line,To-From,95.000,95.000,AB,Tower,MAR_2031,Off-peak,400",
    ]
    assert csv_rows(out / "public/Standing.csv")[0]["Status"] == "PRELIMINARY"
    assert not any(word in text_of(path) for path in (out / "public").iterdir() for word in ("Wind", "LSE", "Held"))


def test_ercots_files_need_hours(month, tmp_path):
    issue = market()
    untimed = dataclasses.replace(
        issue.case, periods=tuple(dataclasses.replace(p, hours=None) for p in issue.case.periods)
    )
    store(month, untimed, issue.clearing, settle(untimed, issue.clearing))
    with pytest.raises(BadInput, match=r"Peak.*has no hours"):
        export_ercot(month, tmp_path / "out")
    case = two_buses(bids=[bid("B", 5, 9999)])
    with Auction.create(tmp_path / "plain.txauction", case) as auction:
        store(auction, *result(case, 7440))
        with pytest.raises(BadInput, match="need the term of the rights"):
            export_ercot(auction, tmp_path / "out")
        assert not (tmp_path / "out").exists()
        january = {"term_start": datetime.date(2031, 1, 1), "term_end": datetime.date(2031, 1, 31)}
        auction.set_terms(dataclasses.replace(TERMS, **january))
        (row,) = csv_rows(export_ercot(auction, tmp_path / "out").directory / "public/MarketResults.csv")
    assert (row["TimeOfUse"], row["Bid24Hour"], row["ShadowPricePerMWH"]) == ("24-Hours", "Yes", "10")


def test_the_report_lists_every_change_after_the_close(tmp_path):
    def report(name, **options):
        return export_statements(auction, tmp_path / name, **options).directory / "confidential/operator-report.pdf"

    case = two_buses(bids=[bid("B", 5, 99), bid("C", 5, 98)])
    with Auction.create(tmp_path / "a.txauction", case) as auction:
        auction.open_bidding()
        auction.edit(edits.set_policy(auction.case, delta=0.3), "Set δ in good time")
        auction.close_bidding()
        store(auction, *result(auction.case, 10))
        assert "Changes after bidding closed None." in text_of(report("none"))
        auction.edit(edits.set_policy(auction.case, reserve_price=D(5)), "Set the reserve", reason="Board order 12")
        auction.edit(edits.set_policy(auction.case, delta=0.1), "Lower δ")
        auction.edit(edits.reject(auction.case, ["C"], "Late collateral"), "Reject a bid")
        store(auction, *result(auction.case, 10, {"C": 0}))
        auction.finalise()
        auction.correct("The reserve was wrong")
        text = text_of(report("first", revision=1))
        assert not missing(
            text,
            "Changes after bidding closed: 3",
            "Reserve price: none → 5 Board order 12",
            "δ: 0.3 → 0.1 None given",
            "Bid C, Rejected: none → Late collateral Late collateral",
        )
        assert "good time" not in text and "was wrong" not in text
        store(auction, *result(auction.case, 11, {"C": 0}))
        latest = report("second")
    assert "The reserve was wrong" in text_of(latest)
    assert [6, "Reserve price", "none", "5"] in sheets(latest.with_suffix(".xlsx"))["Late values"]
    assert "Board order" not in text_of(latest.parent.parent / "public/results.pdf")

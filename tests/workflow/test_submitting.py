import datetime
import hashlib
import os
import zipfile
from decimal import Decimal

import pytest
import xlsxwriter

from tests.auctions import market_case
from tests.exchange.documents.reading import pdf_pages
from tests.merchants import TODAY, it_is, merchant_case
from txauction import (
    Auction,
    BadInput,
    Terms,
    decide_submission,
    export_notice,
    export_receipts,
    import_files,
    submit,
    verify,
)
from txauction.model import edits

NOON = datetime.datetime.combine(TODAY, datetime.time(12), datetime.UTC)
HOUR = datetime.timedelta(hours=1)


@pytest.fixture
def auction(tmp_path, monkeypatch):
    it_is(monkeypatch, TODAY)
    case = edits.update(merchant_case(), "participants", "Bidder-1", credit_limit=Decimal(1000))
    with Auction.create(tmp_path / "a.txauction", case) as auction:
        auction.set_terms(Terms(operator="Grid operator", bidding_closes=NOON - HOUR))
        auction.open_bidding()
        yield auction


def file(auction, name, *rows):
    path = auction.path.with_name("inbox") / name
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(["id,participant,source,sink,mw,price", *rows]), encoding="utf-8")
    return path


def send(auction, hours_ago, *rows, **more):
    return submit(auction, file(auction, "bids.csv", *rows), arrived=NOON - hours_ago * HOUR, **more)[0]


def bids(auction):
    return {bid.id: (bid.participant, bid.mw) for bid in auction.case.bids}


def test_a_submission_replaces_its_bidders_rows_alone_and_the_receipt_says_what_happened(auction, tmp_path):
    rows = "B2,Bidder-1,1,2,10,150", "X,Bidder-2,1,2,5,1", "Y,Bidder-1,1,9,5,1"
    made = send(auction, 5, *rows, participant="Bidder-1")
    assert bids(auction) == {"B2": ("Bidder-2", 500), "Bidder-1/B2": ("Bidder-1", 10)}
    assert made.sha256 == hashlib.sha256((tmp_path / "inbox" / "bids.csv").read_bytes()).hexdigest()
    assert auction.received()["Bidder-1/B2"] == made.arrived == NOON - 5 * HOUR
    folder = export_receipts(auction, tmp_path / "receipts").directory / "confidential"
    text = " ".join(" ".join(pdf_pages(folder / "receipts" / "001-Bidder-1.pdf")).split())
    for phrase in (made.sha256, "row 3", 'is for "Bidder-2"', "row 4", "$500 over your credit limit of $1,000"):
        assert phrase in text
    assert tmp_path.name not in text and (folder / "mail" / "001-Bidder-1.eml").exists()


def test_a_row_that_is_sent_again_keeps_its_time_and_its_rejection(auction):
    send(auction, 5, "A,Bidder-1,1,2,1,1", "B,Bidder-1,1,2,2,1", "C,Bidder-1,1,2,3,1")
    auction.reject(["A"], "Unsigned")
    second = ("A,Bidder-1,1,2,1,1", "B,Bidder-1,1,2,9,1")
    send(auction, 4, *second)
    assert "It is the same file as submission 2." in send(auction, 3, *second).notes
    assert [(bid.id, bid.rejected) for bid in auction.case.bids] == [("B2", None), ("A", "Unsigned"), ("B", None)]
    assert [auction.received()[name] for name in "AB"] == [NOON - 5 * HOUR, NOON - 4 * HOUR]
    assert send(auction, 6, "Old,Bidder-1,1,2,1,1").reason == "submission 3 arrived later, and stands"


def test_a_late_file_is_held_until_it_is_decided_even_after_the_close(auction):
    before = bids(auction)
    late, other = (send(auction, 0, f"L{n},Bidder-{n},1,2,7,1") for n in (1, 2))
    assert (late.status, late.late, bids(auction)) == ("held", True, before)
    auction.close_bidding()
    decide_submission(auction, other.number, accept=False, reason="Too late")
    decide_submission(auction, late.number, accept=True, reason="Our mail was down")
    assert bids(auction) == {"B2": ("Bidder-2", 500), "L1": ("Bidder-1", 7)}
    assert [change.entry.reason for change in auction.changes_after_close()] == ["Too late", "Our mail was down"]
    with pytest.raises(BadInput, match="is not held"):
        decide_submission(auction, other.number, accept=True, reason="After all")
    assert verify(auction.path).faults == ()


def test_a_folder_goes_by_its_files_times_and_a_bad_file_is_recorded_without_stopping_the_rest(auction):
    for name, hours_ago, rows in (
        ("a.csv", 2, ["New,Bidder-1,1,2,2,1"]),
        ("b.csv", 3, ["Old,Bidder-1,1,2,1,1"]),
        ("c.csv", 4, ["X,Bidder-1,1,2,1,1", "Y,Bidder-2,1,2,1,1"]),
        ("d.csv", 5, ["X,Bidder-3,1,2,1,1"]),
        ("e.csv", 6, ["X,Bidder-2,1,2,lots,1"]),
    ):
        os.utime(path := file(auction, name, *rows), ((NOON - hours_ago * HOUR).timestamp(),) * 2)
    made = submit(auction, path.parent, arrived="file")
    assert [each.status for each in made] == ["refused", "refused", "refused", "taken", "taken"]
    assert "who is not registered" in made[1].reason and "Bidder-2" not in made[1].reason
    assert "names 2 bidders" in made[2].reason and bids(auction).keys() == {"B2", "New"}


def test_the_notice_is_public_and_its_workbook_imports_as_it_is(tmp_path):
    case = edits.update(market_case(), "projects", "New", sponsor="Wind")
    with Auction.create(tmp_path / "a.txauction", edits.set_policy(case, reserve_price=Decimal(-4321))) as auction:
        auction.set_terms(Terms(bidding_closes=NOON.replace(year=2999), overrun_rule="impact", overrun_cap_percent=7.5))
        folder = export_notice(auction, tmp_path / "notice").directory
        assert {path.name for path in folder.iterdir()} == {"notice.pdf", "notice.xlsx", "bids.xlsx", "SHA256SUMS"}
        text = " ".join(" ".join(pdf_pages(folder / "notice.pdf")).split())
        for phrase in ("2999-03-14 12:00 UTC", "by proportional impact", "up to 7.5%", "2,000.00", "Night", "Uprate"):
            assert phrase in text
        for name in ("notice.xlsx", "bids.xlsx"):
            with zipfile.ZipFile(folder / name) as book:
                parts = {part: book.read(part) for part in book.namelist()}
            text += parts["xl/sharedStrings.xml"].decode()
        assert not [secret for secret in ("Wind", "Holder", "4,321", "4321") if secret in text]

        sheet = parts["xl/worksheets/sheet1.xml"].decode()
        assert "Lists!$A$2:$A$4" in sheet and "Lists!$B$2:$B$3" in sheet
        cells = zip("BCDEFGH", ("Wind", "A", "C", "12.5", "40", "option", "Peak"), strict=True)
        row = "".join(f'<c r="{column}2" t="inlineStr"><is><t>{value}</t></is></c>' for column, value in cells)
        parts["xl/worksheets/sheet1.xml"] = sheet.replace("</sheetData>", f'<row r="2">{row}</row></sheetData>')
        with zipfile.ZipFile(tmp_path / "filled.xlsx", "w") as book:
            for part, content in parts.items():
                book.writestr(part, content)
        (made,) = submit(auction, tmp_path / "filled.xlsx")
        (bid,) = auction.case.bids
        assert (made.refusals, bid.mw, bid.price, bid.type, bid.periods) == ((), 12.5, 40, "option", ("Peak",))
        assert import_files(case, tmp_path / "filled.xlsx").case.bids[-1].mw == 12.5


def test_a_receipt_confirms_a_minimum_and_says_nothing_of_an_empty_sheet(auction, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "bids.xlsx") as book:
        sheet = book.add_worksheet("Bids")
        sheet.write_row(0, 0, ["id", "participant", "source", "sink", "mw", "price", "minimum_mw"])
        sheet.write_row(1, 0, ["Whole", "Bidder-2", "1", "2", 80, 5, 62.5])
        sheet.write_row(2, 0, ["Any", "Bidder-2", "1", "2", 10, 4])
        book.add_worksheet("Offers").write_row(0, 0, ["id", "right", "mw", "price"])
    submit(auction, tmp_path / "bids.xlsx", arrived=NOON - 2 * HOUR)
    folder = export_receipts(auction, tmp_path / "receipts").directory / "confidential"
    text = " ".join(" ".join(pdf_pages(folder / "receipts" / "001-Bidder-2.pdf")).split())
    assert "Minimum award" in text and "62.500" in text
    assert "no rows" not in text

"""One bidder's file, read by itself."""

import dataclasses
import datetime

import pytest

from tests.exchange.samples import complaints, valley, written
from txauction.model.case import ExistingRight
from txauction.model.periods import make_periods
from txauction.workflow.importing.submissions import read_submission

HEADER = "Bid ID,CRR ID,Account Holder,Source,Sink,MW,Price $/MWh,Time of Use,Buy/Sell,Hedge Type,Start Date,End Date\n"


def row(key, *, who="North Wind", sells="", sink=206, mw=5, price=2, hedge="OBL", month=1):
    side = "SELL" if sells else "BUY"
    return f"{key},{sells},{who},101,{sink},{mw},{price},PeakWD,{side},{hedge},{month}/1/2028,{month}/31/2028\n"


@pytest.fixture
def case():
    holders = {"OWN": "North Wind", "RIVALS": "Müller Power"}
    rights = (ExistingRight(id=key, participant=who, source="101", sink="206", mw=8) for key, who in holders.items())
    periods = make_periods(datetime.date(2028, 1, 1), datetime.date(2028, 1, 31))
    return dataclasses.replace(valley(), existing_rights=tuple(rights), periods=periods)


def test_each_faulty_row_is_refused_alone(case, tmp_path):
    rows = [
        row(1),
        row(2, who="Müller Power"),
        row(3, sink=999),
        row(4, month=3),
        row(5, sells="OWN"),
        row(6, sells="OWN"),
        row(7, sells="RIVALS"),
        row(8, sink=101),
        row(1, mw=6),
    ]
    submitted = read_submission(case, written(tmp_path / "a.csv", HEADER + "".join(rows)), "north wind")
    assert submitted.bidder == "North Wind"
    assert [(bid.id, bid.price) for bid in submitted.bids] == [("1", 2 * 336)]
    assert [(offer.id, offer.right) for offer in submitted.offers] == [("5", "OWN")]
    why = {problem.row: problem.message for problem in submitted.refused}
    assert why.keys() == {3, 4, 5, 7, 8, 9, 10}
    assert why[3] == 'is for "Müller Power", but this is the submission of "North Wind"'
    assert why[5] == 'is for "2028-03 PeakWD", which is not a period of the auction'
    assert why[8] == 'unknown existing right "RIVALS"'  # and not whose it is


def test_the_bidder_is_the_one_that_the_file_names(case, tmp_path):
    def read(text):
        return read_submission(case, written(tmp_path / "a.csv", text))

    assert read(HEADER + row(1) + row(2, who="NORTH WIND")).bidder == "North Wind"
    assert read("id,right,mw,price\n1,RIVALS,1,2").bidder == "Müller Power"
    assert "names 2 bidders" in complaints(read, HEADER + row(1) + row(2, who="Müller Power"))
    assert "names no bidder" in complaints(read, "source,sink,mw,price\n101,206,1,2")
    assert '"Newcomer", who is not registered' in complaints(read, HEADER + row(1, who="Newcomer"))


def test_a_fault_of_a_column_refuses_the_file(case, tmp_path):
    path = written(tmp_path / "a.csv", HEADER.replace(",MW,", ",Quantity (kW),") + row(1))
    assert "its unit is not MW" in complaints(read_submission, case, path)


def test_a_workbook_holds_bids_and_offers(case, tmp_path):
    book = {
        "Bids": [["id", "participant", "source", "sink", "mw", "price"], ["A", "North Wind", 101, 206, 1, 2]],
        "Offers": [["id", "right", "mw", "price"], ["B", "OWN", 1, 2], ["A", "OWN", 1, 3]],
        "Lists": [["Points"], [101]],
    }
    submitted = read_submission(case, written(tmp_path / "a.xlsx", book))
    assert [each.id for each in (*submitted.bids, *submitted.offers)] == ["A", "B"]
    assert [(problem.sheet, problem.row) for problem in submitted.refused] == [("Offers", 3)]

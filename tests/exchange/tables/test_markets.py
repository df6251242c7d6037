import re
from decimal import Decimal

import pytest

from tests.exchange.samples import complaints, imported

ERCOT = """Bid ID,Account Holder,Source,Sink,MW,Price $/MWh,Time of Use,Buy/Sell,Hedge Type
71,North Wind,101,206,10.5,1.25,PeakWD,BUY,OBL
72,North Wind,206,101,5,-0.1,PeakWD,BUY,OBL
73,North Wind,102,206,5,2,PeakWD,BUY,OBL
"""
PJM = """source_pnode_name,sink_pnode_name,quoted_mw,quoted_price,trade_type,hedge_type,class_type,period_type
"MILL, NORTH",TOWN,10,1500,Buy,Obligation,24H,All
"MILL, NORTH",TOWN,10,1500,Buy,Obligation,24H,All
"""
MISO = "id,ASSET_OWNER_ID,SOURCE,SINK," + ",".join(f"MW{n},PRICE{n}" for n in range(1, 11)) + "\n"


def curve(*points):
    return MISO + ",".join(["C", "North Wind", "101", "206", *map(str, points), *[""] * (20 - len(points))])


def steps(result):
    return [(bid.id, bid.mw, bid.price) for bid in result.case.bids]


def test_a_price_per_mwh_needs_the_hours(tmp_path):
    assert re.search('column "Price \\$/MWh": is per MWh.*--hours', complaints(imported, tmp_path, ERCOT))
    result = imported(tmp_path, ERCOT, hours=Decimal(4160))
    assert steps(result) == [("71", 10.5, 5200), ("72", 5, -416), ("73", 5, 8320)]
    assert "already per MW" in complaints(imported, tmp_path, ERCOT.replace("MWh", "MW"), hours=Decimal(4160))
    assert "--hours: must be above 0" in complaints(imported, tmp_path, ERCOT, hours=Decimal(0))


@pytest.mark.parametrize("header", ["Price ($ per MWh)", "price_usd_per_mwh", "Price/MWh", "Price ($/MW-h)"])
def test_per_mwh_is_noticed_however_it_is_written(header, tmp_path):
    assert "is per MWh" in complaints(imported, tmp_path, ERCOT.replace("Price $/MWh", header))


@pytest.mark.parametrize(
    "headers", ["Time of Use,Buy/Sell,Hedge Type", "P,Q,R", "Class,Type,CRR Type", "TOU,Side,Type"]
)
def test_the_product_is_read_under_any_header(headers, tmp_path):
    text = ERCOT.replace("Time of Use,Buy/Sell,Hedge Type", headers).replace("/MWh", "/MW")
    bids = imported(tmp_path, text.replace("2,PeakWD,BUY,OBL", "2,Off-peak,BUY,OPT")).case.bids
    assert [(bid.type, *bid.periods) for bid in bids] == [*[("obligation", "PeakWD")] * 2, ("option", "Off-peak")]
    assert "row 3" in complaints(imported, tmp_path, text.replace("-0.1,PeakWD,BUY", "-0.1,PeakWD,SELL"))
    assert 'not "BYU"' in complaints(
        imported, tmp_path, text.replace("2,PeakWD,BUY", "2,PeakWD,BYU") + "74,North Wind,101,206,1,1,PeakWD,Bid,OBL"
    )


def test_ignoring_the_column_does_not_make_a_bid_of_an_offer(tmp_path):
    options = {"hours": Decimal(1), "columns": (("ignore", "Buy/Sell"),)}
    assert complaints(imported, tmp_path, ERCOT.replace("BUY", "SELL"), **options).count("says sell") == 3


def test_a_file_with_no_ids_or_bidders_imports_once(tmp_path):
    assert "(--participant)" in complaints(imported, tmp_path, PJM)
    result = imported(tmp_path, PJM, participant="north wind")
    assert "The same as an earlier row, and counted as well: row 3" in result.notes[-1]
    case = result.case
    assert [(b.participant, b.source, b.sink, b.mw, b.price) for b in case.bids] == [
        ("North Wind", "101", "206", 10, 1500)
    ] * 2
    assert imported(tmp_path, PJM.replace("1500", "1500.00"), case=case, participant="North Wind").case is case
    assert len(imported(tmp_path, PJM, case=case, participant="Müller Power").case.bids) == 4


def test_a_curve_becomes_a_bid_for_each_step(tmp_path):
    text = curve(0, 99, 10.1, 90, 25.3, 70, 0, 0)
    result = imported(tmp_path, text)
    assert steps(result) == [("C#2", 10.1, 90), ("C#3", 15.2, 70)]
    assert "read as running totals" in result.notes[-2]
    assert steps(imported(tmp_path, text, curves="increments")) == [("C#2", 10.1, 90), ("C#3", 25.3, 70)]


def test_mw_that_do_not_rise_are_increments(tmp_path):
    assert steps(imported(tmp_path, curve(10, 90, 10, 70))) == [("C#1", 10, 90), ("C#2", 10, 70)]
    assert "--curves increments" in complaints(imported, tmp_path, curve(10, 90, 10, 70), curves="totals")


@pytest.mark.parametrize(
    ("points", "expected"),
    [((10, 5, 20, 9), '"PRICE2": must not be above'), ((10, 5, 20), '"PRICE2": is empty'), ((), "has no MW")],
)
def test_a_faulty_curve_is_refused(points, expected, tmp_path):
    assert expected in complaints(imported, tmp_path, curve(*points))


def test_a_corrected_curve_leaves_no_old_step_behind(tmp_path):
    case = imported(tmp_path, curve(10, 90, 20, 70)).case
    assert steps(imported(tmp_path, curve(15, 80), case=case)) == [("C#1", 15, 80)]
    assert steps(imported(tmp_path, "id,bidder,source,sink,mw,price\nC,North Wind,101,206,1,2", case=case)) == [
        ("C", 1, 2)
    ]

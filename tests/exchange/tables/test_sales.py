"""Held rights, and the sells that offer them."""

import dataclasses

import pytest

from tests.exchange.samples import complaints, imported, valley, written
from txauction.workflow.importing import import_files

HOLDINGS = """CRR_ID,AccountHolder,Source,Sink,HedgeType,TimeOfUse,MW,ShadowPricePerMWH
11,North Wind,101,206,OBL,PeakWD,10,0.5
12,North Wind,101,206,OBL,PeakWD,4.1,0.5
13,North Wind,101,206,OPT,PeakWD,50,0.5
14,Müller Power,101,206,OBL,PeakWD,50,0.5
15,North Wind,102,206,OBL,PeakWD,8,0.5
15,North Wind,102,206,OBL,PeakWE,8,0.5
15,North Wind,102,206,OBL,Off-peak,8,0.5
"""
HEADER = "Bid ID,CRR ID,Account Holder,Source,Sink,MW,Price $/MWh,Time of Use,Buy/Sell,Hedge Type,Start Date,End Date\n"


@pytest.fixture
def held(tmp_path):
    return import_files(valley(), written(tmp_path / "BaseLoading_JAN_2028.csv", HOLDINGS)).case


def sell(number, mw, right="", source=101, block="PeakWD", side="SELL"):
    return f"{number},{right},North Wind,{source},206,{mw},2,{block},{side},OBL,01/01/2028,01/31/2028\n"


def sold(case):
    return [(offer.id, offer.right, offer.mw) for offer in case.offers]


def test_a_right_listed_for_each_block_and_month_is_one_right(held, tmp_path):
    assert held.existing_rights[-1].periods == ("2028-01 PeakWD", "2028-01 PeakWE", "2028-01 Off-peak")
    february = written(tmp_path / "BaseLoading_FEB_2028.csv", "\n".join(HOLDINGS.splitlines()[:2]))
    both = import_files(held, february).case
    assert both.existing_rights[0].periods == ("2028-01 PeakWD", "2028-02 PeakWD")
    assert import_files(valley(), tmp_path).case.existing_rights[0].periods == both.existing_rights[0].periods
    assert import_files(both, tmp_path).case is both
    written(february, february.read_text().replace(",10,", ",9,"))
    assert "with other values" in complaints(import_files, held, february)
    assert "one holder, path, type and MW" in complaints(
        imported, tmp_path, HOLDINGS.replace("WE,8", "WE,7"), "existing_rights"
    )


def test_a_sell_of_a_named_right_is_an_offer_of_it(held, tmp_path):
    text = HEADER + sell(1, 3, 15, 102, "PeakWE") + sell(2, 5, 15, 102, "24-Hours") + sell(3, 1, "junk", side="BUY")
    case = imported(tmp_path, text, case=held).case
    assert [(o.right, o.mw, o.price, o.periods) for o in case.offers] == [
        ("15", 3, 320, ("2028-01 PeakWE",)),
        ("15", 5, 1488, ()),
    ]
    assert [bid.id for bid in case.bids] == ["3"]


@pytest.mark.parametrize(
    ("sells", "offers"),
    [
        (sell(1, 4.1), [("1", "12", 4.1)]),
        (sell(1, 3) + sell(2, 10), [("1", "12", 3), ("2", "11", 10)]),
        (sell(1, 12.3), [("1#1", "11", 10), ("1#2", "12", 2.3)]),
        (sell(1, 4) + sell(2, 9, 11), [("1", "12", 4), ("2", "11", 9)]),
    ],
)
def test_a_sell_that_names_no_right_is_matched_to_the_sellers_holdings(sells, offers, held, tmp_path):
    case = imported(tmp_path, HEADER + sells, case=held).case
    assert sold(case) == offers
    assert imported(tmp_path, HEADER + sells, case=case).case is case


def test_a_corrected_sell_leaves_nothing_of_the_old_one(held, tmp_path):
    case = imported(tmp_path, HEADER + sell(1, 12.3), case=held).case
    assert sold(imported(tmp_path, HEADER + sell(1, 6), case=case).case) == [("1", "11", 6)]
    assert sold(imported(tmp_path, HEADER + sell(1, 6, side="BUY"), case=case).case) == []
    assert sold(imported(tmp_path, HEADER + sell(2, 10), case=case, replace=True).case) == [("2", "11", 10)]
    assert "has 1.8 MW of obligations" in complaints(imported, tmp_path, HEADER + sell(2, 2), case=case)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (sell(1, 14.2), 'column "MW": sells 14.2 MW, but "North Wind" has 14.1 MW of obligations from "101" to "206"'),
        (sell(1, 1, block="PeakWE"), 'column "MW": sells 1 MW, but "North Wind" has 0 MW of obligations'),
        (sell(1, 1, 14), 'column "Account Holder": the holder of right "14" is "Müller Power"'),
        (sell(1, 1, 13), 'column "Hedge Type": the type of right "13" is "option"'),
        (sell(1, 1, 15), 'column "Source": the source of right "15" is "102"'),
        (sell(1, 1, 99), 'column "CRR ID": unknown existing right "99"'),
        (sell(1, 11, 11), 'column "MW": sells 11 MW in "2028-01 PeakWD", but right "11" is only 10 MW'),
        (sell(1, 1, 11, block="PeakWE"), 'column "Time of Use": right "11" is not held in "2028-01 PeakWE"'),
    ],
)
def test_selling_what_is_not_held_is_refused_at_its_cell(row, expected, held, tmp_path):
    assert f"row 2, {expected}" in complaints(imported, tmp_path, HEADER + row, case=held)


def test_the_published_list_names_nobody(held, tmp_path):
    header = "Source,Sink,BidType,StartDate,EndDate,HedgeType,TimeOfUse,MW,BidPricePerMWH,ShadowPricePerMWH\n"
    text = header + "".join(f"101,206,{side},01/01/2028,01/31/2028,OBL,PeakWD,50,2,9\n" for side in ("BUY", "SELL"))
    case = imported(tmp_path, text, case=held).case
    assert [(bid.participant, bid.price) for bid in case.bids] == [("Anonymous", 672)]
    assert [offer.right for offer in case.offers] == ["14"]
    assert '"North Wind" has 14.1 MW' in complaints(imported, tmp_path, text, case=held, participant="North Wind")


def test_a_table_of_offers_names_rights_or_paths(held, tmp_path):
    case = imported(tmp_path, "id,right,mw,Price ($/MWh)\nS,11,2,3", "offers", held).case
    assert [dataclasses.astuple(offer) for offer in case.offers] == [("S", "11", 2, 1008, (), None)]
    assert imported(tmp_path, "id,Price ($/MWh)\nS,1", "offers", case).case.offers[0].price == 336
    by_path = "id,seller,source,sink,mw,price,periods\nS,Müller Power,101,206,2,3,2028-01 PeakWD"
    assert sold(imported(tmp_path, by_path, "offers", held).case) == [("S", "14", 2)]
    assert "is a bid to buy" in complaints(imported, tmp_path, HEADER + sell(1, 1, side="BUY"), "offers", held)


def test_a_curve_that_sells_rises_in_price(held, tmp_path):
    text = "id,bidder,source,sink,Type,Class,MW1,PRICE1,MW2,PRICE2\nC,North Wind,101,206,SELL,PeakWD,4.1,5,10,8"
    offers = imported(tmp_path, text, case=held).case.offers
    assert [(o.id, o.right, o.mw, o.price) for o in offers] == [("C#1", "12", 4.1, 5), ("C#2", "11", 5.9, 8)]

"""Dates, months and times of use become periods."""

import dataclasses
import datetime
from decimal import Decimal

import pytest

from tests.exchange.samples import complaints, imported, valley, written
from txauction.exchange.cells import CellError
from txauction.exchange.dates import parse_dates
from txauction.model.case import Period
from txauction.workflow.importing import import_files

HEADER = "Bid ID,Account Holder,Source,Sink,MW,Price $/MWh,Time of Use,Start Date,End Date\n"
JANUARY, JULY = "PeakWD,1/1/2028,1/31/2028", "Off-peak,7/1/2029,7/31/2029"


def bids(*terms, first=1, header=HEADER):
    return header + "".join(f"{number},North Wind,101,206,10,2,{term}\n" for number, term in enumerate(terms, first))


def priced(case):
    return [(bid.price, *bid.periods) for bid in case.bids]


def with_periods(*periods):
    return dataclasses.replace(valley(), periods=periods)


def test_two_terms_are_two_periods_in_one_file_or_import_or_two(tmp_path):
    files = [written(tmp_path / "a.csv", bids(JANUARY)), written(tmp_path / "b.csv", bids(JULY, first=2))]
    for case in (
        imported(tmp_path, bids(JANUARY, JULY)).case,
        import_files(valley(), tables={"bids": files}).case,
        import_files(import_files(valley(), files[0]).case, files[1]).case,
    ):
        assert priced(case) == [(672, "2028-01 PeakWD"), (496, "2029-07 Off-peak")]


@pytest.mark.parametrize(
    ("headers", "terms"),
    [("Valid,Until", ("1/1/2028,1/31/2028", "7/1/2028,7/31/2028")), ("Delivery", ("Jan 2028", "JUL_2028"))],
)
def test_terms_under_unknown_headers_are_not_one_product(headers, terms, tmp_path):
    case = imported(tmp_path, bids(*terms, header=f"id,bidder,source,sink,mw,price,{headers}\n")).case
    assert priced(case) == [(2, "2028-01"), (2, "2028-07")]


def test_a_strip_and_a_24_hour_bid_take_each_month_and_block(tmp_path):
    case = imported(tmp_path, bids("Off-peak,02/01/2028,03/31/2028", "24-Hours,11/01/2028,11/30/2028")).case
    # A leap February; an hour is lost in March and gained in November, which has Thanksgiving.
    hours = {"2028-02 Off-peak": 232, "2028-03 Off-peak": 247, "2028-11 PeakWD": 336, "2028-11 PeakWE": 144}
    assert {period.id: period.hours for period in case.periods} == hours | {"2028-11 Off-peak": 241}
    assert [bid.price for bid in case.bids] == [2 * 479, 2 * 721]


def test_part_of_a_month_splits_it_only_while_it_is_new(tmp_path):
    late = "PeakWD,1/17/2028,1/31/2028"
    assert [bid.price for bid in imported(tmp_path, bids(JANUARY, late)).case.bids] == [2 * 336, 2 * 176]
    message = complaints(imported, tmp_path, bids(late, first=2), case=imported(tmp_path, bids(JANUARY)).case)
    assert 'row 2, column "Start Date": covers only part of period "2028-01 PeakWD"' in message


def test_hours_that_are_given_serve_one_product_only(tmp_path):
    result = imported(tmp_path, bids("PeakWD,1/1/2028,12/31/2028"), hours=4160)
    assert priced(result.case) == [(8320, "2028-01-01 to 2028-12-31 PeakWD")]
    assert any("The hours that you gave were used" in note for note in result.notes)
    assert "cannot take 336 hours" in complaints(imported, tmp_path, bids(JANUARY, JULY), hours=336)
    january = imported(tmp_path, bids(JANUARY), hours=336).case
    assert "cannot take 336 hours" in complaints(imported, tmp_path, bids(JULY, first=2), case=january, hours=336)


def test_times_of_use_without_dates_stay_apart_across_imports(tmp_path):
    header = HEADER.replace(",Start Date,End Date", "")
    case = imported(tmp_path, bids("PeakWD", header=header), hours=336).case
    case = imported(tmp_path, bids("OFF-PEAK", first=2, header=header), case=case, hours=248).case
    assert priced(case) == [(672, "PeakWD"), (496, "Off-peak")]
    assert "(--periods)" in complaints(imported, tmp_path, bids("PeakWD", "PeakWE", header=header), hours=336)


def test_another_months_file_does_not_overwrite_bids_of_the_same_number(tmp_path):
    january = imported(tmp_path, bids(JANUARY)).case
    assert 'already the id of a bid for "2028-01 PeakWD"' in complaints(imported, tmp_path, bids(JULY), case=january)
    assert imported(tmp_path, bids(JANUARY), case=january).case is january
    blank = HEADER + ",North Wind,101,206,10,0,{}"
    case = imported(tmp_path, blank.format(JULY), case=imported(tmp_path, blank.format(JANUARY)).case).case
    assert len(case.bids) == 2


def test_bare_times_of_use_take_the_dates_of_the_first_file_that_has_them(tmp_path):
    case = with_periods(Period(id="PeakWD", hours=300.0, capacity_share=0.5), Period(id="Off-peak"))
    january = imported(tmp_path, bids(JANUARY), case=case).case
    assert priced(january) == [(600, "PeakWD")]
    assert priced(imported(tmp_path, bids(JULY, first=2), case=january).case)[1] == (496, "2029-07 Off-peak")
    months = imported(tmp_path, bids("PeakWD,1/1/2028,2/29/2028"), case=case).case.periods
    assert [(each.id, each.capacity_share) for each in months[::2]] == [
        ("2028-01 PeakWD", 0.5),
        ("2028-02 PeakWD", 0.5),
    ]


PJM = "id,bidder,source,sink,mw,price,period_type,class_type\n"


def test_other_markets_months_and_classes_are_periods(tmp_path):
    case = imported(tmp_path, bids("JUN,OnPeak", "JUL,OffPeak", "JUN,24H", header=PJM)).case
    assert priced(case) == [(2, "JUN Peak"), (2, "JUL Off-peak"), (2, "JUN Peak", "JUN Off-peak")]
    assert imported(tmp_path, bids("All,24H", header=PJM)).case.periods == ()
    own = with_periods(Period(id="Summer Peak"), Period(id="Summer Off-peak"), Period(id="Winter"))
    case = imported(tmp_path, bids("summer,OnPeak", "Winter,24H", "All,24H", header=PJM), case=own).case
    assert priced(case) == [(2, "Summer Peak"), (2, "Winter"), (2,)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (bids("JUN,24H", "Q1,24H", header=PJM), 'unknown period "Q1", which may overlap "JUN"'),
        (bids("JUN,24H", "All,24H", header=PJM), "covers every month, but other rows name only some"),
        (bids("JUN,OnPeak", "JUN,PeakWD", header=PJM), "may share hours with"),
        (bids(JANUARY, JANUARY.replace("WD", "WX")), 'row 3, column "Time of Use": unknown time of use "PeakWX"'),
        (bids("PeakWE,1/17/2028,1/18/2028"), "has no PeakWE hours"),
        (bids("PeakWD,1/31/2028,1/1/2028"), "ends before it starts"),
        (bids("PeakWD,1/1/2028,"), "needs both a start date and an end date"),
        (bids("PeakWD,1/2/2028,1/3/2028"), "(--dates month-first or --dates day-first)"),
        (bids("24-Hours,1/1/2028,1/31/2128"), "more than 1,000 periods"),
        (
            "bidder,source,sink,mw,price,periods\nNorth Wind,101,206,1,2,Sumer",
            'column "periods": unknown period "Sumer"',
        ),
    ],
)
def test_a_term_that_is_unclear_is_refused(text, expected, tmp_path):
    assert expected in complaints(imported, tmp_path, text)


def test_a_misspelt_time_of_use_is_the_only_problem(tmp_path):
    text = bids(JANUARY, JANUARY.replace("WD", "WX"), JANUARY.replace("PeakWD", "24-Hours"))
    (problem,) = complaints(imported, tmp_path, text).splitlines()
    assert 'row 3, column "Time of Use": unknown time of use "PeakWX"; did you mean' in problem


def test_listed_periods_give_their_hours_to_prices(tmp_path):
    table = "id,start,end,time of use\nWD,1/1/2028,1/31/2028,PeakWD\nWE,1/1/2028,1/31/2028,peakwe"
    case = imported(tmp_path, table, "periods").case
    assert [(each.start, each.hours) for each in case.periods] == [("2028-01-01", 336), ("2028-01-01", 160)]
    text = bids("WE", "wd; we", "", header="id,bidder,source,sink,mw,price,periods\n")
    assert priced(imported(tmp_path, text, case=case, per_mwh=True).case) == [(320, "WE"), (992, "WD", "WE"), (992,)]
    assert imported(tmp_path, text, case=case).case.bids[0].price == Decimal(2)
    assert priced(imported(tmp_path, bids(JANUARY), case=case).case) == [(672, "WD")]


@pytest.mark.parametrize(
    "texts",
    [
        ("02/01/2028", "02/29/2028"),
        ("1.2.2028", "29.2.2028"),
        ("2/1/28", "2/29/28"),
        ("2028-02-01 00:00:00", "2028-02-29T23:59:59"),
        ("1-Feb-28", "February 29th, 2028"),
        ("20280201", "46812"),
    ],
)
def test_dates_are_read_as_people_write_them(texts):
    assert parse_dates(texts) == (datetime.date(2028, 2, 1), datetime.date(2028, 2, 29))


def test_the_order_of_month_and_day_can_be_given():
    assert parse_dates(("1/2/2028",), "day-first") == (datetime.date(2028, 2, 1),)
    for texts, order in ((("2/30/2028",), None), (("13/1/2028", "1/14/2028"), None), (("1/31/2028",), "day-first")):
        with pytest.raises(CellError):
            parse_dates(texts, order)

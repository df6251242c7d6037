"""How one bidder's rows are read never depends on another's."""

import csv
import io
import random
import re

import pytest

from tests.exchange.samples import complaints, imported, valley
from txauction.model.periods import Periods
from txauction.model.problems import BadInput
from txauction.workflow.importing import import_files

ONE, OTHER = "North Wind", "Müller Power"
FIGURES = ["1.500", "1,500", "2,5", "12.25", "$1,500", "7", "30", "1.500.000"]
CURVES = [("10", "30", ""), ("10", "10", "5"), ("10", "", ""), ("0", "10", ""), ("10", "0", "20")]
DAYS = [("01/01/2028", "01/31/2028"), ("01/02/2028", "01/03/2028"), ("01/07/2028", "31/07/2028"), ("", "")]
# Each matter gives a file's columns beside the bidder and the path, and the cells that a row may have in them.
MATTERS = {
    "figures": ("mw,price", [(mw, price) for mw in FIGURES[:4] for price in FIGURES]),
    "curves": ("MW1,MW2,MW3,P", [(*sizes, "") for sizes in CURVES]),
    "dates": ("mw,Price $/MWh,TOU,Start,End", [("1", "2", use, *days) for use in ("PeakWD", "24H") for days in DAYS]),
    "unnamed dates": ("mw,price,A,B", [("1", "2", *days) for days in (*DAYS, ("2028-07-05", "2028-07-31"))]),
    "words": ("mw,price,Note", [("1", "2", word) for word in ("option", "OBL", "wind farm", "solar", "Summer", "")]),
    "remarks": ("mw,price,type,Note", [("1", "2", "OBL", word) for word in ("option", "wind farm", "solar", "")]),
    "units": ("mw,price,Unit", [("1", "2", unit) for unit in ("$/MW", "$/MWh", "")]),
}


def table(header, rows, delimiter=","):
    """Each row is its id, its bidder, and its cells under `header`."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    if header.endswith(",P"):  # a curve has a price for each MW
        header = header.replace(",P", ",PRICE1,PRICE2,PRICE3")
        rows = [(*row[:-1], *(mw and price for mw, price in zip(row[2:5], "987", strict=True))) for row in rows]
    writer.writerows([("source", "sink", "id", "bidder", *header.split(",")), *((101, 206, *row) for row in rows)])
    return text.getvalue()


def readings(folder, text):
    """{bidder: what its bids mean}, or None if the file is refused."""
    try:
        case = imported(folder, text).case
    except BadInput:
        return None
    periods, found = Periods(case), {}
    for bid in case.bids:
        term = periods.hours(bid.periods) or bid.periods if bid.periods else ()
        found.setdefault(bid.participant, []).append((bid.id, bid.mw, bid.price, bid.type, term))
    return found


@pytest.mark.parametrize("matter", MATTERS)
def test_a_file_that_is_read_gives_each_bidder_what_its_rows_give_alone(matter, tmp_path):
    chance, (header, cells), read = random.Random(matter), MATTERS[matter], 0
    for _ in range(120):
        delimiter = chance.choice(",;\t")
        rows = {
            bidder: [(f"{first + n}{end}", bidder, *chance.choice(cells)) for n in range(chance.randint(1, 2))]
            for first, bidder in ((1, ONE), (5, OTHER))
            for end in [chance.choice(["", ".0"])]
        }
        if whole := readings(tmp_path, table(header, rows[ONE] + rows[OTHER], delimiter)):
            read += 1
            for bidder, own in rows.items():
                assert readings(tmp_path, table(header, own, delimiter)) == {bidder: whole[bidder]}, rows
    assert read >= 5


@pytest.mark.parametrize(
    ("delimiter", "mine", "theirs"),
    [
        (",", "1.500", "2,5"),
        ("\t", "1,500", "2,5"),
        (";", "1,500", "2.5"),
        (";", "1.500", "2,5"),
        (",", "1,500", "2.5"),
    ],
)
def test_one_bidders_figures_do_not_settle_anothers(delimiter, mine, theirs, tmp_path):
    message = complaints(
        imported, tmp_path, table("mw,price", [("A", ONE, 1, mine), ("B", OTHER, 1, theirs)], delimiter)
    )
    assert re.fullmatch(r'.*row 2, column "price": .* could be 1500 or 1.5.*--decimal.*', message)


def test_bidders_may_use_different_marks_where_no_figure_has_two_readings(tmp_path):
    rows = [("A", ONE, "2,5", "7,25"), ("B", OTHER, "12.25", 1)]
    assert [bid.mw for bid in imported(tmp_path, table("mw,price", rows)).case.bids] == [2.5, 12.25]
    assert "use different marks" in complaints(imported, tmp_path, table("mw,price", [*rows, ("C", ONE, "1.500", 1)]))


def test_an_offer_is_its_holders_though_the_file_names_nobody(tmp_path):
    rights = table("mw", [("R1", ONE, 2000), ("R2", OTHER, 9), ("R3", ONE, 9)])
    case = imported(tmp_path, rights, "existing_rights").case
    text = "right;mw;price\nR1;1.500;1\n{};2,5;1"
    assert "row 2" in complaints(imported, tmp_path, text.format("R2"), "offers", case)
    assert imported(tmp_path, text.format("R3"), "offers", case).case.offers[0].mw == 1500


def test_one_bidders_curves_do_not_decide_anothers(tmp_path):
    text = table(
        "MW1,PRICE1,MW2,PRICE2", [("A", ONE, 10, 9, 30, 7), ("B", OTHER, 10, 9, 10, 7), ("C", OTHER, 10, 9, 5, 7)]
    )
    assert re.search(r"row 3: .*row 2.*--curves totals or --curves increments", complaints(imported, tmp_path, text))
    assert [bid.mw for bid in imported(tmp_path, text, curves="increments").case.bids] == [10, 30, 10, 10, 10, 5]


def test_a_column_that_only_some_bidders_fill_with_types_is_asked_about(tmp_path):
    text = table("mw,price,Note", [("A", ONE, 1, 2, "option"), ("B", OTHER, 1, 2, "solar"), ("C", OTHER, 1, 2, "wind")])
    assert "in only some participants' rows" in complaints(imported, tmp_path, text)
    assert {bid.type for bid in imported(tmp_path, text, columns=(("ignore", "Note"),)).case.bids} == {"obligation"}


def test_a_price_per_mw_does_not_take_the_hours_that_anothers_needs(tmp_path):
    text = table("mw,price,Unit", [("A", ONE, 1, 2, "$/MWh"), ("B", OTHER, 1, 2, "$/MW")])
    assert 'says "$/MW" in row 3' in complaints(imported, tmp_path, text, hours=336)


def test_a_bid_with_no_dates_takes_the_auctions_months_but_not_another_bidders(tmp_path):
    dated = table("mw,Price $/MWh,TOU,Start,End", [("A", ONE, 1, 2, "PeakWD", *DAYS[0])])
    files = [tmp_path / "dated.csv", tmp_path / "undated.csv"]
    for file, text in zip(files, (dated, table("mw,Price $/MWh,TOU", [("B", OTHER, 1, 2, "PeakWD")])), strict=True):
        file.write_text(text, encoding="utf-8", newline="")
    january = imported(tmp_path, dated).case
    assert re.search("undated.csv, row 2.*--periods", complaints(import_files, valley(), tables={"bids": files}))
    assert import_files(january, tables={"bids": files}).case.bids[1].price == 2 * 336

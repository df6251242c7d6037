"""Files that could be read wrongly without a word: each is read rightly, or refused."""

import io
import re
import zipfile
from decimal import Decimal

import pytest
import xlsxwriter

from tests.exchange.samples import complaints, imported, valley
from tests.support import shared
from txauction.exchange.case_file import read_case
from txauction.model import edits
from txauction.workflow.importing import ImportOptions, import_files

BIDS = "id,participant,source,sink,mw,price\n"
CURVES = "id,participant,source,sink,MW1,PRICE1,MW2,PRICE2\n"


def of_shared(table, *names, **options):
    files = {table: [shared("inputs", name) for name in names]}
    return import_files(read_case(shared("inputs", "base.json")), tables=files, options=ImportOptions(**options))


@pytest.mark.parametrize(
    ("names", "options", "bids"),
    [
        (["january-peak.csv", "july-off-peak.csv"], {}, [(10, 420), (10, 310)]),
        (["curve-from-zero.csv"], {}, [(100, 200)]),
        (["ercot-bid-price.csv"], {"hours": 336, "participant": "P"}, [(10, 420)]),
        (["ercot-blank-ids.csv"], {"hours": 336}, [(10, 420), (5, Decimal("369.6"))]),
        (["ercot-same-id-two-holders.csv"], {"hours": 336}, [(10, 420), (15, Decimal("369.6"))]),
        (["footer-line.csv"], {}, [(10, 80), (15, 40)]),
    ],
)
def test_the_known_bid_files_give_their_right_results(names, options, bids):
    assert [(bid.mw, bid.price) for bid in of_shared("bids", *names, **options).case.bids] == bids


def test_the_other_known_files_give_their_right_results():
    assert of_shared("hubs", "hub-participation-factor.csv").case.hubs[0].weights == {"101": 0.75, "102": 0.25}
    (west,) = of_shared("interfaces", "interface-row-per-line.csv").case.interfaces
    assert (west.lines, west.limit_mw) == ({"A": 1}, 300)
    line = of_shared("lines", "ratings-only.csv").case.lines[0]
    assert (line.id, line.reactance, line.limit_mw, line.emergency_mw) == ("A", 0.1, 450, 520)
    assert "--curves" in complaints(of_shared, "bids", "curves-disagree.csv")
    assert 'row 2, column "price": is a formula' in complaints(of_shared, "bids", "formula-not-calculated.xlsx")


PASSED_OVER = [
    ("hubs", "Hub,Bus,LDF\nH,101,0.75\nH,206,0.25", "LDF", "weight"),
    ("hubs", "Hub,Bus,Pct\nH,101,75\nH,206,25", "Pct", "weight"),
    ("lines", "id,from,to,x,limit,STE\nL,101,7,0.1,50,70", "STE", "emergency_mw"),
    ("lines", "id,from,to,x,MW,rateB,Summer\nL,101,7,0.1,12,80,70", "Summer", "limit_mw"),
    ("lines", "id,emergency_mw,Winter\n101-205-1,90,70", "Winter", "limit_mw"),
    ("participants", "id,load share,Collateral\nA,1,$70", "Collateral", "credit_limit"),
    ("participants", "id,LRS,credit limit\nA,0.7,", "LRS", "load_share"),
    ("interfaces", "Name,Limit,Line,Sensitivity\nW,5,101-205-1,0.7", "Sensitivity", "factor"),
    ("interfaces", "Name,Limit,Member\nW,5,101-205-1", "Member", "line"),
    ("hubs", "Hub,Bus,Share of zone\nH,101,75\nH,206,25", "Share of zone", "weight"),
    ("lines", "id,from,to,x,limit,rateB,Closed\nL,101,7,0.1,5,6,0\nM,101,7,0.1,5,6,1", "Closed", "in_service"),
    ("buses", "id,Volts\n9,138", "Volts", "kv"),
    ("periods", "id,Duration\nPeak,70", "Duration", "hours"),
    ("lines", "id,from,to,x,rateA,rateB,rateC\nL,101,7,0.1,50,0,70", "rateC", "emergency_mw"),
    ("lines", "id,from,to,x,limit,rateB,Short\nL,101,7,0.1,5,6,7\nM,101,7,0.1,5,,7", "Short", "emergency_mw"),
    ("lines", "id,from,to,x,limit,Emerg B\nL,101,7,0.1,50,70", "Emerg B", "emergency_mw"),
    ("lines", "id,from,to,x,limit,rateB,Windv\nL,101,7,0.1,5,6,1.05", "Windv", "tap"),
    ("lines", "id,from,to,x,limit,rateB,ST\nL,101,7,0.1,5,6,0", "ST", "in_service"),
    ("hubs", "Hub,Bus,Load by zone\nH,101,75\nH,206,25", "Load by zone", "weight"),
    ("hubs", "Hub,Bus,Allocation no\nH,101,0.75\nH,206,0.25", "Allocation no", "weight"),
    ("participants", "id,load share,credit limit,Bond\nA,1,5,5\nB,1,,70", "Bond", "credit_limit"),
    ("buses", "id,Un\n9,138", "Un", "kv"),
    ("buses", "id,AreaNum\n9,2", "AreaNum", "area"),
    ("projects", "id,cost,from,to,x,limit,raises,Post\nP,9,101,7,0.1,5,,6", "Post", "emergency_mw"),
    ("monitored", "Line,Limit,Post\n101-205-1,50,70", "Post", "emergency_mw"),
]


@pytest.mark.parametrize(("table", "text", "header", "key"), PASSED_OVER, ids=[each[2] for each in PASSED_OVER])
def test_a_column_of_figures_leaves_no_default_in_its_place_unasked(table, text, header, key, tmp_path):
    message = complaints(imported, tmp_path, text, table)
    assert f'table.csv, row 1, column "{header}"' in message
    assert f"--column {key}={header}" in message.replace('"', "")
    assert f"--column ignore={header}" in message.replace('"', "")
    meant = imported(tmp_path, text, table, columns=((key, header),)).case
    assert meant != imported(tmp_path, text, table, columns=(("ignore", header),)).case


@pytest.mark.parametrize(
    ("table", "text", "key"),
    [
        ("requirements", "kind,source,sink,mw,payer,Part\npolicy,101,206,5,North Wind,0.4", "shares"),
        ("lines", "id,from,to,x,limit,rateB,OOS\nL,101,7,0.1,5,6,1", "in_service"),
        ("periods", "id,Span\nPeak,70 h", "hours"),
        ("periods", "id,hours,capacity share,West\nPeak,70,1,450", "limit_mw"),
        ("participants", "id,load share,Bond\nA,1,n/a\nB,1,-\nC,1,€70", "credit_limit"),
        ("bids", "bidder,source,sink,mw,price,Delivery month\nNorth Wind,101,206,1,2,7", "period"),
        ("bids", "bidder,source,sink,mw,price,O\nNorth Wind,101,206,1,2,0\nNorth Wind,101,206,1,2,1", "type"),
    ],
)
def test_figures_that_would_need_rewriting_are_asked_about_too(table, text, key, tmp_path):
    assert f"--column {key}=" in complaints(imported, tmp_path, text, table)


@pytest.mark.parametrize("ratings", ["50,60,70", "50,0,0"])
def test_a_third_rating_is_only_noted_where_it_could_fill_no_gap(ratings, tmp_path):
    result = imported(tmp_path, f"id,from,to,r,x,b,rateA,rateB,rateC\nL,101,7,0.9,0.1,1,{ratings}", "lines")
    assert 'table.csv: Columns not read: "r", "b", "rateC"' in result.notes


def test_an_interface_with_no_members_is_named(tmp_path):
    assert "so it limits nothing: W" in imported(tmp_path, "id,limit_mw\nW,5", "interfaces").notes[-1]


def test_a_row_of_units_counts_as_the_headers_would(tmp_path):
    text = BIDS + ",,,,{},{}\nA,North Wind,101,206,10,5"
    assert 'column "mw": is in kW, as row 2 says' in complaints(imported, tmp_path, text.format("kW", "$"))
    assert "--per-mwh" in complaints(imported, tmp_path, text.format("MW", "$/MWh"))
    assert imported(tmp_path, text.format("MW", "$/MWh"), hours=336).case.bids[0].price == 1680
    assert "takes no hours" in complaints(imported, tmp_path, text.format("MW", "$/MW"), hours=336)


def test_hard_spaces_and_the_ends_of_floats_are_no_part_of_a_name(tmp_path):
    bus = imported(tmp_path, "id,name,area\n9.0,Birch\xa0Hill,2.0", "buses").case.buses[-1]
    assert (bus.id, bus.name, bus.area) == ("9", "Birch Hill", "2")


@pytest.mark.parametrize("text", ["id,Phone,DUNS number\nA,5551234,123456789", ",id,name\n0,A,a\n1,B,b"])
def test_figures_that_are_plainly_no_field_are_only_noted(text, tmp_path):
    assert "Columns not read" in imported(tmp_path, text, "participants").notes[-1]


@pytest.mark.parametrize(
    ("table", "text", "field", "value"),
    [
        ("lines", "id,from,to,x,MW,Rating,rateB\nL,101,7,0.1,12,50,60", "limit_mw", 50),
        ("lines", "Name,Line ID,from,to,x,limit\nLong name,L,101,7,0.1,50", "id", "L"),
        ("hubs", "Name,PriceNode,BusName,ParticipationFactor\nH,206,101 MILL,2", "weights", {"101": 2}),
        ("bids", "id,bidder,Source (zone),Source name,sink,mw,price\nB,North Wind,205,101,206,1,2", "source", "101"),
        ("bids", "id,bidder,source,sink,mw,Shadow price,Bid price\nB,North Wind,101,206,1,9,2", "price", 2),
        ("bids", "CRR ID,Bid ID,bidder,source,sink,mw,price\n9,B,North Wind,101,206,1,2", "id", "B"),
        (
            "bids",
            "CRRType,HedgeType,bidder,source,sink,mw,price\nSTANDARD,OPT,North Wind,101,206,1,2",
            "type",
            "option",
        ),
        ("bids", "Type,Hedge Type,bidder,source,sink,mw,price\nBUY,OPT,North Wind,101,206,1,2", "type", "option"),
        ("bids", "Class,TOU,bidder,source,sink,mw,price\nA,PeakWE,North Wind,101,206,1,2", "periods", ("PeakWE",)),
        ("bids", "Rejected,bidder,source,sink,mw,price\nNo,North Wind,101,206,1,2", "rejected", None),
    ],
)
def test_the_right_column_is_read_when_another_could_be_taken_for_it(table, text, field, value, tmp_path):
    assert getattr(imported(tmp_path, text, table).case.rows(table)[-1], field) == value


def one_bid(header, cell):
    return f"participant,source,sink,mw,price,{header}\nNorth Wind,101,206,10,5,{cell}"


QUALIFIED = [
    ("bids", one_bid("Status", "{}"), "Withdrawn", "Active"),
    ("bids", one_bid("Option", "{}"), "Y", "N"),
    ("bids", one_bid("Is Sell", "{}"), "TRUE", "FALSE"),
    ("bids", one_bid("Unit", "{}"), "$/MWh", "$/MW"),
    ("bids", one_bid("Currency", "{}"), "EUR", "USD"),
    ("bids", one_bid("Hours", "{}"), "336", ""),
    ("bids", one_bid("Term Hrs", "{}"), "160", ""),
    ("lines", "id,from,to,x,limit,rateB,State\nL,101,7,0.1,5,6,{}", "Open", "Closed"),
    ("lines", "id,from,to,x,limit,rateB,Circuits\nL,101,7,0.1,5,6,{}", "2", "1"),
    ("lines", "id,from,to,x,limit,rateB,Base MVA\nL,101,7,0.1,5,6,{}", "250", "100.0"),
    ("interfaces", "Name,Limit,Line,Factor,Reverse limit\nW,5,101-205-1,1,{}", "3", ""),
    ("interfaces", "Name,Limit,Line,Sign\nW,5,101-205-1,{}", "-", "+"),
    ("existing_rights", "holder,source,sink,mw,Sold MW\nNorth Wind,101,206,10,{}", "6", "0"),
    ("existing_rights", "holder,source,sink,mw,Ownership %\nNorth Wind,101,206,10,{}", "50", "100"),
    ("participants", "id,Suspended\nA,{}", "yes", "no"),
]


@pytest.mark.parametrize(("table", "text", "telling", "harmless"), QUALIFIED, ids=[each[2] for each in QUALIFIED])
def test_a_column_that_changes_what_a_row_means_is_not_passed_over_unasked(table, text, telling, harmless, tmp_path):
    header = text.splitlines()[0].split(",")[-1]
    message = complaints(imported, tmp_path, text.format(telling), table)
    assert f'column "{header}": says "{telling}" in row 2' in message and "--column ignore=" in message
    ignoring = imported(tmp_path, text.format(telling), table, columns=(("ignore", header),))
    assert ignoring.case == imported(tmp_path, text.format(harmless), table).case


def test_hours_or_a_title_that_make_the_prices_hourly_must_be_settled(tmp_path):
    titled = "Prices in $/MWh\n" + BIDS + "A,North Wind,101,206,10,5"
    assert "a title says per MWh" in complaints(imported, tmp_path, titled)
    for text in (titled, one_bid("Hours", 336), one_bid("Unit", "$/MWh")):
        assert imported(tmp_path, text, hours=336).case.bids[0].price == 1680
    assert 'says "160"' in complaints(imported, tmp_path, one_bid("Hours", 160), hours=336)


@pytest.mark.parametrize(
    ("table", "text"),
    [("lines", "id,from,to,X %,limit\nL,101,7,10,5"), ("bids", BIDS.replace("price", "Price ¢") + "A,B,101,7,1,5")],
)
def test_a_sign_after_a_header_is_its_unit(table, text, tmp_path):
    assert "its unit is not" in complaints(imported, tmp_path, text, table)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Delivery", "Summer", "Winter"),
        ("Product", "Q1 2028", "Q3 2028"),
        ("Valid from,Valid to", "2028-01-05,2028-01-20", "2028-07-05,2028-07-20"),
    ],
)
def test_two_terms_are_not_one_product(header, first, second, tmp_path):
    one, other = imported(tmp_path, f"{one_bid(header, first)}\nNorth Wind,101,206,10,5,{second}").case.bids
    assert one.periods and other.periods and not set(one.periods) & set(other.periods)


def test_a_curves_first_point_is_not_dropped_for_having_no_number(tmp_path):
    text = one_bid("MW 2,Price 2", "30,4")
    assert "--column mw1=" in complaints(imported, tmp_path, text)
    steps = imported(tmp_path, text, columns=(("mw1", "mw"), ("price1", "price"))).case.bids
    assert [(bid.mw, bid.price) for bid in steps] == [(10, 5), (20, 4)]


def test_a_point_past_the_last_is_not_dropped(tmp_path):
    text = CURVES.replace("\n", ",MW21,PRICE21\n") + "A,North Wind,101,206,10,9,30,7,40,5"
    assert """column "MW21": is not one of a curve's points""" in complaints(imported, tmp_path, text)


def test_a_sloping_curve_is_said_to_be_read_as_steps(tmp_path):
    result = imported(tmp_path, CURVES + "A,North Wind,101,206,0,1000,100,200")
    assert "read as steps, not slopes, so the first price, at 0 MW, was dropped: row 2 ($1,000)" in result.notes[-1]


def test_bidders_may_each_number_from_one(tmp_path):
    def add(case, bidder, mw):
        return imported(tmp_path, f"Bid ID,Bidder,Source,Sink,MW,Price\n1,{bidder},101,206,{mw},2", case=case).case

    case = add(add(add(add(valley(), "North Wind", 1), "Müller Power", 2), "Müller Power", 3), "North Wind", 4)
    assert [(bid.id, bid.participant, bid.mw) for bid in case.bids] == [
        ("1", "North Wind", 4),
        ("Müller Power/1", "Müller Power", 3),
    ]


def test_every_file_of_an_import_may_bring_new_bidders(tmp_path):
    files = [tmp_path / f"{bidder}.csv" for bidder in "XY"]
    for file in files:
        file.write_text(f"{BIDS}1,{file.stem},101,206,1,2")
    nobody = edits.delete(valley(), "participants", [each.id for each in valley().participants])
    assert [bid.id for bid in import_files(nobody, tables={"bids": files}).case.bids] == ["1", "Y/1"]


def workbook(write, change=lambda xml: xml):
    """One bid whose price is written by `write`, with `change` made to the workbook's XML."""
    first, second = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(first, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, BIDS.strip().split(","))
        for row in (1, 2):
            sheet.write_row(row, 0, [f"B{row}", "North Wind", 101, 206, 10, 5])
        write(sheet)
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(second, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()))
    return second.getvalue()


def formula(sheet):
    sheet.write_formula("F3", "=1.25*4160")


@pytest.mark.parametrize(
    "contents",
    [
        workbook(formula),
        workbook(formula, lambda xml: re.sub("<calcPr[^>]*>", "", xml)),
        workbook(formula, lambda xml: xml.replace("<f>1.25*4160</f>", '<f t="shared" si="0"/>')),
        workbook(formula, lambda xml: xml.replace("</f><v>0</v>", "</f>\n <v/>\n").replace(' fullCalcOnLoad="1"', "")),
        workbook(lambda sheet: sheet.write_array_formula("F2:F3", "{=E2:E3*2}")),
    ],
    ids=["zero", "no settings", "shared", "empty", "array"],
)
def test_a_formula_that_was_never_calculated_is_not_zero(contents, tmp_path):
    message = complaints(imported, tmp_path, contents)
    assert 'row 3, column "price": is a formula that was never calculated; open the workbook in Excel' in message


def test_a_formula_with_a_result_is_read(tmp_path):
    by_excel = workbook(formula, lambda xml: xml.replace(' fullCalcOnLoad="1"', ""))
    stored = workbook(lambda sheet: sheet.write_formula("F3", "=1.25*4160", None, 5200))
    assert [imported(tmp_path, each).case.bids[1].price for each in (by_excel, stored)] == [0, 5200]


@pytest.mark.parametrize(
    "footer",
    [
        "Figures are provisional.",
        "End of report,,,,,",
        "Prices are firm, and may not be withdrawn.",
        "(1 row)\n* see notes",
    ],
)
def test_a_closing_remark_is_noted(footer, tmp_path):
    result = imported(tmp_path, f"{BIDS}B1,North Wind,101,206,1,2\n{footer}")
    assert len(result.case.bids) == 1
    assert "Passed over as a closing remark: row 3" in result.notes[-1]


@pytest.mark.parametrize("last", ["B2", "B2,North Wind", "B2,North Wind,Town", "B2,North Wind,,,,"])
def test_a_last_row_that_is_cut_short_is_no_remark(last, tmp_path):
    assert "row 3" in complaints(imported, tmp_path, f"{BIDS}B1,North Wind,101,206,1,2\n{last}")


def test_a_company_at_the_end_of_a_list_is_no_remark(tmp_path):
    case = imported(tmp_path, "id,name\nA,Alder\nBirch and Sons Co.,\nThe list is final.,", "participants").case
    assert [each.id for each in case.participants[3:]] == ["A", "Birch and Sons Co."]


@pytest.mark.parametrize("reason", ["-", "No", "x"])
def test_an_exported_rejection_stands_whatever_its_reason(reason, tmp_path):
    case = edits.reject(imported(tmp_path, BIDS + "B1,North Wind,101,206,1,2").case, ["B1"], reason)
    assert imported(tmp_path, f"id,rejected\nB1,{reason}", case=case).case == case
    assert imported(tmp_path, "id,rejected\nB1,false", case=case).case.bids[0].rejected is None


def test_a_known_row_needs_only_the_columns_that_change(tmp_path):
    text = "id,limit_mw,emergency_mw\n101-205-1,450,520\n"
    assert imported(tmp_path, text, "lines").case == edits.update(
        valley(), "lines", "101-205-1", limit_mw=450, emergency_mw=520
    )
    assert 'row 3, column "id": "Z" is new, but the file has no column "from"' in complaints(
        imported, tmp_path, text + "Z,1,2", "lines"
    )
    case = imported(tmp_path, BIDS + "B1,North Wind,101,206,1,2").case
    assert imported(tmp_path, "id,rejected\nB1,Late", case=case).case.bids[0].rejected == "Late"
    assert 'has no column "price"' in complaints(imported, tmp_path, "id,mw,Preis\nB1,3,4", case=case)

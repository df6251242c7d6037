"""The same table, saved in every way that people save it."""

import csv
import io
import re
import zipfile
from decimal import Decimal

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.exchange.samples import complaints, imported, sample, written
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.source import TableSource
from txauction.model import limits
from txauction.model.case import Bid, Case
from txauction.model.problems import BadInput

CLEAN = sample("bids.csv")
ROWS = list(csv.reader(io.StringIO(CLEAN)))
HEADER = CLEAN.splitlines()[0] + "\n"
BIDS = tuple(
    Bid(id=id, participant=who, source=source, sink=sink, mw=float(mw), price=Decimal(price))
    for id, who, source, sink, mw, price in ROWS[1:]
)
TYPED = [ROWS[0], *([*row[:2], *map(float, row[2:])] for row in ROWS[1:])]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

VARIANTS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman")
    },
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "grouped with points": EUROPEAN.replace("1200", "1.200")
    .replace("750000", "750.000,0")
    .replace("1500000", "1.500.000"),
    "sep line": "sep=;\n" + EUROPEAN,
    "dressed money": CLEAN.replace("1500000.25", '"$1,500,000.25"')
    .replace("750000", "7.5E+05")
    .replace("-300", "(300)"),
    "settled by the bidder's other figures": CLEAN.replace("1200", '"1,200"').replace("750000", "750000.0"),
    "a row of units": CLEAN.replace(HEADER, HEADER + ",,-,-,MW,[$/MW]\n"),
    "title and empty rows": "Bids, annual auction\nPrice\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "comment and total": CLEAN + "# checked\nTotal,,,,1375.75,\n",
    "repeated header": CLEAN.replace("B3", HEADER + "B3"),
    "columns reversed": "\n".join(",".join(reversed(row)) for row in ROWS),
    "capitals": CLEAN.upper(),
    "stray spaces": CLEAN.replace(",", " , ").replace("North Wind", "North\xa0 Wind"),
    "all quoted": "\n".join(", ".join(f'"{cell}"' for cell in row) for row in ROWS),
    "trailing commas": CLEAN.replace("\n", ",\n").replace("price,", "price"),
    "buses as floats": re.sub(r",(101|206),", r",\1.0,", CLEAN),
    "buses by name": CLEAN.replace(",206,", ",Town,"),
    "labels and units": CLEAN.replace(HEADER, "Bid ID,Bidder,Source,Sink,Quantity (MW),Price ($/MW)\n"),
    "index column": "\n".join(f"{number or ''},{line}" for number, line in enumerate(CLEAN.splitlines())),
    "Excel": TYPED,
    "Excel, as text": ROWS,
    "Excel, with a title and a margin": [["Bids"], [], *([None, None, *row] for row in TYPED)],
    "Excel, behind a cover sheet": {"Read me": [["Send by Friday"]], "Data": TYPED},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_clean_result(variant, tmp_path):
    assert imported(tmp_path, VARIANTS[variant]).case.bids == BIDS


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Société Générale", "Größe"]),
        ("cp1251", ["Северная энергия", "Южные сети"]),
        ("cp1251", ["Вино Варега"]),
        ("cp949", ["한국전력"]),
        ("gb18030", ["北京电力公司"]),
        ("cp932", ["東の電力株式会社", "みなみエネルギー"]),
    ],
)
def test_a_code_page_is_recognised_and_reported(encoding, names, tmp_path):
    result = imported(tmp_path, "\n".join(["id", *names]).encode(encoding), "participants", Case())
    assert [participant.id for participant in result.case.participants] == names
    assert f"read as {encoding}" in result.notes[-1]


def test_a_code_page_can_be_named(tmp_path):
    result = imported(tmp_path, "id\nŁódź".encode("cp1250"), "participants", Case(), encoding="cp1250")
    assert result.case.participants[0].id == "Łódź"


@pytest.mark.parametrize(("delimiter", "price"), [(",", '"1,500"'), (";", "1,500"), (";", "1.500"), ("\t", "1.500")])
def test_an_ambiguous_figure_names_the_option_that_settles_it(delimiter, price, tmp_path):
    text = (HEADER + "B1,North Wind,101,206,10,").replace(",", delimiter) + price
    message = complaints(imported, tmp_path, text)
    assert 'row 2, column "price"' in message
    assert "could be 1500 or 1.5; choose the decimal mark (--decimal point or --decimal comma)" in message
    assert {imported(tmp_path, text, decimal_mark=mark).case.bids[0].price for mark in ".,"} == {1500, Decimal("1.5")}


@pytest.mark.parametrize(("price", "value"), [("1.500", "1.5"), ('"$1,500"', "1500")])
def test_commas_between_cells_or_a_dollar_sign_are_something_to_go_on(price, value, tmp_path):
    assert imported(tmp_path, f"{HEADER}B1,North Wind,101,206,10,{price}").case.bids[0].price == Decimal(value)


REFUSED = [
    (CLEAN.replace("750000", "750,000"), "row 3: has 7 cells, but the header has 6; put quotes around any cell that"),
    (CLEAN.replace("\n", ",\n").replace("750000,", "750,000"), "row 3, column G: has no header"),
    (CLEAN.replace("price", "price,note").replace("750000", "750,000,"), "row 3: has 8 cells"),
    (
        CLEAN.replace("750000", '"7,5"').replace("Müller Power", "North Wind"),
        'row 3, column "price": "7,5" is not a number when the decimal mark is a point',
    ),
    (CLEAN.replace("750000", "€750000"), "is not in dollars"),
    (CLEAN.replace(",750000", ""), "row 3: has 5 cells"),
    (CLEAN.replace("B2,", 'B2,"'), "row 3: opens a quotation mark that is never closed"),
    (CLEAN.replace("B4", "B3"), 'row 5, column "id": "B3" is already the id of row 4'),
    (CLEAN.replace("Müller Power", "Muler Power"), 'unknown participant "Muler Power"; did you mean "Müller Power"?'),
    (CLEAN.replace(",205,", ",Twn,"), 'unknown bus or hub "Twn"; did you mean "TOWN"?'),
    (CLEAN.replace("102,205", "205,205"), 'row 3, column "sink": is the same as the source'),
    (
        CLEAN.replace("price", "prize"),
        'has no column "price"; did you mean "prize"? Say which it is (--column price=HEADER)',
    ),
    (CLEAN.replace("price", "Price (k$/MW)"), "its unit is not $/MW"),
    (CLEAN.replace("price", "Price $/MW-day"), "its unit is not $/MW"),
    (CLEAN.replace("mw", "Quantity (kW)"), "its unit is not MW"),
    (CLEAN.replace("\n", ",1\n").replace("price,1", "price,Bid price"), 'could be the price, but so could "price"'),
    (CLEAN.encode().replace(b"B4", b"B\xe9"), "line 5: has a byte that is not UTF-8"),
    ("<html><table>", "is a web page"),
    ("\n,,\n", "is empty"),
    ("a," * 1001 + "a", "more than 1,000 columns"),
    (b"PK\x03\x04 cut short", "is damaged"),
    (b"\xd0\xcf\x11\xe0 cut short", "is damaged"),
    ({"One": TYPED, "Two": TYPED}, 'several sheets that could be meant, "One", "Two"; choose one (--sheet)'),
]


@pytest.mark.parametrize(("contents", "expected"), REFUSED, ids=[refused[1][:50] for refused in REFUSED])
def test_anything_doubtful_is_refused_with_its_place_and_cause(contents, expected, tmp_path):
    assert expected in complaints(imported, tmp_path, contents)


def test_every_faulty_cell_is_listed(tmp_path):
    message = complaints(imported, tmp_path, CLEAN.replace("101,206,120.5", "1,206,-1").replace("-300", "x"))
    places = re.findall(r'row (\d), column "(\w+)"', message)
    assert places == [("2", "source"), ("2", "mw"), ("4", "price")]


def test_columns_can_be_named_or_numbered(tmp_path):
    body = CLEAN.removeprefix(HEADER)
    german = ["Nr", "Bieter", "Von", "Nach", "Menge", "Preis"]
    named = tuple(zip(ROWS[0], german, strict=True))
    assert imported(tmp_path, ",".join(german) + "\n" + body, columns=named).case.bids == BIDS
    numbered = tuple((key, f"#{number}") for number, key in enumerate(ROWS[0], 1))
    assert imported(tmp_path, body, columns=numbered).case.bids == BIDS
    assert 'no file has a column "Kosten"' in complaints(imported, tmp_path, CLEAN, columns=(("price", "Kosten"),))
    assert 'did you mean "price"' in complaints(imported, tmp_path, CLEAN, columns=(("prise", "price"),))


def test_a_misspelt_optional_column_is_not_passed_over(tmp_path):
    assert 'if it is "credit_limit"' in complaints(imported, tmp_path, "id,credit limt\nA,5", "participants")
    assert 'Columns not read: "fax"' in imported(tmp_path, "id,fax\nA,5", "participants").notes[-1]


@pytest.mark.parametrize(("total", "ids"), [("5", ["A", "B"]), ("4", ["A", "B", "Total"])])
def test_a_row_of_totals_is_told_from_a_company_called_total(total, ids, tmp_path):
    case = imported(tmp_path, f"id,load share\nA,2\nB,3\nTotal,{total}", "participants", Case()).case
    assert [participant.id for participant in case.participants] == ids


@pytest.mark.parametrize("contents", ["bus\n101.0\n102.0", [["Bus"], [101.0], [102.0]]])
def test_ids_stored_as_floats_are_whole(contents, tmp_path):
    assert [bus.id for bus in imported(tmp_path, contents, "buses", Case()).case.buses] == ["101", "102"]


def test_a_sheet_is_chosen_by_option_or_by_its_name(tmp_path):
    book = {"Old": TYPED[:2], "Bids": TYPED}
    assert imported(tmp_path, book).case.bids == BIDS
    assert imported(tmp_path, book, sheet="old").case.bids == BIDS[:1]
    assert 'has no sheet "New"' in complaints(imported, tmp_path, book, sheet="New")


@pytest.mark.parametrize(("result", "expected"), [("#REF!", "has no value, but #REF!"), ("", "never calculated")])
def test_a_formula_without_a_value_is_not_an_empty_cell(result, expected, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["id", "A"])
        sheet.write(0, 1, "credit_limit")
        sheet.write_formula(1, 1, "=Z9", None, result)
    assert expected in complaints(imported, tmp_path, (tmp_path / "book.xlsx").read_bytes(), "participants")


def test_a_formulas_binary_noise_is_not_money(tmp_path):
    assert imported(tmp_path, [ROWS[0], [*TYPED[1][:5], 9.000000000000002]]).case.bids[0].price == 9


def test_a_stray_cell_far_away_is_refused_before_memory_is_taken(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "id")
        sheet.write("XFD1048576", "x")
    assert "reaches cell XFD1048576" in complaints(imported, tmp_path, (tmp_path / "book.xlsx").read_bytes())


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    path = written(tmp_path / "book.xlsx", TYPED)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2**21)
    data = path.read_bytes()
    assert "unpacks to 3 MB; the limit is 1 MB" in complaints(imported, tmp_path, data)
    understated = data.replace((2**21).to_bytes(4, "little"), (9).to_bytes(4, "little"))
    assert "is damaged" in complaints(imported, tmp_path, understated)
    assert "unpacks to at least 3 MB" in complaints(imported, tmp_path, [["x" * 30_000]] * 100)


def test_too_many_rows_are_refused(tmp_path):
    assert "more than 2,000,000 rows" in complaints(imported, tmp_path, HEADER + "B\n" * 2_001_000)
    assert "more than 200,000 buses" in complaints(imported, tmp_path, "id\n" + "B\n" * 200_001, "buses")


@pytest.mark.parametrize(
    ("header", "table"),
    [
        (HEADER, "bids"),
        ("id,participant,source,sink,mw", "existing_rights"),
        ("id,kind,source,sink,mw,participant", "requirements"),
        ("Participant,Name,Credit limit", "participants"),
        ("UID,From Bus,To Bus,X,Cont Rating", "lines"),
        ("id,costs,from,to,reactance,limit_mw", "projects"),
        ("hub,bus,weight", "hubs"),
        ("Bus ID,Bus Name,BaseKV", "buses"),
        ("Name,PriceNode,BusName,ParticipationFactor", "hubs"),
        ("Contingency,DeviceName,DeviceType,Action", "contingencies"),
        ("id,lines", "contingencies"),
        ("id,limit_mw,lines", "interfaces"),
        ("Name, Limit, DeviceName, DeviceType, FlowDirection, Factor", "interfaces"),
        ("DeviceName,DeviceType,BaseCaseRating,EmergencyRating,TimeOfUse", "monitored"),
        ("id,limit_mw,emergency_mw", "lines"),
        ("CRR_ID,AccountHolder,Source,Sink,HedgeType,TimeOfUse,MW,ShadowPricePerMWH", "existing_rights"),
        ("Source,Sink,BidType,StartDate,EndDate,HedgeType,TimeOfUse,MW,BidPricePerMWH,ShadowPricePerMWH", "bids"),
        ("Bid ID,CRR ID,Account Holder,Source,Sink,MW,Price $/MWh,Time of Use,Buy/Sell,Hedge Type", "bids"),
        ("id,right,mw,price", "offers"),
        ("id,hours,capacity_share", "periods"),
        ("nothing,known", "bids"),
    ],
)
def test_the_headers_tell_which_table_it_is(header, table):
    assert TableSource.from_clipboard(header).likeliest_table(ImportOptions()) == table


DAMAGE = st.sampled_from([*',;"\n\r\t\0#(', "", "1,500", "Total", "mw1,", "\x1b", "1e999", "id,", "'"])


@settings(max_examples=150)
@given(st.sampled_from(["bids", "participants"]), st.lists(st.tuples(st.integers(0, 200), DAMAGE), max_size=4))
def test_no_damage_causes_a_traceback(tmp_path_factory, table, damage):
    text = sample(f"{table}.csv")
    for place, piece in damage:
        text = text[:place] + piece + text[place + 1 :]
    try:
        assert imported(tmp_path_factory.getbasetemp(), text, table).notes
    except BadInput as refusal:
        assert all(problem.place and problem.message for problem in refusal.problems)

"""Files that are easily misread, through the command; then other files of the same kinds."""

import dataclasses
import json
import shutil
from decimal import Decimal
from functools import cache

import powerio
import pytest

import txauction
from tests.exchange.misreads import CASES, MISREADS, limits, outages, periods, reactances, singly
from tests.exchange.samples import complaints, imported, written
from txauction.cli import main
from txauction.model.case import Case, Participant
from txauction.model.problems import BadInput
from txauction.workflow.importing import ImportOptions, import_files

GO_ON = ImportOptions(allow_unmatched=True)
ERCOT = MISREADS / "ercot"


@cache
def base():
    return txauction.read_case(MISREADS / "base.json")


@cache
def grid():
    return import_files(Case(), MISREADS / "grid.raw").case


def text_of(name):
    return (MISREADS / name).read_text(encoding="utf-8")


def changed(folder, name, old, new):
    assert old in text_of(name)
    return written(folder / name, text_of(name).replace(old, new, 1))


@pytest.mark.parametrize("misread", CASES, ids=str)
def test_the_command_gives_the_right_result(misread, tmp_path, capsys):
    files = (
        {misread.start: "case" if misread.start == "base.json" else "network"} if misread.start else {}
    ) | misread.files
    words = [word for name, kind in files.items() for word in (f"--{kind}", str(MISREADS / name))]
    status = main(["import", str(tmp_path / "a.txauction"), *words])
    said = capsys.readouterr()
    if misread.look is None:
        assert status == 2 and misread.right in said.err
    else:
        assert misread.look(txauction.read_case(tmp_path / "a.txauction")) == misread.right
        assert misread.note in said.out


def test_a_problem_has_its_file_row_and_column_as_data():
    with pytest.raises(BadInput) as refusal:
        import_files(base(), MISREADS / "off-peak-eastern.csv", MISREADS / "one-winding.con")
    of_list, of_table = refusal.value.problems
    assert (of_list.file, of_list.row, of_list.column) == (str(MISREADS / "one-winding.con"), 2, None)
    assert (of_table.file, of_table.row, of_table.column) == (str(MISREADS / "off-peak-eastern.csv"), 1, "Price $/MWh")
    assert str(of_table) == f"{of_table.without_options} (--hours)"


def test_a_users_text_that_looks_like_an_option_is_kept_in_the_window(tmp_path):
    with pytest.raises(BadInput) as refusal:
        imported(tmp_path, "bidder,source,sink,mw,price\nNorth Wind,101,206,ten (--or so),1")
    assert "ten (--or so)" in refusal.value.problems[0].without_options


def test_duplicates_are_named_whatever_their_ids(tmp_path):
    header = "id,bidder,source,sink,mw,price\n"
    case = imported(tmp_path, header + "A,North Wind,101,206,1,2").case
    result = imported(tmp_path, header + "B,North Wind,101,206,1,3\nC,North Wind,101,206,1,2.00", case=case)
    assert result.notes[-1].endswith("counted as well: row 3 (C repeats A)")


def test_a_bidder_that_goes_over_its_credit_limit_is_warned_of(tmp_path):
    case = dataclasses.replace(base(), participants=(Participant(id="HERON", credit_limit=Decimal(100)),))
    result = import_files(case, MISREADS / "on-off.csv")
    assert len(result.warnings) == 1 and "HERON" in result.warnings[0] and result.warnings[0] in result.notes


# A column or keyword that changes what a row means is understood or refused.


@pytest.mark.parametrize(
    ("action", "lines"),
    [
        ("OPEN THREEWINDING AT BUS 3 TO BUS 5 TO BUS 2", "w2"),
        ("trip threewinding at bus 'ELM 345' to bus 3 to bus 5 circuit 1", "w1"),
        ("OPEN WINDING 1 FROM BUS 2 TO BUS 3 TO BUS 5", "w1"),
        ("OPEN BRANCH FROM BUS 5 TO BUS 2 TO BUS 3", "w3 w1 w2"),
    ],
)
def test_the_windings_that_an_action_opens(action, lines, tmp_path):
    case = import_files(grid(), written(tmp_path / "a.con", f"CONTINGENCY A\n{action}\nEND")).case
    assert outages(case) == {"A": tuple(f"2-3-5-1-{winding}" for winding in lines.split())}


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Kind", "HVDC"), ("carrier", "dc"), ("is_dc", "True"), ("AC", "no"), ("Remarks", "VSC link"), ("x unit", "Ohm")],
)
def test_a_line_that_is_marked_as_something_else_is_refused(header, cell, tmp_path):
    text = f"id,from,to,x,limit,{header}\nL,ASH,OAK,0.1,50,{cell}"
    assert f'column "{header}": says "{cell}"' in complaints(imported, tmp_path, text, "lines", base())


@pytest.mark.parametrize(
    ("key", "header"),
    [
        *(("reactance", header) for header in ("x_ohm", "X (Ω)", "XOhms", "x_ohm_per_km", "X %", "x_percent")),
        *(("limit_mw", header) for header in ("max_i_ka", "Rating (A)", "RatingAmps", "limit_kVA")),
    ],
)
def test_naming_a_column_does_not_change_its_unit(key, header, tmp_path):
    names = {"reactance": "reactance", "limit_mw": "limit_mw", key: header}
    text = f"id,from,to,{','.join(names.values())}\nL,ASH,OAK,14,50"
    assert "its unit is not" in complaints(imported, tmp_path, text, "lines", base(), columns=((key, header),))


def test_ohms_that_only_a_title_or_a_neighbour_shows_are_refused(tmp_path):
    titled = "Impedances in ohms\nid,from,to,x,limit\nL,ASH,OAK,14,50"
    assert "a title speaks of ohms" in complaints(imported, tmp_path, titled, "lines", base())
    renamed, columns = "id,from,to,x,s_nom\nL,ASH,OAK,14,50", (("limit_mw", "s_nom"),)
    assert "may be in ohms" in complaints(imported, tmp_path, renamed, "lines", base(), columns=columns)


def test_kilowatts_in_a_title_and_an_s_for_sell_are_not_passed_over(tmp_path):
    text = "bidder,source,sink,quantity,price,Txn\nX,ASH,ELM,5000,2,{}"
    assert "a title speaks of kw" in complaints(imported, tmp_path, "All in kW\n" + text.format("B"), "bids", base())
    assert "(--column side=Txn)" in complaints(imported, tmp_path, text.format("S"), "bids", base())


def test_results_give_what_was_cleared_and_not_what_was_bid(tmp_path):
    text = (
        "FTRID,Class Type,Period Type,Participant,Source Node,Source PNODEID,Sink Node,Sink PNODEID,Trade Type,"
        "Hedge Type,Bid MW,Cleared MW,Obligation MCP\n1,OnPeak,JUN,X,ASH,51288,ELM,51317,Buy,Option,50,10,3.5"
    )
    (right,) = import_files(base(), written(tmp_path / "a.csv", text)).case.existing_rights
    assert (right.mw, right.type, right.periods) == (10, "option", ("JUN Peak",))


# A listed limit or outage that matches nothing never loosens the network unasked.


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("a.con", "CONTINGENCY A\nOPEN LINE FROM BUS 1 TO BUS 2\nOPEN LINE FROM BUS 1 TO BUS 4\nEND", 3),
        ("a.con", "CONTINGENCY A\nTRIP BUS 9\nEND", 2),
        ("a.con", "CONTINGENCY A\nOPEN WND 4 FROM BUS 2 TO BUS 3 TO BUS 5\nEND", 2),
        ("a.con", "CONTINGENCY A\nOPEN WND 1 FROM BUS 4 TO BUS 5\nEND", 2),
        ("a.con", "SINGLE BRANCH IN AREA 9", 1),
        ("a.con", "SINGLE TRANSFORMER IN AREA 2", 1),
        ("a.con", "SINGLE BUS IN AREA 1", 1),
        ("a.con", "SINGLE BRANCH IN AREA 1 EXCEPT TRANSFORMERS", 1),
        ("a.mon", "MONITOR BRANCHES\n1 2\n1 2 7\nEND", 3),
        ("a.mon", "MONITOR INTERFACE I RATING 50 MW\n1 2\n1 4\nEND", 3),
        ("a.mon", "MONITOR FLOWGATE 1 'x'\nBRANCH FROM BUS 1 TO BUS 4\nEND", 2),
        ("a.mon", "MONITOR FLOWGATE 1 RATING 9 MW\n1 2\nCONTINGENCY 1\nTRIP BUS 4\nEND\nEND", 1),
    ],
)
def test_a_list_stops_at_what_it_cannot_apply_until_told_to_go_on(name, text, line, tmp_path):
    path = written(tmp_path / name, text)
    message = complaints(import_files, grid(), path)
    assert f"{name}, line {line}: " in message and message.endswith("(--allow-unmatched)")
    assert "was passed over" in "".join(import_files(grid(), path, options=GO_ON).notes)


def test_what_the_network_file_has_out_of_service_is_no_mistake(tmp_path):
    con = written(tmp_path / "a.con", "CONTINGENCY A\nOPEN LINE FROM BUS 1 TO BUS 2 CKT 2\nTRIP BUS 3\nEND")
    ratings = written(tmp_path / "ratings.csv", "DeviceName,BaseCaseRating\n1 ASH 2 ELM 2,5\n1 ASH 2 ELM 1,7")
    result = import_files(Case(), MISREADS / "version-36.raw", con, ratings)
    assert outages(result.case) == {"A": ("switch-2-3-1",)} and result.case.lines[0].limit_mw == 7
    assert sum("Out of service already" in note for note in result.notes) == 2


def test_a_generator_is_no_member_of_a_limit(tmp_path):
    text = "Name,Limit,DeviceName,DeviceType\nW,9,1 ASH 2 ELM 1,Line\nW,9,ASH_G1,Generator"
    assert 'unknown line "ASH_G1"' in complaints(imported, tmp_path, text, "interfaces", grid())


def test_no_more_is_awarded_than_the_mapped_transformer_carries():
    (award,) = txauction.clear(import_files(Case(), ERCOT).case).settlement.rights
    assert award.awarded_mw == 90


@pytest.mark.parametrize(
    ("row", "tied"),
    [
        (["BIRCH_T1", 102, "BIRCH", 103, "CEDAR", 1], True),
        (["birch_t1", "103.0", "BIRCH", "102.0", "CEDAR", "1 "], True),
        (["BIRCH_T1", "No match", "", "No match", "", ""], False),
        (["BIRCH_T1", 102, "BIRCH", 103, "CEDAR", 2], False),
        (["BIRCH_T1", 102, "MAPLE", 103, "ROWAN", 1], False),
    ],
)
def test_a_transformer_that_the_workbook_does_not_tie_stops_the_import(row, tied, tmp_path):
    folder = shutil.copytree(ERCOT, tmp_path / "month")
    written(next(folder.glob("*.xlsx")), {"Autos": [["CRR Name", "From #", "From Name", "To #", "To Name", "ID"], row]})
    if not tied:
        assert 'unknown transformer "BIRCH_T1"' in complaints(import_files, Case(), folder)
    assert limits(import_files(Case(), folder, options=GO_ON).case)["102-103-1"] == ((90, 99) if tied else (None, None))


def test_the_workbooks_names_serve_later_imports_and_keep_the_networks_direction(tmp_path):
    case = import_files(Case(), network=ERCOT, tables={"mapping": next(ERCOT.glob("*.xlsx"))}).case
    text = "Name,Limit,DeviceName,DeviceType,FlowDirection,Factor\nW,9,BIRCH_T1,XFMR,From-To,1"
    assert imported(tmp_path, text, "interfaces", case).case.interfaces[0].lines == {"102-103-1": 1}


def test_a_rating_set_that_the_file_lacks_stops_the_import(tmp_path):
    path = changed(tmp_path, "version-36.raw", "0.0001,'SET_A'", "0.0001,'SET_B'")
    assert 'line 18: this switching device names rating set "SET_B"' in complaints(import_files, Case(), path)
    assert limits(import_files(Case(), path, options=GO_ON).case)["switch-2-3-1"] == (None, None)


# Subsystems and flowgates.


def test_selectors_add_up_outside_a_join_and_narrow_inside_one(tmp_path):
    for selectors, lines in (
        ("AREA 1\nKV 138", "1-2-1 1-2-2 3-4-1 3-4-2"),
        ("JOIN\nAREA 2\nKV 138\nEND", "3-4-1 3-4-2"),
    ):
        sub = written(tmp_path / "a.sub", f"SUBSYSTEM WATCH\n{selectors}\nEND")
        assert outages(import_files(grid(), sub, MISREADS / "watch.con").case) == singly(*lines.split())


def test_flowgates_are_monitored_and_one_with_a_rating_is_an_interface(tmp_path):
    text = text_of("flowgate.mon").replace("  END\nEND", "  END\n  CA ASH ELM\n  SC POOL\nEND")
    text += "MONITOR FLOWGATE 13 'Both, back' RATING 700 MW\nBRANCH FROM BUS 2 TO BUS 1\n2 1 2\nEND"
    path = written(tmp_path / "a.mon", f"BUSNUMBERS\n{text}")
    case = import_files(grid(), path, options=ImportOptions(only_listed=True)).case
    assert [line.id for line in case.lines if line.limit_mw] == ["1-2-1", "1-2-2", "3-4-1"]
    assert [(each.id, each.limit_mw, each.lines) for each in case.interfaces] == [
        ("13", 700, {"1-2-1": -1, "1-2-2": -1})
    ]
    assert outages(import_files(grid(), tables={"contingencies": path}).case) == outages(case)


# Version 36, and codes of 0.


@pytest.mark.parametrize(
    "save",
    [
        lambda text: "\n".join(line.partition(" / ")[0] for line in text.split("\n")),
        lambda text: text.replace("100.0, 36, 0, 1, 60.0", "100.0"),
        lambda text: text.replace("'SET_A',1,1,1,2", "800,880" + ",0" * 10 + ",1,1,1,2"),
        lambda text: text.replace(",1,0,1,0\n", ",1,1,0.0\n"),
        lambda text: text.replace("DROOP CONTROL DATA\n0", "DROOP CONTROL DATA\n'D1',1,10,-10,0.9,1.1\n0"),
    ],
)
def test_version_36_as_other_programs_write_it(save, tmp_path):
    text = text_of("version-36.raw")
    assert save(text) != text
    case = import_files(Case(), written(tmp_path / "a.raw", save(text))).case
    assert case == import_files(Case(), MISREADS / "version-36.raw").case


def test_a_bypassed_branch_has_no_reactance(tmp_path):
    case = import_files(Case(), changed(tmp_path, "version-36.raw", ",1,0,1,0\n", ",1,1,1,0\n")).case
    assert reactances(case)["1-2-1"] == 1e-5


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("0,'1',1,1,1", "0,'1',0,1,1", "CW 0"),
        ("0,'1',1,1,1", "0,'1',1,0,1", "CZ 0"),
        ("69.0,1", "69.0,0", "Bus type 0"),
    ],
)
def test_a_code_of_0_is_the_default_with_a_note(old, new, note, tmp_path):
    result = import_files(Case(), changed(tmp_path, "grid.raw", old, new))
    assert result.case == grid() and note in "".join(result.notes)


# A guess needs real evidence.


@pytest.mark.parametrize(
    ("header", "limit"),
    [("Operating limit", 0), ("Max limit", 0), ("GENERATIONLIMIT", 0), ("Summer rating", None), ("RATE_A", None)],
)
def test_0_is_unmonitored_only_under_a_rating(header, limit, tmp_path):
    text = f"id,from,to,x,{header}\nL,ASH,OAK,0.1,0"
    assert imported(tmp_path, text, "lines", base(), columns=(("limit_mw", header),)).case.lines[-1].limit_mw == limit


@pytest.mark.parametrize(
    ("headers", "cells", "asked"),
    [
        ("Source PNode,Sink PNode", "20280101,20280131", False),
        ("Reference", "2040.5", False),
        ("Submitted,Updated", "2028-01-01,2028-01-31", False),
        ("A,B", "51288,51317", True),
        ("Trader", "May", True),
        ("Auto renew", "OFF", True),
    ],
)
def test_what_only_looks_like_a_term_is_not_read_as_one(headers, cells, asked, tmp_path):
    text = f"id,bidder,source,sink,mw,price,{headers}\n1,X,ASH,ELM,1,2,{cells}"
    if asked:
        assert "perhaps by chance" in complaints(imported, tmp_path, text, "bids", base())
    else:
        assert periods(imported(tmp_path, text, "bids", base()).case) == {}


def test_a_word_within_a_files_name_does_not_say_what_it_holds(tmp_path):
    path = written(tmp_path / "Wright.csv", "bidder,source,sink,mw,Preis\nX,ASH,ELM,1,2")
    assert 'has no column "price"' in complaints(import_files, base(), path)


@pytest.mark.parametrize(
    ("headers", "block", "hours"),
    [
        ("Account Holder,Time of Use", "Off-peak", 248),
        ("bidder,tou", "7x8", 248),
        ("bidder,tou", "Off-peak", None),
        ("Account Holder,Time of Use", "OFF", None),
        ("bidder,class_type", "OffPeak", None),
    ],
)
def test_off_peak_has_ercots_hours_only_in_ercots_files(headers, block, hours, tmp_path):
    text = f"{headers},source,sink,mw,price,start,end\nX,{block},ASH,ELM,1,2,2028-01-01,2028-01-31"
    assert periods(imported(tmp_path, text, "bids", base()).case) == {"2028-01 Off-peak": hours}


def test_an_eastern_off_peak_takes_the_hours_that_are_given_and_never_ercots(tmp_path):
    eastern = MISREADS / "off-peak-eastern.csv"
    assert import_files(base(), eastern, options=ImportOptions(hours=408)).case.bids[0].price == 408
    listing = "id,start,end,tou\nA,2028-01-01,2028-01-31,{}\nB,2028-01-01,2028-01-31,Off-peak"
    assert periods(imported(tmp_path, listing.format("OnPeak"), "periods", base()).case) == {"A": None, "B": None}
    of_ercot = imported(tmp_path, listing.format("PeakWD"), "periods", base()).case
    assert periods(of_ercot) == {"A": 336, "B": 248}
    assert "is another market's off-peak" in complaints(import_files, of_ercot, eastern)


# Record types.


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"String","MW"', '"String","kW"', "is in kW, as row 3 says"),
        ("1 lines", "2 lines", "row 5: counts 2 rows, but 1 are above it"),
        ('"T",', '"H","Node","Price"\n"T",', "row 5: begins a second table"),
    ],
)
def test_a_report_with_record_types_is_checked(old, new, expected, tmp_path):
    assert expected in complaints(import_files, base(), changed(tmp_path, "record-types.csv", old, new))


def test_a_title_may_follow_the_comments_of_such_a_report(tmp_path):
    path = changed(tmp_path, "record-types.csv", '"H","Holder"', '"For January"\n"H","Holder"')
    assert [right.mw for right in import_files(base(), path).case.existing_rights] == [10]


def test_ids_that_are_such_letters_are_no_record_types(tmp_path):
    case = imported(tmp_path, "id,name\nC,Cedar\nH,Hazel\nD,Dogwood\nT,Teak", "buses", Case()).case
    assert [bus.id for bus in case.buses] == list("CHDT")


# A format that is not read is named, with the way to convert it.


@pytest.mark.parametrize(
    ("name", "contents", "expected"),
    [
        ("grid.txt", text_of("two-nodes.uct"), "UCTE-DEF"),
        ("grid_EQ.xml", '<?xml version="1.0"?><rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#">', "CGMES"),
        ("grid.json", json.dumps({"bus": {"1": {"bus_type": 3}}, "per_unit": True}), "export_matpower"),
        ("grid.sav", b"\x00\x01", "save it as .raw"),
        ("grid.mat", b"MATLAB 5.0 MAT-file\x00", "savecase"),
        ("grid.nc", b"\x89HDF\r\n", "export_to_csv_folder"),
    ],
)
def test_a_format_that_is_not_read_is_named_however_it_is_given(name, contents, expected, tmp_path):
    path = written(tmp_path / name, contents)
    for given in ({"network": path}, {"network": tmp_path}, {"tables": {"lines": path}}):
        assert expected in complaints(import_files, Case(), **given)
    assert expected in complaints(import_files, Case(), tmp_path, MISREADS / "on-off.csv")


def test_the_conversion_that_is_advised_works(tmp_path):
    powerio.emit(powerio.parse(str(MISREADS / "two-nodes.uct")), "matpower", str(tmp_path / "network.m"))
    case = import_files(Case(), tmp_path / "network.m").case
    assert (len(case.buses), len(case.lines)) == (2, 1)

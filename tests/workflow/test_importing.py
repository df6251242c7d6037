import dataclasses

from tests.exchange.samples import SAMPLES, complaints, imported, sample, valley, written
from tests.support import shared
from txauction.model import edits
from txauction.model.case import Bus, Case
from txauction.workflow.importing import ImportOptions, import_files

BIDS = sample("bids.csv")
HEADER = "id,participant,source,sink,mw,price\n"
EVERYTHING = {
    "network": SAMPLES / "valley.m",
    "tables": {"bids": [SAMPLES / "bids.csv"], "participants": [SAMPLES / "participants.csv"]},
}


def with_bids():
    return import_files(Case(), **EVERYTHING).case


def test_files_are_applied_in_the_order_that_they_need():
    result = import_files(Case(), **EVERYTHING)
    assert result.changes == (
        *("Buses: 5 added", "Lines: 4 added", "Projects: 2 added", "Participants: 3 added", "Bids: 4 added"),
        "The reference bus is 101",
    )
    assert result.label == "Import valley.m, participants.csv, bids.csv"
    assert "valley.m: Phase shift angle ignored: 205-206-1 (10°)" in result.notes


def test_importing_twice_changes_nothing():
    case = with_bids()
    again = import_files(case, **EVERYTHING)
    assert again.case is case
    assert not again.changes


def test_rows_are_updated_by_id_and_removed_only_on_request(tmp_path):
    text = HEADER + "b2,Müller Power,102,205,5,6\nB9,Müller Power,102,205,7,8"
    assert imported(tmp_path, text, case=with_bids()).changes == ("Bids: 1 added, 1 changed",)
    replaced = imported(tmp_path, text, case=with_bids(), replace=True).case
    assert [(bid.id, bid.mw) for bid in replaced.bids] == [("B2", 5), ("B9", 7)]


def test_fields_without_a_column_keep_their_values(tmp_path):
    after = imported(tmp_path, "id,credit limit\nNorth Wind,5", "participants").case
    assert after.participants[2] == dataclasses.replace(valley().participants[2], credit_limit=5)


def test_one_bidders_file_cannot_overwrite_anothers_bid(tmp_path):
    message = complaints(imported, tmp_path, HEADER + "B2,North Wind,102,205,5,6", case=with_bids())
    assert '"B2" is the id of a bid or offer of "Müller Power"' in message


def test_several_files_of_one_table_add_up_but_must_not_disagree(tmp_path):
    def both(row):
        files = [SAMPLES / "bids.csv", written(tmp_path / "more.csv", HEADER + row)]
        return import_files(valley(), tables={"bids": files}, options=ImportOptions(replace=True)).case

    assert len(both("B5,North Wind,102,205,5,6").bids) == 5
    assert "is also in" in complaints(both, "B3,North Wind,102,205,5,6")


def test_the_problems_of_every_file_are_listed_without_their_echoes(tmp_path):
    people = written(tmp_path / "people.csv", sample("participants.csv").replace("2.5", "x").replace("LLC", "\x1b."))
    bids = written(tmp_path / "bids.csv", BIDS.replace("1200", "-1"))
    tables = {"participants": [people], "bids": [bids], "hubs": []}
    assert len(complaints(import_files, Case(), network=SAMPLES / "valley.m", tables=tables).splitlines()) == 3
    tables["participants"] = [tmp_path / "absent.csv"]
    assert complaints(import_files, valley(), tables=tables).endswith("absent.csv: no such file")


def test_a_flood_of_problems_is_counted(tmp_path):
    message = complaints(imported, tmp_path, HEADER + "".join(f"B{n},North Wind,101,206,x,1\n" for n in range(1500)))
    assert message.endswith("\nand 500 more problems")


def test_bidders_are_registered_on_request_or_when_there_are_none(tmp_path):
    text = BIDS + "B5,Newcomer,101,206,1,1\nB6,NEWCOMER,101,206,1,1"
    assert "--register-participants" in complaints(imported, tmp_path, text)
    assert imported(tmp_path, text, register_participants=True).changes == ("Participants: 1 added", "Bids: 6 added")
    nobody = dataclasses.replace(valley(), participants=())
    assert imported(tmp_path, text, case=nobody).changes == ("Participants: 4 added", "Bids: 6 added")


def test_removing_what_other_rows_need_is_refused(tmp_path):
    message = complaints(imported, tmp_path, "id\nNorth Wind", "participants", with_bids(), replace=True)
    assert 'the auction\'s bids[0] "B1", participant: unknown participant' in message


def test_a_new_model_replaces_the_lines_and_keeps_the_operators_work():
    case = edits.add(edits.update(with_bids(), "buses", "102", x=3.0, y=4.0), "buses", Bus(id="spare"))
    result = import_files(case, network=SAMPLES / "valley-35.raw", options=ImportOptions(area_hubs=True))
    buses = {bus.id: bus for bus in result.case.buses}
    assert (buses["102"].name, buses["102"].x) == ("DAM/WEST", 3)
    assert "7" in buses  # a project would connect it
    assert (result.case.bids, result.case.projects) == (case.bids, case.projects)
    assert [hub.id for hub in result.case.hubs] == ["Area-1", "Area-2"]
    assert "valley-35.raw: Buses removed from the auction, as the file lacks them: spare" in result.notes


def test_a_branch_table_is_read_as_a_power_flow_program_means_it(tmp_path):
    text = "fbus,tbus,x,rateA,ratio,status\n206,7,0.1,0,1.1,1\n101,7,0.1,50,0,0"
    (line,) = imported(tmp_path, text, "lines").case.lines[4:]
    assert (line.id, line.reactance, line.limit_mw, line.contingency) == ("206-7-1", 0.11, None, False)


def test_a_hub_takes_a_row_for_each_bus_or_one_list(tmp_path):
    for text in ("Hub,Bus,Weight\nH,101,1\nH,town,3", "id,weights\nH,101: 1; 206: 3"):
        assert imported(tmp_path, text, "hubs").case.hubs[0].weights == {"101": 1, "206": 3}
    assert 'row 3, column "bus": is already in hub' in complaints(imported, tmp_path, "hub,bus\nH,7\nH,7", "hubs")


def test_half_a_circuit_is_refused_at_its_cell(tmp_path):
    message = complaints(imported, tmp_path, "id,cost,from,to,reactance,limit\nP,5,101,7,,100", "projects")
    assert 'row 2, column "reactance": must not be empty' in message


def test_a_public_networks_tables_agree_with_its_matpower_file():
    folder = shared("networks", "rts-gmlc")
    tables = import_files(Case(), tables={"buses": [folder / "bus.csv"], "lines": [folder / "branch.csv"]}).case
    model = import_files(Case(), network=folder / "RTS_GMLC.m").case

    def circuits(case):
        return sorted(
            (line.from_bus, line.to_bus, line.reactance, line.limit_mw, line.contingency) for line in case.lines
        )

    assert circuits(tables) == circuits(model)

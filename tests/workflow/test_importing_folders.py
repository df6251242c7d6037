"""A folder or a zip at once, and the lists that go with a network."""

import dataclasses
import shutil
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import txauction
from tests.exchange.ercot_month import AUCTION, point, write_month
from tests.exchange.samples import SAMPLES, complaints, month, written
from tests.support import shared
from txauction.cli import main
from txauction.exchange import folders
from txauction.model import limits
from txauction.model.case import Case
from txauction.model.periods import Periods
from txauction.model.plain import case_from_plain
from txauction.model.problems import BadInput
from txauction.model.validation import validate
from txauction.workflow.auction import Auction
from txauction.workflow.importing import ImportOptions, import_files

LISTS = SAMPLES.parent / "networks" / "samples"


@pytest.fixture
def folder(tmp_path):
    write_month(month(), tmp_path / "month")
    return tmp_path / "month"


def zipped(folder):
    return Path(shutil.make_archive(folder, "zip", folder.parent, folder.name))


def rights_of(case, name=lambda location: location):
    """The rights, bids and offers, in words that do not depend on how periods and points are named."""
    periods = Periods(case)

    def plain(row, **changes):
        named = row.periods if hasattr(row, "right") else periods.of(row.periods)
        return dataclasses.replace(row, periods=tuple(period.split()[-1] for period in named), **changes)

    on_paths = (plain(row, source=name(row.source), sink=name(row.sink)) for row in (*case.existing_rights, *case.bids))
    return [*on_paths, *map(plain, case.offers)]


@pytest.mark.parametrize("name_rights", [True, False])
def test_an_ercot_month_gives_the_case_that_it_was_written_from(name_rights, tmp_path):
    write_month(month(), tmp_path, name_rights=name_rights)
    case, written_from = import_files(Case(), tmp_path).case, case_from_plain(month())
    assert rights_of(case) == rights_of(written_from, lambda location: point(month(), location))
    assert case.participants == written_from.participants
    assert [period.hours for period in case.periods] == [336, 160, 248]
    assert [(line.limit_mw, line.post_contingency_mw, line.contingency) for line in case.lines] == [
        (normal, emergency, False)
        for normal, emergency in ((90, 117), (81, 108), (72, 72), (63, 99), (54, 54), (None, None))
    ]
    assert [period.limit_mw for period in case.periods] == [{}, {"2-3-1": 85.5}, {"1-2-1": 108, "2-3-1": 90}]
    assert [(each.limit_mw, each.lines) for each in case.interfaces] == [(135, {"1-2-1": 1, "1-2-2": 1, "3-1-1": -0.5})]
    assert [each.lines for each in case.contingencies] == [
        ("1-2-1",),
        ("1-2-2",),
        ("2-3-1",),
        ("3-1-1",),
        ("1-2-1", "2-3-1"),
    ]
    assert (case.policy.security, case.policy.oversold, case.policy.capacity_share) == ("n-1", "raise-limits", 1)
    assert import_files(case, tmp_path).case is case


def figures_of(result):
    """What each right comes to, and each participant."""
    rights = {
        each.id: (each.awarded_mw, each.awarded_mw and each.price, each.charge) for each in result.settlement.rights
    }
    return rights, result.to_dict()["statements"]


def test_an_ercot_month_clears_as_its_case_file_does(folder):
    imported, original = txauction.clear(import_files(Case(), folder).case), txauction.clear(month())
    assert imported.clearing.status == "optimal"
    assert figures_of(imported) == figures_of(original)
    assert {limit.period for limit in imported.clearing.binding} == {period.id for period in imported.case.periods}


def test_a_zip_and_a_zip_of_zips_are_read_as_the_folder_is(folder, tmp_path):
    case = import_files(Case(), folder).case
    inner = zipped(folder)
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as outer:
        outer.write(inner, "inner.zip")
        outer.writestr("__MACOSX/._bids.csv", "x")
    assert import_files(Case(), inner).case == import_files(Case(), tmp_path / "outer.zip").case == case


def test_the_rules_can_be_declined(folder):
    case = import_files(Case(), folder, options=ImportOptions(only_listed=False, ercot_rules=False)).case
    assert case.policy == Case().policy
    assert (case.lines[-1].limit_mw, case.lines[-1].contingency) == (999, True)


def test_what_is_no_input_is_named_and_passed_over(folder):
    case = import_files(Case(), folder).case
    results = (
        "CRR_ID,OriginalCRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,TimeOfUse,MW\n1,,X,OBL,BUY,1,2,PeakWD,5"
    )
    for name, contents in (("awards.csv", results), ("Contingencies.XML", "<x/>"), ("notes.txt", "Due on Friday.")):
        written(folder / name, contents)
    shutil.copy(next(folder.glob("*.RAW")), folder / "NetworkModel_PeakWE.RAW")
    result = import_files(Case(), folder)
    assert result.case == case
    for said in ("results): awards.csv", "table): Contingencies.XML", "auction): notes.txt", "The same network as"):
        assert said in "\n".join(result.notes)


@pytest.mark.parametrize(
    ("name", "contents", "expected"),
    [
        ("late.csv", "Wer,Von,Nach\nX,1,2", "late.csv: has the headers of no table"),
        ("late.csv", "bidder,source,sink,mw,prize\nXGAS,1,2,3,4", "late.csv, row "),
        ("late.csv", "bidder,source,sink,mw,price\nXGAS,1,99,3,4", 'month.zip/month/late.csv, row 2, column "sink"'),
        ("other.m", (SAMPLES / "valley.m").read_bytes(), "an auction has one network"),
    ],
)
def test_one_bad_file_refuses_them_all_until_it_is_skipped(name, contents, expected, folder, tmp_path, capsys):
    written(folder / name, contents)
    command = ["import", str(tmp_path / "a.txauction"), "--folder", str(zipped(folder))]
    assert main(command) == 2
    assert expected in capsys.readouterr().err
    assert not (tmp_path / "a.txauction").exists()
    assert main([*command, "--skip", name[:2].upper() + "*"]) == 0
    with Auction.open(tmp_path / "a.txauction") as auction:
        assert len(auction.case.bids) == 6


def test_a_network_that_cannot_be_read_is_the_only_problem(folder):
    written(folder / f"{AUCTION}.NetworkModel_PeakWD.RAW", "0, 100\n\n\n1,'A',x\n")
    assert all(".RAW" in line for line in complaints(import_files, Case(), folder).splitlines())


DAMAGE = st.sampled_from([*',;"\n# ', "", ",,", "1,500", "SELL", "OPT", "24H", "9001", "1/2/2028", "1e99", "-", "id,"])


@settings(max_examples=20)
@given(st.integers(0, 6), st.lists(st.tuples(st.integers(0, 700), st.integers(0, 9), DAMAGE), max_size=3))
def test_no_damage_to_a_month_causes_a_traceback(tmp_path_factory, which, damage):
    folder = tmp_path_factory.getbasetemp() / "damaged"
    write_month(month(), folder, name_rights=which % 2)
    file = sorted(folder.glob("*.CSV"))[which]
    text = file.read_text(encoding="utf-8")
    for place, length, piece in damage:
        text = text[: place % len(text)] + piece + text[place % len(text) + length :]
    written(file, text)
    try:
        assert not validate(import_files(Case(), folder).case)
    except BadInput as refusal:
        assert all(problem.place and problem.message for problem in refusal.problems)


@pytest.mark.parametrize(
    "text", ["id,hours,time_of_use\nP,x,\x1b", "id,from,to,x,limit\nL,1,2,x,y", "id,name,kv\n1,\x1b,x"]
)
def test_files_that_need_a_faulty_table_wait_for_it(text, folder):
    written(folder / "more.csv", text)
    assert all("more.csv, row 2" in line for line in complaints(import_files, Case(), folder).splitlines())


def test_a_folder_or_zip_past_a_limit_is_refused(folder, tmp_path, monkeypatch):
    archive = zipped(folder)
    for owner, name, limit, expected in (
        (folders, "MAX_FILES", 5, "more than 5 files"),
        (folders, "MAX_TOTAL_BYTES", 2000, "holds at least"),
        (folders, "MAX_ZIP_DEPTH", 0, "past the limit"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, limit)
            assert expected in complaints(import_files, Case(), archive)
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as more:
        more.writestr("bids.csv", " " * 2**21)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    assert "bids.csv: unpacks to 2 MB; the limit is 1 MB" in complaints(import_files, Case(), archive)
    written(archive, archive.read_bytes().replace((2**21).to_bytes(4, "little"), (9).to_bytes(4, "little")))
    assert "bids.csv: is damaged" in complaints(import_files, Case(), archive)
    assert "is damaged, or not a zip" in complaints(import_files, Case(), written(archive, "text"))
    (tmp_path / "empty").mkdir()
    assert "holds no files" in complaints(import_files, Case(), tmp_path / "empty")


def test_a_workbook_gives_a_table_for_each_sheet_named_after_one(tmp_path):
    book = {
        "Notes": [["Draft"]],
        "Bids": [["bidder", "source", "sink", "mw", "price"], ["X", 1, 2, 3, 4]],
        "Buses": [["id"], [1], [2]],
    }
    assert import_files(Case(), written(tmp_path / "all.xlsx", book)).changes[:3] == (
        "Buses: 2 added",
        "Participants: 1 added",
        "Bids: 1 added",
    )


def test_lists_are_read_by_flag_or_by_what_they_hold(tmp_path, capsys):
    files = {"network": SAMPLES / "valley-35.raw", "contingencies": LISTS / "valley.con"}
    files |= {"subsystems": LISTS / "valley.sub", "monitored": LISTS / "valley.mon"}
    flags = [word for kind, path in files.items() for word in (f"--{kind}", str(path))]
    assert main(["import", str(tmp_path / "a.txauction"), *flags]) == 0
    assert "you can study only what it names (--only-listed)" in capsys.readouterr().out
    with Auction.open(tmp_path / "a.txauction") as auction:
        assert auction.case == import_files(Case(), *reversed(files.values())).case
        assert auction.case.contingencies
        assert auction.case.interfaces
    flags[3] = shutil.copy(LISTS / "valley.con", str(tmp_path / "outages.txt"))
    again = ["import", str(tmp_path / "a.txauction"), *flags[2:], "--only-listed"]
    assert main(again) == 2  # without the network file, nothing shows that RETIRED is only out of service
    assert main([*again, "--allow-unmatched"]) == 0
    with Auction.open(tmp_path / "a.txauction") as auction:
        assert auction.case.policy.security == "n-1"
        assert not any(line.contingency for line in auction.case.lines)
    assert "import it with the list that uses it" in complaints(import_files, auction.case, files["subsystems"])


def test_a_new_network_takes_its_lost_lines_out_of_lists_and_periods(folder):
    case = import_files(Case(), folder).case
    network = next(folder.glob("*.RAW"))
    written(network, "\n".join(line for line in network.read_text().split("\n") if not line.startswith("2,3,")))
    after = import_files(case, network=network).case
    assert [each.lines for each in after.contingencies] == [("1-2-1",), ("1-2-2",), ("3-1-1",), ("1-2-1",)]
    assert after.periods[2].limit_mw == {"1-2-1": 108}


def test_public_networks_import_with_their_lists():
    assert import_files(Case(), shared("networks", "goc")).case.contingencies
    assert len(import_files(Case(), shared("networks", "activsg")).case.contingencies) == 3190
    limits_mw = [
        each.limit_mw for each in import_files(Case(), shared("inputs", "m-interface-limits.m")).case.interfaces
    ]
    assert limits_mw == [40, 30]

import dataclasses
import hashlib
import os
import re
import shutil
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest

from tests.exchange.documents.reading import csv_rows, statement, text_of
from tests.settlement.given import LOAD, bid, issued, result, two_buses
from tests.support import ROOT
from txauction.exchange.documents.folder import EarlierExport
from txauction.model.case import Bus, Case, Participant
from txauction.model.clearing import Settings
from txauction.model.money import ZERO
from txauction.model.problems import BadInput
from txauction.model.run import Result
from txauction.settlement.rules import settle
from txauction.workflow.auction import Auction
from txauction.workflow.exporting import ExportCancelled, Issue, export_documents, export_statements

SMALL = result(two_buses(bids=[bid("B", 5, 99)], cost=100), 10)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and limits")


def export(directory, **options):
    return export_documents(Issue(*SMALL, issued()), directory, **options)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def export_in_new_process(directory, before="", options=""):
    script = (
        f"import os, sys\n{before}\nfrom tests.workflow.test_exporting import export\nexport(sys.argv[1], {options})"
    )
    bare = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    return subprocess.run([sys.executable, "-c", script, directory], cwd=ROOT, env=bare, capture_output=True, text=True)


def test_an_export_lists_its_checksums_and_reports_progress(tmp_path):
    steps = []
    done = export(tmp_path / "new" / "out", progress=lambda *step: steps.append(step))
    assert (done.statements, done.warnings, steps) == (2, (), [(n, 4) for n in range(5)])
    files = contents(done.directory)
    listed = files.pop("confidential/SHA256SUMS").decode().splitlines()
    assert sorted(listed) == sorted(f"{hashlib.sha256(data).hexdigest()}  {name}" for name, data in files.items())
    assert {name for name in files if "/statements/" in name} == {
        f"confidential/statements/{stem}.{kind}" for stem in ("001-LSE", "002-Wind") for kind in ("pdf", "xlsx", "csv")
    }


@posix_only
def test_confidential_files_are_for_their_owner_only(tmp_path):
    confidential = export(tmp_path / "out").directory / "confidential"
    assert {path.stat().st_mode & 0o077 for path in (confidential, *confidential.rglob("*"))} == {0}


def test_no_two_participants_share_a_file_on_any_file_system(tmp_path):
    ids = ["acme", "ACME", "a/b", "a\\b", "a:b", "../x", "..", "CON", "nul.txt", "é", "e\u0301", "x.", "x ", "東" * 200]
    case = two_buses(participants=[LOAD, *(Participant(id=name) for name in ids)])
    out = export_documents(Issue(*result(case, 1), issued()), tmp_path / "out").directory
    names = [path.name for path in (out / "confidential/statements").iterdir()]
    assert len({unicodedata.normalize("NFC", name).casefold() for name in names}) == 3 * (len(ids) + 1)
    assert all(re.fullmatch(r'\d{3}[^<>:"/\\|?*. ]*\.\w+', name) and len(name.encode()) < 100 for name in names)
    assert [csv_rows(statement(out, name, ".csv"))[0]["participant"] for name in ids] == ids
    assert list(tmp_path.iterdir()) == [out]


def test_an_earlier_export_is_replaced_only_on_request(tmp_path):
    out = export(tmp_path / "out").directory
    before = contents(out)
    with pytest.raises(EarlierExport):
        export(out)
    assert contents(out) == before
    export_documents(Issue(*result(two_buses(participants=[LOAD]), 1), issued()), out, replace=True)
    assert "confidential/statements/002-Wind.pdf" not in contents(out)
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("exported", [True, False])
def test_files_of_the_operators_own_are_never_replaced(tmp_path, exported):
    out = tmp_path / "out"
    export(out) if exported else (out / "public").mkdir(parents=True)
    (out / "public" / "notes.txt").write_text("mine")
    before = contents(out)
    with pytest.raises(BadInput, match="not part of an export"):
        export(out, replace=True)
    assert contents(out) == before


def test_a_file_or_the_current_folder_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BadInput, match="current folder"):
        export(".")
    (tmp_path / "file").write_text("mine")
    with pytest.raises(BadInput, match="is a file"):
        export("file")
    with pytest.raises(BadInput, match="nothing was exported"):
        export("file/out")


def test_cancelling_leaves_the_earlier_export(tmp_path):
    out = export(tmp_path / "out").directory
    before, steps = contents(out), []
    with pytest.raises(ExportCancelled):
        export(out, replace=True, progress=lambda *step: steps.append(step), should_stop=lambda: len(steps) > 2)
    assert (contents(out), list(tmp_path.iterdir())) == (before, [out])


def test_of_two_exports_at_once_only_a_complete_one_appears(tmp_path):
    out = tmp_path / "out"
    with pytest.raises(BadInput, match="nothing was exported"):
        export(out, progress=lambda done, _: done == 1 and export(out))
    assert (len(contents(out)), list(tmp_path.iterdir())) == (20, [out])


def test_a_killed_export_is_absent_and_the_next_needs_no_display(tmp_path):
    out = tmp_path / "out"
    assert export_in_new_process(out, options="progress=lambda done, _: done == 2 and os._exit(9)").returncode == 9
    assert not out.exists()
    finished = export_in_new_process(out)
    assert (finished.returncode, list(tmp_path.iterdir())) == (0, [out]), finished.stderr


@posix_only
def test_a_write_that_fails_leaves_nothing(tmp_path):
    limit = "sys.dont_write_bytecode = True; import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
    assert "nothing was exported: File too large" in export_in_new_process(tmp_path / "out", limit).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_stored_auction_exports_its_trials_and_each_revision(tmp_path):
    def clear(price):
        case, clearing, settlement = result(auction.case, price)
        auction.add_run(Result(case=case, settings=Settings(), clearing=clearing, settlement=settlement))

    def net(name, **options):
        done = export_statements(auction, tmp_path / name, **options)
        row = csv_rows(statement(done.directory, "Wind", ".csv"))[-1]
        return row["status"], row["revision"], row["amount"], row["difference"], len(done.warnings)

    with Auction.create(tmp_path / "a.txauction", SMALL[0]) as auction:
        with pytest.raises(BadInput, match="not been cleared"):
            net("none")
        auction.set_terms(issued().terms)
        clear(10)
        auction.edit(dataclasses.replace(auction.case, name="Renamed"), "Rename")
        assert net("stale") == ("PRELIMINARY", "1", "50.00", "", 1)
        clear(10)
        auction.open_bidding()
        auction.close_bidding()
        auction.finalise()
        auction.correct("The price was wrong")
        clear(12)
        auction.finalise()
        assert net("latest") == ("FINAL", "2", "60.00", "10.00", 0)
        assert net("first", revision=1) == ("FINAL", "1", "50.00", "", 0)
        with pytest.raises(BadInput, match="no final revision 3"):
            net("third", revision=3)


def test_an_auction_with_one_bus_and_nothing_else(tmp_path):
    case = Case(reference_bus="1", buses=(Bus(id="1"),))
    nothing = {"plan": {}, "construction_cost": ZERO, "awards": {}, "prices": {}, "binding": ()}
    clearing = dataclasses.replace(SMALL[1], **nothing)
    done = export_documents(Issue(case, clearing, settle(case, clearing), issued()), tmp_path / "out")
    assert (done.statements, done.warnings) == (0, ())
    assert "Nothing is built" in text_of(done.directory / "confidential/operator-report.pdf")


@pytest.mark.skipif(sys.platform != "linux", reason="hides the fonts through fontconfig")
def test_with_no_fonts_it_says_so_instead_of_writing_blank_pages(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    hide = f"os.environ['FONTCONFIG_FILE'] = {str(tmp_path / 'fonts.conf')!r}"
    assert "no fonts are installed" in export_in_new_process(tmp_path / "out", hide).stderr
    assert not (tmp_path / "out").exists()


def test_the_statements_of_a_format_1_file_are_those_that_were_issued(tmp_path):
    """The digests are of the 33 columns that the release of format 1 wrote for this file."""

    def digest(path):
        rows = csv_rows(path)
        cells = [list(row)[:33] for row in (rows[0], *(row.values() for row in rows))]
        return hashlib.sha256(repr(cells).encode()).hexdigest()[:16]

    with Auction.open(shutil.copy(ROOT / "tests/fixtures/format-1.txauction", tmp_path)) as auction:
        out = export_statements(auction, tmp_path / "out").directory
    assert {path.stem: digest(path) for path in out.glob("confidential/statements/*.csv")} == {
        "001-Gone": "739cc31349836c2c",
        "002-LSE_1": "a5ccb3d8c5bd1dfe",
        "003-LSE_2": "90ba2ba9cc984192",
        "004-Wind": "cc818720a83d5d34",
    }


@pytest.mark.parametrize("renames", [1, 2])
def test_a_replacement_that_is_killed_between_renames_hides_nothing_and_is_put_right(tmp_path, monkeypatch, renames):
    """On a file system that cannot exchange two names at once."""
    export(tmp_path / "out")
    before, rename, done = contents(tmp_path / "out"), Path.rename, []

    def dying(path, target):
        if len(done) < renames:
            done.append(rename(path, target))
        if len(done) == renames:
            raise SystemExit
        return done[-1]

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("txauction.exchange.documents.folder._swapped", lambda *_: False)
        patch.setattr(Path, "rename", dying)
        export(tmp_path / "out", replace=True)
    (aside,) = tmp_path.glob("out replaced *")
    assert contents(aside) == before
    with pytest.raises(EarlierExport):
        export(tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"] and contents(tmp_path / "out").keys() == before.keys()


@pytest.mark.skipif(sys.platform != "linux", reason="needs renameat2")
def test_a_replacement_takes_the_name_in_one_step(tmp_path, monkeypatch):
    export(tmp_path / "out")
    earlier = (tmp_path / "out").stat().st_ino
    monkeypatch.delattr(Path, "rename")
    export(tmp_path / "out", replace=True)
    assert [path.stat().st_ino != earlier for path in tmp_path.iterdir()] == [True]

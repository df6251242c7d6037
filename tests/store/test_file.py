"""Nothing is lost, and nothing is claimed as saved that is not: with real files and real processes."""

import os
import shutil
import sqlite3
import stat
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from tests.auctions import full_case, python, sql, with_bid
from tests.support import ROOT
from txauction.model import edits
from txauction.store.file import AuctionFile
from txauction.workflow import restoring
from txauction.workflow.auction import Auction, ChangedElsewhere, FileError
from txauction.workflow.verifying import verify

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def auction(tmp_path):
    name = "a #1%20.txauction" if os.name == "nt" else "a #1?%20.txauction"  # each sign means something in a URI
    with Auction.create(tmp_path / name, full_case()) as auction:
        yield auction


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def add(auction, name):
    auction.edit(with_bid(auction.case, name), f"Add {name}")


def bid_ids(path):
    return {name for (name,) in sql(path, "SELECT id FROM bids")}


def test_it_is_one_file_that_can_be_copied_even_while_open(auction, tmp_path):
    add(auction, "X")
    assert list(files(tmp_path)) == [auction.path.name]
    with Auction.open(shutil.copy(auction.path, tmp_path / "copy")) as copy:
        assert copy.case == auction.case


@posix
def test_the_file_its_copies_and_its_backups_are_for_their_owner_only(auction, tmp_path):
    auction.save_copy(tmp_path / "copy.txauction")
    auction.restore(tmp_path / "copy.txauction")
    paths = list(tmp_path.rglob("*"))
    assert len(paths) == 4
    assert [stat.S_IMODE(path.stat().st_mode) & 0o077 for path in paths] == [0] * 4


def test_nothing_is_overwritten_unasked(auction, tmp_path):
    (other := tmp_path / "other").write_text("precious")
    before = files(tmp_path)
    for attempt in (lambda: Auction.create(other), lambda: auction.save_copy(other)):
        with pytest.raises(FileError, match="already exists"):
            attempt()
    with pytest.raises(FileError, match="the open auction itself"):
        auction.save_copy(auction.path, replace=True)
    with pytest.raises(FileError, match="folder does not exist"):
        Auction.create(tmp_path / "no" / "a.txauction")
    with pytest.raises(FileError, match="does not exist"):
        Auction.open(tmp_path / "absent.txauction")
    assert files(tmp_path) == before


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def foreign(path, *statements):
    path.unlink()
    sql(path, ";\n".join([*statements, "CREATE TABLE bids (id)"]))


SPOILED = {
    "text": (lambda path: path.write_text("id,mw\n" * 100), "is not an auction file"),
    "empty": (lambda path: path.write_bytes(b""), "is not an auction file"),
    "foreign": (foreign, "is not an auction file"),
    "foreign with a log": (lambda path: foreign(path, "PRAGMA journal_mode = WAL"), "is not an auction file"),
    "newer": (lambda path: sql(path, "PRAGMA user_version = 99"), "format 99, newer than .* upgrade txauction"),
    "cut short": (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
    "overwritten": (lambda path: overwrite(path, 40960, b"\xa5" * 8192), "is damaged"),
    "without a table": (lambda path: sql(path, "DROP TABLE bids"), "is damaged .*bids"),
    "unreadable value": (lambda path: sql(path, "UPDATE bids SET price = 'a lot'"), "is damaged"),
    "invalid value": (lambda path: sql(path, "UPDATE bids SET mw = -1"), "is damaged .*must not be negative"),
}


@pytest.mark.parametrize("how", SPOILED)
def test_a_damaged_foreign_or_newer_file_is_refused_untouched(auction, tmp_path, how):
    auction.close()
    spoil, message = SPOILED[how]
    spoil(auction.path)
    before = files(tmp_path)
    with pytest.raises(FileError, match=message):
        Auction.open(auction.path)
    assert files(tmp_path) == before


def test_a_locked_file_refuses_the_edit_and_recovers(auction, monkeypatch):
    monkeypatch.setattr("txauction.store.file.LOCK_WAIT_SECONDS", 0.05)
    with Auction.open(auction.path) as impatient:
        # An exclusive lock stops a change at its start; a reader stops it only at the commit.
        for hold in ("BEGIN EXCLUSIVE", "BEGIN"):
            with closing(sqlite3.connect(auction.path, isolation_level=None)) as other:
                other.execute(hold)
                other.execute("SELECT * FROM bids").fetchall()
                assert not impatient.changed_elsewhere()
                with pytest.raises(FileError, match="locked by another program"):
                    add(impatient, "X")
                assert impatient.case == full_case()
        add(impatient, "Y")
    assert bid_ids(auction.path) == {"B1", "B2", "B3", "Y"}


@posix
@pytest.mark.parametrize("replaced", [False, True])
def test_a_removed_file_refuses_edits_but_can_be_rescued(auction, tmp_path, replaced):
    add(auction, "X")
    auction.path.unlink()
    if replaced:
        Auction.create(auction.path).close()
    for attempt in (lambda: add(auction, "Y"), auction.changed_elsewhere, auction.check_can_add_run):
        with pytest.raises(FileError, match="was removed, renamed or replaced"):
            attempt()
    auction.save_copy(tmp_path / "rescued.txauction")
    assert bid_ids(tmp_path / "rescued.txauction") == {bid.id for bid in auction.case.bids} == {"B1", "B2", "B3", "X"}


_HARDSHIP = """
import os, subprocess, sys
from pathlib import Path
from tests.auctions import full_case, with_bid
from txauction.workflow.auction import Auction, FileError
from txauction.workflow.verifying import verify

folder, hardship = Path(sys.argv[1]), sys.argv[2]
mount = lambda *arguments: subprocess.run(["mount", *arguments, folder], check=True)
mount("-t", "tmpfs", "-o", "size=2m", "tmpfs")
auction = Auction.create(folder / "a.txauction", full_case())
large = full_case()
for number in range(1000):
    large = with_bid(large, f"X{number}")
if hardship == "full":
    room = os.statvfs(folder)
    (folder / "filler").write_bytes(bytes(room.f_bavail * room.f_frsize - 100_000))
else:
    auction.close()
    mount("-o", "remount,ro")
    auction = Auction.open(auction.path)
before = sorted(folder.iterdir())
for attempt in (
    lambda: auction.edit(large, "Add"), lambda: auction.save_copy(folder / "b"), lambda: Auction.create(folder / "c")
):
    try:
        attempt()
    except FileError as error:
        print(error)
assert auction.case == Auction.open(auction.path).case == full_case()
assert verify(auction.path).ok and sorted(folder.iterdir()) == before
if hardship == "full":
    (folder / "filler").unlink()
    auction.edit(large, "Add")
    assert Auction.open(auction.path).case == large and verify(auction.path).ok
"""


@pytest.mark.parametrize(("hardship", "message"), [("full", "the disk is full"), ("read-only", "is read-only")])
def test_on_a_full_or_read_only_disk(tmp_path, hardship, message):
    """The disk is a small one, mounted where only the test's own process can see it."""
    private = ["unshare", "--map-root-user", "--mount"]
    trial = [*private, "mount", "-t", "tmpfs", "tmpfs", tmp_path]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("cannot mount a private disk here")
    command = [*private, sys.executable, "-c", _HARDSHIP, tmp_path, hardship]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [message in line for line in done.stdout.splitlines()] == [True] * 3, done.stdout


_READ_ONLY_FOLDER = """
import os, sys
from tests.auctions import full_case, with_bid
from txauction.workflow.auction import Auction, FileError

with Auction.open(sys.argv[1]) as auction:
    trial = (lambda: auction.correct("Wrong")) if auction.state == "final" else auction.check_can_add_run
    for attempt in (lambda: auction.edit(with_bid(auction.case, "X"), "Add"), trial):
        try:
            attempt()
        except FileError as error:
            print(error)
    assert auction.case == full_case()
"""


@posix
@pytest.mark.parametrize("older", [False, True])
def test_a_writable_file_in_a_read_only_folder(auction, tmp_path, older):
    path = shutil.copy(ROOT / "tests" / "fixtures" / "format-1.txauction", tmp_path) if older else auction.path
    # Permissions do not bind root until it gives up its capabilities.
    ordinary = ["setpriv", "--bounding-set=-all"] if os.geteuid() == 0 else []
    if ordinary and (not shutil.which("setpriv") or subprocess.run([*ordinary, "true"]).returncode):
        pytest.skip("cannot give up root's capabilities here")
    before = files(tmp_path)
    tmp_path.chmod(0o500)
    try:
        command = [*ordinary, sys.executable, "-c", _READ_ONLY_FOLDER, path]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    finally:
        tmp_path.chmod(0o700)
    assert (done.stdout.count("its folder is read-only"), done.returncode) == (2, 0), done
    assert files(tmp_path) == before


def test_an_edit_made_from_an_outdated_case_is_refused(auction):
    with Auction.open(auction.path) as other:
        assert not auction.changed_elsewhere()
        mine = with_bid(auction.case, "Mine")
        add(other, "Theirs")
        assert auction.changed_elsewhere()
        for _ in range(2):
            with pytest.raises(ChangedElsewhere):
                auction.edit(mine, "Add")
        assert auction.refresh() and not auction.changed_elsewhere() and not auction.refresh()
        add(auction, "Mine")
    assert {"Mine", "Theirs"} <= bid_ids(auction.path)


def test_reading_the_case_again_does_not_make_an_outdated_edit_safe(auction):
    mine = with_bid(auction.case, "Mine")
    with Auction.open(auction.path) as other:
        add(other, "Theirs")
    auction.refresh()
    add(auction, "Later")
    with pytest.raises(ChangedElsewhere):
        auction.edit(mine, "Add")
    assert "Theirs" in bid_ids(auction.path)
    auction.edit(mine, "Overwrite on purpose", base=auction.case)
    assert "Theirs" not in bid_ids(auction.path)


def test_a_writer_may_go_back_over_its_own_edits_but_not_another_threads(auction):
    first = auction.case
    add(auction, "X")
    auction.edit(first, "Undo")
    thread = threading.Thread(target=add, args=(auction, "Theirs"))
    thread.start()
    thread.join()
    with pytest.raises(ChangedElsewhere):
        auction.edit(with_bid(first, "Mine"), "Add")


def test_a_change_elsewhere_that_leaves_the_case_alone_blocks_no_edit(auction):
    case = auction.case
    with Auction.open(auction.path) as other:
        other.open_bidding()
    auction.edit(with_bid(case, "X"), "Add", base=case)
    assert auction.state == "open" and auction.refresh()


def test_refreshing_keeps_the_tables_that_did_not_change(auction):
    before = auction.case
    with Auction.open(auction.path) as other:
        other.edit(edits.update(other.case, "bids", "B1", mw=1.0), "Edit")
    auction.refresh()
    assert auction.case.lines is before.lines and auction.case.bids[1].mw == 1


_WRITER = """
import sys
from tests.auctions import with_bid
from txauction.workflow.auction import Auction

with Auction.open(sys.argv[1]) as auction:
    print("ready")
    sys.stdin.readline()
    for number in range(25):
        auction.change(lambda case: with_bid(case, f"{sys.argv[2]}{number}"), "Add")
"""


def test_processes_and_threads_writing_at_once_lose_nothing(auction):
    def write(prefix):
        for number in range(25):
            auction.change(lambda case, name=f"{prefix}{number}": with_bid(case, name), "Add")

    with python(_WRITER, auction.path, "P", stdin=subprocess.PIPE) as writer:
        assert writer.stdout.readline() == "ready\n"
        threads = [threading.Thread(target=write, args=(prefix,)) for prefix in "ST"]
        writer.stdin.close()
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert writer.returncode == 0
    assert bid_ids(auction.path) >= {f"{prefix}{number}" for prefix in "PST" for number in range(25)}
    assert verify(auction.path).faults == ()


def test_restoring_keeps_the_file_that_it_replaces(auction, tmp_path):
    auction.save_copy(tmp_path / "copy.txauction")
    add(auction, "X")
    kept = auction.restore(tmp_path / "copy.txauction")
    assert auction.case == full_case() and auction.backups() == [kept] and "X" in bid_ids(kept)
    add(auction, "Y")
    assert [entry.action for entry in auction.audit_entries()] == ["create", "restore", "edit"]
    assert verify(auction.path).faults == ()


def test_a_damaged_file_can_be_restored_but_not_from_a_damaged_backup(auction, tmp_path):
    auction.save_copy(good := tmp_path / "good.txauction")
    (bad := tmp_path / "bad.txauction").write_bytes(good.read_bytes()[:9000])
    with pytest.raises(FileError, match="is damaged"):
        auction.restore(bad)
    add(auction, "X")
    auction.close()
    auction.path.write_text("ruined")
    assert restoring.restore(auction.path, good).read_text() == "ruined"
    assert verify(auction.path).ok


def test_nobody_can_write_between_the_backup_and_the_restore(auction, tmp_path, monkeypatch):
    auction.save_copy(copy := tmp_path / "copy.txauction")
    add(auction, "Before")
    overwrite, attempts = AuctionFile.overwrite_with, []

    def with_a_writer_in_between(file, source):
        code = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
        attempts.append(subprocess.run([sys.executable, "-c", code, auction.path], capture_output=True, text=True))
        overwrite(file, source)

    monkeypatch.setattr(AuctionFile, "overwrite_with", with_a_writer_in_between)
    kept = restoring.restore(auction.path, copy)
    assert "database is locked" in attempts[0].stderr
    assert "Before" in bid_ids(kept) and "Before" not in bid_ids(auction.path)
    with pytest.raises(ChangedElsewhere):
        add(auction, "Stale")
    add(auction, "After")  # a window that was open all along carries on in the restored file
    assert "After" in bid_ids(auction.path) and verify(auction.path).ok

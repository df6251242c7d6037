import shutil
import subprocess
import sys
from decimal import Decimal

import pytest

from tests.auctions import full_case, market_case, sql
from tests.killing import with_another_format
from tests.support import ROOT
from txauction.store import schema
from txauction.store.file import current_format
from txauction.workflow.auction import Auction, FileError
from txauction.workflow.verifying import verify

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def path(tmp_path):
    """Written by release 1.0.0. Never write it again: every later release must open it as it is."""
    return shutil.copy(FIXTURES / "format-1.txauction", tmp_path / "old.txauction")


def test_a_format_1_file_opens_and_verifies(path):
    assert sql(path, "PRAGMA user_version") == [(1,)]
    with Auction.open(path) as auction:
        run = auction.run()
        assert (auction.state, auction.revision, run.id, auction.case) == ("final", 2, 2, full_case())
        assert run.settlement.total_cost == Decimal("1900.11")
        assert not auction.is_stale(run)
        assert auction.issuance(run).supersedes.revision == 1
    assert verify(path).faults == ()


def test_upgrading_leaves_every_hash_fingerprint_and_figure_as_it_was(path):
    kept = {table: sql(path, f"SELECT * FROM {table}") for table in ("audit", "runs", "run_rights", "run_statements")}
    with Auction.open(path) as auction:
        assert auction.publish_bids and auction.received().keys() == {"B1", "B2", "B3"}
        assert auction.run().to_dict()["prices_standing"] == "proven"
    for table, rows in kept.items():
        assert [row[: len(rows[0])] for row in sql(path, f"SELECT * FROM {table} LIMIT {len(rows)}")] == rows
    assert sql(path, "PRAGMA user_version") == [(current_format(),)] and verify(path, kept["audit"][-1][-1]).ok


def test_a_format_2_file_opens_and_verifies(tmp_path):
    """Written by the release of format 2. Never write it again."""
    path = shutil.copy(FIXTURES / "format-2.txauction", tmp_path)
    with Auction.open(path) as auction:
        run = auction.run()
        assert (auction.state, auction.case, auction.publish_bids) == ("final", market_case(), False)
        assert run.clearing.standings == ("proven", "proven") and run.clearing.log and not auction.is_stale(run)
        assert auction.terms.due_date.isoformat() == "2031-02-20" and not auction.sweep_is_stale()
        assert [point.delta for point in auction.sweep.points] == [0, None]
        assert [late.entry.reason for late in auction.changes_after_close()] == ["Late"]
    found = verify(path)
    assert (found.faults, found.notes) == ((), ())


@pytest.mark.parametrize("number", [1, 2])
def test_released_migrations_still_build_the_same_tables(number, tmp_path):
    path = shutil.copy(FIXTURES / f"format-{number}.txauction", tmp_path)
    Auction.open(path).close()
    Auction.create(tmp_path / "new.txauction").close()
    query = "SELECT name, sql FROM sqlite_master WHERE type != 'index' AND name != '_sqlite_migrations' ORDER BY name"
    assert sql(path, query) == sql(tmp_path / "new.txauction", query)


def test_an_older_file_is_backed_up_and_then_upgraded(path, monkeypatch):
    monkeypatch.setattr(schema, "MIGRATIONS", with_another_format())
    before = path.read_bytes()
    assert verify(path).ok and path.read_bytes() == before
    with Auction.open(path) as auction:
        (backup,) = auction.backups()
        assert auction.case == full_case() and auction.audit_entries()[-1].action == "upgrade"
    assert sql(path, "PRAGMA user_version") == [(current_format(),)]
    assert sql(path, "SELECT count(*) FROM bid_notes") == [(3,)]
    assert sql(backup, "PRAGMA user_version") == [(1,)]
    assert verify(path).ok and verify(backup).ok
    with Auction.open(path) as auction:
        assert auction.backups() == [backup]


_LATER_MIGRATION = """

@MIGRATIONS.append
def later_fields(db):
    for table in ("bids", "lines", "project_circuits", "policy", "auction"):
        db.execute(f"ALTER TABLE {table} ADD COLUMN season TEXT NOT NULL DEFAULT 'all'")
    for table in ("runs", "run_rights", "standing", "revisions"):
        db.execute(f"ALTER TABLE {table} ADD COLUMN remark TEXT")
    db.execute("CREATE TABLE fees (id TEXT NOT NULL PRIMARY KEY, amount TEXT NOT NULL, position INTEGER NOT NULL)")
"""
_LATER_USE = """
import dataclasses, sqlite3, sys, txauction
assert txauction.verify(sys.argv[1]).faults == ()
with txauction.Auction.open(sys.argv[1]) as auction:
    assert not auction.is_stale(auction.run()) and auction.run().settlement.rights[0].remark is None
    auction.correct("Seasons")
    auction.reopen_bidding("Seasons")
    first, *others = auction.case.bids
    case = dataclasses.replace(auction.case, bids=(dataclasses.replace(first, season="winter"), *others))
    auction.edit(dataclasses.replace(case, name="Later", policy=dataclasses.replace(case.policy, delta=1.0)), "Edit")
    assert auction.is_stale(auction.run())
    run = auction.add_run(txauction.clear(auction.case))
with txauction.Auction.open(sys.argv[1]) as auction:
    assert auction.case.bids[0].season == "winter" and auction.run() == run
assert txauction.verify(sys.argv[1]).faults == ()
with sqlite3.connect(sys.argv[1]) as db:
    db.execute("UPDATE lines SET season = 'summer' WHERE id = 'AC'")
print(*txauction.verify(sys.argv[1]).faults)
"""


def test_a_release_with_more_fields_and_tables_still_verifies_an_older_file(path, tmp_path):
    """Makes the changes of docs/architecture.md in a copy of the program."""
    package = shutil.copytree(ROOT / "txauction", tmp_path / "txauction", ignore=shutil.ignore_patterns("gui"))
    season = '    season: str = column("Season", Kind.TEXT, "", default="all")\n'
    for module, line, added in (
        ("model/case.py", "class Bid(Record):\n", season),
        ("model/policy.py", "class Policy:\n", season),
        ("model/case.py", "class Case:\n", season + "    fees: tuple[AdditionalCost, ...] = ()\n"),
        ("model/case.py", "    for table in (\n", '        Table("fees", AdditionalCost, "fee", "Fees", "fees"),\n'),
        ("model/case.py", 'its loss.", default=True)\n', season),
        ("model/settlement.py", "    held_back: str | None = None\n", "    remark: str | None = None\n"),
        ("store/schema.py", "= [format_1, format_2, format_3]\n", _LATER_MIGRATION),
    ):
        text = (package / module).read_text("utf-8")
        assert text.count(line) == 1
        (package / module).write_text(text.replace(line, line + added), "utf-8")
    done = subprocess.run([sys.executable, "-c", _LATER_USE, path], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", 'line "AC": season is summer, but the audit trail has empty\n')


def test_a_failed_upgrade_leaves_the_file_as_it_was(path, monkeypatch):
    migrations = [*with_another_format(), lambda db: db.execute("DELETE FROM participants")]
    monkeypatch.setattr(schema, "MIGRATIONS", migrations)
    before = path.read_bytes()
    with pytest.raises(FileError, match="refers to one that is missing"):
        Auction.open(path)
    assert path.read_bytes() == before

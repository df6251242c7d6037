import shutil
from decimal import Decimal

import pytest

from tests.auctions import full_case, sql
from tests.killing import with_another_format
from tests.support import ROOT
from txauction.store import schema
from txauction.store.file import current_format
from txauction.workflow.auction import Auction, FileError
from txauction.workflow.verifying import verify


@pytest.fixture
def path(tmp_path):
    """Written by release 1.0.0. Never write it again: every later release must open it as it is."""
    return shutil.copy(ROOT / "tests" / "fixtures" / "format-1.txauction", tmp_path / "old.txauction")


def test_a_format_1_file_opens_and_verifies(path):
    assert sql(path, "PRAGMA user_version") == [(1,)]
    with Auction.open(path) as auction:
        run = auction.run()
        assert (auction.state, auction.revision, run.id, auction.case) == ("final", 2, 2, full_case())
        assert run.settlement.total_cost == Decimal("1900.11")
        assert not auction.is_stale(run)
        assert auction.issuance(run).supersedes.revision == 1
    assert verify(path).faults == ()


def test_released_migrations_still_build_the_same_tables(path, tmp_path):
    Auction.open(path).close()
    Auction.create(tmp_path / "new.txauction").close()
    query = "SELECT name, sql FROM sqlite_master WHERE type != 'index' AND name != '_sqlite_migrations' ORDER BY name"
    assert sql(path, query) == sql(tmp_path / "new.txauction", query)


def test_an_older_file_is_backed_up_and_then_upgraded(path, monkeypatch):
    monkeypatch.setattr(schema, "migrations", with_another_format())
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


def test_a_failed_upgrade_leaves_the_file_as_it_was(path, monkeypatch):
    migrations = with_another_format()
    migrations(name="breaks a reference")(lambda db: db.execute("DELETE FROM participants"))
    monkeypatch.setattr(schema, "migrations", migrations)
    before = path.read_bytes()
    with pytest.raises(FileError, match="refers to one that is missing"):
        Auction.open(path)
    assert path.read_bytes() == before

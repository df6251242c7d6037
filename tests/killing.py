"""Kill a real process at a random moment of its work, then check what it left.

The tests do this a few times, and tests/benchmarks/soak.py a hundred.
"""

import contextlib
import dataclasses
import hashlib
import io
import itertools
import shutil
import sys
import time
from pathlib import Path

from tests.auctions import make_final, mixed_result, python, sql, with_bid
from tests.support import has_ended
from txauction import cli
from txauction.model.payments import HELD
from txauction.store import schema
from txauction.workflow.auction import Auction
from txauction.workflow.job import Solver
from txauction.workflow.ledger import Ledger
from txauction.workflow.verifying import verify

KINDS = ("edit", "import", "clear", "export", "pay", "submit", "migrate")
_ROWS = 1500  # of one import or submission
_PAYMENTS = 200  # of one bank file


def with_another_format():
    """Today's migrations and one more, standing in for a later release."""

    def bid_notes(db):
        db.execute("CREATE TABLE bid_notes AS SELECT id, zeroblob(500000) AS note FROM bids")

    return [*schema.MIGRATIONS, bid_notes]


@contextlib.contextmanager
def _later_release():
    today, schema.MIGRATIONS = schema.MIGRATIONS, with_another_format()
    try:
        yield
    finally:
        schema.MIGRATIONS = today


def _command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert cli.main(list(map(str, arguments))) == 0


def _bid_table(path, step):
    rows = "".join(f"S{step}-{row},Bidder-1,1,2,1,{row}\n" for row in range(_ROWS))
    (table := path.with_name("bids.csv")).write_text(f"id,participant,source,sink,mw,price\n{rows}")
    return table


def _amounts(step):
    """All different, since a payment that repeats another is held."""
    return range(step * _PAYMENTS + 1, (step + 1) * _PAYMENTS + 1)


def _bank_file(path, step, invoice):
    rows = "".join(f"2031-03-20,{amount},{invoice}\n" for amount in _amounts(step))
    (table := path.with_name("bank.csv")).write_text(f"Date,Amount,Reference\n{rows}")
    return table


def work():
    """The victim. It repeats one kind of step for ever, and prints the number of each once it is acknowledged."""
    kind, path = sys.argv[1], Path(sys.argv[2])
    auction, solver = Auction.open(path), Solver()
    for step in itertools.count():
        if kind == "edit":
            auction.edit(with_bid(auction.case, f"S{step}-0"), "Add a bid")
        elif kind == "import":
            _command("import", path, "--bids", _bid_table(path, step))
        elif kind == "submit":
            _command("submit", path, _bid_table(path, step))
        elif kind == "pay":
            _command("import-payments", path, _bank_file(path, step, Ledger(auction).entries[0].reference))
        elif kind == "clear":
            auction.add_run(solver.clear(auction.case).result())
        elif kind == "export":
            _command("export", path, "--statements", path.with_name(f"export-{step}"))
        else:
            shutil.copy(path, copying := path.with_name("copying"))
            old = copying.rename(path.with_name(f"old-{step}.txauction"))
            with _later_release():
                Auction.open(old).close()
        print(step, solver.pid or 0)


@dataclasses.dataclass
class Kill:
    acknowledged: int
    interrupted_a_write: bool  # it left a journal, a draft or an unfinished export


def kill_during(kind, folder, random):
    path = folder / "a.txauction"
    with Auction.create(path, mixed_result().case) as auction:
        if kind == "pay":
            make_final(auction, mixed_result())
        else:
            auction.add_run(mixed_result())
    with python("from tests.killing import work; work()", kind, path) as victim:
        try:
            # The first step loads the libraries. The second shows how long a step takes.
            lines = [victim.stdout.readline()]
            started = time.monotonic()
            lines.append(victim.stdout.readline())
            time.sleep(random.uniform(0, 2 * (time.monotonic() - started)))
            assert victim.poll() is None, "the victim failed by itself"
        finally:
            victim.kill()
        lines += [line for line in victim.stdout if line.endswith("\n")]
    steps, solver_pid = len(lines), int(lines[-1].split()[1])
    assert not solver_pid or has_ended(solver_pid), "the solver outlived its parent"
    unfinished = [*folder.glob("*-journal"), *folder.rglob(".txauction-*")]
    _check(kind, path, steps)
    return Kill(steps, bool(unfinished))


def _check(kind, path, steps):
    """Each acknowledged step is there, and the one under way is there whole or not at all."""
    with Auction.open(path) as auction:
        added = [bid.id for bid in auction.case.bids if bid.id.startswith("S")]
        runs, submissions = len(auction.runs), auction.submissions
        payments = [entry for entry in Ledger(auction).entries if entry.kind == "payment"]
    assert verify(path).faults == ()
    if kind in ("edit", "import"):
        size = _ROWS if kind == "import" else 1
        assert added in ([f"S{step}-{row}" for step in range(n) for row in range(size)] for n in (steps, steps + 1))
    elif kind == "submit":
        assert [each.status for each in submissions] in (["taken"] * n for n in (steps, steps + 1))
        assert added == [f"S{len(submissions) - 1}-{row}" for row in range(_ROWS)]  # each replaces the one before
    elif kind == "pay":
        paid = [-entry.amount for entry in payments if entry.account is not HELD]
        assert paid in ([amount for step in range(n) for amount in _amounts(step)] for n in (steps, steps + 1))
    elif kind == "clear":
        assert runs - 1 in (steps, steps + 1)
    elif kind == "export":
        exports = list(path.parent.glob("export-*"))
        assert len(exports) in (steps, steps + 1)
        assert len({frozenset(_checked_files(export)) for export in exports}) == 1
    else:
        copies = sorted(path.parent.glob("old-*.txauction"), key=lambda old: int(old.stem[4:]))
        assert len(copies) in (steps, steps + 1)
        assert all(sql(old, "SELECT count(*) FROM bid_notes") == [(3,)] for old in copies[:steps])
        with _later_release(), Auction.open(copies[-1]) as auction:
            assert auction.case == mixed_result().case and auction.backups()
            assert all(verify(each).ok for each in (auction.path, *auction.backups()))


def _checked_files(export):
    for line in (export / "confidential" / "SHA256SUMS").read_text().splitlines():
        checksum, name = line.split("  ")
        assert hashlib.sha256((export / name).read_bytes()).hexdigest() == checksum
        yield name

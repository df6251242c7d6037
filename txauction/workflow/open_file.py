"""Keeping memory in step with an auction's file, which others may write to; and the file's trail and copies."""

import datetime
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Self

from txauction import saved
from txauction.model.case import Case
from txauction.model.columnwise import in_bulk
from txauction.model.run import Run, RunSummary
from txauction.model.scenarios import Scenario, ScenarioResult
from txauction.model.study import Solved
from txauction.model.sweep import Sweep
from txauction.store import audit, contents, copies, history, planning, runs, studies
from txauction.store.audit import Change, Entry
from txauction.store.contents import Contents, Written
from txauction.store.errors import refusal
from txauction.store.file import AuctionFile
from txauction.store.fingerprints import Fingerprinter
from txauction.store.history import LateChange
from txauction.store.transaction import Transaction
from txauction.workflow import restoring
from txauction.workflow.versions import Versions

PathLike = str | os.PathLike[str]
_CACHED_RUNS = 4


class OpenFile:
    """The part of an `Auction` that knows none of the auction's rules."""

    def __init__(self, path: Path, written: Written | None = None) -> None:
        """Use Auction.create() or Auction.open()."""
        self._versions = Versions()
        self._fingerprints = Fingerprinter()
        self._newest: Run | None = None
        self._receipts = history.Receipts()
        self._load_run = lru_cache(_CACHED_RUNS)(self._read_run)
        self._attach(path, written)
        self._shown = self._contents.case  # the case that the caller last had from us
        self._unseen = False  # changes from elsewhere were read in passing, and refresh() has not told of them

    def close(self) -> None:
        self._file.close()
        self._load_run.cache_clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def contents(self) -> Contents:
        """For the rest of `workflow`, which changes them through `transaction`."""
        return self._contents

    @property
    def runs(self) -> tuple[RunSummary, ...]:
        """Oldest first."""
        return self._contents.runs

    @property
    def sweep(self) -> Sweep | None:
        """The last one saved."""
        return self._contents.sweep

    def check_writable(self) -> None:
        self._file.check_writable()

    def inputs_fingerprint(self, case: Case) -> str:
        return self._fingerprints.of(case)

    def scenario_result(self, scenario: Scenario) -> ScenarioResult | None:
        with self._file.reading() as db:
            return planning.read_result(db, scenario)

    def audit_entries(self) -> list[Entry]:
        with self._file.reading() as db, contents.readable(self.path):
            return audit.entries(db)

    def audit_changes(self, entry_id: int, limit: int | None = None) -> list[Change]:
        with self._file.reading() as db, contents.readable(self.path):
            return audit.changes(db, entry_id, limit)

    def received(self) -> Mapping[str, datetime.datetime]:
        """When each bid and offer was entered or last amended, in UTC, as the trail has it."""
        with self._file.reading() as db, contents.readable(self.path):
            self._receipts = history.receipts(db, self._receipts)
            return self._receipts.times

    def changes_after_close(self, run_id: int | None = None, most_rows: int = 200) -> list[LateChange]:
        """Every change since bidding first closed, with its reason; given a run, those made before it."""
        with self._file.reading() as db, contents.readable(self.path):
            return history.after_the_close(db, run_id, most_rows)

    def changed_elsewhere(self) -> bool:
        """Whether refresh() has news. Never waits. Raises FileError if the file has gone."""
        return self._unseen or self._file.changed_since(lambda: self._contents.version)

    def refresh(self) -> bool:
        """Read what other windows and commands have saved. Returns whether there was anything."""
        with self._file.lock:
            self._catch_up()
            news, self._unseen = self._unseen, False
        return news

    def catch_up(self) -> None:
        """As refresh(), but its news is kept for whoever calls that."""
        with self._file.lock:
            self._catch_up()

    def kept_study(self, run: Run) -> Solved | None:
        with self._file.reading() as db:
            return studies.read(db, run)

    def keep_study(self, run: Run, solved: Solved) -> None:
        """It is no change to the auction, so the trail does not grow."""
        with self._file.writing() as db:
            studies.write(db, run, solved)

    def save_copy(self, path: PathLike, replace: bool = False) -> None:
        self._file.save_copy(Path(path), replace=replace)
        saved.note_change()

    def backups(self) -> list[Path]:
        """Newest first."""
        return copies.backups(self.path)

    def restore(self, backup: PathLike) -> Path | None:
        """Go back to a backup or a copy. Returns where the file that it replaces is kept."""
        old = self._file
        with old.lock, ExitStack() as afterwards:
            if os.name == "nt":  # Windows cannot replace an open file
                old.close()
                afterwards.callback(self._attach, self.path)
            kept = restoring.restore(self.path, Path(backup))
            afterwards.pop_all()
            self._attach(self.path)
            old.close()
        return kept

    @in_bulk()
    def _attach(self, path: Path, written: Written | None = None) -> None:
        file = AuctionFile.open(path)
        try:
            with file.reading() as db:
                found = contents.read(file, db, written=written)
        except BaseException:
            file.close()
            raise
        self._file, self._contents = file, found.with_case(self._versions.read(found.case))
        self._last_read = threading.local()  # has the `terms` that each thread last had from us
        self._forget_runs()
        self._prepare_staleness()

    def _catch_up(self) -> None:
        self._file.check_in_place()
        with self._file.reading() as db:
            # The hashes differ if an interruption came between a commit of ours and taking note of it.
            if (self._file.version(), audit.head(db)[1]) != (self._contents.version, self._contents.head):
                known, found = self._contents, contents.read(self._file, db, self._contents.case)
                self._contents = found if found.case is known.case else found.with_case(self._versions.read(found.case))
                self._unseen = True
                if self._contents.head == known.head or self.runs[: len(known.runs)] != known.runs:
                    self._forget_runs()  # it was not txauction that wrote
                self._prepare_staleness()

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Memory follows the file only once the change is safely in it."""
        with self._file.lock:
            with self._file.writing() as db:
                self._catch_up()
                change = Transaction(db, self._contents)
                yield change
            old, new = self._contents, change.contents
            if (new.head, new.scenarios, new.catalogue) != (old.head, old.scenarios, old.catalogue):
                saved.note_change()
            edited = new.stored is not old.stored
            self._contents = new.with_case(self._versions.saved(new.case)) if edited else new

    def _prepare_staleness(self) -> None:
        """Do the slow part of is_stale() here, where the caller expects to wait."""
        if self.runs or self.sweep or self._contents.scenarios:
            self._fingerprints.of(self._contents.case)

    def _forget_runs(self) -> None:
        self._newest = None
        self._load_run.cache_clear()

    @in_bulk()
    def _read_run(self, run_id: int) -> Run:
        with contents.readable(self.path):
            with self._file.reading() as db:
                rows = runs.read_rows(db, run_id)
            if not rows.intact():
                raise refusal(self.path, f"run {run_id} was changed outside txauction; `txauction verify` says how")
            return runs.build(rows)

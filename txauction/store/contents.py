"""What an open auction keeps in memory of its file."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sqlite_utils import Database

from txauction import saved
from txauction.model.case import TABLES, Case
from txauction.model.catalogue import LineType
from txauction.model.life_cycle import Request, Revision, Standing
from txauction.model.payments import BankAccount, LedgerEntry
from txauction.model.problems import BadInput
from txauction.model.run import RunSummary
from txauction.model.scenarios import Scenario
from txauction.model.submissions import Submission
from txauction.model.sweep import Sweep
from txauction.model.validation import validate
from txauction.store import audit, cases, planning, registers, runs, standing, sweeps
from txauction.store.errors import UNREADABLE, damaged
from txauction.store.file import AuctionFile


@dataclass(frozen=True, kw_only=True, slots=True)
class Contents:
    stored: cases.StoredCase
    standing: Standing
    runs: tuple[RunSummary, ...]
    revisions: tuple[Revision, ...]
    held_over: Case | None
    sweep: Sweep | None
    scenarios: tuple[Scenario, ...]
    catalogue: tuple[LineType, ...]
    ledger: tuple[LedgerEntry, ...]
    bank_accounts: tuple[BankAccount, ...]
    requests: tuple[Request, ...]
    submissions: tuple[Submission, ...]
    head: str  # the hash of the last audit entry
    version: int  # AuctionFile.version() when this was read

    @property
    def case(self) -> Case:
        return self.stored.case

    def with_case(self, case: Case) -> Contents:
        """`case` is equal to the one stored."""
        return dataclasses.replace(self, stored=dataclasses.replace(self.stored, case=case))


class Written(NamedTuple):
    """What a new file holds for as long as its trail ends in `head`."""

    stored: cases.StoredCase
    head: str


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except UNREADABLE as error:
        raise damaged(path, "a stored value cannot be read; `txauction verify` names it") from error


def create(
    path: Path, case: Case, start: Standing, label: str, *, replace: bool, held_over: Case | None = None
) -> Written:
    if problems := validate(case):
        raise BadInput(problems)
    written = []

    def fill(db: Database) -> None:
        stored, differences = cases.write(db, None, case)
        if held_over:
            differences.append(standing.hold_over(db, held_over))
        audit.append(db, "create", label, [standing.write(db, None, start), *differences])
        written.append(Written(stored, audit.head(db)[1]))

    AuctionFile.create(path, fill, replace=replace)
    saved.note_change()
    return written[0]


def read(file: AuctionFile, db: Database, known: Case | None = None, written: Written | None = None) -> Contents:
    """Whatever equals its counterpart in `known` stays the same object, so views can tell what changed."""
    file.check_format()
    with readable(file.path):
        head = audit.head(db)[1]
        stored = written.stored if written and written.head == head else _read_case(file, db, known)
        return Contents(
            stored=stored,
            standing=standing.read(db),
            runs=tuple(map(runs.summary, runs.headings(db))),
            revisions=standing.revisions(db),
            held_over=standing.held_over(db),
            sweep=sweeps.read(db),
            scenarios=planning.read_scenarios(db),
            catalogue=planning.read_catalogue(db),
            **{table: registers.read(db, table) for table in registers.REGISTERS},
            head=head,
            version=file.version(),
        )


def _read_case(file: AuctionFile, db: Database, known: Case | None) -> cases.StoredCase:
    stored = cases.read(db)
    if known:
        stored = dataclasses.replace(stored, case=_sharing(stored.case, known))
    if problems := validate(stored.case, since=known):
        raise damaged(file.path, f"another program changed it: {problems[0]}")
    return stored


def _sharing(case: Case, known: Case) -> Case:
    same: dict[str, Any] = {
        name: getattr(known, name) for name in (*TABLES, "policy") if getattr(case, name) == getattr(known, name)
    }
    case = dataclasses.replace(case, **same)
    return known if case == known and case.stated_defaults == known.stated_defaults else case

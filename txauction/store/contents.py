"""What an open auction keeps in memory of its file."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from txauction.model.case import TABLES, Case
from txauction.model.life_cycle import Revision, Standing
from txauction.model.problems import BadInput
from txauction.model.run import RunSummary
from txauction.model.sweep import Sweep
from txauction.model.validation import validate
from txauction.store import audit, cases, runs, standing, sweeps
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
    head: str  # the hash of the last audit entry
    version: int  # AuctionFile.version() when this was read

    @property
    def case(self) -> Case:
        return self.stored.case


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except UNREADABLE as error:
        raise damaged(path, "a stored value cannot be read; `txauction verify` names it") from error


def create(
    path: Path, case: Case, start: Standing, label: str, *, replace: bool, held_over: Case | None = None
) -> None:
    if problems := validate(case):
        raise BadInput(problems)

    def fill(db: Database) -> None:
        _, differences = cases.write(db, None, case)
        if held_over:
            differences.append(standing.hold_over(db, held_over))
        audit.append(db, "create", label, [standing.write(db, None, start), *differences])

    AuctionFile.create(path, fill, replace=replace)


def read(file: AuctionFile, db: Database, known: Case | None = None) -> Contents:
    """Whatever equals its counterpart in `known` stays the same object, so views can tell what changed."""
    file.check_format()
    with readable(file.path):
        stored = cases.read(db)
        if known:
            stored = dataclasses.replace(stored, case=_sharing(stored.case, known))
        if problems := validate(stored.case, since=known):
            raise damaged(file.path, f"another program changed it: {problems[0]}")
        return Contents(
            stored=stored,
            standing=standing.read(db),
            runs=tuple(map(runs.summary, runs.headings(db))),
            revisions=standing.revisions(db),
            held_over=standing.held_over(db),
            sweep=sweeps.read(db),
            head=audit.head(db)[1],
            version=file.version(),
        )


def _sharing(case: Case, known: Case) -> Case:
    same: dict[str, Any] = {
        name: getattr(known, name) for name in (*TABLES, "policy") if getattr(case, name) == getattr(known, name)
    }
    case = dataclasses.replace(case, **same)
    return known if case == known and case.stated_defaults == known.stated_defaults else case

"""Checking an auction file without changing it: its trail, its fingerprints, and every run's arithmetic."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from txauction.model.clearing import Progress, Settings
from txauction.model.columnwise import in_bulk
from txauction.model.life_cycle import State
from txauction.model.problems import AuctionError, BadInput, Problem, quoted
from txauction.model.run import Run
from txauction.settlement.books import Books
from txauction.settlement.invoicing import statement_invoices
from txauction.store import audit, cases, checks, registers, runs, standing
from txauction.store.errors import UNREADABLE, Damaged
from txauction.store.file import AuctionFile
from txauction.store.fingerprints import Fingerprinter
from txauction.workflow import issuing, solving

_MOST_FAULTS = 100  # named by each check
_SHORTEST_HEAD = 16
_INVOICE = attrgetter("account", "reference", "amount", "due")


@dataclass(frozen=True, slots=True)
class Verification:
    faults: tuple[str, ...]
    checks: tuple[str, ...]  # those that passed
    notes: tuple[str, ...]  # what was neither confirmed nor disproved
    head: str  # the hash of the last audit entry
    unchecked: tuple[str, ...] = ()  # what verifying never confirms
    since_head: tuple[str, ...] = ()  # each entry after the one whose hash was kept, which that hash cannot vouch for

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(
    path: str | os.PathLike[str],
    head: str | None = None,
    time_limit: float | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
) -> Verification:
    """`head` is an audit hash kept from earlier, which the trail must still contain."""
    settings = Settings(time_limit=time_limit)
    problems = solving.settings_problems(settings)
    if head is not None and len(head.strip()) < _SHORTEST_HEAD:
        problems.append(Problem("audit hash", f"{quoted(head)} is too short; give at least {_SHORTEST_HEAD} digits"))
    if problems:
        raise BadInput(problems)
    with closing(AuctionFile.open(Path(path), snapshot=True)) as file:
        verifier = _Verifier(file, settings, progress)
        verifier.check("The audit trail", lambda: verifier.trail(head))
        verifier.check("The runs", verifier.runs)
        verifier.check("The ledger", verifier.ledger)
    return Verification(
        faults=tuple(verifier.faults),
        checks=tuple(verifier.passed),
        notes=tuple(verifier.notes),
        head=verifier.head,
        unchecked=tuple(verifier.unchecked),
        since_head=tuple(verifier.since_head),
    )


class _Verifier:
    def __init__(self, file: AuctionFile, settings: Settings, progress: Callable[[Progress], None] | None) -> None:
        self._file, self._settings, self._progress = file, settings, progress
        self._started = time.monotonic()
        self.faults: list[str] = []
        self.passed: list[str] = []
        self.notes: list[str] = []
        self.unchecked: list[str] = []
        self.since_head: list[str] = []
        self._finals: dict[int, Run] = {}  # the last two, which the invoices are made from
        self.head = ""

    def check(self, subject: str, step: Callable[[], None]) -> None:
        """An altered file can hold anything, and that is a finding, not a reason to stop."""
        try:
            step()
        except Damaged as error:
            self.faults.append(f"{subject} cannot be checked: the file {error.problems[0].message}")
        except AuctionError as error:
            self.faults.append(f"{subject} cannot be checked: {error}")
        except UNREADABLE:
            self.faults.append(f"{subject} cannot be checked: a stored value is missing or of the wrong kind")

    def trail(self, kept_head: str | None) -> None:
        self._announce("Replaying the audit trail")
        with self._file.reading() as db:
            count, self.head = audit.head(db)
            passed = f"The audit trail is unbroken up to entry {count}, and every table holds what it records."
            with in_bulk():
                self._record(checks.faults(db), passed)
            if kept_head is not None:
                self._kept_head(db, kept_head.strip().lower())

    def _kept_head(self, db: Any, kept_head: str) -> None:
        entries = audit.entries(db)
        kept = next((entry for entry in entries if entry.hash.startswith(kept_head)), None)
        if kept is None:
            self.faults.append("audit trail: no entry has the hash that you kept, so it was cut or rewritten")
            return
        later = [entry for entry in entries if entry.id > kept.id]
        self.passed.append(f"The hash that you kept is that of audit entry {kept.id}{', the last' * (not later)}.")
        if later:
            count = "1 entry follows" if len(later) == 1 else f"{len(later):,} entries follow"
            self.notes.append(f"{count} the one whose hash you kept. That hash does not vouch for what they changed.")
        # The label is whatever its writer chose, so the action and the tables are given too.
        self.since_head = [
            f"Entry {entry.id}, {entry.at:%Y-%m-%d %H:%M} UTC, {entry.user}: {' '.join(entry.label.split())} "
            f"({entry.action}; changes {', '.join(audit.tables_changed(db, entry.id)) or 'nothing'})"
            for entry in later
        ]

    def ledger(self) -> None:
        with self._file.reading() as db:
            books, finals = Books(registers.read(db, "ledger")), standing.revisions(db)
            if not books.entries and not any(final.ledger_entries for final in finals):
                return
            now = SimpleNamespace(standing=standing.read(db), revisions=finals, bank_accounts=())

            def load(number: int) -> Run:
                return self._finals.get(number) or runs.build(runs.read_rows(db, number))

            run = load(finals[-1].run_id)
            due = statement_invoices(run, issuing.issuance(now, run, finals[-1], load))
        faults = list(books.faults())
        found = [entry for entry in books.standing if entry.kind == "statement"]
        if list(map(_INVOICE, found)) != list(map(_INVOICE, due)):
            faults.append(f"ledger: its invoices are not those of the statements of revision {finals[-1].number}")
        self._record(faults, f"The ledger balances, and has the invoices of revision {finals[-1].number}.")

    def runs(self) -> None:
        with self._file.reading() as db:
            numbers = [heading["id"] for heading in runs.headings(db)]
            finals = [revision.run_id for revision in standing.revisions(db)]
            final = standing.read(db).state is State.FINAL
        for number in numbers:
            self.check(f"Run {number}", partial(self._run, number, with_dual=number in (*finals, numbers[-1])))
        if final:
            self._final(finals[-1])

    def _run(self, number: int, *, with_dual: bool) -> None:
        self._announce(f"Recomputing run {number}")
        from txauction.workflow import rechecking  # loads the solver, which a file with no runs does not need

        with self._file.reading() as db:
            run = runs.build(runs.read_rows(db, number))
            if number in [final.run_id for final in standing.revisions(db)[-2:]]:
                self._finals[number] = run
        passed = f"Run {number}: its fingerprint, power flow, prices and statements follow from its stored inputs."
        if not self._record((f"run {number}{fault}" for fault in rechecking.faults(run)), passed) or not with_dual:
            return
        self._announce(f"Checking the dual figures of run {number}")
        for confirmed, finding in rechecking.dual_figures(run, self._settings.time_limit):
            if confirmed is False:
                self.faults.append(f"run {number}: {finding}")
            else:
                (self.passed if confirmed else self.notes).append(f"Run {number}: {finding}.")
        if run.case.projects or run.case.bids or run.case.offers:
            self.unchecked.append(
                f"Run {number}: that no better plan or awards exist rests on the solver's bound, which is not solved "
                "for again. To check it, clear the same inputs."
            )

    def _final(self, number: int) -> None:
        with self._file.reading() as db:
            current = Fingerprinter().of(cases.read(db).case)
            stored = {heading["id"]: heading["inputs_fingerprint"] for heading in runs.headings(db)}.get(number)
        faults = [] if current == stored else [f"run {number}: is final, but the auction's inputs are not its inputs"]
        self._record(faults, f"The final run, {number}, was made from the auction's present inputs.")

    def _record(self, faults: Iterable[str], passed: str) -> bool:
        count = 0
        for count, fault in enumerate(faults, 1):
            if count <= _MOST_FAULTS:
                self.faults.append(fault)
        if count > _MOST_FAULTS:
            self.faults.append(f"and {count - _MOST_FAULTS:,} more like these")
        if not count:
            self.passed.append(passed)
        return not count

    def _announce(self, note: str) -> None:
        if self._progress:
            self._progress(Progress(stage="checks", seconds=time.monotonic() - self._started, note=note))

"""One change to an auction: what it writes, and its audit entry, are committed together."""

from dataclasses import replace
from typing import Any

from sqlite_utils import Database

from txauction.model.case import Case
from txauction.model.life_cycle import Revision, State
from txauction.model.sweep import Sweep
from txauction.store import audit, cases, runs, standing, sweeps
from txauction.store.cells import Cells
from txauction.store.contents import Contents


class Transaction:
    def __init__(self, db: Database, contents: Contents) -> None:
        self.contents = contents  # as they will be once it commits
        self._db = db
        self._differences: list[audit.Difference] = []

    def set_case(self, case: Case) -> None:
        stored, differences = cases.write(self._db, self.contents.stored, case)
        self._differences += differences
        self.contents = replace(self.contents, stored=stored)

    def set_standing(self, **changes: Any) -> None:
        new = replace(self.contents.standing, **changes)
        self._differences.append(standing.write(self._db, self.contents.standing, new))
        self.contents = replace(self.contents, standing=new)

    def add_run(self, prepared: runs.RunRows) -> Cells:
        """Returns what a Run has besides its Result."""
        heading, differences = runs.add(self._db, prepared)
        self._differences += differences
        self.contents = replace(self.contents, runs=(*self.contents.runs, runs.summary(heading)))
        return runs.labels(heading)

    def set_sweep(self, sweep: Sweep) -> None:
        sweeps.write(self._db, sweep)
        self.contents = replace(self.contents, sweep=sweep)

    def make_final(self, run_id: int) -> None:
        now = self.contents.standing
        revision = Revision(
            number=now.revision,
            run_id=run_id,
            finalised=audit.now(),
            user=audit.user(),
            reason=now.correction,
            terms=now.terms,
        )
        self._differences.append(standing.add_revision(self._db, revision))
        self.contents = replace(self.contents, revisions=(*self.contents.revisions, revision))
        self.set_standing(state=State.FINAL)

    def record(self, action: str, label: str, reason: str = "") -> None:
        """The last step of every change."""
        audit.append(self._db, action, label, self._differences, reason)
        self.contents = replace(self.contents, head=audit.head(self._db)[1])

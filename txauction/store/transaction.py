"""One change to an auction: what it writes, and its audit entry, are committed together."""

import datetime
from dataclasses import replace
from typing import Any

from sqlite_utils import Database

from txauction.model.case import Case
from txauction.model.catalogue import LineType
from txauction.model.life_cycle import Revision, State
from txauction.model.scenarios import Scenario
from txauction.model.sweep import Sweep
from txauction.store import audit, cases, planning, registers, runs, standing, sweeps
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

    def set_scenario(self, scenario: Scenario, old_name: str | None = None) -> None:
        """Add it, or put it in the place of the one named `old_name`."""
        planning.write_scenario(self._db, scenario, old_name)
        self.contents = replace(self.contents, scenarios=planning.read_scenarios(self._db))

    def set_scenario_result(self, name: str, packed: bytes | None) -> None:
        planning.write_result(self._db, name, packed)

    def delete_scenario(self, name: str) -> None:
        planning.delete_scenario(self._db, name)
        self.contents = replace(self.contents, scenarios=planning.read_scenarios(self._db))

    def set_catalogue(self, types: tuple[LineType, ...]) -> None:
        planning.write_catalogue(self._db, types)
        self.contents = replace(self.contents, catalogue=planning.read_catalogue(self._db))

    def add(self, table: str, *records: Any) -> None:
        """To one of the registers."""
        self._differences += registers.add(self._db, table, records)
        self._set_register(table, (*getattr(self.contents, table), *records))

    def update(self, table: str, record: Any) -> None:
        """Put it in the place of the register's record of that number."""
        records = list(getattr(self.contents, table))
        self._differences.append(registers.update(self._db, table, records[record.number - 1], record))
        records[record.number - 1] = record
        self._set_register(table, tuple(records))

    def _set_register(self, table: str, records: Any) -> None:
        self.contents = replace(self.contents, **{table: records})

    def make_final(self, run_id: int, at: datetime.datetime) -> None:
        """Its invoices are in the ledger already."""
        now = self.contents.standing
        revision = Revision(
            number=now.revision,
            run_id=run_id,
            finalised=at,
            user=audit.user(),
            reason=now.correction,
            terms=now.terms,
            ledger_entries=len(self.contents.ledger),
        )
        self._differences.append(standing.add_revision(self._db, revision))
        self.contents = replace(self.contents, revisions=(*self.contents.revisions, revision))
        self.set_standing(state=State.FINAL)

    def record(self, action: str, label: str, reason: str = "") -> None:
        """The last step of every change. `actions.py` says what each action may have written."""
        audit.append(self._db, action, label, self._differences, reason)
        self._differences = []
        self.contents = replace(self.contents, head=audit.head(self._db)[1])

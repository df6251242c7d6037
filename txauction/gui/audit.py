"""The page that shows every change made to the auction, and verifies the file."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from operator import attrgetter
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLineEdit, QProgressBar, QSplitter

from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.page import Page
from txauction.gui.tables.columns import Column, display, display_money, local_time
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Banner, Card, button, label
from txauction.model.case import TABLES, Case, Policy
from txauction.model.fields import Field, Kind, fields_of
from txauction.model.problems import AuctionError
from txauction.workflow.auction import Change, Entry
from txauction.workflow.job import Cancelled, Job, Solver
from txauction.workflow.verifying import Verification

_MOST_CHANGES = 5_000  # shown for one entry; the file holds them all
_OTHER_MONEY = {("ledger", "amount"), ("ledger", "actual_cost")}  # of tables that declare no fields


@dataclass(frozen=True, slots=True)
class _Line:
    table: str
    row: str
    field: str
    before: str
    after: str


@cache
def _fields(table: str) -> dict[str, Field]:
    record = TABLES[table].record if table in TABLES else {"policy": Policy, "auction": Case}.get(table)
    return {key: field for field in (fields_of(record) if record else ()) for key in (field.key, field.name)}


def _caption(table: str, key: str) -> str:
    return field.label if (field := _fields(table).get(key)) else key.replace("_", " ").capitalize()


def _written(table: str, key: str, value: Any) -> str:
    field = _fields(table).get(key)
    if isinstance(value, list):
        return "; ".join(_written(table, key, item) for item in value)
    is_money = field.kind in (Kind.MONEY, Kind.MONEY_LIST) if field else (table, key) in _OTHER_MONEY
    if isinstance(value, str) and is_money:
        with suppress(ArithmeticError):  # the file keeps money as exact text
            return display_money(Decimal(value))
    return display(value)


def _whole(table: str, cells: Mapping[str, Any] | None) -> str:
    written = ((key, _written(table, key, value)) for key, value in (cells or {}).items() if key != "id")
    return ",  ".join(f"{_caption(table, key)} {text}" for key, text in written if text)


def _lines(changes: Sequence[Change]) -> Iterator[_Line]:
    """A line for each cell that changed, or one for a whole row that came or went."""
    for change in changes:
        table, before, after = change.table, change.before, change.after
        line = partial(_Line, table.replace("_", " ").capitalize(), change.row_id)
        if before is None or after is None:
            yield line("(added)" if before is None else "(deleted)", _whole(table, before), _whole(table, after))
            continue
        for key in before | after:
            if before.get(key) != after.get(key):
                yield line(_caption(table, key), *(_written(table, key, cells.get(key)) for cells in (before, after)))


class AuditPage(Page):
    title = "Audit"
    subtitle = "Every change: who made it, when, and what it replaced. Each entry is chained to the one before."

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._solver = Solver()
        self._job: Job[Verification] | None = None
        self._reading: dict[str, background.Task] = {}
        self._poll = QTimer(self, interval=100)
        self._poll.timeout.connect(self._collect)
        self.head = QLineEdit(placeholderText="A hash that you kept (optional)")
        self.head.setAccessibleName("A hash that you kept")
        self.head.setFixedWidth(230)
        self.verify_button = button("Verify the file", self.verify, primary=True)
        self.add_header(self.head, self.verify_button)
        self.verdict = Banner(closable=True)
        self.progress = QProgressBar(maximum=0)
        self.progress.hide()

        self.entries = ResultTable(
            "Audit trail",
            [
                Column("No.", lambda entry: entry.id, numeric=True),
                Column("When", lambda entry: entry.at, text=local_time, help="In this computer's time zone."),
                Column("Who", lambda entry: entry.user),
                Column("What", lambda entry: entry.label),
                Column("Reason", lambda entry: entry.reason),
                Column("Rows", lambda entry: entry.changes, numeric=True),
                Column("Hash", lambda entry: entry.hash, text=lambda digits: digits[:12] + "…", tone=lambda _: "muted"),
            ],
        )
        self.entries.selection_changed.connect(self._read_changes)
        names = ("table", "row", "field", "before", "after")
        self.changes = ResultTable("Changes", [Column(name.capitalize(), attrgetter(name)) for name in names])
        self._heading = label("", "strong")
        self.changes.bar.addWidget(self._heading)
        split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        split.setObjectName("audit")
        for table in (self.entries, self.changes):
            card = Card()
            card.body.addWidget(table)
            split.addWidget(card)
        split.setSizes([340, 260])
        for widget in (self.verdict, self.progress):
            self.body.addWidget(widget)
        self.body.addWidget(split, 1)

    def _read(self, what: str, work: Callable[[], Any], done: Callable[[Any], object]) -> None:
        if earlier := self._reading.get(what):
            earlier.cancel()
        self._reading[what] = background.Task(
            self, work, done, lambda error: self.verdict.say(str(error), "danger"), text="Reading the trail…"
        )

    def refresh(self) -> None:
        self._read("entries", self.document.auction.audit_entries, self._show_entries)

    def _show_entries(self, entries: list[Entry]) -> None:
        self.entries.set_rows(reversed(entries))
        if self.entries.current() is None:
            self.entries.view.selectRow(0)

    def _read_changes(self) -> None:
        entry, auction = self.entries.current(), self.document.auction
        self.changes.set_rows([])
        self._heading.setText("")
        if entry is not None:
            part = (
                f"the first {_MOST_CHANGES:,} of {entry.changes:,} rows"
                if entry.changes > _MOST_CHANGES
                else "what changed"
            )
            self._heading.setText(f"Entry {entry.id}: {part}")
            self._read(
                "changes", lambda: list(_lines(auction.audit_changes(entry.id, _MOST_CHANGES))), self.changes.set_rows
            )

    def verify(self) -> None:
        if self._job:
            return
        self._job = self._solver.verify(self.document.path, self.head.text().strip() or None)
        self.verdict.say("Checking the trail, and working out every run again…", "info", [("Cancel", self._job.cancel)])
        self.verify_button.setEnabled(False)
        self.progress.show()
        self._poll.start()

    def _collect(self) -> None:
        if not (job := self._job) or not job.done:
            return
        self._job = None
        self._poll.stop()
        self.progress.hide()
        self.verify_button.setEnabled(True)
        try:
            self._report(job.result())
        except Cancelled:
            self.verdict.say("Verification was cancelled.")
        except AuctionError as error:
            self.verdict.say(f"The file could not be verified. {dialogs.summary(error)}", "danger")
        self._solver.close()

    def _report(self, found: Verification) -> None:
        sections = {
            "Faults": found.faults,
            "Checked": found.checks,
            "Not confirmed": (*found.notes, *found.unchecked),
            "Since the hash that you kept": found.since_head,
            "The trail ends with": [found.head],
        }
        report = "\n\n".join(
            "\n".join([title, *(f"  {line}" for line in lines)]) for title, lines in sections.items() if lines
        )
        choices = [("Show the report", lambda: dialogs.inform(self, "Verification", "", report))]
        if found.ok:
            text = f"No fault was found as of {local_time(datetime.datetime.now(datetime.UTC))}."
            self.verdict.say("\n".join([text, *found.notes[:2]]), "good", choices)
        else:
            count = f"{len(found.faults):,} {'fault' if len(found.faults) == 1 else 'faults'}"
            self.verdict.say("\n".join([f"Verification failed, with {count}.", *found.faults[:3]]), "danger", choices)

    def busy(self) -> str | None:
        return "A verification" if self._job else None

    def shutdown(self) -> None:
        self._poll.stop()
        self._solver.close()
        for task in self._reading.values():
            task.cancel()

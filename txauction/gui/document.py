"""The open auction, as the window sees it: what is saved, what can be undone, and which run is shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from PySide6.QtCore import QObject, QSettings, QTimer, Signal
from PySide6.QtWidgets import QApplication

from txauction.gui import background, late_changes
from txauction.gui.dialogs import Declined
from txauction.gui.standing import Standing
from txauction.model.case import TABLES, Case
from txauction.model.fields import Kind, fields_of, spread
from txauction.model.issuance import Terms
from txauction.model.life_cycle import State
from txauction.model.problems import AuctionError, BadInput, Problem, quoted
from txauction.model.run import Run
from txauction.store.history import REDO, UNDO
from txauction.workflow.auction import Auction, ChangedElsewhere, FileError
from txauction.workflow.ledger import Ledger
from txauction.workflow.scenarios import Scenarios

Feature = Literal["options", "offers", "minimums", "links", "rebuilds"]

_WATCH_MS = 1000
_MOST_STEPS = 500
_MOST_BIDS_TO_WAIT_FOR = 30_000


@dataclass(frozen=True, slots=True)
class Step:
    label: str
    before: Case | Terms
    after: Case | Terms


class Document(QObject):
    """`case` is only ever what the file holds: an edit shows once it is saved, and not before."""

    changed = Signal()  # the case
    run_changed = Signal()  # the selected run, or the list of runs
    state_changed = Signal()  # the life cycle, or the statement details
    updated = Signal()  # after any of those, once
    trouble_changed = Signal()
    refused = Signal(str, object)  # what was tried, and the AuctionError
    notified = Signal(str)
    requested = Signal(str, object)  # a page asks the window for something

    def __init__(self, auction: Auction) -> None:
        super().__init__()
        self.auction = auction
        self.ledger = Ledger(auction)
        self.scenarios = Scenarios(auction)
        self.case = auction.case
        self.run: Run | None = None
        self.stale = False  # the selected run's inputs have changed since
        self.trouble = ""  # why the file cannot be trusted to take a change
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self._standing = Standing(self.case)
        background.wait(QApplication.activeWindow(), "Adding up the bids…", self._standing.prepare)
        self._runs: Any = ()
        self._state = self._state_now()
        self._saved = self._saved_now()
        self._working = 0  # writes under way
        self._missing = False
        self._reasons: list[str] = []  # given for late changes, to offer again
        self._taken_up: set[str] = set()
        self._per_mwh = QSettings().value("per_mwh", False, bool)
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self._look_outside)
        self._watch.start()
        self._reading: background.Task | None = None
        self._open_run()

    def _open_run(self) -> None:
        """A large run takes as long to read as the rest of the file, so the window does not wait for it."""
        auction = self.auction

        def failed(error: Exception) -> None:
            if not isinstance(error, AuctionError):
                raise error
            self.refused.emit("Reading the run", error)

        if auction.runs and len(self.case.bids) > _MOST_BIDS_TO_WAIT_FOR:
            self._runs = auction.runs
            self._reading = background.Task(self, auction.run, self._run_read, failed, text="Reading the run…")
            return
        self.sync()
        if auction.runs and self.run is None:  # it cannot be read; say why once someone is listening
            QTimer.singleShot(0, self, lambda: self._load(None))

    def _run_read(self, run: Run) -> None:
        self.run = run
        self._publish(run_changed=True)

    @property
    def reading_run(self) -> bool:
        """Whether `run` is None only because it is still being read."""
        return bool(self._reading and self._reading.pending)

    def await_run(self) -> None:
        if self._reading:
            self._reading.finish(QApplication.activeWindow(), "Reading the run…")

    @property
    def path(self) -> Path:
        return self.auction.path

    @property
    def editable(self) -> bool:
        return not self.why_frozen()

    @property
    def standing(self) -> Standing:
        if not self._standing.holds_for(self.case):
            self._standing = Standing(self.case)
        return self._standing

    def uses(self, feature: Feature) -> bool:
        """Whether the pages show it: the auction has some, or the operator has asked for it."""
        if feature not in self._taken_up and self._has(feature):
            self._taken_up.add(feature)  # its columns must not vanish with the last one, while they are being edited
        return feature in self._taken_up

    def _has(self, feature: Feature) -> bool:
        match feature:
            case "options":
                return self.standing.has_options
            case "offers":
                return bool(self.case.offers)
            case "minimums":
                return self.standing.has_minimums
            case "links":
                return bool(self.case.poles)
            case "rebuilds":
                return self.case.has_rebuilds

    def take_up(self, feature: Feature) -> None:
        self._taken_up.add(feature)
        self.updated.emit()

    @property
    def per_mwh(self) -> bool:
        """Whether prices are entered and shown per MWh."""
        return bool(self._per_mwh) and self.standing.periods.hours() is not None

    def show_per_mwh(self, per_mwh: bool) -> None:
        self._per_mwh = per_mwh
        QSettings().setValue("per_mwh", per_mwh)
        self.updated.emit()

    def why_frozen(self, table: str | None = None) -> str:
        return self.auction.why_locked(table) or ""

    def close(self) -> None:
        self._watch.stop()
        if self._reading:
            self._reading.cancel()
        self.auction.close()

    def apply(self, label: str, case: Case, reason: str = "") -> None:
        """Save `case` as one undo step. Raises AuctionError, and then nothing has changed.

        A change of the rules after the close needs a reason, and the operator is asked for one if none is given.
        """
        try:
            self._take(Step(label, self.case, case), reason)
        except BadInput as error:
            error.problems = tuple(map(_as_shown, error.problems))
            raise

    def set_terms(self, terms: Terms) -> None:
        """As `apply`, for what the statements say of the operator."""
        self._take(Step("Change the statement details", self._state[-1], terms))

    def _take(self, step: Step, reason: str = "") -> None:
        if step.after != step.before:
            self._store(step.label, step.after, reason)
            self.done = [*self.done[-_MOST_STEPS:], step]
            self.undone.clear()
            self._announce(step.label, step)

    def edit(self, label: str, case: Case, reason: str = "") -> bool:
        """As `apply`, but the window says why if it is refused."""
        return self.attempt(label, lambda: self.apply(label, case, reason))

    def attempt(self, label: str, action: Callable[[], object]) -> bool:
        try:
            action()
        except Declined:
            return False
        except AuctionError as error:
            self.refused.emit(label, error)
            return False
        return True

    def undo(self) -> bool:
        return bool(self.done) and self._replay(UNDO, self.done, self.undone, self.done[-1].before)

    def redo(self) -> bool:
        return bool(self.undone) and self._replay(REDO, self.undone, self.done, self.undone[-1].after)

    def _replay(self, verb: str, source: list[Step], target: list[Step], contents: Case | Terms) -> bool:
        label = f"{verb}{source[-1].label}"
        if not self.attempt(label, lambda: self._store(label, contents)):
            return False
        target.append(source.pop())
        self._announce(label, target[-1])
        return True

    def _store(self, label: str, contents: Case | Terms, reason: str = "") -> None:
        if isinstance(contents, Terms):
            save_terms = partial(self.auction.set_terms, contents, self._state[-1])
            if request := self._write("Saving…", save_terms):
                self.notify(f"Waiting for approval: {request.label}")
            return
        case, base = contents, self.case
        if not reason and self.auction.state is State.CLOSED:
            reason = late_changes.ask_reason(label, base, case, self._reasons)

        def save() -> Standing:
            self.auction.edit(case, label, base, reason)
            return self._prepared(case)

        self.case, self._standing = case, self._write("Saving…", save)

    def _announce(self, label: str, step: Step) -> None:
        self.notify(label)
        self._publish(case_changed=isinstance(step.after, Case))

    def perform[T](self, text: str, work: Callable[[], T]) -> T:
        """Call a method of `auction` that changes it, off the event loop, and show the outcome."""
        result, self._standing = self._write(text, lambda: (work(), self._prepared(self.auction.case)))
        self.sync()
        return result

    def _prepared(self, case: Case) -> Standing:
        standing = self._standing if self._standing.holds_for(case) else Standing(case)
        standing.prepare()
        return standing

    def _write[T](self, text: str, work: Callable[[], T]) -> T:
        self._working += 1
        try:
            result = background.wait(QApplication.activeWindow(), text, work)
        except ChangedElsewhere:
            QTimer.singleShot(0, self, self._look_outside)  # not at once: an editor may be committing
            raise
        except FileError as error:
            self._set_trouble(str(error))
            raise
        finally:
            self._working -= 1
        self._set_trouble("")
        return result

    def select_run(self, run_id: int) -> None:
        if (self.run is None or self.run.id != run_id) and self._load(run_id):
            self._publish(run_changed=True)

    def _load(self, run_id: int | None) -> bool:
        def load() -> None:
            self.run = background.wait(
                QApplication.activeWindow(), "Reading the run…", lambda: self.auction.run(run_id)
            )

        if self._reading:
            self._reading.cancel()
        return self.attempt("Reading the run", load)

    def sync(self) -> None:
        """Catch up with `auction` after it was changed directly. A new run becomes the selected one."""
        if self._working:
            QTimer.singleShot(50, self, self.sync)
            return
        latest = self.auction.case
        changed = latest is not self.case and latest != self.case
        self.case = latest
        if changed or self.auction.terms != self._state[-1]:  # undoing would now overwrite someone else's work
            self.done.clear()
            self.undone.clear()
        self._publish(case_changed=changed)

    def _state_now(self) -> tuple[State, int, int, Terms]:
        auction = self.auction
        return auction.state, auction.revision, auction.round, auction.terms

    def _saved_now(self) -> object:
        """Scenarios are outside the audit trail."""
        return self.auction.audit_head, self.auction.contents.scenarios

    def _publish(self, *, case_changed: bool = False, run_changed: bool = False) -> None:
        auction, state = self.auction, self._state_now()
        state_changed, self._state = state != self._state, state
        if auction.runs != self._runs or (state_changed and auction.final_run_id):
            self._runs, run_changed = auction.runs, True
            if not (auction.runs and self._load(None)):
                self.run = None
        self.stale = self.run is not None and auction.is_stale(self.run)
        for happened, signal in (
            (case_changed, self.changed),
            (run_changed, self.run_changed),
            (state_changed, self.state_changed),
        ):
            if happened:
                signal.emit()
        if case_changed or run_changed or state_changed or self._saved != self._saved_now():
            self._saved = self._saved_now()
            self.updated.emit()

    def refresh(self) -> None:
        """Take in what other windows and commands have saved."""
        try:
            if self.auction.changed_elsewhere():
                self.perform("Reading changes made elsewhere…", self.auction.refresh)
                self.notify("Updated with changes made elsewhere")
            elif self._missing:
                self._set_trouble("")
            self._missing = False
        except FileError as error:
            self._missing = True
            self._set_trouble(str(error))

    def _look_outside(self) -> None:
        # A dialog is about the case that it was opened on. If that is overtaken, saving is refused.
        if not (self._working or background.waiting() or QApplication.activeModalWidget()):
            self.refresh()

    def _set_trouble(self, text: str) -> None:
        if text != self.trouble:
            self.trouble = text
            self.trouble_changed.emit()

    def notify(self, text: str) -> None:
        self.notified.emit(text)

    def request(self, what: str, detail: object = None) -> None:
        """Ask the window for something, such as "import" or "finalise"; `MainWindow._serve` lists them."""
        self.requested.emit(what, detail)

    def go_to(self, page: str) -> None:
        self.request("page", page)

    def reveal(self, problem: Problem) -> None:
        self.request("reveal", problem)


def _as_shown(problem: Problem) -> Problem:
    """Placed by the window's names for its row and column, in place of the case file's `bids[3] "B4", mw`."""
    spec = TABLES.get(problem.table or "")
    if not (spec and problem.row_id and problem.place.startswith(f"{problem.table}[")):
        return problem
    fields = [*fields_of(spec.record)]
    fields += [part for field in fields if field.kind is Kind.NESTED for part in spread(field)]
    column = [field.label for field in fields if field.name == problem.field]
    return replace(problem, place=", ".join([f"{spec.noun.capitalize()} {quoted(problem.row_id)}", *column]))

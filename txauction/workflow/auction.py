"""An open auction: its case, its runs and its life cycle. Every change is saved before its method returns."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Self

from txauction.model import edits
from txauction.model.case import Case
from txauction.model.catalogue import LineType, catalogue_problems
from txauction.model.columnwise import in_bulk
from txauction.model.issuance import Issuance, Terms
from txauction.model.life_cycle import Request, Revision, Standing, State
from txauction.model.problems import BadInput, Problem
from txauction.model.run import Result, Run, RunSummary
from txauction.model.scenarios import ScenarioResult
from txauction.model.submissions import Submission
from txauction.model.sweep import Sweep
from txauction.settlement.books import Books
from txauction.settlement.invoicing import invoiced
from txauction.settlement.rules import check_shortfall
from txauction.store import audit, checks, contents, history, runs
from txauction.store.audit import Change, Entry
from txauction.store.errors import ChangedElsewhere, FileError
from txauction.store.history import LateChange
from txauction.workflow import approvals, issuing, rejections, rules, steps
from txauction.workflow.open_file import OpenFile, PathLike
from txauction.workflow.rules import NeedsConfirmation

__all__ = ["Auction", "Change", "ChangedElsewhere", "Entry", "FileError", "LateChange", "NeedsConfirmation", "PathLike"]


class Auction(OpenFile):
    """Any thread may call it. Properties answer from memory; methods may wait for the file."""

    @classmethod
    def create(
        cls,
        path: PathLike,
        case: Case | None = None,
        *,
        label: str = "Create the auction",
        replace: bool = False,
        publish_bids: bool = True,
    ) -> Self:
        start = Standing(publish_bids=publish_bids)
        return cls(Path(path).absolute(), contents.create(Path(path), case or Case(), start, label, replace=replace))

    @classmethod
    def open(cls, path: PathLike) -> Self:
        return cls(Path(path).absolute())

    @property
    def case(self) -> Case:
        self._shown = case = self._contents.case
        return case

    @property
    def state(self) -> State:
        return self._contents.standing.state

    @property
    def revision(self) -> int:
        return self._contents.standing.revision

    @property
    def round(self) -> int:
        return self._contents.standing.round

    @property
    def terms(self) -> Terms:
        self._last_read.terms = terms = self._contents.standing.terms
        return terms

    @property
    def publish_bids(self) -> bool:
        """Whether the public results list all bids once bidding has closed, or else the awards only."""
        return self._contents.standing.publish_bids

    @property
    def policy_reviewed(self) -> bool:
        return self._contents.standing.policy_reviewed

    @property
    def revisions(self) -> tuple[Revision, ...]:
        """Those that were made final, oldest first."""
        return self._contents.revisions

    @property
    def final_run_id(self) -> int | None:
        now = self._contents
        return now.revisions[-1].run_id if now.revisions and now.standing.state is State.FINAL else None

    @property
    def held_over(self) -> Case | None:
        """In a round of the existing capacity: the projects, requirements and costs that wait for the next round."""
        return self._contents.held_over

    @property
    def audit_head(self) -> str:
        """The hash of the last audit entry. Whoever keeps it can later tell whether the trail was rewritten."""
        return self._contents.head

    # Editing

    def why_locked(self, table: str | None = None) -> str | None:
        """Why that table, or the auction as a whole, cannot be edited now."""
        return rules.why_locked(self.state, table)

    def edit(self, case: Case, label: str, base: Case | None = None, reason: str = "") -> None:
        """Save `case`, unless someone else has changed the auction since the case that it was made from.

        A case that came from this auction knows which that was. For any other it is `base`, or else the one last read.
        """
        made_from = base or self._shown

        def unless_overtaken(current: Case) -> Case:
            if base is None and self._versions.knows(case):
                overtaken = self._versions.overtaken(case)
            else:
                overtaken = current != made_from
            if overtaken:
                raise self._overtaken("this edit was not saved")
            return case

        self.change(unless_overtaken, label, reason)

    def change(self, make: Callable[[Case], Case], label: str, reason: str = "") -> None:
        """Save what `make` returns for the file's latest case. No other writer can come in between."""
        reason = reason and rules.checked_reason(reason)
        with self.transaction() as change:
            old = change.contents.case
            new = make(old)
            if new != old or new.stated_defaults != old.stated_defaults:
                steps.edit(change, new)
                change.record("edit", label, reason)
        self._shown = change.contents.case
        self._prepare_staleness()

    def reject(self, ids: Collection[str], reason: str) -> None:
        """Leave bids and offers out of the auction. Their owners' statements give the reason."""
        reason, chosen = rules.checked_reason(reason), rejections.listed(ids)
        self.change(
            lambda case: rejections.rejected(case, chosen, reason), f"Reject {rejections.named(chosen)}", reason
        )

    def reinstate(self, ids: Collection[str], reason: str = "") -> None:
        """Take rejections back."""
        chosen = rejections.listed(ids)
        self.change(
            lambda case: rejections.rejected(case, chosen, None), f"Reinstate {rejections.named(chosen)}", reason
        )

    def over_credit_limit(self, participant: str) -> dict[str, Decimal]:
        """{id: exposure} of what to reject, last received first, to bring a participant within its credit limit."""
        return rejections.over_limit(self._contents.case, participant, self.received())

    def reject_to_credit_limit(self, participant: str, reason: str = "") -> list[str]:
        """Reject what `over_credit_limit` gives at that very moment, and return the ids."""
        with self.transaction() as change:
            ids = list(self.over_credit_limit(participant))
            if ids:
                reason = rules.checked_reason(reason or rejections.credit_reason(change.contents.case, participant))
                steps.edit(change, rejections.rejected(change.contents.case, ids, reason))
                change.record("edit", f"Reject {rejections.named(ids)}", reason)
        return ids

    @property
    def submissions(self) -> tuple[Submission, ...]:
        """Every bidder's file that was recorded, oldest first."""
        return self._contents.submissions

    def set_terms(self, terms: Terms, base: Terms | None = None) -> Request | None:
        """Save what `terms` changes from `base`, by default the terms last read, and keep what others have changed."""
        made_from = base or getattr(self._last_read, "terms", None) or self._contents.standing.terms

        def merged(current: Terms) -> Terms:
            names = [field.name for field in dataclasses.fields(Terms)]
            changes = {name: getattr(terms, name) for name in names if getattr(terms, name) != getattr(made_from, name)}
            if any(getattr(current, name) not in (getattr(made_from, name), new) for name, new in changes.items()):
                raise self._overtaken("these details were not saved")
            return dataclasses.replace(current, **changes)

        request = self.change_terms(merged)
        self._last_read.terms = self._contents.standing.terms if request else terms
        return request

    def change_terms(self, make: Callable[[Terms], Terms]) -> Request | None:
        """Save what `make` returns for the file's latest terms. New payment instructions may wait for approval."""
        with self.transaction() as change:
            now = change.contents.standing
            wanted = make(now.terms)
            rules.check_terms(wanted)
            if wanted == now.terms:
                return None
            rules.check_unlocked(now.state)
            kept = dataclasses.replace(wanted, payment_instructions=now.terms.payment_instructions)
            if (allowed := kept if now.second_person else wanted) != now.terms:
                change.set_standing(terms=allowed)
                change.record("terms", "Change the statement details")
            if allowed == wanted:
                return None
            label = "Change the payment instructions"
            return approvals.ask(change, "instructions", label, details=wanted.payment_instructions)

    @property
    def bank_accounts(self) -> dict[str, str]:
        """{participant: where it is paid}."""
        return {each.participant: each.details for each in self._contents.bank_accounts}

    def set_bank_account(self, participant: str, details: str, reason: str = "") -> Request | None:
        """It changes no figure, and payments go on for years, so a final auction allows it too."""
        details, reason = rules.checked_text("bank account", details), reason and rules.checked_reason(reason)
        with self.transaction() as change:
            now = change.contents
            known = {each.id for each in now.case.participants} | {entry.account for entry in now.ledger}
            rules.check_participant(participant, filter(None, known))
            if self.bank_accounts.get(participant) == details:
                return None
            if now.standing.second_person:
                return approvals.ask(
                    change, "account", f"Set the bank account of {participant}", participant, details, reason
                )
            steps.record_bank_account(change, participant, details, reason)
        return None

    def set_publish_bids(self, publish: bool) -> None:
        """It changes no figure, so a final auction allows it too."""
        with self.transaction() as change:
            if bool(publish) != self.publish_bids:
                change.set_standing(publish_bids=bool(publish))
                change.record("publish", "Publish all bids" if publish else "Publish the awards only")

    def mark_policy_reviewed(self) -> None:
        with self.transaction() as change:
            if not self.policy_reviewed and self.state is not State.FINAL:
                change.set_standing(policy_reviewed=True)
                change.record("review", "Confirm the policy")

    @property
    def catalogue(self) -> tuple[LineType, ...]:
        """The line types and unit costs from which projects are proposed."""
        return self._contents.catalogue

    def set_catalogue(self, types: Sequence[LineType]) -> None:
        """It is no input of the auction, so the trail does not grow, and a final auction allows it too."""
        if problems := catalogue_problems(types):
            raise BadInput(problems)
        with self.transaction() as change:
            change.set_catalogue(tuple(types))

    # Runs

    def check_can_add_run(self) -> None:
        """Find out before a long solve, not after it, that its result could not be kept."""
        rules.check_unlocked(self.state)
        self.check_writable()

    @in_bulk()
    def add_run(self, result: Result) -> Run:
        """Keep a result. If the case was edited while it was being solved, the run is stale from the start."""
        if isinstance(result, ScenarioResult):
            raise rules.refuse("A scenario cannot become a run. Make its changes to the auction, and clear that.")
        check_shortfall(result.clearing, result.settlement)
        prepared = runs.prepare(result, self._fingerprints.of(result.case))
        with self.transaction() as change:
            rules.check_unlocked(change.contents.standing.state)
            labels = change.add_run(prepared)
            change.record("run", f"Clear the auction (run {labels['id']})")
        self._prepare_staleness()
        parts = {field.name: getattr(result, field.name) for field in dataclasses.fields(Result)}
        self._newest = run = Run(**parts, **labels)
        return run

    def run(self, run_id: int | None = None) -> Run:
        """By default the final run, or else the latest."""
        if not self.runs:
            raise rules.refuse("The auction has not been cleared yet.")
        run_id = (self.final_run_id or self.runs[-1].id) if run_id is None else run_id
        if run_id not in {run.id for run in self.runs}:
            raise rules.refuse(f"There is no run {run_id}; the latest is run {self.runs[-1].id}.")
        newest = self._newest
        return newest if newest and newest.id == run_id else self._load_run(run_id)

    def final_run_of(self, revision: int | None) -> int | None:
        """The id of the run that a revision made final; None for no revision."""
        finals = {final.number: final.run_id for final in self.revisions}
        if revision is not None and revision not in finals:
            raise BadInput([Problem(str(self.path), f"has no final revision {revision}")])
        return None if revision is None else finals[revision]

    def is_stale(self, run: Run | RunSummary) -> bool:
        """Whether the inputs have changed since. Row order and positions on the diagram do not count."""
        return run.inputs_fingerprint != self._fingerprints.of(self._contents.case)

    def save_sweep(self, case: Case, sweep: Sweep) -> None:
        """Keep a sweep of `case` in place of the last. It is no change to the auction, so the trail does not grow."""
        fingerprint = self._fingerprints.of(edits.set_policy(case, delta=None))
        with self.transaction() as change:
            change.set_sweep(dataclasses.replace(sweep, inputs_fingerprint=fingerprint))
        self._prepare_staleness()

    def sweep_is_stale(self) -> bool:
        """Whether anything but δ has changed since the sweep."""
        sweep, case = self._contents.sweep, edits.set_policy(self._contents.case, delta=None)
        return sweep is not None and sweep.inputs_fingerprint != self._fingerprints.of(case)

    def issuance(self, run: Run, revision: int | None = None) -> Issuance:
        """How documents present a run: as the given revision, the last one that made it final, or a trial.

        It reads the file afresh, so that nothing is published as if closed after someone else has reopened bidding.
        """
        with self._file.reading() as db:
            self._catch_up()
            now = self._contents
            with contents.readable(self.path):
                instructions = history.instruction_changes(db)
        final = issuing.final_revision(now, run, revision)
        issued = issuing.issuance(now, run, final, self.run)
        issued = dataclasses.replace(
            issued, stale=final is None and self.is_stale(run), instructions_changed=instructions.get(issued.revision)
        )
        return issuing.with_ledger(now, run, final, issued)

    # The life cycle

    def open_bidding(self) -> None:
        self._advance("open", "Open bidding", State.SET_UP, State.OPEN)

    def close_bidding(self) -> None:
        self._advance("close", "Close bidding", State.OPEN, State.CLOSED)

    def reopen_bidding(self, reason: str) -> None:
        self._advance("reopen", "Reopen bidding", State.CLOSED, State.OPEN, rules.checked_reason(reason))

    def finalise(self, run_id: int | None = None, accept_limit: bool = False) -> Request | None:
        """Back the file up, then make a run final, by default the latest, and invoice it. Or ask for approval to."""
        with self._file.lock:
            with self.transaction() as change:
                run = self._fit_to_be_final(run_id, accept_limit)
                if change.contents.standing.second_person:
                    label = f"Make run {run.id} final as revision {self.revision}"
                    return approvals.ask(change, "finalise", label, str(run.id))
            self._make_final(run, None)
        return None

    def _fit_to_be_final(self, run_id: int | None, accept_limit: bool) -> Run:
        rules.check_state(self.state, State.CLOSED, "make the auction final")
        run = self.run(run_id)
        rules.check_final(run, stale=self.is_stale(run), accept_limit=accept_limit)
        return run

    def _make_final(self, run: Run, request: Request | None) -> None:
        """The caller has checked the contents in memory. A backup cannot be made inside a transaction."""
        checked = self._contents.head
        with self._file.reading() as db, contents.readable(self.path):
            rules.check_unaltered(next(checks.faults(db), None))
        self._file.back_up(f"before-final-{self.revision}")
        with self.transaction() as change:
            now, at = change.contents, audit.now()
            if now.head != checked:
                raise self._overtaken("it was not made final")
            books = invoiced(Books(now.ledger), run, issuing.as_if_final(now, run, self.run, at.date()))
            change.add("ledger", *books.entries[len(now.ledger) :])
            change.make_final(run.id, at)
            if request:
                approvals.decide(change, request, "approved")
            reason = "" if run.clearing.status == "optimal" else f"Accepted although it {rules.unproven(run.clearing)}."
            change.record("finalise", f"Make run {run.id} final as revision {self.revision}", reason)

    def correct(self, reason: str) -> Request | None:
        """Begin the next revision of a final auction, with bidding closed. Or ask for approval to."""
        reason = rules.checked_reason(reason)
        with self.transaction() as change:
            rules.check_state(self.state, State.FINAL, "begin a correction")
            if change.contents.standing.second_person:
                return approvals.ask(change, "correct", f"Begin revision {self.revision + 1}", reason=reason)
            steps.begin_correction(change, reason)
        return None

    def _advance(self, action: str, label: str, start: State, end: State, reason: str = "") -> None:
        with self.transaction() as change:
            rules.check_state(self.state, start, label.lower())
            change.set_standing(state=end)
            change.record(action, label, reason)

    def _overtaken(self, outcome: str) -> ChangedElsewhere:
        message = f"was changed in the meantime, so {outcome}; look at it again and repeat the edit"
        return ChangedElsewhere([Problem(str(self.path), message)])

    # A second person

    @property
    def second_person(self) -> bool:
        """Whether Make final, a correction and a change of bank account need another person's approval."""
        return self._contents.standing.second_person

    @property
    def requests(self) -> list[Request]:
        """Those that wait for approval, oldest first."""
        return approvals.waiting(self._contents)

    def require_second_person(self, required: bool = True) -> Request | None:
        """Giving the requirement up needs approval itself."""
        with self.transaction() as change:
            if required and not self.second_person:
                steps.require_second_person(change, True)
            elif self.second_person and not required:
                return approvals.ask(change, "second-person", "Stop requiring a second person's approval")
        return None

    def approve(self, number: int) -> None:
        """Take the step that someone else asked for."""
        with self._file.lock:
            with self.transaction() as change:
                request = approvals.approvable(change.contents, number)
                if request.action == "finalise":
                    run = self._fit_to_be_final(int(request.subject), accept_limit=True)
                else:
                    approvals.decide(change, request, "approved")
                    steps.take(change, request)
            if request.action == "finalise":
                self._make_final(run, request)
        self._prepare_staleness()

    def decline(self, number: int, reason: str = "") -> None:
        """Whoever asked may also withdraw a request in this way."""
        reason = reason and rules.checked_reason(reason)
        with self.transaction() as change:
            request = approvals.find(change.contents, number)
            approvals.decide(change, request, "declined")
            change.record("request", f"Decline request {number}: {request.label}", reason)

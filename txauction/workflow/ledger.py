"""The money after Make final: payments in and out, a default, and what the projects really cost."""

import dataclasses
import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from txauction.exchange.options import ImportOptions
from txauction.model import limits
from txauction.model.case import Case
from txauction.model.fields import Field, Kind
from txauction.model.issuance import Issuance, Superseded
from txauction.model.life_cycle import Request, State
from txauction.model.money import ZERO, cents, exact, format_money
from txauction.model.payments import COSTS, HELD, LedgerEntry, Payment, account_name
from txauction.model.problems import BadInput, Problem, quoted
from txauction.model.run import Result, Run
from txauction.model.validation import value_fault
from txauction.settlement import invoicing
from txauction.settlement.books import Balance, Books
from txauction.settlement.matching import payment_entries
from txauction.store import audit
from txauction.workflow import approvals, issuing, rules, steps
from txauction.workflow.auction import Auction, PathLike

_TEXT = Field(label="", kind=Kind.TEXT, help="")


@dataclass(frozen=True, slots=True)
class Effect:
    """What a step would do to all that one account owes. A negative amount is owed to it."""

    account: str
    before: Decimal
    after: Decimal

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def effects(before: Books, after: Books) -> list[Effect]:
    return [Effect(account, before.due(account), after.due(account)) for account in after.accounts]


def today() -> datetime.date:
    return audit.now().date()


class Ledger:
    """An auction's ledger. Each method that changes it saves the change first, and returns the new entries."""

    def __init__(self, auction: Auction) -> None:
        self._auction = auction
        self._known: tuple[object, Books] = None, Books()

    @property
    def books(self) -> Books:
        """An auction made final before there was a ledger has its invoices too; the first change stores them."""
        now = self._auction.contents
        if self._known[0] != now.head:
            books = Books(now.ledger)
            if now.revisions and not now.ledger:
                books = books.posted(invoicing.statement_invoices(*self._final()))
            self._known = now.head, books
        return self._known[1]

    @property
    def entries(self) -> tuple[LedgerEntry, ...]:
        return self.books.entries

    @property
    def held(self) -> list[LedgerEntry]:
        return self.books.held

    def balances(self, as_of: datetime.date | None = None) -> list[Balance]:
        """`as_of`, by default today, decides what is overdue."""
        books = self.books
        return [books.balance(account, as_of or today()) for account in books.accounts]

    def _final(self) -> tuple[Run, Issuance]:
        """The latest final revision, which is the one that is invoiced, even during a correction."""
        now, load = self._auction.contents, self._auction.run
        if not now.revisions:
            raise rules.refuse("The ledger has no invoices until the auction is made final.")
        run = load(now.revisions[-1].run_id)
        return run, issuing.issuance(now, run, now.revisions[-1], load)

    def _save(self, make: Callable[[Books], Books], label: str, reason: str = "") -> list[LedgerEntry]:
        with self._auction.transaction() as change:
            before = self.books
            if not before.entries:
                self._final()
            after = make(before)
            change.add("ledger", *after.entries[len(change.contents.ledger) :])
            change.record("ledger", label, reason)
        return list(after.entries[len(before.entries) :])

    # Payments

    def preview_payments(self, payments: Iterable[Payment]) -> list[LedgerEntry]:
        books = self.books
        return list(payment_entries(books, _checked(payments)))

    def record(self, payments: Iterable[Payment], source: str = "") -> list[LedgerEntry]:
        """All of them or none. One that matches no invoice, or repeats another, is held; its note says why."""
        given = list(payments)
        if not given:
            return []
        label = f"Record {len(given):,} payment{'s' * (len(given) != 1)}{source and f' from {source}'}"
        return self._save(lambda books: books.posted(*([entry] for entry in self.preview_payments(given))), label)

    def import_payments(self, path: PathLike, options: ImportOptions | None = None) -> list[LedgerEntry]:
        """Record the transactions in a bank's CSV or Excel file."""
        from txauction.exchange.bank_file import read_bank_file

        return self.record(read_bank_file(Path(path), options or ImportOptions()).payments, Path(path).name)

    def assign(self, number: int, participant: str, reason: str = "") -> list[LedgerEntry]:
        """Put a held payment on an account."""
        reason = reason and rules.checked_reason(reason)

        def assigned(books: Books) -> Books:
            _check_account(books, participant)
            held = next((entry for entry in books.held if entry.number == number), None)
            if held is None:
                raise rules.refuse(f"Ledger entry {number} is not a payment that is held.")
            moved = dataclasses.replace(held, kind="assignment", subject=str(number), note=reason, date=today())
            return books.posted(
                [dataclasses.replace(moved, amount=-held.amount), dataclasses.replace(moved, account=participant)]
            )

        return self._save(assigned, f"Assign held payment {number} to {account_name(participant)}", reason)

    def reverse(self, numbers: int | Iterable[int], reason: str) -> list[LedgerEntry]:
        """Reverse each entry's whole posting: a payment, an assignment, a default or an actual cost."""
        reason, chosen = rules.checked_reason(reason), [numbers] if isinstance(numbers, int) else list(numbers)

        def reversed_(books: Books) -> Books:
            postings = {_reversible(books, number).posting for number in chosen}
            return books.reversed((each for each in books.standing if each.posting in postings), today(), reason)

        named = f"entry {chosen[0]}" if len(chosen) == 1 else f"{len(chosen):,} entries"
        return self._save(reversed_, f"Reverse ledger {named}", reason) if chosen else []

    # Actual costs

    def preview_actual_cost(self, project: str, cost: Decimal | float) -> list[Effect]:
        return effects(self.books, self._with_actual_cost(self.books, project, cost))

    def record_actual_cost(self, project: str, cost: Decimal | float) -> list[LedgerEntry]:
        """Share the overrun or saving by the rule of the statement details. It replaces an earlier figure."""
        label = f"Record the actual cost of {project}: {format_money(_checked_cost(cost))}"
        return self._save(lambda books: self._with_actual_cost(books, project, cost), label)

    def _with_actual_cost(self, books: Books, project: str, cost: Decimal | float) -> Books:
        rules.check_state(self._auction.state, State.FINAL, "record an actual cost")
        earlier = (entry for entry in books.standing if (entry.kind, entry.subject) == ("actual-cost", project))
        books = books.reversed(earlier, today(), "Replaced by a later figure")
        shares = invoicing.actual_cost_invoices(
            books, *self._final(), project, _checked_cost(cost), today(), books.defaulters
        )
        return books.posted(shares)

    # A default

    def preview_shared_default(self, participant: str) -> list[Effect]:
        return effects(self.books, self._with_default(self.books, participant))

    def share_default(self, participant: str, reason: str) -> list[LedgerEntry]:
        """Keep the awards of the others, write off what the participant owes, and share that among load."""
        label = f"Share the default of {participant} among load"
        return self._save(lambda books: self._with_default(books, participant), label, rules.checked_reason(reason))

    def _with_default(self, books: Books, participant: str) -> Books:
        self._check_default(books, participant)
        return books.posted(invoicing.default_invoices(books, self._final()[0], participant, today(), books.defaulters))

    def case_without(self, participant: str) -> Case:
        """What clearing again without a defaulter would clear."""
        self._check_default(self.books, participant)
        return steps.without_defaulter(self._auction.contents.case, participant)

    def preview_revision(self, result: Result) -> list[Effect]:
        """If that result were made final as the next revision."""
        rules.check_allocated(result.settlement, "That result")
        run, last = self._final()
        earlier = Superseded(revision=last.revision, fingerprint=run.fingerprint, settlement=run.settlement)
        terms = self._auction.contents.standing.terms
        issued = dataclasses.replace(last, terms=terms, revision=last.revision + 1, supersedes=earlier)
        return effects(self.books, invoicing.invoiced(self.books, result, issued))

    def clear_again_without(self, participant: str, reason: str) -> Request | None:
        """Begin a correction that leaves a defaulter out, or ask for approval to. It must then be cleared."""
        reason = rules.checked_reason(reason)
        with self._auction.transaction() as change:
            self._check_default(self.books, participant)
            if change.contents.standing.second_person:
                label = f"Begin revision {self._auction.revision + 1} without {participant}, which is in default"
                return approvals.ask(change, "default", label, participant, reason=reason)
            steps.leave_out_defaulter(change, participant, reason)
        return None

    def _check_default(self, books: Books, participant: str) -> None:
        rules.check_state(self._auction.state, State.FINAL, "declare a default")
        rules.check_participant(participant, (each.id for each in self._auction.contents.case.participants))
        if books.due(participant) <= 0:
            raise rules.refuse(f"Participant {quoted(participant)} owes nothing, so it cannot be in default.")


def _check_account(books: Books, account: str) -> None:
    if account != COSTS:
        rules.check_participant(account, filter(None, books.accounts))


def _reversible(books: Books, number: int) -> LedgerEntry:
    if not 1 <= number <= len(books.entries):
        raise rules.refuse(f"There is no ledger entry {number}.")
    entry = books.entries[number - 1]
    if entry.reverses or number in books.reversals:
        raise rules.refuse(f"Ledger entry {number} {'is a reversal' if entry.reverses else 'was reversed already'}.")
    if entry.kind == "statement":
        raise rules.refuse(f"Ledger entry {number} is a statement's invoice, which only a correction replaces.")
    if entry.account is HELD and entry.kind == "payment" and entry not in books.held:
        raise rules.refuse(f"Payment {number} was assigned to an account; reverse that assignment first.")
    return entry


def _amount_fault(amount: object) -> str | None:
    if isinstance(amount, bool) or not isinstance(amount, Decimal | int | float) or not exact(amount).is_finite():
        return f"must be a number of dollars, not {quoted(amount)}"
    if abs(exact(amount)) > limits.MAX_MONEY:
        return f"is beyond the limit of {format_money(limits.MAX_MONEY)}"
    return None if cents(amount) == exact(amount) else f"must be in whole cents, not {amount}"


def _checked_cost(cost: Decimal | float) -> Decimal:
    if fault := _amount_fault(cost) or ("cannot be negative" if cost < ZERO else None):
        raise BadInput([Problem("actual cost", fault)])
    return cents(cost)


def _checked(payments: Iterable[Payment]) -> Sequence[Payment]:
    given = list(payments)
    if problems := [
        Problem(f"payment {place}, {name}" if given[1:] else name, fault)
        for place, payment in enumerate(given, 1)
        for name, fault in _payment_faults(payment)
        if fault
    ]:
        raise BadInput(problems)
    return [dataclasses.replace(payment, amount=cents(payment.amount)) for payment in given]


def _payment_faults(payment: Payment) -> Iterator[tuple[str, str | None]]:
    yield "amount", _amount_fault(payment.amount) or (None if payment.amount else "cannot be 0")
    if type(payment.date) is not datetime.date:
        yield "date", f"must be a datetime.date, not {quoted(payment.date)}"
    for name in ("reference", "bank_id", "note"):
        yield name, value_fault(_TEXT, getattr(payment, name))

"""What to know before a run is made final: what may be a mistake, and what a correction changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.money import format_money, format_mw
from txauction.model.payments import account_name
from txauction.model.problems import quoted
from txauction.model.run import Result, Run
from txauction.settlement.books import Books
from txauction.settlement.overcharges import overcharges
from txauction.settlement.rules import cost_of
from txauction.workflow.auction import Auction
from txauction.workflow.ledger import Effect, Ledger

_MOST_NAMED = 5


@dataclass(frozen=True, slots=True)
class Review:
    warnings: tuple[str, ...]
    changes: tuple[str, ...]  # from the revision that this one corrects
    effects: tuple[Effect, ...]  # on what each account owes, for a correction


def review(auction: Auction, run: Run | None = None) -> Review:
    """Of a run that is not final yet: by default the latest."""
    run, ledger = run or auction.run(), Ledger(auction)
    corrects = bool(auction.revisions) and run.settlement.fully_allocated
    effects = ledger.preview_revision(run) if corrects else []
    owed = {account.participant: account.total for account in run.settlement.accounts}
    owed |= {effect.account: effect.after for effect in effects}
    warnings = [*overcharges(run), *_over_credit(run, owed), *_unsettled(auction, run)]
    if not corrects:
        return Review(tuple(warnings), (), ())
    last = auction.revisions[-1]
    earlier = auction.run(last.run_id)
    warnings += _more_for_defaulters(earlier, run, ledger.books)
    if not any(entry.kind == "payment" for entry in ledger.books.standing):
        warnings.append(
            "The ledger has no payments, so each statement will ask for its whole net amount. If anyone has paid on "
            f"revision {last.number}, or been paid, record that first."
        )
    changes = [*plan_changes(earlier, run), *_money_changes(run, ledger.books, effects)]
    return Review(tuple(warnings), tuple(changes) or ("No award and no amount changes.",), tuple(effects))


def _over_credit(run: Run, owed: Mapping[str, Decimal]) -> Iterator[str]:
    """Exposure counts bids alone, so a requirement, or a share of the uplift or a default, can pass any limit."""
    for who in run.case.participants:
        if who.credit_limit is not None and owed.get(who.id, 0) > who.credit_limit:
            yield (
                f"Participant {quoted(who.id)} will owe {format_money(owed[who.id])}, which is more than "
                f"its credit limit of {format_money(who.credit_limit)}."
            )


def _more_for_defaulters(old: Run, new: Run, books: Books) -> Iterator[str]:
    gaining = {
        bid.participant
        for bid in new.case.bids
        if new.clearing.awards.get(bid.id, 0) > old.clearing.awards.get(bid.id, 0)
    }
    for defaulter in books.defaulters:
        if defaulter in gaining:
            yield f"Participant {quoted(defaulter)} is in default, yet this run awards it more, for which load pays."


def _unsettled(auction: Auction, run: Run) -> Iterator[str]:
    recorded = auction.bank_accounts
    for account in run.settlement.accounts:
        if account.sponsor_payment and account.participant not in recorded:
            yield f"Sponsor {quoted(account.participant)} is to be paid, but no bank account is recorded for it."
    for submission in auction.contents.submissions:
        if submission.status == "held":
            yield f"The late submission of {quoted(submission.participant)} is still held, and is not in this run."
    for request in auction.requests:
        if request.action in ("account", "instructions"):
            yield f"Request {request.number} still waits for approval, so the statements will not have its account."


def plan_changes(old: Result, new: Result) -> Iterator[str]:
    """In the projects and the awards."""
    projects = {project.id: project for project in (*old.case.projects, *new.case.projects)}
    for name, project in projects.items():
        before, after = (run.clearing.plan.get(name, 0) for run in (old, new))
        if before and not after:
            cost = cost_of(next(each for each in old.case.projects if each.id == name), old.clearing.plan)
            yield f"Project {quoted(name)} is dropped; it was to be built for {format_money(cost)}."
        elif before != after:
            how = f"goes from {before:,} to {after:,} steps" if before else "is now built"
            yield f"Project {quoted(name)} {how}, for {format_money(cost_of(project, new.clearing.plan))}."
    was, now = old.clearing.awards, new.clearing.awards
    if moved := [right for right in {**was, **now} if was.get(right, 0) != now.get(right, 0)]:
        named = (f"{r} from {format_mw(was.get(r, 0))} to {format_mw(now.get(r, 0))}" for r in moved[:_MOST_NAMED])
        yield f"Awards that change: {'; '.join(named)}{_others(len(moved))}."


def _money_changes(run: Run, books: Books, effects: list[Effect]) -> Iterator[str]:
    for project in books.actual_costs:
        how = "is shared afresh" if run.clearing.plan.get(project) else "is no longer shared"
        yield f"The actual cost of project {quoted(project)} {how}."
    if books.defaulters:
        yield f"What {' and '.join(books.defaulters)} left unpaid is worked out again, and shared among load."
    if moved := sorted((effect for effect in effects if effect.change), key=lambda effect: -abs(effect.change)):
        named = (
            f"{account_name(each.account)} from {format_money(each.before)} to {format_money(each.after)}"
            for each in moved[:_MOST_NAMED]
        )
        yield f"What is due changes: {'; '.join(named)}{_others(len(moved))}."


def _others(count: int) -> str:
    return f"; and {count - _MOST_NAMED:,} more" if count > _MOST_NAMED else ""

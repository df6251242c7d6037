"""How documents present a run: as a final revision or a trial, with the ledger and bank accounts as they then stood."""

import dataclasses
import datetime
from collections.abc import Callable
from typing import Protocol

from txauction.model.issuance import Issuance, Superseded
from txauction.model.life_cycle import Revision, Standing
from txauction.model.payments import BankAccount
from txauction.model.run import Run
from txauction.settlement.books import Books
from txauction.settlement.invoicing import invoiced
from txauction.store.contents import Contents
from txauction.workflow import rules

RunLoader = Callable[[int], Run]


class Record(Protocol):
    """As much of an auction's contents as an issuance is made from."""

    @property
    def standing(self) -> Standing: ...
    @property
    def revisions(self) -> tuple[Revision, ...]: ...
    @property
    def bank_accounts(self) -> tuple[BankAccount, ...]: ...


def final_revision(now: Contents, run: Run, revision: int | None) -> Revision | None:
    """The given revision, or else the last one that made the run final, if any did."""
    finals = [final for final in now.revisions if final.run_id == run.id and revision in (None, final.number)]
    if revision is not None and not finals:
        raise rules.refuse(f"Run {run.id} is not the final run of revision {revision}.")
    return finals[-1] if finals else None


def issuance(now: Record, run: Run, final: Revision | None, load: RunLoader) -> Issuance:
    """Without the ledger. With no `final` revision, the run is a trial for the present one."""
    number = final.number if final else now.standing.revision
    supersedes = None
    if earlier := [before for before in now.revisions if before.number < number]:
        old = load(earlier[-1].run_id)
        supersedes = Superseded(
            revision=earlier[-1].number,
            fingerprint=old.fingerprint,
            settlement=old.settlement,
            reason=final.reason if final else now.standing.correction,
        )
    accounts, changed = bank_accounts(now, number)
    return Issuance(
        terms=final.terms if final else now.standing.terms,
        run=run.id,
        fingerprint=run.fingerprint,
        date=(final.finalised if final else run.created).date(),
        revision=number,
        final=final is not None,
        supersedes=supersedes,
        publish_bids=now.standing.publish_bids,
        first_date=earlier[0].finalised.date() if earlier else None,
        bank_accounts=accounts,
        accounts_changed=changed,
    )


def as_if_final(now: Contents, run: Run, load: RunLoader, date: datetime.date) -> Issuance:
    """What making the run final on that day would issue."""
    return dataclasses.replace(issuance(now, run, None, load), final=True, date=date)


def with_ledger(now: Contents, run: Run, final: Revision | None, issued: Issuance) -> Issuance:
    if final and final.ledger_entries is None:
        return issued
    books = Books(now.ledger[: final.ledger_entries]) if final else invoiced(Books(now.ledger), run, issued)
    return dataclasses.replace(issued, ledger=tuple(books.standing))


def bank_accounts(now: Record, revision: int) -> tuple[dict[str, str], dict[str, datetime.date]]:
    """Each participant's account when that revision is issued; and the day of each change since the one before."""
    accounts: dict[str, str] = {}
    changed = {}
    for each in now.bank_accounts:
        if each.after_revision < revision:
            if each.participant in accounts and each.after_revision == revision - 1:
                changed[each.participant] = each.recorded.date()
            accounts[each.participant] = each.details
    return accounts, changed

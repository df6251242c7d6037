"""The exports that are not of one run: the notice, the receipts for submissions, and the ledger's accounts."""

import datetime
from collections.abc import Callable, Iterable
from pathlib import Path

from txauction.exchange.documents import account
from txauction.exchange.documents.bid_workbook import bid_workbook
from txauction.exchange.documents.content import Letterhead
from txauction.exchange.documents.folder import CONFIDENTIAL, file_stem, new_folder
from txauction.exchange.documents.notice import BID_WORKBOOK, notice_document
from txauction.exchange.documents.receipt import receipt_document
from txauction.exchange.documents.spreadsheets import csv_bytes, table_records
from txauction.model.case import Case, Participant
from txauction.model.submissions import standing
from txauction.store.cells import case_from_text
from txauction.workflow import issuing, rules
from txauction.workflow.auction import Auction, PathLike
from txauction.workflow.ledger import Ledger, today
from txauction.workflow.writing import Export, Progress, Writer


def export_notice(
    auction: Auction,
    directory: PathLike,
    *,
    replace: bool = False,
    progress: Progress | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """The notice and the bid workbook. The whole folder can be published."""
    auction.catch_up()
    now = auction.contents
    case, terms = now.case, now.standing.terms
    if len(case.buses) < 2:
        raise rules.refuse("The auction has no sources and sinks to give notice of. Enter the network first.")
    notice = notice_document(case, Letterhead(terms, today()), f"Round {now.standing.round}, {now.head[:8].upper()}")
    with new_folder(Path(directory), replace=replace, public=True) as folder:
        writer = Writer(folder, 1, progress, should_stop)
        folder.write(BID_WORKBOOK, bid_workbook(case))
        for table in filter(lambda table: table.csv_only, notice.tables):
            writer.write_table("", table, notice)
        writer.write("notice", notice)
    undated = (
        [] if terms.bidding_closes else ["The notice gives no time for the close of bidding, as none was entered."]
    )
    return Export(Path(directory), 0, (*undated, *writer.warnings(terms)))


def export_receipts(
    auction: Auction,
    directory: PathLike,
    numbers: Iterable[int] | None = None,
    *,
    replace: bool = False,
    progress: Progress | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """A receipt and an email for each of those submissions, by default for all."""
    auction.catch_up()
    now = auction.contents
    known = {each.number: each for each in now.submissions}
    chosen = sorted(known if numbers is None else set(numbers))
    if unknown := [number for number in chosen if number not in known]:
        raise rules.refuse(f"There is no submission {unknown[0]}.")
    if not chosen:
        raise rules.refuse("There are no submissions, so there is nothing to give a receipt for.")
    people = {participant.id: participant for participant in now.case.participants}
    latest = {name: each.number for name, each in standing(now.submissions).items()}
    with new_folder(Path(directory), replace=replace) as folder:
        writer = Writer(folder, len(chosen), progress, should_stop)
        for submission in map(known.__getitem__, chosen):
            name = submission.participant
            who = people.get(name) or Participant(id=name or "The sender")
            receipt = receipt_document(
                submission,
                case_from_text(submission.rows) if submission.rows else Case(),
                who,
                auction=now.case.name,
                letterhead=Letterhead(now.standing.terms, today()),
                replaced_by=None if latest.get(name) == submission.number else latest.get(name),
                credit_limits_awards=now.case.policy.credit == "limit-awards",
            )
            writer.write_own("receipts", file_stem(f"{submission.number:03}", name), receipt, who)
    return Export(Path(directory), len(chosen), tuple(writer.warnings(now.standing.terms)))


def export_accounts(
    auction: Auction,
    directory: PathLike,
    *,
    as_of: datetime.date | None = None,
    replace: bool = False,
    progress: Progress | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """Each participant's account and email, and the operator's journal. `as_of` decides what is overdue."""
    auction.catch_up()
    books, now, day = Ledger(auction).books, auction.contents, as_of or today()
    if not now.revisions:
        raise rules.refuse("The ledger has no invoices until the auction is made final.")
    terms = now.revisions[-1].terms  # never those of a correction under way, which nobody has been told of
    bank_accounts, changed = issuing.bank_accounts(now, len(now.revisions) + 1)
    people = {participant.id: participant for participant in now.case.participants}
    numbers = {each.account: each.subject for each in books.entries if each.kind == "statement" and not each.reverses}
    participants = list(filter(None, books.accounts))
    with new_folder(Path(directory), replace=replace) as folder:
        writer = Writer(folder, len(participants), progress, should_stop)
        folder.write(f"{CONFIDENTIAL}/journal.csv", csv_bytes(account.journal_records(books)))
        folder.write(f"{CONFIDENTIAL}/balances.csv", csv_bytes(account.balance_records(books, day)))
        folder.write(f"{CONFIDENTIAL}/payments-to-make.csv", csv_bytes(account.payout_records(books, bank_accounts)))
        for place, name in enumerate(participants, 1):
            who = people.get(name) or Participant(id=name)
            document = account.account_document(
                books,
                who,
                number=numbers.get(name, name),
                auction=now.case.name,
                letterhead=Letterhead(terms, day),
                bank_account=bank_accounts.get(name),
                account_changed=changed.get(name),
            )
            entries = csv_bytes(table_records(document.tables[-1], document))
            writer.write_own("accounts", file_stem(f"{place:03}", name), document, who, entries)
    held = f"Payments that are held are on nobody's account ({len(books.held):,})."
    return Export(Path(directory), len(participants), (*[held] * bool(books.held), *writer.warnings(terms)))

"""The content of a participant's statement."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from operator import attrgetter
from typing import Any

from txauction.exchange.documents.content import (
    Carried,
    Cell,
    Column,
    Document,
    Field,
    Passage,
    Row,
    Table,
    Unit,
    address_of,
    plain,
    tabulate,
    term_of,
)
from txauction.exchange.documents.paying import changed_accounts, how_to_pay
from txauction.exchange.documents.prices import periods_table
from txauction.exchange.documents.rights import RightFields, marginal_prices
from txauction.model.case import Case, Project
from txauction.model.clearing import Clearing
from txauction.model.eligibility import excluded_projects
from txauction.model.money import ZERO, format_money
from txauction.model.payments import KINDS
from txauction.model.periods import Periods
from txauction.model.settlement import SettledRight
from txauction.settlement import ledger
from txauction.settlement.books import total
from txauction.settlement.rules import cost_of
from txauction.settlement.statements import Statement, StatementLine
from txauction.settlement.wording import explain_markup, explain_premium, worth

_MOST_NAMED = 20
_REASONS_ON_TOP = 3  # more would push the amounts off page 1
_MOST_LINES_PRINTED = 1_000  # some 35 pages; beyond that, the awards would be lost among the losing bids
_ITEMS = (Column("Item"), Column("Basis"), Column("Amount", Unit.MONEY))


def statement_document(
    statement: Statement, case: Case, clearing: Clearing, explanations: Iterable[Table] = ()
) -> Document:
    who, issuance, periods = statement.participant, statement.issuance, Periods(case)
    dates: list[tuple[str, str | datetime.date]] = [*term_of(case, issuance)]
    if statement.due_date and not statement.in_instalments:
        dates.append(("Due date", statement.due_date))
    exclusions = _exclusions(statement)
    return Document(
        title="Settlement statement",
        number=statement.number,
        auction=statement.auction,
        issuance=issuance,
        worth=worth(clearing),
        audience="Confidential to the participant",
        addressee=address_of(who),
        headline=_headline(statement),
        dates=dates,
        blocks=[
            *_changed_accounts(statement),
            *([Passage("Left out of the auction", [_first_of(exclusions)], alert=True)] if exclusions else []),
            *_now_due(statement),
            _summary(statement),
            *_payment(statement),
            *_changes(statement),
            *_rights(statement, periods, marginal_prices(case, clearing)),
            *_projects(statement, case, clearing),
            *([periods_table(case, network=False)] if case.periods and statement.lines else []),
            *([Passage("Also left out", exclusions[_REASONS_ON_TOP:])] if exclusions[_REASONS_ON_TOP:] else []),
            *_schedule(statement),
            Passage("How to check this statement", [*_markup(case, clearing), *_workings(statement, periods)]),
            *explanations,
        ],
    )


def _headline(statement: Statement) -> tuple[str, Decimal]:
    due = statement.amount_due
    if not statement.previous:
        return "Net amount you receive" if due < 0 else "Net amount you pay", abs(due)
    if due and statement.in_instalments:
        return f"Still to be paid {'to' if due < 0 else 'by'} you, in all", abs(due)
    return "Now due to you" if due < 0 else "Now due from you" if due else "Nothing further is due", abs(due)


def _payable(amount: Decimal) -> str | None:
    return "Payable to you" if amount < 0 else "Payable by you" if amount else None


def _changed_accounts(statement: Statement) -> Iterator[Passage]:
    issuance = statement.issuance
    yield from changed_accounts(issuance.accounts_changed.get(statement.participant.id), issuance.instructions_changed)


def _exclusions(statement: Statement) -> list[str]:
    """A sentence for each reason."""
    left_out: dict[tuple[str, str], list[str]] = {}
    for right in (line.right for line in statement.lines):
        if right.reason:
            left_out.setdefault((right.kind, right.reason), []).append(right.id)
    sentences = []
    for (kind, reason), ids in sorted(left_out.items()):
        named = ", ".join(ids[:_MOST_NAMED]) + (f" and {len(ids) - _MOST_NAMED:,} more" * (len(ids) > _MOST_NAMED))
        subject = f"Each of your {kind}s {named}" if ids[1:] else f"Your {kind} {named}"
        sentences.append(f"{subject} was left out because {reason.rstrip('.')}.")
    return sentences


def _first_of(exclusions: list[str]) -> str:
    more = ["The others are listed after your rights."] if exclusions[_REASONS_ON_TOP:] else []
    return " ".join([*exclusions[:_REASONS_ON_TOP], *more])


def _now_due(statement: Statement) -> Iterator[Table]:
    earlier, old, books = statement.issuance.supersedes, statement.previous, statement.books
    if not (earlier and old):
        return
    revision = statement.issuance.revision
    rows: list[Row] = [(f"Net amount of revision {revision}", "As below", statement.account.total)]
    if books is None:
        rows.append((f"Less net amount of revision {earlier.revision}", "Billed on the earlier statement", -old.total))
    else:
        if statement.in_instalments:
            rows = [(f"Instalments of revision {revision}", "As in the schedule below", total(statement.invoices))]
        rows += [
            (f"{KINDS[entry.kind]}, invoice {entry.reference}", entry.note, entry.amount)
            for entry in books.entries
            if entry.kind in ("actual-cost", "default") and entry.amount
        ]
        paid = books.paid(statement.participant.id)
        item = "Plus what you have been paid" if paid < 0 else "Less what you have paid"
        rows.append((item, f"As recorded by {statement.issuance.date}", ZERO - paid))
    note = f"This replaces every invoice of revision {earlier.revision}." if books else ""
    due = statement.amount_due
    yield Table("What is now due", _ITEMS, rows, total=("Now due", _payable(due), due), note=note)


def _payment(statement: Statement) -> Iterator[Passage]:
    issuance, due = statement.issuance, statement.amount_due
    account = issuance.bank_accounts.get(statement.participant.id)
    if not due or not (statement.due_date or issuance.terms.payment_instructions or statement.books):
        return
    amount = format_money(abs(due), always_cents=True)
    when = f" by {statement.due_date}" if statement.due_date else ""
    items = statement.books.open_items(statement.participant.id) if statement.books else []
    if not issuance.final:
        opening = "Nothing is payable on a preliminary statement."
    elif statement.in_instalments:
        first = f"The next is {format_money(abs(items[0].amount), always_cents=True)}, by {items[0].due}."
        how = "You will be paid in instalments" if due < 0 else "Pay in instalments, quoting each invoice's number"
        opening = f"{how}; the schedule is below. {first}"
    elif len({item.due for item in items}) > 1:
        parts = " and ".join(
            format_money(abs(item.amount), always_cents=True) + f" by {item.due}" * bool(item.due) for item in items
        )
        opening = f"You will be paid {parts}." if due < 0 else f"Pay {parts}, quoting {statement.number}."
    else:
        when = f" by {items[0].due}" if items and items[0].due else when
        opening = f"You will be paid {amount}{when}." if due < 0 else f"Pay {amount}{when}, quoting {statement.number}."
    how_paid = how_to_pay(due, issuance.terms, account) if due > 0 or statement.books else []
    yield Passage("Payment", [opening, *how_paid])


def _uplift_label(statement: Statement) -> str:
    return "Share of surplus" if statement.total_uplift < 0 else "Share of uplift"


def _summary(statement: Statement) -> Table:
    account = statement.account
    whole = f"{format_money(statement.total_uplift, always_cents=True)} in all"
    if not account.uplift_weight:
        sharing = "You have no load share" if statement.uplift_basis == "load" else "You have no positive charges"
    elif statement.uplift_basis == "load":
        sharing = f"{whole} × your load share of {plain(account.uplift_weight)}"
        sharing += f" ÷ {plain(statement.uplift_total_weight)} for all load"
    else:
        sharing = f"{whole} × your positive charges of {format_money(account.uplift_weight, always_cents=True)}"
        sharing += f" ÷ {format_money(statement.uplift_total_weight, always_cents=True)} for all payers"
    rights = [line.right for line in statement.lines]
    sales, discounts = ledger.sales(rights), ledger.discounts(rights)
    after = f"After make-whole discounts of {format_money(discounts, always_cents=True)}" if discounts else None
    charges = Carried(account.charges + sales, ("Rights", "Charge"), ("Shares", "Your charge"))
    rows: list[Row] = [("Charges for rights", after, charges)]
    if any(right.kind == "offer" for right in rights):
        paid = Carried(-sales, ("Offers", "Sale"))
        rows.append(("Less sales", "Paid to you for the rights that you sold", paid))
    owed = [(table, "Opportunity payment") for table in ("Rights", "Offers")]
    rows.append(("Less opportunity payments", None, Carried(-account.opportunity_payments, *owed)))
    rows.append((_uplift_label(statement), sharing, account.uplift))
    if account.sponsor_payment:
        built = Carried(-account.sponsor_payment, ("Projects", "Sponsor payment"))
        rows.append(("Less sponsor payments", "Paid to you for the projects that you build", built))
    payable = "For this revision as a whole" if statement.previous else _payable(account.total)
    note = "Throughout, a positive amount is paid by you, and a negative one is paid to you."
    return Table("Summary", _ITEMS, rows, total=("Net amount", payable, account.total), note=note)


def _rights(statement: Statement, periods: Periods, marginal: Mapping[str, Decimal]) -> Iterator[Table]:
    own = [line.right for line in statement.lines if not line.share and line.right.kind != "offer"]
    offers = [line.right for line in statement.lines if line.right.kind == "offer"]
    shared = [line for line in statement.lines if line.share]

    def table(title: str, fields: list[Field], rights: list[SettledRight], **more: Any) -> Table:
        long = len(statement.lines) > _MOST_LINES_PRINTED
        idle = {n for n, r in enumerate(rights) if long and not (r.awarded_mw or r.opportunity_payment or r.reason)}
        note = f"Those for which nothing was awarded or paid ({len(idle):,}) are in the Excel and CSV files only."
        return tabulate(title, fields, rights, summed=True, unprinted=idle, unprinted_note=note * bool(idle), **more)

    if own or not (shared or offers):
        fields: list[Field] = [(Column("Right"), attrgetter("id")), *RightFields(periods, own, marginal).bought()]
        empty = "You have no bids or requirements in this auction."
        yield table("Your rights", fields, own, empty=empty, name="Rights")
    if offers:
        fields = [(Column("Offer"), attrgetter("id")), *RightFields(periods, offers, marginal).sold()]
        yield table("Your offers to sell", fields, offers, name="Offers")
    if shared:
        yield _shares(shared, periods)


def _projects(statement: Statement, case: Case, clearing: Clearing) -> Iterator[Table]:
    if own := [project for project in case.projects if project.sponsor == statement.participant.id]:
        fields: list[Field] = [
            (Column("Project"), attrgetter("id")),
            (Column("Outcome"), lambda project: _project_outcome(project, case, clearing)),
            (Column("Steps built", Unit.NUMBER), lambda project: Decimal(clearing.plan.get(project.id, 0))),
            (Column("Sponsor payment", Unit.MONEY), lambda project: -cost_of(project, clearing.plan)),
        ]
        note = "A sponsor is paid the cost that it offered for the steps that are built."
        yield tabulate("Your projects", fields, own, summed=True, note=note, name="Projects")


def _project_outcome(project: Project, case: Case, clearing: Clearing) -> str:
    if project.id in excluded_projects(case):
        return "Left out, as you are suspended"
    return "Built" if clearing.plan.get(project.id) else "Not chosen"


def _shares(lines: list[StatementLine], periods: Periods) -> Table:
    fields: list[Field] = [
        (Column("Right"), attrgetter("right.id")),
        (Column("Source"), attrgetter("right.source")),
        (Column("Sink"), attrgetter("right.sink")),
        *([(Column("Periods"), lambda line: "; ".join(line.right.periods) or "All")] if periods.ids else []),
        (Column("Kind"), lambda line: line.right.kind.capitalize()),
        (Column("Awarded", Unit.MW), attrgetter("right.awarded_mw")),
        (Column("Clearing price", Unit.PRICE), attrgetter("right.price")),
        (Column("Whole charge", Unit.MONEY), attrgetter("right.charge")),
        (Column("Your weight", Unit.NUMBER), attrgetter("share.weight")),
        (Column("All weights", Unit.NUMBER), attrgetter("share.total_weight")),
        (Column("Your charge", Unit.MONEY), attrgetter("charge")),
    ]
    last = ("Total", *[None] * (len(fields) - 2), sum((line.charge for line in lines), ZERO))
    return tabulate("Your shares of requirements", fields, lines, total=last, name="Shares")


def _changes(statement: Statement) -> Iterator[Table]:
    earlier, old, new = statement.issuance.supersedes, statement.previous, statement.account
    if not earlier or not old:
        return

    def both(before: StatementLine | None, after: StatementLine | None) -> Iterable[Cell]:
        figures = (
            (line.right.awarded_mw, line.right.price, line.amount) if line else (None, None, None)
            for line in (before, after)
        )
        return (figure for pair in zip(*figures, strict=True) for figure in pair)

    rows: list[Row] = [(c.right, *both(c.before, c.after), c.difference) for c in statement.changes]
    if old.uplift != new.uplift:
        rows.append(("Share of uplift or surplus", *[None] * 4, old.uplift, new.uplift, new.uplift - old.uplift))
    if (before := -old.sponsor_payment) != (now := -new.sponsor_payment):
        rows.append(("Sponsor payments", *[None] * 4, before + ZERO, now + ZERO, now - before))
    yield Table(
        f"Changes since revision {earlier.revision}",
        (
            Column("Item"),
            *(
                Column(f"{title} {when}", unit)
                for title, unit in (("Awarded", Unit.MW), ("Price", Unit.PRICE), ("Amount", Unit.MONEY))
                for when in ("before", "now")
            ),
            Column("Difference", Unit.MONEY),
        ),
        rows,
        total=("Net amount", *[None] * 4, old.total, new.total, new.total - old.total),
        note="Only what changed is listed; a right's amount is its charge less its opportunity payment.",
        empty=f"Nothing on your statement has changed: the net amount is still {format_money(new.total)}.",
        name="Changes",
    )


def _schedule(statement: Statement) -> Iterator[Table]:
    schedule = statement.issuance.terms.schedule
    if schedule and (instalments := statement.instalments):
        fields: list[Field] = [
            (Column("Year", Unit.NUMBER), lambda item: Decimal(item.year)),
            (Column("Payment", Unit.MONEY), attrgetter("payment")),
            (Column("Present value", Unit.MONEY), attrgetter("present_value")),
        ]
        if statement.in_instalments:
            invoices = statement.invoices
            fields.append((Column("Invoice"), lambda item: invoices[item.year - 1].reference))
            fields.append((Column("Due"), lambda item: str(invoices[item.year - 1].due)))
        growth = plain(1 + schedule.rate_percent / 100)
        note = (
            f"The net amount as a payment at the end of each year, at {plain(schedule.rate_percent)}% a year. "
            f"A present value is the payment ÷ {growth} for each year, to within a cent."
        ) + " It replaces any earlier schedule." * bool(statement.previous)
        yield tabulate(
            "Annual payment schedule", fields, instalments, summed=True, note=note, name="Schedule", abreast=2
        )


def _markup(case: Case, clearing: Clearing) -> Iterator[str]:
    if case.projects or case.policy.markup != "full":
        yield f"{explain_markup(case, clearing)} A marginal price is the price if the plan were already built."


def _workings(statement: Statement, periods: Periods) -> Iterator[str]:
    """The rules that this statement's figures follow, and no others."""
    offers = [line.right for line in statement.lines if line.right.kind == "offer"]
    rights = [line.right for line in statement.lines if line.right.kind != "offer"]
    if rights:
        yield (
            "A charge is the awarded MW × the clearing price, or × your bid price if that is lower, rounded to the "
            "cent (halves away from zero). Prices are for the life of the right."
        )
    if any(right.discount for right in rights):
        yield "A make-whole discount is (clearing price − bid price) × awarded MW. It is already taken off the charge."
    if any(right.opportunity_payment for right in rights):
        yield "An opportunity payment is (bid price − clearing price) × the MW that you bid for and were not awarded."
    if any(right.outcome == "passed-over" for right in rights):
        yield "A bid is passed over when it is above the clearing price but the plan has no room for it."
    if offers:
        yield (
            "For an offer you are paid the MW sold × the clearing price, or × your offer price if that is higher; the "
            "difference is its make-whole. If the price is negative, you pay to be relieved of the right."
        )
    if any(offer.opportunity_payment for offer in offers):
        yield "An offer's opportunity payment is (clearing price − offer price) × the MW that were not sold."
    if options := [right for right in (*rights, *offers) if right.premium is not None]:
        example = max(options, key=lambda right: (bool(right.awarded_mw), right.premium))
        yield (
            "Unlike an obligation, an option costs its holder nothing when its path is congested the other way, so it "
            f"frees no capacity for others and may carry a premium. Take {example.id}. {explain_premium(example)}"
        )
    if periods.ids and statement.lines:
        yield (
            "A price per MW is for all of a right's periods together. A price per MWh is that divided by their hours, "
            "and rounded; no charge is worked out from it."
        )
    if statement.lines and (periods.ids or options):
        yield "The public results have the prices of every period, the premiums of awarded options, and the limits."
    yield (
        "Uplift is the cost that charges do not cover; a surplus is what they raise beyond it. Shares go by weight, "
        "and spare cents to the largest remainders, so a share can differ from your own rounding by one cent."
    )

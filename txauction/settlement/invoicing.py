"""The invoices of a final revision: its statements, and its shares of actual costs and of defaults.

Each function gives one posting, whose amounts sum to 0. A correction reverses every invoice and makes it again from the
new run. The payments stay, so each account is then reckoned against what was paid.
"""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal

from txauction.model.issuance import OVERRUN_RULES, Issuance
from txauction.model.money import ZERO, cents, exact, format_money, product, split
from txauction.model.payments import CASH, COSTS, LedgerEntry
from txauction.model.problems import BadInput, did_you_mean, quoted, refusal
from txauction.model.run import Result
from txauction.settlement.books import Books
from txauction.settlement.rules import cost_of
from txauction.settlement.schedule import instalments
from txauction.settlement.statements import document_number, statement_numbers

DAYS_TO_PAY = datetime.timedelta(days=30)  # for an invoice that the statement details give no later day


def invoiced(books: Books, result: Result, issuance: Issuance) -> Books:
    """The books once this revision has replaced any before it."""
    actual_costs, defaulters, date = books.actual_costs, books.defaulters, issuance.date
    replaced = (entry for entry in books.standing if entry.kind not in CASH)
    books = books.reversed(replaced, date, f"Replaced by revision {issuance.revision}")
    books = books.posted(statement_invoices(result, issuance))
    for project, cost in actual_costs.items():
        with suppress(BadInput):  # it is no longer built, or nobody is left to share it
            books = books.posted(actual_cost_invoices(books, result, issuance, project, cost, date, defaulters))
    for defaulter in defaulters:
        if books.due(defaulter) > 0 and _load(result, defaulters):
            books = books.posted(default_invoices(books, result, defaulter, date, defaulters))
    return books


def statement_invoices(result: Result, issuance: Issuance) -> list[LedgerEntry]:
    """One for each statement, or for each of its instalments. The operator's costs take the other side."""
    totals = {account.participant: account.total for account in result.settlement.accounts}
    schedule, invoices = issuance.terms.schedule, []
    costs: dict[int, Decimal] = defaultdict(lambda: ZERO)

    def invoice(account: str, number: str, year: int, amount: Decimal) -> LedgerEntry:
        return LedgerEntry(
            date=issuance.date,
            kind="statement",
            account=account,
            amount=amount,
            reference=f"{number}-Y{year:02}" if year else number,
            due=_due_date(issuance, year),
            subject=number,
            note=f"Instalment {year} of {schedule.years}" if schedule and year else f"Revision {issuance.revision}",
        )

    for account, number in statement_numbers(result.settlement, issuance).items():
        parts = {0: totals.get(account, ZERO)}
        if schedule and parts[0]:
            parts = {each.year: each.payment for each in instalments(parts[0], schedule)}
        for year, amount in parts.items():
            invoices.append(invoice(account, number, year, amount))
            costs[year] -= amount
    own = f"{document_number(issuance)}-000"
    owed = {year: amount for year, amount in sorted(costs.items()) if amount} or {0: ZERO}
    return invoices + [invoice(COSTS, own, year, amount) for year, amount in owed.items()]


def _due_date(issuance: Issuance, year: int) -> datetime.date | None:
    """Of the whole amount, or of that year's instalment. A correction never falls due before it is issued."""
    due = issuance.terms.due_date
    if year:
        start = due or issuance.first_date or issuance.date
        leap_day = (start.month, start.day) == (2, 29)
        due = start.replace(year=min(start.year + year, datetime.MAXYEAR), day=start.day - leap_day)
    overtaken = due and issuance.supersedes and due < issuance.date
    return issuance.date + DAYS_TO_PAY if overtaken else due


def actual_cost_invoices(
    books: Books,
    result: Result,
    issuance: Issuance,
    project: str,
    cost: Decimal,
    date: datetime.date,
    defaulters: list[str],
) -> list[LedgerEntry]:
    """Share the overrun or saving by the auction's rule, among those not in default. The builder is paid it."""
    built = {each.id: each for each in result.case.projects if result.clearing.plan.get(each.id)}
    if project not in built:
        raise refusal(f"project {quoted(project)}", f"is not built by the final run{did_you_mean(project, built)}")
    sponsor, terms = built[project].sponsor, issuance.terms
    offered = cost_of(built[project], result.clearing.plan)
    passed_on = cost - offered
    basis = f"{project} cost {format_money(cost)}, against {format_money(offered)} in the auction."
    if sponsor and terms.overrun_cap_percent is not None:
        most = cents(product(offered, terms.overrun_cap_percent.scaleb(-2)))
        if passed_on > most:
            passed_on = most
            basis += f" Its sponsor may pass on {terms.overrun_cap_percent.normalize():f}% more at most."
    rule, weights = terms.overrun_rule, _bearers(result, terms.overrun_rule, project)
    weights = {account: weight for account, weight in weights.items() if account not in defaulters}
    if not weights:
        rule, weights = "load", _load(result, defaulters)
    if not weights:
        raise refusal(f"project {quoted(project)}", "its cost would fall on load, and no participant has a load share")
    basis += f" {format_money(abs(passed_on))} is {'returned' if passed_on < 0 else 'shared'} {OVERRUN_RULES[rule]}."
    shares = [(account, part) for account, part in sorted(split(passed_on, weights).items()) if part]
    numbers = _numbers(books, "A")
    return [
        LedgerEntry(
            date=date,
            kind="actual-cost",
            account=account,
            amount=amount,
            reference=numbers[account],
            due=date + DAYS_TO_PAY,
            subject=project,
            note=basis,
            actual_cost=cost,
        )
        for account, amount in (*shares, (sponsor or COSTS, ZERO - passed_on))
    ]


def _bearers(result: Result, rule: str, project: str) -> dict[str, Decimal]:
    """{participant: weight}; empty if the cost falls on load."""
    settlement = result.settlement
    if rule == "payers":
        own = ((right.participant, right.charge) for right in settlement.rights)
        parts = [*own, *((share.participant, share.charge) for share in settlement.shares)]
    elif rule == "impact":
        from txauction.grid.impact import Impacts  # SciPy is slow to load

        found = Impacts(result.case, result.clearing).on(project).mw
        # Rounded, so that the last digits of a power flow move no cent.
        impact = defaultdict(Decimal, {right: exact(round(mw, 6)) for right, mw in found.items()})
        parts = [(right.participant, impact[right.id]) for right in settlement.rights]
        parts += [
            (each.participant, impact[each.right] * each.weight / each.total_weight) for each in settlement.shares
        ]
    else:
        return {}
    weights: dict[str, Decimal] = defaultdict(Decimal)
    for participant, weight in parts:
        if participant is not None and weight > 0:
            weights[participant] += weight
    return dict(weights)


def default_invoices(
    books: Books, result: Result, defaulter: str, date: datetime.date, others: list[str]
) -> list[LedgerEntry]:
    """Write off all that the defaulter owes, and share it among the load that is not in default.

    What was not yet due keeps its day, so that load takes over the instalments as they stood.
    """
    weights = _load(result, [defaulter, *others])
    if not weights:
        raise refusal("", "No other participant has a load share, so there is nobody to share the default.")
    unpaid: dict[datetime.date, Decimal] = defaultdict(lambda: ZERO)
    for item in books.open_items(defaulter):
        unpaid[max(item.due or date, date + DAYS_TO_PAY)] += item.amount
    numbers, entries = _numbers(books, "D"), []
    for place, (due, amount) in enumerate(sorted(unpaid.items()), 1):
        shares = [(account, part) for account, part in sorted(split(amount, weights).items()) if part]
        shared = f"{format_money(amount)} that a participant left unpaid is shared among load, by load share."
        entries += [
            LedgerEntry(
                date=date,
                kind="default",
                account=account,
                amount=part,
                reference=numbers[account] + (f"-{place:02}" if len(unpaid) > 1 else ""),
                due=due,
                subject=defaulter,
                note="Unpaid, and written off." if account == defaulter else shared,
            )
            for account, part in (*shares, (defaulter, -amount))
        ]
    return entries


def _load(result: Result, without: list[str]) -> dict[str, Decimal]:
    return {p.id: exact(p.load_share) for p in result.case.participants if p.load_share and p.id not in without}


def _numbers(books: Books, letter: str) -> Mapping[str, str]:
    """{account: the number of its next invoice}: that of its latest statement, a letter, and a count."""
    kind = {"A": "actual-cost", "D": "default"}[letter]
    count = len({entry.posting for entry in books.entries if entry.kind == kind and not entry.reverses}) + 1
    statements = (entry for entry in books.entries if entry.kind == "statement" and not entry.reverses)
    numbers = {entry.account or COSTS: f"{entry.subject}-{letter}{count}" for entry in statements}
    return defaultdict(lambda: f"{letter}{count}", numbers)

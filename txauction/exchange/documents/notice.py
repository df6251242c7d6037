"""The auction notice. It is public, so nothing here comes from a participant, a right, a bid or a requirement."""

from collections.abc import Iterator
from decimal import Decimal

from txauction.exchange.documents import limits, prices
from txauction.exchange.documents.content import (
    MOST_PRINTED,
    Column,
    Document,
    Letterhead,
    Passage,
    Row,
    Table,
    Unit,
    moment,
    plain,
    term,
)
from txauction.model.case import Case
from txauction.model.eligibility import excluded_projects
from txauction.model.issuance import OVERRUN_RULES, Terms
from txauction.model.money import cents, exact, format_price

BID_WORKBOOK = "bids.xlsx"
_MOST_WEIGHTS_PRINTED = 300


def notice_document(case: Case, letterhead: Letterhead, number: str) -> Document:
    return Document(
        title="Auction notice",
        number=number,
        auction=case.name,
        issuance=letterhead,
        audience="Public",
        headline=None,
        blocks=[
            _timetable(case, letterhead),
            Passage("How to bid", list(_how_to_bid(case, letterhead.terms))),
            Passage("How the auction is settled", list(_settlement(case, letterhead.terms))),
            limits.rules_table(limits.rules(case)),
            _projects(case),
            *([_links(case)] if case.links else []),
            *([prices.periods_table(case)] if case.periods else []),
            *_points(case),
        ],
    )


def _timetable(case: Case, letterhead: Letterhead) -> Table:
    terms, days = letterhead.terms, term(case, letterhead)
    due = "Instalments are counted from" if terms.schedule else "Payment is due"
    events = {
        "Bidding opens": terms.bidding_opens,
        "Bidding closes": terms.bidding_closes and moment(terms.bidding_closes),
        "Results and statements": terms.results_date,
        due: terms.due_date,
        "The rights run": days and f"{days[0]} to {days[1]}",
    }
    rows = [(event, str(when)) for event, when in events.items() if when]
    return Table("Timetable", (Column("Event"), Column("When")), rows, empty="The dates are still to be announced.")


def _how_to_bid(case: Case, terms: Terms) -> Iterator[str]:
    to = f" to {terms.operator_email}" if terms.operator_email else " to the operator"
    yield (
        f"Fill in {BID_WORKBOOK}, which comes with this notice, and send it{to} before bidding closes. Give your "
        "participant id on every row; a row for anyone else is refused. A new file replaces all of your earlier bids "
        "and offers. A late file counts only if the operator accepts it. You get a receipt for each file."
    )
    periods = " for all of its periods together" if case.periods else " for the life of the right"
    yield (
        f"A bid names a source, a sink, the most MW that you want, and the most that you will pay, in dollars per MW"
        f"{periods}. The price may be negative, and any part of the MW may be awarded unless you give a minimum. For a "
        "bid curve, give a row for each step. "
        "An option, unlike an obligation, costs you nothing when its path is congested the other way."
    )
    adder = case.policy.credit_adder
    plus = f", plus {format_price(adder)} on every bid for an obligation" if adder else ""
    rule = "bids are rejected until it is not"
    if case.policy.credit == "limit-awards":
        rule = "you are awarded only what fits within it, and get no opportunity payments"
    yield (
        f"Your exposure is price × MW, summed over your bids with a positive price{plus}. If that is over your credit "
        f"limit, {rule}. A requirement, and a share of uplift, come on top of it."
    )
    if case.policy.reserve_price is not None:
        yield "Bids below a reserve price, which is not published, are left out."


def _settlement(case: Case, terms: Terms) -> Iterator[str]:
    chosen = "The operator has fixed what is built, and the auction awards the rights that are worth most."
    if case.policy.fixed_plan is None:
        chosen = (
            "The auction chooses the projects and the awards together, for the greatest value of the bids less cost."
        )
    yield (
        f"{chosen if case.projects else 'The auction awards the rights that are worth most.'} An award pays the "
        "clearing price of its path, or its bid if that is lower. Any cost that the charges leave is shared among "
        "load, as uplift."
    )
    if schedule := terms.schedule:
        yield f"Statements are paid in {schedule.years} yearly instalments, at {plain(schedule.rate_percent)}% a year."
    if case.projects:
        cap = terms.overrun_cap_percent
        most = "all of an overrun" if cap is None else f"an overrun of up to {plain(cap)}% of the cost that it offered"
        yield (
            "If a project really costs more or less than is listed here, the difference is shared "
            f"{OVERRUN_RULES[terms.overrun_rule]}. A project's sponsor may pass on {most}."
        )
    yield (
        "If a participant does not pay, the operator either clears the auction again without it, or keeps the awards "
        "of the others and shares what is unpaid among load."
    )


def _projects(case: Case) -> Table:
    left_out = set(excluded_projects(case))
    rows: list[Row] = []
    for project in sorted(case.projects, key=lambda project: project.id):
        if project.id not in left_out:
            about = project.id, limits.works(project, sizes=True), project.group
            rows += [(*about, Decimal(steps), cents(cost)) for steps, cost in enumerate(project.costs, 1)]
    columns = (
        *map(Column, ("Project", "Each step", "Group")),
        Column("Steps", Unit.NUMBER),
        Column("Cost", Unit.MONEY),
    )
    note = "A cost is the total for that number of steps. At most one project of a group is built."
    empty = "None: only the existing capacity is on offer."
    return Table(
        "Candidate projects", columns, rows, note=note, empty=empty, name="Projects", most_printed=MOST_PRINTED
    )


def _links(case: Case) -> Table:
    columns = (*map(Column, ("Link", "From", "To")), Column("Limit", Unit.MW), Column("Reverse limit", Unit.MW))
    rows: list[Row] = [
        (link.id, link.from_bus, link.to_bus, exact(link.limit_mw), exact(link.backward_mw)) for link in case.links
    ]
    note = "The auction sets the flow on each, within these limits, to award the rights that are worth most."
    return Table("Links", columns, rows, note=note, name="Links", most_printed=MOST_PRINTED)


def _points(case: Case) -> Iterator[Table]:
    rows: list[Row] = [(hub.id, "Hub", None, None) for hub in case.hubs]
    rows += [(bus.id, "Bus", bus.name, None if bus.kv is None else exact(bus.kv)) for bus in case.buses]
    columns = (Column("Id"), Column("Kind"), Column("Name"), Column("kV", Unit.NUMBER))
    note = "A right may run from any of these to any other."
    yield Table(
        "Sources and sinks", columns, rows, note=note, name="Sources and sinks", abreast=3, most_printed=MOST_PRINTED
    )
    if case.hubs:
        yield Table(
            "Hub weights",
            (Column("Hub"), Column("Bus"), Column("Weight", Unit.NUMBER)),
            [(hub.id, bus, exact(weight)) for hub in case.hubs for bus, weight in hub.weights.items()],
            note="A hub's weights are scaled to sum to 1.",
            name="Hub weights",
            abreast=3,
            most_printed=_MOST_WEIGHTS_PRINTED,
        )

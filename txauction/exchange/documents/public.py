"""The results that anyone may read. Nothing here comes from a participant's row, or from the id of a right."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter

from txauction.exchange.documents import limits, prices
from txauction.exchange.documents.content import (
    MOST_PRINTED,
    Carried,
    Cell,
    Column,
    Document,
    Field,
    Passage,
    Table,
    Unit,
    tabulate,
    term_of,
)
from txauction.exchange.documents.rights import OUTCOME, PATH, RightFields, marginal_prices
from txauction.model.case import Case
from txauction.model.clearing import Clearing, OptionPremium
from txauction.model.issuance import Issuance
from txauction.model.periods import Periods
from txauction.model.settlement import SettledRight, Settlement
from txauction.settlement.statements import document_number
from txauction.settlement.wording import outcome_words, worth

WITHHELD = "No results are published while bidding is open, because even a clearing price can give a bid away."

_PLACES = {"bid": 1, "offer": 2}  # after the requirements
_REMUNERATION = "Less remuneration"
_REMUNERATION_IN_CSV = "Less charges, net of make-whole and opportunity payments"  # programs find the row by this

Numbers = dict[str, tuple[str, SettledRight]]


def public_numbers(settlement: Settlement, *, awards_only: bool) -> Numbers:
    """{id: the right under a fresh number}, by path: their own ids and order often give away the bidder.

    Excluded bids are left out. They took no part, and a suspension is often public knowledge.
    """

    def order(right: SettledRight) -> tuple[object, ...]:
        # With awards only, the order may tell nothing that the table does not.
        shown = (right.awarded_mw,) if awards_only else (right.bid_price, right.requested_mw, right.awarded_mw)
        return right.type, right.periods, *(-(figure or 0) for figure in shown), right.kind, right.id

    # Path by path, as one long sort would hold up the window until it ends.
    paths = defaultdict(list)
    for right in settlement.rights:
        if right.awarded_mw if awards_only else right.outcome != "excluded":
            paths[_PLACES.get(right.kind, 0), right.source, right.sink].append(right)
    listed = (right for path in sorted(paths) for right in sorted(paths[path], key=order))
    return {right.id: (f"#{place}", right) for place, right in enumerate(listed, 1)}


def public_results(case: Case, clearing: Clearing, settlement: Settlement, issuance: Issuance) -> Document:
    awards_only = not issuance.publish_bids
    numbers = public_numbers(settlement, awards_only=awards_only)
    return Document(
        title="Public results",
        number=document_number(issuance),
        auction=case.name,
        issuance=issuance,
        worth=worth(clearing),
        audience="Public",
        headline=("Construction cost", settlement.construction_cost)
        if case.projects
        else ("Remuneration", settlement.remuneration),
        dates=term_of(case, issuance),
        blocks=[
            _summary(case, settlement),
            limits.rules_table(limits.rules(case, clearing)),
            *([prices.periods_table(case)] if case.periods else []),
            limits.plan_table(case, clearing),
            *limits.limit_tables(case, clearing),
            _awards(case, clearing, numbers, awards_only=awards_only),
            *prices.price_tables(case, clearing, _premiums_of(case, clearing, numbers)),
        ],
    )


def withheld(results: Document) -> Document:
    return dataclasses.replace(results, headline=None, blocks=[Passage("Bidding is open", [WITHHELD])])


def csv_tables(results: Document) -> Iterator[Table]:
    """A CSV file has no line of totals, so there the summary's uplift is a row."""
    for table in results.tables:
        if table.title == "Summary" and table.total:
            rows = [(_REMUNERATION_IN_CSV if item == _REMUNERATION else item, amount) for item, amount in table.rows]
            table = dataclasses.replace(table, rows=[*rows, table.total])
        yield table


def _summary(case: Case, settlement: Settlement) -> Table:
    return Table(
        "Summary",
        (Column("Item"), Column("Amount", Unit.MONEY)),
        [
            ("Construction cost", Carried(settlement.construction_cost, ("Plan", "Cost"))),
            ("Additional costs", settlement.additional_costs),
            (_REMUNERATION, -settlement.remuneration),
        ],
        total=("Surplus (a negative uplift)" if settlement.uplift < 0 else "Uplift", settlement.uplift),
        note=f"Remuneration is the charges, less {'sales and ' * bool(case.offers)}opportunity payments.",
    )


def _premiums_of(case: Case, clearing: Clearing, numbers: Numbers) -> list[OptionPremium]:
    """Only on the paths of the listed options: any other row would tell where and when a bid lost."""
    periods = Periods(case)
    options = {(right.periods, right.source, right.sink) for _, right in numbers.values() if right.type == "option"}
    paths = {(period, source, sink) for named, source, sink in options for period in periods.keys(named)}
    return [row for row in clearing.option_premiums or () if (row.period, row.source, row.sink) in paths]


def _awards(case: Case, clearing: Clearing, numbers: Numbers, *, awards_only: bool) -> Table:
    """With awards only, the columns stay, blank: “made whole” or “partly awarded” would each tell of a bid's price."""
    rights = [right for _, right in numbers.values()]
    of_rights = RightFields(Periods(case), rights, marginal_prices(case, clearing))

    def of_the_bid(column: Column, read: Callable[[SettledRight], Cell]) -> Field:
        return (dataclasses.replace(column, printed=False), lambda _: None) if awards_only else (column, read)

    fields: list[Field] = [
        (Column("No."), lambda right: numbers[right.id][0]),
        (Column("Kind"), lambda right: right.kind.capitalize()),
        *PATH,
        *of_rights.product(),
        of_the_bid(OUTCOME, outcome_words),
        of_the_bid(Column("Requested", Unit.MW), attrgetter("requested_mw")),
        (Column("Awarded", Unit.MW), attrgetter("awarded_mw")),
        *of_rights.prices(secret=awards_only),
    ]
    entered = "requirement, bid and offer" if case.offers else "requirement and bid"
    listed = "Every award" if awards_only else f"Every {entered} that entered the auction"
    offers = " An offer's award is what it sold." if case.offers else ""
    return tabulate(
        "Awards" if awards_only else "Bids and awards",
        fields,
        rights,
        note=f"{listed}, without names, numbered by path.{offers}",
        name="Awards",
        most_printed=MOST_PRINTED,
    )

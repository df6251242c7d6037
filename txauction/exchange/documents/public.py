"""The results that anyone may read. Nothing here comes from a participant's row, or from the id of a right."""

from collections.abc import Iterator
from decimal import Decimal

from txauction.exchange.documents.content import Column, Document, Passage, Row, Table, Unit
from txauction.model.case import Case, Project
from txauction.model.clearing import Clearing
from txauction.model.issuance import Issuance
from txauction.model.money import cents, published_mw
from txauction.model.settlement import OUTCOMES, SettledRight, Settlement
from txauction.settlement.statements import document_number
from txauction.settlement.wording import STOPPED_EARLY

MOST_PRINTED = 2_500


def public_numbers(settlement: Settlement) -> list[tuple[str, SettledRight]]:
    """The rights under fresh numbers, by path and price: their own ids and order often give away the bidder.

    Excluded bids are left out. They took no part, and a suspension is often public knowledge.
    """

    def order(right: SettledRight) -> tuple[object, ...]:
        # Floats compare several times faster, and a sort holds up the window until it ends.
        figures = (-float(figure or 0) for figure in (right.bid_price, right.requested_mw, right.awarded_mw))
        return right.kind == "bid", right.source, right.sink, *figures, right.kind, right.id

    entered = sorted((right for right in settlement.rights if right.outcome != "excluded"), key=order)
    return [(f"#{place}", right) for place, right in enumerate(entered, 1)]


def public_results(case: Case, clearing: Clearing, settlement: Settlement, issuance: Issuance) -> Document:
    return Document(
        title="Public results",
        number=document_number(issuance),
        auction=case.name,
        issuance=issuance,
        audience="Public",
        headline=("Construction cost", settlement.construction_cost),
        blocks=[
            Table(
                "Summary",
                (Column("Item"), Column("Amount", Unit.MONEY)),
                [
                    ("Construction cost", settlement.construction_cost),
                    ("Additional costs", settlement.additional_costs),
                    ("Less charges, net of make-whole and opportunity payments", -settlement.remuneration),
                ],
                total=(uplift_label(settlement), settlement.uplift),
            ),
            plan_table(case, clearing),
            binding_table(clearing),
            _awards(settlement),
            prices_table(case, clearing),
            *([] if clearing.status == "optimal" else [Passage("Status", [STOPPED_EARLY])]),
        ],
    )


def uplift_label(settlement: Settlement) -> str:
    return "Surplus to return" if settlement.uplift < 0 else "Uplift"


def plan_table(case: Case, clearing: Clearing) -> Table:
    built = [(p, steps) for p in sorted(case.projects, key=lambda p: p.id) if (steps := clearing.plan.get(p.id))]
    return Table(
        "Plan",
        (Column("Project"), Column("Each step"), Column("Steps", Unit.NUMBER), Column("Cost", Unit.MONEY)),
        [(p.id, "; ".join(_works(p)), Decimal(steps), cents(p.costs[steps - 1])) for p, steps in built],
        total=("Total", None, None, cents(clearing.construction_cost)),
        note="" if case.policy.fixed_plan is None else "The operator imposed this plan.",
        empty="Nothing is built.",
        name="Plan",
    )


def _works(project: Project) -> Iterator[str]:
    if project.circuit:
        yield f"Adds a circuit from {project.circuit.from_bus} to {project.circuit.to_bus}"
    if project.raises:
        yield "Raises the limit of " + ", ".join(sorted(project.raises))


def binding_table(clearing: Clearing) -> Table:
    return Table(
        "Binding limits",
        (Column("Element"), Column("After the loss of"), Column("Flow", Unit.MW), Column("Limit", Unit.MW)),
        [(b.element, b.contingency, published_mw(b.flow), published_mw(b.limit)) for b in clearing.binding],
        note="With no loss named, the limit binds in the intact network. A negative flow runs from the line's “to” bus "
        "to its “from” bus.",
        empty="No limit binds under the plan.",
        name="Binding limits",
        abreast=2,
        most_printed=MOST_PRINTED,
    )


def prices_table(case: Case, clearing: Clearing) -> Table:
    named = any(bus.name for bus in case.buses)
    return Table(
        "Bus prices",
        (Column("Bus"), *([Column("Name")] if named else []), Column("Price", Unit.PRICE)),
        [(bus.id, *([bus.name] if named else []), clearing.bus_prices[bus.id]) for bus in case.buses],
        note="A right's price is the price at its source less the price at its sink, weighted over a hub's buses. "
        f"The reference bus is {case.reference_bus}.",
        name="Bus prices",
        abreast=3,
        most_printed=MOST_PRINTED,
    )


def _awards(settlement: Settlement) -> Table:
    rows: list[Row] = [
        (
            number,
            right.kind.capitalize(),
            right.source,
            right.sink,
            OUTCOMES[right.outcome],
            right.requested_mw,
            right.awarded_mw,
            right.bid_price,
            right.price,
        )
        for number, right in public_numbers(settlement)
    ]
    return Table(
        "Bids and awards",
        (
            *map(Column, ("No.", "Kind", "Source", "Sink", "Outcome")),
            Column("Requested", Unit.MW),
            Column("Awarded", Unit.MW),
            Column("Bid price", Unit.PRICE),
            Column("Clearing price", Unit.PRICE),
        ),
        rows,
        note="Every requirement and bid that entered the auction, without names, numbered by path and price.",
        name="Awards",
        most_printed=MOST_PRINTED,
    )

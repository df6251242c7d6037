"""The tables of what is built, the limits that bind, and the rules under which the auction was cleared."""

from collections.abc import Iterator
from decimal import Decimal
from operator import attrgetter

from txauction.exchange.documents.content import (
    MOST_PRINTED,
    Column,
    Field,
    Row,
    Table,
    Unit,
    plain,
    tabulate,
)
from txauction.grid.periods import listed_contingencies
from txauction.model.case import Case, Project
from txauction.model.clearing import Clearing, LimitFlow
from txauction.model.money import cents, exact, published_mw
from txauction.settlement.wording import has_cut, markup_label

SHIFT_FACTORS = "shift-factors.csv"
_MOST_CONTINGENCIES_PRINTED = 200
_PERIOD: Field = (Column("Period", appended=True), attrgetter("period"))


def rules(case: Case, clearing: Clearing | None = None) -> list[Row]:
    """What decides the prices, besides the network and the bids. With no clearing, α is not known yet."""
    policy = case.policy
    rows: list[Row] = [
        ("Security", "N-1" if policy.security == "n-1" else "Intact network only"),
        ("δ", _delta(policy.delta)),
        *((f"δ at bus {bus}", _delta(delta)) for bus, delta in sorted(policy.bus_delta.items())),
        *([("Cut", policy.cut.capitalize())] if has_cut(case) else []),
        ("Opportunity costs", "Paid" if policy.pay_opportunity_cost else "Not paid"),
        ("A surplus goes to", policy.surplus_to.capitalize()),
    ]
    if policy.capacity_share != 1:
        rows.append(("Capacity on offer", f"{plain(100 * exact(policy.capacity_share))}% of each limit"))
    if policy.oversold == "raise-limits":
        rows.append(("Oversold limits", "Raised to the flow of the existing rights"))
    if policy.islanding == "skip":
        rows.append(("Outages that split the network", "Not studied"))
    in_advance = "In full" if policy.markup == "full" else "Only up to the construction cost"
    rows.append(("Markup", markup_label(case, clearing) if clearing else in_advance))
    return rows


def _delta(delta: float | None) -> str:
    return "No cut" if delta is None else plain(exact(delta))


def rules_table(rows: list[Row], title: str = "Rules") -> Table:
    note = (
        "δ is how far beyond the awards new capacity counts as saleable in pricing: 0.1 is 10%. A price is the "
        "marginal price plus a share, α, of the markup that pays for lumpy projects."
    )
    return Table(title, (Column("Setting"), Column("Value")), rows, note=note, abreast=2)


def plan_table(case: Case, clearing: Clearing) -> Table:
    built = [(p, steps) for p in sorted(case.projects, key=lambda p: p.id) if (steps := clearing.plan.get(p.id))]
    return Table(
        "Plan",
        (Column("Project"), Column("Each step"), Column("Steps", Unit.NUMBER), Column("Cost", Unit.MONEY)),
        [(p.id, "; ".join(works(p)), Decimal(steps), cents(p.costs[steps - 1])) for p, steps in built],
        total=("Total", None, None, cents(clearing.construction_cost)),
        note="" if case.policy.fixed_plan is None else "The operator imposed this plan.",
        empty="Nothing is built.",
        name="Plan",
    )


def works(project: Project) -> Iterator[str]:
    if project.circuit:
        yield f"Adds a circuit from {project.circuit.from_bus} to {project.circuit.to_bus}"
    if project.raises:
        yield "Raises the limit of " + ", ".join(sorted(project.raises))
    if project.periods:
        yield "In service in " + ", ".join(project.periods)


def limit_tables(case: Case, clearing: Clearing) -> Iterator[Table]:
    yield _binding(case, clearing)
    if case.contingencies and case.policy.security == "n-1":
        yield Table(
            "Listed contingencies",
            (Column("Contingency"), Column("Lines lost together")),
            [(name, "; ".join(lines)) for name, lines in listed_contingencies(case).items()],
            name="Contingencies",
            abreast=2,
            most_printed=_MOST_CONTINGENCIES_PRINTED,
        )
    if clearing.raised_limits:
        fields: list[Field] = [
            (Column("Element"), attrgetter("element")),
            *([_PERIOD] if case.periods else []),
            (Column("Normal limit", Unit.MW), lambda raised: _mw(raised.limit_mw)),
            (Column("Emergency limit", Unit.MW), lambda raised: _mw(raised.emergency_mw)),
        ]
        note = "The existing rights broke these limits, so each was raised to their flow. A blank one was not raised."
        yield tabulate(
            "Raised limits",
            fields,
            clearing.raised_limits,
            note=note,
            name="Raised limits",
            abreast=2,
            most_printed=MOST_PRINTED,
        )


def _mw(mw: float | None) -> Decimal | None:
    return None if mw is None else published_mw(mw)


def shadow_price(limit: LimitFlow) -> Decimal | None:
    """Finer than a right's price, which sums hundreds of them."""
    return None if limit.shadow_price is None else exact(round(limit.shadow_price, 6) + 0.0)


def _binding(case: Case, clearing: Clearing) -> Table:
    fields: list[Field] = [
        (Column("Element"), attrgetter("element")),
        (Column("After the loss of"), attrgetter("contingency")),
        *([_PERIOD] if case.periods else []),
        (Column("Flow", Unit.MW), lambda limit: published_mw(limit.flow)),
        (Column("Limit", Unit.MW), lambda limit: published_mw(limit.limit)),
    ]
    note = (
        "With no loss named, the limit binds in the intact network. A negative flow runs from the line's “to” bus to "
        "its “from” bus."
    )
    if any(limit.shadow_price is not None for limit in clearing.binding):
        fields.append((Column("Shadow price", Unit.PRICE, appended=True), shadow_price))
        note += " A shadow price is what one more MW of the limit would be worth, with the plan as it is. " + (
            f"Any path's price can be rebuilt from them and the public {SHIFT_FACTORS}: sum shadow price × (the "
            "source's factor − the sink's) over the limits in its periods. For an option, sum only the positive terms. "
            "Where several prices would support the same awards, the published one may differ, and it governs."
            if prices_follow_from_limits(case, clearing)
            else "The clearing prices need not follow from them alone."
        )
    return tabulate(
        "Binding limits",
        fields,
        clearing.binding,
        note=note,
        empty="No limit binds under the plan.",
        name="Binding limits",
        abreast=2,
        most_printed=MOST_PRINTED,
    )


def prices_follow_from_limits(case: Case, clearing: Clearing) -> bool:
    return not case.projects and not has_cut(case) and any(limit.shadow_price for limit in clearing.binding)

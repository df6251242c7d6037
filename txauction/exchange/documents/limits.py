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
from txauction.model.money import cents, exact, format_mw, format_price, published_mw
from txauction.model.problems import quoted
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
    if policy.credit == "limit-awards":
        rows.append(("Credit limits", "Limit the awards"))
    if policy.credit_adder:
        rows.append(("Credit adder", format_price(policy.credit_adder)))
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
        [(p.id, works(p), Decimal(steps), cents(p.costs[steps - 1])) for p, steps in built],
        total=("Total", None, None, cents(clearing.construction_cost)),
        note="" if case.policy.fixed_plan is None else "The operator imposed this plan.",
        empty="Nothing is built.",
        name="Plan",
    )


def works(project: Project, *, sizes: bool = False) -> str:
    text = "; ".join(_works(project, sizes))
    return text[:1].upper() + text[1:]


def _works(project: Project, sizes: bool) -> Iterator[str]:
    if circuit := project.circuit:
        size = f", of {format_mw(circuit.limit_mw)}" if sizes and circuit.limit_mw is not None else ""
        yield f"adds a circuit from {circuit.from_bus} to {circuit.to_bus}{size}"
    if link := project.link:
        size = f", of {format_mw(link.limit_mw)}" if sizes else ""
        if sizes and link.backward_mw not in (0, link.limit_mw):
            size += f" and {format_mw(link.backward_mw)} back"
        yield f"adds a {'link' if link.backward_mw else 'one-way link'} from {link.from_bus} to {link.to_bus}{size}"
    if project.raises:
        raised = (
            f"{quoted(name)} by {format_mw(mw)}" if sizes else name for name, mw in sorted(project.raises.items())
        )
        yield "raises the limit of " + ", ".join(raised)
    if project.replaces:
        yield "replaces " + ", ".join(project.replaces)
    for period, lines in project.construction_outages.items():
        yield f"takes {', '.join(lines)} out in {period}, for construction"
    if project.periods:
        yield "in service in " + ", ".join(project.periods)


def _link_flows(case: Case, clearing: Clearing) -> Table:
    poles = case.poles
    fields: list[Field] = [
        (Column("Link"), attrgetter("link")),
        (Column("From"), lambda flow: poles[flow.link].from_bus),
        (Column("To"), lambda flow: poles[flow.link].to_bus),
        *([_PERIOD] if case.periods else []),
        (Column("Flow", Unit.MW), lambda flow: published_mw(flow.mw)),
    ]
    note = "The operator sets these flows so that the rights fit, and nobody pays for them. A negative one runs back."
    flows = clearing.link_flows or ()
    return tabulate("Link flows", fields, flows, note=note, name="Link flows", most_printed=MOST_PRINTED)


def limit_tables(case: Case, clearing: Clearing) -> Iterator[Table]:
    yield _binding(case, clearing)
    if clearing.link_flows:
        yield _link_flows(case, clearing)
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
    simple = not (case.projects or case.links or has_cut(case) or any(bid.minimum_mw for bid in case.bids))
    return simple and any(limit.shadow_price for limit in clearing.binding)

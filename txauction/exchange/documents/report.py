"""The operator's report: the whole result, with what an auditor needs to reconcile it."""

from collections.abc import Iterator
from decimal import Decimal

from txauction.exchange.documents import public
from txauction.exchange.documents.content import Column, Corridor, Diagram, Document, Node, Passage, Row, Table, Unit
from txauction.exchange.documents.statement import RIGHT_COLUMNS, right_cells, total_row
from txauction.exchange.layout import positions
from txauction.model.case import Case, Circuit
from txauction.model.clearing import Clearing
from txauction.model.issuance import Issuance
from txauction.model.money import ZERO, cents, format_money, format_price
from txauction.model.settlement import Settlement
from txauction.settlement import wording
from txauction.settlement.comparison import alternatives
from txauction.settlement.rules import shortfall_allowance
from txauction.settlement.statements import document_number

_ITEM_AND_AMOUNT = (Column("Item"), Column("Amount", Unit.MONEY))


def operator_report(case: Case, clearing: Clearing, settlement: Settlement, issuance: Issuance) -> Document:
    return Document(
        title="Operator's report",
        number=document_number(issuance),
        auction=case.name,
        issuance=issuance,
        audience="Confidential to the operator",
        headline=(public.uplift_label(settlement), abs(settlement.uplift)),
        blocks=[
            Passage("In brief", list(_in_brief(case, clearing, settlement, issuance))),
            _reconciliation(settlement),
            _comparison(case, clearing, settlement),
            public.plan_table(case, clearing),
            _bounds(clearing, settlement),
            _policy(case, clearing, issuance),
            _diagram(case, clearing),
            _accounts(case, settlement, issuance),
            public.binding_table(clearing),
            public.prices_table(case, clearing),
            _rights(settlement),
        ],
    )


def _in_brief(case: Case, clearing: Clearing, settlement: Settlement, issuance: Issuance) -> Iterator[str]:
    bids = [right for right in settlement.rights if right.kind == "bid"]
    built = "Nothing is built."
    if settlement.coverage is not None:
        cost, share = format_money(settlement.construction_cost), wording.format_percent(settlement.coverage)
        built = f"The plan costs {cost}, and prices cover {share} of that."
    awarded = f" Bids with an award: {sum(bool(bid.awarded_mw) for bid in bids):,} of {len(bids):,}." if bids else ""
    yield built + awarded
    if clearing.status != "optimal":
        yield wording.STOPPED_EARLY
    if settlement.uplift < 0:
        yield f"{wording.explain_surplus(settlement)} {wording.surplus_remedies(case)}"
    if not settlement.fully_allocated:
        yield wording.explain_unallocated(settlement)
    if earlier := issuance.supersedes:
        reason = f" The reason: {earlier.reason}" if earlier.reason else ""
        yield f"This corrects revision {earlier.revision} (fingerprint {earlier.fingerprint}).{reason}"


def _reconciliation(settlement: Settlement) -> Table:
    """The statements' side is summed from the accounts, so the last line is a real check."""
    accounts = settlement.accounts
    billed = sum((account.total for account in accounts), ZERO)
    rows: list[Row] = [
        ("Rights at their clearing prices", sum((a.charges + a.discounts for a in accounts), ZERO)),
        ("Less make-whole discounts", -sum((a.discounts for a in accounts), ZERO)),
        ("Less opportunity payments", -sum((a.opportunity_payments for a in accounts), ZERO)),
        ("Less surplus returned" if settlement.uplift < 0 else "Uplift", sum((a.uplift for a in accounts), ZERO)),
        *([] if settlement.fully_allocated else [("Unallocated, on no statement", settlement.unallocated)]),
        ("Less construction cost", -settlement.construction_cost),
        ("Less additional costs", -settlement.additional_costs),
    ]
    note = (
        f"The statements sum to {format_money(billed, always_cents=True)}, against costs of "
        f"{format_money(settlement.total_cost, always_cents=True)}."
    )
    difference = billed + settlement.unallocated - settlement.total_cost
    return Table("Reconciliation", _ITEM_AND_AMOUNT, rows, total=("Difference", difference), note=note)


def _comparison(case: Case, clearing: Clearing, settlement: Settlement) -> Table:
    cost = settlement.total_cost
    return Table(
        "What would be socialised",
        (Column("Way of charging"), Column("Socialised", Unit.MONEY), Column("Of all costs", Unit.PERCENT)),
        [
            (way.name, way.socialised, round(100 * way.socialised / cost, 1) + 0 if cost else None)
            for way in alternatives(case, clearing, settlement)
        ],
        note="The same plan and awards each time, with additional costs included. A negative amount is a surplus.",
    )


def _bounds(clearing: Clearing, settlement: Settlement) -> Table:
    allowance = format_money(shortfall_allowance(clearing, settlement))
    figures = (
        ("Awards: the plan's cost less the value of the awarded bids", clearing.objective),
        ("Awards: proven lower bound", clearing.objective_bound),
        ("Prices: dual value, proven at the published prices", clearing.dual_value),
        ("Prices: proven upper bound", clearing.dual_bound),
        ("Duality gap γ", clearing.duality_gap),
        ("Shortfall: construction cost less remuneration", settlement.shortfall),
    )
    # A run that was stopped at once may not have proven every bound.
    rows = [(name, cents(value) if Decimal(value).is_finite() else None) for name, value in figures]
    note = f"The shortfall may not exceed γ by more than {allowance}, the most that rounding can account for."
    return Table("Solver bounds", _ITEM_AND_AMOUNT, rows, note=note)


def _policy(case: Case, clearing: Clearing, issuance: Issuance) -> Table:
    policy = case.policy
    delta = "No cut" if policy.delta is None else f"{policy.delta:g}"
    overrides = f"; buses with a δ of their own: {len(policy.bus_delta):,}" if policy.bus_delta else ""
    cut = f" ({policy.cut})" if wording.has_cut(case) else ""
    seconds = f"{clearing.seconds_awards:,.1f} s for the awards and {clearing.seconds_prices:,.1f} s for the prices"
    return Table(
        "Policy and run",
        (Column("Setting"), Column("Value")),
        [
            ("Security", "N-1" if policy.security == "n-1" else "Intact network only"),
            ("δ", delta + overrides + cut),
            ("Opportunity costs", "Paid" if policy.pay_opportunity_cost else "Not paid"),
            ("Reserve price", "None" if policy.reserve_price is None else format_price(policy.reserve_price)),
            ("A surplus goes to", policy.surplus_to.capitalize()),
            ("Run", f"Number {issuance.run}, {'optimal' if clearing.status == 'optimal' else 'stopped at its limit'}"),
            ("Solver", f"{clearing.solver}; {seconds}"),
        ],
    )


def _accounts(case: Case, settlement: Settlement, issuance: Issuance) -> Table:
    names = {participant.id: participant.name for participant in case.participants}
    amounts = {a.participant: [a.charges, -a.opportunity_payments, a.uplift, a.total] for a in settlement.accounts}
    unallocated = [settlement.unallocated_charges, ZERO, settlement.unallocated_uplift, settlement.unallocated]
    titles = ["Charges", "Opportunity payments", "Uplift or surplus", "Net amount"]
    if earlier := issuance.supersedes:
        titles.append("Change in this revision")
        before = {account.participant: account.total for account in earlier.settlement.accounts}
        for key in amounts.keys() | before.keys():
            figures = amounts.setdefault(key, [ZERO] * 4)
            figures.append(figures[-1] - before.get(key, ZERO))
        unallocated.append(settlement.unallocated)
    rows: list[Row] = [(key, names.get(key), *amounts[key]) for key in sorted(amounts)]
    if not settlement.fully_allocated:
        rows.append(("(unallocated)", None, *unallocated))
    columns = (Column("Participant"), Column("Name"), *(Column(title, Unit.MONEY) for title in titles))
    return Table("By participant", columns, rows, total_row(columns, rows), name="Participants")


def _rights(settlement: Settlement) -> Table:
    numbers = {right.id: number for number, right in public.public_numbers(settlement)}
    columns = (Column("Right"), Column("Public no."), Column("Payer"), *RIGHT_COLUMNS)
    rows = [(r.id, numbers.get(r.id), r.participant or "(shared)", *right_cells(r)) for r in settlement.rights]
    return Table("By right", columns, rows, total_row(columns, rows), name="Rights", most_printed=public.MOST_PRINTED)


def _diagram(case: Case, clearing: Clearing) -> Diagram:
    nodes = {bus: Node(bus, x, y, clearing.bus_prices[bus]) for bus, (x, y) in positions(case).items()}
    projects = [project for project in case.projects if clearing.plan.get(project.id)]
    circuits: dict[str, Circuit] = {line.id: line for line in case.lines}
    circuits |= {project.id: project.circuit for project in projects if project.circuit}
    ends = {key: (min(c.from_bus, c.to_bus), max(c.from_bus, c.to_bus)) for key, c in circuits.items()}
    built = {ends.get(element) for project in projects for element in (project.id, *project.raises)}
    binding = {ends.get(limit.element) for limit in clearing.binding}
    corridors = [
        Corridor((nodes[a], nodes[b]), (a, b) in built, (a, b) in binding) for a, b in sorted({*ends.values()})
    ]
    return Diagram("The network under the plan", list(nodes.values()), corridors)

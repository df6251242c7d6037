"""The operator's report: the whole result, with what an auditor needs to reconcile it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from operator import attrgetter

from txauction.exchange.documents import limits, prices
from txauction.exchange.documents.amendments import Amendment, amendment_blocks
from txauction.exchange.documents.content import (
    MOST_PRINTED,
    Column,
    Diagram,
    Document,
    Field,
    Node,
    Passage,
    Row,
    Strand,
    Table,
    Unit,
    tabulate,
    term_of,
)
from txauction.exchange.documents.public import public_numbers
from txauction.exchange.documents.rights import RightFields, marginal_prices
from txauction.exchange.documents.study import comparison_blocks, project_blocks
from txauction.exchange.layout import LinkEnds, drawn_links, positions
from txauction.model.case import Case, Circuit
from txauction.model.clearing import Clearing, Settings
from txauction.model.issuance import Issuance
from txauction.model.money import ZERO, cents, format_money, format_price
from txauction.model.periods import Periods
from txauction.model.run import Result
from txauction.model.settlement import Settlement
from txauction.model.study import Study
from txauction.settlement import ledger, wording
from txauction.settlement.overcharges import overcharges
from txauction.settlement.rules import shortfall_allowance
from txauction.settlement.statements import document_number

_MOST_STRANDS = 6  # drawn for one project; its name has the true number of circuits
_ITEM_AND_AMOUNT = (Column("Item"), Column("Amount", Unit.MONEY))


def operator_report(
    case: Case,
    clearing: Clearing,
    settlement: Settlement,
    issuance: Issuance,
    amendments: Sequence[Amendment] | None = None,
    study: Study | None = None,
) -> Document:
    """`amendments` are the changes since bidding closed; None if it never has."""
    return Document(
        title="Operator's report",
        number=document_number(issuance),
        auction=case.name,
        issuance=issuance,
        worth=wording.worth(clearing),
        audience="Confidential to the operator",
        headline=wording.uplift_or_surplus(settlement.uplift),
        dates=term_of(case, issuance),
        blocks=[
            Passage("In brief", list(_in_brief(case, clearing, settlement, issuance, amendments))),
            _reconciliation(case, settlement),
            limits.plan_table(case, clearing),
            *amendment_blocks(amendments),
            _standings(clearing, settlement),
            _bounds(clearing, settlement),
            _policy(case, clearing, issuance),
            *([prices.periods_table(case)] if case.periods else []),
            _diagram(case, clearing),
            _accounts(case, settlement, issuance),
            *((*project_blocks(case, study), *comparison_blocks(case, study)) if study else ()),
            *limits.limit_tables(case, clearing),
            *prices.price_tables(case, clearing, clearing.option_premiums or ()),
            *_rights(case, clearing, settlement, issuance),
        ],
    )


def _in_brief(
    case: Case, clearing: Clearing, settlement: Settlement, issuance: Issuance, amendments: Sequence[Amendment] | None
) -> Iterator[str]:
    remuneration = format_money(settlement.remuneration)
    sentences = [f"Nothing is built. The remuneration is {remuneration}."]
    if settlement.coverage is not None:
        cost, share = format_money(settlement.construction_cost), wording.format_percent(settlement.coverage)
        sentences = [f"The construction cost is {cost}. The remuneration, {remuneration}, is {share} of that."]
    for kind, which in (("bid", "Bids with an award"), ("offer", "Offers with a sale")):
        if awards := [bool(right.awarded_mw) for right in settlement.rights if right.kind == kind]:
            sentences.append(f"{which}: {sum(awards):,} of {len(awards):,}.")
    if amendments:
        sentences.append(f"Changes after bidding closed: {len(amendments):,}, listed below.")
    yield " ".join(sentences)
    if case.projects:
        yield wording.explain_markup(case, clearing)
    yield from overcharges(Result(case=case, settings=Settings(), clearing=clearing, settlement=settlement))
    if wording.has_surplus(clearing, settlement):
        yield f"{wording.explain_surplus(settlement)} {wording.surplus_remedies(case)}"
    if not settlement.fully_allocated:
        yield wording.explain_unallocated(settlement)
    if earlier := issuance.supersedes:
        reason = f" The reason: {earlier.reason}" if earlier.reason else ""
        yield f"This corrects revision {earlier.revision} (fingerprint {earlier.fingerprint}).{reason}"


def _reconciliation(case: Case, settlement: Settlement) -> Table:
    """The statements' side is summed from the accounts, so the last line is a real check."""
    accounts = settlement.accounts
    billed = sum((account.total for account in accounts), ZERO)
    sponsored = settlement.sponsor_payments
    sales, discounts = ledger.sales(settlement.rights), ledger.discounts(settlement.rights)
    rows: list[Row] = [
        ("Awards at their prices", sum((a.charges for a in accounts), sales + discounts)),
        ("Less make-whole discounts", -discounts),
        *([("Less sales", -sales)] if case.offers else []),
        ("Less opportunity payments", -sum((a.opportunity_payments for a in accounts), ZERO)),
        ("Less surplus returned" if settlement.uplift < 0 else "Uplift", sum((a.uplift for a in accounts), ZERO)),
        *([] if settlement.fully_allocated else [("Unallocated, on no statement", settlement.unallocated)]),
        *([("Less payments to sponsors", -sponsored)] if sponsored else []),
        ("Less construction cost" + " without a sponsor" * bool(sponsored), sponsored - settlement.construction_cost),
        ("Less additional costs", -settlement.additional_costs),
    ]
    note = (
        f"The statements sum to {format_money(billed, always_cents=True)}, against costs of "
        f"{format_money(settlement.operator_costs, always_cents=True)}{' that no sponsor is paid' * bool(sponsored)}."
    )
    difference = billed + settlement.unallocated - settlement.operator_costs
    return Table("Reconciliation", _ITEM_AND_AMOUNT, rows, total=("Difference", difference), note=note)


def _standings(clearing: Clearing, settlement: Settlement) -> Passage:
    worth = wording.worth(clearing)
    objective = "The objective is the construction cost less the value of the awarded bids; the awards make it least."
    paragraphs = [
        f"Awards: {wording.STANDINGS[worth.awards].lower()}. {worth.awards_sentence}",
        f"Prices: {wording.STANDINGS[worth.prices].lower()}. {worth.prices_sentence}",
    ]
    if clearing.dual_solved:
        paragraphs += [
            f"{objective} The dual is what that cost would be if builders and bidders each did as they liked at "
            f"{_dual_prices(clearing)}; those prices make it greatest. The gap between the two, γ, bounds the "
            "shortfall.",
            f"The shortfall may exceed its bound by {format_money(shortfall_allowance(clearing, settlement))} at most, "
            "which is what rounding can account for.",
        ]
    else:
        paragraphs.append(f"{objective} {wording.NO_DUAL}")
    return Passage("What this result is worth", paragraphs)


def _dual_prices(clearing: Clearing) -> str:
    return "the published prices" if clearing.markup_share == 1 else "the prices with the whole markup"


def _bounds(clearing: Clearing, settlement: Settlement) -> Table:
    figures: list[tuple[str, float | Decimal]] = [
        ("Objective", clearing.objective),
        ("Objective: proven lower bound", clearing.objective_bound),
        *(_dual_figures(clearing) if clearing.dual_solved else ()),
    ]
    figures.append(("Shortfall: the construction cost that remuneration leaves", max(settlement.shortfall, ZERO)))
    # A run that was stopped at once may not have proven every bound.
    rows = [(name, cents(value) if Decimal(value).is_finite() else None) for name, value in figures]
    return Table("Solver bounds", _ITEM_AND_AMOUNT, rows)


def _dual_figures(clearing: Clearing) -> Iterator[tuple[str, float]]:
    dual = f"Dual at {_dual_prices(clearing)}"
    yield f"{dual}: proven lower bound, over all plans", clearing.dual_value
    if clearing.dual_estimate is not None:
        yield f"{dual}: least over the plans tried ({clearing.plans_tried or 0:,})", clearing.dual_estimate
    yield "Dual at any prices: proven upper bound", clearing.dual_bound
    yield "Duality gap γ", clearing.duality_gap
    if clearing.dual_estimate is not None:
        yield "Tighter bound on the shortfall, also proven", clearing.shortfall_bound


def _policy(case: Case, clearing: Clearing, issuance: Issuance) -> Table:
    reserve = case.policy.reserve_price
    seconds = f"{clearing.seconds_awards:,.1f} s for the awards and {clearing.seconds_prices:,.1f} s for the prices"
    rows = [
        *limits.rules(case, clearing),
        ("Reserve price", "None" if reserve is None else format_price(reserve)),
        ("The public results list", "All bids" if issuance.publish_bids else "Awards only"),
        ("Run", f"Number {issuance.run}"),
        ("Solver", f"{clearing.solver}; {seconds}"),
    ]
    return limits.rules_table(rows, "Policy and run")


def _accounts(case: Case, settlement: Settlement, issuance: Issuance) -> Table:
    names = {participant.id: participant.name for participant in case.participants}
    lines = {line.participant: line for line in ledger.ledger(settlement)}
    parts = {"Charges": "charges", "Sales": "sales", "Opportunity payments": "opportunity_payments"}
    if not case.offers:
        del parts["Sales"]
    parts["Uplift or surplus"] = "uplift"
    if settlement.sponsor_payments:
        parts["Sponsor payments"] = "sponsor_payment"
    fields: list[Field] = [
        (Column("Participant"), lambda line: line.participant or "(unallocated)"),
        (Column("Name"), lambda line: names.get(line.participant)),
        *((Column(title, Unit.MONEY), attrgetter(name)) for title, name in parts.items()),
        (Column("Net amount", Unit.MONEY, adds=tuple(parts)), attrgetter("total")),
    ]
    if earlier := issuance.supersedes:
        before = {account.participant: account.total for account in earlier.settlement.accounts}
        lines = {key: ledger.LedgerLine(key) for key in before} | lines
        change = Column("Change in this revision", Unit.MONEY)
        fields.append((change, lambda line: line.total - before.get(line.participant, ZERO)))
    ordered = sorted(lines.values(), key=lambda line: (not line.participant, line.participant))
    note = "A positive amount is paid by the participant, and a negative one is paid to it."
    return tabulate("By participant", fields, ordered, summed=True, note=note, name="Participants")


def _rights(case: Case, clearing: Clearing, settlement: Settlement, issuance: Issuance) -> Iterator[Table]:
    numbers = cache(lambda: public_numbers(settlement, awards_only=not issuance.publish_bids))  # a preview needs none

    def naming(what: str, who: str) -> list[Field]:
        return [
            (Column(what), attrgetter("id")),
            (Column("Public no."), lambda right: numbers().get(right.id, (None,))[0]),
            (Column(who), lambda right: right.participant or "(shared)"),
        ]

    marginal = marginal_prices(case, clearing)
    bought = [right for right in settlement.rights if right.kind != "offer"]
    fields = [*naming("Right", "Payer"), *RightFields(Periods(case), bought, marginal).bought()]
    yield tabulate("By right", fields, bought, summed=True, name="Rights", most_printed=MOST_PRINTED)
    if offers := [right for right in settlement.rights if right.kind == "offer"]:
        fields = [*naming("Offer", "Seller"), *RightFields(Periods(case), offers, marginal).sold()]
        yield tabulate("By offer", fields, offers, summed=True, name="Offers", most_printed=MOST_PRINTED)


def _diagram(case: Case, clearing: Clearing) -> Diagram:
    nodes = {bus: Node(bus, x, y, clearing.bus_prices[bus]) for bus, (x, y) in positions(case).items()}
    built = [project for project in case.projects if clearing.plan.get(project.id)]
    uprated = {line: project.id for project in built for line in project.raises}
    binding = {limit.element for limit in clearing.binding}
    replaced = {line for project in built for line in project.replaces}

    def strands_of(element: str, way: Circuit | LinkEnds) -> list[Strand]:
        ends, link = (nodes[way.from_bus], nodes[way.to_bus]), isinstance(way, LinkEnds)
        if not (steps := clearing.plan.get(element)):
            return [Strand(ends, uprated.get(element, ""), element in binding, link)]
        name = f"{element} × {steps:,}" if steps > 1 else element
        return [Strand(ends, name, element in binding, link)] * min(steps, _MOST_STRANDS)

    ways: list[tuple[str, Circuit | LinkEnds]] = [(line.id, line) for line in case.lines if line.id not in replaced]
    ways += [(project.id, project.circuit) for project in built if project.circuit]
    ways += [(link.id, link) for link in drawn_links(case) if link.table == "links" or clearing.plan.get(link.id)]
    strands = [strand for element, way in ways for strand in strands_of(element, way)]
    title = "The network under the plan" + ", over all periods" * bool(case.periods)
    return Diagram(title, list(nodes.values()), strands)

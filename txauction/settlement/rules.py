"""The make-whole rules, and the sharing of what prices leave uncovered."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, localcontext

from txauction.model.case import Bid, Case, ExistingRight, Offer, Plan, Project, Requirement
from txauction.model.clearing import Clearing
from txauction.model.columnwise import in_bulk
from txauction.model.eligibility import excluded_bids, limited_by_credit
from txauction.model.money import CENT, MW_STEP, ZERO, cents, charge, exact, format_money, split
from txauction.model.periods import Periods, offered_periods
from txauction.model.problems import CheckFailed
from txauction.model.settlement import Account, SettledRight, Settlement, Share

# Stands for load as a payer when no participant has a load share. No real id is empty.
_NOBODY = ""
# Differences and sums of any accepted figures are exact at this many digits.
_DIGITS = 100


@in_bulk()
def settle(case: Case, clearing: Clearing) -> Settlement:
    """Charge each right at the published figures, and share out the uplift or surplus."""
    with localcontext(prec=_DIGITS):
        book = _Book(case, clearing)
        held = {right.id: right for right in case.existing_rights} if case.offers else {}
        rights = (
            *(_settle_requirement(requirement, clearing) for requirement in case.requirements),
            *(book.settle(bid, bid) for bid in case.bids),
            *(book.settle(offer, held[offer.right]) for offer in case.offers),
        )
        load = {p.id: exact(p.load_share) for p in case.participants if p.load_share} or {_NOBODY: Decimal(1)}
        shares = list(_shares(case.requirements, rights, load))
        items: list[SettledRight | Share] = [*(right for right in rights if right.participant is not None), *shares]
        charges = _totals((item.participant, item.charge) for item in items)
        discounts = _totals((right.participant, right.discount) for right in rights)
        payments = _totals((right.participant, right.opportunity_payment) for right in rights)

        construction = cents(clearing.construction_cost)
        additional = sum((cents(cost.amount) for cost in case.additional_costs), ZERO)
        uplift = construction + additional - sum(charges.values()) + sum(payments.values())
        to_payers = uplift < 0 and case.policy.surplus_to == "payers"
        weights = _totals((item.participant, item.charge) for item in items if item.charge > 0) if to_payers else load
        parts = split(uplift, weights)
        building = _totals((each.sponsor, cost_of(each, clearing.plan)) for each in case.projects if each.sponsor)
        received = _totals([*payments.items(), *building.items()])

        return Settlement(
            rights=rights,
            shares=tuple(share for share in shares if share.participant != _NOBODY),
            accounts=tuple(
                Account(
                    participant=p.id,
                    charges=charges.get(p.id, ZERO),
                    discounts=discounts.get(p.id, ZERO),
                    opportunity_payments=payments.get(p.id, ZERO),
                    uplift_weight=weights.get(p.id, Decimal(0)),
                    uplift=parts.get(p.id, ZERO),
                    total=charges.get(p.id, ZERO) - received.get(p.id, ZERO) + parts.get(p.id, ZERO),
                    sponsor_payment=building.get(p.id, ZERO),
                )
                for p in case.participants
            ),
            construction_cost=construction,
            additional_costs=additional,
            charges=sum(charges.values(), ZERO),
            discounts=sum(discounts.values(), ZERO),
            opportunity_payments=sum(payments.values(), ZERO),
            uplift_basis="payers" if to_payers else "load",
            uplift_total_weight=sum(weights.values(), Decimal(0)) if to_payers or _NOBODY not in load else Decimal(0),
            unallocated_charges=charges.get(_NOBODY, ZERO),
            unallocated_uplift=parts.get(_NOBODY, ZERO),
            fully_allocated=not parts.get(_NOBODY) and not any(s.charge for s in shares if s.participant == _NOBODY),
        )


def cost_of(project: Project, plan: Plan) -> Decimal:
    steps = plan.get(project.id, 0)
    return cents(project.costs[steps - 1]) if steps else ZERO


def shortfall_allowance(clearing: Clearing, settlement: Settlement) -> Decimal:
    """How far rounding can push the shortfall past the gap: the published figures, then half a cent an amount."""
    rounded = 1 + sum(bool(right.awarded_mw) + bool(right.opportunity_payment) for right in settlement.rights)
    return cents(clearing.rounding_allowance + CENT * (1 + rounded // 2))


def check_shortfall(clearing: Clearing, settlement: Settlement) -> None:
    """Raise CheckFailed unless `construction cost − remuneration ≤ γ`, and the tighter bound, but for rounding."""
    allowance = shortfall_allowance(clearing, settlement)
    for name, bound in (("the duality gap", clearing.duality_gap), ("its bound", clearing.shortfall_bound)):
        if not float(settlement.shortfall - allowance) <= bound:
            raise CheckFailed(
                f"The shortfall of {format_money(settlement.shortfall)} is above {name} of ${bound:,.2f}, and rounding "
                f"explains at most {format_money(allowance)} of that. These prices do not support the awards."
            )


def unfilled_mw(requested: Decimal, awarded: Decimal) -> Decimal:
    """What a bid did not get. A remainder too small to be published as an award counts as none."""
    rest = requested - awarded
    return rest if rest >= MW_STEP else Decimal(0)


def _settle_requirement(requirement: Requirement, clearing: Clearing) -> SettledRight:
    award, price = clearing.awards[requirement.id], clearing.prices[requirement.id]
    return SettledRight(
        id=requirement.id,
        kind=requirement.kind,
        participant=requirement.participant,
        source=requirement.source,
        sink=requirement.sink,
        requested_mw=exact(requirement.mw),
        awarded_mw=award,
        bid_price=None,
        price=price,
        discount=ZERO,
        charge=charge(price, award),
        opportunity_payment=ZERO,
        outcome="required",
        periods=requirement.periods,
    )


class _Book:
    """Settles bids and offers."""

    def __init__(self, case: Case, clearing: Clearing) -> None:
        self._clearing = clearing
        self._excluded = excluded_bids(case)
        self._compensated = case.policy.pay_opportunity_cost
        self._limited = limited_by_credit(case)
        self._periods = Periods(case)
        self._premiums = {(row.period, row.source, row.sink): row.premium for row in clearing.option_premiums or ()}

    def settle(self, order: Bid | Offer, right: Bid | ExistingRight) -> SettledRight:
        """Pay `min(ρ, p) × award`; receive `(ρ − p) × (MW − award)` if that is positive and the policy allows.

        An offer is a bid for minus the right at minus its price, so its seller receives `max(ρ, p) × MW sold`.
        """
        award, price, requested = self._clearing.awards[order.id], self._clearing.prices[order.id], exact(order.mw)
        if isinstance(order, Offer) and isinstance(right, ExistingRight):
            limit, due, periods, sells = -order.price, -price, offered_periods(order, right), right.id
        else:
            limit, due, periods, sells = order.price, price, order.periods, None
        unfilled, exclusion = unfilled_mw(requested, award), self._excluded.get(order.id)
        if exclusion:
            outcome = "excluded"
        elif not award:
            outcome = "passed-over" if limit > due and unfilled else "not-awarded"
        elif limit < due:
            outcome = "made-whole"
        else:
            outcome = "partly-awarded" if unfilled else "awarded"
        wanted, limited = limit > due and not exclusion, right.participant in self._limited
        owed = self._compensated and wanted and not limited
        held_back = None
        if wanted and unfilled and limited:
            held_back = "credit"
        elif wanted and not award and isinstance(order, Bid) and order.minimum_mw:
            held_back = "minimum"
        return SettledRight(
            id=order.id,
            kind="bid" if sells is None else "offer",
            participant=right.participant,
            source=right.source,
            sink=right.sink,
            requested_mw=requested,
            awarded_mw=award,
            bid_price=order.price,
            price=price,
            discount=charge(due - limit, award) if outcome == "made-whole" else ZERO,
            charge=charge(min(due, limit), award) if award else ZERO,
            opportunity_payment=charge(limit - due, unfilled) if owed else ZERO,
            outcome=outcome,
            reason=exclusion,
            type=right.type,
            periods=periods,
            premium=self._premium(right, periods) if right.type == "option" else None,
            sells=sells,
            held_back=held_back,
        )

    def _premium(self, right: Bid | ExistingRight, periods: tuple[str, ...]) -> Decimal:
        paths = ((period, right.source, right.sink) for period in self._periods.keys(periods))
        return sum((self._premiums.get(path, ZERO) for path in paths), ZERO)


def _shares(
    requirements: Iterable[Requirement], rights: Iterable[SettledRight], load: Mapping[str, Decimal]
) -> Iterator[Share]:
    for requirement, right in zip(requirements, rights, strict=False):
        if requirement.participant is None:
            weights = {payer: exact(weight) for payer, weight in requirement.shares.items() if weight} or load
            total = sum(weights.values(), Decimal(0))
            for payer, part in sorted(split(right.charge, weights).items()):
                yield Share(right=right.id, participant=payer, weight=weights[payer], total_weight=total, charge=part)


def _totals(amounts: Iterable[tuple[str | None, Decimal]]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for payer, amount in amounts:
        if payer is not None and amount:
            totals[payer] += amount
    return dict(totals)

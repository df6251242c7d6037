"""Every participant's bill for the same plan and awards, under other ways of charging."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

import numpy as np

from txauction.model.case import Case
from txauction.model.eligibility import limited_by_credit
from txauction.model.money import ZERO, exact, published_price, split
from txauction.model.run import Result
from txauction.model.settlement import Settlement
from txauction.model.study import UNALLOCATED, Comparison, Impact, Rule
from txauction.settlement.rules import cost_of, settle
from txauction.settlement.wording import format_percent, has_cut

Prices = Mapping[str, Decimal]

_ROUNDING = 1e-12


def compare(result: Result, impacts: Mapping[str, Impact], full_prices: Prices | None = None) -> Comparison:
    """`full_prices` are those with the whole markup, for a run that charged none of it and so does not have them."""
    case, settlement = result.case, result.settlement
    full = prices_with_full_markup(result) or full_prices
    meaning = (
        "Each right pays its marginal price, as in an ordinary auction on the finished network. Load pays the rest, or "
        "gets back what is over."
    )
    rules = [
        _settled_rule(
            "auction", "This auction", _markup_meaning(case.policy.markup, result.clearing.markup_share), settlement
        ),
        *_other_markup(result, full),
        _settled_rule("marginal", "Marginal prices", meaning, _settled_at(result, result.clearing.marginal_prices)),
        _shared_rule(
            "load_ratio", "Load ratio", "Rights are free, and load pays for everything by load share.", result, {}
        ),
        _shared_rule(
            "proportional_impact",
            "Proportional impact",
            "Each project is paid for by the rights that would overload the network without it, in proportion to their "
            "flows on those limits. Rights are otherwise free, and a project that no right needs falls on load.",
            result,
            impacts,
        ),
    ]
    if not any(rule.bills[UNALLOCATED] for rule in rules):
        rules = [dataclasses.replace(rule, bills=_without_unallocated(rule.bills)) for rule in rules]
    return Comparison(fixed=tuple(rules), total=settlement.operator_costs, markup=case.policy.markup)


def can_have_markup(case: Case) -> bool:
    return bool(case.projects) or has_cut(case) or any(bid.minimum_mw for bid in case.bids)


def prices_with_full_markup(result: Result) -> Prices | None:
    """None where none of the markup was charged."""
    clearing, share = result.clearing, exact(result.clearing.markup_share)
    if not can_have_markup(result.case):
        return clearing.prices
    if share in (0, 1):
        return clearing.prices if share else None
    return _between(clearing.marginal_prices, clearing.prices, 1 / share)


def payer_shares(case: Case, settlement: Settlement, shares: Mapping[str, float]) -> dict[str, float]:
    """From shares by right to shares by whoever pays for those rights, the largest first."""
    totals: dict[str, float] = defaultdict(float)
    owners = {row.id: row.participant for rows in (case.requirements, case.bids) for row in rows if row.id in shares}
    shared = [each for each in settlement.shares if each.right in shares]
    for each in shared:
        totals[each.participant] += shares[each.right] * float(each.weight / each.total_weight)
    for right in sorted(owners.keys() - {each.right for each in shared}):
        totals[owners[right] or UNALLOCATED] += shares[right]
    return dict(sorted(totals.items(), key=lambda item: (-round(item[1], 12), item[0])))


def _without_unallocated(bills: Mapping[str, Decimal]) -> dict[str, Decimal]:
    return {payer: bill for payer, bill in bills.items() if payer != UNALLOCATED}


def _markup_meaning(markup: str, share: float) -> str:
    part = "the whole markup"
    if markup != "full":
        part = f"only as much of the markup as covers the construction cost, here {format_percent(share)} of it"
    return f"Each right pays its marginal price plus {part}. No bidder pays more than it bid."


def _other_markup(result: Result, full: Prices | None) -> list[Rule]:
    """The auction under the markup that it did not use, if that can be known."""
    if full is None:
        return []
    if result.case.policy.markup != "full":
        rule = _settled_rule("full_markup", "Full markup", _markup_meaning("full", 1), _settled_at(result, full))
        return [rule]
    share = _least_share(result)
    settlement = _settled_at(result, _between(result.clearing.marginal_prices, full, exact(share)))
    return [_settled_rule("markup_to_cost", "Markup to cost", _markup_meaning("to-cost", share), settlement)]


def _between(start: Prices, end: Prices, share: Decimal) -> Prices:
    return {right: published_price(start[right] + share * (price - start[right])) for right, price in end.items()}


def _least_share(result: Result) -> float:
    """The least α at which remuneration reaches the construction cost, or 1.

    Remuneration is concave and piecewise linear in α, so Newton's method from 0 ends on it.
    """
    clearing, case = result.clearing, result.case
    rights = [right for right in result.settlement.rights if right.outcome != "excluded"]
    sign = np.array([-1 if right.kind == "offer" else 1 for right in rights])
    marginal = sign * np.array([float(clearing.marginal_prices[right.id]) for right in rights])
    markup = sign * np.array([float(right.price) for right in rights]) - marginal
    bid = sign * np.array([np.inf if right.bid_price is None else float(right.bid_price) for right in rights])
    awarded = np.array([float(right.awarded_mw) for right in rights])
    unfilled = np.array([float(right.requested_mw) for right in rights]) - awarded
    limited = limited_by_credit(case)
    owed = np.array([right.bid_price is not None and right.participant not in limited for right in rights], bool)
    forgone = unfilled * (owed & case.policy.pay_opportunity_cost)
    cost = float(clearing.construction_cost)
    needed = cost - _ROUNDING * (cost + np.abs(marginal) @ awarded) - 0.001
    share = 0.0
    while share < 1:
        price = marginal + share * markup
        excess = np.where(np.isfinite(bid), bid - price, 0)
        remuneration = awarded @ np.minimum(price, bid) - forgone @ np.maximum(excess, 0)
        if remuneration >= needed:
            return share
        rising = np.where(markup > 0, bid > price, bid >= price)
        slope = (awarded + forgone) @ (markup * rising)
        if slope <= 0:
            break
        share += max(float((cost - remuneration) / slope), _ROUNDING)
    return 1.0


def _settled_at(result: Result, prices: Prices) -> Settlement:
    if prices == result.clearing.prices:
        return result.settlement
    return settle(result.case, dataclasses.replace(result.clearing, prices=prices))


def _settled_rule(key: str, name: str, meaning: str, settlement: Settlement) -> Rule:
    bills = {account.participant: account.total for account in settlement.accounts}
    return Rule(key, name, meaning, bills | {UNALLOCATED: settlement.unallocated}, settlement.uplift)


def _shared_rule(key: str, name: str, meaning: str, result: Result, impacts: Mapping[str, Impact]) -> Rule:
    """Sellers and sponsors are paid as in the auction. Load pays for all that no right's impact does."""
    settlement = result.settlement
    bills = {account.participant: ZERO - account.sponsor_payment for account in settlement.accounts}
    bills[UNALLOCATED] = ZERO
    for payer, amount in _direct_amounts(result, impacts):
        bills[payer] += amount
    rest = settlement.operator_costs - sum(bills.values())
    load = {each.id: each.load_share for each in result.case.participants if each.load_share} or {UNALLOCATED: 1}
    for payer, amount in split(rest, load).items():
        bills[payer] += amount
    return Rule(key, name, meaning, bills, rest)


def _direct_amounts(result: Result, impacts: Mapping[str, Impact]) -> Iterator[tuple[str, Decimal]]:
    case, settlement = result.case, result.settlement
    yield from ((right.participant or "", right.charge) for right in settlement.rights if right.kind == "offer")
    for project in case.projects:
        if project.id in impacts and (shares := impacts[project.id].shares):
            yield from split(cost_of(project, result.clearing.plan), payer_shares(case, settlement, shares)).items()

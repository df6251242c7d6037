"""Explaining the rights of a run. It takes power flows, but no solver."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from txauction.grid.feasibility import intact_flows
from txauction.grid.impact import Impacts
from txauction.grid.network import Floats, Ints
from txauction.grid.shadow_prices import ShadowPrices, is_rounding
from txauction.model.case import Case, Requirement
from txauction.model.clearing import LimitFlow
from txauction.model.explanation import Explanation, PriceTerm, ProjectShare
from txauction.model.money import PRICE_STEP, ZERO, published_price
from txauction.model.periods import Periods
from txauction.model.problems import did_you_mean, quoted, refusal
from txauction.model.run import Result
from txauction.model.settlement import SettledRight
from txauction.model.study import THRESHOLD, Impact
from txauction.settlement import wording
from txauction.settlement.explaining import Reasons, explain_limits, explain_needs
from txauction.settlement.rules import cost_of

_RIGHTS_AT_ONCE = 1_000
_NO_AMOUNT = float(PRICE_STEP) / 2
_UNACCOUNTED = "Not accounted for by the limits"
_NO_PREMIUM = "Less the premium, as none is set for an option that is left out"


class Explainer:
    """Works out what all the rights share once, when it is first needed. Several threads may use it."""

    def __init__(self, result: Result, threshold: float = THRESHOLD) -> None:
        self.result, self.threshold = result, threshold
        self._prices: ShadowPrices | None = None
        self._impacts: dict[str, Impact] = {}
        self._pricing, self._measuring = threading.Lock(), threading.Lock()

    @property
    def knows_projects(self) -> bool:
        """Whether `impacts` will return at once."""
        return len(self._impacts) == len(self.result.clearing.plan)

    def shadow_prices(self) -> ShadowPrices:
        with self._pricing:
            if self._prices is None:
                self._prices = ShadowPrices(self.result.case, self.result.clearing, self.result.settlement.rights)
        return self._prices

    def impacts(self, before_each: Callable[[int], None] = lambda done: None) -> Mapping[str, Impact]:
        """Of each built project. `before_each` may raise, to give up."""
        with self._measuring:
            if not self.knows_projects:
                impacts = Impacts(self.result.case, self.result.clearing, self.threshold)
                for project in sorted(self.result.clearing.plan.keys() - self._impacts.keys()):
                    before_each(len(self._impacts))
                    self._impacts[project] = impacts.on(project)
        return self._impacts

    def explain(self, right_id: str, *, with_projects: bool = True) -> Explanation:
        """Raises BadInput if the run has no such requirement, bid or offer."""
        if right_id not in self._places:
            check_right(self.result.case, right_id)
        return next(self.explain_all([right_id], with_projects=with_projects))

    def explain_all(
        self, right_ids: Iterable[str], most_limits: int | None = None, *, with_projects: bool = True
    ) -> Iterator[Explanation]:
        """Those of the same periods come together. Limits beyond `most_limits` are summed in one last term."""
        rights, prices = self.result.settlement.rights, self.shadow_prices()
        needs = self._needs if with_projects else {}
        groups = defaultdict(list)
        for place in map(self._places.__getitem__, right_ids):
            groups[rights[place].periods].append(place)
        for group in groups.values():
            for start in range(0, len(group), _RIGHTS_AT_ONCE):
                places = group[start : start + _RIGHTS_AT_ONCE]
                for place, terms in zip(places, self._terms(prices, places, most_limits), strict=True):
                    yield self._explanation(rights[place], terms, needs.get(rights[place].id, ()))

    def path(self, right: SettledRight) -> Mapping[str, float]:
        """The share of the right's MW on one circuit of each line, in the intact network of its first period."""
        case = self.result.case
        first = Periods(case).keys(right.periods)[0]
        one_mw = Requirement(id=right.id, kind="policy", source=right.source, sink=right.sink, mw=1)
        periods = tuple(period for period in case.periods if period.id == first)
        alone = replace(case, periods=periods, existing_rights=(), requirements=(one_mw,), bids=(), offers=())
        return intact_flows(alone, self.result.clearing.plan, {right.id: 1}, link_flows=())[None]

    def projects_needed(self, right_id: str) -> tuple[ProjectShare, ...]:
        return self._needs.get(right_id, ())

    @cached_property
    def _places(self) -> dict[str, int]:
        return {right.id: place for place, right in enumerate(self.result.settlement.rights)}

    @cached_property
    def _reasons(self) -> Reasons:
        return Reasons(self.result.case, self.result.clearing)

    @cached_property
    def _needs(self) -> dict[str, tuple[ProjectShare, ...]]:
        costs = {project.id: cost_of(project, self.result.clearing.plan) for project in self.result.case.projects}
        needs = defaultdict(list)
        for project, impact in self.impacts().items():
            for right, share in impact.shares.items():
                needs[right].append(ProjectShare(project=project, share=share, cost=costs[project]))
        return {right: tuple(sorted(shares, key=lambda each: -each.share)) for right, shares in needs.items()}

    def _marginal(self, right: SettledRight) -> Decimal:
        return self.result.clearing.marginal_prices[right.id]

    def _explanation(
        self, right: SettledRight, terms: tuple[PriceTerm, ...], needs: tuple[ProjectShare, ...]
    ) -> Explanation:
        reasons, marginal = self._reasons, self._marginal(right)
        sentences = (
            reasons.outcome(right, marginal),
            explain_limits(right, terms),
            reasons.markup(right, marginal),
            explain_needs(needs),
        )
        return Explanation(
            right=right,
            marginal_price=marginal,
            least_winning_bid=reasons.least_winning_bid(right, marginal),
            why=" ".join(filter(None, sentences)),
            outcome=wording.explain(right),
            limits=terms,
            projects=needs,
        )

    def _terms(self, prices: ShadowPrices, places: Sequence[int], most: int | None) -> Iterator[tuple[PriceTerm, ...]]:
        rights = self.result.settlement.rights
        columns, factors = prices.factors(np.array(places, np.intp))
        amounts = factors * prices.prices[columns]
        sizes = np.abs(amounts)
        marginals = [self._marginal(rights[place]) for place in places]
        missed = np.array(list(map(float, marginals))) - amounts.sum(axis=1)
        agrees = is_rounding(missed, sizes.sum(axis=1)).tolist()
        counts = (sizes >= _NO_AMOUNT).sum(axis=1).tolist()
        order = _largest_first(sizes, most)
        for row, (place, marginal) in enumerate(zip(places, marginals, strict=True)):
            if barrier := prices.barrier(place):
                yield (_barred(*barrier, marginal),)
                continue
            shown = order[row, : counts[row]]
            terms = [
                _term(prices, *pair) for pair in zip(columns[shown].tolist(), factors[row, shown].tolist(), strict=True)
            ]
            unaccounted = ZERO if agrees[row] else published_price(float(missed[row]))
            yield _adding_up(terms, rights[place], marginal, counts[row] - len(terms), unaccounted)


def check_right(case: Case, right_id: str) -> None:
    known = {row.id for rows in (case.requirements, case.bids, case.offers) for row in rows}
    if right_id in known:
        return
    if any(right.id == right_id for right in case.existing_rights):
        raise refusal("", f"{quoted(right_id)} is an existing right, which the auction neither awards nor prices.")
    hint = did_you_mean(right_id, known) or "."
    raise refusal("", f"There is no requirement, bid or offer {quoted(right_id)} in this run{hint}")


def _largest_first(sizes: Floats, most: int | None) -> Ints:
    """The columns of each row."""
    if most is None or most >= sizes.shape[1]:
        return np.argsort(-sizes, axis=1, kind="stable")
    some = np.sort(np.argpartition(-sizes, most, axis=1)[:, :most], axis=1)
    return np.take_along_axis(some, _largest_first(np.take_along_axis(sizes, some, axis=1), None), axis=1)


def _term(prices: ShadowPrices, column: int, factor: float) -> PriceTerm:
    limit, price = prices.limits.rows[column], float(prices.prices[column])
    return PriceTerm(
        kind="island" if prices.limits.is_island[column] else "limit",
        element=limit.element,
        contingency=limit.contingency,
        period=limit.period,
        factor=round(factor, 12),
        shadow_price=round(price, 8),
        amount=published_price(factor * price),
        limit_mw=limit.limit,
    )


def _barred(island: LimitFlow, factor: float, marginal: Decimal) -> PriceTerm:
    return PriceTerm(
        kind="island",
        element=island.element,
        period=island.period,
        factor=factor,
        shadow_price=float(marginal) / factor,
        amount=marginal,
        limit_mw=0.0,
    )


def _adding_up(
    terms: list[PriceTerm], right: SettledRight, marginal: Decimal, unlisted: int, unaccounted: Decimal
) -> tuple[PriceTerm, ...]:
    """Rounding goes to the sum of the unlisted limits, or else to the largest term."""
    rest = marginal - unaccounted - sum(term.amount for term in terms)
    if unlisted:
        terms.append(PriceTerm(kind="other", element=f"{unlisted:,} other limit{'s' * (unlisted > 1)}", amount=rest))
    elif terms:
        terms[0] = replace(terms[0], amount=terms[0].amount + rest)
    else:
        unaccounted += rest
    if unaccounted:
        name = _NO_PREMIUM if right.outcome == "excluded" and right.type == "option" else _UNACCOUNTED
        terms.append(PriceTerm(kind="other", element=name, amount=unaccounted))
    return tuple(terms)

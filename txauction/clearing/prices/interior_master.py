"""The master for an auction of many prices: the pool's hull, by the interior-point method.

Stopped short of the optimum its prices are central, and so hard for a new plan to exploit. For the tie rules it is run
to the end, once for each rule, with the rule as a faint side objective. The dual is piecewise linear, so a side
objective that is faint enough picks among its maximisers without leaving them (Mangasarian's exact regularisation).
"""

from collections import Counter
from contextlib import suppress
from functools import partial

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.context import Context
from txauction.clearing.prices.point import POINT_MW, HullPoint, Part
from txauction.clearing.prices.pool import Member, Pool
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import PlanLimits, of_elements
from txauction.clearing.problem.template import template_of
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.interior import InteriorPoint, Iterate
from txauction.clearing.solvers.mixture import Block
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.polyhedron import Objective
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Floats


class _Copy:
    """One plan's block, which gains rows as its limits are found."""

    def __init__(self, formulation: Formulation, member: Member, shared: list[Limit]) -> None:
        market = formulation.market
        self.member, self.plan, self._live = member, PlanLimits(market, member.steps), formulation.live
        self.limits: dict[Limit, None] = {}
        self.block = Block(market.cost(member.steps), np.zeros((0, len(self._live) + 1)), np.zeros(0, bool))
        balances = self.plan.balances(of_reference=formulation.bounds_reference)
        self._add([*balances, *self.plan.crossings(), *of_elements([*member.shadow_prices, *shared])])

    def _add(self, limits: list[Limit]) -> None:
        for new in self.plan.ptdf_rows(limits, self._live):
            rows = np.zeros((len(new.limits), len(self._live) + 1))
            rows[:, np.searchsorted(self._live, new.commodities)] = new.factors
            rows[:, -1] = -new.room
            self.block = Block(
                self.block.cost, np.vstack([self.block.rows, rows]), np.append(self.block.equal, new.equal)
            )
            self.limits |= dict.fromkeys(new.limits)

    def add_broken(self, part: Part, allowance: float, clock: Clock) -> float:
        """Returns the MW by which the worst was broken."""
        broken = self.plan.broken(part.change, allowance, part.weight, clock=clock)
        new = [limit for limit in broken if limit not in self.limits][: tuning.MASTER_LIMITS]
        self._add(new)
        return broken[new[0]] if new else 0.0

    def teach(self, weight: float, shadow_prices: Floats) -> None:
        """Leave the member its weight and its dearest limits, for the next round."""
        pairs = sorted(zip(self.limits, shadow_prices.tolist(), strict=True), key=lambda pair: -abs(pair[1]))
        kept = pairs[: tuning.limits_kept(len(self._live))]
        self.member.weight = weight
        self.member.shadow_prices = {limit: price for limit, price in kept if abs(price) > tuning.NO_SHADOW_PRICE}


class InteriorMaster:
    """The method's vectors are on the linked commodities, and then the sum of the weights."""

    def __init__(self, formulation: Formulation, pool: Pool, awards: Floats, scale: float, context: Context) -> None:
        self._formulation, self._pool, self._scale, self._context = formulation, pool, scale, context
        self._template = template_of(formulation)
        self._awarded = formulation.market.awarded(awards)[formulation.linked]
        self._first: Iterate | None = None  # the answer to the first tie rule

    def propose(self, near: Floats, gap: float, clock: Clock) -> Floats:
        """They lean to the least payment, so that the rounds end near where the first tie rule will."""
        self._begin(near)
        lean = np.clip(tuning.LEAN_PER_GAP * gap / self._scale, tuning.FAINT, tuning.MOST_LEAN)
        self._method.add_side_objective(lean * self._awarded)
        # Any prices will do as a proposal, so these need not have converged.
        self._advance(gap, np.inf, tuning.PROPOSING_STEPS, clock)
        self._teach()
        return self._prices

    def maximisers(self, near: Floats, clock: Clock) -> InteriorMaster:
        self._begin(near)
        return self

    def minimise(self, objective: Objective, clock: Clock) -> Floats:
        """Afterwards a stiff penalty holds the objective's terms where they are, for the rules that follow."""
        market, linked, method = self._formulation.market, self._formulation.linked, self._method
        each_price = np.zeros((market.commodities.count, len(linked)))
        each_price[linked, np.arange(len(linked))] = 1
        terms = objective.terms(each_price)
        curvature = terms.T @ terms
        gap = method.pairs * tuning.TIES_CENTRING * market.typical_mw
        if objective.targets is None:
            method.add_side_objective(tuning.FAINT * terms.sum(axis=0))
            self._solve(gap, tuning.TIES_MISSED_MW, clock, prices_only=True)
            curvature /= np.abs(terms).sum() + 1
        else:
            side, before = method.side, method.iterate
            slope = (terms @ before.prices[:-1] - objective.targets) @ terms
            # A square is steep at a high price, and may then need to be fainter still.
            for weight in tuning.FAINT * np.array(tuning.FAINTER):
                method.side = side
                method.resume(self._blocks, before)
                method.add_side_objective(weight * slope, weight * curvature)
                self._solve(gap, tuning.TIES_MISSED_MW, clock, prices_only=True)
                if (before.prices - method.iterate.prices) @ self._template.target < tuning.MOST_DOUBT * self._scale:
                    break
                note("Fallback: a tie rule drew the prices off the maximum; applying it more faintly")
        self._first = self._first or method.iterate
        method.add_side_objective(curvature=tuning.STIFF * curvature)
        return self._prices

    def point(self, clock: Clock) -> HullPoint:
        """After the tie rules. A side objective leaves the links a little out, so this goes on without any."""
        self._method.drop_side_objectives()
        self._method.resume(self._blocks, self._first or self._method.iterate)
        self._solve(tuning.POINT_GAP * self._scale, POINT_MW / 10, clock)
        parts = self._parts()
        for copy, part in zip(self._copies, parts, strict=True):
            copy.plan.balance(part.change, part.weight)
        return HullPoint(tuple(parts), self._method.iterate.primal.spare)

    def _begin(self, near: Floats) -> None:
        formulation, shared = self._formulation, self._shared_limits()
        self._copies = [_Copy(formulation, member, shared) for member in self._pool]
        anchor = np.append(near[formulation.linked], 0)
        pulls = np.append(tuning.PULL * len(self._pool) / (1 + anchor[:-1] ** 2), 0)
        self._method, self._first = InteriorPoint(self._template, anchor, pulls, self._context.lanes), None
        self._start()

    def _shared_limits(self) -> list[Limit]:
        """With few cuts only limits hold the changes, and one that binds under any plan soon does under all."""
        mixed = Counter[Limit]()
        if self._formulation.few_cuts:
            for member in self._pool:
                mixed.update({limit: price * member.weight for limit, price in member.shadow_prices.items()})
        return [limit for limit, price in mixed.items() if price > tuning.NO_SHADOW_PRICE]

    def _start(self) -> None:
        copies = self._copies
        known = [np.array([each.member.shadow_prices.get(limit, 0.0) for limit in each.limits]) for each in copies]
        weights = np.array([each.member.weight for each in copies]) + 1 / len(copies)
        start = partial(self._method.start, self._blocks, known, weights / weights.sum())
        start(tuning.FIRST_GAP * self._scale)
        if (wider := tuning.GAP_PER_DOUBT * self._method.doubt) > self._method.gap:
            start(wider)
        self._rough = self._method.iterate  # far enough from the boundary to absorb a change of objective

    def _solve(self, gap: float, missed: float, clock: Clock, *, prices_only: bool = False) -> None:
        """A side objective that changes nothing needs only a few steps from the last one's answer."""
        method = self._method
        quick = [(method.iterate, tuning.QUICK_STEPS)] if self._first else []
        for iterate, steps in [
            *quick,
            (self._rough if quick else method.iterate, tuning.MOST_STEPS),
            (None, tuning.MOST_STEPS),
        ]:
            if iterate:
                method.resume(self._blocks, iterate)
            else:
                note("Fallback: the interior-point method stalled; starting again with the limits that it found")
                self._start()
            with suppress(SolverTrouble):
                if self._advance(gap, missed, steps, clock, prices_only=prices_only):
                    return self._teach()
        raise SolverTrouble

    def _advance(self, gap: float, missed: float, steps: int, clock: Clock, *, prices_only: bool = False) -> bool:
        """Whether it got the value within `gap`, and every row within `missed` MW.

        For `prices_only` it is enough that they keep still: rounding error can hold the rows further out.
        """
        method, screened = self._method, self._method.gap
        method.dual_mended = False
        doubt, still = max(gap, tuning.LEAST_DOUBT * self._scale), 0
        for _ in range(steps):
            done = method.gap < gap and method.doubt < doubt and method.missed < missed
            if prices_only:
                done = (done and method.dual_mended) or still >= tuning.STILL_STEPS
            if done or method.gap < screened / tuning.SCREENING_FALL:
                allowance = max(min(tuning.SCREENING * method.centring, missed), tuning.MASTER_SLACK_MW)
                broken = self._add_broken(allowance, clock)
                # Where little has a price, the plans can go on breaking limits that move none.
                if done and (broken <= min(missed, gap) or (prices_only and still >= 2 * tuning.STILL_STEPS)):
                    return True
                screened = np.inf if broken > method.gap else method.gap
            if method.gap < gap and doubt < tuning.MOST_DOUBT * self._scale:
                doubt *= 1.25  # what is left is soon only rounding error
            if method.gap > tuning.ROUGH_GAP * self._scale:
                self._rough = method.iterate
            method.step(gap / 4, clock)
            still = still + 1 if method.gap < gap and method.price_move < tuning.STILL_PRICE else 0
            self._context.report()
        return False

    def _add_broken(self, allowance: float, clock: Clock) -> float:
        pairs = list(zip(self._copies, self._parts(), strict=True))
        if self._method.gap < tuning.MOST_DOUBT * self._scale:
            # By now a plan of no weight carries less than the residuals, so what it breaks is only noise.
            least = self._method.missed / self._formulation.market.typical_mw
            pairs = [(copy, part) for copy, part in pairs if part.weight > min(least, tuning.UNUSED_WEIGHT) / 10]
        broken = sum(self._context.lanes.map(lambda pair: pair[0].add_broken(pair[1], allowance, clock), pairs))
        if broken:
            self._method.resume(self._blocks, self._method.iterate)
        return broken

    def _teach(self) -> None:
        weights = self._method.iterate.primal.w.tolist()
        for copy, weight, shadow_prices in zip(self._copies, weights, self._method.shadow_prices(), strict=True):
            copy.teach(weight, shadow_prices)

    @property
    def _blocks(self) -> list[Block]:
        return [copy.block for copy in self._copies]

    @property
    def _prices(self) -> Floats:
        commodities = self._formulation.market.commodities
        prices = np.zeros(commodities.count)
        prices[self._formulation.linked] = self._method.iterate.prices[:-1]
        return commodities.floored(prices)

    def _parts(self) -> list[Part]:
        market, variables = self._formulation.market, self._method.iterate.variables
        changes = np.zeros((len(variables), market.commodities.count))
        changes[:, self._formulation.live] = (self._template.state @ variables.T).T[:, :-1]
        rows = zip(self._copies, changes, variables, strict=True)
        return [Part(copy.plan.steps, float(own[-1]), change, own[: len(market.lots)]) for copy, change, own in rows]

"""Problem (7) under one plan, for a market of very many lots or options.

Given shadow prices near the optimum, only the lots that are near their price, the *working set*, need be columns of an
exact program. Every lot and limit is checked against that program's answer, so a poor start costs only time.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.plans.minimums import with_minimums_met
from txauction.clearing.plans.outcome import SLACK_MW, Outcome, WarmStart
from txauction.clearing.problem.limits import PlanLimits, PtdfRows, of_elements
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Status
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.clearing.solvers.workers import Workers
from txauction.grid.limits import Limit
from txauction.grid.network import Flags, Floats, Ints, Matrix

_NO_PRICE, _NO_FACTOR = 1e-12, 1e-10
_HOPELESS = 1e8  # an overload that is worth this penalty cannot be avoided
_WRONG_SIDE = 1e-7  # of its price, for a lot outside the working set


class WorkingSet:
    """The columns are the working lots' moves from all in or all out, and each limit's slack and overload.

    Costs are reduced by the starting shadow prices, so the dual simplex method begins beside its answer. The first rows
    are the credit limits.
    """

    def __init__(
        self, plan: PlanLimits, shadow_prices: dict[Limit, float], credit_prices: Floats, lanes: Workers
    ) -> None:
        self.plan, self.market, self._lanes, self.program = plan, plan.market, lanes, Program()
        market, lots = plan.market, plan.market.lots
        self._touched = np.flatnonzero(market.touched)
        self._parts: list[tuple[Ints, PtdfRows]] = []
        self._lots, self._moves, self._overloads = np.zeros((3, 0), np.intp)
        self._overload_costs = np.zeros(0)
        self._penalty = tuning.DEAREST
        self.limits: list[Limit] = []
        parts = list(
            plan.ptdf_rows(
                [*plan.balances(of_reference=False), *plan.crossings(), *of_elements(shadow_prices)], self._touched
            )
        )
        self._first = np.append(credit_prices, [shadow_prices.get(each, 0.0) for part in parts for each in part.limits])
        prices = np.zeros(market.commodities.count)
        for part in parts:
            prices[part.commodities] = np.array([shadow_prices.get(limit, 0.0) for limit in part.limits]) @ part.factors
        credit = market.credit
        self._margins = lots.price - lots.prices(prices) - credit.costs(credit_prices)
        self._fixed = lots.mw * (self._margins > 0)
        room = credit.room - credit.exposures @ self._fixed
        self._credit = self._add(Rows.blank(len(credit)), room, np.zeros(len(credit), bool))
        self._add_rows(parts)
        self._free(np.argsort(np.abs(self._margins), kind="stable")[: tuning.working_lots(self.program.row_count)])
        self._free(market.with_minimum)

    def _on_lots(self, parts: list[PtdfRows], chosen: Ints) -> Matrix:
        taken = (self.market.lots.taken(part.commodities, part.factors, chosen) for part in parts)
        blocks = (sparse.csr_array(each * (np.abs(each) > _NO_FACTOR)) for each in taken)
        return sparse.vstack([sparse.csr_array((0, len(chosen))), *blocks], "csr")

    def _add_rows(self, parts: Iterable[PtdfRows]) -> int:
        known = len(self.limits)
        for part in parts:
            room = part.room - part.factors @ self.market.awarded(self._fixed)[part.commodities]
            on_moves = Rows.of(self._on_lots([part], self._lots), self._moves)
            self._parts.append((self._add(on_moves, room, part.equal), part))
            self.limits += part.limits
        return len(self.limits) - known

    def _add(self, on_moves: Rows, room: Floats, equal: Flags) -> Ints:
        program, count = self.program, len(room)
        self._first = np.append(self._first, np.zeros(max(program.row_count + count - len(self._first), 0)))
        first = self._first[program.row_count :][:count]
        slack = program.add_columns(count, first + self._penalty * equal)
        overload = program.add_columns(count, self._penalty - first)
        self._overloads = np.concatenate([self._overloads, slack[equal], overload])
        costs = [self._overload_costs, self._penalty + first[equal], self._penalty - first]
        self._overload_costs = np.concatenate(costs)
        return program.add_rows(on_moves + Rows.each(slack, 1) + Rows.each(overload, -1), room, room)

    def _free(self, chosen: Ints) -> int:
        chosen = np.setdiff1d(chosen, self._lots)
        on_limits = self._on_lots([part for _, part in self._parts], chosen)
        entries = sparse.vstack([self.market.credit.exposures[:, chosen], on_limits])
        fixed, mw = self._fixed[chosen], self.market.lots.mw[chosen]
        moves = self.program.add_columns(len(chosen), -self._margins[chosen], -fixed, mw - fixed, entries)
        self._lots, self._moves = np.append(self._lots, chosen), np.append(self._moves, moves)
        return len(chosen)

    def _add_limits(self, limits: Iterable[Limit]) -> int:
        held = set(self.limits)
        return self._add_rows(self.plan.ptdf_rows((each for each in limits if each not in held), self._touched))

    def _awards(self, columns: Floats) -> Floats:
        awards = self._fixed.copy()
        awards[self._lots] += columns[self._moves]
        return np.clip(awards, 0, self.market.lots.mw)

    def _prices(self, duals: Floats) -> Floats:
        prices = np.zeros(self.market.commodities.count)
        for rows, part in self._parts:
            prices[part.commodities] += (self._first - duals)[rows] @ part.factors
        return prices

    def _credit_prices(self, duals: Floats) -> Floats:
        return np.maximum((self._first - duals)[self._credit], 0)

    def _free_those_that_would_move(self, duals: Floats) -> int:
        lots = self.market.lots
        margins = lots.price - lots.prices(self._prices(duals)) - self.market.credit.costs(self._credit_prices(duals))
        wrong = np.where(self._fixed > 0, -margins, margins)
        wrong[self._lots] = 0
        found = np.flatnonzero(wrong > _WRONG_SIDE)
        return self._free(
            found[np.argsort(-wrong[found], kind="stable")[: 1 + tuning.working_lots(len(self.limits)) // 4]]
        )

    def solve(self, clock: Clock) -> Outcome:
        """Exactly, over every lot and limit. The value is infinite if no awards avoid an overload."""
        lots = self.market.with_minimum
        if not len(lots):
            return self._solve(clock, np.inf)
        places = np.flatnonzero(np.isin(self._lots, lots))
        order, fixed = np.searchsorted(lots, self._lots[places]), self._fixed[self._lots[places]]

        def within(least: Floats, most: Floats, cutoff: float) -> Outcome:
            self.program.set_bounds(self._moves[places], least[order] - fixed, most[order] - fixed)
            return self._solve(clock, cutoff)

        return with_minimums_met(self.market, within)

    def _solve(self, clock: Clock, cutoff: float) -> Outcome:
        while True:
            if self.program.solve(clock) is not Status.OPTIMAL:
                raise SolverTrouble
            solution = self.program.solution()
            if self._free_those_that_would_move(solution.duals):
                continue
            awards = self._awards(solution.columns)
            least = self._penalty * solution.columns[self._overloads].sum() - self.market.lots.price @ awards
            if least >= cutoff:
                return Outcome((), float(least), exact=False)
            change = self.market.awarded(awards)
            if self._add_limits(self.plan.broken(change, SLACK_MW, lanes=self._lanes, clock=clock)):
                continue
            if solution.columns[self._overloads].max(initial=0) <= SLACK_MW:
                return self._outcome(awards, solution.duals)
            if self._penalty >= _HOPELESS:
                return Outcome((), np.inf)
            note("Fallback: a limit is overloaded at the usual penalty; raising it")
            self._overload_costs += 99 * self._penalty
            self._penalty *= 100
            self.program.set_costs(self._overloads, self._overload_costs)

    def _outcome(self, awards: Floats, duals: Floats) -> Outcome:
        pairs = zip(self.limits, (self._first - duals)[len(self._credit) :].tolist(), strict=True)
        priced = {limit: price for limit, price in pairs if abs(price) > _NO_PRICE}
        return Outcome(
            (),
            -float(self.market.lots.price @ awards),
            WarmStart(of_elements(priced), priced),
            awards=awards[self.market.lots.terms.link == 0],
            change=self.market.awarded(awards),
            marginal_prices=self.plan.implied_prices(priced)[0],
            credit_prices=self._credit_prices(duals),
        )

"""Shadow prices near the optimum of problem (7) under one plan, for a market of very many lots or options.

    maximise    −μ·room + (the requirements at price(μ)) − Σ MW × max(0, ρ − price(μ))

The unknowns are only a few hundred shadow prices a period. With each lot's corner rounded off, L-BFGS-B finds most of
the limits that bind. The interior-point method then sharpens the answer, on the lots that are near their price.
"""

from collections.abc import Callable

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.solvers.boxed import BoxedProgram, Group
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.smooth import climb, ramp
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.clearing.solvers.workers import Workers
from txauction.grid.limits import Limit
from txauction.grid.network import Flags, Floats


class _SmoothedDual:
    """Memory bounds its products, so they are in single precision, of the change from the first shadow prices."""

    def __init__(
        self, plan: PlanLimits, shadow_prices: dict[Limit, float], credit_prices: Floats, width: float, lanes: Workers
    ) -> None:
        market, size = plan.market, np.add(*plan.market.most_traded)
        self._market, self._width, self._lanes = market, width, lanes
        self._first_prices, self._blocks, columns = np.zeros(market.commodities.count), [], [np.zeros((4, 0))]
        self.limits: list[Limit] = []
        for rows in plan.ptdf_rows(shadow_prices, np.flatnonzero(market.touched)):
            first = np.array([shadow_prices[limit] for limit in rows.limits])
            own = slice(len(self.limits), len(self.limits) + len(first))
            self._blocks.append((own, rows.commodities, rows.factors.astype(np.float32)))
            self._first_prices[rows.commodities] = first @ rows.factors
            self.limits += rows.limits
            curvature = np.square(rows.factors, out=rows.factors) @ size[rows.commodities] + 1
            columns.append(np.array([first, -tuning.DEAREST * rows.equal, rows.room, curvature]))
        credit = market.credit
        curvature = credit.exposures.power(2) @ market.lots.mw + 1
        columns.append(np.array([credit_prices, np.zeros(len(credit)), credit.room, curvature]))
        self.first, self.least, self.room, self.curvature = np.hstack(columns)
        self.awards = np.zeros(len(market.lots))

    def __call__(self, shadow_prices: Floats) -> tuple[float, Floats]:
        """Its value, and each limit's overload. It leaves the `awards` behind them. Credit limits come last."""
        market, lots, prices = self._market, self._market.lots, self._first_prices.copy()
        moved = (shadow_prices - self.first).astype(np.float32)
        moves = self._lanes.map(lambda block: moved[block[0]] @ block[2], self._blocks)
        for (_, commodities, _), move in zip(self._blocks, moves, strict=True):
            prices[commodities] += move
        margins = lots.price - lots.prices(prices) - market.credit.costs(shadow_prices[len(self.limits) :])
        filled = ramp(margins, self._width)
        awards = self.awards = filled * lots.mw
        change = market.awarded(awards).astype(np.float32)
        flows = np.concatenate([[], *self._lanes.map(lambda block: block[2] @ change[block[1]], self._blocks)])
        flows = np.append(flows, market.credit.exposures @ awards)
        surplus = awards @ margins + self._width * (awards.sum() - awards @ filled)
        return float(prices @ market.required - shadow_prices @ self.room - surplus), flows - self.room


class Approach:
    def __init__(self, plan: PlanLimits, lanes: Workers, clock: Clock) -> None:
        self._plan, self._market, self._lanes, self._clock = plan, plan.market, lanes, clock
        self.shadow_prices = dict.fromkeys([*plan.balances(of_reference=False), *plan.crossings()], 0.0)
        self.credit_prices = np.zeros(len(plan.market.credit))
        self._awards = plan.market.lots.mw * (plan.market.lots.price > 0)

    def run(self, report: Callable[[float], None]) -> None:
        """Leaves `shadow_prices`, with 0 for a limit that is nearly met."""
        rounds = len(tuning.MARKET_ROUNDS)
        for turn, (width, iterations) in enumerate(tuning.MARKET_ROUNDS):
            report(0.5 * turn / rounds)
            self._add_broken()
            self._climb(width, iterations)
        working = np.zeros(len(self._awards), bool)
        self._add_broken()
        for turn in range(tuning.SHARPENINGS):
            report(1 - 0.5 / (turn + 1))
            try:
                astray = self._sharpen(working)
            except SolverTrouble:
                note("Fallback: the interior-point method failed; the simplex method starts from the smoothed prices")
                return
            if self._add_broken() + astray <= tuning.LEFT_TO_SIMPLEX:
                break

    def _add_broken(self) -> int:
        change = self._market.awarded(self._awards)
        broken = self._plan.broken(change, tuning.MARKET_SLACK_MW, lanes=self._lanes, clock=self._clock)
        new = [each for each in broken if each not in self.shadow_prices][
            : tuning.MARKET_LIMITS * len(self._market.periods)
        ]
        self.shadow_prices |= dict.fromkeys(new, 0.0)
        value = -self._market.lots.price @ self._awards * self._market.unit
        note(f"Awards: about {value:,.0f}; {len(new):,} more limits are broken, and {len(self.shadow_prices):,} held")
        return len(new)

    def _keep(self, limits: list[Limit], found: Floats, overload: Floats, room: Floats) -> None:
        kept = (np.abs(found) > tuning.NO_SHADOW_PRICE) | (
            overload > -tuning.MARKET_NEAR * np.abs(room) - tuning.MARKET_SPARE_MW
        )
        self.shadow_prices = {
            each: float(found[row]) for row, each in enumerate(limits) if kept[row] or each.element < 0
        }
        self.credit_prices = found[len(limits) :]

    def _climb(self, width: float, iterations: int) -> None:
        dual = _SmoothedDual(self._plan, self.shadow_prices, self.credit_prices, width, self._lanes)
        bounds = dual.least, np.full(len(dual.least), tuning.DEAREST)
        found = climb(dual, dual.first, bounds, dual.curvature, iterations, self._clock)
        self._keep(dual.limits, found, dual(found)[1], dual.room)
        self._awards = dual.awards

    def _sharpen(self, working: Flags) -> int:
        """Adds to `working`, the lots free to move. Returns how many others end on the wrong side of their price."""
        market, lots, credit = self._market, self._market.lots, self._market.credit
        parts = [
            part for part in self._plan.ptdf_rows(self.shadow_prices, np.flatnonzero(market.touched)) if part.limits
        ]
        limits = [limit for part in parts for limit in part.limits]

        def margins_at(shadow_prices: dict[Limit, float]) -> Floats:
            prices = np.zeros(market.commodities.count)
            for part in parts:
                prices[part.commodities] = (
                    np.array([shadow_prices.get(each, 0.0) for each in part.limits]) @ part.factors
                )
            return lots.price - lots.prices(prices) - credit.costs(self.credit_prices)

        margins = margins_at(self.shadow_prices)
        if not (limits or len(credit)) or not len(margins):
            self._awards = lots.mw * (margins > 0)
            return 0
        # A small price is known more closely than a large one.
        distance = np.abs(margins) / np.sqrt(np.abs(lots.price) + tuning.NEAR_PRICE)
        working[np.argsort(distance, kind="stable")[: tuning.SHARPENED_LOTS * (len(limits) + len(credit))]] = True
        chosen, fixed = np.flatnonzero(working), lots.mw * ((margins > 0) & ~working)
        groups = []
        for part in parts:
            inside = np.flatnonzero(lots.terms.periods[chosen, part.limits[0].period])
            groups.append(
                Group(inside, np.ascontiguousarray(lots.taken(part.commodities, part.factors, chosen[inside]).T))
            )
        if len(credit):
            inside = np.flatnonzero(lots.terms.account[chosen] >= 0)
            groups.append(Group(inside, credit.exposures[:, chosen[inside]].T.toarray()))

        def room_left(awards: Floats) -> Floats:
            change = market.awarded(awards)
            of_limits = (part.room - part.factors @ change[part.commodities] for part in parts)
            return np.concatenate([*of_limits, credit.room - credit.exposures @ awards])

        room = room_left(fixed)
        equal = np.concatenate([*(part.equal for part in parts), np.zeros(len(credit), bool)])
        first = np.append([self.shadow_prices[each] for each in limits], self.credit_prices)
        program = BoxedProgram(-lots.price[chosen], lots.mw[chosen], groups, room, equal, tuning.DEAREST, self._lanes)
        distances = lots.mw[chosen] * (np.abs(margins[chosen]) + tuning.NO_SHADOW_PRICE)
        centring = tuning.SHARP_CENTRING * (float(distances.mean()) if len(distances) else 1.0)
        gap = tuning.SHARP_GAP * (1 + float(np.abs(lots.price) @ self._awards))
        awards, found = program.solve(first, centring, gap, tuning.MOST_STEPS, self._clock)
        self._awards = fixed
        self._awards[chosen] = awards
        whole_room = np.concatenate([*(part.room for part in parts), credit.room])
        self._keep(limits, found, -room_left(self._awards), whole_room)
        astray = ~working & ((margins_at(self.shadow_prices) > 0) != (fixed > 0))
        working |= astray
        return int(astray.sum())

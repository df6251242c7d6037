"""The master of a large network: dual (8) over the pool, as the greatest least φ, smoothed.

The unknowns are each plan's shadow prices, and λ where a commodity has both cuts. Where it has only the upper one, λ is
the greatest of the plans' π, and with only the lower one, the least. An iteration of L-BFGS-B is linear in the plans and
the lots, starts from the last round's answer, and can be stopped at once. The gradient is nearly a point of the hull.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from txauction.clearing import tuning
from txauction.clearing.prices.pool import Member
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.response import ramp, sides_of
from txauction.clearing.solvers.clock import Clock
from txauction.grid.network import Floats


@dataclass(frozen=True, slots=True)
class Smoothing:
    width: float  # in price, of the corners
    heat: float  # in money, of the least over the plans


@dataclass(frozen=True, slots=True)
class _Point:
    """Arrays have a column for each plan."""

    value: float
    gradient: Floats
    prices: Floats
    bounds: Floats  # φ
    weights: Floats
    change: Floats  # weighted
    traded: Floats  # by commodity, over the plans
    least: Floats  # of the plans' π
    effective: Floats  # the prices to inject, then to withdraw


class SmoothedDual:
    def __init__(
        self,
        formulation: Formulation,
        members: Sequence[Member],
        prices: Floats,
        awarded: Floats,
        smoothing: Smoothing,
        traded=None,
    ) -> None:
        market, sides = formulation.market, sides_of(formulation)
        self._market, self._sides, self._members, self._smoothing = market, sides, members, smoothing
        self._both, self._one_way = np.flatnonzero(sides.both), np.flatnonzero(~sides.both)
        self._free = np.flatnonzero(sides.both & np.isin(sides.commodities, market.commodities.priced))
        self._side = np.where(sides.upper[self._one_way], 1.0, -1.0)[:, None]
        self._nudge = tuning.NUDGE * awarded[sides.commodities]
        self._floors = sparse.csr_array(market.commodities.price_floors()[sides.commodities].T)
        self._widths = np.full((len(sides.commodities), 1), smoothing.width)
        if traded is not None and tuning.SPREAD > 1:
            self._widths *= np.clip(traded.mean() / (traded + 1e-9), 1 / tuning.SHRINK, tuning.SPREAD)[:, None]
        self._costs = np.array([market.cost(member.steps) for member in members])
        self._blocks, self._limits, end = [], [], 0
        scales, starts, rooms, lower, owners = [], [], [], [], []
        for plan, member in enumerate(members):
            self._limits.append([])
            for rows in member.plan.shift_rows(member.rows(sides.bounded_reference), sides.commodities):
                self._limits[-1] += rows.limits
                first = np.searchsorted(sides.commodities, rows.commodities[:1]).sum()
                place = slice(first, first + len(rows.commodities))
                self._blocks.append((plan, slice(end, end := end + len(rows.room)), place, rows.factors))
                curvature = np.einsum("ij,ij,j->i", rows.factors, rows.factors, sides.size[place]) + 1
                scales.append(1 / np.sqrt(curvature * max(member.weight, tuning.LEAST_SCALE)))
                starts.append([member.shadow_prices.get(limit, 0.0) for limit in rows.limits])
                rooms.append(rows.room)
                lower.append(np.where(rows.equal, -np.inf, 0))
                owners.append(np.full(len(rows.room), plan))
        self._room, self._owner = np.concatenate([[], *rooms]), np.concatenate([[], *owners]).astype(np.intp)
        self._scale = np.concatenate([*scales, 1 / np.sqrt(sides.size[self._free] / 4 + 1e-3)])
        self._lower = np.concatenate(
            [*lower, np.where(market.commodities.is_option[sides.commodities[self._free]], 0, -np.inf)]
        )
        self._unknowns = np.maximum(np.concatenate([*starts, prices[sides.commodities[self._free]]]), self._lower)
        self._choose_lots(np.arange(len(market.lots)))

    def _choose_lots(self, chosen) -> None:
        lots = self._market.lots
        self._mw, self._bids = lots.mw[chosen], lots.price[chosen, None]
        self._totals = sparse.csr_array(lots.totals[:, chosen])
        self._flows = self._sides.flows[:, chosen], self._sides.flows[:, len(lots) :]
        self._to_lots = sparse.hstack([self._flows[0].T, self._totals.T], format="csr")
        self._from_lots = sparse.csr_array(self._to_lots.T @ sparse.diags_array(self._mw))
        self._to_hubs = sparse.csr_array(self._flows[1].T)

    def _margins(self, effective: Floats) -> Floats:
        margins: Floats = self._to_lots @ np.vstack([effective, self._to_hubs @ effective])
        return np.subtract(self._bids, margins, out=margins)

    def _at(self, unknowns: Floats) -> _Point:
        sides, both, one_way, widths = self._sides, self._both, self._one_way, self._widths
        count, limits, stretch = len(sides.commodities), len(self._room), sides.stretch[:, None]
        nodal = np.zeros((len(self._members), count))
        for plan, own, place, factors in self._blocks:
            np.dot(unknowns[own], factors, out=nodal[plan, place])
        nodal = np.ascontiguousarray(nodal.T)

        prices = np.zeros(count)
        share = nodal[one_way] * (self._side / widths[one_way])
        top = share.max(axis=1, keepdims=True)
        share -= top
        np.exp(np.maximum(share, -40, out=share), out=share)
        total = share.sum(axis=1, keepdims=True)
        prices[one_way] = (self._side * widths[one_way] * (top + np.log(total)))[:, 0]
        prices[self._free] = unknowns[limits:]

        above = prices[:, None] - nodal
        slope = ramp(above[both], 2 * widths[both])
        plus = above * sides.upper[:, None]
        plus[both] = slope * (above[both] + 2 * widths[both] * (1 - slope))
        effective = np.vstack([prices[:, None] - stretch * plus, prices[:, None] + stretch * (plus - above)])
        width = tuning.LOT_WIDTH * self._smoothing.width
        margins = self._margins(effective)
        filled = ramp(margins, width)
        margins += width * (1 - filled)
        bounds = self._costs + sides.required @ effective - self._mw @ (margins * filled)
        bounds -= np.bincount(self._owner, unknowns[:limits] * self._room, len(bounds))
        weights = np.exp((bounds.min() - bounds) / self._smoothing.heat)
        value, weights = bounds.min() - self._smoothing.heat * np.log(weights.sum()), weights / weights.sum()

        traded = self._from_lots @ filled
        traded = traded[: 2 * count] + self._flows[1] @ traded[2 * count :] + sides.required[:, None]
        put, taken = traded[:count], traded[count:]
        change = put + taken
        net = change @ weights
        change[both] = put[both] * slope + taken[both] * (1 - slope)
        change *= stretch * weights
        unmet = net - change.sum(axis=1) - self._nudge
        value -= self._nudge @ prices
        if self._floors.shape[0]:
            under = np.minimum(self._floors @ prices, 0) * (stiffness := sides.size.mean() / self._smoothing.width)
            value, unmet = value - under @ under / stiffness / 2, unmet - under @ self._floors
        change[one_way] += unmet[one_way, None] / total * share

        gradient, by_plan = np.empty(len(unknowns)), np.ascontiguousarray(change.T)
        for plan, own, place, factors in self._blocks:
            np.dot(factors, by_plan[plan, place], out=gradient[own])
        gradient[:limits] -= weights[self._owner] * self._room
        gradient[limits:] = unmet[self._free]
        return _Point(
            value,
            gradient,
            prices,
            bounds,
            weights,
            by_plan,
            (put - taken) @ weights,
            nodal.min(axis=1) if self._floors.shape[0] else prices,
            effective,
        )

    def maximise(self, iterations: int, clock: Clock):
        """Returns λ, and leaves each member its shadow prices, φ, weight and change."""

        def negative(scaled: Floats) -> tuple[float, Floats]:
            clock.check()
            point = self._at(scaled * self._scale)
            return -point.value, -point.gradient * self._scale

        market, sides = self._market, self._sides
        self._choose_lots(
            np.flatnonzero(
                self._margins(self._at(self._unknowns).effective).max(axis=1)
                > -tuning.LOT_REACH - tuning.LOT_WIDTH * self._smoothing.width
            )
        )
        options = {"maxiter": iterations, "maxcor": tuning.MEMORY, "ftol": 1e-13, "gtol": 1e-9}
        if len(self._unknowns):
            found = minimize(
                negative,
                self._unknowns / self._scale,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(self._lower),
                options=options,
            )
            self._unknowns = found.x * self._scale
            self.info = (len(self._mw), found.nit, found.nfev, len(self._unknowns))
        self._choose_lots(np.arange(len(market.lots)))
        point = self._at(self._unknowns)
        values = iter(self._unknowns.tolist())
        for plan, member in enumerate(self._members):
            member.shadow_prices = {limit: next(values) for limit in self._limits[plan]}
            member.bound, member.weight = float(point.bounds[plan]), float(point.weights[plan])
            member.change = np.zeros(market.commodities.count)
            member.change[sides.commodities] = point.change[plan]
        prices = np.zeros(market.commodities.count)
        least = prices.copy()
        prices[sides.commodities], least[sides.commodities] = point.prices, point.least
        self.traded, self.value = point.traded, point.value
        return market.commodities.floored(prices, least)

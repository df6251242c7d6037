"""The master of a large network: dual (8) over the pool, as the greatest least φ, with every corner rounded off.

Shadow prices μ ≥ 0 on a plan's limits give each commodity a price π = Gᵀμ. Where λ is above π, the plan would sell as
much of the commodity as the cut allows, and where it is below, as little. With d = λ − π and k = 1 + δ, a MW then costs

    λ − k·max(d, 0) to inject        and earns        λ + k·max(−d, 0) to withdraw,

and the plan's Lagrangian is at least

    φ = cost − μ·room + (the requirements at those prices) − Σ MW × max(0, ρ − the lot's price).

The unknowns are each plan's μ, and λ where a commodity has both cuts. Where it has only the upper one, λ is the
greatest of the plans' π; with only the lower one, the least. An iteration of L-BFGS-B is linear in the plans and the
lots, starts from the last round's answer, and can be stopped at once. The gradient is nearly a point of the hull.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.prices.pool import Member
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.smooth import climb, ramp
from txauction.clearing.solvers.workers import LANES, Workers
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Ints


@dataclass(frozen=True, slots=True)
class Smoothing:
    width: float  # in price, of the corners
    heat: float  # in money, of the least over the plans


@dataclass(frozen=True, slots=True)
class _Point:
    """Tables have a column for each plan."""

    value: float
    gradient: Floats
    shadow_prices: Floats
    prices: Floats  # λ
    nodal: Floats  # π
    bounds: Floats  # φ
    weights: Floats
    change: Floats  # weighted
    margins: Floats  # of each lot
    used: Floats  # the MW traded at each commodity with one cut


class _Limits:
    """The members' limits end to end, and the products with their shift factors, which are most of the work.

    Memory bounds those, so they are in single precision, of the change from the first shadow prices.
    """

    def __init__(self, formulation: Formulation, members: Sequence[Member], commodities: Ints, lanes: Workers) -> None:
        size, ordered = np.add(*formulation.market.most_traded), np.sort(commodities)
        self._order = np.searchsorted(ordered, commodities)
        self._first_nodal = np.zeros((len(members), len(ordered)))
        self.keys: list[tuple[int, Limit]] = []
        blocks, columns = [], [np.zeros((4, 0))]
        for plan, member in enumerate(members):
            for rows in member.plan.shift_rows(member.rows(formulation), ordered):
                first = np.array([member.shadow_prices.get(limit, 0.0) for limit in rows.limits])
                least, start = (
                    np.where(rows.equal, -np.inf, 0),
                    int(np.searchsorted(ordered, rows.commodities[:1]).sum()),
                )
                own, place = (
                    slice(len(self.keys), len(self.keys) + len(first)),
                    slice(start, start + len(rows.commodities)),
                )
                blocks.append((plan, own, place, rows.factors.astype(np.float32)))
                self.keys += [(plan, limit) for limit in rows.limits]
                self._first_nodal[plan, place] = (first := np.maximum(first, least)) @ rows.factors
                curvature = (np.square(rows.factors) @ size[rows.commodities] + 1) * max(
                    member.weight, tuning.LEAST_SCALE
                )
                columns.append(np.array([first, least, rows.room, curvature]))
        self.first, self.least, self.room, self.curvature = np.hstack(columns)
        self.plan = np.array([plan for plan, _ in self.keys], np.intp)
        large = sum(block[-1].size for block in blocks) > tuning.ENTRIES_FOR_THREADS
        self._lanes, self._shares = lanes if large else Workers(), [blocks[lane::LANES] for lane in range(LANES)]

    def nodal(self, shadow_prices: Floats) -> Floats:
        moved, nodal = (shadow_prices - self.first).astype(np.float32), np.zeros(self._first_nodal.shape, np.float32)
        self._lanes.map(
            lambda share: [np.dot(moved[own], G, out=nodal[k, place]) for k, own, place, G in share], self._shares
        )
        by_commodity: Floats = (nodal + self._first_nodal).T[self._order]
        return by_commodity

    def by_element(self, element: Ints, weights: Floats, count: int) -> Floats:
        """What each element's first shadow prices add to the plans' mean π."""
        effects = np.zeros((count, len(self._order)))
        for plan, own, place, factors in (block for share in self._shares for block in share):
            elements, row = np.unique(element[own], return_inverse=True)
            effects[elements, place] += (
                (row == np.arange(len(elements))[:, None]) * (weights[plan] * self.first[own])
            ) @ factors
        return effects.T[self._order]

    def flows(self, change: Floats) -> Floats:
        by_plan, flows = np.empty(self._first_nodal.shape, np.float32), np.empty(len(self.first), np.float32)
        by_plan.T[self._order] = change
        self._lanes.map(
            lambda share: [np.dot(G, by_plan[k, place], out=flows[own]) for k, own, place, G in share], self._shares
        )
        return flows.astype(float)


def can_be_smoothed(formulation: Formulation) -> bool:
    """Not with a loose cut or none somewhere, since the plans' π must then agree, nor with options offered."""
    market, cut = formulation.market, formulation.cut
    offered = market.most_traded[1][market.commodities.is_option].any()
    return (
        cut is not None
        and bool(np.isfinite(cut.stretch[formulation.linked]).all())
        and not (offered or formulation.loose)
    )


class SmoothedDual:
    """The commodities with only one cut come first."""

    def __init__(
        self,
        formulation: Formulation,
        members: Sequence[Member],
        prices: Floats,
        nudge: Floats,
        smoothing: Smoothing,
        lanes: Workers,
    ) -> None:
        market, cut, lots = formulation.market, formulation.cut, formulation.market.lots
        assert cut is not None
        self._market, self._members, self._smoothing = market, members, smoothing
        upper, lower = cut.commodity[cut.sign > 0], cut.commodity[cut.sign < 0]
        one_way, both = np.setxor1d(upper, lower), np.intersect1d(upper, lower)
        commodities = self._commodities = np.append(one_way, both)
        self._side = np.where(np.isin(one_way, upper), 1.0, -1.0)[:, None]
        self._widths = np.full(self._side.shape, smoothing.width)
        self._stretch, self._nudge = cut.stretch[commodities, None], nudge[commodities]
        self._of_floors = sparse.csr_array(market.commodities.price_floors()[commodities])
        self._floors = sparse.csr_array(self._of_floors.T)
        # What is traded at each commodity: net where it has one cut; injected, and then withdrawn, where it has both.
        self._trades = sparse.vstack([lots.net[one_way], lots.injected[both], -lots.withdrawn[both]], format="csr")
        required = market.required
        self._required = np.concatenate(
            [required[one_way], np.maximum(required[both], 0), np.minimum(required[both], 0)]
        )
        self.in_play = np.zeros(len(lots), bool)  # the lots that come near their price under some plan
        self._costs = np.array([market.cost(member.steps) for member in members])
        limits = self._limits = _Limits(formulation, members, commodities, lanes)
        size = np.add(*market.most_traded)[both]
        self._stiffness = float(size.sum()) / max(len(size), 1) / smoothing.width
        # The plans' π are tied together, so no plan's μ can move far alone. Each element therefore has a factor on all
        # their μ at once, and λ is measured from their mean π.
        priced = ~np.isin(both, market.commodities.references)
        weights = np.array([member.weight for member in members])
        self._weights = weights / weights.sum()
        self._mean = priced[:, None] * self._weights
        elements = [(limit.period, limit.element, limit.sign) for _, limit in limits.keys]
        numbers = {element: number for number, element in enumerate(dict.fromkeys(elements))}
        self._element = np.array([numbers[element] for element in elements], np.intp)
        self._together = np.eye(len(numbers))
        offsets = priced * (prices[both] - (limits.nodal(limits.first)[len(one_way) :] * self._mean).sum(axis=1))
        end = len(elements) + len(numbers)
        self._parts = slice(len(elements)), slice(len(elements), end), slice(end, None)
        self._unknowns = np.concatenate([limits.first, np.zeros(len(numbers)), offsets])
        self._curvature = np.concatenate([limits.curvature, np.ones(len(numbers)), size / 4 + 1e-3])
        free = np.where(priced, np.inf, 0)
        self._bounds = (
            np.concatenate([limits.least, np.full(len(numbers), -np.inf), -free]),
            np.concatenate([np.full(end, np.inf), free]),
        )

    def _choose_lots(self, chosen: Ints) -> None:
        lots = self._market.lots
        self._mw, self._bids = lots.mw[chosen], lots.price[chosen, None]
        self._hubs = self._trades[:, len(lots) :]
        self._to_hubs = sparse.csr_array(self._hubs.T)
        self._to_lots = -sparse.hstack([self._trades[:, chosen].T, lots.totals[:, chosen].T], format="csr")
        self._from_lots = sparse.csr_array(self._to_lots.T @ sparse.diags_array(-self._mw))

    def _at(self, unknowns: Floats) -> _Point:
        limits, stretch, width, heat = self._limits, self._stretch, self._smoothing.width, self._smoothing.heat
        count, trades = len(self._commodities), len(self._required)
        one_way, both = slice(len(self._side)), slice(len(self._side), count)
        own, together, offsets = (unknowns[part] for part in self._parts)
        factors = np.maximum(1 + self._together @ together, 0)
        shadow_prices = own * factors[self._element]
        nodal = limits.nodal(shadow_prices)

        share = nodal[one_way] * (self._side / self._widths)
        top = share.max(axis=1, keepdims=True)
        share -= top
        np.exp(np.maximum(share, -40, out=share), out=share)
        total = share.sum(axis=1, keepdims=True)
        prices = np.append(
            self._side * self._widths * (top + np.log(total)), offsets + (nodal[both] * self._mean).sum(axis=1)
        )

        effective = np.empty((self._to_lots.shape[1], len(self._members)))
        np.multiply(stretch, nodal, out=effective[:count])
        effective[:count] += (1 - stretch) * prices[:, None]
        above = prices[both, None] - nodal[both]
        slope = ramp(above, 2 * width)
        gain = stretch[both] * slope * (above + 2 * width * (1 - slope))
        effective[count:trades] = effective[both] + gain
        effective[both] = prices[both, None] - gain
        effective[trades:] = self._to_hubs @ effective[:trades]

        margins = self._to_lots @ effective
        margins += self._bids
        filled = ramp(margins, lot_width := tuning.LOT_WIDTH * width)
        gains = filled * -lot_width
        gains += margins
        gains *= filled
        surplus = self._mw @ gains + lot_width * (self._mw @ filled)
        bounds = self._costs + self._required @ effective[:trades] - surplus
        bounds -= np.bincount(limits.plan, shadow_prices * limits.room, len(bounds))
        weights = np.exp((bounds.min() - bounds) / heat)
        under = np.minimum(self._floors @ prices, 0)
        value = (
            bounds.min() - heat * np.log(weights.sum()) - self._nudge @ prices - self._stiffness * (under @ under) / 2
        )
        weights /= weights.sum()

        traded = self._from_lots @ filled
        traded = traded[:trades] + self._hubs @ traded[trades:] + self._required[:, None]
        unmet = traded[:count] @ weights - self._nudge - self._stiffness * (self._of_floors @ under)
        unmet[both] += traded[count:] @ weights
        used = np.abs(unmet[one_way])
        change = traded[:count]
        change[both] = traded[both] * slope + traded[count:] * (1 - slope)
        change *= stretch * weights
        unmet -= change.sum(axis=1)
        share *= unmet[one_way, None] / total
        change[one_way] += share
        change[both] += unmet[both, None] * self._mean
        over = limits.flows(change) - weights[limits.plan] * limits.room
        together = (np.bincount(self._element, over * own, len(factors)) * (factors > 0)) @ self._together
        gradient = np.concatenate([over * factors[self._element], together, unmet[both]])
        return _Point(value, gradient, shadow_prices, prices, nodal, bounds, weights, change, margins, used)

    def _move_together(self, margins: Floats, scale: float) -> None:
        """Scale the elements' factors by the lots' curvature, so that prices can slide from one limit to its twin."""
        lots, count = self._market.lots, len(self._together)
        density = lots.mw * ((np.abs(margins) < tuning.NEAR_PRICE) @ self._weights) / (2 * tuning.NEAR_PRICE)
        effects, near = np.zeros((self._market.commodities.count, count)), np.flatnonzero(density)
        effects[self._commodities] = self._limits.by_element(self._element, self._weights, count)
        moved = lots.taken(np.arange(len(effects)), effects.T, near) * np.sqrt(density[near])
        curvature = moved @ moved.T / tuning.TOGETHER + tuning.RIDGE * scale * np.eye(count)
        self._together = np.linalg.inv(np.linalg.cholesky(curvature)).T

    def maximise(self, scale: float, clock: Clock) -> Floats:
        """Returns λ, and leaves each member its shadow prices, φ, weight and change."""

        def value_and_gradient(unknowns: Floats) -> tuple[float, Floats]:
            point = self._at(unknowns)
            return point.value, point.gradient

        commodities, every_lot, unknowns = self._market.commodities, np.arange(len(self._market.lots)), self._unknowns
        self._choose_lots(every_lot)
        point, width = self._at(unknowns), tuning.LOT_WIDTH * self._smoothing.width
        self._move_together(point.margins, scale)
        # Where little is traded, a wide margin over the plans' π costs little, and guards against plans not yet seen.
        typical = tuning.LITTLE_TRADED * point.used.sum() / max(len(point.used), 1)
        self._widths *= np.clip(typical / (point.used[:, None] + 1e-9), 1, tuning.WIDEST_MARGIN)
        least_gain = tuning.LEAST_GAIN_PER_HEAT * self._smoothing.heat
        while True:
            self.in_play |= point.margins.max(axis=1) > -tuning.LOT_REACH - width
            self._choose_lots(np.flatnonzero(self.in_play))
            unknowns = climb(
                value_and_gradient, unknowns, self._bounds, self._curvature, tuning.ITERATIONS, clock, least_gain
            )
            hoped = self._at(unknowns).value
            self._choose_lots(every_lot)
            if (point := self._at(unknowns)).value > hoped - self._smoothing.heat:
                break
        for (plan, limit), price in zip(self._limits.keys, point.shadow_prices.tolist(), strict=True):
            self._members[plan].shadow_prices[limit] = price
        for plan, member in enumerate(self._members):
            member.bound, member.weight = float(point.bounds[plan]), float(point.weights[plan])
            member.change, member.awards = np.zeros(commodities.count), np.zeros(0)
            member.change[self._commodities], member.holds_a_price = point.change[:, plan], False
        # A plan of no weight may still hold up some price, at no cost. Without it, plans like it would gain there.
        signed, used = point.nodal[: len(self._side)] * self._side, [member.in_use for member in self._members]
        for plan in signed.argmax(axis=1)[signed.max(axis=1) > signed[:, used].max(axis=1) + tuning.HELD_UP].tolist():
            self._members[plan].holds_a_price = True
        prices, least = np.zeros((2, commodities.count))
        prices[self._commodities], least[self._commodities] = point.prices, point.nodal.min(axis=1)
        return commodities.floored(prices, least)

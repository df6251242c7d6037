"""The master for any cut: dual (8) over the pool as the hull of its plans, by the interior-point method.

    minimise    Σ (w·cost(plan) − ρ·q)
    links       Σ (change − A q) = A f,   Σ w = 1
    each plan   its limits, its δ cut and 0 ≤ q ≤ MW, with every constant multiplied by w

The links' multipliers are λ. Stopped short of the optimum, they are central, and so hard for a new plan to exploit.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from txauction.clearing import tuning
from txauction.clearing.prices.pool import Member
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.template import template_of
from txauction.clearing.solvers.blocks import Block
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.interior import Links, Mixture
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.clearing.solvers.workers import Workers
from txauction.grid.network import Floats, Ints


class InteriorHull:
    """Only `lots` can be awarded. To break ties, a `nudge` comes off the links, and λ is drawn faintly to a centre."""

    def __init__(
        self,
        formulation: Formulation,
        members: Sequence[Member],
        lots: Ints,
        lanes: Workers,
        ties: tuple[Floats, Floats] | None = None,
    ) -> None:
        self._formulation, self._members, self._lots = formulation, members, lots
        market, live, linked = formulation.market, formulation.live, formulation.linked
        template, costs = market.kept.get((formulation, lots.tobytes()), lambda: template_of(formulation, lots))
        self._template = template
        self._limits, self._blocks = [], []
        for member in members:
            parts = list(member.plan.shift_rows(member.rows(formulation), live))
            self._limits.append([limit for part in parts for limit in part.limits])
            factors = np.zeros((len(self._limits[-1]), len(live)))
            if parts:
                factors[:, np.isin(live, np.concatenate([part.commodities for part in parts]))] = block_diag(
                    *(part.factors for part in parts)
                )
            equal = np.array([limit.sign == 0 for limit in self._limits[-1]], bool)
            room = np.concatenate([[], *(part.room for part in parts)])
            prices = np.where(equal, 0, tuning.FIRST_SHADOW_PRICE)
            self._blocks.append(Block(market.cost(member.steps), factors, room, equal, prices, 1 / len(members)))
        size = np.add(*market.most_traded)[linked]
        target, curvature = market.required[linked], np.zeros(len(linked))
        if ties:
            nudge, centre = ties
            curvature = tuning.PULL * (size + size.mean())
            target = target - nudge[linked] + curvature * centre[linked]
        links = Links(target, 0 * target, sparse.csc_array(-market.commodities.price_floors()[linked]), curvature)
        dearest = float(np.max(np.abs(market.lots.price), initial=1))
        centring = tuning.FIRST_CENTRING * dearest * max(float(np.sum(market.most_traded)), 1) / len(members)
        self._mixture = Mixture(template, costs, self._blocks, links, centring, lanes.map)

    def solve(self, gap: float, clock: Clock, missed: float = np.inf) -> None:
        """Until the value is within `gap`, and the rows within `missed` MW. Leaves each member its part."""
        mixture, short = self._mixture, 0
        while mixture.gap + mixture.doubt > gap or mixture.missed > missed:
            short = short + 1 if mixture.step(gap / 2, clock) < tuning.SHORT_STEP else 0
            if mixture.steps > tuning.MOST_STEPS or short > tuning.SHORT_STEPS or not np.isfinite(mixture.gap):
                note(f"Fallback: the interior-point method stalled after {mixture.steps} steps")
                raise SolverTrouble
        market, template = self._formulation.market, self._template
        parts = zip(
            self._members, self._limits, mixture.variables(), mixture.row_prices(), mixture.bounds(), strict=True
        )
        for member, limits, variables, row_prices, bound in parts:
            member.shadow_prices = dict(zip(limits, row_prices.tolist(), strict=True))
            member.bound, member.weight = float(bound), float(variables[-1])
            member.awards, member.change = np.zeros(len(market.lots)), np.zeros(market.commodities.count)
            member.holds_a_price = False
            member.awards[self._lots] = variables[: len(self._lots)]
            member.change[self._formulation.live] = template.rows[: template.state_count] @ variables
            # No row holds the reference bus's change where it has no cut: it is whatever balances its island.
            for period in range(len(market.periods)):
                injections = member.plan.injections(period, member.change, member.weight)
                member.change[market.commodities.buses(period)] = (
                    injections - member.weight * market.periods[period].existing
                )

    @property
    def work(self) -> float:
        """In multiplications, roughly."""
        template = self._template
        rows = np.array([len(block.room) for block in self._blocks]) + template.own_count
        links = template.row_count - template.first_link
        return self._mixture.steps * float(rows @ (rows * (template.state_count + rows / 2) + links**2))

    @property
    def value(self) -> float:
        return self._mixture.value

    @property
    def prices(self) -> Floats:
        formulation = self._formulation
        prices, least = np.zeros((2, formulation.market.commodities.count))
        prices[formulation.linked] = self._mixture.prices
        pairs = zip(self._mixture.row_prices(), self._blocks, strict=True)
        least[formulation.live] = np.min([row_prices @ block.factors for row_prices, block in pairs], axis=0)
        return formulation.market.commodities.floored(prices, least)

    @property
    def spare(self) -> Floats:
        spare: Floats = self._mixture.spared
        return spare

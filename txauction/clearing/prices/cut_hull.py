"""The hull under a δ cut. Each plan has its own copy of the awards, and a few limits, as dense rows."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from txauction.clearing import tuning
from txauction.clearing.prices.central import CentralHull, Ties
from txauction.clearing.prices.pool import Member
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.template import template_of
from txauction.clearing.solvers.blocks import Block
from txauction.clearing.solvers.interior import Mixture
from txauction.clearing.solvers.workers import Workers
from txauction.grid.network import Ints


class CutHull(CentralHull):
    """Only `lots` can be awarded."""

    def __init__(
        self, formulation: Formulation, members: Sequence[Member], lots: Ints, lanes: Workers, ties: Ties | None = None
    ) -> None:
        super().__init__(formulation, members, ties)
        market, live, self._lots = formulation.market, formulation.live, lots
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
        self._method = self._mixture = Mixture(template, costs, self._blocks, self._links, self._centring, lanes.map)
        rows = np.minimum([len(block.room) for block in self._blocks], 2 * len(live)) + template.own_count
        links = template.row_count - template.first_link
        self._step_work = float(rows @ (rows * (template.state_count + rows / 2) + links**2))

    def _read_answer(self) -> None:
        formulation, market, template, mixture = (
            self._formulation,
            self._formulation.market,
            self._template,
            self._mixture,
        )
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
        prices, least = np.zeros((2, market.commodities.count))
        prices[formulation.linked] = mixture.prices
        pairs = zip(mixture.row_prices(), self._blocks, strict=True)
        least[formulation.live] = np.min([row_prices @ block.factors for row_prices, block in pairs], axis=0)
        self.prices, self.spare = market.commodities.floored(prices, least), mixture.spared

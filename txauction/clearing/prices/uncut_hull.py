"""The hull with no cut at all. The awards are the same under every plan, and a plan is only its network."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.plans.parts import flows_under, on_angles
from txauction.clearing.prices.central import CentralHull, Ties
from txauction.clearing.prices.pool import Member
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import of_elements
from txauction.clearing.solvers.linear import Rows
from txauction.clearing.solvers.polytopes import Polytope, Polytopes, Variables
from txauction.grid.limits import Limit
from txauction.grid.network import Matrix


class UncutHull(CentralHull):
    def __init__(self, formulation: Formulation, members: Sequence[Member], ties: Ties | None = None) -> None:
        super().__init__(formulation, members, ties)
        lots, links, weight = formulation.market.lots, self._links, 1 / len(members)
        self._limits: list[list[Limit]] = []
        self._changes: list[Matrix] = []
        polytopes = [self._polytope(member, weight) for member in members]
        net, floors = lots.net[formulation.linked], links.spare.shape[1]
        linked = sparse.hstack([-net[:, : len(lots)] - net[:, len(lots) :] @ lots.totals, links.spare])
        rest = Variables(
            np.append(-lots.price, np.zeros(floors)),
            sparse.vstack([linked, sparse.csr_array((1, linked.shape[1]))], format="csr"),
            np.append(lots.mw / 2, np.ones(floors)),
        )
        upper, target = np.append(lots.mw, np.full(floors, np.inf)), np.append(links.target, 1)
        centring = tuning.UNCUT_CENTRING * self._centring
        self._method = self._polytopes = Polytopes(
            polytopes, rest, upper, target, np.append(links.curvature, 0), weight, centring
        )
        self._step_work = len(members) * len(target) ** 3

    def _polytope(self, member: Member, weight: float) -> Polytope:
        """Its variables are the angles but for each island's first, each Δz, and last the weight."""
        plan, market, cut = member.plan, self._formulation.market, self._formulation.cut
        assert cut is not None
        every = np.arange(count := market.commodities.count)
        grounds = [every[market.commodities.buses(period)][each.grounds] for period, each in enumerate(plan.factors)]
        free = np.delete(np.arange(count + 1), np.concatenate(grounds))
        change = sparse.hstack([market.from_flows @ flows_under(plan), -market.existing[:, None]], format="csr")
        on_weight = sparse.csr_array(([1.0], ([0], [count])))
        parts, rows = list(plan.flow_rows([*plan.crossings(), *of_elements(member.shadow_prices)])), []
        for part in parts:
            entries = on_angles(plan, part, every) + Rows.each(count, -part.mw)
            rows.append(sparse.csr_array((entries.value, (entries.row, entries.column)), (entries.count, count + 1)))
        # The only cuts are those of the options offered.
        bounded = sparse.vstack([change, -change, -change[cut.commodity]])
        reach = np.concatenate([market.finite_reach, market.finite_reach, cut.mw])
        rows += [bounded - sparse.csr_array(reach[:, None]) @ on_weight, -on_weight]
        self._limits.append([limit for part in parts for limit in part.limits])
        self._changes.append(change[:, free])
        linked = sparse.vstack([change[self._formulation.linked], on_weight], format="csr")[:, free]
        variables = Variables(market.cost(plan.steps) * (free == count), linked, weight * (free == count))
        return Polytope(variables, sparse.vstack(rows, format="csr")[:, free])

    def _read_answer(self) -> None:
        market, lots, method = self._formulation.market, self._formulation.market.lots, self._polytopes
        *of_plans, rest = method.variables()
        awards, self.spare = np.split(rest, [len(lots)])
        prices = np.zeros(market.commodities.count)
        prices[self._formulation.linked] = method.prices[:-1]
        surplus = lots.mw @ np.maximum(lots.price - lots.prices(prices), 0)
        least = method.prices[-1] + method.prices[:-1] @ self._links.target - surplus
        parts = zip(self._members, self._limits, self._changes, of_plans, method.row_prices(), strict=True)
        for member, limits, change, variables, row_prices in parts:
            member.shadow_prices = dict(zip(limits, row_prices[: len(limits)].tolist(), strict=True))
            member.bound, member.weight = float(least + row_prices[-1]), float(variables[-1])
            member.change, member.awards, member.holds_a_price = change @ variables, member.weight * awards, False
        self.prices = market.commodities.floored(prices)

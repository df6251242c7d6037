"""The optimal face of the dual: all the prices in complementary slackness with one optimal mixture of plans.

Each plan of the mixture has shadow prices μ ≥ 0 on the limits G that it meets, and multipliers ν ≥ 0 on the
formulation's constraints (C on the change, B on the lots) that it meets. Prices λ maximise the dual just when

    λ = Gᵀμ + Cᵀν               under each of those plans
    Aᵀλ − ρ + Bᵀν               is 0 for a lot partly awarded there, ≥ 0 for one left out, ≤ 0 for one taken whole
    λ·(change − A(f + q))       of each of those plans stays as it is
    the Lagrangian              of every other plan stays at or above the maximum, which `separation` checks

The equations leave few directions to move in, so the face is a small polyhedron however large the auction is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from txauction.clearing.prices.point import Part
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.polyhedron import NO_EFFECT, Objective, Polyhedron, Separation, null_space
from txauction.grid.limits import Limit
from txauction.grid.network import Flags, Floats, Matrix

_AT_BOUND_MW = 1e-7
_NO_PRICE = 1e-12
_DIRECTIONS_AT_ONCE = 32  # each has an entry for every lot


@dataclass(frozen=True, slots=True)
class PricedPart:
    """A plan's part of an optimal mixture, with optimal multipliers."""

    part: Part
    shadow_prices: Mapping[Limit, float]
    multipliers: Floats  # ν, for every row of the formulation's constraints
    movable: Flags | bool = True  # the rows whose ν may change


class _Conditions:
    """One plan's. Its unknowns are the changes to μ and then to ν, a column for each direction."""

    def __init__(self, formulation: Formulation, priced: PricedPart, prices: Floats, clock: Clock) -> None:
        market, rules, part = formulation.market, formulation.constraints, priced.part
        self._market, lots = market, market.lots
        near = _AT_BOUND_MW * max(part.weight, 1e-2)
        plan = PlanLimits(market, part.steps)
        met = [
            *plan.balances(of_reference=formulation.bounds_reference),
            *plan.crossings(),
            *(limit for limit, price in priced.shadow_prices.items() if price > _NO_PRICE),
            *plan.broken(part.change, -near, part.weight, every=True, clock=clock),
        ]
        self._blocks = list(plan.ptdf_rows(met, np.arange(len(prices))))
        self.limits = [limit for block in self._blocks for limit in block.limits]
        tight = (part.slacks(formulation) < near) | (priced.multipliers > _NO_PRICE)
        self.rows = np.flatnonzero(tight & np.isinf(rules.lower) & priced.movable)
        self._on_change, self._on_lots = rules.on_change[self.rows], rules.on_lots[self.rows]
        shadow_prices = [priced.shadow_prices.get(limit, 0.0) for limit in self.limits]
        self.start = np.append(shadow_prices, priced.multipliers[self.rows])
        self._signed = np.append([limit.sign != 0 for limit in self.limits], np.ones(len(self.rows))) > 0

        # 1 for a lot that is left out, −1 for one that is taken whole, and 0 for one in between.
        self._side = 1 * (part.awards < near) - 1 * (part.awards > part.weight * lots.mw - near)
        self._marginal = np.flatnonzero((self._side == 0) & (part.awards >= near))
        margins = formulation.reduced_costs(prices, priced.multipliers)
        self.room = np.append(self.start[self._signed], self._side * margins)

    def prices(self, moves: Floats) -> Floats:
        prices: Floats = self._on_change.T @ moves[len(self.limits) :]
        first = 0
        for block in self._blocks:
            prices[block.commodities] += block.factors.T @ moves[first : first + len(block.limits)]
            first += len(block.limits)
        return prices

    def equations(self) -> Floats:
        """That no marginal lot's reduced cost changes."""
        lots = self._market.lots
        of_limits = [lots.taken(block.commodities, block.factors, self._marginal) for block in self._blocks]
        rows = sparse.csr_array(self._on_change @ lots.net + self._on_lots)
        of_rows = rows[:, self._marginal] + rows[:, len(lots) :] @ lots.totals[:, self._marginal]
        return np.vstack([*of_limits, of_rows.toarray()]).T

    def inequalities(self, moves: Floats) -> Floats:
        """What the moves take of `room`."""
        lots = self._market.lots
        margins = lots.prices(self.prices(moves)) + lots.of_each(self._on_lots.T @ moves[len(self.limits) :])
        return -np.vstack([moves[self._signed], self._side[:, None] * margins])


class Face:
    """Its points are λ and then the first plan's μ and ν. `prices` is one maximiser; `parts` have its multipliers."""

    def __init__(
        self,
        formulation: Formulation,
        prices: Floats,
        parts: Sequence[PricedPart],
        clock: Clock,
        cuts: tuple[Floats, Floats] | None = None,
        separation: Separation = lambda prices: None,
    ) -> None:
        commodities = formulation.market.commodities
        self._count, self._first_part = commodities.count, parts[0]
        conditions = [_Conditions(formulation, each, prices, clock) for each in parts]
        first = self._first = conditions[0]
        moves = _free_moves(formulation, conditions, [each.part for each in parts])
        to_prices = first.prices(moves[0])
        to_prices[commodities.unpriced] = 0
        # The floors on options' prices and the cuts known so far, as rows·λ ≤ bounds.
        on_prices = -commodities.price_floors().T
        bounds = np.zeros(on_prices.shape[0])
        if cuts:
            on_prices, bounds = sparse.vstack([on_prices, sparse.csr_array(cuts[0])]), np.append(bounds, cuts[1])
        rows = [_sparse(each.inequalities, own) for each, own in zip(conditions, moves, strict=True)]
        rows.append(_sparse(lambda some: on_prices @ some, to_prices))
        every = sparse.vstack(rows, format="csr")
        room = np.concatenate([*(each.room for each in conditions), bounds - on_prices @ prices])
        moved = np.flatnonzero(np.diff(every.indptr))

        def widened(point: Floats) -> tuple[Floats, Floats] | None:
            new = separation(point[: self._count])
            return new and (np.pad(new[0], ((0, 0), (0, len(first.start)))), new[1])

        point, directions = np.append(prices, first.start), np.vstack([to_prices, moves[0]])
        self._polyhedron = Polyhedron(point, directions, every[moved], room[moved], widened)

    def minimise(self, objective: Objective, clock: Clock) -> Floats:
        on_prices = replace(objective, terms=lambda points: objective.terms(points[: self._count]))
        return self._polyhedron.minimise(on_prices, clock)[: self._count]

    @property
    def first_part(self) -> PricedPart:
        """With the multipliers that give the prices last returned."""
        shadow_prices, moved = np.split(self._polyhedron.point[self._count :], [len(self._first.limits)])
        multipliers = self._first_part.multipliers.copy()
        multipliers[self._first.rows] = moved
        pairs = zip(self._first.limits, shadow_prices.tolist(), strict=True)
        priced = {limit: price for limit, price in pairs if abs(price) > _NO_PRICE}
        return replace(self._first_part, shadow_prices=priced, multipliers=multipliers)


def _free_moves(formulation: Formulation, conditions: list[_Conditions], parts: list[Part]) -> list[Floats]:
    """For each plan, how its unknowns move in each direction that keeps every equation."""
    market, live = formulation.market, formulation.live
    own = [null_space(each.equations()) for each in conditions]
    prices = [each.prices(moves)[live] for each, moves in zip(conditions, own, strict=True)]
    first = prices[0]
    on_first = [first[np.isin(live, market.commodities.unpriced)]]
    for part in parts:
        surplus = part.surplus(market)[live]
        on_first.append(surplus[None] @ first / max(np.abs(surplus).max(initial=0), part.weight))
    alone = np.vstack(on_first)
    others = block_diag(np.zeros((len(alone), 0)), *prices[1:])
    together = null_space(np.hstack([np.vstack([alone, *[first] * (len(parts) - 1)]), -others]))
    shares = np.split(together, np.cumsum([moves.shape[1] for moves in own[:-1]]).astype(int))
    return [moves @ share for moves, share in zip(own, shares, strict=True)]


def _sparse(function: Callable[[Floats], Floats], directions: Floats) -> Matrix:
    """A linear function of each direction, without its rounding error."""
    blocks = []
    for start in range(0, max(directions.shape[1], 1), _DIRECTIONS_AT_ONCE):
        values = function(directions[:, start : start + _DIRECTIONS_AT_ONCE])
        blocks.append(sparse.csr_array(values * (np.abs(values) > NO_EFFECT / 100)))
    return sparse.hstack(blocks, format="csr")

"""A primal-dual interior-point method for a mixture: Mehrotra's, with Gondzio's correctors.

Between any two steps it can be stopped, given more rows, or given another side objective.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.mehrotra import Move, barrier_share, next_move, step_length, stepped
from txauction.clearing.solvers.mixture import Block, Template
from txauction.clearing.solvers.schur import NormalEquations, Scaling
from txauction.clearing.solvers.workers import Workers
from txauction.grid.network import Floats

# A proximal term on every variable. It caps the scaling, so that the Schur complement keeps its small entries.
_PROXIMAL = 1e-7
_FREE_PROXIMAL, _MANY_FREE = 1e-8, 0.02  # variables that no cut holds have much further to go
_LEAST_PROXIMAL = 1e-13
_FIRST_SHADOW_PRICE = 0.1
_RESIDUAL_PER_GAP = 3  # what a long step may let the residuals be worth
_CORRECTORS = 1
_UNCANCELLED = 0.01  # the share of the rows' residuals that is counted even where their worth cancels


class Parts(NamedTuple):
    """The variables that must stay positive, or their multipliers. All but `spare` have a row for each block."""

    v: Floats
    above: Floats  # upper × w − v
    w: Floats
    slack: Floats  # of each row; an equation's and the padding's stay at 1 and affect nothing
    spare: Floats

    def flat(self) -> Floats:
        return np.concatenate([each.ravel() for each in self])

    def like(self, flat: Floats) -> Parts:
        pieces = np.split(flat, np.cumsum([each.size for each in self[:-1]]))
        return Parts(*(piece.reshape(each.shape) for piece, each in zip(pieces, self, strict=True)))


@dataclass(frozen=True, slots=True)
class Iterate:
    primal: Parts
    dual: Parts
    multipliers: Floats  # of each block's own rows, then of its dense rows
    prices: Floats
    sizes: tuple[int, ...]  # how many dense rows each block had

    @property
    def variables(self) -> Floats:
        return np.column_stack([self.primal.v, self.primal.w])


@dataclass(frozen=True, slots=True)
class SideObjective:
    """Taken off the dual's objective: slope·d + ½ dᵀ·curvature·d, where d is the prices less `centre`."""

    centre: Floats
    slope: Floats
    curvature: Floats

    def slope_at(self, prices: Floats) -> Floats:
        slope: Floats = self.slope + self.curvature @ (prices - self.centre)
        return slope

    def plus(self, centre: Floats, slope: Floats | float, curvature: Floats | float) -> SideObjective:
        """With another, which leaves out the last price: that of the weights' sum."""
        total = SideObjective(centre, self.slope_at(centre), self.curvature.copy())
        total.slope[:-1] += slope
        total.curvature[:-1, :-1] += curvature
        return total


class InteriorPoint:
    """`pull` times the barrier's weight draws the prices towards `anchor`, so that they stay finite on the way."""

    def __init__(self, template: Template, anchor: Floats, pull: Floats, lanes: Workers) -> None:
        self._template, self._anchor, self._pull, self._lanes = template, anchor, pull, lanes
        self._owned = template.own.shape[0]
        self.drop_side_objectives()
        self.steps = 0
        # Whether the last step left no multiplier behind. A light block's would not show in `doubt`.
        self.dual_mended = False
        self.price_move = np.inf  # the most that the last step would have moved a price, taken in full
        self._target = 0.0  # the barrier's weight that the last step aimed at

    def drop_side_objectives(self) -> None:
        count = len(self._anchor)
        self.side = SideObjective(self._anchor, np.zeros(count), np.zeros((count, count)))

    def add_side_objective(self, slope: Floats | float = 0, curvature: Floats | float = 0) -> None:
        """On the change from the present prices."""
        self.side = self.side.plus(self.iterate.prices, slope, curvature)
        self._move_to(self.iterate)

    def start(self, blocks: Sequence[Block], shadow_prices: Sequence[Floats], weights: Floats, gap: float) -> None:
        """Near these prices and weights. Each variable is the barrier's answer to them, so the start is central."""
        template, prices = self._template, self._anchor.copy()
        self._set_blocks(blocks)
        many_free = template.free.sum() > _MANY_FREE * len(template.free)
        # A second start means that the first went wrong, so it takes the safer term.
        self._most_proximal = _FREE_PROXIMAL if many_free and not self.steps else _PROXIMAL
        self._proximal = self._most_proximal
        centring = gap / (len(blocks) * (2 * len(template.upper) + 1) + self._is_limit.sum())
        multipliers: Floats = np.zeros(self._is_limit.shape)
        for number, known in enumerate(shadow_prices):
            multipliers[number, self._owned : self._owned + len(known)] = -known
        # A solve that was cut short can leave a limit's shadow price below 0.
        multipliers[self._is_limit] = np.minimum(multipliers[self._is_limit], 0) - _FIRST_SHADOW_PRICE
        priced = self._priced(multipliers, prices)
        upper = np.outer(weights, template.upper)
        share = barrier_share(template.cost - priced[:, :-1], upper, centring)
        usual = np.outer(weights, template.usual)
        v = np.where(template.free, usual, np.minimum(upper * share, usual))
        slack = np.where(self._is_limit, centring / np.maximum(-multipliers, 1e-9), 1)
        spare = centring / np.maximum(-(prices @ template.spare), _FIRST_SHADOW_PRICE)
        primal = Parts(v, upper - v, weights, slack, spare)
        dual = primal.like(centring / primal.flat())
        prices[-1] += (self._costs - priced[:, -1] - dual.above @ template.upper - dual.w).min()
        self._move_to(Iterate(primal, dual, multipliers, prices, self._sizes))

    def resume(self, blocks: Sequence[Block], iterate: Iterate) -> None:
        """From an iterate of the same blocks, which may since have gained rows."""
        self._set_blocks(blocks)
        products = iterate.primal.v * iterate.dual.v if iterate.primal.v.size else iterate.primal.w * iterate.dual.w
        centring = float(products.mean())
        more = (0, 0), (0, self._is_limit.shape[1] - iterate.multipliers.shape[1])
        new = self._is_limit & (np.arange(self._is_limit.shape[1]) >= self._owned + np.array(iterate.sizes)[:, None])
        room = np.maximum(np.abs(self._applied(iterate.variables)[0]), np.sqrt(centring * iterate.primal.w[:, None]))
        slack = np.where(new, room, np.pad(iterate.primal.slack, more, constant_values=1))
        price = np.where(new, centring / room, np.pad(iterate.dual.slack, more, constant_values=centring))
        multipliers = np.where(new, -price, np.pad(iterate.multipliers, more))
        primal, dual = iterate.primal._replace(slack=slack), iterate.dual._replace(slack=price)
        self._move_to(Iterate(primal, dual, multipliers, iterate.prices, self._sizes))

    def _set_blocks(self, blocks: Sequence[Block]) -> None:
        self._blocks, self._sizes = list(blocks), tuple(len(block.rows) for block in blocks)
        self._costs = np.array([block.cost for block in blocks])
        self._is_limit = np.zeros((len(blocks), self._owned + max(self._sizes)), bool)
        for flags, block in zip(self._is_limit, blocks, strict=True):
            flags[self._owned :][: len(block.rows)] = ~block.equal
        # w stands for all the MW of its block, and is held back accordingly.
        self._weight_size = np.array([1 + np.square(block.rows[:, -1]).max(initial=0) for block in blocks])

    def _applied(self, variables: Floats) -> tuple[Floats, Floats]:
        """Each block's rows, and the links, at these v and w."""
        state, own, links = self._template.parts
        values = np.ascontiguousarray((self._template.rows @ variables.T).T)
        rows = np.zeros(self._is_limit.shape)
        rows[:, : self._owned] = values[:, own]
        for number, block in enumerate(self._blocks):
            rows[number, self._owned : self._owned + len(block.rows)] = block.rows @ values[number, state]
        return rows, values[:, links].sum(axis=0)

    def _priced(self, multipliers: Floats, prices: Floats) -> Floats:
        """The transpose of that."""
        state, own, links = self._template.parts
        values = np.empty((len(self._blocks), self._template.rows.shape[0]))
        values[:, own] = multipliers[:, : self._owned]
        values[:, links] = prices
        for number, block in enumerate(self._blocks):
            values[number, state] = multipliers[number, self._owned : self._owned + len(block.rows)] @ block.rows
        return np.ascontiguousarray((self._template.columns @ values.T).T)

    def _move_to(self, iterate: Iterate) -> None:
        """Work out the residuals there."""
        template, primal, dual, prices = self._template, iterate.primal, iterate.dual, iterate.prices
        fit = np.outer(primal.w, template.upper) / (primal.v + primal.above)
        primal.v[:] *= fit
        primal.above[:] *= fit
        self.iterate, variables = iterate, iterate.variables
        self._primal, self._dual = primal.flat(), dual.flat()
        self.gap = float(self._primal @ self._dual)
        self.pairs = len(self._primal)
        self.centring = self.gap / self.pairs

        rows, links = self._applied(variables)
        self._rows_missed = rows + primal.slack * self._is_limit
        self._links_missed = links + template.spare @ primal.spare - template.target
        self._links_missed += self.side.slope_at(prices)
        self.missed = max(np.abs(self._links_missed).max(), np.abs(self._rows_missed).max(initial=0))

        missed = self._costs_missed = -self._priced(iterate.multipliers, prices)
        missed[:, :-1] += template.cost - dual.v + dual.above
        missed[:, -1] += self._costs - dual.above @ template.upper - dual.w
        self._slack_missed = -(iterate.multipliers + dual.slack) * self._is_limit
        self._spare_missed = -(prices @ template.spare) - dual.spare
        # Roughly what the residuals are worth, in money.
        drawn = self._links_missed + self._target * self._pull * (prices - self._anchor)
        worth = np.append(drawn * prices, self._rows_missed * iterate.multipliers)
        self._of_rows = abs(worth.sum()) + _UNCANCELLED * np.abs(worth).sum()
        # A free variable counts from its middle, which moves with the weight.
        self._of_costs = np.abs(missed[:, :-1] * (primal.v - np.outer(primal.w, template.middle))).sum()
        self._of_costs += np.abs(missed[:, -1] + missed[:, :-1] @ template.middle) @ primal.w
        self.doubt = float(self._of_rows + self._of_costs)

    def shadow_prices(self) -> list[Floats]:
        """Of each block's dense rows."""
        return [-each[self._owned :][:size] for each, size in zip(self.iterate.multipliers, self._sizes, strict=True)]

    def step(self, least_gap: float, clock: Clock) -> None:
        """Aim no lower than `least_gap`. Raises SolverTrouble."""
        template, iterate, upper = self._template, self.iterate, self._template.upper
        ratio = iterate.primal.like(self._dual / self._primal)
        diagonal = 1 / (ratio.v + ratio.above + self._proximal)
        middle = template.middle
        follows = diagonal * (ratio.above * upper + self._proximal * middle)
        apart = ratio.above * (ratio.v * upper**2 + self._proximal * (upper - middle) ** 2)
        apart += self._proximal * ratio.v * middle**2
        stiffness = ratio.w + (diagonal * apart).sum(axis=1) + self._proximal * self._weight_size
        scaling = Scaling(diagonal, follows, 1 / stiffness)
        give, spare_give = self._is_limit / ratio.slack, 1 / (ratio.spare + self._proximal)
        curvature = np.diag(self.centring * self._pull) + self.side.curvature
        if len(spare_give):
            curvature += template.spare @ sparse.diags_array(spare_give) @ template.spare.T
        equations = NormalEquations(template, self._blocks, scaling, give, curvature, self._lanes, clock)
        drawn = self._pull * (iterate.prices - self._anchor)

        def newton(wanted: Floats, target: float) -> Move:
            self._target = target
            rate = iterate.primal.like(wanted / self._primal)
            pushes = -self._costs_missed
            pushes[:, :-1] += rate.v - rate.above
            pushes[:, -1] += rate.above @ upper + rate.w
            slack = give * (rate.slack - self._slack_missed)
            spare = spare_give * (rate.spare - self._spare_missed)
            rows, links = self._applied(scaling.times(pushes))
            multipliers, prices = equations.solve(
                -(self._rows_missed + rows + slack),
                -(self._links_missed + target * drawn + links + template.spare @ spare),
            )
            moves = scaling.times(pushes + self._priced(multipliers, prices))
            v, w = moves[:, :-1], moves[:, -1]
            slack += give * multipliers
            spare += spare_give * (prices @ template.spare)
            primal = Parts(v, np.outer(w, upper) - v, w, slack, spare).flat()
            return primal, (wanted - self._dual * primal) / self._primal, multipliers, prices

        move, forward, back = next_move(self._primal, self._dual, newton, least_gap, _CORRECTORS, long=True)
        self.steps += 1
        self.price_move = float(np.abs(move[3][:-1]).max(initial=0))
        forward, back = self._take(move, forward, back)
        # The proximal term leaves a residual in the costs; without it, rounding leaves one in the rows.
        if min(forward, back) > 0.5 and self._of_costs > 10 * max(self._of_rows, self.gap):
            self._proximal = max(self._proximal / 10, _LEAST_PROXIMAL)
        elif min(forward, back) > 0.5 and self._of_rows > 10 * max(self._of_costs, self.gap):
            self._proximal = min(self._proximal * 3, self._most_proximal)

    def _take(self, move: Move, forward: float, back: float) -> tuple[float, float]:
        """The variables that a long step leaves behind add to the residuals. If by too much, it is shortened."""
        iterate, primal, dual, before = self.iterate, self._primal, self._dual, (self._of_rows, self._of_costs)
        safe = step_length(primal, move[0]), step_length(dual, move[1])
        for last in (False, False, True):
            self._move_to(
                replace(
                    iterate,
                    primal=iterate.primal.like(stepped(primal, forward * move[0])),
                    dual=iterate.dual.like(stepped(dual, back * move[1])),
                    multipliers=iterate.multipliers + back * move[2],
                    prices=iterate.prices + back * move[3],
                )
            )
            allowed = _RESIDUAL_PER_GAP * self.gap
            trials = zip((forward, back), safe, (self._of_rows, self._of_costs), before, strict=True)
            lengths = tuple(
                length if after <= max(allowed, was * (1 - least)) else max(least, length / 3)
                for length, least, after, was in trials
            )
            if last or lengths == (forward, back):
                break
            forward, back = lengths
        self.dual_mended = 0.9 < back <= safe[1]
        return forward, back

"""An interior-point method for a weighted mixture of similar linear programs.

Every *block* has a weight w and its own copy of the template's variables v:

    minimise    Σ (cost·v + block.cost × w)
    bounds      0 ≤ v ≤ upper × w
    dense rows  block.factors · state(v, w) ≤ block.room × w
    own rows    own(v, w) = 0
    links       Σ linked(v, w) + spare·e + curvature·λ = target,  e ≥ 0,  Σ w = 1

λ is the links' multiplier. A step eliminates each block onto the links with dense products, so its work is linear in
the number of blocks, where a general solver's grows with about the cube. It is Mehrotra's method, with Gondzio's
correctors, and can be stopped between any two steps.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from txauction.clearing.solvers.blocks import Batch, Block, FoldedBatch, Template
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.mehrotra import CORRECTORS, TO_BOUNDARY, cholesky
from txauction.clearing.solvers.workers import LANES
from txauction.grid.network import Floats, Matrix

T = TypeVar("T")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_BATCH_ENTRIES = 150_000  # small blocks are stacked up to this size, so that Python's overhead is shared


@dataclass(frozen=True, slots=True)
class Links:
    target: Floats
    prices: Floats  # where λ starts
    spare: Matrix
    curvature: Floats  # a diagonal


class Mixture:
    """It starts at the blocks' and the links' prices, with each complementary pair's product at `centring`."""

    _move: tuple[Floats, Floats, Floats]  # of the multipliers, the spare variables and their own multipliers

    def __init__(
        self,
        template: Template,
        cost: Floats,
        blocks: Sequence[Block],
        links: Links,
        centring: float,
        lanes: Mapper = map,
    ) -> None:
        self._template, self._links, self._map = template, links, lanes
        self._spare = sparse.vstack([links.spare, sparse.csr_array((1, links.spare.shape[1]))], format="csr")
        self._order = sorted(range(len(blocks)), key=lambda index: len(blocks[index].room))
        groups: list[list[Block]] = [[]]
        for block in (blocks[index] for index in self._order):
            entries = (len(block.room) + template.own_count) * template.row_count + template.count
            if groups[-1] and entries * (len(groups[-1]) + 1) > _BATCH_ENTRIES:
                groups.append([])
            groups[-1].append(block)
        self._duals = np.append(links.prices, 0)
        kinds = [FoldedBatch if len(group[-1].room) > 2 * (template.state_count + 1) else Batch for group in groups]
        batches = self._batches = [
            kind(template, cost, group, self._duals, centring) for kind, group in zip(kinds, groups, strict=True)
        ]
        self._lanes = [batches[lane::LANES] for lane in range(min(LANES, len(batches)))]
        self._stacked = []
        for lane in self._lanes:
            sizes = np.cumsum([batch.eliminated for batch in lane])
            self._stacked.append(np.empty((sizes[-1], len(self._duals))))
            for batch, part in zip(lane, np.split(self._stacked[-1], sizes[:-1]), strict=True):
                batch.on_links = part
        self._duals[-1] = min(batch.weight_margins(self._duals).min() for batch in batches)
        self._floors = np.maximum(-(self._spare.T @ self._duals), 0.1)
        self.spared = centring / self._floors
        self.pairs = sum(batch.pairs for batch in batches) + len(self.spared)
        self.steps = 0
        self._measure()

    def _each(self, work: Callable[[Batch], T]) -> list[T]:
        """In an order that does not depend on timing."""
        if len(self._lanes) == 1:
            return [work(self._batches[0])]
        return [each for lane in self._map(lambda lane: [*map(work, lane)], self._lanes) for each in lane]

    def _measure(self) -> None:
        links = self._links
        self._missed = sum(self._each(lambda batch: batch.measure(self._duals))) + self._spare @ self.spared
        self._missed -= np.append(links.target, 1)
        self._missed[:-1] += links.curvature * self.prices
        self._floors_missed = -(self._spare.T @ self._duals) - self._floors
        self.gap = float(sum(batch.gap for batch in self._batches) + self.spared @ self._floors)
        # In MW; and roughly what the rows that are missed are worth, in money.
        self.missed = max(np.abs(self._missed).max(), *(batch.missed for batch in self._batches))
        self.doubt = float(np.abs(self._missed) @ np.abs(self._duals) + sum(batch.doubt for batch in self._batches))

    @property
    def prices(self) -> Floats:
        return self._duals[:-1]

    @property
    def value(self) -> float:
        return float(sum(batch.value for batch in self._batches))

    def _by_block(self, parts: Iterable[Iterable[T]]) -> list[T]:
        found = dict(zip(self._order, (each for part in parts for each in part), strict=True))
        return [found[index] for index in range(len(found))]

    def bounds(self) -> Floats:
        """For each block, a proven lower bound on the least of cost − λ·(linked − target) at a weight of 1."""
        bounds: Floats = np.array(self._by_block(batch.bounds(self.prices) for batch in self._batches))
        bounds += self.prices @ self._links.target
        return bounds

    def variables(self) -> list[Floats]:
        """Each block's v, and then its w."""
        return self._by_block(batch.variables() for batch in self._batches)

    def row_prices(self) -> list[Floats]:
        """Of each block's dense rows, then of its own."""
        return self._by_block(batch.row_prices() for batch in self._batches)

    def step(self, least_gap: float, clock: Clock) -> float:
        """Aim no lower than `least_gap`. Returns the shorter of the step's two lengths. Raises SolverTrouble."""
        self._factorise(clock)
        lengths = self._direction(0, predicted=False)
        expected = sum(self._each(lambda batch: batch.gap_after(*lengths)))
        expected += (self.spared + lengths[0] * self._move[1]) @ (self._floors + lengths[1] * self._move[2])
        target = max(self.gap * min(expected / self.gap, 1) ** 3, least_gap) / self.pairs
        lengths = self._direction(target, predicted=True)
        for _ in range(CORRECTORS):
            if min(lengths) > 0.9:
                break
            clock.check()
            move, hoped = self._move, tuple(min(1.5 * length + 0.2, 1) for length in lengths)
            longer = self._direction(target, hoped=hoped)
            if sum(longer) < 1.01 * sum(lengths):
                self._move = move
                self._each(Batch.retract)
                break
            lengths = longer
        primal, dual = (min(1, TO_BOUNDARY * length) for length in lengths)
        self._each(lambda batch: batch.advance(primal, dual))
        self._duals += dual * self._move[0]
        self.spared += primal * self._move[1]
        self._floors += dual * self._move[2]
        self.steps += 1
        self._measure()
        return float(min(primal, dual))

    def _factorise(self, clock: Clock) -> None:
        def eliminate(batch: Batch) -> tuple[Floats, Floats]:
            clock.check()
            return batch.factorise()

        scalings, weight_columns = zip(*self._each(eliminate), strict=True)
        reduced = self._template.on_links(np.sum(scalings, axis=0), np.vstack(weight_columns))
        if len(self.spared):
            reduced += (self._spare @ sparse.diags_array(self.spared / self._floors) @ self._spare.T).toarray()
        size = reduced.diagonal() + np.append(self._links.curvature, 0)
        np.fill_diagonal(reduced, size)
        for product in (self._map if len(self._lanes) > 1 else map)(lambda rows: rows.T @ rows, self._stacked):
            reduced -= product
        self._cholesky = cholesky(reduced, size)

    def _direction(self, target: float, predicted: bool = False, hoped: tuple[float, ...] = ()) -> tuple[float, float]:
        """Newton's direction, and how far the primal and the dual variables can go along it."""
        spared, floors = self.spared, self._floors
        if not hoped:
            self._wanted = target - spared * floors - (self._move[1] * self._move[2] if predicted else 0)
        pushed = (self._wanted - spared * self._floors_missed) / floors
        right = -self._missed - self._spare @ pushed - sum(self._each(lambda b: b.reduce(target, predicted, hoped)))
        duals = lapack.dpotrs(self._cholesky, right, lower=True)[0]
        floors_move = self._floors_missed - self._spare.T @ duals
        spared_move = (self._wanted - spared * floors_move) / floors
        self._move = duals, spared_move, floors_move
        rates = np.array(self._each(lambda batch: batch.expand(duals))).max(axis=0)
        primal = max(rates[0], (-spared_move / spared).max(initial=TO_BOUNDARY))
        dual = max(rates[1], (-floors_move / floors).max(initial=TO_BOUNDARY))
        return 1 / primal, 1 / dual

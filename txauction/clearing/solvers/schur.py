"""The normal equations of a mixture, solved by a Schur complement on the links.

With R a block's dense and own rows, K the links, and D the scaling of its variables:

    block       N = R·D·Rᵀ + give = L·Lᵀ        Z = L⁻¹·R·D·Kᵀ
    links       S = Σ (K·D·Kᵀ − Zᵀ·Z) + curvature

The work is linear in the number of blocks, where a general solver's grows with about its cube.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.mehrotra import cholesky
from txauction.clearing.solvers.mixture import Block, Template
from txauction.clearing.solvers.workers import LANES, Workers
from txauction.grid.network import Floats


@dataclass(frozen=True, slots=True)
class Scaling:
    """D, with a row for each block: a diagonal on v, plus `of_weight` times the square of (`follows`, 1)."""

    diagonal: Floats
    follows: Floats  # how far v moves with w
    of_weight: Floats

    def times(self, pushes: Floats) -> Floats:
        """How v and w move under these pushes on them."""
        moves = np.empty(pushes.shape)
        moves[:, -1] = self.of_weight * (pushes[:, -1] + np.einsum("kj,kj->k", self.follows, pushes[:, :-1]))
        moves[:, :-1] = self.diagonal * pushes[:, :-1] + self.follows * moves[:, -1:]
        return moves


class NormalEquations:
    """A block's vector has its own rows first, then its dense rows, and is padded to the longest."""

    def __init__(
        self,
        template: Template,
        blocks: Sequence[Block],
        scaling: Scaling,
        give: Floats,
        curvature: Floats,
        lanes: Workers,
        clock: Clock,
    ) -> None:
        self._template, self._blocks, self._scaling, self._give = template, blocks, scaling, give
        links = template.parts[2]
        weighted = np.column_stack([scaling.follows, np.ones(len(blocks))]) * np.sqrt(scaling.of_weight[:, None])
        self._weight_columns = (template.rows @ weighted.T).T
        sizes = np.array([template.own.shape[0] + len(block.rows) for block in blocks])
        self._used = np.arange(give.shape[1]) < sizes[:, None]
        self._ends = np.cumsum([0, *sizes])
        self._couplings = np.empty((self._ends[-1], len(curvature)))  # every Z
        self._inverses: list[Floats] = [np.zeros(0)] * len(blocks)  # every L⁻¹

        total = scaling.diagonal.sum(axis=0)
        dense = template.dense_columns * np.sqrt(total[template.is_dense, None])
        low_rank = np.vstack([dense, self._weight_columns])[:, links]
        schur = low_rank.T @ low_rank + curvature
        template.products[2].add_to(schur, total)
        size = schur.diagonal().copy()
        shares = np.array_split(np.arange(len(blocks)), min(LANES, len(blocks)))
        for eliminated in lanes.map(lambda share: self._eliminate(share.tolist(), clock), shares):
            schur -= eliminated
        self._cholesky = cholesky(schur, size)

    def _eliminate(self, numbers: list[int], clock: Clock) -> Floats:
        """Factorise these blocks. Returns their Σ Zᵀ·Z."""
        template = self._template
        state, own, links = template.parts
        with_state, with_own, _ = template.products
        sparse_part = with_state.blank()
        owned = template.own.shape[0]
        for number in numbers:
            clock.check()
            rows, diagonal = self._blocks[number].rows, self._scaling.diagonal[number]
            dense = template.dense_columns * np.sqrt(diagonal[template.is_dense, None])
            low_rank = np.vstack([dense, self._weight_columns[number]])
            # The template's rows·D·Rᵀ.
            coupled = low_rank.T @ np.hstack([low_rank[:, own], low_rank[:, state] @ rows.T])
            coupled[:, owned:] += with_state.fill(sparse_part, diagonal) @ rows.T
            with_own.add_to(coupled, diagonal)
            normal = np.vstack([coupled[own], rows @ coupled[state]])
            size = normal.diagonal() + self._give[number, : len(normal)]
            np.fill_diagonal(normal, size)
            inverse = lapack.dtrtri(cholesky(normal, size), lower=True, overwrite_c=True)[0] if len(size) else normal
            self._inverses[number] = inverse
            first, last = self._ends[number : number + 2].tolist()
            np.matmul(inverse, coupled[links].T, out=self._couplings[first:last])
        couplings = self._couplings[self._ends[numbers[0]] : self._ends[numbers[-1] + 1]]
        eliminated: Floats = couplings.T @ couplings
        return eliminated

    def solve(self, of_blocks: Floats, of_links: Floats) -> tuple[Floats, Floats]:
        """The multipliers of the blocks' rows and of the links, for this right-hand side."""
        pairs = zip(self._inverses, of_blocks, strict=True)
        half = np.concatenate([inverse @ right[: len(inverse)] for inverse, right in pairs])
        prices = lapack.dpotrs(self._cholesky, of_links - half @ self._couplings, lower=True)[0]
        half -= self._couplings @ prices
        parts = zip(self._inverses, self._ends, strict=False)
        multipliers = np.zeros(of_blocks.shape)
        multipliers[self._used] = np.concatenate([half[at : at + len(inverse)] @ inverse for inverse, at in parts])
        return multipliers, prices

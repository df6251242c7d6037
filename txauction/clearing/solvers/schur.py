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
from txauction.grid.network import Flags, Floats

_FOLDED_PER_COLUMN = 1.5
_STIFFEST_FOLDED = 1e6  # times the median row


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


class _Fold:
    """A block's many slack rows R, each with its give G, replaced by the triangle T with Tᵀ·T = Rᵀ·G⁻¹·R.

    With no cut a plan holds several limits for each bus, and the work would grow with the cube of their number.
    """

    def __init__(self, rows: Floats, give: Floats, folded: Flags, owned: int) -> None:
        self._rows, self._stiffness = rows[folded[owned:]], 1 / give[folded]
        self._folded, self._kept = np.flatnonzero(folded), np.flatnonzero(~folded)
        typical = float(np.median(self._stiffness))
        scaled = self._rows * np.sqrt(self._stiffness / typical)[:, None]
        product = scaled.T @ scaled
        triangle = cholesky(product, product.diagonal().copy()) * np.sqrt(typical)
        self._inverse = lapack.dtrtri(triangle, lower=True)[0]
        self.rows = np.vstack([rows[~folded[owned:]], triangle.T])
        self.give = np.append(give[~folded], np.ones(len(triangle)))

    def right(self, whole: Floats) -> Floats:
        folded = (self._stiffness * whole[self._folded]) @ self._rows
        return np.append(whole[self._kept], self._inverse @ folded)

    def unfolded(self, whole: Floats, right: Floats, multipliers: Floats) -> Floats:
        """The multipliers of all the rows, given those of the folded ones and both right-hand sides."""
        kept, every = len(self._kept), np.empty(len(self._kept) + len(self._folded))
        state = (right - multipliers)[kept:] @ self._inverse
        every[self._kept] = multipliers[:kept]
        every[self._folded] = self._stiffness * (whole[self._folded] - self._rows @ state)
        return every


def _to_fold(give: Floats, width: int) -> Flags | None:
    """None where it would not pay. Equations, and rows that bind hard, would lose their digits."""
    if len(give) <= _FOLDED_PER_COLUMN * width:
        return None
    folded: Flags = give > np.median(give) / _STIFFEST_FOLDED
    return folded if folded.sum() > _FOLDED_PER_COLUMN * width else None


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
        self._sizes = [template.own.shape[0] + len(block.rows) for block in blocks]
        width = template.state.shape[0]
        self._folded = [_to_fold(each[:size], width) for each, size in zip(give, self._sizes, strict=True)]
        self._folds: dict[int, _Fold] = {}
        pairs = zip(self._sizes, self._folded, strict=True)
        sizes = [size if folded is None else size - int(folded.sum()) + width for size, folded in pairs]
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
            give = self._give[number, : self._sizes[number]]
            if (folded := self._folded[number]) is not None:
                fold = self._folds[number] = _Fold(rows, give, folded, owned)
                rows, give = fold.rows, fold.give
            dense = template.dense_columns * np.sqrt(diagonal[template.is_dense, None])
            low_rank = np.vstack([dense, self._weight_columns[number]])
            # The template's rows·D·Rᵀ.
            coupled = low_rank.T @ np.hstack([low_rank[:, own], low_rank[:, state] @ rows.T])
            coupled[:, owned:] += with_state.fill(sparse_part, diagonal) @ rows.T
            with_own.add_to(coupled, diagonal)
            normal = np.vstack([coupled[own], rows @ coupled[state]])
            size = normal.diagonal() + give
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
        rights = [whole[:size] for whole, size in zip(of_blocks, self._sizes, strict=True)]
        for number, fold in self._folds.items():
            rights[number] = fold.right(of_blocks[number])
        half = np.concatenate([inverse @ right for inverse, right in zip(self._inverses, rights, strict=True)])
        prices = lapack.dpotrs(self._cholesky, of_links - half @ self._couplings, lower=True)[0]
        half -= self._couplings @ prices
        multipliers = np.zeros(of_blocks.shape)
        for number, (inverse, first) in enumerate(zip(self._inverses, self._ends.tolist(), strict=False)):
            own = half[first : first + len(inverse)] @ inverse
            if number in self._folds:
                own = self._folds[number].unfolded(of_blocks[number], rights[number], own)
            multipliers[number, : len(own)] = own
        return multipliers, prices

"""A *mixture* is a linear program of similar blocks, each with a weight w and its own copy of the variables v.

    minimise    Σ (cost·v + the block's cost × w)
    bounds      0 ≤ v ≤ upper × w
    dense rows  the block's rows · state(v, w) ≤ 0, or = 0
    own rows    own(v, w) = 0
    links       Σ linked(v, w) + spare·e = target,  e ≥ 0

The last link is Σ w = 1. The links' multipliers are the *prices*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from txauction.grid.network import Flags, Floats, Matrix

_DENSE_COLUMN = 40  # entries; such a column would fill the sparse products


@dataclass(frozen=True, eq=False)
class Template:
    """What the blocks share. `state`, `own` and `linked` are rows on v and then w."""

    cost: Floats
    upper: Floats
    usual: Floats  # the most that each variable starts at, where its upper bound is only a safeguard
    free: Flags  # those that start there whatever the prices, since neither bound is expected to hold them
    state: Matrix
    own: Matrix
    linked: Matrix
    spare: Matrix
    target: Floats

    @cached_property
    def middle(self) -> Floats:
        """Where each free variable stands for no change, at a weight of 1. The proximal term holds it from there."""
        return self.usual * self.free

    @cached_property
    def rows(self) -> Matrix:
        return sparse.vstack([self.state, self.own, self.linked], format="csr")

    @cached_property
    def columns(self) -> Matrix:
        return sparse.csr_array(self.rows.T)

    @cached_property
    def parts(self) -> tuple[slice, slice, slice]:
        """Where the state, the own rows and the links are among `rows`."""
        first_own = self.state.shape[0]
        first_link = first_own + self.own.shape[0]
        return slice(first_own), slice(first_own, first_link), slice(first_link, None)

    @cached_property
    def is_dense(self) -> Flags:
        flags: Flags = np.diff(self.columns.indptr)[:-1] > _DENSE_COLUMN
        return flags

    @cached_property
    def dense_columns(self) -> Floats:
        columns: Floats = self.columns[np.flatnonzero(self.is_dense)].toarray()
        return columns

    @cached_property
    def products(self) -> tuple[Product, Product, Product]:
        """rows·D·stateᵀ, rows·D·ownᵀ and linked·D·linkedᵀ, without the dense columns and w's."""
        rows = self.rows[:, :-1] @ sparse.diags_array(1.0 * ~self.is_dense)
        rows.eliminate_zeros()
        state, own, links = self.parts
        return Product(rows, rows[state]), Product(rows, rows[own]), Product(rows[links], rows[links])


@dataclass(frozen=True, slots=True)
class Block:
    cost: float
    rows: Floats
    equal: Flags  # the rows that are equations


class Product:
    """left·D·rightᵀ for many diagonals D. It keeps its pattern, and each entry is linear in D."""

    def __init__(self, left: Matrix, right: Matrix) -> None:
        self._pattern = sparse.csr_array(abs(left) @ abs(right).T)
        row = np.repeat(np.arange(left.shape[0]), np.diff(self._pattern.indptr))
        self._place = row, self._pattern.indices
        left, right = sparse.csc_array(left), sparse.csc_array(right)
        # Every pair of a left and a right entry in one column adds to one entry of the product.
        widths = np.diff(right.indptr)
        pairs = np.diff(left.indptr) * widths
        column = np.repeat(np.arange(len(pairs)), pairs)
        down, across = np.divmod(np.arange(len(column)) - (np.cumsum(pairs) - pairs)[column], widths[column])
        one, other = left.indptr[column] + down, right.indptr[column] + across
        keys = row.astype(np.int64) * right.shape[0] + self._pattern.indices
        order = np.argsort(keys)
        entry = order[
            np.searchsorted(keys[order], left.indices[one].astype(np.int64) * right.shape[0] + right.indices[other])
        ]
        self._terms = sparse.csr_array((left.data[one] * right.data[other], (entry, column)), (len(keys), len(pairs)))

    def blank(self) -> Matrix:
        """A matrix to fill. Making one takes longer than filling it."""
        return self._pattern.copy()

    def fill(self, matrix: Matrix, diagonal: Floats) -> Matrix:
        matrix.data = self._terms @ diagonal
        return matrix

    def add_to(self, dense: Floats, diagonal: Floats) -> None:
        dense[self._place] += self._terms @ diagonal

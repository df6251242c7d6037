"""The blocks of the interior-point method: their shared matrices, and Newton's step within a batch of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from txauction.clearing.solvers.mehrotra import barrier_share, cholesky, recentred
from txauction.grid.network import Flags, Floats, Ints, Matrix

_LEAST_GIVE = 1e-9  # of a folded row, even an equation
_QR_BLOCK = 32
_DENSE_COLUMN = 40  # entries; such a column would fill the sparse products


class Template:
    """`state`, `own` and `linked` are rows on the variables and then the weight.

    `usual` is the most that each variable starts at, where its upper bound is only a safeguard.
    """

    def __init__(self, upper: Floats, usual: Floats, state: Matrix, own: Matrix, linked: Matrix) -> None:
        self.upper, self.usual, self.count = upper, usual, len(upper)
        weight = sparse.csr_array(([1.0], ([0], [self.count])), (1, self.count + 1))
        self.rows = sparse.vstack([state, own, linked, weight], format="csr")
        self.columns = sparse.csr_array(self.rows.T)
        self.state_count, self.own_count, self.row_count = state.shape[0], own.shape[0], self.rows.shape[0]
        self.first_link = first_link = self.state_count + self.own_count
        entries = np.diff(self.columns.indptr)[:-1]
        self.dense = np.flatnonzero(entries > _DENSE_COLUMN)
        self.dense_columns = self.columns[self.dense].toarray()
        # rows·D·rowsᵀ keeps its pattern, and each entry is linear in the diagonal D.
        entries[self.dense] = 0
        column = np.repeat(np.arange(self.count), entries**2)
        within = np.arange(len(column)) - np.repeat(np.cumsum(entries**2) - entries**2, entries**2)
        one, other = np.array(np.divmod(within, entries[column])) + self.columns.indptr[column]
        i: Ints = self.columns.indices[one]
        j: Ints = self.columns.indices[other]
        value: Floats = self.columns.data[one] * self.columns.data[other]

        def products(chosen: Flags, top: int, left: int, width: int) -> tuple[Ints, Matrix]:
            places, entry = np.unique(
                (i[chosen] - top).astype(np.int64) * width + j[chosen] - left, return_inverse=True
            )
            return places, sparse.csr_array((value[chosen], (entry, column[chosen])), (len(places), self.count))

        self.on_state = products(j < self.state_count, 0, 0, self.state_count)
        self.on_own = products((j >= self.state_count) & (j < first_link), 0, self.state_count, self.own_count)
        self._on_links = products(
            (i >= first_link) & (j >= first_link), first_link, first_link, self.row_count - first_link
        )

    def on_links(self, scaling: Floats, weight_columns: Floats) -> Floats:
        """The links' corner of rows·D·rowsᵀ, summed over the blocks."""
        dense = self.dense_columns[:, self.first_link :] * np.sqrt(scaling[self.dense, None])
        columns = np.vstack([dense, weight_columns])
        corner: Floats = columns.T @ columns
        places, products = self._on_links
        corner.ravel()[places] += products @ scaling
        return corner


@dataclass(frozen=True, slots=True)
class Block:
    cost: float
    factors: Floats
    room: Floats
    equal: Flags  # the dense rows that are equations
    prices: Floats  # where the dense rows' multipliers start; above 0 but for equations
    weight: float = 1.0  # where w starts


class Batch:
    """Blocks stacked along the first axis, and padded to the same number of dense rows.

    `primal` holds v, the room above v, w and the dense rows' slacks; `dual` holds the multiplier of each.
    """

    on_links: Floats  # the own rows' coupling with the links once eliminated, in memory that the mixture provides

    def __init__(
        self, template: Template, cost: Floats, blocks: Sequence[Block], links: Floats, centring: float
    ) -> None:
        self._template, self._cost, self._sizes = template, cost, [len(block.room) for block in blocks]
        count, size, n = len(blocks), max(1, *self._sizes), template.count
        self._v, self._above, self._w, self._slack = slice(n), slice(n, 2 * n), 2 * n, slice(2 * n + 1, None)
        self._factors = np.zeros((count, template.state_count, size))
        self._room, self._is_limit, self.duals = (
            *np.zeros((2, count, size)),
            np.zeros((count, size + template.own_count)),
        )
        for index, block in enumerate(blocks):
            rows = slice(len(block.room))
            self._factors[index, :, rows], self._room[index, rows] = block.factors.T, block.room
            self._is_limit[index, rows], self.duals[index, rows] = ~block.equal, -block.prices
        self._block_cost, weights = np.array([[block.cost, block.weight] for block in blocks]).T
        self._paired = np.hstack([np.ones((count, 2 * n + 1)), self._is_limit])
        self.pairs = int(self._paired.sum())
        self._start(links, weights[:, None], centring)
        places, states = template.on_state[0], template.state_count
        place = np.arange(count)[:, None]
        rows, columns = place * template.row_count + places // max(states, 1), place * states + places % max(states, 1)
        starts = np.searchsorted(rows.ravel(), np.arange(count * template.row_count + 1))
        shape = (count * template.row_count, count * states)
        self._on_state = sparse.csr_array((np.zeros(rows.size), columns.ravel(), starts), shape)

    def _start(self, links: Floats, weights: Floats, centring: float) -> None:
        """Each variable is the barrier's answer to the starting prices, so the start is central."""
        template = self._template
        margin, upper = self._cost - self._priced(self.duals, links)[:, :-1], template.upper * weights
        v = np.minimum(upper * barrier_share(margin, upper, centring), template.usual * weights)
        slack = centring / np.where(self._is_limit, -self.duals[:, : self._room.shape[1]], centring)
        self._primal = np.hstack([v, upper - v, weights, slack])
        self._dual = centring / self._primal

    def _applied(self, variables: Floats) -> tuple[Floats, Floats]:
        """The own rows, dense ones first, and the links, at these v and w."""
        template = self._template
        rows = (template.rows @ variables.T).T
        dense = (rows[:, None, : template.state_count] @ self._factors)[:, 0] - self._room * variables[:, -1:]
        return np.hstack([dense, rows[:, template.state_count : template.first_link]]), rows[:, template.first_link :]

    def _priced(self, duals: Floats, links: Floats) -> Floats:
        """The transpose of that."""
        template, size = self._template, self._room.shape[1]
        rows = np.empty((template.row_count, len(duals)))
        rows[: template.state_count] = (self._factors @ duals[:, :size, None])[:, :, 0].T
        rows[template.state_count : template.first_link], rows[template.first_link :] = (
            duals[:, size:].T,
            links[:, None],
        )
        priced: Floats = np.ascontiguousarray((template.columns @ rows).T)
        priced[:, -1] -= (self._room * duals[:, :size]).sum(axis=1)
        return priced

    def variables(self) -> Floats:
        return np.hstack([self._primal[:, self._v], self._primal[:, self._w, None]])

    def row_prices(self) -> list[Floats]:
        return [-duals[:size] for duals, size in zip(self.duals, self._sizes, strict=True)]

    def weight_margins(self, links: Floats) -> Floats:
        margins: Floats = self._block_cost - self._priced(self.duals, links)[:, -1]
        margins -= self._dual[:, self._above] @ self._template.upper + self._dual[:, self._w]
        return margins

    def bounds(self, prices: Floats) -> Floats:
        priced = self._priced(self.duals, np.append(prices, 0))
        bounds: Floats = self._block_cost - priced[:, -1]
        bounds += np.minimum(self._cost - priced[:, :-1], 0) @ self._template.upper
        return bounds

    def measure(self, links: Floats) -> Floats:
        """Work out the residuals. Returns the blocks' part of the links."""
        primal, dual, variables = self._primal, self._dual, self.variables()
        self._rows_missed, linked = self._applied(variables)
        self._rows_missed[:, : self._room.shape[1]] += primal[:, self._slack] * self._is_limit
        missed = self._costs_missed = -self._priced(self.duals, links)
        missed[:, :-1] += self._cost - dual[:, self._v] + dual[:, self._above]
        missed[:, -1] += self._block_cost - dual[:, self._above] @ self._template.upper - dual[:, self._w]
        self._products = primal * dual * self._paired
        self.gap, self.missed = self._products.sum(), np.abs(self._rows_missed).max(initial=0)
        self.doubt = np.abs(self._rows_missed * self.duals).sum() + np.abs(missed * variables).sum()
        self.value = (variables[:, :-1] @ self._cost).sum() + variables[:, -1] @ self._block_cost
        return np.asarray(linked.sum(axis=0))

    def factorise(self) -> tuple[Floats, Floats]:
        """Eliminate the variables, then the own rows. Returns what the links' corner needs."""
        template, upper = self._template, self._template.upper
        ratios, first_link = self._dual / self._primal, template.first_link
        dense, room, give = self._dense_rows(self._is_limit / ratios[:, self._slack])
        count, states, size = dense.shape
        scaling = self._scaling = 1 / (ratios[:, self._v] + ratios[:, self._above])
        self._follows = ratios[:, self._above] * scaling * upper  # how far v moves with w
        self._weight_scaling = 1 / (ratios[:, self._w] + (self._follows * ratios[:, self._v]) @ upper)

        self._on_state.data[:] = (template.on_state[1] @ scaling.T).T.ravel()
        coupled = (self._on_state @ dense.reshape(count * states, size)).reshape(count, template.row_count, size)
        on_own = np.zeros((count, template.row_count * template.own_count))
        on_own[:, template.on_own[0]] = (template.on_own[1] @ scaling.T).T
        coupled = np.concatenate([coupled, on_own.reshape(count, template.row_count, -1)], axis=2)
        normal = np.concatenate([dense.transpose(0, 2, 1) @ coupled[:, :states], coupled[:, states:first_link]], axis=1)

        # The dense columns, and the weight's, are added as products of low rank.
        roots = np.sqrt(np.column_stack([scaling[:, template.dense], self._weight_scaling]))
        columns = np.empty((count, roots.shape[1], template.row_count))
        columns[:, :-1] = template.dense_columns
        columns[:, -1] = (template.rows @ np.column_stack([self._follows, np.ones(count)]).T).T
        columns *= roots[:, :, None]
        own = np.concatenate([columns[:, :, :states] @ dense, columns[:, :, states:first_link]], axis=2)
        own[:, -1, :size] -= room * roots[:, -1:]
        normal += own.transpose(0, 2, 1) @ own
        to_links = coupled[:, first_link:]
        to_links += columns[:, :, first_link:].transpose(0, 2, 1) @ own

        every = np.arange(size)
        normal[:, every, every] += give
        self._inverse = np.array(
            [lapack.dtrtri(cholesky(each, each.diagonal().copy()), lower=True)[0] for each in normal]
        )
        np.matmul(self._inverse, to_links.transpose(0, 2, 1), out=self.on_links.reshape(count, normal.shape[1], -1))
        return scaling.sum(axis=0), columns[:, -1, first_link:]

    @property
    def eliminated(self) -> int:
        """The rows of `on_links`."""
        return self.duals.size

    def _dense_rows(self, give: Floats) -> tuple[Floats, Floats, Floats]:
        """Their factors and room, and how far each gives under its multiplier."""
        return self._factors, self._room, give

    def _folded(self, missed: Floats) -> Floats:
        return missed

    def _unfolded(self, duals: Floats) -> Floats:
        return duals

    def _moved(self, pushes: Floats) -> Floats:
        """How v and w move under these pushes on them."""
        moves = np.empty(pushes.shape)
        moves[:, -1] = self._weight_scaling * (pushes[:, -1] + np.einsum("kj,kj->k", self._follows, pushes[:, :-1]))
        moves[:, :-1] = self._scaling * pushes[:, :-1] + self._follows * moves[:, -1:]
        return moves

    def reduce(self, target: float, predicted: bool, hoped: tuple[float, ...]) -> Floats:
        """The first half of a direction: the blocks' part of the links' right-hand side."""
        if hoped:
            self._kept = self._wanted, self._move
            products = (self._primal + hoped[0] * self._move[0]) * (self._dual + hoped[1] * self._move[1])
            wanted = self._wanted + recentred(products, target)
        else:
            wanted = target - self._products - (self._move[0] * self._move[1] if predicted else 0)
        self._wanted: Floats = wanted * self._paired
        rates, size = self._wanted / self._primal, self._room.shape[1]
        pushes = self._pushes = -self._costs_missed
        pushes[:, :-1] += rates[:, self._v] - rates[:, self._above]
        pushes[:, -1] += rates[:, self._above] @ self._template.upper + rates[:, self._w]
        own, linked = self._applied(self._moved(pushes))
        own += self._rows_missed
        own[:, :size] += self._wanted[:, self._slack] / self._dual[:, self._slack]
        self._half = -(self._inverse @ self._folded(own)[:, :, None])[:, :, 0]
        return np.asarray(linked.sum(axis=0) + self._half.ravel() @ self.on_links)

    def expand(self, links: Floats) -> tuple[float, float]:
        """The second half. Returns the fastest rates at which primal and dual variables fall to 0."""
        half = self._half - (self.on_links @ links).reshape(self._half.shape)
        duals = self._unfolded((half[:, None] @ self._inverse)[:, 0])
        moves = self._moved(self._pushes + self._priced(duals, links))
        primal, slack = np.empty(self._primal.shape), self._slack
        primal[:, self._v], primal[:, self._w] = moves[:, :-1], moves[:, -1]
        primal[:, self._above] = self._template.upper * moves[:, -1:] - moves[:, :-1]
        of_limits = duals[:, : self._room.shape[1]] * self._is_limit
        primal[:, slack] = (self._wanted[:, slack] + self._primal[:, slack] * of_limits) / self._dual[:, slack]
        dual = (self._wanted - self._dual * primal) / self._primal
        self._move: tuple[Floats, Floats, Floats] = primal, dual, duals
        return -(primal / self._primal).min(), -(dual / self._dual).min()

    def retract(self) -> None:
        """Forget the last corrector."""
        self._wanted, self._move = self._kept

    def gap_after(self, primal: float, dual: float) -> float:
        return float(np.vdot((self._primal + primal * self._move[0]) * self._paired, self._dual + dual * self._move[1]))

    def advance(self, primal: float, dual: float) -> None:
        self._primal += primal * self._move[0]
        self._dual += dual * self._move[1]
        self.duals += dual * self._move[2]


class FoldedBatch(Batch):
    """For far more dense rows than a state has entries. In Newton's step, a QR factorisation folds them to so many."""

    @property
    def eliminated(self) -> int:
        return len(self.duals) * int(self._template.first_link + 1)

    def _dense_rows(self, give: Floats) -> tuple[Floats, Floats, Floats]:
        self._firmness, width = 1 / np.sqrt(give + _LEAST_GIVE), self._template.state_count + 1
        rows = np.concatenate([self._factors, self._room[:, None]], axis=1) * self._firmness[:, None]
        self._turns = [lapack.dgeqrt(min(_QR_BLOCK, width), each.T, overwrite_a=True)[:2] for each in rows]
        roots = np.array([np.triu(reflectors[:width]).T for reflectors, _ in self._turns])
        return roots[:, :-1], roots[:, -1], np.ones(roots.shape[:2])

    def _turned(self, vectors: Floats, way: str) -> Floats:
        pairs = zip(self._turns, vectors, strict=True)
        return np.array([lapack.dgemqrt(*turn, vector[:, None], trans=way)[0][:, 0] for turn, vector in pairs])

    def _folded(self, missed: Floats) -> Floats:
        dense, own = np.hsplit(missed, [self._room.shape[1]])
        kept, self._beside = np.hsplit(self._turned(self._firmness * dense, "T"), [self._template.state_count + 1])
        return np.hstack([kept, own])

    def _unfolded(self, duals: Floats) -> Floats:
        kept, own = np.hsplit(duals, [self._template.state_count + 1])
        return np.hstack([self._firmness * self._turned(np.hstack([kept, -self._beside]), "N"), own])

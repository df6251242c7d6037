"""Rights as the columns of A."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from txauction.clearing.problem.commodities import Commodities, Paths
from txauction.grid.network import Flags, Floats, Ints, Matrix


@dataclass(frozen=True, slots=True)
class Terms:
    """What some rights are. An offer to sell runs from its right's sink to its source, at minus its price."""

    paths: Paths
    option: Ints  # 1 buys an option, −1 sells one, and 0 is an obligation
    periods: Flags  # a row for each right
    mw: Floats
    price: Floats
    minimum: Floats  # the least award other than none
    account: Ints  # the credit limit that it counts against, or −1
    exposure: Floats  # of a MW
    link: Ints  # 0, except in `Market.with_link_lots`: n + 1 raises link n's flow, and −(n + 1) lowers it

    def __getitem__(self, chosen: Ints | Flags) -> Terms:
        return Terms(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: Terms) -> Terms:
        names = [field.name for field in fields(self)[1:]]
        joined = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        return Terms(self.paths + other.paths, *joined)

    def merged(self) -> Terms:
        """One right for each column of A, with all its MW."""
        kinds = np.unique(np.packbits(self.periods, axis=1), axis=0, return_inverse=True)[1].ravel()
        paths = np.unique(self.paths.keys, return_inverse=True)[1]
        keys = (paths * 3 + self.option) * (len(kinds) + 1) + kinds
        _, first, column = np.unique(keys, return_index=True, return_inverse=True)
        return replace(self[first], mw=np.bincount(column, self.mw, len(first)).astype(float))

    def options_in(self, period: int) -> tuple[Ints, Paths]:
        """The rights that buy or sell an option in this period, and those options' paths."""
        chosen = np.flatnonzero((self.option != 0) & self.periods[:, period])
        paths, buys = self.paths[chosen], self.option[chosen] > 0
        return chosen, Paths(np.where(buys, paths.source, paths.sink), np.where(buys, paths.sink, paths.source))


class Rights:
    """Their *variables* are each right's MW, then the total from or to each hub in each period.

    A right at a hub of 500 buses then has one coefficient, not 500.
    """

    def __init__(self, commodities: Commodities, terms: Terms) -> None:
        self.commodities, self.terms, self.mw, self.price = commodities, terms, terms.mw, terms.price
        parts = [self._in_period(period) for period in range(commodities.period_count)]
        totals, put, taken, put_at_hubs, taken_at_hubs = zip(*parts, strict=True)
        self.totals = sparse.vstack(totals, format="csr")  # times the rights' MW, gives the hubs' totals
        # Σ max(a, 0)·q and Σ max(−a, 0)·q at each commodity, as rows on the variables.
        self.injected = sparse.hstack([sparse.vstack(put), sparse.block_diag(put_at_hubs)], format="csr")
        self.withdrawn = sparse.hstack([sparse.vstack(taken), sparse.block_diag(taken_at_hubs)], format="csr")
        self.net = self.injected - self.withdrawn

    def _in_period(self, period: int) -> tuple[Matrix, ...]:
        commodities, terms = self.commodities, self.terms
        buses, weights, count = commodities.bus_count, commodities.weights, len(self)
        inside = np.flatnonzero(terms.periods[:, period])
        paths, ones = terms.paths[inside], np.ones(len(inside))
        ends = [
            sparse.csr_array((ones, (end, inside)), (weights.shape[1], count)) for end in (paths.source, paths.sink)
        ]
        hubs = [np.unique(end[end >= buses]) for end in (paths.source, paths.sink)]
        # Where a bus is in both the source and the sink, only the difference is injected or withdrawn.
        _, first, pair = np.unique(paths.keys, return_index=True, return_inverse=True)
        overlap = weights[:, paths.source[first]].minimum(weights[:, paths.sink[first]])
        overlap = overlap @ sparse.csr_array((ones, (pair, inside)), (len(first), count))
        traded, (trading, option_paths) = commodities.option_paths[period], terms.options_in(period)
        place = np.searchsorted(traded.keys, option_paths.keys), trading
        options = sparse.csr_array((terms.option[trading] * 1.0, place), (len(traded), count))
        others = len(traded) + commodities.link_counts[period]
        if others > len(traded):
            moving = inside[terms.link[inside] != 0]
            entries = np.sign(terms.link[moving]) * 1.0, (np.abs(terms.link[moving]) - 1, moving)
            options = sparse.vstack([options, sparse.csr_array(entries, (others - len(traded), count))], format="csr")
        at_hubs = [sparse.vstack([weights[:, used], sparse.csr_array((others, len(used)))]) for used in hubs]
        return (
            sparse.vstack([end[used] for end, used in zip(ends, hubs, strict=True)]),
            sparse.vstack([ends[0][:buses] - overlap, options.maximum(0)]),
            sparse.vstack([ends[1][:buses] - overlap, (-options).maximum(0)]),
            sparse.hstack([at_hubs[0], sparse.csr_array(at_hubs[1].shape)]),
            sparse.hstack([sparse.csr_array(at_hubs[0].shape), at_hubs[1]]),
        )

    def __len__(self) -> int:
        return len(self.mw)

    def __getitem__(self, chosen: Ints | Flags) -> Rights:
        return Rights(self.commodities, self.terms[chosen])

    @cached_property
    def hub_rows(self) -> Matrix:
        """Times the variables, is 0."""
        return sparse.hstack([self.totals, -sparse.eye_array(self.totals.shape[0])], format="csr")

    def variables(self, mw: Floats) -> Floats:
        return np.concatenate([mw, self.totals @ mw])

    def change(self, mw: Floats) -> Floats:
        """A × mw."""
        change: Floats = self.net @ self.variables(mw)
        return change

    def taken(self, commodities: Ints, factors: Floats, chosen: Ints) -> Floats:
        """What a MW of each chosen right (columns) takes of limits that have these factors on these commodities."""
        net = self.net[commodities]
        taken: Floats = factors @ net[:, chosen] + (factors @ net[:, len(self) :]) @ self.totals[:, chosen]
        return taken

    def prices(self, commodity_prices: Floats) -> Floats:
        """Aᵀλ, for one vector of prices or a column each."""
        return self.of_each(self.net.T @ commodity_prices)

    def of_each(self, of_variables: Floats) -> Floats:
        """From a figure for each variable to one for each right, which takes in those of its hubs' totals."""
        figures: Floats = of_variables[: len(self)] + self.totals.T @ of_variables[len(self) :]
        return figures

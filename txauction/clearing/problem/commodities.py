"""What is priced: each bus in each period, and each option path that is bid or offered in a period.

Each link's flow in each period is a commodity too, so that limits can be written on it, but its price is always 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.grid.network import Flags, Floats, Ints, Matrix


@dataclass(frozen=True, slots=True)
class Paths:
    """Pairs of locations (buses, then hubs), by number."""

    source: Ints
    sink: Ints

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, chosen: Ints | Flags | slice) -> Paths:
        return Paths(self.source[chosen], self.sink[chosen])

    def __add__(self, other: Paths) -> Paths:
        return Paths(np.append(self.source, other.source), np.append(self.sink, other.sink))

    @property
    def keys(self) -> Ints:
        """A number for each path, which sorts as the pairs do."""
        keys: Ints = self.source.astype(np.int64) << 32 | self.sink
        return keys

    def distinct(self) -> Paths:
        return self[np.unique(self.keys, return_index=True)[1]]

    def across(self, at_locations: Floats) -> Floats:
        """Source less sink, along the last axis."""
        difference: Floats = at_locations.take(self.source, axis=-1)
        difference -= at_locations.take(self.sink, axis=-1)
        return difference


class Commodities:
    """A period's commodities lie together: its buses, its option paths in sorted order, and then its links."""

    def __init__(self, location_weights: Matrix, reference: int, option_paths: list[Paths], links: list[int]) -> None:
        self.weights, self.option_paths = sparse.csc_array(location_weights), option_paths
        self.bus_count: int = location_weights.shape[0]
        self.link_counts = links
        before_links = np.array([self.bus_count + len(paths) for paths in option_paths])
        self._starts = np.cumsum([0, *(before_links + links)])
        self._link_starts = self._starts[:-1] + before_links
        self.count, self.period_count = int(self._starts[-1]), len(option_paths)
        self.references: Ints = self._starts[:-1] + reference  # their price is 0
        self.period: Ints = np.repeat(np.arange(self.period_count), np.diff(self._starts))
        self.is_bus: Flags = np.arange(self.count) - self._starts[self.period] < self.bus_count
        self.is_link: Flags = np.arange(self.count) >= self._link_starts[self.period]
        self.is_option: Flags = ~(self.is_bus | self.is_link)
        self.unpriced: Ints = np.union1d(self.references, np.flatnonzero(self.is_link))
        self.priced: Ints = np.delete(np.arange(self.count), self.unpriced)

    def of(self, period: int) -> slice:
        return slice(self._starts[period], self._starts[period + 1])

    def buses(self, period: int) -> slice:
        return slice(self._starts[period], self._starts[period] + self.bus_count)

    def options(self, period: int) -> slice:
        return slice(self._starts[period] + self.bus_count, self._link_starts[period])

    def links(self, period: int) -> slice:
        return slice(self._link_starts[period], self._starts[period + 1])

    def options_and_links(self, period: int) -> slice:
        return slice(self._starts[period] + self.bus_count, self._starts[period + 1])

    def injections(self, paths: Paths) -> Matrix:
        """A column for each path, on one period's buses."""
        return self.weights[:, paths.source] - self.weights[:, paths.sink]

    def price_floors(self) -> Matrix:
        """Columns whose prices may not be negative: each option path's premium, then its whole price."""
        premiums = sparse.eye_array(self.count, format="csc")[:, np.flatnonzero(self.is_option)]
        whole = [
            sparse.vstack([self.injections(paths), sparse.eye_array(len(paths) + links, len(paths))])
            for paths, links in zip(self.option_paths, self.link_counts, strict=True)
        ]
        return sparse.hstack([premiums, sparse.block_diag(whole)], format="csc")

    def floored(self, prices: Floats, least: Floats | float = 0) -> Floats:
        """With each premium raised to `least`, and to its floors, which rounding error can leave it under."""
        floored = np.where(self.is_option, np.maximum(prices, least), prices)
        for period, paths in enumerate(self.option_paths):
            obligations = paths.across(self.weights.T @ prices[self.buses(period)])
            floored[self.options(period)] = np.maximum(floored[self.options(period)], np.maximum(-obligations, 0))
        return floored

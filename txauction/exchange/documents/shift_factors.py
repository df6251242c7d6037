"""The factors that turn the binding limits' shadow prices into the price of any path."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from txauction.exchange.documents.content import Cell, Column, Document, Table, Unit
from txauction.exchange.documents.limits import shadow_price
from txauction.exchange.documents.prices import point_prices
from txauction.exchange.documents.spreadsheets import table_records
from txauction.grid.feasibility import limit_factors
from txauction.grid.network import Network
from txauction.grid.periods import case_in_period
from txauction.grid.topology import islands
from txauction.model.case import Case
from txauction.model.clearing import Clearing
from txauction.model.periods import Periods
from txauction.model.settlement import SettledRight

_DECIMALS = 10
_RIGHTS_AT_ONCE = 2_000
# A rebuilt price agrees if it is within a cent, or this share.
_CENT, _SHARE = 0.01, 1e-5


class ShiftFactors:
    """For each limit that has a shadow price, the factor of every bus and hub in the direction that binds."""

    def __init__(self, case: Case, clearing: Clearing) -> None:
        self._periods = Periods(case)
        self._limits = limits = [limit for limit in clearing.binding if limit.shadow_price]
        self._shadow = np.array([limit.shadow_price for limit in limits], float)
        self._points, self._factors = limit_factors(case, clearing.plan, limits)
        one_way = {interface.id for interface in case.interfaces}
        self._factors[[limit.flow < 0 and limit.element not in one_way for limit in limits]] *= -1
        for period, prices in point_prices(case, clearing).items():
            rows = self._rows_in([period])
            if shut := [row for row in rows if not limits[row].limit and limits[row].element not in one_way]:
                known = [row for row in rows if row not in shut]
                published = np.array([float(prices[point]) for point in self._points])
                apart = _on_each_island(case, clearing, period, self._points)
                self._orient(shut, published - self._shadow[known] @ self._factors[known], apart)

    def _rows_in(self, periods: Sequence[str | None]) -> list[int]:
        return [row for row, limit in enumerate(self._limits) if limit.period in periods]

    def _orient(self, rows: list[int], unexplained: np.ndarray, on_islands: np.ndarray) -> None:
        """A limit of 0, as on a line whose loss cuts a bus off, has no flow to show which way it binds; the prices do.

        If it binds both ways, as it can with options, the dearer way is theirs. Each island's prices have a level
        of their own.
        """
        effects = np.linalg.lstsq(np.vstack([self._factors[rows], on_islands]).T, unexplained)[0][: len(rows)]
        seen = set()
        for row, effect in sorted(zip(rows, effects, strict=True), key=lambda pair: -self._shadow[pair[0]]):
            which = self._limits[row].element, self._limits[row].contingency
            self._factors[row] *= -1 if (effect < 0) != (which in seen) else 1
            seen.add(which)

    def records(self, results: Document) -> Iterator[Sequence[Cell | float]]:
        about = (*map(Column, ("Element", "After the loss of", "Period")), Column("Shadow price", Unit.PRICE))
        rows = [(limit.element, limit.contingency, limit.period, shadow_price(limit)) for limit in self._limits]
        headings, *records = table_records(Table("Shift factors", about, rows), results)
        yield *headings, *(f"Factor at {point}" for point in self._points)
        for record, factors in zip(records, self._factors, strict=True):
            yield *record, *(factors.round(_DECIMALS) + 0.0).tolist()

    def unexplained(self, rights: Sequence[SettledRight]) -> list[SettledRight]:
        """Those whose price a participant would not get from these factors."""
        place = {point: index for index, point in enumerate(self._points)}
        groups = defaultdict(list)
        # An excluded option's path may have no premium of its own.
        for right in (each for each in rights if each.outcome != "excluded"):
            groups[right.periods, right.type == "option"].append(right)
        found = []
        for (periods, option), group in groups.items():
            rows = self._rows_in(self._periods.keys(periods))
            worth = np.ascontiguousarray((self._shadow[rows, None] * self._factors[rows]).T)
            for start in range(0, len(group), _RIGHTS_AT_ONCE):
                some = group[start : start + _RIGHTS_AT_ONCE]
                terms = worth[[place[right.source] for right in some]] - worth[[place[right.sink] for right in some]]
                rebuilt = (np.maximum(terms, 0) if option else terms).sum(axis=1)
                agrees = np.isclose(rebuilt, [float(right.price) for right in some], _SHARE, _CENT)
                found += [right for right, agreed in zip(some, agrees, strict=True) if not agreed]
        return found


def _on_each_island(case: Case, clearing: Clearing, period: str | None, points: Sequence[str]) -> np.ndarray:
    """A row for each island under the plan, with the share of each bus and hub that lies on it."""
    network = Network(case_in_period(case, period))
    island = islands(network, network.circuits(network.steps_of(clearing.plan)) > 0)
    shares: np.ndarray = np.equal.outer(np.unique(island), island) @ network.location_weights
    return shares[:, [network.location_index[point] for point in points]]

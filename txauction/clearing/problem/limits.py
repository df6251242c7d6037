"""One plan's limits, as rows.

    g·(y + Δy + L·t) + Σ max(−g·a, 0)·(z + Δz) ≤ limit        becomes        factors · change ≤ room

L is what the links' flows t inject. After the loss of one of a link's k poles, t·(1 − 1/k) takes the place of its t.
There are millions, so programs hold a few and ask which others their solution breaks.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.workers import Workers
from txauction.grid.limits import (
    Limit,
    intact_limits,
    limit_columns,
    limits_on_flows,
    on_branches,
    outage_limits,
    ptdf_rows,
)
from txauction.grid.network import Flags, Floats, Ints, Matrix, Steps
from txauction.grid.outages import INTACT
from txauction.grid.screening import Loading, broken_limits

# Besides the elements' limits: no option crosses between islands, and each island balances, which is an equation.
_CROSSING = -1
_FIRST_BALANCE = -2  # less the number of the island's first bus
# A link's own limit is a crossing whose outage is this, less the link's number. An idle link's is an equation.
_FIRST_LINK = INTACT - 1
_ROWS_AT_ONCE = 64  # of the options' flows, which can fill hundreds of megabytes
_NO_FACTOR = 1e-10  # a smaller one is rounding error


@dataclass(frozen=True, slots=True)
class FlowRows:
    """Limits of one period: on_branches · (one circuit's flow on each) + others · (Δz, then t) ≤ mw."""

    period: int
    limits: list[Limit]
    on_branches: Matrix
    others: Floats
    mw: Floats

    @property
    def equal(self) -> Flags:
        return np.array([limit.sign == 0 for limit in self.limits], bool)


@dataclass(frozen=True, slots=True)
class PtdfRows:
    """Limits of one period: factors · change[commodities] ≤ room, or = for a balance."""

    limits: list[Limit]
    commodities: Ints
    factors: Floats
    room: Floats

    @property
    def equal(self) -> Flags:
        return np.array([limit.sign == 0 for limit in self.limits], bool)


class PlanLimits:
    """Raises SingularNetwork if the plan leaves the flows undefined. Rows leave out the limits that it makes void."""

    def __init__(self, market: Market, steps: Steps) -> None:
        self.market, self.steps = market, steps
        self.factors = [period.grid.under(steps) for period in market.periods]

    def crossings(self) -> list[Limit]:
        """No option crosses between islands, and nothing crosses an idle link.

        Like the balances, these are never found by screening, so programs hold them from the start.
        """
        parts = enumerate(zip(self.factors, self.market.commodities.option_paths, strict=True))
        options = [t for t, (factors, paths) in parts if len(factors.grounds) > 1 and len(paths)]
        return [Limit(_CROSSING, INTACT, 1, t) for t in options] + self._of_links(signs=(0,))

    def of_links(self) -> list[Limit]:
        return self._of_links(signs=(1, -1))

    def _of_links(self, signs: tuple[int, ...]) -> list[Limit]:
        every = (
            Limit(_CROSSING, _FIRST_LINK - link, sign, period)
            for period, count in enumerate(self.market.commodities.link_counts)
            for link in range(count)
            for sign in signs
        )
        return [limit for limit in every if np.isfinite(self._own_mw(limit))]

    def _own_mw(self, limit: Limit) -> float:
        """Of a limit that is no element's. It is infinite if the plan makes it void."""
        if limit.lost == INTACT:
            return 0.0
        least, most = self.factors[limit.period].link_range[:, _FIRST_LINK - limit.lost].tolist()
        return {0: 0.0, 1: most, -1: -least}[limit.sign] if (least == most) == (limit.sign == 0) else np.inf

    def balances(self, *, of_reference: bool) -> list[Limit]:
        """Shift factors lead to the reference bus, so its own island needs a balance only if its change is bounded."""
        reference = self.market.commodities.references[0]
        return [
            Limit(_FIRST_BALANCE - bus, INTACT, 0, period)
            for period, factors in enumerate(self.factors)
            for bus in factors.grounds.tolist()
            if of_reference or factors.island[bus] != factors.island[reference]
        ]

    def all_intact(self) -> list[Limit]:
        return [limit for period, factors in enumerate(self.factors) for limit in intact_limits(factors, period)]

    def all_outages(self) -> list[Limit]:
        return [limit for period, factors in enumerate(self.factors) for limit in outage_limits(factors, period)]

    def flow_rows(self, limits: Iterable[Limit]) -> Iterator[FlowRows]:
        """Sparse, for programs in the buses' angles. Those need no balances."""
        for period, members in _by_period(limits):
            kept, rows, mw = self._on_branches(period, members)
            premiums = np.zeros((len(kept), 0))
            if kept and len(self.market.periods[period].option_paths):
                premiums, held = self._premiums(period, kept, self._ptdfs(period, kept, rows))
                mw -= held
            if self.market.commodities.link_counts[period]:
                premiums = np.hstack([premiums, self._link_terms(period, kept)])
            yield FlowRows(period, kept, rows, premiums, mw)

    def ptdf_rows(self, limits: Iterable[Limit], commodities: Ints) -> Iterator[PtdfRows]:
        """Dense, on those of `commodities` that belong to each limit's period."""
        for period, members in _by_period(limits):
            own = self.market.commodities.of(period)
            chosen = commodities[slice(*np.searchsorted(commodities, [own.start, own.stop]))]
            kept, rows, mw = self._on_branches(period, members)
            factors = ptdfs = self._ptdfs(period, kept, rows)
            room = mw - factors @ self.market.periods[period].existing
            if len(self.market.periods[period].option_paths):
                premiums, held = self._premiums(period, kept, factors)
                factors, room = np.hstack([factors, premiums]), room - held
            if self.market.commodities.link_counts[period]:
                on_links = ptdfs @ self.factors[period].network.link_injections + self._link_terms(period, kept)
                factors, room = np.hstack([factors, on_links]), room - on_links @ self.market.periods[period].scheduled
            factors = factors.take(chosen - own.start, axis=1)
            factors[np.abs(factors) < _NO_FACTOR] = 0
            yield PtdfRows(kept, chosen, factors, room)

    def _on_branches(self, period: int, limits: list[Limit]) -> tuple[list[Limit], Matrix, Floats]:
        """The crossings and balances come last, as empty rows."""
        factors, ordinary = self.factors[period], [limit for limit in limits if limit.element >= 0]
        rows, mw = limits_on_flows(factors, *limit_columns(ordinary))
        if len(kept := np.flatnonzero(np.isfinite(mw))) < len(mw):
            ordinary, rows, mw = [ordinary[row] for row in kept], rows[kept], mw[kept]
        if others := [limit for limit in limits if limit.element < 0 and np.isfinite(self._own_mw(limit))]:
            starts = np.append(rows.indptr, [rows.nnz] * len(others))
            rows = sparse.csr_array((rows.data, rows.indices, starts), (len(starts) - 1, rows.shape[1]))
        return ordinary + others, on_branches(factors, rows), np.append(mw, list(map(self._own_mw, others)))

    def _link_terms(self, period: int, limits: list[Limit]) -> Floats:
        """Of each link's flow, besides what it does to the intact flows: in its own limits, and after its loss."""
        factors, (element, lost, sign) = self.factors[period], limit_columns(limits)
        terms = np.zeros((len(limits), len(factors.poles)))
        own = np.flatnonzero(lost <= _FIRST_LINK)
        terms[own, _FIRST_LINK - lost[own]] = np.where(sign[own] < 0, -1, 1)
        after = np.flatnonzero(lost >= factors.outages.first_link)
        link = lost[after] - factors.outages.first_link
        terms[after, link] = -sign[after] * factors.link_flows[element[after], link] / factors.poles[link]
        return terms

    def _ptdfs(self, period: int, limits: list[Limit], rows: Matrix) -> Floats:
        factors, reference = self.factors[period], self.market.commodities.references[0]
        ptdfs = ptdf_rows(factors, rows)
        ptdfs -= ptdfs[:, reference, None] * (factors.island == factors.island[reference])
        for row, limit in enumerate(limits):
            if limit.element <= _FIRST_BALANCE:
                ptdfs[row] = factors.island == factors.island[_FIRST_BALANCE - limit.element]
        return ptdfs

    def _premiums(self, number: int, limits: list[Limit], ptdfs: Floats) -> tuple[Floats, Floats]:
        """On each option path that is traded; and the MW that the held options take."""
        period, factors, commodities = self.market.periods[number], self.factors[number], self.market.commodities

        def against(rows: Floats) -> Floats:
            premiums = period.option_paths.across(np.ascontiguousarray((commodities.weights.T @ -rows.T).T))
            premiums *= premiums > _NO_FACTOR
            return premiums

        premiums, (element, lost, _) = against(ptdfs), limit_columns(limits)
        premiums[element < 0] = 0
        if (crossing := (element == _CROSSING) & (lost == INTACT)).any():
            premiums[crossing] = against(np.eye(len(factors.grounds))[:, factors.island]).sum(axis=0)
        return premiums[:, : len(commodities.option_paths[number])], premiums @ period.held

    def near_binding(self, limits: Iterable[Limit], slack: Floats) -> tuple[Limit, ...]:
        """Those that are likely to matter under a similar plan."""
        near = [tuning.NEAR_LIMIT * np.abs(np.fmin(each.normal, each.emergency)) + 1e-3 for each in self.factors]
        pairs = zip(limits, slack.tolist(), strict=True)
        return tuple(limit for limit, mw in pairs if limit.element >= 0 and mw <= near[limit.period][limit.element])

    def injections(self, period: int, change: Floats, weight: float = 1.0) -> Floats:
        """y + Δy + L·t, where `weight` multiplies what exists. The reference bus makes up its island's balance."""
        commodities, island = self.market.commodities, self.factors[period].island
        injections = weight * self.market.periods[period].existing + change[commodities.buses(period)]
        injections += self.factors[period].network.link_injections @ self.on_links(period, change, weight)
        reference = int(commodities.references[0])
        joined = island == island[reference]
        injections[reference] -= injections[joined].sum()
        return injections

    def on_links(self, period: int, change: Floats, weight: float = 1.0) -> Floats:
        return weight * self.market.periods[period].scheduled + change[self.market.commodities.links(period)]

    def balance(self, change: Floats, weight: float) -> None:
        """Give each reference bus the change that balances its island."""
        for number, period in enumerate(self.market.periods):
            buses = self.market.commodities.buses(number)
            by_links = period.grid.network.link_injections @ self.on_links(number, change, weight)
            change[buses] = self.injections(number, change, weight) - by_links - weight * period.existing

    def loading(self, number: int, change: Floats, weight: float = 1.0) -> Loading:
        period, factors, commodities = self.market.periods[number], self.factors[number], self.market.commodities
        flows, mw = factors.flows(self.injections(number, change, weight)), weight * period.held
        mw[: len(commodities.option_paths[number])] += change[commodities.options(number)]
        links = self.on_links(number, change, weight)
        if not len(used := np.flatnonzero(mw > _NO_FACTOR)):
            return Loading(flows, None, links)
        paths = period.option_paths[used]
        ends = np.union1d(paths.source, paths.sink)
        at_locations = np.zeros((len(flows), commodities.weights.shape[1]))
        at_locations[:, ends] = factors.flows(commodities.weights[:, ends].toarray())
        options = np.empty((len(flows), len(used)))
        for start in range(0, len(flows), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            np.multiply(paths.across(at_locations[rows]), mw[used], out=options[rows])
        return Loading(flows, options, links)

    def broken(
        self,
        change: Floats,
        allowance: float,
        weight: float = 1.0,
        *,
        every: bool = False,
        lanes: Workers | None = None,
        clock: Clock | None = None,
    ) -> dict[Limit, float]:
        """{limit: MW over it}: the links' own, then the worst first. `weight` multiplies what exists and the limits."""

        def in_period(period: int) -> dict[Limit, float]:
            (clock or Clock()).check()
            loading = self.loading(period, change, weight)
            return broken_limits(self.factors[period], loading, allowance, weight, every=every, period=period)

        of_links = {}
        for limit in self.of_links():
            flow = self.on_links(limit.period, change, weight)[_FIRST_LINK - limit.lost]
            if (excess := float(limit.sign * flow - weight * self._own_mw(limit))) > allowance:
                of_links[limit] = excess
        if len(self.factors) == 1:
            return of_links | in_period(0) if of_links else in_period(0)
        found = (lanes or Workers()).map(in_period, range(len(self.factors)))
        return of_links | dict(sorted((item for each in found for item in each.items()), key=lambda item: -item[1]))

    def implied_prices(self, shadow_prices: Mapping[Limit, float]) -> tuple[Floats, float]:
        """Gᵀμ, and μ·room."""
        prices, room = np.zeros(self.market.commodities.count), 0.0
        for rows in self.ptdf_rows(shadow_prices, np.arange(len(prices))):
            own = np.array([shadow_prices[limit] for limit in rows.limits])
            prices[rows.commodities], room = own @ rows.factors, room + float(own @ rows.room)
        return prices, room

    def with_balances(self, shadow_prices: Mapping[Limit, float], prices: Floats) -> dict[Limit, float]:
        """A program in angles has no balances, but gives `prices`: what the limits leave of those is the balances'.

        The crossings are made dear enough that no option between islands is then priced below nothing.
        """
        whole, balances = defaultdict(float, shadow_prices), self.balances(of_reference=False)
        if balances:
            left, buses = prices - self.implied_prices(shadow_prices)[0], self.market.commodities.buses
            for limit in balances:
                whole[limit] += float(left[buses(limit.period)][_FIRST_BALANCE - limit.element])
        for limit in (each for each in self.crossings() if each.lost == INTACT):
            whole[limit] += float(np.ptp([0, *(whole[each] for each in balances if each.period == limit.period)]))
        return dict(whole)


def of_elements(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    """Without the crossings and balances, which differ from plan to plan."""
    return tuple(limit for limit in limits if limit.element >= 0 or (limit.lost <= _FIRST_LINK and limit.sign))


def _by_period(limits: Iterable[Limit]) -> list[tuple[int, list[Limit]]]:
    groups: dict[int, list[Limit]] = defaultdict(list)
    for limit in dict.fromkeys(limits):
        groups[limit.period].append(limit)
    return sorted(groups.items())

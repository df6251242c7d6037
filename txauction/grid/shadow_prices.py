"""The limits, and their shadow prices, that make up a run's marginal prices.

    marginal price = Σ shadow price × factor        over the limits that bind in the right's periods

A factor is the MW of the limit that one MW of the right takes; an option's is never negative. A run stores most of
the shadow prices. It does not store those of the islands' balances, nor which way a limit of 0 binds, and a run of
format 1 stores none. Those are found again by non-negative least squares. Any that lie on binding limits and give the
marginal prices support them.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from txauction.grid.feasibility import _study, limit_factors
from txauction.grid.network import Flags, Floats, Ints, Network
from txauction.grid.periods import case_in_period
from txauction.grid.power_flow import one_thread
from txauction.grid.recheck.rights import RightsInUse
from txauction.grid.topology import islands
from txauction.model.case import Case
from txauction.model.clearing import Clearing, LimitFlow
from txauction.model.explanation import island_name
from txauction.model.periods import Periods
from txauction.model.settlement import SettledRight

_NO_FACTOR = 1e-9
_NO_PRICE = 1e-4  # a smaller shadow price only fits the rounding of the marginal prices
_ROUNDING_DOLLARS, _ROUNDING_SHARE = 0.01, 1e-6
_MOST_FITTED = 3_000  # limits; beyond that a fit takes minutes, and the stored shadow prices stand
# The fit is on this many rights, and for each limit on a few that take most and least of it.
_SAMPLE, _EXTREMES = 1_500, 2
_STEPS_PER_LIMIT = 30


class Limits(NamedTuple):
    """Limits, each in one direction."""

    rows: list[LimitFlow]
    is_island: Flags
    by_location: Floats  # a row for each bus and hub, and a column for each limit

    def chosen(self, flags: Flags) -> Limits:
        rows = [row for row, wanted in zip(self.rows, flags.tolist(), strict=True) if wanted]
        return Limits(rows, self.is_island[flags], np.ascontiguousarray(self.by_location[:, flags]))

    def joined(self, other: Limits) -> Limits:
        by_location = np.hstack([self.by_location, other.by_location])
        return Limits(self.rows + other.rows, np.append(self.is_island, other.is_island), by_location)

    def both_ways(self) -> Limits:
        return self.joined(self._replace(by_location=-self.by_location))


class _Fit(NamedTuple):
    limits: Limits
    prices: Floats
    agrees: bool


def is_rounding(missed: Floats, size: Floats) -> Flags:
    """Whether rebuilt prices, whose terms are of this size together, miss by no more than rounding explains."""
    return np.abs(missed) <= _ROUNDING_DOLLARS + _ROUNDING_SHARE * size


class ShadowPrices:
    """`limits` are those that have a price, and `prices` are theirs. Rights are named by their places in `rights`."""

    def __init__(self, case: Case, clearing: Clearing, rights: Sequence[SettledRight]) -> None:
        self._case, self._plan = case, clearing.plan
        stored = [limit for limit in clearing.binding if limit.shadow_price]
        self._locations, factors = limit_factors(case, clearing.plan, stored)
        self._read_rights(rights)
        self._marginal = np.array([float(clearing.marginal_prices.get(right.id, 0)) for right in rights])
        self._balances = self._islands()
        self._crosses = self._cross_islands()
        # An option that was left out has no premium, and none can cross between islands at any price.
        unpriced = np.array([right.outcome == "excluded" for right in rights], bool) | self._crosses
        self._priced = np.flatnonzero(~(self._is_option & unpriced))
        with one_thread():
            directed, shut = self._sorted(stored, factors)
            known = np.array([limit.shadow_price for limit in directed.rows], float)
            fit = self._fit(directed, known, shut.joined(self._balances))
            if not fit.agrees and (not stored or len(clearing.binding) <= _MOST_FITTED):
                afresh = self._fit_afresh(clearing.binding)
                fit = afresh if afresh.agrees or not stored else fit
        self.limits, self.prices = fit.limits, fit.prices

    def factors(self, rights: Ints) -> tuple[Ints, Floats]:
        """The places in `limits` of those in these rights' periods, and a row of factors on them for each right."""
        periods = np.asarray(self._held[rights].any(axis=0))
        columns = np.flatnonzero(periods[self._period_of(self.limits)])
        return columns, self._factors(rights, self.limits, columns)

    def barrier(self, right: int) -> tuple[LimitFlow, float] | None:
        """For an option between islands, the balance that it would break, and its factor on that."""
        if not (self._is_option[right] and self._crosses[right]):
            return None
        factors = self._factors(np.array([right]), self._balances)[0]
        return self._balances.rows[factors.argmax()], float(factors.max())

    def _period_of(self, limits: Limits) -> Ints:
        return np.array([self._period_index[limit.period] for limit in limits.rows], np.intp)

    def _factors(self, rights: Ints, limits: Limits, columns: Ints | None = None) -> Floats:
        columns = np.arange(len(limits.rows)) if columns is None else columns
        factors: Floats = limits.by_location[np.ix_(self._source[rights], columns)]
        factors -= limits.by_location[np.ix_(self._sink[rights], columns)]
        factors[np.abs(factors) < _NO_FACTOR] = 0
        options = self._is_option[rights]
        factors[options] = np.maximum(factors[options], 0)
        if len(self._period_index) > 1:
            factors *= self._held[rights][:, self._period_of(limits)[columns]]
        return factors

    def _read_rights(self, rights: Sequence[SettledRight]) -> None:
        place, periods = {name: index for index, name in enumerate(self._locations)}, Periods(self._case)
        self._source = np.array([place[right.source] for right in rights], np.intp)
        self._sink = np.array([place[right.sink] for right in rights], np.intp)
        self._is_option = np.array([right.type == "option" for right in rights], bool)
        self._period_index = {period: index for index, period in enumerate(periods.keys())}
        kinds = {named: index for index, named in enumerate({right.periods: None for right in rights})}
        held = np.array([[period in periods.keys(named) for period in self._period_index] for named in kinds], bool)
        self._held = held.reshape(-1, len(self._period_index))[[kinds[right.periods] for right in rights]]

    def _sorted(self, rows: list[LimitFlow], factors: Floats) -> tuple[Limits, Limits]:
        """Those whose flow shows which way they bind; and the limits of 0, each in both directions."""
        one_way = {interface.id for interface in self._case.interfaces}
        sign = np.array([-1 if row.flow < 0 and row.element not in one_way else 1 for row in rows])
        limits = Limits(rows, np.zeros(len(rows), bool), factors.T * sign)
        shut = np.array([not row.limit and row.element not in one_way for row in rows], bool)
        return limits.chosen(~shut), limits.chosen(shut).both_ways()

    def _islands(self) -> Limits:
        found = [(period, *island) for period in self._period_index for island in self._islands_in(period)]
        rows = [LimitFlow(element=name, contingency=None, flow=0, limit=0, period=period) for period, name, _ in found]
        shares = np.array([shares for _, _, shares in found]).reshape(len(found), len(self._locations))
        return Limits(rows, np.ones(len(rows), bool), shares.T).both_ways()

    def _islands_in(self, period: str | None) -> Iterator[tuple[str, Floats]]:
        """Each one's name, and every location's share in it. The largest only mirrors the others."""
        network = Network(case_in_period(replace(self._case, existing_rights=()), period))
        island = islands(network, network.circuits(network.steps_of(self._plan)) > 0)
        columns = [network.location_index[name] for name in self._locations]
        for label in np.delete(np.arange(island.max() + 1), np.argmax(np.bincount(island))):
            members = island == label
            shares = network.location_weights.T @ members.astype(float)
            yield island_name(network.bus_ids[members.argmax()]), shares[columns]

    def _stranding_limits(self) -> Iterator[LimitFlow]:
        """A line must carry nothing that its loss would leave with no other path."""
        for period in self._period_index:
            flows, outages = _study(self._case, period, self._plan, RightsInUse(Case(), {}))
            for branch, outage in zip(*outages.ties.nonzero(), strict=True):
                element = flows.network.branch_ids[branch]
                yield LimitFlow(element=element, contingency=outages.ids[outage], flow=0, limit=0, period=period)

    def _cross_islands(self) -> Flags:
        crossing = np.zeros(len(self._source), bool)
        for column, limit in enumerate(self._balances.rows):
            crossing |= np.abs(self._taken(self._balances.by_location[:, column], limit)) > _NO_FACTOR
        return crossing

    def _taken(self, by_location: Floats, limit: LimitFlow) -> Floats:
        """Of one limit, by every right as if it were an obligation."""
        held = self._held[:, self._period_index[limit.period]]
        taken: Floats = (by_location[self._source] - by_location[self._sink]) * held
        return taken

    def _fit_afresh(self, binding: Sequence[LimitFlow]) -> _Fit:
        candidates = [*binding, *self._stranding_limits()]
        directed, shut = self._sorted(candidates, limit_factors(self._case, self._plan, candidates)[1])
        nothing = directed.chosen(np.zeros(len(directed.rows), bool))
        return self._fit(nothing, np.zeros(0), directed.joined(self._balances).joined(shut))

    def _fit(self, known: Limits, known_prices: Floats, unknown: Limits) -> _Fit:
        """Give `unknown` the prices that come nearest to making up the rest of the marginal prices."""
        rights, limits = self._telling_rights(unknown), known.joined(unknown)
        factors, count = self._factors(rights, limits), len(known.rows)
        prices = np.append(known_prices, np.zeros(len(unknown.rows)))
        if unknown.rows and len(rights):
            from scipy.optimize import nnls  # it is slow to load, and most runs need no fit

            # Many outages give one and the same limit, and the first of them stands for the rest.
            distinct = count + np.sort(np.unique(factors[:, count:].round(9) + 0.0, axis=1, return_index=True)[1])
            rest = self._marginal[rights] - factors @ prices
            with suppress(RuntimeError):  # if it does not converge, the rest is shown as not accounted for
                prices[distinct] = nnls(factors[:, distinct], rest, maxiter=_STEPS_PER_LIMIT * len(distinct))[0]
            prices[count:] *= prices[count:] > _NO_PRICE
        missed = self._marginal[rights] - factors @ prices
        agrees = bool(is_rounding(missed, np.abs(factors) @ prices).all())
        return _Fit(limits.chosen(prices > 0), prices[prices > 0], agrees)

    def _telling_rights(self, unknown: Limits) -> Ints:
        priced = self._priced
        if len(priced) <= 2 * _SAMPLE:
            return priced
        chosen = [priced[:: len(priced) // _SAMPLE]]
        for kind in (priced[self._is_option[priced]], priced[~self._is_option[priced]]):
            for column, limit in enumerate(unknown.rows if len(kind) > 2 * _EXTREMES else ()):
                taken = self._taken(unknown.by_location[:, column], limit)[kind]
                order = np.argpartition(taken, (_EXTREMES, -_EXTREMES))
                chosen += [kind[order[:_EXTREMES]], kind[order[-_EXTREMES:]]]
        return np.unique(np.concatenate(chosen))

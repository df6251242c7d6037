"""One period of the relaxation: its network with the plan left open, and the limits that a solution breaks."""

from collections.abc import Iterable, Sequence

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.proof.big_m import open_angles
from txauction.clearing.proof.choices import Builds, Choices
from txauction.clearing.proof.lazy_rows import LazyRows
from txauction.clearing.proof.links import OpenLinks
from txauction.clearing.proof.outage_cuts import OutageCuts
from txauction.clearing.proof.state import State
from txauction.clearing.solvers.linear import Rows
from txauction.grid.factors import PlanFactors
from txauction.grid.limits import Limit, limit_columns, limit_terms
from txauction.grid.network import Flags, Floats, Ints
from txauction.grid.outages import INTACT
from txauction.grid.power_flow import SingularNetwork
from txauction.grid.screening import Loading, broken_limits
from txauction.grid.topology import links_between

_BROKEN_MW = 1e-5


class OpenPeriod:
    def __init__(self, lazy: LazyRows, formulation: Formulation, number: int, choices: Choices, chosen: Ints) -> None:
        self._lazy, self._formulation, self._number, self._chosen = lazy, formulation, number, chosen
        self._grid = formulation.market.periods[number].grid
        network = self._grid.network
        self.builds = Builds(choices, network)
        self.intact = State(lazy.program, formulation, number, self.builds, chosen)
        self.links = OpenLinks(lazy.program, self.builds, chosen)
        self.states = {INTACT: self.intact}
        self.written_out = network.bus_count < tuning.BUSES_PER_CORRIDOR * len(network.builders)
        most = self.intact.rated.copy()
        unrated = np.flatnonzero(np.isinf(most) & self._grid.outages.single)
        most[unrated] = open_angles(network, self.intact.rated, unrated)
        most *= np.abs(network.susceptance)
        self._cuts = OutageCuts(self.builds, -most, most)
        self._allowed = np.ones(choices.count, bool)
        self.watched: dict[Limit, None] = {}
        self._watched_columns = limit_columns(())
        self._worth_a_row = tuning.WORTH_A_ROW * float(np.median(np.append(most[np.isfinite(most)], 0)))

    def begin(self) -> None:
        if self.written_out:
            self.add_all_intact()

    def add_all_intact(self) -> int:
        return self._add_limits(self.intact, self.intact.all_limits())

    def watch(self, limits: Iterable[Limit]) -> None:
        known, listed = len(self.watched), self._grid.outages.first_listed
        self.watched |= {each: None for each in limits if each.period == self._number and 0 <= each.lost < listed}
        if len(self.watched) > known:
            self._watched_columns = limit_columns(self.watched)

    def allow(self, allowed: Flags, ranges: Floats | None) -> None:
        self._allowed = allowed
        for state in self.states.values():
            state.allow(allowed, ranges if state is self.intact else None)

    def separate(self, columns: Floats, screen: bool) -> int:
        """Add rows that cut off this solution. Returns how many."""
        network, least = self._grid.network, _BROKEN_MW + (not screen) * self._worth_a_row
        flows, weights = self.intact.flows @ columns[self.intact.columns], columns[self._chosen]
        sign = np.where(flows >= 0, 1, -1)
        sign[network.branch_count :] = 1
        excess = sign * flows - network.normal - self.builds.raises @ weights
        broken = np.flatnonzero(excess > least)
        broken = broken[np.argsort(-excess[broken], kind="stable")][: tuning.LIMITS_AT_ONCE].tolist()
        added = self._add_limits(self.intact, [Limit(each, INTACT, int(sign[each])) for each in broken])
        if not network.secure:
            return added
        try:
            factors = self._grid.under(self.builds.choices.likeliest(weights))
        except SingularNetwork:
            return added
        if screen:
            found = broken_limits(factors, Loading(flows), _BROKEN_MW, period=self._number)
            self.watch(list(found)[: tuning.LIMITS_AT_ONCE])
        if network.link_studied.any():
            added += self._separate_link_losses(factors, flows, columns, least)
        return added + self._separate_outages(factors, flows, weights, least)

    def _separate_link_losses(self, factors: PlanFactors, flows: Floats, columns: Floats, least: float) -> int:
        """For each element, the link whose loss overloads it most. Links between islands are left out."""
        network, weights, links = factors.network, columns[self._chosen], self.links
        lost = np.flatnonzero(network.link_studied & ~links_between(network, factors.island))
        rated = np.isfinite(network.normal + network.emergency)[: network.branch_count]
        element = np.flatnonzero(rated & (factors.circuits > 0))
        if not len(lost):
            return 0
        after = flows[element, None] - factors.link_flows[np.ix_(element, lost)] * columns[links.on_one_pole[lost]]
        # An unbuilt link cannot be lost, and then only the normal limits apply.
        extra = np.outer(np.maximum(network.normal[element] - network.emergency[element], 0), links.unbuilt[lost] >= 0)
        mw = network.emergency[element] + (self.builds.raises @ weights)[element]
        excess = np.abs(after) - mw[:, None] - extra * columns[links.unbuilt[lost]]
        row = np.flatnonzero(excess.max(axis=1) > least)
        column = excess[row].argmax(axis=1)
        element, link, sign = element[row], lost[column], np.where(after[row, column] >= 0, 1, -1)
        if not len(row):
            return 0
        easing = self._cuts.easing_after_link(factors, element, link, sign)
        finite = np.asarray(np.isfinite(easing).all(axis=1))
        left = excess[row, column] - np.where(finite[:, None], easing, 0) @ weights
        triples = zip(element.tolist(), (factors.outages.first_link + link).tolist(), sign.tolist(), strict=True)
        keys = [(Limit(*each, self._number), factors.steps) for each in triples]
        kept = np.flatnonzero(finite & (left > least) & [key not in self._lazy for key in keys])
        if not len(kept):
            return 0
        element, link, sign = element[kept], link[kept], sign[kept]
        rows = Rows.picked(self.intact.flows, element, self.intact.columns).times(sign)
        rows -= Rows.each(links.on_one_pole[link], sign * factors.link_flows[element, link])
        rows -= Rows.picked(self.builds.raises, element, self._chosen)
        rows -= Rows.each(np.maximum(links.unbuilt[link], 0), extra[row, column][kept])
        rows -= Rows.of(easing[kept], self._chosen)
        return self._lazy.add([keys[each] for each in kept], rows, network.emergency[element])

    def _separate_outages(self, factors: PlanFactors, flows: Floats, weights: Floats, least: float) -> int:
        builds, steps, intact = self.builds, factors.steps, self.intact
        element, lost, sign = self._watched_columns
        terms = limit_terms(factors, element, lost, sign)
        raised = (builds.raises @ (weights - builds.choices.only(steps)))[element] * (terms.mw > 0)
        excess = terms.own * flows[element] + terms.diverted * flows[lost] - terms.mw - raised
        suspects = np.flatnonzero(terms.applies & (excess > least))
        suspects = suspects[np.argsort(-excess[suspects], kind="stable")]
        if not len(suspects):
            return 0
        watched = list(self.watched)
        if self.written_out:
            outages = [each for each in dict.fromkeys(lost[suspects].tolist()) if each not in self.states]
            return sum(self._add_state(each) for each in outages[:1])
        suspects = suspects[[(watched[each], steps) not in self._lazy for each in suspects]][: tuning.LIMITS_AT_ONCE]
        if not len(suspects):
            return 0
        easing = self._cuts.easing(factors, [watched[each] for each in suspects])
        finite = np.flatnonzero(np.isfinite(easing).all(axis=1))
        left = excess[suspects[finite]] - easing[finite] @ weights
        order = np.argsort(-left, kind="stable")
        cutting = finite[order[left[order] > least]]
        # One row for each element and direction: the worst usually settles the others.
        cutting = cutting[np.sort(np.unique((element * sign)[suspects[cutting]], return_index=True)[1])]
        kept = suspects[cutting]
        if not len(kept):
            return 0
        alone = (element[kept] == lost[kept]) & (factors.circuits[lost[kept]] == 1)
        rows = Rows.picked(intact.flows, element[kept], intact.columns).times(terms.own[kept])
        rows += Rows.picked(intact.flows, lost[kept], intact.columns).times(terms.diverted[kept])
        rows -= Rows.picked(builds.raises, element[kept], self._chosen).times(~alone)
        rows -= Rows.of(easing[cutting], self._chosen)
        emergency = factors.network.emergency[element[kept]]
        mw = np.where(alone, 0, emergency)
        return self._lazy.add([(watched[each], steps) for each in kept], rows, mw)

    def _add_state(self, lost: int) -> int:
        program, intact = self._lazy.program, self.intact
        state = self.states[lost] = State(program, self._formulation, self._number, self.builds, self._chosen, lost)
        program.add_rows(Rows.of(state.injections, state.columns) - Rows.of(intact.injections, intact.columns), 0, 0)
        state.allow(self._allowed)
        self._add_limits(state, state.all_limits())
        return 1

    def _add_limits(self, state: State, limits: Sequence[Limit]) -> int:
        new = [limit for limit in limits if (self._number, limit) not in self._lazy]
        return self._lazy.add([(self._number, limit) for limit in new], *state.limit_rows(new)) if new else 0

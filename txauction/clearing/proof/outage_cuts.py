"""N-1 limits as single rows on the intact flows: exact under one plan, and true under every other.

Under a plan, the flow on l after the loss of k is f_l + d·f_k, with d the outage factor. Under another plan, each
project p that differs acts like an injection v_p·f_k between its ends, in the first plan's network without k (whose
transfers are X):

    flow = f_l + d·f_k − b_l Σ X_lp·v_p·f_k        v_p = h_p·(X_pk − Σ_{r≠p} X_pr·v_r)        h = Δb / (1 + X_pp·Δb)

Solving the second equation in absolute values bounds every v_p at once, for reactances of either sign. Each choice then
eases the row by the most that its term can be. That is next to nothing for a distant project, so the row stays strong.
A choice for which no such bound exists (it joins or splits islands, or is coupled too tightly) lifts the row entirely.
So does one that takes other lines out of service than the first plan does.

The loss of a link's pole is the same with its flow for f_k, and with a network that keeps every circuit.
"""

from collections.abc import Sequence

import numpy as np

from txauction.clearing.proof.choices import Builds
from txauction.grid.factors import PlanFactors
from txauction.grid.limits import Limit, limit_columns, limit_terms
from txauction.grid.network import Flags, Floats, Ints
from txauction.grid.outages import INTACT
from txauction.grid.topology import islands, splitting_edges

_MOST_COUPLING = 0.95
_SINGULAR = 1e-7
_LEAST_EASING = 1e-3
_NO_EASING = 1e-9


class OutageCuts:
    def __init__(self, builds: Builds, least_flow: Floats, most_flow: Floats) -> None:
        """The flows bound one circuit of each branch in the intact network, under any plan."""
        network = self._network = builds.network
        self._builds = builds
        self.least_flow, self.most_flow = least_flow, most_flow
        self._corridors = np.arange(network.line_count, network.branch_count)
        self._starts = np.flatnonzero(builds.circuits == 0)
        # The only possible link to some buses carries no diverted flow, whatever is built.
        self._dead_end = splitting_edges(network.tail, network.head)[self._corridors]

    def easing(self, factors: PlanFactors, limits: Sequence[Limit]) -> Floats:
        """MW by which each choice (columns) eases each limit (rows). Infinite if there is no true row."""
        builds = self._builds
        element, lost, sign = limit_columns(limits)
        terms = limit_terms(factors, element, lost, sign)
        easing: Floats = np.zeros((len(limits), len(builds.building)))
        lifts = np.zeros(easing.shape, bool)
        if len(builds.building):
            stranding = factors.stranding[lost]
            usual = np.flatnonzero(~stranding)
            easing[usual], lifts[usual] = self._diverted(factors, element[usual], lost[usual], sign[usual])
            for row in np.flatnonzero(stranding):
                lifts[row] = self._reconnecting(factors, element[row], lost[row])
        # The limit is void where the circuit that it watches or loses does not exist.
        watched, gone = builds.branch == element[:, None], builds.branch == lost[:, None]
        alone = (element == lost) & (factors.circuits[lost] == 1)
        lifts |= (watched & (builds.circuits <= gone) & ~alone[:, None]) | (gone & (builds.circuits == 0))
        lift = self._extreme(terms.own, element) + self._extreme(terms.diverted, lost)
        lift -= np.where(alone, 0, self._network.emergency[element])
        return self._of_choices(factors, easing, lifts, lift)

    def easing_after_link(self, factors: PlanFactors, element: Ints, link: Ints, sign: Ints) -> Floats:
        """The same for limits after the loss of one pole of a link."""
        network, builds = self._network, self._builds
        least, most = network.link_range[:, link]
        easing: Floats = np.zeros((len(link), len(builds.building)))
        lifts = (builds.branch == element[:, None]) & (builds.circuits == 0)
        if len(builds.building):
            links, outage = np.unique(link, return_inverse=True)
            transfers = factors.transfers(self._corridors)
            between = np.broadcast_to(transfers[:, self._corridors], (len(links), *[len(self._corridors)] * 2))
            driven = -factors.across(network.link_injections[:, links])[self._corridors].T
            seen = (sign * network.susceptance[element])[:, None] * transfers[:, element].T
            low, high, unbounded = self._per_mw(factors, between, driven, seen, outage, np.full(len(links), INTACT))
            easing = np.max([each * flow[:, None] for each in (low, high) for flow in (least, most)], axis=0)
            lifts |= unbounded
        own = -sign * factors.link_flows[element, link]
        lift = (
            self._extreme(sign.astype(float), element)
            + np.maximum(own * least, own * most)
            - network.emergency[element]
        )
        return self._of_choices(factors, easing, lifts, lift)

    def _of_choices(self, factors: PlanFactors, easing: Floats, lifts: Flags, lift: Floats) -> Floats:
        """From the building choices' easings. `lift` is the most by which each row can be exceeded."""
        builds, choices = self._builds, self._builds.choices
        easing[lifts] = 0
        tightest = np.minimum(np.minimum.reduceat(easing, self._starts, axis=1), 0).sum(axis=1)
        lift = np.maximum(lift, 0) - tightest
        most = lift[:, None]
        capped = np.minimum(easing, most)
        easing[:] = np.where(lifts, most, capped)
        # Tiny coefficients make the simplex method stall. Rounding them up keeps the row true.
        tiny = np.abs(easing) < _LEAST_EASING
        easing[tiny] = _LEAST_EASING * (easing[tiny] > _NO_EASING)
        every = np.zeros((len(lift), choices.count))
        every[:, builds.building] = easing
        if len(removers := self._network.removers):
            differs = (choices.steps > 0) != (np.array(factors.steps)[choices.project] > 0)
            every[:, differs & np.isin(choices.project, removers)] = lift[:, None]
        return every

    def _extreme(self, factor: Floats, branch: Ints) -> Floats:
        """The most that factor × flow can be."""
        shape = (-1,) + (1,) * (factor.ndim - 1)
        flow = np.where(factor > 0, self.most_flow[branch].reshape(shape), self.least_flow[branch].reshape(shape))
        result: Floats = factor * np.where(factor == 0, 0, flow)
        return result

    def _diverted(self, factors: PlanFactors, element: Ints, lost: Ints, sign: Ints) -> tuple[Floats, Flags]:
        network = self._network
        outages, outage = np.unique(lost, return_inverse=True)
        transfers = factors.transfers(self._corridors)
        to_lost = transfers[:, outages].T
        diversion = factors.diversion[outages]
        update = to_lost * (network.susceptance[outages] * diversion)[:, None]
        between = transfers[:, self._corridors] + update[:, :, None] * to_lost[:, None, :]
        driven = to_lost * diversion[:, None]
        seen = transfers[:, element].T + factors.between(element, lost)[:, None] * update[outage]
        seen *= (sign * network.susceptance[element])[:, None]
        low, high, lifts = self._per_mw(factors, between, driven, seen, outage, outages)
        return np.maximum(self._extreme(low, lost), self._extreme(high, lost)), lifts

    def _per_mw(
        self, factors: PlanFactors, between: Floats, driven: Floats, seen: Floats, outage: Ints, outages: Ints
    ) -> tuple[Floats, Floats, Flags]:
        """The least and most of each choice's term for each MW lost, and where there is no such bound.

        `between`, `driven` and `outages` have an entry for each outage; `seen` and `outage`, for each limit.
        """
        network, builds, corridor = self._network, self._builds, self._builds.corridor
        added = (builds.circuits - factors.circuits[builds.branch]) * network.susceptance[builds.branch]
        changes = added != 0
        added = np.where(self._dead_end[corridor], 0, added)
        divisor = 1 + np.einsum("kpp->kp", between)[:, corridor] * added
        apart = factors.island[network.tail[builds.branch]] != factors.island[network.head[builds.branch]]
        lifts = (np.abs(divisor) < _SINGULAR) | (apart & (added != 0))
        lifts |= changes & self._dead_end[corridor] & (builds.branch == outages[:, None])
        lifts |= (builds.branch == outages[:, None]) & (builds.circuits == 0)
        response = np.where(lifts, 0, added / np.where(lifts, 1, divisor))
        spread, unbounded = _coupled_spread(
            np.maximum.reduceat(np.abs(response), self._starts, axis=1), between, driven
        )
        lifts |= unbounded[:, corridor] & changes

        scale = seen[:, corridor] * response[outage]
        centre, radius = scale * driven[outage][:, corridor], np.abs(scale) * spread[outage][:, corridor]
        return centre - radius, centre + radius, lifts[outage]

    def _reconnecting(self, factors: PlanFactors, element: int, lost: int) -> Flags:
        """The choices under which a circuit that now has no other path might have one."""
        network, builds = self._network, self._builds
        differs: Flags = builds.circuits != factors.circuits[builds.branch]
        remaining = factors.circuits > 0
        remaining[lost] = False
        island = islands(network, remaining)
        sides = island[network.tail[lost]], island[network.head[lost]]
        if element != lost or sides[0] == sides[1]:
            return differs
        inside = [island == side for side in sides]
        leaving = [each[network.tail[builds.branch]] != each[network.head[builds.branch]] for each in inside]
        differs &= min(leaving, key=np.count_nonzero)
        return differs


def _coupled_spread(response: Floats, between: Floats, driven: Floats) -> tuple[Floats, Flags]:
    """For each outage, a bound on |Σ_{r≠p} X_pr·v_r|, and the projects left out to make that bound exist."""
    count = response.shape[1]
    cross = np.abs(between) * (1 - np.eye(count))
    unbounded = np.zeros(response.shape, bool)
    while True:
        root = np.sqrt(np.where(unbounded, 0, response))
        coupling = root[:, :, None] * cross * root[:, None, :]
        system = _MOST_COUPLING * np.eye(count) - coupling
        # A positive solution exists just when the coupling's spectral radius is below the cap.
        failed = np.flatnonzero((np.linalg.solve(system, np.ones((*response.shape, 1))) <= 0).any(axis=(1, 2)))
        if not len(failed):
            break
        unbounded[failed, coupling[failed].sum(axis=2).argmax(axis=1)] = True
    most = root * np.linalg.solve(np.eye(count) - coupling, (root * np.abs(driven))[:, :, None])[:, :, 0]
    return np.einsum("kpr,kr->kp", cross, most), unbounded

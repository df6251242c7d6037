"""The DC network with its plan left open: intact, or written out in full for one outage."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from txauction.clearing.problem.goal import Formulation
from txauction.clearing.proof.big_m import open_angles, rated_angles
from txauction.clearing.proof.choices import Builds
from txauction.clearing.solvers.linear import Program, Rows
from txauction.grid.limits import Limit, limit_columns
from txauction.grid.network import Flags, Floats, Ints
from txauction.grid.outages import INTACT
from txauction.grid.topology import angle_reach, islands


class State:
    """The angle across a project's corridor is split into a part for each choice, which is 0 unless it is chosen.

        θ_from − θ_to = Σ part      |part| ≤ reach × chosen      flow = Σ circuits × susceptance × part

    This is the convex hull of one project's choices. `chosen` holds the choices' columns.
    """

    def __init__(
        self, program: Program, formulation: Formulation, period: int, builds: Builds, chosen: Ints, lost: int = INTACT
    ) -> None:
        network = self._network = builds.network
        self._program, self._builds, self._chosen, self.lost = program, builds, chosen, lost
        lines = network.circuits(network.nothing_built)
        if lost != INTACT:
            lines[lost] = 0
        possible = np.concatenate([lines[: network.line_count] > 0, np.ones(len(network.builders), bool)])
        grounds = np.unique(islands(network, possible), return_index=True)[1]
        free = (
            angle_reach(network, grounds) if formulation.cut and lost == INTACT else np.full(network.bus_count, np.inf)
        )
        free[grounds] = 0
        self.angles = program.add_columns(network.bus_count, 0, -free, free)
        self.parts = program.add_columns(len(builds.building), 0, -np.inf, np.inf)
        self.columns = np.concatenate([self.angles, self.parts])

        self._circuits = np.maximum(builds.circuits - (builds.branch == lost), 0)
        susceptance = network.susceptance[builds.branch]
        place = (builds.branch, np.arange(len(self.parts)))
        shape = (network.branch_count, len(self.parts))
        on_lines = sparse.diags_array(lines * network.susceptance) @ network.incidence
        on_projects = sparse.csr_array((self._circuits * susceptance, place), shape)
        totals = self.totals = sparse.hstack([on_lines, on_projects], format="csr")
        self.injections = sparse.csr_array(network.incidence.T @ totals)
        each_circuit = sparse.hstack([on_lines, sparse.csr_array(((self._circuits > 0) * susceptance, place), shape)])
        # One circuit's flow on each branch, 0 if it has none; then each interface's flow.
        self.flows = sparse.vstack([each_circuit, network.interface_factors @ totals], format="csr")

        corridors = np.arange(network.line_count, network.branch_count)
        split = Rows(len(corridors), builds.corridor, self.parts, np.ones(len(self.parts)))
        program.add_rows(Rows.of(network.incidence[corridors], self.angles) - split, 0, 0)
        self.rated = rated_angles(formulation, period, lost)
        reach = open_angles(network, self.rated, corridors, lost)[builds.corridor]
        self.reach: Floats = np.where(self._circuits > 0, np.minimum(reach, self.rated[builds.branch]), reach)
        bounded = np.flatnonzero(np.isfinite(self.reach))
        switch = Rows.each(chosen[builds.building[bounded]], self.reach[bounded])
        self._range_rows = np.zeros((2, len(self.parts)), np.intp)
        self._range_rows[0, bounded] = program.add_rows(Rows.each(self.parts[bounded], 1) + switch, lower=0)
        self._range_rows[1, bounded] = program.add_rows(Rows.each(self.parts[bounded], 1) - switch, upper=0)
        self.widest = self._ranges = np.array([-self.reach, self.reach])

    def allow(self, allowed: Flags, ranges: Floats | None = None) -> None:
        """`ranges` holds each part's least and most angle if its choice is chosen."""
        ranges = self.widest if ranges is None else ranges
        building = self._builds.building
        for side, part in np.argwhere(ranges != self._ranges).tolist():
            self._program.set_entry(self._range_rows[side, part], self._chosen[building[part]], -ranges[side, part])
        self._ranges = ranges.copy()
        least, most = np.where(allowed[building], ranges, 0)
        self._program.set_bounds(self.parts, np.minimum(least, 0), np.maximum(most, 0))

    def limit_rows(self, limits: Sequence[Limit]) -> tuple[Rows, Floats]:
        """Rows, and their upper bounds, for limits on this state's own flows."""
        network = self._network
        element, _, sign = limit_columns(limits)
        normal, emergency = network.normal[element], network.emergency[element]
        rows = Rows.picked(self.flows, element, self.columns).times(sign)
        rows -= Rows.picked(self._builds.raises, element, self._chosen)
        if self.lost >= network.line_count:
            # An unbuilt circuit cannot be lost, and then only the normal limits apply.
            unbuilt = self._chosen[self._builds.choices.first[network.builders[self.lost - network.line_count]]]
            rows -= Rows.each(unbuilt, np.maximum(normal - emergency, 0))
        return rows, normal if self.lost == INTACT else emergency

    def all_limits(self) -> list[Limit]:
        network = self._network
        normal, emergency = network.normal, network.emergency
        monitored = np.isfinite(normal if self.lost == INTACT else emergency)
        if self.lost >= network.line_count:
            monitored &= np.isfinite(normal)
        branches = network.branch_count
        signs = {True: (1, -1), False: (1,)}
        return [Limit(e, self.lost, sign) for e in np.flatnonzero(monitored).tolist() for sign in signs[e < branches]]

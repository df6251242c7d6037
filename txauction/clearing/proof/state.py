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

    This is the convex hull of one project's choices. `chosen` holds the choices' columns. The angle across a line that
    a project takes out is split likewise, into what the line *carries* while no such project is built, and a *gap*.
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
        self._removable = np.setdiff1d(network.removed, [lost])
        self._carried = program.add_columns(len(self._removable), 0, -np.inf, np.inf)
        self.columns = np.concatenate([self.angles, self.parts, self._carried])

        self._circuits = np.maximum(builds.circuits - (builds.branch == lost), 0)
        susceptance = network.susceptance[builds.branch]
        place = (builds.branch, np.arange(len(self.parts)))
        shape = (network.branch_count, len(self.parts))
        on_lines = sparse.diags_array(lines * network.permanent * network.susceptance) @ network.incidence
        on_projects = sparse.csr_array((self._circuits * susceptance, place), shape)
        on_carried = sparse.diags_array(network.susceptance, format="csc")[:, self._removable]
        totals = self.totals = sparse.hstack([on_lines, on_projects, on_carried], format="csr")
        self.injections = sparse.csr_array(network.incidence.T @ totals)
        on_one_circuit = sparse.csr_array(((self._circuits > 0) * susceptance, place), shape)
        each_circuit = sparse.hstack([on_lines, on_one_circuit, on_carried])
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
        self._gaps = program.add_columns(len(self._removable), 0, -np.inf, np.inf)
        if len(self._removable):
            self._add_removals()

    def _unbuilt(self, line: int) -> Ints:
        """For each project that takes the line out, its choice of no steps."""
        network = self._network
        choices: Ints = self._builds.choices.first[network.removers[network.removed == line]]
        return choices

    def _add_removals(self) -> None:
        """θ_from − θ_to = carried + gap      |carried| ≤ rated × each unbuilt      |gap| ≤ reach × Σ (1 − unbuilt)."""
        network, program, lines = self._network, self._program, self._removable
        split = Rows.each(self._carried, 1) + Rows.each(self._gaps, 1)
        program.add_rows(Rows.of(network.incidence[lines], self.angles) - split, 0, 0)
        reaches = open_angles(network, self.rated, lines, self.lost)
        for line, carried, gap, reach in zip(lines.tolist(), self._carried, self._gaps, reaches, strict=True):
            unbuilt, rated = self._chosen[self._unbuilt(line)], min(reach, self.rated[line])
            for sign in (1, -1):
                if np.isfinite(rated):
                    program.add_rows(Rows.each(unbuilt, -rated) + Rows.each([carried] * len(unbuilt), sign), upper=0)
                if np.isfinite(reach):
                    program.add_rows(Rows.each([gap], sign) + Rows.each([unbuilt], reach), upper=reach * len(unbuilt))

    def allow(self, allowed: Flags, ranges: Floats | None = None) -> None:
        """`ranges` holds each part's least and most angle if its choice is chosen."""
        ranges = self.widest if ranges is None else ranges
        building = self._builds.building
        for side, part in np.argwhere(ranges != self._ranges).tolist():
            row, column = int(self._range_rows[side, part]), int(self._chosen[building[part]])
            self._program.set_entry(row, column, -ranges[side, part])
        self._ranges = ranges.copy()
        least, most = np.where(allowed[building], ranges, 0)
        self._program.set_bounds(self.parts, np.minimum(least, 0), np.maximum(most, 0))
        if len(self._removable):
            choices, unbuilt = self._builds.choices, list(map(self._unbuilt, self._removable.tolist()))
            may_build = choices.per_project(allowed & (choices.steps > 0)) > 0
            carried = np.array([np.inf if allowed[each].all() else 0 for each in unbuilt])
            gaps = np.array([np.inf if may_build[choices.project[each]].any() else 0 for each in unbuilt])
            self._program.set_bounds(self._carried, -carried, carried)
            self._program.set_bounds(self._gaps, -gaps, gaps)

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
        elif self.lost != INTACT and not network.permanent[self.lost]:
            # Nor can a line that has been taken out.
            extra, unbuilt = np.maximum(normal - emergency, 0), self._chosen[self._unbuilt(self.lost)]
            return rows + Rows.each(unbuilt[None, :], extra[:, None]), emergency + extra * len(unbuilt)
        return rows, normal if self.lost == INTACT else emergency

    def all_limits(self) -> list[Limit]:
        network = self._network
        normal, emergency = network.normal, network.emergency
        monitored = np.isfinite(normal if self.lost == INTACT else emergency)
        if self.lost != INTACT and not network.permanent[self.lost]:
            monitored &= np.isfinite(normal)
        branches = network.branch_count
        signs = {True: (1, -1), False: (1,)}
        return [Limit(e, self.lost, sign) for e in np.flatnonzero(monitored).tolist() for sign in signs[e < branches]]

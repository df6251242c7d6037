"""Narrow the angle that each option can have across its corridor, by probing.

A half-built circuit lets the relaxation pick any angle within the option's range, like a free phase shifter. That is
most of its weakness. Angles at which the option cannot beat the best plan known are therefore taken out of the range.
"""

import numpy as np

from txauction.clearing.clock import Clock
from txauction.clearing.program import Solution
from txauction.clearing.relaxation import Relaxation
from txauction.grid.network import Flags, Floats

import os
_PROBES = int(os.environ.get("PROBES",3))
_FRACTIONAL = 1e-4
_WORTHWHILE = 0.02  # of the option's first range


class Narrowing:
    def __init__(self, relaxation: Relaxation, allowed: Flags, ranges: Floats, cutoff: float, clock: Clock) -> None:
        self._relaxation, self._cutoff, self._clock = relaxation, cutoff, clock
        self.allowed, self.ranges = allowed.copy(), ranges.copy()

    def exclude(self, solution: Solution) -> bool:
        """Try to cut off this solution of the relaxation. True if anything was narrowed."""
        relaxation, options = self._relaxation, self._relaxation.options
        before = self.allowed.copy(), self.ranges.copy()
        weights = solution.columns[relaxation.chosen[options.building]]
        partial = (weights > _FRACTIONAL) & (weights < 1 - _FRACTIONAL) & np.isfinite(self.ranges).all(axis=0)
        for part in np.flatnonzero(partial).tolist():
            self._narrow(part, solution.columns[relaxation.intact.parts[part]] / weights[part])
        return bool((before[0] != self.allowed).any() or (before[1] != self.ranges).any())

    def _narrow(self, part: int, angle: float) -> None:
        relaxation, options = self._relaxation, self._relaxation.options
        option, column = options.building[part], relaxation.intact.parts[part : part + 1]
        forced = self.allowed & (options.project != options.project[option])
        forced[option] = True
        relaxation.allow(forced, self.ranges)
        value, solution = relaxation.solve(self._clock, self._cutoff, 1)
        if solution is None:
            self.allowed[option] = value == -np.inf
            return
        inside = solution.columns[column[0]]
        side = int(angle > inside)
        sign, least_step = 2 * side - 1, _WORTHWHILE * relaxation.intact.reach[part]
        for _ in range(_PROBES):
            edge = self.ranges[side, part]
            if sign * (edge - inside) < least_step:
                return
            probe = inside + 0.4 * (edge - inside)
            relaxation.program.set_bounds(column, probe, probe)
            value, solution = relaxation.solve(self._clock, self._cutoff, 0)
            if solution is None:
                self.ranges[side, part] = probe if value > -np.inf else edge
                continue
            # The value is convex in the angle, so it reaches the cutoff no later than its tangent does.
            inside, slope = probe, sign * solution.reduced_costs[column[0]]
            if slope * sign * (edge - probe) > self._cutoff - value:
                self.ranges[side, part] = probe + sign * (self._cutoff - value) / slope

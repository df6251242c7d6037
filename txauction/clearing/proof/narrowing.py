"""Narrow the angle that each choice can have across its corridor, by probing.

A half-built circuit lets the relaxation pick any angle within the choice's range, like a free phase shifter. That is
most of its weakness. Angles at which the choice cannot beat the cutoff are therefore taken out of the range.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import repeat

import numpy as np

from txauction.clearing.proof.branching import Node
from txauction.clearing.proof.relaxation import Relaxation
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.workers import Workers
from txauction.grid.network import Flags, Floats, Ints

_PROBES = 3
_FRACTIONAL = 1e-4
_WORTH_A_PROBE = 0.02  # of the choice's widest range
_WORTH_A_PASS = 0.08  # of the gap, gained by the last one


def narrowed_root(relaxations: Sequence[Relaxation], cutoff: float, clock: Clock, lanes: Workers) -> Node:
    """A node that holds every plan below the cutoff. If the time runs out, it is narrowed as far as it got."""
    first = relaxations[0]
    allowed, ranges, bound = np.ones(first.choices.count, bool), first.widest, -np.inf
    with suppress(OutOfTime):
        while True:
            first.allow(allowed, ranges)
            value, solution = first.solve(clock, cutoff, 5, screen=True)
            gained, bound = value - bound, max(bound, value)
            if solution is None or gained < _WORTH_A_PASS * (cutoff - value):
                break
            weights = solution.columns[first.chosen[first.building]]
            partial = (weights > _FRACTIONAL) & (weights < 1 - _FRACTIONAL) & np.isfinite(ranges).all(axis=0)
            parts = np.flatnonzero(partial)
            angles = solution.columns[first.parts] / np.maximum(weights, _FRACTIONAL)
            probers = [_Prober(each, allowed, ranges, cutoff, clock) for each in relaxations]
            for relaxation in relaxations:
                relaxation.watch(first.watched)
            shares = np.array_split(parts, len(probers))
            lanes.map(lambda task: task[0].narrow(*task[1:]), zip(probers, shares, repeat(angles)))
            allowed = np.all([each.allowed for each in probers], axis=0)
            found = np.array([each.ranges for each in probers])
            ranges = np.array([found[:, 0].max(axis=0), found[:, 1].min(axis=0)])
    return Node(bound, np.ones(len(allowed), bool), allowed, ranges)


class _Prober:
    def __init__(self, relaxation: Relaxation, allowed: Flags, ranges: Floats, cutoff: float, clock: Clock) -> None:
        self._relaxation, self._cutoff, self._clock = relaxation, cutoff, clock
        self.allowed, self.ranges = allowed.copy(), ranges.copy()

    def narrow(self, parts: Ints, angles: Floats) -> None:
        with suppress(OutOfTime):
            for part in parts.tolist():
                self._narrow(part, angles[part])

    def _narrow(self, part: int, unwanted: float) -> None:
        """Pull in the end of the range that lies towards the relaxation's own choice."""
        relaxation, choices = self._relaxation, self._relaxation.choices
        choice, column = relaxation.building[part], relaxation.parts[part : part + 1]
        forced = self.allowed & (choices.project != choices.project[choice])
        forced[choice] = True
        relaxation.allow(forced, self.ranges)
        value, solution = relaxation.solve(self._clock, self._cutoff, 1)
        if solution is None:
            self.allowed[choice] = value == -np.inf
            return
        inside = solution.columns[column[0]]
        side = int(unwanted > inside)
        sign = 2 * side - 1
        for _ in range(_PROBES):
            edge = self.ranges[side, part]
            if sign * (edge - inside) < _WORTH_A_PROBE * relaxation.widest[1, part]:
                return
            probe = inside + 0.4 * (edge - inside)
            relaxation.program.set_bounds(column, probe, probe)
            value, solution = relaxation.solve(self._clock, self._cutoff, 0)
            if value == -np.inf:
                return
            if solution is None:
                self.ranges[side, part] = probe
                continue
            # The value is convex in the angle, so it reaches the cutoff no later than its tangent does.
            inside, slope = probe, sign * solution.reduced_costs[column[0]]
            if slope * sign * (edge - probe) > self._cutoff - value:
                self.ranges[side, part] = probe + sign * (self._cutoff - value) / slope

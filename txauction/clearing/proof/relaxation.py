"""The linear relaxation of a goal over a set of plans. Every row holds under every plan, so its value is a bound.

An option counts as its obligation here, and outages of several lines are left out. Any part of a bid may be awarded.
All of that only weakens the bound.
"""

from collections.abc import Iterable

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.parts import Trading, flow_matrix
from txauction.clearing.problem.goal import Goal
from txauction.clearing.proof.choices import Choices
from txauction.clearing.proof.lazy_rows import LazyRows
from txauction.clearing.proof.separation import OpenPeriod
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Solution, Status
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.limits import Limit
from txauction.grid.network import Flags, Floats


def reaches(bound: float, cutoff: float) -> bool:
    """Whether the bound is at the cutoff, but for rounding error."""
    return bound >= cutoff or bound >= cutoff - 1e-10 * (1 + abs(bound)) > -np.inf


class Relaxation:
    def __init__(self, goal: Goal, choices: Choices) -> None:
        self.goal, self.choices, market = goal, choices, goal.market
        program = self.program = Program(scaled=market.size <= tuning.SCALED_BUSES)
        self.chosen = program.add_columns(choices.count, choices.cost, 0, 1)
        program.add_rows(Rows(len(choices.first), choices.project, self.chosen, np.ones(choices.count)), 1, 1)
        for group in market.groups:
            program.add_rows(Rows.each(self.chosen[choices.first[group]][None, :], 1), lower=len(group) - 1)
        self._lazy = LazyRows(program)
        self._periods, columns = [], []
        for number in range(len(market.periods)):
            self._periods.append(OpenPeriod(self._lazy, goal.formulation, number, choices, self.chosen))
            reach = market.change_reach[market.commodities.options(number)]
            columns += [self._periods[-1].intact.columns, program.add_columns(len(reach), 0, -reach, reach)]
            columns.append(self._periods[-1].links.flows)
        flows = flow_matrix(market, [period.intact.totals for period in self._periods])
        self.trading = Trading(program, goal, flows, np.concatenate(columns))
        for period in self._periods:
            period.begin()
        # The angle across each corridor, in each period, is split into a *part* for each choice.
        self.parts = np.concatenate([period.intact.parts for period in self._periods])
        self.building = np.concatenate([period.builds.building for period in self._periods])
        self.widest = np.hstack([period.intact.widest for period in self._periods])

    @property
    def has_outage_states(self) -> bool:
        return any(len(period.states) > 1 for period in self._periods)

    @property
    def watched(self) -> list[Limit]:
        return [limit for period in self._periods for limit in period.watched]

    def reprice(self, goal: Goal) -> None:
        self.goal = goal
        self.trading.reprice(goal)

    def watch(self, limits: Iterable[Limit]) -> None:
        """Check these limits at every solve."""
        limits = tuple(limits)
        for period in self._periods:
            period.watch(limits)

    def allow(self, allowed: Flags, ranges: Floats | None = None) -> None:
        """`ranges` holds each part's least and most angle if its choice is made."""
        self.program.set_bounds(self.chosen, 0, allowed)
        end = 0
        for period in self._periods:
            own = slice(end, end := end + len(period.intact.parts))
            period.allow(allowed, None if ranges is None else ranges[:, own])

    def solve(self, clock: Clock, cutoff: float, rounds: int, *, screen: bool = False) -> tuple[float, Solution | None]:
        """A lower bound, and the solution if it is below the cutoff and finite.

        Rows are added at most `rounds` times. To `screen` is to look beyond the watched limits.
        """
        constant = self.trading.constant
        if not any(period.written_out for period in self._periods):
            self._lazy.drop_idle()
        while True:
            try:
                status = self.program.solve(clock, cutoff - constant)
            except SolverTrouble:
                return -np.inf, None
            if status is Status.INFEASIBLE:
                return np.inf, None
            if status is Status.UNBOUNDED:
                if sum(period.add_all_intact() for period in self._periods):
                    continue
                return -np.inf, None
            if status is Status.ABOVE_CUTOFF:
                return cutoff, None
            if reaches(self.program.value + constant, cutoff):
                return self.program.value + constant, None
            solution = self.program.solution()
            self._lazy.note_use(solution.duals)
            rounds -= 1
            if rounds < 0 or not sum(period.separate(solution.columns, screen) for period in self._periods):
                return solution.value + constant, solution

"""The linear relaxation of a goal over a set of plans. Every row holds under every plan, so its value is a bound."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from txauction.clearing.problem.goal import Goal, Rights
from txauction.clearing.proof.big_m import open_angles
from txauction.clearing.proof.choices import Choices
from txauction.clearing.proof.outage_cuts import OutageCuts
from txauction.clearing.proof.state import State
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import BASIC, Program, Rows, Solution, SolverTrouble, Status
from txauction.grid.factors import PlanFactors
from txauction.grid.network import Flags, Floats, Steps
from txauction.grid.power_flow import SingularNetwork
from txauction.grid.screening import INTACT, Limit, broken_limits, limit_columns, limit_terms

_BROKEN_MW = 1e-5
_WORTH_A_ROW = 0.005  # of a typical limit: away from the leaves, a row broken by less is not worth a solve
_IDLE_SOLVES = 80
_FEW_ROWS = 300


def reaches(bound: float, cutoff: float) -> bool:
    """Whether the bound is at the cutoff, but for rounding error."""
    return bound >= cutoff or bound >= cutoff - 1e-10 * (1 + abs(bound)) > -np.inf


class Relaxation:
    def __init__(self, goal: Goal, choices: Choices) -> None:
        self.goal, self.choices = goal, choices
        market, network = goal.market, goal.market.network
        program = self.program = Program()
        self.chosen = program.add_columns(choices.count, choices.cost, 0, 1)
        program.add_rows(Rows(len(choices.first), choices.project, self.chosen, np.ones(choices.count)), 1, 1)
        for group in market.groups:
            program.add_rows(Rows.each(self.chosen[choices.first[group]][None, :], 1), lower=len(group) - 1)
        self.intact = State(program, goal, choices, self.chosen)
        self.rights = Rights(program, goal, self.intact.totals, self.intact.columns)
        self._states = {INTACT: self.intact}
        # Where projects are a large part of the network, outage factors say little, and outages are written out.
        self._written_out = network.bus_count < 1.5 * len(network.builders)
        most = self.intact.rated.copy()
        unrated = np.flatnonzero(np.isinf(most) & network.outage_studied)
        most[unrated] = open_angles(network, self.intact.rated, unrated)
        most *= np.abs(network.susceptance)
        self.cuts = OutageCuts(network, choices, -most, most)
        self._allowed = np.ones(choices.count, bool)
        self.watched: dict[Limit, None] = {}
        self._watched_columns = limit_columns(())
        self._lazy: dict[Hashable, int] = {}  # each removable row
        self._last_needed = np.zeros(0, int)
        self._solves = 0
        self._worth_a_row = _WORTH_A_ROW * float(np.median(np.append(most[np.isfinite(most)], 0)))
        if self._written_out:
            self._add_state_limits(self.intact, self.intact.all_limits())

    @property
    def has_outage_states(self) -> bool:
        return len(self._states) > 1

    def reprice(self, goal: Goal) -> None:
        self.goal = goal
        self.rights.reprice(goal)

    def watch(self, limits: Iterable[Limit]) -> bool:
        """Check these limits at every solve. True if any is new."""
        known = len(self.watched)
        self.watched.update(dict.fromkeys(limit for limit in limits if limit.lost != INTACT))
        if len(self.watched) > known:
            self._watched_columns = limit_columns(self.watched)
        return len(self.watched) > known

    def allow(self, allowed: Flags, ranges: Floats | None = None) -> None:
        self._allowed = allowed
        self.program.set_bounds(self.chosen, 0, allowed)
        for state in self._states.values():
            state.allow(allowed, ranges if state is self.intact else None)

    def solve(self, clock: Clock, cutoff: float, rounds: int, *, screen: bool = False) -> tuple[float, Solution | None]:
        """A lower bound, and the solution if it is below the cutoff and finite.

        Rows are added at most `rounds` times. To `screen` is to look beyond the watched limits.
        """
        constant = self.rights.constant
        self._drop_idle_rows()
        while True:
            try:
                status = self.program.solve(clock, cutoff - constant)
            except SolverTrouble:
                return -np.inf, None
            if status is Status.INFEASIBLE:
                return np.inf, None
            if status is Status.UNBOUNDED:
                if self._add_state_limits(self.intact, self.intact.all_limits()):
                    continue
                return -np.inf, None
            if status is Status.ABOVE_CUTOFF:
                return cutoff, None
            if reaches(self.program.value + constant, cutoff):
                return self.program.value + constant, None
            solution = self.program.solution()
            self._solves += 1
            self._last_needed[np.flatnonzero(solution.duals[: len(self._last_needed)])] = self._solves
            rounds -= 1
            if rounds < 0 or not self._separate(
                solution.columns, screen, _BROKEN_MW + (not screen) * self._worth_a_row
            ):
                return solution.value + constant, solution

    def _separate(self, columns: Floats, screen: bool, least: float) -> int:
        network, choices = self.goal.market.network, self.choices
        flows = self.intact.flows @ columns[self.intact.columns]
        weights = columns[self.chosen]
        sign = np.where(flows >= 0, 1, -1)
        sign[network.branch_count :] = 1
        excess = sign * flows - network.normal - choices.raises @ weights
        broken = np.flatnonzero(excess > least)
        broken = broken[np.argsort(-excess[broken], kind="stable")][:_FEW_ROWS]
        added = len(broken) and self._add_state_limits(
            self.intact, [Limit(e, INTACT, int(sign[e])) for e in broken.tolist()]
        )
        if not network.secure:
            return added
        steps = choices.likeliest(weights)
        try:
            factors = self.goal.market.grid.under(steps)
        except SingularNetwork:
            return added
        if screen:
            self.watch(broken_limits(factors, flows, _BROKEN_MW)[:_FEW_ROWS])
        return added + self._separate_outages(factors, steps, flows, weights, least)

    def _separate_outages(
        self, factors: PlanFactors, steps: Steps, flows: Floats, weights: Floats, least: float
    ) -> int:
        choices = self.choices
        element, lost, sign = self._watched_columns
        terms = limit_terms(factors, element, lost, sign)
        raised = (choices.raises @ (weights - choices.only(steps)))[element] * (terms.mw > 0)
        excess = terms.own * flows[element] + terms.diverted * flows[lost] - terms.mw - raised
        suspects = np.flatnonzero(terms.applies & (excess > least))
        suspects = suspects[np.argsort(-excess[suspects], kind="stable")]
        if not len(suspects):
            return 0
        watched = list(self.watched)
        if self._written_out:
            outages = [each for each in dict.fromkeys(lost[suspects].tolist()) if each not in self._states]
            return sum(self._add_state(each) for each in outages[:1])
        suspects = suspects[[(watched[each], steps) not in self._lazy for each in suspects]][:_FEW_ROWS]
        if not len(suspects):
            return 0
        easing = self.cuts.easing(factors, [watched[each] for each in suspects])
        finite = np.flatnonzero(np.isfinite(easing).all(axis=1))
        left = excess[suspects[finite]] - easing[finite] @ weights[choices.building]
        order = np.argsort(-left, kind="stable")
        cutting = finite[order[left[order] > least]]
        # One row for each element and direction: the worst usually settles the others.
        cutting = cutting[np.sort(np.unique((element * sign)[suspects[cutting]], return_index=True)[1])]
        kept = suspects[cutting]
        if not len(kept):
            return 0
        alone = (element[kept] == lost[kept]) & (factors.circuits[lost[kept]] == 1)
        rows = Rows.picked(self.intact.flows, element[kept], self.intact.columns).times(terms.own[kept])
        rows += Rows.picked(self.intact.flows, lost[kept], self.intact.columns).times(terms.diverted[kept])
        rows -= Rows.picked(choices.raises, element[kept], self.chosen).times(~alone)
        rows -= Rows.of(easing[cutting], self.chosen[choices.building])
        network = factors.network
        mw = np.where(alone, 0, network.emergency[element[kept]])
        return self._add_rows([(watched[each], steps) for each in kept], rows, mw)

    def _add_state(self, lost: int) -> int:
        state = self._states[lost] = State(self.program, self.goal, self.choices, self.chosen, lost)
        same = Rows.of(state.injections, state.columns) - Rows.of(self.intact.injections, self.intact.columns)
        self.program.add_rows(same, 0, 0)
        state.allow(self._allowed)
        self._add_state_limits(state, state.all_limits())
        return 1

    def _add_state_limits(self, state: State, limits: Sequence[Limit]) -> int:
        new = [limit for limit in limits if limit not in self._lazy]
        return self._add_rows(new, *state.limit_rows(new)) if new else 0

    def _add_rows(self, keys: Sequence[Hashable], rows: Rows, mw: Floats) -> int:
        added = self.program.add_rows(rows, upper=mw)
        self._lazy.update(zip(keys, added.tolist(), strict=True))
        fresh = np.full(self.program.row_count - len(self._last_needed), self._solves)
        self._last_needed = np.concatenate([self._last_needed, fresh])
        return len(keys)

    def _drop_idle_rows(self) -> None:
        if self._written_out or not self._lazy:
            return
        rows = np.fromiter(self._lazy.values(), np.intp)
        idle = rows[self._last_needed[rows] < self._solves - _IDLE_SOLVES]
        if len(idle) < max(50, self.program.row_count // 10):
            return
        idle = np.sort(idle[self.program.basis()[1][idle] == BASIC])
        self.program.delete_rows(idle)
        kept = np.ones(len(self._last_needed), bool)
        kept[idle] = False
        moved = np.cumsum(kept) - 1
        self._lazy = {key: int(moved[row]) for key, row in self._lazy.items() if kept[row]}
        self._last_needed = self._last_needed[kept]

"""One lane of the branch and bound: it owns a relaxation, and explores the nodes that it is handed."""

import heapq
import itertools
import os
from dataclasses import dataclass, field, replace

import numpy as np

from txauction.clearing.clock import Clock, OutOfTime
from txauction.clearing.narrowing import Narrowing
from txauction.clearing.plan_program import Outcome, Start, solve_plan
from txauction.clearing.program import Solution
from txauction.clearing.relaxation import Relaxation, reaches
from txauction.grid.network import Flags, Floats, Ints, Steps

_WHOLE = 1e-6
_ROUNDS = 2  # of adding rows at an ordinary node
_ALL_ROUNDS = 50
_RELIABLE = 3  # observations before a branch's gain is trusted


@dataclass(frozen=True, slots=True)
class Node:
    """The plans that use only `allowed` options."""

    bound: float
    allowed: Flags
    ranges: Floats | None = None  # of the options' angles, where narrowed
    branch: tuple[int, int, float] | None = None  # side, option and weight moved, to learn the branch's gain
    narrow: bool = False


@dataclass(slots=True)
class Findings:
    open: list[Node] = field(default_factory=list)
    closed_bound: float = np.inf  # the least bound of anything discarded
    outcomes: list[Outcome] = field(default_factory=list)
    nodes: int = 0


class Gains:
    """How much the bound has risen, per unit of weight moved, on each side of each branch (pseudocosts)."""

    def __init__(self, count: int) -> None:
        self.total, self.seen = np.zeros((2, count)), np.zeros((2, count))

    def copy(self) -> "Gains":
        twin = Gains(0)
        twin.total, twin.seen = self.total.copy(), self.seen.copy()
        return twin

    def learn(self, side: int, option: int, gain: float) -> None:
        self.total[side, option] += max(gain, 0)
        self.seen[side, option] += 1

    def expected(self, options: Ints) -> Floats:
        mean: Floats = self.total[:, options] / np.maximum(self.seen[:, options], 1)
        return mean


class Lane:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self._options = relaxation.options
        self.gains = Gains(self._options.count)
        self._findings = Findings()
        self._cutoff = np.inf
        self._start = Start()
        self._clock = Clock()
        self._values: dict[Steps, float] = {}

    def explore(self, nodes: list[Node], cutoff: float, start: Start, work: int, clock: Clock, dive: bool, deep: bool) -> Findings:
        """Work on the nodes for about `work`. Whatever happens, the findings account for every plan in them."""
        self._findings, self._cutoff, self._start, self._clock = Findings(), cutoff, start, clock
        self._values = {}
        order = itertools.count()
        waiting = [(node.bound, next(order), node) for node in nodes]
        heapq.heapify(waiting)
        until = self.relaxation.program.work + work
        node: Node | None = None
        try:
            while (node or waiting) and (self.relaxation.program.work < until or (dive and node)):
                node = node or heapq.heappop(waiting)[2]
                children = self._expand(node)
                node = children.pop(0) if children else None
                for child in children:
                    heapq.heappush(waiting, (-np.inf, -next(order), child) if deep else (child.bound, next(order), child))
                # A child starts from its parent's basis, so following one is cheaper than taking the lowest node.
                if node and waiting and not dive and not deep and node.bound > (waiting[0][0] + self._cutoff) / 2:
                    heapq.heappush(waiting, (node.bound, next(order), node))
                    node = None
                dive = dive and node is not None
        except OutOfTime:
            pass
        self._findings.open = [each for _, _, each in sorted(waiting)] + ([node] if node else [])
        return self._findings

    def _close(self, bound: float) -> list[Node]:
        self._findings.closed_bound = min(self._findings.closed_bound, bound)
        return []

    def _expand(self, node: Node) -> list[Node]:
        """The node's children, the more promising first."""
        options, relaxation = self._options, self.relaxation
        if reaches(node.bound, self._cutoff):
            return self._close(node.bound)
        self._findings.nodes += 1
        if node.allowed.sum() == len(options.first):
            return self._close(max(node.bound, self._evaluate(options.likeliest(node.allowed.astype(float)))))
        relaxation.allow(node.allowed, node.ranges)
        root = node.bound == -np.inf
        value, solution = relaxation.solve(self._clock, self._cutoff, _ALL_ROUNDS if root else _ROUNDS, screen=root)
        if node.branch and np.isfinite(value - node.bound):
            self.gains.learn(*node.branch[:2], (value - node.bound) / node.branch[2])
        if solution and not len(self._fractional(solution)[0]):
            value, solution = relaxation.solve(self._clock, self._cutoff, _ALL_ROUNDS, screen=True)
        if solution and np.isfinite(self._cutoff) and node.narrow:
            node, value, solution = self._narrowed(node, value, solution)
        value = max(value, node.bound)
        if solution is None:
            return self._close(value) if reaches(value, self._cutoff) else self._split(node, value, None)
        fractional, above = self._fractional(solution)
        weights = solution.columns[relaxation.chosen]
        if not len(fractional):
            steps = options.likeliest(weights)
            exact = self._evaluate(steps)
            if reaches(value, min(exact, self._cutoff)) and exact > -np.inf:
                return self._close(value)
            return self._split(node, value, steps)
        penalties = solution.value + relaxation.rights.constant + solution.reduced_costs[relaxation.chosen]
        ruled_out = node.allowed & (weights < _WHOLE / 100) & (penalties >= self._cutoff)
        self._close(penalties[ruled_out].min(initial=np.inf))
        return self._branch(replace(node, allowed=node.allowed & ~ruled_out), value, fractional, above)

    def _narrowed(self, node: Node, value: float, solution: Solution | None) -> tuple[Node, float, Solution | None]:
        relaxation = self.relaxation
        ranges = relaxation.intact.widest if node.ranges is None else node.ranges
        narrowing = Narrowing(relaxation, node.allowed, ranges, self._cutoff, self._clock)
        self._close(self._cutoff)
        while solution:
            before = value
            narrowing.exclude(solution)
            relaxation.allow(narrowing.allowed, narrowing.ranges)
            value, solution = relaxation.solve(self._clock, self._cutoff, 3)
            if os.environ.get("DBG"): print("   narrowed", value*relaxation.goal.market.unit/1e6, relaxation.program.work/1e6, flush=True)
            if value - before < float(os.environ.get("PROG",0.03)) * (self._cutoff - before):
                break
        return replace(node, allowed=narrowing.allowed, ranges=narrowing.ranges), value, solution

    def _fractional(self, solution: Solution) -> tuple[Ints, Floats]:
        """The options s for which "at least s steps" is neither true nor false, and that statement's weight."""
        weights = solution.columns[self.relaxation.chosen]
        before = np.cumsum(weights) - weights
        above = 1 - (before - before[self._options.first][self._options.project])
        fractional = np.flatnonzero((above > _WHOLE) & (above < 1 - _WHOLE))
        return fractional, above[fractional]

    def _evaluate(self, steps: Steps) -> float:
        goal = self.relaxation.goal
        if not goal.market.allows(steps):
            return np.inf
        if steps not in self._values:
            outcome = solve_plan(goal, steps, self._start, self._clock, self._cutoff)
            self.relaxation.watch(outcome.start.limits)
            self.relaxation.program.work += outcome.work
            self._findings.outcomes.append(outcome)
            self._values[steps] = outcome.value
            if outcome.exact:
                self._cutoff = min(self._cutoff, outcome.value)
        return self._values[steps]

    def _side(self, allowed: Flags, option: int, side: int) -> Flags:
        """Side 1 builds at least the option's steps; side 0, fewer."""
        options = self._options
        other_side = (options.steps >= options.steps[option]) != bool(side)
        kept: Flags = allowed & ~((options.project == options.project[option]) & other_side)
        return kept

    def _branch(self, node: Node, value: float, fractional: Ints, above: Floats) -> list[Node]:
        allowed = node.allowed
        moved = np.array([above, 1 - above])
        bounds = np.full(moved.shape, value)
        for side, index in np.argwhere(self.gains.seen[:, fractional] < _RELIABLE).tolist():
            self.relaxation.allow(self._side(allowed, fractional[index], side), node.ranges)
            bounds[side, index] = max(value, self.relaxation.solve(self._clock, self._cutoff, 0)[0])
            gain = min(bounds[side, index] - value, 1 + abs(value))
            self.gains.learn(side, fractional[index], gain / max(moved[side, index], 1e-3))
        expected = self.gains.expected(fractional) * moved
        score = np.maximum(expected, 1e-9 + 1e-3 * expected.max()).prod(axis=0)
        index = int(np.argmax(np.where((bounds >= self._cutoff).any(axis=0), np.inf, score)))
        option = int(fractional[index])
        first = int(expected[1, index] < expected[0, index]) if np.isfinite(self._cutoff) else 1
        return [
            Node(bounds[side, index], self._side(allowed, option, side), node.ranges, (side, option, max(moved[side, index], 1e-3)))
            for side in (first, 1 - first)
        ]

    def _split(self, node: Node, value: float, steps: Steps | None) -> list[Node]:
        """Branch with no fractional weight to go by: the relaxation is unbounded, or lacks a row that has no bound."""
        options, allowed = self._options, node.allowed
        undecided = options.per_project(allowed) > 1
        unbounded = np.zeros(options.count)
        unbounded[options.building] = np.isinf(self.relaxation.intact.reach)
        project = int(np.argmax(undecided * (1 + (options.per_project(unbounded * allowed) > 0))))
        remaining = np.flatnonzero(allowed & (options.project == project))
        option = int(remaining[len(remaining) // 2])
        first = int(steps is not None and steps[project] >= options.steps[option])
        return [Node(value, self._side(allowed, option, side), node.ranges) for side in (first, 1 - first)]

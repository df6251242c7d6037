"""One lane of the branch and bound: it owns a relaxation, and explores the nodes that it is handed."""

import heapq
import itertools
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.plans.simplex import solve_plan
from txauction.clearing.proof.relaxation import Relaxation, reaches
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.linear import Solution
from txauction.grid.network import Flags, Floats, Ints, Steps

_WHOLE = 1e-6
_LEAST_MOVE = 1e-3
_ROUNDS = 2  # of adding rows at an ordinary node
_ALL_ROUNDS = 30
_TRIED = 4  # branches tried out at a node, besides those never seen


@dataclass(frozen=True, slots=True)
class Node:
    """The plans that use only `allowed` choices."""

    bound: float
    region: Flags  # the choices that branching has left; these regions share out all plans, at any prices
    allowed: Flags  # less those that bounds have ruled out
    ranges: Floats | None = None  # of the choices' angles, if narrowed
    branch: tuple[int, int, float] | None = None  # side, choice and weight moved, to learn the branch's gain


@dataclass(frozen=True, slots=True)
class Turn:
    cutoff: float
    band: float  # plans within this of the best are wanted too
    start: WarmStart
    work: int
    clock: Clock
    dive: bool  # follow the first node to a leaf, whatever the work, to find a plan
    strong: bool  # strong branching: try branches out, for a small tree; without it, plans are found sooner
    deep: bool  # go depth first: the cheapest way to finish, but the bound rises only at the end


@dataclass(slots=True)
class Findings:
    open: list[Node] = field(default_factory=list)
    closed_bound: float = np.inf  # the least bound of anything discarded
    outcomes: dict[Steps, Outcome] = field(default_factory=dict)
    leaves: list[Flags] = field(default_factory=list)  # the regions of the nodes closed
    nodes: int = 0


class Gains:
    """How much the bound has risen, per unit of weight moved, on each side of each branch (pseudocosts)."""

    def __init__(self, count: int) -> None:
        self.total, self.seen = np.zeros((2, count)), np.zeros((2, count))

    def learn(self, side: int, choice: int, gain: float) -> None:
        self.total[side, choice] += max(gain, 0)
        self.seen[side, choice] += 1

    def expected(self, choices: Ints, *, guess: bool) -> Floats:
        """A branch never seen gains nothing; or, to `guess`, what the others have."""
        usual = self.total.sum(axis=1, keepdims=True) / np.maximum(self.seen.sum(axis=1, keepdims=True), 1)
        seen = self.seen[:, choices]
        mean: Floats = np.where(seen > 0, self.total[:, choices] / np.maximum(seen, 1), guess * (usual + _WHOLE))
        return mean


class Lane:
    _turn: Turn

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self._choices = relaxation, relaxation.choices
        self.gains = Gains(self._choices.count)
        self._findings, self._cutoff = Findings(), np.inf

    def explore(self, nodes: list[Node], turn: Turn) -> Findings:
        """Whatever happens, the findings account for every plan in the nodes."""
        self._findings, self._turn, self._cutoff = Findings(), turn, turn.cutoff
        order, diving = itertools.count(), turn.dive
        waiting = [(node.bound, next(order), node) for node in nodes]
        heapq.heapify(waiting)
        until = self.relaxation.program.work + turn.work
        node: Node | None = None
        with suppress(OutOfTime):
            while (node or waiting) and (diving or self.relaxation.program.work < until):
                node = node or heapq.heappop(waiting)[2]
                children = self._expand(node)
                if not children:
                    self._findings.leaves.append(node.region)
                node = children.pop(0) if children else None
                diving = diving and node is not None
                for child in children:
                    rank = (-np.inf, -next(order)) if turn.deep else (child.bound, next(order))
                    heapq.heappush(waiting, (*rank, child))
                # A child starts from its parent's basis, so it is followed until it is far above the lowest node.
                if node and not (diving or turn.deep) and node.bound > (waiting[0][0] + self._cutoff) / 2:
                    heapq.heappush(waiting, (node.bound, next(order), node))
                    node = None
        self._findings.open = [each for _, _, each in sorted(waiting)] + ([node] if node else [])
        return self._findings

    def _close(self, bound: float) -> list[Node]:
        self._findings.closed_bound = min(self._findings.closed_bound, bound)
        return []

    def _expand(self, node: Node) -> list[Node]:
        """The node's children, the more promising first."""
        choices, relaxation = self._choices, self.relaxation
        if reaches(node.bound, self._cutoff):
            return self._close(node.bound)
        self._findings.nodes += 1
        left = choices.per_project(node.allowed)
        if not left.all():
            return []
        if (left == 1).all():
            return self._close(max(node.bound, self._evaluate(choices.likeliest(node.allowed.astype(float)))))
        value, solution = self._relax(node)
        if solution is None:
            return self._close(value) if reaches(value, self._cutoff) else self._split(node, value, None)
        fractional, above = self._fractional(solution)
        weights = solution.columns[relaxation.chosen]
        if not len(fractional):
            steps = choices.likeliest(weights)
            exact = self._evaluate(steps)
            settled = exact > -np.inf and reaches(value, min(exact, self._cutoff))
            return self._close(value) if settled else self._split(node, value, steps)
        if_chosen = solution.value + relaxation.trading.constant + solution.reduced_costs[relaxation.chosen]
        ruled_out = node.allowed & (weights < _WHOLE / 100) & (if_chosen >= self._cutoff)
        self._close(if_chosen[ruled_out].min(initial=np.inf))
        return self._branch(replace(node, allowed=node.allowed & ~ruled_out), value, fractional, above)

    def _relax(self, node: Node) -> tuple[float, Solution | None]:
        relaxation, clock = self.relaxation, self._turn.clock
        relaxation.allow(node.allowed, node.ranges)
        first = node.bound == -np.inf
        value, solution = relaxation.solve(clock, self._cutoff, _ALL_ROUNDS // 3 if first else _ROUNDS, screen=first)
        if node.branch and np.isfinite(value - node.bound):
            side, choice, moved = node.branch
            self.gains.learn(side, choice, (value - node.bound) / moved)
        if solution and not len(self._fractional(solution)[0]):
            value, solution = relaxation.solve(clock, self._cutoff, _ALL_ROUNDS, screen=True)
        return max(value, node.bound), solution

    def _fractional(self, solution: Solution) -> tuple[Ints, Floats]:
        """The choices s for which "at least s steps" is neither true nor false, and that statement's weight."""
        weights = solution.columns[self.relaxation.chosen]
        before = np.cumsum(weights) - weights
        above = 1 - (before - before[self._choices.first][self._choices.project])
        fractional = np.flatnonzero((above > _WHOLE) & (above < 1 - _WHOLE))
        return fractional, above[fractional]

    def _evaluate(self, steps: Steps) -> float:
        """A lower bound on the plan's value, which is exact below the cutoff."""
        goal, outcomes = self.relaxation.goal, self._findings.outcomes
        if not goal.market.allows(steps):
            return np.inf
        if steps not in outcomes:
            outcome = outcomes[steps] = solve_plan(goal, steps, self._turn.start, self._turn.clock, self._cutoff)
            self.relaxation.watch(outcome.start.limits)
            self.relaxation.program.work += outcome.work
            if outcome.exact:
                self._cutoff = min(self._cutoff, outcome.value + self._turn.band)
        return outcomes[steps].value - outcomes[steps].doubt

    def _side(self, allowed: Flags, choice: int, side: int) -> Flags:
        """Side 1 builds at least the choice's steps; side 0, fewer."""
        choices = self._choices
        other_side = (choices.steps >= choices.steps[choice]) != bool(side)
        kept: Flags = allowed & ~((choices.project == choices.project[choice]) & other_side)
        return kept

    def _branch(self, node: Node, value: float, fractional: Ints, above: Floats) -> list[Node]:
        # Gains grow less than in proportion to the weight moved.
        moved = np.sqrt(np.maximum([above, 1 - above], _LEAST_MOVE))
        gains, bounds = (
            self.gains.expected(fractional, guess=not self._turn.strong) * moved,
            np.full(moved.shape, value),
        )
        tried = self.gains.seen[:, fractional].min(axis=0) == 0
        # Far from the cutoff, a large tree hangs on the choice, so the likeliest branches are tried out as well.
        # With outages written out, each trial re-solves them all and costs more than it saves.
        far = np.isfinite(self._cutoff) and self._cutoff - value > gains.max(axis=1).mean()
        if not self._turn.strong:
            tried[:] = False
        elif far and not self.relaxation.has_outage_states:
            tried[np.argsort(-_score(gains), kind="stable")[:_TRIED]] = True
        for index in map(int, np.flatnonzero(tried)):
            for side in (0, 1):
                self.relaxation.allow(self._side(node.allowed, fractional[index], side), node.ranges)
                bounds[side, index] = max(value, self.relaxation.solve(self._turn.clock, self._cutoff, 0)[0])
                gains[side, index] = min(bounds[side, index] - value, 1 + abs(value))
                self.gains.learn(side, fractional[index], gains[side, index] / moved[side, index])
            if (bounds[:, index] >= self._cutoff).any():
                break
        index = int(np.argmax(np.where((bounds >= self._cutoff).any(axis=0), np.inf, _score(gains))))
        choice = int(fractional[index])
        first = int(gains[1, index] < gains[0, index]) if np.isfinite(self._cutoff) else 1
        return [
            self._child(node, bounds[side, index], choice, side, None if tried[index] else moved[side, index])
            for side in (first, 1 - first)
        ]

    def _child(self, node: Node, bound: float, choice: int, side: int, moved: float | None = None) -> Node:
        region, allowed = (self._side(each, choice, side) for each in (node.region, node.allowed))
        return Node(bound, region, allowed, node.ranges, None if moved is None else (side, choice, moved))

    def _split(self, node: Node, value: float, steps: Steps | None) -> list[Node]:
        """Branch with no fractional weight to go by: the relaxation is unbounded, or lacks a row that has no bound."""
        choices, allowed = self._choices, node.allowed
        undecided = choices.per_project(allowed) > 1
        unbounded = np.zeros(choices.count)
        unbounded[self.relaxation.building[np.isinf(self.relaxation.widest[1])]] = 1
        project = int(np.argmax(undecided * (1 + (choices.per_project(unbounded * allowed) > 0))))
        remaining = np.flatnonzero(allowed & (choices.project == project))
        choice = int(remaining[len(remaining) // 2])
        first = int(steps is not None and steps[project] >= choices.steps[choice])
        return [self._child(node, value, choice, side) for side in (first, 1 - first)]


def _score(gains: Floats) -> Floats:
    """A branch is as good as the product of its two gains."""
    scores: Floats = np.maximum(gains, 1e-9 + 0.02 * gains.max()).prod(axis=0)
    return scores

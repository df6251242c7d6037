"""Branch and bound over all plans: the proof behind both problems' lower bounds."""

import copy
import heapq
import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.context import Context
from txauction.clearing.plans.outcome import WarmStart
from txauction.clearing.plans.trials import Trials
from txauction.clearing.problem.goal import Goal
from txauction.clearing.proof.branching import Lane, Node, Turn
from txauction.clearing.proof.choices import Choices
from txauction.clearing.proof.narrowing import narrowed_root
from txauction.clearing.proof.relaxation import Relaxation, reaches
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.workers import LANES, Workers
from txauction.grid.limits import Limit
from txauction.grid.network import Flags


class Tree:
    """The lanes take turns of a fixed amount of work, and share what they found only between turns."""

    def __init__(self, goal: Goal) -> None:
        self._choices = Choices(goal.market)
        self._lanes = [Lane(Relaxation(goal, self._choices))]
        self._order = itertools.count()
        self._long = False
        self.nodes = 0
        self.restart(goal)

    def restart(self, goal: Goal, regions: Sequence[Flags] = ()) -> None:
        """Begin again at other prices, keeping the limits found and what branching has taught.

        Where the prices are much the same, so is the tree: starting from its `regions` saves choosing branches.
        """
        self._regions = regions if len(regions) > tuning.LEAVES_WORTH_KEEPING else ()
        self._long = self._long or bool(self._regions)
        self.goal = goal
        for lane in self._lanes:
            lane.relaxation.reprice(goal)
        self._earlier_bound, self._narrowed = -np.inf, False
        everything = np.ones(self._choices.count, bool)
        self._plant([Node(-np.inf, everything, everything)], np.inf)

    def _plant(self, nodes: list[Node], closed_bound: float) -> None:
        self._open = [(node.bound, next(self._order), node) for node in nodes]
        self._leaves: list[Flags] = []
        self._closed_bound, self._turns = closed_bound, 0

    @property
    def bound(self) -> float:
        """No plan's value is lower."""
        return float(max(self._earlier_bound, min(self._closed_bound, self._open[0][0] if self._open else np.inf)))

    def finished(self, cutoff: float) -> bool:
        return not self._open or reaches(self._open[0][0], cutoff)

    @property
    def done(self) -> float:
        """The share of all plans that are ruled out."""
        every = self._choices.per_project(np.ones(self._choices.count))
        left = sum(np.prod(self._choices.per_project(node.region) / every) for _, _, node in self._open)
        return float(max(1 - left, 0))

    @property
    def regions(self) -> list[Flags]:
        """The tree's leaves, which share out all plans: first those not yet searched."""
        return [node.region for _, _, node in sorted(self._open)] + self._leaves

    @property
    def work(self) -> int:
        return sum(lane.relaxation.program.work for lane in self._lanes)

    def watch(self, limits: Iterable[Limit]) -> None:
        limits = tuple(limits)
        for lane in self._lanes:
            lane.relaxation.watch(limits)

    def stretch(
        self, trials: Trials, cutoff: Callable[[], float], context: Context, clock: Clock, report: Callable[[], None]
    ) -> None:
        """A fixed amount of the search, to find plans that single changes do not reach. Raises OutOfTime."""
        size = self.goal.market.size
        until = self.work + context.settings.effort * tuning.stretch_work(size)
        while not self.finished(cutoff()) and self.work < until:
            clock.check()
            self._take_turn(trials, cutoff(), clock, context.lanes, strong=size <= tuning.STRONG_BRANCHING_BUSES)
            report()

    def run(
        self,
        trials: Trials,
        cutoff: Callable[[], float],
        lanes: Workers,
        clock: Clock,
        pause: Callable[[], bool],
        *,
        deep: bool = False,
        band: float = 0,
    ) -> None:
        """Search until the bound reaches `cutoff()`, or `pause()` says so after a turn. Raises OutOfTime."""
        while not self.finished(cutoff()):
            clock.check()
            self._long = self._long or len(self._open) > tuning.OPEN_BEFORE_NARROWING
            if self._long and not self._narrowed and np.isfinite(cutoff()):
                self._narrow(cutoff(), clock, lanes)
            else:
                self._take_turn(trials, cutoff(), clock, lanes, band=band, deep=deep)
            if pause():
                return

    def _widen(self) -> None:
        while len(self._lanes) < LANES:
            first, lane = self._lanes[0], Lane(Relaxation(self.goal, self._choices))
            lane.gains = copy.deepcopy(first.gains)
            lane.relaxation.watch(first.relaxation.watched)
            self._lanes.append(lane)

    def _narrow(self, cutoff: float, clock: Clock, lanes: Workers) -> None:
        self._widen()
        root = narrowed_root([lane.relaxation for lane in self._lanes], cutoff, clock, lanes)
        self._narrowed, self._earlier_bound = True, self.bound
        nodes = [Node(root.bound, region, region & root.allowed, root.ranges) for region in self._regions]
        self._plant(nodes or [root], cutoff)

    def _take_turn(
        self,
        trials: Trials,
        cutoff: float,
        clock: Clock,
        threads: Workers,
        *,
        band: float = 0,
        deep: bool = False,
        strong: bool = True,
    ) -> None:
        if self.work > tuning.WORK_ALONE and len(self._open) >= LANES:
            self._widen()
        count = min(len(self._open), (tuning.NODES_IF_DEEP if deep else tuning.NODES_HANDED_OUT) * len(self._lanes))
        taken = [heapq.heappop(self._open)[2] for _ in range(count)]
        lanes = self._lanes[:count]
        # The first turn ends at the root if other lanes are waiting for work.
        alone = len(lanes) < len(self._lanes)
        work = 1 if alone else tuning.PIVOTS_PER_TURN * (lanes[0].relaxation.program.row_count + 100)
        dive = trials.incumbent is None or (not alone and (not strong or self._turns % tuning.TURNS_PER_DIVE == 0))
        turn = Turn(
            cutoff, band, trials.incumbent.start if trials.incumbent else WarmStart(), work, clock, dive, strong, deep
        )
        self._turns += 1
        shares = zip(lanes, _shared_out(taken, len(lanes), deep), strict=True)
        for findings in (threads if len(lanes) > 1 else Workers()).map(
            lambda each: each[0].explore(each[1], turn), shares
        ):
            self.nodes += findings.nodes
            self._leaves += findings.leaves
            self._closed_bound = min(self._closed_bound, findings.closed_bound)
            for node in findings.open:
                heapq.heappush(self._open, (node.bound, next(self._order), node))
            for outcome in findings.outcomes.values():
                trials.record(outcome)
        if len(self._lanes) > 1:
            self.watch([limit for lane in self._lanes for limit in lane.relaxation.watched])
        if alone:
            self._lanes[1].gains = copy.deepcopy(self._lanes[0].gains)


def _shared_out(nodes: list[Node], lanes: int, deep: bool) -> list[list[Node]]:
    """Depth first, neighbours stay together, to start from each other's basis. Otherwise each lane gets low nodes."""
    if deep:
        return [nodes[len(nodes) * lane // lanes : len(nodes) * (lane + 1) // lanes] for lane in range(lanes)]
    return [nodes[lane::lanes] for lane in range(lanes)]

"""Branch and bound over all plans: the proof behind both problems' bounds."""

import heapq
import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from txauction.clearing.branching import Lane, Node
from txauction.clearing.clock import Clock
from txauction.clearing.goal import Goal
from txauction.clearing.neighbours import Trials
from txauction.clearing.options import Options
from txauction.clearing.plan_program import Start
from txauction.clearing.relaxation import Relaxation
from txauction.clearing.workers import LANES, run_all
from txauction.grid.screening import Limit

_WORK_ALONE = 2_000_000  # a search shorter than this is not worth a second lane
import os
_OPEN_BEFORE_NARROWING = int(os.environ.get("OPEN",80))
_NODES_PER_TURN = 30


class Search:
    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self._options = Options(goal.market)
        self._lanes = [Lane(Relaxation(goal, self._options))]
        self._order = itertools.count()
        self._open: list[tuple[float, int, Node]] = []
        self._closed_bound = np.inf
        self.nodes = self._turns = self._planted_at = 0
        self._narrowing = False
        self.restart(goal)

    def restart(self, goal: Goal) -> None:
        """Begin again at other prices, keeping the limits found and what branching has taught."""
        self.goal = goal
        for lane in self._lanes:
            lane.relaxation.reprice(goal)
        self._earlier_bound = -np.inf
        self._plant()

    def _plant(self) -> None:
        root = Node(-np.inf, np.ones(self._options.count, bool), narrow=self._narrowing)
        self._open = [(-np.inf, next(self._order), root)]
        self._closed_bound = np.inf
        self._turns, self._planted_at = 0, self.nodes

    @property
    def bound(self) -> float:
        """No plan's value is lower."""
        return float(max(self._earlier_bound, min(self._closed_bound, self._open[0][0] if self._open else np.inf)))

    @property
    def work(self) -> int:
        return sum(lane.relaxation.program.work for lane in self._lanes)

    def watch(self, limits: Iterable[Limit]) -> None:
        limits = tuple(limits)
        for lane in self._lanes:
            lane.relaxation.watch(limits)

    def run(self, trials: Trials, cutoff: Callable[[], float], clock: Clock, after_turn: Callable[[], bool], *, deep: bool = False) -> None:
        """Search until the bound reaches `cutoff()`, or `after_turn()` says to pause. Raises OutOfTime."""
        with ThreadPoolExecutor(LANES) as threads:
            while self._open and self._open[0][0] < cutoff():
                clock.check()
                if not self._narrowing and trials.best and len(self._open) > _OPEN_BEFORE_NARROWING:
                    # The search is going to be long, so narrowing will pay for itself.
                    self._narrowing, self._earlier_bound = True, self.bound
                    self._plant()
                self._turn(trials, cutoff(), clock, threads, deep)
                if after_turn():
                    return

    def _turn(self, trials: Trials, cutoff: float, clock: Clock, threads: ThreadPoolExecutor, deep: bool) -> None:
        if len(self._lanes) < LANES and self.work > _WORK_ALONE and len(self._open) >= LANES:
            self._lanes.append(Lane(Relaxation(self.goal, self._options)))
            self._lanes[-1].gains = self._lanes[0].gains.copy()
        taken = [heapq.heappop(self._open)[2] for _ in range(min(len(self._open), 4 * len(self._lanes)))]
        lanes = self._lanes[: len(taken)]
        start = trials.best.start if trials.best else Start()
        work = _NODES_PER_TURN * 60 * (lanes[0].relaxation.program.row_count + 100)
        # Every so often a lane follows one branch to the bottom, to find plans.
        dive = self._turns % 4 == 0 or trials.best is None
        calls = [
            (lane, taken[index :: len(lanes)], cutoff, start, work, clock, dive, deep) for index, lane in enumerate(lanes)
        ]
        self._turns += 1
        for findings in run_all(threads, Lane.explore, calls):
            self.nodes += findings.nodes
            self._closed_bound = min(self._closed_bound, findings.closed_bound)
            for node in findings.open:
                heapq.heappush(self._open, (node.bound, next(self._order), node))
            for outcome in findings.outcomes:
                trials.record(outcome)
        if len(self._lanes) > 1:
            self.watch([limit for lane in self._lanes for limit in lane.relaxation.watched])

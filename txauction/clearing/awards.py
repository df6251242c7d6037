"""Problem (7): what to build, and whom to award."""

from contextlib import suppress

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.conduct import Conduct
from txauction.clearing.plans.neighbours import descent, distant_descent, every_change
from txauction.clearing.plans.outcome import Outcome, Start
from txauction.clearing.plans.trials import Trials
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.proof.prospects import Prospects
from txauction.clearing.proof.tree import Tree
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.workers import LANES
from txauction.grid.network import Steps


class AwardSearch:
    """It can be run again after it runs out of time, and carries on."""

    def __init__(self, conduct: Conduct, imposed: Steps | None = None) -> None:
        market = conduct.market
        self._market, self._conduct = market, conduct
        self._only_plan = () if not market.step_costs else imposed
        self.trials = Trials(Goal(Formulation(market)), conduct.workers, conduct.report)
        self.tree: Tree | None = None
        self._first: tuple[Steps, Start] = self._only_plan or market.network.nothing_built, Start()
        self._small = market.size <= tuning.SMALL_BUSES
        self._prospects = Prospects(conduct.settings.proof, self._small)
        self._proving = self._prospects.wanted
        self._earlier_bound = market.floor
        self.rounds = self._quiet = 0
        self.ended = False  # by its own rule
        self._found: Outcome | None = None  # when it did
        self._interrupted = False

    def resume(self, steps: Steps, bound: float, rounds: int, ended: bool) -> None:
        self._first, self._earlier_bound, self.rounds, self.ended = (steps, Start()), bound, rounds, ended
        self._quiet = tuning.QUIET_ROUNDS * ended

    @property
    def best(self) -> Outcome | None:
        return self.trials.best

    @property
    def bound(self) -> float:
        if self._only_plan is not None and self.best:
            return self.trials.value
        return min(max(self._earlier_bound, self.tree.bound if self.tree else -np.inf), self.trials.value)

    @property
    def finished(self) -> bool:
        """Nothing is left to do, not even a proof."""
        if self._only_plan is not None:
            return bool(self.trials.outcomes)
        exhausted = self.tree is not None and self.tree.finished(self._cutoff())
        return (
            exhausted
            or (self.best is not None and self._earlier_bound >= self._cutoff())
            or (self.ended and not self._proving)
        )

    @property
    def proved_infeasible(self) -> bool:
        """Having no plan is not enough: the solver may have failed on one."""
        if self.tree:
            return self.tree.bound == np.inf
        return self.finished and all(outcome.value == np.inf for outcome in self.trials.outcomes.values())

    def find_feasible(self, clock: Clock) -> None:
        with suppress(OutOfTime):
            self._conduct.enter("awards", "Finding a first plan")
            self.trials.solve([self._first], clock)
            if self.best is None and not self.finished:
                self._tree().run(self.trials, lambda: np.inf, clock, lambda: self.best is not None)

    def run(self, clock: Clock) -> None:
        try:
            if self._small and not self.finished:
                self._descend(clock)
                self._prove(clock)
            while not (self.ended or self.finished):
                self._round(clock)
            self._found = self.best
            self._prove(clock)
        except OutOfTime:
            self._interrupted |= self.best is not self._found

    @property
    def repeatable(self) -> bool:
        """Whether the clock had no part in choosing the plan."""
        return self.ended and not self._interrupted

    def _descend(self, clock: Clock) -> None:
        if best := self.best:
            self.trials.pursue([descent(self.trials, best.steps, best.start, width=LANES)], clock)

    def _round(self, clock: Clock) -> None:
        trials, conduct, before = self.trials, self._conduct, self.trials.value
        self.rounds += 1
        done = self._quiet / tuning.QUIET_ROUNDS
        conduct.enter("awards", "Comparing plans", self.rounds, done)
        self._descend(clock)
        seeds = [(self.rounds, start) for start in range(conduct.times(tuning.DISTANT_STARTS))]
        trials.pursue(
            [
                distant_descent(trials, seed, -np.inf, tuning.DISTANT_REACH * self._scale, tuning.DISTANT_SOLVES)
                for seed in seeds
            ],
            clock,
        )
        conduct.enter("awards", "Searching among all plans", self.rounds, done)
        self._tree().stretch(trials, self._cutoff, conduct.settings.effort, clock, conduct.report)
        origin = None
        while self.best is not origin and (origin := self.best):
            self._descend(clock)
            trials.pursue([every_change(trials, origin, trials.value)], clock)
        self._quiet = self._quiet + 1 if before - trials.value < tuning.CLEARLY_BETTER * self._scale else 0
        self.ended = self._quiet >= tuning.QUIET_ROUNDS
        note(f"Awards, round {self.rounds}: {self._figures}")

    def _prove(self, clock: Clock) -> None:
        if self.finished or not self._proving:
            return
        self._proving = self._prospects.worth_a_trial(self._market.size, (self.trials.value - self.bound) / self._scale)
        if not self._proving:
            return
        tree, prospects, descended = self._tree(), self._prospects, self.best

        def pause() -> bool:
            nonlocal descended
            if self.best is not descended and tree.bound < self._cutoff():
                self._descend(clock)
                descended = self.best
            self._proving = not prospects.hopeless(tree.work, self._cutoff() - tree.bound)
            self._conduct.enter("awards", "Proving that no plan is better", done=prospects.done)
            return not self._proving

        prospects.begin(tree.work, self._cutoff() - tree.bound)
        tree.run(self.trials, self._cutoff, clock, pause)
        note(f"Awards, proof: {self._figures}, {tree.nodes:,} nodes")

    def _tree(self) -> Tree:
        if self.tree is None:
            self.tree = Tree(self.trials.goal)
            self.tree.watch(limit for outcome in self.trials.outcomes.values() for limit in outcome.start.limits)
        return self.tree

    @property
    def _figures(self) -> str:
        money, compared = self._conduct.money, len(self.trials.compared)
        return f"objective {money(self.trials.value)}, bound {money(self.bound)}, {compared:,} plans compared"

    @property
    def _scale(self) -> float:
        assert self.best is not None
        return self._conduct.scale(self.best)

    def _cutoff(self) -> float:
        if self.best is None:
            return np.inf
        return self.best.value - self._conduct.aim(self._scale, (self.tree.work if self.tree else 0) + self.trials.work)

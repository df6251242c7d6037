"""Problem (7): what to build, and whom to award."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.context import Context
from txauction.clearing.plans.approach import Approach
from txauction.clearing.plans.minimums import Held
from txauction.clearing.plans.neighbours import descent, distant_descent, every_change
from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.plans.simplex import solve_plan
from txauction.clearing.plans.tied_awards import with_ties_shared
from txauction.clearing.plans.trials import Trials
from txauction.clearing.plans.working_set import WorkingSet
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.proof.prospects import Prospects
from txauction.clearing.proof.tree import Tree
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.workers import LANES
from txauction.grid.network import Steps


class AwardSearch:
    """The search for the best plan: descents find an incumbent, and branch and bound tries to prove it.

    It can be run again after it runs out of time, and carries on.
    """

    def __init__(self, context: Context, imposed: Steps | None = None) -> None:
        market = context.market
        self._market, self._context = market, context
        self._only_plan = () if not market.step_costs else imposed
        self.trials = Trials(Goal(Formulation(market)), context.workers, context.report)
        self.tree: Tree | None = None
        self._first: tuple[Steps, WarmStart] = self._only_plan or market.network.nothing_built, WarmStart()
        self._small = context.route.proof_first
        self._prospects = Prospects(context.settings.proof, self._small)
        self._proving = self._prospects.wanted
        self._earlier_bound = market.floor
        self.rounds = self._quiet = 0
        self.ended = False  # by its own rule
        self._found: Outcome | None = None  # when it did
        self._interrupted = False

    def resume(self, steps: Steps, bound: float, rounds: int, ended: bool) -> None:
        self._first, self._earlier_bound, self.rounds, self.ended = (steps, WarmStart()), bound, rounds, ended
        self._quiet = tuning.QUIET_ROUNDS * ended

    @property
    def incumbent(self) -> Outcome | None:
        return self.trials.incumbent

    @property
    def bound(self) -> float:
        if self._only_plan is not None and self.incumbent:
            return self.trials.value - self.incumbent.doubt
        return min(max(self._earlier_bound, self.tree.bound if self.tree else -np.inf), self.trials.value)

    @property
    def finished(self) -> bool:
        """Nothing is left to do, not even a proof."""
        if self._only_plan is not None:
            return bool(self.trials.outcomes)
        exhausted = self.tree is not None and self.tree.finished(self._cutoff())
        return (
            exhausted
            or (self.incumbent is not None and self._earlier_bound >= self._cutoff())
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
            self._context.enter("awards", "Finding a first plan")
            if self._context.route.working_set:
                self.trials.record(self._by_working_set(clock))
            else:
                self.trials.solve([self._first], clock)
            self._interrupted |= bool(self.incumbent and self.incumbent.doubt and not clock.remaining)
            if self.incumbent is None and not self.finished:
                self._tree().run(
                    self.trials, lambda: np.inf, self._context.lanes, clock, lambda: self.incumbent is not None
                )

    def _by_working_set(self, clock: Clock) -> Outcome:
        context, plan = self._context, PlanLimits(self._market.with_link_lots, ())
        approach = Approach(plan, context.lanes, clock)
        approach.run(lambda done: context.enter("awards", "Finding the limits that bind", done=0.85 * done))
        context.enter("awards", "Settling the bids near the margin", done=0.85)
        return WorkingSet(plan, approach.shadow_prices, approach.credit_prices, context.lanes).solve(clock)

    def final(self, clock: Clock) -> Outcome:
        """The incumbent, solved once more to the finest accuracy, with its tied bids shared. Raises OutOfTime."""
        best = self.incumbent
        assert best is not None
        held = Held(self._market, best.awards)
        inside = held.inside(best)
        if not self._context.route.working_set:
            exact = solve_plan(Goal(Formulation(held.market)), best.steps, best.start, clock, exact=True)
            # Rights that only just fit can fail the finer test.
            inside = exact if np.isfinite(exact.value) else inside
        return replace(held.outside(with_ties_shared(held.market, inside, clock)), divisible=best.divisible)

    def run(self, clock: Clock) -> None:
        try:
            if self._small and not self.finished:
                self._descend(clock)
                self._prove(clock)
            while not (self.ended or self.finished):
                self._round(clock)
            self._found = self.incumbent
            self._prove(clock)
        except OutOfTime:
            self._interrupted |= self.incumbent is not self._found

    @property
    def repeatable(self) -> bool:
        """Whether the clock had no part in choosing the plan."""
        return (self.ended or self.finished) and not self._interrupted

    def _descend(self, clock: Clock) -> None:
        if best := self.incumbent:
            self.trials.pursue([descent(self.trials, best.steps, best.start, width=LANES)], clock)

    def _round(self, clock: Clock) -> None:
        trials, context, before = self.trials, self._context, self.trials.value
        self.rounds += 1
        done = self._quiet / tuning.QUIET_ROUNDS
        context.enter("awards", "Comparing plans", self.rounds, done)
        self._descend(clock)
        seeds = [(self.rounds, start) for start in range(context.times(tuning.DISTANT_STARTS))]
        trials.pursue(
            [
                distant_descent(trials, seed, -np.inf, tuning.DISTANT_REACH * self._scale, tuning.DISTANT_SOLVES)
                for seed in seeds
            ],
            clock,
        )
        context.enter("awards", "Searching among all plans", self.rounds, done)
        self._tree().stretch(trials, self._cutoff, context, clock, context.report)
        origin = None
        while self.incumbent is not origin and (origin := self.incumbent):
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
        tree, prospects, descended = self._tree(), self._prospects, self.incumbent

        def pause() -> bool:
            nonlocal descended
            if self.incumbent is not descended and tree.bound < self._cutoff():
                self._descend(clock)
                descended = self.incumbent
            self._proving = not prospects.hopeless(tree.work, self._cutoff() - tree.bound)
            self._context.enter("awards", "Proving that no plan is better", done=prospects.done)
            return not self._proving

        prospects.begin(tree.work, self._cutoff() - tree.bound)
        tree.run(self.trials, self._cutoff, self._context.lanes, clock, pause)
        note(f"Awards, proof: {self._figures}, {tree.nodes:,} nodes")

    def _tree(self) -> Tree:
        if self.tree is None:
            self.tree = Tree(self.trials.goal)
            self.tree.watch(limit for outcome in self.trials.outcomes.values() for limit in outcome.start.limits)
        return self.tree

    @property
    def _figures(self) -> str:
        money, compared = self._context.money, len(self.trials.compared)
        return f"objective {money(self.trials.value)}, bound {money(self.bound)}, {compared:,} plans compared"

    @property
    def _scale(self) -> float:
        assert self.incumbent is not None
        return self._context.scale(self.incumbent)

    def _cutoff(self) -> float:
        if self.incumbent is None:
            return np.inf
        return self.incumbent.value - self._context.shortcut(self._scale)

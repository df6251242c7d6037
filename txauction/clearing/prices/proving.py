"""Lower bounds on the dual: a search of all plans at given prices."""

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.context import Context
from txauction.clearing.plans.trials import Trials
from txauction.clearing.problem.goal import Goal
from txauction.clearing.proof.prospects import Prospects
from txauction.clearing.proof.tree import Tree
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note


def bound_without_limits(goal: Goal) -> float:
    """True at once, and very weak: every commodity changes as far as it could ever go."""
    market, (on_change, on_awards, constant) = goal.market, goal.costs
    least, most = goal.formulation.change_range
    far = np.where(on_change > 0, np.maximum(least, -market.change_reach), np.minimum(most, market.change_reach))
    return float(constant + np.minimum(on_awards, 0) @ market.lots.mw + on_change[on_change != 0] @ far[on_change != 0])


class Prover:
    """One tree serves all prices. Each search adds the plans that it finds to the trials, and sets their bound."""

    def __init__(self, context: Context, scale: float) -> None:
        self._context, self._scale = context, scale
        self._prospects = Prospects(context.settings.proof, context.route.proof_first)
        self.given_up = not self._prospects.wanted
        self.searches = 0
        self._tree: Tree | None = None
        self._searched_all = False
        self._last_level = np.inf

    @property
    def work(self) -> int:
        return self._tree.work if self._tree else 0

    def _tree_at(self, trials: Trials, *, nearby: bool = False) -> Tree:
        tree = self._tree = self._tree or Tree(trials.goal)
        if tree.goal is not trials.goal:
            tree.restart(trials.goal, tree.regions if nearby else ())
        tree.watch(limit for outcome in trials.below(np.inf) for limit in outcome.start.limits)
        return tree

    def _note_bound(self, trials: Trials) -> None:
        assert self._tree is not None
        trials.bound = min(max(trials.bound, self._tree.bound), trials.value)

    def stretch(self, trials: Trials, clock: Clock) -> None:
        """A fixed amount of the search. Once whole searches have begun it would only lose their tree."""

        def report() -> None:
            self._note_bound(trials)
            self._context.report()

        if self.given_up or not self.searches:
            self._tree_at(trials).stretch(trials, lambda: trials.value, self._context, clock, report)

    def within_reach(self, trials: Trials, clock: Clock) -> bool:
        """The first time, it searches until that is clear."""
        prospects = self._prospects
        if not (self.given_up or prospects.promising):
            gap = (trials.value - trials.bound) / self._scale
            self.given_up = not prospects.worth_a_trial(trials.goal.market.size, gap)
        if self.given_up or prospects.promising:
            return not self.given_up
        tree = self._tree_at(trials)

        def pause() -> bool:
            self._note_bound(trials)
            self.given_up = prospects.hopeless(tree.work, trials.value - tree.bound)
            self._context.enter("proof", "Judging whether a proof is within reach", done=prospects.done)
            return self.given_up or prospects.promising

        prospects.begin(tree.work, trials.value - tree.bound)
        tree.run(trials, lambda: trials.value, self._context.lanes, clock, pause)
        prospects.promising = not self.given_up
        return prospects.promising

    def search(self, trials: Trials, level: float, clock: Clock) -> None:
        """Show that no plan is below `level`, or find those that are."""
        tree = self._tree_at(trials, nearby=abs(self._last_level - level) < tuning.NEARBY * self._scale)
        self._last_level = level
        self.searches += 1
        first_node, first_work, hopeful_until = tree.nodes, tree.work, tree.work

        # Plans that only just beat the pool are many and scattered. One full search for all of them costs less than
        # starting again after each, so only a plan that is better by more than the band ends a search early.
        band = tuning.BAND * self._scale
        # The first full search also gathers those that may beat it once the prices have moved.
        margin = 0 if self._searched_all else tuning.GATHERED * self._scale

        def cutoff() -> float:
            return min(trials.value + band, level + margin - self._context.shortcut(self._scale))

        def pause() -> bool:
            nonlocal hopeful_until
            self._note_bound(trials)
            self.given_up = self._prospects.hopeless(tree.work, np.inf)
            self._context.enter("proof", "Proving that no plan does better at these prices", self.searches, tree.done)
            if trials.value >= level - band:
                hopeful_until = tree.work
            # A search that has found one better plan soon finds others, and each saves a later search.
            gleaning = max(tuning.GLEANING_WORK, (hopeful_until - first_work) / 2)
            return self.given_up or tree.work - hopeful_until > gleaning

        tree.run(trials, cutoff, self._context.lanes, clock, pause, deep=True, band=band)
        self._note_bound(trials)
        self._searched_all |= trials.value >= level - band
        money = self._context.money
        note(
            f"Proof, search {self.searches}: {tree.nodes - first_node:,} nodes, least {money(trials.value)}, "
            f"proven {money(trials.bound)}"
        )

"""Lower bounds on the dual: a search of all plans at given prices."""

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.conduct import Conduct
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

    def __init__(self, conduct: Conduct, scale: float, small: bool) -> None:
        self._conduct, self._scale = conduct, scale
        self.prospects = Prospects(conduct.settings.proof, small)
        self.given_up = not self.prospects.wanted
        self.searches = 0
        self._tree: Tree | None = None
        self._searched_all = False
        self._last_bound = np.inf

    @property
    def work(self) -> int:
        return self._tree.work if self._tree else 0

    def give_up(self, reason: str) -> None:
        if not self.given_up:
            note(reason)
        self.given_up = True

    def _tree_at(self, trials: Trials, *, nearby: bool = False) -> Tree:
        tree = self._tree = self._tree or Tree(trials.goal, one_core=self._conduct.one_core)
        if tree.goal is not trials.goal:
            tree.restart(trials.goal, tree.regions if nearby else ())
        tree.watch(limit for outcome in trials.below(np.inf) for limit in outcome.start.limits)
        return tree

    def _note_bound(self, trials: Trials) -> None:
        assert self._tree is not None
        trials.bound = min(max(trials.bound, self._tree.bound), trials.value)

    def stretch(self, trials: Trials, effort: float, clock: Clock) -> None:
        def report() -> None:
            self._note_bound(trials)
            self._conduct.report()

        self._tree_at(trials).stretch(trials, lambda: trials.value, effort, clock, report)

    def judge(self, trials: Trials, clock: Clock) -> None:
        """Search until it is clear whether a proof is within reach."""
        gap = (trials.value - trials.bound) / self._scale
        self.given_up = not self.prospects.worth_a_trial(trials.goal.market.size, gap)
        if self.given_up or self.prospects.promising:
            return
        tree = self._tree_at(trials)

        def pause() -> bool:
            self._note_bound(trials)
            self.given_up = self.prospects.hopeless(tree.work, trials.value - tree.bound)
            self._conduct.enter("proof", "Judging whether a proof is within reach", done=self.prospects.done)
            return self.given_up or self.prospects.promising

        self.prospects.begin(tree.work, trials.value - tree.bound)
        tree.run(trials, lambda: trials.value, clock, pause)
        self.prospects.promising, self._last_bound = not self.given_up, -np.inf

    def prove(self, trials: Trials, bound: float, gap: float, clock: Clock, *, exact: bool, hopeful: bool) -> None:
        """Show that no plan is further than `gap` below `bound`, the upper bound on the dual, or find those that are.

        A `hopeful` search expects to succeed, so it goes depth first, and gives up if it clearly cannot.
        """
        tree = self._tree_at(trials, nearby=hopeful and self._last_bound - bound < tuning.NEARBY * self._scale)
        self._last_bound, self.searches, enough = bound, self.searches + 1, bound - gap
        first_node, first_work, hopeful_until = tree.nodes, tree.work, tree.work

        # Plans that only just beat the hull are many and scattered. One full search for all of them costs less than
        # starting again after each, so only a plan that is better by more than the band ends a search early.
        band = tuning.BAND * self._scale if hopeful and not exact else 0
        margin = 0 if self._searched_all else band / 20
        hopeless = enough - band if hopeful else -np.inf

        def cutoff() -> float:
            return trials.value if exact else min(trials.value + band, enough + margin)

        def pause() -> bool:
            nonlocal hopeful_until
            self._note_bound(trials)
            self.given_up = self.prospects.hopeless(tree.work, np.inf)
            self._conduct.enter("proof", "Proving that no plan does better at these prices", self.searches, tree.done)
            if trials.value >= hopeless:
                hopeful_until = tree.work
            # A search that has found one better plan soon finds others, and each saves a later search.
            return self.given_up or tree.work - hopeful_until > max(
                tuning.GLEANING_WORK, (hopeful_until - first_work) / 2
            )

        tree.run(trials, cutoff, clock, pause, deep=hopeful, band=band)
        self._note_bound(trials)
        self._searched_all |= trials.value >= hopeless
        money = self._conduct.money
        note(
            f"Proof, search {self.searches}: {tree.nodes - first_node:,} nodes, least {money(trials.value)}, "
            f"proven {money(trials.bound)}"
        )

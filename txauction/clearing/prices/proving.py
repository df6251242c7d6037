"""Lower bounds on the dual: a search of all plans at given prices."""

from collections.abc import Callable

import numpy as np

from txauction.clearing.plans.trials import Trials
from txauction.clearing.proof.opening import Proof
from txauction.clearing.proof.tree import Tree
from txauction.clearing.solvers.clock import Clock
from txauction.grid.network import Flags

# Shares of the objective.
_NEARBY = 0.002  # if the upper bound has moved less than this, so have the prices
_BAND = 0.01
_GLEANING_WORK = 4_000_000


class Prover:
    """`proof` is the best so far, or the latest that is within the gap."""

    def __init__(self, opening: Proof, scale: float, noise: float, report: Callable[[], None]) -> None:
        self.proof, self.searches = opening, 0
        self.regions: list[Flags] = []
        self.nodes = 0  # of the last search
        self._scale, self._noise, self._report = scale, noise, report
        self._search: Tree | None = None
        self._searched_all = False
        self._last_bound = np.inf

    @property
    def work(self) -> int:
        return self._search.work if self._search else 0

    def inherit(self, regions: list[Flags]) -> None:
        """Start from the search tree of another δ."""
        self.regions, self._last_bound = regions, -np.inf

    def prove(self, trials: Trials, bound: float, gap: float, clock: Clock, *, hopeful: bool) -> None:
        """Search at the trials' prices, to which the plans found are added. `bound` is the upper bound on the dual.

        A `hopeful` search expects to come within the gap, so it goes depth first, and gives up if it clearly cannot.
        """
        search = self._search = self._search or Tree(trials.goal)
        nearby = hopeful and self._last_bound - bound < _NEARBY * self._scale
        search.restart(trials.goal, self.regions if nearby else ())
        search.watch(limit for outcome in trials.below(np.inf) for limit in outcome.start.limits)
        self._last_bound, self.searches = bound, self.searches + 1
        earlier, exact, enough = self.proof, gap <= self._noise, bound - gap
        first_node, first_work, hopeful_until = search.nodes, search.work, search.work

        # Plans that only just beat the hull are many and scattered. One full search for all of them costs less than
        # starting again after each, so only a plan that is better by more than the band ends a search early.
        band = _BAND * self._scale if hopeful and not exact else 0
        margin = 0 if self._searched_all else band / 20
        hopeless = enough - band if hopeful else -np.inf

        def cutoff() -> float:
            return trials.value if exact else min(trials.value + band, enough + margin)

        def pause() -> bool:
            nonlocal hopeful_until
            value = min(search.bound, trials.value)
            if value > earlier.value or value >= enough - self._noise:
                self.proof = Proof(trials.prices, value)
            self._report()
            if trials.value >= hopeless:
                hopeful_until = search.work
            # A search that has found one better plan soon finds others, and each saves a later search.
            return search.work - hopeful_until > max(_GLEANING_WORK, (hopeful_until - first_work) / 2)

        search.run(trials, cutoff, clock, pause, deep=hopeful, band=band)
        pause()
        self.regions, self.nodes = search.regions, search.nodes - first_node
        self._searched_all |= trials.value >= hopeless

"""The plans that matter to the dual: those in the hull, and recent ones worth trying again."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from txauction.clearing.plans.program import Outcome, Start
from txauction.clearing.plans.trials import Trials
from txauction.clearing.prices.hull import UNUSED, Hull
from txauction.clearing.problem.delta_cut import DeltaCut
from txauction.clearing.problem.market import Market
from txauction.grid.network import Steps

_NEWCOMERS = 4  # that join the hull at once
_REMEMBERED = 8  # outside the hull
_LARGE_BUSES = 300
_SMALL_ROWS = 1_500  # such a hull takes longer to rebuild than to solve
_FIRST_HULL = 4
_ARCHIVED = 150  # tried only before a search


class Pool:
    def __init__(self, market: Market, cut: DeltaCut, awarded: Outcome) -> None:
        self._awarded, self._nothing = awarded, market.network.nothing_built
        self.hull = Hull(market, cut)
        # The work of a step grows with about the cube of the number of plans.
        self.large = market.network.bus_count > _LARGE_BUSES
        self.additions = self._inherited = 0
        self._used: list[Steps] = []  # the heaviest first
        self.plans = dict.fromkeys([self._nothing, awarded.steps], Start(awarded.start.limits))
        self.archive: dict[Steps, Start] = {}
        self._idle: Counter[Steps] = Counter()
        self._dropped: Counter[Steps] = Counter()

    def begin(self) -> None:
        # The awards themselves keep the hull feasible.
        self.hull.add(self._awarded)

    def inherit(self, plans: Mapping[Steps, Start], archive: Mapping[Steps, Start]) -> None:
        """Start from what another δ found. Its bases do not fit this cut, but its limits do."""
        self.archive = {steps: Start(start.limits) for steps, start in archive.items()}
        self.plans |= {steps: Start(start.limits) for steps, start in plans.items()}
        self._inherited = 0 if self.large else len(plans)

    def _remember(self, plans: Iterable[tuple[Steps, Start]]) -> None:
        """The later a plan comes, the longer it is kept."""
        for steps, start in plans:
            self.plans.pop(steps, None)
            self.archive.pop(steps, None)
            self.plans[steps] = self.archive[steps] = start
        for steps in list(self.archive)[:-_ARCHIVED]:
            del self.archive[steps]
        for steps in [each for each in self.plans if each not in self.hull.copies][:-_REMEMBERED]:
            del self.plans[steps]

    def grow(self, trials: Trials, model: float, *, searched: bool = False) -> list[Outcome]:
        """Take in what beats the hull's value. Returns its new plans."""
        better = trials.below(model)
        known = [outcome for outcome in better if outcome.steps in self.hull.copies]
        most, self._inherited = max(2 if self.large else _NEWCOMERS, self._inherited), 0
        most *= 1 + searched
        newcomers = [outcome for outcome in better if outcome.steps not in self.hull.copies][:most]
        self.additions += sum(self.hull.add(outcome) for outcome in known + newcomers)
        self._remember((outcome.steps, outcome.start) for outcome in reversed(trials.below(np.inf)))
        return newcomers

    def note_use(self, weights: Mapping[Steps, float]) -> None:
        """Drop plans that stay unused. Each return makes a plan harder to drop, so this cannot cycle."""
        self._used = sorted((steps for steps in weights if weights[steps] >= UNUSED), key=lambda each: -weights[each])
        for steps, weight in weights.items():
            self._idle[steps] = self._idle[steps] + 1 if weight < UNUSED and steps != self._awarded.steps else 0
        idle = [steps for steps in weights if self._idle[steps] >= (1 if self.large else 2) * 2 ** self._dropped[steps]]
        if len(idle) > len(weights) / (8 if self.hull.program.row_count > _SMALL_ROWS else 2):
            self.hull = self.hull.without(idle)
            for steps in idle:
                self._idle[steps] = 0
                self._dropped[steps] += 1

    def heaviest(self) -> Iterator[Hull]:
        """Ever larger hulls of the plans that the last step used most: each is slower, and a better bound."""
        count = _FIRST_HULL
        while True:
            yield self.hull.without(self.hull.copies.keys() - {self._awarded.steps, *self._used[:count]})
            if count >= len(self._used):
                return
            count *= 2

    def for_ties(self) -> Hull:
        # Building nothing and issuing nothing is what keeps the least payment finite.
        self.hull.add(Outcome(self._nothing, 0, awards=self._awarded.awards))
        self.plans.setdefault(self._nothing, Start(self._awarded.start.limits))
        return self.hull

"""Bids with a minimum award, under one plan: branch and bound on whether each is in or out."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import SLACK_MW, Outcome
from txauction.clearing.problem.market import Market
from txauction.clearing.problem.rights import Rights
from txauction.clearing.solvers.clock import OutOfTime
from txauction.grid.network import Floats, Ints

# Solves the plan's program, given the least and most award of each lot that has a minimum, and a cutoff.
Solve = Callable[[Floats, Floats, float], Outcome]

_IN, _OUT = 1, -1  # and 0 for a lot that may have any part
_BETTER = 1e-7


def with_minimums_met(market: Market, solve: Solve, cutoff: float = np.inf) -> Outcome:
    """The best awards. A search that ends by its own rule, or by the clock, leaves a `doubt`."""
    return _Search(market, solve, cutoff).run()


class _Search:
    def __init__(self, market: Market, solve: Solve, cutoff: float) -> None:
        self._market, self._solve, self._cutoff = market, solve, cutoff
        terms = market.lots.terms[market.with_minimum]
        self._minimum, self._mw = terms.minimum, terms.mw
        self._open: list[tuple[float, int, Ints, Floats]] = []
        self._order = itertools.count()
        self._best: Outcome | None = None
        self._solves = self._work = 0

    def run(self) -> Outcome:
        undecided = np.zeros(len(self._mw), np.intp)
        root = self._solved(undecided)
        self._add(undecided, root)
        try:
            for turn in itertools.count():
                if self._finished:
                    break
                self._branch(dive=turn % tuning.MINIMUM_TURNS_PER_DIVE == 0)
        except OutOfTime:
            if self._best is None:
                raise
        least = min(self._least, self._cutoff)
        if self._best is None:
            least = max(least, root.value)
            return Outcome(root.steps, least, root.start.for_another_goal(), least == np.inf, work=self._work)
        doubt = max(self._best.value - least, 0)
        return replace(self._best, work=self._work, doubt=doubt, divisible=None if self._market.step_costs else root)

    @property
    def _least(self) -> float:
        return self._open[0][0] if self._open else np.inf

    @property
    def _finished(self) -> bool:
        gap = self._cutoff - self._least
        if not self._open or gap <= _BETTER:
            return True
        if self._solves < tuning.EXACT_MINIMUM_SOLVES or gap == np.inf:
            return False
        return gap <= tuning.MINIMUM_GAP * abs(self._cutoff) or self._solves >= tuning.MOST_MINIMUM_SOLVES

    def _solved(self, sides: Ints) -> Outcome:
        outcome = self._solve(self._minimum * (sides == _IN), self._mw * (sides != _OUT), self._cutoff)
        self._solves, self._work = self._solves + 1, outcome.work
        return outcome

    def _shares(self, outcome: Outcome) -> Floats | None:
        """Of its minimum, for each lot that is awarded less than that; 0 for the rest. None if it is cut off."""
        if not (outcome.exact and outcome.value < self._cutoff):
            return None
        awards = outcome.awards[self._market.with_minimum]
        short = (awards > SLACK_MW) & (awards < self._minimum - SLACK_MW)
        if not short.any():
            self._best, self._cutoff = outcome, outcome.value
        return np.where(short, awards / self._minimum, 0)

    def _add(self, sides: Ints, outcome: Outcome) -> None:
        shares = self._shares(outcome)
        if shares is not None and shares.any():
            heapq.heappush(self._open, (outcome.value, next(self._order), sides, shares))

    def _branch(self, *, dive: bool) -> None:
        """On the lot with the most MW in doubt. The node stays open until both its children are solved."""
        _, _, sides, shares = self._open[0]
        if dive and np.count_nonzero(shares) > 1:
            self._dive(sides, shares)
        lot = np.arange(len(sides)) == np.argmax(np.minimum(shares, 1 - shares) * self._minimum)
        children = [(child := np.where(lot, side, sides), self._solved(child)) for side in (_OUT, _IN)]
        heapq.heappop(self._open)
        for child, outcome in children:
            self._add(child, outcome)

    def _dive(self, sides: Ints, shares: Floats | None) -> None:
        """Round every lot that is short at once: to the nearer side, or if that fails, out."""
        while shares is not None and shares.any():
            nearer = np.where(shares == 0, sides, np.where(shares > 0.5, _IN, _OUT))
            out = np.where(shares == 0, sides, _OUT)
            sides, shares = nearer, self._shares(self._solved(nearer))
            if shares is None and (out != nearer).any():
                sides, shares = out, self._shares(self._solved(out))


class Held:
    """The market with each bid that has a minimum held in or out, as it was awarded. That is a linear program again.

    The minimum of a bid that is in counts as a requirement, and its lot is what is left of it.
    """

    def __init__(self, market: Market, awards: Floats) -> None:
        terms = market.lots.terms
        self._floor = terms.minimum * (awards > terms.minimum / 2)
        self._floor_value = -float(terms.price @ self._floor)
        self.market = market
        if len(market.with_minimum):
            required = market.requirements.terms + replace(terms, mw=self._floor)[self._floor > 0]
            left = np.where(terms.minimum > self._floor, 0, terms.mw - self._floor)
            lots = Rights(market.commodities, replace(terms, mw=left, minimum=0 * left))
            self.market = replace(market, requirements=Rights(market.commodities, required), lots=lots)

    def inside(self, outcome: Outcome) -> Outcome:
        """An outcome of the whole market, as one of this."""
        awards = np.clip(outcome.awards - self._floor, 0, self.market.lots.mw)
        return replace(outcome, value=outcome.value - self._floor_value, awards=awards)

    def outside(self, outcome: Outcome) -> Outcome:
        return replace(outcome, value=outcome.value + self._floor_value, awards=outcome.awards + self._floor)

    def whole_value(self, value: float) -> float:
        return value + self._floor_value

"""Dual (8) over the pool as the hull of its plans, by an interior-point method.

    minimise    Σ (w·cost(plan) − ρ·q)
    links       Σ (change − A q) = A f,   Σ w = 1
    each plan   its limits, its δ cut and 0 ≤ q ≤ MW, with every constant multiplied by w

The links' multipliers are λ. Stopped short of the optimum, they are central, and so hard for a new plan to exploit.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.prices.pool import Member
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.interior import Links, Mixture
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.polytopes import Polytopes
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Floats

# To break ties, a nudge comes off the links, and λ is drawn faintly to a centre.
Ties = tuple[Floats, Floats]


class CentralHull(ABC):
    _method: Mixture | Polytopes
    _step_work: float  # in multiplications, roughly
    prices: Floats
    spare: Floats

    def __init__(self, formulation: Formulation, members: Sequence[Member], ties: Ties | None) -> None:
        self._formulation, self._members = formulation, members
        market, linked = formulation.market, formulation.linked
        size = np.add(*market.most_traded)[linked]
        target, curvature = market.required[linked], np.zeros(len(linked))
        if ties:
            nudge, centre = ties
            curvature = tuning.PULL * (size + size.sum() / max(len(size), 1))
            target = target - nudge[linked] + curvature * centre[linked]
        self._links = Links(target, 0 * target, sparse.csc_array(-market.commodities.price_floors()[linked]), curvature)
        dearest = float(np.max(np.abs(market.lots.price), initial=1))
        self._centring = tuning.FIRST_CENTRING * dearest * max(float(np.sum(market.most_traded)), 1) / len(members)

    def solve(self, gap: float, clock: Clock, missed: float = np.inf) -> None:
        """Until the value is within `gap`, and the rows within `missed` MW. Leaves each member its part."""
        method, short = self._method, 0
        while method.gap + method.doubt > gap or method.missed > missed:
            short = short + 1 if method.step(gap / 2, clock) < tuning.SHORT_STEP else 0
            if method.steps > tuning.MOST_STEPS or short > tuning.SHORT_STEPS or not np.isfinite(method.gap):
                note(f"Fallback: the interior-point method stalled after {method.steps} steps")
                raise SolverTrouble
        self._read_answer()

    @abstractmethod
    def _read_answer(self) -> None: ...

    @property
    def work(self) -> float:
        return self._method.steps * self._step_work

    @property
    def value(self) -> float:
        return self._method.value

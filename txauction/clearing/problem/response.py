"""What the lots and the δ cut do at given prices, with every corner rounded off.

Shadow prices μ ≥ 0 on a plan's limits give each commodity a price π = Gᵀμ. Where λ is above π, the plan would sell as
much of the commodity as the cut allows, and where it is below, as little. With d = λ − π and k = 1 + δ, a MW then costs

    λ − k·max(d, 0) to inject        and earns        λ + k·max(−d, 0) to withdraw,

and the plan's Lagrangian is at least

    φ = cost − μ·room + (the requirements at those prices) − Σ MW × max(0, ρ − the lot's price),

with equality at the best μ. On a side with no cut, d must be 0. Problem (7) is the case λ = 0, k = 1.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from txauction.clearing.problem.goal import Formulation
from txauction.grid.network import Flags, Floats, Ints, Matrix


@dataclass(frozen=True, slots=True)
class Sides:
    """Each commodity that has a price and can change, and what bounds it."""

    commodities: Ints
    stretch: Floats  # k; 0 with no cut
    upper: Flags
    lower: Flags
    offered: Floats  # with no cut, how far an option path can fall
    flows: Matrix  # takes the lots' variables to the MW injected, then minus the MW withdrawn
    required: Floats  # the same of the requirements
    size: Floats  # the MW that might be traded
    bounded_reference: bool

    @property
    def both(self) -> Flags:
        return self.upper & self.lower


@lru_cache(maxsize=4)
def sides_of(formulation: Formulation) -> Sides:
    market, cut, lots = formulation.market, formulation.cut, formulation.market.lots
    count = market.commodities.count
    stretch, upper, lower, offered = np.ones(count), np.ones(count, bool), np.zeros(count, bool), np.zeros(count)
    if cut:
        stretch, upper = np.where(np.isfinite(cut.stretch), cut.stretch, 0), np.zeros(count, bool)
        upper[cut.commodity[cut.sign > 0]] = lower[cut.commodity[cut.sign < 0]] = True
        offered = np.where(np.isfinite(cut.stretch), 0, market.most_traded[1] * market.commodities.is_option)
    bounded = bool(cut) and bool(np.isfinite(cut.stretch[market.commodities.references]).any())
    chosen = formulation.live if bounded else formulation.linked
    required = market.required[chosen]
    return Sides(
        chosen,
        stretch[chosen],
        upper[chosen],
        lower[chosen],
        offered[chosen],
        sparse.vstack([lots.injected[chosen], -lots.withdrawn[chosen]], format="csr"),
        np.concatenate([np.maximum(required, 0), np.minimum(required, 0)]),
        np.add(*market.most_traded)[chosen],
        bounded,
    )


def ramp(excess: Floats, width: float) -> Floats:
    """The slope of max(0, excess), rounded off over `width` on each side of 0."""
    slope: Floats = excess * (0.5 / width)
    slope += 0.5
    return np.clip(slope, 0, 1, out=slope)

"""What solving dual (8) under one cut gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from txauction.clearing.plans.outcome import WarmStart
from txauction.clearing.prices.point import HullPoint
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Steps


@dataclass(frozen=True, slots=True)
class Memory:
    """What a search learnt, for another to start from."""

    prices: Floats
    pool: dict[Steps, WarmStart] = field(default_factory=dict)
    rounds: int = 0
    missed: float = np.inf  # by how much the last round's best plan beat the pool


@dataclass(frozen=True, slots=True)
class DualSolution:
    prices: Floats
    proven: float  # L(prices) is at least this
    estimate: float  # and at most this, the least over `tried`
    tried: tuple[Steps, ...]  # the least first
    point: HullPoint
    settled: bool  # the tie rules chose the prices, and the search ended by its own rule or by a proof
    memory: Memory
    searches: int = 0  # of all plans
    # With no projects, the multipliers of the limits and of the formulation's constraints that prove the estimate.
    shadow_prices: Mapping[Limit, float] = field(default_factory=dict)
    multipliers: Mapping[int, float] = field(default_factory=dict)

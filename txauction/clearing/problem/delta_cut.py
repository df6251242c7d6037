"""The δ cut, which keeps the dual from counting on capacity far beyond what is awarded."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing.problem.market import Market
from txauction.grid.network import Floats, Matrix
from txauction.model.case import Policy

_ROUNDING = 1e-9  # hub weights that cancel leave a trace this small


@dataclass(frozen=True, slots=True)
class DeltaCut:
    """on_change · Δy + on_trade · (the variables of Trade) ≤ mw, a row for each cut.

    upper:   Δy ≤ (1 + δ) · (max(m, 0) + Σ max(a, 0) q)
    lower:  −Δy ≤ (1 + δ) · (max(−m, 0) + Σ max(−a, 0) q)
    """

    on_change: Matrix
    on_trade: Matrix
    mw: Floats
    least: Floats  # the range of Δy at each bus, whatever is awarded
    most: Floats
    stretch: float  # 1 + the δ that applies by default; infinite for no cut


def delta_cut(market: Market, policy: Policy) -> DeltaCut:
    network, trade = market.network, market.trade
    deltas = [policy.bus_delta.get(bus, policy.delta) for bus in network.bus_ids]
    stretch = 1 + np.array([0 if delta is None else delta for delta in deltas], float)
    required = market.required
    required_in, required_out = np.maximum(required, 0), np.maximum(-required, 0)
    everything = trade.variables(market.lots.mw)
    most_in, most_out = required_in + trade.injected @ everything, required_out + trade.withdrawn @ everything

    upper = np.array([delta is not None for delta in deltas])
    lower = upper.copy()
    if policy.cut == "one-sided":
        injects, withdraws = most_in > _ROUNDING, most_out > _ROUNDING
        upper &= injects | ~withdraws
        lower &= withdraws
        upper[market.reference] = lower[market.reference] = False

    identity, stretched = sparse.eye_array(network.bus_count, format="csr"), sparse.diags_array(stretch, format="csr")
    above, below = np.flatnonzero(upper), np.flatnonzero(lower)
    return DeltaCut(
        on_change=sparse.vstack([identity[above], -identity[below]], format="csr"),
        on_trade=-sparse.vstack([stretched[above] @ trade.injected, stretched[below] @ trade.withdrawn], format="csr"),
        mw=np.concatenate([(stretch * required_in)[above], (stretch * required_out)[below]]),
        least=np.where(lower, -stretch * most_out, -np.inf),
        most=np.where(upper, stretch * most_in, np.inf),
        stretch=np.inf if policy.delta is None else 1 + policy.delta,
    )

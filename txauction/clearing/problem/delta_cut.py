"""The δ cut, which keeps the dual from counting on capacity far beyond what is awarded."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing.problem.market import Market
from txauction.grid.network import Flags, Floats, Ints, Matrix
from txauction.model.case import Policy


@dataclass(frozen=True, slots=True)
class DeltaCut:
    """sign × change[commodity] ≤ mw + on_lots · (the lots' variables), a row for each cut.

    upper:    Δy ≤ (1 + δ) · (max(m, 0) + Σ max(a, 0) q)
    lower:   −Δy ≤ (1 + δ) · (max(−m, 0) + Σ max(−a, 0) q)
    offered: −Δz ≤ the MW of options offered on the path, with a δ or without
    """

    commodity: Ints
    sign: Floats
    mw: Floats
    on_lots: Matrix
    pinned: Flags  # the buses that have a δ and that no right touches: Δy = 0 there, and they have no rows
    multiple: Floats  # 1 + δ at each commodity; infinite for no cut


def delta_cut(market: Market, policy: Policy) -> DeltaCut:
    commodities, lots, required = market.commodities, market.lots, market.required
    deltas = np.full(commodities.count, np.inf if policy.delta is None else policy.delta, float)
    at_buses = [policy.bus_delta.get(bus, policy.delta) for bus in market.network.bus_ids]
    deltas[commodities.is_link] = np.inf
    deltas[commodities.is_bus] = np.tile([np.inf if d is None else d for d in at_buses], commodities.period_count)
    if policy.cut == "one-sided":
        deltas[commodities.references] = np.inf
    cut, (most_in, most_out) = np.isfinite(deltas), market.most_traded
    both = commodities.is_option | (policy.cut == "two-sided")
    upper = np.flatnonzero(cut & market.touched & (both | (most_in > 0)))
    lower = np.flatnonzero(cut & market.touched & (both | (most_out > 0)))
    offered = np.flatnonzero(commodities.is_option & (~cut | (most_out > 0)))
    multiple = 1 + deltas
    put, taken = np.maximum(required, 0), np.maximum(-required, 0)
    upper_mw, lower_mw = multiple[upper] * put[upper], multiple[lower] * taken[lower]
    return DeltaCut(
        commodity=np.concatenate([upper, lower, offered]),
        sign=np.repeat([1.0, -1.0], [len(upper), len(lower) + len(offered)]),
        mw=np.concatenate([upper_mw, lower_mw, most_out[offered]]),
        on_lots=sparse.vstack(
            [
                sparse.diags_array(multiple[upper]) @ lots.injected[upper],
                sparse.diags_array(multiple[lower]) @ lots.withdrawn[lower],
                sparse.csr_array((len(offered), lots.net.shape[1])),
            ],
            format="csr",
        ),
        pinned=cut & ~market.touched,
        multiple=multiple,
    )

"""`markup: to-cost`: the least share α of the markup at which remuneration reaches the construction cost."""

import numpy as np

from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.problem.market import Market
from txauction.grid.network import Floats

_REACHED = 1e-12  # of the money involved


def least_share(market: Market, awarded: Outcome, marginal: Floats, paper: Floats, opportunity_paid: bool) -> float:
    """1 if there is none.

    A lot pays the lesser of its price and its bid, and may be paid what its unfilled MW forgo. So remuneration is
    concave and piecewise linear in α, and Newton's method from 0 ends exactly on the least α.
    """
    lots, cost = market.lots, market.cost(awarded.steps)
    lowest, markups = lots.prices(marginal), lots.prices(paper - marginal)
    unfilled = (lots.mw - awarded.awards) * (opportunity_paid & (lots.terms.account < 0))
    near = _REACHED * (cost + np.abs(marginal) @ np.abs(awarded.change)) + 1e-3 / market.unit
    share = 0.0
    while share < 1:
        excess = lots.price - (lowest + share * markups)
        remuneration = market.required @ (marginal + share * (paper - marginal)) + awarded.awards @ lots.price
        remuneration -= (awarded.awards + unfilled) @ np.maximum(excess, 0)
        if remuneration >= cost - near:
            return share
        rising = np.where(markups > 0, excess > 0, excess >= 0)
        slope = market.required @ (paper - marginal) + (awarded.awards + unfilled) @ (markups * rising)
        if slope <= 0:
            break
        share += float((cost - remuneration) / slope)
    return 1.0

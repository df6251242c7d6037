"""The Lagrangian's formulation in the interior-point method's form, in which every variable lies between 0 and a bound.

The variables are the lots' and then slacks. A commodity's first cut, with its slack, gives its change outright, so that
most cuts need no row. A commodity with no cut has a slack from the far end of its reach.
"""

import numpy as np
from scipy import sparse

from txauction.clearing.problem.goal import Formulation
from txauction.clearing.solvers.blocks import Template
from txauction.grid.network import Floats, Ints, Matrix


def template_of(formulation: Formulation, chosen_lots: Ints) -> tuple[Template, Floats]:
    """The template, in which only these lots can be awarded, and its variables' costs."""
    market, lots, live = formulation.market, formulation.market.lots, formulation.live
    upper = lots.variables(lots.mw)
    cut = formulation.cut
    assert cut is not None
    traded = np.add(*market.most_traded)
    reach = market.finite_reach
    free = np.setdiff1d(live, cut.commodity)
    commodity, sign = np.append(cut.commodity, free), np.append(cut.sign, -np.ones(len(free)))
    mw, slacks = np.append(cut.mw, reach[free]), len(commodity)
    on_lots = sparse.vstack([cut.on_lots, sparse.csr_array((len(free), len(upper)))], format="csr")
    # Row by row, change = sign × (on_lots·variables − slack + mw).
    changes = sparse.diags_array(sign) @ sparse.hstack([on_lots, -sparse.eye_array(slacks), mw[:, None]], format="csr")
    first = np.unique(commodity, return_index=True)[1]
    others = np.setdiff1d(np.arange(slacks), first)
    change = changes[first]
    own = [changes[others] - change[np.searchsorted(live, commodity[others])], _widened(lots.hub_rows, change.shape[1])]
    least, most = formulation.change_range
    far = np.minimum(np.where(sign > 0, -least[commodity], most[commodity]), reach[commodity])
    widest = mw + on_lots @ upper + far + 1
    typical = np.median(lots.mw) if len(lots) else 1.0
    starts = np.append(typical + traded[cut.commodity] / 10, widest[len(cut.mw) :] / 2)
    links = change - _widened(lots.net[live], change.shape[1])
    kept = np.append(chosen_lots, np.arange(len(lots), change.shape[1]))
    rows = change, sparse.vstack(own, format="csr"), links[np.searchsorted(live, formulation.linked)]
    template = Template(
        np.append(upper, widest)[kept[:-1]], np.append(upper, starts)[kept[:-1]], *(each[:, kept] for each in rows)
    )
    return template, np.append(-lots.price[chosen_lots], np.zeros(template.count - len(chosen_lots)))


def _widened(matrix: Matrix, width: int) -> Matrix:
    return sparse.hstack([matrix, sparse.csr_array((matrix.shape[0], width - matrix.shape[1]))], format="csr")

"""The Lagrangian's formulation in the interior-point method's form, in which every variable lies between 0 and a bound.

No constraint is stated here: those of the formulation are only rearranged. Each inequality gets a slack. Where a
commodity has a tight δ cut, that row and its slack give its change outright, so most cuts need no row at all. Any
other commodity's change is a variable of its own, measured from the least that it can be.
"""

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.problem.goal import Formulation
from txauction.clearing.solvers.mixture import Template
from txauction.grid.network import Matrix


def template_of(formulation: Formulation) -> Template:
    """The variables are the lots' and the hubs' totals, the slacks, and the changes that no cut gives.

    The state is the change of each live commodity, and then the weight.
    """
    market, live, rules = formulation.market, formulation.live, formulation.constraints
    lots, cut = market.lots, formulation.cut
    assert cut is not None
    on_change = sparse.csr_array(rules.on_change[:, live])
    kept = np.flatnonzero(np.diff(on_change.indptr) + np.diff(rules.on_lots.indptr))
    on_change, on_lots = on_change[kept], rules.on_lots[kept]
    bound = (rules.upper - rules.on_change @ market.existing)[kept]
    loose = np.flatnonzero(np.isinf(rules.lower[kept]))
    slacks = sparse.eye_array(len(kept), format="csr")[:, loose]

    # The cuts are the formulation's first rows.
    tight = np.flatnonzero(cut.multiple[cut.commodity] <= 1 + tuning.TIGHT_DELTA)
    defining = tight[np.unique(cut.commodity[tight], return_index=True)[1]]
    free = np.flatnonzero(~np.isin(live, cut.commodity[defining]))
    least, most = formulation.change_range
    least, most = np.maximum(least, -market.finite_reach)[live], np.minimum(most, market.finite_reach)[live]

    def row_of(*columns: Matrix) -> Matrix:
        return sparse.hstack(columns, format="csr")

    def blank(rows: int, columns: int) -> Matrix:
        return sparse.csr_array((rows, columns))

    # Each row is: on_change·change + rest·(v, w) = 0.
    rest = row_of(on_lots, slacks, blank(len(kept), len(free)), -bound[:, None])
    own_change = sparse.eye_array(len(live), format="csr")[:, free]
    change = row_of(
        blank(len(live), on_lots.shape[1] + len(loose)), own_change, (own_change @ (least[free] - 1))[:, None]
    )
    change -= on_change[defining].T @ rest[defining]
    others = np.setdiff1d(np.arange(len(kept)), defining)
    weight = sparse.eye_array(1, change.shape[1], k=change.shape[1] - 1)
    awarded = row_of(lots.net[live], blank(len(live), len(loose) + len(free) + 1))
    floors = market.commodities.price_floors()[formulation.linked]

    everything = lots.variables(lots.mw)
    least_used = on_change.maximum(0) @ least + on_change.minimum(0) @ most + on_lots.minimum(0) @ everything
    widest = (bound - least_used)[loose] + 1
    usual = np.minimum(widest / 2, market.typical_mw + (abs(on_lots) @ everything + np.abs(bound))[loose] / 10)
    span = (most - least)[free] + 2
    return Template(
        cost=np.append(-lots.price, np.zeros(change.shape[1] - 1 - len(lots))),
        upper=np.concatenate([everything, widest, span]),
        usual=np.concatenate([everything, usual, 1 - least[free]]),
        free=np.arange(change.shape[1] - 1) >= change.shape[1] - 1 - len(free),
        state=sparse.vstack([change, weight], format="csr"),
        own=sparse.csr_array(on_change[others] @ change + rest[others]),
        linked=sparse.vstack([(change - awarded)[np.searchsorted(live, formulation.linked)], weight], format="csr"),
        spare=sparse.vstack([-floors, blank(1, floors.shape[1])], format="csr"),
        target=np.append(market.required[formulation.linked], 1),
    )

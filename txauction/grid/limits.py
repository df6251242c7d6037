"""The limits of simultaneous feasibility, each as a sum of intact flows."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from txauction.grid.factors import PlanFactors
from txauction.grid.network import Flags, Floats, Ints, Matrix
from txauction.grid.outages import INTACT


class Limit(NamedTuple):
    """`sign` × the flow on `element`, after outage `lost`, is within its limit.

    Where the element is itself lost, the limit says that it carries nothing that would have no other path.
    """

    element: int
    lost: int
    sign: int
    period: int = 0


def limit_columns(limits: Iterable[Limit]) -> tuple[Ints, Ints, Ints]:
    element, lost, sign, _ = np.fromiter(chain.from_iterable(limits), np.intp).reshape(-1, 4).T
    return element, lost, sign


class LimitTerms(NamedTuple):
    """Under one plan, a limit is: own × flow[element] + diverted × flow[lost] ≤ mw. Flows are per circuit."""

    applies: Flags
    own: Floats
    diverted: Floats
    mw: Floats


def limit_terms(factors: PlanFactors, element: Ints, lost: Ints, sign: Ints) -> LimitTerms:
    """For the intact network, and outages of one circuit."""
    network = factors.network
    mw = factors.normal[element]
    applies = _present(factors)[element]
    diverted = np.zeros(len(element))
    if (outage := lost != INTACT).any():
        watched, out = element[outage], lost[outage]
        diverted[outage] = network.susceptance[watched] * factors.between(watched, out) * factors.diversion[out]
        alone = (watched == out) & (factors.circuits[out] == 1)
        mw[outage] = np.where(alone, np.where(factors.stranding[out], 0, np.inf), factors.emergency[watched])
        applies[outage] &= factors.circuits[out] > 0
    return LimitTerms(applies & np.isfinite(mw), sign.astype(float), sign * diverted, mw)


def _present(factors: PlanFactors) -> Flags:
    return np.concatenate([factors.circuits > 0, np.ones(len(factors.normal) - len(factors.circuits), bool)])


def limits_on_flows(factors: PlanFactors, element: Ints, lost: Ints, sign: Ints) -> tuple[Matrix, Floats]:
    """Any limits, as rows on the elements' intact flows, with their MW: infinite for one that the plan makes void.

    After the loss of a link, the row lacks the term of that link's own flow.
    """
    outages, mw = factors.outages, np.full(len(element), np.inf)
    plain = np.flatnonzero(lost < outages.first_listed)
    terms = limit_terms(factors, element[plain], lost[plain], sign[plain])
    mw[plain] = np.where(terms.applies, terms.mw, np.inf)
    rows, columns = [plain, plain], [element[plain], np.maximum(lost[plain], 0)]
    values = [terms.own, terms.diverted]
    if len(links := np.flatnonzero(lost >= outages.first_link)):
        exists = (factors.poles[lost[links] - outages.first_link] > 0) & (factors.circuits[element[links]] > 0)
        mw[links] = np.where(exists, factors.emergency[element[links]], np.inf)
        rows, columns, values = [*rows, links], [*columns, element[links]], [*values, sign[links].astype(float)]
    if len(listed := np.flatnonzero((lost >= outages.first_listed) & (lost < outages.first_link))):
        diversion, stranded = factors.listed
        watched, place = element[listed], lost[listed] - outages.first_listed
        sizes = np.diff(outages.starts)[place]
        row = np.repeat(np.arange(len(listed)), sizes)
        slot = np.arange(len(row)) + np.repeat(outages.starts[place] - (np.cumsum(sizes) - sizes), sizes)
        own = outages.members[slot] == watched[row]
        is_lost = np.bincount(row, own, len(listed)) > 0
        shape = (len(listed), len(outages.members))
        seen = factors.network.susceptance[watched[row]] * factors.between(watched[row], outages.members[slot])
        cut_off = sparse.csr_array((own * 1.0, (row, slot)), shape) @ stranded
        entries = sparse.coo_array(sparse.csr_array((seen * ~is_lost[row], (row, slot)), shape) @ diversion + cut_off)
        rows += [listed, listed[entries.row]]
        columns += [watched, outages.members[entries.col]]
        values += [np.where(is_lost, 0.0, sign[listed]), sign[listed[entries.row]] * entries.data]
        exists = (factors.circuits[watched] > 0) & factors.listed_in_service[place]
        survivors = np.where(exists, factors.emergency[watched], np.inf)
        mw[listed] = np.where(is_lost, np.where(abs(cut_off).sum(axis=1) > 0, 0, np.inf), survivors)
    order = np.argsort(every := np.concatenate(rows), kind="stable")
    entries = np.concatenate(values)[order], np.concatenate(columns)[order]
    starts = np.searchsorted(every[order], np.arange(len(element) + 1))
    return sparse.csr_array((*entries, starts), (len(element), len(factors.normal))), mw


def on_branches(factors: PlanFactors, on_flows: Matrix) -> Matrix:
    """Rows on the elements' flows, with each interface written out."""
    network = factors.network
    if not network.interface_factors.shape[0]:
        return on_flows
    members = network.interface_factors @ sparse.diags_array(factors.circuits)
    return sparse.csr_array(on_flows[:, : network.branch_count] + on_flows[:, network.branch_count :] @ members)


def ptdf_rows(factors: PlanFactors, rows: Matrix) -> Floats:
    """Rows on the branches' flows, as rows on the buses' injections."""
    branches, column = np.unique(rows.indices, return_inverse=True)
    used = sparse.csr_array((rows.data, column, rows.indptr), (rows.shape[0], len(branches)))
    shifts: Floats = used @ factors.shift_factors(branches)
    return shifts


def intact_limits(factors: PlanFactors, period: int = 0) -> list[Limit]:
    branches = factors.network.branch_count
    monitored = np.flatnonzero(np.isfinite(factors.normal)).tolist()
    return [Limit(each, INTACT, sign, period) for each in monitored for sign in ((1, -1) if each < branches else (1,))]


def outage_limits(factors: PlanFactors, period: int = 0) -> list[Limit]:
    outages, watched = factors.outages, np.flatnonzero(np.isfinite(factors.emergency)).tolist()
    lines = {lost: [lost] for lost in np.flatnonzero(outages.single).tolist()}
    for lost in range(outages.first_listed, outages.first_link):
        lines[lost] = outages.members[outages.slots(lost)].tolist()
    lines |= {outages.first_link + link: [] for link in np.flatnonzero(factors.network.link_studied).tolist()}
    return [
        Limit(e, lost, sign, period) for lost in lines for e in sorted({*lines[lost], *watched}) for sign in (1, -1)
    ]

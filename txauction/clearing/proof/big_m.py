"""Bounds on the angle across each branch that hold under every plan. An infinite one is weak but never wrong."""

import numpy as np
from scipy.sparse import csgraph

from txauction.clearing.problem.goal import Formulation
from txauction.grid.network import Floats, Ints, Network
from txauction.grid.outages import INTACT
from txauction.grid.topology import islands, length_graph


def rated_angles(formulation: Formulation, period: int, lost: int = INTACT) -> Floats:
    """The most angle that each branch's circuits can stand, with every uprate built."""
    market = formulation.market
    network, existing = market.periods[period].grid.network, market.periods[period].existing
    normal, emergency = (each[: network.branch_count] for each in network.limits(network.everything_built))
    # If the lost circuit is not in service, its "outage" is the intact network.
    mw = normal if lost == INTACT else emergency if network.permanent[lost] else np.maximum(normal, emergency)
    if (network.susceptance > 0).all():
        # Without negative reactances, no circuit carries more than all the power injected.
        least, most = (each[market.commodities.buses(period)] for each in formulation.change_range)
        injected = min(np.maximum(existing + most, 0).sum(), np.maximum(-existing - least, 0).sum())
        on_links = np.abs(network.link_range).max(axis=0) @ network.poles(network.everything_built)
        mw = np.minimum(mw, injected + on_links)
    angles: Floats = mw / np.abs(network.susceptance)
    return angles


def open_angles(network: Network, rated: Floats, branches: Ints, lost: int = INTACT) -> Floats:
    """The most angle between the ends of each of `branches`, whether or not it has a circuit.

    Within an island of permanent lines, it is the shortest path. Between islands, the angle is free while nothing joins
    them, so they can be set level across one unbuilt corridor: a path then crosses each island at most once.
    """
    lines = network.permanent.copy()
    if lost != INTACT:
        lines[lost] = False
    corridors = np.flatnonzero(~network.permanent)
    island = islands(network, lines)
    links = corridors[island[network.tail[corridors]] != island[network.head[corridors]]]
    sources = np.unique(np.concatenate([network.tail[branches], network.tail[links], network.head[links]]))
    distance = csgraph.dijkstra(length_graph(network, rated, np.flatnonzero(lines)), directed=False, indices=sources)
    bounds: Floats = distance[np.searchsorted(sources, network.tail[branches]), network.head[branches]]

    terminals = np.unique(np.concatenate([network.tail[links], network.head[links]]))
    among = distance[np.searchsorted(sources, terminals)][:, terminals]
    labels = np.unique(island[terminals])
    crossing = sum(among[np.ix_(island[terminals] == each, island[terminals] == each)].max() for each in labels)
    # A link enters one more island, so charge each island its longest link; the path's first island needs none.
    ends = island[network.tail[links]], island[network.head[links]]
    entering = sorted(rated[links[(ends[0] == each) | (ends[1] == each)]].max() for each in labels)
    longest = min(sum(entering[:-1]), np.sort(rated[links])[::-1][: max(len(labels) - 1, 0)].sum())
    bounds[island[network.tail[branches]] != island[network.head[branches]]] = crossing + longest
    return bounds

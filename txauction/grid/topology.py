"""Islands, and the circuits whose loss would make one."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from txauction.grid.network import Flags, Floats, Ints, Matrix, Network
from txauction.model.case import Case

_BALANCED = 1e-9  # hub weights that cancel leave a trace this small


def islands(network: Network, in_service: Flags) -> Ints:
    """Each bus's island, numbered from 0."""
    tail, head = network.tail[in_service], network.head[in_service]
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(network.bus_count,) * 2)
    labels: Ints = csgraph.connected_components(graph, directed=False)[1].astype(np.intp)
    return labels


def links_between(network: Network, island: Ints) -> Flags:
    """The links that carry power from one island to another."""
    exports = np.zeros((island.max(initial=0) + 1, len(network.link_ids)))
    np.add.at(exports, island, network.link_injections)
    return np.asarray((np.abs(exports) > _BALANCED).any(axis=0))


def length_graph(network: Network, lengths: Floats, lines: Ints) -> Matrix:
    """The graph of these lines, for finding shortest paths."""
    lines = lines[np.isfinite(lengths[lines])]
    lines = lines[np.argsort(lengths[lines], kind="stable")]
    ends = np.sort(np.column_stack([network.tail[lines], network.head[lines]]), axis=1)
    # The sparse matrix would add parallel lines' lengths, and drop a length of 0.
    pairs, first = np.unique(ends, axis=0, return_index=True)
    weights = np.maximum(lengths[lines[first]], 1e-12)
    return sparse.csr_matrix((weights, (pairs[:, 0], pairs[:, 1])), shape=(network.bus_count,) * 2)


def angle_reach(network: Network, grounds: Ints) -> Floats:
    """Twice the most angle that each bus can have, where `grounds` have none, within the permanent lines' limits.

    A program that leaves most limits out stays bounded within these, and they never bind once the limits hold.
    """
    rated = network.limits(network.everything_built)[0][: network.branch_count] / np.abs(network.susceptance)
    graph = length_graph(network, rated, np.flatnonzero(network.permanent))
    reach: Floats = 2 * csgraph.dijkstra(graph, directed=False, indices=grounds, min_only=True) + 1
    reach[grounds] = 0
    return reach


def splitting_edges(tail: Ints, head: Ints) -> Flags:
    """The edges of a multigraph that lie on no cycle, by depth-first search."""
    neighbours: dict[int, list[tuple[int, int]]] = {}
    for edge, (one, other) in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
        neighbours.setdefault(one, []).append((other, edge))
        neighbours.setdefault(other, []).append((one, edge))
    splits = np.zeros(len(tail), bool)
    depth: dict[int, int] = {}
    reach: dict[int, int] = {}  # the least depth that a node's subtree links back to
    for root in neighbours:
        if root in depth:
            continue
        depth[root] = reach[root] = 0
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            node, entry, onward = path[-1]
            for other, edge in onward:
                if other not in depth:
                    depth[other] = reach[other] = len(path)
                    path.append((other, edge, iter(neighbours[other])))
                    break
                if edge != entry:
                    reach[node] = min(reach[node], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    reach[parent] = min(reach[parent], reach[node])
                    splits[entry] = reach[node] == depth[node]
    return splits


def splitting_branches(network: Network, circuits: Floats) -> Flags:
    """The branches of one circuit whose loss splits an island."""
    splits = np.zeros(network.branch_count, bool)
    built = circuits > 0
    splits[built] = splitting_edges(network.tail[built], network.head[built])
    splits &= circuits == 1
    return splits


def bridges(case: Case) -> set[str]:
    """The existing lines whose loss splits an island."""
    network = Network(case)
    splits = splitting_branches(network, network.circuits(network.nothing_built))
    return {network.branch_ids[branch] for branch in np.flatnonzero(splits)}


def radial_or_new_buses(case: Case) -> set[str]:
    """The buses on spurs, and those that only a project would connect to the reference bus."""
    network = Network(case)
    if case.reference_bus is None:
        return set()
    neighbours: dict[str, set[str]] = {bus: set() for bus in network.bus_ids}
    for line in case.lines:
        neighbours[line.from_bus].add(line.to_bus)
        neighbours[line.to_bus].add(line.from_bus)
    radial = set()
    tips = [bus for bus, others in neighbours.items() if len(others) == 1]
    while tips:
        bus = tips.pop()
        if bus != case.reference_bus and len(neighbours[bus]) == 1:
            radial.add(bus)
            parent = neighbours[bus].pop()
            neighbours[parent].discard(bus)
            tips.append(parent)
    island = islands(network, network.circuits(network.nothing_built) > 0)
    apart = island != island[network.bus_index[case.reference_bus]]
    return radial | {network.bus_ids[bus] for bus in np.flatnonzero(apart)}

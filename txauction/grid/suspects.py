"""Which circuits, and which outages, can matter to a search for each circuit's worst overload.

The independent power flow solves for every circuit and every outage, which takes a second on 2,000 buses. One table of
transfers serves all the plans of a network instead, and leaves it a few dozen of each.
"""

import numpy as np

from txauction.grid.factors import PlanFactors
from txauction.grid.network import Flags, Floats

_BLOCK_ENTRIES = 100_000  # a block this size stays in the processor's cache


def suspects(factors: PlanFactors, flows: Floats, allowance: float) -> tuple[Flags, Flags]:
    """The branches that the loss of one circuit overloads, and the worst such outage of each, in each direction.

    `flows` are intact, of obligations alone. A circuit whose loss would strand its flow is among both.
    """
    network, present = factors.network, factors.circuits > 0
    flows, studied = flows[: network.branch_count], network.outage_studied & present
    stranded = studied & factors.stranding & (np.abs(flows) > allowance)
    overloaded, worst = stranded.copy(), stranded.copy()
    lost = np.flatnonzero(studied)
    sent, emergency = flows[lost] * factors.diversion[lost], factors.emergency[: network.branch_count]
    watched = np.flatnonzero(present & np.isfinite(emergency)) if len(lost) else lost
    size = max(8, _BLOCK_ENTRIES // max(network.branch_count, 1))
    for start in range(0, len(watched), size):
        block = watched[start : start + size]
        change = factors.transfers(block).take(lost, axis=1)
        change *= sent
        alone = np.flatnonzero(studied[block] & (factors.circuits[block] == 1))
        rows, itself = np.arange(len(block)), (alone, np.searchsorted(lost, block[alone]))
        for ignored, extreme in ((-np.inf, np.argmax), (np.inf, np.argmin)):
            change[itself] = ignored  # a line that is lost has no limit
            column = extreme(change, axis=1)
            after = flows[block] + network.susceptance[block] * change[rows, column]
            broken = np.abs(after) > emergency[block] + allowance
            overloaded[block[broken]] = worst[lost[column[broken]]] = True
    return overloaded, worst

"""The outages that are studied, each once."""

import numpy as np

from txauction.grid.network import Ints, Network

INTACT = -1


class Outages:
    """An outage of one circuit has its branch's number. Those of several lines follow, and then the links'."""

    def __init__(self, network: Network) -> None:
        self.single = network.outage_studied.copy()
        self.ids = list(network.branch_ids)
        index = {name: branch for branch, name in enumerate(network.branch_ids)}
        listed: dict[tuple[int, ...], str] = {}
        for contingency in network.contingencies:
            lines = tuple(sorted({index[name] for name in contingency.lines}))
            if len(lines) > 1:
                listed.setdefault(lines, contingency.id)
            elif lines and not self.single[lines[0]]:
                self.single[lines[0]], self.ids[lines[0]] = True, contingency.id
        self.ids += listed.values()
        self.first_listed, self.first_link = network.branch_count, len(self.ids)
        self.ids += network.link_outage_ids
        self.members: Ints = np.array([line for lines in listed for line in lines], np.intp)
        self.starts: Ints = np.cumsum([0, *map(len, listed)])

    @property
    def listed_count(self) -> int:
        return len(self.starts) - 1

    @property
    def count(self) -> int:
        return int(self.single.sum()) + self.listed_count

    def slots(self, outage: int) -> slice:
        """Where a listed outage's lines are in `members`."""
        place = outage - self.first_listed
        return slice(self.starts[place], self.starts[place + 1])

"""The DC power flow of one set of circuits, by sparse factorisation."""

from contextlib import AbstractContextManager
from functools import cache

import numpy as np
from scipy.sparse.linalg import splu
from threadpoolctl import ThreadpoolController

from txauction.grid.network import Floats, Ints, Network
from txauction.grid.topology import islands
from txauction.model.problems import BadInput, Problem

# A share of a transfer this small is rounding error: there is no other path for it.
NO_PATH = 1e-10


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Keep the linear algebra libraries from starting threads of their own."""
    limiter: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limiter


class SingularNetwork(BadInput):
    def __init__(self, problems: tuple[Problem, ...] = ()) -> None:
        message = "positive and negative reactances cancel out, so the flows are undefined; check the negative ones"
        super().__init__(problems or [Problem("lines", message, "lines")])


class PowerFlow:
    def __init__(self, network: Network, circuits: Floats) -> None:
        self._network = network
        self.island = islands(network, circuits > 0)
        self.grounds = np.unique(self.island, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(network.bus_count), self.grounds)
        reduced = network.laplacian(circuits)[self._free][:, self._free].tocsc()
        try:
            self._factors = splu(reduced, permc_spec="MMD_AT_PLUS_A") if len(self._free) else None
        except RuntimeError:
            raise SingularNetwork from None

    def angles(self, injections: Floats) -> Floats:
        """Bus angles, for one vector of injections or a column each. Any imbalance falls on the island's first bus."""
        angles = np.zeros(injections.shape)
        if self._factors is not None and injections.size:
            angles[self._free] = self._factors.solve(injections[self._free])
        return angles

    def transfers(self, branches: Ints) -> Floats:
        """The angle across every branch (rows) when 1 MW is sent between the ends of each of `branches` (columns)."""
        incidence = self._network.incidence
        across: Floats = incidence @ self.angles(incidence[branches].T.toarray())
        return across

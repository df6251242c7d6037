"""The outages that are studied, and where each sends the flow of the circuits that it loses."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from txauction.grid.network import Floats, Ints, Network, matrix_of
from txauction.grid.power_flow import NO_PATH, PowerFlow
from txauction.grid.topology import islands, splitting_branches
from txauction.model.case import Contingency

_BLOCK = 256  # transfers solved at once, which bounds the memory used


class Outages:
    """Single circuits, then the listed contingencies, and then links, whose loss opens no circuit.

    An outage that splits the network is studied with a few of its lines, its *ties*, left in: just enough to hold the
    parts together. Each part then balances exactly when every tie carries nothing. The other circuits are *opened*.
    """

    def __init__(
        self, network: Network, circuits: Floats, power_flow: PowerFlow, listed: Iterable[Contingency], links: Ints
    ) -> None:
        self._network, self._power_flow = network, power_flow
        branch = {name: index for index, name in enumerate(network.branch_ids)}
        singles = np.flatnonzero(network.outage_studied & (circuits > 0))
        in_service = {each.id: sorted({branch[n] for n in each.lines if circuits[branch[n]]}) for each in listed}
        members = {name: lines for name, lines in sorted(in_service.items()) if lines}
        self.ids = [network.branch_ids[each] for each in singles] + list(members)
        self.single_count, self.first_link = len(singles), len(self.ids)
        self.ids += [network.link_outage_ids[link] for link in links]

        elsewhere = 1 - self._own_shares(singles)
        tied = splitting_branches(network, circuits)[singles] | (np.abs(elsewhere) < NO_PATH)
        ties = [(int(singles[outage]), int(outage), 1.0) for outage in np.flatnonzero(tied)]
        gone = [(int(singles[outage]), int(outage), 1.0) for outage in np.flatnonzero(circuits[singles] == 1)]
        opened, owners = singles[~tied].tolist(), np.flatnonzero(~tied).tolist()
        diverted = [
            (each, slot, 1 / share) for slot, (each, share) in enumerate(zip(opened, elsewhere[~tied], strict=True))
        ]
        for outage, lost in enumerate(members.values(), len(singles)):
            lines, inverse = self._open_together(lost, circuits)
            gone += [(each, outage, 1.0) for each in lost]
            ties += [(each, outage, 1.0) for each in lost if each not in lines]
            diverted += [(lines[row], len(opened) + slot, value) for (row, slot), value in np.ndenumerate(inverse)]
            opened += lines
            owners += [outage] * len(lines)

        shape = network.branch_count, len(self.ids)
        self.ties, self.gone = matrix_of(ties, shape), matrix_of(gone, shape)  # gone: no circuit of the branch is left
        self.opened: Ints = np.array(opened, np.intp)  # a *slot* for each circuit that each outage opens
        slots = np.arange(len(opened))
        self.slots = sparse.csr_array((np.ones(len(slots)), (owners, slots)), shape=(len(self.ids), len(slots)))
        # Takes a circuit's shares of transfers across every branch to its shares of each slot's intact flow.
        self.diversion = matrix_of(diverted, (network.branch_count, len(slots)))

    def _own_shares(self, branches: Ints) -> Floats:
        """What one circuit of each branch carries of a transfer between its ends."""
        shares = np.zeros(len(branches))
        for start in range(0, len(branches), _BLOCK):
            block = branches[start : start + _BLOCK]
            shares[start : start + _BLOCK] = self._power_flow.transfers(block)[block, np.arange(len(block))]
        return np.asarray(shares * self._network.susceptance[branches])

    def _open_together(self, lost: Sequence[int], circuits: Floats) -> tuple[list[int], Floats]:
        """The lines that are not ties, and the transfers across them that cancel 1 MW on each."""
        network = self._network
        in_service = circuits > 0
        in_service[list(lost)] = False
        island, lines = islands(network, in_service), []
        for line in lost:
            one, other = island[network.tail[line]], island[network.head[line]]
            if one == other:
                lines.append(line)
            island[island == other] = one
        shares = network.susceptance[lines, None] * self._power_flow.transfers(np.array(lines, np.intp))[lines]
        elsewhere = np.eye(len(lines)) - shares
        if not lines or np.linalg.svd(elsewhere, compute_uv=False)[-1] < NO_PATH:  # what is left cancels out
            return [], np.zeros((0, 0))
        return lines, np.linalg.inv(elsewhere)

"""The choices of a plan, flattened: a *choice* is one project at one number of steps, 0 included."""

import numpy as np
from scipy import sparse

from txauction.clearing.problem.market import Market
from txauction.grid.network import Flags, Floats, Ints, Steps


class Choices:
    def __init__(self, market: Market) -> None:
        network = market.network
        counts = np.array([len(costs) for costs in market.step_costs], np.intp)
        self.count = int(counts.sum())
        self.first: Ints = np.cumsum(counts) - counts
        self.project: Ints = np.repeat(np.arange(len(counts)), counts)
        self.steps: Ints = np.arange(self.count) - self.first[self.project]
        self.cost: Floats = np.concatenate([np.zeros(0), *market.step_costs])
        # The choices of projects that add circuits, and the number of each one's project among those.
        corridor_of = np.full(len(counts), -1)
        corridor_of[network.builders] = np.arange(len(network.builders))
        self.building: Ints = np.flatnonzero(corridor_of[self.project] >= 0)
        self.corridor: Ints = corridor_of[self.project[self.building]]
        self.branch: Ints = network.line_count + self.corridor
        self.circuits: Ints = self.steps[self.building]
        by_project = sparse.csr_array(
            (self.steps.astype(float), (self.project, np.arange(self.count))), shape=(len(counts), self.count)
        )
        self.raises = sparse.csr_array(network.raises @ by_project)  # MW added to each element by each choice

    def only(self, steps: Steps) -> Flags:
        allowed: Flags = self.steps == np.array(steps, np.intp)[self.project]
        return allowed

    def per_project(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.project, values, len(self.first)).astype(float, copy=False)

    def likeliest(self, weights: Floats) -> Steps:
        """The plan that takes each project's heaviest choice."""
        order = np.lexsort((-weights, self.project))
        return tuple(self.steps[order[self.first]].tolist())

"""The choices of a plan, flattened: a *choice* is one project at one number of steps, 0 included."""

import numpy as np
from scipy import sparse

from txauction.clearing.problem.market import Market
from txauction.grid.network import Flags, Floats, Ints, Network, Steps


class Choices:
    def __init__(self, market: Market) -> None:
        counts = np.array([len(costs) for costs in market.step_costs], np.intp)
        self.count = int(counts.sum())
        self.first: Ints = np.cumsum(counts) - counts
        self.project: Ints = np.repeat(np.arange(len(counts)), counts)
        self.steps: Ints = np.arange(self.count) - self.first[self.project]
        self.cost: Floats = np.concatenate([np.zeros(0), *market.step_costs])

    def only(self, steps: Steps) -> Flags:
        allowed: Flags = self.steps == np.array(steps, np.intp)[self.project]
        return allowed

    def per_project(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.project, values, len(self.first)).astype(float, copy=False)

    def likeliest(self, weights: Floats) -> Steps:
        """The plan that takes each project's heaviest choice."""
        order = np.lexsort((-weights, self.project))
        return tuple(self.steps[order[self.first]].tolist())


class Builds:
    """What the choices add to one period's network. A *corridor* is the branch of a project that adds circuits."""

    def __init__(self, choices: Choices, network: Network) -> None:
        self.choices, self.network, projects = choices, network, len(choices.first)
        corridor_of = np.full(projects, -1)
        corridor_of[network.builders] = np.arange(len(network.builders))
        self.building: Ints = np.flatnonzero(corridor_of[choices.project] >= 0)  # the choices that have a corridor
        self.corridor: Ints = corridor_of[choices.project[self.building]]
        self.branch: Ints = network.line_count + self.corridor
        self.circuits: Ints = choices.steps[self.building]
        place = choices.project, np.arange(choices.count)
        by_project = sparse.csr_array((choices.steps.astype(float), place), shape=(projects, choices.count))
        self.raises = sparse.csr_array(network.raises @ by_project)  # MW added to each element by each choice

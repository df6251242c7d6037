"""One period's links with the plan left open."""

import numpy as np

from txauction.clearing.proof.choices import Builds
from txauction.clearing.solvers.linear import Program, Rows
from txauction.grid.network import Ints


class OpenLinks:
    """A project's flow on one pole is split into a part for each choice, which is 0 unless it is chosen.

        on one pole = Σ part      least × chosen ≤ part ≤ most × chosen      t = Σ steps × part

    `flows` has each link's column for t, and `on_one_pole` for that; an existing link has only the one pole.
    """

    def __init__(self, program: Program, builds: Builds, chosen: Ints) -> None:
        network, choices = builds.network, builds.choices
        (least, most), poles = network.link_range, network.poles(network.everything_built)
        self.flows = program.add_columns(len(poles), 0, least * poles, most * poles)
        self.on_one_pole = self.flows.copy()
        self.unbuilt = np.full(len(poles), -1)  # the column of a project's choice of no steps
        for link, project in enumerate(network.link_builders.tolist(), len(poles) - len(network.link_builders)):
            own = np.flatnonzero((choices.project == project) & (choices.steps > 0))
            parts = program.add_columns(len(own), 0, least[link], most[link])
            self.on_one_pole[link] = program.add_columns(1, 0, least[link], most[link])[0]
            self.unbuilt[link] = chosen[choices.first[project]]
            program.add_rows(Rows.each(parts, 1) - Rows.each(chosen[own], least[link]), lower=0)
            program.add_rows(Rows.each(parts, 1) - Rows.each(chosen[own], most[link]), upper=0)
            sums = Rows.each([parts, parts], [np.ones(len(own)), choices.steps[own]])
            program.add_rows(sums - Rows.each([self.on_one_pole[link], self.flows[link]], 1), 0, 0)

"""The auction as the solver sees it: arrays in a fixed order, with money scaled so that a typical price is 1."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from txauction.clearing.problem.commodities import Commodities, Paths
from txauction.clearing.problem.rights import Rights, Terms
from txauction.grid.factors import Grid
from txauction.grid.network import Flags, Floats, Ints, Matrix, Network, Steps
from txauction.grid.recent import Recent

_UNRATED_REACH = 20  # times all the MW in the auction, where no rating bounds a commodity's change
_ROUNDING = 1e-9  # hub weights that cancel leave a trace this small


@dataclass(frozen=True, slots=True)
class Period:
    id: str | None
    grid: Grid
    existing: Floats  # y, in which options count as obligations
    option_paths: Paths  # those that are commodities, then those that are only held
    held: Floats  # z: the MW of options held on each
    scheduled: Floats  # the links' flows with which y is feasible; their change is measured from these


@dataclass(frozen=True, slots=True)
class Credit:
    """exposures · (the lots' awards) ≤ room, a row for each participant whose bids add up to more than its limit."""

    exposures: Matrix
    room: Floats

    def __len__(self) -> int:
        return len(self.room)

    def costs(self, shadow_prices: Floats) -> Floats:
        """What a MW of each lot takes of its participant's credit, at these shadow prices."""
        costs: Floats = self.exposures.T @ shadow_prices
        return costs


@dataclass(frozen=True, eq=False)
class Market:
    """A *lot* is all the eligible bids and offers of one column of A and one price; they share its award pro rata.

    A bid with a minimum is a lot by itself, and a participant's credit limit keeps its bids apart from others'.
    """

    network: Network  # as the case gives it, before any period changes it
    periods: tuple[Period, ...]
    commodities: Commodities
    unit: float  # dollars in one unit of the solver's money
    requirements: Rights
    lots: Rights  # sorted by column, then by price
    step_costs: tuple[Floats, ...]  # per project, the cost of 0, 1, 2, … steps
    groups: tuple[Ints, ...]
    credit_limits: Floats

    @cached_property
    def kept(self) -> Recent[Any]:
        """For what a worker builds from the market, and will need for its next task."""
        return Recent(8)

    @cached_property
    def required(self) -> Floats:
        """A f."""
        return self.requirements.change(self.requirements.mw)

    @cached_property
    def existing(self) -> Floats:
        """y, at every commodity. Held options count against the limits instead."""
        existing = np.zeros(self.commodities.count)
        existing[self.commodities.is_bus] = np.concatenate([period.existing for period in self.periods])
        existing[self.commodities.is_link] = np.concatenate([period.scheduled for period in self.periods])
        return existing

    @cached_property
    def credit(self) -> Credit:
        def exposures(terms: Terms) -> Matrix:
            limited = np.flatnonzero(terms.account >= 0)
            entries = terms.exposure[limited], (terms.account[limited], limited)
            return sparse.csr_array(entries, shape=(len(self.credit_limits), len(terms.mw)))

        used = exposures(self.requirements.terms) @ self.requirements.mw
        return Credit(exposures(self.lots.terms), self.credit_limits - used)

    @cached_property
    def with_minimum(self) -> Ints:
        """The lots that have a minimum award."""
        return np.flatnonzero(self.lots.terms.minimum)

    @cached_property
    def with_link_lots(self) -> Market:
        """For programs whose only variables are lots. Two more, at no price, raise and lower each link's flow.

        They reach beyond what the link can carry, so it is still its limits that bind.
        """
        links = np.flatnonzero(self.commodities.is_link)
        if not len(links):
            return self
        numbers = np.concatenate([np.arange(count) + 1 for count in self.commodities.link_counts])
        zeros, nowhere = np.zeros(len(links)), np.zeros(len(links), np.intp)
        up = Terms(
            paths=Paths(nowhere, nowhere),
            option=nowhere,
            periods=np.eye(len(self.periods), dtype=bool)[self.commodities.period[links]],
            mw=self.change_reach[links],
            price=zeros,
            minimum=zeros,
            account=nowhere - 1,
            exposure=zeros,
            link=numbers,
        )
        return replace(self, lots=Rights(self.commodities, self.lots.terms + up + replace(up, link=-numbers)))

    @cached_property
    def from_flows(self) -> Matrix:
        """Takes the *flows* to y + change. For each period they are every branch's total flow, Δz, and t.

        What the branches take from a bus is what the rights inject there, and what the links do.
        """
        blocks = []
        for period, paths in zip(self.periods, self.commodities.option_paths, strict=True):
            network = period.grid.network
            by_links = sparse.hstack([sparse.csr_array((network.bus_count, len(paths))), -network.link_injections])
            blocks.append(sparse.bmat([[network.incidence.T, by_links], [None, sparse.eye_array(by_links.shape[1])]]))
        return sparse.block_diag(blocks, format="csr")

    @cached_property
    def most_traded(self) -> tuple[Floats, Floats]:
        """The MW injected, and withdrawn, at each commodity if every lot is awarded."""
        everything = self.lots.variables(self.lots.mw)
        put = np.maximum(self.required, 0) + self.lots.injected @ everything
        taken = np.maximum(-self.required, 0) + self.lots.withdrawn @ everything
        return put * (put > _ROUNDING), taken * (taken > _ROUNDING)

    @cached_property
    def touched(self) -> Flags:
        flags: Flags = sum(self.most_traded) > np.zeros(self.commodities.count)
        return flags

    @cached_property
    def change_reach(self) -> Floats:
        """Well beyond the most that any commodity can change within the limits, under any plan. May be infinite.

        A program that leaves most limits out stays bounded within this, and it never binds once the limits hold.
        """
        commodities, parts = self.commodities, []
        for period, paths in zip(self.periods, commodities.option_paths, strict=True):
            network = period.grid.network
            built = network.everything_built
            carried = network.limits(built)[0][: network.branch_count] * network.most_circuits
            on_links = np.abs(network.link_range).max(axis=0) * network.poles(built)
            at_buses = abs(network.incidence.T) @ carried + 1
            # An option's flow is within twice each limit, even with the help of counterflow.
            shares = abs(commodities.injections(paths)).multiply(1 / at_buses[:, None])
            tightest = shares.max(axis=0).toarray().ravel() if len(paths) else np.zeros(0)
            at_buses += np.abs(network.link_injections) @ on_links
            parts += [2 * at_buses + np.abs(period.existing), np.full(len(paths), np.inf)]
            np.divide(3, tightest, out=parts[-1], where=tightest > 0)
            parts.append(2 * on_links + 1)
        return np.concatenate(parts)

    @property
    def finite_reach(self) -> Floats:
        """For the interior-point methods, whose every variable needs a bound."""
        unrated = _UNRATED_REACH * (np.sum(self.most_traded) + 1)
        return np.where(np.isfinite(self.change_reach), self.change_reach, unrated)

    @property
    def typical_mw(self) -> float:
        return float(np.median(self.lots.mw)) if len(self.lots) else 1.0

    @property
    def floor(self) -> float:
        """No objective is lower: every bid awarded, and nothing built."""
        return -float(np.maximum(self.lots.price, 0) @ self.lots.mw)

    @property
    def size(self) -> int:
        """The buses of all periods together, by which methods are chosen."""
        return self.network.bus_count * len(self.periods)

    def awarded(self, awards: Floats) -> Floats:
        """A (f + q)."""
        return self.required + self.lots.change(awards)

    def cost(self, steps: Steps) -> float:
        return float(sum(costs[built] for costs, built in zip(self.step_costs, steps, strict=True)))

    def allows(self, steps: Steps) -> bool:
        return all(sum(steps[project] > 0 for project in group) <= 1 for group in self.groups)

"""What one plan's linear program gave."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.linear import Statuses
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Ints, Steps
from txauction.model.clearing import LinkFlow

SLACK_MW = 1e-6  # a limit exceeded by less than this is met


@dataclass(frozen=True, slots=True)
class WarmStart:
    """Where a similar program ended."""

    limits: tuple[Limit, ...] = ()  # those at or near their bound
    shadow_prices: Mapping[Limit, float] = field(default_factory=dict)  # of those that bind
    lots: Ints | None = None  # those at or near their price; None for all
    basis: tuple[Statuses, Statuses] | None = None  # the columns, with those lots, and the rows other than limits

    def for_another_goal(self) -> WarmStart:
        return WarmStart(self.limits, self.shadow_prices, self.lots)


@dataclass(frozen=True, slots=True)
class Outcome:
    """`value` includes the plan's cost. It is +∞ for an infeasible plan and −∞ for an unbounded one."""

    steps: Steps
    value: float
    start: WarmStart = field(default_factory=WarmStart)
    exact: bool = True  # if not, the value is only known to be at least this
    awards: Floats = field(default_factory=lambda: np.zeros(0))
    change: Floats = field(default_factory=lambda: np.zeros(0))  # for an unbounded plan, the direction in which it is
    marginal_prices: Floats = field(default_factory=lambda: np.zeros(0))  # that the shadow prices imply
    savings: Floats = field(default_factory=lambda: np.zeros(0))  # from one more step of each project, to first order
    work: int = 0
    credit_prices: Floats = field(default_factory=lambda: np.zeros(0))  # the shadow price of each credit limit
    doubt: float = 0.0  # how far below `value` the best choice of bids with a minimum may lie
    divisible: Outcome | None = None  # with no projects, the answer without the minimums, if there are any


def savings(limits: PlanLimits, change: Floats, shadow_prices: Mapping[Limit, float], prices: Floats) -> Floats:
    """A raise is worth its element's shadow prices; a circuit or a link, its flow times the price across it."""
    market = limits.market
    total = np.zeros(len(market.step_costs))
    for period, factors in enumerate(limits.factors):
        network, at_elements = factors.network, np.zeros(len(factors.normal))
        for limit, price in shadow_prices.items():
            if limit.period == period and limit.element >= 0:
                at_elements[limit.element] += price
        total += at_elements @ network.raises
        corridors, at_buses = slice(network.line_count, None), prices[market.commodities.buses(period)]
        tail, head = network.tail[corridors], network.head[corridors]
        carried = (network.susceptance * factors.across(limits.injections(period, change)))[corridors]
        # No slope describes a circuit that joins islands.
        joins = factors.island[tail] != factors.island[head]
        total[network.builders] += np.where(joins, np.inf, carried * (at_buses[tail] - at_buses[head]))
        of_links = (network.link_range * -(at_buses @ network.link_injections)).max(axis=0)
        total[network.link_builders] += of_links[len(of_links) - len(network.link_builders) :]
        total[network.removers] = np.inf  # nor one that takes lines out
    return total


def link_flows_of(market: Market, outcome: Outcome) -> tuple[LinkFlow, ...]:
    """As they are published, for the links in service under the plan."""
    flows, rows = market.existing + outcome.change, []
    for number, period in enumerate(market.periods):
        network, own = period.grid.network, flows[market.commodities.links(number)].tolist()
        for name, mw, poles in zip(network.link_ids, own, network.poles(outcome.steps), strict=True):
            rows += [LinkFlow(period=period.id, link=name, mw=round(mw, 3) + 0.0)] if poles else []
    return tuple(rows)

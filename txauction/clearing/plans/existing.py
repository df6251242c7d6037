"""Existing rights that rounding has left a hair over a limit."""

import dataclasses

import numpy as np
from scipy import sparse

from txauction.clearing.plans.outcome import SLACK_MW
from txauction.clearing.plans.parts import PlanNetwork
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Status
from txauction.clearing.solvers.notes import note
from txauction.model.problems import BadInput, Problem

# Options that fill a limit both ways leave no change of y that would help, so they are shrunk too.
_OPTIONS_KEPT = (1, 1 - 1e-5, 1 - 1e-4, 1 - 1e-3)


def with_exactly_feasible_rights(market: Market) -> Market:
    """Move y and the links' schedule by the least that makes it feasible.

    The feasibility test forgives a few thousandths of a MW, since a past auction's awards are rounded. The solver
    forgives nothing, and would build a circuit to carry them.
    """
    plan, commodities = PlanLimits(market, market.network.nothing_built), market.commodities
    broken = plan.broken(np.zeros(commodities.count), SLACK_MW / 100)
    injections = (period.existing + period.grid.network.link_injections @ period.scheduled for period in market.periods)
    pairs = zip(plan.factors, injections, strict=True)
    imbalance = max(np.abs(np.bincount(factors.island, injected)).max() for factors, injected in pairs)
    if not broken and imbalance < SLACK_MW / 100:
        return market
    note("The existing rights are over a limit by less than the test forgives; moving them within it")
    movable = np.flatnonzero(~commodities.is_option)
    for kept in _OPTIONS_KEPT:
        periods = tuple(dataclasses.replace(period, held=kept * period.held) for period in market.periods)
        program = Program()
        network = PlanNetwork(program, PlanLimits(dataclasses.replace(market, periods=periods), plan.steps))
        network.add_columns()
        program.set_bounds(network.columns[commodities.is_option], 0, 0)
        moves, identity = program.add_columns(2 * len(movable), 1), sparse.eye_array(len(movable))
        rows = Rows.of(market.from_flows[movable] @ network.flows, network.columns)
        rows += Rows.of(sparse.hstack([identity, -identity]), moves)
        program.add_rows(rows, market.existing[movable], market.existing[movable])
        network.add([*network.plan.crossings(), *broken])
        while (status := program.solve(Clock())) is Status.OPTIMAL and network.add_broken(program.solution().columns):
            pass
        if status is Status.OPTIMAL:
            moved = market.existing + network.change(program.solution().columns)
            periods = tuple(
                dataclasses.replace(period, existing=moved[commodities.buses(t)], scheduled=moved[commodities.links(t)])
                for t, period in enumerate(periods)
            )
            return dataclasses.replace(market, periods=periods)
    raise BadInput([Problem("interfaces", "their limits contradict each other with nothing built", "interfaces")])

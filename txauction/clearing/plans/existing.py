"""Existing rights that rounding has left a hair over a limit."""

import dataclasses

import numpy as np
from scipy import sparse

from txauction.clearing.plans.program import SLACK_MW, LazyLimits, angle_columns
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Status
from txauction.grid.power_flow import PowerFlow
from txauction.grid.screening import broken_limits, element_flows
from txauction.model.problems import BadInput, Problem


def with_exactly_feasible_rights(market: Market) -> Market:
    """Move y by the least that makes it feasible.

    The feasibility test forgives a few thousandths of a MW, since a past auction's awards are rounded. The solver
    forgives nothing, and would build a circuit to carry them.
    """
    network, existing = market.network, market.existing
    factors = market.grid.under(network.nothing_built)
    flows = element_flows(factors, PowerFlow(network, factors.circuits).angles(existing))
    broken = broken_limits(factors, flows, SLACK_MW / 100)
    if not broken and np.abs(np.bincount(factors.island, existing)).max() < SLACK_MW / 100:
        return market
    program = Program()
    angles = angle_columns(program, factors)
    moves = program.add_columns(2 * network.bus_count, 1)
    identity, injections = sparse.eye_array(network.bus_count), network.laplacian(factors.circuits)
    rows = Rows.of(injections, angles) + Rows.of(sparse.hstack([identity, -identity]), moves)
    program.add_rows(rows, existing, existing)
    limits = LazyLimits(program, factors, angles)
    limits.add(broken)
    if limits.solve(Clock()) is not Status.OPTIMAL:
        raise BadInput([Problem("interfaces", "their limits contradict each other with nothing built", "interfaces")])
    return dataclasses.replace(market, existing=injections @ program.solution().columns[angles])

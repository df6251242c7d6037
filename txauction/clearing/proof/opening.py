"""Prices that come with a proof before any search, for a run that is stopped early."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from txauction.clearing.problem.delta_cut import DeltaCut
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.market import Market
from txauction.clearing.proof.choices import Choices
from txauction.clearing.proof.relaxation import Relaxation
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.linear import SolverTrouble
from txauction.grid.network import Floats

_ROUNDS = 8


@dataclass(frozen=True, slots=True)
class Proof:
    """L(prices) is at least `value`."""

    prices: Floats
    value: float


def opening_prices(market: Market, cut: DeltaCut, clock: Clock) -> Proof:
    """The multipliers of (7)'s relaxation, whose value is their proof. With no time at all, prices of 0."""
    proof = Proof(np.zeros(market.network.bus_count), market.floor)
    relaxation = Relaxation(Goal(market, outer_cut=cut), Choices(market))
    with suppress(OutOfTime, SolverTrouble):
        for done in range(_ROUNDS):
            value, solution = relaxation.solve(clock, np.inf, 1, screen=True)
            if solution is None or (done and value <= proof.value + 1e-2 * abs(value)):
                break
            proof = Proof(relaxation.rights.marginal_prices(solution.duals), value)
    return proof

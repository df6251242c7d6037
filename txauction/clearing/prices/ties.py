"""The tie rules: the last step of every route. Among the prices that maximise the dual, take in turn the least

    1. Σ price × awarded MW
    2. Σ awarded MW × price²        which settles every charge
    3. Σ requested MW × price²      over obligations, which settles the price of those that won nothing
    4. Σ (λ − marginal λ)²          which settles the buses and option paths that no right's price depends on

Awarded MW include requirements and sales. A losing bid enters no rule until every charge is settled.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from txauction.clearing.plans.outcome import SLACK_MW
from txauction.clearing.problem.market import Market
from txauction.clearing.problem.rights import Rights, Terms
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.polyhedron import Objective
from txauction.grid.network import Floats


class Maximisers(Protocol):
    """The prices that maximise the dual."""

    def minimise(self, objective: Objective, clock: Clock) -> Floats:
        """Keep only those at which the objective is least, and return one."""


class TieRules:
    def __init__(self, market: Market, awards: Floats, marginal_prices: Floats) -> None:
        self._market = market
        awarded = market.awarded(awards)
        required, lots = market.requirements.terms, market.lots.terms
        self._rules = [
            Objective(lambda prices: awarded[None] @ prices),
            self._flattest(required + replace(lots, mw=awards)[awards > SLACK_MW]),
            self._flattest(required + lots[lots.option == 0]),
            Objective(lambda prices: prices, marginal_prices),
        ]

    def _flattest(self, terms: Terms) -> Objective:
        rights = Rights(self._market.commodities, terms.merged())
        roots = np.sqrt(rights.mw)[:, None]
        return Objective(lambda prices: roots * rights.prices(prices), np.zeros(len(rights)))

    def applied(self, maximisers: Maximisers, clock: Clock) -> Floats:
        """Raises SolverTrouble or OutOfTime."""
        for rule in self._rules:
            prices = maximisers.minimise(rule, clock)
        return self._market.commodities.floored(prices)

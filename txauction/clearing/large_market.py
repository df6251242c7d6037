"""A market of very many lots or options, and no projects: its awards and prices from one working set."""

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.conduct import Conduct
from txauction.clearing.plans.approach import Approach
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.plans.working_set import WorkingSet
from txauction.clearing.prices.face import Face
from txauction.clearing.prices.priced import Priced
from txauction.clearing.prices.ties import flattened_rights, least_payment
from txauction.clearing.problem.limits import PlanLimits
from txauction.clearing.problem.market import Market
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.trouble import SolverTrouble

_NO_CHANGE = 1e-8


def is_large(market: Market) -> bool:
    options = int(market.commodities.is_option.sum())
    return not market.step_costs and (len(market.lots) >= tuning.MANY_LOTS or options >= tuning.MANY_OPTIONS)


class LargeMarket:
    def __init__(self, conduct: Conduct, clock: Clock) -> None:
        """Solves problem (7). Raises OutOfTime."""
        self._conduct, plan = conduct, PlanLimits(conduct.market, ())

        def report(done: float) -> None:
            conduct.enter("awards", "Finding the limits that bind", done=0.85 * done)

        approach = Approach(plan, conduct.lanes, clock)
        approach.run(report)
        conduct.enter("awards", "Settling the bids near the margin", done=0.85)
        self._set = WorkingSet(plan, approach.shadow_prices, conduct.lanes)
        self._solution = self._set.solve(clock)
        awarded = Outcome((), self._solution.value, awards=self._set.awards(self._solution.columns))
        self.awarded = self._set.with_prices(awarded, self._solution.duals)
        note(f"Awards: objective {conduct.money(self.awarded.value)}, {len(self._set.limits):,} limits held")

    def priced(self, clock: Clock) -> Priced:
        """The prices that the shadow prices imply maximise the dual under any cut. The tie rules choose among those."""
        working, market, awards = self._set, self._conduct.market, self.awarded.awards
        self._conduct.enter("prices", "Applying the tie rules")
        rights, duals, ended = flattened_rights(market, awards), self._solution.duals, True
        try:
            while True:
                solution = least_payment(working, market.awarded(awards), self.awarded.value, clock)
                face, flattest = Face.of(working.program, solution), solution.duals.copy()
                note(f"Prices: {len(face.rows):,} shadow prices are not unique")
                if len(face.rows):
                    reduced, basis = face.without_equations()
                    terms = rights.prices(working.price_rows(face.rows) @ basis)
                    # Twin limits share a price in any way, and no right's changes.
                    if np.abs(terms).max(initial=0) > _NO_CHANGE:
                        prices = rights.prices(working.prices(flattest))
                        flattest[face.rows] += basis @ reduced.least_squares(terms, prices, rights.mw, clock)
                if not working.free_those_that_would_move(flattest):
                    duals = flattest
                    break
        except OutOfTime:
            ended = False
        except SolverTrouble:
            note("Fallback: the tie rules failed; publishing the marginal prices, which also maximise the dual")
        outcome = working.with_prices(self.awarded, duals)
        return Priced.marginal(market, outcome, min(working.dual_value(duals), outcome.value), ended=ended)

"""One run from start to end: the order of work, the sharing of time, and the checks."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from decimal import Decimal

from txauction.clearing.awards import AwardSearch
from txauction.clearing.plans.existing import with_exactly_feasible_rights
from txauction.clearing.plans.program import Outcome
from txauction.clearing.prices.search import PriceSearch
from txauction.clearing.prices.sweeping import Priced, Sweep
from txauction.clearing.problem.delta_cut import DeltaCut, delta_cut
from txauction.clearing.problem.market import Market, lots_of, market_of
from txauction.clearing.proof.opening import Proof, opening_prices
from txauction.clearing.publishing import published_awards, published_bus_prices, right_prices, rounding_allowance
from txauction.clearing.shortage import shortage_reasons
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.highs import solver_version
from txauction.clearing.solvers.linear import SolverTrouble
from txauction.clearing.tolerance import Tolerance
from txauction.grid.feasibility import check_flows, existing_rights_problems
from txauction.model.case import Bid, Case
from txauction.model.clearing import Clearing, Progress, Settings
from txauction.model.money import ZERO, cents
from txauction.model.problems import BadInput, CheckFailed, Infeasible, NoPlanFound, Problem

_AWARDS_SHARE = 0.45  # of the time; prices get the rest, and either passes on what it does not need
_SOLVER_NOISE = 1e-7  # of the objective
_REPORT_SECONDS = 0.1


def prepare(case: Case) -> tuple[Market, list[list[Bid]]]:
    if not case.buses:
        raise BadInput([Problem("buses", "there are none; enter or import a network first", "buses")])
    if problems := existing_rights_problems(case):
        raise BadInput(problems)
    lots = lots_of(case)
    return with_exactly_feasible_rights(market_of(case, lots)), lots


class ClearingRun:
    def __init__(
        self,
        case: Case,
        settings: Settings,
        progress: Callable[[Progress], None] | None,
        should_stop: Callable[[], bool] | None,
        executor: Executor | None,
    ) -> None:
        self._started = time.monotonic()
        clock = Clock(settings.time_limit, should_stop)
        self._case, self._progress, self._executor = case, progress, executor
        market, self._lots = prepare(case)
        self._market = market
        # Publishing and rechecking take about as long as preparing did.
        self._clock = clock.keeping(min(self._seconds, 0.1 * (settings.time_limit or 0)))
        self._tolerance = Tolerance(settings.tolerance, 1 / market.unit, market.network.bus_count)
        fixed = case.policy.fixed_plan
        self._imposed = None if fixed is None else market.network.steps_of(fixed)
        self._awards = AwardSearch(market, self._tolerance, self._imposed, executor, self._report)
        self._prices: PriceSearch | None = None
        self._stage, self._note, self._reported = "awards", "", -math.inf

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

    def clear(self, deltas: Sequence[float | None]) -> list[Clearing]:
        if not deltas:
            return []
        market, clock, awards = self._market, self._clock, self._awards
        cuts = [delta_cut(market, dataclasses.replace(self._case.policy, delta=delta)) for delta in deltas]
        self._enter("awards")
        awards.run(clock, until_feasible=True)
        self._require_plan()
        # With these in hand, a run that is stopped during (7) still has prices.
        opening = self._opening_prices(cuts)
        if not awards.finished:
            awards.run(clock.share(_AWARDS_SHARE))
        self._enter("prices")
        before = self._seconds
        priced = self._price(cuts, opening)
        seconds_prices = self._seconds - before
        if not awards.finished and clock.remaining > 0:
            self._enter("awards")
            awards.run(clock)
        self._enter("checks")
        return self._publish(priced, self._seconds - seconds_prices, seconds_prices)

    def _require_plan(self) -> Outcome:
        if self._awards.best:
            return self._awards.best
        if self._awards.finished and not self._awards.proved_infeasible:
            raise SolverTrouble
        if self._awards.finished:
            raise Infeasible(shortage_reasons(self._case, self._market, self._imposed, self._clock))
        raise NoPlanFound("the run stopped before it found a feasible plan; allow it more time")

    def _opening_prices(self, cuts: Sequence[DeltaCut]) -> Proof:
        market, best = self._market, self._require_plan()
        if not market.step_costs:
            # Problem (7) is then a linear program, whose own multipliers close the gap.
            return Proof(best.marginal_prices, best.value)
        # What is proven with the loosest cut holds with every tighter one.
        loosest = max(cuts, key=lambda cut: cut.stretch)
        return opening_prices(market, loosest, self._clock.share(0.5))

    def _price(self, cuts: Sequence[DeltaCut], opening: Proof) -> list[Priced]:
        market, best = self._market, self._require_plan()
        if len(cuts) == 1:
            prices = PriceSearch(market, cuts[0], best, self._tolerance, opening, self._executor, self._report)
            self._prices = prices
            prices.run(self._clock)
            return [Priced.of(prices)]

        def report(done: int) -> None:
            self._enter("prices", f"{done} of {len(cuts)} values of δ priced")

        return Sweep(market, best, self._tolerance, opening).price(cuts, self._executor, self._clock, report)

    def _enter(self, stage: str, note: str = "") -> None:
        self._stage, self._note, self._reported = stage, note, -math.inf
        self._report()

    def _report(self) -> None:
        if self._progress is None or self._seconds < self._reported + _REPORT_SECONDS:
            return
        self._reported = self._seconds
        awards, prices = self._awards, self._prices

        def dollars(value: float) -> float | None:
            return value * self._market.unit if math.isfinite(value) else None

        self._progress(
            Progress(
                stage=self._stage,
                seconds=self._seconds,
                objective=dollars(awards.trials.value),
                objective_bound=dollars(awards.bound) if awards.search or awards.finished else None,
                dual_value=dollars(prices.proof.value) if prices else None,
                dual_bound=dollars(prices.bound) if prices else None,
                note=self._note,
            )
        )

    def _publish(self, priced: Sequence[Priced], seconds_awards: float, seconds_prices: float) -> list[Clearing]:
        case, market, best = self._case, self._market, self._require_plan()
        network = market.network
        plan = network.plan_of(best.steps)
        awards = published_awards(case, market, self._lots, best)
        check = check_flows(case, plan, awards)
        if check.problems:
            raise CheckFailed("the awards failed the recheck by power flow:\n" + "\n".join(check.violations))
        built = zip(network.projects, best.steps, strict=True)
        cost = cents(sum((project.costs[steps - 1] for project, steps in built if steps), ZERO))
        marginal = right_prices(case, published_bus_prices(network, best.marginal_prices * market.unit))
        allowed = self._tolerance.of(best.value, market.cost(best.steps))
        noise = _SOLVER_NOISE * (1 + abs(best.value) + market.cost(best.steps))

        def dollars(value: float) -> float:
            return round(value * market.unit, 2) + 0.0

        clearings = []
        for each in priced:
            if each.proof.value > min(each.bound, best.value) + 100 * noise:
                raise CheckFailed(
                    "the dual's bounds contradict each other; the case's figures may differ too much in size"
                )
            dual_bound = min(each.bound, best.value)
            dual_value = min(each.proof.value, dual_bound)
            # The dual bounds (7) too.
            bound = max(self._awards.bound, dual_value)
            bus_prices = published_bus_prices(network, each.proof.prices * market.unit)
            prices = right_prices(case, bus_prices)
            allowance = rounding_allowance(case, self._lots, best.awards, awards, prices) + noise * market.unit
            closed = max(best.value - bound, dual_bound - dual_value) <= max(allowed, noise / 5)
            clearings.append(
                Clearing(
                    status="optimal" if closed else "limit",
                    plan=plan,
                    construction_cost=cost,
                    objective=dollars(best.value),
                    objective_bound=dollars(bound),
                    dual_value=dollars(dual_value),
                    dual_bound=dollars(dual_bound),
                    awards=awards,
                    prices=prices,
                    bus_prices=bus_prices,
                    marginal_prices=marginal,
                    binding=check.binding,
                    rounding_allowance=cents(allowance) + Decimal("0.02"),
                    solver=solver_version(),
                    seconds_awards=seconds_awards,
                    seconds_prices=seconds_prices,
                    milp_solves=(self._awards.search is not None) + each.searches,
                )
            )
        return clearings

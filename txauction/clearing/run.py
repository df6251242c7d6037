"""One run from start to end: the order of work, the sharing of time, and the checks."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property

from txauction.clearing import tuning
from txauction.clearing.awards import AwardSearch
from txauction.clearing.conduct import Conduct
from txauction.clearing.evidence import Evidence
from txauction.clearing.large_market import LargeMarket, is_large
from txauction.clearing.plans.outcome import Outcome
from txauction.clearing.preparing import Prepared
from txauction.clearing.prices.priced import Priced
from txauction.clearing.publishing import (
    priced_limits,
    published_awards,
    published_prices,
    published_raises,
    right_prices,
    rounding_allowance,
)
from txauction.clearing.shortage import shortage_reasons
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.highs import solver_version
from txauction.clearing.solvers.notes import SolverLog, note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.clearing.sweeping import Sweep
from txauction.grid.feasibility import FlowCheck, check_flows
from txauction.model.clearing import Clearing, Progress
from txauction.model.money import ZERO, cents
from txauction.model.problems import CheckFailed, Infeasible, NoPlanFound

_SOLVER_NOISE = 1e-7  # of the objective
_REPORT_SECONDS = 0.1


class ClearingRun:
    """Problem (7) does not depend on δ, so it is solved once, however many values are priced."""

    def __init__(
        self,
        prepared: Prepared,
        conduct: Conduct,
        clock: Clock,
        log: SolverLog,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._prepared, self._case, self._market = prepared, prepared.case, prepared.market
        self._conduct, self._log, self._progress = conduct, log, progress
        # Publishing and rechecking take about as long as preparing did.
        self._clock = clock.keeping(min(log.seconds, 0.1 * (conduct.settings.time_limit or 0)))
        conduct.report = self._report
        fixed = self._case.policy.fixed_plan
        self._imposed = None if fixed is None else self._market.network.steps_of(fixed)
        self._awards = AwardSearch(conduct, self._imposed)
        self._large: LargeMarket | None = None
        self._sweep = Sweep(conduct, self._case.policy)
        self._seconds_prices, self._reported, self._last_stage = 0.0, -math.inf, ""

    def resume(self, stopped: Clearing) -> None:
        evidence = Evidence.read(stopped.evidence, self._prepared)
        self._sweep.memories[self._case.policy.delta] = evidence.memory
        steps, bound = self._market.network.steps_of(stopped.plan), stopped.objective_bound / self._market.unit
        self._awards.resume(steps, bound, evidence.award_rounds, stopped.awards_standing != "stopped")
        note(f"Carrying on from a stopped run, with a pool of {len(evidence.memory.pool)} plans")

    def clear(self, deltas: Sequence[float | None]) -> list[Clearing]:
        if not deltas:
            return []
        first = self._awards.best is None
        if first:
            self._award()
        before = self._log.seconds
        if self._large:
            results = dict.fromkeys(deltas, self._priced_large)
        else:
            results = self._sweep.priced(deltas, self._awarded, self._clock)
        self._seconds_prices += self._log.seconds - before
        if first and not self._awards.finished and self._clock.remaining > 0:
            self._awards.run(self._clock)
        self._conduct.enter("checks", "Rechecking the awards by power flow")
        return [self._published(results[delta]) for delta in deltas]

    def _award(self) -> None:
        awards, clock = self._awards, self._clock
        if is_large(self._market):
            try:
                self._large = LargeMarket(self._conduct, clock)
                awards.trials.record(self._large.awarded)
            except OutOfTime:
                pass
        else:
            awards.find_feasible(clock)
        if awards.best:
            awards.run(clock.share(tuning.AWARDS_SHARE))
        elif not awards.finished:
            raise NoPlanFound("the run stopped before it found a feasible plan; allow it more time")
        elif awards.proved_infeasible:
            raise Infeasible(shortage_reasons(self._case, self._prepared.lots, self._conduct, self._imposed, clock))
        else:
            raise SolverTrouble

    @property
    def _awarded(self) -> Outcome:
        assert self._awards.best is not None
        return self._awards.best

    @cached_property
    def _priced_large(self) -> Priced:
        assert self._large is not None
        self._conduct.enter("prices", "Pricing")
        return self._large.priced(self._clock)

    def _report(self) -> None:
        activity, seconds = self._conduct.activity, self._log.seconds
        if self._progress is None or (
            activity.stage == self._last_stage and seconds < self._reported + _REPORT_SECONDS
        ):
            return
        self._reported, self._last_stage = seconds, activity.stage
        awards, pricing = self._awards, self._sweep.pricing
        best = pricing.best if pricing else None
        trials = awards.trials if activity.stage == "awards" else pricing and (pricing.latest or best)

        def dollars(value: float) -> float | None:
            return value * self._market.unit if math.isfinite(value) else None

        self._progress(
            Progress(
                stage=activity.stage,
                seconds=seconds,
                objective=dollars(awards.trials.value),
                objective_bound=dollars(awards.bound) if awards.tree or awards.finished else None,
                dual_value=dollars(best.bound) if best and pricing and pricing.prover.work else None,
                dual_bound=dollars(pricing.bound) if pricing else None,
                note=activity.note + self._sweep.place,
                dual_estimate=dollars(best.value) if best else None,
                round=activity.round,
                plans_tried=len(trials.outcomes) if trials else None,
                done=activity.done,
            )
        )

    @cached_property
    def _rechecked(self) -> tuple[dict[str, Decimal], FlowCheck, dict[str, Decimal]]:
        """The published awards, their recheck, and the marginal prices."""
        case, prepared, best = self._case, self._prepared, self._awarded
        awards = published_awards(case, prepared.as_given, prepared.lots, best)
        check = check_flows(case, self._market.network.plan_of(best.steps), awards, prepared.raised)
        if check.problems:
            raise CheckFailed("the awards failed the recheck by power flow:\n" + "\n".join(check.violations))
        marginal = published_prices(self._market, self._market.commodities.floored(best.marginal_prices))
        return awards, check, right_prices(case, *marginal)

    def _published(self, result: Priced) -> Clearing:
        case, market, best, search = self._case, self._market, self._awarded, self._awards
        awards, check, marginal = self._rechecked
        noise = _SOLVER_NOISE * (1 + abs(best.value) + market.cost(best.steps))
        allowed = max(self._conduct.settings.tolerance * self._conduct.scale(best), noise / 5)
        point = min(result.point, type(result.point).of_awards(market, best), key=lambda each: each.value(market))
        dual_bound = min(point.value(market), best.value)
        if result.proven > dual_bound + 100 * noise:
            raise CheckFailed("the dual's bounds contradict each other; the case's figures may differ too much in size")
        dual_value = min(result.proven, dual_bound)
        bound = max(search.bound, dual_value)  # the dual bounds (7) too

        def standing(gap: float, ended: bool) -> str:
            return "proven" if gap <= allowed else "best-found" if ended else "stopped"

        def dollars(value: float) -> float:
            return round(value * market.unit, 2) + 0.0

        standings = standing(best.value - bound, search.repeatable), standing(dual_bound - dual_value, result.ended)
        published = published_prices(market, result.prices)
        prices = right_prices(case, *published)
        allowance = rounding_allowance(case, self._prepared.lots, best.awards, awards, prices) + noise * market.unit
        built = zip(market.network.projects, best.steps, strict=True)
        money = self._conduct.money
        note(f"Awards {standings[0]}: objective {money(best.value)}, bound {money(bound)}")
        note(
            f"Prices {standings[1]}: proven {money(dual_value)}, estimate {money(result.estimate)}, "
            f"upper bound {money(dual_bound)}"
        )
        shadow_prices = best.start.shadow_prices if result.shadow_prices is None else result.shadow_prices
        return Clearing(
            status="optimal" if standings == ("proven", "proven") else "limit",
            plan=market.network.plan_of(best.steps),
            construction_cost=cents(sum((project.costs[steps - 1] for project, steps in built if steps), ZERO)),
            objective=dollars(best.value),
            objective_bound=dollars(bound),
            dual_value=dollars(dual_value),
            dual_bound=dollars(dual_bound),
            awards=awards,
            prices=prices,
            bus_prices=published.bus_prices,
            marginal_prices=marginal,
            binding=priced_limits(market, best, shadow_prices, check.binding),
            rounding_allowance=cents(allowance) + Decimal("0.02"),
            solver=solver_version(),
            seconds_awards=self._log.seconds - self._seconds_prices,
            seconds_prices=self._seconds_prices,
            milp_solves=(search.tree is not None) + result.searches,
            awards_standing=standings[0],
            prices_standing=standings[1],
            dual_estimate=dollars(result.estimate),
            plans_tried=len(result.tried),
            award_plans_tried=len(search.trials.compared),
            period_prices=published.period_prices,
            option_premiums=tuple(published.option_premiums or ()),
            raised_limits=published_raises(self._prepared.raised),
            evidence=Evidence(result.tried, point, shadow_prices, result.memory, search.rounds).written(self._prepared),
            log=tuple(self._log.lines),
        )
